//! Numbers and strings.

use s1_targets::Endian;

use crate::build::{Sink, Surroundings};
use crate::integers::{push_leb128, push_uleb128};
use crate::parse::Parser;
use crate::text::{Cursor, Fault, FloatFormat, Parsed};
use crate::unit::{Field, FragmentKind, IntegerField, Range, Usage, Value};

/// A size in bits that is rounded up to one unit, however narrow the units are.
pub(super) const ONE_UNIT: u32 = 1;

#[inline]
pub(super) fn integers(parser: &mut Parser, cursor: &mut Cursor, bits: u32) -> Parsed<()> {
    let setup = parser.setup();
    let takes_strings = setup.dialect.integers_take_strings;
    // Where `"` also starts comments, the statement would seem to end here.
    if takes_strings && bits == 8 && cursor.peek() == b'"' && cursor.at_end() {
        return strings(parser, cursor, bits, false);
    }
    let is_unwind_table = parser.sink.surroundings().contains(Surroundings::UNWIND_TABLE);
    let may_be_advance = is_unwind_table && setup.conventions.unwinding.is_some() && setup.stated.is_none();
    cursor.list(|cursor| {
        let start = cursor.mark();
        if takes_strings && cursor.ahead(0) == b'"' {
            return string(parser, cursor, bits);
        }
        if takes_strings && let Some(bytes) = cursor.single_quoted_string() {
            return characters(parser, &bytes, bits);
        }
        let value = parser.operand_expression(cursor)?;
        let modifier = parser.take_modifier(value).map_err(|fault| fault.blaming(start..cursor.at))?;
        if may_be_advance
            && modifier.is_none()
            && parser.builder().shortens_advance(value, Some(bits.div_ceil(8) as u8))
        {
            return Ok(());
        }
        parser.sink.integer(value, modifier, bits).map_err(|fault| fault.blaming(start..cursor.at))
    })
}

