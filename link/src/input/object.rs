//! Relocatable objects. Reading one checks every index that later passes use without checking.

use std::borrow::Cow;

use rustc_hash::FxHashMap;
use s1_source::Diagnostic;
use s1_targets::engine::FORMULAS_SECTION;

use super::file::ElfFile;
use crate::abi::TableAbi;
use crate::elf::{self, Relocation, SectionHeader, Symbol, Word, string_at};
use crate::files::store::FileName;
use crate::ids::{Id, IdVec, ObjectId, RuleId, SectionId, SectionIndex, SymbolId, SymbolRef};
use crate::interner::Key;
use crate::limits;
use crate::messages::text;

/// The name offsets that mark the sections made for common symbols.
const COMMON_NAME: u32 = u32::MAX;
const LARGE_COMMON_NAME: u32 = u32::MAX - 1;

/// A section whose text warns against its object, or, with a dot and a symbol's name after it, against that symbol.
pub(crate) const WARNING_SECTION: &[u8] = b".gnu.warning";

/// What becomes of an input section.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// It tells the linker something, and is not copied.
    Metadata,
    Discarded,
    /// It is copied whole.
    Plain,
    /// It is code, in which relaxation may replace some bytes.
    Relaxed,
    /// Its strings or constants go to a pool.
    Merged,
    /// It is `.eh_frame`, whose records are kept or dropped one by one.
    EhFrame,
}

#[derive(Clone, Copy)]
pub(crate) struct Section {
    pub(crate) role: Role,
    pub(crate) is_allocated: bool,
    /// Whether its contents are in `Object::replaced` rather than in the file.
    is_replaced: bool,
    /// The section that holds its relocations, or the null section.
    relocations: SectionIndex,
    pub(crate) rule: Option<RuleId>,
    /// Whether a script lays out the output and has no rule for it.
    pub(crate) is_orphan: bool,
    /// Whether it gets an output section to itself.
    pub(crate) is_alone: bool,
    /// Whether a script's `KEEP` matches it, even in a rule that does not take it.
    pub(crate) is_retained: bool,
}

impl Section {
    fn new(role: Role, is_allocated: bool) -> Section {
        Section {
            role,
            is_allocated,
            is_replaced: false,
            relocations: SectionIndex::new(0),
            rule: None,
            is_orphan: false,
            is_alone: false,
            is_retained: false,
        }
    }

    pub(crate) fn is_kept(&self) -> bool {
        !matches!(self.role, Role::Metadata | Role::Discarded)
    }
}

/// Where one entry of a symbol table says that its symbol is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SymbolSection {
    Undefined,
    Absolute,
    Common,
    Section(SectionIndex),
}

/// The start of the name of a section that is a COMDAT group by itself, as was usual before ELF had groups.
const LINKONCE_PREFIX: &[u8] = b".gnu.linkonce.";

/// A COMDAT group: sections of which the link keeps only the first copy.
#[derive(Clone, Copy)]
pub(crate) struct Group {
    pub(crate) section: SectionIndex,
    /// The position of the group's name in `Object::globals`.
    pub(crate) signature: u32,
}

/// Sections that the linker reads for what they say about the whole object.
#[derive(Default)]
pub(crate) struct Notes<'a> {
    /// `.note.s1`, which has the CPU's table.
    pub(crate) table: Option<&'a [u8]>,
    /// `.s1.formulas`.
    pub(crate) formulas: Option<&'a [u8]>,
    pub(crate) properties: &'a [u8],
    /// What `.note.GNU-stack` says, if it is there.
    pub(crate) executable_stack: Option<bool>,
    pub(crate) has_warnings: bool,
    /// Whether it has relocations without addends, and with them.
    pub(crate) has_rel: bool,
    pub(crate) has_rela: bool,
    /// Whether it has code for link-time optimisation, and whether that is all the code it has.
    pub(crate) has_ir: bool,
    pub(crate) is_slim: bool,
}

