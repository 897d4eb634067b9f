//! Adds pure nodes to a graph, in the simplest form that is known.
//!
//! A constant goes to the right, and outwards in a sum, so that an address comes out as a base and an offset.

use super::bounds::Bounds;
use super::graph::{Graph, Id, Kind};
use crate::arithmetic::Operator::{self, *};
use crate::arithmetic::mask;

/// Whether the bits are all those below some bit.
pub(super) fn is_low_mask(bits: i64) -> bool {
    bits & bits.wrapping_add(1) == 0
}

impl Graph {
    pub(super) fn apply(&mut self, operator: Operator, a: Id, b: Id) -> Id {
        let (a, b) = (self.resolve(a), self.resolve(b));
        let observed = operator.apply(self[a].observed, self[b].observed);
        let constants = (self.as_constant(a), self.as_constant(b));
        if let (Some(_), Some(_)) = constants {
            return self.constant(observed);
        }
        let bounds = Bounds::of(operator, self[a].bounds, self[b].bounds);
        let simpler = match constants {
            _ if bounds.low == bounds.high => Some(self.constant(observed)),
            _ if let Some(narrow) = self.compare_narrowly(operator, a, b) => Some(narrow),
            (Some(_), None) if operator.is_commutative() => Some(self.apply(operator, b, a)),
            (None, Some(constant)) => self.simplify_with_constant(operator, a, constant),
            _ => self.simplify_pair(operator, a, b),
        };
        let id =
            simpler.unwrap_or_else(|| self.share(Kind::Pure(operator), [a, b, Id::ZERO], observed, bounds));
        debug_assert!(self[id].observed == observed && (bounds.low..=bounds.high).contains(&observed));
        self.resolve(id)
    }

    pub(super) fn apply_constant(&mut self, operator: Operator, a: Id, constant: i64) -> Id {
        let constant = self.constant(constant);
        self.apply(operator, a, constant)
    }

    /// 1 if the value is not zero, and else 0.
    pub(super) fn truth(&mut self, value: Id) -> Id {
        self.apply(NotEqual, value, Id::ZERO)
    }

    pub(super) fn not(&mut self, value: Id) -> Id {
        self.apply(Equal, value, Id::ZERO)
    }

    pub(super) fn select(&mut self, condition: Id, then: Id, otherwise: Id) -> Id {
        let condition = self.truth(condition);
        let (then, otherwise) = (self.resolve(then), self.resolve(otherwise));
        let (then_bounds, other_bounds) = (self[then].bounds, self[otherwise].bounds);
        match (self.as_constant(condition), self.as_constant(then), self.as_constant(otherwise)) {
            (Some(0), ..) => otherwise,
            (Some(_), ..) => then,
            _ if then == otherwise => then,
            (_, Some(0), Some(1)) => self.not(condition),
            (_, _, Some(0)) if then_bounds.is_boolean() => self.apply(And, condition, then),
            (_, Some(1), _) if other_bounds.is_boolean() => self.apply(Or, condition, otherwise),
            _ => {
                let observed = self[if self[condition].observed != 0 { then } else { otherwise }].observed;
                self.share(
                    Kind::Select,
                    [condition, then, otherwise],
                    observed,
                    then_bounds.either(other_bounds),
                )
            }
        }
    }

    /// Spares a machine of 32 bits from extending both signs first.
    fn compare_narrowly(&mut self, comparison: Operator, a: Id, b: Id) -> Option<Id> {
        let narrow = match comparison {
            Less => NarrowLess,
            LessOrEqual => NarrowLessOrEqual,
            _ => return None,
        };
        let unextended = |id: Id| match self.as_with_constant(SignExtend, id) {
            Some((inner, 32)) => Some(inner),
            _ => self[id].bounds.is_within(i32::MIN.into(), i32::MAX.into()).then_some(id),
        };
        let operands = (unextended(a)?, unextended(b)?);
        (operands != (a, b)).then(|| self.apply(narrow, operands.0, operands.1))
    }

    fn simplify_pair(&mut self, operator: Operator, a: Id, b: Id) -> Option<Id> {
        match operator {
            And | Or if a == b => Some(a),
            Subtract | Xor | NotEqual | Less | Below if a == b => Some(Id::ZERO),
            Equal | LessOrEqual | BelowOrEqual if a == b => Some(self.constant(1)),
            Add => {
                let ((base, offset), other) = match self.as_with_constant(Add, a) {
                    Some(sum) => (sum, b),
                    None => (self.as_with_constant(Add, b)?, a),
                };
                let sum = self.apply(Add, base, other);
                Some(self.apply_constant(Add, sum, offset))
            }
            Or => self.rejoin(a, b),
            _ => None,
        }
    }

