//! Where the layout puts things.

use crate::unit::{Position, SectionId, SubsectionId, Unit};

/// What, between two labels, keeps the distance between them from counting as a number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Obstacles {
    None,
    /// Padding that the linker shortens, which it does even if it relaxes nothing.
    Alignments,
    /// That, and instructions that it may shorten.
    All,
}

/// The offsets of a section's shrink points, in order.
#[derive(Clone, Default)]
struct ShrinkOffsets {
    all: Vec<i64>,
    alignments: Vec<i64>,
}

/// The sizes of a subsection's fragments, and its place in its section. All count bytes.
#[derive(Default)]
pub(crate) struct Shifts {
    pub(crate) start: u64,
    /// For each fragment, its size plus those of all before it.
    pub(crate) sums: Vec<u64>,
}

impl Shifts {
    /// The size of the first so many fragments.
    #[inline(always)]
    pub(crate) fn before(&self, fragments: usize) -> u64 {
        fragments.checked_sub(1).map_or(0, |last| self.sums[last])
    }

    pub(crate) fn size_of(&self, fragment: usize) -> u64 {
        self.sums[fragment].wrapping_sub(self.before(fragment))
    }
}

/// While the layout is under way, a part that a pass has moved and one that it has not can be out of step by
/// any amount, so all sums here wrap around.
pub(crate) struct Addresses {
    subsections: Vec<Shifts>,
    /// The view number of each row that has a symbol for it.
    pub(crate) views: Vec<u32>,
    /// By section id, once the layout is done. Empty if the linker can shorten nothing.
    shrink_offsets: Vec<ShrinkOffsets>,
}

/// Debug information adds sections after the layout. They have no fragments.
static UNSHIFTED: Shifts = Shifts { start: 0, sums: Vec::new() };

impl Addresses {
    /// The addresses that things would have if every fragment were empty.
    pub(crate) fn new(unit: &Unit) -> Addresses {
        let subsections = unit.sections.subsections().iter();
        Addresses {
            subsections: subsections
                .map(|it| Shifts { start: 0, sums: vec![0; it.fragments.len()] })
                .collect(),
            views: vec![0; unit.lines.view_count as usize],
            shrink_offsets: Vec::new(),
        }
    }

    pub(crate) fn locate_shrink_points(&mut self, unit: &Unit) {
        for point in &unit.shrink_points {
            let offset = self.byte_offset(point.position) as i64;
            self.shrink_offsets.resize(unit.sections.ids().len(), ShrinkOffsets::default());
            let offsets = &mut self.shrink_offsets[unit.sections.section_of(point.position).index()];
            offsets.all.push(offset);
            offsets.alignments.extend(point.is_alignment.then_some(offset));
        }
        for offsets in &mut self.shrink_offsets {
            offsets.all.sort_unstable();
            offsets.alignments.sort_unstable();
        }
    }

    #[inline]
    pub(crate) fn may_shrink(&self) -> bool {
        !self.shrink_offsets.is_empty()
    }

    pub(crate) fn has_shrink_points(&self, section: SectionId) -> bool {
        self.shrink_offsets.get(section.index()).is_some_and(|offsets| !offsets.all.is_empty())
    }

    /// Whether none of the `obstacles` lies between two offsets of a section.
    #[inline]
    pub(crate) fn is_firm(&self, section: SectionId, one: i64, other: i64, obstacles: Obstacles) -> bool {
        let points = match (self.shrink_offsets.get(section.index()), obstacles) {
            (None, _) | (_, Obstacles::None) => return true,
            (Some(offsets), Obstacles::Alignments) => &offsets.alignments,
            (Some(offsets), Obstacles::All) => &offsets.all,
        };
        let first = points.partition_point(|&point| point < one.min(other));
        points.get(first).is_none_or(|&point| point >= one.max(other))
    }

    #[inline(always)]
    pub(crate) fn shifts(&self, subsection: SubsectionId) -> &Shifts {
        self.subsections.get(subsection.index()).unwrap_or(&UNSHIFTED)
    }

    #[inline(always)]
    pub(crate) fn shifts_mut(&mut self, subsection: SubsectionId) -> &mut Shifts {
        &mut self.subsections[subsection.index()]
    }

    /// How many bytes into its section a position is.
    #[inline(always)]
    pub(crate) fn byte_offset(&self, position: Position) -> u64 {
        let shifts = self.shifts(position.subsection);
        shifts.start.wrapping_add(position.offset).wrapping_add(shifts.before(position.fragments as usize))
    }
}
