//! Where everything goes: input sections into output sections, those at addresses, and those into segments.

mod addresses;
mod cross_references;
pub(crate) mod default_script;
mod evaluate;
mod gather;
mod link_order;
mod markers;
mod members;
mod order;
mod orphans;
mod overlaps;
pub(crate) mod regions;
mod segments;

use rustc_hash::FxHashMap;
use s1_source::{Diagnostic, Diagnostics};

use self::regions::Region;
use crate::elf::{self, Segment};
use crate::ids::{Id, IdVec, ObjectId, OutputId, PoolId, ProvidedId, SectionId, SymbolId};
use crate::input::object::Role;
use crate::machine::Space;
use crate::program::Program;
use crate::script::{SectionItem, SectionRule};
use crate::sections::edits::Edits;
use crate::sections::eh_frame::EhFrames;
use crate::sections::merge::Pools;
use crate::sections::prepare::described_section;
use crate::symbols::{Global, Origin, Provided};
use crate::synthetic::{Part, Synthetic, SyntheticParts};

#[derive(Clone, Copy)]
pub(crate) enum Content<'p> {
    Input(SectionId),
    /// One part of a pool.
    Pool(PoolId, u32),
    Synthetic(Synthetic, Part<'p>),
    /// Anything that a script puts in a section, other than input sections, with its value if it is data.
    Script(&'p SectionItem<'p>, u64),
}

/// One thing in an output section.
#[derive(Clone, Copy)]
pub(crate) struct Member<'p> {
    pub(crate) content: Content<'p>,
    /// In bytes.
    pub(crate) size: u64,
    /// In bytes, from the start of the output section.
    pub(crate) offset: u64,
    /// In units.
    pub(crate) alignment: u64,
}

impl<'p> Member<'p> {
    fn new(content: Content<'p>, size: u64, alignment: u64) -> Member<'p> {
        Member { content, size, offset: 0, alignment: alignment.max(1) }
    }

    pub(crate) fn input(&self) -> Option<SectionId> {
        if let Content::Input(id) = self.content { Some(id) } else { None }
    }

    /// Whether it is anything but a script's command.
    fn is_contents(&self) -> bool {
        match self.content {
            Content::Script(item, _) => matches!(item, SectionItem::Data { .. }),
            _ => true,
        }
    }

    pub(crate) fn synthetic(&self) -> Option<Synthetic> {
        if let Content::Synthetic(section, _) = self.content { Some(section) } else { None }
    }
}

pub(crate) enum Filler {
    Pattern(Vec<u8>),
    /// What fills a gap with instructions that do nothing. The parts of `.init` run one into the next.
    Nops(fn(&mut [u8])),
}

#[derive(Default)]
pub(crate) struct OutputSection<'p> {
    pub(crate) name: &'p [u8],
    pub(crate) kind: u32,
    pub(crate) flags: u32,
    pub(crate) entry_size: u64,
    pub(crate) members: Vec<Member<'p>>,
    pub(crate) rule: Option<&'p SectionRule<'p>>,
    /// The address that its name or an option gives it.
    pub(crate) fixed_address: Option<u64>,
    /// The section that it follows for want of a rule, whose region and segments it shares.
    anchor: Option<OutputId>,
    /// The region that a table's memory map gives it.
    default_region: Option<usize>,
    /// What fills its gaps, from each byte offset on.
    pub(crate) fills: Vec<(u64, Filler)>,

    /// The alignment that its members ask for.
    input_alignment: u64,
    /// Whether its members keep their offsets from any aligned start, and so need not be laid out again.
    is_measured: bool,

    pub(crate) alignment: u64,
    pub(crate) address: u64,
    pub(crate) load_address: u64,
    /// Its size in bytes, and in units.
    pub(crate) size: u64,
    pub(crate) length: u64,
    pub(crate) space: Space,
    /// The space in which its contents are stored.
    pub(crate) load_space: Space,
    pub(crate) region: Option<usize>,
    /// Its offset in the file, if a segment fixes that.
    pub(crate) offset: Option<u64>,
    /// The number of its header. An empty section has none, and lends its symbols to a neighbour.
    pub(crate) index: u32,
}

impl OutputSection<'_> {
    pub(crate) fn has(&self, flags: u32) -> bool {
        self.flags & flags != 0
    }

    pub(crate) fn end(&self) -> u64 {
        self.address.saturating_add(self.length)
    }

    /// Whether it holds zeroed thread-locals, which are only a size for each thread to allocate.
    fn is_tbss(&self) -> bool {
        self.has(elf::SHF_TLS) && self.kind == elf::SHT_NOBITS
    }

    /// Whether it has an input, however short, or data that a script gives it.
    fn has_contents(&self) -> bool {
        self.members.iter().any(Member::is_contents)
    }

    /// Whether it takes up addresses.
    pub(crate) fn occupies_memory(&self) -> bool {
        self.has(elf::SHF_ALLOC) && self.size > 0 && !self.is_tbss()
    }

    /// Whether it has bytes that must get into memory.
    pub(crate) fn is_loaded(&self) -> bool {
        self.occupies_memory() && self.kind != elf::SHT_NOBITS
    }
}

