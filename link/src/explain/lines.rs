//! Says where in its source a place in an object comes from.

use gimli::{DebugLine, DebugLineOffset, EndianSlice, RunTimeEndian};

use crate::abi::Term;
use crate::demangle::symbol_name;
use crate::elf;
use crate::ids::{SectionId, SectionIndex};
use crate::input::object::{Object, SymbolSection};
use crate::messages::text;
use crate::program::Program;

type Bytes<'b> = EndianSlice<'b, RunTimeEndian>;

/// Such as "in `main` at main.c:7 (main.o)", with as much of that as the object tells. `offset` is in units.
pub(super) fn describe(program: &Program, id: SectionId, offset: u64) -> String {
    let (object, place) = (&program.objects[id.object], locate(program, id, offset));
    match enclosing_symbol(object, id.index, offset) {
        Some(index) => format!("in `{}` {place}", symbol_name(program.options, object.symbol_name(index))),
        None => place,
    }
}

/// The same without the function.
pub(super) fn locate(program: &Program, id: SectionId, offset: u64) -> String {
    let object = &program.objects[id.object];
    match source_line(program, id, offset) {
        Some(line) => format!("at {line} ({})", object.name()),
        None => format!("at {}:({}+{offset:#x})", object.name(), text(object.section_name(id.index))),
    }
}

/// The last symbol at or before `offset` that is not known to end before it.
pub(super) fn enclosing_symbol(object: &Object, section: SectionIndex, offset: u64) -> Option<usize> {
    let encloses = |&index: &usize| {
        let symbol = &object.symbols[index];
        object.symbol_section(index) == SymbolSection::Section(section)
            && symbol.kind() != elf::STT_SECTION
            && offset
                .checked_sub(symbol.value)
                .is_some_and(|distance| symbol.size == 0 || distance < symbol.size)
            && !object.symbol_name(index).starts_with(b".L")
    };
    (0..object.symbols.len()).filter(encloses).max_by_key(|&index| object.symbols[index].value)
}

/// Where all other sections are taken to be while the line table is read for one, which is at zero.
const ELSEWHERE: u64 = 1 << 31;

/// `.debug_line` with its relocations carried out.
fn line_tables(program: &Program, id: SectionId) -> Option<Vec<u8>> {
    let (object, machine) = (&program.objects[id.object], &program.machine);
    let index = object.find_section(b".debug_line")?;
    let mut bytes = object.contents(index).to_vec();
    for relocation in object.relocations(index) {
        let (target, at) = (object.target_of(relocation).ok()?, relocation.offset as usize);
        let is_elsewhere = |section| section != id.index && object.sections[section].is_allocated;
        let value = match object.symbol_section(target) {
            SymbolSection::Section(section) if is_elsewhere(section) => ELSEWHERE,
            _ => object.symbols[target].value.wrapping_add(relocation.addend as u64),
        };
        let abi = machine.abi(id.object);
        // A span is right already, as these addresses are those from before relaxation.
        if abi.unallocated_formula(relocation.kind).ok()?.is_none_or(|formula| formula.term != Term::Span) {
            abi.store(relocation.kind, value, 0, bytes.get_mut(at..)?).ok()?;
        }
    }
    Some(bytes)
}

fn source_line(program: &Program, id: SectionId, wanted: u64) -> Option<String> {
    let (object, bytes, encoding) =
        (&program.objects[id.object], line_tables(program, id)?, program.machine.encoding);
    let tables =
        DebugLine::new(&bytes, if encoding.is_big { RunTimeEndian::Big } else { RunTimeEndian::Little });
    let mut start = 0;
    while start < bytes.len() {
        let mut rows =
            tables.program(DebugLineOffset(start), encoding.word_size() as u8, None, None).ok()?.rows();
        let mut previous: Option<gimli::LineRow> = None;
        while let Some((header, row)) = rows.next_row().ok()? {
            if let Some(found) =
                previous.filter(|previous| (previous.address()..row.address()).contains(&wanted))
            {
                return Some(format!("{}:{}", file_name(object, header, &found)?, found.line()?));
            }
            previous = (!row.end_sequence()).then_some(*row);
        }
        start += rows.header().unit_length() + usize::from(rows.header().format().initial_length_size());
    }
    None
}

fn file_name(
    object: &Object,
    header: &gimli::LineProgramHeader<Bytes>,
    row: &gimli::LineRow,
) -> Option<String> {
    let string = |value| match value {
        gimli::AttributeValue::<Bytes>::String(bytes) => Some(text(&bytes)),
        gimli::AttributeValue::DebugLineStrRef(offset) => Some(text(elf::string_at(
            object.contents(object.find_section(b".debug_line_str")?),
            offset.0 as u32,
        ))),
        _ => None,
    };
    let file = row.file(header)?;
    let name = string(file.path_name())?;
    // Folder 0 is where the compiler ran, and names are shown as they were given to it.
    if file.directory_index() == 0 || name.starts_with('/') {
        return Some(name);
    }
    Some(match file.directory(header).and_then(string) {
        Some(folder) => format!("{folder}/{name}"),
        None => name,
    })
}
