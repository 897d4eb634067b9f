//! What the assembler builds for debuggers and unwinders: the line table and call frame information.
//!
//! Both are written after the layout, when the distance between any two positions is a plain number.

mod advances;
mod frame_sections;
mod frames;
mod line_program;
mod lines;
mod ranges;
mod unit;

use object::elf;
use s1_source::Diagnostic;
use s1_targets::Endian;

use crate::assembler::Assembler;
use crate::directives::Listed;
use crate::read::Origin;
use crate::sections::Position;
use crate::symbols::Definition;
use crate::value::Value;
pub(crate) use advances::{Advances, advance};
pub(crate) use frames::Frames;
pub(crate) use lines::Lines;

pub(crate) const DIRECTIVES: [&Listed; 2] = [lines::DIRECTIVES, frames::DIRECTIVES];

#[inline]
pub(crate) fn push_unsigned_leb(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

pub(crate) fn push_signed_leb(out: &mut Vec<u8>, mut value: i64) {
    while !(-0x40..0x40).contains(&value) {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8 & 0x7f);
}

/// Where a length goes that counts the bytes after it.
struct PendingLength(usize);

impl Assembler<'_> {
    fn out(&mut self) -> &mut Vec<u8> {
        &mut self.sections.stream().bytes
    }

    fn put_number(&mut self, number: u64, bytes: usize) {
        match self.target.endian() {
            Endian::Little => self.out().extend_from_slice(&number.to_le_bytes()[..bytes]),
            Endian::Big => self.out().extend_from_slice(&number.to_be_bytes()[8 - bytes..]),
        }
    }

    fn put_string(&mut self, text: &[u8]) {
        self.out().extend(text.iter().chain(&[0]));
    }

    fn put_shared_string(&mut self, section: &str, text: &[u8]) {
        let strings = self.named_section(section, elf::SHF_MERGE | elf::SHF_STRINGS, 1);
        let position = self.append_to(strings, |assembler| {
            let position = assembler.sections.position();
            assembler.put_string(text);
            position
        });
        self.put_address(position, 4);
    }

    fn put_value(&mut self, value: Value, bytes: usize) {
        if self.emit_integer(value, 8 * bytes as u32).is_err() {
            self.report_in_dwarf(self.inputs.statement, "this address does not fit the debug information");
        }
    }

    fn put_address(&mut self, position: Position, bytes: usize) {
        let value = self.value_at(position);
        self.put_value(value, bytes);
    }

    fn value_at(&mut self, position: Position) -> Value {
        Value::symbol(self.symbols.unnamed(Definition::Label(position)))
    }

    fn address_bytes(&self) -> usize {
        self.address_bits() as usize / 8
    }

    fn begin_length(&mut self) -> PendingLength {
        self.put_number(0, 4);
        PendingLength(self.out().len())
    }

    fn end_length(&mut self, PendingLength(start): PendingLength) {
        let length = (self.out().len() - start) as u32;
        let is_little = self.target.endian() == Endian::Little;
        let bytes = if is_little { length.to_le_bytes() } else { length.to_be_bytes() };
        self.out()[start - 4..start].copy_from_slice(&bytes);
    }

    /// Pads the current section with zeros.
    fn pad_to(&mut self, alignment: u64) {
        let size = self.sections.size(self.sections.section_id());
        let padded = self.out().len() + (size.next_multiple_of(alignment) - size) as usize;
        self.out().resize(padded, 0);
    }

    /// Runs `write` at the end of the section of this name, unless the source has made that unfit for it.
    fn write_section(&mut self, name: &str, flags: u32, write: impl FnOnce(&mut Self)) {
        let id = self.named_section(name, flags, 0);
        let section = &self.sections[id];
        if !section.is_stored() || section.unit_bytes != 1 {
            return self
                .report_in_dwarf(section.origin, &format!("`{name}` has to be a section of stored bytes"));
        }
        self.append_to(id, write);
    }

    fn report_in_dwarf(&mut self, origin: Origin, message: &str) {
        self.inputs.report(origin, Diagnostic::error(message));
    }
}