/// A place in an output section, in units from its start.
#[derive(Clone, Copy, Default)]
pub(crate) struct Place {
    pub(crate) section: OutputId,
    pub(crate) offset: u64,
}

/// The value of a symbol or an expression.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Value {
    pub(crate) number: u64,
    pub(crate) base: Base,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Base {
    /// A plain number. Inside an output section, a script means by it an offset from the section's start.
    Number,
    Absolute,
    /// An address that belongs to a section.
    Section(OutputId),
}

/// What a script has assigned to a symbol.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Assigned {
    value: Value,
    /// The section that the symbol belongs to although later expressions take its value as absolute.
    nearby: Option<OutputId>,
}

/// The template from which each thread's variables are made.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tls {
    pub(crate) start: u64,
    /// Where the thread pointer would be if the template were a thread's own block.
    pub(crate) pointer: u64,
}

pub(crate) struct Layout<'p> {
    /// The first is the null section.
    pub(crate) sections: IdVec<OutputId, OutputSection<'p>>,
    /// The sections that are not empty, in the order of their headers.
    pub(crate) order: Vec<OutputId>,
    pub(crate) segments: Vec<Segment>,
    pub(crate) regions: Vec<Region>,
    pub(crate) tls: Tls,
    /// The end, in the file, of the last segment.
    pub(crate) loaded_size: u64,
    pub(crate) warnings: Vec<Diagnostic>,
    /// The room for the file's header and its program headers, and where they are if they are loaded.
    header_size: u64,
    header_address: Option<u64>,
    by_name: FxHashMap<&'p [u8], Vec<OutputId>>,
    inputs: IdVec<ObjectId, Vec<Place>>,
    pool_places: IdVec<PoolId, Place>,
    /// The place and size of each synthetic section that is not empty.
    synthetics: [Option<(Place, u64)>; Synthetic::COUNT],
    assigned: IdVec<ProvidedId, Option<Assigned>>,
    frames: &'p EhFrames,
    pools: &'p Pools<'p>,
    pub(crate) edits: &'p Edits,
}

