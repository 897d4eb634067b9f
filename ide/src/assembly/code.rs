//! The addresses and bytes of each line.

use std::ops::Range;

use s1_asm::survey::{ListedSection, Survey, SymbolValue};
use s1_link::{Input, Options};
use s1_targets::Target;

use crate::answers::LineCode;
use crate::instructions::Code;

/// How many bytes stand beside a line, and in a hover.
const SHOWN_BYTES: usize = 8;
const EXPLAINED_BYTES: usize = 64;

/// Adjacent bytes that one line has made.
pub(super) struct Run {
    /// The file's index, and the line counted from 0.
    place: (usize, usize),
    section: usize,
    bytes: Range<usize>,
    assumed_address: Option<u64>,
}

pub(super) struct Placement {
    target: Target,
    sections: Vec<ListedSection>,
    /// In the order of their places.
    runs: Vec<Run>,
}

impl Placement {
    pub(super) fn new(target: &Target, survey: &Survey) -> Placement {
        let mut runs: Vec<Run> = Vec::new();
        for statement in &survey.statements {
            let (place, section) = ((statement.line.file, statement.line.number - 1), statement.section);
            match runs.last_mut() {
                Some(run)
                    if (run.place, run.section, run.bytes.end) == (place, section, statement.bytes.start) =>
                {
                    run.bytes.end = statement.bytes.end;
                }
                _ if section >= survey.sections.len() => {}
                _ => {
                    let (bytes, assumed_address) = (statement.bytes.clone(), statement.assumed_address);
                    runs.push(Run { place, section, bytes, assumed_address });
                }
            }
        }
        runs.sort_by_key(|run| run.place);
        let mut sections = survey.sections.clone();
        // The address of x86 code depends on the system's libraries, and an offset says more.
        if let Some(object) = survey.object.as_ref().filter(|_| target.table().x86.is_none()) {
            link(object, &mut sections);
        }
        Placement { target: target.clone(), sections, runs }
    }

    pub(super) fn lines(&self, file: usize) -> Vec<LineCode> {
        let in_file = self.runs.iter().filter(|run| run.place.0 == file);
        let lines = in_file.map(|run| LineCode {
            line: run.place.1 as u32,
            address: self.address(run),
            units: (run.bytes.len() / self.sections[run.section].unit_bytes) as u64,
            is_code: self.sections[run.section].is_code,
            hex: self.hex(run, 0..run.bytes.len(), SHOWN_BYTES),
        });
        lines.collect()
    }

    pub(super) fn run_of(&self, file: usize, line: usize) -> Option<&Run> {
        let first = self.runs.partition_point(|run| run.place < (file, line));
        self.runs.get(first).filter(|run| run.place == (file, line))
    }

    fn address(&self, run: &Run) -> u64 {
        let section = &self.sections[run.section];
        run.assumed_address
            .unwrap_or(section.address.wrapping_add((run.bytes.start / section.unit_bytes) as u64))
    }

    /// Nothing, if its section is not stored.
    pub(super) fn code(&self, run: &Run) -> Option<Code<'_>> {
        let ListedSection { bytes, pending, .. } = &self.sections[run.section];
        let (bytes, pending) = (bytes.get(run.bytes.clone())?, pending.get(run.bytes.clone())?);
        Some(Code { address: self.address(run), bytes, pending })
    }

    /// A `part` of the run, for a hover.
    pub(super) fn explained_hex(&self, run: &Run, part: Range<usize>) -> String {
        self.hex(run, part, EXPLAINED_BYTES)
    }

    fn hex(&self, run: &Run, part: Range<usize>, most_bytes: usize) -> String {
        let section = &self.sections[run.section];
        if self.code(run).is_none() {
            return String::new();
        }
        let starts = part.clone().take(most_bytes).step_by(section.unit_bytes);
        let units = starts.map(|at| section.unit_in_hex(run.bytes.start + at, self.target.endian()));
        let mut units: Vec<String> = units.collect();
        if units.len() * section.unit_bytes < part.len() {
            units.push("…".to_owned());
        }
        units.join(" ")
    }

    pub(super) fn number(&self, value: SymbolValue) -> Option<i64> {
        match value {
            SymbolValue::Label { section, offset } => {
                Some(self.sections[section].address.wrapping_add(offset) as i64)
            }
            SymbolValue::Number(number) => Some(number),
            SymbolValue::Undefined | SymbolValue::Other => None,
        }
    }

    /// Whether both have the same bytes.
    pub(super) fn is_same_as(&self, other: &Placement) -> bool {
        self.sections
            .iter()
            .map(|section| &section.bytes)
            .eq(other.sections.iter().map(|section| &section.bytes))
    }
}

/// Places the sections as a link of this object alone does. One that needs other objects stays as it is.
fn link(object: &[u8], sections: &mut [ListedSection]) {
    let mut options = Options::new([Input::memory("object", object.to_vec())]);
    options.reports.placed_sections = true;
    let Ok(linked) = s1_link::link(&options) else { return };
    for placed in linked.report.placed_sections {
        if let Some(section) = sections.iter_mut().find(|section| section.index == placed.index) {
            section.place(placed.address, placed.bytes);
        }
    }
}
