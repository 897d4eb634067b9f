//! `-r`: the tables that make the output an object, which stands for all the inputs.
//!
//! Its sections are laid out as any others, but each from zero. No relocation is carried out: symbols and
//! relocations are renumbered. The members of a group stay apart, so a later link can still discard them.

use rustc_hash::FxHashMap;
use s1_source::Diagnostics;

use super::executable::{ExtraSection, ExtraSections};
use super::image::Image;
use crate::abi::RelocationError;
use crate::elf::Word;
use crate::elf::{self, Encoding, Relocation, SectionHeader, StringTable, Symbol, in_family};
use crate::explain::relocations;
use crate::ids::{IdVec, ObjectId, OutputId, SectionId, SymbolId, SymbolRef};
use crate::input::object::{Role, SymbolSection};
use crate::input::relocations::{RelocationFailure, Site};
use crate::layout::{Base, Member, OutputSection, Value};
use crate::options::Strip;
use crate::parallel::prelude::*;
use crate::program::Program;
use crate::sections::destination::SPECIAL_FLAGS;
use crate::symbols::{Flags, Origin};

/// Makes the groups, the tables of relocations and the symbol table.
pub(super) fn sections(image: &Image) -> Result<ExtraSections, Diagnostics> {
    let (program, layout) = (image.program, image.layout);
    let (encoding, format) = (program.machine.encoding, program.machine.relocation_format());
    let symbols = ObjectSymbols::collect(image);
    let groups: Vec<SectionId> = program.kept_groups().collect();
    // The tables of relocations come last, so that the number of the symbol table is known from the start.
    let symtab_index = (1 + groups.len() + layout.order.len()) as u32;
    let mut last = symbols.sections(encoding, symtab_index);

    let stack_flags = if program.has_executable_stack() { elf::SHF_EXECINSTR } else { 0 };
    let stack = SectionHeader {
        kind: elf::SHT_PROGBITS,
        flags: stack_flags.into(),
        alignment: 1,
        ..Default::default()
    };
    last.push(ExtraSection::new(b".note.GNU-stack", stack, Vec::new()));

    let restated: Vec<_> =
        layout.order.par_iter().map(|&id| restate(image, &symbols, &layout.sections[id])).collect();
    let mut failures = Vec::new();
    let mut table_of = FxHashMap::default();
    for ((id, section), (relocations, failed)) in layout.in_order().zip(restated) {
        failures.extend(failed);
        if relocations.is_empty() {
            continue;
        }
        let mut header = SectionHeader { link: symtab_index, ..format.table_header(section.index) };
        header.flags |= u64::from(inherited_flags(program, section) & elf::SHF_GROUP);
        table_of.insert(id, symtab_index + last.len() as u32);
        last.push(ExtraSection::new(&format.table_name(section.name), header, format.encode(&relocations)));
    }
    relocations::report(program, failures)?;

    let group = |&id: &SectionId| {
        let object = &program.objects[id.object];
        let mut words = vec![object.group_words(id.index)[0].value];
        for index in object.group_members(id.index).filter(|&member| object.sections[member].is_kept()) {
            let output = layout.place_in(program, SectionId { index, ..id }, 0).section;
            words.push(layout.sections[output].index);
            words.extend(table_of.get(&output));
        }
        let header = *object.header(id.index);
        let info = symbols.number(object.symbol_ref(id.object, header.info as usize));
        let header = SectionHeader { link: symtab_index, info, address: 0, ..header };
        ExtraSection::new(object.section_name(id.index), header, encoding.encode_numbers(4, words))
    };
    Ok(ExtraSections { first: groups.iter().map(group).collect(), last })
}

/// The flags that an output section takes from its inputs only if it is for a later link.
pub(super) fn inherited_flags(program: &Program, section: &OutputSection) -> u32 {
    let first = section.members.first().and_then(Member::input);
    let (None, Some(id)) = (section.rule, first) else { return 0 };
    let group = if program.keeps_groups() { elf::SHF_GROUP } else { 0 };
    program.objects[id.object].header(id.index).flags as u32 & (SPECIAL_FLAGS | group)
}

/// Copies an input section. Where addends are in the fields, those that the renumbering changes are stored.
pub(super) fn copy_section(
    image: &Image,
    id: SectionId,
    out: &mut [u8],
    failures: &mut Vec<RelocationFailure>,
) {
    let (machine, object) = (&image.program.machine, &image.program.objects[id.object]);
    let contents = object.contents(id.index);
    out[..contents.len()].copy_from_slice(contents);
    if machine.relocation_format().has_addends {
        return;
    }
    for (position, relocation) in (0..).zip(object.relocations(id.index)) {
        let shift = section_shift(image, id.object, relocation.symbol as usize);
        let Some(field) = out.get_mut(relocation.offset as usize..) else { continue };
        let addend = (relocation.addend as u64).wrapping_add(shift);
        if shift != 0
            && let Err(error) = machine.abi(id.object).store(relocation.kind, addend, 0, field)
        {
            failures.push(RelocationFailure {
                object: id.object,
                site: Site { section: id.index, relocation: position },
                error,
            });
        }
    }
}

