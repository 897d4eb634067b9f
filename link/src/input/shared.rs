//! Shared libraries: their dynamic symbols, with versions, and what they depend on.

use std::borrow::Cow;

use byteorder::{ByteOrder, LittleEndian};
use object::LittleEndian as LE;
use object::pod::from_bytes;
use s1_source::Diagnostic;

use super::file::ElfFile;
use crate::elf::{self, DynamicEntry, Segment, Symbol, string_at};
use crate::files::store::InputFile;
use crate::ids::SymbolId;
use crate::interner::Key;
use crate::limits;

pub(crate) struct Library<'a> {
    pub(crate) file: ElfFile<'a>,
    /// The name by which an output depends on it.
    pub(crate) soname: &'a [u8],
    pub(crate) dependencies: Vec<&'a [u8]>,
    pub(crate) run_path: &'a [u8],
    /// The libraries that the loader is to report to, between colons.
    pub(crate) auditors: Option<&'a [u8]>,
    pub(crate) symbols: Cow<'a, [Symbol]>,
    /// The global symbol for each of `symbols`.
    pub(crate) globals: Vec<SymbolId>,
    /// Whether the output depends on it.
    pub(crate) is_needed: bool,
    names: &'a [u8],
    version_numbers: &'a [u8],
    version_names: Vec<&'a [u8]>,
}

impl<'a> Library<'a> {
    /// The library, and the names of its symbols. It goes by `found_as` if it has no soname.
    pub(crate) fn parse(
        input: InputFile<'a>,
        found_as: &'a [u8],
    ) -> Result<(Library<'a>, Vec<Key<'a>>), Diagnostic> {
        let file = ElfFile::parse(input.name, input.bytes)?;
        if file.standard_abi().is_none() {
            let machine = file.standard_target().map_or("another machine than x86-64 or i386", |it| it.name);
            let error = input.name.error(format_args!("is a shared library for {machine}"));
            return Err(error.note("s1ld links dynamically only for x86"));
        }
        let with_strings = |kind| match file.find(kind) {
            Some(section) => Ok::<_, Diagnostic>((file.bytes_of(section), file.linked_bytes(section.link)?)),
            None => Ok((&[][..], &[][..])),
        };
        let (symbols, names) = with_strings(elf::SHT_DYNSYM)?;
        let (dynamic, strings) = with_strings(elf::SHT_DYNAMIC)?;
        let (definitions, version_strings) = with_strings(elf::SHT_GNU_VERDEF)?;
        let (needs, need_strings) = with_strings(elf::SHT_GNU_VERNEED)?;
        let mut version_names = Vec::new();
        read_definitions(definitions, version_strings, &mut version_names)
            .and_then(|()| read_needs(needs, need_strings, &mut version_names))
            .ok_or_else(|| input.name.damaged("its version definitions are cut short"))?;
        let mut library = Library {
            soname: found_as,
            dependencies: Vec::new(),
            run_path: &[],
            auditors: None,
            symbols: file.encoding.read(symbols),
            globals: Vec::new(),
            is_needed: false,
            names,
            version_numbers: file.find(elf::SHT_GNU_VERSYM).map_or(&[], |section| file.bytes_of(section)),
            version_names,
            file,
        };
        library.read_dynamic(&library.file.encoding.read(dynamic), strings)?;
        let keys = (0..library.symbols.len()).map(|index| Key::new(library.symbol_name(index))).collect();
        Ok((library, keys))
    }

    fn read_dynamic(&mut self, entries: &[DynamicEntry], strings: &'a [u8]) -> Result<(), Diagnostic> {
        for entry in entries.iter().take_while(|entry| entry.tag != 0) {
            let string = || string_at(strings, entry.value as u32);
            match entry.tag as u32 {
                elf::DT_SONAME => self.soname = string(),
                elf::DT_NEEDED => self.dependencies.push(string()),
                elf::DT_RUNPATH | elf::DT_RPATH => self.run_path = string(),
                elf::DT_AUDIT => self.auditors = Some(string()),
                elf::DT_FLAGS_1 if entry.value as u32 & elf::DF_1_PIE != 0 => {
                    return Err(self.file.name.error("is a program, not a library"));
                }
                _ => {}
            }
        }
        Ok(())
    }

