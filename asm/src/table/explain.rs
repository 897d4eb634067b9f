//! The errors for an instruction that fits no form.

use std::ops::Range;

use s1_targets::engine::{Capture, Match, OperandKind, Source, run_steps};

use super::candidate::Refusal;
use super::instruction::text_of;
use crate::assembler::Assembler;
use crate::read::{Cursor, Fault, lossy};

/// The most names that an error lists.
const MAX_NAMES_SHOWN: usize = 16;

impl Assembler<'_> {
    /// The error for a field that its value does not fit, at the operand if there is one to blame.
    pub(super) fn misfit(
        &self,
        found: &Match,
        refusal: Refusal,
        operands: Cursor,
        whole: Range<usize>,
    ) -> Fault {
        let (field, problem) = match refusal {
            Refusal::Field(field, misfit) => (field, misfit.to_string()),
            Refusal::Computation(problem) => return Fault::at(whole, problem),
        };
        let Source::Operand(index) = field.source else { return Fault::at(whole, problem) };
        let form = self.form(found.form);
        if let (OperandKind::Name(set), &Capture::Name(number)) =
            (form.operands[index].1, &found.captures[index])
            && let set = self.table.machine.name_set(set)
            && let Some(name) = set.name_of(number.into()).filter(|_| !set.is_list)
        {
            let fits = |number: &i64| run_steps(field.recipe.steps(), *number, 0).is_ok();
            let mut names: Vec<&str> =
                (0..set.count().into()).filter(fits).filter_map(|number| set.name_of(number)).collect();
            if names.len() > MAX_NAMES_SHOWN {
                names.splice(MAX_NAMES_SHOWN.., ["..."]);
            }
            let fault = Fault::at(whole, format!("`{}` cannot take `{name}` there", form.outline()));
            return fault.map(|error| error.note(format!("it takes {}", names.join(", "))));
        }
        Fault::at(text_of(&found.captures[index], &operands).unwrap_or(whole), problem)
    }

    pub(super) fn with_forms(&self, fault: Fault, mnemonic: &[u8]) -> Fault {
        fault.map(|error| error.note(self.table.forms.outlines(mnemonic)))
    }
}

pub(super) fn no_form(mnemonic: &[u8], operands: &[u8], blamed: Range<usize>) -> Fault {
    match operands {
        [] => Fault::at(blamed, format!("`{}` needs an operand", lossy(mnemonic))),
        _ if mnemonic.is_empty() => Fault::at(blamed, format!("`{}` is not an instruction", lossy(operands))),
        _ => Fault::at(blamed, format!("no form of `{}` takes `{}`", lossy(mnemonic), lossy(operands))),
    }
}
