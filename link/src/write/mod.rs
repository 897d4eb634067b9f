//! Writing the output, in each of its forms, and the reports beside it.

pub(crate) mod chunks;
pub(crate) mod executable;
pub(crate) mod flat;
mod formats;
pub(crate) mod frame_index;
mod headers;
mod kept_relocations;
pub(crate) mod map;
pub(crate) mod own_tables;
pub(crate) mod references;
pub(crate) mod relocatable;
pub(crate) mod symbol_table;

use s1_source::{Diagnostic, describe_io_error};

fn cannot_write(error: std::io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot write the output: {}", describe_io_error(&error)))
}
