//! Decides the size of every fragment, and so every address.
//!
//! Instructions start short and only grow, so this always ends. The passes go as those of GNU as do, since
//! with padding between jumps the result depends on the order in which they are tried.

mod measures;
mod seesaw;
mod sizes;

use object::elf;
use s1_source::Diagnostic;

use self::seesaw::Seesaw;
pub(crate) use self::sizes::leb_size;
use crate::assembler::Assembler;
use crate::limits;
use crate::sections::{FragmentKind, Position, SectionId, StreamId};

/// A chain in which each jump is pushed out of range by the next takes one forward pass for each link.
/// After so many passes a backward one finishes such chains at once. With padding that could change the
/// result, so there it waits longer.
const PASSES_BEFORE_REVERSING: [usize; 2] = [4, 256];
/// Sizes that depend on themselves, as in `.skip end - start + 1`, may never settle.
const PASSES_WITHOUT_GROWTH: usize = 100;

/// Where a pass has got to.
#[derive(Clone, Copy)]
pub(crate) struct Site {
    pub(crate) section: SectionId,
    pub(crate) stream: StreamId,
    pub(crate) index: usize,
    /// The fragment's offset in its section, in bytes.
    pub(crate) offset: u64,
    /// How far this pass has moved the fragment. What lies ahead has not moved yet.
    pub(crate) stretch: i64,
    /// The fragments of this stream before the next padding, which may absorb the stretch.
    pub(crate) unpadded: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    None,
    Moved,
    InstructionGrew,
}

