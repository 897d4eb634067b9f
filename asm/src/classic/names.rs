//! From a name as it is written to its symbol: scopes, local labels and unnamed labels.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::TokenReader;
use super::expressions::{AddressSize, Term};
use super::grammar::Labels;
use super::tokens::Tokens;
use crate::build::Assignment;
use crate::origins::Origin;
use crate::text::{Fault, Parsed};
use crate::unit::{Binding, Definition, Equate, Position, SymbolId, Value};

/// In a name that is made up, so that no source can spell it.
pub(super) const LOCAL_SEPARATOR: char = '\'';

pub(super) struct Scope {
    /// What the names in it start with, such as `outer::inner::`.
    prefix: String,
    /// Only the names that it declares belong to it.
    is_transparent: bool,
    /// Its names that have been used while undefined, each with its spelling.
    awaited: Vec<(SymbolId, Rc<str>)>,
    start: Position,
    origin: Origin,
}

pub(super) struct Names {
    /// The scopes that are open, from that of the file on.
    scopes: Vec<Scope>,
    anonymous_scopes: usize,
    /// The label to which local names belong, and how many have been that.
    owner: (Rc<str>, usize),
    unnamed_labels: i32,
    address_sizes: FxHashMap<SymbolId, AddressSize>,
    /// What `.sizeof` gives, by full name.
    pub(super) sizes: FxHashMap<String, i64>,
    /// The symbols of inner scopes that are exported, each with its plain name.
    exports: Vec<(SymbolId, Rc<str>)>,
    declared: FxHashSet<SymbolId>,
    /// An undefined name is imported.
    pub(super) imports_undefined: bool,
    /// What a label looks like, if the source has changed that.
    pub(super) labels: Option<Labels>,
}

impl Names {
    pub(super) fn new() -> Names {
        let (start, origin) = Default::default();
        Names {
            scopes: vec![Scope {
                prefix: String::new(),
                is_transparent: false,
                awaited: Vec::new(),
                start,
                origin,
            }],
            anonymous_scopes: 0,
            owner: ("".into(), 0),
            unnamed_labels: 0,
            address_sizes: FxHashMap::default(),
            sizes: FxHashMap::default(),
            exports: Vec::new(),
            declared: FxHashSet::default(),
            imports_undefined: false,
            labels: None,
        }
    }
}

/// A name, perhaps with scopes before it.
pub(super) struct Path {
    name: Rc<str>,
    /// It starts with `::`.
    is_from_top: bool,
}

impl Path {
    pub(super) fn parse(tokens: &mut Tokens) -> Parsed<Path> {
        let (is_from_top, mut name) = (tokens.eat("::"), tokens.name()?);
        while tokens.eat("::") {
            name = format!("{name}::{}", tokens.name()?).into();
        }
        Ok(Path { name, is_from_top })
    }
}

