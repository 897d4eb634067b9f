//! What the assembler builds for debuggers and unwinders: the line table and call frame information.
//!
//! Both are written after the layout, when the distance between two positions is a plain number, unless the
//! linker may yet shorten the code between them.

mod compilation_unit;
mod frame_sections;
mod line_program;
mod ranges;

use object::elf;

use crate::build::Builder;
use crate::evaluate::{Addresses, Evaluator, Obstacles};
use crate::integers;
use crate::unit::{Position, Value};

/// The size of a length, and of an offset into another section, in 32-bit DWARF.
const OFFSET_BYTES: u8 = 4;

/// Appends the sections to a unit that has been laid out. They have no fragments, so nothing moves.
pub(super) fn append(builder: &mut Builder, addresses: &Addresses) {
    let mut writer = DwarfWriter { builder, addresses };
    writer.write_frames();
    writer.write_lines();
}

struct DwarfWriter<'w, 'a> {
    builder: &'w mut Builder<'a>,
    addresses: &'w Addresses,
}

/// The offset just after a length that counts the bytes after it, and is not known yet.
struct PendingLength(usize);

impl DwarfWriter<'_, '_> {
    fn evaluator(&self) -> Evaluator<'_> {
        self.builder.setup.evaluator(&self.builder.unit, self.addresses)
    }

    fn address_bytes(&self) -> u8 {
        self.builder.setup.address_bytes()
    }

    fn out(&mut self) -> &mut Vec<u8> {
        self.builder.bytes()
    }

    fn put_number(&mut self, number: u64, bytes: u8) {
        let endian = self.builder.setup.target.endian();
        integers::push(self.out(), number as i64, bytes, endian);
    }

    fn put_string(&mut self, text: &[u8]) {
        self.out().extend_from_slice(text);
        self.out().push(0);
    }

    /// Puts the string into a section of strings, and its offset here.
    fn put_shared_string(&mut self, section: &str, text: &[u8]) {
        let strings = self.builder.named_section(section, elf::SHF_MERGE | elf::SHF_STRINGS, 1);
        let current = self.builder.go_to_end_of(strings);
        let position = self.builder.position();
        self.put_string(text);
        self.builder.switch_to(current);
        self.put_address(position, OFFSET_BYTES);
    }

    fn put_value(&mut self, value: Value, bytes: u8) {
        self.builder.relocatable_integer(value, None, 8 * u32::from(bytes));
    }

    fn put_address(&mut self, position: Position, bytes: u8) {
        let value = self.address_of(position);
        self.put_value(value, bytes);
    }

    fn address_of(&mut self, position: Position) -> Value {
        self.builder.unit.symbols.address_of(position)
    }

    /// Whether the linker leaves the distance between two places of one section as it is.
    fn is_firm(&self, from: Position, to: Position) -> bool {
        if !self.addresses.may_shrink() {
            return true;
        }
        let ((section, from), (_, to)) = (self.evaluator().locate(from), self.evaluator().locate(to));
        self.addresses.is_firm(section, from, to, Obstacles::All)
    }

    fn difference(&mut self, from: Position, to: Position) -> Value {
        Value { minus: self.address_of(from).plus, ..self.address_of(to) }
    }

    fn distance(&self, from: Position, to: Position) -> u64 {
        self.evaluator().locate(to).1.wrapping_sub(self.evaluator().locate(from).1) as u64
    }

    fn put_distance(&mut self, from: Position, to: Position, bytes: u8) {
        if self.is_firm(from, to) {
            return self.put_number(self.distance(from, to), bytes);
        }
        let value = self.difference(from, to);
        self.put_value(value, bytes);
    }

    fn begin_length(&mut self) -> PendingLength {
        self.put_number(0, OFFSET_BYTES);
        PendingLength(self.out().len())
    }

    fn end_length(&mut self, PendingLength(start): PendingLength) {
        let (length, endian) = (self.out().len() - start, self.builder.setup.target.endian());
        integers::store(&mut self.out()[start - usize::from(OFFSET_BYTES)..start], length as i64, endian);
    }

    /// Pads the current section with zeros.
    fn pad_to(&mut self, alignment: u8) {
        let size = self.evaluator().section_size(self.builder.section_id());
        let padded = self.out().len() + (size.next_multiple_of(alignment.into()) - size) as usize;
        self.out().resize(padded, 0);
    }

    fn raise_alignment(&mut self, alignment: u8) {
        let id = self.builder.section_id();
        let section = &mut self.builder.unit.sections[id];
        section.alignment = section.alignment.max(alignment.into());
    }

    /// Runs `write` at the end of the section of this name, unless the source has made that unfit for it.
    fn write_section<T: Default>(&mut self, name: &str, flags: u32, write: impl FnOnce(&mut Self) -> T) -> T {
        let id = self.builder.named_section(name, flags, 0);
        let section = &self.builder.unit.sections[id];
        if !section.is_stored() || section.unit_bytes != 1 {
            self.builder
                .report
                .error(section.origin, format!("`{name}` has to be a section of stored bytes"));
            return T::default();
        }
        let current = self.builder.go_to_end_of(id);
        let result = write(self);
        self.builder.switch_to(current);
        result
    }
}
