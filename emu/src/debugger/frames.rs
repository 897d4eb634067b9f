//! The calls that have not yet returned. They are watched as they happen, so no table has to describe its stack.

use std::collections::VecDeque;

use crate::engine::Engine;
use crate::fetch::Fetched;

/// Calls that never return would otherwise pile up without end.
const MAX_FRAMES: usize = 4096;

#[derive(Clone, Copy)]
struct Frame {
    /// The call, or the instruction that an interrupt has put off.
    caller: u64,
    return_address: u64,
}

#[derive(Clone, Default)]
pub(super) struct Frames {
    frames: VecDeque<Frame>,
    /// How many of the outermost have been dropped.
    forgotten: u64,
}

impl Frames {
    pub(super) fn depth(&self) -> u64 {
        self.forgotten + self.frames.len() as u64
    }

    /// The innermost comes first.
    pub(super) fn callers(&self) -> impl Iterator<Item = u64> {
        self.frames.iter().rev().map(|frame| frame.caller)
    }

    /// Takes note of the instruction that has just run.
    pub(super) fn follow(&mut self, engine: &Engine, fetched: &Fetched) {
        let interrupted_at = engine.stepper.interrupted_at;
        let target = interrupted_at.unwrap_or(engine.state.pc);
        if engine.has_called(fetched) {
            self.push(Frame { caller: fetched.address, return_address: fetched.next });
        } else if let Some(index) =
            self.returning_to(target).filter(|_| engine.linkage(fetched).jumps_indirectly)
        {
            self.frames.truncate(index);
        }
        if let Some(address) = interrupted_at {
            self.push(Frame { caller: address, return_address: address });
        }
    }

    /// Some returns skip a unit, as after the 6502's `brk`.
    fn returning_to(&self, target: u64) -> Option<usize> {
        self.frames.iter().rposition(|frame| target.wrapping_sub(frame.return_address) <= 1)
    }

    fn push(&mut self, frame: Frame) {
        if self.frames.len() == MAX_FRAMES {
            self.frames.pop_front();
            self.forgotten += 1;
        }
        self.frames.push_back(frame);
    }
}
