//! The arithmetic of encodings, types, operators and pseudo-instructions.
//!
//! As far as possible a formula is one unknown taken through steps, which the linker can finish and the
//! decoder can undo. Anything else is a computation, which the assembler has to finish.

use std::fmt;
use std::sync::Arc;

use crate::operator::{Binary, Infix};
use crate::recipe::{CONDITION_END, FieldError, Step, is_relative, needs_address, run_steps};

/// Bounds what a few pseudo-instructions make if each uses an operand twice.
const MAX_OPERATIONS: usize = 256;

/// What a field is made from.
#[derive(Clone, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Source {
    Operand(usize),
    /// The instruction's own address, as for a label inside a pseudo-instruction.
    Here,
    /// A symbol of the program.
    Symbol(Arc<str>),
    Computed(Arc<Computation>),
}

/// Arithmetic on operands that are numbers.
#[derive(Debug, PartialEq, Eq)]
#[doc(hidden)]
pub struct Computation(Operation);

#[derive(Debug, PartialEq, Eq)]
enum Operation {
    Binary(Infix, Formula, Formula),
    /// The second if the first is true, and else the third.
    Select([Formula; 3]),
    /// Refuses the operands unless the formula, which has this text, is true.
    Require(Formula, Arc<str>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Formula {
    Constant(i64),
    Of(Source, Vec<Step>),
}

/// Gives the number of the operand of an index, if it is known.
type Operands<'a> = &'a dyn Fn(usize) -> Option<i64>;

/// Why a computation gives no value. Most are never shown, as another form takes the operands.
#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub enum Uncomputable<'c> {
    /// The operand of this index is not a known number.
    Unknown(usize),
    /// The condition with this text does not hold.
    Unmet(&'c str),
    Inexact(i64, &'static str, i64),
    Refused(FieldError),
}

impl fmt::Display for Uncomputable<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Uncomputable::Unknown(_) => write!(out, "this has to be a number"),
            Uncomputable::Unmet(text) => {
                write!(out, "these operands do not meet the table's condition `{text}`")
            }
            Uncomputable::Inexact(a, operator, b) => write!(out, "`{a} {operator} {b}` has no exact value"),
            Uncomputable::Refused(error) => error.fmt(out),
        }
    }
}

impl Source {
    /// Whether the operand of this index goes into its value.
    pub fn uses(&self, operand: usize) -> bool {
        match self {
            Source::Computed(computation) => match &computation.0 {
                Operation::Binary(_, left, right) => left.uses(operand) || right.uses(operand),
                Operation::Select(parts) => parts.iter().any(|part| part.uses(operand)),
                Operation::Require(..) => false,
            },
            other => *other == Source::Operand(operand),
        }
    }

    /// Whether it is a condition on the operand of this index.
    pub(crate) fn tests(&self, operand: usize) -> bool {
        let Source::Computed(computation) = self else { return false };
        matches!(&computation.0, Operation::Require(condition, _) if condition.uses(operand))
    }

    /// This source, with `argument` in place of each operand and of its address; `None` if a number does not fit.
    pub(crate) fn with<E>(
        &self,
        argument: &dyn Fn(&Source) -> Result<Formula, E>,
    ) -> Result<Option<Formula>, E> {
        let part = |formula: &Formula| match formula {
            Formula::Of(source, steps) => Ok(source.with(argument)?.and_then(|value| value.then(steps))),
            constant => Ok(Some(constant.clone())),
        };
        Ok(match self {
            Source::Operand(_) | Source::Here => Some(argument(self)?),
            Source::Symbol(_) => Some(Formula::of(self.clone())),
            Source::Computed(computation) => match &computation.0 {
                Operation::Binary(operator, left, right) => {
                    part(left)?.zip(part(right)?).and_then(|(left, right)| left.combine(*operator, right))
                }
                Operation::Select([condition, then, otherwise]) => match part(condition)? {
                    Some(Formula::Constant(truth)) => part(if truth != 0 { then } else { otherwise })?,
                    condition => (condition.zip(part(then)?).zip(part(otherwise)?))
                        .and_then(|((condition, then), otherwise)| condition.select(then, otherwise)),
                },
                Operation::Require(condition, text) => {
                    part(condition)?.and_then(|condition| condition.required(text.clone()))
                }
            },
        })
    }
}

impl Computation {
    /// Its value, or why these operands give none.
    pub fn evaluate(&self, operands: Operands) -> Result<i64, Uncomputable<'_>> {
        match &self.0 {
            Operation::Binary(operator, left, right) => {
                compute(*operator, left.evaluate(operands)?, right.evaluate(operands)?)
            }
            Operation::Select([condition, then, otherwise]) => {
                if condition.evaluate(operands)? != 0 { then } else { otherwise }.evaluate(operands)
            }
            Operation::Require(condition, text) => match condition.evaluate(operands)? {
                0 => Err(Uncomputable::Unmet(text)),
                _ => Ok(0),
            },
        }
    }

    pub(crate) fn value(&self, operands: Operands) -> Option<i64> {
        self.evaluate(operands).ok()
    }
}

