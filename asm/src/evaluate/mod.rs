//! Works out values against a layout: to a number, or to what the linker has to add.

mod addresses;
mod bit_fields;
mod resolved;

use s1_targets::engine::{Step, Table, Term};

pub(crate) use addresses::{Addresses, Obstacles};
pub(crate) use bit_fields::BitFieldValue;
pub(crate) use resolved::{Evaluated, EvaluationError, Resolved, SymbolAddress};

use crate::limits;
use crate::unit::{
    Definition, Equate, Operation, Operator, Position, SectionId, SubsectionId, SymbolId, Unit, Value,
};

/// Bounds the work on symbols that each use the one before twice.
const MAX_VISITS: u32 = 100_000;

/// A unit together with a layout of it, which need not be the final one.
#[derive(Clone, Copy)]
pub(crate) struct Evaluator<'e> {
    pub(crate) table: &'e Table,
    pub(crate) unit: &'e Unit,
    pub(crate) addresses: &'e Addresses,
    pub(crate) obstacles: Obstacles,
}

impl Evaluator<'_> {
    /// An evaluator that keeps both labels of a distance across these.
    pub(crate) fn minding(self, obstacles: Obstacles) -> Self {
        Evaluator { obstacles, ..self }
    }

    /// A position's section, and how many units into it the position is.
    #[inline(always)]
    pub(crate) fn locate(&self, position: Position) -> (SectionId, i64) {
        let section = self.unit.sections.section_of(position);
        (section, self.unit.sections[section].units(self.addresses.byte_offset(position)))
    }

    /// How many bytes into its section a subsection ends.
    pub(crate) fn end_of(&self, id: SubsectionId) -> u64 {
        self.addresses.byte_offset(self.unit.sections.end_of(id))
    }

    /// In bytes.
    pub(crate) fn section_size(&self, section: SectionId) -> u64 {
        self.unit.sections[section].subsections.last().map_or(0, |&last| self.end_of(last))
    }

    #[inline(always)]
    pub(crate) fn evaluate(&self, value: Value) -> Evaluated<Resolved> {
        if let Value { plus: Some(symbol), minus: None, addend } = value
            && let Some(label) = self.label(symbol)
        {
            return Ok(Resolved { addend: label.addend.wrapping_add(addend), ..label });
        }
        Walk { evaluator: *self, depth: 0, visits: 0 }.value(value)
    }

    /// A value that has to come out as a number.
    #[inline]
    pub(crate) fn constant(&self, value: Value) -> Evaluated<i64> {
        match value.constant() {
            Some(number) => Ok(number),
            None => self.symbolic_constant(value),
        }
    }

    fn symbolic_constant(&self, value: Value) -> Evaluated<i64> {
        // Debug information is mostly distances between two labels.
        if let Some((_, distance)) = self.label_distance(value) {
            return Ok(distance);
        }
        let resolved = self.evaluate(value)?;
        if let Some(number) = resolved.constant() {
            return Ok(number);
        }
        let undefined = resolved.plus.into_iter().chain(resolved.minus).find(|base| base.home.is_none());
        Err(match undefined {
            Some(base) => {
                let name = self.unit.symbols.display(base.symbol);
                format!("this has to be a number, and `{name}` is not defined in this file").into()
            }
            None => "this has to be a number, and only the linker knows this address".into(),
        })
    }

    /// If the value is the distance between two labels of one section, that section and the number.
    #[inline]
    pub(crate) fn label_distance(&self, value: Value) -> Option<(SectionId, i64)> {
        let symbols = &self.unit.symbols;
        let (Definition::Label(to), Definition::Label(from)) =
            (symbols[value.plus?].definition, symbols[value.minus?].definition)
        else {
            return None;
        };
        let ((section, to), (other_section, from)) = (self.locate(to), self.locate(from));
        (section == other_section).then_some((section, value.addend.wrapping_add(to.wrapping_sub(from))))
    }

    #[inline(always)]
    fn label(&self, symbol: SymbolId) -> Option<Resolved> {
        let Definition::Label(position) = self.unit.symbols[symbol].definition else { return None };
        let (section, offset) = self.locate(position);
        Some(match self.unit.sections[section].address {
            Some(start) => Resolved::number(start.wrapping_add(offset)),
            None => Resolved::symbol(symbol, Some((section, offset))),
        })
    }
}

