//! The `x86` module: two operand syntaxes, and the machinery of prefixes, ModRM and SIB.
//!
//! It knows no mnemonic and no opcode. An instruction is read into an [`Instruction`], the first of the
//! table's forms that takes it is selected, and that is encoded. Where x86 offers a choice, this makes the
//! one that GNU as makes.

mod att;
mod decode;
mod directives;
mod encode;
mod explain;
mod instruction;
mod intel;
mod jumps;
mod mnemonics;
mod padding;
mod print;
mod relocations;
mod select;
mod statement;
mod words;

use s1_targets::engine::Table;
pub(crate) use s1_targets::engine::x86::Register;

use crate::options::{Options, X86Syntax};
use crate::read::{Fault, Read};
pub(crate) use decode::Decoder;
pub(crate) use directives::DIRECTIVES;
pub(crate) use jumps::Jump;
use mnemonics::Mnemonics;
pub(crate) use padding::{NO_OPERATIONS, ONE_BYTE_NO_OPERATION, pad_with_no_operations};
pub(crate) use relocations::Field;
use relocations::Suffix;
use words::Words;

pub(crate) struct State<'a> {
    /// `None` on any other target.
    mnemonics: Option<Mnemonics<'a>>,
    words: Words,
    syntax: X86Syntax,
    /// Registers need no `%`.
    has_bare_registers: bool,
    /// Some symbol stands for a register.
    pub(crate) has_aliases: bool,
    /// The `@GOTPCREL` or the like in the expression being read.
    suffix: Option<Suffix>,
}

impl<'a> State<'a> {
    pub(crate) fn new(table: &'a Table, options: &Options) -> State<'a> {
        let mnemonics = table.x86.as_ref().map(Mnemonics::new);
        let (words, syntax) =
            if mnemonics.is_some() { (Words::new(), options.x86_syntax) } else { Default::default() };
        let has_bare_registers = syntax == X86Syntax::Intel;
        State { mnemonics, words, syntax, has_bare_registers, has_aliases: false, suffix: None }
    }

    pub(crate) fn is_intel(&self) -> bool {
        self.syntax == X86Syntax::Intel
    }

    pub(crate) fn forget_statement(&mut self) {
        self.suffix = None;
    }

    #[inline]
    pub(crate) fn refuse_unused_suffix(&mut self) -> Read<()> {
        self.suffix
            .take()
            .map_or(Ok(()), |suffix| Err(Fault::new(format!("`@{}` cannot be used here", suffix.name()))))
    }
}
