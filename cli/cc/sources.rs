//! What `s1cc` and `s1run` are told about their sources.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use s1_frontends::Language;
use s1_targets::Dialect;

use crate::report::IdleFlags;
use crate::{image, target};

#[derive(Args)]
pub(crate) struct SourceFlags {
    /// A built-in target, or the path of a table
    #[arg(short, long)]
    pub(crate) target: Option<PathBuf>,
    /// The dialect of assembly sources: s1, gnu, ca65, oldstyle, zilog or customasm [default: the table's]
    #[arg(long, value_name = "NAME", value_parser = dialect)]
    pub(super) dialect: Option<Dialect>,
    /// Takes a lone assembly source for the whole program, so that its labels get short forms
    #[arg(long)]
    pub(super) whole_program: bool,
    /// The language of the sources, whatever their extension
    #[arg(short = 'x', long, value_enum)]
    language: Option<LanguageName>,
    /// Another folder in which `use` and `.include` look
    #[arg(short = 'I', value_name = "FOLDER")]
    pub(super) include_folders: Vec<PathBuf>,
    /// Defines a symbol for assembly sources and the lowering, as 1 if no value is given
    #[arg(short = 'D', value_name = "NAME[=VALUE]", value_parser = definition)]
    pub(super) defines: Vec<(String, String)>,
    /// A flag of `s1as` for the table's extensions, such as -march=rv32imc or -mmcu=atmega328p
    #[arg(short = 'm', value_name = "SETTING")]
    pub(super) machine_settings: Vec<String>,
    /// What Bellang computes with on x86-64
    #[arg(long, value_enum)]
    pub(super) numbers: Option<NumbersName>,
    /// Rewrites S1mons for the target [default: the `.s1l` file beside its table]
    #[arg(long, value_name = "FILE", requires = "target")]
    pub(super) lowering: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum LanguageName {
    Baabnq,
    Bellang,
    Tree,
    Balbismo,
    Bear,
    Grumpy,
    S1mons,
    Assembly,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum NumbersName {
    Int,
    Double,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum SourceKind {
    Program(Language),
    /// Assembly for S1mons, which a lowering can take to other targets.
    S1mons,
    /// Assembly for the target itself.
    Assembly,
}

fn dialect(name: &str) -> Result<Dialect, String> {
    crate::flags::choose(name.as_ref(), &Dialect::NAMED)
}

fn definition(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').unwrap_or((text, "1"));
    if name.is_empty() || value.is_empty() || text.contains(['\n', '\r']) {
        return Err("write NAME or NAME=VALUE");
    }
    Ok((name.to_owned(), value.to_owned()))
}

impl SourceFlags {
    /// Where a lowering would lie beside the target's table, unless the target is built in.
    pub(super) fn beside_table(&self) -> Option<PathBuf> {
        self.target.as_deref().and_then(target::table_file).map(|table| table.with_extension("s1l"))
    }

    /// The user's own lowering, if there is one.
    pub(super) fn lowering_file(&self) -> Option<PathBuf> {
        self.lowering.clone().or_else(|| self.beside_table().filter(|path| path.is_file()))
    }

    /// Notes the flags that none of the `files` needs.
    pub(crate) fn find_idle(&self, files: &[PathBuf], has_lowered: bool, idle: &mut IdleFlags) {
        let kinds: Vec<SourceKind> = files.iter().filter_map(|path| self.kind_of(path)).collect();
        let is_bellang = |kind: &SourceKind| {
            matches!(kind, SourceKind::Program(Language::Bellang | Language::BellangTree))
        };
        let includes = |kind: &SourceKind| !matches!(kind, SourceKind::Program(language) if *language != Language::Baabnq);
        idle.add(
            self.dialect.is_some() && !kinds.contains(&SourceKind::Assembly),
            "--dialect",
            "no source is assembly",
        );
        idle.add(
            self.whole_program && !kinds.contains(&SourceKind::Assembly),
            "--whole-program",
            "no source is assembly",
        );
        idle.add(
            !self.machine_settings.is_empty() && !kinds.contains(&SourceKind::Assembly),
            "-m",
            "no source is assembly",
        );
        idle.add(self.language.is_some() && kinds.is_empty(), "-x", "no file is a source");
        idle.add(
            !self.include_folders.is_empty() && !kinds.iter().any(includes),
            "-I",
            "no source is Baabnq or assembly",
        );
        idle.add(
            self.numbers.is_some() && !kinds.iter().any(is_bellang),
            "--numbers",
            "no source is Bellang",
        );
        let has_assembly = has_lowered || kinds.iter().any(|kind| !matches!(kind, SourceKind::Program(_)));
        idle.add(
            !self.defines.is_empty() && !has_assembly,
            "-D",
            "no source is assembly, and nothing is lowered",
        );
        idle.add(self.lowering.is_some() && !has_lowered, "--lowering", "nothing is lowered");
    }

    /// What sort of source a file is; `None` if it is not source text.
    pub(crate) fn kind_of(&self, path: &Path) -> Option<SourceKind> {
        let by_name = |name| match name {
            LanguageName::Baabnq => SourceKind::Program(Language::Baabnq),
            LanguageName::Bellang => SourceKind::Program(Language::Bellang),
            LanguageName::Tree => SourceKind::Program(Language::BellangTree),
            LanguageName::Balbismo => SourceKind::Program(Language::Balbismo),
            LanguageName::Bear => SourceKind::Program(Language::Bear),
            LanguageName::Grumpy => SourceKind::Program(Language::Grumpy),
            LanguageName::S1mons => SourceKind::S1mons,
            LanguageName::Assembly => SourceKind::Assembly,
        };
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        match (extension.to_str().unwrap_or_default(), self.language) {
            _ if image::is_for_the_linker(path) => None,
            ("o" | "a" | "so", _) => None,
            (_, Some(name)) => Some(by_name(name)),
            ("s1", None) => Some(SourceKind::S1mons),
            ("s" | "asm", None) => Some(SourceKind::Assembly),
            ("a65" | "z80", None) if self.dialect.is_some() => Some(SourceKind::Assembly),
            (_, None) => Language::of_path(path).map(SourceKind::Program),
        }
    }
}
