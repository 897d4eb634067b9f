//! Finds the values that no relocation can give, such as the sum of two imports.
//!
//! Sources for ca65 count on a linker that works out any expression. So the symbol for such a value is taken as one
//! that another file defines, and the object carries a formula for it, which `emit::formulas` writes.

use crate::evaluate::{Addresses, Evaluated, EvaluationError, Resolved};
use crate::setup::Setup;
use crate::unit::{Definition, Equate, Unit, Value};

/// Whether a value needs a formula depends on no size, so this comes before the layout.
pub(crate) fn leave_to_linker(setup: &Setup, unit: &mut Unit) {
    unit.takes_formulas = true;
    name_differences(unit);
    let addresses = Addresses::new(unit);
    for id in unit.symbols.ids() {
        let symbol = &unit.symbols[id];
        let is_derived = matches!(symbol.definition, Definition::Expression(..) | Definition::Operation(_));
        if is_derived && unit.symbols.position(id).is_none() {
            let value = setup.evaluator(unit, &addresses).evaluate(Value::symbol(id));
            unit.symbols[id].has_formula = needs_formula(&value, symbol.is_global());
        }
    }
}

/// Only a symbol can have a formula.
fn name_differences(Unit { sections, symbols, .. }: &mut Unit) {
    for fixup in sections.fixups_mut() {
        if fixup.value.plus.is_some() && fixup.value.minus.is_some() {
            fixup.value =
                Value::symbol(symbols.unnamed(Definition::Expression(fixup.value, Equate::Formula)));
        }
    }
}

fn needs_formula(value: &Evaluated<Resolved>, is_exported: bool) -> bool {
    match value {
        Ok(value) if is_exported => value.constant().is_none() && value.address().is_none(),
        Ok(value) => value.plus.is_some() && value.minus.is_some(),
        Err(error) => *error == EvaluationError::Unlinkable,
    }
}
