//! Machine code for x86-64.
//!
//! The slots that a program uses most live in registers, the same ones in every superblock, so nothing is saved or
//! loaded from one to the next. Samples of the run choose them, and choose again if the program changes its habits.
//! Code is never patched: superblocks reach each other through tables that lie after the slots.

mod arithmetic;
mod assembler;
mod code;
mod compile;
mod frame;
mod usage;

use code::Code;
use compile::Compiler;
use frame::{BASES, DISPATCH, DISPATCH_ENTRIES, LINKS, Pins, TARGET};
use usage::Usage;

use crate::cache::{BlockId, Cache};
use crate::model::Model;
use crate::operation::{Departure, Kind};
use crate::state::{MAX_WINDOWS, State};

#[derive(Default)]
pub(crate) struct Jit {
    pub(crate) is_forbidden: bool,
    usage: Usage,
    native: Option<Native>,
}

/// Where a compiled superblock starts: for a jump that knows it, and for one that has only guessed.
#[derive(Clone, Copy)]
struct Entries {
    direct: usize,
    checked: usize,
}

struct Native {
    pins: Pins,
    /// The window whose address has a register.
    main_view: usize,
    code: Code,
    /// The routine that Rust calls, and the one that leaves for an address that has no code in the table.
    enter: usize,
    miss: usize,
    blocks: Vec<Option<Entries>>,
    /// For each exit, the code that returns to Rust.
    tails: Vec<usize>,
    /// What the code passes to functions of ours by address.
    #[expect(clippy::vec_box, reason = "the code holds their addresses")]
    kinds: Vec<Box<Kind>>,
}

/// What [`Native::enter`] returns, in two registers.
#[repr(C)]
struct Return {
    /// Negative if the code left for the address in [`TARGET`].
    exit: i64,
    fuel: i64,
}

impl Jit {
    pub(crate) const SLOTS: usize = frame::END;

    /// Notes that a block is running, and compiles afresh if other slots now deserve the registers.
    pub(crate) fn sample(&mut self, block: BlockId, cache: &Cache, model: &Model, state: &mut State) {
        if self.is_forbidden {
            return;
        }
        let current = self.native.as_ref().map(|native| &native.pins);
        if let Some(pins) = self.usage.sample(cache, block, current) {
            self.native = Native::new(pins, model.table().machine.data.0 * MAX_WINDOWS, state);
            self.is_forbidden = self.native.is_none();
        }
    }

    /// Does what the interpreter would, and links `from` to the block. Gives nothing if it is not yet time to
    /// compile, or the host refuses.
    pub(crate) fn execute(
        &mut self,
        cache: &Cache,
        state: &mut State,
        from: Option<usize>,
        block: BlockId,
        fuel: &mut i64,
    ) -> Option<Departure> {
        let native = self.native.as_mut().filter(|_| !self.is_forbidden)?;
        let Some(entries) = native.compiled(cache, state, block) else {
            (self.native, self.is_forbidden) = (None, true);
            return None;
        };
        match from {
            Some(exit) => state.slots[LINKS + exit] = entries.direct as i64,
            None => state.slots[dispatch_slot(cache.blocks[block].start)] = entries.checked as i64,
        }
        Some(native.run(state, entries.direct, fuel))
    }

    #[cfg(test)]
    pub(crate) fn compiled_blocks(&self) -> usize {
        self.native.iter().flat_map(|native| native.blocks.iter().flatten()).count()
    }

    pub(crate) fn clear(&mut self, state: &mut State) {
        self.usage.recent.clear();
        self.native = self.native.take().and_then(|old| Native::new(old.pins, old.main_view, state));
    }

    /// Cuts the ways into blocks that have been dropped.
    pub(crate) fn forget(
        &mut self,
        cache: &Cache,
        state: &mut State,
        dropped: &[BlockId],
        unlinked: &[usize],
    ) {
        let Some(native) = &self.native else { return };
        for &block in dropped {
            state.slots[dispatch_slot(cache.blocks[block].start)] = native.miss as i64;
        }
        for &exit in unlinked.iter().filter(|&&exit| exit < native.tails.len()) {
            state.slots[LINKS + exit] = native.tails[exit] as i64;
        }
    }
}

fn dispatch_slot(address: u64) -> usize {
    DISPATCH + address as usize % DISPATCH_ENTRIES
}

impl Native {
    fn new(pins: Pins, main_view: usize, state: &mut State) -> Option<Native> {
        let mut code = Code::default();
        let enter = code.add(0, |_| frame::enter(&pins), || frame::leave(&pins))?;
        let miss = code.chunk_start();
        state.slots[DISPATCH..][..DISPATCH_ENTRIES].fill(miss as i64);
        Some(Native {
            pins,
            main_view,
            code,
            enter,
            miss,
            blocks: Vec::new(),
            tails: Vec::new(),
            kinds: Vec::new(),
        })
    }

    fn compiled(&mut self, cache: &Cache, state: &mut State, block: BlockId) -> Option<Entries> {
        if let Some(&Some(entries)) = self.blocks.get(block) {
            return Some(entries);
        }
        let compiler = Compiler::new(&self.pins, self.main_view, state, &mut self.kinds);
        let compiled = compiler.superblock(cache, &cache.blocks[block]);
        let start = self.code.add(
            compiled.direct_entry,
            |offset| compiled.placed_at(offset),
            || frame::leave(&self.pins),
        )?;
        self.tails.resize(cache.exits.len(), 0);
        for &(exit, tail) in &compiled.tails {
            self.tails[exit] = start + tail;
            state.slots[LINKS + exit] = (start + tail) as i64;
        }
        self.blocks.resize(cache.blocks.len(), None);
        self.blocks[block] = Some(Entries { direct: start + compiled.direct_entry, checked: start });
        self.blocks[block]
    }

    fn run(&self, state: &mut State, entry: usize, fuel: &mut i64) -> Departure {
        for (area, memory) in state.memories.iter_mut().enumerate() {
            for (view, window) in (area * MAX_WINDOWS..).zip(&mut memory.windows) {
                let marks = window.marks.as_ref().map_or(0, |marks| marks.as_ptr().expose_provenance());
                state.slots[BASES + 2 * view] = window.bytes.as_mut_ptr().expose_provenance() as i64;
                state.slots[BASES + 2 * view + 1] = marks as i64;
            }
        }
        assert_eq!(state.slots.len(), frame::END);
        let main = state.slots[BASES + 2 * self.main_view];
        type Enter = extern "sysv64" fn(slots: *mut i64, entry: usize, fuel: i64, main: i64) -> Return;
        // SAFETY: `enter` is the address of `frame::enter`, which has this signature, in memory that `self.code` keeps
        // executable. The code reaches only the slots, all of which exist, and the windows of the memories, whose
        // addresses were set above. It checks each address against a size that has not fallen since, unless the
        // recording proved that check. The tables hold only addresses in `self.code`: `new` fills the one, and
        // `compiled` sets each link of the other before its code can run. `state` is borrowed throughout.
        let enter =
            unsafe { std::mem::transmute::<*const u8, Enter>(std::ptr::with_exposed_provenance(self.enter)) };
        let returned = enter(state.slots.as_mut_ptr(), entry, *fuel, main);
        *fuel = returned.fuel;
        usize::try_from(returned.exit).map_or(Departure::Address(state.slots[TARGET] as u64), Departure::Exit)
    }
}
