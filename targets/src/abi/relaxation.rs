//! The rules by which the linker replaces code with shorter or quicker code, once it knows the addresses.

use crate::extension::{ExtensionSet, Requirement};
use crate::form::{Field, Form};
use crate::formula::Source;
use crate::machine::Machine;
use crate::read_back::decode_as;
use crate::recipe::{Step, Term, run_steps};

#[derive(Debug, Default)]
#[doc(hidden)]
pub struct Relaxation {
    /// Those that leave the least code first, and then in the table's order.
    pub rules: Vec<Rule>,
    /// What has to be on where the assembler prepares code for these rules.
    pub requirement: Requirement,
    /// Whether the linker applies them without `--relax`.
    pub is_default: bool,
    /// Other linkers move labels but not addends, so a relocation has to name its label and not the section.
    pub keeps_labels: bool,
    /// The sections whose code keeps its size, and those that make a whole object keep it.
    pub exempt_sections: Vec<String>,
    pub vetoing_sections: Vec<String>,
    /// The symbol that `gp_offset` counts from.
    pub global_pointer: Option<String>,
}

#[derive(Debug)]
#[doc(hidden)]
pub struct Rule {
    /// The types of relocation at which it applies.
    pub types: Vec<u32>,
    /// It applies only once every relocation of these types that has the same symbol is rewritten.
    pub after: Vec<u32>,
    pub(crate) old: Form,
    /// Its operands are those of `old`, then the relocation's value.
    pub(crate) new: Form,
}

impl Rule {
    pub fn old_size(&self) -> usize {
        self.old.bytes.len()
    }

    pub fn new_size(&self) -> usize {
        self.new.bytes.len()
    }

    fn takes_value(&self, field: &Field) -> bool {
        field.source == Source::Operand(self.old.operands.len())
    }

    /// The new code with all but the value in it, if `code` starts with the old.
    pub fn rewritten(&self, machine: &Machine, active: ExtensionSet, code: &[u8]) -> Option<Vec<u8>> {
        if !self.new.requirement.is_met_by(active) {
            return None;
        }
        let operands = decode_as(&self.old, machine, code, 0)?.operands;
        let mut bytes = self.new.bytes.clone();
        for field in self.new.fields.iter().filter(|field| !self.takes_value(field)) {
            let value = match &field.source {
                Source::Operand(index) => operands[*index],
                Source::Computed(computation) => computation.value(&|index| operands.get(index).copied())?,
                Source::Here | Source::Symbol(_) => return None,
            };
            field.recipe.apply(&mut bytes, value, 0).ok()?;
        }
        Some(bytes)
    }

    /// Whether the new code can be at `here`. `value` gives the address, or some other term, of the target.
    pub fn fits(&self, value: impl Fn(Option<Term>) -> Option<i64>, here: i64) -> bool {
        self.new.fields.iter().filter(|field| self.takes_value(field)).all(|field| {
            let (term, steps) = Step::split_term(&field.recipe.steps);
            value(term).is_some_and(|value| run_steps(steps, value, here).is_ok())
        })
    }

    /// Puts the value into code that [`rewritten`](Self::rewritten) gave; `None` if it does not fit.
    pub fn finish(
        &self,
        code: &mut [u8],
        value: impl Fn(Option<Term>) -> Option<i64>,
        here: i64,
    ) -> Option<()> {
        for field in self.new.fields.iter().filter(|field| self.takes_value(field)) {
            let (term, steps) = Step::split_term(&field.recipe.steps);
            field.recipe.store(code, run_steps(steps, value(term)?, here).ok()?).ok()?;
        }
        Some(())
    }
}
