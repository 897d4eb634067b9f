//! Gives out the entries of the GOT and of the PLT, and room for copies of libraries' variables.

use rustc_hash::FxHashMap;

use super::scan::Scans;
use super::traits::TraitTable;
use crate::abi::{Needs, PltLayout, Properties, Slot, SymbolTraits};
use crate::config::OutputConfig;
use crate::ids::{LibraryId, SymbolId, SymbolRef};
use crate::limits;
use crate::program::Program;
use crate::sections::eh_frame::EhFrames;
use crate::symbols::marker::Marker;
use crate::symbols::{Origin, Provided};
use crate::synthetic::{Part, Synthetic, SyntheticParts};

/// The entries that one symbol has.
#[derive(Clone, Copy, Default)]
pub(crate) struct Slots {
    pub(crate) needs: Needs,
    /// For each [`Slot`] that it needs, the number of its first word in the GOT or of its entry in the PLT.
    numbers: [u32; Slot::Plt as usize + 1],
}

impl Slots {
    pub(crate) fn number(&self, slot: Slot) -> u32 {
        self.numbers[slot as usize]
    }
}

/// What the linker knows of a word of the GOT. It is also the addend of the word's relocation.
#[derive(Clone, Copy)]
pub(crate) enum GotValue {
    Number(u64),
    Address(SymbolRef),
    /// The address of an ifunc's resolver.
    Resolver(SymbolRef),
    /// The offset from the thread pointer.
    TpOffset(SymbolRef),
    /// The offset in the module's TLS block.
    DtpOffset(SymbolRef),
}

#[derive(Clone, Copy)]
pub(crate) struct GotWord {
    pub(crate) value: GotValue,
    /// The type of the relocation by which the loader completes it, and the symbol that it looks up.
    pub(crate) relocation: Option<(u32, Option<SymbolId>)>,
}

impl GotWord {
    fn known(value: GotValue) -> GotWord {
        GotWord { value, relocation: None }
    }

    fn relocated(value: GotValue, kind: u32) -> GotWord {
        GotWord { value, relocation: Some((kind, None)) }
    }
}

/// Where a library's variable is in the program.
#[derive(Clone, Copy)]
pub(crate) struct CopyPlace {
    pub(crate) section: Synthetic,
    pub(crate) offset: u64,
}

/// One of the two areas for copies.
#[derive(Clone, Copy, Default)]
struct CopyArea {
    size: u64,
    alignment: u64,
}

#[derive(Default)]
pub(crate) struct Linkage {
    slots: FxHashMap<SymbolRef, Slots>,
    pub(crate) got: Vec<GotWord>,
    /// The functions that the loader binds, then those that a resolver in the output chooses.
    pub(crate) plt: Vec<SymbolRef>,
    pub(crate) jump_slot_count: usize,
    /// The first of the two words that name the output's own TLS block.
    pub(crate) tls_ld_slot: u32,
    /// The symbols that each get a copy relocation.
    pub(crate) copied: Vec<SymbolId>,
    /// The places of those and of their aliases.
    pub(crate) copies: FxHashMap<SymbolId, CopyPlace>,
    writable_copies: CopyArea,
    read_only_copies: CopyArea,
    /// All that any relocation needs.
    pub(crate) needs: Needs,
}

impl Linkage {
    pub(crate) fn allocate(program: &Program, scans: &Scans, traits: &TraitTable) -> Linkage {
        let mut linkage = Linkage::default();
        let mut targets = Vec::new();
        for (id, scan) in scans.entries() {
            for &(index, needs) in &scan.needs {
                let target = program.objects[id].symbol_ref(id, index as usize);
                let slots = linkage.slots.entry(target).or_insert_with(|| {
                    targets.push(target);
                    Slots::default()
                });
                slots.needs |= needs;
                linkage.needs |= needs;
            }
        }
        // The loader runs resolvers last, so that they can call through the other entries.
        targets.sort_by_key(|&target| traits.of(program, target).contains(SymbolTraits::IFUNC));
        for target in targets {
            linkage.give_slots(program, target, traits.of(program, target));
        }
        if linkage.needs.contains(Needs::TLS_LD) {
            let module =
                GotWord::relocated(GotValue::Number(0), program.machine.loader().dynamic_types.dtp_module);
            linkage.tls_ld_slot = linkage.add_words(&[module, GotWord::known(GotValue::Number(0))]);
        }
        linkage
    }

