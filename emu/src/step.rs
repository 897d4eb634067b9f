//! Runs one instruction straight from its semantics, and keeps a journal of what it changes.
//!
//! This is the slow way, which can do everything. An instruction that has a fault or lacks input is undone, so the
//! machine only ever rests between instructions.

use std::ops::Range;

use s1_targets::engine::semantics::Host;
use s1_targets::engine::{SpaceId, StackId};

use crate::abort::{Abort, Flow, fault, refuse};
use crate::arithmetic::mask;
use crate::fetch::Fetched;
use crate::model::{Cell, Model};
use crate::state::{Notation, State, shift_of};
use crate::walk::{Concrete, Domain, Walker};

pub(crate) enum Change {
    Cell {
        cell: Cell,
        old: i64,
    },
    Memory {
        space: SpaceId,
        address: u64,
        units: u32,
        old: i64,
        new: i64,
    },
    /// A push has overwritten this entry, which an earlier pop may have left.
    Stack {
        stack: StackId,
        index: u64,
        old: i64,
    },
    Allocated(SpaceId, Range<u64>),
    Released(SpaceId, Range<u64>),
}

#[derive(Default)]
pub(crate) struct Stepper {
    /// What the latest step changed, in order.
    pub(crate) journal: Vec<Change>,
    /// If it ended by taking an interrupt: where the program would have gone on.
    pub(crate) interrupted_at: Option<u64>,
    locals: Vec<Option<i64>>,
}

impl Stepper {
    pub(crate) fn step(&mut self, model: &Model, state: &mut State, fetched: &Fetched) -> Flow<()> {
        let mut interrupted_at = None;
        let outcome = self.walk(model, state, &fetched.operands, |walker, operands| {
            walker.instruction(fetched.form(model.table()), operands, fetched.next)?;
            let pc = walker.pc;
            walker.interrupts()?;
            interrupted_at = (walker.pc != pc).then_some(pc as u64);
            Ok(())
        });
        self.interrupted_at = interrupted_at;
        if outcome.as_ref().err().is_none_or(|abort| matches!(**abort, Abort::Halt(_))) {
            state.steps += 1;
        }
        outcome
    }

    /// Does `work` wholly or not at all. Output that it has written stays, but is not written twice.
    #[inline]
    pub(crate) fn walk<'a>(
        &'a mut self,
        model: &'a Model,
        state: &'a mut State,
        operands: &'a [i64],
        work: impl FnOnce(&mut Walker<'a, Live<'a>>, &'a [i64]) -> Flow<()>,
    ) -> Flow<()> {
        self.journal.clear();
        let (pc, input, output) = (state.pc, state.input.position, state.output.position);
        let mut walker =
            Walker::new(model, Live { model, state, journal: &mut self.journal }, pc, &mut self.locals);
        let outcome = work(&mut walker, operands);
        let live = &mut walker.domain;
        match outcome.as_ref().map_err(|abort| &**abort) {
            Ok(()) => live.state.pc = walker.pc as u64,
            Err(Abort::Halt(_)) => {}
            Err(_) => {
                live.undo();
                live.state.input.position = input;
                live.state.output.position = output;
            }
        }
        outcome
    }
}

/// The real machine, as a domain.
pub(crate) struct Live<'a> {
    model: &'a Model,
    state: &'a mut State,
    journal: &'a mut Vec<Change>,
}

