//! The s1 emulator. It knows no CPU: everything that an instruction does comes from its table's semantics.
//!
//! A [`Program`] can [run](Program::run) to its end with an input and an output. A [`Machine`] runs one a step or a
//! stretch at a time, and lets its registers and memory be read and written in between. A [`Debugger`] adds
//! breakpoints, source lines and going back. Those two do no input or output, and use no clock or thread.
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

mod abort;
mod arithmetic;
mod cache;
mod calls;
mod debugger;
mod engine;
mod expression;
mod fetch;
mod ieee;
mod interpreter;
mod machine;
mod model;
mod native;
mod operation;
mod options;
mod probe;
mod program;
mod run;
mod screen;
mod state;
mod step;
mod trace;
mod translate;
mod walk;

pub use debugger::{Breakpoint, Debugger, Event, Motion};
pub use machine::{Machine, Register, Stack, Status};
pub use options::{Options, Outcome, Stop};
pub use program::{Program, SourceLine};
pub use screen::Screen;
pub use trace::{Change, Instruction, Step};