impl Assembler<'_> {
    pub(crate) fn lay_out(&mut self) {
        self.pad_merged_sections();
        // Code first: the numbers in debug sections measure it.
        let (mut order, mut others): (Vec<_>, Vec<_>) =
            self.sections.ids().partition(|&id| self.sections[id].has(elf::SHF_EXECINSTR));
        if !order.iter().any(|&section| self.depends_on_values(section)) {
            self.settle_all(std::mem::take(&mut order));
            others.retain(|&section| !self.size_measures_of_code(section));
        }
        order.extend(others);
        self.settle_all(order);
        self.check_sizes();
    }

    fn settle_all(&mut self, mut order: Vec<SectionId>) {
        for &section in &order {
            self.pass(section, None);
        }
        for round in 0.. {
            let mut moved = None;
            for &section in &order {
                if self.settle(section) {
                    moved = Some(section);
                }
                self.number_views(section);
            }
            order.retain(|&section| self.depends_on_values(section));
            match moved {
                Some(section) if round == PASSES_WITHOUT_GROWTH => return self.report_unsettled(section),
                Some(_) if !self.inputs.has_errors() => {}
                _ => break,
            }
        }
    }

    /// Whether a size in the section is an expression, and so can depend on another section.
    fn depends_on_values(&self, section: SectionId) -> bool {
        self.has_fragment(section, |kind| !matches!(kind, FragmentKind::Jump(_) | FragmentKind::Align { .. }))
    }

    fn has_fragment(&self, section: SectionId, wanted: impl Fn(FragmentKind) -> bool) -> bool {
        self.sections[section]
            .streams
            .iter()
            .any(|&id| self.sections[id].fragments.iter().any(|fragment| wanted(fragment.kind)))
    }

    /// Passes over a section until nothing moves, and returns whether anything did.
    fn settle(&mut self, section: SectionId) -> bool {
        let (mut passes, mut idle, mut seesaw) = (0, 0, Seesaw::default());
        loop {
            match self.pass(section, Some(&mut seesaw)) {
                Change::None => return passes > 0,
                Change::InstructionGrew => idle = 0,
                Change::Moved if idle == PASSES_WITHOUT_GROWTH => {
                    self.report_unsettled(section);
                    return false;
                }
                Change::Moved => idle += 1,
            }
            passes += 1;
            seesaw.end_pass();
            let is_padded = || self.has_fragment(section, |kind| matches!(kind, FragmentKind::Align { .. }));
            let [soon, late] = PASSES_BEFORE_REVERSING;
            if passes >= late || passes >= soon && !is_padded() {
                self.pass_backwards(section);
                self.pass(section, None);
            }
        }
    }

    /// Gives each fragment its size at its new address. Without a `seesaw` to watch, only padding changes.
    fn pass(&mut self, section: SectionId, mut seesaw: Option<&mut Seesaw>) -> Change {
        let mut change = Change::None;
        let mut start = 0;
        for at in 0..self.sections[section].streams.len() {
            let stream = self.sections[section].streams[at];
            let moved = std::mem::replace(&mut self.sections[stream].start, start);
            let (mut shift, mut old_shift, mut unpadded) = (0u64, 0, 0);
            // Positions ahead have to stay where the last pass left them, though the stream has moved.
            let drift = start.wrapping_sub(moved);
            if drift != 0 {
                self.sections[stream]
                    .fragments
                    .iter_mut()
                    .for_each(|fragment| fragment.shift = fragment.shift.wrapping_sub(drift));
                old_shift = drift.wrapping_neg();
            }
            for index in 0..self.sections[stream].fragments.len() {
                let fragments = &mut self.sections[stream].fragments;
                let old_size = fragments[index].shift.wrapping_sub(old_shift);
                if matches!(fragments[index].kind, FragmentKind::Jump(jump) if old_size == jump.long_size()) {
                    shift = shift.wrapping_add(old_size);
                    old_shift = std::mem::replace(&mut fragments[index].shift, shift);
                    continue;
                }
                let fragment = fragments[index];
                if unpadded <= index {
                    let padding = fragments[index..]
                        .iter()
                        .position(|later| matches!(later.kind, FragmentKind::Align { .. }));
                    unpadded = padding.map_or(fragments.len(), |distance| index + distance);
                }
                let offset = start.wrapping_add(fragment.offset).wrapping_add(shift);
                let site = Site {
                    section,
                    stream,
                    index,
                    offset,
                    stretch: shift.wrapping_sub(old_shift) as i64,
                    unpadded,
                };
                let mut size = self.fragment_size(&fragment, site, old_size, seesaw.is_some());
                if let Some(seesaw) = seesaw.as_mut().filter(|_| size != old_size) {
                    if size < old_size && seesaw.needs_more_padding() {
                        size += self.pad_further(site);
                    }
                    seesaw.note_change(fragment.kind, shift.wrapping_add(size) == fragment.shift);
                    let is_instruction =
                        matches!(fragment.kind, FragmentKind::Jump(_) | FragmentKind::Choice(_));
                    change = change.max(if is_instruction { Change::InstructionGrew } else { Change::Moved });
                }
                (shift, old_shift) = (shift.wrapping_add(size), fragment.shift);
                self.sections[stream].fragments[index].shift = shift;
            }
            start = self.sections[stream].end();
        }
        change
    }

    /// Adds a block to the fragment at `site` if it is padding, and returns the bytes added.
    fn pad_further(&mut self, site: Site) -> u64 {
        let unit_bytes = self.sections[site.section].unit_bytes;
        match &mut self.sections[site.stream].fragments[site.index].kind {
            FragmentKind::Align { power, extra_blocks, .. } if *extra_blocks < u8::MAX => {
                *extra_blocks += 1;
                unit_bytes << *power
            }
            _ => 0,
        }
    }

    /// Grows the instructions that reach forward, the last first. The end stays put and the start moves
    /// back, so only distances are right afterwards; the next pass puts the addresses right.
    fn pass_backwards(&mut self, section: SectionId) {
        for stream in self.sections[section].streams.clone() {
            let (mut grown, mut unpadded) = (0, self.sections[stream].fragments.len());
            for index in (0..self.sections[stream].fragments.len()).rev() {
                let end = self.sections[stream].fragments[index].shift;
                let size = end.wrapping_sub(self.sections[stream].shift(index));
                self.sections[stream].fragments[index].shift = end.wrapping_sub(grown);
                let fragment = self.sections[stream].fragments[index];
                if let FragmentKind::Align { .. } = fragment.kind {
                    unpadded = index;
                }
                let is_ahead = |(to, _): (Position, i64)| {
                    to.stream == stream && (index + 1..=unpadded).contains(&(to.fragments as usize))
                };
                let reaches_forward = fragment
                    .value
                    .plus
                    .and_then(|target| self.symbols.position(target))
                    .is_some_and(is_ahead);
                if reaches_forward && matches!(fragment.kind, FragmentKind::Jump(_) | FragmentKind::Choice(_))
                {
                    let offset = self.sections[stream]
                        .start
                        .wrapping_add(fragment.offset)
                        .wrapping_add(fragment.shift)
                        .wrapping_sub(size);
                    let site = Site { section, stream, index, offset, stretch: 0, unpadded };
                    grown += self.fragment_size(&fragment, site, size, true) - size;
                }
            }
            self.sections[stream]
                .fragments
                .iter_mut()
                .for_each(|fragment| fragment.shift = fragment.shift.wrapping_add(grown));
        }
    }

    /// Whether a pass at `site` has yet to reach `position`, which is in the same section.
    pub(crate) fn is_ahead(&self, position: Position, site: Site) -> bool {
        match position.stream == site.stream {
            true => position.fragments as usize > site.index,
            false => self.sections[position.stream].subsection > self.sections[site.stream].subsection,
        }
    }

    fn report_unsettled(&mut self, section: SectionId) {
        let mut fragments =
            self.sections[section].streams.iter().flat_map(|&id| &self.sections[id].fragments);
        let culprit = fragments
            .find(|fragment| !matches!(fragment.kind, FragmentKind::Jump(_) | FragmentKind::Align { .. }));
        let origin = culprit.map_or(self.sections[section].origin, |fragment| fragment.origin);
        self.inputs.report(origin, Diagnostic::error("a size here depends on itself, and never settles"));
        self.inputs.abandon();
    }

    fn check_sizes(&mut self) {
        let mut stored = 0u64;
        for id in self.sections.ids() {
            let (section, size) = (&self.sections[id], self.sections.size(id));
            stored = stored.saturating_add(if section.is_stored() { size } else { 0 });
            let limit = match () {
                _ if stored > limits::OBJECT_BYTES => {
                    format!("{} MiB for an object", limits::OBJECT_BYTES >> 20)
                }
                _ if size >= limits::RESERVED_BYTES => {
                    format!("{} TiB for a section", limits::RESERVED_BYTES >> 40)
                }
                _ => continue,
            };
            let sizes =
                section.streams.iter().map(|&id| &self.sections[id]).flat_map(|stream| {
                    stream.fragments.iter().enumerate().map(|(at, fragment)| {
                        (fragment.shift.wrapping_sub(stream.shift(at)), fragment.origin)
                    })
                });
            let origin = sizes.max().map_or(section.origin, |(_, origin)| origin);
            let error =
                Diagnostic::error(format!("the section `{}` passes the limit of {limit}", section.name()));
            self.inputs.report(origin, error);
            return self.inputs.abandon();
        }
    }
}