impl TokenReader<'_> {
    fn is_local(&self, name: &str) -> bool {
        self.spelling
            .local_mark
            .is_some_and(|mark| name.as_bytes().starts_with(&[mark]) || name.ends_with('$'))
    }

    pub(super) fn intern(&mut self, full_name: &str) -> SymbolId {
        let builder = self.builder();
        let id = builder.unit.symbols.intern(full_name.as_bytes(), builder.reading.statement);
        builder.note_mention(id);
        id
    }

    /// The name under which a symbol is defined here.
    pub(super) fn full_name(&mut self, name: &str) -> String {
        if self.is_local(name) {
            let (owner, number) = &self.names.owner;
            return format!("{owner}{LOCAL_SEPARATOR}{number}{name}");
        }
        let symbols = &self.sink.builder().unit.symbols;
        let mut candidates =
            self.names.scopes.iter().rev().map(|scope| (scope, format!("{}{name}", scope.prefix)));
        let is_declared =
            |name: &str| symbols.find(name.as_bytes()).is_some_and(|id| self.names.declared.contains(&id));
        candidates
            .find(|(scope, name)| !scope.is_transparent || is_declared(name))
            .map(|(_, name)| name)
            .unwrap_or_default()
    }

    /// The full names that a path may mean, from the innermost scope outwards.
    pub(super) fn meanings(&mut self, path: &Path) -> Vec<String> {
        if self.is_local(&path.name) {
            return vec![self.full_name(&path.name)];
        }
        let visible = if path.is_from_top { &self.names.scopes[..1] } else { &self.names.scopes };
        visible.iter().rev().map(|scope| format!("{}{}", scope.prefix, path.name)).collect()
    }

    /// The nearest symbol of this name that is defined or imported.
    pub(super) fn find_known(&mut self, path: &Path) -> Option<SymbolId> {
        let (names, symbols) = (self.meanings(path), &self.sink.builder().unit.symbols);
        let mut found = names.iter().filter_map(|name| symbols.find(name.as_bytes()));
        let id = found.find(|&id| symbols[id].is_defined() || self.names.address_sizes.contains_key(&id))?;
        self.builder().note_mention(id);
        Some(id)
    }

    /// The value of a name. Unless it is `needed_now`, the current scope may still define a name of its own.
    pub(super) fn named_term(&mut self, path: &Path, needed_now: bool) -> Parsed<Term> {
        let known = self.find_known(path);
        let is_settled =
            needed_now || path.is_from_top || path.name.contains("::") || !self.grammar.has_address_sizes;
        let own_name = if path.is_from_top { path.name.to_string() } else { self.full_name(&path.name) };
        let is_shadowed = !self.grammar.has_address_sizes && !needed_now;
        let id = known.filter(|_| is_settled && !is_shadowed).unwrap_or_else(|| self.intern(&own_name));
        let symbol = &mut self.sink.builder().unit.symbols[id];
        let is_first_use = !std::mem::replace(&mut symbol.is_used, true);
        let (definition, is_local) = (symbol.definition, self.is_local(&path.name));
        if is_first_use && definition == Definition::Undefined && !is_local && !path.is_from_top {
            self.await_in_scope(id, &path.name);
        }
        let size = known.and_then(|known| self.size_by_now(known));
        let number = self.builder().number_by_now(Value::symbol(id));
        Ok(Term { value: number.map_or(Value::symbol(id), Value::number), size })
    }

    /// A name that was given to a later label has the size of that label, once it has come.
    fn size_by_now(&mut self, id: SymbolId) -> Option<AddressSize> {
        self.sink
            .builder()
            .unit
            .symbols
            .alias_chain(id)
            .find_map(|id| self.names.address_sizes.get(&id).copied())
    }

    fn await_in_scope(&mut self, id: SymbolId, name: &Rc<str>) {
        if let Some(scope) = self.names.scopes.iter_mut().rfind(|scope| !scope.is_transparent) {
            scope.awaited.push((id, name.clone()));
        }
    }

    pub(super) fn assign(&mut self, name: &str, kind: Assignment, term: Term) -> Parsed<()> {
        let (full_name, size) = (self.full_name(name), term.known_size());
        let builder = self.builder();
        let statement = builder.reading.statement;
        builder.assign(full_name.as_bytes(), 0, kind, term.value)?;
        let id = self.intern(&full_name);
        let symbol = &mut self.builder().unit.symbols[id];
        symbol.origin = statement;
        symbol.is_private = full_name.contains(LOCAL_SEPARATOR);
        if let Some(size) = size {
            self.names.address_sizes.insert(id, size);
        }
        Ok(())
    }

    /// Makes `name` the one to which local names belong, unless it is itself local.
    pub(super) fn own_locals(&mut self, name: &str) {
        if !self.is_local(name) && !name.contains(LOCAL_SEPARATOR) {
            self.names.owner = (name.into(), self.names.owner.1 + 1);
        }
    }

    pub(super) fn define_label(&mut self, name: &str) -> Parsed<()> {
        let here = self.here();
        self.assign(name, Assignment::Once, here)?;
        self.own_locals(name);
        Ok(())
    }

    fn unnamed_label(number: i32) -> String {
        format!("{LOCAL_SEPARATOR}unnamed label {number}")
    }

    pub(super) fn define_unnamed_label(&mut self) -> Parsed<()> {
        self.names.unnamed_labels += 1;
        let (here, name) = (self.here(), Self::unnamed_label(self.names.unnamed_labels));
        let scopes = self.names.scopes.split_off(1);
        let outcome = self.assign(&name, Assignment::Once, here);
        self.names.scopes.extend(scopes);
        outcome
    }

    /// The unnamed label so many steps ahead, or back.
    pub(super) fn unnamed_term(&mut self, steps: i32) -> Parsed<Term> {
        let number = self.names.unnamed_labels + steps + i32::from(steps < 0);
        if number < 1 {
            return Err(Fault::new("there are not so many unnamed labels above"));
        }
        self.named_term(&Path { name: Self::unnamed_label(number).into(), is_from_top: true }, false)
    }

    /// `.import`, `.export` or `.global`. The last is either, by whether the file defines the name.
    pub(super) fn share(&mut self, name: &Rc<str>, size: Option<AddressSize>, is_import: bool) {
        let full_name = self.full_name(name);
        let id = self.intern(&full_name);
        if is_import || size.is_some() {
            self.names.address_sizes.entry(id).or_insert(size.unwrap_or(AddressSize::Long));
        }
        self.names.exports.push((id, name.clone()));
    }

    pub(super) fn declare_in_scope(&mut self, name: &str) {
        let prefix = self.names.scopes.last().map_or("", |scope| &scope.prefix);
        let id = self.intern(&format!("{prefix}{name}"));
        self.names.declared.insert(id);
    }

    pub(super) fn open_scope(&mut self, name: Option<&str>, is_transparent: bool) -> Parsed<()> {
        const MAX_DEPTH: usize = crate::limits::EXPRESSION_DEPTH as usize;
        if self.names.scopes.len() > MAX_DEPTH {
            return Err(Fault::new(format!(
                "this passes the limit of {MAX_DEPTH} scopes inside one another"
            )));
        }
        self.names.anonymous_scopes += 1;
        let anonymous = format!("{LOCAL_SEPARATOR}{}", self.names.anonymous_scopes);
        let outer = self.names.scopes.last().map_or("", |scope| &scope.prefix);
        let prefix = format!("{outer}{}::", name.unwrap_or(&anonymous));
        let (start, origin) = (self.builder().position(), self.builder().reading.statement);
        self.names.scopes.push(Scope { prefix, is_transparent, awaited: Vec::new(), start, origin });
        Ok(())
    }

    /// Leaves to the scope around it each name that this one has used and not defined. Gives its full name.
    pub(super) fn close_scope(&mut self) -> Parsed<String> {
        let scope = if self.names.scopes.len() > 1 { self.names.scopes.pop() } else { None };
        let scope = scope.ok_or_else(|| Fault::new("there is no scope to end"))?;
        for (id, name) in scope.awaited {
            let is_shared = self.names.exports.iter().any(|&(shared, _)| shared == id);
            if self.builder().unit.symbols[id].is_defined() || is_shared {
                continue;
            }
            let outer_name = self.full_name(&name);
            let outer = self.intern(&outer_name);
            let symbols = &mut self.sink.builder().unit.symbols;
            if !std::mem::replace(&mut symbols[outer].is_used, true) && !symbols[outer].is_defined() {
                symbols[outer].origin = symbols[id].origin;
                self.await_in_scope(outer, &name);
            }
            self.make_alias(id, outer);
        }
        let name = scope.prefix.trim_end_matches(':').to_owned();
        self.note_size(name.clone(), scope.start);
        Ok(name)
    }

    /// Lets `.sizeof` of this name give the bytes from `start` to here.
    pub(super) fn note_size(&mut self, full_name: String, start: Position) {
        let end = self.builder().position();
        if end.subsection == start.subsection {
            self.names.sizes.insert(full_name, (end.offset - start.offset) as i64);
        }
    }

    fn make_alias(&mut self, alias: SymbolId, original: SymbolId) {
        let symbol = &mut self.builder().unit.symbols[alias];
        symbol.definition = Definition::Expression(Value::symbol(original), Equate::Forward);
        symbol.is_private = true;
    }

    pub(super) fn finish_names(&mut self) {
        while let [_, .., Scope { origin, .. }] = self.names.scopes[..] {
            self.builder().report.error(origin, "this scope is never ended");
            let _ = self.close_scope();
        }
        for (id, name) in std::mem::take(&mut self.names.exports) {
            let global = self.intern(&name);
            let symbols = &mut self.builder().unit.symbols;
            match (symbols[id].is_defined(), id == global) {
                (true, false) if !symbols[global].is_defined() => {
                    symbols[global].definition = Definition::Expression(Value::symbol(id), Equate::Forward);
                }
                (false, false) => self.make_alias(id, global),
                _ => {}
            }
            let symbol = &mut self.builder().unit.symbols[global];
            symbol.is_external = true;
            if symbol.is_defined() {
                symbol.binding = Binding::Global;
            }
        }
        if self.names.imports_undefined {
            let symbols = &mut self.builder().unit.symbols;
            for id in symbols.ids() {
                symbols[id].is_external |= !symbols.display(id).contains(LOCAL_SEPARATOR);
            }
        }
    }
}
