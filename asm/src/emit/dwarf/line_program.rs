//! Writes `.debug_line`: the tables of folders and files, then a program that makes the rows.

use gimli::constants as dw;
use rustc_hash::FxHashMap;
use s1_source::path_to_bytes;

use super::DwarfWriter;
use super::ranges::Extent;
use crate::integers::{push_sleb128, push_uleb128};
use crate::unit::{LineFile, Position, Row, RowFlags, SectionKey, Sequence};

const LINE_BASE: i64 = -5;
const LINE_RANGE: u64 = 14;
/// The number of arguments of each standard opcode; the special opcodes start after them.
const ARGUMENT_COUNTS: [u8; 12] = [0, 1, 1, 1, 1, 0, 0, 0, 1, 0, 0, 1];
const OPCODE_BASE: u64 = ARGUMENT_COUNTS.len() as u64 + 1;
/// How far `DW_LNS_const_add_pc` goes.
const CONSTANT_STEP: u64 = (255 - OPCODE_BASE) / LINE_RANGE;

/// The folders, the first being that of the compilation, and each file with the index of its folder.
pub(super) struct FileTable {
    pub(super) folders: Vec<Vec<u8>>,
    pub(super) files: Vec<(usize, LineFile)>,
}

impl DwarfWriter<'_, '_> {
    pub(super) fn write_lines(&mut self) {
        let (has_unit, has_table) = (self.has_contents(".debug_info"), self.has_contents(".debug_line"));
        let sequences = std::mem::take(&mut self.builder.unit.lines.sequences);
        let taken = if has_table && !(has_unit && self.builder.unit.lines.describes_source) {
            Some(".debug_line")
        } else {
            (!has_unit && self.has_contents(".debug_abbrev")).then_some(".debug_abbrev")
        };
        if !sequences.is_empty()
            && let Some(name) = taken
        {
            let section = self.builder.named_section(name, 0, 0);
            let message = format!("with `.loc` or `-g` the assembler fills `{name}`, so the source cannot");
            return self.builder.report.error(self.builder.unit.sections[section].origin, message);
        }
        if has_table || sequences.is_empty() && !has_unit {
            return;
        }
        let version = match self.builder.setup.options.dwarf_version {
            _ if matches!(self.builder.unit.lines.files.first(), Some(Some(_))) => 5,
            Some(version) => version.clamp(2, 5),
            None if self.builder.setup.options.debug_lines => self.builder.setup.dialect.source_dwarf_version,
            None => 3,
        };
        let table = self.file_table();
        self.write_section(".debug_line", 0, |writer| {
            let start = writer.builder.position();
            let length = writer.begin_length();
            writer.write_line_header(version, &table);
            for sequence in &sequences {
                writer.write_sequence(sequence);
            }
            writer.end_length(length);
            if !has_unit {
                writer.write_unit(version, &table, &sequences, start);
            }
        });
    }

    fn has_contents(&self, name: &str) -> bool {
        let key = SectionKey::named(name);
        self.builder.unit.sections.find(&key).is_some_and(|id| !self.builder.unit.sections.is_empty(id))
    }

    pub(super) fn mapped(&self, path: &[u8]) -> Vec<u8> {
        let mut prefixes = self.builder.setup.options.debug_prefixes.iter().rev();
        let replaced = prefixes
            .find_map(|(old, new)| Some([new.as_bytes(), path.strip_prefix(old.as_bytes())?].concat()));
        replaced.unwrap_or_else(|| path.to_vec())
    }

    pub(super) fn working_folder(&self) -> Vec<u8> {
        self.mapped(path_to_bytes(&self.builder.setup.options.files.current_folder().unwrap_or_default()))
    }

    fn file_table(&self) -> FileTable {
        let stated = self.builder.unit.lines.folder.as_ref().map(|folder| self.mapped(folder));
        let mut folders = vec![stated.unwrap_or_else(|| self.working_folder())];
        let mut index_of = FxHashMap::from_iter([(Vec::new(), 0), (folders[0].clone(), 0)]);
        // A number that no `.file` gave still needs an entry, to keep the later ones in their places.
        let stand_in = self.builder.unit.lines.files.iter().flatten().next().cloned().unwrap_or_default();
        let files = self.builder.unit.lines.files.iter().map(|file| {
            let file = file.as_ref().unwrap_or(&stand_in);
            let folder = self.mapped(&file.folder);
            let index = *index_of.entry(folder.clone()).or_insert(folders.len());
            if index == folders.len() {
                folders.push(folder);
            }
            (index, file.clone())
        });
        FileTable { files: files.collect(), folders }
    }

    fn write_line_header(&mut self, version: u8, table: &FileTable) {
        self.put_number(version.into(), 2);
        if version == 5 {
            let address_bytes = self.address_bytes();
            self.out().extend([address_bytes, 0]);
        }
        let length = self.begin_length();
        // The shortest instruction, and from version 4 the operations in one.
        self.out().extend(std::iter::repeat_n(1, if version >= 4 { 2 } else { 1 }));
        self.out().extend([u8::from(true), LINE_BASE as u8, LINE_RANGE as u8, OPCODE_BASE as u8]);
        self.out().extend(ARGUMENT_COUNTS);
        if version == 5 {
            self.write_described_files(table);
        } else {
            for folder in &table.folders[1..] {
                self.put_string(folder);
            }
            self.out().push(0);
            for (folder, file) in table.files.iter().skip(1) {
                self.put_string(if file.name.is_empty() { b"?" } else { &file.name });
                push_uleb128(self.out(), *folder as u64);
                // Its time and its size are not known.
                self.out().extend([0, 0]);
            }
            self.out().push(0);
        }
        self.end_length(length);
    }