    pub(crate) fn slots(&self, target: SymbolRef) -> Slots {
        self.slots.get(&target).copied().unwrap_or_default()
    }

    fn add_words(&mut self, words: &[GotWord]) -> u32 {
        self.got.extend(words);
        (self.got.len() - words.len()) as u32
    }

    fn give_slots(&mut self, program: &Program, target: SymbolRef, traits: SymbolTraits) {
        let mut slots = self.slots(target);
        let import = match target {
            SymbolRef::Global(id) if traits.contains(SymbolTraits::PREEMPTIBLE) => Some(id),
            _ => None,
        };
        let got_slots = [
            (Needs::GOT, Slot::Got),
            (Needs::TLS_IE, Slot::TlsIe),
            (Needs::TLS_GD, Slot::TlsGd),
            (Needs::TLS_DESC, Slot::TlsDesc),
        ];
        for (needs, slot) in got_slots {
            if slots.needs.contains(needs) {
                let words = match import {
                    Some(id) => imported_words(program, slot, id),
                    None if traits.contains(SymbolTraits::IFUNC)
                        && !slots.needs.contains(Needs::CANONICAL_PLT) =>
                    {
                        vec![GotWord::relocated(
                            GotValue::Resolver(target),
                            program.machine.loader().dynamic_types.irelative,
                        )]
                    }
                    None => own_words(program, slot, target, traits),
                };
                slots.numbers[slot as usize] = self.add_words(&words);
            }
        }
        if slots.needs.contains(Needs::PLT) {
            slots.numbers[Slot::Plt as usize] = self.plt.len() as u32;
            self.plt.push(target);
            self.jump_slot_count += usize::from(import.is_some());
        }
        if let Some(id) = import
            && let Origin::Library(library) = program.symbols[id].origin
            && slots.needs.contains(Needs::COPY)
            && !self.copies.contains_key(&id)
        {
            self.give_copy(program, id, library);
        }
        self.slots.insert(target, slots);
    }

    fn give_copy(&mut self, program: &Program, id: SymbolId, from: LibraryId) {
        let (library, global) = (&program.libraries[from], &program.symbols[id]);
        let (section, area) = if library.is_read_only(global.index as usize) {
            (Synthetic::DynRelro, &mut self.read_only_copies)
        } else {
            (Synthetic::Dynbss, &mut self.writable_copies)
        };
        // The library may use the variable by other names, as libc does with `environ`, and one may cover more.
        let is_alias = |alias: &SymbolId| {
            let other = &program.symbols[*alias];
            other.origin == global.origin
                && other.value == global.value
                && other.kind == global.kind
                && other.size <= limits::SECTION_SIZE
        };
        let aliases: Vec<SymbolId> = library.globals.iter().copied().filter(is_alias).chain([id]).collect();
        let largest = aliases.iter().copied().max_by_key(|&alias| program.symbols[alias].size).unwrap_or(id);

        let alignment = library.alignment_of(global.index as usize);
        let place = CopyPlace { section, offset: area.size.next_multiple_of(alignment) };
        area.size = place.offset + program.symbols[largest].size.max(1);
        area.alignment = area.alignment.max(alignment);
        self.copied.push(largest);
        self.copies.extend(aliases.into_iter().map(|alias| (alias, place)));
    }

    /// The symbols whose address is their PLT entry.
    pub(crate) fn canonical(&self) -> impl Iterator<Item = SymbolRef> {
        self.plt.iter().copied().filter(|&target| self.slots(target).needs.contains(Needs::CANONICAL_PLT))
    }

    /// What the code of the PLT depends on, but for the addresses.
    pub(crate) fn plt_layout(&self, config: OutputConfig, properties: &Properties) -> PltLayout {
        PltLayout {
            has_ibt: properties.has_ibt,
            is_pic: config.is_pic(),
            entry_count: self.plt.len() as u32,
            ..PltLayout::default()
        }
    }

