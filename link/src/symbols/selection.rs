//! Decides which archive members and which `--as-needed` libraries join the link.
//!
//! The order is GNU ld's, since it decides between rival definitions and is the order of constructors:
//! each archive gives what is wanted when its turn comes. Where GNU ld would then fail because a library
//! came before the object that needs it, a program gets one more search of them all.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};
use s1_source::Diagnostic;

use super::resolve::{Resolution, gives_way, is_importable};
use super::{Flags, Origin, SymbolTable};
use crate::abi::Platform;
use crate::config::DEFAULT_ENTRY;
use crate::elf;
use crate::files::store::{InputFile, Store};
use crate::ids::{Id, LibraryId, ObjectId, SymbolId};
use crate::input::archive::Archive;
use crate::input::member::Contribution;
use crate::input::object::{Object, Parsed, SymbolSection};
use crate::input::shared::Library;
use crate::input::wrappers;
use crate::interner::{Interner, Key};
use crate::optimizer::IrInput;
use crate::options::Options;
use crate::parallel::prelude::*;
use crate::read::{Item, Named};
use crate::script::Script;
use crate::settings::OutputKind;

/// An input that gives only what is wanted.
enum Lazy<'a> {
    Archive(Box<OpenArchive<'a>>),
    Library { id: LibraryId, as_needed: bool },
}

/// What every step of the selection needs to know.
#[derive(Clone, Copy)]
pub(crate) struct Link<'s, 'a> {
    pub(crate) options: &'a Options,
    pub(crate) script: &'s Script<'a>,
    pub(crate) kind: OutputKind,
    pub(crate) platform: Platform,
    pub(crate) store: &'a Store,
}

pub(crate) struct Selection<'s, 'a> {
    pub(crate) link: Link<'s, 'a>,
    pub(crate) resolution: Resolution<'a>,
    /// The objects that stand for inputs which a compiler has claimed, in the order of the claims.
    pub(crate) claimed: Vec<ObjectId>,
    lazy_inputs: Vec<Lazy<'a>>,
}

/// All that may make an archive give a member when its turn comes.
const ANY_DEMAND: Flags = Flags::WANTED.union(Flags::WANTED_BY_LIBRARY).union(Flags::WANTED_BY_PROVIDE);

type Member<'a> = (Contribution<'a>, Vec<Key<'a>>);

struct OpenArchive<'a> {
    archive: Archive<'a>,
    /// The symbol for each entry of the index.
    symbols: Vec<SymbolId>,
    /// The same symbols with their entries, sorted, once a member has been taken.
    by_symbol: OnceCell<Vec<(SymbolId, u32)>>,
    taken: FxHashSet<u64>,
    /// The members that have been read and not yet taken.
    parsed: FxHashMap<u64, Result<Member<'a>, Diagnostic>>,
}

impl<'s, 'a> Selection<'s, 'a> {
    pub(crate) fn new(link: Link<'s, 'a>, items: Vec<Named<'a>>) -> Result<Selection<'s, 'a>, Diagnostic> {
        let (names, numbers) =
            Interner::of(&items.iter().map(|(_, keys)| &keys[..]).collect::<Vec<&[Key]>>());
        let mut numbers = numbers.iter().map(|&number| SymbolId::new(number as usize));
        let resolution = Resolution::new(link.options, SymbolTable::new(names));
        let mut selection = Selection { link, resolution, claimed: Vec::new(), lazy_inputs: Vec::new() };
        selection.resolution.add_options(link.script, link.kind, link.store);

        let mut open_groups = Vec::new();
        for (item, keys) in items {
            let mut search_from = selection.lazy_inputs.len();
            match item {
                Item::GroupStart => open_groups.push(search_from),
                Item::GroupEnd => search_from = open_groups.pop().unwrap_or(0),
                _ => selection.add(item, numbers.by_ref().take(keys.len()).collect())?,
            }
            selection.search(search_from, ANY_DEMAND)?;
        }
        selection.resolution.bind_remaining_versions();
        if matches!(link.kind, OutputKind::Executable | OutputKind::Pie) {
            selection.search(0, Flags::WANTED)?;
        }
        Ok(selection)
    }

