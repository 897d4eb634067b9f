//! The passes over one section.

use super::oscillation::Oscillation;
use super::{MAX_PASSES_WITHOUT_GROWTH, Relaxer};
use crate::isa::{Pass, Relaxation};
use crate::unit::{Fragment, FragmentKind, SectionId, SubsectionId};

/// A chain in which each jump is pushed out of range by the next takes one forward pass for each link. After
/// so many passes, a backward one finishes such chains at once.
const PASSES_BEFORE_REVERSING: usize = 4;
/// With padding, that could give another result than GNU's, so it waits longer.
const PADDED_PASSES_BEFORE_REVERSING: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    None,
    Moved,
    InstructionGrew,
}

impl Relaxer<'_> {
    /// Puts the addresses right, and lets no instruction grow.
    pub(super) fn place(&mut self, section: SectionId) {
        self.pass(section, None);
    }

    /// Passes over a section until nothing moves, and returns whether anything did.
    pub(super) fn settle(&mut self, section: SectionId) -> bool {
        let (mut passes, mut passes_without_growth) = (0, 0);
        let mut oscillation = Oscillation::default();
        loop {
            match self.pass(section, Some(&mut oscillation)) {
                Change::None => return passes > 0,
                Change::InstructionGrew => passes_without_growth = 0,
                Change::Moved if passes_without_growth == MAX_PASSES_WITHOUT_GROWTH => {
                    self.report_unsettled(section);
                    return false;
                }
                Change::Moved => passes_without_growth += 1,
            }
            passes += 1;
            oscillation.end_pass();
            let is_padded = || self.unit.sections.fragments(section).any(Fragment::is_alignment);
            let is_slow =
                passes >= PADDED_PASSES_BEFORE_REVERSING || passes >= PASSES_BEFORE_REVERSING && !is_padded();
            if is_slow && !self.isa.may_shrink() {
                for &subsection in &self.unit.sections[section].subsections {
                    self.pass_backwards(section, subsection);
                }
                self.place(section);
            }
        }
    }

    /// Gives each fragment its size at its new address. Without an `oscillation` to watch, only padding changes.
    fn pass(&mut self, section: SectionId, mut oscillation: Option<&mut Oscillation>) -> Change {
        let (mut change, mut start) = (Change::None, 0);
        for &subsection in &self.unit.sections[section].subsections {
            let moved = self.pass_over_subsection(section, subsection, start, oscillation.as_deref_mut());
            change = change.max(moved);
            start = self.evaluator().end_of(subsection);
        }
        change
    }

    fn pass_over_subsection(
        &mut self,
        section: SectionId,
        subsection: SubsectionId,
        start: u64,
        mut oscillation: Option<&mut Oscillation>,
    ) -> Change {
        let fragments = &self.unit.sections[subsection].fragments;
        let shifts = self.layout.addresses.shifts_mut(subsection);
        // Positions ahead have to stay where the last pass left them, though the subsection has moved.
        let drift = start.wrapping_sub(shifts.start);
        shifts.start = start;
        if drift != 0 {
            for sum in &mut shifts.sums {
                *sum = sum.wrapping_sub(drift);
            }
        }
        let (mut stretch, mut index) = (drift, 0);
        let (mut change, mut next_alignment) = (Change::None, 0);
        loop {
            if oscillation.is_some() {
                index = self.move_unchanged(subsection, index, stretch);
            }
            let Some(fragment) = fragments.get(index) else { return change };
            let shifts = self.layout.addresses.shifts(subsection);
            let sum = shifts.before(index);
            let old_size = shifts.sums[index].wrapping_add(stretch).wrapping_sub(sum);
            let mut size = old_size;
            if !self.has_final_size(fragment) {
                if next_alignment <= index {
                    let distance = fragments[index..].iter().position(Fragment::is_alignment);
                    next_alignment = distance.map_or(fragments.len(), |distance| index + distance);
                }
                let pass = Pass {
                    section,
                    subsection,
                    fragment: index,
                    offset: start.wrapping_add(fragment.offset).wrapping_add(sum),
                    stretch: stretch as i64,
                    next_alignment,
                    may_grow: oscillation.is_some(),
                };
                size = self.fragment_size(fragment, &pass, old_size);
                if size != old_size
                    && let Some(oscillation) = oscillation.as_deref_mut()
                {
                    if size < old_size && oscillation.needs_more_padding() {
                        size += self.pad_further(fragment, &pass);
                    }
                    oscillation.note_change(fragment.kind, stretch.wrapping_add(size) == old_size);
                    change = change.max(if fragment.is_instruction() {
                        Change::InstructionGrew
                    } else {
                        Change::Moved
                    });
                }
            }
            stretch = stretch.wrapping_add(size).wrapping_sub(old_size);
            self.layout.addresses.shifts_mut(subsection).sums[index] = sum.wrapping_add(size);
            index += 1;
        }
    }

    /// Most fragments plainly keep their size in a pass. This moves those from `first` on by the `stretch`, and returns
    /// the index of the next that may not.
    #[inline]
    fn move_unchanged(&mut self, id: SubsectionId, first: usize, stretch: u64) -> usize {
        let subsection = &self.unit.sections[id];
        let counts_bytes = self.unit.sections[subsection.section].unit_bytes == 1;
        let (shifts, relaxations) = (self.layout.addresses.shifts_mut(id), &self.layout.relaxations);
        for (index, fragment) in subsection.fragments.iter().enumerate().skip(first) {
            let keeps_size = match fragment.kind {
                FragmentKind::Align { power, .. } => counts_bytes && stretch.trailing_zeros() >= power.into(),
                FragmentKind::Instruction { index: instruction, .. } => {
                    match relaxations[instruction as usize] {
                        Relaxation { is_final: true, .. } => true,
                        Relaxation { cached_target: Some((fragments, offset)), reach, .. } => {
                            let has_yet_to_move = if fragments as usize > index { stretch } else { 0 };
                            let target = shifts.before(fragments as usize).wrapping_add(offset.into());
                            let here = shifts.before(index).wrapping_add(fragment.offset);
                            let distance = target.wrapping_add(has_yet_to_move).wrapping_sub(here) as i64;
                            distance.unsigned_abs() < reach.into()
                        }
                        _ => false,
                    }
                }
                _ => false,
            };
            if !keeps_size {
                return index;
            }
            shifts.sums[index] = shifts.sums[index].wrapping_add(stretch);
        }
        subsection.fragments.len()
    }

    #[inline(always)]
    fn has_final_size(&self, fragment: &Fragment) -> bool {
        matches!(fragment.kind, FragmentKind::Instruction { index, .. } if self.layout.relaxations[index as usize].is_final)
    }

    /// Adds a block to the fragment if it is an alignment, and returns the bytes added.
    fn pad_further(&mut self, fragment: &Fragment, pass: &Pass) -> u64 {
        let FragmentKind::Align { power, .. } = fragment.kind else { return 0 };
        let blocks = self.extra_blocks.entry((pass.subsection, pass.fragment)).or_default();
        if *blocks == u8::MAX {
            return 0;
        }
        *blocks += 1;
        self.unit.sections[pass.section].unit_bytes << power
    }

    /// Grows the instructions that reach forward, the last first. The end stays put and the start moves
    /// back, so only distances are right afterwards; the next pass puts the addresses right.
    fn pass_backwards(&mut self, section: SectionId, subsection: SubsectionId) {
        let fragments = &self.unit.sections[subsection].fragments;
        let (mut growth, mut next_alignment) = (0u64, fragments.len());
        for (index, fragment) in fragments.iter().enumerate().rev() {
            let shifts = self.layout.addresses.shifts_mut(subsection);
            let size = shifts.size_of(index);
            shifts.sums[index] = shifts.sums[index].wrapping_sub(growth);
            let offset = shifts
                .start
                .wrapping_add(fragment.offset)
                .wrapping_add(shifts.sums[index])
                .wrapping_sub(size);
            if fragment.is_alignment() {
                next_alignment = index;
            }
            if !fragment.is_instruction() || self.has_final_size(fragment) {
                continue;
            }
            let target = fragment.value.plus.and_then(|target| self.unit.symbols.position(target));
            let reaches_forward = target.is_some_and(|(to, _)| {
                to.subsection == subsection && (index + 1..=next_alignment).contains(&(to.fragments as usize))
            });
            if reaches_forward {
                let pass = Pass {
                    section,
                    subsection,
                    fragment: index,
                    offset,
                    stretch: 0,
                    next_alignment,
                    may_grow: true,
                };
                let new_size = self.fragment_size(fragment, &pass, size);
                debug_assert!(new_size >= size, "an instruction has shrunk");
                growth += new_size - size;
            }
        }
        for sum in &mut self.layout.addresses.shifts_mut(subsection).sums {
            *sum = sum.wrapping_add(growth);
        }
    }
}
