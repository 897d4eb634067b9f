//! Records instructions as they are about to run.
//!
//! An exit in the middle of an instruction goes back to its start, from where a single step or another superblock
//! does it again. So an instruction's stores wait until all its guards have passed.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};
use s1_targets::engine::{SpaceId, StackId};

use super::bounds::Bounds;
use super::graph::{Graph, Id, Kind, Snapshot};
use super::memory::Memories;
use super::{emit, operands, plan};
use crate::abort::{Flow, refuse};
use crate::arithmetic::{Operator, mask};
use crate::cache::{BlockId, Cache, MAX_NODES, Superblock, Way};
use crate::fetch::Fetched;
use crate::ieee::Calculation;
use crate::model::{Area, Cell, Model};
use crate::state::{Notation, State};
use crate::walk::{Domain, Values, Walker};

/// An instruction with a longer loop than this is left to single steps.
const MAX_ROUNDS: u32 = 64;
/// A short loop is recorded for several laps, up to so many instructions, and sets its flags only in the last.
const MAX_UNROLLED_STEPS: u16 = 48;
const MAX_LAPS: u16 = 4;

/// What a recording may look at.
#[derive(Clone, Copy)]
pub(crate) struct Surroundings<'a> {
    pub(crate) model: &'a Model,
    pub(crate) state: &'a State,
    pub(crate) cache: &'a Cache,
    /// Whether an instruction after which an interrupt is taken must be left to a single step.
    pub(crate) leaves_interrupts: bool,
}

pub(crate) struct Recording {
    start: u64,
    rank: u32,
    pub(super) graph: Graph,
    entries: FxHashMap<Cell, Id>,
    /// The cells that have been written.
    cells: Vec<(Cell, Id)>,
    pub(super) memories: Memories,
    /// The machine after the last whole instruction.
    last: Snapshot,
    /// The exits that go back to there: to try again, and to take a single step.
    retry_exit: Option<usize>,
    step_exit: Option<usize>,
    /// Where the calls on the path return to.
    returns: Vec<u64>,
    /// Each instruction, with how the path came to it.
    visited: FxHashSet<(u64, Option<u64>)>,
    /// The units of code that are relied on.
    code: Vec<(Area, Range<u64>)>,
    /// Those of the latest instruction, and the dormant cells that it may set. The machine has yet to note both.
    pub(super) new_code: Vec<(Area, u64)>,
    woken: Vec<Cell>,
    /// The latest point at which the path was back at its start.
    lap: Option<Lap>,
}

struct Lap {
    nodes: usize,
    exits: usize,
    snapshot: Snapshot,
    /// How many instructions the first lap took.
    length: u16,
}

impl Recording {
    pub(crate) fn new(model: &Model, start: u64, rank: u32) -> Recording {
        let mut graph = Graph::new();
        let pc = graph.constant(start as i64);
        Recording {
            start,
            rank,
            graph,
            entries: FxHashMap::default(),
            cells: Vec::new(),
            memories: Memories::new(model),
            last: Snapshot { cells: Vec::new(), pushes: Vec::new(), pc, steps: 0, way: Way::Jump },
            retry_exit: None,
            step_exit: None,
            returns: Vec::new(),
            visited: FxHashSet::default(),
            code: Vec::new(),
            new_code: Vec::new(),
            woken: Vec::new(),
            lap: None,
        }
    }

    pub(crate) fn steps(&self) -> u64 {
        self.last.steps.into()
    }

    /// Where the path goes on, unless it ends in a computed jump, closes a loop, or has no more room.
    pub(crate) fn next(&mut self) -> Option<u64> {
        let next = self.graph.as_constant(self.last.pc)? as u64;
        let steps = self.last.steps;
        let is_over = if next == self.start {
            let length = self.lap.as_ref().map_or(steps, |lap| lap.length);
            let (nodes, exits) = (self.graph.nodes.len(), self.graph.exits.len());
            self.lap = (self.rank == 0).then(|| Lap { nodes, exits, snapshot: self.last.clone(), length });
            self.visited.clear();
            self.rank > 0 || steps + length > MAX_UNROLLED_STEPS.min(MAX_LAPS * length)
        } else {
            let is_astray = self.lap.as_ref().is_some_and(|lap| steps >= lap.snapshot.steps + lap.length);
            is_astray || self.visited.contains(&(next, self.returns.last().copied()))
        };
        (!is_over && self.graph.nodes.len() < MAX_NODES / 2).then_some(next)
    }

    pub(crate) fn note_call(&mut self, return_address: u64) {
        self.returns.push(return_address);
    }

    /// Adds an instruction, and gives whether it could. If not, nothing more may be added.
    pub(crate) fn instruction(&mut self, around: Surroundings, fetched: &Fetched) -> bool {
        let (nodes, exits) = (self.graph.nodes.len(), self.graph.exits.len());
        self.visited.insert((fetched.address, self.returns.last().copied()));
        if let Ok(pc) = self.walk(around, fetched) {
            self.commit_stores(around.state);
            let pc = self.follow(pc);
            self.graph.add_effect(Kind::Boundary, [Id::ZERO; 2], None);
            if self.graph.nodes.len() < MAX_NODES {
                self.last = self.snapshot(pc);
                (self.retry_exit, self.step_exit) = (None, None);
                return true;
            }
        }
        self.graph.nodes.truncate(nodes);
        self.graph.exits.truncate(exits);
        false
    }

