//! Writes the relocatable ELF file, in the class and byte order that the table asks for.

use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use object::elf;
use rustc_hash::FxHashMap;
use s1_targets::engine::write_note;
use s1_targets::{ElfClass, Endian, ObjectNote};

use crate::assembler::Assembler;
use crate::relocate::{Anchor, Contents};
use crate::sections::SectionId;
use crate::symbol_table::{Entry, Home};
use crate::symbols::SymbolId;

/// Bytes in the file's byte order.
struct Out {
    bytes: Vec<u8>,
    endian: Endian,
    address_bytes: usize,
}

impl Out {
    #[inline]
    fn number(&mut self, value: u64, size: usize) {
        match self.endian {
            Endian::Little => self.bytes.extend_from_slice(&value.to_le_bytes()[..size]),
            Endian::Big => self.bytes.extend_from_slice(&value.to_be_bytes()[8 - size..]),
        }
    }

    fn word(&mut self, value: u32) {
        self.number(value.into(), 4);
    }

    fn address(&mut self, value: u64) {
        if self.is_wide() { self.number(value, 8) } else { self.number(value, 4) }
    }

    fn is_wide(&self) -> bool {
        self.address_bytes == 8
    }

    fn align(&mut self) -> u64 {
        self.bytes.resize(self.bytes.len().next_multiple_of(self.address_bytes), 0);
        self.bytes.len() as u64
    }
}

#[derive(Clone, Copy, Default)]
struct Header {
    name: u32,
    kind: u32,
    flags: u64,
    offset: u64,
    size: u64,
    link: u32,
    info: u32,
    alignment: u64,
    entry_size: u64,
}

/// The section number of everything in the file. Groups come before their members, as the gABI asks.
struct Numbering {
    /// Each group's signature and members, in the order of their numbers, which start at 1.
    groups: Vec<(SymbolId, Vec<SectionId>)>,
    group_of: FxHashMap<SymbolId, usize>,
    /// By section id. A section's relocations take the next number.
    sections: Vec<u32>,
    symbol_table: u32,
}

struct Writer<'w> {
    assembler: &'w Assembler<'w>,
    out: Out,
    headers: Vec<Header>,
    section_names: Vec<u8>,
    numbering: Numbering,
    /// The index in the symbol table of each symbol, and of each section's symbol.
    symbol_indexes: Vec<u32>,
    section_symbol_indexes: Vec<u32>,
}

impl Assembler<'_> {
    pub(crate) fn write_elf(&self, contents: Vec<Contents>, symbols: &[Entry]) -> Vec<u8> {
        let address_bytes = if self.target.elf().class == ElfClass::Elf64 { 8 } else { 4 };
        let estimate = contents
            .iter()
            .map(|section| section.bytes.len() + 24 * section.relocations.len() + 256)
            .sum::<usize>()
            + symbols.iter().map(|entry| entry.name.len() + 32).sum::<usize>();
        let mut writer = Writer {
            assembler: self,
            out: Out { bytes: Vec::with_capacity(estimate), endian: self.target.endian(), address_bytes },
            headers: vec![Header::default()],
            section_names: vec![0],
            numbering: self.number_sections(&contents),
            symbol_indexes: vec![0; self.symbols.ids().len()],
            section_symbol_indexes: vec![0; contents.len()],
        };
        for (index, entry) in (1..).zip(symbols) {
            match entry.anchor {
                Anchor::Symbol(id) => writer.symbol_indexes[id.index()] = index,
                Anchor::Section(id) => writer.section_symbol_indexes[id.0 as usize] = index,
                Anchor::Zero => {}
            }
        }
        writer.out.bytes.resize(writer.header_sizes().0.into(), 0);
        writer.groups(&contents);
        contents.into_iter().for_each(|section| writer.section(&section));
        writer.symbols(symbols);
        if !self.is_x86() {
            let note = write_note(self.target, self.tabled.relocation_types(self.target));
            let header = Header { kind: elf::SHT_NOTE, alignment: 4, ..Header::default() };
            writer.add(&[ObjectNote::SECTION.as_bytes()], header, |out| out.bytes.extend(note));
        }
        writer.finish(self.uses_gnu_extensions(symbols))
    }

    fn number_sections(&self, contents: &[Contents]) -> Numbering {
        let mut numbering = Numbering {
            groups: Vec::new(),
            group_of: FxHashMap::default(),
            sections: Vec::new(),
            symbol_table: 0,
        };
        for id in self.sections.ids() {
            let Some(signature) = self.sections[id].key.group else { continue };
            let group = *numbering.group_of.entry(signature).or_insert(numbering.groups.len());
            if group == numbering.groups.len() {
                numbering.groups.push((signature, Vec::new()));
            }
            numbering.groups[group].1.push(id);
        }
        let mut next = 1 + numbering.groups.len() as u32;
        for section in contents {
            numbering.sections.push(next);
            next += u32::from(!self.sections[section.section].is_record)
                + u32::from(!section.relocations.is_empty());
        }
        Numbering { symbol_table: next, ..numbering }
    }

    fn uses_gnu_extensions(&self, symbols: &[Entry]) -> bool {
        symbols.iter().any(|entry| entry.kind == elf::STT_GNU_IFUNC || entry.binding == elf::STB_GNU_UNIQUE)
            || self.sections.ids().any(|id| self.sections[id].key.is_retained)
    }
}

