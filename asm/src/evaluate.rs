//! Works out a value against the layout: to a number, or to what the linker has to add.

use s1_targets::engine::{Step, needs_address, run_steps};

use crate::assembler::Assembler;
use crate::limits;
use crate::sections::{Position, SectionId};
use crate::symbols::{Definition, SymbolId};
use crate::value::{Operation, Operator, Value};

/// Bounds the work on symbols that each use the one before twice.
const MAX_VISITS: u32 = 100_000;

/// An address that only the linker knows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Base {
    pub(crate) symbol: SymbolId,
    /// Its section and offset, if it is defined here.
    pub(crate) home: Option<(SectionId, i64)>,
}

/// `plus - minus + addend`, then taken through `steps`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Resolved {
    pub(crate) plus: Option<Base>,
    pub(crate) minus: Option<Base>,
    pub(crate) addend: i64,
    pub(crate) steps: Vec<Step>,
}

pub(crate) type Evaluated<T> = Result<T, String>;

impl Resolved {
    fn number(addend: i64) -> Resolved {
        Resolved { addend, ..Resolved::default() }
    }

    pub(crate) fn constant(&self) -> Option<i64> {
        (self.plus.is_none() && self.minus.is_none() && self.steps.is_empty()).then_some(self.addend)
    }

    /// The section and offset, if it is plainly an address in this file.
    pub(crate) fn address(&self) -> Option<(SectionId, i64)> {
        let (section, offset) = self.plus.filter(|_| self.minus.is_none() && self.steps.is_empty())?.home?;
        Some((section, offset.wrapping_add(self.addend)))
    }

    fn then(mut self, steps: &[Step]) -> Evaluated<Resolved> {
        match self.constant().filter(|_| !needs_address(steps)) {
            Some(number) => {
                run_steps(steps, number, 0).map(Resolved::number).map_err(|misfit| misfit.to_string())
            }
            None => {
                self.steps.extend(steps);
                Ok(self)
            }
        }
    }

    fn negated(self) -> Evaluated<Resolved> {
        match self.steps.is_empty() {
            true => Ok(Resolved {
                plus: self.minus,
                minus: self.plus,
                addend: self.addend.wrapping_neg(),
                ..self
            }),
            false => self.then(&[Step::Negate]),
        }
    }
}

/// One evaluation.
struct Evaluator<'e> {
    assembler: &'e Assembler<'e>,
    depth: u32,
    visits: u32,
}

impl Assembler<'_> {
    #[inline(always)]
    pub(crate) fn evaluate(&self, value: Value) -> Evaluated<Resolved> {
        let mut evaluator = Evaluator { assembler: self, depth: 0, visits: 0 };
        match (value.plus.and_then(|symbol| evaluator.label(symbol)), value.minus) {
            (Some(label), None) => Ok(Resolved { addend: label.addend.wrapping_add(value.addend), ..label }),
            _ => evaluator.value(value),
        }
    }

    /// A value that has to come out as a number.
    #[inline]
    pub(crate) fn evaluate_constant(&self, value: Value) -> Evaluated<i64> {
        value.constant().map_or_else(|| self.evaluate_to_number(value), Ok)
    }

    fn evaluate_to_number(&self, value: Value) -> Evaluated<i64> {
        let label = |id: SymbolId| match self.symbols[id].definition {
            Definition::Label(position) => Some(self.sections.locate(position)),
            _ => None,
        };
        // Debug information is mostly distances between two labels.
        if let (Some((section, to)), Some((other, from))) =
            (value.plus.and_then(label), value.minus.and_then(label))
            && section == other
        {
            return Ok(value.addend.wrapping_add(to.wrapping_sub(from)));
        }
        let resolved = self.evaluate(value)?;
        resolved.constant().ok_or_else(|| {
            match resolved.plus.into_iter().chain(resolved.minus).find(|base| base.home.is_none()) {
                Some(base) => format!(
                    "this has to be a number, and `{}` is not defined in this file",
                    self.symbols.display(base.symbol)
                ),
                None => "this has to be a number, and only the linker knows this address".to_owned(),
            }
        })
    }
}

