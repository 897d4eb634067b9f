//! What the semantics are carried out on: a real machine, or the symbols of a recording.

use s1_targets::engine::semantics::Host;
use s1_targets::engine::{SpaceId, StackId};

use crate::abort::{Flow, refuse};
use crate::arithmetic::Operator;
use crate::ieee::Calculation;
use crate::model::Cell;
use crate::state::Notation;

pub(crate) trait Values {
    type Value: Copy;

    fn constant(&mut self, value: i64) -> Self::Value;
    fn apply(&mut self, operator: Operator, a: Self::Value, b: Self::Value) -> Self::Value;
    fn select(&mut self, condition: Self::Value, then: Self::Value, otherwise: Self::Value) -> Self::Value;
    /// The result, and the exceptions raised.
    fn calculate(&mut self, calculation: Calculation, operands: [Self::Value; 3]) -> [Self::Value; 2];

    /// Whether the value would be the same whenever this point is reached.
    fn is_known(&self, value: Self::Value) -> bool;
    /// What the value is this time.
    fn observe(&self, value: Self::Value) -> i64;
    /// Whether the value is not zero. Whatever follows may rely on the answer.
    fn decide(&mut self, condition: Self::Value) -> bool;
    /// What the value is. Whatever follows may rely on the answer.
    fn fix(&mut self, value: Self::Value) -> i64;
}

/// A domain whose values are plain numbers.
pub(crate) trait Concrete {}

impl<D: Concrete> Values for D {
    type Value = i64;

    fn constant(&mut self, value: i64) -> i64 {
        value
    }

    #[inline(always)]
    fn apply(&mut self, operator: Operator, a: i64, b: i64) -> i64 {
        operator.apply(a, b)
    }

    fn select(&mut self, condition: i64, then: i64, otherwise: i64) -> i64 {
        if condition != 0 { then } else { otherwise }
    }

    fn calculate(&mut self, calculation: Calculation, [a, b, c]: [i64; 3]) -> [i64; 2] {
        let (result, raised) = calculation.apply(a, b, c);
        [result, raised.into()]
    }

    fn is_known(&self, _: i64) -> bool {
        true
    }

    fn observe(&self, value: i64) -> i64 {
        value
    }

    fn decide(&mut self, condition: i64) -> bool {
        condition != 0
    }

    fn fix(&mut self, value: i64) -> i64 {
        value
    }
}

/// The places that hold values. What is written fits its place. A domain refuses whatever it does not provide.
pub(crate) trait Domain: Values {
    fn cell(&mut self, cell: Cell) -> Self::Value;
    fn load(&mut self, space: SpaceId, address: Self::Value, units: u32) -> Flow<Self::Value>;

    fn set_cell(&mut self, _: Cell, _: Self::Value) -> Flow<()> {
        refuse()
    }

    fn store(&mut self, _: SpaceId, _address: Self::Value, _units: u32, _: Self::Value) -> Flow<()> {
        refuse()
    }

    fn push(&mut self, _: StackId, _: Self::Value) -> Flow<()> {
        refuse()
    }

    fn pop(&mut self, _: StackId) -> Flow<Self::Value> {
        refuse()
    }

    fn put(&mut self, _: Notation, _: Self::Value) -> Flow<()> {
        refuse()
    }

    /// Input and the heap.
    fn serve(&mut self, _: Host, _arguments: &[Self::Value]) -> Flow<Self::Value> {
        refuse()
    }
}
