//! `s1run --debug`: takes commands from a terminal or a pipe.

mod command;
mod prompt;
mod views;

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::process::ExitCode;

use s1_emu::{Debugger, Event, Machine, Motion, Program};
use s1_source::{Diagnostic, printable};

use self::command::Command;
use self::prompt::{Line, Prompt};
use super::flags::EmulatorFlags;
use super::input::{Input, MAX_UNREAD_KEYS, Reading};
use super::sources::Sources;
use super::{signals, terminal};
use crate::report::{self, Failure};

/// The instructions between two looks for Ctrl-C.
const STRETCH_STEPS: u64 = 1 << 18;

/// Why a command was not carried out.
enum Refusal {
    /// The next command may do better.
    Wrong(Diagnostic),
    Fatal(Failure),
}

impl From<Diagnostic> for Refusal {
    fn from(error: Diagnostic) -> Refusal {
        Refusal::Wrong(error)
    }
}

struct Console {
    debugger: Debugger,
    prompt: Prompt,
    /// The program's input, unless it shares that of the commands.
    input: Option<Input>,
    sources: Sources,
    /// Each breakpoint and watchpoint in words.
    points: BTreeMap<usize, String>,
    /// Whether the program has left a line of its output unfinished.
    is_mid_line: bool,
}

/// Commands from a pipe give status 1 if any was wrong.
pub(super) fn run(flags: &EmulatorFlags, program: &Program) -> Result<ExitCode, Failure> {
    let mut machine = Machine::new(program)?;
    flags.set_up(&mut machine)?;
    let mut console = Console {
        debugger: Debugger::new(machine),
        input: flags.input.as_deref().map(|path| Input::open(Some(path))).transpose()?,
        prompt: Prompt::open()?,
        sources: Sources::default(),
        points: BTreeMap::new(),
        is_mid_line: false,
    };
    let mut status = ExitCode::SUCCESS;
    let mut outcome = console.show_position();
    // On a terminal, an empty line moves on in the same way.
    let mut repeated = String::new();
    loop {
        match (outcome, &console.prompt) {
            (Ok(()), _) => {}
            (Err(Refusal::Fatal(failure)), _) => return Err(failure),
            (Err(Refusal::Wrong(error)), Prompt::Terminal(_)) => report::print(&[error]),
            (Err(Refusal::Wrong(error)), Prompt::Pipe(pipe)) => {
                report::print(&[error.note(format!("the command is at <stdin>:{}", pipe.count))]);
                status = ExitCode::FAILURE;
            }
        }
        let line = match console.prompt.read("(s1) ")? {
            Line::Text(line) if line.trim().is_empty() => std::mem::take(&mut repeated),
            Line::Text(line) => line,
            Line::Interrupted => String::new(),
            Line::End => return Ok(status),
        };
        let parsed = command::parse(&line);
        let repeats =
            matches!((&parsed, &console.prompt), (Ok(Some((Command::Move(_), _))), Prompt::Terminal(_)));
        repeated = if repeats { line.clone() } else { String::new() };
        outcome = match parsed {
            Ok(Some((Command::Quit, _))) => return Ok(status),
            Ok(Some((command, arguments))) => console.execute(command, arguments),
            Ok(None) => Ok(()),
            Err(error) => Err(error.into()),
        };
    }
}

fn write(bytes: &[u8]) -> Result<(), Refusal> {
    let mut out = io::stdout().lock();
    let written = out.write_all(bytes).and_then(|()| out.flush());
    written.map_err(|error| Refusal::Fatal(Failure::writing("standard output", &error)))
}

impl Console {
    fn say(&mut self, text: &str) -> Result<(), Refusal> {
        if std::mem::take(&mut self.is_mid_line) {
            write(b"\n")?;
        }
        write(text.as_bytes())
    }

    fn show_position(&mut self) -> Result<(), Refusal> {
        let position = views::position(self.debugger.machine(), &mut self.sources);
        self.say(&position)
    }

    fn execute(&mut self, command: Command, arguments: &str) -> Result<(), Refusal> {
        let machine = self.debugger.machine();
        let text = match command {
            Command::Move(motion) => return self.move_on(motion, arguments),
            Command::Break if arguments.is_empty() => {
                self.points.values().map(|point| format!("{point}\n")).collect()
            }
            Command::Break => self.add_breakpoint(arguments)?,
            Command::Watch => {
                let number = self.debugger.add_watchpoint(arguments)?;
                self.add_point(number, format!("watchpoint {number}: {arguments}"))
            }
            Command::Delete => self.delete(arguments)?,
            Command::Print => match arguments.strip_prefix("/x") {
                Some(expression) => format!("{:#x}\n", machine.evaluate(expression)?),
                None => format!("{}\n", machine.evaluate(arguments)?),
            },
            Command::Set => self.debugger.assign(arguments).map(|()| String::new())?,
            Command::Registers => views::registers(machine),
            Command::Memory => views::memory(machine, arguments)?,
            Command::List => {
                let address = self.address(arguments)?;
                views::list(machine, &mut self.sources, address)
            }
            Command::Disassemble => views::instructions(machine, self.address(arguments)?),
            Command::Backtrace => {
                let frames = self.debugger.backtrace().into_iter().enumerate();
                frames
                    .map(|(depth, address)| format!("#{depth}  {}\n", views::place(machine, address)))
                    .collect()
            }
            Command::Screen => terminal::picture(
                &machine.screen().ok_or_else(|| Diagnostic::error("the table has no screen"))?,
            ),
            Command::Input => {
                self.debugger.push_input(format!("{arguments}\n").as_bytes());
                String::new()
            }
            Command::Help => command::help(),
            Command::Quit => String::new(),
        };
        self.say(&text)
    }

