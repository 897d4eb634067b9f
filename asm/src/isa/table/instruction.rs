//! Reads one instruction: finds the forms that match it, and appends the one that fits or leaves the choice open.

use std::ops::Range;

use s1_targets::engine::{
    Capture, ExtensionSet, Field as RowField, Form, Linkage, Match, Matches, OperandKind, Source, Table,
    best_matches, needs_address,
};
use smallvec::SmallVec;

use super::branch::Branch;
use super::candidate::{Candidate, Refusal, known_number};
use super::choice::{Choice, Forms};
use super::explain::{self, text_of};
use super::{ambiguities, postfix};
use crate::isa::read_operands::{PlacedValues, ReadOperands, Wish};
use crate::limits;
use crate::parse::Parser;
use crate::setup::Setup;
use crate::text::{Cursor, Fault, Parsed};
use crate::unit::{BitTraits, Field, FragmentKind, Operator, Value};

pub(super) struct Encoder<'e, 'p, 's, 'a> {
    pub(super) parser: Parser<'p, 's>,
    pub(super) table: &'a Table,
    pub(super) choices: &'e mut Vec<Choice<'a>>,
    /// What the dialect has made of the operands, if it reads them itself.
    pub(super) given: Option<&'e ReadOperands>,
    /// How many pseudo-instructions are being written out.
    pub(super) depth: u32,
    /// Whether `number wraps` has made an operand negative.
    pub(super) has_wrapped: bool,
}

/// The forms that take some operands, and why others do not.
#[derive(Default)]
struct Trial<'a, 'm> {
    candidates: SmallVec<[(Candidate<'a>, &'m Match); 2]>,
    /// The only candidate fits, whatever the layout.
    is_sure: bool,
    first_fault: Option<Fault>,
    last_refusal: Option<(&'m Match, Refusal<'a>)>,
}

/// Those of the `forms` that match best, of those that the `active` extensions allow if they are given.
pub(super) fn matches(
    setup: &Setup,
    forms: &[usize],
    active: Option<ExtensionSet>,
    operands: Cursor,
) -> Matches {
    let admits = |kind, text: &[u8]| postfix::admits(setup, kind, text);
    let is_allowed = |index: &usize| {
        active.is_none_or(|active| setup.table.forms.all()[*index].requirement.is_met_by(active))
    };
    let among = |forms: &[usize]| {
        best_matches(setup.table, forms.iter().copied().filter(is_allowed), operands.rest(), &admits)
    };
    let is_attached = |index: usize| setup.table.forms.all()[index].extends_its_mnemonic();
    let found = among(forms);
    // Where both are rows, `ld +3` is not `ld+ 3`.
    if found.iter().any(|found| is_attached(found.form))
        && operands.text[..operands.at].last().is_some_and(u8::is_ascii_whitespace)
    {
        let detached: Vec<usize> = forms.iter().copied().filter(|&index| !is_attached(index)).collect();
        let others = among(&detached);
        if !others.is_empty() {
            return others;
        }
    }
    found
}

