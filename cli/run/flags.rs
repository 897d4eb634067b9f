//! The flags that say how to run a program, and setting up a machine by them.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use s1_emu::Machine;
use s1_source::{Diagnostic, describe_io_error};

use super::pace::{self, Clock};
use crate::image;
use crate::report::Failure;

const WATCHING: &str = "Watching a program";
const BOARDS: &str = "Boards";
const TESTING: &str = "Testing a CPU or a program";

#[derive(Args, Default, PartialEq)]
pub(super) struct EmulatorFlags {
    /// Reads debugger commands from standard input
    #[arg(long, help_heading = WATCHING, conflicts_with_all = [
        "trace", "max_steps", "stop_after", "stats", "profile", "unit_tests", "clock", "screen", "screenshot", "dump",
    ])]
    pub(super) debug: bool,
    /// Writes each instruction to standard error, with what it changed; JSON has an object on each line
    #[arg(long, value_name = "FORMAT", num_args = 0..=1, require_equals = true, default_missing_value = "text", help_heading = WATCHING)]
    pub(super) trace: Option<TraceFormat>,
    /// Writes the trace to FILE instead
    #[arg(long, value_name = "FILE", requires = "trace", help_heading = WATCHING)]
    pub(super) trace_file: Option<PathBuf>,
    /// Writes the numbers of instructions and cycles, and the time taken, to standard error
    #[arg(long, help_heading = WATCHING)]
    pub(super) stats: bool,
    /// Writes the instructions and cycles spent under each label to standard error
    #[arg(long, help_heading = WATCHING)]
    pub(super) profile: bool,
    /// Stops with a fault after this many instructions
    #[arg(long, value_name = "COUNT", help_heading = WATCHING)]
    pub(super) max_steps: Option<u64>,

    /// Runs at this many cycles a second, as in `1.79MHz`, or at `max`
    #[arg(long, value_name = "RATE", value_parser = pace::parse_clock, help_heading = BOARDS)]
    pub(super) clock: Option<Clock>,
    /// When to draw the board's screen on standard output [default: auto, on a terminal]
    #[arg(long, value_name = "WHEN", help_heading = BOARDS)]
    pub(super) screen: Option<When>,
    /// Saves the screen as PNG at the end
    #[arg(long, value_name = "FILE", conflicts_with = "unit_tests", help_heading = BOARDS)]
    pub(super) screenshot: Option<PathBuf>,
    /// Puts a file into memory before the start, as in `cartridge[0]=game.bin`; may be repeated
    #[arg(long, value_name = "SPACE[ADDRESS]=FILE", help_heading = BOARDS)]
    load: Vec<String>,

    /// Sets a register, state, memory or `pc` before the start, as in `memory[0x10]=5`; may be repeated
    #[arg(long, value_name = "PLACE=VALUE", help_heading = TESTING)]
    set: Vec<String>,
    /// Stops with status 0 after this many instructions
    #[arg(long, value_name = "COUNT", conflicts_with_all = ["max_steps", "unit_tests"], help_heading = TESTING)]
    pub(super) stop_after: Option<u64>,
    /// Writes the whole machine as JSON at the end; `-` is standard output
    #[arg(long, value_name = "FILE", conflicts_with = "unit_tests", help_heading = TESTING)]
    pub(super) dump: Option<PathBuf>,
    /// Takes the program's input from FILE
    #[arg(long, value_name = "FILE", help_heading = TESTING)]
    pub(super) input: Option<PathBuf>,
    /// Calls every label that starts with PREFIX as a unit test
    #[arg(short, long, value_name = "PREFIX", help_heading = TESTING)]
    pub(super) unit_tests: Option<String>,
    /// Interprets, and makes no machine code
    #[arg(long, help_heading = TESTING)]
    no_jit: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum TraceFormat {
    Text,
    Json,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum When {
    Auto,
    Always,
    Never,
}

fn wrong(flag: &str, value: &str, error: &Diagnostic) -> Failure {
    let failure = Diagnostic::error(format!("`{flag} {value}`: {}", error.message()));
    Failure::Usage(error.remarks().iter().fold(failure, |failure, remark| match remark {
        s1_source::Remark::Help(text) => failure.help(text),
        _ => failure,
    }))
}

impl EmulatorFlags {
    pub(super) fn set_up(&self, machine: &mut Machine) -> Result<(), Failure> {
        let target = machine.program().target();
        if target.table().board.screen.is_none()
            && (self.screenshot.is_some() || self.screen == Some(When::Always))
        {
            return Err(Failure::usage(format!("`{}` has no screen", target.name())));
        }
        machine.allow_jit(!self.no_jit);
        for load in &self.load {
            load_file(machine, load)?;
        }
        for assignment in &self.set {
            machine.assign(assignment).map_err(|error| wrong("--set", assignment, &error))?;
        }
        Ok(())
    }

    /// The files that a run reads besides the program's own.
    pub(super) fn inputs(&self) -> impl Iterator<Item = PathBuf> {
        self.load.iter().filter_map(|load| Some(load.split_once("]=")?.1.into())).chain(self.input.clone())
    }
}

fn load_file(machine: &mut Machine, flag: &str) -> Result<(), Failure> {
    let blame = |error: Diagnostic| wrong("--load", flag, &error);
    let parts = flag.split_once('[').and_then(|(space, rest)| Some((space, rest.split_once("]=")?)));
    let (name, (address, path)) =
        parts.ok_or_else(|| blame(Diagnostic::error("expected `SPACE[ADDRESS]=FILE`")))?;
    let address = machine.evaluate(address).map_err(blame)? as u64;
    machine.read(name, address).map_err(blame)?;
    let space = machine
        .spaces()
        .iter()
        .find(|space| space.name() == name)
        .expect("the space has just been read")
        .clone();
    let bytes = image::contents(Path::new(path))
        .map_err(|error| Diagnostic::error(format!("cannot read `{path}`: {}", describe_io_error(&error))))?;
    let unit_bytes = space.unit_bytes() as usize;
    let misfit = |cause: &str| Diagnostic::error(format!("`{path}` does not fit in `{name}`: {cause}"));
    if !bytes.len().is_multiple_of(unit_bytes) {
        return Err(misfit(&format!("it is not a whole number of {unit_bytes}-byte units")).into());
    }
    let endian = machine.program().target().endian();
    for (address, unit) in (address..).zip(bytes.chunks(unit_bytes)) {
        machine.write(name, address, endian.read(unit)).map_err(|error| misfit(error.message()))?;
    }
    Ok(())
}
