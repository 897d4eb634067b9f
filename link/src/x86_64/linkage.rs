//! Gives out the words of the GOT, the entries of the PLT, and room for copies of libraries' variables.

use rustc_hash::FxHashMap;

use super::decide::Needs;
use crate::elf;
use crate::ids::{LibraryId, SymbolId};
use crate::layout::tables::Table;
use crate::program::Program;
use crate::relocate::Target;
use crate::relocate::scan::Scans;
use crate::relocate::traits::{AllTraits, Traits};
use crate::symbols::Origin;

/// Something that a symbol may have in the GOT or the PLT.
#[derive(Clone, Copy)]
pub(crate) enum Slot {
    Address,
    ThreadOffset,
    /// Two words: a module and an offset in its thread-local block.
    General,
    /// Two words: a function and its argument.
    Descriptor,
    Plt,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Slots {
    pub(crate) needs: Needs,
    /// For each [`Slot`] that it needs, the number of its first word or of its entry.
    numbers: [u32; 5],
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
    Address(Target),
    ThreadOffset(Target),
    ModuleOffset(Target),
}

#[derive(Clone, Copy)]
pub(crate) struct GotWord {
    pub(crate) value: GotValue,
    /// The type of the relocation by which the loader completes it, and the symbol that it looks up.
    pub(crate) relocation: Option<(u32, Option<SymbolId>)>,
}

/// Where a library's variable is in the program.
#[derive(Clone, Copy)]
pub(crate) struct CopyPlace {
    pub(crate) table: Table,
    pub(crate) offset: u64,
}

/// One of the two areas for copies.
#[derive(Clone, Copy, Default)]
pub(crate) struct CopyArea {
    pub(crate) size: u64,
    pub(crate) alignment: u64,
}

#[derive(Default)]
pub(crate) struct Linkage {
    slots: FxHashMap<Target, Slots>,
    pub(crate) got: Vec<GotWord>,
    /// The functions that the loader binds, then those that a resolver in the output chooses.
    pub(crate) plt: Vec<Target>,
    pub(crate) bound_count: usize,
    /// The first of the two words that name the output's own thread-local block.
    pub(crate) module_slot: u32,
    /// The symbols that each get a copy relocation.
    pub(crate) copied: Vec<SymbolId>,
    /// The places of those and of their other names.
    pub(crate) copies: FxHashMap<SymbolId, CopyPlace>,
    pub(crate) writable_copies: CopyArea,
    pub(crate) read_only_copies: CopyArea,
    /// All that any relocation needs.
    pub(crate) needs: Needs,
}

impl Linkage {
    pub(crate) fn allocate(program: &Program, scans: &Scans, traits: &AllTraits) -> Linkage {
        let mut linkage = Linkage::default();
        let mut targets = Vec::new();
        for (id, scan) in scans.entries() {
            for &(index, needs) in &scan.needs {
                let target = Target::new(id, &program.objects[id], index as usize);
                let slots = linkage.slots.entry(target).or_insert_with(|| {
                    targets.push(target);
                    Slots::default()
                });
                slots.needs |= needs;
                linkage.needs |= needs;
            }
        }
        // The loader runs resolvers last, so that they can call through the other entries.
        targets.sort_by_key(|&target| traits.of(program, target).contains(Traits::IFUNC));
        targets
            .into_iter()
            .for_each(|target| linkage.give_slots(program, target, traits.of(program, target)));
        if linkage.needs.contains(Needs::MODULE) {
            linkage.module_slot = linkage.add_words(&[by_loader(elf::R_X86_64_DTPMOD64, None), number(0)]);
        }
        linkage
    }

    pub(crate) fn slots(&self, target: Target) -> Slots {
        self.slots.get(&target).copied().unwrap_or_default()
    }

    fn add_words(&mut self, words: &[GotWord]) -> u32 {
        self.got.extend(words);
        (self.got.len() - words.len()) as u32
    }

