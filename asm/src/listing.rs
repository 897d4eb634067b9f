//! The listing: each statement beside its line number, address and encoding.

use std::fmt::Write;
use std::ops::Range;

use s1_targets::Endian;

use crate::assembler::Assembler;
use crate::read::{Cursor, lossy};
use crate::relocate::Contents;
use crate::sections::{Position, SectionId};

const CODE_COLUMN_WIDTH: usize = 23;
/// A statement that makes more rows than this is cut short.
const MAX_ROWS: usize = 8;

struct Entry {
    line: usize,
    depth: usize,
    text: String,
    start: Position,
    end: Position,
}

#[derive(Default)]
pub(crate) struct Listing(Vec<Entry>);

impl Assembler<'_> {
    pub(crate) fn start_listing(&mut self, cursor: &Cursor) -> usize {
        let (line, start) =
            (self.inputs.source_line(self.inputs.origin(cursor.at)).1, self.sections.position());
        let entries = &mut self.listing.get_or_insert_default().0;
        entries.push(Entry { line, depth: self.inputs.depth() - 1, text: String::new(), start, end: start });
        entries.len() - 1
    }

    pub(crate) fn finish_listing(&mut self, index: usize, cursor: &Cursor, start: usize) {
        let entries = &mut self.listing.get_or_insert_default().0;
        // The bytes of a macro call or an include belong to the statements inside it.
        let has_inner_statements = index + 1 < entries.len();
        let entry = &mut entries[index];
        entry.text = lossy(cursor.text[start..cursor.at].trim_ascii_end()).into_owned();
        let end = self.sections.position();
        if end.stream != entry.start.stream && !has_inner_statements {
            entry.start = end;
        }
        entry.end = if has_inner_statements { entry.start } else { end };
    }

    fn byte_range(&self, entry: &Entry) -> Range<usize> {
        self.sections.byte_offset(entry.start) as usize..self.sections.byte_offset(entry.end) as usize
    }

    /// The line of each statement, and where its bytes went.
    pub(crate) fn listed_bytes(&self) -> impl Iterator<Item = (usize, SectionId, Range<usize>)> {
        let entries = self.listing.iter().flat_map(|listing| &listing.0);
        entries.map(|entry| (entry.line, self.sections.locate(entry.start).0, self.byte_range(entry)))
    }

    pub(crate) fn render_listing(&self, contents: &[Contents]) -> Option<String> {
        let mut out = String::new();
        for entry in
            self.listing.as_ref()?.0.iter().filter(|entry| entry.depth == 0 || !entry.text.is_empty())
        {
            let (id, offset) = self.sections.locate(entry.start);
            let section = &self.sections[id];
            let bytes = contents[id.0 as usize].bytes.get(self.byte_range(entry)).unwrap_or_default();
            let unit_bytes = section.unit_bytes as usize;
            let per_row = ((CODE_COLUMN_WIDTH + 1) / (2 * unit_bytes + 1)).max(1);
            let mut rows = bytes.chunks(per_row * unit_bytes).map(|row| {
                row.chunks(unit_bytes).map(|unit| self.unit_in_hex(unit)).collect::<Vec<_>>().join(" ")
            });
            let address = section.address.unwrap_or(0) + offset;
            let marks = format!("{:1}", "+".repeat(entry.depth));
            let mut lines = entry.text.split('\n');
            let (code, text) = (rows.next().unwrap_or_default(), lines.next().unwrap_or_default());
            let first = format!("{:5} {address:04x}  {code:CODE_COLUMN_WIDTH$} {marks} {text}", entry.line);
            writeln!(out, "{}", first.trim_end()).ok()?;
            for (row, code) in (1..).zip(rows.take(MAX_ROWS)) {
                let code = if row == MAX_ROWS { "..." } else { &code };
                writeln!(out, "      {:04x}  {code}", address + (row * per_row) as i64).ok()?;
            }
            for (line, text) in (entry.line + 1..).zip(lines) {
                writeln!(out, "{line:5}       {:CODE_COLUMN_WIDTH$} {marks} {text}", "").ok()?;
            }
        }
        Some(out)
    }

    fn unit_in_hex(&self, unit: &[u8]) -> String {
        let mut digits: Vec<String> = unit.iter().map(|byte| format!("{byte:02x}")).collect();
        if self.target.endian() == Endian::Little {
            digits.reverse();
        }
        digits.concat()
    }
}
