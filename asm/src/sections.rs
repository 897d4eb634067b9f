//! Sections while they are being filled.
//!
//! A subsection is a stream of bytes whose size is known, with fragments between them whose size is
//! not: a branch, padding, a LEB128 number. A position counts only the known bytes, and names the
//! number of fragments before it, so the layout moves everything by changing one sum for each fragment.

use std::ops::{Index, IndexMut};

use object::elf;
use rustc_hash::FxHashMap;

use crate::read::Origin;
use crate::symbols::SymbolId;
use crate::table::RecipeId;
use crate::value::Value;
use crate::x86;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct SectionId(pub(crate) u32);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct StreamId(u32);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Position {
    pub(crate) stream: StreamId,
    pub(crate) fragments: u32,
    pub(crate) offset: u64,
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
    pub(crate) is_retained: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Section {
    pub(crate) key: SectionKey,
    /// An ELF section type.
    pub(crate) kind: u32,
    pub(crate) flags: u64,
    pub(crate) entry_size: u64,
    /// In units.
    pub(crate) alignment: u64,
    pub(crate) is_comdat: bool,
    /// Its labels are plain numbers, and it is not written.
    pub(crate) is_record: bool,
    pub(crate) unit_bytes: u64,
    /// Its address, if `.org` fixed it.
    pub(crate) address: Option<i64>,
    /// In the order of their subsection numbers.
    pub(crate) streams: Vec<StreamId>,
    pub(crate) origin: Origin,
}

impl Section {
    pub(crate) fn has(&self, flag: u32) -> bool {
        self.flags & u64::from(flag) != 0
    }

    pub(crate) fn is_stored(&self) -> bool {
        self.kind != elf::SHT_NOBITS
    }

    pub(crate) fn name(&self) -> std::borrow::Cow<'_, str> {
        String::from_utf8_lossy(&self.key.name)
    }

    /// The number of units in so many bytes.
    pub(crate) fn units(&self, bytes: u64) -> i64 {
        // Most sections count bytes, and a division would be the dearest part of finding an address.
        (if self.unit_bytes == 1 { bytes } else { bytes / self.unit_bytes }) as i64
    }
}

/// What padding is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fill {
    /// So many bytes, repeated.
    Pattern([u8; 8], u8),
    /// Instructions that do nothing, of at most so many bytes each.
    NoOperations(u8),
}

impl Fill {
    pub(crate) const ZERO: Fill = Fill::Pattern([0; 8], 1);
}

/// An index into [`Sections::fills`], which keeps fragments small.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FillId(u32);

#[derive(Clone, Copy, Debug)]
pub(crate) enum FragmentKind {
    /// An x86 jump to the fragment's value.
    Jump(x86::Jump),
    /// Padding to a multiple of 2 to this power, unless it takes more units than the value, if that is not 0.
    Align { power: u8, extra_blocks: u8, fill: FillId },
    /// A call frame instruction that advances by the value.
    Advance,
    /// The value, as a LEB128 number.
    Leb { is_signed: bool },
    /// As many repeats of the fill as the value says.
    Repeat(FillId),
    /// Padding up to the value.
    Org(FillId),
    /// An instruction that has several forms; an index into the table engine's choices.
    Choice(u32),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Fragment {
    /// The known bytes before it.
    pub(crate) offset: u64,
    /// The size of all fragments of the stream, up to and including this one.
    pub(crate) shift: u64,
    pub(crate) value: Value,
    pub(crate) kind: FragmentKind,
    pub(crate) origin: Origin,
}

/// How a value goes into bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Patch {
    Table(RecipeId),
    X86(x86::Field),
}

/// A value that goes into bytes once the layout is known, or else becomes a relocation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fixup {
    pub(crate) fragments: u32,
    pub(crate) offset: u32,
    pub(crate) value: Value,
    pub(crate) patch: Patch,
    pub(crate) origin: Origin,
}

#[derive(Debug, Default)]
pub(crate) struct Stream {
    pub(crate) section: SectionId,
    pub(crate) subsection: i64,
    pub(crate) bytes: Vec<u8>,
    /// The known bytes that are counted and not kept: those of a section that is not stored, or is finished.
    pub(crate) reserved: u64,
    pub(crate) fragments: Vec<Fragment>,
    pub(crate) fixups: Vec<Fixup>,
    /// Where the layout puts it in its section, in bytes.
    pub(crate) start: u64,
}

impl Stream {
    pub(crate) fn known_bytes(&self) -> u64 {
        self.bytes.len() as u64 + self.reserved
    }

    /// The size of the first so many fragments.
    pub(crate) fn shift(&self, fragments: usize) -> u64 {
        fragments.checked_sub(1).map_or(0, |last| self.fragments[last].shift)
    }

    pub(crate) fn end(&self) -> u64 {
        self.start.wrapping_add(self.known_bytes()).wrapping_add(self.shift(self.fragments.len()))
    }