impl<'a> Encoder<'_, '_, '_, 'a> {
    /// Appends an instruction whose operands are all that is left of `operands`.
    pub(super) fn instruction(
        &mut self,
        mnemonic: &[u8],
        operands: Cursor,
        blamed: Range<usize>,
    ) -> Parsed<()> {
        self.one_of(self.table.forms.of(mnemonic), mnemonic, operands, blamed)
    }

    pub(super) fn one_of(
        &mut self,
        forms: &[usize],
        mnemonic: &[u8],
        operands: Cursor,
        blamed: Range<usize>,
    ) -> Parsed<()> {
        let (setup, active) = (self.parser.setup(), self.parser.sink.extensions());
        let matches = matches(setup, forms, (!self.table.extensions.is_empty()).then_some(active), operands);
        if let (Some(found), None) = (matches.first(), self.given) {
            ambiguities::check_spelling(&mut self.parser, found, operands)?;
        }
        self.has_wrapped = false;
        // So that no form reads an operand again.
        let mut read = self.given.map_or_else(PlacedValues::new, |given| given.values.clone());
        let mut trial = self.try_forms(&matches, operands, &mut read, setup.stated.is_some());
        if trial.candidates.is_empty() && setup.stated.is_some() {
            trial = self.try_forms(&matches, operands, &mut read, false);
        }
        let mut candidates = trial.candidates;
        if self.assumed_address().is_some() && !candidates.is_empty() {
            // A distance stays the same wherever the code lies, but an offset into its page does not.
            candidates.retain(|(candidate, _)| !candidate.counts_from_page());
            if candidates.is_empty() {
                return Err(Fault::new(
                    "an address within a page cannot be assembled for an assumed address",
                ));
            }
        }
        match self.given.and_then(|given| given.wish) {
            Some(Wish::Shortest) => candidates.truncate(1),
            Some(Wish::Longest) => {
                let longest = candidates.last().map_or(0, |(last, _)| last.form.bytes.len());
                candidates.retain(|(candidate, _)| candidate.form.bytes.len() == longest);
                let sure =
                    candidates.iter().position(|(candidate, _)| matches!(candidate.fits_so_far(), Ok(true)));
                candidates.drain(..sure.unwrap_or(candidates.len().saturating_sub(1)));
                candidates.truncate(1);
            }
            None => {}
        }
        let Some((first, found)) = candidates.first() else {
            if let Some((found, refusal)) = trial.last_refusal {
                return Err(explain::refusal(self.table, found, refusal, operands, blamed));
            }
            if let (true, Some(other)) =
                (matches.is_empty(), self::matches(setup, forms, None, operands).last())
            {
                return Err(explain::needs_extension(
                    self.table,
                    &self.table.forms.all()[other.form],
                    active,
                    blamed,
                ));
            }
            return Err(match trial.first_fault {
                Some(fault) if forms.len() == 1 => fault,
                fault => (fault.unwrap_or_else(|| explain::no_form(mnemonic, operands.rest(), blamed)))
                    .map(|error| error.note(self.table.forms.outlines(mnemonic))),
            });
        };
        if !first.form.late.is_empty() {
            return self.write_out(first).map_err(|fault| Fault::from(fault.into_parts().0).blaming(blamed));
        }
        if trial.is_sure || candidates.len() == 1 && !first.has_to_wait() || !first.form.splices.is_empty() {
            return self.append(first, found, operands);
        }
        if self.assumed_address().is_some() {
            return Err(Fault::new(
                "at an assumed address, this instruction needs operands that are known already",
            ));
        }
        self.defer(candidates.into_iter().map(|(candidate, _)| candidate).collect());
        Ok(())
    }

    /// With `minds_relocations`, what may be left to the linker goes only into fields that its ABI can fill.
    fn try_forms<'m>(
        &mut self,
        matches: &'m [Match],
        operands: Cursor,
        read: &mut PlacedValues,
        minds_relocations: bool,
    ) -> Trial<'a, 'm> {
        let mut trial = Trial::default();
        let has_wish = self.given.is_some_and(|given| given.wish.is_some());
        for found in matches {
            let candidate = match self.candidate(found, operands, read) {
                Ok(candidate) => candidate,
                Err(fault) => {
                    trial.first_fault.get_or_insert(fault);
                    continue;
                }
            };
            // As in GNU as, `%lo(4)` and a number that wraps ask for the field that an address would get.
            let is_for_linker = |index: usize| {
                candidate.operands[index].constant().is_none_or(|number| self.has_wrapped && number < 0)
                    || matches!(&found.captures[index], Capture::Text(text) if operands.rest()[text.start] == b'%')
            };
            if minds_relocations && !candidate.is_linkable(is_for_linker) {
                continue;
            }
            let candidates = &mut trial.candidates;
            match candidate.fits_so_far() {
                Ok(true) if candidates.is_empty() && !has_wish || !candidate.form.late.is_empty() => {
                    candidates.clear();
                    candidates.push((candidate, found));
                    trial.is_sure = true;
                    break;
                }
                // The layout cannot choose a form whose code depends on the operand's text.
                Ok(_) if !candidates.is_empty() && !candidate.form.splices.is_empty() => {}
                // A longer form is no safer for an unknown address if it takes no more than a shorter one.
                Ok(_) if candidates.iter().any(|(shorter, _)| candidate.fits_like(shorter)) => {}
                Ok(_) => candidates.push((candidate, found)),
                Err(refusal) => trial.last_refusal = Some((found, refusal)),
            }
        }
        trial
    }

    /// Assembles the instructions of a pseudo-instruction that has a `number` operand.
    fn write_out(&mut self, candidate: &Candidate) -> Parsed<()> {
        if self.depth == limits::EXPANSION_DEPTH {
            let limit = limits::EXPANSION_DEPTH;
            return Err(Fault::new(format!(
                "this passes the limit of {limit} pseudo-instructions within each other"
            )));
        }
        let numbers: SmallVec<[i64; 3]> = candidate.operands.iter().map(|value| value.addend).collect();
        let given = self.given.take();
        self.depth += 1;
        let outcome = candidate.form.late.iter().try_for_each(|instruction| {
            let text = instruction.spell(&self.table.machine, &numbers).map_err(Fault::new)?;
            let operands = Cursor::new(text.as_bytes(), &self.parser.setup().lexicon);
            self.instruction(instruction.mnemonic.as_bytes(), operands, 0..0)
        });
        self.depth -= 1;
        self.given = given;
        outcome
    }

    /// Returns whether the linker may rewrite the instruction that comes now, and notes if it may shorten it.
    fn prepare_relaxation<'c>(&mut self, mut candidates: impl Iterator<Item = &'c Candidate<'c>>) -> bool {
        let Some(types) = &self.parser.setup().stated else { return false };
        let builder = self.parser.builder();
        if !builder.allows_relaxation() {
            return false;
        }
        // Where no mark says which instructions may be rewritten, another linker may have rules for any.
        let linkage =
            if types.allow_relaxation.is_some() { Linkage::Relaxable } else { Linkage::Relocatable };
        if candidates.any(|candidate| candidate.may_shrink(linkage)) {
            builder.add_shrink_point(false);
        }
        true
    }

    fn assumed_address(&self) -> Option<i64> {
        self.given?.assumed_address
    }

    /// Moves the targets of relative fields by as much as the instruction lies away from its `assumed` address.
    fn keep_distances(&mut self, form: &Form, values: &mut [Value], assumed: i64) -> Parsed<()> {
        let builder = self.parser.builder();
        for (index, value) in values.iter_mut().enumerate() {
            let is_relative = |field: &RowField| {
                field.source == Source::Operand(index) && needs_address(field.recipe.steps())
            };
            if form.fields.iter().any(is_relative) {
                let (here, distance) =
                    (builder.here(), Value { addend: value.addend.wrapping_sub(assumed), ..*value });
                *value = builder.combine(Operator::Add, here, distance).map_err(Fault::new)?;
            }
        }
        Ok(())
    }

    fn defer(&mut self, candidates: Vec<Candidate<'a>>) {
        let target = candidates[0].operands.iter().copied().find(|value| value.plus.is_some());
        let may_relax = self.prepare_relaxation(candidates.iter());
        let setup = self.parser.setup();
        let may_shrink = setup.dialect.shrinks_branches && setup.stated.is_some();
        let branch = if may_shrink { Branch::new(&candidates) } else { None };
        let kind =
            FragmentKind::Instruction { index: self.choices.len() as u32, is_branch: branch.is_some() };
        self.choices.push(Choice { forms: branch.map_or(Forms::Any(candidates), Forms::Branch), may_relax });
        self.parser.builder().add_fragment(kind, target.unwrap_or_default());
    }

    /// Reads the operands as one form takes them.
    fn candidate(
        &mut self,
        found: &Match,
        operands: Cursor,
        read: &mut PlacedValues,
    ) -> Parsed<Candidate<'a>> {
        let form = &self.table.forms.all()[found.form];
        if self.table.syntax.here_is_next {
            self.parser.here_ahead =
                (form.bytes.len() / self.parser.setup().target.code_space().unit_bytes() as usize) as u8;
        }
        let mut values = SmallVec::<[Value; 3]>::new();
        for (capture, (_, kind)) in found.captures.iter().zip(&form.operands) {
            values.push(match (capture, text_of(capture, &operands)) {
                (Capture::Name(number), _) => Value::number((*number).into()),
                (_, Some(text)) if *kind == OperandKind::Double => {
                    self.double_or_label(operands.within(text))?
                }
                (_, Some(text)) if *kind != OperandKind::Postfix => self.value_once(text, operands, read)?,
                _ => Value::default(),
            });
        }
        if let Some(assumed) = self.assumed_address() {
            self.keep_distances(form, &mut values, assumed)?;
        }
        let mut addresses = Vec::new();
        for field in &form.fields {
            match &field.source {
                Source::Here => {
                    let here =
                        self.assumed_address().map_or_else(|| self.parser.builder().here(), Value::number);
                    addresses.push((&field.source, here));
                }
                Source::Symbol(name) => {
                    let builder = self.parser.builder();
                    let id = builder.symbol(name.as_bytes(), operands.at);
                    builder.unit.symbols[id].is_external = true;
                    addresses.push((&field.source, builder.symbol_value(name.as_bytes(), operands.at)?));
                }
                Source::Operand(_) | Source::Computed(_) => {}
            }
        }
        Ok(Candidate { form, operands: values, addresses })
    }

    fn value_once(&mut self, text: Range<usize>, operands: Cursor, read: &mut PlacedValues) -> Parsed<Value> {
        if let Some(&(_, value)) = read.iter().find(|(known, _)| *known == text) {
            return Ok(value);
        }
        let mut value = self.operand_value(operands.within(text.clone()))?;
        if let (Some(bits), Some(number)) = (self.table.syntax.wrap_bits, value.constant())
            && number >> (bits - 1) == 1
        {
            value.addend = number | -1 << bits;
            self.has_wrapped = true;
        }
        read.push((text, value));
        Ok(value)
    }

    pub(super) fn operand_value(&mut self, mut text: Cursor) -> Parsed<Value> {
        let word = text.rest();
        if self.table.syntax.names_are_words
            && !word.iter().any(u8::is_ascii_whitespace)
            && !word.iter().all(u8::is_ascii_digit)
        {
            return self.parser.builder().symbol_value(word, text.at);
        }
        let value = self.parser.expression(&mut text)?;
        if text.at_end() { Ok(value) } else { Err(text.expected("the end of the operand")) }
    }

    fn append(&mut self, candidate: &Candidate, found: &Match, operands: Cursor) -> Parsed<()> {
        let form = candidate.form;
        let mut bytes = SmallVec::<[u8; 16]>::from_slice(&form.bytes);
        let mut may_relax = None;
        for field in &form.fields {
            let value = candidate.value_so_far(field).map_err(|error| Fault::new(error.to_string()))?;
            match (value, value.and_then(|value| known_number(value, field))) {
                (_, Some(number)) => {
                    field
                        .recipe
                        .apply(&mut bytes, number, 0)
                        .map_err(|error| Fault::new(error.to_string()))?;
                }
                (Some(value), None) if form.splices.is_empty() => {
                    let may_relax =
                        *may_relax.get_or_insert_with(|| self.prepare_relaxation([candidate].into_iter()));
                    let traits = BitTraits {
                        is_double: candidate.is_double(field),
                        may_relax,
                        is_in_pair: form.has_pair(),
                    };
                    let builder = self.parser.builder();
                    let (start, recipe) = (builder.bytes().len(), builder.unit.recipes.intern(&field.recipe));
                    builder.add_fixup(start, value, Field::Bits { recipe, traits });
                }
                _ => return Err(Fault::new("a run-time operand cannot go with an address")),
            }
        }
        let mut appended = 0;
        for splice in &form.splices {
            self.parser.sink.bytes().extend_from_slice(&bytes[appended..splice.byte]);
            appended = splice.byte;
            if let Some(text) = text_of(&found.captures[splice.operand], &operands) {
                self.postfix_expression(operands.within(text))?;
            }
        }
        self.parser.sink.bytes().extend_from_slice(&bytes[appended..]);
        Ok(())
    }
}
