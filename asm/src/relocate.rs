//! Joins each section's bytes and fragments, fills in the fixups, and leaves the rest to the linker.

use object::elf;
use s1_source::Diagnostic;

use crate::assembler::Assembler;
use crate::evaluate::{Base, Evaluated};
use crate::sections::{Patch, Position, SectionId};
use crate::symbols::SymbolId;
use crate::value::Value;

/// What a relocation counts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Anchor {
    Zero,
    Section(SectionId),
    Symbol(SymbolId),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Relocation {
    /// In bytes.
    pub(crate) offset: u32,
    pub(crate) kind: u32,
    pub(crate) anchor: Anchor,
    pub(crate) addend: i64,
}

/// A section as it goes into the object.
pub(crate) struct Contents {
    pub(crate) section: SectionId,
    pub(crate) bytes: Vec<u8>,
    pub(crate) relocations: Vec<Relocation>,
}

impl Assembler<'_> {
    /// The contents of every section, by its id.
    pub(crate) fn relocate(&mut self) -> Vec<Contents> {
        self.check_assertions();
        self.sections.ids().map(|section| self.section_contents(section)).collect()
    }

    fn section_contents(&mut self, section: SectionId) -> Contents {
        let is_stored = self.sections[section].is_stored();
        let size = self.sections.size(section);
        let mut out = Contents { section, bytes: Vec::new(), relocations: Vec::new() };
        for id in self.sections[section].streams.clone() {
            let (mut copied, known) = (0, std::mem::take(&mut self.sections[id].bytes));
            // The stream's positions still count these bytes.
            self.sections[id].reserved += known.len() as u64;
            let is_whole = size > 0 && known.len() as u64 == size && self.sections[id].fragments.is_empty();
            out.bytes.reserve_exact(if is_stored && !is_whole { size as usize - out.bytes.len() } else { 0 });
            for index in 0..self.sections[id].fragments.len() {
                let stream = &self.sections[id];
                let fragment = stream.fragments[index];
                let size = fragment.shift - stream.shift(index);
                let offset = stream.start + fragment.offset + stream.shift(index);
                if is_stored {
                    out.bytes.extend_from_slice(&known[copied..fragment.offset as usize]);
                    copied = fragment.offset as usize;
                }
                if let Err(problem) = self.write_fragment(&fragment, offset, size, &mut out) {
                    self.inputs.report(fragment.origin, Diagnostic::error(problem));
                    out.bytes.resize(if is_stored { (offset + size) as usize } else { 0 }, 0);
                }
            }
            if is_whole {
                out.bytes = known;
            } else {
                out.bytes.extend_from_slice(&known[copied..]);
            }
            for fixup in std::mem::take(&mut self.sections[id].fixups) {
                let position =
                    Position { stream: id, fragments: fixup.fragments, offset: fixup.offset.into() };
                let offset = self.sections.byte_offset(position) as usize;
                if let Err(problem) = self.fix(fixup.value, fixup.patch, offset, &mut out) {
                    self.inputs.report(fixup.origin, Diagnostic::error(problem));
                }
            }
        }
        out.relocations.sort_by_key(|relocation| relocation.offset);
        out
    }

    #[inline]
    pub(crate) fn fix(
        &mut self,
        value: Value,
        patch: Patch,
        offset: usize,
        out: &mut Contents,
    ) -> Evaluated<()> {
        match patch {
            Patch::Table(recipe) => self.fix_by_recipe(value, recipe, offset, out),
            Patch::X86(field) => self.fix_x86(value, field, offset, out),
        }
    }

    /// The anchor and addend for `base + addend`. A local symbol gives way to its section, unless the
    /// linker needs to know the symbol itself.
    pub(crate) fn anchor(&self, base: Option<Base>, addend: i64, needs_symbol: bool) -> (Anchor, i64) {
        let Some(Base { symbol, home }) = base else { return (Anchor::Zero, addend) };
        let Some((id, offset)) = home else { return (Anchor::Symbol(symbol), addend) };
        let (section, about) = (&self.sections[id], &self.symbols[symbol]);
        // Merging moves each string apart from the others, so an offset from one must stay an offset from it.
        let may_leave_its_piece = section.has(elf::SHF_MERGE) && addend != 0;
        if needs_symbol
            || about.is_global()
            || may_leave_its_piece
            || section.has(elf::SHF_TLS)
            || self.is_indirect(symbol)
        {
            return (Anchor::Symbol(symbol), addend);
        }
        (Anchor::Section(id), offset.wrapping_add(addend))
    }

    /// Whether the symbol is an indirect function, whose address a resolver gives at run time.
    pub(crate) fn is_indirect(&self, symbol: SymbolId) -> bool {
        self.symbols[symbol].kind == elf::STT_GNU_IFUNC
    }
}
