//! The instruction set: matching, encoding, relaxing and padding.

mod read_operands;
pub(crate) mod table;
pub(crate) mod x86;

use std::ops::Range;

use s1_source::Diagnostic;
use s1_targets::{Dialect, Recipe};

pub(crate) use self::read_operands::{ReadOperands, Wish};
use crate::build::Sink;
use crate::evaluate::{Evaluated, Evaluator};
use crate::parse::Mode;
use crate::report::Report;
use crate::setup::Setup;
use crate::text::{Cursor, Fault, Parsed};
use crate::unit::{BitTraits, IntegerField, Position, SectionId, Sections, SubsectionId, Unit, Value};

pub(crate) trait InstructionSet {
    fn mode(&self) -> &dyn Mode;

    /// Assembles the instruction whose first `word` is at the offset `start`. The word may be empty.
    fn assemble<'t>(
        &mut self,
        sink: &mut Sink,
        word: &'t [u8],
        start: usize,
        cursor: &mut Cursor<'t>,
    ) -> Parsed<Outcome>;

    /// Assembles an instruction of a dialect that reads expressions itself.
    fn assemble_read(&mut self, _sink: &mut Sink, _mnemonic: &[u8], _operands: &ReadOperands) -> Parsed<()> {
        Err(Fault::new("this target's instructions cannot be written in this dialect"))
    }

    /// Whether an instruction can start with this punctuation, and not with a word.
    fn starts_instruction(&self, _mark: u8) -> bool {
        false
    }

    /// Whether the rest of the statement matches a row of the table with this mnemonic, which may be empty.
    fn has_row(&self, _mnemonic: &[u8], _operands: Cursor) -> bool {
        false
    }

    /// The mnemonics from which to suggest one for a mistyped `word`.
    fn spellings(&self, word: &[u8]) -> Vec<String>;

    /// The names of its own directives, which may change its mode.
    fn directive_names(&self) -> &'static [&'static str] {
        &[]
    }

    fn directive(&mut self, _name: &str, _sink: &mut Sink, _cursor: &mut Cursor) -> Parsed<()> {
        Ok(())
    }

    /// Refuses a label that an operand could not name.
    fn check_label(&self, _name: &[u8], _start: usize) -> Parsed<()> {
        Ok(())
    }

    /// Reports the symbols that an operand would be read without.
    fn check_symbols(&self, _unit: &Unit, _report: &mut Report) {}

    /// How many instructions have become fragments. Their indexes count from 0.
    fn relaxable_count(&self) -> usize;

    /// Whether one of them may also go back to a shorter form.
    fn may_shrink(&self) -> bool {
        false
    }

    /// Moves an instruction on to a longer form if it has to, and returns its size in bytes.
    fn relax(
        &self,
        instruction: Relaxable,
        state: &mut Relaxation,
        pass: &Pass,
        evaluator: &Evaluator,
    ) -> u64;

    /// Appends an instruction in the form that the layout chose.
    fn write(
        &self,
        instruction: Relaxable,
        state: &Relaxation,
        evaluator: &Evaluator,
        out: &mut dyn CodeWriter,
    ) -> Evaluated<()>;

    /// Appends `size` bytes of the padding that its mode gave as [`Fill::Nops`](crate::unit::Fill::Nops).
    fn write_nops(&self, _style: u8, _size: usize, _out: &mut Vec<u8>) {}
}

pub(crate) fn select<'a>(setup: &'a Setup<'a>) -> Result<Box<dyn InstructionSet + 'a>, Diagnostic> {
    setup.extensions.clone().map_err(Diagnostic::error)?;
    Ok(match &setup.table.x86 {
        Some(_) if setup.options.dialect.is_some_and(|dialect| dialect != Dialect::Gnu) => {
            return Err(Diagnostic::error("x86 is written only in the dialect `gnu`"));
        }
        Some(rows) => Box::new(x86::X86::new(rows, setup).map_err(Diagnostic::error)?),
        None => Box::new(table::TableIsa::new(setup)),
    })
}

pub(crate) enum Outcome {
    Assembled,
    /// The word here is no mnemonic. The caller knows what else it might have been meant to be.
    UnknownMnemonic(Range<usize>),
}

/// An instruction that is a fragment.
#[derive(Clone, Copy)]
pub(crate) struct Relaxable {
    pub(crate) index: usize,
    pub(crate) target: Value,
}

/// What the layout has decided of such an instruction so far.
#[derive(Clone, Copy, Default)]
pub(crate) struct Relaxation {
    /// Counted from the shortest.
    pub(crate) form: u16,
    /// How often that has been set, where it may also go down.
    pub(crate) changes: u8,
    /// The size can change no more, so later passes need not ask.
    pub(crate) is_final: bool,
    /// The `fragments` and `offset` of a target in the same subsection, since every pass needs them.
    pub(crate) cached_target: Option<(u32, u32)>,
    /// While that target is less than so many bytes from its start, either way, the instruction keeps its form.
    pub(crate) reach: u8,
}

/// A pass of the layout, at one fragment.
#[derive(Clone, Copy)]
pub(crate) struct Pass {
    pub(crate) section: SectionId,
    pub(crate) subsection: SubsectionId,
    pub(crate) fragment: usize,
    /// The fragment's offset in its section, in bytes.
    pub(crate) offset: u64,
    /// How far this pass has moved the fragment. What lies ahead has not moved yet.
    pub(crate) stretch: i64,
    /// The index of the subsection's next alignment fragment, which may absorb the stretch.
    pub(crate) next_alignment: usize,
    /// If not, the pass only puts the addresses right.
    pub(crate) may_grow: bool,
}

impl Pass {
    /// Whether the pass has yet to reach `position`, which is in the same section.
    pub(crate) fn is_before(&self, position: Position, sections: &Sections) -> bool {
        if position.subsection == self.subsection {
            return position.fragments as usize > self.fragment;
        }
        sections[position.subsection].number > sections[self.subsection].number
    }
}

/// The section that is being emitted.
pub(crate) trait CodeWriter {
    fn section(&self) -> SectionId;

    fn bytes(&mut self) -> &mut Vec<u8>;

    /// Fills the field that starts at this index of the bytes, or leaves it to the linker.
    fn fix_integer(&mut self, offset: usize, value: Value, field: IntegerField) -> Evaluated<()>;

    /// The same for a recipe, whose `offset` is the start of the instruction.
    fn fix_bits(&mut self, offset: usize, value: Value, recipe: &Recipe, traits: BitTraits) -> Evaluated<()>;
}