pub(crate) struct Object<'a> {
    pub(crate) file: ElfFile<'a>,
    pub(crate) sections: IdVec<SectionIndex, Section>,
    pub(crate) symbols: Cow<'a, [Symbol]>,
    pub(crate) first_global: usize,
    /// The symbols from `first_global` on, then the names of groups that are not among those.
    pub(crate) globals: Vec<SymbolId>,
    /// The positions in `symbols` of the globals whose names carry a version.
    pub(crate) versioned: Vec<u32>,
    pub(crate) groups: Vec<Group>,
    /// For debug sections of discarded groups, the copy that was kept.
    pub(crate) kept_copies: FxHashMap<SectionIndex, SectionId>,
    pub(crate) notes: Notes<'a>,
    symbol_names: &'a [u8],
    extended_indexes: Cow<'a, [Word]>,
    replaced: FxHashMap<SectionIndex, Vec<u8>>,
}

/// An object, and the names for its `globals`.
pub(crate) type Parsed<'a> = (Object<'a>, Vec<Key<'a>>);

impl<'a> Object<'a> {
    pub(crate) fn parse(name: FileName<'a>, bytes: &'a [u8]) -> Result<Parsed<'a>, Diagnostic> {
        let file = ElfFile::parse(name, bytes)?;
        if file.header.kind != elf::ET_REL {
            return Err(name.error("is not a relocatable object").note("it is the output of a link"));
        }
        let mut object = Object {
            sections: vec![Section::new(Role::Metadata, false); file.sections.len()].into(),
            file,
            symbols: Cow::Borrowed(&[]),
            first_global: 0,
            globals: Vec::new(),
            versioned: Vec::new(),
            groups: Vec::new(),
            kept_copies: FxHashMap::default(),
            notes: Notes::default(),
            symbol_names: &[],
            extended_indexes: Cow::Borrowed(&[]),
            replaced: FxHashMap::default(),
        };
        for index in object.sections.ids().skip(1) {
            object.read_section(index)?;
        }
        let mut keys = object.read_symbols()?;
        object.read_groups(&mut keys)?;
        Ok((object, keys))
    }

    fn read_section(&mut self, index: SectionIndex) -> Result<(), Diagnostic> {
        let header = *self.header(index);
        let (name, encoding, bytes) = (self.name(), self.file.encoding, self.file.bytes_of(&header));
        match header.kind {
            elf::SHT_NULL => {}
            elf::SHT_STRTAB if !header.has(elf::SHF_ALLOC) && self.section_name(index) != b".stabstr" => {}
            elf::SHT_GROUP => self.groups.push(Group { section: index, signature: header.info }),
            elf::SHT_SYMTAB_SHNDX => self.extended_indexes = encoding.read(bytes),
            elf::SHT_REL | elf::SHT_RELA => self.read_relocations(index, &header)?,
            elf::SHT_SYMTAB => {
                self.symbols = encoding.read(bytes);
                self.symbol_names = self.file.linked_bytes(header.link)?;
                self.first_global = header.info as usize;
            }

            _ => {
                let alignment = header.alignment.max(1);
                if !alignment.is_power_of_two() || alignment > limits::ALIGNMENT {
                    return Err(self.refuse_alignment(self.section_name(index), alignment));
                }
                if header.size > limits::SECTION_SIZE {
                    return Err(name.error("has a section that passes the limit of 64 TiB"));
                }
                self.sections[index].role = self.role_of(index, bytes);
                self.sections[index].is_allocated = header.has(elf::SHF_ALLOC);
                let names = self.file.section_names.get(header.name as usize..).unwrap_or_default();
                if !header.has(elf::SHF_GROUP) && names.starts_with(LINKONCE_PREFIX) {
                    self.groups.push(Group { section: index, signature: 0 });
                }
            }
        }
        Ok(())
    }

    /// Ties a table of relocations to its section, in the form that records have in memory.
    fn read_relocations(&mut self, index: SectionIndex, header: &SectionHeader) -> Result<(), Diagnostic> {
        let (encoding, bytes) = (self.file.encoding, self.file.bytes_of(header));
        let target = self.file.section_index(header.info)?;
        if std::mem::replace(&mut self.sections[target].relocations, index).index() != 0 {
            return Err(self.name().damaged("one of its sections has two tables of relocations"));
        }
        if header.kind == elf::SHT_REL {
            self.notes.has_rel = true;
            let widen = |&elf::Rel { offset, kind, symbol }| Relocation { offset, kind, symbol, addend: 0 };
            let converted: Vec<Relocation> = encoding.read(bytes).iter().map(widen).collect();
            self.replace_contents(index, object::pod::bytes_of_slice(&converted).to_vec());
        } else {
            self.notes.has_rela = true;
            if let Cow::Owned(converted) = encoding.read::<Relocation>(bytes) {
                self.replace_relocations(target, &converted);
            }
        }
        Ok(())
    }

    fn refuse_alignment(&self, name: &[u8], alignment: u64) -> Diagnostic {
        self.name()
            .error(format_args!("aligns `{}` to {alignment}", text(name)))
            .note("an alignment must be a power of two, up to the limit of 2^30")
    }

    fn role_of(&mut self, index: SectionIndex, bytes: &'a [u8]) -> Role {
        let header = *self.header(index);
        if header.has(elf::SHF_ALLOC) && header.has(elf::SHF_EXECINSTR | elf::SHF_GROUP) {
            return Role::Plain;
        }
        match self.section_name(index) {
            b".eh_frame" if header.has(elf::SHF_ALLOC) && self.file.platform().is_some() => {
                return Role::EhFrame;
            }
            b".note.GNU-stack" => self.notes.executable_stack = Some(header.has(elf::SHF_EXECINSTR)),
            b".note.gnu.property" => self.notes.properties = bytes,
            b".note.s1" => self.notes.table = Some(bytes),
            name if name == FORMULAS_SECTION.as_bytes() => self.notes.formulas = Some(bytes),
            b".note.gnu.build-id" | b".gnu_debuglink" | b".llvm_addrsig" | b".llvm.call-graph-profile" => {}
            // Two of these end to end are not one, and `.eh_frame` says the same.
            b".sframe" => {}
            name => {
                self.notes.has_warnings |= name.starts_with(WARNING_SECTION);
                self.notes.has_ir |= name.starts_with(b".gnu.lto_");
                return Role::Plain;
            }
        }
        Role::Metadata
    }

    fn read_symbols(&mut self) -> Result<Vec<Key<'a>>, Diagnostic> {
        let name = self.name();
        if self.first_global > self.symbols.len() {
            return Err(name.damaged("it has more local symbols than symbols"));
        }
        let mut keys = Vec::with_capacity(self.symbols.len() - self.first_global);
        for (index, symbol) in self.symbols.iter().enumerate() {
            let is_local = index < self.first_global;
            if is_local != (symbol.binding() == elf::STB_LOCAL) {
                return Err(name.damaged("its local and global symbols are mixed"));
            }
            match self.symbol_section(index) {
                SymbolSection::Section(section) => drop(self.file.section_index(section.index() as u32)?),
                SymbolSection::Common => {
                    self.notes.is_slim |= self.symbol_name(index) == b"__gnu_lto_slim";
                    self.check_common(index)?;
                }
                SymbolSection::Undefined | SymbolSection::Absolute => {}
            }
            if is_local {
                continue;
            }
            let rest = self.symbol_names.get(symbol.name as usize..).unwrap_or_default();
            let end = memchr::memchr2(0, b'@', rest).ok_or_else(|| name.damaged("a symbol has no name"))?;
            if rest[end] == b'@' {
                self.versioned.push(index as u32);
            }
            // `name@@VERSION` is the definition of plain `name`; `name@VERSION` is a symbol apart.
            let is_plain = rest[end] == 0 || rest[end..].starts_with(b"@@");
            keys.push(Key::new(if is_plain { &rest[..end] } else { string_at(rest, 0) }));
        }
        Ok(keys)
    }

    fn check_common(&self, index: usize) -> Result<(), Diagnostic> {
        let (symbol, name) = (self.symbols[index], self.symbol_name(index));
        let alignment = symbol.value.max(1);
        if index < self.first_global || symbol.size > limits::SECTION_SIZE {
            Err(self.name().damaged(format_args!("the common symbol `{}` is local or too large", text(name))))
        } else if !alignment.is_power_of_two() || alignment > limits::ALIGNMENT {
            Err(self.refuse_alignment(name, alignment))
        } else {
            Ok(())
        }
    }

    /// Keeps the groups that are COMDAT, and finds each one's name among the keys or adds it to them.
    fn read_groups(&mut self, keys: &mut Vec<Key<'a>>) -> Result<(), Diagnostic> {
        for Group { section, signature } in std::mem::take(&mut self.groups) {
            if self.header(section).kind != elf::SHT_GROUP {
                self.groups.push(Group { section, signature: keys.len() as u32 });
                keys.push(Key::new(self.section_name(section)));
                continue;
            }
            let (words, symbol) = (self.group_words(section), signature as usize);
            if words.is_empty() || symbol >= self.symbols.len() {
                return Err(self.name().damaged("a section group is empty or has no name"));
            }
            let (flags, members) = (words[0], &words[1..]);
            for member in members {
                self.file.section_index(member.value)?;
            }
            if flags.value & elf::GRP_COMDAT != 0 {
                let position = symbol.checked_sub(self.first_global).unwrap_or_else(|| {
                    keys.push(Key::new(self.symbol_or_section_name(symbol)));
                    keys.len() - 1
                });
                self.groups.push(Group { section, signature: position as u32 });
            }
        }
        Ok(())
    }

    pub(crate) fn name(&self) -> FileName<'a> {
        self.file.name
    }

    pub(crate) fn header(&self, index: SectionIndex) -> &SectionHeader {
        &self.file.sections[index.index()]
    }

    pub(crate) fn header_mut(&mut self, index: SectionIndex) -> &mut SectionHeader {
        &mut self.file.sections.to_mut()[index.index()]
    }

    pub(crate) fn section_name(&self, index: SectionIndex) -> &'a [u8] {
        match self.header(index).name {
            COMMON_NAME => b"COMMON",
            LARGE_COMMON_NAME => b"LARGE_COMMON",
            offset => string_at(self.file.section_names, offset),
        }
    }

    pub(crate) fn find_section(&self, name: &[u8]) -> Option<SectionIndex> {
        self.sections.ids().find(|&index| self.section_name(index) == name)
    }

    /// The sections that go to the output.
    pub(crate) fn kept_sections(&self) -> impl Iterator<Item = (SectionIndex, &Section)> {
        self.sections.entries().filter(|(_, section)| section.is_kept())
    }

    #[inline]
    pub(crate) fn contents(&self, index: SectionIndex) -> &[u8] {
        if self.sections[index].is_replaced {
            self.replaced_contents(index)
        } else {
            self.file.bytes_of(self.header(index))
        }
    }

    #[cold]
    fn replaced_contents(&self, index: SectionIndex) -> &[u8] {
        &self.replaced[&index]
    }

    /// The size in bytes that a section has in memory.
    pub(crate) fn size(&self, index: SectionIndex) -> u64 {
        if self.sections[index].is_replaced {
            self.replaced[&index].len() as u64
        } else {
            self.header(index).size
        }
    }

    pub(crate) fn replace_contents(&mut self, index: SectionIndex, contents: Vec<u8>) {
        self.sections[index].is_replaced = true;
        self.replaced.insert(index, contents);
    }

    pub(crate) fn relocations(&self, index: SectionIndex) -> &[Relocation] {
        match self.sections[index].relocations {
            table if table.index() == 0 => &[],
            table => elf::in_place(self.contents(table)),
        }
    }

    pub(crate) fn replace_relocations(&mut self, index: SectionIndex, relocations: &[Relocation]) {
        if !relocations.is_empty() {
            let bytes = object::pod::bytes_of_slice(relocations).to_vec();
            self.replace_contents(self.sections[index].relocations, bytes);
        }
    }

    /// The groups, COMDAT or not, that no other copy has replaced.
    pub(crate) fn kept_groups(&self) -> impl Iterator<Item = SectionIndex> {
        self.sections.ids().filter(|&index| {
            self.header(index).kind == elf::SHT_GROUP && self.sections[index].role != Role::Discarded
        })
    }

    /// The flags of a group, then its members.
    pub(crate) fn group_words(&self, group: SectionIndex) -> Cow<'a, [Word]> {
        self.file.encoding.read(self.file.bytes_of(self.header(group)))
    }

    /// The members of a group. A `.gnu.linkonce` section has none but itself.
    pub(crate) fn group_members(&self, group: SectionIndex) -> impl Iterator<Item = SectionIndex> + use<'a> {
        let words =
            if self.header(group).kind == elf::SHT_GROUP { self.group_words(group) } else { Cow::default() };
        (1..words.len()).map(move |position| SectionIndex::new(words[position].value as usize))
    }

    /// Adds a zero-filled section to hold the common symbol at `index`.
    pub(crate) fn add_common_section(&mut self, index: usize, size: u64, alignment: u64) -> SectionIndex {
        let symbol = self.symbols[index];
        let (name, extra_flags) = match (symbol.section, symbol.kind()) {
            (elf::SHN_X86_64_LCOMMON, _) => (LARGE_COMMON_NAME, elf::SHF_X86_64_LARGE),
            (_, elf::STT_TLS) => (COMMON_NAME, elf::SHF_TLS),
            _ => (COMMON_NAME, 0),
        };
        let flags = u64::from(elf::SHF_ALLOC | elf::SHF_WRITE | extra_flags);
        let header =
            SectionHeader { name, kind: elf::SHT_NOBITS, flags, size, alignment, ..Default::default() };
        self.file.sections.to_mut().push(header);
        self.sections.push(Section::new(Role::Plain, true))
    }

    pub(crate) fn symbol_section(&self, index: usize) -> SymbolSection {
        let number = match self.symbols[index].section {
            elf::SHN_UNDEF => return SymbolSection::Undefined,
            elf::SHN_ABS => return SymbolSection::Absolute,
            elf::SHN_COMMON | elf::SHN_X86_64_LCOMMON => return SymbolSection::Common,
            elf::SHN_XINDEX => self.extended_indexes.get(index).map_or(u32::MAX, |word| word.value),
            number => number.into(),
        };
        SymbolSection::Section(SectionIndex::new(number as usize))
    }

    /// The section and offset of the symbol at `index`, if it is in a section.
    pub(crate) fn label(&self, index: usize) -> Option<(SectionIndex, u64)> {
        let value = self.symbols.get(index)?.value;
        if let SymbolSection::Section(section) = self.symbol_section(index) {
            Some((section, value))
        } else {
            None
        }
    }

    /// The section and the position of the relocation that is at the label which `second` names.
    pub(crate) fn partner(&self, abi: &TableAbi, second: &Relocation) -> Option<(SectionIndex, usize)> {
        let (section, offset) = self.label(second.symbol as usize)?;
        let relocations = self.relocations(section);
        let is_it = |relocation: &Relocation| {
            ({ relocation.offset }) == offset
                && abi.standard(relocation.kind).is_some_and(|it| it.can_be_partner())
        };
        // They are nearly always in order.
        let likely = relocations.partition_point(|relocation| ({ relocation.offset }) < offset);
        let position = (likely..relocations.len()).chain(0..likely).find(|&at| is_it(&relocations[at]))?;
        Some((section, position))
    }

    /// The global symbol that the entry at `index` stands for, unless it is local.
    pub(crate) fn global(&self, index: usize) -> Option<SymbolId> {
        index.checked_sub(self.first_global).map(|position| self.globals[position])
    }

    /// The symbol of the link that the entry at `index` stands for. `id` is this object's.
    pub(crate) fn symbol_ref(&self, id: ObjectId, index: usize) -> SymbolRef {
        self.global(index).map_or(SymbolRef::Local(id, index as u32), SymbolRef::Global)
    }

    /// Each global entry of the symbol table, by position.
    pub(crate) fn global_entries(&self) -> impl Iterator<Item = (usize, SymbolId)> {
        (self.first_global..self.symbols.len()).zip(self.globals.iter().copied())
    }

    pub(crate) fn symbol_name(&self, index: usize) -> &'a [u8] {
        string_at(self.symbol_names, self.symbols[index].name)
    }

    /// The name of a symbol, or of the section that it stands for.
    pub(crate) fn symbol_or_section_name(&self, index: usize) -> &'a [u8] {
        match self.symbol_section(index) {
            SymbolSection::Section(section) if self.symbols[index].kind() == elf::STT_SECTION => {
                self.section_name(section)
            }
            _ => self.symbol_name(index),
        }
    }

    /// The position in the symbol table of what `relocation` refers to.
    pub(crate) fn target_of(&self, relocation: &Relocation) -> Result<usize, Diagnostic> {
        let index = relocation.symbol as usize;
        if index >= self.symbols.len() {
            return Err(self.name().damaged("a relocation refers to a symbol that it lacks"));
        }
        Ok(index)
    }
}