/// `.slong`: 32 bits whose relocation extends the sign.
pub(super) fn signed_longs(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<()> {
    cursor.list(|cursor| {
        let value = parser.operand_expression(cursor)?;
        let modifier = parser.take_modifier(value)?;
        let field = IntegerField { bytes: 4, range: Range::Signed, usage: Usage::Data, modifier };
        let builder = parser.builder();
        let start = builder.bytes().len();
        builder.add_fixup(start, value, Field::Integer(field));
        builder.bytes().extend([0; 4]);
        Ok(())
    })
}

/// `.word` has 16 bits, unless a unit is a word of fewer.
pub(super) fn words(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<()> {
    let unit_bits = parser.sink.data_format().unit_bits();
    integers(parser, cursor, if (9..16).contains(&unit_bits) { unit_bits } else { 16 })
}

/// Appends the low `bits` bits of a number that may be wider than a value.
fn append_wide(parser: &mut Parser, number: u128, bits: u32) -> Parsed<()> {
    let piece_bits = if bits <= 64 { bits } else { 16 };
    let mut shifts: Vec<u32> = (0..bits).step_by(piece_bits as usize).collect();
    if parser.setup().target.endian() == Endian::Big {
        shifts.reverse();
    }
    for shift in shifts {
        let piece = (number >> shift) as u64 & (u64::MAX >> (64 - piece_bits));
        parser.sink.integer(Value::number(piece as i64), None, piece_bits)?;
    }
    Ok(())
}

pub(super) fn octas(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<()> {
    cursor.list(|cursor| {
        let number = match wide_literal(cursor)? {
            Some(number) => number,
            None if parser.setup().dialect.octa_sign_follows_spelling => {
                let upper_half = if starts_with_minus(*cursor) { u128::MAX << 64 } else { 0 };
                upper_half | u128::from(parser.constant(cursor)? as u64)
            }
            None => parser.constant(cursor)? as u128,
        };
        append_wide(parser, number, 128)
    })
}

/// Takes a number of up to 128 bits, if it is the whole operand.
fn wide_literal(cursor: &mut Cursor) -> Parsed<Option<u128>> {
    let mut after = *cursor;
    let is_negative = after.eat(b'-');
    let is_inverted = !is_negative && after.eat(b'~');
    after.peek();
    let Some(number) = after.integer()? else { return Ok(None) };
    // An inverted number that fits a value is one.
    if !after.at_end() && after.peek() != b',' || is_inverted && number >> 64 == 0 {
        return Ok(None);
    }
    *cursor = after;
    if is_inverted {
        return Ok(Some(!number));
    }
    Ok(Some(if is_negative { number.wrapping_neg() } else { number }))
}

fn starts_with_minus(mut cursor: Cursor) -> bool {
    while cursor.eat(b'(') || cursor.eat(b'+') || cursor.eat(b'~') {}
    cursor.eat(b'-')
}

pub(super) fn floats(parser: &mut Parser, cursor: &mut Cursor, format: FloatFormat) -> Parsed<()> {
    cursor.list(|cursor| append_wide(parser, cursor.float(format)?, format.bits()))
}

#[inline]
pub(super) fn leb128s(parser: &mut Parser, cursor: &mut Cursor, is_signed: bool) -> Parsed<()> {
    if parser.sink.data_format().unit_bits() != 8 {
        return Err(Fault::new("a LEB128 number needs a section of 8-bit units"));
    }
    cursor.list(|cursor| {
        let start = cursor.mark();
        let value = parser.expression(cursor)?;
        if parser.sink.surroundings().contains(Surroundings::UNWIND_TABLE) {
            parser.builder().shortens_advance(value, None);
        }
        match value.constant() {
            // A literal of 64 bits is a large number, not a negative one.
            Some(number @ ..0) if is_literal(&cursor.text[start..cursor.at]) => {
                push_uleb128(parser.sink.bytes(), number as u64);
            }
            _ => append_leb128(parser.sink, value, is_signed),
        }
        Ok(())
    })
}

#[inline(always)]
pub(crate) fn append_leb128(sink: &mut Sink, value: Value, is_signed: bool) {
    match value.constant() {
        Some(number) => push_leb128(sink.bytes(), number, is_signed),
        None => sink.builder().add_fragment(FragmentKind::Leb128 { is_signed }, value),
    }
}

fn is_literal(text: &[u8]) -> bool {
    text[0].is_ascii_digit() && text.trim_ascii().iter().all(u8::is_ascii_alphanumeric)
}

pub(super) fn strings(
    parser: &mut Parser,
    cursor: &mut Cursor,
    bits: u32,
    is_terminated: bool,
) -> Parsed<()> {
    // Where `"` also starts comments, only the first one after a comma starts a string.
    while cursor.peek() == b'"' || !cursor.at_end() {
        string(parser, cursor, bits)?;
        while cursor.peek() == b'"' && !cursor.at_end() {
            string(parser, cursor, bits)?;
        }
        if is_terminated {
            parser.sink.integer(Value::number(0), None, bits)?;
        }
        if !cursor.eat(b',') {
            break;
        }
    }
    Ok(())
}

/// Each byte of the string takes `bits` bits, and so at least one unit.
fn string(parser: &mut Parser, cursor: &mut Cursor, bits: u32) -> Parsed<()> {
    let unit_bits = parser.sink.data_format().unit_bits();
    if bits == 8 && unit_bits == 8 {
        return cursor.append_string(parser.sink.bytes());
    }
    characters(parser, &cursor.string()?, bits)
}

fn characters(parser: &mut Parser, bytes: &[u8], bits: u32) -> Parsed<()> {
    let unit_bits = parser.sink.data_format().unit_bits();
    let codes: Vec<u32> = match str::from_utf8(bytes) {
        // A unit that is wide enough takes a whole character.
        Ok(text) if unit_bits >= 16 => text.chars().map(u32::from).collect(),
        _ => bytes.iter().copied().map(u32::from).collect(),
    };
    for code in codes {
        parser.sink.integer(Value::number(code.into()), None, bits)?;
    }
    Ok(())
}