impl Formula {
    pub(crate) fn of(source: Source) -> Formula {
        Formula::Of(source, Vec::new())
    }

    pub(crate) fn here_plus(units: i64) -> Formula {
        Formula::Of(Source::Here, vec![Step::Add(units)])
    }

    /// The formula with more steps; `None` if they refuse a value that is already known.
    pub(crate) fn then(self, more: &[Step]) -> Option<Formula> {
        let (source, mut steps) = match self {
            Formula::Constant(_) if needs_address(more) => return None,
            Formula::Constant(value) => return run_steps(more, value, 0).ok().map(Formula::Constant),
            Formula::Of(source, steps) => (source, steps),
        };
        steps.extend(more.iter().filter(|step| **step != Step::Add(0)));
        if source == Source::Here && is_relative(&steps) {
            return run_steps(&steps, 0, 0).ok().map(Formula::Constant);
        }
        Some(Formula::Of(source, steps))
    }

    /// The formula `self operator right`; `None` if it has no value, or would compute with an address.
    pub(crate) fn combine(self, operator: Infix, right: Formula) -> Option<Formula> {
        use Binary::{Add, And, Divide, Multiply, Or, ShiftLeft, ShiftRight, Subtract, Xor};
        use Formula::Constant;
        if let (Constant(a), Constant(b)) = (&self, &right) {
            return compute(operator, *a, *b).ok().map(Constant);
        }
        let Infix::Binary(binary) = operator else {
            return computed(Operation::Binary(operator, self, right));
        };
        match (self, binary, right) {
            (other, Add, Constant(amount)) | (Constant(amount), Add, other) => {
                other.then(&[Step::Add(amount)])
            }
            (other, Multiply, Constant(factor)) | (Constant(factor), Multiply, other) => {
                other.then(&[Step::Multiply(factor)])
            }
            (other, And, Constant(mask)) | (Constant(mask), And, other) => other.then(&[Step::And(mask)]),
            (other, Or, Constant(bits)) | (Constant(bits), Or, other) => other.then(&Step::or(bits)),
            (other, Xor, Constant(bits)) | (Constant(bits), Xor, other) => other.then(&[Step::Xor(bits)]),
            (left, Subtract, Constant(amount)) => left.then(&[Step::Add(amount.wrapping_neg())]),
            (Constant(amount), Subtract, right) => right.then(&[Step::Negate, Step::Add(amount)]),
            (left, Divide, Constant(divisor @ 1..)) => left.then(&[Step::Divide(divisor)]),
            (left, ShiftLeft, Constant(count @ 0..64)) => left.then(&[Step::Multiply(1 << count)]),
            (left, ShiftRight, Constant(count @ 0..64)) => left.then(&[Step::ShiftRight(count as u32)]),
            (left, Subtract, right) if let Some(steps) = right.as_page() => left.then(&steps),
            (left, Subtract, right) if let Some(units) = right.past_here() => {
                left.then(&[Step::SubtractHere, Step::Add(units.wrapping_neg())])
            }
            (left, Subtract, right) if let Some(units) = left.past_here() => {
                right.then(&[Step::SubtractHere, Step::Negate, Step::Add(units)])
            }
            (left, _, Constant(bound))
                if left.has_address()
                    && let Some(steps) = comparison(binary, bound) =>
            {
                left.then(&steps)
            }
            (left, _, right) => computed(Operation::Binary(operator, left, right)),
        }
    }

    /// `self ? then : otherwise`.
    pub(crate) fn select(self, then: Formula, otherwise: Formula) -> Option<Formula> {
        match self {
            Formula::Constant(truth) => Some(if truth != 0 { then } else { otherwise }),
            condition => computed(Operation::Select([condition, then, otherwise])),
        }
    }

    fn uses(&self, operand: usize) -> bool {
        matches!(self, Formula::Of(source, _) if source.uses(operand))
    }

    /// A formula that is zero, and refuses the operands unless this one is true.
    pub(crate) fn required(self, text: Arc<str>) -> Option<Formula> {
        match self {
            Formula::Constant(truth) => (truth != 0).then_some(Formula::Constant(0)),
            condition if condition.has_address() => {
                condition.then(&comparison(Binary::NotEqual, 0)?)?.then(&CONDITION_END)
            }
            condition => computed(Operation::Require(condition, text)),
        }
    }

    fn has_address(&self) -> bool {
        matches!(self, Formula::Of(source, steps) if *source == Source::Here || needs_address(steps))
    }

