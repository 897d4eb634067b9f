//! Computes and writes the value of a relocation whose action is decided.

use super::decide::Action;
use super::kinds::Field;
use super::linkage::Slot;
use super::rewrite::Operand;
use crate::elf::{self, Relocation};
use crate::ids::{ObjectId, SectionId};
use crate::image::Image;
use crate::layout::tables::Table;
use crate::relocate::{Problem, Target};

/// Patches `out`, which will be at `address`, at `offset`.
#[inline]
pub(crate) fn allocated(
    image: &Image,
    object: ObjectId,
    relocation: &Relocation,
    action: Action,
    address: u64,
    offset: usize,
    out: &mut [u8],
) -> Result<(), Problem> {
    let (addend, place) = (relocation.addend as u64, address.wrapping_add(offset as u64));
    let target = || Target::new(object, &image.program.objects[object], relocation.symbol as usize);
    let value = || image.value(object, relocation);
    let slot = |slot| image.slot_address(target(), slot).wrapping_add(addend);
    let got_base = || image.layout.table_address(Table::GotPlt);
    let (to, from) = match action {
        Action::Skip | Action::Recipe | Action::Imported => return Ok(()),
        Action::Absolute | Action::Rebased => (value(), 0),
        Action::Relative => (value(), place),
        Action::PltRelative => (slot(Slot::Plt), place),
        Action::FromGot => (value(), got_base()),
        Action::PltFromGot => (slot(Slot::Plt), got_base()),
        Action::GotBaseRelative => (got_base().wrapping_add(addend), place),
        Action::GotRelative => (slot(Slot::Address), place),
        Action::GotFromGot => (slot(Slot::Address), got_base()),
        Action::Size => (size_of_target(image, target()).wrapping_add(addend), 0),
        Action::ThreadOffset => (value(), image.layout.tls.pointer),
        Action::ModuleOffset => (value(), image.layout.tls.start),
        Action::ThreadOffsetSlot => (slot(Slot::ThreadOffset), place),
        Action::GeneralSlot => (slot(Slot::General), place),
        Action::ModuleSlot => (image.got_address(image.linkage.module_slot).wrapping_add(addend), place),
        Action::DescriptorSlot => (slot(Slot::Descriptor), place),
        Action::Rewrite(rewrite) => {
            rewrite.carry_out(offset, out);
            let Some((forward, operand)) = rewrite.field() else { return Ok(()) };
            let field = offset + forward;
            // The addend allows for the four bytes from the old field to the end of its instruction.
            let place = address.wrapping_add(field as u64);
            let value = match operand {
                Operand::Distance => value().wrapping_sub(place),
                Operand::ThreadOffset => value().wrapping_add(4).wrapping_sub(image.layout.tls.pointer),
                Operand::ThreadOffsetSlot => slot(Slot::ThreadOffset).wrapping_sub(place),
            };
            return Field::Signed(4).write(value, field, out);
        }
    };
    Field::of(relocation.kind).write(to.wrapping_sub(from), offset, out)
}

/// Patches a section that is not loaded. `value` is S + A, unless the target was discarded.
#[inline]
pub(crate) fn unallocated(
    image: &Image,
    section: SectionId,
    relocation: &Relocation,
    value: Option<u64>,
    tombstone: u64,
    out: &mut [u8],
) -> Result<(), Problem> {
    let base = match relocation.kind {
        elf::R_X86_64_32 | elf::R_X86_64_64 | elf::R_X86_64_32S | elf::R_X86_64_16 | elf::R_X86_64_8 => 0,
        elf::R_X86_64_NONE => return Ok(()),
        elf::R_X86_64_DTPOFF32 | elf::R_X86_64_DTPOFF64 => image.layout.tls.start,
        elf::R_X86_64_GOTOFF64 => image.layout.table_address(Table::GotPlt),
        elf::R_X86_64_PC32 | elf::R_X86_64_PC64 | elf::R_X86_64_PLT32 => {
            image.layout.address_of_input(section).wrapping_add(relocation.offset)
        }
        elf::R_X86_64_SIZE32 | elf::R_X86_64_SIZE64 => {
            return allocated(
                image,
                section.object,
                relocation,
                Action::Size,
                0,
                relocation.offset as usize,
                out,
            );
        }
        _ => return Err(Problem::UnknownKind),
    };
    let value = value.map_or(tombstone, |value| value.wrapping_sub(base));
    Field::of(relocation.kind).write(value, relocation.offset as usize, out)
}

fn size_of_target(image: &Image, target: Target) -> u64 {
    match target {
        Target::Global(id) => image.program.symbols[id].size,
        Target::Local(object, index) => image.program.objects[object].symbols[index as usize].size,
    }
}
