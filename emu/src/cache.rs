//! The translated code: all its operations in one list, and the ways to find a superblock in it.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::model::Area;
use crate::operation::{FIRST_CONSTANT, NOWHERE, Operation, SLOTS, Slot};

/// The cache starts afresh before a superblock could take it past any of these.
const MAX_OPERATIONS: usize = 1 << 21;
pub(crate) const MAX_EXITS: usize = 120_000;
const MAX_HEADS: usize = 1 << 20;
/// No superblock has more constants or exits than this.
pub(crate) const MAX_NODES: usize = 3000;
/// Code that is rewritten this often is translated so that it reads its own bytes as it runs.
const VOLATILE_REWRITES: u8 = 2;

pub(crate) type BlockId = usize;

/// A path through the program with one entry and many exits.
pub(crate) struct Superblock {
    pub(crate) start: u64,
    /// Its own path comes first, and from `stubs` on the ways out of it.
    pub(crate) operations: Range<usize>,
    #[cfg_attr(not(all(target_arch = "x86_64", unix)), expect(dead_code, reason = "only the JIT asks"))]
    pub(crate) stubs: usize,
    pub(crate) is_loop: bool,
    /// How many others have tried its first instruction before it gets to. It is 0 for the head of an address.
    pub(crate) rank: u32,
    /// The units of code that it relies on. There are none once it has been dropped.
    pub(crate) code: Vec<(Area, Range<u64>)>,
    pub(crate) is_live: bool,
}

/// What happens at the address for which an exit leaves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Way {
    /// The program goes on there.
    Jump,
    /// The instruction there does not go as it did in the recording. It gets a superblock of this rank.
    Retry(u32),
    /// The instruction there needs a single step this time.
    Step,
}

pub(crate) struct Exit {
    pub(crate) address: u64,
    pub(crate) way: Way,
    /// Where its [`Kind::Leave`](crate::operation::Kind::Leave) is.
    pub(crate) position: usize,
    pub(crate) successor: Successor,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Successor {
    /// None has been recorded, and the program has come this way so often.
    Heat(i32),
    Block(BlockId),
}

#[derive(Default)]
pub(crate) struct Cache {
    pub(crate) operations: Vec<Operation>,
    pub(crate) blocks: Vec<Superblock>,
    pub(crate) exits: Vec<Exit>,
    /// What runs when the program jumps to an address.
    pub(crate) heads: FxHashMap<u64, Successor>,
    constants: FxHashMap<i64, Slot>,
    rewrites: FxHashMap<(Area, u64), u8>,
}

impl Cache {
    pub(crate) fn is_full(&self) -> bool {
        self.operations.len() > MAX_OPERATIONS
            || self.heads.len() > MAX_HEADS
            || self.exits.len() + MAX_NODES > MAX_EXITS
            || usize::from(FIRST_CONSTANT) + self.constants.len() + MAX_NODES >= SLOTS
    }

    /// Drops all translations, and keeps what has been learnt of code that changes.
    pub(crate) fn clear(&mut self) {
        *self = Cache { rewrites: std::mem::take(&mut self.rewrites), ..Cache::default() };
    }

    pub(crate) fn constant(&mut self, value: i64, slots: &mut [i64]) -> Slot {
        let fresh = FIRST_CONSTANT + self.constants.len() as Slot;
        let slot = *self.constants.entry(value).or_insert(fresh);
        slots[usize::from(slot)] = value;
        slot
    }

    pub(crate) fn head(&self, address: u64) -> Option<&Superblock> {
        match self.heads.get(&address)? {
            Successor::Block(block) => Some(&self.blocks[*block]),
            Successor::Heat(_) => None,
        }
    }

    pub(crate) fn link(&mut self, exit: usize, block: BlockId) {
        let exit = &mut self.exits[exit];
        exit.successor = Successor::Block(block);
        self.operations[exit.position].jump = self.blocks[block].operations.start as u32;
    }

    pub(crate) fn is_volatile(&self, area: Area, address: u64) -> bool {
        self.rewrites.get(&(area, address)).is_some_and(|&count| count >= VOLATILE_REWRITES)
    }

    /// Drops the superblocks that rely on a unit which the program has written, and gives them.
    pub(crate) fn rewrite(&mut self, area: Area, address: u64) -> Vec<BlockId> {
        let count = self.rewrites.entry((area, address)).or_default();
        *count = count.saturating_add(1);
        let mut dropped = Vec::new();
        for (id, block) in self.blocks.iter_mut().enumerate() {
            if block.code.iter().any(|(home, units)| *home == area && units.contains(&address)) {
                block.code.clear();
                block.is_live = false;
                if block.rank == 0 {
                    self.heads.remove(&block.start);
                }
                dropped.push(id);
            }
        }
        dropped
    }

    /// Cuts the links to superblocks that have been dropped, and gives the exits that had them.
    pub(crate) fn unlink_dropped(&mut self) -> Vec<usize> {
        let mut unlinked = Vec::new();
        for (id, exit) in self.exits.iter_mut().enumerate() {
            if matches!(exit.successor, Successor::Block(block) if !self.blocks[block].is_live) {
                exit.successor = Successor::Heat(0);
                self.operations[exit.position].jump = NOWHERE;
                unlinked.push(id);
            }
        }
        unlinked
    }
}
