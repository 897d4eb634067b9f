//! The sections that the linker makes itself. To the layout they are input sections like any other.

use crate::elf;
use crate::ids::ObjectId;
use crate::machine::Machine;

/// What an input section of this sort would say in its header.
pub(crate) struct Spec<'m> {
    pub(crate) name: &'m str,
    pub(crate) kind: u32,
    pub(crate) flags: u32,
    pub(crate) alignment: u64,
    pub(crate) entry_size: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Synthetic {
    Interp,
    GnuProperty,
    BuildId,
    Package,
    SysvHash,
    GnuHash,
    Dynsym,
    Dynstr,
    Versym,
    Verdef,
    Verneed,
    RelaDyn,
    RelaPlt,
    RelrDyn,
    Plt,
    /// The second half of each PLT entry, where indirect branches are tracked.
    PltSec,
    EhFrameHdr,
    PltEhFrame,
    EhFrameTerminator,
    /// The copies of libraries' variables that are read-only once relocated.
    DynRelro,
    Dynamic,
    Got,
    GotPlt,
    /// The copies of libraries' other variables.
    Dynbss,
    Comment,
    Attributes,
    TargetNote,
    Symtab,
    Strtab,
}

impl Synthetic {
    pub(crate) const COUNT: usize = Synthetic::Strtab as usize + 1;

    #[rustfmt::skip]
    pub(crate) fn spec<'m>(self, machine: &'m Machine) -> Spec<'m> {
        use Synthetic::*;
        const READ: u32 = elf::SHF_ALLOC;
        const WRITE: u32 = elf::SHF_ALLOC | elf::SHF_WRITE;
        const EXECUTE: u32 = elf::SHF_ALLOC | elf::SHF_EXECINSTR;
        const STRINGS: u32 = elf::SHF_MERGE | elf::SHF_STRINGS;

        let word = machine.encoding.word_size();
        let symbol = machine.encoding.size_of::<elf::Symbol>();
        let format = machine.relocation_format();
        let (rela, relocation) = (format.section_type(), format.entry_size());
        let attributes = machine.stated_abi().and_then(|abi| abi.attributes.as_ref());
        let (attributes, vendor_type) = attributes.map_or(("", 0), |it| (it.section.as_str(), it.section_type));
        let [rela_dyn, rela_plt] =
            if format.has_addends { [".rela.dyn", ".rela.plt"] } else { [".rel.dyn", ".rel.plt"] };
        let (name, kind, flags, alignment, entry_size) = match self {
            Interp            => (".interp",            elf::SHT_PROGBITS,    READ,    1,    0),
            GnuProperty       => (".note.gnu.property", elf::SHT_NOTE,        READ,    word, 0),
            BuildId           => (".note.gnu.build-id", elf::SHT_NOTE,        READ,    4,    0),
            Package           => (".note.package",      elf::SHT_NOTE,        READ,    4,    0),
            SysvHash          => (".hash",              elf::SHT_HASH,        READ,    word, 4),
            GnuHash           => (".gnu.hash",          elf::SHT_GNU_HASH,    READ,    word, 0),
            Dynsym            => (".dynsym",            elf::SHT_DYNSYM,      READ,    word, symbol),
            Dynstr            => (".dynstr",            elf::SHT_STRTAB,      READ,    1,    0),
            Versym            => (".gnu.version",       elf::SHT_GNU_VERSYM,  READ,    2,    2),
            Verdef            => (".gnu.version_d",     elf::SHT_GNU_VERDEF,  READ,    word, 0),
            Verneed           => (".gnu.version_r",     elf::SHT_GNU_VERNEED, READ,    word, 0),
            RelaDyn           => (rela_dyn,             rela,                 READ,    word, relocation),
            RelaPlt           => (rela_plt,             rela,                 READ,    word, relocation),
            RelrDyn           => (".relr.dyn",          elf::SHT_RELR,        READ,    word, word),
            Plt               => (".plt",               elf::SHT_PROGBITS,    EXECUTE, 16,   16),
            PltSec            => (".plt.sec",           elf::SHT_PROGBITS,    EXECUTE, 16,   16),
            PltEhFrame        => (".eh_frame",          elf::SHT_PROGBITS,    READ,    1,    0),
            EhFrameHdr        => (".eh_frame_hdr",      elf::SHT_PROGBITS,    READ,    4,    0),
            EhFrameTerminator => (".eh_frame",          elf::SHT_PROGBITS,    READ,    4,    0),
            DynRelro          => (".data.rel.ro",       elf::SHT_PROGBITS,    WRITE,   1,    0),
            Dynamic           => (".dynamic",           elf::SHT_DYNAMIC,     WRITE,   word, 2 * word),
            Got               => (".got",               elf::SHT_PROGBITS,    WRITE,   word, word),
            GotPlt            => (".got.plt",           elf::SHT_PROGBITS,    WRITE,   word, word),
            Dynbss            => (".dynbss",            elf::SHT_NOBITS,      WRITE,   1,    0),
            Comment           => (".comment",           elf::SHT_PROGBITS,    STRINGS, 1,    1),
            Attributes        => (attributes,           vendor_type,          0,       1,    0),
            TargetNote        => (".note.s1",           elf::SHT_NOTE,        0,       4,    0),
            Symtab            => (".symtab",            elf::SHT_SYMTAB,      0,       word, symbol),
            Strtab            => (".strtab",            elf::SHT_STRTAB,      0,       1,    0),
        };
        Spec { name, kind, flags, alignment: alignment as u64, entry_size: entry_size as u64 }
    }

    /// Whether scripts can place it. They cannot place what describes the file itself.
    pub(crate) fn obeys_scripts(self) -> bool {
        !matches!(self, Synthetic::Attributes | Synthetic::TargetNote | Synthetic::Symtab | Synthetic::Strtab)
    }

    /// Whether a script may discard it: the output's own code does not count on it. Code that relocates
    /// itself needs nothing that only describes the output to a loader.
    pub(crate) fn is_optional(self) -> bool {
        use Synthetic::*;
        !matches!(self, RelaDyn | RelaPlt | RelrDyn | Plt | PltSec | Got | GotPlt | Dynbss | DynRelro)
    }

    /// The section that its header's `sh_link` names.
    pub(crate) fn link(self) -> Option<Synthetic> {
        use Synthetic::*;
        match self {
            SysvHash | GnuHash | Versym | RelaDyn | RelaPlt => Some(Dynsym),
            Dynsym | Verdef | Verneed | Dynamic => Some(Dynstr),
            Symtab => Some(Strtab),
            _ => None,
        }
    }
}

