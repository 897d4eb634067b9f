//! What to compile, and how.

use std::fmt;
use std::path::Path;

use s1_source::{Diagnostic, SourceFile};

use crate::files::Files;

/// A language that [`compile`](crate::compile) reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// Baabnq: `.baabnq`.
    Baabnq,
    /// Bellang: `.blr`.
    Bellang,
    /// The tree format that Bellang shares with other languages: `.tree`.
    BellangTree,
    /// Balbismo: `.balbismo`.
    Balbismo,
    /// BearVM IR: `.bear`.
    Bear,
    /// GrumpyIR: `.gir` or `.gpy`.
    Grumpy,
}

impl Language {
    /// The language that the extension of `path` names.
    pub fn of_path(path: &Path) -> Option<Language> {
        Some(match path.extension()?.to_ascii_lowercase().to_str()? {
            "baabnq" => Language::Baabnq,
            "blr" => Language::Bellang,
            "tree" => Language::BellangTree,
            "balbismo" => Language::Balbismo,
            "bear" => Language::Bear,
            "gir" | "gpy" => Language::Grumpy,
            _ => return None,
        })
    }

    /// The machines that the language compiles to directly.
    pub fn machines(self) -> &'static [Machine] {
        match self {
            Language::Baabnq => &[Machine::S1mons],
            Language::Bellang | Language::BellangTree => &[Machine::Processor, Machine::X86_64],
            Language::Balbismo | Language::Bear | Language::Grumpy => &[Machine::X86_64],
        }
    }
}

impl fmt::Display for Language {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Language::Baabnq => "Baabnq",
            Language::Bellang | Language::BellangTree => "Bellang",
            Language::Balbismo => "Balbismo",
            Language::Bear => "BearVM IR",
            Language::Grumpy => "GrumpyIR",
        })
    }
}

/// A machine whose assembly the compilers write. Others are reached from S1mons, through a lowering.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Machine {
    /// The 16-bit accumulator machine of Baabnq.
    S1mons,
    /// The stack machine of Bellang.
    Processor,
    /// x86-64 Linux, in AT&T syntax.
    X86_64,
}

impl Machine {
    /// The name of its built-in target.
    pub fn target_name(self) -> &'static str {
        match self {
            Machine::S1mons => "s1mons",
            Machine::Processor => "processor",
            Machine::X86_64 => "x86-64",
        }
    }
}

/// What a native Bellang program computes with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Numbers {
    /// 64-bit integers.
    Integers,
    /// Doubles, as on Processor.
    Doubles,
}

/// What to write. Trees, source and drawings are for Bellang, and the intermediate forms for the languages that
/// compile to x86-64.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Emit {
    /// Assembly text, with all the run-time support that it needs.
    #[default]
    Assembly,
    /// The shared tree format.
    Tree,
    /// Bellang text.
    Source,
    /// The tree as a Graphviz drawing.
    Dot,
    /// LLVM IR for Linux, with all the run-time support that it needs.
    Llvm,
    /// The compilers' own intermediate form, for people to read. Its text may change.
    Ir,
}

/// How to compile. Start from [`Options::default`] and set what differs.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Options<'a> {
    /// One of [`Language::machines`]; by default, the first that can run the program.
    pub machine: Option<Machine>,
    /// What to write.
    pub emit: Emit,
    /// What native Bellang computes with. By default, integers if the program declares an external function and calls no embedded one.
    pub numbers: Option<Numbers>,
    /// Describes lines and variables for a debugger, and optimises nothing.
    pub debug_lines: bool,
    /// The folder from which a debugger looks for the source, if its name is a relative path.
    pub working_folder: Option<&'a Path>,
    /// Where Baabnq's `use` finds files. Without it, every `use` is an error.
    pub files: Option<&'a dyn Files>,
    /// Labels each statement in Processor's assembly, for [`Compiled::lines`](crate::Compiled::lines).
    #[doc(hidden)]
    pub labels_statements: bool,
    /// Stops once all errors and warnings are found, so the text may be empty.
    #[doc(hidden)]
    pub only_checks: bool,
    /// The `.dep` file that lists a tree's external functions.
    pub tree_externals: Option<&'a SourceFile>,
}

impl Options<'_> {
    /// Whether these options make sense for `language`. [`compile`](crate::compile) checks this too.
    pub fn check(&self, language: Language) -> Result<(), Diagnostic> {
        let is_bellang = matches!(language, Language::Bellang | Language::BellangTree);
        let mistake = match self.machine {
            Some(machine) if !language.machines().contains(&machine) => {
                format!("{language} does not compile to `{}`", machine.target_name())
            }
            Some(Machine::Processor) if self.numbers == Some(Numbers::Integers) => {
                "Processor has only doubles".to_owned()
            }
            _ if matches!(self.emit, Emit::Llvm | Emit::Ir)
                && !language.machines().contains(&Machine::X86_64) =>
            {
                format!("{language} compiles straight to S1mons, with no intermediate form")
            }
            _ if !is_bellang && matches!(self.emit, Emit::Tree | Emit::Source | Emit::Dot) => {
                "only Bellang can be written as a tree, source or drawing".to_owned()
            }
            _ if !is_bellang && self.numbers.is_some() => "only Bellang has a choice of numbers".to_owned(),
            _ => return Ok(()),
        };
        Err(Diagnostic::error(mistake))
    }
}
