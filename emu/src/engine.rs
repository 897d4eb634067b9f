//! Runs a machine by the quickest way that is worth its cost: single steps at first, superblocks for the paths that
//! get hot, and machine code for those once the program has run for a while.

use rustc_hash::FxHashSet;
use s1_targets::engine::semantics::Block;

use crate::abort::{Flow, fault};
use crate::cache::{BlockId, Cache, Successor, Way};
use crate::calls::Linkage;
use crate::fetch::{Fetched, Fetcher, Remembered};
use crate::interpreter::Interpreter;
use crate::model::{CYCLES, Model};
use crate::native::Jit;
use crate::operation::{Departure, MAX_CELLS, SLOTS};
use crate::probe::Probe;
use crate::program::Program;
use crate::state::State;
use crate::step::{Change, Stepper};
use crate::translate::{Recording, Surroundings};

/// The most instructions in a superblock. The last so many before a limit run as single steps.
const MAX_BLOCK_STEPS: u64 = 128;
/// A path that is this long ends where another starts, and does not repeat that one.
const LONG_BLOCK_STEPS: u64 = 32;
/// After an instruction could not be recorded, it runs so many times before the next attempt.
const REFUSED_HEAT: i32 = -4096;
/// An instruction that goes more ways than this takes the others by single steps.
const MAX_RANK: u32 = 24;
/// Samples grow rarer once in so many steps, so many times.
const STEPS_PER_SLOWING: u64 = 1 << 23;
const MAX_SLOWING: u64 = 7;

/// When the quicker ways start. Tests make it sooner.
#[derive(Clone, Copy)]
pub(crate) struct Pace {
    /// How often the program comes to a place before a path is recorded from there.
    pub(crate) hot: i32,
    /// The steps between two looks at which superblock is running. A prime does not keep time with a loop.
    pub(crate) sample_steps: i64,
}

/// What a debugger has to see happen, which superblocks therefore leave to single steps.
#[derive(Default)]
pub(crate) struct Barriers {
    pub(crate) addresses: FxHashSet<u64>,
    /// Calls, returns and interrupts.
    pub(crate) has_calls: bool,
}

pub(crate) struct Engine {
    pub(crate) model: Model,
    pub(crate) state: State,
    pub(crate) fetcher: Fetcher,
    pub(crate) stepper: Stepper,
    pub(crate) remembered: Remembered,
    pub(crate) pace: Pace,
    pub(crate) jit: Jit,
    pub(crate) cache: Cache,
    interpreter: Interpreter,
    barriers: Barriers,
    /// Whether a superblock might start at `pc`: the program has jumped there, or has just left one.
    is_at_entry: bool,
    until_sample: i64,
}

impl Engine {
    pub(crate) fn new(program: &Program) -> Flow<Engine> {
        let model = Model::new(&program.target);
        Ok(Engine {
            state: State::new(&model, program)?,
            model,
            fetcher: Fetcher::new(program),
            stepper: Stepper::default(),
            remembered: Remembered::default(),
            pace: Pace { hot: 24, sample_steps: 32_771 },
            jit: Jit::default(),
            cache: Cache::default(),
            interpreter: Interpreter::default(),
            barriers: Barriers::default(),
            is_at_entry: true,
            until_sample: 0,
        })
    }

