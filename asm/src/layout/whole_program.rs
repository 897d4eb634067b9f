//! Gives each section of a whole program its place in the table's memory map, so that its labels are numbers.
//!
//! The sizes depend on the addresses and the addresses on the sizes. A section only ever moves up, so this ends.

use object::elf;
use s1_targets::Region;

use super::lay_out;
use crate::isa::InstructionSet;
use crate::report::Report;
use crate::setup::Setup;
use crate::unit::{Section, SectionId, Unit};

const MAX_ROUNDS: usize = 64;

pub(crate) fn place_sections(setup: &Setup, isa: &dyn InstructionSet, unit: &mut Unit, report: &mut Report) {
    let (regions, takes_memory) =
        (setup.target.regions(), |it: &Section| it.has(elf::SHF_ALLOC) && !it.is_absolute);
    let (fixed, free): (Vec<SectionId>, Vec<SectionId>) = unit
        .sections
        .ids()
        .filter(|&id| takes_memory(&unit.sections[id]))
        .partition(|&id| unit.sections[id].address.is_some());
    let mut free: Vec<_> = free.into_iter().map(|id| (place_in_map(setup, &unit.sections[id]), id)).collect();
    free.sort_by_key(|&(place, _)| place);

    let mut sizes = vec![0; unit.sections.ids().len()];
    for round in 0.. {
        let (mut has_moved, mut cursors) =
            (false, Vec::from_iter(regions.iter().map(|region| region.origin)));
        for &((region, ..), id) in &free {
            let section = &unit.sections[id];
            let is_in_region =
                |other: &&SectionId| is_in_space_of(setup, &unit.sections[**other], &regions[region]);
            let span =
                |&other: &SectionId| (unit.sections[other].address.unwrap_or(0) as u64, sizes[other.index()]);
            let taken: Vec<(u64, u64)> = fixed.iter().filter(is_in_region).map(span).collect();
            let earliest = cursors[region].max(section.address.unwrap_or(0) as u64);
            let address = first_free(earliest, sizes[id.index()], section.alignment, &taken);
            cursors[region] = address.saturating_add(sizes[id.index()]);
            has_moved |= unit.sections[id].address.replace(address as i64) != Some(address as i64);
        }
        if round > 0 && !has_moved {
            break;
        }
        if round == MAX_ROUNDS {
            let origin = unit.sections[free[0].1].origin;
            return report.error(origin, format!("the sections have not settled after {MAX_ROUNDS} rounds"));
        }
        let layout = lay_out(setup, isa, unit, &mut Report::default());
        let evaluator = setup.evaluator(unit, &layout.addresses);
        sizes = unit
            .sections
            .ids()
            .map(|id| unit.sections[id].units(evaluator.section_size(id)) as u64)
            .collect();
    }

    for ((region, ..), id) in free {
        let (Region { name, origin, length, .. }, section) = (&regions[region], &mut unit.sections[id]);
        let address = section.address.unwrap_or(0) as u64;
        let excess = (address - origin).saturating_add(sizes[id.index()]).saturating_sub(*length);
        if excess > 0 && sizes[id.index()] > 0 {
            report.error(
                section.origin,
                format!("`{}` overflows the region `{name}` by {excess}", section.name()),
            );
        }
        section.key.name = format!(".org.{address:x}").into_bytes();
        section.alignment = 1;
    }
}

fn is_in_space_of(setup: &Setup, section: &Section, region: &Region) -> bool {
    region.space == *if section.is_code() { setup.target.code_space() } else { setup.target.data_space() }
}

/// The index of its region and its rank there, as the linker has them. A section that is not listed follows its like.
fn place_in_map(setup: &Setup, section: &Section) -> (usize, usize, bool) {
    let regions =
        || setup.target.regions().iter().enumerate().filter(|(_, it)| is_in_space_of(setup, section, it));
    let listed = |name: &[u8]| {
        let is_family =
            |family: &String| matches!(name.strip_prefix(family.as_bytes()), Some([] | [b'.', ..]));
        regions().find_map(|(index, region)| Some((index, region.sections.iter().position(is_family)?)))
    };
    let like: &[u8] = match section {
        _ if section.is_code() => b".text",
        _ if !section.is_stored() => b".bss",
        _ if section.has(elf::SHF_WRITE) => b".data",
        _ => b".rodata",
    };
    let own = listed(&section.key.name);
    let usual_rank = [&b".text"[..], b".rodata", b".data", b".bss"].iter().rev().position(|it| *it == like);
    let last = regions().next_back().map(|(index, _)| (index, usize::MAX - usual_rank.unwrap_or(0)));
    let (region, rank) = own.or_else(|| listed(like)).or(last).expect("each space has a region");
    (region, rank, own.is_none())
}

/// The first aligned address from `earliest` on at which `size` units touch none of the runs that are `taken`.
fn first_free(earliest: u64, size: u64, alignment: u64, taken: &[(u64, u64)]) -> u64 {
    let mut address = earliest.next_multiple_of(alignment);
    let clashes = |address: u64, &(start, length): &(u64, u64)| {
        start.max(address) < (start + length).min(address + size)
    };
    while let Some((start, length)) = taken.iter().find(|run| clashes(address, run)) {
        address = (start + length).next_multiple_of(alignment);
    }
    address
}
