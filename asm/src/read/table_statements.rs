//! The shapes of statement that a table may add: other ways to write a label, an assignment or a directive,
//! and instructions with no mnemonic.

use s1_targets::engine::Piece;

use super::Reader;
use super::statements::Statement;
use crate::build::{Assignment, is_generated_label};
use crate::text::{Cursor, Parsed};

impl Reader<'_> {
    /// Reads the labels, and then the rest if it has such a shape. Otherwise it gives `None`.
    #[inline(never)]
    pub(super) fn table_statement(&mut self, cursor: &mut Cursor) -> Parsed<Option<Statement>> {
        loop {
            let start = cursor.mark();
            self.sink.begin_statement(start);
            if let Some(name) = self.equated_name(cursor) {
                return self.assign(name, start, Assignment::Variable, cursor).map(Some);
            }
            let Some((name, at)) = self.table_label(cursor) else { break };
            self.define_label(name, at)?;
        }
        let (start, mut after) = (cursor.at, *cursor);
        let word = after.word();
        let is_assignment = !word.is_empty() && after.peek() == b'=';
        if !is_assignment && let Some(directive) = self.directives.find(word) {
            *cursor = after;
            return self.run_directive(directive, cursor).map(Some);
        }
        if cursor.at_end() || !self.lacks_mnemonic(word, is_assignment, *cursor, after) {
            return Ok(None);
        }
        self.instruction(b"", start, cursor).map(Some)
    }

    /// Whether the statement is for the rows with no mnemonic. `after` is past its first word.
    fn lacks_mnemonic(&self, word: &[u8], is_assignment: bool, whole: Cursor, mut after: Cursor) -> bool {
        let forms = &self.setup.table.forms;
        let mut pieces = forms.of(b"").iter().flat_map(|&index| &forms.all()[index].pattern);
        match word {
            _ if forms.of(b"").is_empty() => false,
            // A mistyped `r9 = 1` must not pass as the definition of a symbol.
            _ if is_assignment => pieces.any(|piece| matches!(piece, Piece::Literal(mark) if mark == "=")),
            [] => true,
            _ if !forms.of(word).is_empty() => !self.isa.has_row(word, after) && self.isa.has_row(b"", whole),
            _ if self.is_known_word(word) => false,
            // A word that stands apart is more likely a mistyped mnemonic.
            _ => self.isa.has_row(b"", whole) || !after.at_end() && after.at == whole.at + word.len(),
        }
    }

    pub(super) fn is_known_word(&self, word: &[u8]) -> bool {
        !self.setup.table.forms.of(word).is_empty()
            || self.directives.find(word).is_some()
            || self.macros.find(word).is_some()
            || self.setup.lexicon.is_label_keyword(word)
    }

    /// Takes `name equ` or `name: equ`.
    fn equated_name<'t>(&self, cursor: &mut Cursor<'t>) -> Option<&'t [u8]> {
        let mut after = *cursor;
        let name = after.word();
        if name.first()?.is_ascii_digit() {
            return None;
        }
        after.eat(b':');
        self.setup.table.syntax.equates.iter().find(|keyword| after.eat_word(keyword))?;
        *cursor = after;
        Some(name)
    }

    /// Takes a label in any of the table's spellings, and returns its name and where that starts.
    pub(super) fn table_label<'t>(&self, cursor: &mut Cursor<'t>) -> Option<(&'t [u8], usize)> {
        let syntax = &self.setup.table.syntax;
        let declared = syntax.label_marks.iter().map(|(open, close)| (open.as_str(), close.as_str()));
        for (open, close) in [("", ":")].into_iter().chain(declared) {
            let mut after = *cursor;
            let is_open = open.bytes().all(|mark| after.eat(mark));
            let (start, name) = (after.mark(), after.word());
            if is_open && !name.is_empty() && close.bytes().all(|mark| after.eat(mark)) {
                *cursor = after;
                return Some((name, start));
            }
        }
        let mut after = *cursor;
        let (start, name) = (after.mark(), after.word());
        let is_label = syntax.labels_start_lines
            && cursor.text[..start].last().is_none_or(|&byte| byte == b'\n')
            && may_stand_bare(name, syntax.local_mark)
            && after.peek() != b'='
            && !self.is_known_word(name);
        if !is_label {
            return None;
        }
        *cursor = after;
        Some((name, start))
    }
}

/// A word with a dot in front is a mistyped directive, unless dots mark local labels or it is a macro's label that
/// has been renamed.
fn may_stand_bare(name: &[u8], local_mark: Option<u8>) -> bool {
    match name {
        [] | [b'0'..=b'9', ..] => is_generated_label(name),
        [b'.', rest @ ..] => local_mark == Some(b'.') && !rest.is_empty() || is_generated_label(name),
        _ => true,
    }
}
