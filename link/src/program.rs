//! The inputs once their symbols are resolved. The early passes refine this; the later ones only read it.

use crate::abi::Properties;
use crate::config::OutputConfig;
use crate::ids::{IdVec, LibraryId, ObjectId, ProvidedId, SectionId, SectionIndex, SymbolId, SymbolRef};
use crate::input::object::{Object, Section, SymbolSection};
use crate::input::shared::Library;
use crate::limits;
use crate::machine::Machine;
use crate::options::Options;
use crate::script::Script;
use crate::settings::Policy;
use crate::symbols::{Origin, Provided, SymbolTable};

pub(crate) struct Program<'a> {
    pub(crate) options: &'a Options,
    pub(crate) script: &'a Script<'a>,
    pub(crate) config: OutputConfig,
    pub(crate) machine: Machine<'a>,
    pub(crate) objects: IdVec<ObjectId, Object<'a>>,
    pub(crate) libraries: IdVec<LibraryId, Library<'a>>,
    pub(crate) symbols: SymbolTable<'a>,
    /// The build attributes of all the objects together, as a section.
    pub(crate) attributes: Vec<u8>,
    pub(crate) provided: IdVec<ProvidedId, Provided<'a>>,
    /// The versions that the output defines, after the one that is its own name.
    pub(crate) versions: Vec<Version<'a>>,
}

pub(crate) struct Version<'a> {
    pub(crate) name: &'a [u8],
    pub(crate) parents: &'a [&'a [u8]],
}

impl<'a> Program<'a> {
    /// The name of the output's base version.
    pub(crate) fn own_name(&self) -> &'a [u8] {
        self.options
            .soname
            .as_ref()
            .map_or(self.options.output_name.as_bytes(), |name| name.as_encoded_bytes())
    }

    pub(crate) fn section(&self, id: SectionId) -> &Section {
        &self.objects[id.object].sections[id.index]
    }

    /// The section that holds what the entry at `index` of an object's symbol table resolves to.
    pub(crate) fn section_of(&self, object: ObjectId, index: usize) -> Option<SectionId> {
        match self.objects[object].global(index) {
            Some(id) => self.section_of_global(id),
            None => match self.objects[object].symbol_section(index) {
                SymbolSection::Section(index) => Some(SectionId { object, index }),
                _ => None,
            },
        }
    }

    pub(crate) fn section_of_global(&self, id: SymbolId) -> Option<SectionId> {
        match self.symbols[id].origin {
            Origin::Section(section) => Some(section),
            _ => None,
        }
    }

    /// The global symbols whose definitions in the output are those of one object.
    pub(crate) fn defined_by(&self, id: ObjectId) -> impl Iterator<Item = SymbolId> {
        let object = &self.objects[id];
        let is_its = move |&(index, symbol): &(usize, SymbolId)| {
            let global = &self.symbols[symbol];
            global.object() == Some(id)
                && global.index as usize == index
                && self.section_of_global(symbol).is_none_or(|section| self.section(section).is_kept())
        };
        object.global_entries().filter(is_its).map(|(_, symbol)| symbol)
    }

    /// What to do about a symbol that an input library needs and nothing defines.
    pub(crate) fn undefined_in_libraries(&self) -> Policy {
        let options = &self.options.symbols;
        let usual =
            if self.config.is_shared() { Policy::Allow } else { options.undefined.unwrap_or(Policy::Deny) };
        options.softened(options.undefined_in_libraries.unwrap_or(usual))
    }

    pub(crate) fn name_of(&self, target: SymbolRef) -> &'a [u8] {
        match target {
            SymbolRef::Global(id) => self.symbols.name(id),
            SymbolRef::Local(object, index) => self.objects[object].symbol_or_section_name(index as usize),
        }
    }

    /// Whether the output has section groups, for a later link to choose among.
    pub(crate) fn keeps_groups(&self) -> bool {
        self.config.is_relocatable() && !self.options.layout.dissolve_groups && !self.script.dissolves_groups
    }

    /// The groups that the output has.
    pub(crate) fn kept_groups(&self) -> impl Iterator<Item = SectionId> {
        let count = if self.keeps_groups() { self.objects.len() } else { 0 };
        self.objects.entries().take(count).flat_map(|(id, object)| {
            let has_members = |&group: &SectionIndex| {
                object.group_members(group).any(|member| object.sections[member].is_kept())
            };
            object.kept_groups().filter(has_members).map(move |index| SectionId { object: id, index })
        })
    }

    /// What the options or the script name as the entry point.
    pub(crate) fn entry_name(&self) -> Option<&'a [u8]> {
        self.options.entry.as_ref().map(String::as_bytes).or(self.script.entry)
    }

    /// The size of the largest page that the output must suit.
    pub(crate) fn max_page_size(&self) -> u64 {
        let smallest = self.machine.page_size();
        match self.options.layout.page_size {
            Some(size) if size.is_power_of_two() => size.clamp(smallest, limits::ALIGNMENT),
            _ => smallest,
        }
    }

    /// What the objects' `.note.gnu.property` sections say together.
    pub(crate) fn properties(&self) -> Properties {
        let Some(system) = self.machine.system() else { return Properties::default() };
        let sections: Vec<&[u8]> = self.objects.iter().map(|object| object.notes.properties).collect();
        (system.combine_properties)(&sections, system.encoding, &self.options.layout)
    }

    pub(crate) fn has_executable_stack(&self) -> bool {
        let is_asked_for = || self.objects.iter().any(|object| object.notes.executable_stack == Some(true));
        self.options.layout.executable_stack.unwrap_or_else(is_asked_for)
    }

    /// The functions that the loader calls first and last.
    pub(crate) fn init_and_fini(&self) -> [Option<SymbolId>; 2] {
        self.options
            .dynamic
            .init_and_fini()
            .map(|name| self.symbols.find(name.as_bytes()).filter(|&id| self.symbols[id].is_defined_here()))
    }
}