    /// How far the value is past the instruction's address, if it is that and no more.
    fn past_here(&self) -> Option<i64> {
        match self {
            Formula::Of(Source::Here, steps) if steps.iter().all(|step| matches!(step, Step::Add(_))) => {
                run_steps(steps, 0, 0).ok()
            }
            _ => None,
        }
    }

    /// The steps that subtract it, if it is like `(here + 4) & ~3`.
    fn as_page(&self) -> Option<[Step; 2]> {
        let Formula::Of(Source::Here, steps) = self else { return None };
        let (before, after) = steps.split_at(steps.iter().position(|step| matches!(step, Step::And(_)))?);
        let sum = |steps: &[Step]| Formula::Of(Source::Here, steps.to_vec()).past_here();
        let [Step::And(mask), after @ ..] = after else { return None };
        Some([Step::SubtractPage(sum(before)?, *mask), Step::Add(sum(after)?.wrapping_neg())])
    }

    /// How many operations it has; `None` if it needs an address.
    pub(crate) fn operations(&self) -> Option<usize> {
        match self {
            Formula::Constant(_) => Some(0),
            Formula::Of(_, steps) if needs_address(steps) => None,
            Formula::Of(Source::Here | Source::Symbol(_), _) => None,
            Formula::Of(Source::Operand(_), _) => Some(0),
            Formula::Of(Source::Computed(computation), _) => match &computation.0 {
                Operation::Binary(_, left, right) => Some(1 + left.operations()? + right.operations()?),
                Operation::Select(parts) => {
                    Some(1 + parts.iter().map(Formula::operations).sum::<Option<usize>>()?)
                }
                Operation::Require(condition, _) => condition.operations(),
            },
        }
    }

    pub(crate) fn evaluate(&self, operands: Operands) -> Result<i64, Uncomputable<'_>> {
        let (value, steps) = match self {
            Formula::Constant(value) => return Ok(*value),
            Formula::Of(Source::Operand(index), steps) => {
                (operands(*index).ok_or(Uncomputable::Unknown(*index))?, steps)
            }
            Formula::Of(Source::Computed(computation), steps) => (computation.evaluate(operands)?, steps),
            Formula::Of(Source::Here | Source::Symbol(_), _) => unreachable!("`computed` refuses addresses"),
        };
        run_steps(steps, value, 0).map_err(Uncomputable::Refused)
    }
}

/// Steps that give 1 or 0, so that the linker can compare an address or a distance with `bound`.
fn comparison(operator: Binary, bound: i64) -> Option<Vec<Step>> {
    let (less, less_or_equal) = (bound.checked_neg()?, !bound);
    // Each leaves the answer in the sign. Only the greatest number overflows when 1 is added.
    let mut steps = match operator {
        Binary::Less | Binary::GreaterOrEqual => vec![Step::Add(less)],
        Binary::LessOrEqual | Binary::Greater => vec![Step::Add(less_or_equal)],
        Binary::Equal | Binary::NotEqual => vec![Step::Add(less_or_equal), Step::And(i64::MAX), Step::Add(1)],
        _ => return None,
    };
    let is_negated = matches!(operator, Binary::GreaterOrEqual | Binary::Greater | Binary::NotEqual);
    steps.extend([Step::ShiftRight(63), Step::And(1), Step::Xor(is_negated.into())]);
    Some(steps)
}

fn computed(operation: Operation) -> Option<Formula> {
    let formula = Formula::of(Source::Computed(Arc::new(Computation(operation))));
    (formula.operations()? <= MAX_OPERATIONS).then_some(formula)
}

fn compute(operator: Infix, a: i64, b: i64) -> Result<i64, Uncomputable<'static>> {
    let count = u32::try_from(b).ok();
    let result = match operator {
        Infix::LogicalOr => Some((a != 0 || b != 0).into()),
        Infix::LogicalAnd => Some((a != 0 && b != 0).into()),
        Infix::Binary(binary) => match binary {
            Binary::Add => a.checked_add(b),
            Binary::Subtract => a.checked_sub(b),
            Binary::Multiply => a.checked_mul(b),
            Binary::Divide => a.checked_div(b).filter(|quotient| quotient * b == a),
            Binary::Remainder => a.checked_rem(b),
            Binary::ShiftLeft => count.and_then(|count| a.checked_shl(count)),
            Binary::ShiftRight => count.and_then(|count| a.checked_shr(count)),
            Binary::And => Some(a & b),
            Binary::Or => Some(a | b),
            Binary::Xor => Some(a ^ b),
            Binary::Equal => Some((a == b).into()),
            Binary::NotEqual => Some((a != b).into()),
            Binary::Less => Some((a < b).into()),
            Binary::LessOrEqual => Some((a <= b).into()),
            Binary::Greater => Some((a > b).into()),
            Binary::GreaterOrEqual => Some((a >= b).into()),
        },
    };
    result.ok_or_else(|| Uncomputable::Inexact(a, operator.spelling(), b))
}
