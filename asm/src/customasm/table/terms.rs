//! What an expression comes to while its operands are still open.

use num_bigint::BigInt;

use crate::customasm::expression::Operator;
use crate::customasm::value::{Evaluated, Integer, Value, error};

/// Text in the table language, with each operand in braces.
#[derive(Clone, PartialEq)]
pub(super) struct Formula {
    pub(super) text: String,
    /// How tightly its outermost operator binds.
    binding: u8,
}

/// A formula's bits from `low` up.
#[derive(Clone)]
pub(super) struct Run {
    pub(super) source: Source,
    pub(super) low: u64,
    pub(super) width: u64,
}

#[derive(Clone, PartialEq)]
pub(super) enum Source {
    Constant(BigInt),
    Formula(Formula),
    /// The operand of this name, which is a mode of so many bits.
    Mode(String, u64),
}

#[derive(Clone)]
pub(super) enum Condition {
    /// The formula lies between these two, or is one of them.
    Within(Formula, i64, i64),
    Other(Formula),
}

#[derive(Clone)]
pub(super) enum Term {
    Known(Value),
    /// With its size, if it has one.
    Number(Formula, Option<u64>),
    /// The most significant first.
    Bits(Vec<Run>),
    /// True if all of these are.
    Truth(Vec<Condition>),
    /// The statements of `asm` blocks.
    Code(Vec<String>),
}

pub(super) fn number_text(number: i64) -> String {
    if number < 256 { number.to_string() } else { format!("{number:#x}") }
}

impl Formula {
    pub(super) fn atom(text: impl Into<String>) -> Formula {
        Formula { text: text.into(), binding: u8::MAX }
    }

    pub(super) fn operand(name: &str) -> Formula {
        Formula::atom(format!("{{{name}}}"))
    }

    /// The names of the operands in it.
    pub(super) fn operands(&self) -> impl Iterator<Item = &str> {
        self.text.split('{').skip(1).filter_map(|rest| Some(rest.split_once('}')?.0))
    }

    /// Its name, if it is an operand and no more.
    pub(super) fn as_operand(&self) -> Option<&str> {
        self.operands().next().filter(|name| name.len() + 2 == self.text.len())
    }

    pub(super) fn is_relative(&self) -> bool {
        self.text.split(|c: char| !c.is_alphanumeric() && !"_{}".contains(c)).any(|word| word == "here")
    }

    /// The text, in brackets unless it binds at least so tightly.
    fn binding_at_least(&self, binding: u8) -> String {
        if self.binding >= binding { self.text.clone() } else { format!("({})", self.text) }
    }

    pub(super) fn as_atom(&self) -> String {
        self.binding_at_least(u8::MAX)
    }

    pub(super) fn prefixed(&self, mark: char) -> Formula {
        Formula { text: format!("{mark}{}", self.as_atom()), binding: u8::MAX - 1 }
    }

    /// The two languages spell their operators alike, and rank them alike.
    pub(super) fn combine(&self, operator: Operator, right: &Formula) -> Formula {
        let (spelling, binding) = operator.spelling();
        let text =
            format!("{} {spelling} {}", self.binding_at_least(binding), right.binding_at_least(binding + 1));
        Formula { text, binding }
    }

    pub(super) fn slice(&self, low: u64, width: u64) -> Formula {
        let bits = if width == 1 { low.to_string() } else { format!("{}:{low}", low + width - 1) };
        Formula::atom(format!("{}[{bits}]", self.as_atom()))
    }
}

impl Condition {
    pub(super) fn formula(&self) -> Formula {
        let compare = |formula: &Formula, operator, bound| {
            formula.combine(operator, &Formula::atom(number_text(bound)))
        };
        match *self {
            Condition::Other(ref formula) => formula.clone(),
            Condition::Within(ref formula, least, most) if least == most => {
                compare(formula, Operator::Equal, least)
            }
            Condition::Within(ref formula, i64::MIN, most) => compare(formula, Operator::LessOrEqual, most),
            Condition::Within(ref formula, least, i64::MAX) => {
                compare(formula, Operator::GreaterOrEqual, least)
            }
            Condition::Within(ref formula, least, most) => {
                let text = format!("within({}, {}, {})", formula.text, number_text(least), number_text(most));
                Formula::atom(text).combine(Operator::GreaterOrEqual, &Formula::atom(number_text(least)))
            }
        }
    }

