//! Counts the instructions and cycles that a program spends under each label.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::io::{self, Write};

use s1_emu::Program;
use s1_source::printable;

#[derive(Clone, Copy, Default)]
struct Cost {
    instructions: u64,
    cycles: u64,
}

pub(super) struct Profile<'a> {
    /// The labels by address, each with the cost of the code from it to the next.
    labels: Vec<(u64, &'a str, Cost)>,
    /// The code below the first label, address by address.
    unlabelled: HashMap<u64, Cost>,
    has_cycles: bool,
}

impl<'a> Profile<'a> {
    pub(super) fn new(program: &'a Program) -> Profile<'a> {
        let labels = program.labels().map(|(name, address)| (address, name, Cost::default())).collect();
        Profile { labels, unlabelled: HashMap::new(), has_cycles: false }
    }

    pub(super) fn count(&mut self, address: u64, cycles: Option<u64>) {
        let cost = match self.labels.partition_point(|label| label.0 <= address).checked_sub(1) {
            Some(index) => &mut self.labels[index].2,
            None => self.unlabelled.entry(address).or_default(),
        };
        cost.instructions += 1;
        cost.cycles += cycles.unwrap_or(1);
        self.has_cycles = cycles.is_some();
    }

    /// The costliest comes first.
    pub(super) fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let unlabelled =
            self.unlabelled.iter().map(|(address, cost)| (*address, (format!("{address:#x}"), *cost)));
        let labelled = self.labels.iter().map(|&(address, name, cost)| (address, (printable(name), cost)));
        let by_address: BTreeMap<_, _> =
            unlabelled.chain(labelled).filter(|(_, (_, cost))| cost.instructions > 0).collect();
        let mut rows: Vec<_> = by_address.into_values().collect();
        rows.sort_by_key(|(_, cost)| Reverse(cost.cycles));
        let total = rows.iter().map(|(_, cost)| cost.cycles).sum::<u64>().max(1);
        let cycles = |text: String| if self.has_cycles { format!("{text:>14}") } else { String::new() };
        writeln!(out, " share{}{:>14}  label", cycles("cycles".to_owned()), "instructions")?;
        for (name, cost) in rows {
            let share = 100.0 * cost.cycles as f64 / total as f64;
            writeln!(out, "{share:5.1}%{}{:14}  {name}", cycles(cost.cycles.to_string()), cost.instructions)?;
        }
        Ok(())
    }
}
