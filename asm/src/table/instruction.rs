//! Reads one instruction: finds the forms that match it, and emits the one that fits or leaves the choice open.

use std::ops::Range;

use object::elf;
use s1_targets::engine::{Capture, Field, Form, Match, Matches, Module, OperandKind, Source, best_matches};
use smallvec::SmallVec;

use super::candidate::{Candidate, is_double, known_number};
use super::explain::no_form;
use super::{Choice, RecipeId, postfix};
use crate::assembler::Assembler;
use crate::read::{Cursor, Fault, Read};
use crate::sections::{FragmentKind, Patch};
use crate::value::Value;

/// The operands that have been read, each by its place in the text.
type Known = SmallVec<[(Range<usize>, Value); 3]>;

impl<'a> Assembler<'a> {
    pub(super) fn form(&self, index: usize) -> &'a Form {
        &self.table.forms.all()[index]
    }

    pub(crate) fn table_instruction(
        &mut self,
        mnemonic: &[u8],
        start: usize,
        cursor: &mut Cursor,
    ) -> Read<()> {
        let forms = self.table.forms.of(mnemonic);
        if forms.is_empty() {
            return Err(self.unknown_word(mnemonic, start, self.table.forms.mnemonics()));
        }
        self.enter_code()?;
        self.note_instruction();
        let operands = cursor.rest_of_statement();
        let blamed = if operands.is_empty() { start..start + mnemonic.len() } else { operands.clone() };
        match self.table.syntax.module {
            Module::Postfix(_) => self.postfix_instruction(mnemonic, cursor.within(operands)),
            _ => self.emit_one_of(forms, mnemonic, cursor.within(operands), blamed),
        }
    }

    /// Makes the current section one of code, if it can be.
    fn enter_code(&mut self) -> Read<()> {
        if self.sections.section().has(elf::SHF_EXECINSTR) {
            return Ok(());
        }
        let (code, is_empty) = (self.target.code_space(), self.sections.is_empty(self.sections.section_id()));
        let section = self.sections.section_mut();
        if !section.is_stored()
            || code != self.target.data_space() && (!is_empty || section.has(elf::SHF_WRITE))
        {
            return Err(Fault::new(format!(
                "`{}` is a section of data, and cannot hold instructions",
                section.name()
            )));
        }
        section.flags |= u64::from(elf::SHF_EXECINSTR);
        section.unit_bytes = code.unit_bytes().into();
        Ok(())
    }

    /// Emits an instruction whose operands are all that is left of `operands`.
    pub(super) fn emit_instruction(
        &mut self,
        mnemonic: &[u8],
        operands: Cursor,
        blamed: Range<usize>,
    ) -> Read<()> {
        self.emit_one_of(self.table.forms.of(mnemonic), mnemonic, operands, blamed)
    }

    fn emit_one_of(
        &mut self,
        forms: &[usize],
        mnemonic: &[u8],
        operands: Cursor,
        blamed: Range<usize>,
    ) -> Read<()> {
        let matches = self.matches(forms, operands);
        if let Some(found) = matches.first() {
            self.check_spelling(found, operands)?;
        }
        let mut candidates = SmallVec::<[_; 2]>::new();
        let (mut fault, mut misfit) = (None, None);
        let mut values = Known::new();
        for found in &matches {
            let candidate = match self.candidate(found, operands, &mut values) {
                Ok(candidate) => candidate,
                Err(unreadable) if matches.len() == 1 && forms.len() == 1 => return Err(unreadable),
                Err(unreadable) => {
                    fault = fault.or(Some(unreadable));
                    continue;
                }
            };
            match candidate.fits_so_far(self.form(found.form)) {
                Ok(true) if candidates.is_empty() => return self.emit_candidate(&candidate, found, operands),
                // Layout cannot choose a form whose code depends on the operand's text.
                Ok(_) if !candidates.is_empty() && !self.form(candidate.form).splices.is_empty() => {}
                Ok(_) => candidates.push((candidate, found)),
                Err(wrong) => misfit = Some((found, wrong)),
            }
        }
        match &candidates[..] {
            [] if let Some((found, wrong)) = misfit => Err(self.misfit(found, wrong, operands, blamed)),
            [] => Err(self
                .with_forms(fault.unwrap_or_else(|| no_form(mnemonic, operands.rest(), blamed)), mnemonic)),
            [(first, found), rest @ ..]
                if rest.is_empty() && !first.has_to_wait(self.form(first.form))
                    || !self.form(first.form).splices.is_empty() =>
            {
                self.emit_candidate(first, found, operands)
            }
            _ => {
                let candidates: Vec<Candidate> =
                    candidates.into_iter().map(|(candidate, _)| candidate).collect();
                let target = candidates[0]
                    .operands
                    .iter()
                    .copied()
                    .find(|value| value.plus.is_some())
                    .unwrap_or_default();
                let kind = FragmentKind::Choice(self.tabled.choices.len() as u32);
                self.tabled.choices.push(Choice { candidates, current: 0 });
                self.sections.stream().add_fragment(kind, target, self.inputs.statement);
                Ok(())
            }
        }
    }

    /// Those of the `forms` that match best.
    fn matches(&self, forms: &[usize], operands: Cursor) -> Matches {
        let admits = |kind, text: &[u8]| postfix::admits(self.table, kind, text);
        let among = |forms: &[usize]| best_matches(self.table, forms, operands.rest(), &admits);
        let is_attached = |index: usize| self.form(index).extends_its_mnemonic();
        let mut found = among(forms);
        // Where both are rows, `ld +3` is not `ld+ 3`.
        if found.iter().any(|found| is_attached(found.form))
            && operands.text[..operands.at].last().is_some_and(u8::is_ascii_whitespace)
        {
            let detached: Vec<usize> = forms.iter().copied().filter(|&index| !is_attached(index)).collect();
            found = Some(among(&detached)).filter(|others| !others.is_empty()).unwrap_or(found);
        }
        found
    }

    /// Reads the operands as one form takes them. `known` holds those that another form has read already.
    fn candidate(&mut self, found: &Match, operands: Cursor, known: &mut Known) -> Read<Candidate> {
        let form = self.form(found.form);
        let mut values = SmallVec::new();
        for (capture, (_, kind)) in found.captures.iter().zip(&form.operands) {
            values.push(match (capture, text_of(capture, &operands)) {
                (Capture::Name(number), _) => Value::number((*number).into()),
                (_, Some(text)) if *kind == OperandKind::Double => {
                    self.double_or_label(operands.within(text))?
                }
                (_, Some(text)) if *kind != OperandKind::Postfix => {
                    match known.iter().find(|(read, _)| *read == text) {
                        Some((_, value)) => *value,
                        None => {
                            let value = self.operand_value(operands.within(text.clone()))?;
                            known.push((text, value));
                            value
                        }
                    }
                }
                _ => Value::default(),
            });
        }
        let mut addresses = Vec::new();
        for Field { source, .. } in &form.fields {
            match source {
                Source::Here => addresses.push((Source::Here, self.here())),
                Source::Symbol(name) => {
                    let id = self.symbol(name.as_bytes(), operands.at);
                    self.symbols[id].is_external = true;
                    addresses.push((source.clone(), self.symbol_value(name.as_bytes(), operands.at)?));
                }
                Source::Operand(_) | Source::Computed(_) => {}
            }
        }
        Ok(Candidate { form: found.form, operands: values, addresses })
    }

    pub(super) fn operand_value(&mut self, mut text: Cursor) -> Read<Value> {
        let word = text.rest();
        if self.table.syntax.names_are_words
            && !word.iter().any(u8::is_ascii_whitespace)
            && !word.iter().all(u8::is_ascii_digit)
        {
            return self.symbol_value(word, text.at);
        }
        let value = self.expression(&mut text)?;
        if text.at_end() { Ok(value) } else { Err(text.expected("the end of the operand")) }
    }

    fn emit_candidate(&mut self, candidate: &Candidate, found: &Match, operands: Cursor) -> Read<()> {
        let form = self.form(candidate.form);
        let mut bytes = SmallVec::<[u8; 16]>::from_slice(&form.bytes);
        for field in &form.fields {
            let value =
                candidate.value_of(field, |operand| self.evaluate_constant(operand)).map_err(Fault::new)?;
            match known_number(value, field) {
                Some(number) => field
                    .recipe
                    .apply(&mut bytes, number, 0)
                    .map_err(|misfit| Fault::new(misfit.to_string()))?,
                None if !form.splices.is_empty() => {
                    return Err(Fault::new("a run-time operand cannot go with an address"));
                }
                None => {
                    let recipe = RecipeId {
                        as_double: is_double(form, field),
                        ..self.tabled.recipe_id(&field.recipe)
                    };
                    self.sections.stream().fix_next(value, Patch::Table(recipe), self.inputs.statement);
                }
            }
        }
        let mut emitted = 0;
        for splice in &form.splices {
            self.sections.stream().bytes.extend_from_slice(&bytes[emitted..splice.byte]);
            emitted = splice.byte;
            if let Some(text) = text_of(&found.captures[splice.operand], &operands) {
                self.emit_postfix(operands.within(text))?;
            }
        }
        self.sections.stream().bytes.extend_from_slice(&bytes[emitted..]);
        Ok(())
    }

    /// Whether the text matches a form of the mnemonic, which is empty for the rows that have none.
    pub(crate) fn has_form(&self, mnemonic: &[u8], mut operands: Cursor) -> bool {
        let text = operands.rest_of_statement();
        !self.matches(self.table.forms.of(mnemonic), operands.within(text)).is_empty()
    }

    pub(crate) fn is_register_name(&self, name: &[u8]) -> bool {
        postfix::is_register(self.table, name)
    }
}

/// The place of a capture in the whole text.
pub(super) fn text_of(capture: &Capture, operands: &Cursor) -> Option<Range<usize>> {
    match capture {
        Capture::Name(_) => None,
        Capture::Text(range) => Some(operands.at + range.start..operands.at + range.end),
    }
}
