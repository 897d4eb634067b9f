//! The results of all the passes, from which any part of the output can be computed on its own.

use rayon::prelude::*;

use crate::dynamic::Dynamic;
use crate::elf::{self, Relocation, Symbol};
use crate::ids::{IdVec, ObjectId, SectionId, SymbolId};
use crate::layout::tables::Table;
use crate::layout::{Base, Layout, Value};
use crate::program::Program;
use crate::read::object::{Home, Object};
use crate::relocate::Target;
use crate::relocate::scan::Scans;
use crate::sections::frames::Frames;
use crate::sections::merge::Pools;
use crate::symbols::Origin;
use crate::write::symbol_table::SymbolTable;
use crate::x86_64::linkage::{GotValue, Linkage, Slot};
use crate::x86_64::plt;
use crate::x86_64::properties::Properties;

pub(crate) struct Image<'p> {
    pub(crate) program: &'p Program<'p>,
    pub(crate) frames: &'p Frames,
    pub(crate) pools: &'p Pools<'p>,
    pub(crate) scans: &'p Scans,
    pub(crate) linkage: &'p Linkage,
    pub(crate) properties: &'p Properties,
    pub(crate) dynamic: &'p Dynamic,
    pub(crate) symbol_table: &'p SymbolTable,
    pub(crate) layout: &'p Layout<'p>,
    /// The address that references to each global symbol get.
    pub(crate) addresses: IdVec<SymbolId, u64>,
}

impl Image<'_> {
    pub(crate) fn with_addresses(mut self) -> Self {
        let globals = self.program.symbols.globals.par_entries().with_min_len(4096);
        self.addresses =
            globals.map(|(id, _)| self.definition_of(Target::Global(id))).collect::<Vec<_>>().into();
        for (&id, place) in &self.linkage.copies {
            self.addresses[id] = self.layout.table_address(place.table).wrapping_add(place.offset);
        }
        for target in self.linkage.canonical() {
            if let Target::Global(id) = target {
                self.addresses[id] = self.slot_address(target, Slot::Plt);
            }
        }
        self
    }

    /// S + A, for a relocation of `object` whose symbol exists.
    #[inline]
    pub(crate) fn value(&self, id: ObjectId, relocation: &Relocation) -> u64 {
        self.entry_address(id, relocation.symbol as usize, relocation.addend as u64)
    }

    #[inline]
    fn entry_address(&self, id: ObjectId, index: usize, addend: u64) -> u64 {
        let object = &self.program.objects[id];
        match object.global(index) {
            Some(symbol) => self.addresses[symbol].wrapping_add(addend),
            None if object.symbols[index].kind() == elf::STT_GNU_IFUNC => {
                self.slot_address(Target::Local(id, index as u32), Slot::Plt).wrapping_add(addend)
            }
            None => self.local_value(id, object, index, addend),
        }
    }

    /// Where a local symbol is, plus `addend`.
    #[inline]
    pub(crate) fn local_value(&self, id: ObjectId, object: &Object, index: usize, addend: u64) -> u64 {
        let symbol = &object.symbols[index];
        let Home::Section(section) = object.home(index) else { return symbol.value.wrapping_add(addend) };
        let address_at =
            |offset| self.layout.address_in(self.program, SectionId { object: id, index: section }, offset);
        // With a section's symbol it is the addend that picks a string, and strings move apart.
        match symbol.kind() {
            elf::STT_SECTION => address_at(symbol.value.wrapping_add(addend)),
            _ => address_at(symbol.value).wrapping_add(addend),
        }
    }

    /// Where a target itself is, whatever stands in for it. It is zero if the output does not hold it.
    pub(crate) fn definition_of(&self, target: Target) -> u64 {
        match target {
            Target::Global(id) => self.layout.definition(self.program, id).map_or(0, |value| value.number),
            Target::Local(id, index) => self.local_value(id, &self.program.objects[id], index as usize, 0),
        }
    }

    pub(crate) fn got_address(&self, word: u32) -> u64 {
        self.layout.table_address(Table::Got).wrapping_add(8 * u64::from(word))
    }

    pub(crate) fn slot_address(&self, target: Target, slot: Slot) -> u64 {
        let number = self.linkage.slots(target).number(slot);
        if matches!(slot, Slot::Plt) { plt::entry_address(self, number) } else { self.got_address(number) }
    }

    pub(crate) fn got_value(&self, value: GotValue) -> u64 {
        match value {
            GotValue::Number(number) => number,
            GotValue::Address(Target::Global(id)) => self.addresses[id],
            GotValue::Address(Target::Local(id, index)) => self.entry_address(id, index as usize, 0),
            GotValue::ThreadOffset(target) => {
                self.definition_of(target).wrapping_sub(self.layout.tls.pointer)
            }
            GotValue::ModuleOffset(target) => self.definition_of(target).wrapping_sub(self.layout.tls.start),
        }
    }

    /// A global symbol as the symbol tables give it, but for its name.
    pub(crate) fn symbol_entry(&self, id: SymbolId) -> Symbol {
        let global = &self.program.symbols[id];
        let symbol = Symbol { info: global.info(), other: global.visibility, ..Symbol::default() };
        let copy =
            matches!(global.origin, Origin::Library(_)).then(|| self.linkage.copies.get(&id)).flatten();
        match copy.and_then(|copy| self.layout.table_place(copy.table, copy.offset)) {
            Some(place) => {
                let info = Symbol::info(global.binding, global.kind);
                self.placed(Symbol { info, size: global.size, ..symbol }, self.layout.value_at(place))
            }
            None => (self.layout.definition(self.program, id))
                .map_or(symbol, |value| self.placed(Symbol { size: global.size, ..symbol }, value)),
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
