//! Sections, before their layout is known.
//!
//! A subsection is a run of bytes whose size is known, with fragments between them whose size is not: a
//! branch, padding, a LEB128 number. A position counts only the known bytes, and names the number of
//! fragments before it, so the layout moves everything by changing one sum for each fragment.

use std::borrow::Cow;
use std::ops::{Index, IndexMut};

use object::elf;
use rustc_hash::FxHashMap;

use super::fields::Field;
use super::value::{SymbolId, Value};
use crate::origins::Origin;

/// Sources use few fills, and mostly one that they have just used.
const RECENT_FILLS: usize = 8;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct SectionId(u32);

impl SectionId {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct SubsectionId(u32);

impl SubsectionId {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Position {
    pub(crate) subsection: SubsectionId,
    /// The number of fragments before it.
    pub(crate) fragments: u32,
    /// The number of known bytes before it.
    pub(crate) offset: u64,
}

impl Position {
    pub(crate) fn start_of(subsection: SubsectionId) -> Position {
        Position { subsection, fragments: 0, offset: 0 }
    }
}

/// What tells one section from another.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct SectionKey {
    pub(crate) name: Vec<u8>,
    /// The signature of its group.
    pub(crate) group: Option<SymbolId>,
    /// A symbol in the section that this one follows, under `SHF_LINK_ORDER`.
    pub(crate) linked_to: Option<SymbolId>,
    pub(crate) unique: Option<u32>,
    /// `SHF_GNU_RETAIN`.
    pub(crate) is_retained: bool,
}

impl SectionKey {
    pub(crate) fn named(name: &str) -> SectionKey {
        SectionKey { name: name.into(), ..SectionKey::default() }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Section {
    pub(crate) key: SectionKey,
    /// `sh_type`.
    pub(crate) kind: u32,
    pub(crate) flags: u64,
    pub(crate) entry_size: u64,
    /// In units.
    pub(crate) alignment: u64,
    pub(crate) is_comdat: bool,
    /// `.struct` opened it: its labels are plain numbers, and it is not written.
    pub(crate) is_absolute: bool,
    pub(crate) unit_bytes: u64,
    /// Its address, if `.org` fixed it.
    pub(crate) address: Option<i64>,
    /// In the order of their numbers.
    pub(crate) subsections: Vec<SubsectionId>,
    pub(crate) origin: Origin,
}

impl Section {
    pub(crate) fn has(&self, flag: u32) -> bool {
        self.flags & u64::from(flag) != 0
    }

    pub(crate) fn is_code(&self) -> bool {
        self.has(elf::SHF_EXECINSTR)
    }

    /// Whether the file holds its bytes, as it does not those of `.bss`.
    pub(crate) fn is_stored(&self) -> bool {
        self.kind != elf::SHT_NOBITS
    }

    pub(crate) fn name(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(&self.key.name)
    }

    /// The number of units in so many bytes.
    pub(crate) fn units(&self, bytes: u64) -> i64 {
        // Most sections count bytes, and a division would be the dearest part of finding an address.
        if self.unit_bytes == 1 { bytes as i64 } else { (bytes / self.unit_bytes) as i64 }
    }
}

/// What padding is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fill {
    /// The first `length` of the bytes, repeated.
    Pattern { bytes: [u8; 8], length: u8 },
    /// Instructions that do nothing, which the instruction set writes in one of its own styles.
    Nops { style: u8 },
    /// Zeros, for want of an instruction that does nothing.
    ZerosInCode,
}

impl Fill {
    pub(crate) const ZERO: Fill = Fill::Pattern { bytes: [0; 8], length: 1 };

    /// Appends `size` bytes of a pattern. If that is not a whole number of repeats, zeros come first.
    pub(crate) fn repeat(pattern: &[u8], size: usize, out: &mut Vec<u8>) {
        if let [byte] = *pattern {
            return out.resize(out.len() + size, byte);
        }
        out.resize(out.len() + size % pattern.len(), 0);
        for _ in 0..size / pattern.len() {
            out.extend_from_slice(pattern);
        }
    }
}

/// Stands for a [`Fill`], which keeps fragments small.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FillId(u32);

#[derive(Clone, Copy, Debug)]
pub(crate) enum FragmentKind {
    /// An instruction that has forms of several sizes. The fragment's value is its target, if it has one.
    Instruction {
        /// The number by which the instruction set knows it.
        index: u32,
        /// Its size depends on nothing but a distance within its own section.
        is_branch: bool,
    },
    /// `.p2align power`. The fragment's value is the maximum skip; 0 means no maximum.
    Align { power: u8, fill: FillId },
    /// A call frame instruction that advances by the fragment's value.
    CfaAdvance,
    /// The fragment's value, as a LEB128 number.
    Leb128 { is_signed: bool },
    /// As many repeats of the fill as the fragment's value says.
    Repeat(FillId),
    /// Padding up to the fragment's value.
    Org(FillId),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Fragment {
    /// The number of known bytes before it.
    pub(crate) offset: u64,
    pub(crate) value: Value,
    pub(crate) kind: FragmentKind,
    pub(crate) origin: Origin,
}

impl Fragment {
    pub(crate) fn is_alignment(&self) -> bool {
        matches!(self.kind, FragmentKind::Align { .. })
    }

    pub(crate) fn is_instruction(&self) -> bool {
        matches!(self.kind, FragmentKind::Instruction { .. })
    }

