//! Puts the table's text together, and changes it until it loads.

use s1_source::{Diagnostic, Diagnostics, Location, Severity, SourceFile, Span};
use s1_targets::{Endian, Target};

use super::rows::{RowText, constant_field};
use crate::customasm::rules::Rule;
use crate::customasm::statements::Statement;
use crate::customasm::value::Integer;

/// Longer patterns do not move the column of the encodings.
const MAX_COLUMN: usize = 40;
const NAMES_PER_LINE: usize = 12;
/// The loader stops at the first pseudo-instruction that it refuses.
const MAX_LOADS: usize = 1000;

const ADVICE: &str = "\
// To run programs, declare the CPU's `registers` and `state` here, and end each row with `do` and what it does.
// A list of `names` that are registers can become `registers NAME: 8 bits = ...`.
";

/// A row, or a rule that has none.
pub(super) struct Entry {
    /// Those that have not been refused, the best first.
    spellings: Vec<RowText>,
    /// Why the last one was.
    obstacle: String,
    /// The comments above its rule.
    remarks: Vec<String>,
    rule_head: String,
    location: Location,
}

impl Entry {
    pub(super) fn all(
        statement: &Statement,
        rule: &Rule,
        rows: Result<Vec<Vec<RowText>>, String>,
    ) -> Vec<Entry> {
        let file = &statement.source.file;
        let above = file.text().unwrap_or_default()[..rule.span.start].rsplit('\n').skip(1);
        let remarks = above.map_while(|line| Some(line.trim().strip_prefix(';')?.trim().to_owned()));
        let mut remarks: Vec<String> = remarks.collect();
        remarks.reverse();
        let head = rule.text(statement).split("=>").next().unwrap_or_default().trim_end();
        let mut entry = |spellings, obstacle| Entry {
            spellings,
            obstacle,
            remarks: std::mem::take(&mut remarks),
            rule_head: head.split_whitespace().collect::<Vec<_>>().join(" "),
            location: file.locate(Span::new(rule.span.start, rule.span.start + head.len())),
        };
        match rows {
            Ok(rows) => rows.into_iter().map(|spellings| entry(spellings, String::new())).collect(),
            Err(obstacle) => vec![entry(Vec::new(), obstacle)],
        }
    }

    /// What follows the `=>` of a pseudo-instruction.
    pub(super) fn expansion(&self) -> Option<&str> {
        self.spellings.first()?.body.strip_prefix("=>")
    }

    fn mnemonic(&self) -> &str {
        self.spellings.first().and_then(|row| row.pattern.split(' ').next()).unwrap_or_default()
    }

    /// Whether this is a pseudo-instruction that may expand to that one.
    fn uses(&self, other: &Entry) -> bool {
        let mut words = self.expansion().unwrap_or_default().split([' ', ';']);
        other.expansion().is_some()
            && self.mnemonic() != other.mnemonic()
            && words.any(|word| word.eq_ignore_ascii_case(other.mnemonic()))
    }
}

pub(super) struct Document {
    head: String,
    pub(super) declarations: Vec<String>,
    pub(super) entries: Vec<Entry>,
}

