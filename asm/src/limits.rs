//! Limits, far above real use, that turn a runaway input into a quick refusal.

/// Brackets and prefix operators in one expression, and symbols defined by symbols not yet known.
pub(crate) const EXPRESSION_DEPTH: u32 = 256;
/// Includes, macro calls and repeats inside one another.
pub(crate) const INPUT_DEPTH: usize = 200;
pub(crate) const REPEATS: i64 = 1 << 24;
/// The count of a repeat times those of the repeats around it.
pub(crate) const NESTED_REPEATS: u64 = 1 << 32;
pub(crate) const MACRO_PARAMETERS: usize = 1000;
/// All the text that macros, repeats and repeated includes make.
pub(crate) const EXPANDED_BYTES: usize = 1 << 28;
/// All the macro calls and includes of a run.
pub(crate) const EXPANSIONS: usize = 1 << 23;
/// The contents of all sections that are stored in the object.
pub(crate) const OBJECT_BYTES: u64 = 1 << 30;
/// A section that is not stored, such as `.bss`, and the distance that `.org` can go.
pub(crate) const RESERVED_BYTES: u64 = 1 << 47;
pub(crate) const ALIGNMENT_POWER: u32 = 30;
pub(crate) const ERRORS: usize = 1000;
