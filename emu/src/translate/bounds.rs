//! What a value may be, which lets masks, comparisons and checks of addresses be dropped.

use crate::arithmetic::{Operator, mask};

#[derive(Clone, Copy, Debug)]
pub(super) struct Bounds {
    pub(super) low: i64,
    pub(super) high: i64,
    /// The bits that may be set.
    pub(super) bits: i64,
}

impl Bounds {
    pub(super) const ANY: Bounds = Bounds { low: i64::MIN, high: i64::MAX, bits: -1 };

    pub(super) fn exactly(value: i64) -> Bounds {
        Bounds { low: value, high: value, bits: value }
    }

    pub(super) fn of_bits(bits: i64) -> Bounds {
        Bounds { bits, ..Bounds::ANY }.tightened()
    }

    fn between(low: Option<i64>, high: Option<i64>) -> Bounds {
        low.zip(high).map_or(Bounds::ANY, |(low, high)| Bounds { low, high, bits: -1 }.tightened())
    }

    /// Lets the range and the bits each narrow the other.
    fn tightened(mut self) -> Bounds {
        if self.bits >= 0 {
            self.low = self.low.max(0);
            self.high = self.high.min(self.bits);
        }
        if self.low >= 0 {
            self.bits &= mask(i64::BITS - self.high.leading_zeros());
        }
        self
    }

    pub(super) fn is_boolean(self) -> bool {
        self.bits & !1 == 0
    }

    pub(super) fn is_within(self, low: i64, high: i64) -> bool {
        low <= self.low && self.high <= high
    }

    pub(super) fn either(self, other: Bounds) -> Bounds {
        Bounds { low: self.low.min(other.low), high: self.high.max(other.high), bits: self.bits | other.bits }
    }

    pub(super) fn of(operator: Operator, a: Bounds, b: Bounds) -> Bounds {
        let count = (b.low == b.high && (0..63).contains(&b.low)).then_some(b.low);
        let are_natural = a.low >= 0 && b.low >= 0;
        match (operator, count) {
            (Operator::Add, _) => Bounds::between(a.low.checked_add(b.low), a.high.checked_add(b.high)),
            (Operator::Subtract, _) => Bounds::between(a.low.checked_sub(b.high), a.high.checked_sub(b.low)),
            (Operator::Multiply, _) if are_natural => Bounds::between(Some(0), a.high.checked_mul(b.high)),
            (Operator::Divide | Operator::Remainder, _) if are_natural => {
                Bounds::between(Some(0), Some(a.high))
            }
            (Operator::And, _) => Bounds::of_bits(a.bits & b.bits),
            (Operator::Or, _) if are_natural => {
                Bounds { low: a.low.max(b.low), ..Bounds::of_bits(a.bits | b.bits) }
            }
            (Operator::Or | Operator::Xor, _) => Bounds::of_bits(a.bits | b.bits),
            (Operator::ShiftLeft, Some(count)) => {
                let range = Bounds::between(a.low.checked_mul(1 << count), a.high.checked_mul(1 << count));
                Bounds { bits: a.bits << count, ..range }.tightened()
            }
            (Operator::ShiftRight, Some(count)) => {
                Bounds { low: a.low >> count, high: a.high >> count, bits: a.bits >> count }
            }
            (Operator::ShiftRight, None) => Bounds::between(Some(a.low.min(0)), Some(a.high.max(0))),
            (Operator::ShiftRightUnsigned, Some(count)) => Bounds::of_bits((a.bits as u64 >> count) as i64),
            (Operator::SignExtend, Some(bits @ 1..)) => {
                Bounds::between(Some(-1 << (bits - 1)), Some((1 << (bits - 1)) - 1))
            }
            (Operator::FloatLess | Operator::FloatEqual, _) => Bounds::of_bits(1),
            _ if operator.opposite().is_some() => Bounds::compared(operator, a, b),
            _ => Bounds::ANY,
        }
    }

    fn compared(operator: Operator, a: Bounds, b: Bounds) -> Bounds {
        let are_apart = a.high < b.low || b.high < a.low;
        // Among numbers of one sign the unsigned order is the signed one.
        let is_ordered =
            matches!(operator, Operator::Less | Operator::LessOrEqual) || a.low >= 0 && b.low >= 0;
        let (is_true, is_false) = match operator {
            Operator::Equal => (false, are_apart),
            Operator::NotEqual => (are_apart, false),
            Operator::Less | Operator::Below if is_ordered => (a.high < b.low, a.low >= b.high),
            Operator::LessOrEqual | Operator::BelowOrEqual if is_ordered => (a.high <= b.low, a.low > b.high),
            Operator::BelowOrEqual => (b.is_within(-1, -1) || a.low >= 0 && b.high < 0, false),
            _ => (false, false),
        };
        if is_true || is_false { Bounds::exactly(is_true.into()) } else { Bounds::of_bits(1) }
    }
}
