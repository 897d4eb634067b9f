//! Copies input sections to the output and carries out their relocations.

use super::{Fault, Problem, Site, Stretch};
use crate::elf::Relocation;
use crate::ids::SectionId;
use crate::image::Image;
use crate::read::object::{Home, Object, Role};
use crate::x86_64;
use crate::x86_64::decide::Action;

/// Writes what the input section `id` contributes to `out`, which is exactly that long.
pub(crate) fn write_section(image: &Image, id: SectionId, out: &mut [u8], faults: &mut Vec<Fault>) {
    let object = &image.program.objects[id.object];
    let mut writer = Writer { image, id, object, faults };
    match object.sections[id.index] {
        section if section.role == Role::Frames => writer.frames(out),
        section if section.is_allocated => writer.stretch(Stretch::whole(object, id.index), 0, out),
        _ => writer.unallocated(out),
    }
}

struct Writer<'w> {
    image: &'w Image<'w>,
    id: SectionId,
    object: &'w Object<'w>,
    faults: &'w mut Vec<Fault>,
}

impl Writer<'_> {
    #[cold]
    fn fault(&mut self, position: usize, problem: Problem) {
        let site = Site { section: self.id.index, relocation: position as u32 };
        self.faults.push(Fault { object: self.id.object, site, problem });
    }

    /// Writes a stretch at `start`, which is an offset in what the section contributes.
    fn stretch(&mut self, stretch: Stretch, start: usize, out: &mut [u8]) {
        let (image, id, object) = (self.image, self.id, self.object);
        let out = &mut out[start..][..stretch.bytes.len()];
        out.copy_from_slice(&object.contents(id.index)[stretch.bytes.clone()]);
        let address = image.layout.address_of_input(id).wrapping_add(start as u64);
        let relocations = &object.relocations(id.index)[stretch.relocations.clone()];
        let actions = &image.scans[id.object].actions(id.index)[stretch.relocations.clone()];
        for ((relocation, &action), position) in relocations.iter().zip(actions).zip(stretch.relocations) {
            let offset = relocation.offset.wrapping_sub(stretch.bytes.start as u64);
            let result = match action {
                Action::Skip => Ok(()),
                Action::Recipe => self.recipe(relocation, image.value(id.object, relocation), address, out),
                _ => x86_64::patch::allocated(
                    image,
                    id.object,
                    relocation,
                    action,
                    address,
                    offset as usize,
                    out,
                ),
            };
            if let Err(problem) = result {
                self.fault(position, problem);
            }
        }
    }

    fn recipe(
        &self,
        relocation: &Relocation,
        value: u64,
        section_address: u64,
        out: &mut [u8],
    ) -> Result<(), Problem> {
        let machine = &self.image.program.machine;
        let unit_bytes = machine.unit_bytes(self.object.header(self.id.index).flags as u32);
        let place = section_address.wrapping_add(relocation.offset / unit_bytes);
        let field = out.get_mut(relocation.offset as usize..).ok_or(Problem::OutsideSection)?;
        machine.relocate(self.id.object, relocation.kind, field, value, place)
    }

    fn frames(&mut self, out: &mut [u8]) {
        let layout = self.image.layout;
        let section = self.image.frames.of(self.id);
        section.kept().for_each(|(record, offset)| self.stretch(record, offset as usize, out));
        // An FDE's second word is its distance from its CIE, which may now be another object's.
        for fde in &section.fdes {
            if let (Some(offset), Some((owner, cie_offset))) =
                (fde.record.offset, section.cies[fde.cie as usize].copy)
            {
                let field = layout.address_of_input(self.id).wrapping_add(u64::from(offset) + 4);
                let distance =
                    field.wrapping_sub(layout.address_of_input(owner).wrapping_add(cie_offset.into()));
                out[offset as usize + 4..][..4].copy_from_slice(&(distance as u32).to_le_bytes());
            }
        }
    }

    /// Debug information and the like need nothing made for them, so their relocations were not scanned.
    fn unallocated(&mut self, out: &mut [u8]) {
        let (id, object) = (self.id, self.object);
        let contents = object.contents(id.index);
        out[..contents.len()].copy_from_slice(contents);
        // This marks a description of discarded code. In these two sections, zeros would end a list.
        let tombstone = u64::from(matches!(object.section_name(id.index), b".debug_ranges" | b".debug_loc"));
        let is_x86_64 = self.image.program.machine.is_x86_64();
        for (position, relocation) in object.relocations(id.index).iter().enumerate() {
            let result = if relocation.symbol as usize >= object.symbols.len() {
                Err(Problem::NoSuchSymbol)
            } else if is_x86_64 {
                x86_64::patch::unallocated(
                    self.image,
                    id,
                    relocation,
                    self.described(relocation),
                    tombstone,
                    out,
                )
            } else {
                self.recipe(relocation, self.described(relocation).unwrap_or(tombstone), 0, out)
            };
            if let Err(problem) = result {
                self.fault(position, problem);
            }
        }
    }

    /// The value that debug information wants: where the thing itself is, unless it was discarded.
    #[inline]
    fn described(&self, relocation: &Relocation) -> Option<u64> {
        let (image, object, index) = (self.image, self.object, relocation.symbol as usize);
        let addend = relocation.addend as u64;
        if let Some(id) = object.global(index) {
            return image.layout.definition(image.program, id).map(|value| value.number.wrapping_add(addend));
        }
        match object.home(index) {
            Home::Section(section) if !object.sections[section].is_kept() => {
                let twin = *object
                    .twins
                    .get(&section)
                    .filter(|&&twin| image.program.section(twin).role == Role::Plain)?;
                Some(
                    image
                        .layout
                        .address_of_input(twin)
                        .wrapping_add(object.symbols[index].value)
                        .wrapping_add(addend),
                )
            }
            _ => Some(image.local_value(self.id.object, object, index, addend)),
        }
    }
}