/// The contents of a part of a synthetic section. All but plain bytes hold addresses, and so are computed
/// as they are written.
#[derive(Clone, Copy)]
pub(crate) enum Part<'p> {
    Bytes(&'p [u8]),
    Zeros,
    Plt,
    PltSec,
    PltEhFrame,
    Got,
    GotPlt,
    RelaPlt,
    /// The dynamic relocations of the GOT that only add the load address.
    RelativeGot,
    /// The other dynamic relocations of the GOT, and the copy relocations.
    SymbolicGot,
    /// The dynamic relocations of one object's pointers, of the same two sorts.
    RelativePointers(ObjectId),
    SymbolicPointers(ObjectId),
    /// One object's share of `.relr.dyn`.
    PackedPointers(ObjectId),
    Dynsym,
    Dynamic,
    EhFrameHdr,
    SectionSymbols,
    /// One group's share of the symbol table, and of its names.
    LocalSymbols(u32),
    GlobalSymbols(u32),
    Strtab(u32),
}

#[derive(Clone)]
pub(crate) struct SyntheticPart<'p> {
    pub(crate) section: Synthetic,
    pub(crate) part: Part<'p>,
    pub(crate) size: u64,
    pub(crate) alignment: u64,
}

/// The parts of all the synthetic sections. Those of one section lie end to end, and an empty one is left out.
#[derive(Clone)]
pub(crate) struct SyntheticParts<'p> {
    machine: &'p Machine<'p>,
    pub(crate) list: Vec<SyntheticPart<'p>>,
}

impl<'p> SyntheticParts<'p> {
    pub(crate) fn new(machine: &'p Machine<'p>) -> SyntheticParts<'p> {
        SyntheticParts { machine, list: Vec::new() }
    }

    pub(crate) fn add_aligned(&mut self, section: Synthetic, part: Part<'p>, size: u64, alignment: u64) {
        if size > 0 {
            self.list.push(SyntheticPart { section, part, size, alignment });
        }
    }

    pub(crate) fn add(&mut self, section: Synthetic, part: Part<'p>, size: u64) {
        self.add_aligned(section, part, size, section.spec(self.machine).alignment);
    }

    pub(crate) fn add_bytes(&mut self, section: Synthetic, bytes: &'p [u8]) {
        self.add(section, Part::Bytes(bytes), bytes.len() as u64);
    }

    pub(crate) fn add_entries(&mut self, section: Synthetic, part: Part<'p>, count: usize) {
        if count > 0 {
            self.add(section, part, count as u64 * section.spec(self.machine).entry_size);
        }
    }
}
