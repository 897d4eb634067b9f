//! The machine that the inputs are for: one with a psABI, or whatever the table in their notes describes.
//!
//! On a table's machine an address counts units, which need not be bytes, and code may have an address
//! space of its own. Sizes in files, and the offsets of relocations, count bytes everywhere.

use s1_source::{Diagnostic, Diagnostics};
use s1_targets::engine::{Rule, StatedAbi};
use s1_targets::{ElfClass, Endian, ObjectNote, Region, Target};

use crate::abi::{Abi, Platform, StandardAbi, System, TableAbi};
use crate::elf::{self, Encoding, RelocationFormat, in_family};
use crate::ids::ObjectId;
use crate::input::file::ElfFile;
use crate::input::object::Object;
use crate::input::shared::Library;
use crate::messages::all_or_errors;
use crate::tables::{self, Tables};

/// The page size of a machine that has no psABI to give one.
const DEFAULT_PAGE_SIZE: u64 = 0x1000;

/// An address space. On a machine that has only one, everything is in the code space.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Space {
    #[default]
    Code,
    Data,
}

enum Kind<'a> {
    Standard(&'static dyn StandardAbi),
    Table(Tables<'a>),
}

pub(crate) struct Machine<'a> {
    kind: Kind<'a>,
    pub(crate) encoding: Encoding,
    /// `e_machine`.
    pub(crate) number: u16,
    /// `e_flags`.
    pub(crate) flags: u32,
    has_two_spaces: bool,
}

fn check_addends(object: &Object, has_addends: bool) -> Result<(), Diagnostic> {
    let (is_wrong, how) =
        if has_addends { (object.notes.has_rel, "without") } else { (object.notes.has_rela, "with") };
    if is_wrong {
        return Err(object
            .name()
            .error(format_args!("has relocations {how} addends, which its machine does not use")));
    }
    Ok(())
}

impl<'a> Machine<'a> {
    /// The machine of the first object, which must be that of all the other inputs, and of the `platform` if that has
    /// a psABI. `table` is the one whose layout the link has taken.
    pub(crate) fn of(
        objects: &[Object<'a>],
        libraries: &[Library],
        platform: Platform,
        table: Option<&Target>,
        emulation: Option<&str>,
    ) -> Result<Machine<'a>, Diagnostics> {
        let is_hosted =
            |object: &Object| object.notes.table.is_none() && object.file.standard_abi().is_some();
        let has_system = objects.first().map_or(table.is_none(), is_hosted);
        let hosted_files = objects.iter().filter(|object| is_hosted(object)).map(|object| &object.file);
        let needed = libraries.iter().filter(|library| library.is_needed).map(|library| &library.file);
        let mut hosted_files = hosted_files.chain(needed);
        let name_of = |file: &ElfFile| file.standard_abi().map_or("", |abi| abi.system().name);
        if has_system {
            let system = platform.abi.system();
            if let Some(name) =
                emulation.filter(|_| platform.table.is_none()).filter(|&name| name != system.emulation)
            {
                return Err(Diagnostic::error(format!("unknown emulation `{name}`")).into());
            }
            let expected = platform.table.map_or(system.name, |table| table.name);
            if let Some(file) = hosted_files.clone().next().filter(|file| name_of(file) != expected) {
                let (found, emulation) =
                    (name_of(file), file.standard_abi().map_or("", |abi| abi.system().emulation));
                let error = file.name.error(format_args!("is for {found}, but the output is for {expected}"));
                return Err(error.help(format!("`-m {emulation}` links for {found}")).into());
            }
            let first = objects.first().map(Object::name);
            let mismatch = |file: &ElfFile, found: &str| {
                let first = first.map_or("the output".to_owned(), |first| format!("`{first}`"));
                Diagnostics::from(
                    file.name.error(format_args!("is for {found}, but {first} is for {expected}")),
                )
            };
            all_or_errors(objects.iter().map(|object| match is_hosted(object) {
                true if name_of(&object.file) == expected => Ok(check_addends(object, system.has_addends)?),
                true => Err(mismatch(&object.file, name_of(&object.file))),
                false => Err(mismatch(&object.file, tables::table_of(object, None)?.0.name())),
            }))?;
            return match hosted_files.find(|file| name_of(file) != expected) {
                Some(library) => Err(mismatch(library, name_of(library))),
                None => Ok(Machine::standard(platform.abi)),
            };
        }
        if let Some(file) = hosted_files.next() {
            let first =
                objects.first().ok_or_else(|| file.name.error("is a shared library for another machine"))?;
            let (found, expected) = (name_of(file), tables::table_of(first, table)?.0);
            let message = format_args!("is for {found}, but `{}` is for {}", first.name(), expected.name());
            return Err(file.name.error(message).into());
        }
        all_or_errors(objects.iter().map(|object| check_addends(object, true)))?;
        let tables = Tables::of(objects, table, emulation)?;
        let (target, identity) = (&tables.target, tables.target.elf());
        Ok(Machine {
            encoding: Encoding {
                is_64: identity.class == ElfClass::Elf64,
                is_big: target.endian() == Endian::Big,
            },
            number: identity.machine,
            flags: tables.flags,
            has_two_spaces: target.code_space() != target.data_space(),
            kind: Kind::Table(tables),
        })
    }

