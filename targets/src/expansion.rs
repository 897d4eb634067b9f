//! A pseudo-instruction that is written out only once its operands are known.
//!
//! Its instructions then each choose their own form, and one of them may be the pseudo-instruction itself. That is
//! how a constant of any size is built a few bits at a time.

use crate::formula::Formula;
use crate::machine::{Machine, NameSetId};

#[derive(Clone, Debug)]
pub(crate) enum Part {
    Text(String),
    /// The name that the operand of this index has in a set.
    Name(NameSetId, usize),
    Number(Formula),
}

/// One instruction of an expansion.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct LateInstruction {
    pub mnemonic: String,
    pub(crate) operands: Vec<Part>,
}

impl LateInstruction {
    /// The text of its operands, given those of the pseudo-instruction.
    pub fn spell(&self, machine: &Machine, operands: &[i64]) -> Result<String, String> {
        let mut text = String::new();
        for part in &self.operands {
            match part {
                Part::Text(literal) => text += literal,
                Part::Name(set, index) => {
                    text += &machine.name_set(*set).spell(operands[*index]).unwrap_or_default()
                }
                Part::Number(formula) => {
                    let number =
                        formula.evaluate(&|index| Some(operands[index])).map_err(|why| why.to_string())?;
                    text += &number.to_string();
                }
            }
        }
        Ok(text)
    }
}
