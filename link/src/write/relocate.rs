//! Copies input sections to the output and carries out their relocations.

use s1_targets::engine;

use super::image::Image;
use crate::abi::{Abi, Action, Formula, Relaxation, RelocationError, TableAbi, Term, formula_of};
use crate::elf::Relocation;
use crate::ids::SectionId;
use crate::input::object::{Object, Role, SymbolSection};
use crate::input::relocations::{RelocationFailure, Site, Stretch};
use crate::sections::edits::Edit;
use crate::sections::eh_frame::CIE_POINTER_FIELD;

/// Writes what the input section `id` contributes to `out`, which is exactly that long.
pub(crate) fn write_section(
    image: &Image,
    id: SectionId,
    out: &mut [u8],
    failures: &mut Vec<RelocationFailure>,
) {
    let object = &image.program.objects[id.object];
    let machine = &image.program.machine;
    let unit_bytes = machine.unit_bytes(object.header(id.index).flags as u32);
    let mut writer = Writer { image, abi: machine.abi(id.object), id, object, unit_bytes, failures };
    match object.sections[id.index] {
        section if section.role == Role::EhFrame => writer.frames(out),
        section if section.role == Role::Relaxed => writer.relaxed(out),
        section if section.is_allocated => writer.stretch(Stretch::whole(object, id.index), 0, out),
        _ => writer.unallocated(out),
    }
}

struct Writer<'w> {
    image: &'w Image<'w>,
    id: SectionId,
    object: &'w Object<'w>,
    abi: &'w dyn Abi,
    unit_bytes: u64,
    failures: &'w mut Vec<RelocationFailure>,
}