    pub(crate) fn finish(mut self) -> Resolution<'a> {
        self.resolution.grow_commons();
        self.resolution
    }

    /// Resolves the symbols again, with what the compiler has made in the place of the first input that it claimed.
    /// Its code may call functions that its IR did not, so the archives and libraries are searched once more.
    pub(crate) fn replace_claimed(&mut self, compiled: Vec<Named<'a>>) -> Result<(), Diagnostic> {
        let Link { script, kind, store, .. } = self.link;
        let claimed = std::mem::take(&mut self.claimed);
        let inputs: Vec<InputFile> =
            self.resolution.objects.iter().map(|object| object.file.input()).collect();
        let were_needed: Vec<bool> =
            self.resolution.libraries.iter().map(|library| library.is_needed).collect();
        self.resolution.restart();
        self.resolution.add_options(script, kind, store);

        let mut compiled = Some(compiled);
        let mut others = Vec::new();
        for (position, input) in inputs.into_iter().enumerate() {
            if claimed.binary_search(&ObjectId::new(position)).is_err() {
                self.resolution.add_parsed(Object::parse(input.name, input.bytes)?);
                continue;
            }
            for (item, keys) in compiled.take().unwrap_or_default() {
                match item {
                    // For `-r` the compiler may give IR back.
                    Item::Contribution(Contribution::Object(object)) => {
                        self.resolution.add_parsed((*object, keys))
                    }
                    other => others.push((other, keys)),
                }
            }
        }
        // What a library defined before must not now come from an archive.
        for lazy in &self.lazy_inputs {
            match *lazy {
                Lazy::Library { id, as_needed: false } => self.resolution.use_library(id),
                Lazy::Library { id, .. } if were_needed[id.index()] => {
                    _ = self.resolution.search_library(id, ANY_DEMAND)
                }
                _ => {}
            }
        }
        for (item, keys) in others {
            let symbols = keys.into_iter().map(|key| self.resolution.symbols.intern_key(key)).collect();
            self.add(item, symbols)?;
        }
        self.search(0, Flags::WANTED)?;
        self.resolution.bind_remaining_versions();
        match self.claimed.first() {
            Some(&late) => Err(self.resolution.objects[late].name().error(
                "holds code for link-time optimisation, but is needed only by the code that has come of that",
            )),
            None => Ok(()),
        }
    }

    /// Adds an input whose names have these numbers.
    fn add(&mut self, item: Item<'a>, symbols: Vec<SymbolId>) -> Result<(), Diagnostic> {
        match item {
            Item::Contribution(contribution) => self.add_contribution(contribution, symbols)?,
            Item::Archive(archive) => {
                self.lazy_inputs.push(Lazy::Archive(Box::new(OpenArchive::new(archive, symbols))))
            }
            Item::Library { library, as_needed } => {
                let id = self.resolution.add_library(*library, symbols, as_needed);
                self.lazy_inputs.push(Lazy::Library { id, as_needed });
            }
            Item::GroupStart | Item::GroupEnd => {}
        }
        Ok(())
    }

    fn add_contribution(
        &mut self,
        contribution: Contribution<'a>,
        symbols: Vec<SymbolId>,
    ) -> Result<(), Diagnostic> {
        if let Some(input) = contribution.ir()
            && let Some(stand_in) = self.claim(input)?
        {
            self.claimed.push(ObjectId::new(self.resolution.objects.len()));
            self.resolution.add_parsed(stand_in);
            return Ok(());
        }
        let mut object = contribution.into_object()?;
        object.globals = symbols;
        self.resolution.add_object(object);
        Ok(())
    }

    /// Offers IR to the compiler. If that takes it, this gives an object that has only its symbols.
    fn claim(&self, input: InputFile<'a>) -> Result<Option<Parsed<'a>>, Diagnostic> {
        let Link { options, kind, platform, store, .. } = self.link;
        let (Some(optimizer), Some((path, offset))) = (&options.optimizer, store.origin_of(input.bytes))
        else {
            return Ok(None);
        };
        let claim = optimizer.claim(IrInput { path, offset, size: input.bytes.len() as u64 }, kind);
        let Some(symbols) = claim.map_err(|error| error.note(format!("it was reading `{}`", input.name)))?
        else {
            return Ok(None);
        };
        Object::parse(input.name, store.keep(wrappers::of_ir(&symbols, platform.identity()))).map(Some)
    }

    /// Takes from the lazy inputs, starting at the one at `first`, what defines a symbol with any of the `demand`
    /// flags, until nothing is left to take.
    fn search(&mut self, first: usize, demand: Flags) -> Result<(), Diagnostic> {
        let mut lazy_inputs = std::mem::take(&mut self.lazy_inputs);
        let searched = &mut lazy_inputs[first..];
        loop {
            let mut took = false;
            for lazy in searched.iter_mut() {
                took |= match lazy {
                    Lazy::Archive(archive) => self.search_archive(archive, demand)?,
                    Lazy::Library { id, .. } => self.resolution.search_library(*id, demand),
                };
            }
            if !took || searched.len() == 1 {
                break;
            }
        }
        self.lazy_inputs = lazy_inputs;
        Ok(())
    }

    /// Goes through the index as often as that brings in a member, but stops only at the entries that are due.
    fn search_archive(&mut self, open: &mut OpenArchive<'a>, demand: Flags) -> Result<bool, Diagnostic> {
        let taken_before = open.taken.len();
        let mut due: BTreeSet<usize> = (0..open.symbols.len())
            .filter(|&entry| self.resolution.is_sought(open.symbols[entry], demand))
            .collect();
        while let Some(&first) = due.first() {
            open.read_ahead(due.iter().copied());
            let mut next = Some(first);
            while let Some(entry) = next {
                due.remove(&entry);
                if self.resolution.is_sought(open.symbols[entry], demand) && self.take(open, entry)? {
                    let mentioned =
                        self.resolution.objects.last().into_iter().flat_map(|object| &object.globals);
                    let sought = mentioned.filter(|&&id| self.resolution.is_sought(id, demand));
                    due.extend(sought.flat_map(|&id| open.entries_of(id)));
                }
                next = due.range(entry + 1..).next().copied();
            }
        }
        Ok(open.taken.len() > taken_before)
    }

    /// Adds the member that an entry of the index names, if that has something new to give.
    fn take(&mut self, open: &mut OpenArchive<'a>, entry: usize) -> Result<bool, Diagnostic> {
        let (symbol, member) = (open.symbols[entry], open.archive.definers[entry]);
        if open.taken.contains(&member) {
            return Ok(false);
        }
        let (contribution, keys) =
            open.parsed.remove(&member).unwrap_or_else(|| read(&open.archive, member))?;
        let symbols = &mut self.resolution.symbols;
        let is_common = matches!(symbols[symbol].origin, Origin::Common(_));
        if is_common && !contribution.object().is_some_and(|object| initialises(object, symbols.name(symbol)))
        {
            open.parsed.insert(member, Ok((contribution, keys)));
            return Ok(false);
        }
        open.taken.insert(member);
        let symbols = keys.into_iter().map(|key| symbols.intern_key(key)).collect();
        self.add_contribution(contribution, symbols)?;
        Ok(true)
    }
}

