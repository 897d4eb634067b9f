//! Runs a program, or its unit tests, from start to end.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use s1_emu::{Machine, Program, Status};
use s1_source::{Diagnostic, printable};

use super::flags::{EmulatorFlags, TraceFormat, When};
use super::input::{Input, MAX_UNREAD_KEYS, Reading};
use super::pace::{Clock, Pacer};
use super::profile::Profile;
use super::sources::Sources;
use super::terminal::Display;
use super::{json, signals};
use crate::output::{self, Output};
use crate::report::{self, Failure};
use crate::system::Keyboard;

/// The instructions between two looks at the world outside: for any program, and for one with keys or a screen.
const STRETCH_STEPS: u64 = 1 << 22;
const INTERACTIVE_STRETCH_STEPS: u64 = 1 << 16;
/// A screen that is still blank is looked at after a stretch that starts at 1 and grows by this part.
const BLANK_STRETCH_DIVISOR: u64 = 8;
/// A shell gives this and the signal's number as the status of a program that a signal has ended.
const SIGNAL_STATUS: u8 = 128;

/// A terminal gets each line at once, and anything else gets them in bulk.
fn buffered(stream: impl Write + IsTerminal + 'static) -> Box<dyn Write> {
    if stream.is_terminal() { Box::new(stream) } else { Box::new(BufWriter::with_capacity(1 << 16, stream)) }
}

fn unwritable(error: io::Error) -> Failure {
    Failure::writing("standard output", &error)
}

/// How a machine's run has ended.
enum End {
    Status(u8),
    Fault(Diagnostic),
    Signal(u8),
}

struct Session<'a> {
    flags: &'a EmulatorFlags,
    input: Input,
    output: Box<dyn Write>,
    trace: Box<dyn Write>,
    profile: Option<Profile<'a>>,
    display: Option<Display>,
    pacer: Option<Pacer>,
    steps: u64,
    cycles: Option<u64>,
}

/// `files` are those that the program came from.
pub(super) fn run(flags: &EmulatorFlags, program: &Program, files: &[PathBuf]) -> Result<ExitCode, Failure> {
    let inputs: Vec<PathBuf> = files.iter().cloned().chain(flags.inputs()).collect();
    let mut machine = Machine::new(program)?;
    flags.set_up(&mut machine)?;
    let mut session = Session {
        flags,
        input: Input::open(flags.input.as_deref())?,
        output: buffered(io::stdout().lock()),
        trace: open_trace(flags, &inputs)?,
        profile: flags.profile.then(|| Profile::new(program)),
        display: None,
        pacer: None,
        steps: 0,
        cycles: None,
    };
    let started = Instant::now();
    let result = match &flags.unit_tests {
        Some(prefix) => match session.unit_tests(program, prefix) {
            // The tests that did not run have not passed.
            Err(Failure::ClosedPipe) => Ok(ExitCode::FAILURE),
            result => result,
        },
        None => session.whole_program(&mut machine, &inputs),
    };
    // If standard error is gone, the exit status is all we have.
    let _ = session.report(started.elapsed().as_secs_f64());
    result
}

fn open_trace(flags: &EmulatorFlags, inputs: &[PathBuf]) -> Result<Box<dyn Write>, Failure> {
    let Some(path) = &flags.trace_file else { return Ok(buffered(io::stderr())) };
    if path.as_os_str() == "-" {
        return Ok(buffered(io::stdout()));
    }
    // This refuses a path that is also an input.
    output::write_all(vec![Output::text(path, "")], inputs)?;
    Ok(buffered(File::create(path).map_err(|error| Failure::writing(path.display(), &error))?))
}

