//! What is to be disassembled, whatever kind of file it came from.

use object::elf;
use s1_source::Diagnostic;
use s1_targets::engine::{Effect, ExtensionSet, RelocationType};
use s1_targets::{ObjectNote, Recipe, Target};

use crate::dialect::Dialect;

/// A number of units into a section. It may lie outside the section.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct SectionOffset {
    pub(super) section: usize,
    pub(super) offset: i64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Placement {
    Undefined,
    Absolute(i64),
    Common { alignment: u64 },
    At(SectionOffset),
}

pub(super) struct Symbol {
    /// Empty for a section's own symbol.
    pub(super) name: Vec<u8>,
    pub(super) placement: Placement,
    pub(super) binding: u8,
    pub(super) kind: u8,
    pub(super) visibility: u8,
    pub(super) size: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Relocation {
    /// In bytes.
    pub(super) offset: usize,
    pub(super) kind: u32,
    /// An index into the binary's symbols.
    pub(super) symbol: usize,
    pub(super) addend: i64,
}

#[derive(Default)]
pub(super) struct Section {
    pub(super) name: Vec<u8>,
    pub(super) kind: u32,
    pub(super) flags: u64,
    pub(super) alignment: u64,
    pub(super) entry_size: u64,
    /// The signature of its group, and whether that is a COMDAT one.
    pub(super) group: Option<(Vec<u8>, bool)>,
    pub(super) address: Option<i64>,
    pub(super) unit_bytes: usize,
    /// In units. A section that is not stored has a size and no bytes.
    pub(super) size: i64,
    pub(super) bytes: Vec<u8>,
    /// In the order of their offsets.
    pub(super) relocations: Vec<Relocation>,
}

impl Section {
    pub(super) fn has(&self, flag: u32) -> bool {
        self.flags & u64::from(flag) != 0
    }

    pub(super) fn is_code(&self) -> bool {
        self.has(elf::SHF_EXECINSTR)
    }
}

pub(super) struct Binary {
    pub(super) target: Target,
    pub(super) note: Option<ObjectNote>,
    /// It has been linked, so its symbols are only names for addresses.
    pub(super) is_linked: bool,
    /// `e_flags`, unless it is a flat image.
    pub(super) elf_flags: Option<u32>,
    pub(super) sections: Vec<Section>,
    pub(super) symbols: Vec<Symbol>,
}

impl Binary {
    /// Whether the relocation's symbol and addend come to the symbol `name`.
    pub(super) fn refers_to(&self, relocation: &Relocation, name: &[u8]) -> bool {
        let own = &self.symbols[relocation.symbol];
        let Placement::At(place) = own.placement else { return own.name == name && relocation.addend == 0 };
        let placement =
            Placement::At(SectionOffset { offset: place.offset.wrapping_add(relocation.addend), ..place });
        self.symbols.iter().any(|symbol| symbol.placement == placement && symbol.name == name)
    }

    pub(super) fn flat(target: &Target, image: &[u8], base: u64) -> Result<Binary, Diagnostic> {
        let space = target.code_space();
        let unit_bytes = space.unit_bytes() as usize;
        let units = (image.len() / unit_bytes) as u64;
        if !image.len().is_multiple_of(unit_bytes) {
            return Err(Diagnostic::error(format!(
                "{} bytes are not a whole number of {unit_bytes}-byte units",
                image.len()
            )));
        }
        if base.saturating_add(units.max(1)) > space.size() {
            return Err(Diagnostic::error(format!(
                "{units} units from {base:#x} do not fit in `{}`",
                space.name()
            )));
        }
        let section = Section {
            name: b".text".into(),
            kind: elf::SHT_PROGBITS,
            flags: (elf::SHF_ALLOC | elf::SHF_EXECINSTR).into(),
            address: Some(base as i64),
            unit_bytes,
            size: units as i64,
            bytes: image.to_vec(),
            ..Section::default()
        };
        Ok(Binary {
            target: target.clone(),
            note: None,
            is_linked: true,
            elf_flags: None,
            sections: vec![section],
            symbols: Vec::new(),
        })
    }

    /// The dialect in which its text is written.
    pub(super) fn dialect(&self) -> &'static Dialect {
        Dialect::of(self.target.table().dialect)
    }

    pub(super) fn recipe(&self, relocation: &Relocation) -> Option<&Recipe> {
        self.note.as_ref()?.relocation(relocation.kind)
    }

    /// What the table's standard ABI says of a relocation that is not a recipe.
    pub(super) fn stated(&self, relocation: &Relocation) -> Option<&RelocationType> {
        self.stated_type(relocation.kind).filter(|_| self.recipe(relocation).is_none())
    }

    fn stated_type(&self, kind: u32) -> Option<&RelocationType> {
        self.target.table().stated_abi.as_ref()?.spellings(kind).next()
    }

    /// Whether two types of relocation do the same.
    pub(super) fn are_synonyms(&self, one: u32, other: u32) -> bool {
        let meaning = |kind| self.stated_type(kind).map(|stated| (stated.term, &stated.effect));
        one == other || meaning(one).is_some() && meaning(one) == meaning(other)
    }

    /// Whether a relocation only lets the linker relax the one before it.
    pub(super) fn is_marker(&self, relocation: &Relocation) -> bool {
        self.stated(relocation).is_some_and(|stated| stated.effect == Effect::AllowRelaxation)
    }

    /// The extensions with which its text is assembled.
    pub(super) fn extensions(&self) -> ExtensionSet {
        let table = self.target.table();
        let active = table.extensions_for_decoding(self.elf_flags);
        let Some(abi) = &table.stated_abi else { return active };
        let relaxing = abi.relaxation.requirement.with;
        let is_sign_of_relaxing = |relocation: &Relocation| {
            self.stated(relocation)
                .is_some_and(|it| matches!(it.effect, Effect::AllowRelaxation | Effect::Align))
        };
        let may_relax = match abi.with_effect(&Effect::AllowRelaxation) {
            _ if self.is_linked => false,
            Some(_) => self.sections.iter().flat_map(|section| &section.relocations).any(is_sign_of_relaxing),
            None => active.includes(relaxing),
        };
        if may_relax { active | relaxing } else { active.without(relaxing) }
    }

    pub(super) fn address_of(&self, place: SectionOffset) -> Option<i64> {
        self.sections[place.section].address.map(|start| start.wrapping_add(place.offset))
    }

    /// The offsets in bytes of a section's symbols, in order.
    pub(super) fn symbol_offsets(&self, section: usize) -> Vec<usize> {
        let offset = |symbol: &Symbol| match symbol.placement {
            Placement::At(place) if place.section == section => {
                usize::try_from(place.offset).ok()?.checked_mul(self.sections[section].unit_bytes)
            }
            _ => None,
        };
        let mut offsets: Vec<usize> = self.symbols.iter().filter_map(offset).collect();
        offsets.sort_unstable();
        offsets
    }
}
