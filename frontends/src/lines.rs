//! Which source line each piece of code comes from, for machines whose assembly cannot say so itself.

use crate::text::quoted;

/// The statements of a program for S1mons or Processor, in the order of their code.
#[derive(Clone, Debug, Default)]
#[doc(hidden)]
pub struct LineTable {
    files: Vec<String>,
    rows: Vec<Row>,
}

#[derive(Clone, Copy, Debug)]
struct Row {
    address: u64,
    file: usize,
    line: usize,
}

impl LineTable {
    /// Only the assembler knows Processor's addresses, so there each statement has a label: this and its number.
    pub const LABEL_PREFIX: &str = "statement_";

    /// Gives the file's number.
    pub(crate) fn add_file(&mut self, name: &str) -> usize {
        self.files.push(name.to_owned());
        self.files.len() - 1
    }

    /// Gives the statement's number.
    pub(crate) fn add_statement(&mut self, address: u64, file: usize, line: usize) -> usize {
        self.rows.push(Row { address, file, line });
        self.rows.len() - 1
    }

    /// Takes the address of a statement from its label. Returns whether `label` is such a one.
    pub fn take_label(&mut self, label: &str, address: u64) -> bool {
        let number =
            label.strip_prefix(LineTable::LABEL_PREFIX).and_then(|digits| digits.parse::<usize>().ok());
        let Some(row) = number.and_then(|number| self.rows.get_mut(number)) else { return false };
        row.address = address;
        true
    }

    /// `FILE:LINE` of the statement whose code holds `address`.
    pub fn place_of(&self, address: u64) -> Option<String> {
        let row = self.rows[..self.rows.partition_point(|row| row.address <= address)].last()?;
        Some(format!("{}:{}", self.files[row.file], row.line))
    }

    /// The address, file and line of each statement.
    pub fn rows(&self) -> impl Iterator<Item = (u64, &str, u64)> {
        self.rows.iter().map(|row| (row.address, self.files[row.file].as_str(), row.line as u64))
    }

    /// The `.file` and `.loc` directives for a lowering to write, each with the address that it precedes.
    pub fn directives(&self) -> impl Iterator<Item = (u64, String)> {
        let files =
            self.files.iter().zip(1..).map(|(name, number)| (0, format!(".file {number} {}", quoted(name))));
        files.chain(self.rows.iter().map(|row| (row.address, format!(".loc {} {}", row.file + 1, row.line))))
    }
}
