//! The relocations that are left to the loader.
//!
//! Those that only add the load address come first, as the loader does them in a tight loop. On request they
//! are packed instead: an even word is the address of a pointer, and an odd word is a bit for each of the 63
//! words that follow.

use rayon::prelude::*;

use crate::elf::{self, Encoding, Relocation};
use crate::ids::{IdVec, ObjectId, SectionId, SectionIndex};
use crate::image::Image;
use crate::layout::tables::{Part, Pieces, Table};
use crate::program::Program;
use crate::read::object::{Object, Role};
use crate::relocate::scan::{Scan, Scans};
use crate::relocate::{Site, Target};
use crate::x86_64::linkage::{GotWord, Linkage};
use crate::x86_64::plt;

/// One object's pointers that only move with the output.
#[derive(Default)]
struct Rebased {
    plain: Vec<Site>,
    /// Packed words. The even ones are still offsets in their section.
    packed: Vec<(SectionIndex, u64)>,
}

#[derive(Default)]
pub(crate) struct Relocations {
    /// Set only if packing was asked for.
    repacked: Option<IdVec<ObjectId, Rebased>>,
    /// The parts of `.rela.dyn`, with their numbers of entries.
    parts: Vec<(Part, usize)>,
    pub(super) rebased_count: usize,
}

fn is_rebased(word: &GotWord) -> bool {
    matches!(word.relocation, Some((elf::R_X86_64_RELATIVE, _)))
}

impl Relocations {
    pub(super) fn plan(program: &Program, scans: &Scans, linkage: &Linkage) -> Relocations {
        let pack = || scans.par_map(|id, scan| pack(&program.objects[id], scan));
        let mut plan = Relocations {
            repacked: program.options.dynamic.pack_relocations.then(pack),
            ..Default::default()
        };
        let rebased_words = linkage.got.iter().filter(|word| is_rebased(word)).count();
        let other_words = linkage.got.iter().filter(|word| word.relocation.is_some()).count() - rebased_words;

        let mut parts = vec![(Part::RebasedGot, rebased_words)];
        parts.extend(scans.ids().map(|id| (Part::RebasedPointers(id), plan.rebased(scans, id).len())));
        plan.rebased_count = parts.iter().map(|(_, count)| count).sum();
        parts.push((Part::ImportedGot, other_words + linkage.copied.len()));
        parts.extend(scans.entries().map(|(id, scan)| (Part::ImportedPointers(id), scan.imported.len())));
        Relocations { parts, ..plan }
    }

    fn rebased<'s>(&'s self, scans: &'s Scans, id: ObjectId) -> &'s [Site] {
        self.repacked.as_ref().map_or(&scans[id].rebased, |all| &all[id].plain)
    }

    pub(super) fn is_packed(&self) -> bool {
        self.repacked.iter().flat_map(|all| all.iter()).any(|rebased| !rebased.packed.is_empty())
    }

    pub(super) fn add_pieces(&self, pieces: &mut Pieces) {
        self.parts
            .iter()
            .for_each(|&(part, count)| pieces.add_entries(Table::DynamicRelocations, part, count));
        for (id, rebased) in self.repacked.iter().flat_map(IdVec::entries) {
            pieces.add_entries(Table::PackedRelocations, Part::PackedPointers(id), rebased.packed.len());
        }
    }
}

fn pack(object: &Object, scan: &Scan) -> Rebased {
    let mut rebased = Rebased::default();
    let mut pointers = Vec::new();
    for &site in &scan.rebased {
        let offset = site.relocation(object).offset;
        let is_aligned = object.header(site.section).alignment >= 8 && offset.is_multiple_of(8);
        match is_aligned && object.sections[site.section].role == Role::Plain {
            true => pointers.push((site.section, offset)),
            false => rebased.plain.push(site),
        }
    }
    pointers.par_sort_unstable();
    pointers.dedup();

    let mut pointers = pointers.into_iter().peekable();
    while let Some((section, first)) = pointers.next() {
        rebased.packed.push((section, first));
        for base in (first + 8..).step_by(63 * 8) {
            let mut bits = 1;
            while let Some((_, offset)) = pointers.next_if(|&next| next < (section, base + 63 * 8)) {
                bits |= 2 << ((offset - base) / 8);
            }
            if bits == 1 {
                break;
            }
            rebased.packed.push((section, bits));
        }
    }
    rebased
}

pub(crate) fn packed_words<'i>(image: &'i Image, object: ObjectId) -> impl Iterator<Item = u64> + use<'i> {
    let words = image.dynamic.relocations.repacked.iter().flat_map(move |all| &all[object].packed);
    words.map(move |&(index, word)| match word % 2 {
        0 => image.layout.address_of_input(SectionId { object, index }).wrapping_add(word),
        _ => word,
    })
}

pub(crate) fn write_for_pointers(image: &Image, id: ObjectId, rebased: bool, out: &mut [u8]) {
    let object = &image.program.objects[id];
    let sites =
        if rebased { image.dynamic.relocations.rebased(image.scans, id) } else { &image.scans[id].imported };
    let entry = |&site: &Site| {
        let relocation = site.relocation(object);
        let offset = image.layout.address_in(image.program, site.section_of(id), relocation.offset);
        match object.global(relocation.symbol as usize).filter(|_| !rebased) {
            Some(symbol) => {
                Relocation { offset, symbol: image.dynamic.symbols.index_of(symbol), ..relocation }
            }
            None => Relocation {
                offset,
                kind: elf::R_X86_64_RELATIVE,
                symbol: 0,
                addend: image.value(id, &relocation) as i64,
            },
        }
    };
    Encoding::X86_64.write(sites.iter().map(entry), out);
}

/// Writes the relocations of the GOT of one of the two sorts. Those of the copies follow the second.
pub(crate) fn write_for_got(image: &Image, rebased: bool, out: &mut [u8]) {
    let index_of = |id| image.dynamic.symbols.index_of(id);
    let words = (0..).zip(&image.linkage.got).filter(|(_, word)| is_rebased(word) == rebased);
    let of_words = words.filter_map(|(number, word)| {
        let (kind, symbol) = word.relocation?;
        let addend = image.got_value(word.value) as i64;
        Some(Relocation {
            offset: image.got_address(number),
            kind,
            symbol: symbol.map_or(0, index_of),
            addend,
        })
    });
    let copied = image.linkage.copied.iter().filter(|_| !rebased);
    let of_copies = copied.map(|&id| Relocation {
        offset: image.addresses[id],
        kind: elf::R_X86_64_COPY,
        symbol: index_of(id),
        addend: 0,
    });
    Encoding::X86_64.write(of_words.chain(of_copies), out);
}

pub(crate) fn write_for_plt(image: &Image, out: &mut [u8]) {
    let entry = |(number, &target): (u32, &Target)| {
        let offset = plt::word_address(image, number);
        match target {
            Target::Global(id) if (number as usize) < image.linkage.bound_count => Relocation {
                offset,
                kind: elf::R_X86_64_JUMP_SLOT,
                symbol: image.dynamic.symbols.index_of(id),
                addend: 0,
            },
            _ => Relocation {
                offset,
                kind: elf::R_X86_64_IRELATIVE,
                symbol: 0,
                addend: image.definition_of(target) as i64,
            },
        }
    };
    Encoding::X86_64.write((0..).zip(&image.linkage.plt).map(entry), out);
}