impl<'p> Layout<'p> {
    pub(crate) fn new(
        program: &'p Program<'p>,
        frames: &'p EhFrames,
        pools: &'p Pools<'p>,
        edits: &'p Edits,
        parts: SyntheticParts<'p>,
    ) -> Result<Layout<'p>, Diagnostics> {
        let (mut layout, outcome) = Layout::assign(program, frames, pools, edits, parts)?;
        outcome?;
        if !program.config.is_relocatable() {
            overlaps::check(&layout, program)?;
        }
        layout.check_header(program)?;
        segments::warn_of_writable_code(&mut layout, program);
        cross_references::check(&layout, program)?;
        Ok(layout)
    }

    /// Addresses for code that may yet shrink, and so need not fit its regions or meet the script's assertions.
    pub(crate) fn draft(
        program: &'p Program<'p>,
        frames: &'p EhFrames,
        pools: &'p Pools<'p>,
        edits: &'p Edits,
        parts: SyntheticParts<'p>,
    ) -> Result<Layout<'p>, Diagnostics> {
        Ok(Layout::assign(program, frames, pools, edits, parts)?.0)
    }

    /// The layout, and whether its addresses are right.
    fn assign(
        program: &'p Program<'p>,
        frames: &'p EhFrames,
        pools: &'p Pools<'p>,
        edits: &'p Edits,
        parts: SyntheticParts<'p>,
    ) -> Result<(Layout<'p>, Result<(), Diagnostics>), Diagnostics> {
        let mut layout = Layout {
            sections: vec![OutputSection::default()].into(),
            order: Vec::new(),
            segments: Vec::new(),
            regions: Vec::new(),
            tls: Tls::default(),
            loaded_size: 0,
            warnings: Vec::new(),
            header_size: 0,
            header_address: None,
            by_name: FxHashMap::default(),
            inputs: program.objects.par_map(|_, object| vec![Place::default(); object.sections.len()]),
            pool_places: vec![Place::default(); pools.pools.len()].into(),
            synthetics: [None; Synthetic::COUNT],
            assigned: vec![None; program.provided.len()].into(),
            frames,
            pools,
            edits,
        };
        gather::gather(&mut layout, program, parts)?;
        let steps = order::plan(&mut layout, program)?;
        let outcome = addresses::assign(&mut layout, program, &steps);
        Ok((layout, outcome))
    }

    /// The sections that are not empty.
    pub(crate) fn in_order(&self) -> impl DoubleEndedIterator<Item = (OutputId, &OutputSection<'p>)> + Clone {
        self.order.iter().map(|&id| (id, &self.sections[id]))
    }

    /// The section of that name. Of several, it is the first that is not empty.
    pub(crate) fn find(&self, name: &[u8]) -> Option<OutputId> {
        self.by_name.get(name)?.iter().copied().min_by_key(|&id| self.sections[id].size == 0)
    }

    fn address_of(&self, place: Place) -> u64 {
        self.sections[place.section].address.wrapping_add(place.offset)
    }

    /// The address of what an input section contributes.
    #[inline]
    pub(crate) fn address_of_input(&self, id: SectionId) -> u64 {
        self.address_of(self.inputs[id.object][id.index.index()])
    }

    /// Where an offset of an input section has gone.
    #[inline]
    pub(crate) fn place_in(&self, program: &Program, id: SectionId, offset: u64) -> Place {
        let input = || self.inputs[id.object][id.index.index()];
        let (start, offset) = match program.section(id).role {
            Role::Merged => {
                let merged = self.pools.of(id);
                (self.pool_places[merged.pool], merged.pool_offset(offset))
            }
            Role::EhFrame if !program.config.is_relocatable() => {
                (input(), self.frames.of(id).output_offset(offset))
            }
            Role::Relaxed => (input(), self.edits.output_offset(id, offset)),
            _ => (input(), offset),
        };
        Place { offset: start.offset.wrapping_add(offset), ..start }
    }

    #[inline]
    pub(crate) fn address_in(&self, program: &Program, id: SectionId, offset: u64) -> u64 {
        self.address_of(self.place_in(program, id, offset))
    }

    /// What is left of `size` bytes from an offset of an input section.
    pub(crate) fn size_in(&self, program: &Program, id: SectionId, offset: u64, size: u64) -> u64 {
        if program.section(id).role != Role::Relaxed {
            return size;
        }
        self.edits
            .output_offset(id, offset.wrapping_add(size))
            .wrapping_sub(self.edits.output_offset(id, offset))
    }

    /// Where the section is that an input with `SHF_LINK_ORDER` describes.
    pub(crate) fn described_place(&self, program: &Program, id: SectionId) -> Option<Place> {
        let described = SectionId { index: described_section(&program.objects[id.object], id.index)?, ..id };
        program.section(described).is_kept().then(|| self.place_in(program, described, 0))
    }

    pub(crate) fn value_at(&self, place: Place) -> Value {
        Value { number: self.address_of(place), base: Base::Section(place.section) }
    }

    pub(crate) fn synthetic_place(&self, section: Synthetic, offset: u64) -> Option<Place> {
        self.synthetics[section as usize]
            .map(|(start, _)| Place { offset: start.offset.wrapping_add(offset), ..start })
    }

    /// The address of a synthetic section, or zero if the output lacks it.
    pub(crate) fn synthetic_address(&self, section: Synthetic) -> u64 {
        self.synthetic_place(section, 0).map_or(0, |place| self.address_of(place))
    }

    pub(crate) fn synthetic_size(&self, section: Synthetic) -> Option<u64> {
        self.synthetics[section as usize].map(|(_, size)| size)
    }

    /// The number of the header of the output section that holds a synthetic one, or zero.
    pub(crate) fn synthetic_index(&self, section: Synthetic) -> u32 {
        self.synthetic_place(section, 0).map_or(0, |place| self.sections[place.section].index)
    }

    /// The value of a symbol that the output defines.
    #[inline]
    pub(crate) fn definition(&self, program: &Program, id: SymbolId) -> Option<Value> {
        self.value_of(program, &program.symbols[id])
    }

    fn value_of(&self, program: &Program, global: &Global) -> Option<Value> {
        match global.origin {
            Origin::Section(id) => {
                program.section(id).is_kept().then(|| self.value_at(self.place_in(program, id, global.value)))
            }
            Origin::Absolute(_) => Some(Value { number: global.value, base: Base::Absolute }),
            Origin::Provided(id) => match program.provided[id] {
                Provided::Marker(marker) => Some(self.marker(program, marker)),
                Provided::Version => Some(Value { number: 0, base: Base::Absolute }),
                Provided::Script { .. } => {
                    let Assigned { value, nearby } = self.assigned[id]?;
                    Some(Value { base: nearby.map_or(value.base, Base::Section), ..value })
                }
            },
            Origin::Undefined | Origin::Common(_) | Origin::Library(_) => None,
        }
    }
}