impl<'a> Resolution<'a> {
    /// Marks the symbols that the options and the script want or define.
    fn add_options(&mut self, script: &Script<'a>, kind: OutputKind, store: &'a Store) {
        let options = &self.options.symbols;
        for name in script.wanted_symbols(self.options) {
            let id = self.symbols.intern(name);
            self.symbols[id].flags |= Flags::MENTIONED | Flags::WANTED;
        }

        let default_entry = matches!(kind, OutputKind::Executable | OutputKind::Pie).then_some(DEFAULT_ENTRY);
        if let Some(entry) =
            self.options.entry.as_ref().map(String::as_bytes).or(script.entry).or(default_entry)
        {
            let id = self.symbols.intern(entry);
            self.symbols[id].flags |= Flags::WANTED;
        }
        for assignment in script.assignments() {
            let id = self.symbols.intern(assignment.name.bytes);
            if !assignment.is_provided {
                self.symbols[id].flags |= Flags::SCRIPTED;
                continue;
            }
            // An archive gives what a `PROVIDE` may need, before it is known whether that is used.
            for name in assignment.value.symbols() {
                let id = self.symbols.intern(name);
                self.symbols[id].flags |= Flags::WANTED_BY_PROVIDE;
            }
        }
        for name in options.wrapped.iter().map(String::as_bytes) {
            let [plain, wrapper, real] = [&b""[..], b"__wrap_", b"__real_"]
                .map(|prefix| self.symbols.intern(store.join(&[prefix, name])));
            for (from, to) in [(plain, wrapper), (real, plain)] {
                self.symbols[from].flags |= Flags::REDIRECTED;
                self.redirections.insert(from, to);
            }
        }
    }

