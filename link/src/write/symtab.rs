//! `.symtab` and `.strtab`, in one group for each object so that they are planned and written in parallel.

use rustc_hash::FxHashMap;
use s1_source::Diagnostic;
use s1_targets::engine::FORMULA_PREFIX;

use super::image::Image;
use crate::elf::{self, Symbol};
use crate::ids::{ObjectId, SectionId, SymbolId, SymbolRef};
use crate::input::object::{Object, SymbolSection};
use crate::layout::{Base, Value};
use crate::options::{Format, Strip};

use crate::program::Program;
use crate::symbols::{Flags, Global};
use crate::synthetic::{Part, Synthetic, SyntheticParts};

#[derive(Default)]
struct Group {
    /// Its local symbols, then its global ones, each with the length of its name.
    locals: Vec<(SymbolRef, u32)>,
    globals: Vec<(SymbolRef, u32)>,
    names_offset: u32,
}

fn names_size(symbols: &[(SymbolRef, u32)]) -> u64 {
    symbols.iter().map(|&(_, length)| u64::from(length) + 1).sum()
}

impl Group {
    fn add_global(&mut self, program: &Program, id: SymbolId) {
        // A debugger would show these in place of the program's own labels.
        if !program.machine.is_hosted() && program.symbols.name(id).starts_with(FORMULA_PREFIX.as_bytes()) {
            return;
        }
        let list = if is_localized(&program.symbols[id]) { &mut self.locals } else { &mut self.globals };
        list.push((SymbolRef::Global(id), program.symbols.name(id).len() as u32));
    }

    fn names_size(&self) -> u64 {
        names_size(&self.locals) + names_size(&self.globals)
    }
}

/// Whether a global symbol has become local, now that nothing else can refer to it.
fn is_localized(global: &Global) -> bool {
    global.is_defined_here() && (global.is_hidden() || global.has(Flags::LOCAL))
}

#[derive(Default)]
pub(crate) struct Symtab {
    groups: Vec<Group>,
}

impl Symtab {
    pub(crate) fn plan(
        program: &Program,
        is_import_used: impl Fn(SymbolId) -> bool,
    ) -> Result<Symtab, Diagnostic> {
        if program.options.strip == Strip::All || program.config.format != Format::Elf {
            return Ok(Symtab::default());
        }
        let mut groups =
            std::mem::take(&mut *program.objects.par_map(|id, object| group_of(program, id, object)));
        let mut others = Group::default();
        for (id, global) in program.symbols.globals.entries() {
            let is_used =
                || global.has(Flags::MENTIONED) && (program.options.emit_relocs || is_import_used(id));
            if global.object().is_none() && (global.is_defined_here() || is_used()) {
                others.add_global(program, id);
            }
        }
        groups.push(others);
        let mut offset = 1;
        for group in &mut groups {
            group.names_offset = offset as u32;
            offset += group.names_size();
        }
        if offset > u32::MAX.into() {
            return Err(Diagnostic::error("the names of the symbols pass ELF's limit of 4 GiB")
                .help("link with `-s`"));
        }
        Ok(Symtab { groups })
    }

    pub(crate) fn add_parts(&self, parts: &mut SyntheticParts, program: &Program) {
        if self.groups.is_empty() {
            return;
        }
        parts.add_entries(Synthetic::Symtab, Part::Zeros, 1);
        if program.options.emit_relocs {
            // How many there are is known only once the output sections are.
            parts.add_entries(Synthetic::Symtab, Part::SectionSymbols, 1);
        }
        for (number, group) in (0..).zip(&self.groups) {
            parts.add_entries(Synthetic::Symtab, Part::LocalSymbols(number), group.locals.len());
        }
        for (number, group) in (0..).zip(&self.groups) {
            parts.add_entries(Synthetic::Symtab, Part::GlobalSymbols(number), group.globals.len());
        }
        parts.add(Synthetic::Strtab, Part::Zeros, 1);
        for (number, group) in (0..).zip(&self.groups) {
            parts.add(Synthetic::Strtab, Part::Strtab(number), group.names_size());
        }
    }

