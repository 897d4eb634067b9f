//! Decides which nodes become operations, and where.
//!
//! A value that only exits need is computed on the way out, and not on the path. So a flag costs nothing unless an
//! instruction reads it, however many branches lie between its being set and set again.

use super::graph::{Graph, Id, Kind, Snapshot};
use crate::arithmetic::{Operator, mask};
use crate::operation::Kind as Operation;

/// An operation before it has slots. It may do the work of several nodes.
#[derive(Clone, Copy)]
pub(super) struct Draft {
    pub(super) kind: Operation,
    pub(super) inputs: [Id; 3],
    pub(super) number: i64,
}

pub(super) struct Plan {
    /// For each node that needs an operation.
    pub(super) drafts: Vec<Option<Draft>>,
    /// The nodes on the path, in order.
    pub(super) path: Vec<Id>,
    /// For each exit, the nodes that are computed on the way out, in order.
    pub(super) sunk: Vec<Vec<Id>>,
    /// For each node, the last position on the path at which it is needed.
    pub(super) last_use: Vec<usize>,
    pub(super) end: Snapshot,
    pub(super) is_loop: bool,
}

pub(super) fn plan(graph: &mut Graph, mut end: Snapshot, is_loop: bool) -> Plan {
    if is_loop {
        // The next round needs only what it reads, or shows at an exit, before writing it. The rest is needed when
        // the fuel runs out.
        let uses = count_uses(graph, &end);
        let read: Vec<Kind> = graph
            .ids()
            .filter(|id| uses[id.index()] > 0)
            .map(|id| graph[id].kind)
            .filter(|kind| matches!(kind, Kind::Entry(_)))
            .collect();
        let exit = graph.add_exit(Snapshot { steps: 0, ..end.clone() });
        graph.add_effect(Kind::Spend(end.steps), [Id::ZERO; 2], Some(exit));
        end.cells.retain(|&(cell, _)| read.contains(&Kind::Entry(cell)));
    }
    let uses = count_uses(graph, &end);
    let mask_uses = count_mask_uses(graph, &uses);
    let drafts: Vec<_> = graph.ids().map(|id| draft(graph, &uses, &mask_uses, id)).collect();
    let mut planner = Planner {
        graph,
        is_on_path: on_path(graph, &drafts, &end),
        is_placed: vec![false; drafts.len()],
        last_exit: vec![usize::MAX; drafts.len()],
        plan: Plan {
            last_use: vec![0; drafts.len()],
            drafts,
            path: Vec::new(),
            sunk: vec![Vec::new(); graph.exits.len()],
            end,
            is_loop,
        },
    };
    planner.order();
    planner.plan
}

fn has_effect(graph: &Graph, id: Id) -> bool {
    graph[id].exit.is_some() || matches!(graph[id].kind, Kind::Store(_))
}

/// Marks the `roots`, the nodes that `is_root` takes, and all that those are computed from; and counts the uses.
fn reach(
    graph: &Graph,
    roots: impl Iterator<Item = Id>,
    is_root: impl Fn(Id) -> bool,
    inputs: impl Fn(Id) -> [Id; 3],
) -> Vec<u32> {
    let mut uses = vec![0; graph.nodes.len()];
    roots.for_each(|root| uses[root.index()] += 1);
    for id in graph.ids().rev() {
        uses[id.index()] += u32::from(is_root(id));
        if uses[id.index()] > 0 {
            inputs(id).into_iter().for_each(|input| uses[input.index()] += 1);
        }
    }
    uses
}

fn count_uses(graph: &Graph, end: &Snapshot) -> Vec<u32> {
    let roots = graph.exits.iter().chain([end]).flat_map(Snapshot::values);
    reach(graph, roots, |id| has_effect(graph, id), |id| graph[id].inputs)
}

/// How many of each node's uses only mask it.
fn count_mask_uses(graph: &Graph, uses: &[u32]) -> Vec<u32> {
    let mut counts = vec![0; uses.len()];
    let used = graph.ids().filter(|id| uses[id.index()] > 0);
    for (inner, _) in used.filter_map(|id| graph.as_with_constant(Operator::And, id)) {
        counts[inner.index()] += 1;
    }
    counts
}

fn on_path(graph: &Graph, drafts: &[Option<Draft>], end: &Snapshot) -> Vec<bool> {
    let inputs = |id: Id| drafts[id.index()].map_or([Id::ZERO; 3], |draft| draft.inputs);
    let is_fixed = |id: Id| drafts[id.index()].is_some() && !graph[id].kind.is_movable();
    reach(graph, end.values(), is_fixed, inputs).into_iter().map(|uses| uses > 0).collect()
}

