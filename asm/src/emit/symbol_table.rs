//! Decides which symbols go into the object, and what it says of each.

use object::elf;
use rustc_hash::{FxHashMap, FxHashSet};

use super::contents::{Contents, Referent};
use crate::evaluate::{Evaluated, Evaluator};
use crate::report::Report;
use crate::setup::Setup;
use crate::unit::{
    Binding, Definition, Equate, FileSymbol, Original, SectionId, Symbol, SymbolId, Symbols, Value,
};

/// `st_shndx`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum SymbolSection {
    Section(SectionId),
    /// One of the `SHN_*` numbers.
    Reserved(u16),
}

pub(super) const UNDEFINED: SymbolSection = SymbolSection::Reserved(elf::SHN_UNDEF);
const ABSOLUTE: SymbolSection = SymbolSection::Reserved(elf::SHN_ABS);

#[derive(Clone)]
pub(super) struct ElfSymbol {
    /// What relocations and groups call it by.
    pub(super) referent: Referent,
    /// Set unless the name is that of the referent's symbol.
    own_name: Option<Box<[u8]>>,
    pub(super) binding: u8,
    pub(super) kind: u8,
    pub(super) visibility: u8,
    pub(super) section: SymbolSection,
    pub(super) value: u64,
    pub(super) size: u64,
}

impl ElfSymbol {
    fn local(referent: Referent, kind: u8, section: SymbolSection) -> ElfSymbol {
        ElfSymbol {
            referent,
            own_name: None,
            binding: elf::STB_LOCAL,
            kind,
            visibility: 0,
            section,
            value: 0,
            size: 0,
        }
    }

    fn file(file: &FileSymbol) -> ElfSymbol {
        let own_name = Some(file.name[..].into());
        ElfSymbol { own_name, ..ElfSymbol::local(Referent::None, elf::STT_FILE, ABSOLUTE) }
    }

    fn rename(&mut self, name: impl AsRef<[u8]>) {
        self.own_name = Some(name.as_ref().into());
    }

    pub(super) fn name<'n>(&'n self, symbols: &'n Symbols) -> &'n [u8] {
        match (&self.own_name, self.referent) {
            (Some(name), _) => name,
            (None, Referent::Symbol(id)) => symbols.name(id),
            (None, _) => b"",
        }
    }
}

/// The symbols, locals first. One with a formula gets the `placeholder` as its value.
pub(super) fn build(
    setup: &Setup,
    evaluator: &Evaluator,
    contents: &[Contents],
    placeholder: i64,
    report: &mut Report,
) -> Vec<ElfSymbol> {
    let (symbols, sections) = (&evaluator.unit.symbols, &evaluator.unit.sections);
    let mut is_section_relocated = vec![false; contents.len()];
    let mut is_relocated = vec![false; symbols.ids().len()];
    for relocation in contents.iter().flat_map(|section| &section.relocations) {
        match relocation.referent {
            Referent::Section(section) => is_section_relocated[section.index()] = true,
            Referent::Symbol(symbol) => is_relocated[symbol.index()] = true,
            Referent::None => {}
        }
    }
    let signatures: FxHashSet<SymbolId> = sections.ids().filter_map(|id| sections[id].key.group).collect();

    // A linker takes the local symbols after a file's symbol to be from that file.
    let mut files = symbols.files.iter().peekable();
    let mut table: Vec<ElfSymbol> = files.next().map(ElfSymbol::file).into_iter().collect();
    if setup.dialect.sorts_symbols {
        table.extend(files.by_ref().map(ElfSymbol::file));
    }
    for id in sections.ids().filter(|id| is_section_relocated[id.index()]) {
        table.push(ElfSymbol::local(Referent::Section(id), elf::STT_SECTION, SymbolSection::Section(id)));
    }
    let first_named = table.len();
    for id in symbols.ids() {
        while let Some(file) = files.next_if(|file| file.place <= id.index()) {
            table.push(ElfSymbol::file(file));
        }
        let is_needed = is_relocated[id.index()] || !signatures.is_empty() && signatures.contains(&id);
        if is_needed || is_listed(setup, symbols, id) {
            match describe(setup, evaluator, id, is_relocated[id.index()], placeholder) {
                Ok(entry) => table.extend(entry),
                Err(error) => report.error(symbols[id].origin, error),
            }
        }
    }
    table.extend(files.map(ElfSymbol::file));
    add_versions(&mut table, symbols, &is_relocated, report);
    if setup.dialect.sorts_symbols {
        table[first_named..].sort_by_key(|entry| (entry.section, entry.value));
    }
    table.sort_by_key(|entry| entry.binding != elf::STB_LOCAL);
    table
}