    fn walk(&mut self, around: Surroundings, fetched: &Fetched) -> Flow<Id> {
        let operands = operands::read(Recorder { recording: self, around }, fetched)?;
        let mut locals = Vec::new();
        let mut walker =
            Walker::new(around.model, Recorder { recording: self, around }, fetched.address, &mut locals);
        walker.max_rounds = MAX_ROUNDS;
        walker.instruction(fetched.form(around.model.table()), &operands, fetched.next)?;
        let pc = walker.pc;
        walker.interrupts()?;
        if around.leaves_interrupts && walker.pc != pc { refuse() } else { Ok(walker.pc) }
    }

    /// Tells the machine what the latest instruction relies on, and what it may change.
    pub(crate) fn inform(&mut self, state: &mut State) {
        for (area, address) in self.new_code.drain(..) {
            state.memories[area].mark_translated(address);
            match self.code.last_mut() {
                Some((home, units)) if *home == area && units.end == address => units.end += 1,
                _ => self.code.push((area, address..address + 1)),
            }
        }
        self.woken.drain(..).for_each(|cell| state.wake(cell));
    }

    /// Goes on with the address that `pc` has this time, and leaves by an exit for any other.
    fn follow(&mut self, mut pc: Id) -> Id {
        loop {
            pc = self.graph.resolve(pc);
            let observed = self.graph[pc].observed as u64;
            // A 6502 returns a little past the address that it saved.
            let is_return = self.returns.last().is_some_and(|&next| observed.wrapping_sub(next) < 2);
            let condition = match self.graph[pc].kind {
                Kind::Select => self.graph[pc].inputs[0],
                Kind::Constant(_) if is_return => {
                    self.returns.pop();
                    return pc;
                }
                _ if is_return => {
                    let expected = self.graph.constant(observed as i64);
                    let is_elsewhere = self.graph.apply(Operator::NotEqual, pc, expected);
                    let exit = self.graph.add_exit(self.snapshot(pc));
                    self.graph.add_effect(Kind::ExitIf, [is_elsewhere, Id::ZERO], Some(exit));
                    pc = expected;
                    continue;
                }
                _ => return pc,
            };
            let [holds, fails] = self.orient(condition);
            self.settle(fails, holds);
            let exit = self.graph.add_exit(self.snapshot(pc));
            self.graph.add_effect(Kind::ExitIf, [fails, Id::ZERO], Some(exit));
            self.settle(holds, fails);
        }
    }

    /// A condition that is 0 or 1, and its opposite; first the one that holds this time.
    fn orient(&mut self, condition: Id) -> [Id; 2] {
        let opposite = self.graph.not(condition);
        if self.graph[condition].observed != 0 { [condition, opposite] } else { [opposite, condition] }
    }

    fn settle(&mut self, holds: Id, fails: Id) {
        for (condition, value) in [(holds, 1), (fails, 0)] {
            if self.graph.as_constant(condition).is_none() {
                self.graph.nodes[condition.index()].settled = Some(self.graph.constant(value));
            }
        }
    }

    /// The machine once the instruction that is being recorded is over.
    fn snapshot(&self, pc: Id) -> Snapshot {
        Snapshot {
            cells: self.cells.iter().map(|&(cell, value)| (cell, self.graph.resolve(value))).collect(),
            pushes: self.memories.pushes().collect(),
            pc: self.graph.resolve(pc),
            steps: self.last.steps + 1,
            way: Way::Jump,
        }
    }

    fn retry_exit(&mut self) -> usize {
        let way = Way::Retry(if self.last.steps == 0 { self.rank + 1 } else { 1 });
        *self.retry_exit.get_or_insert_with(|| self.graph.add_exit(Snapshot { way, ..self.last.clone() }))
    }

    pub(super) fn step_exit(&mut self) -> usize {
        *self
            .step_exit
            .get_or_insert_with(|| self.graph.add_exit(Snapshot { way: Way::Step, ..self.last.clone() }))
    }

    /// Whether the condition holds this time. What follows may rely on that, as it leaves by `exit` otherwise.
    pub(super) fn guard(&mut self, condition: Id, exit: fn(&mut Recording) -> usize) -> bool {
        let condition = self.graph.truth(condition);
        if self.graph.as_constant(condition).is_none() {
            let [holds, fails] = self.orient(condition);
            let exit = exit(self);
            self.graph.add_effect(Kind::ExitIf, [fails, Id::ZERO], Some(exit));
            self.settle(holds, fails);
        }
        self.graph[condition].observed != 0
    }

