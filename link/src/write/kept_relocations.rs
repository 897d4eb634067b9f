//! `--emit-relocs`: the inputs' relocations, restated for the output, for tools that move its code again.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::elf::{self, Encoding, Relocation, SectionHeader};
use crate::ids::{Id, SectionId};
use crate::image::Image;
use crate::layout::tables::Table;
use crate::layout::{Member, OutputSection};
use crate::relocate::Target;
use crate::x86_64::decide::Action;

/// The name, header and contents of a table of relocations for each output section that has any.
pub(super) fn tables(image: &Image) -> Vec<(Vec<u8>, SectionHeader, Vec<u8>)> {
    if !image.program.options.keep_relocations {
        return Vec::new();
    }
    let numbers = image.symbol_table.numbers(image);
    let table = |section: &OutputSection| {
        let inputs =
            section.members.iter().filter_map(Member::input).filter(|_| section.kind != elf::SHT_NOBITS);
        let relocations: Vec<Relocation> = inputs.flat_map(|id| restate(image, &numbers, id)).collect();
        let contents = Encoding::X86_64.encode(&relocations);
        let header = SectionHeader {
            size: contents.len() as u64,
            link: image.layout.table_index(Table::Symbols),
            ..SectionHeader::of_relocations(section.index)
        };
        (!contents.is_empty()).then(|| ([b".rela", section.name].concat(), header, contents))
    };
    image.layout.order.par_iter().filter_map(|&id| table(&image.layout.sections[id])).collect()
}

/// The relocations of one input section that were carried out.
fn restate(
    image: &Image,
    numbers: &FxHashMap<Target, u32>,
    id: SectionId,
) -> impl Iterator<Item = Relocation> {
    let (program, layout, object) = (image.program, image.layout, &image.program.objects[id.object]);
    let actions = object.sections[id.index].is_allocated.then(|| image.scans[id.object].actions(id.index));
    object.relocations(id.index).iter().enumerate().filter_map(move |(position, relocation)| {
        let index = object.target_of(relocation).ok()?;
        let relocation = match actions.map(|actions| actions[position]) {
            Some(Action::Skip) => return None,
            Some(Action::Rewrite(rewrite)) => rewrite.relocation(relocation)?,
            _ => *relocation,
        };
        let offset = layout.address_in(program, id, relocation.offset);
        if let Some(&symbol) = numbers.get(&Target::new(id.object, object, index)) {
            return Some(Relocation { offset, symbol, ..relocation });
        }
        // What has no symbol in the output is reached from the start of its section.
        let (symbol, start) = match program.section_of(id.object, index) {
            Some(target) if !program.section(target).is_kept() => return None,
            Some(target) => {
                let section = layout.place_in(program, target, 0).section;
                (section.index() as u32, layout.sections[section].address)
            }
            None => (0, 0),
        };
        let addend = image.value(id.object, &relocation).wrapping_sub(start) as i64;
        Some(Relocation { offset, symbol, addend, ..relocation })
    })
}