    /// A bare number is an address, so a line of the current file is written `:12`.
    fn in_full(&self, location: &str) -> String {
        let machine = self.debugger.machine();
        let current = machine.program().line_of(machine.pc()).filter(|_| location.starts_with(':'));
        current.map(|line| line.file).unwrap_or_default() + location
    }

    fn address(&self, location: &str) -> Result<u64, Diagnostic> {
        if location.is_empty() {
            return Ok(self.debugger.machine().pc());
        }
        Ok(self.debugger.locate(&self.in_full(location))?[0])
    }

    fn add_breakpoint(&mut self, arguments: &str) -> Result<String, Diagnostic> {
        let is_keyword = |&(at, _): &(usize, &str)| {
            arguments[..at].ends_with(char::is_whitespace)
                && !arguments[at + 2..].starts_with(|c: char| c.is_alphanumeric() || c == '_')
        };
        let (location, condition) = match arguments.match_indices("if").find(is_keyword) {
            Some((at, _)) => (&arguments[..at], Some(arguments[at + 2..].trim())),
            None => (arguments, None),
        };
        let breakpoint = self.debugger.add_breakpoint(&self.in_full(location), condition)?;
        let places: Vec<String> =
            breakpoint.addresses.iter().map(|&at| views::place(self.debugger.machine(), at)).collect();
        let condition = condition.map(|condition| format!(" if {condition}")).unwrap_or_default();
        Ok(self.add_point(
            breakpoint.number,
            format!("breakpoint {}: {}{condition}", breakpoint.number, places.join(", ")),
        ))
    }

    fn add_point(&mut self, number: usize, words: String) -> String {
        format!("{}\n", self.points.entry(number).or_insert(printable(&words)))
    }

    fn delete(&mut self, argument: &str) -> Result<String, Diagnostic> {
        let is_meant =
            |number: &usize, _: &mut String| argument.is_empty() || argument.parse() == Ok(*number);
        let removed =
            self.points.extract_if(.., is_meant).filter(|(number, _)| self.debugger.remove(*number)).count();
        if removed == 0 && !argument.is_empty() {
            return Err(Diagnostic::error(format!("there is no breakpoint or watchpoint `{argument}`")));
        }
        Ok(String::new())
    }

    fn move_on(&mut self, motion: Motion, count: &str) -> Result<(), Refusal> {
        let count = if count.is_empty() { 1 } else { self.debugger.machine().evaluate(count)? };
        if count < 1 {
            return Err(Diagnostic::error("the count must be at least 1").into());
        }
        if motion == Motion::Finish && self.debugger.backtrace().len() as i64 <= count {
            return Err(Diagnostic::error("the program is not in so many calls").into());
        }
        if let Prompt::Terminal(_) = self.prompt {
            signals::catch(signals::INTERRUPT);
            signals::take();
        }
        let passes_points = matches!(motion, Motion::Continue | Motion::ReverseContinue);
        let mut event = Event::Arrived;
        for _ in 0..count {
            event = self.complete(motion)?;
            let is_point = matches!(event, Event::Breakpoint(_) | Event::Watchpoint { .. });
            if event != Event::Arrived && !(passes_points && is_point) {
                break;
            }
        }
        self.announce(event)
    }

    /// Gives `Running` if the user has interrupted the motion.
    fn complete(&mut self, motion: Motion) -> Result<Event, Refusal> {
        self.debugger.start(motion);
        while signals::take().is_none() {
            let machine = self.debugger.machine();
            if self.input.is_some() && machine.has_keyboard() && machine.unread_input() < MAX_UNREAD_KEYS {
                self.feed(false)?;
            }
            let event = self.debugger.advance(STRETCH_STEPS);
            let output = self.debugger.take_output();
            self.is_mid_line = output.last().map_or(self.is_mid_line, |&last| last != b'\n');
            write(&output)?;
            match event {
                Event::Running => {}
                Event::NeedsInput if self.feed(true)? => {}
                Event::NeedsInput => break,
                _ => return Ok(event),
            }
        }
        Ok(Event::Running)
    }

    /// Gives the program more input, which without a file is the next line typed. Gives whether to go on.
    fn feed(&mut self, waits: bool) -> Result<bool, Refusal> {
        let reading = match &mut self.input {
            Some(input) => input.read(waits).map_err(Diagnostic::error)?,
            None => {
                if let Prompt::Terminal(_) = self.prompt {
                    self.say("")?;
                }
                match self.prompt.read("input> ")? {
                    Line::Text(line) => Reading::Bytes((line + "\n").into_bytes()),
                    Line::End => Reading::End,
                    Line::Interrupted => return Ok(false),
                }
            }
        };
        match reading {
            Reading::Bytes(bytes) => self.debugger.push_input(&bytes),
            Reading::End => self.debugger.close_input(),
            Reading::Nothing => {}
        }
        Ok(true)
    }

    fn announce(&mut self, event: Event) -> Result<(), Refusal> {
        let text = match event {
            Event::Halted(status) => {
                return self.say(&format!("the program has ended with status {status}\n"));
            }
            Event::Fault(fault) => fault.render(false),
            Event::Breakpoint(number) => format!("breakpoint {number}, "),
            Event::Watchpoint { number, old, new } => {
                format!("{} goes from {old} to {new}\n", self.points[&number])
            }
            Event::StartOfHistory => "nothing earlier is remembered\n".to_owned(),
            Event::Running => "interrupted\n".to_owned(),
            _ => String::new(),
        };
        self.say(&text)?;
        self.show_position()
    }
}
