//! One form that an instruction may take, and the values of its fields.

use std::cell::Cell;

use s1_targets::engine::{Field, Form, OperandKind, Source, needs_address};

use crate::evaluate::Evaluated;
use crate::value::Value;

pub(super) struct Candidate {
    pub(super) form: usize,
    pub(super) operands: Vec<Value>,
    /// The instruction's own address, and the symbols, that fields are made from.
    pub(super) addresses: Vec<(Source, Value)>,
}

impl Candidate {
    /// What the field is made from. A computation gets its operands from `number`.
    pub(super) fn value_of(
        &self,
        field: &Field,
        number: impl Fn(Value) -> Evaluated<i64>,
    ) -> Evaluated<Value> {
        Ok(match &field.source {
            Source::Operand(index) => self.operands[*index],
            Source::Computed(computation) => {
                Value::number(computation.evaluate(&|index| number(self.operands[index]))?)
            }
            other => self
                .addresses
                .iter()
                .find(|(source, _)| source == other)
                .map_or_else(Value::default, |found| found.1),
        })
    }

    /// What the field is made from; `None` for a computation that has to wait for the layout.
    pub(super) fn value_so_far(&self, field: &Field) -> Evaluated<Option<Value>> {
        let waits = Cell::new(false);
        let value = self.value_of(field, |operand| {
            waits.set(waits.get() || operand.constant().is_none());
            Ok(operand.addend)
        });
        if waits.get() { Ok(None) } else { value.map(Some) }
    }
}

pub(super) fn is_double(form: &Form, field: &Field) -> bool {
    matches!(field.source, Source::Operand(index) if form.operands[index].1 == OperandKind::Double)
}

/// The field's value, if it needs no address.
pub(super) fn known_number(value: Value, field: &Field) -> Option<i64> {
    value.constant().filter(|_| !needs_address(field.recipe.steps()))
}