    /// The value of which these are the two halves, as when a pair of registers is set and then used.
    fn rejoin(&mut self, high: Id, low: Id) -> Option<Id> {
        let (half, count) =
            self.as_with_constant(ShiftLeft, high).filter(|(_, count)| (1..64).contains(count))?;
        let (shifted, high_bits) = self.as_with_constant(And, half).unwrap_or((half, -1));
        let (whole, _) = self.as_with_constant(ShiftRight, shifted).filter(|shift| shift.1 == count)?;
        let low_bits = mask(count as u32);
        (self.apply_constant(And, whole, low_bits) == low)
            .then(|| self.apply_constant(And, whole, high_bits << count | low_bits))
    }

    fn simplify_with_constant(&mut self, operator: Operator, a: Id, constant: i64) -> Option<Id> {
        if let (Kind::Select, [condition, then, otherwise]) = (self[a].kind, self[a].inputs)
            && let (Some(then), Some(otherwise)) = (self.as_constant(then), self.as_constant(otherwise))
        {
            let [then, otherwise] = [then, otherwise].map(|arm| self.constant(operator.apply(arm, constant)));
            return Some(self.select(condition, then, otherwise));
        }
        let is_boolean = self[a].bounds.is_boolean();
        match (operator, constant) {
            (Add | Or | Xor | ShiftLeft | ShiftRight | ShiftRightUnsigned, 0) | (Multiply | Divide, 1) => {
                Some(a)
            }
            (NotEqual, 0) | (Equal, 1) if is_boolean => Some(a),
            (NotEqual | Xor, 1) if is_boolean => Some(self.not(a)),
            (Equal, 0) => self.opposite(a),
            (Subtract, _) => Some(self.apply_constant(Add, a, constant.wrapping_neg())),
            // With the mask outside, one operation does both.
            (Or | Xor, _)
                if let Some((inner, bits)) =
                    self.as_with_constant(And, a).filter(|mask| constant & !mask.1 == 0) =>
            {
                let combined = self.apply_constant(operator, inner, constant);
                Some(self.apply_constant(And, combined, bits))
            }
            (Add | Or | Xor, _) => {
                let (inner, first) = self.as_with_constant(operator, a)?;
                Some(self.apply_constant(operator, inner, operator.apply(first, constant)))
            }
            (Multiply, 2..) if constant.count_ones() == 1 => {
                Some(self.apply_constant(ShiftLeft, a, constant.ilog2().into()))
            }
            (And, _) => self.simplify_mask(a, constant),
            (ShiftRight, 1..64) => self.simplify_right_shift(a, constant),
            (SignExtend, _) if self[a].bounds.is_within(-1 << (constant - 1), mask(constant as u32 - 1)) => {
                Some(a)
            }
            _ => None,
        }
    }

    fn opposite(&mut self, comparison: Id) -> Option<Id> {
        let (Kind::Pure(operator), [a, b, _]) = (self[comparison].kind, self[comparison].inputs) else {
            return None;
        };
        Some(self.apply(operator.opposite()?, b, a))
    }

    fn simplify_mask(&mut self, value: Id, bits: i64) -> Option<Id> {
        let possible = self[value].bounds.bits;
        let (Kind::Pure(operator), [a, b, _]) = (self[value].kind, self[value].inputs) else {
            return (possible & !bits == 0).then_some(value);
        };
        match (operator, self.as_constant(b)) {
            _ if possible & !bits == 0 => Some(value),
            (And, Some(inner)) => Some(self.apply_constant(And, a, inner & bits)),
            (SignExtend, Some(width)) if bits & !mask(width as u32) == 0 => {
                Some(self.apply_constant(And, a, bits))
            }
            (Or | Xor, _) if self[a].bounds.bits & bits == 0 => Some(self.apply_constant(And, b, bits)),
            (Or | Xor, _) if self[b].bounds.bits & bits == 0 => Some(self.apply_constant(And, a, bits)),
            // Steps of a register that wraps, such as a stack pointer, add up.
            (Add, Some(offset)) if is_low_mask(bits) => {
                let (sum, _) = self.as_with_constant(And, a).filter(|(_, inner)| bits & !inner == 0)?;
                let (base, first) = self.as_with_constant(Add, sum)?;
                let sum = self.apply_constant(Add, base, first.wrapping_add(offset));
                Some(self.apply_constant(And, sum, bits))
            }
            _ => None,
        }
    }

    fn simplify_right_shift(&mut self, value: Id, count: i64) -> Option<Id> {
        if let Some((a, b)) = self.as_result_of(Or, value)
            && self[b].bounds.bits >> count == 0
        {
            return Some(self.apply_constant(ShiftRight, a, count));
        }
        let (inner, _) = self.as_with_constant(ShiftLeft, value).filter(|shift| shift.1 == count)?;
        if self[inner].bounds.is_within(i64::MIN >> count, i64::MAX >> count) {
            return Some(inner);
        }
        matches!(64 - count, 8 | 16 | 32).then(|| self.apply_constant(SignExtend, inner, 64 - count))
    }
}
