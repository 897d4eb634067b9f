//! `.dynamic`: the list that tells the loader where everything else is.

use super::relocations::Relocations;
use super::versions::Versions;
use crate::elf::{self, DynamicEntry, Encoding, StringTable};
use crate::ids::SymbolId;
use crate::image::Image;
use crate::layout::tables::Table;
use crate::options::OutputKind;
use crate::program::Program;
use crate::relocate::scan::Scans;
use crate::settings::Symbolic;
use crate::x86_64::decide::Needs;
use crate::x86_64::linkage::Linkage;

/// The value of an entry. One that speaks of something that the output lacks is left out.
#[derive(Clone, Copy)]
pub(crate) enum Value {
    Number(u64),
    Symbol(SymbolId),
    Address(Table),
    Size(Table),
    /// A number that says something of a table.
    About(Table, u64),
    /// The address of the section of this type.
    ArrayAddress(u32),
    ArraySize(u32),
}

pub(crate) type Entry = (u32, Value);

pub(super) fn plan(
    program: &Program,
    scans: &Scans,
    linkage: &Linkage,
    relocations: &Relocations,
    versions: &Versions,
    strings: &mut StringTable,
) -> Vec<Entry> {
    let mut entries = names(program, strings);
    let functions = [elf::DT_INIT, elf::DT_FINI].into_iter().zip(program.init_and_fini());
    entries.extend(functions.filter_map(|(tag, id)| Some((tag, Value::Symbol(id?)))));
    entries.extend(tables(relocations, versions));
    if !program.shape.is_shared() {
        entries.push((elf::DT_DEBUG, Value::Number(0)));
    }
    entries.extend(flags(program, scans, linkage));
    entries
}

fn names(program: &Program, strings: &mut StringTable) -> Vec<Entry> {
    let options = &program.options.dynamic;
    let mut run_paths: Vec<&[u8]> = Vec::new();
    for path in options.run_paths.iter().map(|path| path.as_encoded_bytes()) {
        if !run_paths.contains(&path) {
            run_paths.push(path);
        }
    }
    let run_path = run_paths.join(&b':');
    let needed = program
        .libraries
        .iter()
        .filter(|library| library.is_needed)
        .map(|library| (elf::DT_NEEDED, library.soname));
    let soname = options.soname.as_ref().map(|name| (elf::DT_SONAME, name.as_encoded_bytes()));
    let run_path_tag = if options.old_tags { elf::DT_RPATH } else { elf::DT_RUNPATH };
    let run_path = (!run_paths.is_empty()).then_some((run_path_tag, &run_path[..]));
    needed
        .chain(soname)
        .chain(run_path)
        .chain(options.named_libraries.iter().map(|(tag, name)| (*tag, name.as_encoded_bytes())))
        .map(|(tag, name)| (tag, Value::Number(strings.add(name).into())))
        .collect()
}

