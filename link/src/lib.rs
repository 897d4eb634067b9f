//! The s1 linker: objects, archives and shared libraries to programs, libraries and ROM images.
//!
//! It links for x86-64 Linux as GNU ld does, and for any CPU whose table the objects carry. Describe a link
//! with [`Options`], then call [`link`], or [`link_into`] for an output too large to hold.
//!
//! ```
//! use s1_link::{Input, Options, link};
//! use s1_source::SourceFile;
//! use s1_targets::Target;
//!
//! let target = Target::built_in("6502").unwrap();
//! let mut inputs = Vec::new();
//! for (name, text) in [("main", ".extern done\n jmp done\n"), ("done", ".global done\ndone: rts\n")] {
//!     let assembly = s1_asm::assemble(&target, [SourceFile::new(name, text)], &Default::default())?;
//!     inputs.push(Input::memory(name, assembly.object));
//! }
//! let mut options = Options::new(inputs);
//! options.format = "bin".parse().ok();
//! assert_eq!(link(&options)?.bytes, [0x4c, 0x03, 0x00, 0x60]);
//! # Ok::<(), s1_source::Diagnostics>(())
//! ```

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
#[doc(hidden)]
pub mod settings;
mod symbols;
mod write;
mod x86_64;

use std::path::PathBuf;

use s1_source::Diagnostics;

pub use crate::options::{Format, Input, Options, OutputKind, Strip};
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
    #[doc(hidden)]
    pub map: Option<String>,
    /// The other reports that were asked for, such as how full each memory region is.
    #[doc(hidden)]
    pub listing: String,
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
