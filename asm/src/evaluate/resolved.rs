//! The result of an evaluation, and the arithmetic that a linker can finish.

use std::fmt;

use s1_targets::FieldError;
use s1_targets::engine::{Step, needs_address, run_steps};

use super::Evaluator;
use crate::limits;
use crate::unit::{Operator, SectionId, SymbolId, cancel};

#[derive(Debug, PartialEq)]
pub(crate) enum EvaluationError {
    /// No relocation can do the arithmetic that is asked of an address.
    Unlinkable,
    Other(String),
}

pub(crate) type Evaluated<T> = Result<T, EvaluationError>;

impl EvaluationError {
    pub(crate) fn too_deep() -> EvaluationError {
        let limit = limits::EXPRESSION_DEPTH;
        format!("this value is defined by itself, or passes the limit of {limit} levels of nesting").into()
    }

    /// Says what would make the arithmetic possible, in a dialect that has fixed addresses.
    pub(crate) fn with_advice(self) -> EvaluationError {
        match self {
            EvaluationError::Unlinkable => format!("{self}; after `.org`, labels are plain numbers").into(),
            other => other,
        }
    }
}

impl fmt::Display for EvaluationError {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            EvaluationError::Unlinkable => {
                "only the linker knows an address in this expression, and it cannot do this arithmetic"
            }
            EvaluationError::Other(message) => message,
        })
    }
}

impl From<String> for EvaluationError {
    fn from(message: String) -> EvaluationError {
        EvaluationError::Other(message)
    }
}

impl From<&str> for EvaluationError {
    fn from(message: &str) -> EvaluationError {
        message.to_owned().into()
    }
}

impl From<FieldError> for EvaluationError {
    fn from(error: FieldError) -> EvaluationError {
        error.to_string().into()
    }
}

/// An address that only the linker knows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SymbolAddress {
    pub(crate) symbol: SymbolId,
    /// Its section and offset, if it is defined in this file.
    pub(crate) home: Option<(SectionId, i64)>,
}

impl SymbolAddress {
    fn distance_from(self, other: SymbolAddress, evaluator: &Evaluator) -> Option<i64> {
        match (self.home, other.home) {
            (Some((section, to)), Some((other_section, from))) if section == other_section => evaluator
                .addresses
                .is_firm(section, to, from, evaluator.obstacles)
                .then(|| to.wrapping_sub(from)),
            _ => (self.symbol == other.symbol).then_some(0),
        }
    }
}

/// `plus - minus + addend`, then taken through `steps`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Resolved {
    pub(crate) plus: Option<SymbolAddress>,
    pub(crate) minus: Option<SymbolAddress>,
    pub(crate) addend: i64,
    pub(crate) steps: Vec<Step>,
}

impl Resolved {
    /// The same value with its address added and a step that negates, if it only subtracts one.
    pub(crate) fn as_negation(&self) -> Option<Resolved> {
        let plus = Some(self.minus.filter(|_| self.plus.is_none())?);
        let steps = [&[Step::Negate], &self.steps[..]].concat();
        Some(Resolved { plus, minus: None, addend: self.addend.wrapping_neg(), steps })
    }

    pub(super) fn number(addend: i64) -> Resolved {
        Resolved { addend, ..Resolved::default() }
    }

    pub(super) fn symbol(symbol: SymbolId, home: Option<(SectionId, i64)>) -> Resolved {
        Resolved { plus: Some(SymbolAddress { symbol, home }), ..Resolved::default() }
    }

    pub(crate) fn constant(&self) -> Option<i64> {
        (self.plus.is_none() && self.minus.is_none() && self.steps.is_empty()).then_some(self.addend)
    }

    /// The section and offset, if it is plainly an address in this file.
    pub(crate) fn address(&self) -> Option<(SectionId, i64)> {
        if self.minus.is_some() || !self.steps.is_empty() {
            return None;
        }
        let (section, offset) = self.plus?.home?;
        Some((section, offset.wrapping_add(self.addend)))
    }

