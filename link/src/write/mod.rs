//! Writing the output, in each of its forms, and the reports beside it.

mod chips;
mod chunks;
mod dynamic;
mod eh_frame_hdr;
mod emit_relocs;
pub(crate) mod entry;
pub(crate) mod executable;
pub(crate) mod flat;
mod formats;
mod headers;
pub(crate) mod image;
pub(crate) mod map;
pub(crate) mod notes;
pub(crate) mod placed;
pub(crate) mod references;
mod relocatable;
mod relocate;
pub(crate) mod symtab;
mod synthetic;

use s1_source::{Diagnostic, describe_io_error};

pub(super) fn cannot_write(error: std::io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot write the output: {}", describe_io_error(&error)))
}
