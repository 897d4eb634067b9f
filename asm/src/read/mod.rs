//! Reading source text, in one pass, with no tokens kept.

mod cursor;
mod dialect;
mod expression;
mod inputs;
mod labels;
mod literals;
mod recent;
mod statements;

pub(crate) use cursor::{Cursor, Fault, Lexicon, Read, lossy};
pub(crate) use inputs::{Expansion, Inputs, Origin};
pub(crate) use recent::{Product, RecentLines};
