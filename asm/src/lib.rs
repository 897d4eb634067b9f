//! The s1 assembler and disassembler, for any CPU that a table describes.
//!
//! ```
//! use s1_asm::{Options, assemble, disassemble};
//! use s1_source::SourceFile;
//! use s1_targets::Target;
//!
//! let target = Target::built_in("6502").unwrap();
//! let source = SourceFile::new("prog.s", "start: lda #1\n bne start\n");
//! let assembly = assemble(&target, [source], &Options::default())?;
//! assert!(assembly.object.starts_with(b"\x7fELF"));
//! assert!(disassemble(&assembly.object)?.contains("bne start"));
//! # Ok::<(), s1_source::Diagnostics>(())
//! ```

mod abi;
mod assemble;
mod build;
mod classic;
mod customasm;
mod dialect;
mod directives;
mod disassemble;
mod emit;
mod evaluate;
#[doc(hidden)]
mod findings;
mod formulas;
mod integers;
mod isa;
mod layout;
mod limits;
mod macros;
mod options;
mod origins;
mod parse;
mod read;
mod report;
mod setup;
#[doc(hidden)]
pub mod survey;
mod text;
mod unit;
#[doc(hidden)]
mod vocabulary;

pub use assemble::{Assembly, assemble, table_of_rules};
pub use disassemble::{DisassemblyOptions, X86Code, disassemble, disassemble_image};
#[doc(hidden)]
pub use emit::Listing;
pub use options::{Options, X86Syntax};
