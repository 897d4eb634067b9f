//! Reads an ELF file for the disassembler.

use std::io::Read;

use flate2::read::ZlibDecoder;
use object::read::elf::{
    CompressionHeader, FileHeader, Rel, Rela, SectionHeader, SectionTable, Sym, SymbolTable,
};
use object::{Endianness, FileKind, SymbolIndex, elf};
use s1_source::{Diagnostic, Diagnostics};
use s1_targets::engine::FORMULAS_SECTION;
use s1_targets::{ElfClass, ObjectNote, Target};

use super::binary::{Binary, Placement, Relocation, Section, SectionOffset, Symbol};
use crate::abi;
use crate::limits::OBJECT_BYTES;
use crate::options::Options;

const SHN_X86_64_LCOMMON: u16 = 0xff02;

pub(super) fn read(file: &[u8]) -> Result<Binary, Diagnostics> {
    match FileKind::parse(file) {
        Ok(FileKind::Elf32) => Reader::<elf::FileHeader32<Endianness>>::open(file)?.binary(),
        Ok(FileKind::Elf64) => Reader::<elf::FileHeader64<Endianness>>::open(file)?.binary(),
        _ => Err(Diagnostic::error("this is not an ELF file")
            .help("for a flat image, name its target with `-t`")
            .into()),
    }
}

fn damaged(why: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("this ELF file is damaged: {why}"))
}

struct Reader<'f, Elf: FileHeader> {
    file: &'f [u8],
    header: &'f Elf,
    endian: Endianness,
    sections: SectionTable<'f, Elf>,
    symbols: SymbolTable<'f, Elf>,
    /// For each of the file's sections, its index in the binary, if it is there.
    kept: Vec<Option<usize>>,
}

impl<'f, Elf: FileHeader<Endian = Endianness>> Reader<'f, Elf> {
    fn open(file: &'f [u8]) -> Result<Self, Diagnostic> {
        let header = Elf::parse(file).map_err(damaged)?;
        let endian = header.endian().map_err(damaged)?;
        let sections = header.sections(endian, file).map_err(damaged)?;
        let mut symbols = sections.symbols(endian, file, elf::SHT_SYMTAB).map_err(damaged)?;
        if symbols.is_empty() {
            symbols = sections.symbols(endian, file, elf::SHT_DYNSYM).map_err(damaged)?;
        }
        Ok(Reader { file, header, endian, sections, symbols, kept: Vec::new() })
    }

    fn binary(mut self) -> Result<Binary, Diagnostics> {
        if self.sections.section_by_name(self.endian, FORMULAS_SECTION.as_bytes()).is_some() {
            let error =
                Diagnostic::error("this object has formulas for the linker, which cannot be disassembled");
            return Err(error.help("the linked file can").into());
        }
        let note = self.sections.section_by_name(self.endian, ObjectNote::SECTION.as_bytes());
        let note = note
            .map(|(_, section)| ObjectNote::parse(section.data(self.endian, self.file).map_err(damaged)?))
            .transpose()?;
        let machine = self.header.e_machine(self.endian);
        let class = if self.header.is_class_64() { ElfClass::Elf64 } else { ElfClass::Elf32 };
        let standard = || Target::with_standard_abi(machine, class);
        let foreign = || {
            Diagnostic::error(format!(
                "this file is for ELF machine {machine}, and carries no table that describes it"
            ))
        };
        let target = note.as_ref().map(|note| note.target().clone()).or_else(standard).ok_or_else(foreign)?;
        let is_linked = self.header.e_type(self.endian) != elf::ET_REL;
        let elf_flags = Some(self.header.e_flags(self.endian));
        let mut binary =
            Binary { target, note, is_linked, elf_flags, sections: Vec::new(), symbols: Vec::new() };
        for header in self.sections.iter() {
            let section = self.section(header, &binary)?;
            self.kept.push(section.is_some().then_some(binary.sections.len()));
            binary.sections.extend(section);
        }
        binary.symbols = self
            .symbols
            .enumerate()
            .map(|(index, symbol)| self.symbol(index, symbol, &binary))
            .collect::<Result<_, _>>()?;
        if !is_linked {
            for header in self.sections.iter() {
                self.attach(header, &mut binary)?;
            }
        }
        Ok(binary)
    }

