//! Writes the relocatable ELF file, in the class and byte order that the table asks for.
//!
//! The sections are first listed, as `object`'s writer has to reserve every range before it writes any. The
//! string tables are our own: the writer's merge the tails of names, which makes a source of 100,000 global
//! symbols take 1.6 times as long.

use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use object::write::elf::{Class, FileHeader, Rel, SectionHeader, SectionIndex, Sym, Writer};
use object::{Endianness, elf};
use rustc_hash::FxHashMap;
use s1_source::Diagnostic;
use s1_targets::Endian;
use s1_targets::engine::FORMULAS_SECTION;

use super::Object;
use super::contents::{Referent, Relocation};
use super::symbol_table::{ElfSymbol, SymbolSection, UNDEFINED};
use crate::integers;
use crate::setup::Setup;
use crate::unit::{SectionId, SymbolId};

const WORD_BYTES: u8 = 4;
const SECTION_NAMES: &str = ".shstrtab";

/// Where everything stands in the file's tables. Groups come before their members, as the gABI asks.
struct Indexes {
    /// Each group's signature and members, in the order of their indexes, which start at 1.
    groups: Vec<(SymbolId, Vec<SectionId>)>,
    group_of: FxHashMap<SymbolId, usize>,
    /// By section id. A section's relocations take the next index.
    sections: Vec<u32>,
    symbol_table: u32,
    /// In the symbol table, by symbol id and by section id.
    symbols: Vec<u32>,
    section_symbols: Vec<u32>,
}

impl Indexes {
    fn new(object: &Object) -> Indexes {
        let unit = &object.unit;
        let mut groups: Vec<(SymbolId, Vec<SectionId>)> = Vec::new();
        let mut group_of = FxHashMap::default();
        for id in unit.sections.ids() {
            let Some(signature) = unit.sections[id].key.group else { continue };
            let group = *group_of.entry(signature).or_insert(groups.len());
            if group == groups.len() {
                groups.push((signature, Vec::new()));
            }
            groups[group].1.push(id);
        }
        let mut next = 1 + groups.len() as u32;
        let mut sections = Vec::new();
        for (id, contents) in unit.sections.ids().zip(&object.contents) {
            sections.push(next);
            if !unit.sections[id].is_absolute {
                next += if contents.relocations.is_empty() { 1 } else { 2 };
            }
        }
        let (mut symbols, mut section_symbols) = (vec![0; unit.symbols.ids().len()], vec![0; sections.len()]);
        for (index, symbol) in (1..).zip(&object.symbols) {
            match symbol.referent {
                Referent::Symbol(id) => symbols[id.index()] = index,
                Referent::Section(id) => section_symbols[id.index()] = index,
                Referent::None => {}
            }
        }
        Indexes { groups, group_of, sections, symbol_table: next, symbols, section_symbols }
    }

    fn of_referent(&self, referent: Referent) -> u32 {
        match referent {
            Referent::None => 0,
            Referent::Symbol(id) => self.symbols[id.index()],
            Referent::Section(id) => self.section_symbols[id.index()],
        }
    }

    /// The index of a symbol's section, unless that is a reserved one.
    fn section_of(&self, symbol: &ElfSymbol) -> Option<SectionIndex> {
        match (symbol.section, symbol.referent) {
            (SymbolSection::Section(id), _) => Some(SectionIndex(self.sections[id.index()])),
            (UNDEFINED, Referent::Symbol(id)) if symbol.binding == elf::STB_LOCAL => {
                self.group_of.get(&id).map(|&group| SectionIndex(group as u32 + 1))
            }
            _ => None,
        }
    }
}

/// By section id, the index that each section gets in the file.
pub(super) fn section_indexes(object: &Object) -> Vec<u32> {
    Indexes::new(object).sections
}

enum Body {
    Bytes(Vec<u8>),
    Relocations(Vec<Relocation>),
    Symbols,
}

struct OutputSection {
    name: Vec<u8>,
    /// Without its name and offset.
    header: SectionHeader,
    body: Body,
}

/// Names one after another, and the offset of each.
struct StringTable {
    bytes: Vec<u8>,
    offsets: Vec<u32>,
}

