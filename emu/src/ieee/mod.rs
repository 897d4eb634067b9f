//! IEEE 754 arithmetic in integers, so that every host gives the same bits and the same exceptions.
//!
//! Where the standard leaves a choice, it is RISC-V's: a NaN result is the canonical one, tininess is judged after
//! rounding, and conversions to integers saturate.

mod format;
#[cfg(test)]
mod tests;

pub(crate) use format::{Format, Rounding};
use format::{Number, Rounder, Value, shift_right_sticky};

pub(crate) const INVALID: u8 = 16;
pub(crate) const DIVIDE_BY_ZERO: u8 = 8;
pub(crate) const OVERFLOW: u8 = 4;
pub(crate) const UNDERFLOW: u8 = 2;
pub(crate) const INEXACT: u8 = 1;

/// Sums are lined up with their highest bit here, which leaves room for a carry.
const TOP_BIT: u32 = 125;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Function {
    Add,
    Subtract,
    Multiply,
    Divide,
    SquareRoot,
    MultiplyAdd,
    ConvertFrom(Format),
    FromInteger { is_signed: bool },
    ToInteger { bits: u8, is_signed: bool },
}

/// All that is known of a calculation before its operands are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Calculation {
    pub(crate) function: Function,
    pub(crate) format: Format,
    pub(crate) rounding: Rounding,
}

impl Calculation {
    /// The result, and the exceptions that it raises.
    pub(crate) fn apply(self, a: i64, b: i64, c: i64) -> (i64, u8) {
        let mut rounder = Rounder { rounding: self.rounding, raised: 0 };
        let mut operand = |bits: i64| rounder.unpack(self.format, bits as u64);
        let exact = match self.function {
            Function::Add => add(operand(a), operand(b), self.rounding),
            Function::Subtract => add(operand(a), operand(b).negated(), self.rounding),
            Function::Multiply => multiply(operand(a), operand(b)),
            Function::MultiplyAdd => add(multiply(operand(a), operand(b)), operand(c), self.rounding),
            Function::Divide => divide(operand(a), operand(b), &mut rounder.raised),
            Function::SquareRoot => square_root(operand(a)),
            Function::ConvertFrom(format) => rounder.unpack(format, a as u64),
            Function::FromInteger { is_signed } => {
                let is_negative = is_signed && a < 0;
                let magnitude = if is_negative { a.unsigned_abs() } else { a as u64 };
                Value::Finite(Number { is_negative, significand: magnitude.into(), exponent: 0 })
            }
            Function::ToInteger { bits, is_signed } => {
                let value = operand(a);
                return (to_integer(value, bits.into(), is_signed, &mut rounder), rounder.raised);
            }
        };
        (rounder.pack(self.format, exact) as i64, rounder.raised)
    }
}

fn add(a: Value, b: Value, rounding: Rounding) -> Value {
    let (a, b) = match (a, b) {
        (Value::Finite(a), Value::Finite(b)) => (a, b),
        (Value::Invalid, _) => return Value::Invalid,
        (Value::Nan, _) | (_, Value::Nan) => return Value::Nan,
        (Value::Infinite(first), Value::Infinite(second)) if first != second => return Value::Invalid,
        (Value::Finite(_), other) | (other, _) => return other,
    };
    let is_zero_negative =
        if a.is_negative == b.is_negative { a.is_negative } else { rounding == Rounding::Down };
    let zero = Value::Finite(Number { is_negative: is_zero_negative, significand: 0, exponent: 0 });
    match (a.significand, b.significand) {
        (0, 0) => return zero,
        (_, 0) => return Value::Finite(a),
        (0, _) => return Value::Finite(b),
        _ => {}
    }
    let (a, b) = (a.with_top_bit(TOP_BIT), b.with_top_bit(TOP_BIT));
    let (large, small) =
        if (a.exponent, a.significand) >= (b.exponent, b.significand) { (a, b) } else { (b, a) };
    let aligned = shift_right_sticky(small.significand, large.exponent.abs_diff(small.exponent));
    let significand = if large.is_negative == small.is_negative {
        large.significand + aligned
    } else {
        large.significand - aligned
    };
    if significand == 0 { zero } else { Value::Finite(Number { significand, ..large }) }
}

fn multiply(a: Value, b: Value) -> Value {
    let is_negative = a.is_negative() != b.is_negative();
    match (a, b) {
        (Value::Finite(a), Value::Finite(b)) => Value::Finite(Number {
            is_negative,
            significand: a.significand * b.significand,
            exponent: a.exponent + b.exponent,
        }),
        (Value::Nan, _) | (_, Value::Nan) => Value::Nan,
        _ if a.is_zero() || b.is_zero() => Value::Invalid,
        _ => Value::Infinite(is_negative),
    }
}

fn divide(a: Value, b: Value, raised: &mut u8) -> Value {
    let is_negative = a.is_negative() != b.is_negative();
    match (a, b) {
        (Value::Nan, _) | (_, Value::Nan) => Value::Nan,
        (Value::Infinite(_), Value::Infinite(_)) => Value::Invalid,
        (Value::Infinite(_), _) => Value::Infinite(is_negative),
        _ if a.is_zero() && b.is_zero() => Value::Invalid,
        _ if b.is_zero() => {
            *raised |= DIVIDE_BY_ZERO;
            Value::Infinite(is_negative)
        }
        (Value::Finite(a), Value::Finite(b)) if a.significand != 0 => {
            // The quotient then has some bits more than a double, and a host divides 128 bits by 64 quickly.
            let (a, b) = (a.with_top_bit(TOP_BIT), b.with_top_bit(63));
            let quotient = a.significand / b.significand;
            let has_remainder = quotient * b.significand != a.significand;
            let significand = quotient | u128::from(has_remainder);
            Value::Finite(Number { is_negative, significand, exponent: a.exponent - b.exponent })
        }
        _ => Value::Finite(Number { is_negative, significand: 0, exponent: 0 }),
    }
}

fn square_root(value: Value) -> Value {
    match value {
        _ if value.is_zero() => value,
        _ if value.is_negative() => Value::Invalid,
        Value::Finite(number) => {
            let mut number = number.with_top_bit(TOP_BIT);
            if number.exponent % 2 != 0 {
                number = number.with_top_bit(TOP_BIT + 1);
            }
            let root = number.significand.isqrt();
            let significand = root | u128::from(root * root != number.significand);
            Value::Finite(Number { is_negative: false, significand, exponent: number.exponent / 2 })
        }
        _ => value,
    }
}

fn to_integer(value: Value, bits: u32, is_signed: bool, rounder: &mut Rounder) -> i64 {
    let (lowest, highest) =
        if is_signed { (-1i128 << (bits - 1), (1i128 << (bits - 1)) - 1) } else { (0, (1i128 << bits) - 1) };
    if let Value::Finite(number) = value
        && number.exponent <= 64
    {
        let (magnitude, is_inexact) = rounder.round_at(number, 0);
        let integer = if number.is_negative { -(magnitude as i128) } else { magnitude as i128 };
        if (lowest..=highest).contains(&integer) {
            rounder.raised |= if is_inexact { INEXACT } else { 0 };
            return integer as i64;
        }
    }
    rounder.raised |= INVALID;
    (if value.is_negative() { lowest } else { highest }) as i64
}
