//! The arguments of macros and repeats, and their substitution into a body.

use memchr::{memchr2, memrchr};

use crate::assembler::Assembler;
use crate::read::{Cursor, Read};

/// Parameters' names, each with its text.
pub(super) type Bindings<'b> = [(&'b [u8], &'b [u8])];

impl Assembler<'_> {
    /// One argument. A comma ends it, and so do blanks between two words.
    pub(super) fn macro_argument(&mut self, cursor: &mut Cursor) -> Read<Vec<u8>> {
        let start = cursor.mark();
        match cursor.ahead(0) {
            b'"' if !cursor.at_end() => {
                cursor.string()?;
                let quotes = usize::from(!self.macros.is_alternate);
                return Ok(cursor.text[start + quotes..cursor.at - quotes].to_vec());
            }
            b'%' if self.macros.is_alternate && self.x86.register(&mut { *cursor }).is_none() => {
                cursor.at += 1;
                return Ok(self.constant(cursor)?.to_string().into_bytes());
            }
            b'<' if self.macros.is_alternate => {
                cursor.at += 1;
                let text = cursor.take_while(|byte| !b">\n".contains(&byte));
                return cursor.expect(b'>').map(|()| text.to_vec());
            }
            _ => {}
        }
        let (mut text, mut depth) = (Vec::new(), 0u32);
        loop {
            let before = cursor.at;
            if cursor.at_end() || depth == 0 && cursor.ahead(0) == b',' {
                return Ok(text);
            }
            let (at, byte) = (cursor.at, cursor.ahead(0));
            if at > before && text.last().is_some_and(|&last| self.blank_parts(last, byte)) {
                if depth == 0 {
                    return Ok(text);
                }
                text.push(b' ');
            }
            match byte {
                b'"' | b'\'' => cursor.skip_quoted(),
                _ => cursor.at += 1,
            }
            depth = (depth + u32::from(b"([".contains(&byte))).saturating_sub(b")]".contains(&byte).into());
            text.extend_from_slice(&cursor.text[at..cursor.at]);
        }
    }

    /// Whether a blank between these bytes parts two words. Around an operator it means nothing.
    fn blank_parts(&self, before: u8, after: u8) -> bool {
        // GNU as counts these marks as letters on x86, since an operand can start with them.
        let marks: &[u8] = if self.is_x86() { b"%*-([{}" } else { b"%(#" };
        let is_wordy = |byte| self.lexicon.is_name_byte(byte) || marks.contains(&byte);
        (is_wordy(before) || b"\"'".contains(&before)) && (is_wordy(after) || b"\\\"'".contains(&after))
    }

    /// Appends `body` with each `\name` replaced. The names in `bare` are replaced without a backslash too.
    pub(super) fn substitute(&self, body: &[u8], bindings: &Bindings, bare: &Bindings, out: &mut Vec<u8>) {
        let lookup = |among: &Bindings, name: &[u8], out: &mut Vec<u8>| {
            among
                .iter()
                .find(|(known, _)| *known == name)
                .map(|(_, text)| out.extend_from_slice(text))
                .is_some()
        };
        let mut cursor = Cursor { text: body, at: 0, lexicon: self.lexicon };
        let name_here = |cursor: &mut Cursor<'_>| {
            let start = cursor.at;
            cursor.take_while(|byte| self.lexicon.is_name_byte(byte));
            &body[start..cursor.at]
        };
        let mut is_quoted = false;
        while !cursor.rest().is_empty() {
            if bare.is_empty() {
                let plain = memchr2(b'\\', b'&', cursor.rest()).unwrap_or(cursor.rest().len());
                out.extend_from_slice(&cursor.rest()[..plain]);
                cursor.at += plain;
            }
            let start = cursor.at;
            let is_replaced = match cursor.rest() {
                [] => true,
                [b'\\', b'(', b')', ..] => {
                    cursor.at += 3;
                    true
                }
                [b'\\', b'@', ..] => {
                    cursor.at += 2;
                    lookup(bindings, b"@", out)
                }
                [b'\\', ..] => {
                    cursor.at += 1;
                    let is_blank = |byte| b" \t".contains(&byte);
                    // GNU as drops blanks before it expands, and glibc's `\ name` relies on that.
                    if is_blank(cursor.ahead(0)) && self.is_x86() && !ends_in_string(&body[..start]) {
                        cursor.take_while(is_blank);
                    }
                    lookup(bindings, name_here(&mut cursor), out)
                }
                // GNU as also takes `&name` and `&name&`. Other targets keep `&` for the operator.
                [b'&', ..] if self.macros.is_alternate || self.is_x86() => {
                    cursor.at += 1;
                    let is_replaced = lookup(bindings, name_here(&mut cursor), out);
                    cursor.at = if is_replaced {
                        cursor.at + usize::from(cursor.ahead(0) == b'&')
                    } else {
                        start + 1
                    };
                    is_replaced
                }
                [first, ..] if self.lexicon.is_name_byte(*first) => {
                    let name = name_here(&mut cursor);
                    let is_replaced = (!is_quoted || self.macros.is_alternate) && lookup(bare, name, out);
                    cursor.at +=
                        usize::from(is_replaced && self.macros.is_alternate && cursor.ahead(0) == b'&');
                    is_replaced
                }
                [other, ..] => {
                    is_quoted = *other != b'\n' && is_quoted != (*other == b'"');
                    cursor.at += 1;
                    false
                }
            };
            if !is_replaced {
                out.extend_from_slice(&body[start..cursor.at]);
            }
            // The caller refuses text this long, so there is no use in making more.
            if out.len() > crate::limits::EXPANDED_BYTES {
                return;
            }
        }
    }
}

/// Whether the last line of `text` leaves a string open.
fn ends_in_string(text: &[u8]) -> bool {
    let line = &text[memrchr(b'\n', text).map_or(0, |end| end + 1)..];
    let (is_open, _) = line.iter().fold((false, false), |(is_open, is_escaped), &byte| match byte {
        _ if is_escaped => (is_open, false),
        b'"' => (!is_open, false),
        _ => (is_open, byte == b'\\'),
    });
    is_open
}
