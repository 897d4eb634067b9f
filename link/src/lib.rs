//! The s1 linker.

mod driver;
mod dynamic;
mod elf;
mod explain;
mod ids;
mod image;
mod interner;
mod layout;
mod limits;
mod machine;
mod options;
mod output;
mod program;
mod read;
mod relocate;
mod script;
mod sections;
mod symbols;
mod write;
mod x86_64;

use std::path::PathBuf;

use s1_source::Diagnostics;

pub use crate::options::{
    BuildId, DynamicOptions, Format, Input, InputMode, LayoutOptions, Options, OutputKind, Policy,
    ReportOptions, Strip, SymbolOptions, Symbolic,
};
pub use crate::output::Output;

/// What a link has to say beside its output.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// What is doubtful but did not stop the link.
    pub warnings: Diagnostics,
    /// Whether the output is a file that the system can run or load, and so should be allowed to execute.
    pub is_executable: bool,
    /// Every file that was read, scripts and libraries included.
    pub files_read: Vec<PathBuf>,
    /// The map of the output, if it was asked for.
    pub map: Option<String>,
    /// A table of how full each memory region is, if it was asked for.
    pub memory_usage: Option<String>,
    /// The sections that were removed as unused, if they were asked for.
    pub removed_sections: Vec<String>,
}

/// The result of a link in memory.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Linked {
    /// The output file.
    pub bytes: Vec<u8>,
    /// What there is to say beside it.
    pub report: Report,
}

/// Links, and returns the output.
///
/// # Errors
///
/// Every problem of the first pass that finds any.
pub fn link(options: &Options) -> Result<Linked, Diagnostics> {
    let mut memory = output::Memory::default();
    let report = link_into(options, &mut memory)?;
    Ok(Linked { bytes: memory.into_bytes(), report })
}

/// Links, and writes the output a part at a time without ever holding all of it.
///
/// # Errors
///
/// As for [`link`]. Some of the output may have been written by then, and is to be thrown away.
pub fn link_into(options: &Options, output: &mut dyn Output) -> Result<Report, Diagnostics> {
    driver::link(options, output)
}
