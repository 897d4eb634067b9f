//! The least `.debug_info` that leads a debugger to the line table, for a source that brings none.

use gimli::constants as dw;

use super::line_program::FileTable;
use super::lines::Sequence;
use super::push_unsigned_leb;
use crate::assembler::Assembler;
use crate::sections::Position;

const PRODUCER: &str = "s1as";

/// The start and the length of a section of code.
type Extent = (Position, u64);

impl Assembler<'_> {
    pub(super) fn write_unit(
        &mut self,
        version: u8,
        table: &FileTable,
        sequences: &[Sequence],
        line_table: Position,
    ) {
        let extent = |sequence: &Sequence| {
            let section = &self.sections[sequence.section];
            let start = Position { stream: section.streams[0], fragments: 0, offset: 0 };
            (start, section.units(self.sections.size(sequence.section)) as u64)
        };
        let extents: Vec<Extent> = sequences.iter().map(extent).collect();
        let (mut abbreviations, mut ranges) = (line_table, line_table);
        self.write_section(".debug_abbrev", 0, |assembler| {
            abbreviations = assembler.write_abbreviation(version)
        });
        let ranges_name = if version == 5 { ".debug_rnglists" } else { ".debug_ranges" };
        self.write_section(ranges_name, 0, |assembler| ranges = assembler.write_ranges(version, &extents));

        let address_bytes = self.address_bytes();
        self.write_section(".debug_info", 0, |assembler| {
            let unit = assembler.sections.position();
            let length = assembler.begin_length();
            assembler.put_number(version.into(), 2);
            assembler.out().extend(
                (version == 5).then_some([dw::DW_UT_compile.0, address_bytes as u8]).into_iter().flatten(),
            );
            assembler.put_address(abbreviations, 4);
            assembler.out().extend((version < 5).then_some(address_bytes as u8));

            assembler.out().push(1);
            assembler.put_address(line_table, 4);
            assembler.put_number(0, address_bytes);
            assembler.put_address(ranges, 4);
            let path = match table.files.first() {
                Some((0, file)) => file.name.clone(),
                Some((folder, file)) => [&table.folders[*folder][..], &file.name].join(&b'/'),
                None => Vec::new(),
            };
            [&path, &table.folders[0], PRODUCER.as_bytes()]
                .into_iter()
                .for_each(|text| assembler.put_string(text));
            assembler.put_number(dw::DW_LANG_Mips_Assembler.0.into(), 2);
            assembler.end_length(length);
            assembler.write_section(".debug_aranges", 0, |assembler| {
                assembler.write_address_index(unit, &extents)
            });
        });
    }

    fn write_abbreviation(&mut self, version: u8) -> Position {
        let start = self.sections.position();
        let offset = if version >= 4 { dw::DW_FORM_sec_offset } else { dw::DW_FORM_data4 };
        let attributes = [
            (dw::DW_AT_stmt_list, offset),
            (dw::DW_AT_low_pc, dw::DW_FORM_addr),
            (dw::DW_AT_ranges, offset),
            (dw::DW_AT_name, dw::DW_FORM_string),
            (dw::DW_AT_comp_dir, dw::DW_FORM_string),
            (dw::DW_AT_producer, dw::DW_FORM_string),
            (dw::DW_AT_language, dw::DW_FORM_data2),
        ];
        self.out().extend([1, dw::DW_TAG_compile_unit.0 as u8, dw::DW_CHILDREN_no.0]);
        self.out().extend(attributes.into_iter().flat_map(|(name, form)| [name.0 as u8, form.0 as u8]));
        self.out().extend([0; 3]);
        start
    }

    /// Returns the start of the list itself.
    fn write_ranges(&mut self, version: u8, extents: &[Extent]) -> Position {
        let address_bytes = self.address_bytes();
        if version < 5 {
            let list = self.sections.position();
            for &(start, length) in extents {
                let start = self.value_at(start);
                [start, start.offset(length as i64)]
                    .into_iter()
                    .for_each(|value| self.put_value(value, address_bytes));
            }
            self.out().extend(std::iter::repeat_n(0, 2 * address_bytes));
            return list;
        }
        let length = self.begin_length();
        self.put_number(version.into(), 2);
        self.out().extend([address_bytes as u8, 0, 0, 0, 0, 0]);
        let list = self.sections.position();
        for &(start, length) in extents {
            self.out().push(dw::DW_RLE_start_length.0);
            self.put_address(start, address_bytes);
            push_unsigned_leb(self.out(), length);
        }
        self.out().push(dw::DW_RLE_end_of_list.0);
        self.end_length(length);
        list
    }

    fn write_address_index(&mut self, unit: Position, extents: &[Extent]) {
        let address_bytes = self.address_bytes();
        let length = self.begin_length();
        self.put_number(2, 2);
        self.put_address(unit, 4);
        self.out().extend([address_bytes as u8, 0, 0, 0, 0, 0]);
        for &(start, length) in extents {
            self.put_address(start, address_bytes);
            self.put_number(length, address_bytes);
        }
        self.out().extend(std::iter::repeat_n(0, 2 * address_bytes));
        self.end_length(length);
    }
}
