//! Padding that control can run through, as GNU as makes it.

use s1_targets::engine::x86::NOPS;

use crate::sections::Fill;

/// With more of the longest pattern than this, a jump over them is quicker.
const MAX_RUN: usize = 7;
const SHORT_JUMP: u8 = 0xeb;
const NEAR_JUMP: u8 = 0xe9;

pub(super) const LONGEST_NO_OPERATION: u8 = NOPS.len() as u8 - 1;
pub(crate) const NO_OPERATIONS: Fill = Fill::NoOperations(LONGEST_NO_OPERATION);
pub(crate) const ONE_BYTE_NO_OPERATION: i64 = NOPS[1][0] as i64;

pub(crate) fn pad_with_no_operations(out: &mut Vec<u8>, size: usize, longest: usize) {
    let end = out.len() + size;
    if size / usize::from(LONGEST_NO_OPERATION) > MAX_RUN {
        match i8::try_from(size - 2) {
            Ok(distance) => out.extend([SHORT_JUMP, distance as u8]),
            Err(_) => out.extend([NEAR_JUMP].into_iter().chain((size as u32 - 5).to_le_bytes())),
        }
    }
    while out.len() < end {
        out.extend_from_slice(NOPS[longest.min(end - out.len())]);
    }
}
