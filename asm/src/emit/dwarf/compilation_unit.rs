//! The `.debug_info` that leads a debugger to the line table and the functions, for a source that brings none.
//!
//! Its layout is that of GNU as, byte for byte.

use gimli::constants as dw;
use object::elf;

use super::line_program::FileTable;
use super::ranges::Extent;
use super::{DwarfWriter, OFFSET_BYTES};
use crate::integers::{leb128_size, push_uleb128};
use crate::unit::{Binding, Position, Sequence, SymbolId, Value};

// Abbreviation codes.
const UNIT_ENTRY: u8 = 1;
const FUNCTION_ENTRY: u8 = 2;
const UNKNOWN_TYPE_ENTRY: u8 = 3;

struct Function {
    symbol: SymbolId,
    size: u64,
    is_external: bool,
}

struct CompilationUnit {
    version: u8,
    /// Code is described by its start and its length, and not by its two ends.
    has_lengths: bool,
    extents: Vec<Extent>,
    functions: Vec<Function>,
}

impl CompilationUnit {
    fn offset_form(&self) -> dw::DwForm {
        if self.version >= 4 { dw::DW_FORM_sec_offset } else { dw::DW_FORM_data4 }
    }

    fn end_form(&self) -> dw::DwForm {
        if self.has_lengths { dw::DW_FORM_udata } else { dw::DW_FORM_addr }
    }

    fn external_form(&self) -> Option<dw::DwForm> {
        match self.functions.iter().filter(|function| function.is_external).count() {
            0 => None,
            count if count == self.functions.len() && self.version >= 4 => Some(dw::DW_FORM_flag_present),
            _ => Some(dw::DW_FORM_flag),
        }
    }

    /// Without a type, a debugger would take each function to return nothing.
    fn has_unknown_type(&self) -> bool {
        self.version >= 3 && !self.functions.is_empty()
    }

    fn abbreviations(&self) -> Vec<u8> {
        let mut out = Vec::new();
        let mut add = |code: u8, tag: dw::DwTag, attributes: &[(dw::DwAt, Option<dw::DwForm>)]| {
            out.extend([code, tag.0 as u8, u8::from(code == UNIT_ENTRY && !self.functions.is_empty())]);
            out.extend(
                attributes.iter().filter_map(|&(name, form)| Some([name.0 as u8, form?.0 as u8])).flatten(),
            );
            out.extend([0, 0]);
        };
        let (is_scattered, string) = (self.extents.len() > 1, Some(dw::DW_FORM_strp));
        let unit = [
            (dw::DW_AT_stmt_list, Some(self.offset_form())),
            (dw::DW_AT_ranges, is_scattered.then_some(self.offset_form())),
            (dw::DW_AT_low_pc, (!is_scattered).then_some(dw::DW_FORM_addr)),
            (dw::DW_AT_high_pc, (!is_scattered).then_some(self.end_form())),
            (dw::DW_AT_name, string),
            (dw::DW_AT_comp_dir, string),
            (dw::DW_AT_producer, string),
            (dw::DW_AT_language, Some(dw::DW_FORM_data2)),
        ];
        let function = [
            (dw::DW_AT_name, string),
            (dw::DW_AT_external, self.external_form()),
            (dw::DW_AT_type, self.has_unknown_type().then_some(dw::DW_FORM_ref_udata)),
            (dw::DW_AT_low_pc, Some(dw::DW_FORM_addr)),
            (dw::DW_AT_high_pc, Some(self.end_form())),
        ];
        add(UNIT_ENTRY, dw::DW_TAG_compile_unit, &unit);
        if !self.functions.is_empty() {
            add(FUNCTION_ENTRY, dw::DW_TAG_subprogram, &function);
        }
        if self.has_unknown_type() {
            add(UNKNOWN_TYPE_ENTRY, dw::DW_TAG_unspecified_type, &[]);
        }
        out.push(0);
        out
    }

    /// Where the functions end, if they start at `start`. Each holds that offset, in as many bytes as it needs.
    fn end_of_functions(&self, start: u64, address_bytes: u64) -> u64 {
        let fixed = 1 + 4 + u64::from(self.external_form() == Some(dw::DW_FORM_flag)) + address_bytes;
        let end_size =
            |size: u64| if self.has_lengths { leb128_size(size as i64, false) } else { address_bytes };
        let least =
            start + self.functions.iter().map(|function| fixed + end_size(function.size)).sum::<u64>();
        let end = |width: u64| least + width * self.functions.len() as u64;
        let mut width = 1;
        while leb128_size(end(width) as i64, false) > width {
            width += 1;
        }
        end(width)
    }
}

