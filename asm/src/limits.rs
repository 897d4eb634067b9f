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
/// Opening a file costs as much as reading this much of it.
pub(crate) const FILE_OPENING_COST: usize = 4096;
/// All the macro calls and includes of a run.
pub(crate) const EXPANSIONS: usize = 1 << 23;
/// The contents of all sections that are stored in the object.
pub(crate) const OBJECT_BYTES: u64 = 1 << 30;
/// A section that is not stored, such as `.bss`, and the distance that `.org` can go.
pub(crate) const RESERVED_BYTES: u64 = 1 << 47;
pub(crate) const ALIGNMENT_POWER: u32 = 30;
pub(crate) const ERRORS: usize = 1000;
/// An editor assembles at each keystroke, so it has lower limits.
pub(crate) const SURVEYED_STATEMENTS: usize = 1_000_000;
pub(crate) const SURVEYED_OBJECT_BYTES: u64 = 1 << 26;

/// Words the limit that is passed by inputs nested to this `depth`, with so many `bytes` of text, or so many in all.
pub(crate) fn passed_by_input(depth: usize, bytes: usize, inputs: usize) -> Option<String> {
    if depth > INPUT_DEPTH {
        Some(format!("{INPUT_DEPTH} includes, macro calls and repeats inside one another"))
    } else if bytes > EXPANDED_BYTES {
        Some(format!("{} MiB of text from macros, repeats and includes", EXPANDED_BYTES >> 20))
    } else {
        (inputs > EXPANSIONS).then(|| format!("{EXPANSIONS} macro calls and includes"))
    }
}

/// How deeply the pseudo-instructions that have a `number` operand may use each other.
pub(crate) const EXPANSION_DEPTH: u32 = 16;
