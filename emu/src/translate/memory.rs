//! Records loads, stores, pushes and pops. A load takes what an earlier access is known to have left, and a pop
//! takes its push.

use rustc_hash::FxHashSet;
use s1_targets::Endian;
use s1_targets::engine::{SpaceId, StackId};

use super::bounds::Bounds;
use super::graph::{Graph, Id, Kind};
use super::recorder::{Recorder, Recording};
use super::simplify::is_low_mask;
use crate::abort::{Flow, refuse};
use crate::arithmetic::{Operator, mask};
use crate::model::{Area, Model};
use crate::operation::Access;
use crate::state::{State, shift_of};
use crate::walk::{Domain, Values};

/// Remembering more would keep values in slots for longer than they save.
const MAX_KNOWN: usize = 24;
/// Every exit has to make the pushes that are waiting.
const MAX_WAITING_PUSHES: usize = 32;

/// Units that are reached in one access.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Place {
    area: Area,
    window: usize,
    /// It counts from the start of the window.
    address: Id,
    units: u32,
}

#[derive(Clone, Default)]
struct Stack {
    /// The pushes that no pop has taken, as the access, the index and the value.
    waiting: Vec<(Access, Id, Id)>,
    /// How many values it has gained since the entry, and how many there is known to be room for.
    height: i32,
    room: i32,
}

pub(super) struct Memories {
    /// What some places hold.
    known: Vec<(Place, Id)>,
    /// The stores of the instruction that is being recorded.
    waiting: Vec<(Place, Id)>,
    /// The places that have passed the checks of a load, and of a store.
    loadable: FxHashSet<Place>,
    storable: FxHashSet<Place>,
    stacks: Vec<Stack>,
}

impl Memories {
    pub(super) fn new(model: &Model) -> Memories {
        Memories {
            known: Vec::new(),
            waiting: Vec::new(),
            loadable: FxHashSet::default(),
            storable: FxHashSet::default(),
            stacks: vec![Stack::default(); model.stacks.len()],
        }
    }

    pub(super) fn pushes(&self) -> impl Iterator<Item = (Access, Id, Id)> {
        self.stacks.iter().flat_map(|stack| &stack.waiting).copied()
    }

    fn remember(&mut self, place: Place, value: Id) {
        if self.known.len() == MAX_KNOWN {
            self.known.remove(0);
        }
        self.known.push((place, value));
    }
}

/// `address` as a base and an offset, and the low bits in which it is sure to agree with their sum.
fn parts(graph: &Graph, address: Id) -> (Id, i64, i64) {
    let masked = graph.as_with_constant(Operator::And, address).filter(|&(_, bits)| is_low_mask(bits));
    let (sum, bits) = masked.unwrap_or((address, -1));
    let (base, offset) = graph.as_with_constant(Operator::Add, sum).unwrap_or((sum, 0));
    (base, offset, bits)
}

fn may_overlap(graph: &Graph, a: Place, b: Place) -> bool {
    let is_below = |a: Place, b: Place| {
        graph[a.address].bounds.high.saturating_add((a.units - 1).into()) < graph[b.address].bounds.low
    };
    if (a.area, a.window) != (b.area, b.window) || is_below(a, b) || is_below(b, a) {
        return false;
    }
    let ((a_base, a_offset, a_bits), (b_base, b_offset, b_bits)) =
        (parts(graph, a.address), parts(graph, b.address));
    if a_base == b_base {
        let distance = |from: i64, to: i64| (to.wrapping_sub(from) & a_bits & b_bits) as u64;
        return distance(a_offset, b_offset) < a.units.into()
            || distance(b_offset, a_offset) < b.units.into();
    }
    // Two indexes into one table, such as the 6502's page of stack.
    let is_one_table = (a_offset, a_bits, b_bits) == (b_offset, -1, -1) && a_offset != 0;
    !is_one_table || may_overlap(graph, Place { address: a_base, ..a }, Place { address: b_base, ..b })
}

