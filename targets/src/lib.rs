//! The s1 table language, and the built-in CPU tables.
//!
//! A [`Target`] is a loaded table. The assembler, linker, disassembler and emulator all take one, and
//! know no more of a CPU than it tells them.
//!
//! ```
//! use s1_source::SourceFile;
//! use s1_targets::Target;
//!
//! let table = "format 1
//! target tiny
//! space memory: 256 x 8 bits
//! instructions
//! jmp {t} = 0x40 t:u8
//! ";
//! let tiny = Target::load(SourceFile::new("tiny.s1t", table))?;
//! assert_eq!(tiny.code_space().size(), 256);
//! assert_eq!(Target::built_in("s1mons").unwrap().data_space().unit_bits(), 16);
//! # Ok::<(), s1_source::Diagnostics>(())
//! ```

mod abi;
mod bit_fields;
mod board;
mod decode;
mod expansion;
mod extension;
mod form;
mod formula;
mod include;
mod load;
mod lowering;
mod machine;
mod matcher;
mod note;
mod operator;
mod parts;
mod read_back;
mod recipe;
mod segments;
#[doc(hidden)]
mod semantics;
mod syntax;
mod table;
mod target;
mod text;
mod tokens;
#[doc(hidden)]
mod x86;

pub use lowering::Lowering;
pub use machine::{Endian, Space};
pub use parts::Dialect;
pub use target::Target;
// What the assembler and the linker agree on. The file format is stable, and these are not.
#[doc(hidden)]
pub use {
    machine::{ElfClass, ElfIdentity, Region},
    note::ObjectNote,
    recipe::{FieldError, Recipe},
};

/// A table's insides, for the other crates of s1. Nothing here is a stable interface.
#[doc(hidden)]
pub mod engine {
    pub use crate::abi::attributes::{AttributeFormat, AttributeValue, Attributes};
    pub use crate::abi::relaxation::{Relaxation, Rule};
    pub use crate::abi::{Effect, Fit, RelocationType, StatedAbi, Unwinding};
    pub use crate::bit_fields::{BitField, BitRole};
    pub use crate::board::{Board, Device, Events, Mapping, ScreenLayout};
    pub use crate::decode::{Decoder, FormIndex};
    pub use crate::expansion::LateInstruction;
    pub use crate::extension::{ExtensionSet, Extensions, Requirement, Switch};
    pub use crate::form::{Field, Form, Forms, Linkage, OperandKind, Piece, Splice};
    pub use crate::formula::{Computation, Source, Uncomputable};
    pub use crate::load::{built_in_functions, declaration_keywords};
    pub use crate::lowering::LoweringInput;
    pub use crate::machine::{Machine, NameSet, NameSetId, SpaceId, Stack, StackId, State, StateId};
    pub use crate::matcher::{Capture, Match, Matches, best_matches, is_word_byte};
    pub use crate::note::{FORMULA_PREFIX, FORMULAS_SECTION, write_note};
    pub use crate::parts::Abi;
    pub use crate::read_back::Decoded;
    pub use crate::recipe::{BitSlice, Knowledge, Step, Term, is_relative, needs_address, run_steps};
    pub use crate::segments::{GAPS_PREFIX, Routine, is_always_present, section_of_segment};
    pub use crate::syntax::{Module, Operator, Postfix, Syntax};
    pub use crate::table::Table;
    pub use crate::target::{STANDARD_TARGETS, StandardTarget};

    pub mod riscv {
        pub use crate::abi::riscv::*;
    }

    pub mod semantics {
        pub use crate::semantics::*;
    }

    pub mod x86 {
        pub use crate::x86::*;
    }
}
