//! Finds and opens the inputs, follows the scripts among them, and reads them all in parallel.

pub(crate) mod archive;
mod c_runtime;
pub(crate) mod dependencies;
mod file;
mod made;
pub(crate) mod object;
pub(crate) mod search;
pub(crate) mod shared;
pub(crate) mod store;

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use s1_source::{Diagnostic, Diagnostics, SourceFile};

use self::archive::{Archive, Blob};
use self::object::{Home, Object};
use self::search::SearchPath;
use self::shared::Library;
use self::store::{Contents, FileName, Store};
use crate::explain::{all_or_errors, text};
use crate::interner::Key;
use crate::options::{Input, InputMode, Options, OutputKind, Reading, Source};
use crate::script::{self, Script};
use crate::{elf, limits};

/// One step of symbol resolution.
pub(crate) enum Item<'a> {
    Object(Box<Object<'a>>),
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
    pub(crate) kind: OutputKind,
    pub(crate) has_c_runtime: bool,
    /// Whether every input was marked as refusing shared libraries.
    pub(crate) is_static: bool,
}

pub(crate) fn read<'a>(options: &'a Options, store: &'a Store) -> Result<Inputs<'a>, Diagnostics> {
    let search = SearchPath::new(options);
    let mut finder =
        Finder { options, store, search, script: Script::default(), found: Vec::new(), depth: 0 };
    script::read_options(options, &mut finder.script, store, &mut finder.search)?;
    finder.add_all(&options.inputs)?;
    let mut items = finder.read_found()?;
    let implied = implied_files(&finder.script, &finder.search, &items)?;
    finder.add_named(&implied)?;
    items.splice(0..0, finder.read_found()?);

    let is_static = !options.inputs.is_empty() && options.inputs.iter().all(is_static_only);
    let has_c_runtime = options.c_runtime && lacks_c_runtime(options, &finder.script, &items);
    let default_kind = if has_c_runtime && !is_static { OutputKind::Pie } else { OutputKind::Executable };
    let kind = options.kind.unwrap_or(default_kind);
    if has_c_runtime {
        let [before, after] = c_runtime::inputs(&mut finder.search, kind, is_static)?;
        finder.add_named(&before)?;
        items.splice(0..0, finder.read_found()?);
        finder.add_named(&after)?;
        items.extend(finder.read_found()?);
    }
    Ok(Inputs { items, script: finder.script, search: finder.search, kind, has_c_runtime, is_static })
}

/// The files that a script makes inputs by naming them: in `STARTUP`, or in a rule such as `boot.o(.text)`.
fn implied_files(script: &Script, search: &SearchPath, items: &[Named]) -> Result<Vec<Input>, Diagnostic> {
    let mut paths = Vec::from_iter(script.first_input.clone());
    for rule in script.rules.iter().filter(|rule| !rule.is_discarded) {
        let Some(name) = rule.file.exact().filter(|name| !name.contains(&b':')) else { continue };
        let is_given = |(item, _): &Named| match item {
            Item::Object(object) => rule.file.matches_file(object.name()),
            Item::Archive(archive) => archive.has_member(|member| rule.file.matches_file(member)),
            _ => false,
        };
        if paths.iter().any(|path| path.ends_with(path_of(name))) || items.iter().any(is_given) {
            continue;
        }
        let path = Some(search.locate(&path_of(name))).filter(|path| path.is_file());
        paths.push(path.ok_or_else(|| rule.place.blame(search.not_found(format_args!("`{}`", text(name)))))?);
    }
    Ok(paths.into_iter().map(Input::file).collect())
}

fn is_static_only(input: &Input) -> bool {
    match &input.source {
        Source::Group(members) => members.iter().all(is_static_only),
        _ => input.mode.static_only,
    }
}

/// Whether the inputs are an x86-64 program that defines `main` and has no other way to start.
fn lacks_c_runtime(options: &Options, script: &Script, items: &[Named]) -> bool {
    let defines = |name: &[u8]| {
        items.par_iter().any(|(item, keys)| {
            let is_name = |key: &Key| key.bytes() == name;
            match item {
                Item::Object(object) => {
                    let entries = (object.first_global..object.symbols.len()).zip(keys);
                    object.notes.table.is_none()
                        && entries
                            .into_iter()
                            .any(|(index, key)| is_name(key) && object.home(index) != Home::Undefined)
                }
                Item::Archive(_) => keys.iter().any(is_name),
                _ => false,
            }
        })
    };
    let is_for_table =
        |(item, _): &Named| matches!(item, Item::Object(object) if object.notes.table.is_some());
    matches!(options.kind, None | Some(OutputKind::Executable | OutputKind::Pie))
        && options.format.or(script.format).unwrap_or_default() == crate::Format::Elf
        && options.entry.is_none()
        && script.entry.is_none()
        && !script.has_layout
        && !items.iter().any(is_for_table)
        && defines(b"main")
        && !defines(b"_start")
}