/// Whether the symbol goes in even if no relocation names it.
fn is_listed(setup: &Setup, symbols: &Symbols, id: SymbolId) -> bool {
    let symbol = &symbols[id];
    let is_temporary = || {
        let name = symbols.name(id);
        !setup.options.keep_local_labels
            && (name.starts_with(b".L") || name.starts_with(b"..") || name.starts_with(b"_.L_"))
    };
    match (symbol.definition, symbol.binding) {
        _ if symbol.is_private => false,
        (Definition::Register(_), _) => false,
        (Definition::Undefined, Binding::Unstated | Binding::Local) => {
            symbol.is_used || !(symbol.is_external || symbol.is_weakly_referenced || is_temporary())
        }
        (Definition::Undefined, Binding::Weak) => symbol.is_used,
        _ => symbol.is_global() || !is_temporary(),
    }
}

/// GNU as has no symbol for an address that a formula gives. We keep one that other files can see.
fn is_unlisted_formula(setup: &Setup, symbol: &Symbol) -> bool {
    let is_formula = matches!(symbol.definition, Definition::Expression(_, Equate::Formula));
    is_formula && !symbol.is_global() && !setup.dialect.folds_equates_on_use
}

/// `None` for a local symbol whose value ELF cannot express.
fn describe(
    setup: &Setup,
    evaluator: &Evaluator,
    id: SymbolId,
    is_relocated: bool,
    placeholder: i64,
) -> Evaluated<Option<ElfSymbol>> {
    let (symbols, sections) = (&evaluator.unit.symbols, &evaluator.unit.sections);
    let symbol = &symbols[id];
    let mut entry = ElfSymbol {
        visibility: symbol.visibility,
        ..ElfSymbol::local(Referent::Symbol(id), symbol.kind, UNDEFINED)
    };
    if symbol.is_private {
        entry.rename(format!(".L{}", id.index()));
    }
    let (section, value) = match symbol.definition {
        Definition::Undefined => (UNDEFINED, 0),
        Definition::Label(position) => {
            let (section, offset) = evaluator.locate(position);
            (SymbolSection::Section(section), offset)
        }
        Definition::Common { size, alignment, is_large } => {
            entry.size = size;
            let large_index = if is_large { setup.conventions.large_common_index } else { None };
            (SymbolSection::Reserved(large_index.unwrap_or(elf::SHN_COMMON)), alignment.into())
        }
        _ if symbol.has_formula && symbol.is_global() => (ABSOLUTE, placeholder),
        _ => {
            let resolved = evaluator.evaluate(Value::symbol(id))?;
            match (resolved.constant(), resolved.address()) {
                (Some(number), _) => (ABSOLUTE, number),
                (_, Some(_)) if is_unlisted_formula(setup, symbol) => return Ok(None),
                (_, Some((section, offset))) => (SymbolSection::Section(section), offset),
                _ if !symbol.is_global() => return Ok(None),
                // Its uses have gone to the undefined symbol that it stands for.
                _ if setup.dialect.undefined_is_external
                    && resolved.minus.is_none()
                    && resolved.steps.is_empty() =>
                {
                    return Ok(None);
                }
                _ => {
                    let name = symbols.display(id);
                    return Err(
                        format!("`{name}` is global, so its value has to be known in this file").into()
                    );
                }
            }
        }
    };
    entry.section = section;
    entry.value = value as u64;
    if let Some(size) = symbols.stated_size(id)
        && !matches!(symbol.definition, Definition::Common { .. })
    {
        let size = evaluator
            .constant(size)
            .map_err(|why| format!("the size of `{}`: {why}", symbols.display(id)))?;
        entry.size = size as u64;
    }
    if matches!(section, SymbolSection::Section(id) if sections[id].has(elf::SHF_TLS)) {
        entry.kind = elf::STT_TLS;
    }
    let is_only_named = section == UNDEFINED && !symbol.is_used;
    entry.binding = match symbol.binding {
        Binding::Weak => elf::STB_WEAK,
        Binding::Unique if matches!(section, SymbolSection::Section(_) | ABSOLUTE) => elf::STB_GNU_UNIQUE,
        Binding::Global | Binding::Unique => elf::STB_GLOBAL,
        _ if is_only_named && symbol.is_weakly_referenced => elf::STB_WEAK,
        // A name that only signs a group stays local; the writer puts it in the group's section.
        _ if is_only_named
            && symbol.is_external
            && !is_relocated
            && symbol.visibility == elf::STV_DEFAULT =>
        {
            elf::STB_LOCAL
        }
        _ if symbol.is_global() => elf::STB_GLOBAL,
        _ => elf::STB_LOCAL,
    };
    Ok(Some(entry))
}

