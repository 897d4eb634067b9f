//! What relaxation has done to sections of code: which bytes it has replaced, and so where the others have gone.

use s1_targets::engine::Effect;

use crate::elf;
use crate::ids::{Id, ObjectId, SectionId};
use crate::input::object::Role;
use crate::parallel::prelude::*;
use crate::program::Program;

/// Some bytes of a section, and what stands in their place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Edit {
    pub(crate) offset: u32,
    pub(crate) old_size: u32,
    pub(crate) new_size: u32,
    /// The bytes that the edits before this one have taken out.
    pub(crate) removed_before: u32,
    /// The position of the relocation that led to it.
    pub(crate) relocation: u32,
    /// The index of the table's rule, unless this is padding.
    pub(crate) rule: Option<u16>,
}

impl Edit {
    fn removed(&self) -> u64 {
        (self.removed_before + self.old_size - self.new_size).into()
    }
}

/// By object and section, in the order of their offsets. It is empty in a link that relaxes nothing.
#[derive(Default, PartialEq)]
pub(crate) struct Edits(pub(crate) Vec<Vec<Vec<Edit>>>);

impl Edits {
    #[inline]
    pub(crate) fn of(&self, id: SectionId) -> &[Edit] {
        self.0
            .get(id.object.index())
            .and_then(|sections| sections.get(id.index.index()))
            .map_or(&[], Vec::as_slice)
    }

    /// The bytes that a section has lost.
    pub(crate) fn removed(&self, id: SectionId) -> u64 {
        self.of(id).last().map_or(0, Edit::removed)
    }

    /// Where an offset has gone. One that is in removed bytes goes to their place.
    #[inline]
    pub(crate) fn output_offset(&self, id: SectionId, offset: u64) -> u64 {
        let edits = self.of(id);
        let before = &edits[..edits.partition_point(|edit| i64::from(edit.offset) < offset as i64)];
        let Some(last) = before.last() else { return offset };
        let end_of_new = u64::from(last.offset + last.new_size - last.removed_before);
        offset.saturating_sub(last.removed()).max(end_of_new.min(offset - u64::from(last.removed_before)))
    }
}

/// Gives the sections that relaxation may edit their role.
pub(crate) fn mark(program: &mut Program) {
    let Some(tables) = program.machine.tables().filter(|_| !program.config.is_relocatable()) else { return };
    program.objects.par_iter_mut().enumerate().for_each(|(id, object)| {
        let abi = &tables.abis[ObjectId::new(id)];
        for index in object.sections.ids() {
            let leads_to_edit = |relocation: &elf::Relocation| {
                abi.standard(relocation.kind).is_some_and(|it| it.is_relaxable || it.effect == Effect::Align)
            };
            let section = object.sections[index];
            if section.role == Role::Plain
                && section.is_allocated
                && object.header(index).has(elf::SHF_EXECINSTR)
                && object.size(index) <= u32::MAX.into()
                && object.relocations(index).iter().any(leads_to_edit)
            {
                object.sections[index].role = Role::Relaxed;
            }
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ids::SectionIndex;

    #[test]
    fn offsets_move_by_what_is_removed_before_them() {
        let edit = |offset, old_size, new_size, removed_before| Edit {
            offset,
            old_size,
            new_size,
            removed_before,
            relocation: 0,
            rule: None,
        };
        let edits = Edits(vec![vec![vec![edit(2, 8, 2, 0), edit(12, 4, 0, 6)]]]);
        let id = SectionId { object: ObjectId::new(0), index: SectionIndex::new(0) };
        let moved = [0, 2, 3, 4, 9, 10, 12, 14, 16, 18].map(|offset| edits.output_offset(id, offset));
        assert_eq!(moved, [0, 2, 3, 4, 4, 4, 6, 6, 6, 8]);
        assert_eq!((edits.removed(id), edits.output_offset(id, -1i64 as u64)), (10, -1i64 as u64));
    }
}