fn tables(relocations: &Relocations, versions: &Versions) -> [Entry; 28] {
    use Value::{About, Address, ArrayAddress, ArraySize, Size};
    let entry_size = |table: Table| About(table, table.spec().entry_size);
    [
        (elf::DT_PREINIT_ARRAY, ArrayAddress(elf::SHT_PREINIT_ARRAY)),
        (elf::DT_PREINIT_ARRAYSZ, ArraySize(elf::SHT_PREINIT_ARRAY)),
        (elf::DT_INIT_ARRAY, ArrayAddress(elf::SHT_INIT_ARRAY)),
        (elf::DT_INIT_ARRAYSZ, ArraySize(elf::SHT_INIT_ARRAY)),
        (elf::DT_FINI_ARRAY, ArrayAddress(elf::SHT_FINI_ARRAY)),
        (elf::DT_FINI_ARRAYSZ, ArraySize(elf::SHT_FINI_ARRAY)),
        (elf::DT_HASH, Address(Table::SysvHash)),
        (elf::DT_GNU_HASH, Address(Table::GnuHash)),
        (elf::DT_STRTAB, Address(Table::DynamicStrings)),
        (elf::DT_SYMTAB, Address(Table::DynamicSymbols)),
        (elf::DT_STRSZ, Size(Table::DynamicStrings)),
        (elf::DT_SYMENT, entry_size(Table::DynamicSymbols)),
        (elf::DT_PLTGOT, Address(Table::GotPlt)),
        (elf::DT_PLTRELSZ, Size(Table::PltRelocations)),
        (elf::DT_PLTREL, About(Table::PltRelocations, elf::DT_RELA.into())),
        (elf::DT_JMPREL, Address(Table::PltRelocations)),
        (elf::DT_RELA, Address(Table::DynamicRelocations)),
        (elf::DT_RELASZ, Size(Table::DynamicRelocations)),
        (elf::DT_RELAENT, entry_size(Table::DynamicRelocations)),
        (elf::DT_RELR, Address(Table::PackedRelocations)),
        (elf::DT_RELRSZ, Size(Table::PackedRelocations)),
        (elf::DT_RELRENT, entry_size(Table::PackedRelocations)),
        (elf::DT_VERSYM, Address(Table::Versions)),
        (elf::DT_VERDEF, Address(Table::VersionDefinitions)),
        (elf::DT_VERDEFNUM, About(Table::VersionDefinitions, versions.definition_count.into())),
        (elf::DT_VERNEED, Address(Table::VersionNeeds)),
        (elf::DT_VERNEEDNUM, About(Table::VersionNeeds, versions.need_count.into())),
        (elf::DT_RELACOUNT, About(Table::DynamicRelocations, relocations.rebased_count as u64)),
    ]
}

fn flags(program: &Program, scans: &Scans, linkage: &Linkage) -> impl Iterator<Item = Entry> + use<> {
    let (options, shape) = (&program.options.dynamic, program.shape);
    let writes_code = scans.iter().any(|scan| scan.text_relocation.is_some());
    let conditions = [
        (elf::DF_ORIGIN, options.flags & elf::DF_1_ORIGIN != 0),
        (
            elf::DF_SYMBOLIC,
            shape.is_shared() && options.symbolic == Symbolic::All && program.script.dynamic_list.is_none(),
        ),
        (elf::DF_TEXTREL, writes_code),
        (elf::DF_BIND_NOW, options.flags & elf::DF_1_NOW != 0),
        (elf::DF_STATIC_TLS, shape.is_shared() && linkage.needs.contains(Needs::THREAD_OFFSET)),
    ];
    let flags = conditions.into_iter().filter(|&(_, holds)| holds).fold(0, |flags, (flag, _)| flags | flag);
    let more_flags = options.flags | if shape.kind == OutputKind::Pie { elf::DF_1_PIE } else { 0 };
    let words =
        [(elf::DT_FLAGS, flags), (elf::DT_FLAGS_1, more_flags)].into_iter().filter(|&(_, bits)| bits != 0);
    let words = writes_code.then_some((elf::DT_TEXTREL, 0)).into_iter().chain(words);
    words.map(|(tag, bits)| (tag, Value::Number(bits.into())))
}

/// Writes the entries that apply. The room of the others stays zero, which ends the list.
pub(crate) fn write(image: &Image, out: &mut [u8]) {
    let layout = image.layout;
    let array = |kind| layout.sections.iter().find(|section| section.kind == kind && section.size > 0);
    let resolve = |&(tag, value): &Entry| {
        let value = match value {
            Value::Number(number) => number,
            Value::Symbol(id) => image.addresses[id],
            Value::Address(table) => layout.table_size(table).map(|_| layout.table_address(table))?,
            Value::Size(table) => layout.table_size(table)?,
            Value::About(table, number) => layout.table_size(table).map(|_| number)?,
            Value::ArrayAddress(kind) => array(kind)?.address,
            Value::ArraySize(kind) => array(kind)?.size,
        };
        Some(DynamicEntry { tag: tag.into(), value })
    };
    Encoding::X86_64.write(image.dynamic.entries.iter().filter_map(resolve), out);
}
