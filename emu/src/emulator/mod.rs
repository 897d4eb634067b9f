//! The outer loop: finds or translates the block for each address, and links blocks together.

mod fetch;
#[cfg(test)]
mod tests;

use std::io::{Read, Write};

use s1_source::Diagnostic;
use s1_targets::engine::semantics::Block;
use s1_targets::engine::{Decoder, Table};

use crate::cache::Cache;
use crate::console::{Console, Trouble};
use crate::execute::{Pause, Rounds};
use crate::program::Program;
use crate::state::{STALE, State};
use crate::trace::Snapshot;
use crate::translate::Translator;
use crate::{Options, Stop};
pub(crate) use fetch::Fetched;

/// The most instructions in one block.
const MAX_BLOCK_STEPS: u64 = 256;

pub(crate) struct Emulator<'a> {
    pub(crate) program: &'a Program,
    pub(crate) table: &'a Table,
    pub(crate) state: State,
    pub(crate) cache: Cache,
    pub(crate) console: Console<'a>,
    pub(crate) steps: u64,
    pub(crate) rounds: Rounds,
    decoder: Decoder<'a>,
    longest_instruction_bytes: usize,
    /// From this address on, `on end` runs instead of instructions.
    end: u64,
}

impl<'a> Emulator<'a> {
    pub(crate) fn new(
        program: &'a Program,
        input: &'a mut dyn Read,
        output: &'a mut dyn Write,
        tracing: bool,
    ) -> Self {
        let table = program.target.table();
        let state = State::new(&table.machine, tracing);
        let lengths = table.forms.all().iter().map(|form| form.mask.len());
        Emulator {
            program,
            table,
            cache: Cache::new(&state),
            state,
            console: Console::new(input, output),
            steps: 0,
            rounds: Rounds::default(),
            decoder: Decoder::new(table),
            longest_instruction_bytes: lengths.max().unwrap_or(0),
            end: if table.on_end.is_some() { program.code_end() } else { u64::MAX },
        }
    }

    /// Runs the `routine` at an address, or else the whole program.
    pub(crate) fn run(&mut self, routine: Option<u64>, options: Options) -> Result<u8, Stop> {
        let end = self.run_to_end(routine, options);
        let flushed = self.console.flush();
        match end {
            Ok(status) => flushed.map(|()| status).map_err(Stop::Output),
            Err((_, Trouble::Output(error))) => Err(Stop::Output(error)),
            Err((address, Trouble::Fault(cause))) => Err(Stop::Fault(self.describe_fault(address, &cause))),
        }
    }

    fn describe_fault(&self, address: u64, cause: &str) -> Diagnostic {
        let label = self.program.symbolic(address).map(|label| format!(" ({label})")).unwrap_or_default();
        let fault = Diagnostic::error(format!("run-time fault at address {address:#x}{label}: {cause}"));
        match self.fetch(address) {
            Ok(fetched) => fault.note(format!("the instruction is `{}`", self.spell(&fetched))),
            Err(_) => fault,
        }
    }

    fn run_to_end(&mut self, routine: Option<u64>, mut options: Options) -> Result<u8, (u64, Trouble)> {
        let entry = self.program.entry;
        self.state.load(self.program, options.trace.is_some()).map_err(|cause| (entry, cause.into()))?;
        let max_steps = options.max_steps.unwrap_or(u64::MAX);
        // Near the limit, a whole block might pass it.
        let whole_blocks_until =
            if options.trace.is_some() { 0 } else { max_steps.saturating_sub(MAX_BLOCK_STEPS) };
        let mut pause = self.run_hook(self.table.on_start.as_ref(), entry);
        if let (Pause::Next(..), Some(routine)) = (&pause, routine) {
            pause = Pause::Next(routine, None);
        }
        loop {
            let (address, mut exit) = match pause {
                Pause::Next(address, exit) => (address, exit),
                Pause::Halted(status) => return Ok(status),
                Pause::Failed(address, trouble) => return Err((address, trouble)),
            };
            if std::mem::take(&mut self.state.cells[STALE as usize]) != 0 || self.cache.is_full() {
                (self.cache, exit) = (Cache::new(&self.state), None);
            }
            let stepped = if address >= self.end {
                self.pass_the_end(address)
            } else if self.steps >= max_steps {
                Err(format!("the program has not stopped after the limit of {max_steps} steps").into())
            } else if self.steps < whole_blocks_until
                && let Some(block) = self.block_at(address)
            {
                self.cache.remember(address, block);
                if let Some(exit) = exit {
                    self.cache.operations[exit].link_to(block);
                }
                Ok(self.execute(block, whole_blocks_until))
            } else {
                self.single_step(address, &mut options.trace)
            };
            pause = stepped.map_err(|trouble| (address, trouble))?;
        }
    }

    /// Runs `on start` or `on end`, with `pc` at `address`.
    fn run_hook(&mut self, hook: Option<&Block>, address: u64) -> Pause {
        let Some(hook) = hook else { return Pause::Next(address, None) };
        let mut translator = Translator::new(self.table, &self.state.layout);
        let next = translator.hook(hook, address);
        let block = translator.finish(next).install(&mut self.cache, &mut self.state);
        self.execute(block, 0)
    }

    fn pass_the_end(&mut self, address: u64) -> Result<Pause, Trouble> {
        match self.run_hook(self.table.on_end.as_ref(), address) {
            Pause::Next(next, _) if next >= self.end => {
                Err("the program has run past the end of its code".to_owned().into())
            }
            pause => Ok(pause),
        }
    }

    /// `None` if the first instruction is wrong or keeps changing.
    fn block_at(&mut self, start: u64) -> Option<u32> {
        if let Some(&block) = self.cache.blocks.get(&start) {
            return Some(block);
        }
        let code = self.table.machine.code.0;
        let mut translator = Translator::new(self.table, &self.state.layout);
        let (mut covered, mut next) = (Vec::<std::ops::Range<u64>>::new(), Some(start));
        while let Some(address) = next
            && (covered.len() as u64) < MAX_BLOCK_STEPS
            && translator.has_room()
            && !covered.iter().any(|earlier| earlier.start == address)
            && let Ok(fetched) = self.fetch(address)
            && !(address..fetched.next).any(|unit| self.state.pages[code].is_volatile(unit))
        {
            covered.push(address..fetched.next);
            next = translator.instruction(fetched.semantics, &fetched);
        }
        covered.first()?;
        let block = translator.finish(next).install(&mut self.cache, &mut self.state);
        covered.into_iter().flatten().for_each(|unit| self.state.pages[code].mark_translated(unit));
        self.cache.blocks.insert(start, block);
        Some(block)
    }

    fn single_step(&mut self, address: u64, trace: &mut Option<&mut dyn Write>) -> Result<Pause, Trouble> {
        let fetched = self.fetch(address)?;
        let key = (address, fetched.bytes.clone());
        let block = self.cache.single_steps.get(&key).copied().unwrap_or_else(|| {
            let mut translator = Translator::new(self.table, &self.state.layout);
            let next = translator.instruction(fetched.semantics, &fetched);
            translator.finish(next).install(&mut self.cache, &mut self.state)
        });
        self.cache.single_steps.insert(key, block);
        let before = trace.is_some().then(|| Snapshot::of(&self.state));
        let pause = self.execute(block, 0);
        if let Some((trace, before)) = trace.as_mut().zip(before) {
            if self.console.has_written {
                // Both may go to one file, where they should stand in the order of events.
                trace.flush()?;
                self.console.flush()?;
            }
            writeln!(trace, "{}", self.trace_line(&fetched, &before))?;
        }
        Ok(pause)
    }
}
