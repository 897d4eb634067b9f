//! Splits a table into entries and tokens. Unlike the loader's reader, it goes on after a mistake.

use std::ops::Range;

use s1_source::Span;

use crate::answers::Kind;
use crate::index::Token;
use crate::text::Text;

const PAIRS: [&str; 10] = ["=>", "==", "!=", "<=", ">=", "<<", ">>", "&&", "||", ".."];

/// Every word is given as unknown, and a dot within one as a mark.
pub(super) fn tokens(text: &str) -> Vec<Token> {
    let (mut tokens, mut at) = (Vec::new(), 0);
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let end_of = |start: usize, wanted: fn(char) -> bool| {
            rest[start..].find(|next| !wanted(next)).map_or(rest.len(), |length| start + length)
        };
        let (kind, length) = match first {
            _ if first.is_whitespace() || first == '\u{feff}' => (None, first.len_utf8()),
            '/' if rest.starts_with("//") => (Some(Kind::Comment), end_of(0, |next| next != '\n')),
            '"' => (Some(Kind::String), string_length(rest)),
            '0'..='9' => (Some(Kind::Number), end_of(0, is_letter)),
            _ if is_letter(first) => (Some(Kind::Unknown), end_of(0, is_letter)),
            _ if PAIRS.iter().any(|pair| rest.starts_with(pair)) => (Some(Kind::Operator), 2),
            _ => (Some(Kind::Operator), first.len_utf8()),
        };
        tokens.extend(kind.map(|kind| Token::new(kind, Span::new(at, at + length))));
        at += length;
    }
    tokens
}

fn is_letter(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

fn string_length(text: &str) -> usize {
    let mut is_escaped = false;
    for (at, character) in text.char_indices().skip(1) {
        match character {
            '\n' => return at,
            '"' if !is_escaped => return at + 1,
            _ => is_escaped = character == '\\' && !is_escaped,
        }
    }
    text.len()
}

/// The `tokens` of each entry, which is a line and the more deeply indented lines after it.
pub(super) fn entries(text: &Text, tokens: &[Token]) -> Vec<Range<usize>> {
    let (mut entries, mut first_indent, mut line_end) = (Vec::<Range<usize>>::new(), None, 0);
    for (at, token) in tokens.iter().enumerate() {
        if token.span.start() >= line_end {
            let line = text.line_span(text.line_of(token.span.start()));
            let indent = token.span.start() - line.start();
            line_end = line.end();
            if first_indent.is_none_or(|first| indent <= first) {
                entries.push(at..at);
                // Rows may be indented under the line that opens them.
                first_indent = (text.slice(token.span) != "instructions").then_some(indent);
            }
        }
        if let Some(entry) = entries.last_mut() {
            entry.end = at + 1;
        }
    }
    entries
}
