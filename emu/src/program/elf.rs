//! Reads a linked file: its table, its segments, its symbols and its source lines.

use std::fmt::Display;

use object::elf::{self, FileHeader32, FileHeader64};
use object::read::elf::{FileHeader, ProgramHeader, SectionHeader, SectionTable, Sym};
use object::{Endianness, FileKind};
use s1_source::{Diagnostic, Diagnostics};
use s1_targets::{ElfClass, ObjectNote, Target};

use super::lines::Lines;
use super::{Program, Symbols};

impl Program {
    /// An executable. One that `s1ld` linked carries its table; for any other, the ELF header must name the CPU of a
    /// built-in table.
    pub fn from_elf(file: &[u8]) -> Result<Program, Diagnostics> {
        Program::from_elf_for(None, file)
    }

    /// The same, with the table to use if the file carries none.
    #[doc(hidden)]
    pub fn from_elf_for(target: Option<&Target>, file: &[u8]) -> Result<Program, Diagnostics> {
        match FileKind::parse(file) {
            Ok(FileKind::Elf32) => read::<FileHeader32<Endianness>>(target, file),
            Ok(FileKind::Elf64) => read::<FileHeader64<Endianness>>(target, file),
            _ => Err(Diagnostic::error("this is not an ELF file").into()),
        }
    }
}

fn damaged(cause: impl Display) -> Diagnostic {
    Diagnostic::error(format!("the ELF file is damaged: {cause}"))
}

fn read<Elf: FileHeader<Endian = Endianness>>(
    named: Option<&Target>,
    file: &[u8],
) -> Result<Program, Diagnostics> {
    let header = Elf::parse(file).map_err(damaged)?;
    let endian = header.endian().map_err(damaged)?;
    let sections = header.sections(endian, file).map_err(damaged)?;
    if header.e_type(endian) == elf::ET_REL {
        return Err(Diagnostic::error("this is an object file").help("link it with `s1ld` first").into());
    }
    let section = |name: &str| sections.section_by_name(endian, name.as_bytes()).map(|(_, section)| section);
    let target = match section(ObjectNote::SECTION) {
        Some(note) => ObjectNote::parse(note.data(endian, file).map_err(damaged)?)?.target().clone(),
        None => {
            let class = if header.is_class_64() { ElfClass::Elf64 } else { ElfClass::Elf32 };
            foreign_target(named, header.e_machine(endian), class)?
        }
    };
    let mut program = Program::empty(&target, header.e_entry(endian).into())?;
    program.symbols = symbols(&sections, endian, file).map_err(damaged)?.into();
    program.lines = Lines::from_dwarf(target.endian(), |name| section(name)?.data(endian, file).ok()).into();

    // A segment that the program copies to where it runs is in both places. Where segments overlap, as overlays do,
    // what is loaded there wins.
    let has_one_space = target.code_space() == target.data_space();
    let segments = header.program_headers(endian, file).map_err(damaged)?;
    let mut copies = Vec::new();
    for segment in segments.iter().filter(|segment| segment.p_type(endian) == elf::PT_LOAD) {
        let bytes = segment.data(endian, file).map_err(|()| damaged("a segment is cut off"))?;
        let is_code = segment.p_flags(endian) & elf::PF_X != 0;
        let (runs_at, loaded_at) = (segment.p_vaddr(endian).into(), segment.p_paddr(endian).into());
        let running = program.segment(runs_at, bytes, is_code);
        if !has_one_space || loaded_at == runs_at {
            program.segments.push(running?);
        } else {
            copies.extend(running.ok());
            program.segments.push(program.segment(loaded_at, bytes, is_code)?);
        }
    }
    program.segments.splice(..0, copies.into_iter().rev());
    Ok(program)
}

fn foreign_target(named: Option<&Target>, machine: u16, class: ElfClass) -> Result<Target, Diagnostic> {
    let Some(target) = named else {
        return Target::with_standard_abi(machine, class).ok_or_else(|| {
            Diagnostic::error("the file carries no s1 table, so its CPU is unknown")
                .help("name its table with `-t`")
        });
    };
    let elf = target.elf();
    if elf.machine != elf::EM_NONE && (elf.machine, elf.class) != (machine, class) {
        return Err(Diagnostic::error(format!(
            "the file's ELF machine or class is not that of `{}`",
            target.name()
        )));
    }
    Ok(target.clone())
}

fn symbols<'a, Elf: FileHeader>(
    sections: &SectionTable<'a, Elf>,
    endian: Elf::Endian,
    file: &'a [u8],
) -> object::Result<Symbols> {
    let table = sections.symbols(endian, file, elf::SHT_SYMTAB)?;
    let mut symbols = Symbols::default();
    for (index, symbol) in table.enumerate() {
        let name = table.symbol_name(endian, symbol)?;
        // Compilers leave their own labels, and marks of where code and data start.
        let is_noise = name.is_empty()
            || name.starts_with(b".L")
            || name.starts_with(b"$xrv")
            || name == b"$x"
            || name == b"$d";
        if is_noise || symbol.is_undefined(endian) || symbol.st_type() == elf::STT_FILE {
            continue;
        }
        let is_code = match table.symbol_section(endian, symbol, index)? {
            Some(section) => {
                sections.section(section)?.sh_flags(endian).into() & u64::from(elf::SHF_EXECINSTR) != 0
            }
            None => false,
        };
        let list = if is_code { &mut symbols.labels } else { &mut symbols.others };
        list.push((symbol.st_value(endian).into(), String::from_utf8_lossy(name).into_owned()));
    }
    symbols.labels.sort_by_key(|label| label.0);
    Ok(symbols)
}
