//! A machine that its caller runs, feeds and looks into.

mod access;
#[cfg(test)]
mod tests;

use s1_source::Diagnostic;
use s1_targets::engine::StackId;

pub use access::{Register, Stack};

use crate::abort::{Abort, Flow};
use crate::engine::Engine;
use crate::model::CYCLES;
use crate::program::Program;
use crate::screen::Screen;
use crate::trace::{Instruction, Step};
use crate::walk::Domain;

/// A run returns once it has written this much, and looks at least once in so many steps.
const MAX_OUTPUT_BYTES: usize = 1 << 16;
const LEAP_STEPS: u64 = 1 << 24;

/// Why a machine has stopped.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// It can go on.
    Running,
    /// The next instruction waits for [`push_input`](Machine::push_input) or [`close_input`](Machine::close_input).
    NeedsInput,
    /// The program has ended with this exit status.
    Halted(u8),
    /// The instruction at `pc` cannot be carried out. It has changed nothing, though it may have written output.
    Fault(Diagnostic),
}

/// Where a program is in its life.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Phase {
    /// `on start` has yet to run to its end.
    Starting,
    Started,
    Halted(u8),
}

/// A running program: a CPU, its memory and its board. It always rests between two instructions.
///
/// ```
/// use s1_emu::{Machine, Program, Status};
/// use s1_targets::Target;
///
/// // adc #1; sta $10
/// let program = Program::from_image(&Target::built_in("6502").unwrap(), &[0x69, 1, 0x85, 0x10], 0x200)?;
/// let mut machine = Machine::new(&program)?;
/// machine.set_register("a", 41)?;
/// assert_eq!(machine.run(2), Status::Running);
/// assert_eq!((machine.read("memory", 0x10)?, machine.pc()), (42, 0x204));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Machine {
    pub(crate) engine: Engine,
    pub(crate) phase: Phase,
    /// The address of the instruction that [`Machine::step`] has just run, whose changes are in the journal.
    stepped: Option<u64>,
    /// The most steps that have ever been run, after which new input arrives.
    pub(crate) furthest: u64,
    /// Whether a debugger may go back to input that has been read.
    pub(crate) keeps_input: bool,
}

impl Machine {
    /// Loads the program, and runs the table's `on start`.
    pub fn new(program: &Program) -> Result<Machine, Diagnostic> {
        let engine = Engine::new(program).map_err(|abort| access::refusal(&abort))?;
        let mut machine =
            Machine { engine, phase: Phase::Starting, stepped: None, furthest: 0, keeps_input: false };
        // If that cannot be done, the first step tries again and says why.
        machine.attempt(|_| Ok(()));
        Ok(machine)
    }

    /// A machine that is about to run the routine at `address` as [`Program::test`] does.
    #[doc(hidden)]
    pub fn for_test(program: &Program, address: u64) -> Result<Machine, Diagnostic> {
        let target = program.target();
        if target.table().machine.stacks.is_empty() {
            return Err(Diagnostic::error(format!(
                "unit tests need a stack, and `{}` declares none",
                target.name()
            )));
        }
        let mut machine = Machine::new(program)?;
        machine.change(|walker| walker.domain.push(StackId(0), target.code_space().size() as i64))?;
        machine.set_pc(address);
        Ok(machine)
    }

    #[doc(hidden)]
    pub fn has_passed_test(&self) -> bool {
        self.engine.state.stack(&self.engine.model, StackId(0)).next().is_some_and(|verdict| verdict != 0)
    }

    /// What it runs.
    pub fn program(&self) -> &Program {
        &self.engine.fetcher.program
    }

    /// Says whether hot code may be compiled to machine code, as by default it is on an x86-64 Unix host. The results
    /// are the same either way.
    pub fn allow_jit(&mut self, is_allowed: bool) {
        self.engine.jit.is_forbidden = !is_allowed;
    }

    /// Runs `max_steps` instructions. It returns sooner if the program stops, or has written 64 KiB.
    pub fn run(&mut self, max_steps: u64) -> Status {
        let limit = self.steps().saturating_add(max_steps);
        let output_limit = self.engine.state.output.pending.len() + MAX_OUTPUT_BYTES;
        self.attempt(|engine| {
            while engine.state.steps < limit && engine.state.output.pending.len() < output_limit {
                engine.leap(limit.min(engine.state.steps + LEAP_STEPS))?;
                engine.check_end()?;
                if engine.state.steps < limit {
                    engine.step()?;
                }
            }
            engine.check_end()
        })
    }