    pub(super) fn first_global(&self, image: &Image) -> u32 {
        first_named(image) + self.groups.iter().map(|group| group.locals.len() as u32).sum::<u32>()
    }

    /// The position of each symbol that has a name.
    pub(super) fn numbers(&self, image: &Image) -> FxHashMap<SymbolRef, u32> {
        let locals = self.groups.iter().flat_map(|group| &group.locals);
        let all = locals.chain(self.groups.iter().flat_map(|group| &group.globals));
        all.map(|&(target, _)| target).zip(first_named(image)..).collect()
    }

    pub(super) fn write_symbols(&self, image: &Image, group: u32, local: bool, out: &mut [u8]) {
        let group = &self.groups[group as usize];
        let (symbols, skipped) =
            if local { (&group.locals, 0) } else { (&group.globals, names_size(&group.locals) as u32) };
        let mut next_name = group.names_offset + skipped;
        let entries = symbols.iter().map(|&(target, length)| {
            let (symbol, name) = (entry(image, target), next_name);
            next_name += length + 1;
            Symbol { name, info: if local { symbol.kind() } else { symbol.info }, ..symbol }
        });
        image.program.machine.encoding.write(entries, out);
    }

    pub(super) fn write_names(&self, program: &Program, group: u32, out: &mut [u8]) {
        let group = &self.groups[group as usize];
        let mut at = 0;
        for &(target, _) in group.locals.iter().chain(&group.globals) {
            let name = program.name_of(target);
            out[at..][..name.len()].copy_from_slice(name);
            at += name.len() + 1;
        }
    }
}

/// If relocations are kept, each output section first has a symbol of its own number.
fn first_named(image: &Image) -> u32 {
    if image.program.options.emit_relocs { image.layout.sections.len() as u32 } else { 1 }
}

pub(super) fn write_section_symbols(image: &Image, out: &mut [u8]) {
    let entries = image.layout.sections.iter().skip(1).map(|section| match section.size {
        0 => Symbol::default(),
        _ => Symbol {
            info: elf::STT_SECTION,
            section: section.index as u16,
            value: section.address,
            ..Symbol::default()
        },
    });
    image.program.machine.encoding.write(entries, out);
}

/// Whether a local symbol is worth listing: it names something that the output has, and a person named it.
pub(super) fn is_listed(program: &Program, object: &Object, index: usize) -> bool {
    let is_present = match object.symbol_section(index) {
        SymbolSection::Section(section) => object.sections[section].is_kept(),
        symbol_section => symbol_section == SymbolSection::Absolute,
    };
    is_present
        && object.symbols[index].kind() != elf::STT_SECTION
        && (program.options.keep_temporary_labels || !object.symbol_name(index).starts_with(b".L"))
}

fn group_of(program: &Program, id: ObjectId, object: &Object) -> Group {
    let locals = (1..object.first_global)
        .filter(|&index| !program.options.discard_locals && is_listed(program, object, index));
    let locals =
        locals.map(|index| (SymbolRef::Local(id, index as u32), object.symbol_name(index).len() as u32));
    let mut group = Group { locals: locals.collect(), ..Group::default() };
    for symbol in program.defined_by(id) {
        group.add_global(program, symbol);
    }
    if let Some(retained) = &program.script.retained {
        for list in [&mut group.locals, &mut group.globals] {
            list.retain(|&(target, _)| retained.contains(program.name_of(target)));
        }
    }
    group
}

fn entry(image: &Image, target: SymbolRef) -> Symbol {
    match target {
        SymbolRef::Global(id) => image.symbol_entry(id),
        SymbolRef::Local(id, index) => {
            let object = &image.program.objects[id];
            let (mut symbol, layout) = (object.symbols[index as usize], image.layout);
            let value = match object.symbol_section(index as usize) {
                SymbolSection::Section(index) => {
                    let section = SectionId { object: id, index };
                    symbol.size = layout.size_in(image.program, section, symbol.value, symbol.size);
                    layout.value_at(layout.place_in(image.program, section, symbol.value))
                }
                _ => Value { number: symbol.value, base: Base::Absolute },
            };
            image.placed(symbol, value)
        }
    }
}
