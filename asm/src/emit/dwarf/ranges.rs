//! Lists of the addresses that a compilation unit covers.

use gimli::constants as dw;

use super::{DwarfWriter, OFFSET_BYTES};
use crate::integers::push_uleb128;
use crate::unit::{Position, SectionId};

/// A whole section of code.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub(super) start: Position,
    pub(super) end: Position,
}

impl DwarfWriter<'_, '_> {
    pub(super) fn extent(&self, id: SectionId) -> Extent {
        let sections = &self.builder.unit.sections;
        let subsections = &sections[id].subsections;
        Extent {
            start: Position::start_of(subsections[0]),
            end: sections.end_of(subsections[subsections.len() - 1]),
        }
    }

    /// Returns the start of the list itself.
    pub(super) fn write_ranges(&mut self, version: u8, extents: &[Extent]) -> Position {
        if version == 5 {
            self.write_section(".debug_rnglists", 0, |writer| writer.write_range_list(extents))
        } else {
            self.write_section(".debug_ranges", 0, |writer| writer.write_range_pairs(extents))
        }
    }

    fn write_range_list(&mut self, extents: &[Extent]) -> Position {
        let (length, address_bytes) = (self.begin_length(), self.address_bytes());
        self.put_number(5, 2);
        self.out().extend([address_bytes, 0, 0, 0, 0, 0]);
        let list = self.builder.position();
        for &Extent { start, end } in extents {
            let is_firm = self.is_firm(start, end);
            self.out().push(if is_firm { dw::DW_RLE_start_length.0 } else { dw::DW_RLE_start_end.0 });
            self.put_address(start, address_bytes);
            if is_firm {
                let length = self.distance(start, end);
                push_uleb128(self.out(), length);
            } else {
                self.put_address(end, address_bytes);
            }
        }
        self.out().push(dw::DW_RLE_end_of_list.0);
        self.end_length(length);
        list
    }

    fn write_range_pairs(&mut self, extents: &[Extent]) -> Position {
        let (list, address_bytes) = (self.builder.position(), self.address_bytes());
        // The first pair says that the others count from address 0.
        self.put_number(u64::MAX, address_bytes);
        self.put_number(0, address_bytes);
        for extent in extents {
            self.put_address(extent.start, address_bytes);
            self.put_address(extent.end, address_bytes);
        }
        self.end_pairs();
        list
    }

    pub(super) fn write_aranges(&mut self, unit: Position, extents: &[Extent]) {
        self.write_section(".debug_aranges", 0, |writer| {
            let (length, address_bytes) = (writer.begin_length(), writer.address_bytes());
            writer.put_number(2, 2);
            writer.put_address(unit, OFFSET_BYTES);
            writer.out().extend([address_bytes, 0, 0, 0, 0, 0]);
            for extent in extents {
                writer.put_address(extent.start, address_bytes);
                writer.put_distance(extent.start, extent.end, address_bytes);
            }
            writer.end_pairs();
            writer.end_length(length);
        });
    }

    /// Ends a section of pairs with one of zeros, and aligns it to the size of a pair.
    fn end_pairs(&mut self) {
        let pair_bytes = 2 * self.address_bytes();
        self.out().extend(std::iter::repeat_n(0, pair_bytes.into()));
        self.raise_alignment(pair_bytes);
    }
}
