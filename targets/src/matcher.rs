//! Matches the text of an instruction's operands against patterns.
//!
//! An expression runs up to wherever the rest of the pattern fits. When several patterns match, those
//! that account for most of the text literally win: that is how `(5),y` is a mode and `(2+3)*4` a number.

use std::ops::Range;

use smallvec::SmallVec;

use crate::form::{Form, OperandKind, Piece, Prefilter, byte_set};
use crate::machine::{NameSet, NameSetId};
use crate::table::Table;

/// Bounds the backtracking on a long line under a pattern with many adjoining expressions.
const MAX_ATTEMPTS: u32 = 10_000;

/// What stands in the text for one operand.
#[derive(Clone, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Capture {
    /// The number of a register or other name.
    Name(u32),
    Text(Range<usize>),
}

#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Match {
    /// An index into all the table's forms.
    pub form: usize,
    pub captures: Captures,
}

type Captures = SmallVec<[Capture; 3]>;

#[doc(hidden)]
pub type Matches = SmallVec<[Match; 4]>;

/// Whether the byte can be part of a mnemonic, a register or a word of a pattern.
#[doc(hidden)]
#[inline]
pub fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'.' || !byte.is_ascii()
}

/// The best matches among the `forms` of one mnemonic, in their order. `admits` says whether some text can
/// be an operand of some kind; for a name it is asked only about text that is none of the set's.
#[doc(hidden)]
pub fn best_matches(
    table: &Table,
    forms: impl IntoIterator<Item = usize>,
    text: &[u8],
    admits: &dyn Fn(OperandKind, &[u8]) -> bool,
) -> Matches {
    let mut best = Matches::new();
    let mut best_literals = 0;
    let present = byte_set(text);
    let mut captures = Captures::new();
    let mut failed = SmallVec::<[usize; 8]>::new();
    for index in forms {
        let form = &table.forms.all()[index];
        let &Prefilter { literals, required_bytes, like } = table.forms.prefilter(index);
        if literals < best_literals || required_bytes & !present != 0 || failed.contains(&like) {
            continue;
        }
        if let Some(twin) = best.iter().find(|found| table.forms.prefilter(found.form).like == like) {
            best.push(Match { form: index, captures: twin.captures.clone() });
            continue;
        }
        captures.clear();
        let mut matcher = Matcher { table, form, text, admits, captures: &mut captures, attempts: 0 };
        if matcher.matches(&form.pattern, 0) {
            if literals > best_literals {
                best.clear();
                best_literals = literals;
            }
            best.push(Match { form: index, captures: std::mem::take(&mut captures) });
        } else {
            failed.push(like);
        }
    }
    best
}

struct Matcher<'a> {
    table: &'a Table,
    form: &'a Form,
    text: &'a [u8],
    admits: &'a dyn Fn(OperandKind, &[u8]) -> bool,
    captures: &'a mut Captures,
    attempts: u32,
}

