//! The pure operators on 64-bit values. Every way of running a program computes with these.

/// Each is total, so that it may be computed whether or not its result is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    MultiplyHigh,
    MultiplyHighUnsigned,
    /// These four give 0 for a divisor of 0, which the semantics have ruled out before.
    Divide,
    Remainder,
    DivideUnsigned,
    RemainderUnsigned,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    ShiftRightUnsigned,
    /// Extends the sign of the low `b` bits, which are 8, 16 or 32.
    SignExtend,
    SwapBytes,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    /// These two are unsigned.
    Below,
    BelowOrEqual,
    /// These two take the low 32 bits as signed.
    NarrowLess,
    NarrowLessOrEqual,
    FloatAdd,
    FloatSubtract,
    FloatMultiply,
    FloatDivide,
    FloatLess,
    FloatEqual,
    Sine,
    Cosine,
    SquareRoot,
    Power,
    ToFloat,
    Truncate,
    Round,
}

impl Operator {
    /// It is inlined so that its match becomes part of the interpreter's own.
    #[inline(always)]
    pub(crate) fn apply(self, a: i64, b: i64) -> i64 {
        let x = f64::from_bits(a as u64);
        let y = f64::from_bits(b as u64);
        let bits = |float: f64| float.to_bits() as i64;
        // What no integer can hold becomes the lowest one, which is never an address.
        let integer = |float: f64| if float.abs() < i64::MAX as f64 { float as i64 } else { i64::MIN };
        let count = || (b as u64).min(64) as u32;
        match self {
            Operator::Add => a.wrapping_add(b),
            Operator::Subtract => a.wrapping_sub(b),
            Operator::Multiply => a.wrapping_mul(b),
            Operator::MultiplyHigh => ((i128::from(a) * i128::from(b)) >> 64) as i64,
            Operator::MultiplyHighUnsigned => ((u128::from(a as u64) * u128::from(b as u64)) >> 64) as i64,
            Operator::Divide if b == -1 => a.wrapping_neg(),
            Operator::Divide => a.checked_div(b).unwrap_or(0),
            Operator::Remainder => a.checked_rem(b).unwrap_or(0),
            Operator::DivideUnsigned => (a as u64).checked_div(b as u64).unwrap_or(0) as i64,
            Operator::RemainderUnsigned => (a as u64).checked_rem(b as u64).unwrap_or(0) as i64,
            Operator::And => a & b,
            Operator::Or => a | b,
            Operator::Xor => a ^ b,
            Operator::ShiftLeft => a.unbounded_shl(count()),
            Operator::ShiftRight => a.unbounded_shr(count()),
            Operator::ShiftRightUnsigned => (a as u64).unbounded_shr(count()) as i64,
            Operator::SignExtend => {
                a.wrapping_shl(b.wrapping_neg() as u32).wrapping_shr(b.wrapping_neg() as u32)
            }
            Operator::SwapBytes => a.swap_bytes(),
            Operator::Equal => (a == b).into(),
            Operator::NotEqual => (a != b).into(),
            Operator::Less => (a < b).into(),
            Operator::LessOrEqual => (a <= b).into(),
            Operator::Below => ((a as u64) < b as u64).into(),
            Operator::BelowOrEqual => (a as u64 <= b as u64).into(),
            Operator::NarrowLess => ((a as i32) < b as i32).into(),
            Operator::NarrowLessOrEqual => (a as i32 <= b as i32).into(),
            Operator::FloatAdd => bits(first_nan(x, x + y)),
            Operator::FloatSubtract => bits(first_nan(x, x - y)),
            Operator::FloatMultiply => bits(first_nan(x, x * y)),
            Operator::FloatDivide => bits(first_nan(x, x / y)),
            Operator::FloatLess => (x < y).into(),
            Operator::FloatEqual => (x == y).into(),
            Operator::Sine => bits(x.sin()),
            Operator::Cosine => bits(x.cos()),
            Operator::SquareRoot => bits(x.sqrt()),
            Operator::Power => bits(x.powf(y)),
            Operator::ToFloat => bits(a as f64),
            Operator::Truncate => integer(x),
            Operator::Round => integer(x + 0.5f64.next_down().copysign(x)),
        }
    }

    pub(crate) fn is_commutative(self) -> bool {
        use Operator::{Add, And, Equal, Multiply, NotEqual, Or, Xor};
        matches!(self, Add | Multiply | And | Or | Xor | Equal | NotEqual)
    }

    /// For a comparison of integers: the one that gives the opposite once its operands are exchanged.
    pub(crate) fn opposite(self) -> Option<Operator> {
        Some(match self {
            Operator::Equal => Operator::NotEqual,
            Operator::NotEqual => Operator::Equal,
            Operator::Less => Operator::LessOrEqual,
            Operator::LessOrEqual => Operator::Less,
            Operator::Below => Operator::BelowOrEqual,
            Operator::BelowOrEqual => Operator::Below,
            Operator::NarrowLess => Operator::NarrowLessOrEqual,
            Operator::NarrowLessOrEqual => Operator::NarrowLess,
            _ => return None,
        })
    }
}

/// Rust leaves open which of two NaNs comes out. This takes the first, as compiled code does.
#[inline(always)]
fn first_nan(first: f64, result: f64) -> f64 {
    const QUIET: u64 = 1 << 51;
    if first.is_nan() { f64::from_bits(first.to_bits() | QUIET) } else { result }
}

/// The low `bits` bits.
pub(crate) fn mask(bits: u32) -> i64 {
    !(-1i64).unbounded_shl(bits)
}
