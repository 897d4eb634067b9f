//! An instruction that matches several forms, of which the layout takes the first that fits.

use s1_targets::engine::{Step, needs_address, run_steps};
use smallvec::SmallVec;

use super::branch::Branch;
use super::candidate::{Candidate, known_number};
use crate::evaluate::{BitFieldValue, Evaluated, Evaluator};
use crate::isa::{CodeWriter, Pass, Relaxation};
use crate::unit::{BitTraits, Value};

pub(super) struct Choice<'a> {
    pub(super) forms: Forms<'a>,
    /// Whether the linker may rewrite the instruction.
    pub(super) may_relax: bool,
}

pub(super) enum Forms<'a> {
    /// The shortest first.
    Any(Vec<Candidate<'a>>),
    Branch(Branch<'a>),
}

enum Fit {
    Yes,
    No,
    OnlyTheLinkerKnows,
}

impl Choice<'_> {
    pub(super) fn relax(
        &self,
        target: Value,
        state: &mut Relaxation,
        pass: &Pass,
        evaluator: &Evaluator,
    ) -> u64 {
        match &self.forms {
            Forms::Any(candidates) => grow(candidates, state, pass, evaluator),
            Forms::Branch(branch) => branch.relax(target, state, pass, evaluator),
        }
    }

    pub(super) fn write(
        &self,
        state: &Relaxation,
        evaluator: &Evaluator,
        out: &mut dyn CodeWriter,
    ) -> Evaluated<()> {
        let candidate = match &self.forms {
            Forms::Any(candidates) => &candidates[usize::from(state.form)],
            Forms::Branch(branch) => &branch.chosen(state),
        };
        let (form, offset) = (candidate.form, out.bytes().len());
        out.bytes().extend_from_slice(&form.bytes);
        let values = form.fields.iter().map(|field| candidate.value_of(field, evaluator));
        let values: SmallVec<[Value; 4]> = values.collect::<Evaluated<_>>()?;
        for (field, value) in form.fields.iter().zip(values) {
            match known_number(value, field) {
                Some(number) => field.recipe.apply(&mut out.bytes()[offset..], number, 0)?,
                None => {
                    // Operands that were numbers all along have been converted already.
                    let is_double = candidate.is_double(field) && value.constant().is_none();
                    out.fix_bits(
                        offset,
                        value,
                        &field.recipe,
                        BitTraits { is_double, may_relax: self.may_relax, is_in_pair: form.has_pair() },
                    )?
                }
            }
        }
        Ok(())
    }
}

fn grow(candidates: &[Candidate], state: &mut Relaxation, pass: &Pass, evaluator: &Evaluator) -> u64 {
    let size = |at: usize| candidates[at].form.bytes.len();
    let last = candidates.len() - 1;
    let has_sure_rival =
        |at: usize| candidates[at + 1..].iter().any(|rival| matches!(rival.fits_so_far(), Ok(true)));
    let mut current = usize::from(state.form);
    while pass.may_grow && current < last {
        match fit(&candidates[current], pass, evaluator) {
            Fit::Yes => break,
            Fit::OnlyTheLinkerKnows if candidates[current].needs_known_target() => current += 1,
            Fit::OnlyTheLinkerKnows if size(current) == size(last) && !has_sure_rival(current) => break,
            Fit::OnlyTheLinkerKnows
                if candidates[current + 1..].iter().all(Candidate::needs_known_target) =>
            {
                break;
            }
            Fit::No | Fit::OnlyTheLinkerKnows => current += 1,
        }
    }
    state.form = current as u16;
    state.is_final = current == last;
    size(current) as u64
}

fn fit(candidate: &Candidate, pass: &Pass, evaluator: &Evaluator) -> Fit {
    let (symbols, sections) = (&evaluator.unit.symbols, &evaluator.unit.sections);
    let mut fit = Fit::Yes;
    for field in &candidate.form.fields {
        let Ok(value) = candidate.value_of(field, evaluator) else {
            return Fit::No;
        };
        let target = value.plus.and_then(|target| symbols.position(target));
        let is_ahead = target.is_some_and(|(position, _)| {
            sections.section_of(position) == pass.section && pass.is_before(position, sections)
        });
        // What lies ahead has not moved yet, so it is measured from where this instruction was.
        let offset = if is_ahead { pass.offset.wrapping_sub(pass.stretch as u64) } else { pass.offset };
        let here = (pass.section, sections[pass.section].units(offset));
        // An error is reported when the instruction is written.
        let Ok(value) = BitFieldValue::new(evaluator, value, candidate.is_double(field), here) else {
            continue;
        };
        let steps = [&value.steps, field.recipe.steps()].concat();
        match value.known_with_address(evaluator, &steps) {
            Some((number, address)) if run_steps(&steps, number, address).is_err() => return Fit::No,
            None if !is_sure_to_fit(&value, field.recipe.steps(), evaluator) => fit = Fit::OnlyTheLinkerKnows,
            _ => {}
        }
    }
    fit
}

/// Whether every value that the linker could give fits: part of an address, or one in a short section.
fn is_sure_to_fit(value: &BitFieldValue, steps: &[Step], evaluator: &Evaluator) -> bool {
    let short_section = value.base.and_then(|base| {
        let name = evaluator.unit.sections[base.home?.0].name();
        evaluator.table.machine.short_sections.iter().find(|(short, _)| *short == name)
    });
    let extremes = match (value.steps.last(), short_section) {
        (Some(&Step::And(mask @ 0..)), _) => [0, 1 & mask, mask],
        (Some(&Step::SignExtend(bits @ ..64)), _) => [-1 << (bits - 1), -1, (1 << (bits - 1)) - 1],
        (None, Some((_, bits))) => [0, 1, (1 << bits) - 1],
        _ => return false,
    };
    !needs_address(steps) && extremes.iter().all(|&number| run_steps(steps, number, 0).is_ok())
}
