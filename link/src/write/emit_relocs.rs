//! `--emit-relocs`: the inputs' relocations, restated for the output, for tools that move its code again.

use rustc_hash::FxHashMap;

use super::executable::ExtraSection;
use super::image::Image;
use crate::abi::Action;
use crate::elf::{self, Relocation, SectionHeader};
use crate::ids::{Id, SectionId, SymbolRef};
use crate::layout::{Member, OutputSection};
use crate::parallel::prelude::*;
use crate::synthetic::Synthetic;

/// A table of relocations for each output section that has any.
pub(super) fn tables(image: &Image) -> Vec<ExtraSection> {
    if !image.program.options.emit_relocs {
        return Vec::new();
    }
    let numbers = image.symtab.numbers(image);
    let format = image.program.machine.relocation_format();
    let table = |section: &OutputSection| {
        if section.kind == elf::SHT_NOBITS {
            return None;
        }
        let inputs = section.members.iter().filter_map(Member::input);
        let relocations: Vec<Relocation> = inputs.flat_map(|id| restate(image, &numbers, id)).collect();
        let contents = format.encode(&relocations);
        let header = SectionHeader {
            link: image.layout.synthetic_index(Synthetic::Symtab),
            ..format.table_header(section.index)
        };
        (!contents.is_empty()).then(|| ExtraSection::new(&format.table_name(section.name), header, contents))
    };
    image.layout.order.par_iter().filter_map(|&id| table(&image.layout.sections[id])).collect()
}

/// The relocations of one input section that were carried out.
fn restate(
    image: &Image,
    numbers: &FxHashMap<SymbolRef, u32>,
    id: SectionId,
) -> impl Iterator<Item = Relocation> {
    let (program, layout, object) = (image.program, image.layout, &image.program.objects[id.object]);
    let actions = object.sections[id.index].is_allocated.then(|| image.scans[id.object].actions(id.index));
    object.relocations(id.index).iter().enumerate().filter_map(move |(position, relocation)| {
        let index = object.target_of(relocation).ok()?;
        let relocation = match actions.map(|actions| actions[position]) {
            Some(Action::None) => return None,
            Some(Action::Relax(relaxation)) => {
                let code = object.contents(id.index);
                let field = program
                    .machine
                    .abi(id.object)
                    .relax(relaxation, relocation, relocation.offset as usize, code)?
                    .field?;
                Relocation {
                    offset: field.offset as u64,
                    kind: field.kind,
                    addend: field.addend,
                    ..*relocation
                }
            }
            _ => *relocation,
        };
        let offset = layout.address_in(program, id, relocation.offset);
        if let Some(&symbol) = numbers.get(&object.symbol_ref(id.object, index)) {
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
