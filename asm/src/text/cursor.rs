//! A place in source text, and the smallest pieces that can be read there.

use std::borrow::Cow;
use std::ops::Range;

use memchr::{memchr, memmem};
use s1_source::{describe_char, is_no_break_space};

use super::fault::{Fault, Parsed};
use super::lexicon::{BLANK, Lexicon, SLASH, STOP};
use super::lossy;

#[derive(Clone, Copy)]
pub(crate) struct Cursor<'t> {
    pub(crate) text: &'t [u8],
    pub(crate) at: usize,
    pub(crate) lexicon: &'t Lexicon<'t>,
}

impl<'t> Cursor<'t> {
    pub(crate) fn new(text: &'t [u8], lexicon: &'t Lexicon<'t>) -> Cursor<'t> {
        Cursor { text, at: 0, lexicon }
    }

    /// A cursor that sees only part of this one's text, at the same offsets.
    pub(crate) fn within(&self, part: Range<usize>) -> Cursor<'t> {
        Cursor { text: &self.text[..part.end], at: part.start, lexicon: self.lexicon }
    }

    pub(crate) fn rest(&self) -> &'t [u8] {
        &self.text[self.at..]
    }

    /// The byte so far ahead. The text ends as a line does.
    pub(crate) fn ahead(&self, distance: usize) -> u8 {
        self.text.get(self.at + distance).copied().unwrap_or(b'\n')
    }

    /// The next byte after blanks and block comments, which it skips. As in GNU as, a comment of several
    /// lines is a line end.
    #[inline(always)]
    pub(crate) fn peek(&mut self) -> u8 {
        loop {
            let Some(&byte) = self.text.get(self.at) else { return b'\n' };
            match byte {
                _ if !self.lexicon.is(byte, BLANK | SLASH) => return byte,
                b'/' => match self.block_comment() {
                    None => return byte,
                    Some(comment) if comment.contains(&b'\n') => return b'\n',
                    Some(comment) => self.at += comment.len(),
                },
                _ => self.at += 1,
            }
        }
    }

    /// The whole of the block comment that starts here, if one does and is closed.
    #[cold]
    fn block_comment(&self) -> Option<&'t [u8]> {
        let length = memmem::find(self.rest().strip_prefix(b"/*")?, b"*/")?;
        Some(&self.rest()[..length + 4])
    }

    /// Where the next token starts.
    #[inline(always)]
    pub(crate) fn mark(&mut self) -> usize {
        self.peek();
        self.at
    }

    #[inline(always)]
    pub(crate) fn eat(&mut self, byte: u8) -> bool {
        // Not `at += usize::from(found)`: rustc 1.95 miscompiles a comparison that is both cast and
        // branched on (rust-lang/rust#158206).
        let found = self.peek() == byte;
        if found {
            self.at += 1;
        }
        found
    }

    #[inline]
    pub(crate) fn expect(&mut self, byte: u8) -> Parsed<()> {
        if self.eat(byte) { Ok(()) } else { Err(self.expected(&format!("`{}`", char::from(byte)))) }
    }

    #[inline(always)]
    pub(crate) fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'t [u8] {
        let rest = self.rest();
        let length = rest.iter().position(|&byte| !wanted(byte)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    /// The letters, digits and other bytes of a name that come next, which may be none.
    #[inline(always)]
    pub(crate) fn word(&mut self) -> &'t [u8] {
        self.peek();
        let lexicon = self.lexicon;
        self.take_while(|byte| lexicon.is_name_byte(byte))
    }

    /// Takes the next word if it is `keyword`, in any case.
    pub(crate) fn eat_word(&mut self, keyword: &str) -> bool {
        let mut after = *self;
        let found = after.word().eq_ignore_ascii_case(keyword.as_bytes());
        if found {
            *self = after;
        }
        found
    }

    /// The next word, without taking it.
    pub(crate) fn peek_word(&self) -> &'t [u8] {
        let mut after = *self;
        after.word()
    }

    /// Everything up to the next blank, or the next of `stops`.
    pub(crate) fn non_blanks(&mut self, stops: &[u8]) -> &'t [u8] {
        self.peek();
        self.take_while(|byte| !byte.is_ascii_whitespace() && !stops.contains(&byte))
    }

    /// A symbol's name, as it is written where one is wanted: plain, or in double quotes.
    #[inline]
    pub(crate) fn symbol_name(&mut self) -> Parsed<Cow<'t, [u8]>> {
        let start = self.mark();
        let name = match self.ahead(0) {
            _ if self.lexicon.syntax.names_are_words && !self.at_end() => self.non_blanks(b",()").into(),
            b'"' if !self.at_end() => Cow::Owned(self.string()?),
            b'0'..=b'9' => Cow::Borrowed(&[][..]),
            _ => self.word().into(),
        };
        if name.is_empty() || matches!(&name, Cow::Owned(quoted) if quoted.contains(&0)) {
            self.at = start;
            return Err(self.expected("a name"));
        }
        Ok(name)
    }

    /// Whether the statement ends here.
    #[inline(always)]
    pub(crate) fn at_end(&mut self) -> bool {
        let byte = self.peek();
        byte == b'\n'
            || self.lexicon.is(byte, STOP)
                && (Some(byte) == self.lexicon.syntax.separator || self.at_comment())
    }

    #[inline(never)]
    fn at_comment(&self) -> bool {
        self.lexicon.syntax.comments.iter().any(|mark| self.rest().starts_with(mark.as_bytes()))
    }

    /// Passes the end of the statement, which has to be here.
    #[inline(always)]
    pub(crate) fn end_statement(&mut self) -> Parsed<()> {
        if self.peek() != b'\n' {
            if !self.at_end() {
                return Err(self.expected("the end of the statement"));
            }
            if self.at_comment() {
                self.skip_line();
            }
        }
        let length = if self.ahead(0) == b'/' { self.block_comment().map_or(1, <[u8]>::len) } else { 1 };
        self.at = self.text.len().min(self.at + length);
        Ok(())
    }

    /// Goes to the end of the line, and not past it.
    pub(crate) fn skip_line(&mut self) {
        self.at += memchr(b'\n', self.rest()).unwrap_or(self.rest().len());
    }

    /// Goes to the start of the next line.
    pub(crate) fn pass_line(&mut self) {
        self.skip_line();
        self.at = self.text.len().min(self.at + 1);
    }

    /// Goes to the end of the statement, and returns the place of its text without the blanks around it.
    pub(crate) fn rest_of_statement(&mut self) -> Range<usize> {
        let start = self.mark();
        let mut end = start;
        while !self.at_end() {
            match self.ahead(0) {
                _ if self.lexicon.syntax.names_are_words => _ = self.non_blanks(b""),
                b'"' | b'\'' => self.skip_quoted(),
                byte if self.lexicon.is_name_byte(byte) => _ = self.word(),
                _ => self.at += 1,
            }
            end = self.at;
        }
        start..end
    }

    /// Passes a string or a character, or just its quote if it is not well formed.
    pub(crate) fn skip_quoted(&mut self) {
        let mut after = *self;
        let is_read = if self.ahead(0) == b'"' { after.string().is_ok() } else { after.character().is_ok() };
        // A quote that follows a name is a prime, as in `af'`.
        let is_prime =
            self.ahead(0) == b'\'' && self.text[..self.at].last().is_some_and(u8::is_ascii_alphanumeric);
        self.at = if is_read && !is_prime { after.at } else { self.at + 1 };
    }

    /// The text with blanks for the bytes of its no-break spaces, if it has any outside quotes.
    pub(crate) fn without_no_break_spaces(mut self) -> Option<Vec<u8>> {
        if self.text.is_ascii() {
            return None;
        }
        let mut cleaned = None;
        while let Some(&byte) = self.rest().first() {
            let next = &self.rest()[..self.rest().len().min(size_of::<char>())];
            let character = next.utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next());
            if let Some(space) = character.filter(|&character| is_no_break_space(character)) {
                let copy: &mut Vec<u8> = cleaned.get_or_insert_with(|| self.text.to_vec());
                copy[self.at..][..space.len_utf8()].fill(b' ');
            }
            match byte {
                b'"' | b'\'' => self.skip_quoted(),
                _ => self.at += 1,
            }
        }
        cleaned
    }

    /// The place of the word or the one character that starts at `start`.
    pub(crate) fn token_at(&self, start: usize) -> Range<usize> {
        let mut cursor = Cursor { at: start, ..*self };
        let length = cursor.take_while(|byte| self.lexicon.is_name_byte(byte)).len();
        start..start + length.max(1)
    }

    /// Reads a list that commas separate, which may be empty.
    #[inline(always)]
    pub(crate) fn list(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        let mut has_more = !self.at_end();
        while has_more {
            item(self)?;
            has_more = self.eat(b',');
        }
        Ok(())
    }

    #[cold]
    pub(crate) fn expected(&mut self, what: &str) -> Fault {
        let start = self.mark();
        let token = self.token_at(start);
        let found = match &self.text[start..token.end.min(self.text.len())] {
            _ if self.at_end() => return Fault::at(token, format!("expected {what}")),
            _ if self.rest().starts_with(b"/*") => {
                return Fault::at(start..start + 2, "this comment is never closed");
            }
            word if word.len() > 1 && word.is_ascii() => format!("`{}`", lossy(word)),
            other => lossy(other)
                .chars()
                .find(|c| !c.is_ascii() || other.len() == 1)
                .map(describe_char)
                .unwrap_or_default(),
        };
        let fault = Fault::at(token, format!("expected {what}, found {found}"));
        if self.lexicon.syntax.comments.is_empty() && b";#/".contains(&self.ahead(0)) {
            return fault
                .help("for comments other than `/* */`, the table needs a line such as `comment \";\"`");
        }
        fault
    }
}
