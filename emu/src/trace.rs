//! The lines of a trace: an instruction, and what it changed.

use s1_targets::engine::OperandKind;

use crate::emulator::{Emulator, Fetched};
use crate::state::State;

/// An instruction that changes more than this, as by clearing a block, has the rest left out.
const MAX_CHANGES: usize = 8;

/// The registers, state and stack depths before an instruction. While tracing, memory keeps its own journal.
pub(crate) struct Snapshot {
    cells: Vec<i64>,
    /// Each stack's depth and top.
    stacks: Vec<(usize, Option<i64>)>,
}

impl Snapshot {
    pub(crate) fn of(state: &State) -> Snapshot {
        let stacks = state.stacks.iter().map(|stack| (stack.len(), stack.last().copied())).collect();
        Snapshot { cells: state.cells[..state.layout.end as usize].to_vec(), stacks }
    }
}

/// A 64-bit value that is huge as an integer is most likely a double.
fn show(value: i64, bits: u32) -> String {
    match f64::from_bits(value as u64) {
        double if bits == 64 && value.unsigned_abs() >> 52 != 0 && double.is_finite() => {
            format!("{double:?}")
        }
        _ if (0..10).contains(&value) => value.to_string(),
        _ => format!("{value:#x}"),
    }
}

impl Emulator<'_> {
    pub(crate) fn spell(&self, fetched: &Fetched) -> String {
        let (form, operands) = (fetched.decoded.form, &fetched.decoded.operands);
        form.text(&self.table.machine, operands, |index| match (form.operands[index].1, operands[index]) {
            (OperandKind::Double, bits) => show(bits, 64),
            (_, address @ 0..) if form.is_target(index) => {
                self.program.symbolic(address as u64).unwrap_or_else(|| format!("{address:#x}"))
            }
            (_, small @ ..256) => small.to_string(),
            (_, large) => format!("{large:#x}"),
        })
    }

    pub(crate) fn trace_line(&mut self, fetched: &Fetched, before: &Snapshot) -> String {
        let mut changes =
            [self.changed_registers(before), self.changed_memory(), self.changed_stacks(before)].concat();
        if changes.len() > MAX_CHANGES {
            changes.splice(MAX_CHANGES.., ["...".to_owned()]);
        }
        let label = self.program.symbolic(fetched.address).unwrap_or_default();
        let line = format!(
            "{:06x}  {label:<16}  {:<24}  {}",
            fetched.address,
            self.spell(fetched),
            changes.join(", ")
        );
        line.trim_end().to_owned()
    }

    fn changed_memory(&mut self) -> Vec<String> {
        let mut changes = Vec::new();
        for pages in &mut self.state.pages {
            let (name, bits) = (pages.space.name(), pages.space.unit_bits());
            for (address, value) in pages.journal.iter_mut().flat_map(|journal| journal.drain(..)) {
                changes.push(format!("{name}[{address:#x}] = {}", show(value, bits)));
            }
        }
        changes
    }

    fn changed_stacks(&self, before: &Snapshot) -> Vec<String> {
        let (now, mut changes) = (Snapshot::of(&self.state), Vec::new());
        for (index, stack) in self.table.machine.stacks.iter().enumerate() {
            changes.push(match now.stacks[index] {
                same if same == before.stacks[index] => continue,
                (depth, Some(top)) => format!("{}: {depth} deep, top {}", stack.name, show(top, stack.bits)),
                (_, None) => format!("{}: empty", stack.name),
            });
        }
        changes
    }

    fn changed_registers(&self, before: &Snapshot) -> Vec<String> {
        let (machine, layout) = (&self.table.machine, &self.state.layout);
        let registers = machine.name_sets.iter().zip(&layout.registers).flat_map(|(set, cells)| {
            let name = |number: u32| {
                set.name_of(number.into()).map_or_else(|| format!("{}[{number}]", set.name), str::to_owned)
            };
            cells
                .clone()
                .zip(0..)
                .map(move |(cell, number)| (cell, name(number), set.register_bits.unwrap_or(0)))
        });
        let states = layout
            .states
            .clone()
            .zip(&machine.states)
            .map(|(cell, state)| (cell, state.name.clone(), state.bits));
        let changed = |(cell, name, bits): (u32, String, u32)| {
            let value = self.state.cells[cell as usize];
            (value != before.cells[cell as usize]).then(|| format!("{name} = {}", show(value, bits)))
        };
        registers.chain(states).filter_map(changed).collect()
    }
}
