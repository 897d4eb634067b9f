//! The sections that the linker makes itself. To the layout they are input sections like any other.

use super::{Content, Member};
use crate::elf::{self, Encoding};
use crate::ids::ObjectId;

/// What an input section of this sort would say in its header.
pub(crate) struct Spec {
    pub(crate) name: &'static str,
    pub(crate) kind: u32,
    pub(crate) flags: u32,
    pub(crate) alignment: u64,
    pub(crate) entry_size: u64,
}

const READ: u32 = elf::SHF_ALLOC;
const WRITE: u32 = elf::SHF_ALLOC | elf::SHF_WRITE;
const EXECUTE: u32 = elf::SHF_ALLOC | elf::SHF_EXECINSTR;

macro_rules! tables {
    ($($table:ident: $name:literal, $kind:expr, $flags:expr, $alignment:literal, $entry_size:literal;)*) => {
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Table {
            $($table,)*
        }

        impl Table {
            pub(crate) const COUNT: usize = [$(Table::$table,)*].len();

            pub(crate) fn spec(self) -> Spec {
                match self {
                    $(Table::$table => {
                        Spec { name: $name, kind: $kind, flags: $flags, alignment: $alignment, entry_size: $entry_size }
                    })*
                }
            }
        }
    };
}

tables! {
    Interpreter:        ".interp",            elf::SHT_PROGBITS,    READ,    1,  0;
    Properties:         ".note.gnu.property", elf::SHT_NOTE,        READ,    8,  0;
    BuildId:            ".note.gnu.build-id", elf::SHT_NOTE,        READ,    4,  0;
    Package:            ".note.package",      elf::SHT_NOTE,        READ,    4,  0;
    SysvHash:           ".hash",              elf::SHT_HASH,        READ,    8,  4;
    GnuHash:            ".gnu.hash",          elf::SHT_GNU_HASH,    READ,    8,  0;
    DynamicSymbols:     ".dynsym",            elf::SHT_DYNSYM,      READ,    8,  24;
    DynamicStrings:     ".dynstr",            elf::SHT_STRTAB,      READ,    1,  0;
    Versions:           ".gnu.version",       elf::SHT_GNU_VERSYM,  READ,    2,  2;
    VersionDefinitions: ".gnu.version_d",     elf::SHT_GNU_VERDEF,  READ,    8,  0;
    VersionNeeds:       ".gnu.version_r",     elf::SHT_GNU_VERNEED, READ,    8,  0;
    DynamicRelocations: ".rela.dyn",          elf::SHT_RELA,        READ,    8,  24;
    PltRelocations:     ".rela.plt",          elf::SHT_RELA,        READ,    8,  24;
    PackedRelocations:  ".relr.dyn",          elf::SHT_RELR,        READ,    8,  8;
    Plt:                ".plt",               elf::SHT_PROGBITS,    EXECUTE, 16, 16;
    FrameIndex:         ".eh_frame_hdr",      elf::SHT_PROGBITS,    READ,    4,  0;
    FramesEnd:          ".eh_frame",          elf::SHT_PROGBITS,    READ,    4,  0;
    ReadOnlyCopies:     ".data.rel.ro",       elf::SHT_PROGBITS,    WRITE,   1,  0;
    Dynamic:            ".dynamic",           elf::SHT_DYNAMIC,     WRITE,   8,  16;
    Got:                ".got",               elf::SHT_PROGBITS,    WRITE,   8,  8;
    GotPlt:             ".got.plt",           elf::SHT_PROGBITS,    WRITE,   8,  8;
    Copies:             ".dynbss",            elf::SHT_NOBITS,      WRITE,   1,  0;
    Comment:            ".comment",           elf::SHT_PROGBITS,    elf::SHF_MERGE | elf::SHF_STRINGS, 1, 1;
    TargetNote:         ".note.s1",           elf::SHT_NOTE,        0,       4,  0;
    Symbols:            ".symtab",            elf::SHT_SYMTAB,      0,       8,  0;
    SymbolNames:        ".strtab",            elf::SHT_STRTAB,      0,       1,  0;
}

impl Table {
    /// Whether scripts can place it. They cannot place what describes the file itself.
    pub(crate) fn obeys_scripts(self) -> bool {
        !matches!(self, Table::TargetNote | Table::Symbols | Table::SymbolNames)
    }

    /// Whether a script may discard it: the output's own code does not count on it. Code that relocates
    /// itself needs nothing that only describes the output to a loader.
    pub(crate) fn is_optional(self) -> bool {
        use Table::*;
        let is_relocations = matches!(self, DynamicRelocations | PltRelocations | PackedRelocations);
        !is_relocations && !matches!(self, Plt | Got | GotPlt | Copies | ReadOnlyCopies)
    }

    /// The table that its header's `sh_link` names.
    pub(crate) fn link(self) -> Option<Table> {
        use Table::*;
        match self {
            SysvHash | GnuHash | Versions | DynamicRelocations | PltRelocations => Some(DynamicSymbols),
            DynamicSymbols | VersionDefinitions | VersionNeeds | Dynamic => Some(DynamicStrings),
            Symbols => Some(SymbolNames),
            _ => None,
        }
    }
}

/// Contents that are computed as they are written, since they hold addresses.
#[derive(Clone, Copy)]
pub(crate) enum Part {
    Zeros,
    Plt,
    Got,
    GotPlt,
    PltRelocations,
    RebasedGot,
    ImportedGot,
    RebasedPointers(ObjectId),
    ImportedPointers(ObjectId),
    PackedPointers(ObjectId),
    DynamicSymbols,
    Dynamic,
    FrameIndex,
    SectionSymbols,
    /// One group's share of the symbol table.
    LocalSymbols(u32),
    GlobalSymbols(u32),
    SymbolNames(u32),
}

/// The pieces of all the tables. Those of one table lie end to end, and an empty one is no piece.
#[derive(Default)]
pub(crate) struct Pieces<'p>(pub(super) Vec<(Table, Member<'p>)>);

impl<'p> Pieces<'p> {
    fn add(&mut self, table: Table, content: Content<'p>, size: u64, alignment: u64) {
        if size > 0 {
            self.0.push((table, Member::new(content, size, alignment)));
        }
    }

    pub(crate) fn add_bytes(&mut self, table: Table, bytes: &'p [u8]) {
        self.add(table, Content::Bytes(table, bytes), bytes.len() as u64, table.spec().alignment);
    }

    pub(crate) fn add_part(&mut self, table: Table, part: Part, size: u64, alignment: u64) {
        self.add(table, Content::Part(table, part), size, alignment);
    }

    pub(crate) fn add_entries(&mut self, table: Table, part: Part, count: usize) {
        self.add_part(table, part, count as u64 * table.spec().entry_size, table.spec().alignment);
    }

    pub(crate) fn add_symbols(&mut self, encoding: Encoding, part: Part, count: usize) {
        self.add_part(
            Table::Symbols,
            part,
            (count * encoding.size_of::<elf::Symbol>()) as u64,
            encoding.word_size() as u64,
        );
    }
}