    /// Asks for `value` to be put into the bytes that come next.
    pub(crate) fn fix_next(&mut self, value: Value, patch: Patch, origin: Origin) {
        let (fragments, offset) = (self.fragments.len() as u32, self.bytes.len() as u32);
        self.fixups.push(Fixup { fragments, offset, value, patch, origin });
    }

    pub(crate) fn add_fragment(&mut self, kind: FragmentKind, value: Value, origin: Origin) {
        self.fragments.push(Fragment { offset: self.known_bytes(), shift: 0, value, kind, origin });
    }
}

#[derive(Default)]
pub(crate) struct Sections {
    all: Vec<Section>,
    streams: Vec<Stream>,
    by_key: FxHashMap<SectionKey, SectionId>,
    fills: Vec<Fill>,
    current: StreamId,
    pub(crate) previous: Option<StreamId>,
    /// What `.pushsection` saved: the current stream and the previous one.
    pub(crate) stack: Vec<(StreamId, Option<StreamId>)>,
    /// Whether the current section is one that is not stored.
    pub(crate) is_reserving: bool,
    /// Whether it is one of call frame information.
    pub(crate) is_unwinding: bool,
    /// The bytes that directives have added in bulk, which count against the limit on an object's size.
    pub(crate) bulk_bytes: u64,
}

impl Sections {
    pub(crate) fn ids(&self) -> impl ExactSizeIterator<Item = SectionId> + use<> {
        (0..self.all.len() as u32).map(SectionId)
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

    /// The stream of a subsection, made if it is new.
    pub(crate) fn subsection(&mut self, section: SectionId, subsection: i64) -> StreamId {
        let known = &mut self.all[section.0 as usize].streams;
        match known.binary_search_by_key(&subsection, |id| self.streams[id.0 as usize].subsection) {
            Ok(at) => known[at],
            Err(at) => {
                known.insert(at, StreamId(self.streams.len() as u32));
                self.streams.push(Stream { section, subsection, ..Stream::default() });
                known[at]
            }
        }
    }

    pub(crate) fn current(&self) -> StreamId {
        self.current
    }

    pub(crate) fn switch_to(&mut self, stream: StreamId) {
        self.current = stream;
        let (is_stored, name) = (self.section().is_stored(), &self.section().key.name);
        let is_unwinding = name.starts_with(b".eh_frame") && !name.starts_with(b".eh_frame_")
            || name.starts_with(b".debug_frame");
        (self.is_reserving, self.is_unwinding) = (!is_stored, is_unwinding && is_stored);
    }

    pub(crate) fn stream(&mut self) -> &mut Stream {
        &mut self.streams[self.current.0 as usize]
    }

    pub(crate) fn section_id(&self) -> SectionId {
        self[self.current].section
    }

    pub(crate) fn section(&self) -> &Section {
        &self[self.section_id()]
    }

    pub(crate) fn section_mut(&mut self) -> &mut Section {
        let id = self.section_id();
        &mut self[id]
    }

    /// The offset reached, if this is the section that `.struct` opens to number a record's fields.
    #[inline]
    pub(crate) fn absolute_counter(&self) -> Option<i64> {
        (self.is_reserving && self.section().is_record)
            .then(|| self.section().units(self[self.current].reserved))
    }

    pub(crate) fn position(&self) -> Position {
        let stream = &self[self.current];
        Position {
            stream: self.current,
            fragments: stream.fragments.len() as u32,
            offset: stream.known_bytes(),
        }
    }

    /// How many bytes into its section the layout puts a position.
    pub(crate) fn byte_offset(&self, position: Position) -> u64 {
        let stream = &self[position.stream];
        stream.start.wrapping_add(position.offset).wrapping_add(stream.shift(position.fragments as usize))
    }

    /// A position's section, and how many units into it the layout puts it.
    #[inline(always)]
    pub(crate) fn locate(&self, position: Position) -> (SectionId, i64) {
        let section = self[position.stream].section;
        (section, self[section].units(self.byte_offset(position)))
    }

    /// In bytes.
    pub(crate) fn size(&self, section: SectionId) -> u64 {
        self[section].streams.last().map_or(0, |&last| self[last].end())
    }

    pub(crate) fn is_empty(&self, section: SectionId) -> bool {
        self[section].streams.iter().all(|&id| self[id].known_bytes() == 0 && self[id].fragments.is_empty())
    }

    pub(crate) fn intern_fill(&mut self, fill: Fill) -> FillId {
        let recent = self.fills.iter().enumerate().rev().take(8).find(|(_, known)| **known == fill);
        FillId(recent.map(|(at, _)| at).unwrap_or_else(|| {
            self.fills.push(fill);
            self.fills.len() - 1
        }) as u32)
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
                &self.$field[id.0 as usize]
            }
        }

        impl IndexMut<$id> for Sections {
            fn index_mut(&mut self, id: $id) -> &mut $item {
                &mut self.$field[id.0 as usize]
            }
        }
    };
}

index_by!(SectionId, Section, all);
index_by!(StreamId, Stream, streams);
