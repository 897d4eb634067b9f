//! The value of an expression, as far as it is known while reading.

use crate::symbols::SymbolId;

/// `plus - minus + addend`. Anything more involved hides behind an unnamed symbol.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Value {
    pub(crate) plus: Option<SymbolId>,
    pub(crate) minus: Option<SymbolId>,
    pub(crate) addend: i64,
}

impl Value {
    pub(crate) const fn number(addend: i64) -> Value {
        Value { plus: None, minus: None, addend }
    }

    pub(crate) fn symbol(symbol: SymbolId) -> Value {
        Value { plus: Some(symbol), minus: None, addend: 0 }
    }

    pub(crate) fn constant(self) -> Option<i64> {
        (self.plus.is_none() && self.minus.is_none()).then_some(self.addend)
    }

    pub(crate) fn offset(self, amount: i64) -> Value {
        Value { addend: self.addend.wrapping_add(amount), ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Multiply,
    Divide,
    Remainder,
    ShiftLeft,
    ShiftRight,
    Or,
    OrNot,
    Xor,
    And,
    Add,
    Subtract,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    LogicalAnd,
    LogicalOr,
    /// The table's prefix operator of this index, which has only a left operand.
    Declared(u16),
}

impl Operator {
    /// How tightly it binds. These are the levels of GNU as, not those of C.
    pub(crate) fn rank(self) -> u8 {
        use Operator::*;
        match self {
            Declared(_) => 7,
            Multiply | Divide | Remainder | ShiftLeft | ShiftRight => 6,
            Or | OrNot | Xor | And => 5,
            Add | Subtract => 4,
            Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual => 3,
            LogicalAnd => 2,
            LogicalOr => 1,
        }
    }

    pub(crate) fn is_comparison(self) -> bool {
        self.rank() == Operator::Equal.rank()
    }

    /// As in GNU as, a true comparison is -1 and the right shift is logical.
    pub(crate) fn apply(self, a: i64, b: i64) -> Result<i64, &'static str> {
        use Operator::*;
        Ok(match self {
            Divide | Remainder if b == 0 => return Err("division by zero"),
            ShiftLeft | ShiftRight if !(0..64).contains(&b) => {
                return Err("a shift count must be from 0 to 63");
            }
            Multiply => a.wrapping_mul(b),
            Divide => a.wrapping_div(b),
            Remainder => a.wrapping_rem(b),
            ShiftLeft => a << b,
            ShiftRight => (a as u64 >> b) as i64,
            Or => a | b,
            OrNot => a | !b,
            Xor => a ^ b,
            And => a & b,
            Add => a.wrapping_add(b),
            Subtract => a.wrapping_sub(b),
            Equal => -i64::from(a == b),
            NotEqual => -i64::from(a != b),
            Less => -i64::from(a < b),
            LessOrEqual => -i64::from(a <= b),
            Greater => -i64::from(a > b),
            GreaterOrEqual => -i64::from(a >= b),
            LogicalAnd => i64::from(a != 0 && b != 0),
            LogicalOr => i64::from(a != 0 || b != 0),
            Declared(_) => return Err("this operator takes one operand"),
        })
    }
}

/// An operation that has to wait for the layout, or for the linker.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Operation {
    pub(crate) operator: Operator,
    pub(crate) left: Value,
    pub(crate) right: Value,
}
