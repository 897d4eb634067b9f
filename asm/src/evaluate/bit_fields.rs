//! Values for the fields that recipes fill. A recipe's relocation has one symbol, and can subtract only the
//! address of its own instruction, so a difference of two addresses has to be restated in those terms.

use std::borrow::Cow;

use s1_targets::Recipe;
use s1_targets::engine::{Step, is_relative, needs_address};

use super::{Evaluated, EvaluationError, Evaluator, Resolved, SymbolAddress};
use crate::unit::{Binding, Definition, SectionId, Value};

/// `base + addend`, to be taken through `steps` and then through the field's own.
pub(crate) struct BitFieldValue {
    pub(crate) base: Option<SymbolAddress>,
    pub(crate) addend: i64,
    pub(crate) steps: Vec<Step>,
    /// The instruction's section, and how many units into it the instruction starts.
    section: SectionId,
    here: i64,
}

impl BitFieldValue {
    /// Evaluates for an instruction `here` units into `section`.
    pub(crate) fn new(
        evaluator: &Evaluator,
        value: Value,
        is_double: bool,
        (section, here): (SectionId, i64),
    ) -> Evaluated<BitFieldValue> {
        let mut resolved = evaluator.evaluate(value).map_err(EvaluationError::with_advice)?;
        let is_label = |id| matches!(evaluator.unit.symbols[id].definition, Definition::Label(_));
        if is_double
            && resolved.plus.is_none()
            && resolved.minus.is_none()
            && !value.plus.is_some_and(is_label)
        {
            resolved.addend = (resolved.addend as f64).to_bits() as i64;
        }
        BitFieldValue::of(resolved, (section, here))
    }

    pub(crate) fn of(resolved: Resolved, (section, here): (SectionId, i64)) -> Evaluated<BitFieldValue> {
        let Resolved { plus: base, minus, addend, steps } = resolved;
        let mut result = BitFieldValue { base, addend, steps, section, here };
        match minus {
            None => {}
            // The distance from a place in this section is the distance from here, and a bit more.
            Some(SymbolAddress { home: Some((home, offset)), .. }) if home == section => {
                result.addend = result.addend.wrapping_add(here.wrapping_sub(offset));
                result.steps.insert(0, Step::SubtractHere);
            }
            Some(subtracted) if result.base.is_none() => {
                result.base = Some(subtracted);
                result.addend = result.addend.wrapping_neg();
                result.steps.insert(0, Step::Negate);
            }
            Some(_) => {
                return Err("only the linker knows these two addresses, and it cannot subtract them".into());
            }
        }
        Ok(result)
    }

    /// Its own steps, and then those of the field.
    pub(crate) fn recipe<'r>(&self, field: &'r Recipe) -> Cow<'r, Recipe> {
        if self.steps.is_empty() { Cow::Borrowed(field) } else { Cow::Owned(field.after(&self.steps)) }
    }

    /// The value and the instruction's address on one scale, if `steps` need no more than this file knows.
    pub(crate) fn known_with_address(&self, evaluator: &Evaluator, steps: &[Step]) -> Option<(i64, i64)> {
        match (self.base, evaluator.unit.sections[self.section].address) {
            (None, Some(start)) => Some((self.addend, start.wrapping_add(self.here))),
            (None, None) => (!needs_address(steps)).then_some((self.addend, 0)),
            (Some(SymbolAddress { symbol, home }), _) => {
                let (section, offset) = home?;
                let is_known = section == self.section
                    && is_relative(steps)
                    && evaluator.unit.symbols[symbol].binding != Binding::Weak;
                is_known.then_some((offset.wrapping_add(self.addend), self.here))
            }
        }
    }
}
