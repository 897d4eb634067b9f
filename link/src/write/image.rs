//! The results of all the passes, from which any part of the output can be computed on its own.

use s1_targets::engine;

use super::symtab::Symtab;
use crate::abi::{self, Formula, PltLayout, Properties, Slot, Term, formula_of};
use crate::dynamic::Dynamic;
use crate::elf::{self, Relocation, Symbol};
use crate::ids::{IdVec, ObjectId, SectionId, SymbolId, SymbolRef};
use crate::input::object::{Object, SymbolSection};
use crate::layout::{Base, Layout, Value};
use crate::parallel::SYMBOLS_PER_TASK;
use crate::parallel::prelude::*;
use crate::program::Program;
use crate::relocate::linkage::{GotValue, Linkage};
use crate::relocate::scan::Scans;
use crate::sections::eh_frame::EhFrames;
use crate::sections::merge::Pools;
use crate::symbols::Origin;
use crate::synthetic::Synthetic;

/// What the passes between symbol resolution and layout have decided.
#[derive(Clone, Copy)]
pub(crate) struct Plan<'p> {
    pub(crate) frames: &'p EhFrames,
    pub(crate) pools: &'p Pools<'p>,
    pub(crate) scans: &'p Scans,
    pub(crate) linkage: &'p Linkage,
    pub(crate) properties: &'p Properties,
    pub(crate) dynamic: &'p Dynamic,
    pub(crate) symtab: &'p Symtab,
}

pub(crate) struct Image<'p> {
    pub(crate) program: &'p Program<'p>,
    pub(super) frames: &'p EhFrames,
    pub(super) pools: &'p Pools<'p>,
    pub(super) scans: &'p Scans,
    pub(super) linkage: &'p Linkage,
    pub(super) dynamic: &'p Dynamic,
    pub(super) symtab: &'p Symtab,
    pub(super) layout: &'p Layout<'p>,
    pub(super) plt: PltLayout,
    /// The address that references to each global symbol get.
    pub(super) addresses: IdVec<SymbolId, u64>,
    global_pointer: Option<u64>,
}