/// For the symbol of an input section, how far that is into its output section; for any other symbol, zero.
fn section_shift(image: &Image, id: ObjectId, index: usize) -> u64 {
    let object = &image.program.objects[id];
    if index >= object.first_global || object.symbols[index].kind() != elf::STT_SECTION {
        return 0;
    }
    match image.program.section_of(id, index) {
        Some(section) if image.program.section(section).is_kept() => {
            image.layout.place_in(image.program, section, 0).offset
        }
        _ => 0,
    }
}

/// The relocations of an output section's inputs, as the output has them.
fn restate(
    image: &Image,
    symbols: &ObjectSymbols,
    section: &OutputSection,
) -> (Vec<Relocation>, Vec<RelocationFailure>) {
    let (mut relocations, mut failures) = (Vec::new(), Vec::new());
    for member in &section.members {
        let Some(id) = member.input() else { continue };
        for (position, relocation) in (0..).zip(image.program.objects[id.object].relocations(id.index)) {
            match renumber(image, symbols, id, relocation) {
                Ok(moved) => relocations
                    .push(Relocation { offset: relocation.offset.wrapping_add(member.offset), ..moved }),
                Err(error) => {
                    let site = Site { section: id.index, relocation: position };
                    failures.push(RelocationFailure { object: id.object, site, error });
                }
            }
        }
    }
    (relocations, failures)
}

fn renumber(
    image: &Image,
    symbols: &ObjectSymbols,
    id: SectionId,
    relocation: &Relocation,
) -> Result<Relocation, RelocationError> {
    let (program, object) = (image.program, &image.program.objects[id.object]);
    let index = object.target_of(relocation).map_err(|_| RelocationError::NoSuchSymbol)?;
    if program.section_of(id.object, index).is_some_and(|target| !program.section(target).is_kept()) {
        let section = &object.sections[id.index];
        let is_description = !section.is_allocated
            || section.role == Role::EhFrame
            || in_family(object.section_name(id.index), ".gcc_except_table").is_some();
        return if is_description { Ok(Relocation::default()) } else { Err(RelocationError::Discarded) };
    }
    let addend = relocation.addend.wrapping_add(section_shift(image, id.object, index) as i64);
    Ok(Relocation { symbol: symbols.number(object.symbol_ref(id.object, index)), addend, ..*relocation })
}

/// The symbol table of the output.
struct ObjectSymbols {
    symbols: Vec<Symbol>,
    extended_indexes: Vec<Word>,
    names: StringTable,
    first_global: u32,
    local_numbers: IdVec<ObjectId, Vec<u32>>,
    global_numbers: IdVec<SymbolId, u32>,
}

impl ObjectSymbols {
    fn collect(image: &Image) -> ObjectSymbols {
        let (program, layout) = (image.program, image.layout);
        let mut table = ObjectSymbols {
            symbols: Vec::new(),
            extended_indexes: Vec::new(),
            names: StringTable::new(),
            first_global: 0,
            local_numbers: IdVec::default(),
            global_numbers: vec![0; program.symbols.globals.len()].into(),
        };
        table.add(b"", Symbol::default(), None);
        let mut section_numbers: IdVec<OutputId, u32> = vec![0; layout.sections.len()].into();
        for (id, section) in layout.in_order() {
            section_numbers[id] =
                table.add(b"", Symbol { info: elf::STT_SECTION, ..Symbol::default() }, Some(section.index));
        }
        for id in program.objects.ids() {
            let numbers = table.add_locals(image, id, &section_numbers);
            table.local_numbers.push(numbers);
        }
        table.first_global = table.symbols.len() as u32;
        for (id, _) in program.symbols.globals.entries().filter(|(_, global)| global.has(Flags::MENTIONED)) {
            table.global_numbers[id] = table.add_global(image, id);
        }
        table
    }

    /// Adds a symbol that is in the section of that number, or else wherever it already says.
    fn add(&mut self, name: &[u8], mut symbol: Symbol, section: Option<u32>) -> u32 {
        let mut extended_index = 0;
        match section {
            Some(number) if number < elf::SHN_LORESERVE.into() => symbol.section = number as u16,
            Some(number) => {
                symbol.section = elf::SHN_XINDEX;
                extended_index = number;
            }
            None => {}
        }
        self.symbols.push(Symbol { name: self.names.add(name), ..symbol });
        self.extended_indexes.push(Word { value: extended_index });
        self.symbols.len() as u32 - 1
    }

