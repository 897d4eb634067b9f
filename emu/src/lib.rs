//! The s1 emulator. It knows no CPU: everything that an instruction does comes from its table's semantics.
//!
//! Straight runs of instructions are translated once into simple operations, with operands folded in,
//! pushes matched to their pops, and unread results dropped. See `translate`.
//!
//! ```
//! use s1_emu::{Options, Program};
//! use s1_source::SourceFile;
//! use s1_targets::Target;
//!
//! let table = "format 1
//! target tiny
//! space memory: 256 x 8 bits
//! instructions
//! say {c} = 0x01 c:u8   do put_char(c)
//! stop    = 0x02        do halt(3)
//! ";
//! let tiny = Target::load(SourceFile::new("tiny.s1t", table))?;
//! let program = Program::from_image(&tiny, &[1, b'h', 1, b'i', 2], 0)?;
//! let mut output = Vec::new();
//! let outcome = program.run(&mut std::io::empty(), &mut output, Options::default());
//! assert_eq!((outcome.end?, outcome.steps, &output[..]), (3, 3, &b"hi"[..]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod cache;
mod console;
mod emulator;
mod execute;
mod heap;
mod operation;
mod pages;
mod program;
mod state;
mod trace;
mod translate;

use std::fmt;
use std::io::{self, Read, Write};

use emulator::Emulator;
pub use program::Program;
use s1_source::Diagnostic;

/// How to run. Start from [`Options::default`] and set what differs.
#[derive(Default)]
#[non_exhaustive]
pub struct Options<'a> {
    /// Running more instructions than this is a fault.
    pub max_steps: Option<u64>,
    /// Gets a line for each instruction, with what it changed.
    pub trace: Option<&'a mut dyn Write>,
}

/// How a run went. All its output has been flushed.
#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome<T> {
    /// What the run gave, or why it gave nothing.
    pub end: Result<T, Stop>,
    /// How many instructions ran.
    pub steps: u64,
}

/// Why a program did not reach its end.
#[derive(Debug)]
#[non_exhaustive]
pub enum Stop {
    /// The program did something wrong. The diagnostic says what, and at which address and label.
    Fault(Diagnostic),
    /// Its output, or the trace, could not be written.
    Output(io::Error),
}

impl fmt::Display for Stop {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Stop::Fault(diagnostic) => diagnostic.fmt(out),
            Stop::Output(error) => write!(out, "cannot write the output: {error}"),
        }
    }
}

impl std::error::Error for Stop {}

impl Program {
    /// Runs from the entry point, and gives the exit status.
    pub fn run(&self, input: &mut dyn Read, output: &mut dyn Write, options: Options) -> Outcome<u8> {
        let mut emulator = Emulator::new(self, input, output, options.trace.is_some());
        let end = emulator.run(None, options);
        Outcome { end, steps: emulator.steps }
    }

    /// Calls the routine at `address` on a fresh machine, as a unit test: the machine's first stack holds only
    /// a return address past the end of the code. Gives whether the bottom of that stack is then not zero.
    pub fn test(
        &self,
        address: u64,
        input: &mut dyn Read,
        output: &mut dyn Write,
        options: Options,
    ) -> Outcome<bool> {
        let mut emulator = Emulator::new(self, input, output, options.trace.is_some());
        let Some(stack) = emulator.state.stacks.first_mut() else {
            let error = Diagnostic::error(format!(
                "unit tests need a stack, and `{}` declares none",
                self.target.name()
            ));
            return Outcome { end: Err(Stop::Fault(error)), steps: 0 };
        };
        stack.push(self.target.code_space().size() as i64);
        let end = emulator.run(Some(address), options);
        let passed = emulator.state.stacks[0].first().is_some_and(|&verdict| verdict != 0);
        Outcome { end: end.map(|_| passed), steps: emulator.steps }
    }
}
