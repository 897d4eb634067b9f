//! Chooses the handler of an operation.
//!
//! Going from one handler to the next costs as much as a simple operation, so any two of the commonest operations in a
//! row share one. The second keeps a handler of its own too, for whatever jumps to it.

use super::actions::*;
use super::{DEPARTED, Handler, Runner, Slots, Threaded};
use crate::arithmetic::Operator;
use crate::operation::{Access, Departure, Kind, NOWHERE};

/// Where a handler takes `a` from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Source {
    /// This is right for every operation. The others are quicker.
    Slot,
    /// It is the result of the operation before, and need not wait to pass through its slot.
    Last,
    /// An access needs none, as its `number` is the address.
    Fixed,
}

// A generic parameter cannot be an enum.
const SLOT: u8 = Source::Slot as u8;
const LAST: u8 = Source::Last as u8;
const FIXED: u8 = Source::Fixed as u8;

/// All that the choice depends on.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) kind: Kind,
    pub(super) source: Source,
    /// That of the memory, for an access.
    pub(super) unit_shift: u8,
    /// Whether `b` is a constant below 64.
    pub(super) has_small_count: bool,
}

pub(super) fn for_one(shape: Shape) -> Handler {
    match (shape.source, shape.kind.access()) {
        (Source::Fixed, Some(access)) => for_access::<FIXED>(shape, access),
        (Source::Last, _) => for_source::<LAST>(shape),
        _ => for_source::<SLOT>(shape),
    }
}

fn for_source<const SOURCE: u8>(shape: Shape) -> Handler {
    match shape.kind {
        Kind::Copy => one::<Mask, SOURCE>,
        Kind::Compute(Operator::Add) => one::<Add, SOURCE>,
        Kind::Compute(Operator::Subtract) => one::<Subtract, SOURCE>,
        Kind::Compute(Operator::Multiply) => one::<Multiply, SOURCE>,
        Kind::Compute(Operator::And) => one::<And, SOURCE>,
        Kind::Compute(Operator::Or) => one::<Or, SOURCE>,
        Kind::Compute(Operator::Xor) => one::<Xor, SOURCE>,
        Kind::Compute(Operator::ShiftLeft) if shape.has_small_count => one::<ShiftLeft, SOURCE>,
        Kind::Compute(Operator::ShiftRight) if shape.has_small_count => one::<ShiftRight, SOURCE>,
        Kind::Compute(Operator::SignExtend) => one::<SignExtend, SOURCE>,
        Kind::Compute(Operator::Equal) => one::<Equal, SOURCE>,
        Kind::Compute(Operator::NotEqual) => one::<NotEqual, SOURCE>,
        Kind::Compute(Operator::Less) => one::<Less, SOURCE>,
        Kind::Compute(Operator::LessOrEqual) => one::<LessOrEqual, SOURCE>,
        Kind::Compute(Operator::FloatAdd) => one::<FloatAdd, SOURCE>,
        Kind::Compute(Operator::FloatSubtract) => one::<FloatSubtract, SOURCE>,
        Kind::Compute(Operator::FloatMultiply) => one::<FloatMultiply, SOURCE>,
        Kind::Compute(Operator::FloatDivide) => one::<FloatDivide, SOURCE>,
        Kind::Compute(Operator::FloatLess) => one::<FloatLess, SOURCE>,
        Kind::Compute(Operator::Truncate) => one::<Truncate, SOURCE>,
        Kind::Compute(_) | Kind::Calculate(_) => one::<Rare, SOURCE>,
        Kind::Select => one::<Select, SOURCE>,
        Kind::JumpIf(Operator::Equal) => one::<IfEqual, SOURCE>,
        Kind::JumpIf(Operator::NotEqual) => one::<IfNotEqual, SOURCE>,
        Kind::JumpIf(Operator::Less) => one::<IfLess, SOURCE>,
        Kind::JumpIf(Operator::LessOrEqual) => one::<IfLessOrEqual, SOURCE>,
        Kind::JumpIf(Operator::Below) => one::<IfBelow, SOURCE>,
        Kind::JumpIf(Operator::BelowOrEqual) => one::<IfBelowOrEqual, SOURCE>,
        Kind::JumpIf(Operator::NarrowLess) => one::<IfNarrowLess, SOURCE>,
        Kind::JumpIf(_) => one::<IfNarrowLessOrEqual, SOURCE>,
        Kind::Load(access) | Kind::Store(access) | Kind::Check(access) => for_access::<SOURCE>(shape, access),
        Kind::Spend => one::<Spend, SLOT>,
        Kind::Jump => |_, _, code, _| code[0].jump as usize,
        Kind::Leave => leave,
        Kind::LeaveFor => leave_for,
    }
}

fn for_access<const SOURCE: u8>(shape: Shape, access: Access) -> Handler {
    match (access.bytes, access.bytes >> shape.unit_shift) {
        (1, _) => for_size::<SOURCE, 1, 1>(shape.kind),
        (2, 1) => for_size::<SOURCE, 2, 1>(shape.kind),
        (2, _) => for_size::<SOURCE, 2, 2>(shape.kind),
        (4, 1) => for_size::<SOURCE, 4, 1>(shape.kind),
        (4, 2) => for_size::<SOURCE, 4, 2>(shape.kind),
        (4, _) => for_size::<SOURCE, 4, 4>(shape.kind),
        (_, 1) => for_size::<SOURCE, 8, 1>(shape.kind),
        (_, 2) => for_size::<SOURCE, 8, 2>(shape.kind),
        (_, 4) => for_size::<SOURCE, 8, 4>(shape.kind),
        _ => for_size::<SOURCE, 8, 8>(shape.kind),
    }
}

