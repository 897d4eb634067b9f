//! Reads the inputs: those that are given, those that a script implies, and the C runtime.

mod c_runtime;
pub(crate) mod dependencies;
mod finder;

use s1_source::{Diagnostic, Diagnostics, SourceFile, path_from_bytes};
use s1_targets::Target;

use self::finder::Finder;
use crate::abi::Platform;
use crate::files::search::SearchPath;
use crate::files::store::Store;
use crate::input::archive::Archive;
use crate::input::member::Contribution;
use crate::input::shared::Library;
use crate::interner::Key;
use crate::messages::text;
use crate::options::{Input, Options, Source};
use crate::script::Script;
use crate::settings::OutputKind;

/// One step of symbol resolution.
pub(crate) enum Item<'a> {
    Contribution(Contribution<'a>),
    Archive(Archive<'a>),
    Library { library: Box<Library<'a>>, as_needed: bool },
    GroupStart,
    GroupEnd,
}

/// An item, and the names that it mentions.
pub(crate) type Named<'a> = (Item<'a>, Vec<Key<'a>>);

/// Everything that was read.
pub(crate) struct Inputs<'a> {
    pub(crate) items: Vec<Named<'a>>,
    pub(crate) script: Script<'a>,
    pub(crate) search: SearchPath,
    /// What the output is for if no object says otherwise.
    pub(crate) platform: Platform,
    /// The table that says how GNU ld would link for the machine, if there is one.
    pub(crate) table: Option<Target>,
    pub(crate) kind: OutputKind,
    pub(crate) has_c_runtime: bool,
    /// Whether every input was marked as refusing shared libraries.
    pub(crate) is_static: bool,
}

pub(crate) fn read<'a>(options: &'a Options, store: &'a Store) -> Result<Inputs<'a>, Diagnostics> {
    let mut finder = Finder::new(options, store)?;
    finder.add_all(&options.inputs)?;
    finder.follow_script_format();
    let mut items = finder.read_found()?;
    let table = finder.table_with_layout(&items)?;
    let layout = table
        .as_ref()
        .and_then(|table| Some((table.name(), table.table().stated_abi.as_ref()?.layout.as_ref()?)));
    if let Some((name, text)) =
        layout.filter(|_| !finder.script.has_layout && options.kind != Some(OutputKind::Relocatable))
    {
        finder.add_layout(SourceFile::new(format!("<the layout of {name}>"), text))?;
    }
    finder.script.insert_into_layout()?;
    let implied = implied_files(&finder.script, &finder.search, &items)?;
    finder.add_named(&implied)?;
    items.splice(0..0, finder.read_found()?);

    let is_static = !options.inputs.is_empty() && options.inputs.iter().all(is_static_only);
    let has_c_runtime = options.c_runtime
        && finder.platform.table.is_none()
        && c_runtime::is_lacking(options, &finder.script, &items);
    let default_kind = if has_c_runtime && !is_static { OutputKind::Pie } else { OutputKind::Executable };
    let kind = options.kind.unwrap_or(default_kind);
    if has_c_runtime {
        let [before, after] =
            c_runtime::inputs(&mut finder.search, finder.platform.abi.system(), kind, is_static)?;
        finder.add_named(&before)?;
        items.splice(0..0, finder.read_found()?);
        finder.add_named(&after)?;
        items.extend(finder.read_found()?);
    }
    Ok(Inputs {
        items,
        script: finder.script,
        search: finder.search,
        platform: finder.platform,
        table,
        kind,
        has_c_runtime,
        is_static,
    })
}

/// Reads more `inputs`, which are given by name, for a link that has already begun.
pub(crate) fn read_more<'a>(
    options: &'a Options,
    store: &'a Store,
    platform: Platform,
    search: SearchPath,
    inputs: &[Input],
) -> Result<Vec<Named<'a>>, Diagnostics> {
    let mut finder = Finder::resume(options, store, platform, search);
    finder.add_named(inputs)?;
    finder.read_found()
}

/// The files that a script makes inputs by naming them: in `STARTUP`, or in a rule such as `boot.o(.text)`.
fn implied_files(script: &Script, search: &SearchPath, items: &[Named]) -> Result<Vec<Input>, Diagnostic> {
    let mut paths = Vec::from_iter(script.first_input.clone());
    for rule in script.rules.iter().filter(|rule| !rule.is_discarded) {
        let Some(name) = rule.file.exact().filter(|name| !name.contains(&b':')) else { continue };
        let is_given = |(item, _): &Named| match item {
            Item::Contribution(Contribution::Object(object)) => rule.file.matches_file(object.name()),
            Item::Contribution(Contribution::Bitcode(input)) => rule.file.matches_file(input.name),
            Item::Archive(archive) => archive.has_member(|member| rule.file.matches_file(member)),
            _ => false,
        };
        if paths.iter().any(|path| path.ends_with(path_from_bytes(name))) || items.iter().any(is_given) {
            continue;
        }
        let path = search.locate(&path_from_bytes(name));
        if !search.is_file(&path) {
            return Err(rule.place.blame(search.not_found(format_args!("`{}`", text(name)))));
        }
        paths.push(path);
    }
    Ok(paths.into_iter().map(Input::file).collect())
}

fn is_static_only(input: &Input) -> bool {
    match &input.source {
        Source::Group(members) => members.iter().all(is_static_only),
        _ => input.mode.static_only,
    }
}
