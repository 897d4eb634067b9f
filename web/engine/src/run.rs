//! A machine that runs the program, and what the page shows of it.

use s1_emu::{Debugger, Event, Machine, Motion, Program};
use s1_ide::LineCode;
use s1_link::Format;
use s1_source::Diagnostic;
use serde_json::{Value, json};

use crate::console::Console;
use crate::project::{Project, first_message};

/// The name of the program in the emulator's table of lines.
const FILE: &str = "program";
const MEMORY_ROWS: u64 = 8;
/// So much of the top of a stack is shown.
const STACK_VALUES: usize = 12;
/// A machine with a clock overshoots its time by at most so many instructions.
const PACED_STEPS: u64 = 16;

pub(crate) struct Run {
    debugger: Debugger,
    console: Console,
    /// What a compiler wrote, if the program is not assembly itself.
    assembly: Vec<LineCode>,
    breakpoints: Vec<s1_emu::Breakpoint>,
    /// No motion has begun, so a breakpoint on the first instruction has yet to stop one.
    is_fresh: bool,
    stops_at_once: bool,
}

impl Run {
    pub(crate) fn new(project: &mut Project) -> Result<Run, String> {
        let mut program =
            Program::from_elf(&project.link(Format::Elf)?).map_err(|errors| first_message(&errors))?;
        let mut assembly = project.assembly().map(|path| project.workspace.code(&path)).unwrap_or_default();
        if let Some(compiled) = &project.compiled {
            let mut lines = compiled.lines.clone();
            program.retain_labels(|label, address| !lines.take_label(label, address));
            for (address, _, line) in lines.rows() {
                program.add_line(address, FILE, line);
            }
        } else {
            for code in assembly.drain(..).filter(|code| code.is_code) {
                program.add_line(code.address, FILE, u64::from(code.line) + 1);
                program.add_line(code.address.saturating_add(code.units), FILE, 0);
            }
        }
        let debugger = Debugger::new(Machine::new(&program).map_err(refusal)?);
        let (console, breakpoints) = Default::default();
        Ok(Run { debugger, console, assembly, breakpoints, is_fresh: true, stops_at_once: false })
    }

    /// The space for data comes first.
    pub(crate) fn describe(&self) -> Value {
        let machine = self.debugger.machine();
        let mut spaces: Vec<&str> = machine.spaces().iter().map(|space| space.name()).collect();
        spaces.sort_by_key(|name| *name != machine.program().target().data_space().name());
        json!({ "spaces": spaces, "clockRate": machine.clock_rate() })
    }

    /// Lines count from 0. One that has no code stands for the next that has.
    pub(crate) fn set_breakpoints(&mut self, lines: impl Iterator<Item = u64>) {
        for old in self.breakpoints.drain(..) {
            self.debugger.remove(old.number);
        }
        let added = lines.map(|line| self.debugger.add_breakpoint(&format!("{FILE}:{}", line + 1), None));
        // Below the last code there is nothing to stop at.
        self.breakpoints = added.flatten().collect();
    }

    pub(crate) fn start(&mut self, motion: Motion) {
        let pc = self.debugger.machine().pc();
        let is_at_breakpoint = self.breakpoints.iter().any(|breakpoint| breakpoint.addresses.contains(&pc));
        self.stops_at_once =
            std::mem::take(&mut self.is_fresh) && motion == Motion::Continue && is_at_breakpoint;
        self.debugger.start(motion);
    }

    pub(crate) fn advance(&mut self, steps: u64, until_cycle: Option<u64>) -> Value {
        let event = match until_cycle {
            _ if std::mem::take(&mut self.stops_at_once) => Event::Breakpoint(0),
            Some(cycle) => self.advance_until(steps, cycle),
            None => self.debugger.advance(steps),
        };
        let output = self.debugger.take_output();
        let machine = self.debugger.machine();
        self.console.write(&output, machine.output_length());
        let (event, detail) = match event {
            Event::Running => ("running", String::new()),
            Event::NeedsInput => ("input", String::new()),
            Event::Breakpoint(_) => ("breakpoint", String::new()),
            Event::StartOfHistory => ("start", String::new()),
            Event::Halted(status) => ("halted", status.to_string()),
            Event::Fault(fault) => ("fault", refusal(fault)),
            _ => ("arrived", String::new()),
        };
        json!({ "event": event, "detail": detail, "steps": machine.steps(), "cycles": machine.cycles() })
    }

