//! `s1run`: runs a linked file, a flat image, or sources after building them in memory.

mod dap;
mod debug;
mod flags;
mod input;
mod json;
mod load;
mod native;
mod pace;
mod profile;
mod session;
mod signals;
mod sources;
mod terminal;

use std::process::ExitCode;

use clap::Parser;

use self::flags::EmulatorFlags;
use self::load::{Loaded, ProgramFlags};
use crate::report::Failure;
use crate::{manual, response_file};

const AFTER_HELP: &str = "\
The program gets the standard input and output, and its exit status is passed on.
A run-time fault gives status 1. An x86-64 program runs on the real processor.

Examples:
  s1run a.out                         a linked file, for any target
  s1run game.baabnq                   any source that s1cc compiles
  s1run -t 6502 hello.s               assembly
  s1run -t 6502 --base 0x600 rom.bin  a flat image
  s1run -t board.s1t --clock 1MHz a.s a board, at the speed of the real one
  s1run --debug -t z80 main.s         the debugger; `help` lists its commands
  s1run --trace --max-steps 20 a.out  the first instructions, with what each changed
  s1run -u Test tests.baabnq          unit tests";

/// Runs a program by the semantics in its CPU's table.
#[derive(Parser)]
#[command(name = "s1run", version, after_help = AFTER_HELP, args_override_self = true)]
struct Arguments {
    #[command(flatten)]
    program: ProgramFlags,
    #[command(flatten)]
    emulator: EmulatorFlags,
    /// Serves the debugger to an editor, over the Debug Adapter Protocol on standard input and output
    #[arg(long, exclusive = true)]
    dap: bool,
}

pub fn run() -> Result<ExitCode, Failure> {
    let (arguments, _) = response_file::expand(std::env::args_os())?;
    let Some(Arguments { program: given, emulator, dap }) = manual::parse(arguments)? else {
        return Ok(ExitCode::SUCCESS);
    };
    if dap {
        return dap::serve();
    }
    match given.load()? {
        Loaded::Native(_) if emulator != EmulatorFlags::default() || given.start.is_some() => {
            Err(Failure::usage(
                "an x86-64 program is not emulated, so it cannot be traced, counted, limited, debugged or unit-tested, or start elsewhere",
            ))
        }
        Loaded::Native(file) => Err(native::become_program(&given.files[0], &file).into()),
        Loaded::Emulated { is_lowered: true, .. } if emulator.unit_tests.is_some() => {
            Err(Failure::usage("unit tests run only on `s1mons`, as a lowering drops their labels"))
        }
        Loaded::Emulated { program, .. } if emulator.debug => debug::run(&emulator, &program),
        Loaded::Emulated { program, .. } => session::run(&emulator, &program, &given.files),
    }
}