/// `.symver` renames an undefined symbol, and gives a defined one a second name.
fn add_versions(table: &mut Vec<ElfSymbol>, symbols: &Symbols, is_relocated: &[bool], report: &mut Report) {
    if symbols.versions.is_empty() {
        return;
    }
    let mut index_of = FxHashMap::default();
    for (index, entry) in table.iter().enumerate() {
        if let Referent::Symbol(id) = entry.referent {
            index_of.insert(id, index);
        }
    }
    let (mut renamed, mut originals) = (FxHashMap::default(), Vec::new());
    let mut seen = FxHashSet::default();
    for version in symbols.versions.iter().filter(|version| seen.insert((version.symbol, &version.name))) {
        let Some(&index) = index_of.get(&version.symbol) else { continue };
        let (name, entry) = (String::from_utf8_lossy(&version.name), &mut table[index]);
        let (symbol, is_undefined) = (&symbols[version.symbol], entry.section == UNDEFINED);
        let mut refuse = |problem: &str| report.error(version.origin, format!("`{name}` {problem}"));
        if matches!(symbol.definition, Definition::Common { .. }) {
            refuse("cannot be a version of a common symbol");
        } else if is_undefined && name.contains("@@") && !name.contains("@@@") {
            refuse("is a default version, so the symbol has to be defined here");
        } else if is_undefined || name.contains("@@@") {
            if *renamed.entry(version.symbol).or_insert(&version.name) != &version.name {
                refuse("renames a symbol that has been given another version already");
            }
            entry.rename(name.replace("@@@", if is_undefined { "@" } else { "@@" }));
            if is_undefined && !symbol.is_used && !is_relocated[version.symbol.index()] {
                originals.push((index, Original::Removed));
            }
        } else if version.original == Original::Removed && is_relocated[version.symbol.index()] {
            entry.rename(&version.name);
        } else {
            let own_name = Some(version.name[..].into());
            let versioned = ElfSymbol { referent: Referent::None, own_name, ..entry.clone() };
            table.push(versioned);
            originals.push((index, version.original));
        }
    }
    let mut is_removed = vec![false; table.len()];
    for (index, original) in originals {
        match original {
            Original::Kept => {}
            Original::Local => table[index].binding = elf::STB_LOCAL,
            Original::Hidden => table[index].visibility = elf::STV_HIDDEN,
            Original::Removed => is_removed[index] = true,
        }
    }
    let mut is_removed = is_removed.into_iter();
    table.retain(|_| is_removed.next() == Some(false));
}
