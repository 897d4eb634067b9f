//! An instruction as text, and what running it changed.

use std::fmt;

use s1_source::printable;
use s1_targets::engine::{OperandKind, StackId};

use crate::engine::Engine;
use crate::fetch::Fetched;
use crate::model::Cell;
use crate::program::Program;
use crate::step::Change as Entry;

/// A line shows so many changes. An instruction may make more, as by clearing a block.
const MAX_SHOWN_CHANGES: usize = 8;
/// The bits of a double below its exponent.
const FRACTION_BITS: u32 = 52;

/// An instruction in memory.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Instruction {
    /// Where it starts.
    pub address: u64,
    /// Where the one after it starts.
    pub next: u64,
    /// Its encoding, as a file would hold it.
    pub bytes: Vec<u8>,
    /// Its assembly, with a label for the target of a jump.
    pub text: String,
}

/// An instruction that has run. It displays as a line of `s1run --trace`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The instruction.
    pub instruction: Instruction,
    /// The nearest label at or below it, with the distance.
    pub label: Option<String>,
    /// The registers and state that it changed, then each write to memory, then the stacks that it changed.
    pub changes: Vec<Change>,
    /// The count of cycles after it, if the table has one.
    pub cycles: Option<u64>,
}

/// Something that an instruction changed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// A register or state.
    Register {
        /// Its name.
        name: String,
        /// Its width.
        bits: u32,
        /// What it now holds.
        value: u64,
    },
    /// A write to memory, even of what was there.
    Memory {
        /// The name of the space.
        space: String,
        /// The first address.
        address: u64,
        /// How many units were written.
        units: u32,
        /// The width of each.
        unit_bits: u32,
        /// What they hold together, in the machine's byte order.
        value: u64,
    },
    /// A stack outside memory.
    Stack {
        /// Its name.
        name: String,
        /// The width of its values.
        bits: u32,
        /// How many it now holds.
        depth: u64,
        /// The last of them.
        top: Option<u64>,
    },
}

/// A 64-bit value that is huge as an integer is most likely a double.
fn show(value: u64, bits: u32) -> String {
    match f64::from_bits(value) {
        double if bits == 64 && (value as i64).unsigned_abs() >> FRACTION_BITS != 0 && double.is_finite() => {
            format!("{double:?}")
        }
        _ if value < 10 => value.to_string(),
        _ => format!("{value:#x}"),
    }
}

impl Instruction {
    pub(crate) fn of(program: &Program, fetched: &Fetched) -> Instruction {
        let table = program.target.table();
        let (form, operands) = (fetched.form(table), &fetched.operands);
        let text =
            form.text(&table.machine, operands, |index| match (form.operands[index].1, operands[index]) {
                (OperandKind::Double, bits) => show(bits as u64, 64),
                (_, address @ 0..) if form.is_target(index) => {
                    program.label_of(address as u64).unwrap_or_else(|| format!("{address:#x}"))
                }
                (_, small @ ..256) => small.to_string(),
                (_, large) => format!("{large:#x}"),
            });
        Instruction { address: fetched.address, next: fetched.next, bytes: fetched.bytes.clone(), text }
    }
}

impl Step {
    /// The step whose changes are in the engine's journal.
    pub(crate) fn of(engine: &Engine, fetched: &Fetched, cycles: Option<u64>) -> Step {
        let program = &engine.fetcher.program;
        Step {
            instruction: Instruction::of(program, fetched),
            label: program.label_of(fetched.address),
            changes: changed_registers(engine)
                .chain(changed_memory(engine))
                .chain(changed_stacks(engine))
                .collect(),
            cycles,
        }
    }
}

fn has_changed(engine: &Engine, wanted: Cell) -> bool {
    let before = engine.stepper.journal.iter().find_map(|entry| match *entry {
        Entry::Cell { cell, old } if cell == wanted => Some(old),
        _ => None,
    });
    before.is_some_and(|old| old != engine.state.slots[wanted])
}

fn changed_registers(engine: &Engine) -> impl Iterator<Item = Change> {
    let model = &engine.model;
    model.named_cells().filter(|&cell| has_changed(engine, cell)).filter_map(|cell| {
        let (name, place) = model.named_place(cell)?;
        let value = engine.probe().walk(|walker| walker.read(&place)).ok()? as u64;
        Some(Change::Register { name, bits: model.cell_bits[cell], value })
    })
}

fn changed_memory(engine: &Engine) -> impl Iterator<Item = Change> {
    engine.stepper.journal.iter().filter_map(|entry| {
        let &Entry::Memory { space, address, units, new, .. } = entry else { return None };
        let space = engine.model.table().machine.space(space);
        let unit_bits = space.unit_bits();
        Some(Change::Memory { space: space.name().to_owned(), address, units, unit_bits, value: new as u64 })
    })
}

fn changed_stacks(engine: &Engine) -> impl Iterator<Item = Change> {
    let stacks = engine.model.table().machine.stacks.iter().zip(&engine.model.stacks);
    stacks.enumerate().filter_map(|(number, (stack, home))| {
        let depth = engine.state.slots[home.depth] as u64;
        let top = engine.state.stack(&engine.model, StackId(number)).next_back();
        let old_top = engine.stepper.journal.iter().find_map(|entry| match *entry {
            Entry::Stack { stack, index, old } if stack.0 == number && index + 1 == depth => Some(old),
            _ => None,
        });
        let is_changed = has_changed(engine, home.depth) || old_top.is_some() && old_top != top;
        let top = top.map(|top| top as u64);
        is_changed.then(|| Change::Stack { name: stack.name.clone(), bits: stack.bits, depth, top })
    })
}

impl fmt::Display for Change {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Change::Register { name, bits, value } => write!(out, "{name} = {}", show(*value, *bits)),
            Change::Memory { space, address, unit_bits, value, .. } => {
                write!(out, "{space}[{address:#x}] = {}", show(*value, *unit_bits))
            }
            Change::Stack { name, bits, depth, top: Some(top) } => {
                write!(out, "{name}: {depth} deep, top {}", show(*top, *bits))
            }
            Change::Stack { name, top: None, .. } => write!(out, "{name}: empty"),
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut changes: Vec<String> =
            self.changes.iter().take(MAX_SHOWN_CHANGES).map(Change::to_string).collect();
        changes.extend((self.changes.len() > MAX_SHOWN_CHANGES).then(|| "...".to_owned()));
        changes.extend(self.cycles.map(|cycles| format!("cycles = {cycles}")));
        let Instruction { address, text, .. } = &self.instruction;
        let label = self.label.as_deref().unwrap_or_default();
        let line = format!("{address:06x}  {label:<16}  {text:<24}  {}", changes.join(", "));
        out.write_str(&printable(line.trim_end()))
    }
}
