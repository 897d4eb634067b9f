//! The input sections as the output holds them, for an assembler's listing.

use s1_source::Diagnostics;

use super::chunks;
use super::image::Image;
use crate::ids::{Id, OutputId};
use crate::output::PlacedSection;

pub(crate) fn sections(image: &Image) -> Result<Vec<PlacedSection>, Diagnostics> {
    let loaded = image.layout.in_order().filter(|(_, section)| section.is_loaded());
    let ids: Vec<OutputId> = loaded.map(|(id, _)| id).collect();
    let mut placed = Vec::new();
    for (&id, contents) in ids.iter().zip(chunks::contents(image, &ids)?) {
        for member in &image.layout.sections[id].members {
            let Some(input) = member.input() else { continue };
            placed.push(PlacedSection {
                index: input.index.index(),
                address: image.layout.address_in(image.program, input, 0),
                bytes: contents[member.offset as usize..][..member.size as usize].to_vec(),
            });
        }
    }
    let reserved =
        image.layout.in_order().filter(|(_, section)| section.occupies_memory() && !section.is_loaded());
    for input in reserved.flat_map(|(_, section)| &section.members).filter_map(|member| member.input()) {
        let address = image.layout.address_in(image.program, input, 0);
        placed.push(PlacedSection { index: input.index.index(), address, bytes: Vec::new() });
    }
    Ok(placed)
}
