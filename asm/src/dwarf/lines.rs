//! Collects the rows of the line table, from `.file` and `.loc` or from the source's own lines.

use object::elf;
use rustc_hash::FxHashMap;

use crate::assembler::Assembler;
use crate::directives::Listed;
use crate::options::Options;
use crate::read::{Cursor, Fault, Read, lossy};
use crate::sections::{Position, SectionId};
use crate::symbols::{Definition, SymbolId};

const MAX_FILE_NUMBER: i64 = 1 << 20;

pub(super) const DIRECTIVES: &Listed = &[(".loc", |a, c| a.location(c)), (".file", |a, c| a.file(c))];

/// Marks that hold for one row.
pub(super) const BASIC_BLOCK: u8 = 1;
pub(super) const PROLOGUE_END: u8 = 2;
pub(super) const EPILOGUE_BEGIN: u8 = 4;
/// `view -0`: the row is the first at its address, whatever came before.
pub(super) const RESETS_VIEW: u8 = 8;

#[derive(Clone, Copy, Default)]
pub(super) struct Row {
    pub(super) position: Position,
    pub(super) file: u32,
    pub(super) line: u32,
    pub(super) column: u32,
    pub(super) discriminator: u32,
    /// The symbol that counts the earlier rows at this address.
    view: Option<SymbolId>,
    pub(super) isa: u8,
    pub(super) is_statement: bool,
    pub(super) marks: u8,
}

#[derive(Clone, Default, PartialEq)]
pub(super) struct File {
    pub(super) folder: Vec<u8>,
    pub(super) name: Vec<u8>,
    pub(super) md5: Option<u128>,
}

impl File {
    fn at(path: &[u8]) -> File {
        // As in GNU as, the root is no folder of its own.
        let slash = path.iter().rposition(|&byte| byte == b'/').filter(|&at| at > 0);
        let (folder, name) = slash.map_or((&[][..], path), |at| (&path[..at], &path[at + 1..]));
        File { folder: folder.to_vec(), name: name.to_vec(), md5: None }
    }
}

/// The rows of one section.
pub(super) struct Sequence {
    pub(super) section: SectionId,
    pub(super) rows: Vec<Row>,
}

#[derive(Default)]
pub(crate) struct Lines {
    /// By number.
    pub(super) files: Vec<Option<File>>,
    /// The folder of the compilation, if `.file 0` names it.
    pub(super) folder: Option<Vec<u8>>,
    pub(super) sequences: Vec<Sequence>,
    sequence_of: FxHashMap<SectionId, usize>,
    next: Row,
    /// A `.loc` waits for its instruction.
    is_pending: bool,
    /// The rows are the lines of the assembly source.
    pub(super) follows_source: bool,
    source_files: FxHashMap<String, u32>,
}

impl Lines {
    pub(crate) fn new(options: &Options) -> Lines {
        let next = Row { is_statement: true, ..Row::default() };
        Lines { next, follows_source: options.debug_lines, ..Lines::default() }
    }

    fn source_file(&mut self, name: &str) -> u32 {
        self.source_files.get(name).copied().unwrap_or_else(|| {
            self.files.resize(self.files.len().max(1), None);
            self.files.push(Some(File::at(name.as_bytes())));
            self.source_files.insert(name.to_owned(), self.files.len() as u32 - 1);
            self.files.len() as u32 - 1
        })
    }
}

