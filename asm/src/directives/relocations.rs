//! `.reloc`, which asks for a relocation by its name.

use s1_targets::engine::Effect;

use crate::parse::Parser;
use crate::text::{Cursor, Fault, Parsed, lossy};
use crate::unit::{Field, Fixup, IntegerField, Position, Range, Usage, Value};

/// `.reloc PLACE, TYPE, VALUE`.
pub(super) fn reloc(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<()> {
    let mut place = parser.expression(cursor)?;
    if place.constant().is_some() {
        let builder = parser.builder();
        let first = builder.section().subsections[0];
        place = builder.unit.symbols.address_of(Position::start_of(first)).offset(place.addend);
    }
    cursor.expect(b',')?;
    let kind = relocation_type(parser, cursor)?;
    let field = IntegerField { usage: Usage::Explicit(kind), ..IntegerField::new(0, Range::Unsigned) };
    let value = if cursor.eat(b',') { parser.expression(cursor)? } else { Value::default() };
    let builder = parser.builder();
    let stated = builder.setup.stated.as_ref().and_then(|stated| stated.abi.spellings(kind.into()).next());
    match stated.map(|stated| (&stated.effect, stated.is_relaxable)) {
        Some((Effect::Align, _)) => builder.add_shrink_point(true),
        Some((Effect::AllowRelaxation, _)) => builder.add_shrink_point(false),
        Some((_, true)) if builder.allows_relaxation() => builder.add_shrink_point(false),
        _ => {}
    }
    let (field, origin) = (Field::Integer(field), builder.reading.statement);
    builder.placed_fixups.push((place, Fixup { fragments: 0, offset: 0, value, field, origin }));
    Ok(())
}

fn relocation_type(parser: &Parser, cursor: &mut Cursor) -> Parsed<u8> {
    let (start, name) = (cursor.mark(), cursor.word());
    let number = parser.setup().conventions.relocation_types.and_then(|types| {
        types.number_of(
            name.strip_prefix(types.prefix.as_bytes()).or_else(|| name.strip_prefix(b"BFD_RELOC_"))?,
        )
    });
    let stated = || Some(parser.setup().stated.as_ref()?.abi.named(&lossy(name))?.number);
    number
        .or_else(stated)
        .map(|number| number as u8)
        .ok_or_else(|| Fault::at(start..cursor.at, "unknown relocation type"))
}
