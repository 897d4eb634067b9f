//! The rows of a table that selects the x86 module.
//!
//! There are thousands of forms and a source uses few, so loading only finds each row's mnemonics. A row is
//! parsed when one of them is asked for.

mod extensions;
mod form;
mod mode;
mod nops;
mod operands;
mod register;
mod relocations;
mod row;

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::{FxBuildHasher, FxHashMap};
use s1_source::{Diagnostic, Diagnostics, SourceFile, Span};

pub use extensions::{Catalogue, Extensions};
pub use form::{Class, Flag, Form, Immediate, Role, Scheme, Slot};
pub use mode::{ADDRESS_SIZE_PREFIX, Mode, OPERAND_SIZE_PREFIX};
pub use nops::NOPS;
pub use register::{Bank, Register};
pub use relocations::{I386_RELOCATIONS, Overflow, RelocationType, RelocationTypes, X86_64_RELOCATIONS};

const MAX_FAMILIES: usize = 2;
const MAX_MNEMONICS: usize = 100_000;

/// `names NAME = a:0 b:1`, for rows whose mnemonic holds `<NAME>`.
struct Family {
    name: Range<usize>,
    members: Vec<(Range<usize>, u8)>,
}

/// One mnemonic of one row.
struct Entry {
    /// In [`Rows::mnemonics`].
    name: Range<u32>,
    /// In the table's text.
    row: Range<u32>,
    /// The index of each family that made the mnemonic, and the number of its member.
    members: [Option<(u16, u8)>; MAX_FAMILIES],
}

/// The forms of a mnemonic in a mode, by the index of its first entry.
type ParsedForms = FxHashMap<(usize, Mode), Arc<[Form]>>;

#[doc(hidden)]
pub struct Rows {
    file: Arc<SourceFile>,
    families: Vec<Family>,
    /// The lines that declare extensions and processors.
    declarations: Vec<Range<usize>>,
    mnemonics: String,
    entries: Vec<Entry>,
    /// Of each entry's mnemonic, kept apart so that a search passes over them quickly.
    name_hashes: Vec<u8>,
    /// Each suffix of a mnemonic asks for its forms, and so does each thread.
    parsed: Mutex<ParsedForms>,
    errors: Vec<(Span, String)>,
}

/// The place of `part`, which is a slice of `whole`.
fn place(whole: &str, part: &str) -> Range<usize> {
    let start = part.as_ptr() as usize - whole.as_ptr() as usize;
    start..start + part.len()
}

fn name_hash(mnemonic: &[u8]) -> u8 {
    FxBuildHasher.hash_one(mnemonic) as u8
}

// Every run for x86 starts by indexing the rows, and these two do it in fewer steps than the methods of `str`.

fn lines_without_comments(text: &str) -> impl Iterator<Item = &str> {
    let (mut start, mut comments) = (0, memchr::memmem::find_iter(text.as_bytes(), b"//").peekable());
    memchr::memchr_iter(b'\n', text.as_bytes()).chain([text.len()]).map(move |end| {
        let line = &text[start..comments.next_if(|&at| at < end).unwrap_or(end)];
        while comments.next_if(|&at| at < end).is_some() {}
        start = end + 1;
        line
    })
}

/// What stands before and after the first of the ASCII `marks`.
#[inline]
fn split_at_mark<'t, const COUNT: usize>(word: &'t str, marks: &[u8; COUNT]) -> Option<(&'t str, &'t str)> {
    let at = word.bytes().position(|byte| marks.contains(&byte))?;
    Some((&word[..at], &word[at + 1..]))
}

