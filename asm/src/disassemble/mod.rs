//! The disassembler.
//!
//! Its text has to assemble to the bytes that it came from, and only the assembler can say whether it
//! does. So it assembles its own text, tries another spelling for each line that came out differently, and
//! in the end gives such a line as data.

mod binary;
mod elf;
mod labels;
mod render;
mod rows;
mod stated;
mod verify;
mod x86;

use s1_source::{Diagnostic, Diagnostics};
use s1_targets::Target;

use self::binary::{Binary, Relocation, SectionOffset};
use self::labels::Labels;

/// The text for some bytes.
struct Spelling {
    length: usize,
    text: String,
}

/// What the disassembler needs of a kind of table. Each attempt from 0 on gives another spelling, until
/// there are no more.
trait Speller {
    /// A directive that has to come before any of its instructions.
    fn preamble(&self) -> Option<String> {
        None
    }

    fn instruction(&self, at: Window, labels: &mut Labels, attempt: usize) -> Option<Spelling>;

    /// A data word that the relocation at its start fills in.
    fn word(&self, at: Window, labels: &mut Labels, attempt: usize) -> Option<Spelling>;

    /// A directive for a relocation that no instruction or word can express.
    fn relocation(&self, relocation: &Relocation, at: Window, labels: &mut Labels) -> String;
}

/// Some bytes of a section, with the relocations that start in them.
#[derive(Clone, Copy)]
struct Window<'p> {
    binary: &'p Binary,
    section: usize,
    /// In bytes.
    offset: usize,
    bytes: &'p [u8],
}

impl<'p> Window<'p> {
    fn relocations(self, length: usize) -> &'p [Relocation] {
        let all = &self.binary.sections[self.section].relocations;
        let first_from = |offset: usize| all.partition_point(|relocation| relocation.offset < offset);
        &all[first_from(self.offset)..first_from(self.offset + length)]
    }

    fn place(self) -> SectionOffset {
        SectionOffset {
            section: self.section,
            offset: (self.offset / self.binary.sections[self.section].unit_bytes) as i64,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Instruction,
    Word,
    Data,
}

/// One instruction or word, or a run of data.
struct Item {
    section: usize,
    bytes: std::ops::Range<usize>,
    kind: Kind,
    attempt: usize,
    /// For data, the instruction that it would be, if any.
    text: String,
}

struct Disassembler<'p> {
    binary: &'p Binary,
    speller: Box<dyn Speller + 'p>,
    labels: Labels<'p>,
    items: Vec<Item>,
}

/// The sizes of x86 code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum X86Code {
    /// `.code16`, as in a boot sector.
    Code16,
    /// `.code32`.
    Code32,
    /// `.code64`.
    Code64,
}

/// Options for the disassembler. Start from `DisassemblyOptions::default()` and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DisassemblyOptions {
    /// How to read x86 code, which no file says. By default it has the size of the target's addresses.
    pub x86_code: Option<X86Code>,
    /// Changes to the table's extensions that are on, such as `+a16,+i16`.
    pub extensions: Option<String>,
}

impl DisassemblyOptions {
    /// As [`disassemble`], with these options.
    pub fn disassemble(&self, file: &[u8]) -> Result<String, Diagnostics> {
        Ok(Disassembler::new(&elf::read(file)?, self)?.run()?)
    }

    /// As [`disassemble_image`], with these options.
    pub fn disassemble_image(&self, target: &Target, image: &[u8], base: u64) -> Result<String, Diagnostics> {
        Ok(Disassembler::new(&Binary::flat(target, image, base)?, self)?.run()?)
    }
}

/// Disassembles an ELF object or a linked file, for the target that it names.
pub fn disassemble(file: &[u8]) -> Result<String, Diagnostics> {
    DisassemblyOptions::default().disassemble(file)
}

/// Disassembles a flat image whose first unit has the address `base`.
pub fn disassemble_image(target: &Target, image: &[u8], base: u64) -> Result<String, Diagnostics> {
    DisassemblyOptions::default().disassemble_image(target, image, base)
}