impl Assembler<'_> {
    /// `.file "NAME"` for the symbol table, or `.file NUMBER ["FOLDER"] "NAME" [md5 SUM]` for the line table.
    fn file(&mut self, cursor: &mut Cursor) -> Read<()> {
        if cursor.peek() == b'"' {
            let name = cursor.string()?;
            self.symbols.files.push(name.split(|&byte| byte == 0).next().unwrap_or_default().to_vec());
            return Ok(());
        }
        let number = self.constant_in(cursor, 0, MAX_FILE_NUMBER)? as usize;
        let first = cursor.string()?;
        let second = (cursor.peek() == b'"').then(|| cursor.string()).transpose()?;
        let mut file = match &second {
            Some(name) if number == 0 => File::at(name),
            Some(name) => File { folder: first.clone(), name: name.clone(), md5: None },
            None => File::at(&first),
        };
        if cursor.eat_word("md5") {
            cursor.peek();
            file.md5 = Some(cursor.integer()?.ok_or_else(|| cursor.expected("a checksum"))?);
        }
        if file.name.contains(&0) || file.folder.contains(&0) {
            return Err(Fault::new("the name of a file cannot hold a zero byte"));
        }
        // A compiler that describes its own source outranks `-g`.
        if self.lines.follows_source {
            self.lines = Lines { follows_source: false, ..Lines::new(self.options) };
        }
        if number == 0 && second.is_some() {
            self.lines.folder = Some(first);
        }
        let files = &mut self.lines.files;
        files.resize(files.len().max(number + 1), None);
        match files[number].get_or_insert_with(|| file.clone()) {
            known if known.name == file.name => Ok(()),
            known => Err(Fault::new(format!("file {number} is `{}` already", lossy(&known.name)))),
        }
    }

    /// `.loc FILE LINE [COLUMN] [OPTIONS]`.
    fn location(&mut self, cursor: &mut Cursor) -> Read<()> {
        if self.lines.is_pending {
            self.add_row();
        }
        let start = cursor.mark();
        let file = self.small_number(cursor)?;
        if self.lines.follows_source || self.lines.files.get(file as usize).is_none_or(Option::is_none) {
            return Err(Fault::at(cursor.token_at(start), format!("no `.file` has given the number {file}")));
        }
        (self.lines.next.file, self.lines.next.line) = (file, self.small_number(cursor)?);
        if cursor.peek().is_ascii_digit() {
            self.lines.next.column = self.small_number(cursor)?;
        }
        let mut has_view = false;
        while !cursor.at_end() {
            let start = cursor.at;
            match cursor.word() {
                b"view" => {
                    self.view(cursor)?;
                    has_view = true;
                }
                b"is_stmt" => self.lines.next.is_statement = self.constant_in(cursor, 0, 1)? == 1,
                b"discriminator" => self.lines.next.discriminator = self.small_number(cursor)?,
                b"isa" => self.lines.next.isa = self.constant_in(cursor, 0, u8::MAX.into())? as u8,
                b"basic_block" => self.lines.next.marks |= BASIC_BLOCK,
                b"prologue_end" => self.lines.next.marks |= PROLOGUE_END,
                b"epilogue_begin" => self.lines.next.marks |= EPILOGUE_BEGIN,
                _ => return Err(Cursor { at: start, ..*cursor }.expected("an option of `.loc`")),
            }
        }
        self.lines.is_pending = true;
        if has_view {
            self.add_row();
        }
        Ok(())
    }

    #[inline]
    fn small_number(&mut self, cursor: &mut Cursor) -> Read<u32> {
        self.constant_in(cursor, 0, u32::MAX.into()).map(|number| number as u32)
    }

    fn view(&mut self, cursor: &mut Cursor) -> Read<()> {
        if let first @ (b'-' | b'0'..=b'9') = cursor.peek() {
            self.lines.next.marks |= if first == b'-' { RESETS_VIEW } else { 0 };
            return self.constant_in(cursor, 0, 0).map(drop);
        }
        let symbol = self.fresh_symbol(cursor)?;
        self.symbols[symbol].definition = Definition::View(0);
        self.lines.next.view = Some(symbol);
        Ok(())
    }

    /// Gives the instruction that comes next its row, if it gets one.
    #[inline]
    pub(crate) fn note_instruction(&mut self) {
        if self.lines.follows_source {
            self.note_source_line();
        }
        if self.lines.is_pending {
            self.add_row();
        }
    }

    fn note_source_line(&mut self) {
        let (name, line) = self.inputs.source_line(self.inputs.statement);
        let place = (self.lines.source_file(name), line as u32);
        let next = &mut self.lines.next;
        self.lines.is_pending = place != (next.file, next.line);
        (next.file, next.line) = place;
    }

    fn add_row(&mut self) {
        let (section, lines) = (self.sections.section_id(), &mut self.lines);
        let row = Row { position: self.sections.position(), ..lines.next };
        lines.next = Row { discriminator: 0, view: None, marks: 0, ..row };
        lines.is_pending = false;
        if row.line == 0 || !self.sections[section].has(elf::SHF_EXECINSTR) {
            return;
        }
        let index = *lines.sequence_of.entry(section).or_insert(lines.sequences.len());
        if index == lines.sequences.len() {
            lines.sequences.push(Sequence { section, rows: Vec::new() });
        }
        lines.sequences[index].rows.push(row);
    }

    /// Puts a section's rows in the order of their addresses, and numbers those that share one.
    pub(crate) fn number_views(&mut self, section: SectionId) {
        let Some(&index) = self.lines.sequence_of.get(&section) else { return };
        let rows = &mut self.lines.sequences[index].rows;
        if self.sections[section].streams.len() > 1 {
            rows.sort_by_key(|row| self.sections[row.position.stream].subsection);
        }
        let (mut last_offset, mut view) = (None, 0);
        for row in rows {
            let offset = Some(self.sections.byte_offset(row.position));
            view = if offset == last_offset && row.marks & RESETS_VIEW == 0 { view + 1 } else { 0 };
            last_offset = offset;
            if let Some(symbol) = row.view {
                self.symbols[symbol].definition = Definition::View(view);
            }
        }
    }
}