    /// Version 5 says what the columns of its tables are, and keeps the names in a section of their own.
    fn write_described_files(&mut self, table: &FileTable) {
        let path = [dw::DW_LNCT_path.0 as u8, dw::DW_FORM_line_strp.0 as u8];
        self.out().extend([&[1], &path[..]].concat());
        push_uleb128(self.out(), table.folders.len() as u64);
        for folder in &table.folders {
            self.put_shared_string(".debug_line_str", folder);
        }

        let has_sums = !table.files.is_empty() && table.files.iter().all(|(_, file)| file.md5.is_some());
        self.out().push(2 + u8::from(has_sums));
        self.out()
            .extend(path.into_iter().chain([dw::DW_LNCT_directory_index.0 as u8, dw::DW_FORM_udata.0 as u8]));
        if has_sums {
            self.out().extend([dw::DW_LNCT_MD5.0 as u8, dw::DW_FORM_data16.0 as u8]);
        }
        push_uleb128(self.out(), table.files.len() as u64);
        for (folder, file) in &table.files {
            self.put_shared_string(".debug_line_str", &file.name);
            push_uleb128(self.out(), *folder as u64);
            if has_sums && let Some(md5) = file.md5 {
                self.out().extend(md5.to_be_bytes());
            }
        }
    }

    fn write_sequence(&mut self, sequence: &Sequence) {
        let mut last = Row { file: 1, line: 1, is_statement: true, ..Row::default() };
        let mut reached = None;
        for row in &sequence.rows {
            push_changes(self.out(), &last, row);
            let restarts =
                |from| row.flags.contains(RowFlags::RESETS_VIEW) && self.distance(from, row.position) == 0;
            let step = match reached {
                Some(from) if !restarts(from) => self.advance_if_soft(from, row.position),
                _ => self.set_address(row.position),
            };
            push_row(self.out(), step, i64::from(row.line) - i64::from(last.line));
            last = *row;
            reached = Some(row.position);
        }
        let Extent { start, end } = self.extent(sequence.section);
        let step = self.advance_if_soft(reached.unwrap_or(start), end);
        self.out().push(dw::DW_LNS_advance_pc.0);
        push_uleb128(self.out(), step);
        self.out().extend([0, 1, dw::DW_LNE_end_sequence.0]);
    }

    /// Advances by a distance that the linker may change, in a field that it can fill. Returns the step that is left.
    fn advance_if_soft(&mut self, from: Position, to: Position) -> u64 {
        let step = self.distance(from, to);
        if self.is_firm(from, to) {
            return step;
        }
        if step > u16::MAX.into() {
            return self.set_address(to);
        }
        self.out().push(dw::DW_LNS_fixed_advance_pc.0);
        self.put_distance(from, to, 2);
        0
    }

    fn set_address(&mut self, position: Position) -> u64 {
        let bytes = self.address_bytes();
        self.out().extend([0, 1 + bytes, dw::DW_LNE_set_address.0]);
        self.put_address(position, bytes);
        0
    }
}

/// Sets all that differs in `row` but its line and address.
fn push_changes(out: &mut Vec<u8>, last: &Row, row: &Row) {
    let mut set = |opcode: dw::DwLns, old: u32, new: u32| {
        if old != new {
            out.push(opcode.0);
            push_uleb128(out, new.into());
        }
    };
    set(dw::DW_LNS_set_file, last.file, row.file);
    set(dw::DW_LNS_set_column, last.column, row.column);
    set(dw::DW_LNS_set_isa, last.isa.into(), row.isa.into());
    if row.discriminator != 0 {
        out.extend([0, 2 + (row.discriminator.ilog2() / 7) as u8, dw::DW_LNE_set_discriminator.0]);
        push_uleb128(out, row.discriminator.into());
    }
    if row.is_statement != last.is_statement {
        out.push(dw::DW_LNS_negate_stmt.0);
    }
    let flags = [
        (RowFlags::BASIC_BLOCK, dw::DW_LNS_set_basic_block),
        (RowFlags::PROLOGUE_END, dw::DW_LNS_set_prologue_end),
        (RowFlags::EPILOGUE_BEGIN, dw::DW_LNS_set_epilogue_begin),
    ];
    for (_, opcode) in flags.into_iter().filter(|(flag, _)| row.flags.contains(*flag)) {
        out.push(opcode.0);
    }
}

/// Advances the address and the line, and makes a row, in as few bytes as can do it.
fn push_row(out: &mut Vec<u8>, step: u64, mut lines: i64) {
    if !(LINE_BASE..LINE_BASE + LINE_RANGE as i64).contains(&lines) {
        out.push(dw::DW_LNS_advance_line.0);
        push_sleb128(out, std::mem::take(&mut lines));
    }
    let in_place = (lines - LINE_BASE) as u64 + OPCODE_BASE;
    let special = |step: u64| u8::try_from(step.checked_mul(LINE_RANGE)?.checked_add(in_place)?).ok();
    match (special(step), step.checked_sub(CONSTANT_STEP).and_then(special)) {
        (Some(opcode), _) => out.push(opcode),
        (_, Some(opcode)) => out.extend([dw::DW_LNS_const_add_pc.0, opcode]),
        _ => {
            out.push(dw::DW_LNS_advance_pc.0);
            push_uleb128(out, step);
            out.push(in_place as u8);
        }
    }
}