/// Every operation can mask its result, and every access can add and mask its address.
fn draft(graph: &Graph, uses: &[u32], mask_uses: &[u32], id: Id) -> Option<Draft> {
    let node = &graph[id];
    let [a, b, _] = node.inputs;
    let is_private = |id: Id| uses[id.index()] == 1;
    let is_only_masked = |id: Id| uses[id.index()] == mask_uses[id.index()];
    let plain = |kind, inputs| Draft { kind, inputs, number: -1 };
    let masked = |id: Id| graph.as_with_constant(Operator::And, id);
    let access = |kind, value| {
        let (sum, number) = masked(a).filter(|_| is_private(a)).unwrap_or((a, -1));
        let parts = graph.as_result_of(Operator::Add, sum).filter(|_| is_private(sum));
        let (base, offset) = parts.unwrap_or((sum, Id::ZERO));
        Draft { kind, inputs: [base, offset, value], number }
    };
    Some(match node.kind {
        _ if uses[id.index()] == 0 => return None,
        Kind::Constant(_) | Kind::Entry(_) | Kind::Boundary => return None,
        Kind::Pure(_) if let Some((inner, number)) = masked(id) => match graph[inner].kind {
            // Adding again for each mask is no more work than copying the sum.
            Kind::Pure(operator)
                if is_private(inner) || operator == Operator::Add && is_only_masked(inner) =>
            {
                Draft { kind: Operation::Compute(operator), inputs: graph[inner].inputs, number }
            }
            _ => Draft { kind: Operation::Copy, inputs: [inner, Id::ZERO, Id::ZERO], number },
        },
        Kind::Pure(operator) => plain(Operation::Compute(operator), node.inputs),
        Kind::Select => plain(Operation::Select, node.inputs),
        Kind::Calculate(calculation) => plain(Operation::Calculate(calculation), node.inputs),
        Kind::Raised => plain(Operation::Copy, [Id::ZERO; 3]),
        Kind::Load(load) => access(Operation::Load(load), Id::ZERO),
        Kind::Check(check) => access(Operation::Check(check), Id::ZERO),
        Kind::Store(store) => {
            let is_implied =
                |&(_, bits): &(Id, i64)| is_private(b) && bits == mask(8 * u32::from(store.bytes));
            access(Operation::Store(store), masked(b).filter(is_implied).map_or(b, |(whole, _)| whole))
        }
        Kind::ExitIf => match graph[a].kind {
            Kind::Pure(comparison) if comparison.opposite().is_some() => {
                plain(Operation::JumpIf(comparison), graph[a].inputs)
            }
            _ => plain(Operation::JumpIf(Operator::NotEqual), node.inputs),
        },
        Kind::Spend(_) => plain(Operation::Spend, node.inputs),
    })
}

struct Planner<'a> {
    graph: &'a Graph,
    plan: Plan,
    is_on_path: Vec<bool>,
    is_placed: Vec<bool>,
    /// For each node, the latest exit on whose way out it has been put.
    last_exit: Vec<usize>,
}

impl Planner<'_> {
    /// A new value of a cell comes after the exits of its instruction, so that it can take the old one's slot.
    fn order(&mut self) {
        let mut waiting = Vec::new();
        for id in self.graph.ids() {
            match self.graph[id].kind {
                Kind::Boundary => waiting.drain(..).for_each(|id| self.place(id)),
                _ if !self.is_on_path[id.index()] => {}
                kind if kind.is_movable() => waiting.push(id),
                _ => self.place(id),
            }
        }
        for value in self.plan.end.values() {
            self.plan.last_use[value.index()] = usize::MAX;
        }
    }

    fn place(&mut self, id: Id) {
        let Some(draft) = self.plan.drafts[id.index()] else { return };
        if std::mem::replace(&mut self.is_placed[id.index()], true) {
            return;
        }
        let mut needed = draft.inputs.to_vec();
        if let Some(exit) = self.graph[id].exit {
            needed.extend(self.sink(exit));
        }
        needed.iter().for_each(|&input| self.place(input));
        for input in needed {
            self.plan.last_use[input.index()] = self.plan.path.len();
        }
        self.plan.path.push(id);
    }

    /// Lists what an exit computes for itself, and gives what it takes from the path.
    fn sink(&mut self, exit: usize) -> Vec<Id> {
        let (mut sunk, mut taken) = (Vec::new(), Vec::new());
        let mut pending: Vec<Id> = self.graph.exits[exit].values().collect();
        let visit = self.plan.path.len();
        while let Some(id) = pending.pop() {
            match self.plan.drafts[id.index()] {
                Some(draft) if !self.is_on_path[id.index()] => {
                    if std::mem::replace(&mut self.last_exit[id.index()], visit) != visit {
                        sunk.push(id);
                        pending.extend(draft.inputs);
                    }
                }
                _ => taken.push(id),
            }
        }
        sunk.sort();
        self.plan.sunk[exit] = sunk;
        taken
    }
}
