//! Decides which symbols go into the object, and what it says of each.

use object::elf;
use rustc_hash::{FxHashMap, FxHashSet};
use s1_source::Diagnostic;

use crate::assembler::Assembler;
use crate::evaluate::Evaluated;
use crate::relocate::{Anchor, Contents};
use crate::sections::SectionId;
use crate::symbols::{Binding, Definition, SymbolId};
use crate::value::Value;

const SHN_X86_64_LCOMMON: u16 = 0xff02;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Home {
    Section(SectionId),
    /// One of ELF's reserved section numbers.
    Special(u16),
}

const UNDEFINED: Home = Home::Special(elf::SHN_UNDEF);

#[derive(Clone)]
pub(crate) struct Entry {
    /// What relocations and groups call it by.
    pub(crate) anchor: Anchor,
    pub(crate) name: Vec<u8>,
    pub(crate) binding: u8,
    pub(crate) kind: u8,
    pub(crate) visibility: u8,
    pub(crate) home: Home,
    pub(crate) value: u64,
    pub(crate) size: u64,
}

impl Entry {
    fn local(anchor: Anchor, name: Vec<u8>, kind: u8, home: Home) -> Entry {
        Entry { anchor, name, binding: elf::STB_LOCAL, kind, visibility: 0, home, value: 0, size: 0 }
    }
}