    fn add_library(
        &mut self,
        mut library: Library<'a>,
        symbols: Vec<SymbolId>,
        as_needed: bool,
    ) -> LibraryId {
        library.globals = symbols;
        let known = self.libraries.ids().find(|&id| self.libraries[id].soname == library.soname);
        let id = known.unwrap_or_else(|| self.libraries.push(library));
        if !as_needed && !self.libraries[id].is_needed {
            self.use_library(id);
        }
        id
    }

    fn is_lacking(&self, id: SymbolId, demand: Flags) -> bool {
        let global = &self.symbols[id];
        global.origin == Origin::Undefined && global.has(demand) && !global.has(Flags::SCRIPTED)
    }

    fn search_library(&mut self, id: LibraryId, mut demand: Flags) -> bool {
        let library = &self.libraries[id];
        if library.is_needed {
            return false;
        }
        // A library that another one depends on is loaded anyway.
        if self.libraries.iter().any(|other| other.is_needed && other.dependencies.contains(&library.soname))
        {
            demand.remove(Flags::WANTED_BY_LIBRARY);
        }
        let satisfies = |(index, &symbol): (usize, &SymbolId)| {
            let global = &self.symbols[symbol];
            self.is_lacking(symbol, demand) && is_importable(global) && library.defines_by_default(index)
                || gives_way(global, library, index)
        };
        let is_wanted = library.globals.iter().enumerate().any(satisfies)
            || self.versioned_references_in(id).any(|(symbol, _)| self.is_lacking(symbol, demand));
        if is_wanted {
            self.use_library(id);
        }
        is_wanted
    }

    /// Whether an archive may have something to give for a symbol.
    fn is_sought(&self, id: SymbolId, demand: Flags) -> bool {
        self.is_lacking(id, demand) || matches!(self.symbols[id].origin, Origin::Common(_))
    }
}

impl<'a> OpenArchive<'a> {
    fn new(archive: Archive<'a>, symbols: Vec<SymbolId>) -> OpenArchive<'a> {
        let (by_symbol, taken, parsed) = Default::default();
        OpenArchive { archive, symbols, by_symbol, taken, parsed }
    }

    fn entries_of(&self, id: SymbolId) -> impl Iterator<Item = usize> {
        let sorted = self.by_symbol.get_or_init(|| {
            let mut pairs: Vec<(SymbolId, u32)> = self.symbols.iter().copied().zip(0..).collect();
            pairs.sort_unstable();
            pairs
        });
        let from = sorted[sorted.partition_point(|&(other, _)| other < id)..].iter();
        from.take_while(move |&&(other, _)| other == id).map(|&(_, entry)| entry as usize)
    }

    /// Reads, in parallel, the members that the coming round is already known to want.
    fn read_ahead(&mut self, entries: impl Iterator<Item = usize>) {
        let mut members: Vec<u64> = entries.map(|entry| self.archive.definers[entry]).collect();
        members.dedup();
        members.retain(|member| !self.taken.contains(member) && !self.parsed.contains_key(member));
        let archive = &self.archive;
        let members = members.into_par_iter().with_min_len(4);
        let parsed: Vec<_> = members.map(|member| (member, read(archive, member))).collect();
        self.parsed.extend(parsed);
    }
}

fn read<'a>(archive: &Archive<'a>, member: u64) -> Result<Member<'a>, Diagnostic> {
    Contribution::read(archive.member(member)?)
}

/// Whether `object` gives initial contents to the variable `name`, which so far is only common.
fn initialises(object: &Object, name: &[u8]) -> bool {
    (object.first_global..object.symbols.len()).any(|index| {
        object.symbols[index].binding() == elf::STB_GLOBAL
            && object.symbols[index].kind() != elf::STT_FUNC
            && matches!(object.symbol_section(index), SymbolSection::Section(_))
            && object.symbol_name(index) == name
    })
}
