//! The stages from sources to a linked program, all in memory. `s1cc` and `s1run` share them.

use std::cell::Cell;
use std::path::{Path, PathBuf};

use s1_frontends::{Compiled, Emit, Language, LineTable, Machine, Numbers, SearchPath};
use s1_link::{Format, Input, Linked};
use s1_source::{Diagnostic, Diagnostics, SourceFile};
use s1_targets::Target;

use super::reader::Reader;
use super::sources::{NumbersName, SourceFlags, SourceKind};
use crate::report::{self, Failure};

/// Assembly text, and the target that it is written for.
pub(super) struct Unit {
    /// The file that the user named.
    pub(super) path: PathBuf,
    pub(super) text: SourceFile,
    pub(super) target: Target,
    author: Author,
    /// Whether it is S1mons, which a lowering can take to another target.
    is_lowerable: bool,
    pub(super) lines: LineTable,
}

/// Who wrote a [`Unit`].
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Author {
    User,
    Compiler,
    Lowering,
}

impl Unit {
    pub(super) fn generated(path: &Path, author: Author, text: String, target: Target) -> Unit {
        let text = SourceFile::new(format!("{} (as {} assembly)", path.display(), target.name()), text);
        Unit { path: path.to_owned(), text, target, author, is_lowerable: false, lines: LineTable::default() }
    }

    fn is_for(&self, machine: Machine) -> bool {
        is_machine(&self.target, machine)
    }

    /// The usual extension of its assembly.
    pub(super) fn extension(&self) -> &'static str {
        if self.is_for(Machine::X86_64) {
            "s"
        } else if self.is_for(Machine::S1mons) {
            "s1"
        } else if self.is_for(Machine::Processor) {
            "asm"
        } else {
            "s"
        }
    }
}

pub(crate) struct Build<'a> {
    pub(super) flags: &'a SourceFlags,
    pub(super) reader: Reader,
    pub(crate) debug: bool,
    /// Without `-t`, the first source decides.
    pub(crate) target: Option<Target>,
    pub(crate) has_lowered: bool,
    /// For `s1run`: the source lines of the compiled code at the start of the program. `None` if they are not wanted.
    pub(crate) lines: Option<LineTable>,
    /// Whether `-g` has put source lines in anything.
    pub(super) has_lines: Cell<bool>,
}

fn target_of(machine: Machine) -> Target {
    Target::built_in(machine.target_name()).expect("the compilers write for built-in targets")
}

fn is_machine(target: &Target, machine: Machine) -> bool {
    target.is_variant_of(&target_of(machine))
}

