//! The portable way to run superblocks: threaded code.
//!
//! Each operation has a handler, which ends by calling that of the next. An optimised build makes those calls jumps,
//! which a host predicts better than one jump that all operations share. Nothing relies on that, as a handler returns
//! at every jump of the superblock's own, so the calls nest no deeper than one is long.

use crate::arithmetic::Operator;
use crate::cache::{BlockId, Cache};
use crate::operation::{Access, Departure, FIRST_CONSTANT, Kind, NOWHERE, Operation, RAISED, SLOTS, Slot};
use crate::state::{MAX_WINDOWS, STORED, State, Window};

/// What a handler gives in place of a position once it has set [`Runner::departure`].
const DEPARTED: usize = usize::MAX;

// Where a handler takes `a` from.
const SLOT: u8 = 0;
/// It is the result of the operation before, and need not wait to pass through its slot.
const LAST: u8 = 1;
/// An access needs none, as its `number` is the address.
const FIXED: u8 = 2;

type Slots = [i64; SLOTS];
/// It takes the code from its own operation on, and the result of the operation before. It gives where to go on.
type Handler = fn(&mut Runner, &mut Slots, &[Threaded], i64) -> usize;

struct Threaded {
    handler: Handler,
    result: Slot,
    a: Slot,
    b: Slot,
    c: Slot,
    view: u16,
    jump: u32,
    number: i64,
}

struct Runner<'a> {
    cache: &'a Cache,
    /// The bytes and the marks of each window.
    views: Vec<(&'a mut [u8], &'a mut [u8])>,
    code: &'a [Threaded],
    fuel: i64,
    departure: Departure,
}

/// The operations of the cache, position for position.
#[derive(Default)]
pub(crate) struct Interpreter(Vec<Threaded>);

impl Interpreter {
    /// Runs until an exit leads nowhere yet, or leaves the `fuel` below zero.
    pub(crate) fn execute(
        &mut self,
        cache: &Cache,
        state: &mut State,
        block: BlockId,
        fuel: &mut i64,
    ) -> Departure {
        self.catch_up(cache, state);
        let slots = state.slots.first_chunk_mut().expect("recording has made the slots");
        let code = &self.0[..];
        let mut views = Vec::with_capacity(state.memories.len() * MAX_WINDOWS);
        for (area, memory) in state.memories.iter_mut().enumerate() {
            views.resize_with(area * MAX_WINDOWS, Default::default);
            views.extend(memory.windows.iter_mut().map(Window::parts_mut));
        }
        let mut runner = Runner { cache, views, code, fuel: *fuel, departure: Departure::Exit(0) };
        let mut position = cache.blocks[block].operations.start;
        while position != DEPARTED {
            position = (code[position].handler)(&mut runner, slots, &code[position..], 0);
        }
        *fuel = runner.fuel;
        runner.departure
    }

    fn catch_up(&mut self, cache: &Cache, state: &State) {
        // The slot whose value the next handler is given. Whatever is jumped to follows an operation with no result.
        let mut last = None;
        for &operation in &cache.operations[self.0.len()..] {
            let Operation { kind, result, mut a, mut b, c, jump, mut number } = operation;
            let may_swap =
                matches!(kind, Kind::Load(_)) || matches!(kind, Kind::Compute(it) if it.is_commutative());
            if may_swap && last == Some(b) {
                (a, b) = (b, a);
            }
            let (area, view) = kind.access().map_or((0, 0), |access| (access.area, access.view() as u16));
            let unit_shift = state.memories[usize::from(area)].unit_shift as u8;
            let constant = |slot: Slot| (slot >= FIRST_CONSTANT).then(|| state.slots[usize::from(slot)]);
            let has_small_count = matches!(constant(b), Some(0..64));
            let handler = if let (Some(access), Some(a), Some(b)) = (kind.access(), constant(a), constant(b))
            {
                number &= a.wrapping_add(b);
                access_handler::<FIXED>(kind, access, unit_shift)
            } else if last == Some(a) {
                handler::<LAST>(kind, unit_shift, has_small_count)
            } else {
                handler::<SLOT>(kind, unit_shift, has_small_count)
            };
            self.0.push(Threaded { handler, result, a, b, c, view, jump, number });
            last = kind.has_result().then_some(result);
        }
    }
}