    fn section(&self, header: &Elf::SectionHeader, binary: &Binary) -> Result<Option<Section>, Diagnostic> {
        let endian = self.endian;
        let name = self.sections.section_name(endian, header).map_err(damaged)?.to_vec();
        let mut section = Section {
            name,
            kind: header.sh_type(endian),
            flags: header.sh_flags(endian).into(),
            ..Section::default()
        };
        let is_structure = matches!(
            section.kind,
            elf::SHT_NULL
                | elf::SHT_SYMTAB
                | elf::SHT_STRTAB
                | elf::SHT_REL
                | elf::SHT_RELA
                | elf::SHT_GROUP
                | elf::SHT_SYMTAB_SHNDX
        );
        if !section.has(elf::SHF_ALLOC)
            && (binary.is_linked || is_structure || section.name == ObjectNote::SECTION.as_bytes())
        {
            return Ok(None);
        }
        let space = if section.is_code() { binary.target.code_space() } else { binary.target.data_space() };
        section.unit_bytes = if section.has(elf::SHF_ALLOC) { space.unit_bytes() as usize } else { 1 };
        let size: u64 = header.sh_size(endian).into();
        if !size.is_multiple_of(section.unit_bytes as u64) || size > i64::MAX as u64 {
            return Err(damaged("a section is not a whole number of units"));
        }
        section.size = (size / section.unit_bytes as u64) as i64;
        section.bytes = header.data(endian, self.file).map_err(damaged)?.to_vec();
        section.alignment = header.sh_addralign(endian).into();
        section.entry_size = header.sh_entsize(endian).into();
        self.decompress(header, &mut section)?;
        let fixed = section
            .name
            .strip_prefix(b".org.")
            .and_then(|digits| i64::from_str_radix(str::from_utf8(digits).ok()?, 16).ok());
        if binary.is_linked {
            section.address = Some(header.sh_addr(endian).into() as i64);
        } else if !binary.dialect().org_pads {
            section.address = fixed;
        }
        Ok(Some(section))
    }

    /// Relocations count the bytes of a compressed section as they were before.
    fn decompress(&self, header: &Elf::SectionHeader, section: &mut Section) -> Result<(), Diagnostic> {
        let endian = self.endian;
        let Some((about, ..)) = header.compression(endian, self.file).map_err(damaged)? else {
            return Ok(());
        };
        let size: u64 = about.ch_size(endian).into();
        if about.ch_type(endian) != elf::ELFCOMPRESS_ZLIB || section.unit_bytes != 1 || size > OBJECT_BYTES {
            let name = String::from_utf8_lossy(&section.name);
            return Err(Diagnostic::error(format!("`{name}` is compressed in a way that is not supported")));
        }
        let (packed, mut bytes) = (section.bytes.get(size_of_val(about)..).unwrap_or_default(), Vec::new());
        ZlibDecoder::new(packed).take(size).read_to_end(&mut bytes).map_err(damaged)?;
        section.size = bytes.len() as i64;
        section.alignment = about.ch_addralign(endian).into();
        section.bytes = bytes;
        section.flags &= !u64::from(elf::SHF_COMPRESSED);
        Ok(())
    }