    pub(crate) fn probe(&self) -> Probe<'_> {
        Probe { model: &self.model, state: &self.state }
    }

    pub(crate) fn barriers_mut(&mut self) -> &mut Barriers {
        self.state.staleness.is_total = true;
        &mut self.barriers
    }

    /// Runs the statements of `on start` or `on end`.
    pub(crate) fn run_event(&mut self, blocks: fn(&Model) -> &[Block]) -> Flow<()> {
        self.stepper.walk(&self.model, &mut self.state, &[], |walker, _| walker.event(blocks(&self.model)))
    }

    /// Runs `on end` if `pc` has passed the end of the code.
    #[inline]
    pub(crate) fn check_end(&mut self) -> Flow<()> {
        if self.state.pc < self.fetcher.end {
            return Ok(());
        }
        self.run_event(|model| &model.table().events.end)?;
        if self.state.pc >= self.fetcher.end {
            fault("the program has run past the end of its code")
        } else {
            Ok(())
        }
    }

    pub(crate) fn step(&mut self) -> Flow<()> {
        let probe = Probe { model: &self.model, state: &self.state };
        let fetched = self.remembered.fetch(&self.fetcher, probe, self.state.pc)?;
        self.stepper.step(&self.model, &mut self.state, fetched)?;
        self.is_at_entry |= self.state.pc != fetched.next;
        Ok(())
    }

    /// Whether the latest single step, which ran this instruction, was a call.
    pub(crate) fn has_called(&self, fetched: &Fetched) -> bool {
        // A jump that saves its address in a register wired to zero changes nothing.
        let has_saved =
            self.stepper.journal.iter().any(|change| !matches!(change, Change::Cell { cell: CYCLES, .. }));
        let linkage = || self.linkage(fetched);
        self.stepper.interrupted_at.unwrap_or(self.state.pc) != fetched.next
            && has_saved
            && linkage().saves_address
            && linkage().jumps
    }

    pub(crate) fn linkage(&self, fetched: &Fetched) -> Linkage {
        Linkage::of(fetched.form(self.model.table()), &fetched.operands, &self.model.counters)
    }

    /// Runs superblocks for as long as there are any, and stops short of `limit` steps in all.
    #[inline]
    pub(crate) fn leap(&mut self, limit: u64) -> Flow<()> {
        if self.is_at_entry { self.run_superblocks(limit) } else { Ok(()) }
    }

    fn run_superblocks(&mut self, limit: u64) -> Flow<()> {
        if self.model.cell_bits.len() > MAX_CELLS || self.state.memories.len() > u8::MAX.into() {
            return Ok(());
        }
        // The exit by which the program has come to `pc`.
        let mut exit: Option<usize> = None;
        while let Some(room) = (limit - self.state.steps).checked_sub(MAX_BLOCK_STEPS + 1) {
            if self.state.staleness.is_any() || self.cache.is_full() {
                self.drop_stale();
                exit = None;
            }
            let rank = match exit.map_or(Way::Jump, |exit| self.cache.exits[exit].way) {
                Way::Jump => 0,
                Way::Retry(rank @ ..=MAX_RANK) => rank,
                Way::Retry(_) | Way::Step => break,
            };
            let retried = exit.filter(|_| rank > 0);
            let hot = self.pace.hot;
            match self.successor(retried) {
                &mut Successor::Block(block) => exit = self.execute(exit, block, room),
                // What follows an instruction that cannot be recorded is as hot as that is.
                Successor::Heat(heat @ ..0) => {
                    *heat += 1;
                    break;
                }
                Successor::Heat(heat) if *heat < hot => {
                    *heat += 1;
                    self.is_at_entry = retried.is_some();
                    break;
                }
                Successor::Heat(_) => {
                    self.record(retried, rank)?;
                    exit = None;
                }
            }
        }
        Ok(())
    }

    /// What runs after a `retried` exit, or else at `pc`.
    fn successor(&mut self, retried: Option<usize>) -> &mut Successor {
        match retried {
            Some(exit) => &mut self.cache.exits[exit].successor,
            None => self.cache.heads.entry(self.state.pc).or_insert(Successor::Heat(0)),
        }
    }

    /// Links `from` to the block, runs from there for about `room` steps at most, and gives the exit taken.
    fn execute(&mut self, from: Option<usize>, block: BlockId, room: u64) -> Option<usize> {
        if self.until_sample < 0 {
            self.jit.sample(block, &self.cache, &self.model, &mut self.state);
        }
        if self.until_sample <= 0 {
            // The longer a program has run, the less another sample tells.
            let slowness = (self.state.steps / STEPS_PER_SLOWING).min(MAX_SLOWING) as i64;
            self.until_sample = self.pace.sample_steps * (1 + slowness);
        }
        if let Some(exit) = from {
            self.cache.link(exit, block);
        }
        let given = room.min(self.until_sample as u64) as i64;
        let mut fuel = given;
        let departure = match self.jit.execute(&self.cache, &mut self.state, from, block, &mut fuel) {
            Some(departure) => departure,
            None => self.interpreter.execute(&self.cache, &mut self.state, block, &mut fuel),
        };
        self.until_sample -= given - fuel;
        self.state.steps += (given - fuel) as u64;
        self.state.collect_output(&self.model);
        let (pc, exit) = match departure {
            Departure::Exit(exit) => (self.cache.exits[exit].address, Some(exit)),
            Departure::Address(address) => (address, None),
        };
        self.state.pc = pc;
        exit
    }

    fn drop_stale(&mut self) {
        let staleness = std::mem::take(&mut self.state.staleness);
        let rewritten = staleness.rewritten.into_iter();
        let dropped: Vec<_> =
            rewritten.flat_map(|(area, address)| self.cache.rewrite(area, address)).collect();
        if staleness.is_total || self.cache.is_full() {
            self.cache.clear();
            self.interpreter = Interpreter::default();
            self.jit.clear(&mut self.state);
        } else if !dropped.is_empty() {
            let unlinked = self.cache.unlink_dropped();
            self.jit.forget(&self.cache, &mut self.state, &dropped, &unlinked);
        }
    }

    /// Runs on by single steps, and makes a superblock of the path that they take.
    fn record(&mut self, retried: Option<usize>, rank: u32) -> Flow<()> {
        let start = self.state.pc;
        let mut recording = Recording::new(&self.model, start, rank);
        while let Some(fetched) = self.recordable() {
            let leaves_interrupts = self.barriers.has_calls;
            let around = Surroundings {
                model: &self.model,
                state: &self.state,
                cache: &self.cache,
                leaves_interrupts,
            };
            if !recording.instruction(around, &fetched) {
                break;
            }
            recording.inform(&mut self.state);
            self.stepper.step(&self.model, &mut self.state, &fetched)?;
            if self.state.staleness.is_any() {
                return Ok(());
            }
            if self.has_called(&fetched) {
                recording.note_call(fetched.next);
            }
            let Some(next) = recording.next() else { break };
            debug_assert_eq!(next, self.state.pc);
            let is_long = recording.steps() >= LONG_BLOCK_STEPS;
            if recording.steps() == MAX_BLOCK_STEPS
                || self.cache.head(next).is_some_and(|head| head.is_loop || is_long)
            {
                break;
            }
        }
        if recording.steps() == 0 {
            *self.successor(retried) = Successor::Heat(REFUSED_HEAT);
            return Ok(());
        }
        if self.state.slots.len() < SLOTS {
            self.state.grow_slots(Jit::SLOTS);
        }
        let block = recording.install(&mut self.cache, &mut self.state.slots);
        match retried {
            Some(exit) => self.cache.exits[exit].successor = Successor::Block(block),
            None => _ = self.cache.heads.insert(start, Successor::Block(block)),
        }
        Ok(())
    }

    /// The instruction at `pc`, if a superblock may hold it.
    fn recordable(&mut self) -> Option<Fetched> {
        let pc = self.state.pc;
        if pc >= self.fetcher.end || self.barriers.addresses.contains(&pc) {
            return None;
        }
        let probe = Probe { model: &self.model, state: &self.state };
        let fetched = self.remembered.fetch(&self.fetcher, probe, pc).ok()?.clone();
        let is_call_or_return =
            |linkage: Linkage| linkage.jumps && linkage.saves_address || linkage.jumps_indirectly;
        (!self.barriers.has_calls || !is_call_or_return(self.linkage(&fetched))).then_some(fetched)
    }
}
