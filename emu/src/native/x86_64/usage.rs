//! Chooses the slots that get registers, from samples of which superblock is running.

use rustc_hash::FxHashMap;

use super::frame::{PINNABLE, Pins};
use crate::cache::{BlockId, Cache};
use crate::operation::{FIRST_CONSTANT, Kind, Operation, RAISED, Slot};

/// A program that ends before so many samples is never compiled.
const FIRST_REVIEW: usize = 4;
const REVIEW_SAMPLES: u64 = 64;
/// Other pins must take this much more of the uses to be worth compiling everything again.
const WORTHWHILE_GAIN: f32 = 0.04;
/// Compiling this many operations takes a small part of the time between two samples.
const OPERATIONS_PER_SAMPLE: u64 = 50;

#[derive(Default)]
pub(super) struct Usage {
    weights: FxHashMap<Slot, f32>,
    /// The samples that are not yet in those.
    pub(super) recent: Vec<BlockId>,
    samples: u64,
    /// The sample at which the pins last changed.
    changed_at: u64,
}

fn slots_of(operation: &Operation) -> impl Iterator<Item = Slot> {
    let inputs = match operation.kind {
        Kind::Spend | Kind::Jump | Kind::Leave => 0,
        Kind::Copy | Kind::LeaveFor => 1,
        _ => 3,
    };
    let result = operation.kind.has_result().then_some(operation.result);
    let slots = [operation.a, operation.b, operation.c].into_iter().take(inputs).chain(result);
    slots.filter(|&slot| slot < FIRST_CONSTANT && slot != RAISED)
}

impl Usage {
    /// Gives new pins if it is time for them.
    pub(super) fn sample(&mut self, cache: &Cache, block: BlockId, current: Option<&Pins>) -> Option<Pins> {
        self.recent.push(block);
        self.samples += 1;
        if self.recent.len() < if current.is_some() { REVIEW_SAMPLES as usize } else { FIRST_REVIEW } {
            return None;
        }
        self.weigh_recent(cache);
        let Some(current) = current else { return Some(self.best()) };
        let best = self.best();
        let weight = |pins: &Pins| pins.iter().filter_map(|slot| self.weights.get(slot)).sum::<f32>();
        let is_better =
            weight(&best) - weight(current) > WORTHWHILE_GAIN * self.weights.values().sum::<f32>();
        // The older the run, the longer it remembers, so that a program with phases comes to rest.
        let memory = 1.0 - 1.0 / (self.samples / REVIEW_SAMPLES + 3).isqrt() as f32;
        self.weights.values_mut().for_each(|weight| *weight *= memory);
        let is_affordable =
            (self.samples - self.changed_at) * OPERATIONS_PER_SAMPLE >= cache.operations.len() as u64;
        (is_better && is_affordable).then(|| {
            self.changed_at = self.samples;
            best
        })
    }

    fn weigh_recent(&mut self, cache: &Cache) {
        self.recent.sort_unstable();
        for samples in self.recent.chunk_by(|a, b| a == b) {
            let block = &cache.blocks[samples[0]];
            let path = &cache.operations[block.operations.start..block.stubs];
            let share = samples.len() as f32 / path.len() as f32;
            for slot in path.iter().flat_map(slots_of) {
                *self.weights.entry(slot).or_default() += share;
            }
        }
        self.recent.clear();
    }

    fn best(&self) -> Pins {
        let mut slots: Pins = self.weights.keys().copied().collect();
        slots.sort_by(|a, b| self.weights[b].total_cmp(&self.weights[a]).then(a.cmp(b)));
        slots.truncate(PINNABLE.len());
        slots
    }
}
