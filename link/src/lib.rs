//! The s1 linker: objects, archives and shared libraries to programs, libraries and ROM images.
//!
//! It links for x86-64 and i386 Linux as GNU ld does, and for any CPU whose table the objects carry. Describe a link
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

// Modules form layers, and each uses only those listed before it.

// What every pass shares.
mod elf;
mod ids;
mod limits;
mod parallel;

mod interner;
mod messages;
#[doc(hidden)]
pub mod settings;

#[doc(hidden)]
pub mod optimizer;

mod options;
mod output;

mod config;
mod demangle;

// What is known of each machine, and the readers of each kind of input.
mod abi;

mod files;

mod input;
mod script;

mod tables;

mod machine;
mod read;

mod synthetic;

// Symbol resolution, and its result.
mod symbols;

mod lto;

mod program;

// The passes over that result, in the order in which they run.
mod explain;

mod sections;

mod provided;

mod exports;

mod relocate;

mod dynamic;

mod layout;

mod write;

mod relax;

mod driver;

use s1_source::Diagnostics;

#[doc(hidden)]
pub use crate::layout::default_script::default_script;
pub use crate::options::{Format, Input, Options, Strip};
#[doc(hidden)]
pub use crate::output::PlacedSection;
pub use crate::output::{Output, Report};
#[doc(inline)]
pub use crate::settings::OutputKind;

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
#[doc(hidden)]
pub use self::{options::Chips, output::ChipImage};
