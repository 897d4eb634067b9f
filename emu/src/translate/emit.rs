//! Gives each value a slot, and writes the operations of a superblock into the cache.
//!
//! A value goes straight into the cell that it is bound for, if what is there is no longer needed. Each exit has a
//! stub after the path, which moves whatever else is not yet in its cell.

use rustc_hash::FxHashMap;

use super::graph::{Graph, Id, Kind, Snapshot};
use super::plan::{Draft, Plan};
use crate::cache::{Cache, Exit, Successor};
use crate::operation::{FIRST_TEMPORARY, Kind as Op, NOWHERE, Operation, RAISED, Slot};

/// Values that live no longer than this have temporaries of their own, so that a few of those do most of the work
/// and are worth a host's registers.
const SHORT_LIFE: usize = 3;

/// Gives the position at which the stubs start.
pub(super) fn emit(graph: &Graph, plan: &Plan, cache: &mut Cache, slots: &mut [i64]) -> usize {
    let mut emitter = Emitter::new(graph, plan, cache, slots);
    let first = emitter.cache.operations.len();
    let mut stubs = Vec::new();
    let mut jumps = Vec::new();
    for (position, &id) in plan.path.iter().enumerate() {
        if let Some(exit) = graph[id].exit {
            emitter.settle_cells(&graph.exits[exit], position);
            jumps.push((emitter.cache.operations.len(), stubs.len()));
            stubs.extend(emitter.way_out(&graph.exits[exit], &plan.sunk[exit], position));
        }
        let operation = emitter.operation(id, position);
        emitter.cache.operations.push(operation);
    }
    let mut end = emitter.way_out(&plan.end, &[], usize::MAX);
    if let Some(last) = end.last_mut().filter(|_| plan.is_loop) {
        *last = Operation { kind: Op::Jump, jump: first as u32, ..*last };
    }
    cache.operations.extend(end);

    let first_stub = cache.operations.len();
    cache.operations.extend(stubs);
    for (from, stub) in jumps {
        cache.operations[from].jump = (first_stub + stub) as u32;
    }
    for (position, operation) in cache.operations.iter().enumerate().skip(first) {
        if operation.kind == Op::Leave {
            cache.exits[operation.number as usize].position = position;
        }
    }
    first_stub
}

struct Emitter<'a> {
    graph: &'a Graph,
    plan: &'a Plan,
    cache: &'a mut Cache,
    slots: &'a mut [i64],
    /// Where each node is read from.
    homes: Vec<Slot>,
    /// The cell that each node is bound for.
    wishes: Vec<Option<Slot>>,
    /// What each cell that the superblock writes, and each temporary, holds.
    contents: FxHashMap<Slot, Id>,
    /// What those cells hold at the end of the path.
    finals: FxHashMap<Slot, Id>,
}

