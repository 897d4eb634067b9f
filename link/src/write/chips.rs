//! Splits a flat image among ROM chips of 8 bits each.

use s1_source::Diagnostic;

use super::formats::{Block, Rom};
use crate::limits;
use crate::options::{Chips, Format};
use crate::output::ChipImage;

/// The images of a `rom` that has at most one block. Each counts its addresses from 0.
pub(super) fn split(
    rom: &Rom,
    chips: Chips,
    format: Format,
    name: &str,
) -> Result<Vec<ChipImage>, Diagnostic> {
    let bytes = rom.blocks.first().map_or(&[][..], |block| &block.bytes);
    let lanes = chips.lanes.unwrap_or(1);
    let row_bytes =
        chips.size.map_or(u64::MAX, |size| size.saturating_mul(lanes)).clamp(1, usize::MAX as u64);
    if (bytes.len() as u64).div_ceil(row_bytes).max(1).saturating_mul(lanes) > limits::CHIPS {
        return Err(Diagnostic::error(format!("this image would pass the limit of {} chips", limits::CHIPS)));
    }
    let mut images = Vec::new();
    for (row, bytes) in bytes.chunks(row_bytes as usize).enumerate() {
        for lane in 0..lanes as usize {
            let numbers = [chips.size.map(|_| row), chips.lanes.map(|_| lane)];
            let suffix: String = numbers.into_iter().flatten().map(|number| format!("-{number}")).collect();
            let block = Block {
                address: 0,
                bytes: bytes.iter().skip(lane).step_by(lanes as usize).copied().collect(),
            };
            let chip =
                Rom { blocks: vec![block], unit_bytes: 1, unit_bits: 8, encoding: rom.encoding, entry: 0 };
            let path = ChipImage::path_with(name.as_ref(), &suffix);
            images.push(ChipImage { bytes: chip.encode(format, &path.to_string_lossy())?, suffix });
        }
    }
    Ok(images)
}
