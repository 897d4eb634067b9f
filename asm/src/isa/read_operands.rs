//! The operands of an instruction whose expressions a dialect has read itself.

use std::ops::Range;

use smallvec::SmallVec;

use crate::unit::Value;

/// Stands in the text for a value that is no number yet.
const PLACEHOLDER: &str = "address";

/// Values, each by its place in the operands' text.
pub(crate) type PlacedValues = SmallVec<[(Range<usize>, Value); 3]>;

#[derive(Default)]
pub(crate) struct ReadOperands {
    /// What the table's patterns are matched against.
    pub(crate) text: String,
    pub(crate) values: PlacedValues,
    /// Which of the forms that may fit to take, if that is not left to the layout.
    pub(crate) wish: Option<Wish>,
    /// The first operand is an address with its bank.
    pub(crate) is_far: bool,
    /// The address that the instruction is assembled for, if that is not where it lies.
    pub(crate) assumed_address: Option<i64>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wish {
    Shortest,
    Longest,
}

impl ReadOperands {
    pub(crate) fn push(&mut self, value: Value) {
        let start = self.text.len();
        // A pattern may hold a number, as `im 1` does.
        match value.constant() {
            Some(number) => self.text += &number.to_string(),
            None => self.text += PLACEHOLDER,
        }
        self.values.push((start..self.text.len(), value));
    }

    pub(crate) fn put_first(&mut self, text: &str) {
        self.text.insert_str(0, text);
        for (place, _) in &mut self.values {
            *place = place.start + text.len()..place.end + text.len();
        }
    }

    /// Appends a closing bracket. To a form without brackets, they only group the value between them.
    pub(crate) fn close(&mut self, bracket: &str, opened_at: usize) {
        let inside = opened_at + 1..self.text.len();
        self.text += bracket;
        if let Some(&(_, value)) = self.values.iter().find(|(place, _)| *place == inside) {
            self.values.push((opened_at..self.text.len(), value));
        }
    }
}