    /// Whether its size comes from an expression, which can depend on another section.
    pub(crate) fn has_computed_size(&self) -> bool {
        !matches!(self.kind, FragmentKind::Instruction { is_branch: true, .. } | FragmentKind::Align { .. })
    }
}

/// A value that goes into bytes once the layout is known, or else becomes a relocation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fixup {
    /// The two halves of a [`Position`] in the subsection that holds the fixup.
    pub(crate) fragments: u32,
    pub(crate) offset: u32,
    pub(crate) value: Value,
    pub(crate) field: Field,
    pub(crate) origin: Origin,
}

#[derive(Debug, Default)]
pub(crate) struct Subsection {
    pub(crate) section: SectionId,
    pub(crate) number: i64,
    pub(crate) bytes: Vec<u8>,
    /// The known bytes that are counted and not kept: those of a section that is not stored, or is emitted.
    pub(crate) reserved: u64,
    /// The known bytes from this offset on keep their distances, whatever the linker does.
    pub(crate) firm_from: u64,
    pub(crate) fragments: Vec<Fragment>,
    pub(crate) fixups: Vec<Fixup>,
}

impl Subsection {
    pub(crate) fn known_bytes(&self) -> u64 {
        self.bytes.len() as u64 + self.reserved
    }

    pub(crate) fn add_fragment(&mut self, kind: FragmentKind, value: Value, origin: Origin) {
        self.fragments.push(Fragment { offset: self.known_bytes(), value, kind, origin });
    }
}

#[derive(Default)]
pub(crate) struct Sections {
    all: Vec<Section>,
    subsections: Vec<Subsection>,
    by_key: FxHashMap<SectionKey, SectionId>,
    fills: Vec<Fill>,
}

impl Sections {
    pub(crate) fn ids(&self) -> impl ExactSizeIterator<Item = SectionId> + use<> {
        (0..self.all.len() as u32).map(SectionId)
    }

    /// All subsections, in the order of their ids.
    pub(crate) fn subsections(&self) -> &[Subsection] {
        &self.subsections
    }

    pub(crate) fn fixups_mut(&mut self) -> impl Iterator<Item = &mut Fixup> {
        self.subsections.iter_mut().flat_map(|subsection| &mut subsection.fixups)
    }

    pub(crate) fn find(&self, key: &SectionKey) -> Option<SectionId> {
        self.by_key.get(key).copied()
    }

    pub(crate) fn add(&mut self, section: Section) -> SectionId {
        let id = SectionId(self.all.len() as u32);
        self.by_key.insert(section.key.clone(), id);
        self.all.push(section);
        id
    }

    /// Its name is then free for a section outside the group.
    pub(crate) fn move_to_group(&mut self, id: SectionId, signature: SymbolId) {
        let section = &mut self.all[id.index()];
        self.by_key.remove(&section.key);
        section.key.group = Some(signature);
        section.flags |= u64::from(elf::SHF_GROUP);
        self.by_key.entry(section.key.clone()).or_insert(id);
    }

    /// The subsection of this number, made if it is new.
    pub(crate) fn subsection(&mut self, section: SectionId, number: i64) -> SubsectionId {
        let known = &mut self.all[section.index()].subsections;
        match known.binary_search_by_key(&number, |id| self.subsections[id.index()].number) {
            Ok(at) => known[at],
            Err(at) => {
                known.insert(at, SubsectionId(self.subsections.len() as u32));
                self.subsections.push(Subsection { section, number, ..Subsection::default() });
                known[at]
            }
        }
    }

    #[inline]
    pub(crate) fn end_of(&self, id: SubsectionId) -> Position {
        Position {
            subsection: id,
            fragments: self[id].fragments.len() as u32,
            offset: self[id].known_bytes(),
        }
    }

    pub(crate) fn section_of(&self, position: Position) -> SectionId {
        self[position.subsection].section
    }

    pub(crate) fn fragments(&self, section: SectionId) -> impl Iterator<Item = &Fragment> {
        self[section].subsections.iter().flat_map(|&id| &self[id].fragments)
    }

    pub(crate) fn is_empty(&self, section: SectionId) -> bool {
        let is_empty = |&id: &SubsectionId| self[id].known_bytes() == 0 && self[id].fragments.is_empty();
        self[section].subsections.iter().all(is_empty)
    }

    pub(crate) fn intern_fill(&mut self, fill: Fill) -> FillId {
        let mut recent = self.fills.iter().enumerate().rev().take(RECENT_FILLS);
        if let Some((index, _)) = recent.find(|(_, known)| **known == fill) {
            return FillId(index as u32);
        }
        self.fills.push(fill);
        FillId(self.fills.len() as u32 - 1)
    }

    pub(crate) fn fill(&self, id: FillId) -> Fill {
        self.fills[id.0 as usize]
    }
}

macro_rules! index_by {
    ($id:ty, $item:ty, $field:ident) => {
        impl Index<$id> for Sections {
            type Output = $item;

            fn index(&self, id: $id) -> &$item {
                &self.$field[id.index()]
            }
        }

        impl IndexMut<$id> for Sections {
            fn index_mut(&mut self, id: $id) -> &mut $item {
                &mut self.$field[id.index()]
            }
        }
    };
}

index_by!(SectionId, Section, all);
index_by!(SubsectionId, Subsection, subsections);
