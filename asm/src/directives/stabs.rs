//! Stabs, the debug information from before DWARF, which avr-gcc still writes.

use crate::build::Stab;
use crate::parse::Parser;
use crate::text::{Cursor, Parsed};

/// `.stabs "TEXT", TYPE, OTHER, DESCRIPTION, VALUE`.
pub(super) fn with_text(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<()> {
    cursor.mark();
    let text = cursor.string()?;
    cursor.expect(b',')?;
    stab(parser, cursor, &text, true)
}

/// The same without the text. Without a value too, that is the current address.
pub(super) fn stab(parser: &mut Parser, cursor: &mut Cursor, text: &[u8], has_value: bool) -> Parsed<()> {
    let kind = parser.constant_in(cursor, 0, 255)? as u8;
    cursor.expect(b',')?;
    let other = parser.constant_in(cursor, 0, 255)? as u8;
    cursor.expect(b',')?;
    let description = parser.constant_in(cursor, i16::MIN.into(), u16::MAX.into())? as u16;
    let value = if has_value {
        cursor.expect(b',')?;
        parser.expression(cursor)?
    } else {
        parser.builder().here()
    };
    parser.builder().add_stab(text, Stab { kind, other, description, value })
}
