//! Runs an x86-64 program on the real processor.

use std::io;
use std::path::Path;

use object::{Architecture, Object};
use s1_source::{Diagnostic, describe_io_error};

use crate::system;

pub(super) fn is_x86_64(elf: &[u8]) -> bool {
    object::File::parse(elf).is_ok_and(|file| file.architecture() == Architecture::X86_64)
}

/// Replaces this process by the `executable`, which needs no file on disk. Returns only if that fails.
pub(super) fn become_program(name: &Path, executable: &[u8]) -> Diagnostic {
    let Err(error) = match object::File::parse(executable) {
        Ok(file) if file.entry() == 0 => Err(io::Error::other("it has no entry point")),
        _ => system::execute(name, executable),
    };
    Diagnostic::error(format!("cannot run `{}`: {}", name.display(), describe_io_error(&error)))
}
