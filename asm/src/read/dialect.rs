//! The shapes of statement that a table may add: other ways to write a label, an assignment or a directive,
//! and instructions with no mnemonic.

use std::borrow::Cow;

use s1_targets::engine::Piece;

use super::cursor::{Cursor, Read};
use crate::assembler::Assembler;
use crate::directives::Assignment;

impl Assembler<'_> {
    /// Reads the labels, and then the rest if it has such a shape. Returns whether it had.
    #[inline(never)]
    pub(super) fn own_statement(&mut self, cursor: &mut Cursor) -> Read<bool> {
        loop {
            let start = cursor.mark();
            self.inputs.statement = self.inputs.origin(start);
            if let Some(name) = self.equated_name(cursor) {
                return self.assign(name, start, Assignment::Variable, cursor).map(|()| true);
            }
            let Some((name, at)) = self.own_label(cursor) else { break };
            self.define_label(name, at)?;
        }
        let (start, mut after) = (cursor.at, *cursor);
        let word = after.word();
        let is_assignment = !word.is_empty() && after.peek() == b'=';
        if let Some(directive) = self.directives.find(word).filter(|_| !is_assignment) {
            *cursor = after;
            return directive(self, cursor).map(|()| true);
        }
        if cursor.at_end() || !self.lacks_mnemonic(word, is_assignment, *cursor, after) {
            return Ok(false);
        }
        self.table_instruction(b"", start, cursor).map(|()| true)
    }

    /// Whether the statement is for the rows with no mnemonic. `after` is past its first word.
    fn lacks_mnemonic(&self, word: &[u8], is_assignment: bool, whole: Cursor, mut after: Cursor) -> bool {
        let forms = &self.table.forms;
        let mut pieces = forms.of(b"").iter().flat_map(|&index| &forms.all()[index].pattern);
        match word {
            _ if forms.of(b"").is_empty() => false,
            // A mistyped `r9 = 1` must not pass as the definition of a symbol.
            _ if is_assignment => pieces.any(|piece| matches!(piece, Piece::Literal(mark) if mark == "=")),
            [] => true,
            _ if !forms.of(word).is_empty() => !self.has_form(word, after) && self.has_form(b"", whole),
            _ if self.is_known_word(word) => false,
            // A word that stands apart is more likely a mistyped mnemonic.
            _ => self.has_form(b"", whole) || !after.at_end() && after.at == whole.at + word.len(),
        }
    }

    pub(super) fn is_known_word(&self, word: &[u8]) -> bool {
        !self.table.forms.of(word).is_empty()
            || self.directives.find(word).is_some()
            || self.macros.find(word).is_some()
            || self.table.syntax.label_keyword.as_ref().is_some_and(|keyword| self.is_keyword(word, keyword))
    }

    /// The name of the symbol that `name` means here, where a table has local labels.
    #[inline(always)]
    pub(crate) fn full_name<'n>(&self, name: &'n [u8]) -> Cow<'n, [u8]> {
        match self.table.syntax.local_mark {
            Some(mark) if name.starts_with(&[mark]) && !is_generated(name) => {
                [&self.tabled.scope, name].concat().into()
            }
            _ => name.into(),
        }
    }

    pub(crate) fn is_name_defined(&self, name: &[u8]) -> bool {
        self.symbols.find(&self.full_name(name)).is_some_and(|id| self.symbols[id].is_defined())
    }

    /// Makes the local names that follow belong to this label, unless it is one of them.
    pub(super) fn open_scope(&mut self, label: &[u8]) {
        if self.table.syntax.local_mark.is_some_and(|mark| !label.starts_with(&[mark]))
            && !is_generated(label)
        {
            self.tabled.scope = label.to_vec();
        }
    }

    /// Takes `name equ` or `name: equ`.
    fn equated_name<'t>(&self, cursor: &mut Cursor<'t>) -> Option<&'t [u8]> {
        let mut after = *cursor;
        let name =
            Some(after.word()).filter(|name| name.first().is_some_and(|first| !first.is_ascii_digit()))?;
        after.eat(b':');
        self.table.syntax.equates.iter().find(|keyword| after.eat_word(keyword))?;
        *cursor = after;
        Some(name)
    }

    /// Takes a label in any of the table's spellings, and returns its name and where that starts.
    pub(crate) fn own_label<'t>(&self, cursor: &mut Cursor<'t>) -> Option<(&'t [u8], usize)> {
        let syntax = &self.table.syntax;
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
            && may_stand_bare(name)
            && after.peek() != b'='
            && !self.is_known_word(name);
        is_label.then(|| {
            *cursor = after;
            (name, start)
        })
    }
}

/// Whether a macro, a lowering or the disassembler made the label up.
fn is_generated(name: &[u8]) -> bool {
    let is_address = |rest: &[u8]| rest.iter().all(|byte| byte.is_ascii_hexdigit() || *byte == b'_');
    name.strip_prefix(b".L").is_some_and(|rest| rest.contains(&b'.') || is_address(rest))
}

/// A word with a dot in front is a mistyped directive, unless it is a macro's label that has been renamed.
fn may_stand_bare(name: &[u8]) -> bool {
    is_generated(name) || !matches!(name, [] | [b'.' | b'0'..=b'9', ..])
}
