//! Compiles the operations that compute. They may change `rax`, `rcx` and the flags.

use super::assembler::{
    Alu, Condition, Float, Operand, RAX, RCX, RDI, RDX, RSI, Register, Shift, Size, Wide,
};
use super::compile::{Compiler, Value};
use super::frame::{self, CALLER_SAVED};
use crate::arithmetic::Operator;
use crate::operation::{Kind, Operation, RAISED};

/// What [`assist`] returns, in two registers.
#[repr(C)]
struct Assisted {
    result: i64,
    raised: i64,
}

/// Does an operation for which no instruction will do.
extern "sysv64" fn assist(kind: &Kind, a: i64, b: i64, c: i64) -> Assisted {
    let (result, raised) = match kind {
        Kind::Calculate(calculation) => calculation.apply(a, b, c),
        Kind::Compute(operator) => (operator.apply(a, b), 0),
        _ => (a, 0),
    };
    Assisted { result, raised: raised.into() }
}

/// The size at which to work, if only these bits of the result are wanted.
fn size_for(bits: i64) -> Size {
    if u32::try_from(bits).is_ok() { Size::Long } else { Size::Quad }
}

impl Compiler<'_> {
    pub(super) fn compute(&mut self, operation: &Operation) {
        let [mut a, mut b, c, result] =
            [operation.a, operation.b, operation.c, operation.result].map(|slot| self.value(slot));
        let bits = operation.number;
        let mut work = result.register().unwrap_or(RAX);
        match (operation.kind, result) {
            (Kind::Copy, Value::Place(place)) if let (Some(value), -1) = (a.immediate(Size::Quad), bits) => {
                return self.code.store_constant(Size::Quad, place, value);
            }
            (Kind::Copy, _) if bits == -1 => work = self.in_register(a, work),
            (Kind::Copy, _) => self.mask(work, a, bits),
            (Kind::Compute(Operator::Add), Value::Place(place))
                if let (Some(amount), -1, true) = (b.immediate(Size::Quad), bits, a == result) =>
            {
                return self.code.alu_constant(Alu::Add, Size::Quad, place, amount);
            }
            (Kind::Compute(operator), _) => {
                if b == result && operator.is_commutative() {
                    (a, b) = (b, a);
                }
                let is_negation = (operator, a) == (Operator::Subtract, Value::Constant(0));
                work = if b == result && a != result && !is_negation { RAX } else { work };
                self.compute_into(work, operator, a, b, bits);
            }
            (Kind::Select, _) => {
                work = RAX;
                self.compare(Operator::NotEqual, a, Value::Constant(0));
                self.load(work, c);
                let then = self.operand(b, RCX);
                self.code.load_if(Condition::NotEqual, work, then);
                self.mask_in_place(work, bits);
            }
            (kind, _) => {
                work = RAX;
                self.call_assist(kind, [a, b, c]);
            }
        }
        self.set(operation.result, work);
    }

    /// `work` is `rax`, or else does not hold `b` unless it holds `a` too or `b` is being negated.
    pub(super) fn compute_into(&mut self, work: Register, operator: Operator, a: Value, b: Value, bits: i64) {
        let size = size_for(bits);
        // An instruction of 32 bits has cleared the bits above those.
        let mut cleared = if size == Size::Long { u32::MAX.into() } else { -1 };
        let count = b.immediate(Size::Quad).and_then(|count| u8::try_from(count).ok());
        match (operator, a.register()) {
            (Operator::Add, Some(base)) if let Some(displacement) = b.immediate(size) => {
                self.code.sum(size, work, Operand::Memory { base, index: None, displacement })
            }
            (Operator::Add, Some(base)) if let Some(index) = b.register().filter(|_| base != work) => {
                self.code.sum(size, work, Operand::Memory { base, index: Some((index, 0)), displacement: 0 })
            }
            (Operator::Add, _) => self.alu_into(work, Alu::Add, size, a, b),
            (Operator::Subtract, _) if a == Value::Constant(0) => {
                self.load(work, b);
                self.code.negate(size, work);
            }
            (Operator::Subtract, _) => self.alu_into(work, Alu::Subtract, size, a, b),
            (Operator::And, _) => self.alu_into(work, Alu::And, size, a, b),
            (Operator::Or, _) => self.alu_into(work, Alu::Or, size, a, b),
            (Operator::Xor, _) => self.alu_into(work, Alu::Xor, size, a, b),
            (Operator::Multiply, _) => {
                self.load(work, a);
                let factor = self.operand(b, RCX);
                self.code.multiply(size, work, factor);
            }
            (Operator::ShiftLeft, _) if let Some(0..32) = count => {
                self.load(work, a);
                self.code.shift(Shift::Left, size, work, count);
            }
            _ => {
                cleared = -1;
                self.compute_whole(work, operator, a, b);
            }
        }
        if bits != cleared {
            self.mask_in_place(work, bits);
        }
    }

    /// Computes all 64 bits.
    fn compute_whole(&mut self, work: Register, operator: Operator, a: Value, b: Value) {
        match operator {
            Operator::ShiftLeft => self.shift(work, Shift::Left, a, b),
            Operator::ShiftRight => self.shift(work, Shift::RightSigned, a, b),
            Operator::ShiftRightUnsigned => self.shift(work, Shift::Right, a, b),
            Operator::SignExtend if let Value::Constant(bits) = b => {
                let source = self.operand(a, RAX);
                self.code.sign_extend(Size::of_bytes(bits as u8 / 8), work, source);
            }
            Operator::SwapBytes => {
                self.load(work, a);
                self.code.swap_bytes(work);
            }
            Operator::MultiplyHigh => self.wide(work, Wide::MultiplySigned, a, b, RDX),
            Operator::MultiplyHighUnsigned => self.wide(work, Wide::Multiply, a, b, RDX),
            Operator::Divide => self.wide(work, Wide::DivideSigned, a, b, RAX),
            Operator::Remainder => self.wide(work, Wide::DivideSigned, a, b, RDX),
            Operator::DivideUnsigned => self.wide(work, Wide::Divide, a, b, RAX),
            Operator::RemainderUnsigned => self.wide(work, Wide::Divide, a, b, RDX),
            Operator::FloatAdd => self.float(work, Float::Add, a, b),
            Operator::FloatSubtract => self.float(work, Float::Subtract, a, b),
            Operator::FloatMultiply => self.float(work, Float::Multiply, a, b),
            Operator::FloatDivide => self.float(work, Float::Divide, a, b),
            Operator::SquareRoot => self.float(work, Float::SquareRoot, a, a),
            Operator::FloatLess | Operator::FloatEqual => {
                self.load_floats(&[a, b]);
                self.code.compare_floats(operator == Operator::FloatLess);
                self.code.take_xmm0(work);
                self.mask_in_place(work, 1);
            }
            Operator::ToFloat => {
                // The load keeps the conversion from waiting for whatever last wrote the register.
                self.load_floats(&[a]);
                let source = self.operand(a, RAX);
                self.code.integer_to_xmm0(source);
                self.code.take_xmm0(work);
            }
            Operator::Truncate => {
                self.load_floats(&[a]);
                self.code.truncate_xmm0(work);
            }
            _ if operator.opposite().is_some() => {
                let condition = self.compare(operator, a, b);
                self.code.set_if(condition, RAX);
                self.code.zero_extend(Size::Byte, work, Operand::Register(RAX));
            }
            _ => {
                self.call_assist(Kind::Compute(operator), [a, b, b]);
                self.code.load(work, Operand::Register(RAX));
            }
        }
    }

    pub(super) fn alu(&mut self, alu: Alu, size: Size, register: Register, value: Value) {
        match value.immediate(size) {
            Some(immediate) => self.code.alu_constant(alu, size, Operand::Register(register), immediate),
            None => {
                let operand = self.operand(value, RCX);
                self.code.alu(alu, size, register, operand);
            }
        }
    }

    fn alu_into(&mut self, work: Register, alu: Alu, size: Size, a: Value, b: Value) {
        self.load(work, a);
        self.alu(alu, size, work, b);
    }

    fn mask(&mut self, work: Register, value: Value, bits: i64) {
        let size = match bits {
            0xff => Size::Byte,
            0xffff => Size::Word,
            0xffff_ffff => Size::Long,
            -1 => Size::Quad,
            _ => return self.alu_into(work, Alu::And, size_for(bits), value, Value::Constant(bits)),
        };
        let source = self.operand(value, work);
        self.code.zero_extend(size, work, source);
    }

    fn mask_in_place(&mut self, work: Register, bits: i64) {
        self.mask(work, Value::Place(Operand::Register(work)), bits);
    }

    /// Compares two values, and gives the condition that then holds if the comparison does.
    pub(super) fn compare(&mut self, comparison: Operator, a: Value, b: Value) -> Condition {
        let [condition, mirrored] = match comparison {
            Operator::Equal => [Condition::Equal; 2],
            Operator::NotEqual => [Condition::NotEqual; 2],
            Operator::Less | Operator::NarrowLess => [Condition::Less, Condition::Greater],
            Operator::LessOrEqual | Operator::NarrowLessOrEqual => {
                [Condition::LessOrEqual, Condition::GreaterOrEqual]
            }
            Operator::Below => [Condition::Below, Condition::Above],
            _ => [Condition::BelowOrEqual, Condition::AboveOrEqual],
        };
        let is_narrow = matches!(comparison, Operator::NarrowLess | Operator::NarrowLessOrEqual);
        let size = if is_narrow { Size::Long } else { Size::Quad };
        let is_mirrored = matches!(a, Value::Constant(_)) || a.register().is_none() && b.register().is_some();
        let (left, right, condition) = if is_mirrored { (b, a, mirrored) } else { (a, b, condition) };
        if let (Value::Place(place), Some(immediate)) = (left, right.immediate(size)) {
            self.code.alu_constant(Alu::Compare, size, place, immediate);
        } else {
            let left = self.in_register(left, RAX);
            self.alu(Alu::Compare, size, left, right);
        }
        condition
    }

    /// The processor takes a count modulo 64, and the semantics do not.
    fn shift(&mut self, work: Register, shift: Shift, a: Value, count: Value) {
        if let Value::Constant(count @ 0..64) = count {
            self.load(work, a);
            return self.code.shift(shift, Size::Quad, work, Some(count as u8));
        }
        let rcx = Operand::Register(RCX);
        self.load(RCX, count);
        if shift == Shift::RightSigned {
            self.code.load_constant(RAX, 63);
            self.code.alu_constant(Alu::Compare, Size::Quad, rcx, 63);
            self.code.load_if(Condition::Above, RCX, Operand::Register(RAX));
        }
        self.load(work, a);
        self.code.shift(shift, Size::Quad, work, None);
        if shift != Shift::RightSigned {
            self.code.alu_constant(Alu::Compare, Size::Quad, rcx, 64);
            self.code.alu(Alu::SubtractWithBorrow, Size::Quad, RCX, rcx);
            self.code.alu(Alu::And, Size::Quad, work, rcx);
        }
    }

    /// Multiplies or divides, and takes the `half` of the result that is in `rax` or in `rdx`.
    fn wide(&mut self, work: Register, wide: Wide, a: Value, b: Value, half: Register) {
        let (rax, rcx) = (Operand::Register(RAX), Operand::Register(RCX));
        self.load(RCX, b);
        self.load(RAX, a);
        self.code.push(RDX);
        // The processor would trap on a divisor of 0, and may on one of -1.
        let is_special = match wide {
            Wide::Multiply | Wide::MultiplySigned => None,
            Wide::Divide => {
                self.code.load_constant(RDX, 0);
                self.code.alu_constant(Alu::Compare, Size::Quad, rcx, 0);
                Some(self.code.jump(Some(Condition::Equal)))
            }
            Wide::DivideSigned => {
                self.code.address(RDX, Operand::Memory { base: RCX, index: None, displacement: 1 });
                self.code.alu_constant(Alu::Compare, Size::Quad, Operand::Register(RDX), 1);
                self.code.extend_sign_to_rdx();
                Some(self.code.jump(Some(Condition::BelowOrEqual)))
            }
        };
        self.code.wide(wide, RCX);
        if let Some(is_special) = is_special {
            let is_done = self.code.jump(None);
            // For both of those the quotient is the product, and nothing remains.
            self.code.land(is_special);
            self.code.multiply(Size::Quad, RAX, rcx);
            self.code.load_constant(RDX, 0);
            self.code.land(is_done);
        }
        self.code.load(RAX, Operand::Register(half));
        self.code.pop(RDX);
        self.code.load(work, rax);
    }

    fn load_floats(&mut self, values: &[Value]) {
        for (xmm, &value) in (0..).zip(values) {
            let source = self.operand(value, RAX);
            self.code.load_xmm(xmm, source);
        }
    }

    fn float(&mut self, work: Register, float: Float, a: Value, b: Value) {
        self.load_floats(&[a, b]);
        self.code.float(float, 1);
        self.code.take_xmm0(work);
    }

    /// Leaves the result in `rax`.
    fn call_assist(&mut self, kind: Kind, [a, b, c]: [Value; 3]) {
        let kind = Box::new(kind);
        CALLER_SAVED.into_iter().for_each(|register| self.code.push(register));
        self.load(RCX, c);
        self.load(RAX, b);
        self.load(RSI, a);
        self.code.load(RDX, Operand::Register(RAX));
        self.code.load_constant(RDI, (&raw const *kind).expose_provenance() as i64);
        self.code.load_constant(RAX, (assist as *const ()).expose_provenance() as i64);
        self.code.call(RAX);
        self.code.store(frame::slot(RAISED.into()), RDX);
        CALLER_SAVED.into_iter().rev().for_each(|register| self.code.pop(register));
        self.kinds.push(kind);
    }
}
