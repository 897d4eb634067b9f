//! Padding that control can run through.

use s1_targets::engine::x86::NOPS;

/// The one that is longer still repeats a prefix.
const LONGEST: usize = 10;

pub(crate) fn fill(gap: &mut [u8]) {
    gap.chunks_mut(LONGEST).for_each(|part| part.copy_from_slice(NOPS[part.len()]));
}
