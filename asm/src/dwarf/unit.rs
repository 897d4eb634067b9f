//! The `.debug_info` that leads a debugger to the line table and the functions, for a source that brings none.
//!
//! Its layout is that of GNU as, byte for byte.

use gimli::constants as dw;
use object::elf;

use super::line_program::FileTable;
use super::lines::Sequence;
use super::push_unsigned_leb;
use super::ranges::Extent;
use crate::assembler::Assembler;
use crate::layout::leb_size;
use crate::sections::Position;
use crate::symbols::{Binding, SymbolId};
use crate::value::Value;

const PRODUCER: &str = "s1as";
/// Debuggers choose their workarounds by this name, and the object would not be the same without it.
const X86_PRODUCER: &str = "GNU AS 2.40";

const UNIT_ENTRY: u8 = 1;
const FUNCTION_ENTRY: u8 = 2;
const UNKNOWN_TYPE_ENTRY: u8 = 3;

struct Function {
    symbol: SymbolId,
    size: u64,
    is_external: bool,
}

struct Unit {
    version: u8,
    extents: Vec<Extent>,
    functions: Vec<Function>,
}

impl Unit {
    fn offset_form(&self) -> dw::DwForm {
        if self.version >= 4 { dw::DW_FORM_sec_offset } else { dw::DW_FORM_data4 }
    }

    fn end_form(&self) -> dw::DwForm {
        if self.version >= 4 { dw::DW_FORM_udata } else { dw::DW_FORM_addr }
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
            |size: u64| if self.version >= 4 { leb_size(size as i64, false) } else { address_bytes };
        let least =
            start + self.functions.iter().map(|function| fixed + end_size(function.size)).sum::<u64>();
        let end = |width: u64| least + width * self.functions.len() as u64;
        let mut width = 1;
        while leb_size(end(width) as i64, false) > width {
            width += 1;
        }
        end(width)
    }
}

impl Assembler<'_> {
    pub(super) fn write_unit(
        &mut self,
        version: u8,
        table: &FileTable,
        sequences: &[Sequence],
        lines: Position,
    ) {
        let extents = sequences.iter().map(|sequence| self.extent(sequence.section)).collect();
        let functions = self.symbols.ids().filter_map(|symbol| self.function(symbol)).collect();
        let unit = Unit { version, extents, functions };
        self.write_section(".debug_info", 0, |assembler| {
            let start = assembler.sections.position();
            let length = assembler.begin_length();
            assembler.write_unit_header(&unit);
            assembler.write_unit_entry(&unit, table, lines);
            assembler.write_functions(&unit);
            assembler.end_length(length);
            assembler.write_address_index(start, &unit.extents);
        });
    }

    fn function(&self, id: SymbolId) -> Option<Function> {
        let symbol = &self.symbols[id];
        if !symbol.is_defined() || !matches!(symbol.kind, elf::STT_FUNC | elf::STT_GNU_IFUNC) {
            return None;
        }
        let size = self.stated_size(id).filter(|size| size.constant() != Some(0))?;
        let size = self.evaluate_constant(size).ok()?;
        Some(Function { symbol: id, size: size as u64, is_external: symbol.binding == Binding::Global })
    }

    fn write_unit_header(&mut self, unit: &Unit) {
        let (mut abbreviations, address_bytes) = (Position::default(), self.address_bytes() as u8);
        self.write_section(".debug_abbrev", 0, |assembler| {
            abbreviations = assembler.sections.position();
            assembler.out().extend(unit.abbreviations());
        });
        self.put_number(unit.version.into(), 2);
        if unit.version == 5 {
            self.out().extend([dw::DW_UT_compile.0, address_bytes]);
        }
        self.put_address(abbreviations, 4);
        self.out().extend((unit.version < 5).then_some(address_bytes));
    }

    fn write_unit_entry(&mut self, unit: &Unit, table: &FileTable, lines: Position) {
        self.out().push(UNIT_ENTRY);
        self.put_address(lines, 4);
        if let [Extent { start, length }] = unit.extents[..] {
            let start = self.value_at(start);
            self.put_bounds(unit, start, length);
        } else {
            let ranges = self.write_ranges(unit.version, &unit.extents);
            self.put_address(ranges, 4);
        }
        let path = table.files.get(usize::from(unit.version < 5)).map_or_else(Vec::new, |(_, file)| {
            let folder = self.mapped(&file.folder);
            if folder.is_empty() { file.name.clone() } else { [&folder[..], &file.name].join(&b'/') }
        });
        let producer = if self.is_x86() { X86_PRODUCER } else { PRODUCER };
        for text in [&path, &self.working_folder(), producer.as_bytes()] {
            self.put_shared_string(".debug_str", text);
        }
        self.put_number(dw::DW_LANG_Mips_Assembler.0.into(), 2);
    }

    fn write_functions(&mut self, unit: &Unit) {
        let unknown_type = unit.end_of_functions(self.out().len() as u64, self.address_bytes() as u64);
        let has_flags = unit.external_form() == Some(dw::DW_FORM_flag);
        for function in &unit.functions {
            self.out().push(FUNCTION_ENTRY);
            let name = self.symbols.name(function.symbol).to_vec();
            self.put_shared_string(".debug_str", &name);
            self.out().extend(has_flags.then_some(u8::from(function.is_external)));
            if unit.has_unknown_type() {
                push_unsigned_leb(self.out(), unknown_type);
            }
            self.put_bounds(unit, Value::symbol(function.symbol), function.size);
        }
        self.out().extend(unit.has_unknown_type().then_some(UNKNOWN_TYPE_ENTRY));
        self.out().extend((!unit.functions.is_empty()).then_some(0));
    }

    fn put_bounds(&mut self, unit: &Unit, start: Value, length: u64) {
        self.put_value(start, self.address_bytes());
        if unit.version >= 4 {
            push_unsigned_leb(self.out(), length);
        } else {
            self.put_value(start.offset(length as i64), self.address_bytes());
        }
    }
}
