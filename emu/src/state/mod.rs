//! Everything that a running program can change.

mod console;
mod heap;
mod memory;
mod zeroed;

use s1_targets::Endian;
use s1_targets::engine::{SpaceId, StackId, StateId};

pub(crate) use console::{Input, Notation, Output};
pub(crate) use heap::Heap;
pub(crate) use memory::{MAX_WINDOWS, Memory, PAGE_UNITS, STORED, Window};

use crate::abort::{Flow, fault};
use crate::arithmetic::mask;
use crate::model::{Area, Cell, Model};
use crate::program::Program;

/// However deep a table says that a stack is, it gets at most 1 GiB of our own memory.
const MAX_STACK_DEPTH: u64 = 1 << 27;

pub(crate) struct State {
    /// The cells. Translated code keeps its own values after them.
    pub(crate) slots: Vec<i64>,
    pub(crate) pc: u64,
    pub(crate) steps: u64,
    pub(crate) memories: Vec<Memory>,
    pub(crate) heaps: Vec<Heap>,
    pub(crate) input: Input,
    pub(crate) output: Output,
    /// The flags and interrupt lines that have never been set, such as that for decimal arithmetic in most
    /// programs. Translated code takes them for zero without looking.
    pub(crate) is_dormant: Vec<bool>,
    pub(crate) staleness: Staleness,
}

/// What has changed that translated code relies on.
#[derive(Default)]
pub(crate) struct Staleness {
    pub(crate) is_total: bool,
    pub(crate) rewritten: Vec<(Area, u64)>,
}

impl Staleness {
    pub(crate) fn is_any(&self) -> bool {
        self.is_total || !self.rewritten.is_empty()
    }
}

/// How far the unit at `position` is shifted in a value of `count` units.
pub(crate) fn shift_of(position: u32, count: u32, unit_bits: u32, endian: Endian) -> u32 {
    unit_bits * if endian == Endian::Little { position } else { count - 1 - position }
}

impl State {
    pub(crate) fn new(model: &Model, program: &Program) -> Flow<State> {
        let table = model.table();
        let machine = &table.machine;
        let mut memories = Vec::new();
        for (index, space) in machine.spaces.iter().enumerate() {
            memories.push(Memory::for_space(space, model.may_hold_code(SpaceId(index)))?);
        }
        for depth in machine.stacks.iter().map(|stack| stack.depth.min(MAX_STACK_DEPTH)).chain([PAGE_UNITS]) {
            memories.push(Memory::for_stack(depth)?);
        }
        let mut is_dormant = vec![false; model.cell_bits.len()];
        for (index, state) in machine.states.iter().enumerate() {
            let is_line = table.events.interrupts.iter().any(|(line, _)| line.0 == index);
            is_dormant[model.state_cell(StateId(index))] = state.bits == 1 || is_line;
        }
        let mut state = State {
            slots: vec![0; model.cell_bits.len()],
            pc: program.entry,
            steps: 0,
            memories,
            heaps: vec![Heap::default(); machine.spaces.len()],
            input: Input::default(),
            output: Output::default(),
            is_dormant,
            staleness: Staleness::default(),
        };
        state.load(model, program)?;
        Ok(state)
    }

    fn load(&mut self, model: &Model, program: &Program) -> Flow<()> {
        let machine = &model.table().machine;
        for segment in &program.segments {
            let space = machine.space(segment.space);
            let memory = &mut self.memories[segment.space.0];
            for page in segment.address / PAGE_UNITS..(segment.address + segment.units).div_ceil(PAGE_UNITS) {
                memory.touch(page)?;
            }
            for (address, bytes) in (segment.address..).zip(segment.bytes.chunks(space.unit_bytes() as usize))
            {
                memory.set_unit(address, machine.endian.read(bytes) as i64 & mask(space.unit_bits()));
            }
        }
        Ok(())
    }

    /// `address`, if so many units from there on are inside the space.
    #[inline]
    pub(crate) fn check(&self, model: &Model, space: SpaceId, address: i64, units: u32) -> Flow<u64> {
        let size = self.memories[space.0].size;
        if (address as u64).checked_add(units.into()).is_some_and(|end| end <= size) {
            return Ok(address as u64);
        }
        let name = model.table().machine.space(space).name();
        fault(format!("the address {address} is outside `{name}`, which has {size} units"))
    }

    /// A value of so many units, in the machine's byte order.
    #[inline]
    pub(crate) fn read(&self, model: &Model, space: SpaceId, address: i64, units: u32) -> Flow<i64> {
        let first = self.check(model, space, address, units)?;
        let machine = &model.table().machine;
        let unit_bits = machine.space(space).unit_bits();
        let mut value = 0;
        for position in 0..units {
            let unit = self.memories[space.0].unit(first + u64::from(position));
            value |= unit << shift_of(position, units, unit_bits, machine.endian);
        }
        Ok(value)
    }

    /// The values on a stack, from the bottom up.
    pub(crate) fn stack(&self, model: &Model, stack: StackId) -> impl DoubleEndedIterator<Item = i64> {
        let home = model.stacks[stack.0];
        (0..self.slots[home.depth] as u64).map(move |index| self.memories[home.area].unit(index))
    }

    /// Notes that a cell may hold something other than zero.
    #[inline]
    pub(crate) fn wake(&mut self, cell: Cell) {
        if std::mem::take(&mut self.is_dormant[cell]) {
            self.staleness.is_total = true;
        }
    }

    /// Makes room after the cells. Fresh zeros cost nothing until they are touched.
    pub(crate) fn grow_slots(&mut self, count: usize) {
        let cells = std::mem::replace(&mut self.slots, vec![0; count]);
        self.slots[..cells.len()].copy_from_slice(&cells);
    }

    /// Moves what translated code has printed to the output. An entry is a byte, or the notation of the next entry.
    pub(crate) fn collect_output(&mut self, model: &Model) {
        let home = model.stacks[model.output_stack().0];
        let count = std::mem::take(&mut self.slots[home.depth]) as u64;
        let mut entries = (0..count).map(|index| self.memories[home.area].unit(index));
        while let Some(entry) = entries.next() {
            match [Notation::Integer, Notation::Float].into_iter().find(|&notation| notation as i64 == entry)
            {
                Some(notation) => self.output.put_value(notation, entries.next().unwrap_or_default()),
                None => self.output.put_value(Notation::Byte, entry),
            }
        }
    }
}
