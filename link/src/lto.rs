//! Link-time optimisation: tells the compiler what has become of the symbols of its IR, and links its code instead.
//!
//! Until now each input that the compiler claimed has been an object with its symbols and nothing else.

use s1_source::{Diagnostic, Diagnostics};

use crate::config::DEFAULT_ENTRY;
use crate::demangle::symbol_name;
use crate::files::search::SearchPath;
use crate::ids::{IdVec, ObjectId, SymbolId};
use crate::input::object::SymbolSection;
use crate::messages::errors_if_any;
use crate::optimizer::IrResolution;
use crate::options::{Input, Options};
use crate::read::{self, dependencies};
use crate::settings::{InputMode, OutputKind, Policy};
use crate::symbols::resolve::Resolution;
use crate::symbols::selection::{Link, Selection};
use crate::symbols::{Flags, Global, Origin};

pub(crate) fn compile(
    selection: &mut Selection,
    search: &SearchPath,
    is_static: bool,
) -> Result<(), Diagnostics> {
    let Link { options, platform, store, .. } = selection.link;
    let (Some(optimizer), false) = (&options.optimizer, selection.claimed.is_empty()) else { return Ok(()) };
    check_duplicates(&selection.resolution, options)?;
    let is_used = used_outside_ir(selection, search);
    let resolutions = selection.claimed.iter().map(|&id| {
        let entries = selection.resolution.objects[id].global_entries();
        entries.map(|(index, symbol)| resolve(selection, id, index, symbol, is_used[symbol])).collect()
    });
    let compiled = optimizer.compile(resolutions.collect())?;

    let mut search = search.clone();
    for folder in &compiled.library_paths {
        search.add(folder);
    }
    let mode = InputMode { static_only: is_static, as_needed: true, ..InputMode::default() };
    let inputs = compiled.files.iter().map(Input::file).chain(compiled.libraries.iter().map(Input::library));
    let items = read::read_more(
        options,
        store,
        platform,
        search,
        &inputs.map(|input| input.with_mode(mode)).collect::<Vec<_>>(),
    )?;
    for temporary in &compiled.files {
        store.forget(temporary);
    }
    Ok(selection.replace_claimed(items)?)
}

/// The compiler would keep one of two definitions, and no later pass would know of the other.
fn check_duplicates(resolution: &Resolution, options: &Options) -> Result<(), Diagnostics> {
    if options.symbols.duplicates() != Policy::Deny {
        return Ok(());
    }
    errors_if_any(resolution.duplicates.iter().map(|duplicate| {
        let name = symbol_name(options, resolution.symbols.name(duplicate.symbol));
        let mut error = Diagnostic::error(format!("duplicate symbol `{name}`"));
        if let Some(first) = resolution.symbols[duplicate.symbol].object() {
            error = error.note(format!("defined first in {}", resolution.objects[first].name()));
        }
        error.note(format!("defined again in {}", resolution.objects[duplicate.object].name()))
    }))
}

/// For each symbol, whether anything that the compiler cannot see refers to it.
fn used_outside_ir(selection: &Selection, search: &SearchPath) -> IdVec<SymbolId, bool> {
    let Link { options, script, kind, store, .. } = selection.link;
    let Resolution { objects, libraries, symbols, .. } = &selection.resolution;
    let is_used = |global: &Global| {
        kind == OutputKind::Relocatable
            || global.has(Flags::SEEN_BY_LIBRARY | Flags::REDIRECTED | Flags::WANTED_BY_PROVIDE)
    };
    let mut is_used: IdVec<SymbolId, bool> = symbols.globals.iter().map(is_used).collect::<Vec<_>>().into();
    for (_, object) in objects.entries().filter(|&(id, _)| !is_claimed(selection, id)) {
        for &id in &object.globals {
            is_used[id] = true;
        }
    }

    let mut names = script.wanted_symbols(options);
    names.push(options.entry.as_ref().map(String::as_bytes).or(script.entry).unwrap_or(DEFAULT_ENTRY));
    names.extend(options.dynamic.init_and_fini().map(str::as_bytes));
    names.extend(options.symbols.wrapped.iter().map(|name| store.join(&[b"__wrap_", name.as_bytes()])));
    let indirect = dependencies::find(
        libraries.iter().filter(|library| library.is_needed),
        libraries,
        options,
        search,
        store,
    );
    for library in indirect.inputs.iter().map(|&id| &libraries[id]).chain(&indirect.found) {
        names.extend((0..library.symbols.len()).map(|index| library.symbol_name(index)));
    }
    for id in names.into_iter().filter_map(|name| symbols.find(name)) {
        is_used[id] = true;
    }
    is_used
}

fn is_claimed(selection: &Selection, object: ObjectId) -> bool {
    selection.claimed.binary_search(&object).is_ok()
}

/// What has become of the entry at `index` of a claimed input, which stands for the symbol `id`.
fn resolve(
    selection: &Selection,
    input: ObjectId,
    index: usize,
    id: SymbolId,
    is_used: bool,
) -> IrResolution {
    let Link { options, script, kind, .. } = selection.link;
    let (object, symbols) = (&selection.resolution.objects[input], &selection.resolution.symbols);
    let global = &symbols[id];
    let is_in_ir =
        global.object().is_some_and(|definer| is_claimed(selection, definer)) && !global.has(Flags::SCRIPTED);
    if object.symbol_section(index) == SymbolSection::Undefined {
        let is_wrapped = object.symbol_name(index) != symbols.name(id);
        return match global.origin {
            Origin::Undefined => IrResolution::Undefined,
            Origin::Library(_) => IrResolution::ResolvedInLibrary,
            _ if is_in_ir && !is_wrapped => IrResolution::ResolvedInIr,
            _ => IrResolution::ResolvedInObject,
        };
    }
    if !is_in_ir {
        return IrResolution::PreemptedByObject;
    }
    if global.object() != Some(input) || global.index as usize != index {
        return IrResolution::PreemptedByIr;
    }
    // Which names the lists match is decided later, so any list may export any symbol.
    let dynamic = &options.dynamic;
    let has_lists = script.dynamic_list.is_some()
        || !script.export_list.is_empty()
        || !dynamic.exported.is_empty()
        || !dynamic.listed.is_empty()
        || dynamic.list_data;
    let may_be_exported =
        kind == OutputKind::Shared || dynamic.export_all || has_lists || options.symbols.keep_exported;
    if is_used {
        IrResolution::Prevailing
    } else if may_be_exported && !global.is_hidden() {
        IrResolution::PrevailingExported
    } else {
        IrResolution::PrevailingIrOnly
    }
}
