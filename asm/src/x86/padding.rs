//! Padding that control can run through, as GNU as makes it.

use crate::sections::Fill;

/// The instruction that does nothing in each number of bytes, from 1.
const PATTERNS: [&[u8]; 11] = [
    &[0x90],
    &[0x66, 0x90],
    &[0x0f, 0x1f, 0x00],
    &[0x0f, 0x1f, 0x40, 0x00],
    &[0x0f, 0x1f, 0x44, 0x00, 0x00],
    &[0x66, 0x0f, 0x1f, 0x44, 0x00, 0x00],
    &[0x0f, 0x1f, 0x80, 0x00, 0x00, 0x00, 0x00],
    &[0x0f, 0x1f, 0x84, 0x00, 0x00, 0x00, 0x00, 0x00],
    &[0x66, 0x0f, 0x1f, 0x84, 0x00, 0x00, 0x00, 0x00, 0x00],
    &[0x66, 0x2e, 0x0f, 0x1f, 0x84, 0x00, 0x00, 0x00, 0x00, 0x00],
    &[0x66, 0x66, 0x2e, 0x0f, 0x1f, 0x84, 0x00, 0x00, 0x00, 0x00, 0x00],
];
/// With more of the longest pattern than this, a jump over them is quicker.
const MAX_RUN: usize = 7;
const SHORT_JUMP: u8 = 0xeb;
const NEAR_JUMP: u8 = 0xe9;

pub(super) const LONGEST_NO_OPERATION: u8 = PATTERNS.len() as u8;
pub(crate) const NO_OPERATIONS: Fill = Fill::NoOperations(LONGEST_NO_OPERATION);
pub(crate) const ONE_BYTE_NO_OPERATION: i64 = PATTERNS[0][0] as i64;

pub(crate) fn pad_with_no_operations(out: &mut Vec<u8>, size: usize, longest: usize) {
    let end = out.len() + size;
    if size / PATTERNS.len() > MAX_RUN {
        match i8::try_from(size - 2) {
            Ok(distance) => out.extend([SHORT_JUMP, distance as u8]),
            Err(_) => out.extend([NEAR_JUMP].into_iter().chain((size as u32 - 5).to_le_bytes())),
        }
    }
    while out.len() < end {
        out.extend_from_slice(PATTERNS[longest.min(end - out.len()) - 1]);
    }
}