    /// Puts the superblock into the cache.
    pub(crate) fn install(mut self, cache: &mut Cache, slots: &mut [i64]) -> BlockId {
        if let Some(lap) = self.lap {
            self.graph.nodes.truncate(lap.nodes);
            self.graph.exits.truncate(lap.exits);
            self.last = lap.snapshot;
        }
        // A cell that is written later on must hold at an earlier exit what it did at the entry.
        for exit in &mut self.graph.exits {
            let later = &self.last.cells[exit.cells.len()..];
            exit.cells.extend(later.iter().map(|&(cell, _)| (cell, self.entries[&cell])));
        }
        let is_loop = self.rank == 0 && self.graph.as_constant(self.last.pc) == Some(self.start as i64);
        let plan = plan::plan(&mut self.graph, self.last, is_loop);
        let first = cache.operations.len();
        let stubs = emit::emit(&self.graph, &plan, cache, slots);
        cache.blocks.push(Superblock {
            start: self.start,
            operations: first..cache.operations.len(),
            stubs,
            is_loop,
            rank: self.rank,
            code: self.code,
            is_live: true,
        });
        cache.blocks.len() - 1
    }
}

/// A recording as a domain, for one instruction.
pub(super) struct Recorder<'a> {
    pub(super) recording: &'a mut Recording,
    pub(super) around: Surroundings<'a>,
}

impl Recorder<'_> {
    /// It is first asked for before the cell is written, so the machine still has the value.
    fn entry(&mut self, cell: Cell) -> Id {
        let Recording { entries, graph, .. } = &mut *self.recording;
        *entries.entry(cell).or_insert_with(|| {
            let bounds = Bounds::of_bits(mask(self.around.model.cell_bits[cell]));
            graph.add(Kind::Entry(cell), [Id::ZERO; 3], self.around.state.slots[cell], bounds)
        })
    }
}

impl Values for Recorder<'_> {
    type Value = Id;

    fn constant(&mut self, value: i64) -> Id {
        self.recording.graph.constant(value)
    }

    fn apply(&mut self, operator: Operator, a: Id, b: Id) -> Id {
        self.recording.graph.apply(operator, a, b)
    }

    fn select(&mut self, condition: Id, then: Id, otherwise: Id) -> Id {
        self.recording.graph.select(condition, then, otherwise)
    }

    fn calculate(&mut self, calculation: Calculation, operands: [Id; 3]) -> [Id; 2] {
        let graph = &mut self.recording.graph;
        let [a, b, c] = operands.map(|operand| graph[operand].observed);
        let (observed, raised) = calculation.apply(a, b, c);
        let result = graph.add(Kind::Calculate(calculation), operands, observed, Bounds::ANY);
        [result, graph.add(Kind::Raised, [result, Id::ZERO, Id::ZERO], raised.into(), Bounds::of_bits(31))]
    }

    fn is_known(&self, value: Id) -> bool {
        let graph = &self.recording.graph;
        graph.as_constant(graph.resolve(value)).is_some()
    }

    fn observe(&self, value: Id) -> i64 {
        self.recording.graph[value].observed
    }

    fn decide(&mut self, condition: Id) -> bool {
        self.recording.guard(condition, Recording::retry_exit)
    }

    fn fix(&mut self, value: Id) -> i64 {
        let observed = self.observe(value);
        if !self.is_known(value) {
            let constant = self.constant(observed);
            let is_the_same = self.apply(Operator::Equal, value, constant);
            self.decide(is_the_same);
            self.recording.graph.nodes[value.index()].settled = Some(constant);
        }
        observed
    }
}

impl Domain for Recorder<'_> {
    fn cell(&mut self, cell: Cell) -> Id {
        let value = match self.recording.cells.iter().find(|(written, _)| *written == cell) {
            Some(&(_, value)) => value,
            None if self.around.state.is_dormant[cell] => Id::ZERO,
            None => self.entry(cell),
        };
        self.recording.graph.resolve(value)
    }

    fn set_cell(&mut self, cell: Cell, value: Id) -> Flow<()> {
        if self.cell(cell) == value {
            return Ok(());
        }
        if self.around.state.is_dormant[cell] {
            self.recording.woken.push(cell);
        }
        self.entry(cell);
        match self.recording.cells.iter_mut().find(|(written, _)| *written == cell) {
            Some((_, old)) => *old = value,
            None => self.recording.cells.push((cell, value)),
        }
        Ok(())
    }

    fn load(&mut self, space: SpaceId, address: Id, units: u32) -> Flow<Id> {
        self.load_units(space, address, units)
    }

    fn store(&mut self, space: SpaceId, address: Id, units: u32, value: Id) -> Flow<()> {
        self.store_units(space, address, units, value)
    }

    fn push(&mut self, stack: StackId, value: Id) -> Flow<()> {
        self.push_value(stack, value)
    }

    fn pop(&mut self, stack: StackId) -> Flow<Id> {
        self.pop_value(stack)
    }

    fn put(&mut self, notation: Notation, value: Id) -> Flow<()> {
        let output = self.around.model.output_stack();
        if let Notation::Byte = notation {
            let byte = self.recording.graph.apply_constant(Operator::And, value, 0xff);
            return self.push_value(output, byte);
        }
        let notation = self.constant(notation as i64);
        self.push_value(output, notation)?;
        self.push_value(output, value)
    }
}