impl StringTable {
    fn new<'n>(names: impl Iterator<Item = &'n [u8]>) -> StringTable {
        let mut table = StringTable { bytes: vec![0], offsets: Vec::new() };
        for name in names {
            if name.is_empty() {
                table.offsets.push(0);
                continue;
            }
            table.offsets.push(table.bytes.len() as u32);
            table.bytes.extend_from_slice(name);
            table.bytes.push(0);
        }
        table
    }

    /// Moves the names into a section, and leaves the offsets.
    fn take_section(&mut self, name: &str) -> OutputSection {
        let header = header(elf::SHT_STRTAB, self.bytes.len(), 1);
        OutputSection { name: name.into(), header, body: Body::Bytes(std::mem::take(&mut self.bytes)) }
    }

    /// Fills in `st_name` or `sh_name`, which is the first word of each entry after the null one.
    fn write_offsets(&self, entries: &mut [u8], entry_size: usize, endian: Endian) {
        for (entry, &offset) in entries.chunks_mut(entry_size).skip(1).zip(&self.offsets) {
            integers::store(&mut entry[..WORD_BYTES.into()], offset.into(), endian);
        }
    }
}

fn header(sh_type: u32, sh_size: usize, sh_addralign: u8) -> SectionHeader {
    SectionHeader {
        name: None,
        sh_type,
        sh_flags: 0,
        sh_addr: 0,
        sh_offset: 0,
        sh_size: sh_size as u64,
        sh_link: 0,
        sh_info: 0,
        sh_addralign: sh_addralign.into(),
        sh_entsize: 0,
    }
}

fn group_section(setup: &Setup, object: &Object, indexes: &Indexes, group: usize) -> OutputSection {
    let (signature, members) = &indexes.groups[group];
    let is_comdat = members.iter().any(|&id| object.unit.sections[id].is_comdat);
    let mut bytes = Vec::new();
    let mut push = |word: u32| integers::push(&mut bytes, word.into(), WORD_BYTES, setup.target.endian());
    push(if is_comdat { elf::GRP_COMDAT } else { 0 });
    for member in members {
        push(indexes.sections[member.index()]);
        if !object.contents[member.index()].relocations.is_empty() {
            push(indexes.sections[member.index()] + 1);
        }
    }
    let header = SectionHeader {
        sh_link: indexes.symbol_table,
        sh_info: indexes.symbols[signature.index()],
        sh_entsize: WORD_BYTES.into(),
        ..header(elf::SHT_GROUP, bytes.len(), WORD_BYTES)
    };
    OutputSection { name: b".group".into(), header, body: Body::Bytes(bytes) }
}

fn content_section(
    setup: &Setup,
    object: &Object,
    indexes: &Indexes,
    id: SectionId,
    mut bytes: Vec<u8>,
) -> OutputSection {
    let (unit, section) = (&object.unit, &object.unit.sections[id]);
    let followed = section.key.linked_to.and_then(|symbol| unit.symbols.position(symbol));
    let mut header = SectionHeader {
        sh_flags: section.flags,
        sh_size: setup.evaluator(unit, &object.addresses).section_size(id),
        sh_link: followed
            .map_or(0, |(position, _)| indexes.sections[unit.sections.section_of(position).index()]),
        sh_addralign: section.alignment,
        sh_entsize: section.entry_size,
        ..header(section.kind, 0, 0)
    };
    let is_debug = section.key.name.starts_with(b".debug_") && !section.has(elf::SHF_ALLOC);
    if setup.options.compress_debug_sections
        && is_debug
        && let Some(compressed) = compress(setup, &bytes, section.alignment)
    {
        bytes = compressed;
        header.sh_flags |= u64::from(elf::SHF_COMPRESSED);
        header.sh_size = bytes.len() as u64;
        header.sh_addralign = setup.address_bytes().into();
    }
    OutputSection { name: section.key.name.clone(), header, body: Body::Bytes(bytes) }
}

/// A compression header and a zlib stream, if those are smaller than `bytes`.
fn compress(setup: &Setup, bytes: &[u8], alignment: u64) -> Option<Vec<u8>> {
    let (address_bytes, endian) = (setup.address_bytes(), setup.target.endian());
    let mut header = Vec::new();
    integers::push(&mut header, elf::ELFCOMPRESS_ZLIB.into(), WORD_BYTES, endian);
    header.resize(address_bytes.into(), 0);
    integers::push(&mut header, bytes.len() as i64, address_bytes, endian);
    integers::push(&mut header, alignment as i64, address_bytes, endian);
    let mut encoder = ZlibEncoder::new(header, Compression::default());
    encoder.write_all(bytes).ok()?;
    encoder.finish().ok().filter(|compressed| compressed.len() < bytes.len())
}

