//! The clause `cycles N` of rows and modes. Only a number makes it one, so `cycles` is still free as a name.

use crate::tokens::{Cursor, Parsed, Token};

const MAX_CYCLES: i64 = 65_535;

pub(super) fn starts_here(tokens: &[Token]) -> bool {
    matches!(tokens, [word, count, ..] if word.is("cycles") && count.number().is_some())
}

/// Like [`Cursor::until`], and also stops at the clause.
pub(super) fn until<'a>(cursor: &mut Cursor<'a>, stops: &[&str]) -> &'a [Token] {
    let tokens = cursor.clone().until(stops);
    let length = (0..tokens.len()).find(|&at| starts_here(&tokens[at..])).unwrap_or(tokens.len());
    cursor.advance(length);
    &tokens[..length]
}

pub(super) fn parse(cursor: &mut Cursor) -> Parsed<Option<u32>> {
    if !starts_here(cursor.rest) {
        return Ok(None);
    }
    cursor.take();
    Ok(Some(cursor.number_in(0, MAX_CYCLES)? as u32))
}

/// The count of a row with that of one of its modes.
pub(super) fn add(row: Option<u32>, mode: Option<u32>) -> Option<u32> {
    row.into_iter().chain(mode).reduce(u32::saturating_add)
}