    fn give_slots(&mut self, program: &Program, target: Target, traits: Traits) {
        let mut slots = self.slots(target);
        let import = match target {
            Target::Global(id) if traits.contains(Traits::PREEMPTIBLE) => Some(id),
            _ => None,
        };
        let words = [Needs::GOT, Needs::THREAD_OFFSET, Needs::GENERAL, Needs::DESCRIPTOR];
        for (needs, slot) in
            words.into_iter().zip([Slot::Address, Slot::ThreadOffset, Slot::General, Slot::Descriptor])
        {
            if slots.needs.contains(needs) {
                let words = import
                    .map_or_else(|| own_words(program, slot, target, traits), |id| imported_words(slot, id));
                slots.numbers[slot as usize] = self.add_words(&words);
            }
        }
        if slots.needs.contains(Needs::PLT) {
            slots.numbers[Slot::Plt as usize] = self.plt.len() as u32;
            self.plt.push(target);
            self.bound_count += usize::from(import.is_some());
        }
        if let Some(id) =
            import.filter(|id| slots.needs.contains(Needs::COPY) && !self.copies.contains_key(id))
            && let Origin::Library(library) = program.symbols[id].origin
        {
            self.give_copy(program, id, library);
        }
        self.slots.insert(target, slots);
    }

    fn give_copy(&mut self, program: &Program, id: SymbolId, from: LibraryId) {
        let (library, global) = (&program.libraries[from], &program.symbols[id]);
        let (table, area) = match library.is_read_only(global.index as usize) {
            true => (Table::ReadOnlyCopies, &mut self.read_only_copies),
            false => (Table::Copies, &mut self.writable_copies),
        };
        let alignment = library.alignment_of(global.index as usize);
        let place = CopyPlace { table, offset: area.size.next_multiple_of(alignment) };
        *area =
            CopyArea { size: place.offset + global.size.max(1), alignment: area.alignment.max(alignment) };
        self.copied.push(id);

        // The library may use the variable by another name, as libc does with `environ`.
        let is_alias = |alias: &SymbolId| {
            let other = &program.symbols[*alias];
            other.origin == global.origin && other.value == global.value && other.kind == global.kind
        };
        self.copies
            .extend(library.globals.iter().copied().filter(is_alias).chain([id]).map(|alias| (alias, place)));
    }

    /// The targets whose address is their PLT entry.
    pub(crate) fn canonical(&self) -> impl Iterator<Item = Target> {
        self.plt.iter().copied().filter(|&target| self.slots(target).needs.contains(Needs::CANONICAL))
    }
}

fn number(value: u64) -> GotWord {
    GotWord { value: GotValue::Number(value), relocation: None }
}

fn by_loader(kind: u32, symbol: Option<SymbolId>) -> GotWord {
    GotWord { value: GotValue::Number(0), relocation: Some((kind, symbol)) }
}

fn imported_words(slot: Slot, id: SymbolId) -> Vec<GotWord> {
    let word = |kind| by_loader(kind, Some(id));
    match slot {
        Slot::Address | Slot::Plt => vec![word(elf::R_X86_64_GLOB_DAT)],
        Slot::ThreadOffset => vec![word(elf::R_X86_64_TPOFF64)],
        Slot::General => vec![word(elf::R_X86_64_DTPMOD64), word(elf::R_X86_64_DTPOFF64)],
        Slot::Descriptor => vec![word(elf::R_X86_64_TLSDESC), number(0)],
    }
}

fn own_words(program: &Program, slot: Slot, target: Target, traits: Traits) -> Vec<GotWord> {
    let word = |value, kind: Option<u32>| GotWord { value, relocation: kind.map(|kind| (kind, None)) };
    let offset = GotValue::ModuleOffset(target);
    match (slot, program.shape.is_shared()) {
        (Slot::Address | Slot::Plt, _) => {
            let moves = program.shape.is_movable() && !traits.contains(Traits::ABSOLUTE);
            vec![word(GotValue::Address(target), moves.then_some(elf::R_X86_64_RELATIVE))]
        }
        (Slot::ThreadOffset, true) => vec![word(offset, Some(elf::R_X86_64_TPOFF64))],
        (Slot::ThreadOffset, false) => vec![word(GotValue::ThreadOffset(target), None)],
        (Slot::General, true) => vec![by_loader(elf::R_X86_64_DTPMOD64, None), word(offset, None)],
        // The program is always module 1.
        (Slot::General, false) => vec![number(1), word(offset, None)],
        (Slot::Descriptor, _) => vec![word(offset, Some(elf::R_X86_64_TLSDESC)), number(0)],
    }
}
