//! A debugger for any table. It does no input or output, so a prompt, an editor or a page can drive it.

mod frames;
mod history;
mod motion;
mod points;
#[cfg(test)]
mod tests;

use s1_source::Diagnostic;

use frames::Frames;
use history::History;
use motion::Goal;
pub use points::Breakpoint;
use points::Points;

use crate::machine::Machine;

/// A way to move through a program. Where the code has no source lines, an instruction counts as a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Motion {
    /// Runs one instruction.
    Instruction,
    /// Runs to the start of the next line, into any call.
    Step,
    /// The same, over any call or interrupt.
    Next,
    /// Runs until the innermost call returns.
    Finish,
    /// Runs until something stops the program.
    Continue,
    /// Undoes one instruction.
    BackInstruction,
    /// Goes back to where a line last started.
    Back,
    /// Goes back to the latest breakpoint, or to just before the latest change of a watched value.
    ReverseContinue,
}

/// How far a [`Motion`] has come.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// It is under way, and [`advance`](Debugger::advance) goes on with it.
    Running,
    /// So it does once the program has been given input, or told that there is none.
    NeedsInput,
    /// It is complete.
    Arrived,
    /// The breakpoint of this number has stopped it.
    Breakpoint(usize),
    /// A watchpoint has stopped it.
    Watchpoint {
        /// The watchpoint's number.
        number: usize,
        /// The value before the instruction that changed it.
        old: i64,
        /// The value after that.
        new: i64,
    },
    /// It has gone back as far as is remembered.
    StartOfHistory,
    /// The program has ended with this exit status. It can still be looked at, and taken back.
    Halted(u8),
    /// The instruction at `pc` cannot be carried out.
    Fault(Diagnostic),
}

/// Drives a [`Machine`] forwards and backwards.
///
/// ```
/// use s1_emu::{Debugger, Event, Machine, Motion, Program};
/// use s1_targets::Target;
///
/// // again: inx; jmp again
/// let program = Program::from_image(&Target::built_in("6502").unwrap(), &[0xe8, 0x4c, 0, 0], 0)?;
/// let mut debugger = Debugger::new(Machine::new(&program)?);
/// let breakpoint = debugger.add_breakpoint("1", Some("x == 7"))?;
/// debugger.start(Motion::Continue);
/// assert_eq!(debugger.advance(1000), Event::Breakpoint(breakpoint.number));
/// debugger.start(Motion::Back);
/// assert_eq!(debugger.advance(1000), Event::Arrived);
/// assert_eq!(debugger.machine().evaluate("x")?, 6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Debugger {
    machine: Machine,
    points: Points,
    frames: Frames,
    history: History,
    goal: Option<Goal>,
}

impl Debugger {
    /// History starts where the machine is, and so do backtraces.
    pub fn new(mut machine: Machine) -> Debugger {
        machine.keeps_input = true;
        machine.engine.barriers_mut().has_calls = true;
        let history = History::new(&mut machine);
        Debugger { machine, points: Points::default(), frames: Frames::default(), history, goal: None }
    }

    /// The machine, to look at.
    pub fn machine(&self) -> &Machine {
        &self.machine
    }

    /// Adds to the program's input. What it has read is read again after going back.
    pub fn push_input(&mut self, bytes: &[u8]) {
        self.machine.push_input(bytes);
    }

    /// Says that there will be no more input.
    pub fn close_input(&mut self) {
        self.machine.close_input();
    }

    /// What the program has written since this was last asked. Going back writes nothing.
    pub fn take_output(&mut self) -> Vec<u8> {
        self.machine.take_output()
    }

    /// Does what [`Machine::assign`] does. Going back to before this moment undoes it.
    pub fn assign(&mut self, assignment: &str) -> Result<(), Diagnostic> {
        self.abandon_motion();
        self.machine.assign(assignment)?;
        self.history.save(&mut self.machine, &self.frames, true);
        Ok(())
    }

    /// The addresses that a location stands for: a label, `FILE:LINE`, or an expression.
    pub fn locate(&self, location: &str) -> Result<Vec<u64>, Diagnostic> {
        points::locate(&self.machine, location)
    }

    /// Stops the program before it runs the code at a [location](Debugger::locate), if the `condition` is not zero.
    pub fn add_breakpoint(
        &mut self,
        location: &str,
        condition: Option<&str>,
    ) -> Result<Breakpoint, Diagnostic> {
        let addresses = self.locate(location)?;
        let condition = condition.map(|condition| self.machine.parse(condition)).transpose()?;
        self.machine.engine.barriers_mut().addresses.extend(&addresses);
        Ok(self.points.add_breakpoint(addresses, condition))
    }

    /// Stops the program whenever an [expression](Machine::evaluate) changes, and gives the watchpoint's number.
    pub fn add_watchpoint(&mut self, expression: &str) -> Result<usize, Diagnostic> {
        let term = self.machine.parse(expression)?;
        self.machine.value_of(&term)?;
        let number = self.points.add_watchpoint(term);
        self.points.watchpoint_hit(&self.machine);
        Ok(number)
    }

    /// Removes a breakpoint or watchpoint, and gives whether there was one of this number.
    pub fn remove(&mut self, number: usize) -> bool {
        let has_removed = self.points.remove(number);
        self.machine.engine.barriers_mut().addresses = self.points.addresses().collect();
        has_removed
    }

    /// `pc`, and then the address of each call that has not returned, from the innermost out.
    pub fn backtrace(&self) -> Vec<u64> {
        [self.machine.pc()].into_iter().chain(self.frames.callers()).collect()
    }
}