/// A path that was read from a file.
pub(crate) fn path_of(bytes: &[u8]) -> PathBuf {
    #[cfg(unix)]
    return <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into();
    #[cfg(not(unix))]
    return String::from_utf8_lossy(bytes).into_owned().into();
}

/// An input whose kind is known.
enum Found<'a> {
    Object(Blob<'a>),
    Archive { archive: Blob<'a>, whole: bool },
    ThinArchive(Vec<Blob<'a>>),
    Library { blob: Blob<'a>, found_as: &'a [u8], as_needed: bool },
    GroupStart,
    GroupEnd,
}

struct Finder<'a> {
    options: &'a Options,
    store: &'a Store,
    search: SearchPath,
    script: Script<'a>,
    found: Vec<Found<'a>>,
    depth: usize,
}

impl<'a> Finder<'a> {
    /// Adds the caller's inputs, which outlive the link and so may be in memory.
    fn add_all(&mut self, inputs: &'a [Input]) -> Result<(), Diagnostics> {
        let open = |input: &Input| match &input.source {
            Source::File(path) => Contents::open(path).ok(),
            _ => None,
        };
        let opened: Vec<Option<Contents>> = inputs.par_iter().with_min_len(16).map(open).collect();
        let results = inputs.iter().zip(opened).map(|(input, contents)| match (&input.source, contents) {
            (Source::Memory { name, bytes }, _) => {
                let name = FileName { path: name.as_bytes(), member: None };
                self.add_blob(Blob { name, bytes }, name.path, input.mode)
            }
            (Source::File(path), Some(contents)) => {
                let name = self.store.file_name(path);
                self.add_blob(
                    Blob { name, bytes: self.store.keep_file(path, contents) },
                    name.path,
                    input.mode,
                )
            }
            (Source::Group(members), _) => self.add_group(|finder| finder.add_all(members)),
            _ => self.add_named(std::slice::from_ref(input)),
        });
        all_or_errors(results).map(drop)
    }

    /// Adds inputs that are given by name.
    fn add_named(&mut self, inputs: &[Input]) -> Result<(), Diagnostics> {
        inputs.iter().try_for_each(|input| match &input.source {
            Source::Memory { name, .. } => self.add_file(Path::new(name), input.mode),
            Source::File(path) => self.add_file(path, input.mode),
            Source::Group(members) => self.add_group(|finder| finder.add_named(members)),
            Source::Library(name) => self.add_library(name, input.mode),
            Source::Script(path) => {
                let file = self.store.open_text(&self.search.locate(path))?;
                self.add_script(file, input.mode, true)
            }
        })
    }

    fn add_group(
        &mut self,
        add: impl FnOnce(&mut Self) -> Result<(), Diagnostics>,
    ) -> Result<(), Diagnostics> {
        self.found.push(Found::GroupStart);
        add(self)?;
        self.found.push(Found::GroupEnd);
        Ok(())
    }

    fn add_file(&mut self, path: &Path, mode: InputMode) -> Result<(), Diagnostics> {
        let name = self.store.file_name(path);
        self.add_blob(Blob { name, bytes: self.store.open(path)? }, name.path, mode)
    }

    fn add_library(&mut self, name: &std::ffi::OsStr, mode: InputMode) -> Result<(), Diagnostics> {
        let open =
            |path: PathBuf| Ok(Blob { name: self.store.file_name(&path), bytes: self.store.open(&path)? });
        let is_usable = |blob: &Result<Blob, Diagnostic>| !blob.as_ref().is_ok_and(is_foreign_library);
        let found = self.search.libraries(name, mode.static_only).map(open).find(is_usable);
        let blob = found
            .ok_or_else(|| self.search.not_found(format_args!("the library `-l{}`", name.display())))??;
        self.add_blob(blob, blob.name.base(), mode)
    }

    fn add_blob(&mut self, blob: Blob<'a>, found_as: &'a [u8], mode: InputMode) -> Result<(), Diagnostics> {
        if mode.reading != Reading::Usual {
            let made =
                if mode.reading == Reading::Bytes { made::of_bytes(blob) } else { made::of_symbols(blob)? };
            self.found.push(Found::Object(Blob { bytes: self.store.keep(Contents::Read(made)), ..blob }));
        } else if archive::is_thin(blob.bytes) {
            let members = archive::thin_members(blob, self.store)?;
            match mode.whole_archive {
                true => self.found.extend(members.into_iter().map(Found::Object)),
                false => self.found.push(Found::ThinArchive(members)),
            }
        } else if archive::is_archive(blob.bytes) {
            self.found.push(Found::Archive { archive: blob, whole: mode.whole_archive });
        } else if !blob.bytes.starts_with(&elf::ELFMAG) && !blob.bytes.starts_with(b"BC\xc0\xde") {
            return self.add_text(blob, mode);
        } else if file::read_header(blob.name, blob.bytes)?.1.kind != elf::ET_DYN {
            self.found.push(Found::Object(blob));
        } else if mode.static_only {
            return Err(blob.name.error("is a shared library, which a static link cannot use").into());
        } else {
            self.found.push(Found::Library { blob, found_as, as_needed: mode.as_needed });
            if mode.with_dependencies {
                let (library, _) = Library::parse(blob, found_as)?;
                let (indirect, _) =
                    dependencies::find([&library], [], self.options, &self.search, self.store);
                self.found.extend(indirect.iter().map(|library| Found::Library {
                    blob: library.file.blob(),
                    found_as: library.soname,
                    as_needed: true,
                }));
            }
        }
        Ok(())
    }

    /// Takes a file of no known kind as a script, as GNU ld does.
    fn add_text(&mut self, blob: Blob<'a>, mode: InputMode) -> Result<(), Diagnostics> {
        let foreign = || blob.name.error("is not an object, an archive, a shared library or a linker script");
        let file =
            SourceFile::from_bytes(blob.name.to_string(), blob.bytes.to_vec()).map_err(|_| foreign())?;
        if file.bytes().contains(&0) {
            return Err(foreign().into());
        }
        self.add_script(self.store.keep_text(file), mode, false)
    }

    fn add_script(
        &mut self,
        file: &'a SourceFile,
        mode: InputMode,
        may_lay_out: bool,
    ) -> Result<(), Diagnostics> {
        if self.depth == limits::SCRIPT_DEPTH {
            return Err(script::too_deep(file.name()).into());
        }
        let reader = script::Reader { store: self.store, search: &mut self.search, mode, may_lay_out };
        let inputs = reader.read(file, &mut self.script).map_err(|error| match may_lay_out {
            true => error,
            false => error.note(format!(
                "`{}` is not an object or an archive, so it was read as a script",
                file.name()
            )),
        })?;
        self.depth += 1;
        let result = self.add_named(&inputs);
        self.depth -= 1;
        result
    }

    fn read_found(&mut self) -> Result<Vec<Named<'a>>, Diagnostics> {
        let unpack = |found| match found {
            Found::Archive { archive, whole: true } => {
                Ok(archive::members(archive)?.into_iter().map(Found::Object).collect())
            }
            other => Ok::<_, Diagnostic>(vec![other]),
        };
        let unpacked: Vec<_> = std::mem::take(&mut self.found).into_par_iter().map(unpack).collect();
        let found: Vec<Found> = all_or_errors(unpacked)?.into_iter().flatten().collect();
        all_or_errors(found.into_par_iter().map(Found::read).collect::<Vec<_>>())
    }
}

/// Whether this is, say, a 32-bit library that lies earlier on the search path than the right one.
fn is_foreign_library(blob: &Blob) -> bool {
    let header = blob.bytes.starts_with(&elf::ELFMAG).then(|| file::read_header(blob.name, blob.bytes));
    matches!(header, Some(Ok((_, header))) if header.kind == elf::ET_DYN && header.machine != elf::EM_X86_64)
}

impl<'a> Found<'a> {
    fn read(self) -> Result<Named<'a>, Diagnostic> {
        let archive = |(archive, keys)| (Item::Archive(archive), keys);
        match self {
            Found::Object(blob) => Object::parse(blob.name, blob.bytes)
                .map(|(object, keys)| (Item::Object(Box::new(object)), keys)),
            Found::Archive { archive: blob, .. } => Archive::parse(blob).map(archive),
            Found::ThinArchive(members) => Archive::index(members).map(archive),
            Found::Library { blob, found_as, as_needed } => Library::parse(blob, found_as)
                .map(|(library, keys)| (Item::Library { library: Box::new(library), as_needed }, keys)),
            Found::GroupStart => Ok((Item::GroupStart, Vec::new())),
            Found::GroupEnd => Ok((Item::GroupEnd, Vec::new())),
        }
    }
}