    fn standard(abi: &'static dyn StandardAbi) -> Machine<'a> {
        let System { encoding, machine, .. } = *abi.system();
        Machine { kind: Kind::Standard(abi), encoding, number: machine, flags: 0, has_two_spaces: false }
    }

    pub(crate) fn name(&self) -> &str {
        match &self.kind {
            Kind::Standard(abi) => abi.system().name,
            Kind::Table(tables) => tables.target.name(),
        }
    }

    /// What the relocations of an object mean.
    pub(crate) fn abi(&self, object: ObjectId) -> &dyn Abi {
        match &self.kind {
            Kind::Standard(abi) => *abi,
            Kind::Table(tables) => &tables.abis[object],
        }
    }

    pub(crate) fn standard_abi(&self) -> Option<&'static dyn StandardAbi> {
        if let Kind::Standard(abi) = self.kind { Some(abi) } else { None }
    }

    pub(crate) fn tables(&self) -> Option<&Tables<'a>> {
        if let Kind::Table(tables) = &self.kind { Some(tables) } else { None }
    }

    /// What the output's table says of its standard ABI.
    pub(crate) fn stated_abi(&self) -> Option<&StatedAbi> {
        self.target()?.table().stated_abi.as_ref()
    }

    pub(crate) fn relaxation_rules(&self, object: ObjectId) -> &[Rule] {
        self.tables().and_then(|tables| tables.abis[object].stated()).map_or(&[], |abi| &abi.relaxation.rules)
    }

    /// Whether GNU ld links for it too, so that programs count on what that does. Other tables get what suits a ROM.
    pub(crate) fn is_like_gnu(&self) -> bool {
        self.target().is_none_or(tables::has_layout)
    }

    /// GNU ld's name for its files.
    pub(crate) fn format_name(&self) -> Option<&str> {
        self.system().map(|system| system.format_name).or_else(|| self.stated_abi()?.format_name.as_deref())
    }

    /// The facts about the operating system that loads the output, if one does.
    pub(crate) fn system(&self) -> Option<&'static System> {
        self.standard_abi().map(|abi| abi.system())
    }

    /// The same, for code that runs only once a relocation or an option has asked for a loader's tables.
    pub(crate) fn loader(&self) -> &'static System {
        self.system().expect("only a psABI asks for a GOT, a PLT or dynamic relocations")
    }

    /// Whether an operating system loads the output, which so has notes, RELRO, a stack segment and the like.
    pub(crate) fn is_hosted(&self) -> bool {
        self.system().is_some()
    }

    /// Whether relocation types mean the same in every object, so that the output can have some of its own.
    pub(crate) fn has_standard_relocations(&self) -> bool {
        self.tables().is_none_or(|tables| {
            let has_recipes = |abi: &TableAbi| abi.note.as_ref().is_some_and(ObjectNote::has_recipes);
            self.stated_abi().is_some() && !tables.abis.iter().any(has_recipes)
        })
    }

    /// Whether the symbol and addend of a relocation together name the place that is meant. In a psABI the addend
    /// may also allow for the rest of the instruction.
    pub(crate) fn addend_is_offset(&self) -> bool {
        self.tables().is_some()
    }

    /// Whether equal strings and constants are merged. For a ROM, sections are laid end to end as they are.
    pub(crate) fn merges_sections(&self) -> bool {
        self.is_like_gnu()
    }

    /// Whether `.org` makes sections whose names fix their addresses, and others keep clear of those.
    pub(crate) fn has_org_sections(&self) -> bool {
        self.tables().is_some()
    }

    /// The address that a section's name fixes: `.org.8000` is at 0x8000.
    pub(crate) fn org_address(&self, name: &[u8]) -> Option<u64> {
        if !self.has_org_sections() {
            return None;
        }
        u64::from_str_radix(str::from_utf8(name.strip_prefix(b".org.")?).ok()?, 16).ok()
    }

    /// The flag of sections that may be more than 2 GiB from the code, or zero.
    pub(crate) fn large_section_flag(&self) -> u32 {
        self.system().map_or(0, |system| system.large_section_flag)
    }

    /// The size of the smallest page, to which protection is rounded.
    pub(crate) fn page_size(&self) -> u64 {
        self.system().map_or(DEFAULT_PAGE_SIZE, |system| system.page_size)
    }

    pub(crate) fn relocation_format(&self) -> RelocationFormat {
        self.system().map_or(
            RelocationFormat { encoding: self.encoding, has_addends: true },
            System::relocation_format,
        )
    }

    pub(crate) fn target(&self) -> Option<&Target> {
        self.tables().map(|tables| &tables.target)
    }

    fn space(&self, space: Space) -> Option<&s1_targets::Space> {
        let target = self.target()?;
        Some(if space == Space::Code { target.code_space() } else { target.data_space() })
    }

    /// The contents of the output's `.note.s1`, if it has a table to carry.
    pub(crate) fn table_note(&self) -> Option<&'a [u8]> {
        self.tables()?.note
    }

    /// The space of a section with these flags.
    pub(crate) fn space_of(&self, flags: u32) -> Space {
        if self.has_two_spaces && flags & elf::SHF_EXECINSTR == 0 { Space::Data } else { Space::Code }
    }

    /// The number of addresses in a space, if there is a limit.
    pub(crate) fn space_size(&self, space: Space) -> Option<u64> {
        let of_class = (!self.encoding.is_64).then_some(1 << 32);
        let of_table = self.space(space).filter(|_| !self.is_like_gnu()).map(s1_targets::Space::size);
        of_table.into_iter().chain(of_class).min()
    }

    pub(crate) fn unit_bits(&self, space: Space) -> u32 {
        self.space(space).map_or(8, s1_targets::Space::unit_bits)
    }

    pub(crate) fn unit_bytes_in(&self, space: Space) -> u64 {
        self.unit_bits(space).div_ceil(8).into()
    }

    /// The bytes in a unit of a section with these flags.
    pub(crate) fn unit_bytes(&self, flags: u32) -> u64 {
        if flags & elf::SHF_ALLOC == 0 { 1 } else { self.unit_bytes_in(self.space_of(flags)) }
    }

    pub(crate) fn encode_unit(&self, space: Space, value: u64) -> Vec<u8> {
        self.encoding.encode_numbers(self.unit_bytes_in(space) as usize, [value])
    }

    /// Such as "3 bytes" or "1 unit".
    pub(crate) fn count_units(&self, space: Space, count: u64) -> String {
        let unit = if self.unit_bits(space) == 8 { "byte" } else { "unit" };
        format!("{count} {unit}{}", if count == 1 { "" } else { "s" })
    }

    /// Whether an operating system could load its programs, by mapping pages of the file.
    pub(crate) fn is_paged(&self) -> bool {
        !self.has_two_spaces
            && self.unit_bits(Space::Code) == 8
            && self.space(Space::Code).is_none_or(|space| space.size() >= 1 << 31)
    }

    /// The regions of the table's memory map that are in the code or the data space.
    pub(crate) fn memory_map(&self) -> impl Iterator<Item = (Space, &Region)> {
        let regions = self.target().into_iter().flat_map(Target::regions);
        regions.filter_map(|region| {
            let space = [Space::Code, Space::Data]
                .into_iter()
                .find(|&space| self.space(space) == Some(&region.space))?;
            Some((space, region))
        })
    }

    /// The regions of the memory map that are in one space, with their positions in the whole map.
    fn regions_in(&self, space: Space) -> impl Iterator<Item = (usize, &Region)> {
        let regions = self.memory_map().enumerate();
        regions.filter(move |(_, (other, _))| *other == space).map(|(index, (_, region))| (index, region))
    }

    /// The region of the memory map that lists the section `name`, and how early in its list.
    pub(crate) fn listed_place(&self, space: Space, name: &[u8]) -> Option<(usize, usize)> {
        self.regions_in(space).find_map(|(index, region)| {
            Some((index, region.sections.iter().position(|listed| in_family(name, listed).is_some())?))
        })
    }

    /// The region of the memory map for the sections of a space that no region lists.
    pub(crate) fn last_region(&self, space: Space) -> Option<usize> {
        self.regions_in(space).map(|(index, _)| index).last()
    }
}
