//! Arithmetic on values that hold symbols, folded as far as what has been read allows.

use super::Builder;
use crate::limits;
use crate::unit::{Definition, Equate, Operation, Operator, SymbolId, Value, cancel};

/// Bounds the work on symbols that each use the one before twice.
const MAX_VISITS: u32 = 10_000;

impl Builder<'_> {
    pub(crate) fn combine(
        &mut self,
        operator: Operator,
        left: Value,
        right: Value,
    ) -> Result<Value, &'static str> {
        // Whether a value is a number decides an instruction's size, so this must fold no more than GNU as does.
        let is_eager = self.setup.dialect.folds_equates_on_use;
        let is_distance = operator == Operator::Subtract && left.minus.is_none() && right.minus.is_none();
        let add = |right: Value| {
            if is_eager || is_distance { self.sum(left, right) } else { plain_sum(left, right) }
        };
        let sum = match operator {
            Operator::Add => add(right),
            Operator::Subtract => add(right.negated()),
            _ => None,
        };
        if let Some(sum) = sum {
            return Ok(sum);
        }
        if is_eager
            && operator.is_comparison()
            && let Some(difference) = self.sum(left, right.negated()).and_then(Value::constant)
        {
            return operator.apply(difference, 0).map(Value::number);
        }
        match (self.known_now(left), self.known_now(right)) {
            (Some(a), Some(b)) => operator.apply(a, b).map(Value::number),
            _ => Ok(self.unit.symbols.defer(Operation { operator, left, right })),
        }
    }

    /// The sum, if it takes no more than one symbol of each sign.
    #[inline]
    fn sum(&self, left: Value, right: Value) -> Option<Value> {
        let (plus, minus, distance) =
            cancel([left.plus, right.plus], [left.minus, right.minus], |to, from| {
                self.known_distance(to, from)
            })?;
        Some(Value { plus, minus, addend: left.addend.wrapping_add(right.addend).wrapping_add(distance) })
    }

    /// `to - from`, if nothing of unknown size lies between them.
    fn known_distance(&self, to: SymbolId, from: SymbolId) -> Option<i64> {
        if to == from {
            return Some(0);
        }
        let (symbols, sections) = (&self.unit.symbols, &self.unit.sections);
        let is_placed = |id: SymbolId| {
            self.setup.dialect.folds_equates_on_use
                || !matches!(
                    symbols[id].definition,
                    Definition::Expression(_, Equate::Forward | Equate::Formula)
                )
        };
        if !is_placed(to) || !is_placed(from) || symbols[to].is_ifunc() {
            return None;
        }
        let ((to, past_to), (from, past_from)) = (symbols.position(to)?, symbols.position(from)?);
        let may_move = self.setup.table.syntax.last_label_wins;
        if (to.subsection, to.fragments) != (from.subsection, from.fragments) || may_move {
            return None;
        }
        if to.offset.min(from.offset) < sections[to.subsection].firm_from {
            return None;
        }
        let section = &sections[sections.section_of(to)];
        let distance = section.units(to.offset) - section.units(from.offset);
        Some(distance.wrapping_add(past_to).wrapping_sub(past_from))
    }

    /// The value as a number, if no layout is needed to tell.
    #[inline]
    pub(crate) fn known_now(&self, value: Value) -> Option<i64> {
        let Value { plus: Some(symbol), minus: None, addend } = value else { return value.constant() };
        let (position, past) = self.unit.symbols.position(symbol)?;
        let section = &self.unit.sections[self.unit.sections.section_of(position)];
        if position.fragments != 0 || section.subsections.len() != 1 {
            return None;
        }
        Some((section.address? + section.units(position.offset)).wrapping_add(past).wrapping_add(addend))
    }

    /// The value as a number, if it is one once the definitions read so far are put in.
    pub(crate) fn number_by_now(&self, value: Value) -> Option<i64> {
        self.simplified(value)?.constant()
    }

    /// The value with all definitions so far put in, unless some operation in it still has to wait.
    pub(crate) fn simplified(&self, value: Value) -> Option<Value> {
        Simplifier { builder: self, depth: 0, visits: 0 }.value(value)
    }
}

/// The sum, if it takes no more than one symbol of each sign with nothing cancelled.
fn plain_sum(left: Value, right: Value) -> Option<Value> {
    let (plus, minus, _) = cancel([left.plus, right.plus], [left.minus, right.minus], |_, _| None)?;
    Some(Value { plus, minus, addend: left.addend.wrapping_add(right.addend) })
}

/// One walk through the definitions that a value depends on.
struct Simplifier<'s> {
    builder: &'s Builder<'s>,
    depth: u32,
    visits: u32,
}

impl Simplifier<'_> {
    fn value(&mut self, value: Value) -> Option<Value> {
        let mut term = |id: Option<SymbolId>| id.map_or(Some(Value::default()), |id| self.symbol(id));
        let (plus, minus) = (term(value.plus)?, term(value.minus)?);
        Some(self.builder.sum(plus, minus.negated())?.offset(value.addend))
    }

    fn symbol(&mut self, id: SymbolId) -> Option<Value> {
        self.visits += 1;
        if self.depth == limits::EXPRESSION_DEPTH || self.visits > MAX_VISITS {
            return None;
        }
        let symbols = &self.builder.unit.symbols;
        self.depth += 1;
        let value = match symbols[id].definition {
            Definition::Constant(number) => Value::number(number),
            Definition::Expression(value, _) => self.value(value)?,
            Definition::Operation(index) => self.operation(symbols.operations[index as usize])?,
            _ => Value::symbol(id),
        };
        self.depth -= 1;
        Some(value)
    }

    fn operation(&mut self, Operation { operator, left, right }: Operation) -> Option<Value> {
        let (builder, left, right) = (self.builder, self.value(left)?, self.value(right)?);
        let (a, b) = match (operator, builder.known_now(left), builder.known_now(right)) {
            (Operator::Add, ..) => return builder.sum(left, right),
            (Operator::Subtract, ..) => return builder.sum(left, right.negated()),
            (_, Some(a), Some(b)) => (a, b),
            _ if !operator.is_comparison() => return None,
            _ => match builder.sum(left, right.negated()).and_then(Value::constant) {
                Some(difference) => (difference, 0),
                None if matches!(operator, Operator::Equal | Operator::NotEqual)
                    && self.are_apart(left, right) =>
                {
                    (1, 0)
                }
                None => return None,
            },
        };
        operator.apply(a, b).ok().map(Value::number)
    }

    /// Whether two values count as different because they are not in the same section.
    fn are_apart(&self, left: Value, right: Value) -> bool {
        let unit = &self.builder.unit;
        let section = |value: Value| Some(unit.sections.section_of(unit.symbols.position(value.plus?)?.0));
        self.builder.setup.dialect.compares_undefined_symbols
            && left.minus.is_none()
            && right.minus.is_none()
            && (section(left).is_none() || section(left) != section(right))
    }
}
