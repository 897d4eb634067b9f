//! `.eh_frame_hdr`: the FDEs sorted by the addresses of their functions, for the unwinder to search.

use rayon::prelude::*;

use crate::ids::SectionId;
use crate::image::Image;
use crate::layout::tables::Table;
use crate::relocate::Problem;
use crate::sections::frames::Frames;
use crate::x86_64::kinds::Field;

/// Version 1, then how three things are encoded: the address of `.eh_frame` by its distance, the count
/// as it is, and the entries by their distances from this section. Each takes four bytes.
const PREAMBLE: [u8; 4] = [1, 0x1b, 0x03, 0x3b];
const HEADER_SIZE: usize = 12;

pub(super) fn size(frames: &Frames) -> u64 {
    (HEADER_SIZE + 8 * frames.fde_count()) as u64
}

pub(super) fn write(image: &Image, out: &mut [u8]) -> Result<(), Problem> {
    let (layout, start) = (image.layout, image.layout.table_address(Table::FrameIndex));
    let mut entries: Vec<(u64, u64)> = Vec::with_capacity(image.frames.fde_count());
    let mut first_record = u64::MAX;
    for (id, sections) in image.frames.0.entries() {
        for section in sections {
            let address = layout.address_of_input(SectionId { object: id, index: section.index });
            let relocations = image.program.objects[id].relocations(section.index);
            first_record = first_record.min(address);
            entries.extend(section.fdes.iter().map(|fde| {
                let function = image.value(id, &relocations[fde.record.stretch().relocations.start]);
                (function, address.wrapping_add(fde.record.offset.unwrap_or(0).into()))
            }));
        }
    }
    entries.par_sort_by_key(|&(function, _)| function);

    out[..4].copy_from_slice(&PREAMBLE);
    Field::Signed(4).write(first_record.wrapping_sub(start).wrapping_sub(4), 4, out)?;
    Field::Unsigned(4).write(entries.len() as u64, 8, out)?;
    let addresses = entries.into_iter().flat_map(|(function, record)| [function, record]);
    addresses
        .zip((HEADER_SIZE..).step_by(4))
        .try_for_each(|(address, at)| Field::Signed(4).write(address.wrapping_sub(start), at, out))
}
