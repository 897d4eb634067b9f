//! Runs an x86-64 program on the real processor.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use rustix::fs::{MemfdFlags, memfd_create};
use s1_source::{Diagnostic, describe_io_error};

pub(super) fn is_x86_64(elf: &[u8]) -> bool {
    const E_MACHINE: std::ops::Range<usize> = 18..20;
    const EM_X86_64: [u8; 2] = 62u16.to_le_bytes();
    elf.get(E_MACHINE) == Some(&EM_X86_64)
}

/// Replaces this process by the `executable`, which needs no file on disk. Returns only if that fails.
pub(super) fn become_program(name: &Path, executable: &[u8]) -> Diagnostic {
    let execute = || -> io::Result<std::convert::Infallible> {
        let mut file = File::from(memfd_create("s1run", MemfdFlags::CLOEXEC)?);
        file.write_all(executable)?;
        Err(Command::new(format!("/proc/self/fd/{}", file.as_raw_fd())).arg0(name).exec())
    };
    let Err(error) = execute();
    Diagnostic::error(format!("cannot run `{}`: {}", name.display(), describe_io_error(&error)))
}