impl Session<'_> {
    fn whole_program(&mut self, machine: &mut Machine, inputs: &[PathBuf]) -> Result<ExitCode, Failure> {
        let end = self.run(machine)?;
        let dump = self.flags.dump.iter().map(|path| Output::text(path, json::dump(machine)));
        let picture = self
            .flags
            .screenshot
            .iter()
            .filter_map(|path| Some(Output::text(path, machine.screen()?.to_png())));
        output::write_all(dump.chain(picture).collect(), inputs)?;
        match end {
            End::Status(status) => Ok(status.into()),
            End::Signal(number) => Ok((SIGNAL_STATUS + number).into()),
            End::Fault(fault) => Err(fault.into()),
        }
    }

    fn unit_tests(&mut self, program: &Program, prefix: &str) -> Result<ExitCode, Failure> {
        let mut passed = 0;
        let mut failed = 0;
        for (name, address) in program.labels().filter(|(name, _)| name.starts_with(prefix)) {
            let verdict = match Machine::for_test(program, address) {
                Err(fault) => Err(fault),
                Ok(mut machine) => {
                    self.flags.set_up(&mut machine)?;
                    match self.run(&mut machine)? {
                        End::Status(_) => Ok(machine.has_passed_test()),
                        End::Fault(fault) => Err(fault),
                        End::Signal(number) => return Ok((SIGNAL_STATUS + number).into()),
                    }
                }
            };
            let (count, word) =
                if verdict == Ok(true) { (&mut passed, "ok") } else { (&mut failed, "FAILED") };
            *count += 1;
            writeln!(self.output, "{} ... {word}", printable(name))
                .and_then(|()| self.output.flush())
                .map_err(unwritable)?;
            report::print(verdict.err().as_slice());
        }
        if passed + failed == 0 {
            report::print(&[Diagnostic::warning(format!("no label starts with `{prefix}`"))]);
        }
        writeln!(self.output, "{passed} passed, {failed} failed").map_err(unwritable)?;
        self.output.flush().map_err(unwritable)?;
        Ok(if failed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }

    fn report(&self, seconds: f64) -> io::Result<()> {
        let mut out = BufWriter::new(io::stderr().lock());
        if let Some(profile) = &self.profile {
            profile.write(&mut out)?;
        }
        if self.flags.stats {
            let rate = self.steps as f64 / seconds / 1e6;
            writeln!(out, "{} instructions in {seconds:.3} s, {rate:.1} million a second", self.steps)?;
            if let Some(cycles) = self.cycles {
                writeln!(out, "{cycles} cycles")?;
            }
        }
        out.flush()
    }

    /// Runs one machine with the terminal set up for it, and flushes all that it wrote.
    fn run(&mut self, machine: &mut Machine) -> Result<End, Failure> {
        let flags = self.flags;
        let is_drawn = match flags.screen.unwrap_or(When::Auto) {
            When::Auto => io::stdout().is_terminal() && flags.trace.is_none(),
            when => when == When::Always,
        };
        self.display = if is_drawn { Display::new(machine) } else { None };
        let takes_keys = machine.has_keyboard() && flags.input.is_none() && io::stdin().is_terminal();
        let has_reports = flags.stats || flags.profile || flags.dump.is_some() || flags.screenshot.is_some();
        if takes_keys || has_reports || self.display.is_some() {
            signals::catch(signals::INTERRUPT);
            signals::catch(signals::TERMINATE);
        }
        let _keyboard = takes_keys.then(Keyboard::take);
        self.pacer = None;
        let end = self.run_to_end(machine);
        self.steps += machine.steps();
        self.cycles = machine.cycles().map(|cycles| cycles + self.cycles.unwrap_or(0));
        let closed =
            self.display.take().map_or(Ok(()), |mut display| display.close(machine, &mut self.output));
        let flushed = self.flush_trace().and(closed.and_then(|()| self.output.flush()).map_err(unwritable));
        match end? {
            End::Fault(fault) => Ok(End::Fault(Sources::default().explain(machine, fault))),
            end => flushed.map(|()| end),
        }
    }

    fn run_to_end(&mut self, machine: &mut Machine) -> Result<End, Failure> {
        let limit = self.flags.max_steps.or(self.flags.stop_after).unwrap_or(u64::MAX);
        let mut needs_input = false;
        loop {
            if let Some(number) = signals::take() {
                return Ok(End::Signal(number));
            }
            if needs_input || machine.has_keyboard() && machine.unread_input() < MAX_UNREAD_KEYS {
                match self.input.read(needs_input) {
                    Ok(Reading::Bytes(bytes)) => machine.push_input(&bytes),
                    Ok(Reading::End) => machine.close_input(),
                    Ok(Reading::Nothing) => {}
                    Err(cause) => return Ok(End::Fault(machine.fault(&cause))),
                }
            }
            self.start_clock(machine);
            let steps_left = limit - machine.steps();
            let status = self.run_stretch(machine, steps_left.min(self.stretch(machine)))?;
            needs_input = status == Status::NeedsInput;
            match status {
                Status::Halted(status) => return Ok(End::Status(status)),
                Status::Fault(fault) => return Ok(End::Fault(fault)),
                _ if steps_left > 0 || needs_input => self.keep_up(machine, needs_input)?,
                _ if self.flags.stop_after.is_some() => return Ok(End::Status(0)),
                _ => return Ok(End::Fault(machine.step_limit_fault())),
            }
        }
    }

    /// A table's own clock applies once somebody is watching its screen.
    fn start_clock(&mut self, machine: &Machine) {
        let is_watched = self.display.as_ref().is_some_and(|display| display.has_drawn);
        let clock = self.flags.clock.or(machine.clock_rate().filter(|_| is_watched).map(Clock::Hertz));
        if let (None, Some(Clock::Hertz(hertz))) = (&self.pacer, clock) {
            self.pacer = Some(Pacer::new(hertz, machine.cycles().unwrap_or(machine.steps())));
        }
    }

    fn stretch(&self, machine: &Machine) -> u64 {
        let is_interactive = self.display.is_some() || machine.has_keyboard();
        let longest = if is_interactive { INTERACTIVE_STRETCH_STEPS } else { STRETCH_STEPS };
        longest.min(match (&self.pacer, &self.display) {
            (Some(pacer), _) => pacer.stretch(),
            (None, Some(display)) if !display.has_drawn => machine.steps() / BLANK_STRETCH_DIVISOR + 1,
            _ if self.flags.trace.is_some() => INTERACTIVE_STRETCH_STEPS,
            _ => longest,
        })
    }

    fn run_stretch(&mut self, machine: &mut Machine, steps: u64) -> Result<Status, Failure> {
        if steps == 0 || self.flags.trace.is_none() && self.profile.is_none() {
            let status = machine.run(steps);
            self.output.write_all(&machine.take_output()).map_err(unwritable)?;
            return Ok(status);
        }
        for _ in 0..steps {
            let status = self.watch_step(machine)?;
            if status != Status::Running {
                return Ok(status);
            }
        }
        Ok(Status::Running)
    }

    fn watch_step(&mut self, machine: &mut Machine) -> Result<Status, Failure> {
        let (address, steps, cycles) = (machine.pc(), machine.steps(), machine.cycles());
        let status = machine.step();
        let has_run = machine.steps() > steps;
        if let Some(profile) = self.profile.as_mut().filter(|_| has_run) {
            profile.count(
                address,
                machine.cycles().zip(cycles).map(|(after, before)| after.wrapping_sub(before)),
            );
        }
        let written = machine.take_output();
        self.output.write_all(&written).map_err(unwritable)?;
        let Some(format) = self.flags.trace else { return Ok(status) };
        if !written.is_empty() && self.flags.trace_file.as_ref().is_none_or(|path| path.as_os_str() == "-") {
            // Both may go to one file, where they should stand in the order of events.
            self.flush_trace()?;
            self.output.flush().map_err(unwritable)?;
        }
        let traced = match (machine.last_step(), format) {
            (Some(step), TraceFormat::Text) => writeln!(self.trace, "{step}"),
            (Some(step), TraceFormat::Json) if has_run => {
                writeln!(self.trace, "{}", json::step(machine, &step))
            }
            _ => Ok(()),
        };
        traced.map(|()| status).map_err(|error| self.untraceable(&error))
    }

    fn flush_trace(&mut self) -> Result<(), Failure> {
        self.trace.flush().map_err(|error| self.untraceable(&error))
    }

    fn untraceable(&self, error: &io::Error) -> Failure {
        Failure::writing(
            self.flags.trace_file.as_ref().map_or("standard error".into(), |path| path.to_string_lossy()),
            error,
        )
    }

    /// Shows what the machine has done, and holds it to its clock.
    fn keep_up(&mut self, machine: &Machine, needs_input: bool) -> Result<(), Failure> {
        if let Some(display) = &mut self.display {
            display.update(machine, needs_input, &mut self.output).map_err(unwritable)?;
        }
        // Whoever types the input may be waiting for a prompt.
        if needs_input || machine.has_keyboard() || self.pacer.is_some() {
            self.flush_trace()?;
            self.output.flush().map_err(unwritable)?;
        }
        if let Some(pacer) = &mut self.pacer {
            pacer.wait(machine.cycles().unwrap_or(machine.steps()));
        }
        Ok(())
    }
}
