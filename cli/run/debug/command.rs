//! The debugger's commands, as they are typed.

use s1_emu::Motion;
use s1_source::{Diagnostic, nearest};

/// What is left of the line is each command's own business.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Command {
    Move(Motion),
    Break,
    Watch,
    Delete,
    Print,
    Set,
    Registers,
    Memory,
    List,
    Disassemble,
    Backtrace,
    Screen,
    Input,
    Help,
    Quit,
}

struct Entry {
    command: Command,
    name: &'static str,
    short: &'static str,
    /// One in square brackets may be left out. With none, the command takes nothing.
    arguments: &'static str,
    about: &'static str,
}

macro_rules! entries {
    ($($command:expr, $name:literal, $short:literal, $arguments:literal, $about:literal;)*) => {
        [$(Entry { command: $command, name: $name, short: $short, arguments: $arguments, about: $about }),*]
    };
}

const ENTRIES: [Entry; 22] = entries! {
    Command::Break, "break", "b", "[LOCATION [if CONDITION]]", "stops at a label, an address or FILE:LINE; alone, lists what is set";
    Command::Watch, "watch", "w", "EXPRESSION", "stops when its value changes";
    Command::Delete, "delete", "d", "[NUMBER]", "removes a breakpoint or watchpoint, or all";
    Command::Move(Motion::Continue), "continue", "c", "[COUNT]", "runs until something stops the program";
    Command::Move(Motion::Step), "step", "s", "[COUNT]", "runs a source line, into calls";
    Command::Move(Motion::Next), "next", "n", "[COUNT]", "runs a source line, over calls";
    Command::Move(Motion::Instruction), "stepi", "si", "[COUNT]", "runs an instruction";
    Command::Move(Motion::Finish), "finish", "f", "[COUNT]", "runs until this call returns";
    Command::Move(Motion::Back), "back", "rs", "[COUNT]", "undoes a source line";
    Command::Move(Motion::BackInstruction), "backi", "rsi", "[COUNT]", "undoes an instruction";
    Command::Move(Motion::ReverseContinue), "reverse-continue", "rc", "[COUNT]", "goes back to the last breakpoint or watched change";
    Command::Print, "print", "p", "EXPRESSION", "shows a value in decimal; `print/x` in hexadecimal";
    Command::Set, "set", "", "PLACE = EXPRESSION", "changes a register, state, memory or pc";
    Command::Registers, "registers", "r", "", "shows the registers, state and stacks";
    Command::Memory, "memory", "x", "[SPACE] ADDRESS [COUNT]", "shows memory";
    Command::List, "list", "l", "[LOCATION]", "shows the source, or else the instructions";
    Command::Disassemble, "disassemble", "", "[LOCATION]", "shows the instructions";
    Command::Backtrace, "backtrace", "bt", "", "shows the calls that have not returned";
    Command::Screen, "screen", "", "", "shows the board's screen";
    Command::Input, "input", "", "[TEXT]", "gives the program a line of input";
    Command::Help, "help", "h", "", "shows this list";
    Command::Quit, "quit", "q", "", "ends the debugger";
};

/// The command and what follows it. A line that is blank or starts with `#` holds none.
pub(super) fn parse(line: &str) -> Result<Option<(Command, &str)>, Diagnostic> {
    let line = line.trim_start_matches('\u{feff}').trim();
    if line.is_empty() || line.starts_with('#') {
        return Ok(None);
    }
    let (word, rest) =
        line.split_at(line.find(|c: char| c.is_whitespace() || c == '/').unwrap_or(line.len()));
    let is_named = |entry: &&Entry| {
        !word.is_empty() && [entry.name, entry.short].iter().any(|name| name.eq_ignore_ascii_case(word))
    };
    let Some(entry) = ENTRIES.iter().find(is_named) else {
        let error = Diagnostic::error(format!("`{word}` is not a command"));
        return Err(match nearest(word, ENTRIES.iter().map(|entry| entry.name)) {
            None => error.help("`help` lists the commands"),
            near => error.suggest(near),
        });
    };
    let is_optional =
        entry.arguments.is_empty() || entry.arguments.starts_with('[') && entry.command != Command::Memory;
    if if rest.is_empty() { !is_optional } else { entry.arguments.is_empty() } {
        return Err(Diagnostic::error(format!("this is written `{}`", usage(entry))));
    }
    Ok(Some((entry.command, rest.trim_start())))
}

fn usage(entry: &Entry) -> String {
    format!("{} {}", entry.name, entry.arguments).trim_end().to_owned()
}

pub(super) fn help() -> String {
    ENTRIES.iter().map(|entry| format!("{:<4}{:<33}{}\n", entry.short, usage(entry), entry.about)).collect()
}