impl Recording {
    /// The access to a place, with the checks that it has not yet passed.
    fn access(&mut self, state: &State, place: Place, is_store: bool) -> Access {
        let memory = &state.memories[place.area];
        let (window, bounds) = (&memory.windows[place.window], self.graph[place.address].bounds);
        let checks_marks = is_store && self.memories.storable.insert(place) && window.marks.is_some();
        // The marks refuse a store that starts inside and ends outside.
        let reach = if checks_marks { 1 } else { place.units.into() };
        let is_inside = bounds.is_within(0, window.units as i64 - reach);
        Access {
            area: place.area as u8,
            window: place.window as u8,
            bytes: (place.units << memory.unit_shift) as u8,
            checks_bounds: self.memories.loadable.insert(place) && !is_inside,
            checks_marks,
            is_narrow: bounds.is_within(0, u32::MAX.into()),
        }
    }

    fn exit_for(&mut self, access: Access) -> Option<usize> {
        (access.checks_bounds || access.checks_marks).then(|| self.step_exit())
    }

    fn add_load(&mut self, state: &State, place: Place, observed: i64, bits: u32) -> Id {
        let access = self.access(state, place, false);
        let inputs = [place.address, Id::ZERO, Id::ZERO];
        let load = self.graph.add(Kind::Load(access), inputs, observed, Bounds::of_bits(mask(bits)));
        self.graph.nodes[load.index()].exit = self.exit_for(access);
        load
    }

    /// All the stores of an instruction are checked before the first is made.
    pub(super) fn commit_stores(&mut self, state: &State) {
        let stores = std::mem::take(&mut self.memories.waiting);
        for &(place, _) in stores.iter().skip(1) {
            let access = self.access(state, place, true);
            if let Some(exit) = self.exit_for(access) {
                self.graph.add_effect(Kind::Check(access), [place.address, Id::ZERO], Some(exit));
            }
        }
        for (place, value) in stores {
            let access = self.access(state, place, true);
            let exit = self.exit_for(access);
            self.graph.add_effect(Kind::Store(access), [place.address, value], exit);
        }
    }
}

