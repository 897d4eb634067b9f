//! A superblock while it is being recorded: each value is a node, computed once from earlier ones.

use std::ops::Index;

use rustc_hash::FxHashMap;

use super::bounds::Bounds;
use crate::arithmetic::Operator;
use crate::cache::Way;
use crate::ieee::Calculation;
use crate::model::Cell;
use crate::operation::Access;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Id(pub(super) u32);

impl Id {
    /// The constant 0, which also stands in for missing inputs.
    pub(super) const ZERO: Id = Id(0);

    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Constant(i64),
    /// What a cell holds when the superblock is entered.
    Entry(Cell),
    Pure(Operator),
    Select,

    // The rest keep their order.
    Calculate(Calculation),
    /// The exceptions of the calculation just before, which is its input.
    Raised,
    /// These have the address as their first input. A store has the value as its second.
    Load(Access),
    Store(Access),
    Check(Access),
    /// Takes its exit if its input, which is 0 or 1, is 1.
    ExitIf,
    /// Takes so many steps from the fuel, and takes its exit if there was not enough.
    Spend(u16),
    /// An instruction ends here.
    Boundary,
}

impl Kind {
    /// Whether it may be computed at any time after its inputs.
    pub(super) fn is_movable(self) -> bool {
        matches!(self, Kind::Pure(_) | Kind::Select)
    }
}

pub(super) struct Node {
    pub(super) kind: Kind,
    pub(super) inputs: [Id; 3],
    /// The number of its exit.
    pub(super) exit: Option<usize>,
    /// Its value in the run that is being recorded.
    pub(super) observed: i64,
    pub(super) bounds: Bounds,
    /// The constant that a guard has since shown it to be.
    pub(super) settled: Option<Id>,
}

/// What has to be put into the machine to leave the superblock at some point.
#[derive(Clone)]
pub(super) struct Snapshot {
    pub(super) cells: Vec<(Cell, Id)>,
    /// The pushes that no pop has taken, as the access, the index and the value.
    pub(super) pushes: Vec<(Access, Id, Id)>,
    pub(super) pc: Id,
    pub(super) steps: u16,
    pub(super) way: Way,
}

impl Snapshot {
    pub(super) fn values(&self) -> impl Iterator<Item = Id> {
        let pushes = self.pushes.iter().flat_map(|&(_, index, value)| [index, value]);
        self.cells.iter().map(|&(_, value)| value).chain(pushes).chain([self.pc])
    }
}

pub(super) struct Graph {
    pub(super) nodes: Vec<Node>,
    pub(super) exits: Vec<Snapshot>,
    shared: FxHashMap<(Kind, [Id; 3]), Id>,
    constants: FxHashMap<i64, Id>,
}

impl Index<Id> for Graph {
    type Output = Node;

    fn index(&self, id: Id) -> &Node {
        &self.nodes[id.index()]
    }
}

impl Graph {
    pub(super) fn new() -> Graph {
        let mut graph = Graph {
            nodes: Vec::with_capacity(256),
            exits: Vec::new(),
            shared: FxHashMap::default(),
            constants: FxHashMap::default(),
        };
        graph.constant(0);
        graph
    }

    pub(super) fn ids(&self) -> impl DoubleEndedIterator<Item = Id> + use<> {
        (0..self.nodes.len() as u32).map(Id)
    }

    pub(super) fn add(&mut self, kind: Kind, inputs: [Id; 3], observed: i64, bounds: Bounds) -> Id {
        self.nodes.push(Node { kind, inputs, exit: None, observed, bounds, settled: None });
        Id(self.nodes.len() as u32 - 1)
    }

    /// Adds a node that has no value.
    pub(super) fn add_effect(&mut self, kind: Kind, [a, b]: [Id; 2], exit: Option<usize>) {
        let id = self.add(kind, [a, b, Id::ZERO], 0, Bounds::ANY);
        self.nodes[id.index()].exit = exit;
    }

    pub(super) fn add_exit(&mut self, snapshot: Snapshot) -> usize {
        self.exits.push(snapshot);
        self.exits.len() - 1
    }

    /// Adds a node unless there is one like it already.
    pub(super) fn share(&mut self, kind: Kind, inputs: [Id; 3], observed: i64, bounds: Bounds) -> Id {
        let fresh = Id(self.nodes.len() as u32);
        let id = *self.shared.entry((kind, inputs)).or_insert(fresh);
        if id == fresh { self.add(kind, inputs, observed, bounds) } else { id }
    }

    pub(super) fn constant(&mut self, value: i64) -> Id {
        let fresh = Id(self.nodes.len() as u32);
        let id = *self.constants.entry(value).or_insert(fresh);
        if id == fresh {
            self.add(Kind::Constant(value), [Id::ZERO; 3], value, Bounds::exactly(value))
        } else {
            id
        }
    }

    /// What `id` comes to, given the guards so far.
    pub(super) fn resolve(&self, mut id: Id) -> Id {
        loop {
            id = match &self[id] {
                Node { settled: Some(constant), .. } => return *constant,
                Node { kind: Kind::Select, inputs: [condition, then, otherwise], .. } => {
                    match self[*condition].settled {
                        Some(Id::ZERO) => *otherwise,
                        Some(_) => *then,
                        None => return id,
                    }
                }
                _ => return id,
            }
        }
    }

    pub(super) fn as_constant(&self, id: Id) -> Option<i64> {
        if let Kind::Constant(value) = self[id].kind { Some(value) } else { None }
    }

    /// The inputs of `id`, if it is the result of this operator.
    pub(super) fn as_result_of(&self, operator: Operator, id: Id) -> Option<(Id, Id)> {
        let node = &self[id];
        (node.kind == Kind::Pure(operator)).then_some((node.inputs[0], node.inputs[1]))
    }

    /// The same, if the second input is a constant.
    pub(super) fn as_with_constant(&self, operator: Operator, id: Id) -> Option<(Id, i64)> {
        let (a, b) = self.as_result_of(operator, id)?;
        Some((a, self.as_constant(b)?))
    }
}
