//! Which line of which source each address comes from. DWARF is read only when somebody asks.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use gimli::{Dwarf, EndianSlice, RunTimeEndian, SectionId};
use s1_targets::Endian;

const SECTIONS: [SectionId; 8] = [
    SectionId::DebugAbbrev,
    SectionId::DebugAddr,
    SectionId::DebugInfo,
    SectionId::DebugLine,
    SectionId::DebugLineStr,
    SectionId::DebugRngLists,
    SectionId::DebugStr,
    SectionId::DebugStrOffsets,
];

/// A line of a source file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SourceLine {
    /// The path of the file, as the program records it.
    pub file: String,
    /// The number of the line, from 1.
    pub line: u64,
}

impl fmt::Display for SourceLine {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}:{}", self.file, self.line)
    }
}

/// The code from `address` up to the next row. Line 0 stands for none.
#[derive(Clone, Copy)]
pub(crate) struct Row {
    pub(crate) address: u64,
    pub(crate) file: usize,
    pub(crate) line: u64,
}

#[derive(Clone, Default)]
struct Table {
    files: Vec<String>,
    rows: Vec<Row>,
}

#[derive(Clone, Default)]
pub(crate) struct Lines {
    endian: Endian,
    sections: Vec<(SectionId, Vec<u8>)>,
    added: Table,
    /// Both together, by address.
    sorted: OnceLock<Table>,
}

impl Table {
    fn add(&mut self, address: u64, file: &str, line: u64) {
        let number = self.files.iter().rposition(|known| known == file).unwrap_or_else(|| {
            self.files.push(file.to_owned());
            self.files.len() - 1
        });
        self.rows.push(Row { address, file: number, line });
    }

    fn add_dwarf(&mut self, dwarf: &Dwarf<EndianSlice<RunTimeEndian>>) -> gimli::Result<()> {
        let mut headers = dwarf.units();
        while let Some(header) = headers.next()? {
            let unit = dwarf.unit(header)?;
            let Some(program) = unit.line_program.clone() else { continue };
            let text =
                |value| dwarf.attr_string(&unit, value).map(|text| text.to_string_lossy().into_owned());
            let mut rows = program.rows();
            while let Some((header, row)) = rows.next_row()? {
                let Some(file) = row.file(header) else { continue };
                let mut path =
                    PathBuf::from(&*unit.comp_dir.map(|folder| folder.to_string_lossy()).unwrap_or_default());
                path.extend(
                    file.directory(header).filter(|_| file.directory_index() != 0).map(text).transpose()?,
                );
                path.push(text(file.path_name())?);
                let line = row.line().filter(|_| !row.end_sequence()).map_or(0, u64::from);
                self.add(row.address(), &path.strip_prefix(".").unwrap_or(&path).to_string_lossy(), line);
            }
        }
        Ok(())
    }
}

impl Lines {
    pub(super) fn from_dwarf<'a>(endian: Endian, section: impl Fn(&str) -> Option<&'a [u8]>) -> Lines {
        let sections = SECTIONS.into_iter().filter_map(|id| Some((id, section(id.name())?.to_vec())));
        Lines { endian, sections: sections.collect(), ..Lines::default() }
    }

    pub(super) fn add(&mut self, address: u64, file: &str, line: u64) {
        self.added.add(address, file, line);
        self.sorted.take();
    }

    fn table(&self) -> &Table {
        self.sorted.get_or_init(|| {
            let endian =
                if self.endian == Endian::Little { RunTimeEndian::Little } else { RunTimeEndian::Big };
            let section =
                |id| self.sections.iter().find(|(known, _)| *known == id).map_or(&[][..], |(_, bytes)| bytes);
            let mut table = self.added.clone();
            // A program runs as well without its lines, so damage only ends the list.
            let _ = Dwarf::load(|id| Ok(EndianSlice::new(section(id), endian)))
                .and_then(|dwarf| table.add_dwarf(&dwarf));
            // Of several rows at one address, the last that has a line is the one with code.
            table.rows.sort_by_key(|row| (row.address, row.line != 0));
            table.rows.reverse();
            table.rows.dedup_by_key(|row| row.address);
            table.rows.reverse();
            table.rows.dedup_by_key(|row| (row.file, row.line));
            table
        })
    }

    /// The row whose code holds `address`.
    pub(crate) fn row(&self, address: u64) -> Option<Row> {
        let rows = &self.table().rows;
        rows[..rows.partition_point(|row| row.address <= address)].last().copied().filter(|row| row.line != 0)
    }

    pub(super) fn line_of(&self, address: u64) -> Option<SourceLine> {
        self.row(address).map(|row| SourceLine { file: self.table().files[row.file].clone(), line: row.line })
    }

    /// Where the code starts for the first line from `line` on that has any. Gives nothing if no file's path ends
    /// with `file`, nor `file` with any file's.
    pub(crate) fn addresses(&self, file: &str, line: u64) -> Option<Vec<u64>> {
        let table = self.table();
        let is_named = |known: &String| Path::new(known).ends_with(file) || Path::new(file).ends_with(known);
        let is_wanted: Vec<bool> = table.files.iter().map(is_named).collect();
        let rows = || table.rows.iter().filter(|row| is_wanted[row.file] && row.line >= line.max(1));
        let first = rows().map(|row| row.line).min();
        is_wanted
            .contains(&true)
            .then(|| rows().filter(|row| Some(row.line) == first).map(|row| row.address).collect())
    }

    pub(crate) fn files(&self) -> &[String] {
        &self.table().files
    }
}