impl Recorder<'_> {
    /// The window that an access goes to, and the address within it.
    fn window(&mut self, space: SpaceId, address: Id, units: u32) -> Flow<(usize, Id)> {
        let state = self.around.state;
        let memory = &state.memories[space.0];
        let first = state.check(self.around.model, space, self.observe(address), units)?;
        let Some(number) = memory.window_at(first) else { return refuse() };
        let window = &memory.windows[number];
        let graph = &mut self.recording.graph;
        let offset = graph.apply_constant(Operator::Subtract, address, window.first as i64);
        if window.units < memory.size {
            // Another time it may go to another window, which is worth another superblock.
            let is_inside = graph.apply_constant(Operator::Below, offset, window.units as i64);
            self.decide(is_inside);
        }
        if first - window.first + u64::from(units) > window.units { refuse() } else { Ok((number, offset)) }
    }

    /// The places that make up a value, each with how far it is shifted in the value.
    fn places(&mut self, space: SpaceId, address: Id, units: u32) -> Flow<Vec<(Place, i64)>> {
        let (machine, state) = (&self.around.model.table().machine, self.around.state);
        let (memory, (window, address)) = (&state.memories[space.0], self.window(space, address, units)?);
        let graph = &mut self.recording.graph;
        let unit_bits = machine.space(space).unit_bits();
        let is_packed =
            unit_bits == 8 << memory.unit_shift && (machine.endian == Endian::Little || unit_bits == 8);
        if is_packed && units.is_power_of_two() {
            return Ok(vec![(Place { area: space.0, window, address, units }, 0)]);
        }
        let unit = |position: u32| {
            let address = graph.apply_constant(Operator::Add, address, position.into());
            (
                Place { area: space.0, window, address, units: 1 },
                shift_of(position, units, unit_bits, machine.endian).into(),
            )
        };
        Ok((0..units).map(unit).collect())
    }

    /// Turns a value into the bytes that hold it, or back.
    fn reordered(&mut self, place: Place, value: Id) -> Id {
        if place.units == 1 || self.around.model.table().machine.endian == Endian::Little {
            return value;
        }
        let graph = &mut self.recording.graph;
        let swapped = graph.apply(Operator::SwapBytes, value, Id::ZERO);
        graph.apply_constant(Operator::ShiftRightUnsigned, swapped, (64 - 8 * place.units).into())
    }

    fn bits_of(&self, place: Place) -> u32 {
        place.units * self.around.model.table().machine.spaces[place.area].unit_bits()
    }

    pub(super) fn load_units(&mut self, space: SpaceId, address: Id, units: u32) -> Flow<Id> {
        let mut value = Id::ZERO;
        for (place, shift) in self.places(space, address, units)? {
            let part = self.load_place(place)?;
            let part = self.recording.graph.apply_constant(Operator::ShiftLeft, part, shift);
            value = self.recording.graph.apply(Operator::Or, value, part);
        }
        Ok(value)
    }

    fn load_place(&mut self, place: Place) -> Flow<Id> {
        let Recording { graph, memories, .. } = &*self.recording;
        if let Some(&(_, value)) = memories.known.iter().find(|(known, _)| *known == place) {
            return Ok(value);
        }
        let (state, bits) = (self.around.state, self.bits_of(place));
        let first =
            state.memories[place.area].windows[place.window].first + graph[place.address].observed as u64;
        // An instruction that reads itself gets what the superblock relies on anyway.
        if place.units == 1
            && self.is_known(place.address)
            && self.recording.new_code.contains(&(place.area, first))
        {
            return Ok(self.constant(state.memories[place.area].unit(first)));
        }
        if memories.waiting.iter().any(|&(stored, _)| may_overlap(graph, stored, place)) {
            return refuse();
        }
        let unit = |position: u32| {
            state.memories[place.area].unit(first + u64::from(position)) << (position * bits / place.units)
        };
        let observed = (0..place.units).map(unit).fold(0, |value, part| value | part);
        let bytes = self.recording.add_load(state, place, observed, bits);
        let value = self.reordered(place, bytes);
        self.recording.memories.remember(place, value);
        Ok(value)
    }

    pub(super) fn store_units(&mut self, space: SpaceId, address: Id, units: u32, value: Id) -> Flow<()> {
        for (place, shift) in self.places(space, address, units)? {
            let bits = mask(self.bits_of(place));
            let part = self.recording.graph.apply_constant(Operator::ShiftRight, value, shift);
            let part = self.recording.graph.apply_constant(Operator::And, part, bits);
            let bytes = self.reordered(place, part);
            let Recording { graph, memories, .. } = &mut *self.recording;
            memories.known.retain(|&(known, _)| !may_overlap(graph, known, place));
            memories.remember(place, part);
            memories.waiting.push((place, bytes));
        }
        Ok(())
    }

    pub(super) fn push_value(&mut self, id: StackId, value: Id) -> Flow<()> {
        let home = self.around.model.stacks[id.0];
        let index = self.cell(home.depth);
        let recording = &mut *self.recording;
        let stack = &mut recording.memories.stacks[id.0];
        if stack.waiting.len() == MAX_WAITING_PUSHES {
            return refuse();
        }
        let access = Access {
            area: home.area as u8,
            window: 0,
            bytes: 8,
            checks_bounds: false,
            checks_marks: false,
            is_narrow: false,
        };
        stack.waiting.push((access, index, value));
        stack.height += 1;
        if stack.height > stack.room {
            stack.room = stack.height;
            let capacity = self.around.state.memories[home.area].capacity() as i64;
            let fits = recording.graph.apply_constant(Operator::Less, index, capacity);
            if !recording.guard(fits, Recording::step_exit) {
                return refuse();
            }
        }
        let depth = recording.graph.apply_constant(Operator::Add, index, 1);
        self.set_cell(home.depth, depth)
    }

    pub(super) fn pop_value(&mut self, id: StackId) -> Flow<Id> {
        let (model, state) = (self.around.model, self.around.state);
        let home = model.stacks[id.0];
        let depth = self.cell(home.depth);
        let index = self.recording.graph.apply_constant(Operator::Add, depth, -1);
        self.set_cell(home.depth, index)?;
        let stack = &mut self.recording.memories.stacks[id.0];
        stack.height -= 1;
        if let Some((_, _, value)) = stack.waiting.pop() {
            return Ok(value);
        }
        let Ok(observed) = u64::try_from(self.recording.graph[index].observed) else { return refuse() };
        let place = Place { area: home.area, window: 0, address: index, units: 1 };
        let bits = model.table().machine.stacks[id.0].bits;
        Ok(self.recording.add_load(state, place, state.memories[home.area].unit(observed), bits))
    }
}