impl Rows {
    /// Finds the mnemonics in the rows, which start at the offset `start` of the file's `text`.
    pub(crate) fn index(file: &Arc<SourceFile>, text: &str, start: usize) -> Rows {
        let (families, entries, errors) = (Vec::new(), Vec::with_capacity(4096), Vec::new());
        let mut rows = Rows {
            file: file.clone(),
            families,
            declarations: Vec::new(),
            mnemonics: String::with_capacity(1 << 15),
            entries,
            name_hashes: Vec::with_capacity(4096),
            parsed: Mutex::default(),
            errors,
        };
        for line in lines_without_comments(&text[start.min(text.len())..]).map(str::trim_ascii) {
            let Some(first) = line.split_ascii_whitespace().next() else { continue };
            let row = place(text, line);
            let outcome = match first {
                "names" => rows.add_family(text, line),
                "extension" | "processor" => {
                    rows.declarations.push(row);
                    continue;
                }
                _ => {
                    let stem = split_at_mark(first, b"{[").map_or(first, |(stem, _)| stem);
                    rows.add_mnemonics(text, &mut String::new(), stem, &row, Default::default())
                }
            };
            rows.errors.extend(outcome.err().map(|problem| (Span::new(row.start, row.end), problem)));
        }
        rows
    }

    fn add_family(&mut self, text: &str, line: &str) -> Result<(), String> {
        let mut words = line.split_ascii_whitespace().skip(1);
        let (Some(name), Some("=")) = (words.next(), words.next()) else {
            return Err("expected `names NAME = MEMBER:NUMBER ...`".to_owned());
        };
        let member = |word: &str| {
            let (member, number) = word.split_once(':')?;
            Some((place(text, member), u8::from_str_radix(number, 16).ok()?))
        };
        let members = words
            .map(member)
            .collect::<Option<_>>()
            .ok_or("expected each member as `NAME:BYTE`, in hexadecimal")?;
        self.families.push(Family { name: place(text, name), members });
        Ok(())
    }

    /// Adds `start` followed by each spelling of `pattern`.
    fn add_mnemonics(
        &mut self,
        text: &str,
        start: &mut String,
        pattern: &str,
        row: &Range<usize>,
        mut members: [Option<(u16, u8)>; MAX_FAMILIES],
    ) -> Result<(), String> {
        let Some((before, rest)) = split_at_mark(pattern, b"<") else {
            let at = self.mnemonics.len() as u32;
            self.mnemonics.push_str(start);
            self.mnemonics.push_str(pattern);
            self.entries.push(Entry {
                name: at..self.mnemonics.len() as u32,
                row: row.start as u32..row.end as u32,
                members,
            });
            self.name_hashes.push(name_hash(&self.mnemonics.as_bytes()[at as usize..]));
            let is_within_limit = self.entries.len() <= MAX_MNEMONICS;
            return if is_within_limit {
                Ok(())
            } else {
                Err(format!("the table passes the limit of {MAX_MNEMONICS} rows"))
            };
        };
        let (name, after) = split_at_mark(rest, b">").ok_or("this `<` has no `>`")?;
        let family = self.families.iter().rposition(|family| text[family.name.clone()] == *name);
        let family = family.ok_or_else(|| format!("no line above declares `names {name}`"))?;
        let free =
            members.iter().position(Option::is_none).ok_or("a mnemonic can hold at most two families")?;
        let kept = start.len();
        for index in 0..self.families[family].members.len() {
            let (member, number) = self.families[family].members[index].clone();
            members[free] = Some((family as u16, number));
            start.extend([before, &text[member]]);
            self.add_mnemonics(text, start, after, row, members)?;
            start.truncate(kept);
        }
        Ok(())
    }

    fn name(&self, entry: &Entry) -> &str {
        &self.mnemonics[entry.name.start as usize..entry.name.end as usize]
    }

    fn text(&self, range: Range<usize>) -> &str {
        str::from_utf8(&self.file.bytes()[range]).unwrap_or_default()
    }

