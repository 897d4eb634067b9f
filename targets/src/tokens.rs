//! A table's lines as tokens, and a cursor over them.

use std::rc::Rc;

use s1_source::{Diagnostic, SourceFile, Span, describe_char};

use crate::operator::Infix;

pub(crate) type Parsed<T> = Result<T, Diagnostic>;

/// Rows are short, and everything that reads them recurses.
pub(crate) const MAX_ENTRY_TOKENS: usize = 2000;
const USUAL_ENTRY_TOKENS: usize = 48;
pub(crate) const NOT_A_COMMENT: &str = "in a table, a comment starts with `//`";
const MAX_NESTING: usize = 64;
/// The most tokens in the spelling of an operator.
const MAX_SPELLING_TOKENS: usize = 3;
/// The marks of two characters.
const PAIRS: [&[u8; 2]; 10] = [b"=>", b"==", b"!=", b"<=", b">=", b"<<", b">>", b"&&", b"||", b".."];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Word,
    Mark,
    /// The text between double quotes.
    Quoted,
}

#[derive(Clone, Debug)]
pub(crate) struct Token {
    pub(crate) kind: Kind,
    pub(crate) text: Rc<str>,
    pub(crate) span: Span,
    /// Whether it follows the token before with no blank between them.
    pub(crate) is_adjacent: bool,
}

impl Token {
    pub(crate) fn is(&self, text: &str) -> bool {
        self.kind != Kind::Quoted && *self.text == *text
    }

    /// A word or mark that the table does not hold, and whose errors go to `span`.
    pub(crate) fn made(text: &str, span: Span) -> Token {
        let kind = if text.starts_with(is_word_char) { Kind::Word } else { Kind::Mark };
        Token { kind, text: text.into(), span, is_adjacent: true }
    }

    /// A word or mark that stands where this token stood.
    pub(crate) fn replaced_by(&self, text: &str) -> Token {
        Token { is_adjacent: self.is_adjacent, ..Token::made(text, self.span) }
    }

    /// Its value, if it is a number.
    pub(crate) fn number(&self) -> Option<i64> {
        if self.kind == Kind::Word { parse_number(&self.text) } else { None }
    }
}

pub(crate) fn parse_number(text: &str) -> Option<i64> {
    if !text.starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let text = text.replace('_', "");
    let value = match text.split_at_checked(2) {
        Some(("0x", digits)) => u64::from_str_radix(digits, 16),
        Some(("0o", digits)) => u64::from_str_radix(digits, 8),
        Some(("0b", digits)) => u64::from_str_radix(digits, 2),
        _ => text.parse(),
    };
    value.ok().map(|value| value as i64)
}

fn is_word_char(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '.'
}

/// The entries of a table: each is a line and the more deeply indented lines after it.
pub(crate) struct Entries<'a> {
    file: &'a SourceFile,
    text: &'a str,
    pub(crate) at: usize,
}

impl<'a> Entries<'a> {
    pub(crate) fn new(file: &'a SourceFile, text: &'a str, at: usize) -> Entries<'a> {
        Entries { file, text, at }
    }

    fn next_line(&self) -> &'a str {
        self.text[self.at..].split_inclusive('\n').next().unwrap_or_default()
    }

    fn read_line(&mut self, tokens: &mut Vec<Token>) -> Parsed<()> {
        let line = self.next_line();
        let start = self.at;
        self.at += line.len();
        let mut rest = line;
        loop {
            let trimmed = rest.trim_ascii_start();
            let Some(first) = trimmed.chars().next() else { return Ok(()) };
            if trimmed.starts_with("//") {
                return Ok(());
            }
            let offset = start + line.len() - trimmed.len();
            let error = |message: String| {
                Diagnostic::error(message).at(self.file.locate(Span::new(offset, offset + first.len_utf8())))
            };
            let (kind, length) = match first {
                '"' => (
                    Kind::Quoted,
                    quoted_length(trimmed).ok_or_else(|| error("this quote is never closed".into()))?,
                ),
                _ if trimmed.as_bytes().first_chunk().is_some_and(|pair| PAIRS.contains(&pair)) => {
                    (Kind::Mark, 2)
                }
                _ if is_word_char(first) => (Kind::Word, word_length(trimmed)),
                _ if first.is_ascii_punctuation() => (Kind::Mark, 1),
                _ => return Err(error(format!("a table cannot hold {} here", describe_char(first)))),
            };
            if tokens.len() == MAX_ENTRY_TOKENS {
                return Err(error(format!(
                    "this entry passes the limit of {MAX_ENTRY_TOKENS} words and marks"
                )));
            }
            let text = if kind == Kind::Quoted {
                unescape(&trimmed[1..length - 1])
            } else {
                trimmed[..length].into()
            };
            let is_adjacent = trimmed.len() == rest.len() && rest.len() < line.len();
            tokens.push(Token { kind, text, span: Span::new(offset, offset + length), is_adjacent });
            rest = &trimmed[length..];
        }
    }
}

