//! `include "NAME"`: makes one text of a table and those that it builds on.
//!
//! Everything else, objects too, sees only that text, so nothing needs the included files later.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use s1_source::{Diagnostic, Diagnostics, FileSystem, Location, SourceFile};

use crate::text::tidied;
use crate::tokens::{Cursor, Entries, Parsed, Token, is_heading};

const MAX_FILES: usize = 64;

/// The declarations that a table has once, and those that it has once for each name.
const SINGLE: [&str; 9] =
    ["target", "endian", "word", "separator", "here", "module", "dialect", "layout", "padding"];
const NAMED: [&str; 10] =
    ["space", "region", "registers", "names", "list", "stack", "type", "define", "operator", "directive"];

/// An entry of some table, with the comments above it.
struct Chunk {
    text: String,
    file: Rc<str>,
    first_line: usize,
    /// A chunk of an including table replaces an included one that has the same key.
    key: Option<Vec<Rc<str>>>,
    is_heading: bool,
}

#[derive(Default)]
struct Parts {
    declarations: Vec<Chunk>,
    /// Starts with a line `instructions`.
    rows: Vec<Chunk>,
}

/// The joined text, and where each of its lines came from.
pub(crate) struct Joined {
    pub(crate) file: SourceFile,
    pub(crate) origins: Origins,
    pub(crate) files_read: Vec<PathBuf>,
}

/// For each run of lines, its first in the joined text, its file, and its first in that.
#[derive(Default)]
pub(crate) struct Origins(Vec<(usize, String, usize)>);

impl Origins {
    /// Moves the places of errors back to the files that people wrote.
    pub(crate) fn blame(&self, errors: Diagnostics) -> Diagnostics {
        errors.into_iter().map(|error| error.map_locations(|location| self.original(location))).collect()
    }

    pub(crate) fn original(&self, location: Location) -> Location {
        let runs = &self.0[..self.0.partition_point(|run| run.0 <= location.line())];
        let Some((start, file, first_line)) = runs.last() else { return location };
        let line = location.line() - start + first_line;
        location.relabel(file, line)
    }
}

/// `built_in` gives the text of a built-in table.
pub(crate) fn join(
    file: SourceFile,
    files: &dyn FileSystem,
    built_in: fn(&str) -> Option<&'static str>,
) -> Result<Joined, Diagnostic> {
    if !file.text()?.lines().any(|line| line.trim_start().starts_with("include")) {
        return Ok(Joined { file, origins: Origins::default(), files_read: Vec::new() });
    }
    let mut reader = Reader { files, built_in, count: 0, files_read: Vec::new() };
    let Parts { declarations, rows } = reader.parts(&file, true)?;
    let (mut text, mut origins, mut line) = (String::new(), Origins::default(), 1);
    let mut expected = None;
    for chunk in declarations.into_iter().chain(rows) {
        // An empty line keeps an indented entry from continuing the last one of another file.
        if !text.is_empty() && expected != Some((chunk.file.clone(), chunk.first_line)) {
            text.push('\n');
            line += 1;
        }
        origins.0.push((line, chunk.file.to_string(), chunk.first_line));
        let count = chunk.text.lines().count();
        text.extend(chunk.text.lines().flat_map(|line| [line, "\n"]));
        line += count;
        expected = Some((chunk.file, chunk.first_line + count));
    }
    Ok(Joined { file: SourceFile::new(file.name(), text), origins, files_read: reader.files_read })
}

struct Reader<'a> {
    files: &'a dyn FileSystem,
    built_in: fn(&str) -> Option<&'static str>,
    count: usize,
    files_read: Vec<PathBuf>,
}