impl<'p> Image<'p> {
    pub(crate) fn new(program: &'p Program<'p>, plan: Plan<'p>, layout: &'p Layout<'p>) -> Image<'p> {
        let Plan { frames, pools, scans, linkage, properties, dynamic, symtab } = plan;
        let plt = PltLayout {
            plt: layout.synthetic_address(Synthetic::Plt),
            plt_sec: layout.synthetic_address(Synthetic::PltSec),
            got_plt: layout.synthetic_address(Synthetic::GotPlt),
            eh_frame: layout.synthetic_address(Synthetic::PltEhFrame),
            ..linkage.plt_layout(program.config, properties)
        };
        let mut image = Image {
            program,
            frames,
            pools,
            scans,
            linkage,
            dynamic,
            symtab,
            layout,
            plt,
            addresses: IdVec::default(),
            global_pointer: (program.machine.stated_abi())
                .and_then(|abi| program.symbols.find(abi.relaxation.global_pointer.as_ref()?.as_bytes()))
                .and_then(|id| Some(layout.definition(program, id)?.number)),
        };
        let globals = program.symbols.globals.par_entries().with_min_len(SYMBOLS_PER_TASK);
        image.addresses =
            globals.map(|(id, _)| image.definition_of(SymbolRef::Global(id))).collect::<Vec<_>>().into();
        for (&id, place) in &linkage.copies {
            image.addresses[id] = layout.synthetic_address(place.section).wrapping_add(place.offset);
        }
        for target in linkage.canonical() {
            if let SymbolRef::Global(id) = target {
                image.addresses[id] = image.slot_address(target, Slot::Plt);
            }
        }
        image
    }

    /// What a formula gives for a relocation of `object` whose field is at the address `place`.
    #[inline(always)]
    pub(super) fn evaluate(
        &self,
        formula: Formula,
        object: ObjectId,
        relocation: &Relocation,
        place: u64,
    ) -> u64 {
        let value = match formula.term {
            Term::Symbol => self.value(object, relocation),
            term => {
                self.term(term, object, relocation.symbol as usize).wrapping_add(relocation.addend as u64)
            }
        };
        value.wrapping_sub(self.base(formula.base, place))
    }

    fn term(&self, term: Term, id: ObjectId, index: usize) -> u64 {
        let object = &self.program.objects[id];
        match term {
            // The writer works those two out, as they need more than the symbol.
            Term::Symbol | Term::Partner | Term::Span => self.entry_address(id, index, 0),
            Term::Slot(slot) => self.slot_address(object.symbol_ref(id, index), slot),
            Term::TlsLd => self.got_address(self.linkage.tls_ld_slot),
            Term::GotBase => self.plt.got_plt,
            Term::Size => {
                object.global(index).map_or(object.symbols[index].size, |id| self.program.symbols[id].size)
            }
        }
    }

    #[inline]
    pub(super) fn base(&self, base: abi::Base, place: u64) -> u64 {
        match base {
            abi::Base::Zero => 0,
            abi::Base::Place => place,
            abi::Base::Got => self.plt.got_plt,
            abi::Base::ThreadPointer => self.layout.tls.pointer,
            abi::Base::GlobalPointer => self.global_pointer.unwrap_or(0),
            abi::Base::TlsBlock => self.layout.tls.start,
        }
    }

    /// The address of a relocation's target, or another `term` of it, if a rule of relaxation may count on that.
    #[inline]
    pub(crate) fn term_for_rule(
        &self,
        term: Option<engine::Term>,
        id: ObjectId,
        target: &Relocation,
    ) -> Option<i64> {
        let formula = formula_of(term).filter(|formula| formula.term == Term::Symbol)?;
        if formula.base == abi::Base::GlobalPointer {
            // Start code takes the address of other code before it has set the global pointer.
            let section = self.program.section_of(id, target.symbol as usize);
            let is_code = section
                .is_some_and(|it| self.program.objects[it.object].header(it.index).has(elf::SHF_EXECINSTR));
            self.global_pointer.filter(|_| !is_code)?;
        }
        Some(self.evaluate(formula, id, target, 0) as i64)
    }

    pub(crate) fn address_in(&self, id: SectionId, offset: u64) -> u64 {
        self.layout.address_in(self.program, id, offset)
    }

    /// The position of a symbol in `.dynsym`, or of the null symbol.
    pub(super) fn dynamic_index(&self, symbol: Option<SymbolId>) -> u32 {
        symbol.map_or(0, |id| self.dynamic.symbols.index_of(id))
    }

    /// S + A, for a relocation of `object` whose symbol exists.
    #[inline]
    pub(crate) fn value(&self, id: ObjectId, relocation: &Relocation) -> u64 {
        self.entry_address(id, relocation.symbol as usize, relocation.addend as u64)
    }

    #[inline(always)]
    fn entry_address(&self, id: ObjectId, index: usize, addend: u64) -> u64 {
        let object = &self.program.objects[id];
        match object.global(index) {
            Some(symbol) => self.addresses[symbol].wrapping_add(addend),
            None if object.symbols[index].kind() == elf::STT_GNU_IFUNC => {
                self.slot_address(SymbolRef::Local(id, index as u32), Slot::Plt).wrapping_add(addend)
            }
            None => self.local_value(id, object, index, addend),
        }
    }

    /// Where a local symbol is, plus `addend`.
    #[inline]
    pub(crate) fn local_value(&self, id: ObjectId, object: &Object, index: usize, addend: u64) -> u64 {
        let symbol = &object.symbols[index];
        let SymbolSection::Section(section) = object.symbol_section(index) else {
            return symbol.value.wrapping_add(addend);
        };
        let address_at =
            |offset| self.layout.address_in(self.program, SectionId { object: id, index: section }, offset);
        // With a section's symbol it is the addend that picks a string, and strings move apart.
        match symbol.kind() {
            elf::STT_SECTION => address_at(symbol.value.wrapping_add(addend)),
            _ => address_at(symbol.value).wrapping_add(addend),
        }
    }

    /// Where a target itself is, whatever stands in for it. It is zero if the output does not hold it.
    pub(crate) fn definition_of(&self, target: SymbolRef) -> u64 {
        match target {
            SymbolRef::Global(id) => self.layout.definition(self.program, id).map_or(0, |value| value.number),
            SymbolRef::Local(id, index) => self.local_value(id, &self.program.objects[id], index as usize, 0),
        }
    }

    pub(crate) fn got_address(&self, word: u32) -> u64 {
        self.layout
            .synthetic_address(Synthetic::Got)
            .wrapping_add(self.program.machine.encoding.word_size() as u64 * u64::from(word))
    }

    pub(crate) fn slot_address(&self, target: SymbolRef, slot: Slot) -> u64 {
        let number = self.linkage.slots(target).number(slot);
        if slot == Slot::Plt { self.plt.entry_address(number) } else { self.got_address(number) }
    }

    pub(crate) fn got_value(&self, value: GotValue) -> u64 {
        match value {
            GotValue::Number(number) => number,
            GotValue::Address(SymbolRef::Global(id)) => self.addresses[id],
            GotValue::Address(SymbolRef::Local(id, index)) => self.entry_address(id, index as usize, 0),
            GotValue::Resolver(target) => self.definition_of(target),
            GotValue::TpOffset(target) => self.definition_of(target).wrapping_sub(self.layout.tls.pointer),
            GotValue::DtpOffset(target) => self.definition_of(target).wrapping_sub(self.layout.tls.start),
        }
    }

    /// A global symbol as the symbol tables give it, but for its name.
    pub(crate) fn symbol_entry(&self, id: SymbolId) -> Symbol {
        let global = &self.program.symbols[id];
        let symbol = Symbol { info: global.info(), other: global.visibility, ..Symbol::default() };
        if let Origin::Library(_) = global.origin
            && let Some(copy) = self.linkage.copies.get(&id)
            && let Some(place) = self.layout.synthetic_place(copy.section, copy.offset)
        {
            let info = Symbol::info(global.binding, global.kind);
            return self.placed(Symbol { info, size: global.size, ..symbol }, self.layout.value_at(place));
        }
        let size = match global.origin {
            Origin::Section(section) => self.layout.size_in(self.program, section, global.value, global.size),
            _ => global.size,
        };
        match self.layout.definition(self.program, id) {
            Some(value) => self.placed(Symbol { size, ..symbol }, value),
            None => symbol,
        }
    }

    /// `symbol`, with its value and section.
    pub(crate) fn placed(&self, symbol: Symbol, value: Value) -> Symbol {
        let section = match value.base {
            Base::Section(id) if self.layout.sections[id].index > 0 => self.layout.sections[id].index as u16,
            _ => elf::SHN_ABS,
        };
        let origin = if symbol.kind() == elf::STT_TLS { self.layout.tls.start } else { 0 };
        Symbol { section, value: value.number.wrapping_sub(origin), ..symbol }
    }
}
