//! Lists the sections that the linker makes, and computes the parts of them that hold addresses.

use s1_source::Diagnostic;

use super::{frame_index, symbol_table};
use crate::dynamic::{self, relocations};
use crate::elf;
use crate::image::Image;
use crate::layout::tables::{Part, Pieces, Table};
use crate::options::Format;
use crate::program::Program;
use crate::sections::frames::Frames;
use crate::settings::BuildId;
use crate::symbols::provided::{Marker, Provided};
use crate::x86_64::decide::Needs;
use crate::x86_64::linkage::Linkage;
use crate::x86_64::plt;
use crate::x86_64::properties::Properties;

const SIGNATURE: &str = concat!("Linker: s1ld ", env!("CARGO_PKG_VERSION"), "\0");

/// The notes that describe an ELF file. A flat image is better off without them.
pub(crate) fn notes(program: &Program, properties: &Properties) -> Vec<(Table, Vec<u8>)> {
    if program.shape.format != Format::Elf {
        return Vec::new();
    }
    if !program.machine.is_x86_64() {
        return vec![(Table::TargetNote, program.machine.note().to_vec())];
    }
    let mut notes = vec![(Table::Properties, properties.note.clone()), (Table::Comment, SIGNATURE.into())];
    // A hash is filled in when all else is written.
    let build_id = program.options.build_id.as_ref().map(|id| match id {
        BuildId::Hash(size) => vec![0; usize::from(*size).min(32)],
        BuildId::Fixed(bytes) => bytes.clone(),
    });
    notes.extend(build_id.map(|id| (Table::BuildId, elf::note(b"GNU", elf::NT_GNU_BUILD_ID, &id))));
    let package =
        program.options.layout.package_metadata.as_ref().map(|json| [json.as_bytes(), b"\0"].concat());
    notes.extend(
        package.map(|json| (Table::Package, elf::note(b"FDO", elf::NT_FDO_PACKAGING_METADATA, &json))),
    );
    notes
}

pub(crate) fn add_frame_tables(pieces: &mut Pieces, program: &Program, frames: &Frames) {
    if frames.0.iter().flatten().any(|section| section.has_end_mark) {
        pieces.add_part(Table::FramesEnd, Part::Zeros, 4, 4);
    }
    if program.shape.has_frame_index && frames.0.iter().any(|sections| !sections.is_empty()) {
        pieces.add_part(Table::FrameIndex, Part::FrameIndex, frame_index::size(frames), 4);
    }
}

pub(crate) fn add_linkage(
    pieces: &mut Pieces,
    program: &Program,
    linkage: &Linkage,
    properties: &Properties,
) {
    let entries = linkage.plt.len();
    let is_got_base =
        |provided: &Provided| matches!(provided, Provided::Marker(Marker::TableStart(Table::GotPlt)));
    if entries > 0 {
        pieces.add_entries(Table::PltRelocations, Part::PltRelocations, entries);
        let header = plt::header_size(properties.is_tracked) / plt::ENTRY_SIZE;
        pieces.add_entries(Table::Plt, Part::Plt, header as usize + entries);
    }
    if entries > 0 || linkage.needs.contains(Needs::GOT_BASE) || program.provided.iter().any(is_got_base) {
        pieces.add_entries(Table::GotPlt, Part::GotPlt, plt::RESERVED_WORDS as usize + entries);
    }
    pieces.add_entries(Table::Got, Part::Got, linkage.got.len());
    for (table, area) in
        [(Table::Copies, linkage.writable_copies), (Table::ReadOnlyCopies, linkage.read_only_copies)]
    {
        pieces.add_part(table, Part::Zeros, area.size, area.alignment);
    }
}

/// Writes a part to `out`, which is as long as the part and holds zeros.
pub(super) fn write(image: &Image, table: Table, part: Part, out: &mut [u8]) -> Result<(), Diagnostic> {
    let too_far =
        |_| Diagnostic::error(format!("`{}` is more than 2 GiB from what it refers to", table.spec().name));
    match part {
        Part::Zeros => {}
        Part::Plt => plt::write_code(image, out).map_err(too_far)?,
        Part::FrameIndex => frame_index::write(image, out).map_err(too_far)?,
        Part::Got => write_words(image.linkage.got.iter().map(|word| image.got_value(word.value)), out),
        Part::GotPlt => write_words(plt::words(image), out),
        Part::PackedPointers(object) => write_words(relocations::packed_words(image, object), out),
        Part::PltRelocations => relocations::write_for_plt(image, out),
        Part::RebasedGot => relocations::write_for_got(image, true, out),
        Part::ImportedGot => relocations::write_for_got(image, false, out),
        Part::RebasedPointers(object) => relocations::write_for_pointers(image, object, true, out),
        Part::ImportedPointers(object) => relocations::write_for_pointers(image, object, false, out),
        Part::DynamicSymbols => dynamic::symbols::write(image, out),
        Part::Dynamic => dynamic::entries::write(image, out),
        Part::SectionSymbols => symbol_table::write_section_symbols(image, out),
        Part::LocalSymbols(group) => image.symbol_table.write_symbols(image, group, true, out),
        Part::GlobalSymbols(group) => image.symbol_table.write_symbols(image, group, false, out),
        Part::SymbolNames(group) => image.symbol_table.write_names(image.program, group, out),
    }
    Ok(())
}

fn write_words(words: impl Iterator<Item = u64>, out: &mut [u8]) {
    out.chunks_exact_mut(8).zip(words).for_each(|(bytes, word)| bytes.copy_from_slice(&word.to_le_bytes()));
}