impl DwarfWriter<'_, '_> {
    pub(super) fn write_unit(
        &mut self,
        version: u8,
        table: &FileTable,
        sequences: &[Sequence],
        lines: Position,
    ) {
        let extents = sequences.iter().map(|sequence| self.extent(sequence.section)).collect();
        let functions = self.builder.unit.symbols.ids().filter_map(|symbol| self.function(symbol)).collect();
        let unit = CompilationUnit {
            version,
            has_lengths: version >= 4 && !self.addresses.may_shrink(),
            extents,
            functions,
        };
        self.write_section(".debug_info", 0, |writer| {
            let start = writer.builder.position();
            let length = writer.begin_length();
            writer.write_unit_header(&unit);
            writer.write_unit_entry(&unit, table, lines);
            writer.write_functions(&unit);
            writer.end_length(length);
            writer.write_aranges(start, &unit.extents);
        });
    }

    fn function(&self, id: SymbolId) -> Option<Function> {
        let symbol = &self.builder.unit.symbols[id];
        if !symbol.is_defined() || !matches!(symbol.kind, elf::STT_FUNC | elf::STT_GNU_IFUNC) {
            return None;
        }
        let size = self.builder.unit.symbols.stated_size(id).filter(|size| size.constant() != Some(0))?;
        let size = self.evaluator().constant(size).ok()?;
        Some(Function { symbol: id, size: size as u64, is_external: symbol.binding == Binding::Global })
    }

    fn write_unit_header(&mut self, unit: &CompilationUnit) {
        let address_bytes = self.address_bytes();
        let abbreviations = self.write_section(".debug_abbrev", 0, |writer| {
            let start = writer.builder.position();
            writer.out().extend(unit.abbreviations());
            start
        });
        self.put_number(unit.version.into(), 2);
        if unit.version == 5 {
            self.out().extend([dw::DW_UT_compile.0, address_bytes]);
        }
        self.put_address(abbreviations, OFFSET_BYTES);
        if unit.version < 5 {
            self.out().push(address_bytes);
        }
    }

    fn write_unit_entry(&mut self, unit: &CompilationUnit, table: &FileTable, lines: Position) {
        self.out().push(UNIT_ENTRY);
        self.put_address(lines, OFFSET_BYTES);
        if let [Extent { start, end }] = unit.extents[..] {
            let length = self.distance(start, end);
            let (start, end) = (self.address_of(start), self.address_of(end));
            self.put_bounds(unit, start, Some(end), length);
        } else {
            let ranges = self.write_ranges(unit.version, &unit.extents);
            self.put_address(ranges, OFFSET_BYTES);
        }
        let path = table.files.get(usize::from(unit.version < 5)).map_or_else(Vec::new, |(_, file)| {
            let folder = self.mapped(&file.folder);
            if folder.is_empty() { file.name.clone() } else { [&folder[..], &file.name].join(&b'/') }
        });
        let producer = self.builder.setup.dialect.producer;
        for text in [&path, &self.working_folder(), producer.as_bytes()] {
            self.put_shared_string(".debug_str", text);
        }
        self.put_number(dw::DW_LANG_Mips_Assembler.0.into(), 2);
    }

    fn write_functions(&mut self, unit: &CompilationUnit) {
        let unknown_type = unit.end_of_functions(self.out().len() as u64, self.address_bytes().into());
        let has_flags = unit.external_form() == Some(dw::DW_FORM_flag);
        for function in &unit.functions {
            self.out().push(FUNCTION_ENTRY);
            let name = self.builder.unit.symbols.name(function.symbol).to_vec();
            self.put_shared_string(".debug_str", &name);
            if has_flags {
                self.out().push(function.is_external.into());
            }
            if unit.has_unknown_type() {
                push_uleb128(self.out(), unknown_type);
            }
            let size = self.builder.unit.symbols.stated_size(function.symbol);
            let end = size
                .filter(|size| size.minus == Some(function.symbol))
                .map(|size| Value { minus: None, ..size });
            self.put_bounds(unit, Value::symbol(function.symbol), end, function.size);
        }
        if unit.has_unknown_type() {
            self.out().push(UNKNOWN_TYPE_ENTRY);
        }
        if !unit.functions.is_empty() {
            self.out().push(0);
        }
    }

    fn put_bounds(&mut self, unit: &CompilationUnit, start: Value, end: Option<Value>, length: u64) {
        self.put_value(start, self.address_bytes());
        if unit.has_lengths {
            push_uleb128(self.out(), length);
        } else {
            let end = end.filter(|_| self.addresses.may_shrink());
            self.put_value(end.unwrap_or(start.offset(length as i64)), self.address_bytes());
        }
    }
}