impl<'a> Emitter<'a> {
    fn new(graph: &'a Graph, plan: &'a Plan, cache: &'a mut Cache, slots: &'a mut [i64]) -> Emitter<'a> {
        let mut homes = vec![0; graph.nodes.len()];
        let mut contents = FxHashMap::default();
        for id in graph.ids() {
            if let Kind::Entry(cell) = graph[id].kind {
                homes[id.index()] = cell as Slot;
                contents.insert(cell as Slot, id);
            }
        }
        let mut wishes = vec![None; graph.nodes.len()];
        for &(cell, value) in graph.exits.iter().rev().chain([&plan.end]).flat_map(|exit| &exit.cells) {
            wishes[value.index()] = Some(cell as Slot);
        }
        let finals = plan.end.cells.iter().map(|&(cell, value)| (cell as Slot, value)).collect();
        Emitter { graph, plan, cache, slots, homes, wishes, contents, finals }
    }

    fn home(&mut self, id: Id) -> Slot {
        match self.graph[id].kind {
            Kind::Constant(value) => self.cache.constant(value, self.slots),
            _ => self.homes[id.index()],
        }
    }

    /// Whether nothing from `position` on reads the slot.
    fn is_free(&self, slot: Slot, position: usize) -> bool {
        self.contents.get(&slot).is_none_or(|held| {
            let is_read = self.homes[held.index()] == slot && self.plan.last_use[held.index()] >= position;
            !is_read && self.finals.get(&slot) != Some(held)
        })
    }

    fn with_slots(&mut self, draft: Draft) -> Operation {
        let [a, b, c] = draft.inputs.map(|input| self.home(input));
        Operation { kind: draft.kind, result: 0, a, b, c, jump: NOWHERE, number: draft.number }
    }

    fn copy(result: Slot, a: Slot) -> Operation {
        Operation { kind: Op::Copy, result, a, b: a, c: a, jump: NOWHERE, number: -1 }
    }

    fn draft(&self, id: Id) -> Draft {
        self.plan.drafts[id.index()].expect("only nodes with drafts are planned")
    }

    fn operation(&mut self, id: Id, position: usize) -> Operation {
        let mut operation = self.with_slots(self.draft(id));
        match self.graph[id].kind {
            Kind::Raised => operation.a = RAISED,
            Kind::Spend(steps) => operation.c = steps,
            _ => {}
        }
        if operation.kind.has_result() {
            let is_long = self.plan.last_use[id.index()].saturating_sub(position) > SHORT_LIFE;
            let temporaries = (FIRST_TEMPORARY + Slot::from(is_long)..).step_by(2);
            let mut choices = self.wishes[id.index()].into_iter().chain(temporaries);
            operation.result =
                choices.find(|&slot| self.is_free(slot, position + 1)).expect("there are enough slots");
            self.homes[id.index()] = operation.result;
            self.contents.insert(operation.result, id);
        }
        operation
    }

    /// Before an exit, makes those of its moves on the path that the end of the path needs too.
    fn settle_cells(&mut self, exit: &Snapshot, position: usize) {
        for &(cell, value) in &exit.cells {
            let cell = cell as Slot;
            if self.finals.get(&cell) == Some(&value) && self.is_free(cell, position) {
                let source = self.home(value);
                self.cache.operations.push(Emitter::copy(cell, source));
                self.contents.insert(cell, value);
                if self.finals.get(&source) != Some(&value) {
                    self.homes[value.index()] = cell;
                }
            }
        }
    }

    /// The operations that put a snapshot into the machine and leave.
    fn way_out(&mut self, exit: &Snapshot, sunk: &[Id], position: usize) -> Vec<Operation> {
        let mut operations = Vec::new();
        let mut spare = FIRST_TEMPORARY..;
        let mut temporary = |this: &Emitter| {
            spare.find(|&slot| this.is_free(slot, position)).expect("there are enough slots")
        };
        for &id in sunk {
            let operation = Operation { result: temporary(self), ..self.with_slots(self.draft(id)) };
            self.homes[id.index()] = operation.result;
            operations.push(operation);
        }
        for &(access, index, value) in &exit.pushes {
            let draft = Draft { kind: Op::Store(access), inputs: [index, Id::ZERO, value], number: -1 };
            operations.push(self.with_slots(draft));
        }
        let mut moves = Vec::new();
        for &(cell, value) in &exit.cells {
            if self.contents.get(&(cell as Slot)) != Some(&value) {
                moves.push((cell as Slot, self.home(value)));
            }
        }
        let mut leave =
            Operation { kind: Op::LeaveFor, c: exit.steps, ..Emitter::copy(0, self.home(exit.pc)) };
        if let Some(address) = self.graph.as_constant(exit.pc) {
            (leave.kind, leave.number) = (Op::Leave, self.cache.exits.len() as i64);
            self.cache.exits.push(Exit {
                address: address as u64,
                way: exit.way,
                position: 0,
                successor: Successor::Heat(0),
            });
        } else if moves.iter().any(|&(cell, _)| cell == leave.a) {
            let kept = temporary(self);
            operations.push(Emitter::copy(kept, leave.a));
            leave.a = kept;
        }
        compute_in_place(&mut operations, &mut moves, leave.a);
        move_at_once(&mut operations, moves, temporary(self));
        operations.push(leave);
        operations
    }
}

/// Lets an operation write to a cell itself, where nothing after it reads either its temporary or the cell.
fn compute_in_place(operations: &mut [Operation], moves: &mut Vec<(Slot, Slot)>, also_read: Slot) {
    let mut read_later = vec![also_read];
    for operation in operations.iter_mut().rev() {
        let readers = |slot: Slot| moves.iter().filter(|&&(_, source)| source == slot).count();
        if operation.kind.has_result()
            && let Some(index) = moves.iter().position(|&(_, source)| source == operation.result)
            && let (cell, source) = moves[index]
            && (readers(source), readers(cell)) == (1, 0)
            && !(read_later.contains(&source) || read_later.contains(&cell))
        {
            operation.result = cell;
            moves.remove(index);
        }
        read_later.extend([operation.a, operation.b, operation.c]);
    }
}

/// Orders moves, each a destination and a source, so that none overwrites what another has yet to read.
fn move_at_once(operations: &mut Vec<Operation>, mut moves: Vec<(Slot, Slot)>, spare: Slot) {
    while let Some(&(first, _)) = moves.first() {
        match moves.iter().position(|&(cell, _)| moves.iter().all(|&(_, source)| source != cell)) {
            Some(index) => {
                let (cell, source) = moves.swap_remove(index);
                operations.push(Emitter::copy(cell, source));
            }
            // Only circles are left.
            None => {
                operations.push(Emitter::copy(spare, first));
                moves
                    .iter_mut()
                    .filter(|(_, source)| *source == first)
                    .for_each(|(_, source)| *source = spare);
            }
        }
    }
}
