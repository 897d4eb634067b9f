//! Checkpoints of a run. Any earlier moment is reached by going back to one, and running on with the same input.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::frames::Frames;
use crate::machine::{Machine, Phase};
use crate::model::Area;
use crate::state::Heap;

pub(super) const MAX_CHECKPOINTS: usize = 64;
/// Older checkpoints go once all together take more. The latest stays whatever it takes.
const MAX_BYTES: usize = 256 << 20;
const MIN_SPACING: u64 = 50_000;
/// A checkpoint compares all the memory in use, so the more there is, the further apart they are.
const BYTES_PER_STEP: usize = 8;

struct Checkpoint {
    steps: u64,
    /// Whether the machine was changed from outside here, so that no earlier checkpoint leads to this one.
    is_edit: bool,
    pc: u64,
    phase: Phase,
    cells: Vec<i64>,
    /// A page that has not changed is shared with the checkpoint before.
    pages: BTreeMap<(Area, u64), Arc<[u8]>>,
    heaps: Vec<Heap>,
    input: u64,
    output: u64,
    frames: Frames,
}

/// It always has a checkpoint, and none later than the machine.
pub(super) struct History {
    checkpoints: Vec<Checkpoint>,
    pub(super) max_bytes: usize,
}

/// The pages that may hold anything that matters.
fn pages_in_use(machine: &Machine) -> Vec<(Area, u64)> {
    let (model, state) = (&machine.engine.model, &machine.engine.state);
    let mut pages = Vec::new();
    for (area, memory) in state.memories.iter().enumerate() {
        let stack = model.stacks.iter().find(|home| home.area == area);
        let units = stack.map_or(memory.size, |home| state.slots[home.depth] as u64);
        pages.extend(memory.pages_in(0..units).into_iter().map(|page| (area, page)));
    }
    pages
}

impl History {
    pub(super) fn new(machine: &mut Machine) -> History {
        let mut history = History { checkpoints: Vec::new(), max_bytes: MAX_BYTES };
        history.save(machine, &Frames::default(), false);
        history
    }

    pub(super) fn len(&self) -> usize {
        self.checkpoints.len()
    }

    fn latest(&self) -> &Checkpoint {
        &self.checkpoints[self.len() - 1]
    }

    /// The earliest step that can be reached.
    pub(super) fn start(&self) -> u64 {
        self.checkpoints[0].steps
    }

    /// The latest step below `step` at which the machine was changed from outside, or else the start.
    pub(super) fn last_edit_before(&self, step: u64) -> u64 {
        let edit = self.checkpoints.iter().rfind(|checkpoint| checkpoint.is_edit && checkpoint.steps < step);
        edit.map_or(self.start(), |checkpoint| checkpoint.steps)
    }

    /// The step at which the next checkpoint is due.
    pub(super) fn due(&self) -> u64 {
        let latest = self.latest();
        let page_bytes = latest.pages.values().next().map_or(0, |page| page.len());
        latest.steps + MIN_SPACING.max((latest.pages.len() * page_bytes / BYTES_PER_STEP) as u64)
    }

    pub(super) fn save(&mut self, machine: &mut Machine, frames: &Frames, is_edit: bool) {
        let mut pages = BTreeMap::new();
        for key @ (area, page) in pages_in_use(machine) {
            let bytes = &*machine.engine.state.memories[area].page_mut(page);
            let unchanged = self
                .checkpoints
                .last()
                .and_then(|latest| latest.pages.get(&key))
                .filter(|old| ***old == *bytes);
            pages.insert(key, unchanged.cloned().unwrap_or_else(|| bytes.into()));
        }
        let state = &machine.engine.state;
        self.checkpoints.pop_if(|latest| latest.steps == state.steps);
        self.checkpoints.push(Checkpoint {
            steps: state.steps,
            is_edit,
            pc: state.pc,
            phase: machine.phase,
            cells: state.slots[..machine.engine.model.cell_bits.len()].to_vec(),
            pages,
            heaps: state.heaps.clone(),
            input: state.input.position,
            output: state.output.position,
            frames: frames.clone(),
        });
        while self.len() > 1 && (self.len() > MAX_CHECKPOINTS || self.bytes() > self.max_bytes) {
            self.checkpoints.remove(self.least_missed());
        }
        machine.engine.state.input.forget_before(self.checkpoints[0].input);
    }

    pub(super) fn bytes(&self) -> usize {
        let pages = self.checkpoints.iter().flat_map(|checkpoint| checkpoint.pages.values());
        let runs =
            self.checkpoints.iter().flat_map(|checkpoint| &checkpoint.heaps).map(Heap::runs).sum::<usize>();
        pages.map(|page| page.len() / Arc::strong_count(page)).sum::<usize>()
            + runs * size_of::<[u64; 4]>()
            + self.input_bytes()
    }

    fn input_bytes(&self) -> usize {
        (self.latest().input - self.checkpoints[0].input) as usize
    }

    /// The checkpoint whose loss leaves the smallest gap for its age. The first goes only if no other will help.
    fn least_missed(&self) -> usize {
        let now = self.latest().steps;
        let loss = |index: usize| {
            let (before, after) = (self.checkpoints[index - 1].steps, self.checkpoints[index + 1].steps);
            (after - before) as f64 / (now - before) as f64
        };
        let inner = (1..self.len() - 1)
            .filter(|&index| !self.checkpoints[index].is_edit && self.input_bytes() < self.max_bytes / 2);
        inner.min_by(|&a, &b| loss(a).total_cmp(&loss(b))).unwrap_or(0)
    }

    /// Puts the machine back to the latest checkpoint at or before `step`, and gives the calls that were then open.
    pub(super) fn restore(&mut self, machine: &mut Machine, step: u64) -> Frames {
        self.checkpoints
            .truncate(self.checkpoints.partition_point(|checkpoint| checkpoint.steps <= step).max(1));
        let checkpoint = self.latest();
        for (area, page) in
            pages_in_use(machine).into_iter().filter(|key| !checkpoint.pages.contains_key(key))
        {
            machine.engine.state.memories[area].page_mut(page).fill(0);
        }
        let state = &mut machine.engine.state;
        for (&(area, page), bytes) in &checkpoint.pages {
            state.memories[area].page_mut(page)[..bytes.len()].copy_from_slice(bytes);
        }
        state.slots[..checkpoint.cells.len()].copy_from_slice(&checkpoint.cells);
        state.heaps.clone_from(&checkpoint.heaps);
        (state.pc, state.steps) = (checkpoint.pc, checkpoint.steps);
        (state.input.position, state.output.position) = (checkpoint.input, checkpoint.output);
        state.staleness.is_total = true;
        machine.phase = checkpoint.phase;
        checkpoint.frames.clone()
    }
}
