//! The host's arithmetic is the peer for rounding to nearest. The other modes and the exceptions have cases.

use fastrand::Rng;

use super::Function::{
    Add, ConvertFrom, Divide, FromInteger, Multiply, MultiplyAdd, SquareRoot, Subtract, ToInteger,
};
use super::Rounding::{Down, NearestAway, NearestEven, TowardZero, Up};
use super::*;

fn double(function: Function, rounding: Rounding, [a, b, c]: [f64; 3]) -> (f64, u8) {
    let calculation = Calculation { function, format: Format::Double, rounding };
    let (bits, raised) = calculation.apply(a.to_bits() as i64, b.to_bits() as i64, c.to_bits() as i64);
    (f64::from_bits(bits as u64), raised)
}

/// Floats with few bits set, and exponents at the ends or in the middle, meet in ties and cancellations.
fn awkward(random: &mut Rng, exponent_bits: u32, fraction_bits: u32) -> u64 {
    let highest = (1u64 << exponent_bits) - 1;
    let exponents =
        [random.u64(..3), highest / 2 + random.u64(..4), highest - random.u64(..3), random.u64(..highest)];
    let fractions = [random.u64(..), 0, !0, random.u64(..) << random.u32(..fraction_bits), random.u64(..4)];
    let fraction = random.choice(fractions).unwrap() & ((1 << fraction_bits) - 1);
    (random.u64(..2) << exponent_bits | random.choice(exponents).unwrap()) << fraction_bits | fraction
}

#[test]
fn rounding_to_nearest_agrees_with_the_host() {
    let mut random = Rng::with_seed(1);
    macro_rules! compare {
        ($float:ty, $format:expr, $exponent_bits:expr, $fraction_bits:expr) => {
            let bits = [(); 3].map(|()| awkward(&mut random, $exponent_bits, $fraction_bits));
            let [a, b, c] = bits.map(|bits| <$float>::from_bits(bits as _));
            for (function, expected) in [
                (Add, a + b),
                (Subtract, a - b),
                (Multiply, a * b),
                (Divide, a / b),
                (SquareRoot, a.sqrt()),
                (MultiplyAdd, a.mul_add(b, c)),
                (ConvertFrom(Format::Double), f64::from_bits(bits[0]) as $float),
                (FromInteger { is_signed: true }, bits[0] as i64 as $float),
                (FromInteger { is_signed: false }, bits[0] as $float),
            ] {
                let calculation = Calculation { function, format: $format, rounding: NearestEven };
                let (result, _) = calculation.apply(bits[0] as i64, bits[1] as i64, bits[2] as i64);
                let expected = if expected.is_nan() { <$float>::NAN } else { expected };
                assert_eq!(result as u64, u64::from(expected.to_bits()), "{function:?} of {bits:x?}");
            }
        };
    }
    for _ in 0..30_000 {
        compare!(f64, Format::Double, 11, 52);
        compare!(f32, Format::Single, 8, 23);
    }
}

#[test]
fn each_mode_rounds_its_own_way() {
    let half_a_step = f64::EPSILON / 2.0;
    let above = 1.0 + f64::EPSILON;
    for (rounding, positive, negative) in [
        (NearestEven, 1.0, 1.0),
        (TowardZero, 1.0, 1.0),
        (Down, 1.0, above),
        (Up, above, 1.0),
        (NearestAway, above, above),
    ] {
        assert_eq!(double(Add, rounding, [1.0, half_a_step, 0.0]), (positive, INEXACT));
        assert_eq!(double(Add, rounding, [-1.0, -half_a_step, 0.0]), (-negative, INEXACT));
    }
    assert!(double(Subtract, Down, [1.0, 1.0, 0.0]).0.is_sign_negative());
    assert_eq!(double(Add, TowardZero, [f64::MAX, f64::MAX, 0.0]), (f64::MAX, OVERFLOW | INEXACT));
}

#[test]
fn exceptions_are_raised_as_the_standard_says() {
    let raised = |function, operands| double(function, NearestEven, operands).1;
    assert_eq!(raised(Divide, [1.0, 0.0, 0.0]), DIVIDE_BY_ZERO);
    assert_eq!(raised(Divide, [0.0, 0.0, 0.0]), INVALID);
    assert_eq!(raised(Add, [f64::NAN, 1.0, 0.0]), 0);
    assert_eq!(raised(Add, [f64::from_bits(0x7ff0_0000_0000_0001), 1.0, 0.0]), INVALID);
    assert_eq!(raised(MultiplyAdd, [f64::INFINITY, 0.0, f64::NAN]), INVALID);
    assert_eq!(raised(Multiply, [f64::MIN_POSITIVE, 0.5, 0.0]), 0);
    assert_eq!(raised(Multiply, [f64::MIN_POSITIVE, 0.3, 0.0]), UNDERFLOW | INEXACT);
    // Just below the smallest normal number, and not tiny once it is rounded.
    assert_eq!(raised(Multiply, [f64::MIN_POSITIVE.next_down(), 1f64.next_up(), 0.0]), INEXACT);
}

#[test]
fn integers_saturate() {
    let convert = |value: f64, bits, is_signed| {
        let function = ToInteger { bits, is_signed };
        Calculation { function, format: Format::Double, rounding: NearestEven }.apply(
            value.to_bits() as i64,
            0,
            0,
        )
    };
    assert_eq!(convert(-2.5, 32, true), (-2, INEXACT));
    assert_eq!(convert(-0.4, 32, false), (0, INEXACT));
    assert_eq!(convert(-0.6, 32, false), (0, INVALID));
    assert_eq!(convert(3e9, 32, true), (i32::MAX.into(), INVALID));
    assert_eq!(convert(-1e300, 64, true), (i64::MIN, INVALID));
    assert_eq!(convert(-f64::NAN, 64, false), (-1, INVALID));
}
