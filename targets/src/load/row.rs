//! One row of a table, cut into its parts.

use s1_source::Span;

use super::cycles;
use super::declarations::KEYWORDS;
use crate::extension::Requirement;
use crate::tokens::{Cursor, Kind, NOT_A_COMMENT, Parsed, Token};

pub(super) const NO_MNEMONIC: &str = "if the instruction has no mnemonic, start its row with `\"\"`";

#[derive(Clone, Default)]
pub(super) struct Row {
    pub(super) span: Span,
    /// One word, once the row is expanded; before that it may hold operands, as in `b{c:condition}`.
    pub(super) mnemonic: Vec<Token>,
    pub(super) pattern: Vec<Token>,
    /// The encoding, or what a pseudo-instruction expands to.
    pub(super) body: Vec<Token>,
    pub(super) condition: Option<Vec<Token>>,
    pub(super) semantics: Option<Vec<Token>>,
    pub(super) cycles: Option<u32>,
    pub(super) is_pseudo: bool,
    pub(super) is_alias: bool,
    pub(super) requirement: Requirement,
    pub(super) may_ignore_operands: bool,
}

impl Row {
    /// The code in a declaration, as a row that is never decoded.
    pub(super) fn example(span: Span, pattern: Vec<Token>, body: &[Token], is_pseudo: bool) -> Row {
        let mut row = Row { span, pattern, body: body.to_vec(), is_pseudo, ..Row::default() };
        row.is_alias = true;
        row.may_ignore_operands = true;
        row.take_condition();
        row
    }

    /// Makes what follows the last `if` of the body the row's condition.
    pub(super) fn take_condition(&mut self) {
        if let Some(at) = self.body.iter().rposition(|token| token.is("if")) {
            self.condition = Some(self.body.split_off(at).split_off(1));
        }
    }

    pub(super) fn parse(cursor: &mut Cursor) -> Parsed<Row> {
        let head = cursor.until(&["=", "=>"]);
        let is_blank = |token: &Token| token.text.is_empty();
        let first = match head.first() {
            Some(first) if first.kind == Kind::Word || first.is("{") || is_blank(first) => first,
            Some(first) if first.is(";") || first.is("#") => {
                return Err(cursor.error_at(first.span, NOT_A_COMMENT));
            }
            first => {
                let span = first.map_or(cursor.last, |first| first.span);
                return Err(cursor.error_at(span, "a row starts with a mnemonic").help(NO_MNEMONIC));
            }
        };
        let looks_declared = cursor.rest.is_empty() || head.get(2).is_some_and(|token| token.is(":"));
        if looks_declared
            && (KEYWORDS.contains(&&*first.text) || first.is("format") || first.is("instructions"))
        {
            let message = format!("`{}` is a declaration, and this is the list of instructions", first.text);
            return Err(cursor.error_at(first.span, message).help("move it above the line `instructions`"));
        }
        let is_pseudo = cursor.one_of(&["=", "=>"])? == "=>";
        let (mnemonic, pattern) = head.split_at(mnemonic_length(head).max(1));
        let body = if is_pseudo { cursor.until(&[]) } else { cycles::until(cursor, &["if", "alias", "do"]) };
        if body.is_empty() {
            return Err(cursor.expected(if is_pseudo { "an instruction" } else { "an encoding" }));
        }
        if let Some(second) = body.iter().find(|token| !is_pseudo && (token.is("=") || token.is("=>"))) {
            return Err(cursor.error_at(second.span, format!("this row has a second `{}`", second.text)).help(
                "a line that is indented more than the row above continues that row; statements follow `do`; \
                 and in a pattern the mark is written `\"=\"`",
            ));
        }
        let condition = cursor.eat("if").then(|| cycles::until(cursor, &["alias", "do", "{"]).to_vec());
        if cursor.at("{") {
            return Err(cursor
                .expected("`do`")
                .help("statements follow `do`; `if` alone limits the operands"));
        }
        let is_alias = cursor.eat("alias");
        let cycles = cycles::parse(cursor)?;
        let semantics = cursor.eat("do").then(|| cursor.until(&[]).to_vec());
        cursor.finish()?;
        let mut mnemonic = mnemonic.to_vec();
        let mut pattern = pattern.to_vec();
        let body = body.to_vec();
        if is_blank(first) {
            mnemonic[0].kind = Kind::Word;
            let Some(start) = pattern.first_mut() else {
                return Err(cursor.error_at(first.span, "a row with no mnemonic needs a pattern"));
            };
            start.is_adjacent = true;
        }
        Ok(Row {
            span: first.span,
            mnemonic,
            pattern,
            body,
            condition,
            semantics,
            cycles,
            is_pseudo,
            is_alias,
            ..Row::default()
        })
    }
}

/// How many tokens make the mnemonic: words and `{...}` that touch.
fn mnemonic_length(head: &[Token]) -> usize {
    let mut in_braces = false;
    for (at, token) in head.iter().enumerate() {
        let continues = (at == 0 || token.is_adjacent) && (token.kind == Kind::Word || token.is("{"));
        if !in_braces && !continues {
            return at;
        }
        in_braces = (in_braces || token.is("{")) && !token.is("}");
    }
    head.len()
}
