//! Breakpoints and watchpoints.

use s1_source::{Diagnostic, nearest};
use s1_targets::engine::semantics::Term;

use super::Event;
use crate::machine::Machine;

/// A breakpoint that has been set.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Breakpoint {
    /// Breakpoints and watchpoints are numbered together, from 1.
    pub number: usize,
    /// Where it stops. A line may have code in several places.
    pub addresses: Vec<u64>,
}

struct Watchpoint {
    number: usize,
    term: Term,
    /// What it last came to, if it could be worked out.
    value: Option<i64>,
}

#[derive(Default)]
pub(super) struct Points {
    breakpoints: Vec<(Breakpoint, Option<Term>)>,
    watchpoints: Vec<Watchpoint>,
    count: usize,
}

/// The addresses that `FILE:LINE`, a label or an expression stands for.
pub(super) fn locate(machine: &Machine, location: &str) -> Result<Vec<u64>, Diagnostic> {
    let (program, location) = (machine.program(), location.trim());
    let labelled: Vec<u64> =
        program.labels().filter(|(name, _)| *name == location).map(|(_, address)| address).collect();
    if !labelled.is_empty() {
        return Ok(labelled);
    }
    if let Some((file, line)) = location.rsplit_once(':').filter(|(file, _)| !file.contains('?'))
        && let Ok(line) = line.parse()
    {
        let files = program.lines.files();
        return match program.lines.addresses(file, line) {
            Some(addresses) if !addresses.is_empty() => Ok(addresses),
            Some(_) => Err(Diagnostic::error(format!("`{file}` has no code from line {line} on"))),
            None if files.is_empty() => {
                Err(Diagnostic::error("the program has no source lines").help("build it with `-g`"))
            }
            None => Err(Diagnostic::error(format!("no code comes from `{file}`"))
                .suggest(nearest(file, files.iter().map(String::as_str)))),
        };
    }
    let address = machine.evaluate(location.strip_prefix('*').unwrap_or(location))?;
    let code = program.target().code_space();
    if address as u64 >= code.size() {
        return Err(Diagnostic::error(format!("the address {address} is outside `{}`", code.name())));
    }
    Ok(vec![address as u64])
}

impl Points {
    pub(super) fn add_breakpoint(&mut self, addresses: Vec<u64>, condition: Option<Term>) -> Breakpoint {
        self.count += 1;
        let breakpoint = Breakpoint { number: self.count, addresses };
        self.breakpoints.push((breakpoint.clone(), condition));
        breakpoint
    }

    pub(super) fn add_watchpoint(&mut self, term: Term) -> usize {
        self.count += 1;
        self.watchpoints.push(Watchpoint { number: self.count, term, value: None });
        self.count
    }

    pub(super) fn remove(&mut self, number: usize) -> bool {
        let breakpoints =
            self.breakpoints.extract_if(.., |(breakpoint, _)| breakpoint.number == number).count();
        breakpoints + self.watchpoints.extract_if(.., |watchpoint| watchpoint.number == number).count() > 0
    }

    pub(super) fn addresses(&self) -> impl Iterator<Item = u64> {
        self.breakpoints.iter().flat_map(|(breakpoint, _)| &breakpoint.addresses).copied()
    }

    pub(super) fn has_watchpoints(&self) -> bool {
        !self.watchpoints.is_empty()
    }

    /// The first breakpoint that stops the machine where it is. A condition that cannot be worked out stops it too.
    pub(super) fn breakpoint_hit(&self, machine: &Machine) -> Option<Event> {
        let holds =
            |condition: &Option<Term>| condition.as_ref().is_none_or(|term| machine.value_of(term) != Ok(0));
        let mut here =
            self.breakpoints.iter().filter(|(breakpoint, _)| breakpoint.addresses.contains(&machine.pc()));
        here.find(|(_, condition)| holds(condition))
            .map(|(breakpoint, _)| Event::Breakpoint(breakpoint.number))
    }

    /// Brings the watchpoints up to date, and gives the first whose value has changed.
    pub(super) fn watchpoint_hit(&mut self, machine: &Machine) -> Option<Event> {
        let mut hit = None;
        for Watchpoint { number, term, value } in &mut self.watchpoints {
            let Ok(new) = machine.value_of(term) else { continue };
            if let Some(old) = value.replace(new).filter(|&old| old != new) {
                hit.get_or_insert(Event::Watchpoint { number: *number, old, new });
            }
        }
        hit
    }
}