impl Matcher<'_> {
    fn matches(&mut self, pattern: &[Piece], at: usize) -> bool {
        let at = self.past_blanks(at);
        let Some((piece, rest)) = pattern.split_first() else { return at == self.text.len() };
        match piece {
            Piece::Space => self.matches(rest, at),
            // `[r + {offset}]` also takes `[r - 4]`, with the sign as part of the offset.
            Piece::Literal(plus) if plus == "+" && self.text.get(at) == Some(&b'-') => {
                matches!(rest.iter().find(|piece| **piece != Piece::Space), Some(Piece::Operand(_)))
                    && self.matches(rest, at)
            }
            Piece::Literal(literal) => {
                let end = at + literal.len();
                // `r{n}` takes `r12`.
                let leads_a_number =
                    || matches!(rest, [Piece::Operand(_), ..]) && self.text[end].is_ascii_digit();
                self.has(literal.as_bytes(), at)
                    && (!self.splits_word(end) || leads_a_number())
                    && self.matches(rest, end)
            }
            Piece::Operand(index) => match self.form.operands[*index].1 {
                kind @ OperandKind::Name(set) => match self.name(set, at) {
                    Some((capture, end)) => self.capture(capture, rest, end),
                    None => self.table.machine.name_set(set).takes_numbers && self.expression(kind, rest, at),
                },
                kind => self.expression(kind, rest, at),
            },
        }
    }

    fn has(&self, literal: &[u8], at: usize) -> bool {
        let Some(found) = self.text.get(at..at + literal.len()) else { return false };
        if self.table.syntax.case_sensitive { found == literal } else { found.eq_ignore_ascii_case(literal) }
    }

    fn splits_word(&self, at: usize) -> bool {
        at > 0 && is_word_byte(self.text[at - 1]) && self.text.get(at).is_some_and(|&byte| is_word_byte(byte))
    }

    fn name(&self, set: NameSetId, at: usize) -> Option<(Capture, usize)> {
        let text = &self.text[at..];
        if *text.first()? == b'{' {
            let end = text.iter().position(|&byte| byte == b'}')? + 1;
            let is_name = (self.admits)(OperandKind::Name(set), &text[..end]);
            return is_name.then_some((Capture::Text(at..at + end), at + end));
        }
        let set = self.table.machine.name_set(set);
        let (value, end) = if set.is_list { self.list(set, at)? } else { self.member(set, at)? };
        Some((Capture::Name(value), end))
    }

    /// The bits of a list such as `r0, r4-r7`, and its end.
    fn list(&self, set: &NameSet, mut at: usize) -> Option<(u32, usize)> {
        let member_after = |marks: &[u8], at: usize| {
            let at = self.past_blanks(at);
            self.text
                .get(at)
                .filter(|mark| marks.contains(mark))
                .and(self.member(set, self.past_blanks(at + 1)))
        };
        let mut bits = 0;
        let mut next = Some(self.member(set, at)?);
        while let Some((first, end)) = next {
            let (last, range_end) = member_after(b"-", end).unwrap_or((first, end));
            at = range_end;
            if last < first {
                return None;
            }
            for number in first..=last {
                set.name_of(number.into())?;
                bits |= 1 << number;
            }
            next = member_after(b",/", at);
        }
        Some((bits, at))
    }

    fn past_blanks(&self, mut at: usize) -> usize {
        while self.text.get(at).is_some_and(u8::is_ascii_whitespace) {
            at += 1;
        }
        at.min(self.text.len())
    }

    /// The number of the name that starts here, and its end.
    fn member(&self, set: &NameSet, at: usize) -> Option<(u32, usize)> {
        let text = &self.text[at..];
        // A name may start with a sigil and end with a prime, as `$t0` and `af'` do.
        let word = 1 + text.get(1..)?.iter().take_while(|&&byte| is_word_byte(byte)).count();
        let primed = word + usize::from(text.get(word) == Some(&b'\''));
        Some((set.number_of(&text[..primed], self.table.syntax.case_sensitive)?, at + primed))
    }

    fn expression(&mut self, kind: OperandKind, rest: &[Piece], start: usize) -> bool {
        if self.table.syntax.names_are_words && rest.is_empty() {
            return start < self.text.len() && self.try_expression(kind, start..self.text.len(), rest);
        }
        // Otherwise `a+1 b` could be the three operands `a`, `+1` and `b`.
        let needs_blank = matches!(rest, [Piece::Space, Piece::Operand(_), ..]);
        let mut at = start;
        let mut depth = 0u32;
        while let Some(&byte) = self.text.get(at) {
            match byte {
                b',' if depth == 0 => return false,
                b'(' => depth += 1,
                b')' if depth == 0 => return false,
                b')' => depth -= 1,
                b'\'' if self.text.get(at + 2) == Some(&b'\'') => at += 2,
                b'\'' if self.text.get(at + 1) == Some(&b'\\') && at + 3 < self.text.len() => at += 3,
                _ => {}
            }
            at += 1;
            if is_word_byte(byte) {
                at += self.text[at..].iter().take_while(|&&next| is_word_byte(next)).count();
            }
            let may_end =
                depth == 0 && !byte.is_ascii_whitespace() && (!needs_blank || self.past_blanks(at) > at);
            if may_end && self.try_expression(kind, start..at, rest) {
                return true;
            }
        }
        false
    }

    fn try_expression(&mut self, kind: OperandKind, range: Range<usize>, rest: &[Piece]) -> bool {
        let count = self.captures.len();
        self.attempts += u32::from(rest.iter().any(|piece| matches!(piece, Piece::Operand(_))));
        let fits = self.attempts < MAX_ATTEMPTS
            && self.capture(Capture::Text(range.clone()), rest, range.end)
            && (self.admits)(kind, &self.text[range]);
        if !fits {
            self.captures.truncate(count);
        }
        fits
    }

    fn capture(&mut self, capture: Capture, rest: &[Piece], end: usize) -> bool {
        self.captures.push(capture);
        let fits = self.matches(rest, end);
        if !fits {
            self.captures.pop();
        }
        fits
    }
}