impl Iterator for Entries<'_> {
    type Item = Parsed<Vec<Token>>;

    fn next(&mut self) -> Option<Self::Item> {
        let indent = |line: &str| line.len() - line.trim_start_matches([' ', '\t']).len();
        let mut tokens = Vec::with_capacity(USUAL_ENTRY_TOKENS);
        let mut first_indent = 0;
        let mut outcome = Ok(());
        while tokens.is_empty() && outcome.is_ok() {
            if self.at == self.text.len() {
                return None;
            }
            first_indent = indent(self.next_line());
            outcome = self.read_line(&mut tokens);
        }
        // Rows may be indented under the line that opens them.
        let opens_rows = is_heading(&tokens);
        while !opens_rows && indent(self.next_line()) > first_indent {
            outcome = outcome.and(self.read_line(&mut tokens));
        }
        Some(outcome.map(|()| tokens))
    }
}

/// Whether an entry is the line `instructions`, perhaps with the extensions that the rows below it need.
pub(crate) fn is_heading(tokens: &[Token]) -> bool {
    tokens.first().is_some_and(|first| first.is("instructions"))
        && !tokens.iter().any(|token| token.is("=") || token.is("=>"))
        && tokens.get(1).is_none_or(|second| second.is("with") || second.is("without"))
}

fn word_length(text: &str) -> usize {
    let ends_word = |&(at, c): &(usize, char)| !is_word_char(c) || text[at..].starts_with("..");
    text.char_indices().find(ends_word).map_or(text.len(), |(at, _)| at)
}

fn quoted_length(text: &str) -> Option<usize> {
    let mut bytes = text.bytes().enumerate().skip(1);
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b'"' => return Some(at + 1),
            b'\\' => _ = bytes.next(),
            _ => {}
        }
    }
    None
}

fn unescape(quoted: &str) -> Rc<str> {
    let mut text = String::new();
    let mut chars = quoted.chars();
    while let Some(c) = chars.next() {
        let escaped = if c == '\\' { chars.next() } else { None };
        text.push(match escaped {
            Some('n') => '\n',
            Some('t') => '\t',
            escaped => escaped.unwrap_or(c),
        });
    }
    text.into()
}

/// The tokens as they were spaced.
pub(crate) fn spell(tokens: &[Token]) -> String {
    let mut text = String::new();
    for (at, token) in tokens.iter().enumerate() {
        if at > 0 && !token.is_adjacent {
            text.push(' ');
        }
        text += &token.text;
    }
    text
}

/// Reads the tokens of one entry, or of a part of one.
#[derive(Clone)]
pub(crate) struct Cursor<'a> {
    pub(crate) file: &'a SourceFile,
    pub(crate) rest: &'a [Token],
    /// The token last taken, or the place to blame if there are none.
    pub(crate) last: Span,
    depth: usize,
}