    /// Adds an object's local symbols, and returns the number that each has got, or zero.
    fn add_locals(
        &mut self,
        image: &Image,
        id: ObjectId,
        section_numbers: &IdVec<OutputId, u32>,
    ) -> Vec<u32> {
        let (program, object) = (image.program, &image.program.objects[id]);
        let is_used = used_locals(program, id);
        let add_one = |index: usize| {
            let (symbol, name) = (object.symbols[index], object.symbol_name(index));
            let is_wanted = is_used.as_ref().is_none_or(|is_used| is_used[index]);
            match object.symbol_section(index) {
                SymbolSection::Section(section) if object.sections[section].is_kept() => {
                    let place = image.layout.place_in(
                        program,
                        SectionId { object: id, index: section },
                        symbol.value,
                    );
                    let output = &image.layout.sections[place.section];
                    match symbol.kind() {
                        elf::STT_SECTION => section_numbers[place.section],
                        _ if is_wanted => {
                            self.add(name, Symbol { value: place.offset, ..symbol }, Some(output.index))
                        }
                        _ => 0,
                    }
                }
                // The name of a group may be a symbol in the group's own section.
                SymbolSection::Section(section)
                    if object.header(section).kind == elf::SHT_GROUP && program.keeps_groups() =>
                {
                    self.add(
                        object.symbol_or_section_name(index),
                        Symbol { section: elf::SHN_ABS, ..Symbol::default() },
                        None,
                    )
                }
                SymbolSection::Absolute if is_wanted => self.add(name, symbol, None),
                _ => 0,
            }
        };
        (0..object.first_global).map(add_one).collect()
    }

    fn add_global(&mut self, image: &Image, id: SymbolId) -> u32 {
        let (program, global) = (image.program, &image.program.symbols[id]);
        let mut symbol =
            Symbol { info: global.info(), other: global.visibility, size: global.size, ..Symbol::default() };
        let mut name = program.symbols.name(id);
        if let Some(object) = global.object().map(|object| &program.objects[object]) {
            // Of two names for one definition, the one with a version says more.
            let mut versioned = object.versioned.iter().map(|&index| index as usize);
            let index =
                versioned.find(|&index| object.global(index) == Some(id)).unwrap_or(global.index as usize);
            name = object.symbol_name(index);
            if let Origin::Common(_) = global.origin {
                symbol.section = object.symbols[global.index as usize].section;
                symbol.value = global.value;
            }
        }
        match image.layout.definition(program, id) {
            Some(Value { number, base: Base::Section(output) }) => {
                let output = &image.layout.sections[output];
                self.add(
                    name,
                    Symbol { value: number.wrapping_sub(output.address), ..symbol },
                    Some(output.index),
                )
            }
            Some(Value { number, .. }) => {
                self.add(name, Symbol { value: number, section: elf::SHN_ABS, ..symbol }, None)
            }
            // Its section has been discarded.
            None if matches!(global.origin, Origin::Section(_)) => 0,
            None => self.add(name, symbol, None),
        }
    }

    fn number(&self, symbol: SymbolRef) -> u32 {
        match symbol {
            SymbolRef::Global(id) => self.global_numbers[id],
            SymbolRef::Local(object, index) => self.local_numbers[object][index as usize],
        }
    }

    /// `.symtab`, which will be the section of that number, and those that go with it.
    fn sections(&self, encoding: Encoding, symtab_index: u32) -> Vec<ExtraSection> {
        let header = |kind, link, entry_size: usize, alignment: usize| SectionHeader {
            kind,
            link,
            entry_size: entry_size as u64,
            alignment: alignment as u64,
            ..Default::default()
        };
        let symtab =
            header(elf::SHT_SYMTAB, symtab_index + 1, encoding.size_of::<Symbol>(), encoding.word_size());
        let mut sections = vec![
            ExtraSection::new(
                b".symtab",
                SectionHeader { info: self.first_global, ..symtab },
                encoding.encode(&self.symbols),
            ),
            ExtraSection::new(b".strtab", header(elf::SHT_STRTAB, 0, 0, 1), self.names.0.clone()),
        ];
        if self.extended_indexes.iter().any(|index| index.value != 0) {
            let header = header(elf::SHT_SYMTAB_SHNDX, symtab_index, 4, 4);
            sections.push(ExtraSection::new(
                b".symtab_shndx",
                header,
                encoding.encode(&self.extended_indexes),
            ));
        }
        sections
    }
}

/// If local symbols are to be left out, which of an object's a relocation or a group still needs.
fn used_locals(program: &Program, id: ObjectId) -> Option<Vec<bool>> {
    if !program.options.discard_locals && program.options.strip != Strip::All {
        return None;
    }
    let object = &program.objects[id];
    let of_relocations = object
        .kept_sections()
        .flat_map(|(index, _)| object.relocations(index))
        .map(|relocation| relocation.symbol);
    let mut is_used = vec![false; object.first_global];
    for index in of_relocations.chain(object.kept_groups().map(|group| object.header(group).info)) {
        if let Some(is_used) = is_used.get_mut(index as usize) {
            *is_used = true;
        }
    }
    Some(is_used)
}