/// One walk through the definitions that a value depends on.
struct Walk<'e> {
    evaluator: Evaluator<'e>,
    depth: u32,
    visits: u32,
}

impl Walk<'_> {
    #[inline]
    fn value(&mut self, value: Value) -> Evaluated<Resolved> {
        let mut resolved = match value.plus {
            Some(symbol) => self.symbol(symbol)?,
            None => Resolved::default(),
        };
        if let Some(symbol) = value.minus {
            resolved = resolved.minus(self.symbol(symbol)?, &self.evaluator)?;
        }
        if resolved.steps.is_empty() {
            resolved.addend = resolved.addend.wrapping_add(value.addend);
        } else if value.addend != 0 {
            resolved.steps.push(Step::Add(value.addend));
        }
        Ok(resolved)
    }

    #[inline]
    fn symbol(&mut self, symbol: SymbolId) -> Evaluated<Resolved> {
        match self.evaluator.unit.symbols[symbol].definition {
            Definition::Undefined | Definition::Common { .. } => Ok(Resolved::symbol(symbol, None)),
            Definition::Constant(number) => Ok(Resolved::number(number)),
            Definition::View(view) => {
                Ok(Resolved::number(self.evaluator.addresses.views[view.index()].into()))
            }
            _ => match self.evaluator.label(symbol) {
                Some(label) => Ok(label),
                None => self.derived_symbol(symbol),
            },
        }
    }

    fn derived_symbol(&mut self, symbol: SymbolId) -> Evaluated<Resolved> {
        self.depth += 1;
        self.visits += 1;
        if self.depth > limits::EXPRESSION_DEPTH || self.visits > MAX_VISITS {
            return Err(EvaluationError::too_deep());
        }
        let symbols = &self.evaluator.unit.symbols;
        let resolved = match symbols[symbol].definition {
            _ if symbols[symbol].has_formula => Resolved::symbol(symbol, None),
            Definition::Operation(index) => self.operation(symbols.operations[index as usize])?,
            Definition::Expression(value, Equate::Formula) => self.value(value)?,
            Definition::Expression(value, _) => {
                let resolved = self.value(value)?;
                // An alias has its own binding, so relocations name it and not what it stands for.
                match resolved.address() {
                    Some(home) if !symbols[symbol].is_private => Resolved::symbol(symbol, Some(home)),
                    _ => resolved,
                }
            }
            _ => return Err(format!("`{}` is a register, not a value", symbols.display(symbol)).into()),
        };
        self.depth -= 1;
        Ok(resolved)
    }

    fn operation(&mut self, Operation { operator, left, right }: Operation) -> Evaluated<Resolved> {
        match operator {
            Operator::Declared(index) => self.declared_operator(index.into(), left),
            _ => self.value(left)?.apply(operator, self.value(right)?, &self.evaluator),
        }
    }

    fn declared_operator(&mut self, index: usize, argument: Value) -> Evaluated<Resolved> {
        let Evaluator { table, unit, .. } = self.evaluator;
        let operator = &table.syntax.operators[index];
        let Some(partner) = operator.partner else { return self.value(argument)?.then(&operator.steps) };
        // A standard relocation names the label, and the linker finds the other half there.
        if table.stated_abi.is_some()
            && let label @ Resolved { plus: Some(_), .. } = self.value(argument)?
        {
            return label.then(&[&[Step::Linker(Term::Partner)], &operator.steps[..]].concat());
        }
        let label = argument.plus.and_then(|label| unit.symbols.position(label));
        let Some(&paired) = label.and_then(|(position, _)| unit.paired_arguments.get(&(position, partner)))
        else {
            let (own, other) = (&operator.spelling, &table.syntax.operators[partner].spelling);
            return Err(format!("`{own}` needs the label of an instruction that uses `{other}`").into());
        };
        self.value(paired)?.minus(self.value(argument)?, &self.evaluator)?.then(&operator.steps)
    }
}