impl<'a> Cursor<'a> {
    pub(crate) fn new(file: &'a SourceFile, tokens: &'a [Token]) -> Cursor<'a> {
        Cursor {
            file,
            rest: tokens,
            last: tokens.first().map_or(Span::default(), |token| token.span),
            depth: 0,
        }
    }

    /// A cursor over other tokens, nested as deeply as this one.
    pub(crate) fn over<'b>(&self, tokens: &'b [Token]) -> Cursor<'b>
    where
        'a: 'b,
    {
        Cursor { rest: tokens, ..*self }
    }

    pub(crate) fn error_at(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(self.file.locate(span))
    }

    /// An error at the token last taken.
    pub(crate) fn error(&self, message: impl Into<String>) -> Diagnostic {
        self.error_at(self.last, message)
    }

    pub(crate) fn expected(&self, what: &str) -> Diagnostic {
        match self.peek() {
            Some(token) => self.error_at(token.span, format!("expected {what}, found `{}`", token.text)),
            None => self.error_at(Span::new(self.last.end(), self.last.end()), format!("expected {what}")),
        }
    }

    pub(crate) fn peek(&self) -> Option<&'a Token> {
        self.rest.first()
    }

    pub(crate) fn at(&self, text: &str) -> bool {
        self.peek().is_some_and(|token| token.is(text))
    }

    pub(crate) fn take_if(&mut self, wanted: impl FnOnce(&Token) -> bool) -> Option<&'a Token> {
        let token = self.peek().filter(|token| wanted(token))?;
        self.rest = &self.rest[1..];
        self.last = token.span;
        Some(token)
    }

    pub(crate) fn take(&mut self) -> Option<&'a Token> {
        self.take_if(|_| true)
    }

    pub(crate) fn eat(&mut self, text: &str) -> bool {
        self.take_if(|token| token.is(text)).is_some()
    }

    pub(crate) fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub(crate) fn finish(&self) -> Parsed<()> {
        if self.rest.is_empty() { Ok(()) } else { Err(self.expected("the end of the line")) }
    }

    pub(crate) fn name(&mut self, what: &str) -> Parsed<&'a str> {
        let is_name =
            |token: &Token| token.kind == Kind::Word && !token.text.starts_with(|c: char| c.is_ascii_digit());
        self.take_if(is_name).map(|token| &*token.text).ok_or_else(|| self.expected(what))
    }

    pub(crate) fn quoted(&mut self) -> Parsed<&'a str> {
        let token = self.take_if(|token| token.kind == Kind::Quoted && !token.text.is_empty());
        token.map(|token| &*token.text).ok_or_else(|| self.expected("some text in double quotes"))
    }

    pub(crate) fn number(&mut self) -> Parsed<i64> {
        let negative = self.eat("-");
        let value = self.peek().and_then(Token::number).ok_or_else(|| self.expected("a number"))?;
        self.take();
        Ok(if negative { value.wrapping_neg() } else { value })
    }

    pub(crate) fn number_in(&mut self, min: i64, max: i64) -> Parsed<i64> {
        let value = self.number()?;
        if (min..=max).contains(&value) {
            Ok(value)
        } else {
            Err(self.error(format!("this must be from {min} to {max}")))
        }
    }

    /// Takes one of `words`, and gives it.
    pub(crate) fn one_of<'w>(&mut self, words: &[&'w str]) -> Parsed<&'w str> {
        let found = words.iter().copied().find(|word| self.eat(word));
        found.ok_or_else(|| self.expected(&format!("`{}`", words.join("` or `"))))
    }

    /// Takes the word of one of the `choices`, and gives what it stands for.
    pub(crate) fn choose<T: Copy, const N: usize>(&mut self, choices: [(&str, T); N]) -> Parsed<T> {
        let word = self.one_of(&choices.map(|(word, _)| word))?;
        Ok(choices.iter().find(|(known, _)| *known == word).expect("the word is one of the choices").1)
    }

    /// Takes an infix operator whose precedence is at least `loosest`, and gives it with its precedence.
    pub(crate) fn take_infix(&mut self, loosest: u8) -> Option<(Infix, u8)> {
        let token = self.peek().filter(|token| token.kind == Kind::Mark)?;
        let found = Infix::parse(&token.text).filter(|&(_, precedence)| precedence >= loosest)?;
        self.take();
        Some(found)
    }

    pub(crate) fn advance(&mut self, count: usize) {
        for _ in 0..count {
            self.take();
        }
    }

    /// Takes the tokens that spell `text`, as `%` and `hi` spell `%hi`.
    pub(crate) fn eat_spelling(&mut self, text: &str) -> bool {
        let mut counts = 1..=self.rest.len().min(MAX_SPELLING_TOKENS);
        let Some(count) = counts.find(|&count| spell(&self.rest[..count]) == text) else { return false };
        self.advance(count);
        true
    }

    /// Everything up to the next blank, such as `x86-64`.
    pub(crate) fn run(&mut self, what: &str) -> Parsed<String> {
        let first = self.take().ok_or_else(|| self.expected(what))?;
        let mut text = first.text.to_string();
        while let Some(token) = self.take_if(|token| token.is_adjacent) {
            text += &token.text;
        }
        self.last = first.span.to(self.last);
        Ok(text)
    }

    /// The tokens before the first that is one of `stops`, or all that are left.
    pub(crate) fn until(&mut self, stops: &[&str]) -> &'a [Token] {
        let all = self.rest;
        while self.take_if(|token| !stops.iter().any(|stop| token.is(stop))).is_some() {}
        &all[..all.len() - self.rest.len()]
    }

    /// The tokens inside the parentheses that open here.
    pub(crate) fn parenthesized(&mut self) -> Parsed<&'a [Token]> {
        self.expect("(")?;
        let all = self.rest;
        let open = self.last;
        let mut depth = 1;
        while let Some(token) = self.take() {
            depth += i32::from(token.is("(")) - i32::from(token.is(")"));
            if depth == 0 {
                return Ok(&all[..all.len() - self.rest.len() - 1]);
            }
        }
        Err(self.error_at(open, "this bracket is never closed"))
    }

    /// Runs a parser that may come back here, within the limit on nesting.
    pub(crate) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == MAX_NESTING {
            return Err(self.error(format!("this passes the limit of {MAX_NESTING} levels of nesting")));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }
}