    fn parse(&self, entry: &Entry) -> Result<Vec<Form>, String> {
        let member = |&(family, number): &(u16, u8)| {
            (self.text(self.families[usize::from(family)].name.clone()), number)
        };
        let members: Vec<(&str, u8)> = entry.members.iter().flatten().map(member).collect();
        row::parse(self.name(entry), self.text(entry.row.start as usize..entry.row.end as usize), &members)
    }

    fn forms(&self, entry: &Entry, mode: Mode) -> Vec<Form> {
        let forms = self.parse(entry).unwrap_or_default();
        let mut forms: Vec<Form> = forms.into_iter().filter_map(|form| form.in_mode(mode)).collect();
        if let Some(default) = forms.iter().position(|form| form.has_default_size) {
            forms[..=default].rotate_right(1);
        }
        forms
    }

    pub fn catalogue(&self) -> Catalogue<'_> {
        Catalogue::parse(self.declarations.iter().map(|line| self.text(line.clone())))
    }

    /// The forms of a mnemonic without a suffix, in the order in which they are tried.
    pub fn named(&self, mnemonic: &[u8], mode: Mode) -> Arc<[Form]> {
        let mut named = memchr::memchr_iter(name_hash(mnemonic), &self.name_hashes)
            .filter(|&index| self.name(&self.entries[index]).as_bytes() == mnemonic)
            .peekable();
        let Some(&first) = named.peek() else { return Arc::default() };
        let parsed = || self.parsed.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(forms) = parsed().get(&(first, mode)) {
            return forms.clone();
        }
        let forms: Arc<[Form]> = named.flat_map(|index| self.forms(&self.entries[index], mode)).collect();
        parsed().insert((first, mode), forms.clone());
        forms
    }

    pub fn all(&self, mode: Mode) -> impl Iterator<Item = Form> {
        self.entries.iter().flat_map(move |entry| self.forms(entry, mode))
    }

    pub fn mnemonics(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|entry| self.name(entry))
    }

    /// Where in the table the rows of a mnemonic without a suffix are.
    pub fn places(&self, mnemonic: &str) -> impl Iterator<Item = Span> {
        let named = self.entries.iter().filter(move |entry| self.name(entry) == mnemonic);
        named.map(|entry| Span::new(entry.row.start as usize, entry.row.end as usize))
    }

    /// Parses every row, and looks for those that an earlier one hides.
    pub(crate) fn check(&self) -> Diagnostics {
        let mut errors = self.errors.clone();
        let catalogue = self.catalogue();
        if let (Some(name), Some(first)) = (catalogue.undeclared(), self.declarations.first()) {
            errors.push((
                Span::new(first.start, first.end),
                format!("no line declares the extension `{name}`"),
            ));
        }
        let undeclared = |form: &Form| {
            let mut names = form.needs.iter().flat_map(|choice| choice.split('|'));
            names.find(|name| !self.declarations.is_empty() && !catalogue.declares(name)).map(str::to_owned)
        };
        let mut earlier: FxHashMap<&str, Vec<Form>> = Default::default();
        for entry in &self.entries {
            let span = Span::new(entry.row.start as usize, entry.row.end as usize);
            let rivals = earlier.entry(self.name(entry)).or_default();
            let problem = match self.parse(entry) {
                Ok(forms) if forms.iter().all(|form| rivals.iter().any(|rival| rival.hides(form))) => {
                    format!(
                        "this row of `{}` is never chosen: one above takes the same operands",
                        self.name(entry)
                    )
                }
                Ok(forms) if let Some(name) = forms.iter().find_map(undeclared) => {
                    format!("no line declares the extension `{name}`")
                }
                Ok(forms) => {
                    rivals.extend(forms);
                    continue;
                }
                Err(problem) => problem,
            };
            if errors.last().is_none_or(|(last, _)| *last != span) {
                errors.push((span, problem));
            }
        }
        errors.sort_by_key(|(span, _)| span.start());
        errors
            .into_iter()
            .map(|(span, problem)| Diagnostic::error(problem).at(self.file.locate(span)))
            .collect()
    }
}
