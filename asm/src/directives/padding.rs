//! Space, alignment and `.org`.

use std::ops::Range;

use super::data::ONE_UNIT;
use crate::build::Surroundings;
use crate::limits;
use crate::parse::Parser;
use crate::text::{Cursor, Fault, Parsed};
use crate::unit::{Fill, Value};

/// The next argument, if a comma comes and the argument is not left out.
fn optional_constant(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<Option<i64>> {
    if !cursor.eat(b',') || cursor.peek() == b',' || cursor.at_end() {
        return Ok(None);
    }
    parser.constant(cursor).map(Some)
}

/// `.skip COUNT, FILL`.
pub(super) fn skip(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<()> {
    let count = parser.expression(cursor)?;
    let number = optional_constant(parser, cursor)?.unwrap_or(0);
    let builder = parser.builder();
    let count = builder.number_by_now(count).map_or(count, Value::number);
    builder.repeat_fill(count, builder.pattern(number, ONE_UNIT)?)
}

/// `.ds.w COUNT, VALUE`, `.dcb.l COUNT, VALUE` and their like.
pub(super) fn block(parser: &mut Parser, cursor: &mut Cursor, bits: u32) -> Parsed<()> {
    let count = parser.expression(cursor)?;
    let number = optional_constant(parser, cursor)?.unwrap_or(0);
    let builder = parser.builder();
    builder.repeat_fill(count, builder.pattern(number, bits)?)
}

/// `.fill COUNT, SIZE, VALUE`.
pub(super) fn fill(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<()> {
    let count = parser.expression(cursor)?;
    let size = optional_constant(parser, cursor)?.unwrap_or(1);
    let mut number = optional_constant(parser, cursor)?.unwrap_or(0);
    if size > 4 && parser.setup().dialect.truncates_fill_values {
        number &= i64::from(u32::MAX);
    }
    let builder = parser.builder();
    match size {
        0 => Ok(()),
        1..=8 => builder.repeat_fill(count, builder.pattern(number, 8 * size as u32)?),
        _ => Err(Fault::new(format!("the size is {size}, and has to be from 0 to 8"))),
    }
}

/// `.balign UNITS, FILL, MAX_SKIP`.
pub(super) fn balign(parser: &mut Parser, cursor: &mut Cursor, fill_bits: u32) -> Parsed<()> {
    let start = cursor.mark();
    let alignment = parser.constant(cursor)?;
    if alignment < 0 || alignment.count_ones() > 1 {
        return Err(not_a_power_of_two(alignment, start..cursor.at));
    }
    align(parser, cursor, alignment.max(1).trailing_zeros().into(), start, fill_bits)
}

/// `.p2align POWER, FILL, MAX_SKIP`.
pub(super) fn p2align(parser: &mut Parser, cursor: &mut Cursor, fill_bits: u32) -> Parsed<()> {
    let start = cursor.mark();
    let power = parser.constant(cursor)?;
    if power < 0 {
        return Err(not_a_power_of_two(power, start..cursor.at));
    }
    align(parser, cursor, power, start, fill_bits)
}

fn not_a_power_of_two(alignment: i64, text: Range<usize>) -> Fault {
    Fault::at(text, format!("the alignment {alignment} is not a power of two"))
}

/// Reads the fill and the maximum skip, after a first argument that was at the offset `start`.
fn align(parser: &mut Parser, cursor: &mut Cursor, power: i64, start: usize, fill_bits: u32) -> Parsed<()> {
    if power > limits::ALIGNMENT_POWER.into() {
        let message = format!("this passes the limit of 2^{} for an alignment", limits::ALIGNMENT_POWER);
        return Err(Fault::at(start..cursor.at, message));
    }
    let number = optional_constant(parser, cursor)?;
    let is_code = parser.sink.surroundings().contains(Surroundings::CODE);
    let nops =
        if is_code && (number.is_none() || fill_bits == 8) { parser.mode.code_fill(number) } else { None };
    let fill = match (nops, number) {
        (Some(nops), _) => nops,
        (None, Some(number)) => parser.builder().pattern(number, fill_bits)?,
        (None, None) if is_code => Fill::ZerosInCode,
        (None, None) => Fill::ZERO,
    };
    let max_skip = optional_constant(parser, cursor)?.unwrap_or(0);
    if is_code && number.is_none() {
        return parser.builder().align_code(power as u8, fill, max_skip);
    }
    parser.builder().align(power as u8, fill, max_skip);
    Ok(())
}

/// `.org TARGET, FILL`.
pub(crate) fn org(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<()> {
    let start = cursor.mark();
    let target = parser.expression(cursor)?;
    let text = start..cursor.at;
    let fill = optional_constant(parser, cursor)?;
    let builder = parser.builder();
    match (target.constant(), builder.absolute_counter()) {
        (Some(offset), Some(now)) => {
            builder.repeat_fill(Value::number(offset.wrapping_sub(now)), builder.pattern(0, 8)?)
        }
        (Some(address), None) if fill.is_none() && !builder.setup.dialect.org_pads => {
            builder.enter_section_at(address).map_err(|fault| fault.blaming(text))
        }
        _ => {
            builder.pad_to(target, builder.pattern(fill.unwrap_or(0), 8)?);
            Ok(())
        }
    }
}