impl Evaluator<'_> {
    #[inline]
    fn value(&mut self, value: Value) -> Evaluated<Resolved> {
        let mut resolved = match value.plus {
            Some(symbol) => self.symbol(symbol)?,
            None => Resolved::default(),
        };
        if let Some(symbol) = value.minus {
            resolved = add(resolved, self.symbol(symbol)?.negated()?)?;
        }
        match resolved.steps.is_empty() {
            true => resolved.addend = resolved.addend.wrapping_add(value.addend),
            false => resolved.steps.extend((value.addend != 0).then_some(Step::Add(value.addend))),
        }
        Ok(resolved)
    }

    #[inline(always)]
    fn label(&self, symbol: SymbolId) -> Option<Resolved> {
        let Definition::Label(position) = self.assembler.symbols[symbol].definition else { return None };
        let (section, offset) = self.assembler.sections.locate(position);
        Some(match self.assembler.sections[section].address {
            Some(start) => Resolved::number(start.wrapping_add(offset)),
            None => {
                Resolved { plus: Some(Base { symbol, home: Some((section, offset)) }), ..Resolved::default() }
            }
        })
    }

    #[inline]
    fn symbol(&mut self, symbol: SymbolId) -> Evaluated<Resolved> {
        match self.assembler.symbols[symbol].definition {
            Definition::Undefined | Definition::Common { .. } => {
                Ok(Resolved { plus: Some(Base { symbol, home: None }), ..Resolved::default() })
            }
            Definition::Constant(number) => Ok(Resolved::number(number)),
            Definition::View(number) => Ok(Resolved::number(number.into())),
            _ => self.label(symbol).map_or_else(|| self.derived_symbol(symbol), Ok),
        }
    }

    fn derived_symbol(&mut self, symbol: SymbolId) -> Evaluated<Resolved> {
        let symbols = &self.assembler.symbols;
        (self.depth, self.visits) = (self.depth + 1, self.visits + 1);
        if self.depth > limits::EXPRESSION_DEPTH || self.visits > MAX_VISITS {
            let limit = limits::EXPRESSION_DEPTH;
            return Err(format!(
                "this value is defined by itself, or passes the limit of {limit} levels of nesting"
            ));
        }
        let resolved = match symbols[symbol].definition {
            Definition::Operation(index) => self.operation(symbols.operations[index as usize])?,
            Definition::Expression(value) => {
                let resolved = self.value(value)?;
                // An alias has its own binding, so relocations name it and not what it stands for.
                match resolved.address().filter(|_| !symbols[symbol].is_private) {
                    Some(home) => {
                        Resolved { plus: Some(Base { symbol, home: Some(home) }), ..Resolved::default() }
                    }
                    None => resolved,
                }
            }
            _ => return Err(format!("`{}` is a register, not a value", symbols.display(symbol))),
        };
        self.depth -= 1;
        Ok(resolved)
    }

    fn operation(&mut self, Operation { operator, left, right }: Operation) -> Evaluated<Resolved> {
        if let Operator::Declared(index) = operator {
            return self.declared(index.into(), left);
        }
        let (left, right) = (self.value(left)?, self.value(right)?);
        match (operator, left.constant(), right.constant()) {
            (_, Some(a), Some(b)) => Ok(Resolved::number(operator.apply(a, b)?)),
            (Operator::Add, ..) => add(left, right),
            (Operator::Subtract, ..) => add(left, right.negated()?),
            _ if operator.is_comparison() => {
                let difference = add(left, right.negated()?)?.constant().ok_or(UNLINKABLE)?;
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
            // An address is never negative, so these are the same as a shift and a mask.
            (Operator::Divide, _, Some(by @ 1..)) if by.count_ones() == 1 && left.minus.is_none() => {
                left.then(&[Step::ShiftRight(by.trailing_zeros())])
            }
            (Operator::Remainder, _, Some(by @ 1..)) if by.count_ones() == 1 && left.minus.is_none() => {
                left.then(&[Step::And(by - 1)])
            }
            _ => Err(UNLINKABLE.to_owned()),
        }
    }

    fn declared(&mut self, index: usize, argument: Value) -> Evaluated<Resolved> {
        let operators = &self.assembler.table.syntax.operators;
        let operator = &operators[index];
        let Some(partner) = operator.partner else { return self.value(argument)?.then(&operator.steps) };
        let position: Option<Position> =
            argument.plus.and_then(|label| self.assembler.symbols.position(label)).map(|found| found.0);
        let paired = position
            .and_then(|position| self.assembler.tabled.argument_at(position, partner))
            .ok_or_else(|| {
                format!(
                    "`{}` needs the label of an instruction that uses `{}`",
                    operator.spelling, operators[partner].spelling
                )
            })?;
        add(self.value(paired)?, self.value(argument)?.negated()?)?.then(&operator.steps)
    }
}

pub(crate) const UNLINKABLE: &str =
    "only the linker knows an address in this expression, and it cannot do this arithmetic";

fn add(left: Resolved, right: Resolved) -> Evaluated<Resolved> {
    match (left.constant(), right.constant()) {
        (Some(amount), _) if !right.steps.is_empty() => return right.then(&[Step::Add(amount)]),
        (_, Some(amount)) if !left.steps.is_empty() => return left.then(&[Step::Add(amount)]),
        _ if !left.steps.is_empty() || !right.steps.is_empty() => return Err(UNLINKABLE.to_owned()),
        _ => {}
    }
    let (mut plus, mut minus) = ([left.plus, right.plus], [left.minus, right.minus]);
    let mut addend = left.addend.wrapping_add(right.addend);
    for added in &mut plus {
        for taken in &mut minus {
            let distance = added.zip(*taken).and_then(|(a, b)| match (a.home, b.home) {
                (Some((section, to)), Some((other, from))) if section == other => Some(to.wrapping_sub(from)),
                _ => (a.symbol == b.symbol).then_some(0),
            });
            if let Some(distance) = distance {
                (*added, *taken, addend) = (None, None, addend.wrapping_add(distance));
            }
        }
    }
    match (plus, minus) {
        ([Some(_), Some(_)], _) | (_, [Some(_), Some(_)]) => Err(UNLINKABLE.to_owned()),
        ([a, b], [c, d]) => Ok(Resolved { plus: a.or(b), minus: c.or(d), addend, steps: Vec::new() }),
    }
}