impl Live<'_> {
    fn undo(&mut self) {
        while let Some(change) = self.journal.pop() {
            match change {
                Change::Cell { cell, old } => self.state.slots[cell] = old,
                Change::Memory { space, address, units, old, .. } => {
                    self.set_units(space, address, units, old)
                }
                Change::Stack { stack, index, old } => {
                    self.state.memories[self.model.stacks[stack.0].area].set_unit(index, old)
                }
                Change::Allocated(space, units) => _ = self.state.heaps[space.0].release(units),
                Change::Released(space, units) => {
                    _ = self.state.heaps[space.0].take(units.clone(), units.end - units.start)
                }
            }
        }
    }

    fn set_units(&mut self, space: SpaceId, address: u64, units: u32, value: i64) {
        let machine = &self.model.table().machine;
        let unit_bits = machine.space(space).unit_bits();
        for position in 0..units {
            let unit = value >> shift_of(position, units, unit_bits, machine.endian) & mask(unit_bits);
            self.state.memories[space.0].set_unit(address + u64::from(position), unit);
        }
    }

    /// The part of `start..end` that is inside the space.
    fn clip(&self, space: SpaceId, start: i64, end: i64) -> Range<u64> {
        let clip = |address: i64| (address.max(0) as u64).min(self.state.memories[space.0].size);
        clip(start)..clip(end.max(start))
    }

    fn zero(&mut self, space: SpaceId, units: Range<u64>) -> Flow<()> {
        let occupied = self.state.memories[space.0].occupied(units);
        occupied.into_iter().try_for_each(|address| self.store(space, address as i64, 1, 0))
    }

    fn allocate(&mut self, space: SpaceId, first: i64, end: i64, count: i64) -> Flow<i64> {
        let within = self.clip(space, first, end);
        let Some(start) = self.state.heaps[space.0].take(within, count as u64) else {
            return fault(format!("the heap has no room for {count} units"));
        };
        let units = start..start + count as u64;
        self.journal.push(Change::Allocated(space, units.clone()));
        self.zero(space, units)?;
        Ok(start as i64)
    }

    fn release(&mut self, space: SpaceId, address: i64, count: i64) -> Flow<i64> {
        let units = self.clip(space, address, address.saturating_add(count));
        let freed = self.state.heaps[space.0].release(units.clone());
        self.journal.extend(freed.into_iter().map(|run| Change::Released(space, run)));
        self.zero(space, units)?;
        Ok(0)
    }
}

impl Concrete for Live<'_> {}

impl Domain for Live<'_> {
    #[inline]
    fn cell(&mut self, cell: Cell) -> i64 {
        self.state.slots[cell]
    }

    #[inline]
    fn set_cell(&mut self, cell: Cell, value: i64) -> Flow<()> {
        if value != 0 {
            self.state.wake(cell);
        }
        let old = std::mem::replace(&mut self.state.slots[cell], value);
        self.journal.push(Change::Cell { cell, old });
        Ok(())
    }

    fn load(&mut self, space: SpaceId, address: i64, units: u32) -> Flow<i64> {
        self.state.read(self.model, space, address, units)
    }

    fn store(&mut self, space: SpaceId, address: i64, units: u32, new: i64) -> Flow<()> {
        let old = self.load(space, address, units)?;
        let address = address as u64;
        for unit in address..address + u64::from(units) {
            if self.state.memories[space.0].note_store(unit)? {
                self.state.staleness.rewritten.push((space.0, unit));
            }
        }
        self.set_units(space, address, units, new);
        self.journal.push(Change::Memory { space, address, units, old, new });
        Ok(())
    }

    fn push(&mut self, stack: StackId, value: i64) -> Flow<()> {
        let home = self.model.stacks[stack.0];
        let index = self.state.slots[home.depth] as u64;
        let memory = &mut self.state.memories[home.area];
        if index == memory.size {
            let name = &self.model.table().machine.stacks[stack.0].name;
            return fault(format!("a push overflows `{name}`, which holds {index} values"));
        }
        if index == memory.capacity() {
            memory.grow()?;
            self.state.staleness.is_total = true;
        }
        self.journal.push(Change::Stack { stack, index, old: memory.unit(index) });
        memory.set_unit(index, value);
        self.set_cell(home.depth, index as i64 + 1)
    }

    fn pop(&mut self, stack: StackId) -> Flow<i64> {
        let home = self.model.stacks[stack.0];
        let Some(index) = (self.state.slots[home.depth] as u64).checked_sub(1) else {
            return fault(format!("a pop finds `{}` empty", self.model.table().machine.stacks[stack.0].name));
        };
        self.set_cell(home.depth, index as i64)?;
        Ok(self.state.memories[home.area].unit(index))
    }

    fn put(&mut self, notation: Notation, value: i64) -> Flow<()> {
        self.state.output.put_value(notation, value);
        Ok(())
    }

    fn serve(&mut self, host: Host, arguments: &[i64]) -> Flow<i64> {
        let input = &mut self.state.input;
        match (host, arguments) {
            (Host::GetChar, _) => input.get_char(),
            (Host::GetKey, _) => input.get_key(self.state.steps),
            (Host::GetInt, _) => input.get_int(),
            (Host::GetFloat, _) => Ok(input.get_float()?.to_bits() as i64),
            (Host::Allocate(space), &[first, end, count, ..]) => self.allocate(space, first, end, count),
            (Host::Release(space), &[address, count, ..]) => self.release(space, address, count),
            _ => refuse(),
        }
    }
}
