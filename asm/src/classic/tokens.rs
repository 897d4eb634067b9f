//! Splits a line into tokens, and walks over them.

use std::fmt;
use std::rc::Rc;

use s1_source::describe_char;

use crate::text::{Fault, Parsed, lossy};

/// The longer first.
const MARKS: [&str; 36] = [
    "::", ":=", "<<", ">>", "<=", ">=", "<>", "==", "!=", "&&", "||", "+", "-", "*", "/", "%", "&", "|", "^",
    "~", "!", "<", ">", "=", "(", ")", "[", "]", "{", "}", ",", "#", ":", "$", "?", "\\",
];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    /// With its dot or its local mark, if it has one.
    Name(Rc<str>),
    Number(i64),
    Character(u8),
    Text(Rc<[u8]>),
    Mark(&'static str),
    /// ca65's `:+` and `:--`: so many unnamed labels ahead, or back.
    Unnamed(i32),
}

impl Token {
    /// Whether it is this mark, or this word in any case.
    pub(super) fn is(&self, text: &str) -> bool {
        match self {
            Token::Name(name) => name.eq_ignore_ascii_case(text),
            Token::Mark(mark) => *mark == text,
            _ => false,
        }
    }
}

impl fmt::Display for Token {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Token::Name(name) => out.write_str(name),
            Token::Number(number) => write!(out, "{number}"),
            Token::Character(code) => write!(out, "'{}'", char::from(*code)),
            Token::Text(text) => write!(out, "\"{}\"", lossy(text)),
            Token::Mark(mark) => out.write_str(mark),
            Token::Unnamed(steps) => {
                write!(out, ":{}", if *steps > 0 { "+" } else { "-" }.repeat(steps.unsigned_abs() as usize))
            }
        }
    }
}

/// How a dialect writes its tokens.
#[derive(Clone, Copy)]
pub(super) struct Spelling {
    /// The marks that a name can start with, and those that it can hold, besides letters, digits and `_`.
    pub(super) name_starts: &'static [u8],
    pub(super) name_marks: &'static [u8],
    /// A name that starts with it belongs to the last other label.
    pub(super) local_mark: Option<u8>,
    pub(super) number_prefixes: &'static [(&'static str, u32)],
    pub(super) number_suffixes: &'static [(u8, u32)],
    /// A number that starts with 0 is octal.
    pub(super) has_octal_zero: bool,
    /// A string in double quotes has C's escapes.
    pub(super) has_escapes: bool,
    /// Single quotes make a string as double ones do, and not only a character.
    pub(super) has_single_quoted_strings: bool,
    pub(super) has_unnamed_labels: bool,
}

struct Scanner<'t> {
    rest: &'t [u8],
    spelling: &'t Spelling,
}

/// The tokens before any comment. If the line has a fault, they are those before it.
pub(super) fn scan(line: &[u8], spelling: &Spelling) -> (Vec<Token>, Option<Fault>) {
    let (mut scanner, mut tokens) = (Scanner { rest: line, spelling }, Vec::new());
    loop {
        scanner.skip_blanks();
        if matches!(scanner.rest, [] | [b';', ..]) {
            return (tokens, None);
        }
        if let Some(path) = scanner.bare_path(&tokens) {
            tokens.push(Token::Text(path.into()));
            continue;
        }
        let follows_value =
            matches!(tokens.last(), Some(Token::Number(_) | Token::Character(_) | Token::Mark(")")));
        match scanner.token(follows_value) {
            Ok(token) => tokens.push(token),
            Err(fault) => return (tokens, Some(fault)),
        }
    }
}

