//! Opens each input, tells what kind it is and follows the scripts among them; then reads all in parallel.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use s1_source::{Diagnostic, Diagnostics, SourceFile};

use super::archive::{self, Archive, Blob};
use super::object::Object;
use super::search::SearchPath;
use super::shared::Library;
use super::store::{Contents, FileName, Store};
use super::{Item, Named, dependencies, file, made};
use crate::explain::all_or_errors;
use crate::options::{Input, Options, Source};
use crate::script::{self, Script};
use crate::settings::{InputMode, Reading};
use crate::{elf, limits};

/// An input whose kind is known.
enum Found<'a> {
    Object(Blob<'a>),
    Archive { archive: Blob<'a>, whole: bool },
    ThinArchive(Vec<Blob<'a>>),
    Library { blob: Blob<'a>, found_as: &'a [u8], as_needed: bool },
    GroupStart,
    GroupEnd,
}

pub(super) struct Finder<'a> {
    options: &'a Options,
    store: &'a Store,
    pub(super) search: SearchPath,
    pub(super) script: Script<'a>,
    found: Vec<Found<'a>>,
    depth: usize,
}

impl<'a> Finder<'a> {
    pub(super) fn new(options: &'a Options, store: &'a Store) -> Result<Finder<'a>, Diagnostic> {
        let (mut search, mut script) = (SearchPath::new(options), Script::default());
        script::read_options(options, &mut script, store, &mut search)?;
        Ok(Finder { options, store, search, script, found: Vec::new(), depth: 0 })
    }

    /// Adds the caller's inputs, which outlive the link and so may be in memory.
    pub(super) fn add_all(&mut self, inputs: &'a [Input]) -> Result<(), Diagnostics> {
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
    pub(super) fn add_named(&mut self, inputs: &[Input]) -> Result<(), Diagnostics> {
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

    fn add_library(&mut self, name: &OsStr, mode: InputMode) -> Result<(), Diagnostics> {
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
        } else if !blob.bytes.starts_with(&elf::ELFMAG) && !blob.bytes.starts_with(file::BITCODE_MAGIC) {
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

    pub(super) fn read_found(&mut self) -> Result<Vec<Named<'a>>, Diagnostics> {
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
    let first = archive::first_member(*blob).unwrap_or(*blob);
    let header = first.bytes.starts_with(&elf::ELFMAG).then(|| file::read_header(first.name, first.bytes));
    let Some(Ok((_, header))) = header else { return false };
    // An archive may be for any table's machine.
    header.machine == elf::EM_386 || header.kind == elf::ET_DYN && header.machine != elf::EM_X86_64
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
