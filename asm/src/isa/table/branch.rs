//! A branch that has forms of several lengths, laid out as GNU as lays out those of RISC-V.
//!
//! A branch may be in reach when it is short and out of reach when it is long, and then both layouts are right. GNU
//! as starts most branches long and lets them shrink, so it gives another one than growing does. To give its bytes,
//! this makes the same first guess and the same passes.

use s1_targets::engine::{Form, Source};
use smallvec::SmallVec;

use super::candidate::Candidate;
use crate::evaluate::Evaluator;
use crate::isa::{Pass, Relaxation};
use crate::unit::{Binding, Value};

/// Past so many bytes every first guess is the longest form, and the order of the passes no longer matters.
const GUESSED_BYTES: u64 = 8192;
/// A branch that has changed so often only grows from then on, so that the layout ends.
const MAX_CHANGES: u8 = 100;

pub(super) struct Branch<'a> {
    /// The shortest first, each with the least and the greatest distance that it reaches.
    forms: SmallVec<[(&'a Form, i32, i32); 4]>,
    operands: SmallVec<[Value; 3]>,
}

impl<'a> Branch<'a> {
    /// `None` unless the candidates differ only in how far they reach one target.
    pub(super) fn new(candidates: &[Candidate<'a>]) -> Option<Branch<'a>> {
        let operands = &candidates[0].operands;
        let mut unknowns = operands.iter().enumerate().filter(|(_, value)| value.constant().is_none());
        let (Some((target, Value { minus: None, .. })), None) = (unknowns.next(), unknowns.next()) else {
            return None;
        };
        let reach = |candidate: &Candidate<'a>| {
            let mut fields = candidate.form.fields.iter().filter(|field| field.source.uses(target));
            let (Some(field), None) = (fields.next(), fields.next()) else { return None };
            let (min, max) = field.recipe.reach().filter(|_| field.source == Source::Operand(target))?;
            let is_alike = candidate.operands == *operands && candidate.addresses.is_empty();
            is_alike.then_some((candidate.form, min.try_into().ok()?, max.try_into().ok()?))
        };
        Some(Branch {
            forms: candidates.iter().map(reach).collect::<Option<_>>()?,
            operands: operands.clone(),
        })
    }

    pub(super) fn chosen(&self, state: &Relaxation) -> Candidate<'a> {
        let (form, ..) = self.forms[usize::from(state.form)];
        Candidate { form, operands: self.operands.clone(), addresses: Vec::new() }
    }

    pub(super) fn relax(
        &self,
        target: Value,
        state: &mut Relaxation,
        pass: &Pass,
        evaluator: &Evaluator,
    ) -> u64 {
        if pass.may_grow || state.changes == 0 {
            let distance = distance(target, pass, evaluator, state.changes == 0);
            let reaches = |&(_, min, max): &(_, i32, i32)| {
                distance.is_some_and(|it| (min.into()..=max.into()).contains(&it))
            };
            let wanted = self.forms.iter().position(reaches).unwrap_or(self.forms.len() - 1) as u16;
            if state.changes == 0 || wanted > state.form || wanted < state.form && state.changes < MAX_CHANGES
            {
                state.form = wanted;
                state.changes = state.changes.saturating_add(1);
            }
            state.is_final = distance.is_none();
        }
        self.forms[usize::from(state.form)].0.bytes.len() as u64
    }
}

/// How far the target seems to be; `None` if only the linker knows.
fn distance(target: Value, pass: &Pass, evaluator: &Evaluator, is_first_guess: bool) -> Option<i64> {
    let (symbols, sections) = (&evaluator.unit.symbols, &evaluator.unit.sections);
    let symbol = target.plus?;
    let (position, past) = symbols.position(symbol)?;
    if sections.section_of(position) != pass.section || symbols[symbol].binding == Binding::Weak {
        return None;
    }
    let mut address = evaluator.addresses.byte_offset(position) as i64;
    let is_ahead = pass.is_before(position, sections);
    if is_ahead && is_first_guess {
        // All that is known is how far the target is past the fragment before it.
        let before = sections[position.subsection].fragments[..position.fragments as usize].last();
        address = (position.offset - before.map_or(0, |fragment| fragment.offset)) as i64;
    } else if is_ahead && pass.offset > GUESSED_BYTES {
        // GNU as leaves this out, and so needs a pass for every few hundred branches.
        address = address.wrapping_add(pass.stretch);
    }
    Some(address.wrapping_add(past).wrapping_add(target.addend).wrapping_sub(pass.offset as i64))
}