impl Document {
    pub(super) fn new(name: &str, endian: Endian, size: u64, unit: u64) -> Document {
        let mut name = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
            name.insert_str(0, "cpu");
        }
        let endian = if endian == Endian::Little { "little" } else { "big" };
        let head = format!(
            "format 1\ntarget {name}\n\nendian {endian}\nspace memory: {size:#x} x {unit} bits\n{ADVICE}\n\
             comment \";\"\nlabel local \".\" nested\nnumber \"$\" base 16\nhere \"$\"\n"
        );
        Document { head, declarations: Vec::new(), entries: Vec::new() }
    }

    pub(super) fn finish(mut self) -> Result<(String, Diagnostics), Diagnostics> {
        self.put_used_rows_first();
        for _ in 0..MAX_LOADS {
            let (text, entry_of_line) = self.render();
            let Err(errors) = Target::load(SourceFile::new("<the table>", text.as_str())) else {
                return Ok((text, self.warnings()));
            };
            let mut refused: Vec<(usize, &str)> = Vec::new();
            for error in errors.iter().filter(|error| error.severity() == Severity::Error) {
                let entry = error.location().and_then(|place| *entry_of_line.get(place.line() - 1)?);
                refused.extend(entry.map(|entry| (entry, error.message())));
            }
            refused.sort_unstable();
            refused.dedup_by_key(|(entry, _)| *entry);
            if refused.is_empty() {
                return Err(errors);
            }
            for (index, message) in refused {
                self.entries[index].spellings.remove(0);
                self.entries[index].obstacle = message.to_owned();
            }
        }
        Err(Diagnostic::error(format!("more than {MAX_LOADS} of these rules cannot be rows")).into())
    }

    /// A pseudo-instruction can use only those above it. The order is otherwise kept.
    fn put_used_rows_first(&mut self) {
        let mut waiting = std::mem::take(&mut self.entries);
        while !waiting.is_empty() {
            let pseudos: Vec<&Entry> = waiting.iter().filter(|entry| entry.expansion().is_some()).collect();
            let has_to_wait = |(index, entry): (usize, &Entry)| {
                let is_later =
                    |other: &Entry| waiting[index..].iter().any(|later| std::ptr::eq(later, other));
                entry.expansion().is_some()
                    && pseudos.iter().any(|other| entry.uses(other) && is_later(other))
            };
            let mut waits: Vec<bool> = waiting.iter().enumerate().map(has_to_wait).collect();
            // What uses a row that waits has to wait too.
            for index in 0..waiting.len() {
                let uses_waiting = |other: usize| waits[other] && waiting[index].uses(&waiting[other]);
                waits[index] =
                    waits[index] || waiting[index].expansion().is_some() && (0..index).any(uses_waiting);
            }
            let is_stuck = waits.iter().all(|&waits| waits);
            let mut waits = waits.into_iter();
            let ready = waiting.extract_if(.., |_| !waits.next().unwrap_or_default() || is_stuck);
            self.entries.extend(ready);
        }
    }

    /// The text, and for each of its lines the entry whose row that is.
    fn render(&self) -> (String, Vec<Option<usize>>) {
        let mut text = self.head.clone();
        self.declarations.iter().for_each(|declaration| text += &format!("\n{declaration}\n"));
        text += "\ninstructions\n\n";
        let mut entry_of_line = vec![None; text.lines().count()];
        let widths = self.entries.iter().filter_map(|entry| Some(entry.spellings.first()?.pattern.len()));
        let column = widths.filter(|&width| width <= MAX_COLUMN).max().unwrap_or(0);
        for (index, entry) in self.entries.iter().enumerate() {
            for remark in &entry.remarks {
                text += format!("// {remark}").trim_end();
                text.push('\n');
                entry_of_line.push(None);
            }
            text += &match entry.spellings.first() {
                Some(RowText { pattern, body }) => format!("{pattern:column$}  {body}\n"),
                None => {
                    format!("// `{}` is missing: {}\n", entry.rule_head, entry.obstacle.replace('\n', " "))
                }
            };
            entry_of_line.push((!entry.spellings.is_empty()).then_some(index));
        }
        (text, entry_of_line)
    }

    fn warnings(&self) -> Diagnostics {
        let mut warnings = Diagnostics::new();
        for entry in self.entries.iter().filter(|entry| entry.spellings.is_empty()) {
            let warning =
                Diagnostic::warning("the table lacks a row for this rule").note(entry.obstacle.clone());
            warnings.push(warning.at(entry.location.clone()));
        }
        warnings
    }
}

pub(super) fn names(set: &str, members: &[(String, Integer)]) -> String {
    let (mut text, mut next) = (format!("names {set} ="), 0.into());
    for (index, (name, Integer { value, .. })) in members.iter().enumerate() {
        text += if index > 0 && index % NAMES_PER_LINE == 0 { "\n    " } else { " " };
        text += &if *value == next { name.clone() } else { format!("{name}:{value}") };
        next = value + 1;
    }
    text
}

/// Of two alternatives with the same bits, the second is an alias.
pub(super) fn mode(set: &str, members: &[(String, Integer)]) -> String {
    let column = members.iter().map(|(pattern, _)| pattern.len()).max().unwrap_or(0);
    let line = |(index, (pattern, integer)): (usize, &(String, Integer))| {
        let bits = constant_field(&integer.value, 0, integer.size.unwrap_or(0));
        let is_alias = members[..index].iter().any(|(_, earlier)| earlier == integer);
        format!("mode {set}: {pattern:column$} = bits({bits}){}", if is_alias { " alias" } else { "" })
    };
    members.iter().enumerate().map(line).collect::<Vec<_>>().join("\n")
}