impl Writer<'_> {
    #[cold]
    fn fail(&mut self, position: usize, error: RelocationError) {
        let site = Site { section: self.id.index, relocation: position as u32 };
        self.failures.push(RelocationFailure { object: self.id.object, site, error });
    }

    /// The address of the byte at `offset` of code that starts at `start`.
    #[inline]
    fn place(&self, start: u64, offset: usize) -> u64 {
        start.wrapping_add(if self.unit_bytes == 1 { offset as u64 } else { offset as u64 / self.unit_bytes })
    }

    /// Writes a stretch at `start`, which is an offset in what the section contributes.
    fn stretch(&mut self, stretch: Stretch, start: usize, out: &mut [u8]) {
        let (image, id, object) = (self.image, self.id, self.object);
        let code = &object.contents(id.index)[stretch.bytes.clone()];
        let out = &mut out[start..][..code.len()];
        out.copy_from_slice(code);
        let address = image.layout.address_of_input(id).wrapping_add(start as u64);
        let relocations = &object.relocations(id.index)[stretch.relocations.clone()];
        let actions = &image.scans[id.object].actions(id.index)[stretch.relocations.clone()];
        for ((relocation, &action), position) in relocations.iter().zip(actions).zip(stretch.relocations) {
            let offset = relocation.offset.wrapping_sub(stretch.bytes.start as u64) as usize;
            let result = match action {
                Action::None | Action::DynSymbolic => continue,
                Action::Static(formula) => self.patch(formula, relocation, address, offset, out),
                Action::DynRelative => self.patch(Formula::ABSOLUTE, relocation, address, offset, out),
                Action::DynIrelative => {
                    let resolver =
                        image.definition_of(object.symbol_ref(id.object, relocation.symbol as usize));
                    self.abi.store(relocation.kind, resolver, 0, &mut out[offset..])
                }
                Action::Relax(relaxation) => self.relax(relaxation, relocation, address, offset, code, out),
            };
            if let Err(error) = result {
                self.fail(position, error);
            }
        }
    }

    /// Fills the field at `offset` of `out`, which will be at `address`.
    #[inline]
    fn patch(
        &self,
        formula: Formula,
        relocation: &Relocation,
        address: u64,
        offset: usize,
        out: &mut [u8],
    ) -> Result<(), RelocationError> {
        let place = self.place(address, offset);
        let field = out.get_mut(offset..).ok_or(RelocationError::OutsideSection)?;
        let value = match formula.term {
            Term::Partner => self.partner_value(relocation)?,
            Term::Span => self.span(relocation, field),
            _ => self.image.evaluate(formula, self.id.object, relocation, place),
        };
        self.abi.store(relocation.kind, value, place, field)
    }

    fn table_abi(&self) -> &TableAbi {
        &self.image.program.machine.tables().expect("only a table has pairs and rules").abis[self.id.object]
    }

    /// The first relocation of a pair, with the addends of both, and its address.
    fn partner(&self, second: &Relocation) -> Result<(Relocation, u64), RelocationError> {
        let (index, position) =
            self.object.partner(self.table_abi(), second).ok_or(RelocationError::NoPartner)?;
        let first = self.object.relocations(index)[position];
        let is_in_output = self.object.sections[index].is_kept() && self.object.sections[index].is_allocated;
        let place = self.image.address_in(SectionId { index, ..self.id }, first.offset);
        let addend = first.addend.wrapping_add(second.addend);
        is_in_output.then_some((Relocation { addend, ..first }, place)).ok_or(RelocationError::NoPartner)
    }

    #[inline(never)]
    fn partner_value(&self, second: &Relocation) -> Result<u64, RelocationError> {
        let (first, place) = self.partner(second)?;
        let formula = self.table_abi().standard(first.kind).and_then(|standard| formula_of(standard.term));
        let formula = formula.ok_or(RelocationError::UnknownType)?;
        Ok(self.image.evaluate(formula, self.id.object, &first, place).wrapping_sub(place))
    }

    /// What is left of the distance in `field`, which ends at the relocation's target.
    #[inline(never)]
    fn span(&self, relocation: &Relocation, field: &[u8]) -> u64 {
        let distance = self.abi.implicit_addend(relocation.kind, field) as u64;
        let Some((index, offset)) = self.object.label(relocation.symbol as usize) else { return distance };
        let start = offset.wrapping_add(relocation.addend as u64).wrapping_sub(distance);
        self.image.layout.size_in(self.image.program, SectionId { index, ..self.id }, start, distance)
    }

    /// Writes code with relaxation's edits in it.
    fn relaxed(&mut self, out: &mut [u8]) {
        let (image, id, edits) = (self.image, self.id, self.image.layout.edits.of(self.id));
        let (code, relocations) = (self.object.contents(id.index), self.object.relocations(id.index));
        let address = image.layout.address_of_input(id);
        let mut is_edited = vec![false; relocations.len()];
        let (mut read, mut written) = (0, 0);
        for edit in edits {
            let kept = &code[read..edit.offset as usize];
            out[written..][..kept.len()].copy_from_slice(kept);
            written += kept.len();
            let position = edit.relocation as usize;
            match self.replacement(edit, &relocations[position], address.wrapping_add(written as u64)) {
                Some(bytes) => out[written..][..bytes.len()].copy_from_slice(&bytes),
                None => self.fail(position, RelocationError::Condition),
            }
            is_edited[position] = true;
            written += edit.new_size as usize;
            read = (edit.offset + edit.old_size) as usize;
        }
        out[written..].copy_from_slice(&code[read..]);

        let actions = image.scans[id.object].actions(id.index);
        for (position, (relocation, &action)) in relocations.iter().zip(actions).enumerate() {
            let (Action::Static(formula), false) = (action, is_edited[position]) else { continue };
            let offset = image.layout.edits.output_offset(id, relocation.offset) as usize;
            if let Err(error) = self.patch(formula, relocation, address, offset, out) {
                self.fail(position, error);
            }
        }
    }

    /// The new bytes of an edit at the address `place`.
    fn replacement(&self, edit: &Edit, relocation: &Relocation, place: u64) -> Option<Vec<u8>> {
        let (abi, object) = (self.table_abi(), self.id.object);
        let Some(index) = edit.rule else {
            let mut padding = Vec::new();
            abi.target.table().pad(edit.new_size as usize, &mut padding);
            return Some(padding);
        };
        let rule = &self.image.program.machine.relaxation_rules(object)[usize::from(index)];
        let old = &self.object.contents(self.id.index)[edit.offset as usize..];
        let mut bytes = rule.rewritten(&abi.target.table().machine, abi.extensions, old)?;
        let is_paired = abi.standard(relocation.kind)?.term == Some(engine::Term::Partner);
        let target = if is_paired { self.partner(relocation).ok()?.0 } else { *relocation };
        rule.finish(&mut bytes, |term| self.image.term_for_rule(term, object, &target), place as i64)?;
        Some(bytes)
    }

    fn relax(
        &self,
        relaxation: Relaxation,
        relocation: &Relocation,
        address: u64,
        offset: usize,
        code: &[u8],
        out: &mut [u8],
    ) -> Result<(), RelocationError> {
        let rewrite = self
            .abi
            .relax(relaxation, relocation, offset, code)
            .ok_or(RelocationError::UnknownTlsSequence)?;
        rewrite.apply(out);
        let Some(field) = rewrite.field else { return Ok(()) };
        let relocation = Relocation { kind: field.kind, addend: field.addend, ..*relocation };
        self.patch(field.formula, &relocation, address, field.offset, out)
    }

    fn frames(&mut self, out: &mut [u8]) {
        let layout = self.image.layout;
        let section = self.image.frames.of(self.id);
        for (record, offset) in section.kept() {
            self.stretch(record, offset as usize, out);
        }
        // An FDE's CIE may now be another object's.
        for fde in &section.fdes {
            let (Some(offset), Some((owner, cie_offset))) =
                (fde.record.offset, section.cies[fde.cie as usize].copy)
            else {
                continue;
            };
            let field = offset + CIE_POINTER_FIELD;
            let cie = layout.address_of_input(owner).wrapping_add(cie_offset.into());
            let distance = layout.address_of_input(self.id).wrapping_add(field.into()).wrapping_sub(cie);
            self.object.file.encoding.put_number(distance, &mut out[field as usize..][..4]);
        }
    }

    /// Debug information and the like need nothing made for them, so their relocations were not scanned.
    fn unallocated(&mut self, out: &mut [u8]) {
        let (id, object) = (self.id, self.object);
        let contents = object.contents(id.index);
        out[..contents.len()].copy_from_slice(contents);
        // This marks a description of discarded code. In these two sections, zeros would end a list.
        let tombstone = u64::from(matches!(object.section_name(id.index), b".debug_ranges" | b".debug_loc"));
        let address = self.image.layout.address_of_input(id);
        // Such a section has long runs of one type.
        let mut last = None;
        for (position, relocation) in object.relocations(id.index).iter().enumerate() {
            let formula = match last {
                Some((kind, formula)) if kind == { relocation.kind } => Ok(formula),
                _ => self.abi.unallocated_formula(relocation.kind),
            };
            let result = formula.and_then(|formula| {
                last = Some((relocation.kind, formula));
                formula.map_or(Ok(()), |formula| self.describe(formula, relocation, address, tombstone, out))
            });
            if let Err(error) = result {
                self.fail(position, error);
            }
        }
    }

    /// Fills one field of a section that is not loaded.
    #[inline]
    fn describe(
        &self,
        formula: Formula,
        relocation: &Relocation,
        address: u64,
        tombstone: u64,
        out: &mut [u8],
    ) -> Result<(), RelocationError> {
        if relocation.symbol as usize >= self.object.symbols.len() {
            return Err(RelocationError::NoSuchSymbol);
        }
        let place = address.wrapping_add(relocation.offset);
        let field = out.get_mut(relocation.offset as usize..).ok_or(RelocationError::OutsideSection)?;
        let value = match formula.term {
            Term::Symbol => self
                .described(relocation)
                .map_or(tombstone, |value| value.wrapping_sub(self.image.base(formula.base, place))),
            Term::Span => self.span(relocation, field),
            _ => self.image.evaluate(formula, self.id.object, relocation, place),
        };
        self.abi.store(relocation.kind, value, place, field)
    }

    /// The value that debug information wants: where the thing itself is, unless it was discarded.
    #[inline]
    fn described(&self, relocation: &Relocation) -> Option<u64> {
        let (image, object, index) = (self.image, self.object, relocation.symbol as usize);
        let addend = relocation.addend as u64;
        if let Some(id) = object.global(index) {
            return image.layout.definition(image.program, id).map(|value| value.number.wrapping_add(addend));
        }
        match object.symbol_section(index) {
            SymbolSection::Section(section) if !object.sections[section].is_kept() => {
                let kept_copy = *object
                    .kept_copies
                    .get(&section)
                    .filter(|&&kept_copy| image.program.section(kept_copy).role == Role::Plain)?;
                Some(
                    image
                        .layout
                        .address_of_input(kept_copy)
                        .wrapping_add(object.symbols[index].value)
                        .wrapping_add(addend),
                )
            }
            _ => Some(image.local_value(self.id.object, object, index, addend)),
        }
    }
}
