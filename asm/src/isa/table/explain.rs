//! The errors for an instruction that fits no form.

use std::ops::Range;

use s1_targets::engine::{Capture, ExtensionSet, Form, Match, OperandKind, Source, Table, run_steps};

use super::candidate::Refusal;
use crate::text::{Cursor, Fault, lossy};

/// The most names that an error lists.
const MAX_NAMES_SHOWN: usize = 16;

/// The place of a capture in the whole text.
pub(super) fn text_of(capture: &Capture, operands: &Cursor) -> Option<Range<usize>> {
    match capture {
        Capture::Name(_) => None,
        Capture::Text(range) => Some(operands.at + range.start..operands.at + range.end),
    }
}

/// The error for a field that its value does not fit, at the operand if there is one to blame.
pub(super) fn refusal(
    table: &Table,
    found: &Match,
    refusal: Refusal,
    operands: Cursor,
    whole: Range<usize>,
) -> Fault {
    let (field, problem) = match refusal {
        Refusal::Field(field, error) => (field, error.to_string()),
        Refusal::Computation(error) => return Fault::at(whole, error.to_string()),
    };
    let Source::Operand(index) = field.source else { return Fault::at(whole, problem) };
    let form = &table.forms.all()[found.form];
    if let (OperandKind::Name(set), &Capture::Name(number)) = (form.operands[index].1, &found.captures[index])
        && let set = table.machine.name_set(set)
        && !set.is_list
        && let Some(name) = set.name_of(number.into())
    {
        let fits = |number: &i64| run_steps(field.recipe.steps(), *number, 0).is_ok();
        let mut names: Vec<&str> =
            (0..set.count().into()).filter(fits).filter_map(|number| set.name_of(number)).collect();
        if names.len() > MAX_NAMES_SHOWN {
            names.truncate(MAX_NAMES_SHOWN);
            names.push("...");
        }
        let fault = Fault::at(whole, format!("`{}` cannot take `{name}` there", form.outline()));
        return fault.map(|error| error.note(format!("it takes {}", names.join(", "))));
    }
    Fault::at(text_of(&found.captures[index], &operands).unwrap_or(whole), problem)
}

pub(super) fn no_form(mnemonic: &[u8], operands: &[u8], blamed: Range<usize>) -> Fault {
    match operands {
        [] => Fault::at(blamed, format!("`{}` needs an operand", lossy(mnemonic))),
        _ if mnemonic.is_empty() => Fault::at(blamed, format!("`{}` is not an instruction", lossy(operands))),
        _ => Fault::at(blamed, format!("no form of `{}` takes `{}`", lossy(mnemonic), lossy(operands))),
    }
}

/// The error for operands that only a form with other extensions takes.
pub(super) fn needs_extension(
    table: &Table,
    form: &Form,
    active: ExtensionSet,
    blamed: Range<usize>,
) -> Fault {
    let changes = table.extensions.spell_changes(active, form.requirement);
    let message = match changes.strip_prefix('+').filter(|name| !name.contains(',')) {
        Some(name) => format!("`{}` needs the extension `{name}`", form.outline()),
        None => format!("`{}` needs other extensions", form.outline()),
    };
    Fault::at(blamed, message).help(format!("choose it with a flag, or write `.extension {changes}` above"))
}