    /// How many FDEs describe the PLT. A program that has no unwind tables gets none for it.
    pub(crate) fn plt_fde_count(
        &self,
        program: &Program,
        properties: &Properties,
        frames: &EhFrames,
    ) -> usize {
        if self.plt.is_empty() || program.options.layout.no_plt_unwind || frames.fde_count() == 0 {
            return 0;
        }
        program.machine.loader().plt.unwind_table(&self.plt_layout(program.config, properties)).fdes.len()
    }

    pub(crate) fn add_parts(
        &self,
        parts: &mut SyntheticParts,
        program: &Program,
        properties: &Properties,
        frames: &EhFrames,
    ) {
        let entries = self.plt.len();
        if entries > 0 {
            parts.add_entries(Synthetic::RelaPlt, Part::RelaPlt, entries);
            let plt = self.plt_layout(program.config, properties);
            parts.add(Synthetic::Plt, Part::Plt, plt.size());
            parts.add(Synthetic::PltSec, Part::PltSec, plt.sec_size());
            if self.plt_fde_count(program, properties, frames) > 0 {
                let size = program.machine.loader().plt.unwind_table(&plt).bytes.len();
                parts.add(Synthetic::PltEhFrame, Part::PltEhFrame, size as u64);
            }
        }
        let is_got_base = |provided: &Provided| {
            matches!(provided, Provided::Marker(Marker::SyntheticStart(Synthetic::GotPlt)))
        };
        if entries > 0 || self.needs.contains(Needs::GOT_BASE) || program.provided.iter().any(is_got_base) {
            parts.add_entries(Synthetic::GotPlt, Part::GotPlt, PltLayout::RESERVED_WORDS as usize + entries);
        }
        parts.add_entries(Synthetic::Got, Part::Got, self.got.len());
        for (section, area) in
            [(Synthetic::Dynbss, self.writable_copies), (Synthetic::DynRelro, self.read_only_copies)]
        {
            parts.add_aligned(section, Part::Zeros, area.size, area.alignment);
        }
    }
}

/// The words of a GOT entry for a symbol that the loader looks up.
fn imported_words(program: &Program, slot: Slot, id: SymbolId) -> Vec<GotWord> {
    let types = &program.machine.loader().dynamic_types;
    let word = |kind| GotWord { value: GotValue::Number(0), relocation: Some((kind, Some(id))) };
    match slot {
        Slot::Got | Slot::Plt => vec![word(types.glob_dat)],
        Slot::TlsIe => vec![word(types.tp_offset)],
        Slot::TlsGd => vec![word(types.dtp_module), word(types.dtp_offset)],
        Slot::TlsDesc => vec![word(types.tls_descriptor), GotWord::known(GotValue::Number(0))],
    }
}

/// The words of a GOT entry for a symbol that is bound at link time.
fn own_words(program: &Program, slot: Slot, target: SymbolRef, traits: SymbolTraits) -> Vec<GotWord> {
    const PROGRAM_MODULE: GotValue = GotValue::Number(1);
    const ZERO: GotValue = GotValue::Number(0);
    let (types, config) = (|| &program.machine.loader().dynamic_types, program.config);
    let (address, offset) = (GotValue::Address(target), GotValue::DtpOffset(target));
    match slot {
        Slot::Got | Slot::Plt if config.is_pic() && !traits.contains(SymbolTraits::ABSOLUTE) => {
            vec![GotWord::relocated(address, types().relative)]
        }
        Slot::Got | Slot::Plt => vec![GotWord::known(address)],
        Slot::TlsIe if config.is_shared() => vec![GotWord::relocated(offset, types().tp_offset)],
        Slot::TlsIe => vec![GotWord::known(GotValue::TpOffset(target))],
        Slot::TlsGd if config.is_shared() => {
            vec![GotWord::relocated(ZERO, types().dtp_module), GotWord::known(offset)]
        }
        Slot::TlsGd => vec![GotWord::known(PROGRAM_MODULE), GotWord::known(offset)],
        // Without addends, the offset is where the descriptor's argument will be.
        Slot::TlsDesc if !program.machine.loader().has_addends => {
            vec![GotWord::relocated(ZERO, types().tls_descriptor), GotWord::known(offset)]
        }
        Slot::TlsDesc => vec![GotWord::relocated(offset, types().tls_descriptor), GotWord::known(ZERO)],
    }
}
