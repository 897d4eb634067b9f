//! The input and output of a program, which are all that it can reach.
//!
//! Both count their bytes from the start of the run, so that an instruction can be undone, or a stretch replayed.

use s1_source::doubles;

use crate::abort::{Abort, Flow, fault};

/// How much of an endless line is read at a time.
const MAX_LINE_BYTES: usize = 1 << 20;
const END_OF_INPUT: i64 = -1;
const NO_KEY: i64 = -2;

#[derive(Default)]
pub(crate) struct Output {
    /// What nobody has taken yet.
    pub(crate) pending: Vec<u8>,
    pub(crate) position: u64,
    /// What is written again below this position has been given out already.
    pub(crate) given: u64,
}

/// How a value is written to the output.
#[derive(Clone, Copy)]
pub(crate) enum Notation {
    Byte,
    Integer = 0x100,
    Float,
}

impl Output {
    pub(crate) fn put_value(&mut self, notation: Notation, value: i64) {
        match notation {
            Notation::Byte => self.put(value as u8),
            Notation::Integer => self.put_integer(value),
            Notation::Float => {
                doubles::general(f64::from_bits(value as u64)).bytes().for_each(|byte| self.put(byte))
            }
        }
    }

    fn put_integer(&mut self, value: i64) {
        if value < 0 {
            self.put(b'-');
        }
        let mut digits = [0; 20];
        let mut rest = value.unsigned_abs();
        let count = rest.checked_ilog10().unwrap_or(0) as usize + 1;
        for digit in digits[..count].iter_mut().rev() {
            *digit = b'0' + (rest % 10) as u8;
            rest /= 10;
        }
        digits[..count].iter().for_each(|&digit| self.put(digit));
    }

    fn put(&mut self, byte: u8) {
        self.position += 1;
        if self.position > self.given {
            self.given = self.position;
            self.pending.push(byte);
        }
    }
}

#[derive(Default)]
pub(crate) struct Input {
    bytes: Vec<u8>,
    /// How many came before those.
    forgotten: u64,
    pub(crate) position: u64,
    /// Where each piece ends, and the first step that could have seen it.
    arrivals: Vec<(u64, u64)>,
    /// The first step that could have seen the end.
    closed_at: Option<u64>,
    /// Whether `get_key` waits as `get_char` does, for a source that cannot be polled.
    pub(crate) waits_for_keys: bool,
}

impl Input {
    pub(crate) fn append(&mut self, bytes: &[u8], step: u64) {
        self.bytes.extend(bytes);
        self.arrivals.push((self.forgotten + self.bytes.len() as u64, step));
    }

    pub(crate) fn close(&mut self, step: u64) {
        self.closed_at.get_or_insert(step);
    }

    /// Drops what lies before `position`, to which nothing will go back.
    pub(crate) fn forget_before(&mut self, position: u64) {
        let count = (position - self.forgotten) as usize;
        // Moving the rest is paid for by what is dropped.
        if count > self.bytes.len() / 2 {
            self.bytes.drain(..count);
            self.forgotten = position;
            self.arrivals.retain(|&(end, _)| end > position);
        }
    }

    pub(crate) fn unread(&self) -> &[u8] {
        &self.bytes[(self.position - self.forgotten) as usize..]
    }

    pub(crate) fn get_char(&mut self) -> Flow<i64> {
        match self.unread().first() {
            Some(&byte) => {
                self.position += 1;
                Ok(byte.into())
            }
            None if self.closed_at.is_some() => Ok(END_OF_INPUT),
            None => Err(Abort::NeedsInput.into()),
        }
    }

    /// A replay sees each key no sooner than the first run did.
    pub(crate) fn get_key(&mut self, step: u64) -> Flow<i64> {
        let piece = self.arrivals.partition_point(|&(end, _)| end <= self.position);
        let arrival = self.arrivals.get(piece).map(|&(_, step)| step).or(self.closed_at);
        if self.waits_for_keys || arrival.is_some_and(|arrival| arrival <= step) {
            self.get_char()
        } else {
            Ok(NO_KEY)
        }
    }

    /// What is left of the current line; empty at the end of the input.
    fn line(&self) -> Flow<&[u8]> {
        let unread = self.unread();
        let unread = &unread[..unread.len().min(MAX_LINE_BYTES)];
        match unread.iter().position(|&byte| byte == b'\n') {
            Some(end) => Ok(&unread[..=end]),
            None if self.closed_at.is_some() || unread.len() == MAX_LINE_BYTES => Ok(unread),
            None => Err(Abort::NeedsInput.into()),
        }
    }

    /// Reads a line that holds a decimal number, which wraps however long it is.
    pub(crate) fn get_int(&mut self) -> Flow<i64> {
        let line = self.line()?;
        let (sign, digits) = match line.trim_ascii() {
            _ if line.is_empty() => return fault("the input ended where a number was expected"),
            [b'-', digits @ ..] => (-1, digits),
            [b'+', digits @ ..] | digits => (1, digits),
        };
        if digits.is_empty() || !digits.iter().all(u8::is_ascii_digit) {
            return fault(format!(
                "the input line {:?} is not a number",
                String::from_utf8_lossy(line.trim_ascii())
            ));
        }
        let magnitude =
            digits.iter().fold(0i64, |sum, digit| sum.wrapping_mul(10).wrapping_add((digit - b'0').into()));
        self.position += line.len() as u64;
        Ok(magnitude.wrapping_mul(sign))
    }

    /// As with `scanf`, text that is not a number stays unread.
    pub(crate) fn get_float(&mut self) -> Flow<f64> {
        self.position += self.unread().iter().take_while(|byte| byte.is_ascii_whitespace()).count() as u64;
        let unread = self.unread();
        let length = match unread.iter().take(MAX_LINE_BYTES).position(|byte| !byte.is_ascii_graphic()) {
            Some(length) => length,
            None => self.line()?.len(),
        };
        let word = str::from_utf8(&unread[..length]).unwrap_or_default();
        let (number, rest) = doubles::read(word).unwrap_or((0.0, word));
        self.position += (word.len() - rest.len()) as u64;
        Ok(number)
    }
}