impl<'p> Disassembler<'p> {
    fn new(binary: &'p Binary, options: &DisassemblyOptions) -> Result<Disassembler<'p>, Diagnostic> {
        let known = &binary.target.table().extensions;
        let changes = options.extensions.as_deref().map(|list| known.parse_changes(list)).transpose();
        let changes = changes.map_err(Diagnostic::error)?.unwrap_or_default();
        let speller: Box<dyn Speller> = match &binary.target.table().x86 {
            Some(rows) => Box::new(x86::X86Speller::new(rows, &binary.target, options.x86_code)),
            None if options.x86_code.is_some() => {
                return Err(Diagnostic::error(format!(
                    "`{}` has no sizes of code to choose from",
                    binary.target.name()
                )));
            }
            None => {
                Box::new(rows::RowSpeller::new(binary, known.switched_all(binary.extensions(), &changes)))
            }
        };
        Ok(Disassembler { binary, speller, labels: Labels::new(binary), items: Vec::new() })
    }

    fn run(mut self) -> Result<String, Diagnostic> {
        for section in 0..self.binary.sections.len() {
            self.split(section);
        }
        loop {
            let draft = self.render();
            let wrong = self.verify(&draft)?;
            if wrong.is_empty() {
                return Ok(draft.text);
            }
            for item in wrong {
                self.respell(item);
            }
        }
    }

    fn window(&self, section: usize, bytes: std::ops::Range<usize>) -> Window<'p> {
        Window {
            binary: self.binary,
            section,
            offset: bytes.start,
            bytes: &self.binary.sections[section].bytes[bytes],
        }
    }

    fn spell(&mut self, kind: Kind, at: Window, attempt: usize) -> Option<Spelling> {
        match kind {
            Kind::Instruction => self.speller.instruction(at, &mut self.labels, attempt),
            Kind::Word => self.speller.word(at, &mut self.labels, attempt),
            Kind::Data => None,
        }
    }

    /// Splits a section into items. Each symbol starts one, which brings decoding back in step after data.
    fn split(&mut self, index: usize) {
        let section = &self.binary.sections[index];
        let mut stops = self.binary.symbol_offsets(index).into_iter().peekable();
        let mut offset = 0;
        while offset < section.bytes.len() {
            while stops.next_if(|&stop| stop <= offset).is_some() {}
            let at = self.window(
                index,
                offset..stops.peek().map_or(section.bytes.len(), |&stop| stop.min(section.bytes.len())),
            );
            let kinds: &[Kind] =
                if section.is_code() { &[Kind::Instruction, Kind::Word] } else { &[Kind::Word] };
            let found = kinds.iter().find_map(|&kind| Some((kind, self.spell(kind, at, 0)?)));
            let (kind, Spelling { length, text }) =
                found.unwrap_or((Kind::Data, Spelling { length: section.unit_bytes, text: String::new() }));
            match self.items.last_mut() {
                Some(last) if kind == Kind::Data && (last.kind, last.section) == (kind, index) => {
                    last.bytes.end += length
                }
                _ => self.items.push(Item {
                    section: index,
                    bytes: offset..offset + length,
                    kind,
                    attempt: 0,
                    text,
                }),
            }
            offset += length;
        }
    }

    fn respell(&mut self, index: usize) {
        let item = &self.items[index];
        let (at, mut kind, mut attempt) =
            (self.window(item.section, item.bytes.clone()), item.kind, item.attempt + 1);
        let text = loop {
            match self.spell(kind, at, attempt) {
                Some(spelling) if spelling.length == at.bytes.len() => break Some(spelling.text),
                Some(_) => attempt += 1,
                None if kind == Kind::Instruction => {
                    kind = Kind::Word;
                    attempt = 0;
                }
                None => break None,
            }
        };
        let first = self.speller.instruction(at, &mut self.labels, 0);
        let remark = if self.binary.sections[at.section].is_code() { first } else { None };
        let item = &mut self.items[index];
        item.kind = if text.is_some() { kind } else { Kind::Data };
        item.attempt = attempt;
        item.text = text.or(remark.map(|remark| remark.text)).unwrap_or_default();
    }
}
