//! What `s1cc` and `s1run` are told about their sources, and where those are found.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use clap::{Args, ValueEnum};
use s1_frontends::{Files, Language};
use s1_source::{Diagnostic, SourceFile};

#[derive(Args)]
pub(crate) struct SourceFlags {
    /// A built-in target, or the path of a table
    #[arg(short, long)]
    pub(crate) target: Option<PathBuf>,
    /// The language of the sources, whatever their extension
    #[arg(short = 'x', long, value_enum)]
    language: Option<LanguageName>,
    /// Another folder in which `use` and `.include` look
    #[arg(short = 'I', value_name = "FOLDER")]
    pub(super) include_folders: Vec<PathBuf>,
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

impl SourceFlags {
    /// `None` for a file that is not source text.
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
            ("o" | "a" | "so", _) => None,
            (_, Some(name)) => Some(by_name(name)),
            ("s1", None) => Some(SourceKind::S1mons),
            ("s" | "asm", None) => Some(SourceKind::Assembly),
            (_, None) => Language::of_path(path).map(SourceKind::Program),
        }
    }
}

/// Reads sources, and remembers which, so that no output replaces one.
pub(super) struct Reader<'a> {
    folders: &'a [PathBuf],
    read: Mutex<Vec<PathBuf>>,
}

impl Reader<'_> {
    pub(super) fn new(folders: &[PathBuf]) -> Reader<'_> {
        Reader { folders, read: Mutex::default() }
    }

    /// `-` is standard input.
    pub(super) fn source(&self, path: &Path) -> Result<SourceFile, Diagnostic> {
        if path == Path::new("-") {
            return SourceFile::from_reader("<stdin>", io::stdin().lock());
        }
        self.remember([path.to_owned()]);
        SourceFile::read(path)
    }

    pub(super) fn remember(&self, paths: impl IntoIterator<Item = PathBuf>) {
        self.read.lock().expect("nothing panics while holding the list").extend(paths);
    }

    pub(super) fn files_read(&self) -> Vec<PathBuf> {
        self.read.lock().expect("nothing panics while holding the list").clone()
    }

    /// A program written on Windows may part its folders with backslashes.
    fn find(&self, path: &str) -> Option<PathBuf> {
        let folders = std::iter::once(Path::new("")).chain(self.folders.iter().map(PathBuf::as_path));
        let spellings = |folder: &Path| [folder.join(path), folder.join(path.replace('\\', "/"))];
        folders.flat_map(spellings).find(|candidate| candidate.is_file())
    }
}

impl Files for Reader<'_> {
    fn resolve(&self, path: &str) -> Option<PathBuf> {
        self.find(path)?.canonicalize().ok()
    }

    fn read(&self, path: &str) -> Result<SourceFile, Diagnostic> {
        let found = self.find(path).unwrap_or_else(|| path.into());
        self.remember([found.clone()]);
        SourceFile::read(found)
    }
}
