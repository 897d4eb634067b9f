//! Objects that stand for inputs which are not objects: a file's raw bytes, a linked file's symbols, or those of IR.

use s1_source::Diagnostic;
use s1_targets::ObjectNote;

use super::file::ElfFile;
use crate::elf::{self, Encoding, FileHeader, IDENTIFICATION_SIZE, SectionHeader, StringTable, Symbol};
use crate::files::store::InputFile;
use crate::optimizer::{IrDefinition, IrSymbol};

/// The numbers of a draft's own section, and of its string table.
const CONTENTS: u16 = 1;
const NAMES: u16 = 2;

/// An object with one section beside its symbols.
struct Draft<'d> {
    encoding: Encoding,
    header: FileHeader,
    section: (&'d str, SectionHeader, &'d [u8]),
    symbols: Vec<(&'d [u8], Symbol)>,
}

/// `-b binary`: the bytes in `.data`, with `_binary_NAME_start`, `_end` and `_size`.
pub(crate) fn of_bytes(input: InputFile, (encoding, machine): (Encoding, u16)) -> Vec<u8> {
    let spelled = |byte: &u8| if byte.is_ascii_alphanumeric() { *byte } else { b'_' };
    let stem: Vec<u8> = input.name.path.iter().map(spelled).collect();
    let names = ["_start", "_end", "_size"].map(|end| [b"_binary_", &stem[..], end.as_bytes()].concat());
    let (size, info) = (input.bytes.len() as u64, Symbol::info(elf::STB_GLOBAL, elf::STT_NOTYPE));
    let symbols = [(CONTENTS, 0), (CONTENTS, size), (elf::SHN_ABS, size)].map(|(section, value)| Symbol {
        info,
        section,
        value,
        ..Symbol::default()
    });
    let flags = (elf::SHF_ALLOC | elf::SHF_WRITE).into();
    let draft = Draft {
        encoding,
        header: FileHeader { machine, ..FileHeader::default() },
        section: (
            ".data",
            SectionHeader { kind: elf::SHT_PROGBITS, flags, ..Default::default() },
            input.bytes,
        ),
        symbols: names.iter().map(Vec::as_slice).zip(symbols).collect(),
    };
    draft.encode()
}

/// `--just-symbols`: the global symbols of a linked file, as constants that any other definition overrides.
pub(crate) fn of_symbols(input: InputFile) -> Result<Vec<u8>, Diagnostic> {
    let file = ElfFile::parse(input.name, input.bytes)?;
    let (elf::ET_EXEC, Some(table)) = (file.header.kind, file.find(elf::SHT_SYMTAB)) else {
        return Err(input.name.error("is not a program with fixed addresses and symbols"));
    };
    let (names, symbols) =
        (file.linked_bytes(table.link)?, file.encoding.read::<Symbol>(file.bytes_of(table)));
    let is_offered = |symbol: &&Symbol| {
        symbol.binding() != elf::STB_LOCAL
            && symbol.section != elf::SHN_UNDEF
            && symbol.kind() != elf::STT_TLS
    };
    let constant = |symbol: &Symbol| {
        let info = Symbol::info(elf::STB_WEAK, symbol.kind());
        (elf::string_at(names, symbol.name), Symbol { info, section: elf::SHN_ABS, ..*symbol })
    };
    let is_note = |section: &&SectionHeader| {
        elf::string_at(file.section_names, section.name) == ObjectNote::SECTION.as_bytes()
    };
    let note = file.sections.iter().find(is_note).copied().unwrap_or_default();
    let draft = Draft {
        encoding: file.encoding,
        header: FileHeader {
            machine: file.header.machine,
            flags: file.header.flags,
            ..FileHeader::default()
        },
        section: (ObjectNote::SECTION, note, file.bytes_of(&note)),
        symbols: symbols.iter().filter(is_offered).map(constant).collect(),
    };
    Ok(draft.encode())
}

/// The symbols of code that is yet to be compiled, in their order.
pub(crate) fn of_ir(symbols: &[IrSymbol], (encoding, machine): (Encoding, u16)) -> Vec<u8> {
    let convert = |(symbol, position): (&IrSymbol, u64)| {
        // Each definition has a place of its own, and the value of a common symbol is its alignment.
        let (section, value) = match symbol.definition {
            IrDefinition::Undefined => (elf::SHN_UNDEF, 0),
            IrDefinition::Common => (elf::SHN_COMMON, 1),
            IrDefinition::Defined => (CONTENTS, position),
        };
        let info =
            Symbol::info(if symbol.is_weak { elf::STB_WEAK } else { elf::STB_GLOBAL }, elf::STT_NOTYPE);
        Symbol { name: 0, info, other: symbol.visibility, section, value, size: symbol.size }
    };
    let header =
        SectionHeader { kind: elf::SHT_PROGBITS, flags: elf::SHF_ALLOC.into(), ..Default::default() };
    let draft = Draft {
        encoding,
        header: FileHeader { machine, ..FileHeader::default() },
        section: (".text", header, &[]),
        symbols: symbols
            .iter()
            .map(|symbol| &symbol.name[..])
            .zip(symbols.iter().zip(0..).map(convert))
            .collect(),
    };
    draft.encode()
}

impl Draft<'_> {
    fn encode(self) -> Vec<u8> {
        let Draft { encoding, section: (name, section, contents), .. } = self;
        let mut names = StringTable::new();
        let section = SectionHeader { name: names.add(name.as_bytes()), ..section };
        let named = self.symbols.iter().map(|&(name, symbol)| Symbol { name: names.add(name), ..symbol });
        let symbols = encoding.encode(&[Symbol::default()].into_iter().chain(named).collect::<Vec<_>>());
        let parts = [
            (SectionHeader::default(), &[][..]),
            (section, contents),
            (SectionHeader { kind: elf::SHT_STRTAB, ..Default::default() }, &names.0),
            (
                SectionHeader { kind: elf::SHT_SYMTAB, link: NAMES.into(), info: 1, ..Default::default() },
                &symbols,
            ),
        ];

        let mut bytes = encoding.identification(elf::ELFOSABI_NONE).to_vec();
        bytes.resize(encoding.header_size(), 0);
        let sections = parts.map(|(header, contents)| {
            let offset = bytes.len() as u64;
            bytes.extend_from_slice(contents);
            SectionHeader { offset, size: contents.len() as u64, ..header }
        });
        let header = FileHeader {
            kind: elf::ET_REL,
            sections_offset: bytes.len() as u64,
            section_size: encoding.size_of::<SectionHeader>() as u16,
            section_count: sections.len() as u16,
            section_names: NAMES,
            ..self.header
        };
        encoding.write([header], &mut bytes[IDENTIFICATION_SIZE..]);
        bytes.extend(encoding.encode(&sections));
        bytes
    }
}