impl<'t> Scanner<'t> {
    fn take(&mut self, length: usize) -> &'t [u8] {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    fn length_of(&self, start: usize, wanted: impl Fn(u8) -> bool) -> usize {
        start + self.rest[start..].iter().take_while(|&&byte| wanted(byte)).count()
    }

    fn skip_blanks(&mut self) {
        const END_OF_FILE: u8 = 0x1a;
        loop {
            match self.rest {
                [byte, ..] if byte.is_ascii_whitespace() || *byte == END_OF_FILE => self.take(1),
                [b'\\', b'\n', _, ..] => self.take(2),
                _ if self.rest.starts_with("\u{a0}".as_bytes()) => self.take(2),
                _ => return,
            };
        }
    }

    /// The name of a file to include, if it has no quotes. One such as `./2d.asm` is not made of tokens.
    fn bare_path(&mut self, before: &[Token]) -> Option<&'t [u8]> {
        let Some(Token::Name(word)) = before.last() else { return None };
        if !["include", "incbin"].iter().any(|name| word.trim_start_matches('.').eq_ignore_ascii_case(name)) {
            return None;
        }
        let length = self.length_of(0, |byte| !byte.is_ascii_whitespace() && !b",;".contains(&byte));
        let path = &self.rest[..length];
        let is_plain = path
            .iter()
            .all(|byte| byte.is_ascii_alphanumeric() || b"./-_".contains(byte) || !byte.is_ascii());
        (is_plain && path.contains(&b'.')).then(|| self.take(length))
    }

    /// After a value, a mark such as `%` is an operator and starts no number.
    fn token(&mut self, follows_value: bool) -> Parsed<Token> {
        let (first, spelling) = (self.rest[0], self.spelling);
        if first.is_ascii_digit() {
            return self.plain_number();
        }
        if !follows_value && let Some(number) = self.prefixed_number()? {
            return Ok(Token::Number(number));
        }
        let is_letter =
            |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_' || spelling.name_marks.contains(&byte);
        let is_marked = spelling.name_starts.contains(&first) || spelling.local_mark == Some(first);
        if first.is_ascii_alphabetic()
            || first == b'_'
            || is_marked && self.rest.get(1).is_some_and(|&next| is_letter(next))
        {
            let mut length = self.length_of(1, is_letter);
            // The Z80's other register pair.
            if self.rest[..length].eq_ignore_ascii_case(b"af") && self.rest.get(length) == Some(&b'\'') {
                length += 1;
            }
            return Ok(Token::Name(lossy(self.take(length)).into()));
        }
        match self.rest {
            [b'\'', code, b'\'', ..] if !spelling.has_single_quoted_strings => {
                self.take(3);
                Ok(Token::Character(*code))
            }
            // vasm needs no closing quote after one character.
            [b'\'', code, later @ ..]
                if spelling.has_single_quoted_strings && later.trim_ascii().is_empty() && *code != b'\'' =>
            {
                self.take(2);
                Ok(Token::Character(*code))
            }
            [b'"' | b'\'', ..] => self.string(),
            [b':', sign @ (b'+' | b'-'), ..] if spelling.has_unnamed_labels => {
                let steps = self.take(self.length_of(1, |byte| byte == *sign)).len() as i32 - 1;
                Ok(Token::Unnamed(if *sign == b'+' { steps } else { -steps }))
            }
            _ => self.mark(),
        }
    }

    fn mark(&mut self) -> Parsed<Token> {
        let Some(mark) = MARKS.into_iter().find(|mark| self.rest.starts_with(mark.as_bytes())) else {
            let stray = lossy(self.rest).chars().next().map(describe_char).unwrap_or_default();
            return Err(Fault::new(format!("{stray} cannot stand here")));
        };
        self.take(mark.len());
        Ok(Token::Mark(mark))
    }

    fn prefixed_number(&mut self) -> Parsed<Option<i64>> {
        let starts_number = |&&(prefix, base): &&(&str, u32)| match self.rest.split_at_checked(prefix.len()) {
            Some((start, [digit, ..])) => {
                start.eq_ignore_ascii_case(prefix.as_bytes()) && char::from(*digit).is_digit(base)
            }
            _ => false,
        };
        let Some(&(prefix, base)) = self.spelling.number_prefixes.iter().find(starts_number) else {
            return Ok(None);
        };
        let word =
            self.take(self.length_of(prefix.len(), |byte| byte.is_ascii_alphanumeric() || byte == b'_'));
        number(&word[prefix.len()..], base, word).map(Some)
    }

    fn plain_number(&mut self) -> Parsed<Token> {
        if let Some(number) = self.prefixed_number()? {
            return Ok(Token::Number(number));
        }
        let length = self.length_of(0, |byte| byte.is_ascii_alphanumeric() || byte == b'_');
        // vasm's local labels, as in `10$`.
        if self.rest.get(length) == Some(&b'$') && self.spelling.name_marks.contains(&b'$') {
            return Ok(Token::Name(lossy(self.take(length + 1)).into()));
        }
        let word = self.take(length);
        let suffix = self
            .spelling
            .number_suffixes
            .iter()
            .find(|(letter, _)| word[length - 1].eq_ignore_ascii_case(letter));
        match suffix {
            Some(&(_, base)) => number(&word[..length - 1], base, word),
            None if word[0] == b'0' && self.spelling.has_octal_zero => number(word, 8, word),
            None => number(word, 10, word),
        }
        .map(Token::Number)
    }

    fn string(&mut self) -> Parsed<Token> {
        let quote = self.take(1)[0];
        if quote == b'\'' && !self.spelling.has_single_quoted_strings {
            return Err(Fault::new("single quotes hold one character"));
        }
        let mut text = Vec::new();
        loop {
            match *self.rest {
                [] => return Err(Fault::new("this string is never closed")),
                [b'\'', b'\'', ..] if quote == b'\'' => text.push(self.take(2)[0]),
                [byte, ..] if byte == quote => break,
                [b'\\', _, ..] if quote == b'"' && self.spelling.has_escapes => text.push(self.escape()?),
                _ => text.push(self.take(1)[0]),
            }
        }
        self.take(1);
        Ok(Token::Text(text.into()))
    }

    fn escape(&mut self) -> Parsed<u8> {
        let (start, most, base) = match self.rest[1] {
            b'x' | b'X' => (2, 2, 16),
            b'0'..=b'7' => (1, 3, 8),
            _ => {
                return Ok(match self.take(2)[1] {
                    b'a' => 7,
                    b't' => b'\t',
                    b'n' => b'\n',
                    b'r' => b'\r',
                    other => other,
                });
            }
        };
        let word = self.take(self.length_of(start, |byte| char::from(byte).is_digit(base)).min(start + most));
        Ok(number(&word[start..], base, word)? as u8)
    }
}

