//! What every ELF file has: a header and a table of sections.

use std::borrow::Cow;

use s1_source::Diagnostic;
use s1_targets::engine::StandardTarget;

use crate::abi::{Platform, StandardAbi, standard_abi};
use crate::elf::{self, Encoding, FileHeader, IDENTIFICATION_SIZE, Record, SectionHeader};
use crate::files::store::{FileName, InputFile};
use crate::ids::{Id, SectionIndex};

/// How the files start that clang makes for link-time optimisation.
pub(crate) const BITCODE_MAGIC: &[u8] = b"BC\xc0\xde";

const EI_CLASS: usize = 4;
const EI_DATA: usize = 5;
const EI_OSABI: usize = 7;

/// An ELF file whose sections are all known to lie inside it.
pub(crate) struct ElfFile<'a> {
    pub(crate) name: FileName<'a>,
    pub(crate) encoding: Encoding,
    pub(crate) header: FileHeader,
    pub(crate) sections: Cow<'a, [SectionHeader]>,
    pub(crate) section_names: &'a [u8],
    bytes: &'a [u8],
}

impl<'a> ElfFile<'a> {
    pub(crate) fn parse(name: FileName<'a>, bytes: &'a [u8]) -> Result<ElfFile<'a>, Diagnostic> {
        let (encoding, header) = read_header(name, bytes)?;
        let sections = Cow::Borrowed(&[][..]);
        let mut file = ElfFile { name, encoding, header, sections, section_names: &[], bytes };
        if header.sections_offset == 0 {
            return Err(name.error("has no table of sections"));
        }
        if usize::from(header.section_size) != encoding.size_of::<SectionHeader>() {
            return Err(name.damaged("its section headers have the wrong size"));
        }

        // Numbers too large for the file header are in the first section header.
        let first = file.records::<SectionHeader>(header.sections_offset, 1)?[0];
        let count = if header.section_count == 0 { first.size } else { header.section_count.into() };
        let names =
            if header.section_names == elf::SHN_XINDEX { first.link } else { header.section_names.into() };
        file.sections = file.records(header.sections_offset, count)?;
        for section in file.sections.iter().filter(|section| has_bytes(section)) {
            file.range(section.offset, section.size)?;
        }
        file.section_names = file.linked_bytes(names)?;
        Ok(file)
    }

    fn range(&self, offset: u64, size: u64) -> Result<&'a [u8], Diagnostic> {
        let (end, length) = (offset.saturating_add(size), self.bytes.len());
        if end > length as u64 {
            return Err(self.name.error(format_args!("is truncated: it has {length} bytes and needs {end}")));
        }
        Ok(&self.bytes[offset as usize..end as usize])
    }

    pub(crate) fn records<R: Record>(&self, offset: u64, count: u64) -> Result<Cow<'a, [R]>, Diagnostic> {
        let size = count.saturating_mul(self.encoding.size_of::<R>() as u64);
        Ok(self.encoding.read(self.range(offset, size)?))
    }

    pub(crate) fn bytes_of(&self, section: &SectionHeader) -> &'a [u8] {
        if has_bytes(section) { &self.bytes[section.offset as usize..][..section.size as usize] } else { &[] }
    }

    /// Checks a section number that the file itself gives.
    pub(crate) fn section_index(&self, number: u32) -> Result<SectionIndex, Diagnostic> {
        if number as usize >= self.sections.len() {
            return Err(self.name.damaged(format_args!("it refers to section {number}, which it lacks")));
        }
        Ok(SectionIndex::new(number as usize))
    }

    pub(crate) fn linked_bytes(&self, number: u32) -> Result<&'a [u8], Diagnostic> {
        Ok(self.bytes_of(&self.sections[self.section_index(number)?.index()]))
    }

    pub(crate) fn of_unknown_machine(&self) -> Diagnostic {
        let (bits, number) = (8 * self.encoding.word_size(), self.header.machine);
        self.name
            .error(format_args!("is a {bits}-bit object for ELF machine {number}, which s1ld does not know"))
            .note("s1ld links objects for x86, RISC-V and AVR, and those that s1as makes from a table")
    }

    /// The ABI that the file's header selects, if the linker has it.
    pub(crate) fn standard_abi(&self) -> Option<&'static dyn StandardAbi> {
        standard_abi(self.encoding, self.header.machine)
    }

    /// The standard target that the header selects, if there is one.
    pub(crate) fn platform(&self) -> Option<Platform> {
        Platform::of_header(self.encoding, self.header.machine)
    }

    pub(crate) fn standard_target(&self) -> Option<StandardTarget> {
        self.platform()?.table
    }

    pub(crate) fn input(&self) -> InputFile<'a> {
        InputFile { name: self.name, bytes: self.bytes }
    }

    pub(crate) fn os_abi(&self) -> u8 {
        self.bytes[EI_OSABI]
    }

    pub(crate) fn find(&self, kind: u32) -> Option<&SectionHeader> {
        self.sections.iter().find(|section| section.kind == kind)
    }
}

fn has_bytes(section: &SectionHeader) -> bool {
    section.kind != elf::SHT_NOBITS && section.kind != elf::SHT_NULL
}

pub(crate) fn read_header(name: FileName, bytes: &[u8]) -> Result<(Encoding, FileHeader), Diagnostic> {
    if !bytes.starts_with(&elf::ELFMAG) {
        return Err(name.error("is not an ELF object"));
    }
    let truncated = || name.error("is truncated: it ends inside its header");
    let (identification, rest) = bytes.split_at_checked(IDENTIFICATION_SIZE).ok_or_else(truncated)?;
    let (class @ (elf::ELFCLASS32 | elf::ELFCLASS64), order @ (elf::ELFDATA2LSB | elf::ELFDATA2MSB)) =
        (identification[EI_CLASS], identification[EI_DATA])
    else {
        return Err(name.damaged("its ELF class or byte order is unknown"));
    };
    let encoding = Encoding { is_64: class == elf::ELFCLASS64, is_big: order == elf::ELFDATA2MSB };
    let header = rest.get(..encoding.size_of::<FileHeader>()).ok_or_else(truncated)?;
    Ok((encoding, encoding.read(header)[0]))
}

pub(crate) fn lto_only(name: FileName) -> Diagnostic {
    name.error("holds only code for link-time optimisation, and no plugin has taken it")
        .help("link with the compiler that made it and `-flto`, or compile it without")
}