fn relocation_section(
    setup: &Setup,
    object: &Object,
    indexes: &Indexes,
    id: SectionId,
    relocations: Vec<Relocation>,
) -> OutputSection {
    let section = &object.unit.sections[id];
    let has_addends = !setup.conventions.has_implicit_addends;
    let (kind, prefix) = if has_addends { (elf::SHT_RELA, ".rela") } else { (elf::SHT_REL, ".rel") };
    let entry_size = class(setup).rel_size(has_addends);
    let header = SectionHeader {
        sh_flags: u64::from(elf::SHF_INFO_LINK) | section.flags & u64::from(elf::SHF_GROUP),
        sh_link: indexes.symbol_table,
        sh_info: indexes.sections[id.index()],
        sh_entsize: entry_size as u64,
        ..header(kind, entry_size * relocations.len(), setup.address_bytes())
    };
    OutputSection {
        name: [prefix.as_bytes(), &section.key.name[..]].concat(),
        header,
        body: Body::Relocations(relocations),
    }
}

/// The symbol table, its names, and its section indexes if some need more than 16 bits.
fn symbol_sections(
    setup: &Setup,
    object: &Object,
    indexes: &Indexes,
    names: &mut StringTable,
) -> Vec<OutputSection> {
    let entry_size = class(setup).sym_size();
    let locals = object.symbols.partition_point(|symbol| symbol.binding == elf::STB_LOCAL);
    let symbols_header = SectionHeader {
        sh_link: indexes.symbol_table + 1,
        sh_info: 1 + locals as u32,
        sh_entsize: entry_size as u64,
        ..header(elf::SHT_SYMTAB, entry_size * (1 + object.symbols.len()), setup.address_bytes())
    };
    let symbols = OutputSection { name: b".symtab".into(), header: symbols_header, body: Body::Symbols };
    let mut sections = vec![symbols, names.take_section(".strtab")];
    if indexes.symbol_table > elf::SHN_LORESERVE.into() {
        let mut bytes = vec![0; WORD_BYTES.into()];
        for symbol in &object.symbols {
            let index = indexes.section_of(symbol).map_or(0, |index| index.0);
            let extended = if index >= elf::SHN_LORESERVE.into() { index } else { 0 };
            integers::push(&mut bytes, extended.into(), WORD_BYTES, setup.target.endian());
        }
        let header = SectionHeader {
            sh_link: indexes.symbol_table,
            sh_entsize: WORD_BYTES.into(),
            ..header(elf::SHT_SYMTAB_SHNDX, bytes.len(), WORD_BYTES)
        };
        sections.push(OutputSection { name: b".symtab_shndx".into(), header, body: Body::Bytes(bytes) });
    }
    sections
}

fn class(setup: &Setup) -> Class {
    Class { is_64: setup.address_bytes() == 8 }
}

/// All sections that come before the symbol table.
fn output_sections(setup: &Setup, object: &mut Object, indexes: &Indexes) -> Vec<OutputSection> {
    let mut all: Vec<_> =
        (0..indexes.groups.len()).map(|group| group_section(setup, object, indexes, group)).collect();
    for (id, contents) in object.unit.sections.ids().zip(std::mem::take(&mut object.contents)) {
        if object.unit.sections[id].is_absolute {
            continue;
        }
        all.push(content_section(setup, object, indexes, id, contents.bytes));
        if !contents.relocations.is_empty() {
            all.push(relocation_section(setup, object, indexes, id, contents.relocations));
        }
    }
    all
}

fn file_header(setup: &Setup, object: &Object) -> FileHeader {
    let (identity, sections) = (setup.target.elf(), &object.unit.sections);
    let is_gnu_symbol =
        |symbol: &ElfSymbol| symbol.kind == elf::STT_GNU_IFUNC || symbol.binding == elf::STB_GNU_UNIQUE;
    let uses_gnu_extensions =
        object.symbols.iter().any(is_gnu_symbol) || sections.ids().any(|id| sections[id].key.is_retained);
    FileHeader {
        os_abi: if uses_gnu_extensions { elf::ELFOSABI_GNU } else { elf::ELFOSABI_NONE },
        abi_version: 0,
        e_type: elf::ET_REL,
        e_machine: identity.machine,
        e_entry: 0,
        e_flags: identity.flags
            | setup.table.extensions.elf_flags(object.unit.extensions, object.unit.extensions_ever),
    }
}