impl Reader<'_> {
    fn parts(&mut self, file: &SourceFile, is_outermost: bool) -> Parsed<Parts> {
        let (text, name) = (file.text()?, Rc::<str>::from(file.name()));
        let mut entries = Entries::new(file, text, 0);
        let (mut parts, mut own_rows) = (Parts::default(), Vec::new());
        let mut included_declarations = 0..0;
        loop {
            let start = entries.at;
            // The loader reports an entry that cannot be read.
            let Some(tokens) = entries.next().map(Result::unwrap_or_default) else { break };
            let (text, first_line) = (text[start..entries.at].to_owned(), file.line_of(start));
            let chunk =
                |key| Chunk { text, file: name.clone(), first_line, key, is_heading: is_heading(&tokens) };
            let mut cursor = Cursor::new(file, &tokens);
            if !own_rows.is_empty() || is_heading(&tokens) {
                own_rows.push(chunk(row_key(&tokens)));
            } else if cursor.eat("include") {
                let inner = self.included(&mut cursor)?;
                if included_declarations.is_empty() {
                    included_declarations.start = parts.declarations.len();
                }
                parts.declarations.extend(inner.declarations);
                included_declarations.end = parts.declarations.len();
                parts.rows.extend(inner.rows);
            } else if is_outermost || !cursor.at("format") {
                let earlier = &mut parts.declarations[included_declarations.clone()];
                let added = replace(earlier, chunk(declaration_key(&tokens)));
                parts.declarations.extend(added);
            }
        }
        // The rows of the x86 module stand under one heading.
        let has_one_heading = parts.rows.iter().filter(|row| row.is_heading).count() == 1;
        let repeats_heading =
            own_rows.first().is_some_and(|row| row.text.trim_end().ends_with("instructions"));
        let included_rows = parts.rows.len();
        for row in own_rows.into_iter().skip(usize::from(has_one_heading && repeats_heading)) {
            let added = replace(&mut parts.rows[..included_rows], row);
            parts.rows.extend(added);
        }
        drop_earlier_targets(&mut parts.declarations, &name);
        Ok(parts)
    }

    fn included(&mut self, cursor: &mut Cursor) -> Parsed<Parts> {
        let name = cursor.quoted()?;
        self.count += 1;
        if self.count > MAX_FILES {
            let error = cursor.error(format!("this passes the limit of {MAX_FILES} included tables"));
            return Err(error.help("does a table include itself?"));
        }
        let file = match (self.built_in)(name) {
            Some(text) => SourceFile::new(name, text),
            None => {
                let path = Path::new(cursor.file.name()).with_file_name(name);
                let file = SourceFile::read_from(self.files, &path)
                    .map_err(|error| cursor.error(error.message()))?;
                self.files_read.push(path);
                tidied(&file)?.unwrap_or(file)
            }
        };
        cursor.finish()?;
        self.parts(&file, false)
    }
}

/// Puts `chunk` in the place of the one of another file that has its key, or else gives it back.
fn replace(earlier: &mut [Chunk], chunk: Chunk) -> Option<Chunk> {
    let is_replaced =
        |old: &&mut Chunk| chunk.key.is_some() && old.key == chunk.key && old.file != chunk.file;
    let Some(old) = earlier.iter_mut().find(is_replaced) else { return Some(chunk) };
    *old = chunk;
    None
}

/// A table's own `target` counts even if it stands above the `include`, where people put it.
fn drop_earlier_targets(declarations: &mut Vec<Chunk>, own_file: &str) {
    let is_target = |chunk: &Chunk| chunk.key.as_ref().is_some_and(|key| &*key[0] == "target");
    if declarations.iter().any(|chunk| is_target(chunk) && &*chunk.file == own_file) {
        declarations.retain(|chunk| !is_target(chunk) || &*chunk.file == own_file);
    }
}

fn texts(tokens: &[Token]) -> Vec<Rc<str>> {
    tokens.iter().map(|token| token.text.clone()).collect()
}

fn declaration_key(tokens: &[Token]) -> Option<Vec<Rc<str>>> {
    let keyword = &*tokens.first()?.text;
    let length = if SINGLE.contains(&keyword) { 1 } else { NAMED.contains(&keyword).then_some(2)? };
    Some(texts(tokens.get(..length)?))
}

/// A real row is known by its pattern and its encoding, and a pseudo-instruction by all of its text.
fn row_key(tokens: &[Token]) -> Option<Vec<Rc<str>>> {
    let body = tokens.iter().position(|token| token.is("=") || token.is("=>"))?;
    let is_clause = |token: &Token| ["if", "alias", "cycles", "do"].iter().any(|word| token.is(word));
    let length = match tokens[body..].iter().position(is_clause) {
        Some(clause) if tokens[body].is("=") => body + clause,
        _ => tokens.len(),
    };
    Some(texts(&tokens[..length]))
}