impl Build<'_> {
    pub(crate) fn new(flags: &SourceFlags, debug: bool) -> Result<Build<'_>, Failure> {
        let reader = Reader::default();
        reader.remember(flags.target.as_deref().and_then(crate::target::table_file));
        let named = flags.target.as_deref().map(crate::target::load).transpose()?;
        reader.remember(named.iter().flat_map(Target::included).cloned());
        let target = named.or_else(|| flags.dialect?.usual_target());
        Ok(Build {
            flags,
            reader,
            debug,
            target,
            has_lowered: false,
            lines: None,
            has_lines: Cell::new(false),
        })
    }

    pub(super) fn compile(&self, path: &Path, language: Language, emit: Emit) -> Result<Compiled, Failure> {
        let mut options = s1_frontends::Options::default();
        options.machine =
            if matches!(emit, Emit::Llvm | Emit::Ir) { None } else { self.machine_for(language)? };
        options.emit = emit;
        options.debug_lines = self.debug;
        let working_folder = std::env::current_dir().ok();
        options.working_folder = working_folder.as_deref();
        options.labels_statements = self.lines.is_some();
        let search_path = SearchPath::new(&self.reader, &self.flags.include_folders);
        options.files = Some(&search_path);
        options.numbers = self.flags.numbers.map(|name| match name {
            NumbersName::Int => Numbers::Integers,
            NumbersName::Double => Numbers::Doubles,
        });
        options.check(language).map_err(Failure::Usage)?;

        let beside = path.with_extension("dep");
        let has_externals = language == Language::BellangTree && beside.is_file();
        let externals = if has_externals { Some(self.reader.source(&beside)?) } else { None };
        options.tree_externals = externals.as_ref();
        let compiled = s1_frontends::compile(&self.reader.source(path)?, language, &options)?;
        report::print(&compiled.warnings);
        Ok(compiled)
    }

    fn machine_for(&self, language: Language) -> Result<Option<Machine>, Failure> {
        let (Some(target), machines) = (&self.target, language.machines()) else { return Ok(None) };
        let usable = |machine: &&Machine| **machine == Machine::S1mons || is_machine(target, **machine);
        machines.iter().find(usable).copied().map(Some).ok_or_else(|| {
            let names: Vec<_> = machines.iter().map(|machine| machine.target_name()).collect();
            let names = names.join("` and `");
            let target = target.name();
            let error = Diagnostic::error(format!("{language} compiles to `{names}`, not to `{target}`"));
            Failure::Usage(match self.flags.target {
                Some(_) => error,
                None => error.note("without `-t`, the first source decides the target"),
            })
        })
    }

    /// The assembly of the `sources`, all for the target.
    pub(super) fn units(&mut self, sources: &[(&Path, SourceKind)]) -> Result<Vec<Unit>, Failure> {
        let mut units = Vec::new();
        let mut to_lower = Vec::new();
        for &(path, kind) in sources {
            let mut unit = self.unit(path, kind)?;
            let target = self.target.get_or_insert_with(|| unit.target.clone());
            let has_own_lowering = unit.is_lowerable
                && target.text() != unit.target.text()
                && self.flags.lowering_file().is_some();
            if target.is_variant_of(&unit.target) && !has_own_lowering {
                unit.target = target.clone();
                units.push(unit);
            } else {
                to_lower.push(unit);
            }
        }
        refuse_two_whole_programs(units.iter().chain(&to_lower))?;
        if !to_lower.is_empty()
            && let Some(target) = &self.target
        {
            units.insert(0, self.lower(to_lower, target)?);
            self.has_lowered = true;
        }
        if self.debug
            && units.iter().any(|unit| {
                unit.author != Author::User && unit.text.text().is_ok_and(|text| text.contains("\t.loc "))
            })
        {
            self.has_lines.set(true);
        }
        Ok(units)
    }

    fn unit(&self, path: &Path, kind: SourceKind) -> Result<Unit, Failure> {
        let target = match kind {
            SourceKind::Program(language) => {
                let Compiled { text, machine, lines, .. } = self.compile(path, language, Emit::Assembly)?;
                let target = target_of(machine.expect("assembly is for a machine"));
                return Ok(Unit {
                    is_lowerable: machine == Some(Machine::S1mons),
                    lines,
                    ..Unit::generated(path, Author::Compiler, text, target)
                });
            }
            SourceKind::S1mons => target_of(Machine::S1mons),
            SourceKind::Assembly => self.target.clone().unwrap_or_else(|| target_of(Machine::X86_64)),
        };
        let text = self.reader.source(path)?;
        Ok(Unit {
            path: path.to_owned(),
            text,
            target,
            author: Author::User,
            is_lowerable: kind == SourceKind::S1mons,
            lines: LineTable::default(),
        })
    }

    pub(super) fn assemble(&self, unit: Unit) -> Result<Vec<u8>, Failure> {
        let mut options = s1_asm::Options::default();
        options.include_folders.clone_from(&self.flags.include_folders);
        if unit.author != Author::Compiler {
            options.defines.clone_from(&self.flags.defines);
        }
        let is_for_target = unit.author == Author::User && !unit.is_lowerable;
        options.dialect = self.flags.dialect.filter(|_| is_for_target);
        options.whole_program = self.flags.whole_program && is_for_target;
        if unit.author == Author::User && !unit.is_lowerable {
            options.machine_flags = self.flags.machine_settings.iter().map(|it| format!("-m{it}")).collect();
        }
        options.debug_lines = self.debug && unit.author == Author::User;
        self.has_lines.set(self.has_lines.get() || options.debug_lines);
        let explain = |error: Diagnostic| match unit.author {
            Author::Lowering => error.note("the lowering wrote this line; `s1cc -S` shows all that it wrote"),
            Author::User | Author::Compiler => error,
        };
        let assembly = s1_asm::assemble(&unit.target, [unit.text], &options)
            .map_err(|errors| errors.into_iter().map(explain).collect::<Diagnostics>())?;
        report::print(&assembly.warnings);
        self.reader.remember(assembly.included);
        Ok(assembly.object)
    }

    pub(super) fn objects(&self, units: Vec<Unit>) -> Result<Vec<Input>, Failure> {
        let object = |unit: Unit| Ok(Input::memory(unit.text.name().to_owned(), self.assemble(unit)?));
        units.into_iter().map(object).collect()
    }

    /// Links the sources among the `files`, then the other files, then the inputs in `options`.
    pub(crate) fn link(
        &mut self,
        files: &[PathBuf],
        mut options: s1_link::Options,
    ) -> Result<Linked, Failure> {
        let mut sources = Vec::new();
        let mut others = Vec::new();
        for path in files {
            match self.flags.kind_of(path) {
                Some(kind) => sources.push((path.as_path(), kind)),
                None => others.push(linker_input(path)?),
            }
        }
        let mut units = self.units(&sources)?;
        if let (Some(lines), Some(first)) = (&mut self.lines, units.first_mut()) {
            *lines = std::mem::take(&mut first.lines);
        }
        let needs_c = units.iter().any(|unit| unit.author != Author::User && unit.is_for(Machine::X86_64));
        if needs_c && options.format.is_some_and(|format| format != Format::Elf) {
            return Err(Failure::usage(
                "a program compiled for `x86-64` needs the C library, so its format is `elf`",
            ));
        }
        options.inputs.splice(..0, self.objects(units)?.into_iter().chain(others));
        options.eh_frame_header = true;
        let linked = s1_link::link(&options)?;
        report::print(&linked.report.warnings);
        self.reader.remember(linked.report.files_read.iter().cloned());
        Ok(linked)
    }
}