pub(crate) fn write_elf(setup: &Setup, mut object: Object) -> Result<Vec<u8>, Diagnostic> {
    let indexes = Indexes::new(&object);
    let mut symbol_names =
        StringTable::new(object.symbols.iter().map(|symbol| symbol.name(&object.unit.symbols)));
    let mut sections = output_sections(setup, &mut object, &indexes);
    sections.extend(symbol_sections(setup, &object, &indexes, &mut symbol_names));
    let has_formulas = !object.formulas.is_empty();
    if has_formulas {
        let bytes = std::mem::take(&mut object.formulas).into_bytes();
        let header = header(elf::SHT_PROGBITS, bytes.len(), 1);
        sections.push(OutputSection { name: FORMULAS_SECTION.into(), header, body: Body::Bytes(bytes) });
    }
    if let Some((name, bytes)) = setup.abi.note(&object.relocation_recipes, has_formulas) {
        let header = header(elf::SHT_NOTE, bytes.len(), WORD_BYTES);
        sections.push(OutputSection { name: name.into(), header, body: Body::Bytes(bytes) });
    }
    let names = sections.iter().map(|section| &section.name[..]).chain([SECTION_NAMES.as_bytes()]);
    let mut section_names = StringTable::new(names);
    sections.push(section_names.take_section(SECTION_NAMES));

    let (mut file, class, endian) = (Vec::new(), class(setup), setup.target.endian());
    let byte_order = if endian == Endian::Little { Endianness::Little } else { Endianness::Big };
    let mut writer = Writer::new(byte_order, class.is_64, &mut file);
    reserve(&mut writer, &mut sections, class);
    let failed = |error| Diagnostic::error(format!("cannot write the object: {error}"));
    writer.write_file_header(&file_header(setup, &object)).map_err(failed)?;
    // Each body is freed as soon as it is copied, which keeps the peak of memory down.
    for section in &mut sections {
        writer.pad_until(writer.len().max(section.header.sh_offset as usize));
        match std::mem::replace(&mut section.body, Body::Bytes(Vec::new())) {
            Body::Bytes(bytes) => writer.write(&bytes),
            Body::Relocations(relocations) => write_relocations(
                &mut writer,
                &relocations,
                section.header.sh_type == elf::SHT_RELA,
                &indexes,
            ),
            Body::Symbols => write_symbols(&mut writer, &object.symbols, &indexes),
        }
    }
    writer.write_null_section_header();
    for section in &sections {
        writer.write_section_header(&section.header);
    }
    debug_assert_eq!(writer.reserved_len(), writer.len());

    let symbols_start = sections[indexes.symbol_table as usize - 1].header.sh_offset as usize;
    symbol_names.write_offsets(&mut file[symbols_start..], class.sym_size(), endian);
    let headers_start = file.len() - (1 + sections.len()) * class.section_header_size();
    section_names.write_offsets(&mut file[headers_start..], class.section_header_size(), endian);
    Ok(file)
}

/// Gives each section its index and offset. The last holds the names of all.
fn reserve(writer: &mut Writer, sections: &mut [OutputSection], class: Class) {
    writer.reserve_file_header();
    for _ in 1..sections.len() {
        writer.reserve_section_index();
    }
    writer.reserve_shstrtab_section_index();
    for OutputSection { header, .. } in sections {
        let stored_bytes = if header.sh_type == elf::SHT_NOBITS { 0 } else { header.sh_size as usize };
        header.sh_offset = writer.reserve(stored_bytes, class.align()) as u64;
    }
    writer.reserve_section_headers();
}

fn write_relocations(writer: &mut Writer, relocations: &[Relocation], has_addends: bool, indexes: &Indexes) {
    for &Relocation { offset, kind, referent, addend } in relocations {
        let r_sym = indexes.of_referent(referent);
        writer.write_relocation(
            has_addends,
            &Rel { r_offset: offset.into(), r_sym, r_type: kind, r_addend: addend },
        );
    }
}

fn write_symbols(writer: &mut Writer, symbols: &[ElfSymbol], indexes: &Indexes) {
    let null =
        Sym { name: None, section: None, st_info: 0, st_other: 0, st_shndx: 0, st_value: 0, st_size: 0 };
    writer.write_symbol(&null);
    for symbol in symbols {
        writer.write_symbol(&Sym {
            name: None,
            section: indexes.section_of(symbol),
            st_info: symbol.binding << 4 | symbol.kind,
            st_other: symbol.visibility,
            st_shndx: if let SymbolSection::Reserved(number) = symbol.section {
                number
            } else {
                elf::SHN_UNDEF
            },
            st_value: symbol.value,
            st_size: symbol.size,
        });
    }
}
