//! Flat images: the contents of the code's address space, at the addresses where they are stored.

use s1_source::{Diagnostic, Diagnostics};

use super::formats::{Block, Rom};
use super::image::Image;
use super::{cannot_write, chips, chunks};
use crate::ids::OutputId;
use crate::limits;
use crate::machine::Space;
use crate::messages::text;
use crate::options::{Chips, Format};
use crate::output::{ChipImage, Output};

/// Writes the whole image, and returns those of the chips, if it is split.
pub(crate) fn write(
    image: &Image,
    entry: u64,
    output: &mut dyn Output,
) -> Result<Vec<ChipImage>, Diagnostics> {
    let (program, machine) = (image.program, &image.program.machine);
    let (format, options) = (program.config.format, program.options);
    let (unit_bytes, unit_bits) = (machine.unit_bytes_in(Space::Code), machine.unit_bits(Space::Code));
    if let Some(fill) = options.gap_fill.filter(|fill| fill.unbounded_shr(unit_bits) != 0) {
        return Err(Diagnostic::error(format!(
            "the fill {fill:#x} does not fit in a unit of {unit_bits} bits"
        ))
        .into());
    }
    let ids = stored_sections(image)?;
    check_size(ids.iter().fold(0, |size, &id| image.layout.sections[id].size.saturating_add(size)))?;
    let block = |(&id, mut bytes): (&OutputId, Vec<u8>)| {
        bytes.resize(bytes.len().next_multiple_of(unit_bytes as usize), 0);
        Block { address: image.layout.sections[id].load_address, bytes }
    };
    let blocks = ids.iter().zip(chunks::contents(image, &ids)?).map(block).collect();
    let mut rom =
        Rom { blocks, unit_bytes: unit_bytes as usize, unit_bits, encoding: machine.encoding, entry };

    let has_addresses =
        matches!(format, Format::IntelHex | Format::SRecord | Format::Readmemh | Format::Readmemb);
    let is_split = options.chips != Chips::default();
    let fills_gaps = !has_addresses || is_split || options.gap_fill.is_some() || options.pad_to.is_some();
    join(
        &mut rom,
        fills_gaps,
        &machine.encode_unit(Space::Code, options.gap_fill.unwrap_or(0)),
        options.pad_to,
    )?;
    let chips =
        if is_split { chips::split(&rom, options.chips, format, &options.output_name)? } else { Vec::new() };
    let bytes = rom.encode(format, &program.options.output_name)?;
    output.allocate(bytes.len() as u64).and_then(|()| output.write_at(0, &bytes)).map_err(cannot_write)?;
    Ok(chips)
}

/// The sections that have contents, by address.
fn stored_sections(image: &Image) -> Result<Vec<OutputId>, Diagnostic> {
    let mut ids = Vec::new();
    for (id, section) in image.layout.in_order().filter(|(_, section)| section.is_loaded()) {
        if section.load_space != Space::Code {
            let message = format!(
                "`{}` has contents in the data space, and a flat image holds only code",
                text(section.name)
            );
            return Err(
                Diagnostic::error(message).help("write ELF, or store the section among the code with `AT>`")
            );
        }
        ids.push(id);
    }
    ids.sort_by_key(|&id| image.layout.sections[id].load_address);
    Ok(ids)
}

fn check_size(bytes: u64) -> Result<(), Diagnostic> {
    if bytes <= limits::IMAGE_SIZE {
        return Ok(());
    }
    let limit = limits::IMAGE_SIZE >> 20;
    Err(Diagnostic::error(format!(
        "the image would have {bytes} bytes, which passes the limit of {limit} MiB"
    ))
    .help("if its sections are far apart, store them together with `AT>`, or write `ihex` or `srec`"))
}

/// Joins the blocks that touch, and if `fills_gaps`, the others too, with `fill` between them.
fn join(rom: &mut Rom, fills_gaps: bool, fill: &[u8], pad_to: Option<u64>) -> Result<(), Diagnostic> {
    let end = rom.blocks.last().map_or(0, |last| rom.end_of(last));
    if let Some(pad_to) = pad_to.filter(|&pad_to| pad_to < end) {
        return Err(Diagnostic::error(format!(
            "the image ends at {end:#x}, past the {pad_to:#x} that it is to be padded to"
        )));
    }
    let padding = pad_to.map(|address| Block { address, bytes: Vec::new() });
    let mut joined: Vec<Block> = Vec::new();
    for block in std::mem::take(&mut rom.blocks).into_iter().chain(padding) {
        let Some(last) = joined.last_mut().filter(|last| fills_gaps || rom.end_of(last) == block.address)
        else {
            joined.push(block);
            continue;
        };
        let offset = (block.address - last.address).saturating_mul(rom.unit_bytes as u64);
        check_size(offset.saturating_add(block.bytes.len() as u64))?;
        let gap = fill.iter().cycle().take(offset as usize - last.bytes.len());
        last.bytes.extend(gap.chain(&block.bytes));
    }
    rom.blocks = joined;
    Ok(())
}
