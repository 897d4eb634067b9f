//! Collects the rows of the line table, from `.loc` or from the source's own lines.

use rustc_hash::FxHashMap;

use super::Builder;
use crate::unit::{LineFile, LineTable, Position, Row, RowFlags};

/// The row that the next instruction gets.
pub(crate) struct NextRow {
    pub(crate) row: Row,
    /// A `.loc` waits for its instruction.
    pub(crate) is_pending: bool,
    pub(crate) marks_labels: bool,
    /// With `-g`, the number of each file of the source.
    source_files: FxHashMap<String, u32>,
}

impl Default for NextRow {
    fn default() -> NextRow {
        let row = Row { is_statement: true, ..Row::default() };
        NextRow { row, is_pending: false, marks_labels: false, source_files: FxHashMap::default() }
    }
}

impl Builder<'_> {
    #[inline(always)]
    pub(super) fn wants_row(&self) -> bool {
        self.next_row.is_pending || self.unit.lines.describes_source || self.setup.options.listing
    }

    /// Gives the instruction at `position` its row, if it gets one.
    pub(crate) fn note_instruction(&mut self, position: Position) {
        if let Some(listed) = self.unit.statements.last_mut() {
            listed.is_instruction = true;
        }
        if self.unit.lines.describes_source {
            self.note_source_line();
        }
        if self.next_row.is_pending {
            self.add_row(position);
        }
    }

    fn note_source_line(&mut self) {
        let (name, line) = self.report.origins.source_line(self.reading.statement);
        let NextRow { row, is_pending, source_files, .. } = &mut self.next_row;
        let file = source_files.get(name).copied().unwrap_or_else(|| {
            let files = &mut self.unit.lines.files;
            // Number 0 is the compilation's own file, in the versions of DWARF that have it.
            if files.is_empty() {
                files.push(None);
            }
            files.push(Some(LineFile::at(name.as_bytes())));
            source_files.insert(name.to_owned(), files.len() as u32 - 1);
            files.len() as u32 - 1
        });
        *is_pending = (file, line as u32) != (row.file, row.line);
        row.file = file;
        row.line = line as u32;
    }

    #[inline]
    pub(crate) fn add_row(&mut self, position: Position) {
        let row = Row { position, ..self.next_row.row };
        self.next_row.row = Row { discriminator: 0, view: None, flags: RowFlags::empty(), ..row };
        self.next_row.is_pending = false;
        let section = self.unit.sections.section_of(position);
        if row.line != 0 && self.unit.sections[section].is_code() {
            self.unit.lines.add_row(section, row);
        }
    }

    #[cold]
    pub(super) fn add_label_row(&mut self) {
        if self.unit.lines.describes_source {
            self.note_source_line();
        }
        if self.unit.lines.files.is_empty() {
            return;
        }
        let row = &mut self.next_row.row;
        // Before the first `.loc`, the row is the one with which every line program starts.
        if row.line == 0 {
            row.file = 1;
            row.line = 1;
        }
        row.flags |= RowFlags::BASIC_BLOCK;
        self.add_row(self.position());
    }

    /// A compiler that describes its own source outranks `-g`.
    pub(crate) fn stop_describing_source(&mut self) {
        if self.unit.lines.describes_source {
            self.unit.lines = LineTable::default();
            self.next_row = NextRow::default();
        }
    }
}