impl Writer<'_> {
    /// Of the file's header and of a section's.
    fn header_sizes(&self) -> (u16, u16) {
        if self.out.is_wide() { (64, 64) } else { (52, 40) }
    }

    /// Adds a section whose name is these parts joined, and whose contents `write` appends.
    fn add(&mut self, name: &[&[u8]], header: Header, write: impl FnOnce(&mut Out)) {
        let name_offset = self.section_names.len() as u32;
        name.iter().for_each(|part| self.section_names.extend_from_slice(part));
        self.section_names.push(0);
        let offset = self.out.align();
        write(&mut self.out);
        let size = header.size.max(self.out.bytes.len() as u64 - offset);
        self.headers.push(Header { name: name_offset, offset, size, ..header });
    }

    /// The header of a table that refers to the symbol table.
    fn table_header(&self, kind: u32, info: u32, entry_size: u64) -> Header {
        let alignment = entry_size.min(self.out.address_bytes as u64);
        Header { kind, link: self.numbering.symbol_table, info, alignment, entry_size, ..Header::default() }
    }

    fn groups(&mut self, contents: &[Contents]) {
        for (signature, members) in self.numbering.groups.clone() {
            let is_comdat = members.iter().any(|&id| self.assembler.sections[id].is_comdat);
            let mut words = vec![if is_comdat { elf::GRP_COMDAT } else { 0 }];
            for id in members.iter().map(|id| id.0 as usize) {
                words.push(self.numbering.sections[id]);
                words.extend(
                    (!contents[id].relocations.is_empty()).then_some(self.numbering.sections[id] + 1),
                );
            }
            let header = self.table_header(elf::SHT_GROUP, self.symbol_indexes[signature.index()], 4);
            self.add(&[b".group"], header, |out| words.iter().for_each(|&word| out.word(word)));
        }
    }

    fn section(&mut self, contents: &Contents) {
        let assembler = self.assembler;
        let section = &assembler.sections[contents.section];
        if section.is_record {
            return;
        }
        let followed = section.key.linked_to.and_then(|symbol| assembler.symbols.position(symbol));
        let header = Header {
            kind: section.kind,
            flags: section.flags,
            size: assembler.sections.size(contents.section),
            link: followed.map_or(0, |(position, _)| {
                self.numbering.sections[assembler.sections[position.stream].section.0 as usize]
            }),
            alignment: section.alignment,
            entry_size: section.entry_size,
            ..Header::default()
        };
        let compressed = self.compressed(&section.key.name, header, &contents.bytes);
        let (header, bytes) =
            compressed.as_ref().map_or((header, &contents.bytes), |found| (found.0, &found.1));
        self.add(&[&section.key.name], header, |out| out.bytes.extend_from_slice(bytes));
        if contents.relocations.is_empty() {
            return;
        }
        let mut header = self.table_header(
            elf::SHT_RELA,
            self.headers.len() as u32 - 1,
            3 * self.out.address_bytes as u64,
        );
        header.flags = u64::from(elf::SHF_INFO_LINK) | section.flags & u64::from(elf::SHF_GROUP);
        let indexes =
            (std::mem::take(&mut self.symbol_indexes), std::mem::take(&mut self.section_symbol_indexes));
        self.add(&[b".rela", &section.key.name], header, |out| {
            for relocation in &contents.relocations {
                let symbol = match relocation.anchor {
                    Anchor::Zero => 0,
                    Anchor::Symbol(id) => indexes.0[id.index()],
                    Anchor::Section(id) => indexes.1[id.0 as usize],
                };
                out.address(relocation.offset.into());
                out.address(
                    u64::from(symbol) << if out.is_wide() { 32 } else { 8 } | u64::from(relocation.kind),
                );
                out.address(relocation.addend as u64);
            }
        });
        (self.symbol_indexes, self.section_symbol_indexes) = indexes;
    }

    /// The section in compressed form, if that is asked for and makes it smaller.
    fn compressed(&self, name: &[u8], header: Header, bytes: &[u8]) -> Option<(Header, Vec<u8>)> {
        let is_debug = name.starts_with(b".debug_") && header.flags & u64::from(elf::SHF_ALLOC) == 0;
        if !self.assembler.options.compress_debug_sections || !is_debug {
            return None;
        }
        let mut start = Out { bytes: Vec::new(), ..self.out };
        start.word(elf::ELFCOMPRESS_ZLIB);
        start.align();
        [header.size, header.alignment].into_iter().for_each(|number| start.address(number));
        // zlib itself, as no other compressor gives the bytes that GNU as does.
        let mut encoder = ZlibEncoder::new(start.bytes, Compression::default());
        encoder.write_all(bytes).ok()?;
        let packed = encoder.finish().ok().filter(|packed| packed.len() < bytes.len())?;
        let flags = header.flags | u64::from(elf::SHF_COMPRESSED);
        Some((Header { flags, size: 0, alignment: self.out.address_bytes as u64, ..header }, packed))
    }

    /// The number for a symbol's 16-bit field, and the one for the table of extended numbers.
    fn section_number(&self, entry: &Entry) -> (u16, u32) {
        let number = match (entry.home, entry.anchor) {
            (Home::Section(id), _) => self.numbering.sections[id.0 as usize],
            (Home::Special(elf::SHN_UNDEF), Anchor::Symbol(id)) if entry.binding == elf::STB_LOCAL => {
                self.numbering.group_of.get(&id).map_or(0, |&group| group as u32 + 1)
            }
            (Home::Special(special), _) => return (special, 0),
        };
        if number < elf::SHN_LORESERVE.into() { (number as u16, 0) } else { (elf::SHN_XINDEX, number) }
    }

    fn symbols(&mut self, symbols: &[Entry]) {
        let numbers: Vec<(u16, u32)> = symbols.iter().map(|entry| self.section_number(entry)).collect();
        let entry_size = if self.out.is_wide() { 24 } else { 16 };
        let locals = 1 + symbols.partition_point(|entry| entry.binding == elf::STB_LOCAL) as u32;
        let header = Header {
            link: self.numbering.symbol_table + 1,
            ..self.table_header(elf::SHT_SYMTAB, locals, entry_size)
        };
        let mut names = vec![0];
        self.add(&[b".symtab"], header, |out| {
            out.bytes.resize(out.bytes.len() + entry_size as usize, 0);
            for (entry, (section, _)) in symbols.iter().zip(&numbers) {
                let place = |out: &mut Out| {
                    [entry.value, entry.size].into_iter().for_each(|number| out.address(number))
                };
                out.word(if entry.name.is_empty() { 0 } else { names.len() as u32 });
                names.extend(entry.name.iter().chain(entry.name.first().map(|_| &0)));
                if !out.is_wide() {
                    place(out);
                }
                out.bytes.extend([entry.binding << 4 | entry.kind, entry.visibility]);
                out.number((*section).into(), 2);
                if out.is_wide() {
                    place(out);
                }
            }
        });
        self.add(&[b".strtab"], strings_header(), |out| out.bytes.extend(names));
        if numbers.iter().any(|&(_, extended)| extended != 0) {
            let extended = std::iter::once(0).chain(numbers.iter().map(|number| number.1));
            self.add(&[b".symtab_shndx"], self.table_header(elf::SHT_SYMTAB_SHNDX, 0, 4), |out| {
                extended.for_each(|number| out.word(number))
            });
        }
    }

    fn finish(mut self, is_gnu: bool) -> Vec<u8> {
        let names = [&self.section_names[..], b".shstrtab\0"].concat();
        self.add(&[b".shstrtab"], strings_header(), |out| out.bytes.extend(names));
        // Numbers too large for the file's header go into the first section header.
        let (mut count, mut names_index) = (self.headers.len() as u64, self.headers.len() as u64 - 1);
        if count >= elf::SHN_LORESERVE.into() {
            self.headers[0].size = std::mem::take(&mut count);
        }
        if names_index >= elf::SHN_LORESERVE.into() {
            self.headers[0].link = std::mem::replace(&mut names_index, elf::SHN_XINDEX.into()) as u32;
        }
        let (file_header_size, section_header_size) = self.header_sizes();
        let out = &mut self.out;
        let headers_offset = out.align();
        for header in &self.headers {
            [header.name, header.kind].into_iter().for_each(|word| out.word(word));
            [header.flags, 0, header.offset, header.size].into_iter().for_each(|number| out.address(number));
            [header.link, header.info].into_iter().for_each(|word| out.word(word));
            [header.alignment, header.entry_size].into_iter().for_each(|number| out.address(number));
        }

        let identity = self.assembler.target.elf();
        let class = if out.is_wide() { elf::ELFCLASS64 } else { elf::ELFCLASS32 };
        let data = if out.endian == Endian::Little { elf::ELFDATA2LSB } else { elf::ELFDATA2MSB };
        let mut start = Out { bytes: elf::ELFMAG.to_vec(), ..*out };
        start.bytes.extend([
            class,
            data,
            elf::EV_CURRENT,
            if is_gnu { elf::ELFOSABI_GNU } else { elf::ELFOSABI_NONE },
        ]);
        start.bytes.resize(16, 0);
        [elf::ET_REL, identity.machine].into_iter().for_each(|half| start.number(half.into(), 2));
        start.word(elf::EV_CURRENT.into());
        [0, 0, headers_offset].into_iter().for_each(|number| start.address(number));
        start.word(identity.flags);
        [file_header_size.into(), 0, 0, section_header_size.into(), count, names_index]
            .into_iter()
            .for_each(|half| start.number(half, 2));
        out.bytes[..start.bytes.len()].copy_from_slice(&start.bytes);
        self.out.bytes
    }
}

fn strings_header() -> Header {
    Header { kind: elf::SHT_STRTAB, alignment: 1, ..Header::default() }
}
