//! Reads the operands of one form from its bytes, by running its recipes backwards.

use crate::form::{Form, OperandKind};
use crate::formula::Source;
use crate::machine::Machine;
use crate::recipe::run_steps;

/// One instruction, read from its bytes.
#[derive(Debug)]
#[doc(hidden)]
pub struct Decoded<'t> {
    pub form: &'t Form,
    /// As a source would give them: a register's number, a branch's target, a double's bits.
    pub operands: Vec<i64>,
}

pub(crate) fn decode_as<'t>(
    form: &'t Form,
    machine: &Machine,
    bytes: &[u8],
    here: i64,
) -> Option<Decoded<'t>> {
    let bytes = bytes.get(..form.bytes.len())?;
    if bytes.iter().zip(&form.mask).zip(&form.bytes).any(|((byte, mask), fixed)| byte & mask != *fixed) {
        return None;
    }
    let mut operands = vec![None; form.operands.len()];
    for field in form.fields.iter().filter(|field| !field.recipe.is_condition()) {
        let Source::Operand(index) = field.source else { continue };
        let value = field.recipe.recover(bytes, here)?;
        if let OperandKind::Name(set) = form.operands[index].1 {
            machine.name_set(set).spell(value)?;
        }
        if *operands[index].get_or_insert(value) != value {
            return None;
        }
    }
    let operands: Vec<i64> = operands.into_iter().collect::<Option<_>>()?;
    for field in &form.fields {
        let value = match &field.source {
            // Only an alias has such a field, and nothing says that its bits are these.
            Source::Computed(_) if !field.recipe.slices.is_empty() => return None,
            Source::Computed(condition) => condition.value(&|index| Some(operands[index]))?,
            Source::Operand(index) => operands[*index],
            Source::Here | Source::Symbol(_) => here,
        };
        if field.recipe.is_condition() {
            run_steps(field.recipe.steps(), value, here).ok()?;
        }
    }
    Some(Decoded { form, operands })
}
