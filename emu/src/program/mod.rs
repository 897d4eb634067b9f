//! A program to run, from a linked file or a flat image.

mod elf;
mod lines;

use std::sync::Arc;

use s1_source::{Diagnostic, Diagnostics};
use s1_targets::Target;
use s1_targets::engine::SpaceId;

use lines::Lines;
pub use lines::SourceLine;

#[derive(Clone)]
pub(crate) struct Segment {
    pub(crate) space: SpaceId,
    pub(crate) address: u64,
    pub(crate) bytes: Arc<[u8]>,
    /// How many units the bytes make.
    pub(crate) units: u64,
    is_code: bool,
}

#[derive(Clone, Default)]
struct Symbols {
    /// The labels of the code, by address.
    labels: Vec<(u64, String)>,
    /// The labels of data, and the names of numbers.
    others: Vec<(u64, String)>,
}

/// A target, and what its memory holds at the start. Cloning is cheap.
#[derive(Clone)]
pub struct Program {
    pub(crate) target: Target,
    pub(crate) entry: u64,
    pub(crate) segments: Vec<Segment>,
    symbols: Arc<Symbols>,
    pub(crate) lines: Arc<Lines>,
}

impl Program {
    /// A flat `image` of the code space from the address `base`, where it also starts.
    pub fn from_image(target: &Target, image: &[u8], base: u64) -> Result<Program, Diagnostics> {
        let mut program = Program::empty(target, base)?;
        program.segments.push(program.segment(base, image, true)?);
        Ok(program)
    }

    /// Replaces the entry point.
    pub fn start_at(&mut self, address: u64) {
        self.entry = address;
    }

    fn empty(target: &Target, entry: u64) -> Result<Program, Diagnostic> {
        if target.table().forms.all().iter().all(|form| form.semantics.is_none()) {
            return Err(Diagnostic::error(format!(
                "the table of `{}` has no semantics, so it cannot be emulated",
                target.name()
            )));
        }
        Ok(Program {
            target: target.clone(),
            entry,
            segments: Vec::new(),
            symbols: Arc::default(),
            lines: Arc::default(),
        })
    }

    fn segment(&self, address: u64, bytes: &[u8], is_code: bool) -> Result<Segment, Diagnostic> {
        let machine = &self.target.table().machine;
        let id = if is_code { machine.code } else { machine.data };
        let space = machine.space(id);
        let length = bytes.len() as u64;
        let name = space.name();
        let unit_bytes = u64::from(space.unit_bytes());
        if !length.is_multiple_of(unit_bytes) {
            return Err(Diagnostic::error(format!(
                "{length} bytes are not a whole number of the {unit_bytes}-byte units of `{name}`"
            )));
        }
        let units = length / unit_bytes;
        if address.checked_add(units).is_none_or(|end| end > space.size()) {
            return Err(Diagnostic::error(format!(
                "{units} units at {address:#x} do not fit in `{name}`, which has {}",
                space.size()
            )));
        }
        Ok(Segment { space: id, address, bytes: bytes.into(), units, is_code })
    }

    /// The CPU or board that it runs on.
    pub fn target(&self) -> &Target {
        &self.target
    }

    /// The labels of the code and their addresses, lowest first.
    pub fn labels(&self) -> impl Iterator<Item = (&str, u64)> {
        self.symbols.labels.iter().map(|(address, name)| (name.as_str(), *address))
    }

    /// Drops the labels that `keep` refuses, so that no trace or fault names them.
    #[doc(hidden)]
    pub fn retain_labels(&mut self, mut keep: impl FnMut(&str, u64) -> bool) {
        Arc::make_mut(&mut self.symbols).labels.retain(|(address, name)| keep(name, *address));
    }

    /// `address` as the nearest label at or below it, with the distance: `start+2`.
    pub fn label_of(&self, address: u64) -> Option<String> {
        let labels = &self.symbols.labels;
        let (start, name) = labels[..labels.partition_point(|label| label.0 <= address)].last()?;
        Some(if *start == address { name.clone() } else { format!("{name}+{}", address - start) })
    }

    /// Every symbol, with its value.
    pub(crate) fn symbols(&self) -> impl Iterator<Item = (&str, u64)> {
        self.labels().chain(self.symbols.others.iter().map(|(value, name)| (name.as_str(), *value)))
    }

    /// The line that the code at `address` comes from, by the program's DWARF or by [`add_line`](Self::add_line).
    pub fn line_of(&self, address: u64) -> Option<SourceLine> {
        self.lines.line_of(address)
    }

    /// Says that the code from `address` on comes from this line, for a source that leaves no DWARF.
    pub fn add_line(&mut self, address: u64, file: &str, line: u64) {
        Arc::make_mut(&mut self.lines).add(address, file, line);
    }

    fn code(&self) -> impl Iterator<Item = std::ops::Range<u64>> {
        self.segments
            .iter()
            .filter(|segment| segment.is_code)
            .map(|segment| segment.address..segment.address + segment.units)
    }

    pub(crate) fn code_end(&self) -> u64 {
        self.code().map(|range| range.end).max().unwrap_or(0)
    }

    /// All of a space that only a bank shows counts as code, as nothing says what it holds.
    pub(crate) fn has_code_at(&self, space: SpaceId, address: u64) -> bool {
        space != self.target.table().machine.code || self.code().any(|range| range.contains(&address))
    }
}