impl Assembler<'_> {
    /// The entries, locals first.
    pub(crate) fn symbol_table(&mut self, contents: &[Contents]) -> Vec<Entry> {
        let mut anchored_sections = vec![false; contents.len()];
        let mut anchored = vec![false; self.symbols.ids().len()];
        for relocation in contents.iter().flat_map(|section| &section.relocations) {
            match relocation.anchor {
                Anchor::Section(section) => anchored_sections[section.0 as usize] = true,
                Anchor::Symbol(symbol) => anchored[symbol.index()] = true,
                Anchor::Zero => {}
            }
        }
        let signatures: FxHashMap<SymbolId, SectionId> =
            self.sections.ids().filter_map(|id| Some((self.sections[id].key.group?, id))).collect();

        let absolute = Home::Special(elf::SHN_ABS);
        let files = self
            .symbols
            .files
            .iter()
            .map(|name| Entry::local(Anchor::Zero, name.clone(), elf::STT_FILE, absolute));
        let sections = self.sections.ids().filter(|id| anchored_sections[id.0 as usize]);
        let sections = sections
            .map(|id| Entry::local(Anchor::Section(id), Vec::new(), elf::STT_SECTION, Home::Section(id)));
        let mut entries: Vec<Entry> = files.chain(sections).collect();
        let first_named = entries.len();
        for id in self.symbols.ids() {
            let is_anchor = anchored[id.index()];
            let is_signature = !signatures.is_empty() && signatures.contains_key(&id);
            if !is_anchor && !is_signature && !self.is_listed(id) {
                continue;
            }
            match self.entry(id, is_anchor) {
                Ok(entry) => entries.extend(entry),
                Err(problem) => self.inputs.report(self.symbols[id].origin, Diagnostic::error(problem)),
            }
        }
        self.add_versions(&mut entries, &anchored);
        if !self.is_x86() {
            entries[first_named..].sort_by_key(|entry| (entry.home, entry.value));
        }
        entries.sort_by_key(|entry| entry.binding != elf::STB_LOCAL);
        entries
    }

    /// Whether the symbol goes in even if no relocation names it.
    fn is_listed(&self, id: SymbolId) -> bool {
        let symbol = &self.symbols[id];
        match symbol.definition {
            _ if symbol.is_private => false,
            Definition::Register(_) => false,
            Definition::Undefined => match symbol.binding {
                Binding::Unstated | Binding::Local => {
                    symbol.is_used
                        || !(symbol.is_external || symbol.is_weakly_referenced || self.is_local_label(id))
                }
                Binding::Weak => symbol.is_used,
                _ => true,
            },
            _ => symbol.is_global() || !self.is_local_label(id),
        }
    }

    fn is_local_label(&self, id: SymbolId) -> bool {
        let name = self.symbols.name(id);
        !self.options.keep_local_labels
            && (name.starts_with(b".L") || name.starts_with(b"..") || name.starts_with(b"_.L_"))
    }

    fn entry(&self, id: SymbolId, is_anchor: bool) -> Evaluated<Option<Entry>> {
        let symbol = &self.symbols[id];
        let mut entry =
            Entry::local(Anchor::Symbol(id), self.symbols.name(id).to_vec(), symbol.kind, UNDEFINED);
        entry.visibility = symbol.visibility;
        if symbol.is_private {
            entry.name = format!(".L{}", id.index()).into_bytes();
        }
        match symbol.definition {
            Definition::Undefined => {}
            Definition::Label(position) => {
                let (section, offset) = self.sections.locate(position);
                (entry.home, entry.value) = (Home::Section(section), offset as u64);
            }
            Definition::Common { size, alignment, is_large } => {
                entry.home = Home::Special(if is_large { SHN_X86_64_LCOMMON } else { elf::SHN_COMMON });
                (entry.value, entry.size) = (alignment.into(), size);
            }
            _ => {
                let resolved = self.evaluate(Value::symbol(id))?;
                (entry.home, entry.value) = match (resolved.constant(), resolved.address()) {
                    (Some(number), _) => (Home::Special(elf::SHN_ABS), number as u64),
                    (_, Some((section, offset))) => (Home::Section(section), offset as u64),
                    _ if !symbol.is_global() => return Ok(None),
                    _ => {
                        return Err(format!(
                            "`{}` is global, so its value has to be known in this file",
                            self.symbols.display(id)
                        ));
                    }
                };
            }
        }
        if let Some(size) = self.stated_size(id) {
            entry.size = self
                .evaluate_constant(size)
                .map_err(|why| format!("the size of `{}`: {why}", self.symbols.display(id)))?
                as u64;
        }
        if matches!(entry.home, Home::Section(section) if self.sections[section].has(elf::SHF_TLS)) {
            entry.kind = elf::STT_TLS;
        }
        entry.binding = match symbol.binding {
            Binding::Weak => elf::STB_WEAK,
            Binding::Unique => elf::STB_GNU_UNIQUE,
            Binding::Global => elf::STB_GLOBAL,
            _ if entry.home == UNDEFINED && symbol.is_weakly_referenced && !symbol.is_used => elf::STB_WEAK,
            // A name that only signs a group stays local; the writer puts it in the group's section.
            _ if entry.home == UNDEFINED && symbol.is_external && !symbol.is_used && !is_anchor => {
                elf::STB_LOCAL
            }
            _ if symbol.is_global() => elf::STB_GLOBAL,
            _ => elf::STB_LOCAL,
        };
        Ok(Some(entry))
    }

    /// The symbol that `id` is defined as, perhaps with an offset.
    fn aliased(&self, id: SymbolId) -> Option<SymbolId> {
        match self.symbols[id].definition {
            Definition::Expression(Value { plus, minus: None, .. }) => plus,
            _ => None,
        }
    }

    pub(crate) fn alias_chain(&self, id: SymbolId) -> impl Iterator<Item = SymbolId> {
        std::iter::successors(Some(id), |&id| self.aliased(id)).take(crate::limits::EXPRESSION_DEPTH as usize)
    }

    /// What `.size` says of the symbol or, failing that, of the symbol that it is an alias of.
    pub(crate) fn stated_size(&self, id: SymbolId) -> Option<Value> {
        self.alias_chain(id).find_map(|id| self.symbols.sizes.get(&id)).copied()
    }

    /// Gives each alias without a type that of its original.
    pub(crate) fn inherit_types(&mut self) {
        for id in self.symbols.ids() {
            if self.aliased(id).is_some() {
                let kind = self
                    .alias_chain(id)
                    .map(|id| self.symbols[id].kind)
                    .find(|&kind| kind != elf::STT_NOTYPE);
                self.symbols[id].kind = kind.unwrap_or(elf::STT_NOTYPE);
            }
        }
    }

    /// `.symver` renames an undefined symbol, and gives a defined one a second name.
    fn add_versions(&mut self, entries: &mut Vec<Entry>, anchored: &[bool]) {
        if self.symbols.versions.is_empty() {
            return;
        }
        let symbol_of = |(at, entry): (usize, &Entry)| {
            if let Anchor::Symbol(id) = entry.anchor { Some((id, at)) } else { None }
        };
        let places: FxHashMap<SymbolId, usize> = entries.iter().enumerate().filter_map(symbol_of).collect();
        let mut removed = FxHashSet::default();
        for version in std::mem::take(&mut self.symbols.versions) {
            let Some(&at) = places.get(&version.symbol) else { continue };
            let name = String::from_utf8_lossy(&version.name);
            if entries[at].home == UNDEFINED {
                if name.contains("@@") && !name.contains("@@@") {
                    let message =
                        format!("`{name}` is a default version, so the symbol has to be defined here");
                    self.inputs.report(version.origin, Diagnostic::error(message));
                }
                entries[at].name = name.replace("@@@", "@").into_bytes();
                removed.extend((!self.symbols[version.symbol].is_used).then_some(at));
            } else if name.contains("@@@") {
                entries[at].name = name.replace("@@@", "@@").into_bytes();
            } else if version.removes_original && anchored[version.symbol.index()] {
                entries[at].name = version.name.clone();
            } else {
                entries.push(Entry {
                    anchor: Anchor::Zero,
                    name: version.name.clone(),
                    ..entries[at].clone()
                });
                removed.extend(version.removes_original.then_some(at));
            }
        }
        let mut index = 0..;
        entries.retain(|_| index.next().is_some_and(|at| !removed.contains(&at)));
    }
}