/// Makes a handler of what an operation gives, or of whether it goes on without a jump.
macro_rules! handler {
    (|$runner:pat_param, $slots:ident, $it:ident, $a:pat_param, $b:pat_param| -> Option<$kind:ty> $body:block) => {
        |runner, $slots, code, last| {
            let [$it, next, ..] = code else { unreachable!("a superblock ends with a way out") };
            let $a = if SOURCE == LAST { last } else { $slots[usize::from($it.a)] };
            let $b = $slots[usize::from($it.b)];
            let outcome: Option<$kind> = {
                let $runner = &mut *runner;
                $body
            };
            let Some(outcome) = outcome else { return $it.jump as usize };
            let last = outcome.keep($slots, $it.result);
            (next.handler)(runner, $slots, &code[1..], last)
        }
    };
}

trait Outcome {
    fn keep(self, slots: &mut Slots, result: Slot) -> i64;
}

impl Outcome for i64 {
    fn keep(self, slots: &mut Slots, result: Slot) -> i64 {
        slots[usize::from(result)] = self;
        self
    }
}

impl Outcome for () {
    fn keep(self, _: &mut Slots, _: Slot) -> i64 {
        0
    }
}

fn handler<const SOURCE: u8>(kind: Kind, unit_shift: u8, has_small_count: bool) -> Handler {
    macro_rules! compute {
        (|$a:ident, $b:pat_param| $value:expr) => {
            handler!(|_, slots, it, $a, $b| -> Option<i64> { Some($value & it.number) })
        };
        ($operator:ident) => {
            compute!(|a, b| Operator::$operator.apply(a, b))
        };
    }
    macro_rules! jump_if {
        ($comparison:ident) => {
            handler!(|_, slots, it, a, b| -> Option<()> {
                (Operator::$comparison.apply(a, b) == 0).then_some(())
            })
        };
    }
    match kind {
        Kind::Copy => compute!(|a, _| a),
        Kind::Compute(Operator::Add) => compute!(Add),
        Kind::Compute(Operator::Subtract) => compute!(Subtract),
        Kind::Compute(Operator::Multiply) => compute!(Multiply),
        Kind::Compute(Operator::And) => compute!(And),
        Kind::Compute(Operator::Or) => compute!(Or),
        Kind::Compute(Operator::Xor) => compute!(Xor),
        Kind::Compute(Operator::ShiftLeft) if has_small_count => compute!(|a, b| a.wrapping_shl(b as u32)),
        Kind::Compute(Operator::ShiftRight) if has_small_count => compute!(|a, b| a.wrapping_shr(b as u32)),
        Kind::Compute(Operator::SignExtend) => compute!(SignExtend),
        Kind::Compute(Operator::Equal) => compute!(Equal),
        Kind::Compute(Operator::NotEqual) => compute!(NotEqual),
        Kind::Compute(Operator::Less) => compute!(Less),
        Kind::Compute(Operator::LessOrEqual) => compute!(LessOrEqual),
        Kind::Compute(Operator::FloatAdd) => compute!(FloatAdd),
        Kind::Compute(Operator::FloatSubtract) => compute!(FloatSubtract),
        Kind::Compute(Operator::FloatMultiply) => compute!(FloatMultiply),
        Kind::Compute(Operator::FloatDivide) => compute!(FloatDivide),
        Kind::Compute(Operator::FloatLess) => compute!(FloatLess),
        Kind::Compute(Operator::Truncate) => compute!(Truncate),
        Kind::Compute(_) | Kind::Calculate(_) => {
            handler!(|runner, slots, it, a, b| -> Option<i64> { Some(runner.rare(it, slots, a, b)) })
        }
        Kind::Select => handler!(|_, slots, it, a, b| -> Option<i64> {
            Some((if a != 0 { b } else { slots[usize::from(it.c)] }) & it.number)
        }),
        Kind::JumpIf(Operator::Equal) => jump_if!(Equal),
        Kind::JumpIf(Operator::NotEqual) => jump_if!(NotEqual),
        Kind::JumpIf(Operator::Less) => jump_if!(Less),
        Kind::JumpIf(Operator::LessOrEqual) => jump_if!(LessOrEqual),
        Kind::JumpIf(Operator::Below) => jump_if!(Below),
        Kind::JumpIf(Operator::BelowOrEqual) => jump_if!(BelowOrEqual),
        Kind::JumpIf(Operator::NarrowLess) => jump_if!(NarrowLess),
        Kind::JumpIf(_) => jump_if!(NarrowLessOrEqual),
        Kind::Load(access) | Kind::Store(access) | Kind::Check(access) => {
            access_handler::<SOURCE>(kind, access, unit_shift)
        }
        Kind::Spend => handler!(|runner, slots, it, _, _| -> Option<()> {
            runner.fuel -= i64::from(it.c);
            (runner.fuel >= 0).then_some(())
        }),
        Kind::Jump => |_, _, code, _| code[0].jump as usize,
        Kind::Leave => leave,
        Kind::LeaveFor => leave_for,
    }
}