    fn symbol(&self, index: SymbolIndex, symbol: &Elf::Sym, binary: &Binary) -> Result<Symbol, Diagnostic> {
        let endian = self.endian;
        let value = symbol.st_value(endian).into();
        let section = self.symbols.symbol_section(endian, symbol, index).map_err(damaged)?;
        let placement =
            match (symbol.st_shndx(endian), section.and_then(|section| *self.kept.get(section.0)?)) {
                (elf::SHN_ABS, _) => Placement::Absolute(value as i64),
                (elf::SHN_COMMON | SHN_X86_64_LCOMMON, _) => Placement::Common { alignment: value },
                (_, Some(section)) if !(binary.is_linked && symbol.st_type() == elf::STT_TLS) => {
                    let start =
                        if binary.is_linked { binary.sections[section].address.unwrap_or(0) } else { 0 };
                    Placement::At(SectionOffset { section, offset: (value as i64).wrapping_sub(start) })
                }
                _ => Placement::Undefined,
            };
        let name = if symbol.st_type() == elf::STT_SECTION {
            &[]
        } else {
            self.symbols.symbol_name(endian, symbol).map_err(damaged)?
        };
        let (binding, kind, visibility) = (symbol.st_bind(), symbol.st_type(), symbol.st_visibility());
        Ok(Symbol {
            name: name.to_vec(),
            placement,
            binding,
            kind,
            visibility,
            size: symbol.st_size(endian).into(),
        })
    }

    /// Gives the binary's sections what this one says of them, if it holds relocations or a group.
    fn attach(&self, header: &Elf::SectionHeader, binary: &mut Binary) -> Result<(), Diagnostic> {
        let endian = self.endian;
        let kept = |index: u32| self.kept.get(index as usize).copied().flatten();
        if let Some((flags, members)) = header.group(endian, self.file).map_err(damaged)? {
            let signature = binary
                .symbols
                .get(header.sh_info(endian) as usize)
                .ok_or_else(|| damaged("a group has no name"))?;
            for member in members.iter().filter_map(|member| kept(member.get(endian))) {
                let name =
                    if signature.name.is_empty() { &binary.sections[member].name } else { &signature.name };
                binary.sections[member].group = Some((name.clone(), flags & elf::GRP_COMDAT != 0));
            }
        }
        let (mut relocations, Some(index)) = (self.relocations(header)?, kept(header.sh_info(endian))) else {
            return Ok(());
        };
        let types = abi::select(&binary.target, &Options::default()).conventions().relocation_types;
        let section = &mut binary.sections[index];
        for relocation in &mut relocations {
            let outside = || damaged("a relocation lies outside its section, or names no symbol");
            if relocation.offset >= section.bytes.len() || relocation.symbol >= binary.symbols.len() {
                return Err(outside());
            }
            let size = types.and_then(|types| types.get(relocation.kind)).map_or(0, |known| known.size);
            if header.sh_type(endian) == elf::SHT_REL && size > 0 {
                let field = section.bytes[relocation.offset..].get(..size.into()).ok_or_else(outside)?;
                let unused_bits = 64 - 8 * size;
                relocation.addend = (binary.target.endian().read(field) << unused_bits) as i64 >> unused_bits;
            }
        }
        section.relocations.extend(relocations);
        section.relocations.sort_by_key(|relocation| relocation.offset);
        Ok(())
    }

    /// The entries of a section of relocations. An implicit addend is left 0.
    fn relocations(&self, header: &Elf::SectionHeader) -> Result<Vec<Relocation>, Diagnostic> {
        let endian = self.endian;
        let explicit =
            header.rela(endian, self.file).map_err(damaged)?.map_or(&[][..], |(entries, _)| entries);
        let implicit =
            header.rel(endian, self.file).map_err(damaged)?.map_or(&[][..], |(entries, _)| entries);
        let explicit = explicit.iter().map(|entry| Relocation {
            offset: entry.r_offset(endian).into() as usize,
            kind: entry.r_type(endian, false),
            symbol: entry.r_sym(endian, false) as usize,
            addend: entry.r_addend(endian).into(),
        });
        let implicit = implicit.iter().map(|entry| Relocation {
            offset: entry.r_offset(endian).into() as usize,
            kind: entry.r_type(endian),
            symbol: entry.r_sym(endian) as usize,
            addend: 0,
        });
        Ok(explicit.chain(implicit).collect())
    }
}
