//! `NOCROSSREFS`: refuses references between output sections that are never in memory together.

use s1_source::Diagnostics;

use super::{Layout, Member};
use crate::explain::faults;
use crate::ids::{OutputId, SectionId};
use crate::program::Program;
use crate::relocate::{Fault, Problem, Site};

pub(super) fn check(layout: &Layout, program: &Program) -> Result<(), Diagnostics> {
    let mut faults = Vec::new();
    for separation in &program.script.separations {
        let found = separation.sections.iter().map(|name| layout.find(name.bytes));
        let closed: Vec<OutputId> =
            found.clone().take(if separation.is_one_way { 1 } else { usize::MAX }).flatten().collect();
        for user in found.flatten() {
            let is_closed = |target: SectionId| {
                let output =
                    program.section(target).is_kept().then(|| layout.place_in(program, target, 0).section);
                output.is_some_and(|output| output != user && closed.contains(&output))
            };
            let inputs = layout.sections[user].members.iter().filter_map(Member::input);
            faults.extend(inputs.flat_map(|id| references(program, id, is_closed)));
        }
    }
    faults::report(program, faults)
}

/// A fault for each reference from the section `id` to one that `is_closed`.
fn references(
    program: &Program,
    id: SectionId,
    is_closed: impl Fn(SectionId) -> bool,
) -> impl Iterator<Item = Fault> {
    let object = &program.objects[id.object];
    (0..).zip(object.relocations(id.index)).filter_map(move |(position, relocation)| {
        let target = program.section_of(id.object, object.target_of(relocation).ok()?)?;
        let site = Site { section: id.index, relocation: position };
        is_closed(target).then_some(Fault { object: id.object, site, problem: Problem::CrossReference })
    })
}
