//! The portable way to run superblocks: threaded code.
//!
//! Each operation has a handler, which ends by calling that of the next. An optimised build makes those calls jumps,
//! which a host predicts better than one jump that all operations share. Nothing relies on that, as a handler returns
//! at every jump of the superblock's own, so the calls nest no deeper than one is long.

mod actions;
mod handlers;

use self::handlers::{Shape, Source};
use crate::cache::{BlockId, Cache};
use crate::operation::{Departure, FIRST_CONSTANT, Kind, Operation, SLOTS, Slot};
use crate::state::{MAX_WINDOWS, State, Window};

/// What a handler gives in place of a position once it has set [`Runner::departure`].
const DEPARTED: usize = usize::MAX;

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

impl Runner<'_> {
    fn operation(&self, threaded: &Threaded) -> &Operation {
        &self.cache.operations[self.code.element_offset(threaded).expect("it is part of the code")]
    }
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
        let constant = |slot: Slot| (slot >= FIRST_CONSTANT).then(|| state.slots[usize::from(slot)]);
        let mut previous: Option<Shape> = None;
        // The slot whose value the next handler is given. Whatever is jumped to follows an operation with no result.
        let mut last = None;
        for &operation in &cache.operations[self.0.len()..] {
            let Operation { kind, result, mut a, mut b, c, jump, mut number } = operation;
            let may_swap =
                matches!(kind, Kind::Load(_)) || matches!(kind, Kind::Compute(it) if it.is_commutative());
            if may_swap && last == Some(b) {
                (a, b) = (b, a);
            }
            let source = if let (Some(_), Some(a), Some(b)) = (kind.access(), constant(a), constant(b)) {
                number &= a.wrapping_add(b);
                Source::Fixed
            } else if last == Some(a) {
                Source::Last
            } else {
                Source::Slot
            };
            let (area, view) = kind.access().map_or((0, 0), |access| (access.area, access.view() as u16));
            let unit_shift = state.memories[usize::from(area)].unit_shift as u8;
            let shape =
                Shape { kind, source, unit_shift, has_small_count: matches!(constant(b), Some(0..64)) };
            if let Some((first, threaded)) = previous.zip(self.0.last_mut()) {
                threaded.handler = handlers::for_pair(first, shape).unwrap_or(threaded.handler);
            }
            self.0.push(Threaded { handler: handlers::for_one(shape), result, a, b, c, view, jump, number });
            (previous, last) = (Some(shape), kind.has_result().then_some(result));
        }
    }
}