fn access_handler<const SOURCE: u8>(kind: Kind, access: Access, unit_shift: u8) -> Handler {
    match (access.bytes, access.bytes >> unit_shift) {
        (1, _) => reach::<SOURCE, 1, 1>(kind),
        (2, 1) => reach::<SOURCE, 2, 1>(kind),
        (2, _) => reach::<SOURCE, 2, 2>(kind),
        (4, 1) => reach::<SOURCE, 4, 1>(kind),
        (4, 2) => reach::<SOURCE, 4, 2>(kind),
        (4, _) => reach::<SOURCE, 4, 4>(kind),
        (_, 1) => reach::<SOURCE, 8, 1>(kind),
        (_, 2) => reach::<SOURCE, 8, 2>(kind),
        (_, 4) => reach::<SOURCE, 8, 4>(kind),
        _ => reach::<SOURCE, 8, 8>(kind),
    }
}

/// The handler of an access of so many bytes, which make so many units.
fn reach<const SOURCE: u8, const BYTES: usize, const UNITS: usize>(kind: Kind) -> Handler {
    match kind {
        Kind::Load(_) => handler!(|runner, slots, it, a, b| -> Option<i64> {
            runner.bytes::<SOURCE, BYTES, UNITS>(it, a, b, false).map(|bytes| {
                let mut value = [0; 8];
                value[..BYTES].copy_from_slice(bytes);
                i64::from_le_bytes(value)
            })
        }),
        Kind::Store(access) if access.checks_marks => handler!(|runner, slots, it, a, b| -> Option<()> {
            let value = slots[usize::from(it.c)].to_le_bytes();
            runner
                .bytes::<SOURCE, BYTES, UNITS>(it, a, b, true)
                .map(|bytes| bytes.copy_from_slice(&value[..BYTES]))
        }),
        Kind::Store(_) => handler!(|runner, slots, it, a, b| -> Option<()> {
            let value = slots[usize::from(it.c)].to_le_bytes();
            runner
                .bytes::<SOURCE, BYTES, UNITS>(it, a, b, false)
                .map(|bytes| bytes.copy_from_slice(&value[..BYTES]))
        }),
        _ => handler!(|runner, slots, it, a, b| -> Option<()> {
            let has_marks = !runner.views[usize::from(it.view)].1.is_empty();
            runner.bytes::<SOURCE, BYTES, UNITS>(it, a, b, has_marks).map(drop)
        }),
    }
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

impl Runner<'_> {
    fn operation(&self, threaded: &Threaded) -> &Operation {
        &self.cache.operations[self.code.element_offset(threaded).expect("it is part of the code")]
    }

    #[inline(never)]
    fn rare(&self, it: &Threaded, slots: &mut Slots, a: i64, b: i64) -> i64 {
        match self.operation(it).kind {
            Kind::Calculate(calculation) => {
                let (result, raised) = calculation.apply(a, b, slots[usize::from(it.c)]);
                slots[usize::from(RAISED)] = raised.into();
                result
            }
            Kind::Compute(operator) => operator.apply(a, b) & it.number,
            _ => unreachable!("the rest have handlers of their own"),
        }
    }

    /// The bytes that an access reaches, if it passes its checks. The bounds are checked even if they are proven.
    #[inline(always)]
    fn bytes<const SOURCE: u8, const BYTES: usize, const UNITS: usize>(
        &mut self,
        it: &Threaded,
        a: i64,
        b: i64,
        checks_marks: bool,
    ) -> Option<&mut [u8]> {
        let (bytes, marks) = self.views.get_mut(usize::from(it.view))?;
        let address = if SOURCE == FIXED { it.number } else { a.wrapping_add(b) & it.number };
        let address = usize::try_from(address as u64).ok()?;
        if checks_marks && marks.get(address..address.wrapping_add(UNITS))? != [STORED; UNITS] {
            return None;
        }
        let start = address.checked_mul(BYTES / UNITS)?;
        bytes.get_mut(start..start.wrapping_add(BYTES))
    }
}
