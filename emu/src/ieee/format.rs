//! From the bits of a float to an exact value, and back by rounding.

use super::{INEXACT, INVALID, OVERFLOW, UNDERFLOW};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Format {
    Single,
    Double,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Rounding {
    NearestEven,
    TowardZero,
    Down,
    Up,
    NearestAway,
}

impl Rounding {
    /// In the order in which a table numbers them.
    pub(crate) const ALL: [Rounding; 5] =
        [Rounding::NearestEven, Rounding::TowardZero, Rounding::Down, Rounding::Up, Rounding::NearestAway];
}

impl Format {
    pub(crate) fn of_width(bits: i64) -> Option<Format> {
        match bits {
            32 => Some(Format::Single),
            64 => Some(Format::Double),
            _ => None,
        }
    }

    fn fraction_bits(self) -> u32 {
        if self == Format::Single { 23 } else { 52 }
    }

    fn sign(self) -> u64 {
        if self == Format::Single { 1 << 31 } else { 1 << 63 }
    }

    fn infinity(self) -> u64 {
        self.sign() - (1 << self.fraction_bits())
    }

    fn quiet_bit(self) -> u64 {
        1 << (self.fraction_bits() - 1)
    }

    /// The smallest subnormal number is 2 to this power.
    fn lowest_exponent(self) -> i32 {
        if self == Format::Single { -149 } else { -1074 }
    }
}

/// `significand` times 2 to the `exponent`. In a result, the lowest bit is also set if any below it would be.
#[derive(Clone, Copy)]
pub(super) struct Number {
    pub(super) is_negative: bool,
    pub(super) significand: u128,
    pub(super) exponent: i32,
}

impl Number {
    /// The same number, which is not zero, shifted up until `bit` is its highest.
    pub(super) fn with_top_bit(self, bit: u32) -> Number {
        let shift = bit - self.significand.ilog2();
        Number { significand: self.significand << shift, exponent: self.exponent - shift as i32, ..self }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Value {
    Finite(Number),
    /// Whether it is negative.
    Infinite(bool),
    Nan,
    /// A NaN that has yet to raise its exception.
    Invalid,
}

impl Value {
    pub(super) fn is_negative(self) -> bool {
        matches!(self, Value::Finite(Number { is_negative: true, .. }) | Value::Infinite(true))
    }

    pub(super) fn is_zero(self) -> bool {
        matches!(self, Value::Finite(Number { significand: 0, .. }))
    }

    pub(super) fn negated(self) -> Value {
        match self {
            Value::Finite(number) => Value::Finite(Number { is_negative: !number.is_negative, ..number }),
            Value::Infinite(is_negative) => Value::Infinite(!is_negative),
            Value::Nan | Value::Invalid => self,
        }
    }
}

/// Shifts right, and sets the lowest bit if any that was set is lost.
pub(super) fn shift_right_sticky(value: u128, count: u32) -> u128 {
    let kept = value.unbounded_shr(count);
    kept | u128::from(kept.unbounded_shl(count) != value)
}

pub(super) struct Rounder {
    pub(super) rounding: Rounding,
    /// The exceptions so far.
    pub(super) raised: u8,
}

impl Rounder {
    pub(super) fn unpack(&mut self, format: Format, bits: u64) -> Value {
        let is_negative = bits & format.sign() != 0;
        let magnitude = bits & (format.sign() - 1);
        if magnitude > format.infinity() {
            self.raised |= if magnitude & format.quiet_bit() == 0 { INVALID } else { 0 };
            return Value::Nan;
        }
        if magnitude == format.infinity() {
            return Value::Infinite(is_negative);
        }
        // Taking one less than the stored exponent away leaves the hidden bit, which a subnormal number lacks.
        let steps = (magnitude >> format.fraction_bits()).saturating_sub(1);
        let significand = (magnitude - (steps << format.fraction_bits())).into();
        Value::Finite(Number { is_negative, significand, exponent: format.lowest_exponent() + steps as i32 })
    }

    pub(super) fn pack(&mut self, format: Format, value: Value) -> u64 {
        let sign = if value.is_negative() { format.sign() } else { 0 };
        sign | match value {
            Value::Finite(number) if number.significand != 0 => self.magnitude(format, number),
            Value::Finite(_) => 0,
            Value::Infinite(_) => format.infinity(),
            Value::Nan | Value::Invalid => {
                self.raised |= if matches!(value, Value::Invalid) { INVALID } else { 0 };
                format.infinity() | format.quiet_bit()
            }
        }
    }

    fn magnitude(&mut self, format: Format, number: Number) -> u64 {
        let fraction_bits = format.fraction_bits();
        let unbounded = number.exponent + number.significand.ilog2() as i32 - fraction_bits as i32;
        let exponent = unbounded.max(format.lowest_exponent());
        let (significand, is_inexact) = self.round_at(number, exponent);
        // The hidden bit, and a carry out of it, add themselves to the stored exponent.
        let bits = (u128::from(exponent.abs_diff(format.lowest_exponent())) << fraction_bits) + significand;
        if bits >= format.infinity().into() {
            self.raised |= OVERFLOW | INEXACT;
            let is_kept_finite = match self.rounding {
                Rounding::NearestEven | Rounding::NearestAway => false,
                Rounding::TowardZero => true,
                Rounding::Down => !number.is_negative,
                Rounding::Up => number.is_negative,
            };
            return format.infinity() - u64::from(is_kept_finite);
        }
        if is_inexact {
            let carries = || (self.round_at(number, unbounded).0 >> (fraction_bits + 1)) as i32;
            let is_tiny = unbounded < exponent && unbounded + carries() < exponent;
            self.raised |= if is_tiny { UNDERFLOW | INEXACT } else { INEXACT };
        }
        bits as u64
    }

    /// The magnitude as a whole number of times 2 to the `exponent`, and whether that is inexact.
    pub(super) fn round_at(&self, number: Number, exponent: i32) -> (u128, bool) {
        let shift = exponent.abs_diff(number.exponent);
        if exponent <= number.exponent {
            return (number.significand << shift, false);
        }
        let quarters = if shift == 1 {
            number.significand << 1
        } else {
            shift_right_sticky(number.significand, shift - 2)
        };
        let (whole, rest) = (quarters >> 2, quarters & 3);
        let goes_up = match self.rounding {
            Rounding::NearestEven => rest + (whole & 1) > 2,
            Rounding::NearestAway => rest >= 2,
            Rounding::TowardZero => false,
            Rounding::Down => rest != 0 && number.is_negative,
            Rounding::Up => rest != 0 && !number.is_negative,
        };
        (whole + u128::from(goes_up), rest != 0)
    }
}
