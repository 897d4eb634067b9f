//! Instructions of targets whose table describes them in full, as rows of bit fields.

mod ambiguities;
mod branch;
mod candidate;
mod choice;
mod explain;
mod instruction;
mod postfix;

use s1_targets::engine::Table;

use self::choice::Choice;
use self::instruction::Encoder;
use super::{CodeWriter, InstructionSet, Outcome, Pass, ReadOperands, Relaxable, Relaxation};
use crate::build::{Sink, Surroundings};
use crate::evaluate::{Evaluated, Evaluator};
use crate::parse::{Mode, Parser};
use crate::report::Report;
use crate::setup::Setup;
use crate::text::{Cursor, Parsed};
use crate::unit::{Fill, RegisterId, Unit};

pub(super) struct TableIsa<'a> {
    mode: TableMode<'a>,
    table: &'a Table,
    choices: Vec<Choice<'a>>,
}

/// What changes the meaning of a row is in the unit, as its extensions.
struct TableMode<'a> {
    setup: &'a Setup<'a>,
}

impl<'a> TableIsa<'a> {
    pub(super) fn new(setup: &'a Setup<'a>) -> TableIsa<'a> {
        TableIsa { mode: TableMode { setup }, table: setup.table, choices: Vec::new() }
    }

    fn encoder<'e, 's>(
        &'e mut self,
        sink: &'e mut Sink<'s>,
        given: Option<&'e ReadOperands>,
    ) -> Encoder<'e, 'e, 's, 'a> {
        Encoder {
            parser: Parser::new(sink, &self.mode),
            table: self.table,
            choices: &mut self.choices,
            given,
            depth: 0,
            has_wrapped: false,
        }
    }
}

impl InstructionSet for TableIsa<'_> {
    fn mode(&self) -> &dyn Mode {
        &self.mode
    }

    fn assemble<'t>(
        &mut self,
        sink: &mut Sink,
        mnemonic: &'t [u8],
        start: usize,
        cursor: &mut Cursor<'t>,
    ) -> Parsed<Outcome> {
        let forms = self.table.forms.of(mnemonic);
        let word = start..start + mnemonic.len();
        if forms.is_empty() {
            return Ok(Outcome::UnknownMnemonic(word));
        }
        mark_section(sink)?;
        let operands = cursor.rest_of_statement();
        let blamed = if operands.is_empty() { word } else { operands.clone() };
        let mut encoder = self.encoder(sink, None);
        if postfix::mnemonics(encoder.table).is_some() {
            encoder.postfix_instruction(mnemonic, cursor.within(operands))?;
        } else {
            encoder.one_of(forms, mnemonic, cursor.within(operands), blamed)?;
        }
        Ok(Outcome::Assembled)
    }

    fn assemble_read(&mut self, sink: &mut Sink, mnemonic: &[u8], operands: &ReadOperands) -> Parsed<()> {
        mark_section(sink)?;
        let text = Cursor::new(operands.text.as_bytes(), &self.mode.setup.lexicon);
        let outcome = self.encoder(sink, Some(operands)).instruction(mnemonic, text, 0..0);
        // The text that a fault blames is not the source's.
        outcome.map_err(|fault| fault.into_parts().0.into())
    }

    fn has_row(&self, mnemonic: &[u8], mut operands: Cursor) -> bool {
        let text = operands.rest_of_statement();
        !instruction::matches(self.mode.setup, self.table.forms.of(mnemonic), None, operands.within(text))
            .is_empty()
    }

    fn spellings(&self, _word: &[u8]) -> Vec<String> {
        self.table.forms.mnemonics().map(str::to_owned).collect()
    }

    fn check_label(&self, name: &[u8], start: usize) -> Parsed<()> {
        postfix::check_label(self.mode.setup, name, start)
    }

    fn check_symbols(&self, unit: &Unit, report: &mut Report) {
        ambiguities::check_symbols(self.mode.setup, unit, report);
    }

    fn relaxable_count(&self) -> usize {
        self.choices.len()
    }

    fn may_shrink(&self) -> bool {
        self.mode.setup.dialect.shrinks_branches && self.mode.setup.stated.is_some()
    }

    fn relax(
        &self,
        instruction: Relaxable,
        state: &mut Relaxation,
        pass: &Pass,
        evaluator: &Evaluator,
    ) -> u64 {
        self.choices[instruction.index].relax(instruction.target, state, pass, evaluator)
    }

    fn write(
        &self,
        instruction: Relaxable,
        state: &Relaxation,
        evaluator: &Evaluator,
        out: &mut dyn CodeWriter,
    ) -> Evaluated<()> {
        self.choices[instruction.index].write(state, evaluator, out)
    }

    fn write_nops(&self, _style: u8, size: usize, out: &mut Vec<u8>) {
        self.table.pad(size, out);
    }
}

fn mark_section(sink: &mut Sink) -> Parsed<()> {
    let setup = sink.setup();
    // With two spaces, the section's flags also choose the size of its units.
    let is_wanted = setup.dialect.instructions_mark_sections || setup.stated.is_none();
    if is_wanted && !sink.surroundings().contains(Surroundings::CODE) {
        sink.builder().make_section_code()?;
    }
    Ok(())
}

impl Mode for TableMode<'_> {
    fn bare_register(&self, cursor: &mut Cursor) -> Option<RegisterId> {
        let mut after = *cursor;
        let number = self.setup.dwarf_register(after.non_blanks(b","))?;
        *cursor = after;
        Some(RegisterId(number))
    }

    fn dwarf_number(&self, register: RegisterId) -> Option<u32> {
        Some(register.0)
    }

    fn operand_marks(&self) -> &'static [u8] {
        b"%(#"
    }

    fn code_fill(&self, asks_for: Option<i64>) -> Option<Fill> {
        if asks_for.is_some() {
            return None;
        }
        if !self.setup.table.padding.is_empty() {
            return Some(Fill::Nops { style: 0 });
        }
        let forms = &self.setup.table.forms;
        let mut nops = forms.of(b"nop").iter().map(|&index| &forms.all()[index]);
        let nop = nops.find(|form| form.operands.is_empty() && (1..=8).contains(&form.bytes.len()))?;
        let mut bytes = [0; 8];
        bytes[..nop.bytes.len()].copy_from_slice(&nop.bytes);
        Some(Fill::Pattern { bytes, length: nop.bytes.len() as u8 })
    }
}