    pub(super) fn then(mut self, steps: &[Step]) -> Evaluated<Resolved> {
        if let Some(number) = self.constant()
            && !needs_address(steps)
        {
            return Ok(Resolved::number(run_steps(steps, number, 0)?));
        }
        self.steps.extend(steps);
        Ok(self)
    }

    pub(super) fn minus(self, other: Resolved, evaluator: &Evaluator) -> Evaluated<Resolved> {
        let negated = if other.steps.is_empty() {
            Resolved { plus: other.minus, minus: other.plus, addend: other.addend.wrapping_neg(), ..other }
        } else {
            other.then(&[Step::Negate])?
        };
        self.plus(negated, evaluator)
    }

    fn plus(self, other: Resolved, evaluator: &Evaluator) -> Evaluated<Resolved> {
        if !self.steps.is_empty() || !other.steps.is_empty() {
            return match (self.constant(), other.constant()) {
                (Some(amount), _) => other.then(&[Step::Add(amount)]),
                (_, Some(amount)) => self.then(&[Step::Add(amount)]),
                _ => Err(EvaluationError::Unlinkable),
            };
        }
        let terms = cancel([self.plus, other.plus], [self.minus, other.minus], |to, from| {
            to.distance_from(from, evaluator)
        });
        let (plus, minus, distance) = terms.ok_or(EvaluationError::Unlinkable)?;
        let addend = self.addend.wrapping_add(other.addend).wrapping_add(distance);
        Ok(Resolved { plus, minus, addend, steps: Vec::new() })
    }

    pub(super) fn apply(
        self,
        operator: Operator,
        right: Resolved,
        evaluator: &Evaluator,
    ) -> Evaluated<Resolved> {
        let left = self;
        // An address is never negative, so dividing it by these is the same as shifting it.
        let is_power_of_two = |divisor: i64| divisor > 0 && divisor.count_ones() == 1 && left.minus.is_none();
        match (operator, left.constant(), right.constant()) {
            (_, Some(a), Some(b)) => Ok(Resolved::number(operator.apply(a, b)?)),
            (Operator::Add, ..) => left.plus(right, evaluator),
            (Operator::Subtract, ..) => left.minus(right, evaluator),
            _ if operator.is_comparison() => {
                let difference =
                    left.minus(right, evaluator)?.constant().ok_or(EvaluationError::Unlinkable)?;
                Ok(Resolved::number(operator.apply(difference, 0)?))
            }
            (Operator::And, _, Some(mask)) => left.then(&[Step::And(mask)]),
            (Operator::And, Some(mask), _) => right.then(&[Step::And(mask)]),
            (Operator::Xor, Some(-1), _) => right.then(&[Step::Negate, Step::Add(-1)]),
            (Operator::Xor, _, Some(bits)) => left.then(&[Step::Xor(bits)]),
            (Operator::Xor, Some(bits), _) => right.then(&[Step::Xor(bits)]),
            (Operator::Or, _, Some(bits)) => left.then(&Step::or(bits)),
            (Operator::Or, Some(bits), _) => right.then(&Step::or(bits)),
            (Operator::Multiply, _, Some(factor)) => left.then(&[Step::Multiply(factor)]),
            (Operator::Multiply, Some(factor), _) => right.then(&[Step::Multiply(factor)]),
            (Operator::ShiftLeft, _, Some(count @ 0..64)) => left.then(&[Step::Multiply(1 << count)]),
            (Operator::ShiftRight, _, Some(count @ 0..64)) => left.then(&[Step::ShiftRight(count as u32)]),
            (Operator::Divide, _, Some(divisor)) if is_power_of_two(divisor) => {
                left.then(&[Step::ShiftRight(divisor.trailing_zeros())])
            }
            (Operator::Remainder, _, Some(divisor)) if is_power_of_two(divisor) => {
                left.then(&[Step::And(divisor - 1)])
            }
            _ => Err(EvaluationError::Unlinkable),
        }
    }
}
