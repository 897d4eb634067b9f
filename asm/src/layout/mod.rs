//! Decides the size of every fragment, and so every address.
//!
//! Instructions start short and only grow, or else may shrink only so often, so this always ends. The passes go as those of GNU as do, since
//! with padding between jumps the result depends on the order in which they are tried.

mod measures;
mod oscillation;
mod passes;
mod sizes;
#[cfg(test)]
mod tests;
mod whole_program;

use rustc_hash::FxHashMap;

pub(crate) use self::sizes::{org_size, repeat_size};
pub(crate) use self::whole_program::place_sections;
use crate::evaluate::{Addresses, Evaluator};
use crate::isa::{InstructionSet, Relaxation};
use crate::limits;
use crate::report::Report;
use crate::setup::Setup;
use crate::unit::{Fragment, RowFlags, SectionId, SubsectionId, Unit};

/// Sizes that depend on themselves, as in `.skip end - start + 1`, may never settle.
const MAX_PASSES_WITHOUT_GROWTH: usize = 100;

pub(crate) struct Layout {
    pub(crate) addresses: Addresses,
    /// By the index of the instruction.
    pub(crate) relaxations: Vec<Relaxation>,
    /// The value of every fragment of some subsections, which emitting need not work out again.
    pub(crate) measures: FxHashMap<SubsectionId, Vec<i64>>,
}

pub(crate) fn lay_out(setup: &Setup, isa: &dyn InstructionSet, unit: &Unit, report: &mut Report) -> Layout {
    let layout = Layout {
        addresses: Addresses::new(unit),
        relaxations: vec![Relaxation::default(); isa.relaxable_count()],
        measures: FxHashMap::default(),
    };
    let mut relaxer = Relaxer { setup, isa, unit, report, layout, extra_blocks: FxHashMap::default() };
    // Code first: the numbers in debug sections measure it.
    let (mut order, mut others): (Vec<_>, Vec<_>) =
        unit.sections.ids().partition(|&id| unit.sections[id].is_code());
    if !order.iter().any(|&section| has_computed_sizes(unit, section)) {
        relaxer.settle_all(std::mem::take(&mut order));
        others.retain(|&section| !relaxer.size_measures_of_code(section));
    }
    order.extend(others);
    relaxer.settle_all(order);
    relaxer.check_limits();
    relaxer.layout.addresses.locate_shrink_points(unit);
    relaxer.layout
}

fn has_computed_sizes(unit: &Unit, section: SectionId) -> bool {
    unit.sections.fragments(section).any(Fragment::has_computed_size)
}

struct Relaxer<'r> {
    setup: &'r Setup<'r>,
    isa: &'r dyn InstructionSet,
    unit: &'r Unit,
    report: &'r mut Report,
    layout: Layout,
    /// The whole blocks added to some alignment fragments, to end an oscillation.
    extra_blocks: FxHashMap<(SubsectionId, usize), u8>,
}

impl Relaxer<'_> {
    fn evaluator(&self) -> Evaluator<'_> {
        self.setup.evaluator(self.unit, &self.layout.addresses)
    }

    /// Settles each section, and again those whose sizes may depend on one that has moved.
    fn settle_all(&mut self, mut order: Vec<SectionId>) {
        for &section in &order {
            self.place(section);
        }
        for round in 0.. {
            let mut moved = None;
            for &section in &order {
                if self.settle(section) {
                    moved = Some(section);
                }
                self.number_views(section);
            }
            order.retain(|&section| has_computed_sizes(self.unit, section));
            let Some(section) = moved else { return };
            if round == MAX_PASSES_WITHOUT_GROWTH {
                return self.report_unsettled(section);
            }
            if self.report.has_errors() {
                return;
            }
        }
    }

    /// Numbers the rows of the line table that share an address.
    fn number_views(&mut self, section: SectionId) {
        let addresses = &mut self.layout.addresses;
        let (mut last_offset, mut number) = (None, 0);
        for row in self.unit.lines.rows_of(section) {
            let offset = Some(addresses.byte_offset(row.position));
            let continues = offset == last_offset && !row.flags.contains(RowFlags::RESETS_VIEW);
            number = if continues { number + 1 } else { 0 };
            last_offset = offset;
            if let Some(view) = row.view {
                addresses.views[view.index()] = number;
            }
        }
    }

    fn report_unsettled(&mut self, section: SectionId) {
        let sections = &self.unit.sections;
        let culprit = sections.fragments(section).find(|fragment| fragment.has_computed_size());
        let origin = culprit.map_or(sections[section].origin, |fragment| fragment.origin);
        self.report.error(origin, "a size here depends on itself, and never settles");
        self.report.abandon();
    }

    fn check_limits(&mut self) {
        let sections = &self.unit.sections;
        let mut stored = 0u64;
        for id in sections.ids() {
            let (section, size) = (&sections[id], self.evaluator().section_size(id));
            if section.is_stored() {
                stored = stored.saturating_add(size);
            }
            let limit = if stored > self.setup.max_object_bytes() {
                format!("{} MiB for an object", self.setup.max_object_bytes() >> 20)
            } else if size >= limits::RESERVED_BYTES {
                format!("{} TiB for a section", limits::RESERVED_BYTES >> 40)
            } else {
                continue;
            };
            let fragments = section.subsections.iter().flat_map(|&subsection| {
                let shifts = self.layout.addresses.shifts(subsection);
                let fragments = sections[subsection].fragments.iter().enumerate();
                fragments.map(|(index, fragment)| (shifts.size_of(index), fragment.origin))
            });
            let origin = fragments.max().map_or(section.origin, |(_, largest)| largest);
            self.report
                .error(origin, format!("the section `{}` passes the limit of {limit}", section.name()));
            return self.report.abandon();
        }
    }
}
