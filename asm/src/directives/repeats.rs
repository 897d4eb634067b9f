//! `.rept`, `.irp` and `.irpc`.

use super::macros::Body;
use crate::assembler::Assembler;
use crate::limits;
use crate::read::{Cursor, Fault, Read};

impl Assembler<'_> {
    fn repeat_body(&mut self, cursor: &mut Cursor) -> Read<Body> {
        self.read_body(cursor, "the repeat".to_owned(), &[".rept", ".rep", ".irp", ".irpc"], ".endr")
    }

    pub(super) fn repeat(&mut self, cursor: &mut Cursor) -> Read<()> {
        let start = cursor.mark();
        let count = self.constant(cursor).and_then(|count| match count {
            _ if !cursor.at_end() => Err(cursor.expected("the end of the statement")),
            0..=limits::REPEATS => Ok(count as usize),
            ..0 => Err(Fault::at(start..cursor.at, format!("the count is {count}, which is negative"))),
            _ => Err(Fault::at(
                start..cursor.at,
                format!("{count} passes the limit of {} repeats", limits::REPEATS),
            )),
        });
        let body = self.repeat_body(cursor);
        let (count, body) = (count?, body?);
        // Refuse at once what would pass the limit only after a long wait.
        if count.saturating_mul(body.size()) > limits::EXPANDED_BYTES {
            self.inputs.make_room(usize::MAX)?;
        }
        let in_all = self.macros.repeats.unwrap_or(1) * count as u64;
        if in_all > limits::NESTED_REPEATS {
            self.inputs.abandon();
            let limit = limits::NESTED_REPEATS;
            return Err(Fault::new(format!(
                "with the repeats around it, this passes the limit of {limit} rounds"
            )));
        }
        let (mut rounds, around) = (0..count, self.macros.repeats.replace(in_all));
        let outcome = self.read_expansion(&body.expansion, |assembler, out| {
            Ok(rounds.next().map(|_| assembler.expand_body(&body, &[], out)).is_some())
        });
        self.macros.repeats = around;
        outcome
    }

    /// Repeats for each argument or, if `by_character`, for each of their characters.
    pub(super) fn repeat_for(&mut self, cursor: &mut Cursor, by_character: bool) -> Read<()> {
        let name = cursor.word();
        let values = if name.is_empty() {
            Err(cursor.expected("a parameter's name"))
        } else {
            self.repeat_values(cursor)
        };
        let body = self.repeat_body(cursor);
        let (mut values, body) = (values?, body?);
        if by_character {
            values = values.concat().into_iter().map(|byte| vec![byte]).collect();
        }
        if values.is_empty() {
            values.push(Vec::new());
        }
        let mut values = values.iter();
        self.read_expansion(&body.expansion, |assembler, out| {
            Ok(values.next().map(|value| assembler.expand_body(&body, &[(name, value)], out)).is_some())
        })
    }

    fn repeat_values(&mut self, cursor: &mut Cursor) -> Read<Vec<Vec<u8>>> {
        let mut values = Vec::new();
        cursor.eat(b',');
        while !cursor.at_end() {
            values.push(self.macro_argument(cursor)?);
            cursor.eat(b',');
        }
        Ok(values)
    }
}
