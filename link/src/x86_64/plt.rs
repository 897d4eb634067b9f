//! The code of the PLT, and the words of `.got.plt` through which it jumps.
//!
//! Each word first leads to code that asks the loader to bind it, giving the number of its entry. Where every
//! input is built for indirect branch tracking, an entry must start with `endbr64`, and so must whatever its
//! word leads to. Then the number travels in `%r11`, which the ABI leaves free, straight to the header.

use super::kinds::Field;
use crate::image::Image;
use crate::layout::tables::Table;
use crate::relocate::Problem;

pub(crate) const ENTRY_SIZE: u64 = 16;
/// The first words of `.got.plt`: the address of `.dynamic`, and two for the loader.
pub(crate) const RESERVED_WORDS: u64 = 3;

/// Code, and the offsets of its four-byte fields.
struct Template<const FIELDS: usize>(&'static [u8], [usize; FIELDS]);

/// `push word1(%rip); jmp *word2(%rip); nop`.
const HEADER: Template<2> =
    Template(&[0xff, 0x35, 0, 0, 0, 0, 0xff, 0x25, 0, 0, 0, 0, 0x0f, 0x1f, 0x40, 0], [2, 8]);
/// `jmp *word(%rip); push $number; jmp header`.
const ENTRY: Template<3> =
    Template(&[0xff, 0x25, 0, 0, 0, 0, 0x68, 0, 0, 0, 0, 0xe9, 0, 0, 0, 0], [2, 7, 12]);
/// `endbr64; push %r11; push word1(%rip); jmp *word2(%rip)`.
const TRACKED_HEADER: Template<2> =
    Template(&[0xf3, 0x0f, 0x1e, 0xfa, 0x41, 0x53, 0xff, 0x35, 0, 0, 0, 0, 0xff, 0x25, 0, 0, 0, 0], [8, 14]);
/// `endbr64; mov $number, %r11d; jmp *word(%rip)`.
const TRACKED_ENTRY: Template<2> =
    Template(&[0xf3, 0x0f, 0x1e, 0xfa, 0x41, 0xbb, 0, 0, 0, 0, 0xff, 0x25, 0, 0, 0, 0], [12, 6]);

pub(crate) fn header_size(is_tracked: bool) -> u64 {
    if is_tracked { 2 * ENTRY_SIZE } else { ENTRY_SIZE }
}

pub(crate) fn entry_address(image: &Image, number: u32) -> u64 {
    let offset = header_size(image.properties.is_tracked) + u64::from(number) * ENTRY_SIZE;
    image.layout.table_address(Table::Plt).wrapping_add(offset)
}

/// The address of the word through which an entry jumps.
pub(crate) fn word_address(image: &Image, number: u32) -> u64 {
    image.layout.table_address(Table::GotPlt).wrapping_add((RESERVED_WORDS + u64::from(number)) * 8)
}

pub(crate) fn write_code(image: &Image, out: &mut [u8]) -> Result<(), Problem> {
    let (start, got) = (image.layout.table_address(Table::Plt), image.layout.table_address(Table::GotPlt));
    let is_tracked = image.properties.is_tracked;
    let reach = |target: u64, field: usize, out: &mut [u8]| {
        Field::Signed(4).write(target.wrapping_sub(start).wrapping_sub(field as u64 + 4), field, out)
    };

    let Template(code, fields) = if is_tracked { TRACKED_HEADER } else { HEADER };
    out[..code.len()].copy_from_slice(code);
    (1..).zip(fields).try_for_each(|(word, field)| reach(got.wrapping_add(8 * word), field, out))?;

    let (code, fields) =
        if is_tracked { (TRACKED_ENTRY.0, &TRACKED_ENTRY.1[..]) } else { (ENTRY.0, &ENTRY.1[..]) };
    for (number, at) in (0..).zip((header_size(is_tracked) as usize..out.len()).step_by(code.len())) {
        out[at..][..code.len()].copy_from_slice(code);
        reach(word_address(image, number), at + fields[0], out)?;
        Field::Unsigned(4).write(number.into(), at + fields[1], out)?;
        fields[2..].iter().try_for_each(|field| reach(start, at + field, out))?;
    }
    Ok(())
}

/// What `.got.plt` holds before anything is bound.
pub(crate) fn words<'i>(image: &'i Image) -> impl Iterator<Item = u64> + use<'i> {
    let unbound = |number| match image.properties.is_tracked {
        true => image.layout.table_address(Table::Plt),
        false => entry_address(image, number).wrapping_add(6),
    };
    [image.layout.table_address(Table::Dynamic), 0, 0].into_iter().chain((0..).map(unbound))
}
