//! The values of the symbols that the linker defines to mark places in the output.

use super::tables::Table;
use super::{Base, Layout, OutputSection, Value};
use crate::elf;
use crate::ids::{Id, OutputId};
use crate::program::Program;
use crate::symbols::provided::Marker;

impl Layout<'_> {
    pub(super) fn marker(&self, program: &Program, marker: Marker) -> Value {
        let start = |id: OutputId| Value { number: self.sections[id].address, base: Base::Section(id) };
        let end = |id: OutputId| Value { number: self.sections[id].end(), ..start(id) };
        let table = |table, offset| self.table_place(table, offset).map(|place| self.value_at(place));
        // Of the sections that pass a test, the last; sections of data come after any that share their addresses.
        let last = |test: fn(&OutputSection) -> bool| {
            let passing = self.in_order().filter(|(_, section)| section.occupies_memory() && test(section));
            passing.max_by_key(|(_, section)| (section.space, section.end())).map(|(id, _)| id)
        };
        let zeros = self.find(b".bss").filter(|&id| self.sections[id].size > 0);
        let first = self
            .in_order()
            .find(|(_, section)| section.occupies_memory())
            .map_or(OutputId::new(0), |(id, _)| id);
        let value = match marker {
            Marker::ImageStart => None,
            Marker::CodeEnd => last(|section| section.has(elf::SHF_EXECINSTR)).map(end),
            Marker::ZerosStart if zeros.is_some() => zeros.map(start),
            Marker::DataEnd | Marker::ZerosStart => {
                last(|section| section.is_loaded() && !section.has(elf::SHF_X86_64_LARGE)).map(end)
            }
            Marker::End => last(|_| true).map(end),
            Marker::SectionStart(name) => self.find(name).map(start),
            Marker::SectionEnd(name) => self.find(name).map(end),
            Marker::TableStart(which) => table(which, 0),
            // In a dynamic output the loader applies these, or the start code does through `.dynamic`.
            Marker::IfuncsStart | Marker::IfuncsEnd if program.shape.is_dynamic => None,
            Marker::IfuncsStart => table(Table::PltRelocations, 0),
            Marker::IfuncsEnd => {
                table(Table::PltRelocations, self.table_size(Table::PltRelocations).unwrap_or(0))
            }
            Marker::TlsBase => Some(Value {
                number: if program.shape.is_shared() { self.tls.start } else { self.tls.pointer },
                ..start(first)
            }),
        };
        value.unwrap_or(Value {
            number: self.header_address.unwrap_or(self.sections[first].address),
            ..start(first)
        })
    }
}
