//! `s1cc`: compiles, assembles and links in one process.

pub(crate) mod build;
mod linked;
mod lower;
mod reader;
pub(crate) mod sources;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{Parser, ValueEnum};
use s1_frontends::{Emit, Language};
use s1_link::{Format, Input};
use s1_source::{Diagnostic, SourceFile};

use self::build::Build;
use self::sources::{SourceFlags, SourceKind};
use crate::output::{self, Kind, Output};
use crate::report::{self, Failure, IdleFlags};
use crate::{manual, response_file};

const AFTER_HELP: &str = "\
Languages, with the default target first:
  Baabnq     .baabnq     s1mons; x86-64, rv32i, 6502, 65c02, z80, or any CPU with a lowering
  S1mons     .s1         the same
  Bellang    .blr .tree  processor; x86-64, the default if it uses C functions
  Balbismo   .balbismo   x86-64
  BearVM IR  .bear       x86-64
  GrumpyIR   .gir .gpy   x86-64
  Assembly   .s .asm     x86-64; any target

Examples:
  s1cc primes.balbismo -o primes        an x86-64 program
  s1cc game.baabnq -I libs -t x86-64    Baabnq as native code, in a.out
  s1cc game.baabnq -S                   S1mons assembly, in game.s1
  s1cc main.blr stubs.o -o main         Bellang that calls C
  s1cc main.blr -f bin -o main.bin      Processor bytecode
  s1cc main.bear --emit llvm -o a.ll    LLVM IR, for `clang a.ll -lm`
  s1cc main.blr --emit dot | dot -Tsvg  a drawing of its tree";

/// Compiles Baabnq, Bellang, Balbismo, BearVM IR and GrumpyIR, then assembles and links.
#[derive(Parser)]
#[command(name = "s1cc", version, after_help = AFTER_HELP, args_override_self = true)]
struct Arguments {
    /// Sources, and objects or libraries to link with them; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Where to write; `-` is standard output [default: a.out]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Writes assembly: NAME.s, NAME.s1 or NAME.asm
    #[arg(short = 'S', group = "stage")]
    assembly_only: bool,
    /// Writes an object: NAME.o
    #[arg(short = 'c', group = "stage")]
    object_only: bool,
    /// Writes the program in another form, by default to standard output
    #[arg(long, value_enum, group = "stage", value_name = "FORM")]
    emit: Option<Form>,
    /// The linked file's format: elf, bin, ihex, srec, readmemh, readmemb, mif, logisim or c
    #[arg(short, long, group = "stage")]
    format: Option<Format>,
    /// Describes lines and variables for a debugger, and optimises nothing
    #[arg(short = 'g')]
    debug: bool,
    #[command(flatten)]
    sources: SourceFlags,
    /// Links with a library
    #[arg(short = 'l', value_name = "NAME")]
    libraries: Vec<OsString>,
    /// Another folder in which to look for libraries
    #[arg(short = 'L', value_name = "FOLDER")]
    library_folders: Vec<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Form {
    /// LLVM IR, which `clang prog.ll -lm` builds
    Llvm,
    /// The compilers' own intermediate form
    Ir,
    /// Bellang's tree
    Tree,
    /// Bellang text
    Source,
    /// A drawing of Bellang's tree, for Graphviz
    Dot,
}

pub fn run() -> Result<(), Failure> {
    let (arguments, response_files) = response_file::expand(std::env::args_os())?;
    let Some(arguments) = manual::parse::<Arguments>(arguments)? else { return Ok(()) };
    let mut build = Build::new(&arguments.sources, arguments.debug)?;
    let outputs = match arguments.emit {
        Some(form) => arguments.other_form(&build, form)?,
        None if arguments.assembly_only || arguments.object_only => arguments.separate_outputs(&mut build)?,
        None => vec![arguments.linked(&mut build)?],
    };
    report::print(&arguments.idle_flags(&build));
    output::write_all(outputs, &[build.reader.files_read(), response_files].concat())
}

impl Arguments {
    fn source<'a>(&self, path: &'a Path) -> Result<(&'a Path, SourceKind), Failure> {
        let unknown = || format!("`{}` is not a source; `-x` names a file's language", path.display());
        Ok((path, self.sources.kind_of(path).ok_or_else(|| Failure::usage(unknown()))?))
    }