    /// `formula OPERATOR bound`, if that is a range.
    pub(super) fn comparison(formula: Formula, operator: Operator, bound: i64) -> Option<Condition> {
        let (least, most) = match operator {
            Operator::Less => (i64::MIN, bound.checked_sub(1)?),
            Operator::LessOrEqual => (i64::MIN, bound),
            Operator::Greater => (bound.checked_add(1)?, i64::MAX),
            Operator::GreaterOrEqual => (bound, i64::MAX),
            _ => return None,
        };
        Some(Condition::Within(formula, least, most))
    }

    pub(super) fn all(conditions: &[Condition]) -> Formula {
        let formulas = conditions.iter().map(Condition::formula);
        formulas.reduce(|all, next| all.combine(Operator::LogicalAnd, &next)).unwrap_or(Formula::atom("1"))
    }

    pub(super) fn not_all(conditions: &[Condition]) -> Condition {
        match conditions {
            [Condition::Within(formula, i64::MIN, most @ ..i64::MAX)] => {
                Condition::Within(formula.clone(), most + 1, i64::MAX)
            }
            [Condition::Within(formula, least, i64::MAX)] if *least > i64::MIN => {
                Condition::Within(formula.clone(), i64::MIN, least - 1)
            }
            _ => Condition::Other(Condition::all(conditions).prefixed('!')),
        }
    }
}

impl Term {
    pub(super) fn constant(&self) -> Option<i64> {
        let Term::Known(Value::Integer(integer)) = self else { return None };
        i64::try_from(&integer.value).ok()
    }

    pub(super) fn formula(&self) -> Evaluated<Formula> {
        match self {
            Term::Number(formula, _) => Ok(formula.clone()),
            Term::Truth(conditions) => Ok(Condition::all(conditions)),
            Term::Known(Value::Truth(truth)) => Ok(Formula::atom(u8::from(*truth).to_string())),
            Term::Known(_) => match self.constant() {
                Some(number) => Ok(Formula::atom(number_text(number))),
                None => error("it computes with more than 64 bits"),
            },
            Term::Bits(runs) => match &runs[..] {
                [Run { source: Source::Formula(formula), low, width }] => Ok(formula.slice(*low, *width)),
                _ => error("it computes with joined bits"),
            },
            Term::Code(_) => error("it computes with the bits of an `asm` block"),
        }
    }

    pub(super) fn runs(&self) -> Evaluated<Vec<Run>> {
        let (source, width) = match self {
            Term::Bits(runs) => return Ok(runs.clone()),
            Term::Known(Value::Integer(Integer { value, size: Some(size) })) => {
                (Source::Constant(value.clone()), *size)
            }
            Term::Number(formula, Some(size)) => (Source::Formula(formula.clone()), *size),
            Term::Code(_) => return error("it joins an `asm` block with other bits"),
            _ => return error("a part of it has no definite size"),
        };
        Ok(Vec::from_iter((width > 0).then_some(Run { source, low: 0, width })))
    }

    /// So many bits from `low` up.
    pub(super) fn slice(&self, low: u64, width: u64) -> Evaluated<Term> {
        let runs = match self {
            Term::Bits(runs) => {
                let zeros = Run { source: Source::Constant(BigInt::ZERO), low: 0, width: low + width };
                cut(&[&[zeros], &runs[..]].concat(), low, width)
            }
            _ => vec![Run { source: Source::Formula(self.formula()?), low, width }],
        };
        Ok(Term::Bits(runs))
    }
}

pub(super) fn width_of(runs: &[Run]) -> u64 {
    runs.iter().map(|run| run.width).sum()
}

/// So many bits from `low` up, of the number that the runs make.
pub(super) fn cut(runs: &[Run], low: u64, width: u64) -> Vec<Run> {
    let mut end = width_of(runs);
    let overlap = |run: &Run| {
        let start = end - run.width;
        let (from, to) = (start.max(low), end.min(low + width));
        end = start;
        (from < to).then(|| Run { source: run.source.clone(), low: run.low + from - start, width: to - from })
    };
    runs.iter().filter_map(overlap).collect()
}
