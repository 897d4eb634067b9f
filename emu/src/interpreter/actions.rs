//! What operations do. Each action is a type, so that handlers can be compiled from one or two of them.

use super::{Runner, Slots, Threaded};
use crate::arithmetic::Operator;
use crate::operation::{Kind, RAISED};
use crate::state::STORED;

pub(super) trait Action {
    const HAS_RESULT: bool = true;

    /// Gives the result, or `None` if the operation jumps.
    fn perform(runner: &mut Runner, slots: &mut Slots, it: &Threaded, a: i64, b: i64) -> Option<i64>;
}

macro_rules! computations {
    ($($name:ident: |$a:ident, $b:pat_param| $value:expr),*) => {$(
        pub(super) struct $name;

        impl Action for $name {
            #[inline(always)]
            fn perform(_: &mut Runner, _: &mut Slots, it: &Threaded, $a: i64, $b: i64) -> Option<i64> {
                Some($value & it.number)
            }
        }
    )*};
    ($($operator:ident),*) => {
        computations!($($operator: |a, b| Operator::$operator.apply(a, b)),*);
    };
}

computations!(Add, Subtract, Multiply, And, Or, Xor, SignExtend, Equal, NotEqual, Less, LessOrEqual);
computations!(FloatAdd, FloatSubtract, FloatMultiply, FloatDivide, FloatLess, Truncate);
computations!(Mask: |a, _| a);
// These two are for counts that are known to be below 64.
computations!(ShiftLeft: |a, b| a.wrapping_shl(b as u32), ShiftRight: |a, b| a.wrapping_shr(b as u32));

macro_rules! jumps {
    ($($name:ident: $comparison:ident),*) => {$(
        pub(super) struct $name;

        impl Action for $name {
            const HAS_RESULT: bool = false;

            #[inline(always)]
            fn perform(_: &mut Runner, _: &mut Slots, _: &Threaded, a: i64, b: i64) -> Option<i64> {
                (Operator::$comparison.apply(a, b) == 0).then_some(0)
            }
        }
    )*};
}

jumps!(IfEqual: Equal, IfNotEqual: NotEqual, IfLess: Less, IfLessOrEqual: LessOrEqual);
jumps!(IfBelow: Below, IfBelowOrEqual: BelowOrEqual);
jumps!(IfNarrowLess: NarrowLess, IfNarrowLessOrEqual: NarrowLessOrEqual);

/// Any computation that has no action of its own.
pub(super) struct Rare;

impl Action for Rare {
    #[inline(never)]
    fn perform(runner: &mut Runner, slots: &mut Slots, it: &Threaded, a: i64, b: i64) -> Option<i64> {
        Some(match runner.operation(it).kind {
            Kind::Calculate(calculation) => {
                let (result, raised) = calculation.apply(a, b, slots[usize::from(it.c)]);
                slots[usize::from(RAISED)] = raised.into();
                result
            }
            Kind::Compute(operator) => operator.apply(a, b) & it.number,
            _ => unreachable!("the rest have actions of their own"),
        })
    }
}

pub(super) struct Select;

impl Action for Select {
    fn perform(_: &mut Runner, slots: &mut Slots, it: &Threaded, a: i64, b: i64) -> Option<i64> {
        Some((if a != 0 { b } else { slots[usize::from(it.c)] }) & it.number)
    }
}

pub(super) struct Spend;

impl Action for Spend {
    const HAS_RESULT: bool = false;

    fn perform(runner: &mut Runner, _: &mut Slots, it: &Threaded, _: i64, _: i64) -> Option<i64> {
        runner.fuel -= i64::from(it.c);
        (runner.fuel >= 0).then_some(0)
    }
}

/// An access is of so many bytes, which make so many units.
pub(super) struct Load<const BYTES: usize, const UNITS: usize>;
pub(super) struct Store<const BYTES: usize, const UNITS: usize, const CHECKS_MARKS: bool>;
pub(super) struct Check<const BYTES: usize, const UNITS: usize>;

impl<const BYTES: usize, const UNITS: usize> Action for Load<BYTES, UNITS> {
    #[inline(always)]
    fn perform(runner: &mut Runner, _: &mut Slots, it: &Threaded, a: i64, b: i64) -> Option<i64> {
        let mut value = [0; 8];
        value[..BYTES].copy_from_slice(reach::<BYTES, UNITS>(runner, it, a.wrapping_add(b), false)?);
        Some(i64::from_le_bytes(value))
    }
}

impl<const BYTES: usize, const UNITS: usize, const CHECKS_MARKS: bool> Action
    for Store<BYTES, UNITS, CHECKS_MARKS>
{
    const HAS_RESULT: bool = false;

    #[inline(always)]
    fn perform(runner: &mut Runner, slots: &mut Slots, it: &Threaded, a: i64, b: i64) -> Option<i64> {
        let value = slots[usize::from(it.c)].to_le_bytes();
        reach::<BYTES, UNITS>(runner, it, a.wrapping_add(b), CHECKS_MARKS)?.copy_from_slice(&value[..BYTES]);
        Some(0)
    }
}

impl<const BYTES: usize, const UNITS: usize> Action for Check<BYTES, UNITS> {
    const HAS_RESULT: bool = false;

    fn perform(runner: &mut Runner, _: &mut Slots, it: &Threaded, a: i64, b: i64) -> Option<i64> {
        let has_marks = !runner.views[usize::from(it.view)].1.is_empty();
        reach::<BYTES, UNITS>(runner, it, a.wrapping_add(b), has_marks).map(|_| 0)
    }
}

/// The bytes that an access reaches, if it passes its checks. The bounds are checked even if they are proven.
#[inline(always)]
fn reach<'a, const BYTES: usize, const UNITS: usize>(
    runner: &'a mut Runner,
    it: &Threaded,
    sum: i64,
    checks_marks: bool,
) -> Option<&'a mut [u8]> {
    let (bytes, marks) = runner.views.get_mut(usize::from(it.view))?;
    let address = usize::try_from((sum & it.number) as u64).ok()?;
    if checks_marks && marks.get(address..address.wrapping_add(UNITS))? != [STORED; UNITS] {
        return None;
    }
    let start = address.checked_mul(BYTES / UNITS)?;
    bytes.get_mut(start..start.wrapping_add(BYTES))
}
