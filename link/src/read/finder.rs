//! Opens each input, tells what kind it is and follows the scripts among them; then reads all in parallel.

use std::ffi::OsStr;
use std::path::Path;

use s1_source::{Diagnostic, Diagnostics, FileBytes, SourceFile};
use s1_targets::{ObjectNote, Target};

use super::{Item, Named, dependencies};
use crate::abi::{Platform, STANDARD_ABIS};
use crate::elf::{self, Encoding, FileHeader, SectionHeader};
use crate::files::search::SearchPath;
use crate::files::store::{FileName, InputFile, Store};
use crate::ids::IdVec;
use crate::input::archive::{self, Archive};
use crate::input::file::ElfFile;
use crate::input::member::Contribution;
use crate::input::shared::Library;
use crate::input::{file, wrappers};
use crate::messages::all_or_errors;
use crate::options::{Input, Options, Source};
use crate::parallel::prelude::*;
use crate::script::{self, Script};
use crate::settings::{InputMode, Reading};
use crate::{limits, tables};

/// The fewest files that are worth handing to another thread to open.
const FILES_PER_TASK: usize = 16;

/// An input whose kind is known.
enum Found<'a> {
    Object(InputFile<'a>),
    Archive { archive: InputFile<'a>, whole: bool },
    ThinArchive { archive: InputFile<'a>, members: Vec<InputFile<'a>> },
    Library { input: InputFile<'a>, found_as: &'a [u8], as_needed: bool },
    GroupStart,
    GroupEnd,
}

pub(super) struct Finder<'a> {
    options: &'a Options,
    store: &'a Store,
    pub(super) platform: Platform,
    /// Whether an option or an input has chosen that.
    is_platform_chosen: bool,
    /// Whether an option names it, or some input counts on its header to say it.
    is_table_implied: bool,
    pub(super) search: SearchPath,
    pub(super) script: Script<'a>,
    found: Vec<Found<'a>>,
    depth: usize,
}

