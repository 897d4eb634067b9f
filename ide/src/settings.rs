//! How a source says what it is written for: a comment near its top, or an `s1.toml` in a folder above it.

use std::path::{Path, PathBuf};

use s1_source::{Diagnostic, Diagnostics, FileSystem, Location, SourceFile, Span, nearest};
use s1_targets::{Dialect, Target};
use toml_span::value::Value;

use crate::files::{folder_of, tidy};

pub(crate) const FILE_NAME: &str = "s1.toml";
const KEYS: [&str; 5] = ["target", "dialect", "include", "define", "flag"];
/// How many lines at the top of a source may hold the comment, and how many bytes those may have.
const HEAD_LINES: usize = 20;
const HEAD_BYTES: usize = 8 << 10;
/// The reader of TOML recurses into arrays and tables, which these settings never nest.
const MAX_BRACKETS: usize = 100;

/// What the flags of `s1as` would say of a source.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The name of a built-in target, or else the absolute path of a table.
    pub target: Option<PathBuf>,
    /// The dialect, if it is not the table's.
    pub dialect: Option<Dialect>,
    /// Where includes look.
    pub include_folders: Vec<PathBuf>,
    /// Symbols to define first, each with an expression.
    pub defines: Vec<(String, String)>,
    /// Those that turn the table's extensions on and off, such as `-mmcu=avr5`.
    pub machine_flags: Vec<String>,
    /// The folder of the `s1.toml`, if there is one.
    pub project: Option<PathBuf>,
    /// What is wrong with the settings. The others still count.
    pub errors: Diagnostics,
    /// Where the target is named.
    pub(crate) target_place: Option<Location>,
}

impl Settings {
    /// The settings of the source at the absolute `path`. Its comment overrides the nearest `s1.toml`.
    pub fn of(files: &dyn FileSystem, path: &Path) -> Settings {
        let mut settings = Settings::default();
        let mut candidates = folder_of(path).ancestors().map(|folder| folder.join(FILE_NAME));
        if let Some(found) = candidates.find(|candidate| files.is_file(candidate)) {
            settings.project = Some(folder_of(&found).to_owned());
            match SourceFile::read_from(files, &found) {
                Ok(file) => settings.read_toml(&file),
                Err(error) => settings.errors.push(error),
            }
        }
        if !path.ends_with(FILE_NAME)
            && let Ok(source) = SourceFile::read_from(files, path)
        {
            settings.read_comments(&source);
        }
        settings
    }

    fn read_comments(&mut self, source: &SourceFile) {
        let head = &source.bytes()[..source.bytes().len().min(HEAD_BYTES)];
        let mut start = 0;
        for line in head.split_inclusive(|&byte| byte == b'\n').take(HEAD_LINES) {
            if let Some(at) = settings_start(line) {
                let outcome = self.read_pairs(source, &words(&line[at..], start + at));
                self.errors.extend(outcome.err());
            }
            start += line.len();
        }
    }

    /// Reads `target NAME dialect NAME`, or a part of that.
    fn read_pairs(&mut self, source: &SourceFile, words: &[(String, Span)]) -> Result<(), Diagnostic> {
        for pair in words.chunks(2) {
            let [(key, key_span), value @ ..] = pair else { continue };
            check_key(key, source.locate(*key_span))?;
            let [(value, span)] = value else {
                return Err(Diagnostic::error(format!("`{key}` needs a value")).at(source.locate(*key_span)));
            };
            self.set(key, value, source.locate(*span))?;
        }
        Ok(())
    }

