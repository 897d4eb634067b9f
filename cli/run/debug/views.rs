//! What the debugger shows of a machine, as text.

use std::fmt::Write;

use s1_emu::Machine;
use s1_source::{Diagnostic, printable};

use crate::run::sources::{self, Sources};

const LISTED_LINES: u64 = 10;
const SHOWN_STACK_VALUES: usize = 8;
const DEFAULT_UNITS: i64 = 64;
const MAX_UNITS: i64 = 1 << 16;

/// `0x205 (again+3)`.
pub(super) fn address(machine: &Machine, address: u64) -> String {
    let label = machine.program().label_of(address).map(|label| format!(" ({})", printable(&label)));
    format!("{address:#x}{}", label.unwrap_or_default())
}

/// An address, with its source line if it has one.
pub(super) fn place(machine: &Machine, at: u64) -> String {
    let line = machine.program().line_of(at).map(|line| format!(" at {}", sources::place(&line)));
    address(machine, at) + &line.unwrap_or_default()
}

/// Where the machine is, and what it will run next.
pub(super) fn position(machine: &Machine, sources: &mut Sources) -> String {
    let pc = machine.pc();
    let source = machine.program().line_of(pc).and_then(|line| Some((line.line, sources.text(&line)?)));
    let code = match source {
        Some((number, text)) => format!("{number:5}  {text}"),
        None => format!(
            "       {}",
            machine.instruction_at(pc).map_or("(no instruction)".to_owned(), |it| printable(&it.text))
        ),
    };
    format!("{}\n{code}\n", place(machine, pc))
}

fn marker(is_current: bool) -> &'static str {
    if is_current { "=>" } else { "  " }
}

/// The lines around that of an address, or else the instructions from there.
pub(super) fn list(machine: &Machine, sources: &mut Sources, at: u64) -> String {
    let program = machine.program();
    let Some(centre) = program.line_of(at).filter(|line| sources.text(line).is_some()) else {
        return instructions(machine, at);
    };
    let current = program.line_of(machine.pc()).filter(|line| line.file == centre.file).map(|line| line.line);
    let first = centre.line.saturating_sub(LISTED_LINES / 2);
    let lines = (1..).zip(sources.lines(&centre.file)).skip(first as usize).take(LISTED_LINES as usize);
    lines
        .map(|(number, text)| {
            format!("{}{number:3}  {text}", marker(current == Some(number))).trim_end().to_owned() + "\n"
        })
        .collect()
}

pub(super) fn instructions(machine: &Machine, first: u64) -> String {
    let mut text = String::new();
    let all = std::iter::successors(machine.instruction_at(first), |last| machine.instruction_at(last.next));
    for instruction in all.take(LISTED_LINES as usize) {
        let at = instruction.address;
        let label = machine.program().label_of(at).unwrap_or_default();
        let line = format!("{} {at:06x}  {label:<16}  {}", marker(at == machine.pc()), instruction.text);
        let _ = writeln!(text, "{}", printable(&line));
    }
    if text.is_empty() { format!("no instruction is at {first:#x}\n") } else { text }
}

pub(super) fn registers(machine: &Machine) -> String {
    let mut rows = vec![("pc".to_owned(), format!("{} ({:#x})", machine.pc(), machine.pc()))];
    for register in machine.registers() {
        let value = register.value;
        rows.push((
            register.name,
            if value < 10 { value.to_string() } else { format!("{value} ({value:#x})") },
        ));
    }
    for stack in machine.stacks() {
        let top: Vec<String> =
            stack.values.iter().rev().take(SHOWN_STACK_VALUES).map(u64::to_string).collect();
        let shown = if top.is_empty() {
            "empty".to_owned()
        } else {
            format!("{} deep, from the top: {}", stack.values.len(), top.join(" "))
        };
        rows.push((stack.name, shown));
    }
    rows.push(("steps".to_owned(), machine.steps().to_string()));
    rows.extend(machine.cycles().map(|cycles| ("cycles".to_owned(), cycles.to_string())));
    rows.iter().map(|(name, value)| format!("{name} = {value}\n")).collect()
}

/// `[SPACE] ADDRESS [COUNT]`, where the last two are expressions and a comma may part them.
pub(super) fn memory(machine: &Machine, arguments: &str) -> Result<String, Diagnostic> {
    let named = arguments
        .split_once(char::is_whitespace)
        .and_then(|(name, rest)| Some((machine.spaces().iter().find(|space| space.name() == name)?, rest)));
    let (space, rest) = named.unwrap_or((machine.program().target().data_space(), arguments));
    let (first, count) = match (machine.evaluate(rest), rest.rsplit_once([' ', '\t', ','])) {
        (Err(_), Some((first, count))) => {
            (machine.evaluate(first.trim_end_matches([' ', ',']))?, machine.evaluate(count)?)
        }
        (first, _) => (first?, DEFAULT_UNITS),
    };
    if !(1..=MAX_UNITS).contains(&count) {
        return Err(Diagnostic::error(format!("the count must be from 1 to {MAX_UNITS}")));
    }
    let first = first as u64;
    machine.read(space.name(), first)?;
    let addresses = (first..space.size()).take(count as usize);
    let units =
        addresses.map(|address| machine.read(space.name(), address)).collect::<Result<Vec<_>, _>>()?;
    let digits = space.unit_bits().div_ceil(4) as usize;
    let per_row = (32 / digits.next_power_of_two()).min(16);
    let mut text = String::new();
    for (address, row) in (first..).step_by(per_row).zip(units.chunks(per_row)) {
        let numbers: String = row.iter().map(|unit| format!(" {unit:0digits$x}")).collect();
        let letter = |&unit: &u64| if (0x20..0x7f).contains(&unit) { unit as u8 as char } else { '.' };
        let letters: String = row.iter().map(letter).collect();
        let _ = writeln!(text, "{address:06x} {numbers:<0$}  |{letters}|", per_row * (digits + 1));
    }
    Ok(text)
}