fn for_size<const SOURCE: u8, const BYTES: usize, const UNITS: usize>(kind: Kind) -> Handler {
    match kind {
        Kind::Load(_) => one::<Load<BYTES, UNITS>, SOURCE>,
        Kind::Store(access) if access.checks_marks => one::<Store<BYTES, UNITS, true>, SOURCE>,
        Kind::Store(_) => one::<Store<BYTES, UNITS, false>, SOURCE>,
        _ => one::<Check<BYTES, UNITS>, SOURCE>,
    }
}

/// Calls a generic function with the action of a shape as its first parameter, if that is one of the commonest.
macro_rules! if_common {
    ($shape:ident, $function:ident::<_ $(, $parameter:ty)*> $arguments:tt) => {
        match $shape.kind {
            Kind::Compute(Operator::Add) => $function::<Add $(, $parameter)*> $arguments,
            Kind::Compute(Operator::Or) => $function::<Or $(, $parameter)*> $arguments,
            Kind::Compute(Operator::Xor) => $function::<Xor $(, $parameter)*> $arguments,
            Kind::Compute(Operator::ShiftLeft) if $shape.has_small_count => {
                $function::<ShiftLeft $(, $parameter)*> $arguments
            }
            Kind::Compute(Operator::ShiftRight) if $shape.has_small_count => {
                $function::<ShiftRight $(, $parameter)*> $arguments
            }
            Kind::JumpIf(Operator::Equal) => $function::<IfEqual $(, $parameter)*> $arguments,
            Kind::Load(Access { bytes: 1, .. }) => $function::<Load<1, 1> $(, $parameter)*> $arguments,
            Kind::Store(Access { bytes: 1, checks_marks: true, .. }) => {
                $function::<Store<1, 1, true> $(, $parameter)*> $arguments
            }
            _ => None,
        }
    };
}

pub(super) fn for_pair(first: Shape, second: Shape) -> Option<Handler> {
    fn after<First: Action>(first: Source, second: Shape) -> Option<Handler> {
        if_common!(second, choose::<_, First>(first, second.source))
    }

    fn choose<Second: Action, First: Action>(first: Source, second: Source) -> Option<Handler> {
        Some(match (first, second) {
            (Source::Last, Source::Last) => two::<First, LAST, Second, LAST>,
            (Source::Last, _) => two::<First, LAST, Second, SLOT>,
            (Source::Fixed, Source::Fixed) => two::<First, FIXED, Second, FIXED>,
            (_, Source::Last) => two::<First, SLOT, Second, LAST>,
            _ => two::<First, SLOT, Second, SLOT>,
        })
    }

    if_common!(first, after::<_>(first.source, second))
}

#[inline(always)]
fn perform<A: Action, const SOURCE: u8>(
    runner: &mut Runner,
    slots: &mut Slots,
    it: &Threaded,
    last: i64,
) -> Option<i64> {
    let (a, b) = match SOURCE {
        FIXED => (-1, 0),
        LAST => (last, slots[usize::from(it.b)]),
        _ => (slots[usize::from(it.a)], slots[usize::from(it.b)]),
    };
    let result = A::perform(runner, slots, it, a, b)?;
    if A::HAS_RESULT {
        slots[usize::from(it.result)] = result;
    }
    Some(result)
}

fn one<A: Action, const SOURCE: u8>(
    runner: &mut Runner,
    slots: &mut Slots,
    code: &[Threaded],
    last: i64,
) -> usize {
    let [it, next, ..] = code else { unreachable!("a superblock ends with a way out") };
    let Some(last) = perform::<A, SOURCE>(runner, slots, it, last) else { return it.jump as usize };
    (next.handler)(runner, slots, &code[1..], last)
}

fn two<First: Action, const FIRST_SOURCE: u8, Second: Action, const SECOND_SOURCE: u8>(
    runner: &mut Runner,
    slots: &mut Slots,
    code: &[Threaded],
    last: i64,
) -> usize {
    let [first, second, next, ..] = code else { unreachable!("a superblock ends with a way out") };
    let Some(last) = perform::<First, FIRST_SOURCE>(runner, slots, first, last) else {
        return first.jump as usize;
    };
    let Some(last) = perform::<Second, SECOND_SOURCE>(runner, slots, second, last) else {
        return second.jump as usize;
    };
    (next.handler)(runner, slots, &code[2..], last)
}

fn leave(runner: &mut Runner, _: &mut Slots, code: &[Threaded], _: i64) -> usize {
    runner.fuel -= i64::from(code[0].c);
    let link = runner.operation(&code[0]).jump;
    if runner.fuel >= 0 && link != NOWHERE {
        return link as usize;
    }
    runner.departure = Departure::Exit(code[0].number as usize);
    DEPARTED
}

fn leave_for(runner: &mut Runner, slots: &mut Slots, code: &[Threaded], _: i64) -> usize {
    runner.fuel -= i64::from(code[0].c);
    let address = slots[usize::from(code[0].a)] as u64;
    runner.departure = Departure::Address(address);
    runner.cache.head(address).filter(|_| runner.fuel >= 0).map_or(DEPARTED, |block| block.operations.start)
}