    fn read_toml(&mut self, file: &SourceFile) {
        let text = match file.text() {
            Ok(text) => text,
            Err(error) => return self.errors.push(error),
        };
        let locate = |span: toml_span::Span| file.locate(Span::new(span.start, span.end));
        if let Some((at, _)) = text.match_indices(['[', '{']).nth(MAX_BRACKETS) {
            let error = Diagnostic::error(format!("this passes the limit of {MAX_BRACKETS} brackets"));
            return self.errors.push(error.at(file.locate(Span::new(at, at + 1))));
        }
        let document = match toml_span::parse(text) {
            Ok(document) => document,
            Err(error) => {
                return self.errors.push(Diagnostic::error(error.to_string()).at(locate(error.span)));
            }
        };
        for (key, value) in document.as_table().into_iter().flatten() {
            let outcome = check_key(&key.name, locate(key.span)).and_then(|()| {
                let is_list = matches!(&*key.name, "include" | "define" | "flag");
                let values: &[Value] =
                    value.as_array().filter(|_| is_list).map_or(std::slice::from_ref(value), |it| it);
                values.iter().try_for_each(|value| match value.as_str() {
                    Some(text) => self.set(&key.name, text, locate(value.span)),
                    None => Err(Diagnostic::error("expected a string in quotes").at(locate(value.span))),
                })
            });
            self.errors.extend(outcome.err());
        }
    }

    /// A path starts at the folder of the file that holds it.
    fn set(&mut self, key: &str, value: &str, place: Location) -> Result<(), Diagnostic> {
        let as_path = || tidy(&folder_of(Path::new(place.file())).join(value));
        match key {
            "target" if Target::built_in_names().any(|name| name == value) => {
                self.target = Some(value.into())
            }
            "target" if value.contains(['.', '/', '\\']) => self.target = Some(as_path()),
            "target" => {
                let names: Vec<_> = Target::built_in_names().collect();
                return Err(unknown("target", value, &names, place).note("a table is named by its path"));
            }
            "dialect" => match Dialect::NAMED.iter().find(|(name, _)| *name == value) {
                Some(&(_, dialect)) => self.dialect = Some(dialect),
                None => return Err(unknown("dialect", value, &Dialect::NAMED.map(|(name, _)| name), place)),
            },
            "include" => self.include_folders.push(as_path()),
            "flag" => self.machine_flags.push(value.to_owned()),
            _ => match value.split_once('=').unwrap_or((value, "1")) {
                ("", _) | (_, "") => return Err(Diagnostic::error("expected NAME or NAME=VALUE").at(place)),
                (name, value) => self.defines.push((name.to_owned(), value.to_owned())),
            },
        }
        if key == "target" {
            self.target_place = Some(place);
        }
        Ok(())
    }
}

fn check_key(key: &str, place: Location) -> Result<(), Diagnostic> {
    if KEYS.contains(&key) { Ok(()) } else { Err(unknown("setting", key, &KEYS, place)) }
}

fn unknown(what: &str, name: &str, known: &[&str], place: Location) -> Diagnostic {
    let error = Diagnostic::error(format!("unknown {what} `{name}`")).at(place);
    error.note(format!("there are {}", known.join(", "))).suggest(nearest(name, known.iter().copied()))
}

/// The offset after `s1:`, if only the marks of a comment stand before that. The comment marks depend on the
/// settings, so any will do. Without one it is a label.
fn settings_start(line: &[u8]) -> Option<usize> {
    let first = line.iter().position(u8::is_ascii_alphanumeric)?;
    let marks = line[..first].trim_ascii();
    let is_comment = !marks.is_empty() && !marks.ends_with(b".") && !marks.ends_with(b"_") && marks != b"@";
    (is_comment && line[first..].starts_with(b"s1:")).then_some(first + "s1:".len())
}

/// The words of the rest of a line, which starts at the offset `start`. One in double quotes may hold blanks.
fn words(line: &[u8], start: usize) -> Vec<(String, Span)> {
    let is_gap = |byte: &u8| byte.is_ascii_whitespace() || b",;".contains(byte);
    let (mut words, mut at) = (Vec::new(), 0);
    while let Some(gap) = line[at..].iter().position(|byte| !is_gap(byte)) {
        let is_quoted = line[at + gap] == b'"';
        let first = at + gap + usize::from(is_quoted);
        let ends = |byte: &u8| if is_quoted { b"\"\n".contains(byte) } else { is_gap(byte) };
        let end = line[first..].iter().position(ends).map_or(line.len(), |length| first + length);
        let word = String::from_utf8_lossy(&line[first..end]);
        // What is left is the end of a block comment.
        if !word.contains(char::is_alphanumeric) && words.len().is_multiple_of(2) {
            break;
        }
        words.push((word.into_owned(), Span::new(start + first, start + end)));
        at = line.len().min(end + 1);
    }
    words
}