fn number(digits: &[u8], base: u32, word: &[u8]) -> Parsed<i64> {
    let number = u32::from_str_radix(&lossy(digits).replace('_', ""), base);
    number
        .map(i64::from)
        .map_err(|_| Fault::new(format!("`{}` is not a number of 32 bits in base {base}", lossy(word))))
}

/// The tokens of a statement that have not been read yet.
#[derive(Clone, Copy)]
pub(super) struct Tokens<'t>(pub(super) &'t [Token]);

impl<'t> Tokens<'t> {
    pub(super) fn is_empty(self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn next_is(self, text: &str) -> bool {
        self.0.first().is_some_and(|token| token.is(text))
    }

    pub(super) fn take(&mut self) -> Option<&'t Token> {
        self.0.split_off_first()
    }

    pub(super) fn take_all(&mut self) -> &'t [Token] {
        std::mem::take(&mut self.0)
    }

    pub(super) fn eat(&mut self, text: &str) -> bool {
        self.next_is(text) && self.take().is_some()
    }

    pub(super) fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub(super) fn expect_end(self) -> Parsed<()> {
        if self.is_empty() { Ok(()) } else { Err(self.expected("the end of the statement")) }
    }

    pub(super) fn name(&mut self) -> Parsed<Rc<str>> {
        let Some(Token::Name(name)) = self.0.first() else { return Err(self.expected("a name")) };
        self.take();
        Ok(name.clone())
    }

    pub(super) fn text(&mut self) -> Parsed<Rc<[u8]>> {
        let Some(Token::Text(text)) = self.0.first() else { return Err(self.expected("a string")) };
        self.take();
        Ok(text.clone())
    }

    pub(super) fn expected(self, what: &str) -> Fault {
        Fault::new(match self.0.first() {
            Some(found) => format!("expected {what}, found `{found}`"),
            None => format!("expected {what}"),
        })
    }

    /// Takes all before the next comma or closing bracket that is not inside brackets of its own.
    pub(super) fn item(&mut self) -> &'t [Token] {
        let mut depth = 0u32;
        let length = self.0.iter().position(|token| match token {
            Token::Mark("(" | "[" | "{") => {
                depth += 1;
                false
            }
            Token::Mark("," | ")" | "]" | "}") if depth == 0 => true,
            Token::Mark(")" | "]" | "}") => {
                depth -= 1;
                false
            }
            _ => false,
        });
        self.0.split_off(..length.unwrap_or(self.0.len())).unwrap_or_default()
    }

    /// The same, or all between braces, which let it hold commas and brackets that have no partner.
    pub(super) fn argument(&mut self) -> &'t [Token] {
        let closing = self.0.iter().position(|token| token.is("}")).filter(|_| self.next_is("{"));
        let Some(closing) = closing else { return self.item() };
        let inside = &self.0[1..closing];
        self.0 = &self.0[closing + 1..];
        inside
    }

    /// Reads a list that commas separate, which has at least one item.
    pub(super) fn list(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        loop {
            item(self)?;
            if !self.eat(",") {
                return Ok(());
            }
        }
    }
}
