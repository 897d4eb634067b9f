//! Data in fields that are narrower than a unit, or that straddle units.

use s1_targets::Endian;

use crate::parse::Parser;
use crate::text::{Cursor, Fault, Parsed};
use crate::unit::Value;

const MAX_GROUP_BITS: u32 = 64;

/// `.bits VALUE:WIDTH, ...`. As in a table's encodings, fields are gathered until they fill whole units.
pub(super) fn bits(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<()> {
    let unit_bits = parser.sink.data_format().unit_bits();
    let mut group: Vec<(Value, u32)> = Vec::new();
    let width_of = |group: &[(Value, u32)]| group.iter().map(|(_, width)| width).sum::<u32>();
    cursor.list(|cursor| {
        let (start, value) = (cursor.mark(), parser.expression(cursor)?);
        cursor.expect(b':')?;
        let width = parser.constant_u32(cursor)?;
        if width == 0 || width > MAX_GROUP_BITS - width_of(&group) {
            let message =
                format!("a field needs a bit, and fields have to fill whole units within {MAX_GROUP_BITS}");
            return Err(Fault::at(start..cursor.at, message));
        }
        group.push((value, width));
        if !width_of(&group).is_multiple_of(unit_bits) {
            return Ok(());
        }
        parser
            .builder()
            .append_fields(&std::mem::take(&mut group))
            .map_err(|fault| fault.blaming(start..cursor.at))
    })?;
    match width_of(&group) % unit_bits {
        0 => Ok(()),
        rest => Err(Fault::new(format!("these fields end {} bits short of a whole unit", unit_bits - rest))),
    }
}

/// `.pack VALUE or "TEXT", ...`: bytes, as many to a unit as it holds, in the machine's byte order.
pub(super) fn pack(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<()> {
    let unit_bits = parser.sink.data_format().unit_bits();
    if unit_bits < 8 {
        return Err(Fault::new(format!("a unit of {unit_bits} bits holds no byte")));
    }
    let mut bytes = Vec::new();
    cursor.list(|cursor| {
        if cursor.peek() == b'"' {
            bytes.extend(cursor.string()?.iter().map(|&byte| Value::number(byte.into())));
        } else {
            bytes.push(parser.expression(cursor)?);
        }
        Ok(())
    })?;
    let per_unit = (unit_bits / 8) as usize;
    bytes.resize(bytes.len().next_multiple_of(per_unit), Value::default());
    for unit in bytes.chunks(per_unit) {
        let mut fields: Vec<(Value, u32)> = unit.iter().map(|&byte| (byte, 8)).collect();
        if parser.setup().target.endian() == Endian::Little {
            fields.reverse();
        }
        parser.builder().append_fields(&fields)?;
    }
    Ok(())
}