    fn advance_until(&mut self, steps: u64, cycle: u64) -> Event {
        for _ in 0..steps.div_ceil(PACED_STEPS) {
            let machine = self.debugger.machine();
            if machine.cycles().unwrap_or(machine.steps()) >= cycle {
                break;
            }
            match self.debugger.advance(PACED_STEPS) {
                Event::Running => {}
                other => return other,
            }
        }
        Event::Running
    }

    /// `None` ends the input.
    pub(crate) fn give_input(&mut self, text: Option<&str>, is_echoed: bool) {
        let Some(text) = text else { return self.debugger.close_input() };
        self.debugger.push_input(text.as_bytes());
        if is_echoed {
            self.console.echo(text, self.debugger.machine().output_length());
        }
    }

    /// Memory is shown from the `address` in the `space`, in rows of at most `width` characters.
    pub(crate) fn inspect(&self, space: &str, address: &str, width: u64) -> Value {
        let machine = self.debugger.machine();
        let holds_pc =
            |code: &&LineCode| machine.pc().checked_sub(code.address).is_some_and(|into| into < code.units);
        let screen = machine.screen().map(|screen| {
            let pixels: String =
                screen.pixels.iter().map(|[r, g, b]| format!("{r:02x}{g:02x}{b:02x}")).collect();
            json!({ "width": screen.width, "height": screen.height, "pixels": pixels })
        });
        json!({
            "line": machine.program().line_of(machine.pc()).map(|place| place.line - 1),
            "assemblyLine": self.assembly.iter().find(holds_pc).map(|code| code.line),
            "registers": registers(machine),
            "memory": match memory(machine, space, address, width) {
                Ok(rows) => json!({ "rows": rows, "error": null }),
                Err(error) => json!({ "rows": [], "error": error }),
            },
            "console": self.console.text(machine.output_length()),
            "screen": screen,
            "steps": machine.steps(),
            "cycles": machine.cycles(),
        })
    }
}

fn refusal(error: Diagnostic) -> String {
    error.message().to_owned()
}

fn hex(value: u64, bits: u32) -> String {
    format!("{value:00$x}", bits.div_ceil(4) as usize)
}

fn registers(machine: &Machine) -> Vec<(String, String)> {
    let mut all = vec![("pc".to_owned(), hex(machine.pc(), 16))];
    let others = machine.registers().into_iter().filter(|register| register.name != "pc");
    // Sixteen digits for each of many registers would fill the pane with zeros.
    all.extend(others.map(|register| (register.name, hex(register.value, register.bits.min(32)))));
    for stack in machine.stacks() {
        let hidden = stack.values.len().saturating_sub(STACK_VALUES);
        let top: Vec<String> = stack.values[hidden..].iter().map(|&value| hex(value, 8)).collect();
        all.push((stack.name, format!("[{} {} ]", if hidden > 0 { " …" } else { "" }, top.join(" "))));
    }
    all
}

/// Each row's address and units. With no `address` they are those around `pc`, or the first of a space that has no code.
fn memory(
    machine: &Machine,
    space: &str,
    address: &str,
    width: u64,
) -> Result<Vec<(String, Vec<String>)>, String> {
    let space =
        machine.spaces().iter().find(|known| known.name() == space).ok_or("there is no such space")?;
    let address_bits = (space.size() - 1).checked_ilog2().map_or(1, |top| top + 1).max(16);
    let (address_width, unit_width) = (address_bits.div_ceil(4) + 1, space.unit_bits().div_ceil(4) + 1);
    let columns =
        1 << (width.saturating_sub(address_width.into()) / u64::from(unit_width)).clamp(2, 16).ilog2();
    let start = match address.trim() {
        "" if space == machine.program().target().code_space() => {
            machine.pc() / (columns * MEMORY_ROWS) * (columns * MEMORY_ROWS)
        }
        "" => 0,
        typed => machine.evaluate(&typed.replace('$', "0x")).map_err(refusal)? as u64,
    };
    machine.read(space.name(), start).map_err(refusal)?;
    let row = |first: u64| {
        let units =
            (first..first.saturating_add(columns)).map_while(|at| machine.read(space.name(), at).ok());
        (hex(first, address_bits), units.map(|unit| hex(unit, space.unit_bits())).collect())
    };
    let firsts = (0..MEMORY_ROWS).map(|number| start.saturating_add(number * columns));
    Ok(firsts.filter(|&first| first < space.size()).map(row).collect())
}
