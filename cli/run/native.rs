//! Runs an x86-64 program on the real processor.

use std::convert::Infallible;
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use object::{Architecture, Object};
use rustix::fs::{MemfdFlags, memfd_create};
use s1_source::{Diagnostic, describe_io_error};

pub(super) fn is_x86_64(elf: &[u8]) -> bool {
    object::File::parse(elf).is_ok_and(|file| file.architecture() == Architecture::X86_64)
}

/// Replaces this process by the `executable`, which needs no file on disk. Returns only if that fails.
pub(super) fn become_program(name: &Path, executable: &[u8]) -> Diagnostic {
    let execute = || -> io::Result<Infallible> {
        if object::File::parse(executable).is_ok_and(|file| file.entry() == 0) {
            return Err(io::Error::other("it has no entry point"));
        }
        let mut file = File::from(memfd_create("s1run", MemfdFlags::CLOEXEC)?);
        file.write_all(executable)?;
        Err(Command::new(format!("/proc/self/fd/{}", file.as_raw_fd())).arg0(name).exec())
    };
    let Err(error) = execute();
    Diagnostic::error(format!("cannot run `{}`: {}", name.display(), describe_io_error(&error)))
}