impl<'a> Finder<'a> {
    pub(super) fn new(options: &'a Options, store: &'a Store) -> Result<Finder<'a>, Diagnostic> {
        // Any other emulation has to be one of the table that the objects carry.
        let named = Platform::find(|target| match &options.emulation {
            Some(emulation) => target.emulations.contains(&emulation.as_str()),
            None => options.elf_format.as_deref() == Some(target.format_name),
        });
        let platform = named.unwrap_or(Platform::DEFAULT);
        let mut finder =
            Finder::resume(options, store, platform, SearchPath::new(options, platform.abi.system()));
        if platform.table.is_some() {
            finder.search.leave_out_system();
        }
        finder.is_platform_chosen = named.is_some();
        finder.is_table_implied = named.is_some();
        script::read_options(options, &mut finder.script, store, &mut finder.search)?;
        Ok(finder)
    }

    pub(super) fn resume(
        options: &'a Options,
        store: &'a Store,
        platform: Platform,
        search: SearchPath,
    ) -> Finder<'a> {
        Finder {
            options,
            store,
            platform,
            is_platform_chosen: true,
            is_table_implied: false,
            search,
            script: Script::default(),
            found: Vec::new(),
            depth: 0,
        }
    }

    /// Makes `platform` that of the link, unless it has one.
    fn choose_platform(&mut self, platform: Option<Platform>) {
        if !self.is_platform_chosen
            && let Some(platform) = platform
        {
            self.platform = platform;
            self.is_platform_chosen = true;
            self.search.use_system(self.options, platform.abi.system());
        }
    }

    /// Where no object has said what the machine is, a script's `OUTPUT_FORMAT` does.
    pub(super) fn follow_script_format(&mut self) {
        let name = self.script.elf_format.map(|name| name.bytes);
        self.choose_platform(Platform::find(|target| name == Some(target.format_name.as_bytes())));
    }

    /// The first table with a layout that an object carries, or else the built-in one if some input needs that.
    pub(super) fn table_with_layout(&self, items: &[Named]) -> Result<Option<Target>, Diagnostics> {
        let mut last_note = None;
        for (item, _) in items {
            if let Item::Contribution(Contribution::Object(object)) = item
                && let Some(note) = object.notes.table
                && last_note.replace(note.len()) != Some(note.len())
                && memchr::memmem::find(note, b"layout").is_some()
                && let (target, _) = tables::table_of(object, None)?
                && tables::has_layout(&target)
            {
                return Ok(Some(target));
            }
        }
        Ok(self
            .platform
            .table
            .filter(|_| self.is_table_implied)
            .and_then(|table| Target::built_in(table.name)))
    }

    pub(super) fn add_layout(&mut self, script: SourceFile) -> Result<(), Diagnostics> {
        self.add_script(self.store.keep_text(script), InputMode::default(), true)
    }

    /// Adds the caller's inputs, which outlive the link and so may be in memory.
    pub(super) fn add_all(&mut self, inputs: &'a [Input]) -> Result<(), Diagnostics> {
        let files = &*self.options.files;
        let open = |input: &Input| match &input.source {
            Source::File(path) => files.read(path).ok(),
            _ => None,
        };
        let opened: Vec<Option<FileBytes>> =
            inputs.par_iter().with_min_len(FILES_PER_TASK).map(open).collect();
        let results = inputs.iter().zip(opened).map(|(input, contents)| match (&input.source, contents) {
            (Source::Memory { name, bytes }, _) => {
                let name = FileName { path: name.as_bytes(), member: None };
                self.add_contents(InputFile { name, bytes }, name.path, input.mode)
            }
            (Source::File(path), Some(contents)) => {
                let file = self.store.keep_file(path, contents);
                self.add_contents(file, file.name.path, input.mode)
            }
            (Source::Group(members), _) => self.add_group(|finder| finder.add_all(members)),
            _ => self.add_named(std::slice::from_ref(input)),
        });
        all_or_errors(results)?;
        Ok(())
    }

    /// Adds inputs that are given by name.
    pub(super) fn add_named(&mut self, inputs: &[Input]) -> Result<(), Diagnostics> {
        for Input { source, mode } in inputs {
            match source {
                Source::Memory { name, .. } => self.add_file(Path::new(name), *mode)?,
                Source::File(path) => self.add_file(path, *mode)?,
                Source::Group(members) => self.add_group(|finder| finder.add_named(members))?,
                Source::Library(name) => self.add_library(name, *mode)?,
                Source::Script(_) if mode.is_default_script && self.script.has_layout => {}
                Source::Script(path) => {
                    self.add_script(self.store.open_text(&self.search.locate(path))?, *mode, true)?
                }
                Source::ScriptText { name, text } => {
                    self.add_script(self.store.keep_text(SourceFile::new(name, text)), *mode, true)?
                }
            }
        }
        Ok(())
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
        let file = self.store.open(path)?;
        self.add_contents(file, file.name.path, mode)
    }

    fn add_library(&mut self, name: &OsStr, mode: InputMode) -> Result<(), Diagnostics> {
        let mut candidates = self.search.libraries(name, mode.static_only).map(|path| self.store.open(&path));
        let usable =
            candidates.find(|file| !file.as_ref().is_ok_and(|file| is_foreign(*file, self.platform)));
        drop(candidates);
        let file = usable
            .ok_or_else(|| self.search.not_found(format_args!("the library `-l{}`", name.display())))??;
        self.add_contents(file, file.name.base(), mode)
    }

    /// Adds a file by what its contents are. A library without a soname goes by `found_as`.
    fn add_contents(
        &mut self,
        input: InputFile<'a>,
        found_as: &'a [u8],
        mode: InputMode,
    ) -> Result<(), Diagnostics> {
        if mode.reading == Reading::Bytes {
            self.follow_script_format();
        } else if !self.is_platform_chosen {
            self.choose_platform(
                first_header(input)
                    .and_then(|(encoding, header)| Platform::of_header(encoding, header.machine)),
            );
        }
        if self.platform.table.is_some() && !self.is_table_implied {
            self.is_table_implied = carries_no_table(input);
        }
        let wrapper = match mode.reading {
            Reading::Bytes => Some(wrappers::of_bytes(input, self.platform.identity())),
            Reading::Symbols => Some(wrappers::of_symbols(input)?),
            Reading::Usual => None,
        };
        if let Some(object) = wrapper {
            self.found.push(Found::Object(InputFile { bytes: self.store.keep(object), ..input }));
        } else if archive::is_thin(input.bytes) {
            let members = archive::thin_members(input, self.store)?;
            if mode.whole_archive {
                self.found.extend(members.into_iter().map(Found::Object));
            } else {
                self.found.push(Found::ThinArchive { archive: input, members });
            }
        } else if archive::is_archive(input.bytes) {
            self.found.push(Found::Archive { archive: input, whole: mode.whole_archive });
        } else if input.bytes.starts_with(file::BITCODE_MAGIC) {
            self.found.push(Found::Object(input));
        } else if !input.bytes.starts_with(&elf::ELFMAG) {
            self.add_text(input, mode)?;
        } else if file::read_header(input.name, input.bytes)?.1.kind != elf::ET_DYN {
            self.found.push(Found::Object(input));
        } else {
            self.add_shared(input, found_as, mode)?;
        }
        Ok(())
    }

    fn add_shared(
        &mut self,
        input: InputFile<'a>,
        found_as: &'a [u8],
        mode: InputMode,
    ) -> Result<(), Diagnostic> {
        if mode.static_only {
            return Err(input.name.error("is a shared library, which a static link cannot use"));
        }
        self.found.push(Found::Library { input, found_as, as_needed: mode.as_needed });
        if mode.with_dependencies {
            let (library, _) = Library::parse(input, found_as)?;
            let indirect =
                dependencies::find([&library], &IdVec::default(), self.options, &self.search, self.store);
            for library in indirect.found {
                self.found.push(Found::Library {
                    input: library.file.input(),
                    found_as: library.soname,
                    as_needed: true,
                });
            }
        }
        Ok(())
    }

    /// Takes a file of no known kind as a script, as GNU ld does.
    fn add_text(&mut self, input: InputFile<'a>, mode: InputMode) -> Result<(), Diagnostics> {
        let foreign =
            || input.name.error("is not an object, an archive, a shared library or a linker script");
        let file =
            SourceFile::from_bytes(input.name.to_string(), input.bytes.to_vec()).map_err(|_| foreign())?;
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
        let inputs = reader.read(file, &mut self.script).map_err(|error| {
            if may_lay_out {
                return error;
            }
            error
                .note(format!("`{}` is not an object or an archive, so it was read as a script", file.name()))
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

/// The header of an ELF file, or of the first member of an archive.
fn first_header(input: InputFile) -> Option<(Encoding, FileHeader)> {
    let first = archive::first_member(input).unwrap_or(input);
    file::read_header(first.name, first.bytes).ok()
}

/// Whether this is, say, a 32-bit library that lies earlier on the search path than the right one.
fn is_foreign(input: InputFile, platform: Platform) -> bool {
    let Some((encoding, header)) = first_header(input) else { return false };
    let is_hosted = STANDARD_ABIS.iter().any(|abi| abi.system().machine == header.machine);
    // Until some input has said what the machine is, an archive may be for any table's.
    let can_tell = header.kind == elf::ET_DYN || is_hosted || platform.table.is_some();
    let is_harmless = || header.machine == platform.identity().1 && archive::defines_nothing(input);
    can_tell && (encoding, header.machine) != platform.identity() && !is_harmless()
}

/// Whether this is an object without a table, or an archive that starts with one.
fn carries_no_table(input: InputFile) -> bool {
    let first = archive::first_member(input).unwrap_or(input);
    let is_note = |file: &ElfFile, section: &SectionHeader| {
        elf::string_at(file.section_names, section.name) == ObjectNote::SECTION.as_bytes()
    };
    ElfFile::parse(first.name, first.bytes)
        .is_ok_and(|file| !file.sections.iter().any(|section| is_note(&file, section)))
}

impl<'a> Found<'a> {
    fn read(self) -> Result<Named<'a>, Diagnostic> {
        let archive = |(archive, keys)| (Item::Archive(archive), keys);
        match self {
            Found::Object(input) => {
                Contribution::read(input).map(|(contribution, keys)| (Item::Contribution(contribution), keys))
            }
            Found::Archive { archive: input, .. } => Archive::parse(input).map(archive),
            Found::ThinArchive { archive: input, members } => {
                Archive::parse_thin(input, members).map(archive)
            }
            Found::Library { input, found_as, as_needed } => Library::parse(input, found_as)
                .map(|(library, keys)| (Item::Library { library: Box::new(library), as_needed }, keys)),
            Found::GroupStart => Ok((Item::GroupStart, Vec::new())),
            Found::GroupEnd => Ok((Item::GroupEnd, Vec::new())),
        }
    }
}
