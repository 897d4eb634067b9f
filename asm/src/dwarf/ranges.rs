//! Lists of the addresses that a compilation unit covers.

use gimli::constants as dw;

use super::push_unsigned_leb;
use crate::assembler::Assembler;
use crate::sections::{Position, SectionId};

/// A whole section of code.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub(super) start: Position,
    pub(super) length: u64,
}

impl Assembler<'_> {
    pub(super) fn extent(&self, id: SectionId) -> Extent {
        let section = &self.sections[id];
        let start = Position { stream: section.streams[0], fragments: 0, offset: 0 };
        Extent { start, length: section.units(self.sections.size(id)) as u64 }
    }

    /// Returns the start of the list itself.
    pub(super) fn write_ranges(&mut self, version: u8, extents: &[Extent]) -> Position {
        let mut list = Position::default();
        if version == 5 {
            self.write_section(".debug_rnglists", 0, |assembler| list = assembler.write_range_list(extents));
        } else {
            self.write_section(".debug_ranges", 0, |assembler| list = assembler.write_range_pairs(extents));
        }
        list
    }

    fn write_range_list(&mut self, extents: &[Extent]) -> Position {
        let (length, address_bytes) = (self.begin_length(), self.address_bytes());
        self.put_number(5, 2);
        self.out().extend([address_bytes as u8, 0, 0, 0, 0, 0]);
        let list = self.sections.position();
        for extent in extents {
            self.out().push(dw::DW_RLE_start_length.0);
            self.put_address(extent.start, address_bytes);
            push_unsigned_leb(self.out(), extent.length);
        }
        self.out().push(dw::DW_RLE_end_of_list.0);
        self.end_length(length);
        list
    }

    fn write_range_pairs(&mut self, extents: &[Extent]) -> Position {
        let (list, address_bytes) = (self.sections.position(), self.address_bytes());
        // The first pair says that the others count from address 0.
        self.put_number(u64::MAX, address_bytes);
        self.put_number(0, address_bytes);
        for extent in extents {
            let start = self.value_at(extent.start);
            self.put_value(start, address_bytes);
            self.put_value(start.offset(extent.length as i64), address_bytes);
        }
        self.end_pairs();
        list
    }

    pub(super) fn write_address_index(&mut self, unit: Position, extents: &[Extent]) {
        self.write_section(".debug_aranges", 0, |assembler| {
            let (length, address_bytes) = (assembler.begin_length(), assembler.address_bytes());
            assembler.put_number(2, 2);
            assembler.put_address(unit, 4);
            assembler.out().extend([address_bytes as u8, 0, 0, 0, 0, 0]);
            for extent in extents {
                assembler.put_address(extent.start, address_bytes);
                assembler.put_number(extent.length, address_bytes);
            }
            assembler.end_pairs();
            assembler.end_length(length);
        });
    }

    /// Ends a section of pairs with one of zeros, and aligns it to the size of a pair.
    fn end_pairs(&mut self) {
        let pair_bytes = 2 * self.address_bytes();
        self.out().extend(std::iter::repeat_n(0, pair_bytes));
        let section = self.sections.section_mut();
        section.alignment = section.alignment.max(pair_bytes as u64);
    }
}