    /// Runs one instruction, of which [`last_step`](Machine::last_step) can then tell.
    pub fn step(&mut self) -> Status {
        let mut address = None;
        let status = self.attempt(|engine| {
            engine.check_end()?;
            address = Some(engine.state.pc);
            engine.stepper.journal.clear();
            engine.step()
        });
        self.stepped = address.filter(|_| status != Status::NeedsInput);
        status
    }

    /// Does some running, if the program has started or can, and has not ended.
    pub(crate) fn attempt(&mut self, work: impl FnOnce(&mut Engine) -> Flow<()>) -> Status {
        self.stepped = None;
        let outcome = match self.phase {
            Phase::Halted(status) => return Status::Halted(status),
            Phase::Started => work(&mut self.engine),
            Phase::Starting => self.engine.run_event(|model| &model.table().events.start).and_then(|()| {
                self.phase = Phase::Started;
                work(&mut self.engine)
            }),
        };
        self.furthest = self.furthest.max(self.steps());
        match outcome.map_err(|abort| *abort) {
            Ok(()) => Status::Running,
            Err(Abort::NeedsInput) => Status::NeedsInput,
            Err(Abort::Halt(status)) => {
                self.phase = Phase::Halted(status);
                Status::Halted(status)
            }
            Err(abort) => Status::Fault(self.fault(access::refusal(&abort).message())),
        }
    }

    /// A fault of the instruction at `pc`.
    #[doc(hidden)]
    pub fn fault(&self, cause: &str) -> Diagnostic {
        let address = self.pc();
        let label = self.program().label_of(address).map(|label| format!(" ({label})")).unwrap_or_default();
        let fault = Diagnostic::error(format!("run-time fault at address {address:#x}{label}: {cause}"));
        match self.instruction_at(address) {
            Some(instruction) => fault.note(format!("the instruction is `{}`", instruction.text)),
            None => fault,
        }
    }

    /// The fault of a program that has used up its steps.
    #[doc(hidden)]
    pub fn step_limit_fault(&self) -> Diagnostic {
        self.fault(&format!("the program has not stopped after the limit of {} steps", self.steps()))
    }

    /// The instruction that [`step`](Machine::step) has just run, and what it changed.
    pub fn last_step(&self) -> Option<Step> {
        Some(Step::of(&self.engine, self.engine.remembered.at(self.stepped?)?, self.cycles()))
    }

    /// The instruction that memory holds at this address, if it holds one.
    pub fn instruction_at(&self, address: u64) -> Option<Instruction> {
        let fetched = self.engine.fetcher.fetch(self.engine.probe(), address).ok()?;
        Some(Instruction::of(self.program(), &fetched))
    }

    /// The address of the next instruction.
    pub fn pc(&self) -> u64 {
        self.engine.state.pc
    }

    /// Makes the program go on at `address`, even if it has halted.
    pub fn set_pc(&mut self, address: u64) {
        self.engine.state.pc = address;
        if let Phase::Halted(_) = self.phase {
            self.phase = Phase::Started;
        }
    }

    /// How many instructions have run.
    pub fn steps(&self) -> u64 {
        self.engine.state.steps
    }

    /// How many cycles they took, if the table counts cycles.
    pub fn cycles(&self) -> Option<u64> {
        self.engine.model.counts_cycles.then(|| self.engine.state.slots[CYCLES] as u64)
    }

    /// The cycles in a second, if the table gives a `clock`.
    pub fn clock_rate(&self) -> Option<u64> {
        self.engine.model.table().board.clock_rate
    }

    /// Whether the table polls for keys, and so wants its input as it comes and not only on [`Status::NeedsInput`].
    pub fn has_keyboard(&self) -> bool {
        self.engine.model.has_keyboard
    }

    /// Adds to the program's input, which is also its keyboard.
    pub fn push_input(&mut self, bytes: &[u8]) {
        let input = &mut self.engine.state.input;
        if !self.keeps_input {
            input.forget_before(input.position);
        }
        input.append(bytes, self.furthest);
    }

    /// Says that there will be no more input.
    pub fn close_input(&mut self) {
        self.engine.state.input.close(self.furthest);
    }

    /// How many bytes of input the program has yet to read.
    pub fn unread_input(&self) -> usize {
        self.engine.state.input.unread().len()
    }

    /// What the program has written since this was last asked.
    pub fn take_output(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.engine.state.output.pending)
    }

    /// How many bytes the program has written in all. It falls when a debugger goes back.
    pub fn output_length(&self) -> u64 {
        self.engine.state.output.position
    }

    /// What the screen shows, if the table has one.
    pub fn screen(&self) -> Option<Screen> {
        Screen::of(self.engine.probe())
    }
}