    fn linked(&self, build: &mut Build) -> Result<Output, Failure> {
        let path = self.output.clone().unwrap_or_else(|| "a.out".into());
        let mut options = s1_link::Options::new(self.libraries.iter().map(Input::library));
        options.library_paths.clone_from(&self.library_folders);
        options.format = self.format;
        options.output_name = path.to_string_lossy().into_owned();
        let linked = build.link(&self.files, options)?;
        let kind = if linked.report.is_executable { Kind::Executable } else { Kind::Binary };
        Ok(Output::new(path, kind, linked.bytes))
    }

    fn separate_outputs(&self, build: &mut Build) -> Result<Vec<Output>, Failure> {
        if self.output.is_some() && self.files.len() > 1 {
            return Err(Failure::usage("with `-S` or `-c`, `-o` takes only one source"));
        }
        let mut outputs = Vec::new();
        let chosen_target = build.target.clone();
        for path in &self.files {
            // Nothing is linked, so each source may have its own default.
            build.target.clone_from(&chosen_target);
            for unit in build.units(&[self.source(path)?])? {
                let (extension, bytes) = if self.object_only {
                    ("o", build.assemble(unit)?)
                } else {
                    (unit.extension(), unit.text.bytes().to_vec())
                };
                let named = || match path.file_name().unwrap_or_default() {
                    name if name == "-" => name.into(),
                    name => Path::new(name).with_extension(extension),
                };
                let kind = if self.object_only { Kind::Binary } else { Kind::Text };
                outputs.push(Output::new(self.output.clone().unwrap_or_else(named), kind, bytes));
            }
        }
        Ok(outputs)
    }

    fn other_form(&self, build: &Build, form: Form) -> Result<Vec<Output>, Failure> {
        let ([_], (source, SourceKind::Program(language))) = (&self.files[..], self.source(&self.files[0])?)
        else {
            return Err(Failure::usage("`--emit` takes one source, which is not assembly"));
        };
        let emit = match form {
            Form::Llvm => Emit::Llvm,
            Form::Ir => Emit::Ir,
            Form::Tree => Emit::Tree,
            Form::Source => Emit::Source,
            Form::Dot => Emit::Dot,
        };
        let compiled = build.compile(source, language, emit)?;
        let path = self.output.clone().unwrap_or_else(|| "-".into());
        let document = Output::text(&path, compiled.text);
        let Some(externals) = compiled.tree_externals else { return Ok(vec![document]) };
        let beside = path.with_extension("dep");
        let is_tree = Language::of_path(&path) == Some(Language::BellangTree);
        let has_room = document.is_file() && beside != path && !is_something_else(&beside);
        // An old list has to be emptied, or it would be read with the new tree.
        if has_room && (is_tree || !externals.is_empty() || beside.is_file()) {
            return Ok(vec![document, Output::text(beside, externals)]);
        }
        if !externals.is_empty() {
            let warning = Diagnostic::warning("a tree does not hold the program's external functions");
            report::print(&[warning.help(
                "with `-o NAME.tree`, they are written to `NAME.dep`, unless that file holds something else",
            )]);
        }
        Ok(vec![document])
    }

    fn idle_flags(&self, build: &Build) -> Vec<Diagnostic> {
        let mut idle = IdleFlags::default();
        self.sources.find_idle(&self.files, build.has_lowered, &mut idle);
        if self.assembly_only || self.object_only || self.emit.is_some() {
            idle.add(!self.libraries.is_empty(), "-l", "nothing is linked");
            idle.add(!self.library_folders.is_empty(), "-L", "nothing is linked");
        }
        let has_target = self.sources.target.is_some();
        if self.emit.is_some() {
            idle.add(has_target, "-t", "no machine code is written");
            idle.add(self.debug && !matches!(self.emit, Some(Form::Ir)), "-g", "no machine code is written");
        } else if self.files.iter().all(|path| self.sources.kind_of(path).is_none()) {
            idle.add(has_target, "-t", "no file is a source");
            idle.add(self.debug, "-g", "no file is a source");
        } else if self.format.is_some_and(|format| format != Format::Elf) {
            idle.add(self.debug, "-g", "an image holds only the bytes of memory");
        } else {
            idle.add(self.debug && !build.has_lines.get(), "-g", "this output has no place for source lines");
        }
        idle.warnings
    }
}

/// Whether the file at `path` is not a list of functions and their counts of parameters. `.dep` is also what
/// people call their rules for make.
fn is_something_else(path: &Path) -> bool {
    let is_entry =
        |line: &str| line.split_whitespace().last().is_none_or(|count| count.parse::<usize>().is_ok());
    path.exists()
        && !SourceFile::read(path).is_ok_and(|file| file.text().is_ok_and(|text| text.lines().all(is_entry)))
}