/// Except on x86-64, a compiler lays out all of memory itself, so two programs would share their variables.
fn refuse_two_whole_programs<'a>(units: impl Iterator<Item = &'a Unit>) -> Result<(), Failure> {
    let mut whole = units.filter(|unit| unit.author == Author::Compiler && !unit.is_for(Machine::X86_64));
    let (Some(first), Some(second)) = (whole.next(), whole.next()) else { return Ok(()) };
    let names = format!("`{}` and `{}`", first.path.display(), second.path.display());
    let error = Diagnostic::error(format!("{names} are each a whole program, so they cannot be linked"));
    Err(Failure::Usage(if first.is_for(Machine::S1mons) {
        error.help("one file takes in another with `use`")
    } else {
        error
    }))
}

/// The linker would take a source with an unknown extension for a script, and its message would mislead.
fn linker_input(path: &Path) -> Result<Input, Diagnostic> {
    let extension = path.extension().unwrap_or_default();
    let is_text = || path.is_file() && SourceFile::read(path).is_ok_and(|file| !file.bytes().contains(&0));
    if ["o", "a", "so"].iter().any(|known| extension == *known) || (path != Path::new("-") && !is_text()) {
        return Ok(Input::file(path));
    }
    let error = Diagnostic::error(format!("the name of `{}` does not tell its language", path.display()));
    Err(error
        .note("the extensions are .baabnq, .blr, .tree, .balbismo, .bear, .gir, .gpy, .s1, .s and .asm")
        .help(if extension == "c" { "compile C to an object first" } else { "name the language with `-x`" }))
}