    pub(crate) fn symbol_name(&self, index: usize) -> &'a [u8] {
        string_at(self.names, self.symbols[index].name)
    }

    fn version_number(&self, index: usize) -> u16 {
        let bytes = self.version_numbers.get(2 * index..2 * index + 2);
        bytes.map_or(elf::VER_NDX_GLOBAL, LittleEndian::read_u16)
    }

    /// The version of the definition or reference at `index`, if it has one.
    pub(crate) fn version(&self, index: usize) -> Option<&'a [u8]> {
        let number = self.version_number(index) & elf::VERSYM_VERSION;
        if number <= elf::VER_NDX_GLOBAL {
            return None;
        }
        self.version_names.get(usize::from(number)).copied()
    }

    /// Whether the entry at `index` is a definition of any version that other modules can use.
    pub(crate) fn defines(&self, index: usize) -> bool {
        let symbol = &self.symbols[index];
        symbol.section != elf::SHN_UNDEF
            && symbol.binding() != elf::STB_LOCAL
            && self.version_number(index) != elf::VER_NDX_LOCAL
    }

    /// Whether the entry at `index` is what a reference without a version gets.
    pub(crate) fn defines_by_default(&self, index: usize) -> bool {
        self.defines(index) && self.version_number(index) & elf::VERSYM_HIDDEN == 0
    }

    /// Whether the definition at `index` is one that a reference to `version`, or to none, may get.
    pub(crate) fn satisfies(&self, index: usize, version: Option<&[u8]>) -> bool {
        match (version, self.version(index)) {
            (Some(wanted), Some(own)) => wanted == own,
            _ => self.defines_by_default(index),
        }
    }

    /// The size and alignment of the entry at `index`, if it is a variable that the library's code may use.
    pub(crate) fn variable(&self, index: usize) -> Option<(u64, u64)> {
        let symbol = &self.symbols[index];
        let is_variable = self.defines_by_default(index)
            && symbol.kind() == elf::STT_OBJECT
            && symbol.size <= limits::SECTION_SIZE;
        is_variable.then(|| (symbol.size, self.alignment_of(index)))
    }

    /// Whether the entry at `index` is a variable with initial contents, and of at least this size.
    pub(crate) fn initialises(&self, index: usize, size: u64) -> bool {
        let symbol = &self.symbols[index];
        let section = self.file.sections.get(usize::from(symbol.section));
        self.defines_by_default(index)
            && symbol.info == Symbol::info(elf::STB_GLOBAL, elf::STT_OBJECT)
            && symbol.size >= size
            && section.is_some_and(|section| section.kind != elf::SHT_NOBITS)
    }

    /// Whether the entry at `index` is a reference that something must satisfy.
    pub(crate) fn requires(&self, index: usize) -> bool {
        self.symbols[index].section == elf::SHN_UNDEF && self.symbols[index].binding() == elf::STB_GLOBAL
    }

    /// Whether a program's own symbol would take the place of the entry at `index`, which has the same name.
    pub(crate) fn shares_plain_name(&self, index: usize) -> bool {
        self.defines_by_default(index) || self.symbols[index].section == elf::SHN_UNDEF
    }

    /// Whether the entry at `index` is a reference to one version, and so to one library.
    pub(crate) fn has_required_version(&self, index: usize) -> bool {
        self.version_number(index) & elf::VERSYM_VERSION > elf::VER_NDX_GLOBAL
    }

    /// The alignment that a copy of the symbol at `index` must have. ELF does not record it.
    pub(crate) fn alignment_of(&self, index: usize) -> u64 {
        let symbol = &self.symbols[index];
        let of_section =
            self.file.sections.get(usize::from(symbol.section)).map_or(1, |section| section.alignment);
        elf::alignment_of(symbol.value | of_section.max(1) | limits::ALIGNMENT)
    }

    /// Whether the library protects the symbol at `index` from writing once it has started.
    pub(crate) fn is_read_only(&self, index: usize) -> bool {
        let (header, address) = (&self.file.header, self.symbols[index].value);
        let segments = self.file.records::<Segment>(header.segments_offset, header.segment_count.into());
        segments.unwrap_or_default().iter().any(|segment| {
            let is_protected = segment.kind == elf::PT_GNU_RELRO
                || segment.kind == elf::PT_LOAD && segment.flags & elf::PF_W == 0;
            is_protected && address.wrapping_sub(segment.address) < segment.memory_size
        })
    }
}

fn name_version<'a>(names: &mut Vec<&'a [u8]>, number: u16, name: &'a [u8]) {
    let number = usize::from(number & elf::VERSYM_VERSION);
    names.resize(names.len().max(number + 1), &[]);
    names[number] = name;
}

/// The rest of a list of records whose next one is `distance` bytes on. Zero ends the list.
fn follow(records: &[u8], distance: u32) -> Option<&[u8]> {
    if distance == 0 { Some(&[]) } else { records.get(distance as usize..) }
}

/// Notes the name of each version in `.gnu.version_d`, by its number.
fn read_definitions<'a>(mut definitions: &[u8], strings: &'a [u8], names: &mut Vec<&'a [u8]>) -> Option<()> {
    while !definitions.is_empty() {
        let (definition, _) = from_bytes::<elf::Verdef<LE>>(definitions).ok()?;
        let (name, _) =
            from_bytes::<elf::Verdaux<LE>>(definitions.get(definition.vd_aux.get(LE) as usize..)?).ok()?;
        name_version(names, definition.vd_ndx.get(LE), string_at(strings, name.vda_name.get(LE)));
        definitions = follow(definitions, definition.vd_next.get(LE))?;
    }
    Some(())
}

/// The same for `.gnu.version_r`.
fn read_needs<'a>(mut needs: &[u8], strings: &'a [u8], names: &mut Vec<&'a [u8]>) -> Option<()> {
    // Lists that share their records could otherwise take time out of proportion to the file.
    let mut records_left = needs.len() / size_of::<elf::Vernaux<LE>>();
    while !needs.is_empty() {
        let (need, _) = from_bytes::<elf::Verneed<LE>>(needs).ok()?;
        let mut versions = follow(needs, need.vn_aux.get(LE))?;
        while !versions.is_empty() {
            records_left = records_left.checked_sub(1)?;
            let (version, _) = from_bytes::<elf::Vernaux<LE>>(versions).ok()?;
            name_version(names, version.vna_other.get(LE), string_at(strings, version.vna_name.get(LE)));
            versions = follow(versions, version.vna_next.get(LE))?;
        }
        needs = follow(needs, need.vn_next.get(LE))?;
    }
    Some(())
}
