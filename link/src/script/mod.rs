//! Linker scripts and version scripts, in GNU's syntax.

mod commands;
mod cursor;
pub(crate) mod expression;
pub(crate) mod formulas;
pub(crate) mod pattern;
pub(crate) mod rule_index;
mod sections;
pub(crate) mod versions;

use std::ops::Range;
use std::path::PathBuf;

use rustc_hash::FxHashSet;
use s1_source::{Diagnostic, SourceFile};

use self::expression::Expression;
use self::pattern::Pattern;
use self::versions::{Names, VersionNode};
use crate::files::search::SearchPath;
use crate::files::store::Store;
use crate::ids::{IdVec, RuleId};
use crate::limits;
use crate::options::{Format, Options};
use crate::settings::{InputMode, SortKey};

pub(crate) use self::commands::Reader;
pub(crate) use self::cursor::{Position, Word};

/// What all the scripts of a link say, together.
#[derive(Default)]
pub(crate) struct Script<'a> {
    pub(crate) entry: Option<&'a [u8]>,
    pub(crate) format: Option<Format>,
    /// The names given to `EXTERN`.
    wanted: Vec<&'a [u8]>,
    /// The file that `STARTUP` puts before all others.
    pub(crate) first_input: Option<PathBuf>,
    /// The ELF format that `OUTPUT_FORMAT` names, if it names one.
    pub(crate) elf_format: Option<Word<'a>>,
    pub(crate) no_cross_refs: Vec<NoCrossRefs<'a>>,
    pub(crate) regions: Vec<RegionRule<'a>>,
    /// Each alias, and the region that it stands for.
    pub(crate) region_aliases: Vec<(&'a [u8], Word<'a>)>,
    pub(crate) segments: Vec<SegmentRule<'a>>,
    pub(crate) statements: Vec<Statement<'a>>,
    pub(crate) rules: IdVec<RuleId, InputRule<'a>>,
    /// Whether there is a `SECTIONS` or `MEMORY` command, which takes the place of the usual layout.
    pub(crate) has_layout: bool,
    pub(crate) uses_header_size: bool,
    /// `LD_FEATURE("SANE_EXPR")`: absolute symbols and numbers are plain numbers outside sections too.
    pub(crate) has_sane_expressions: bool,
    /// `FORCE_COMMON_ALLOCATION`.
    pub(crate) defines_commons: bool,
    /// `FORCE_GROUP_ALLOCATION`.
    pub(crate) dissolves_groups: bool,
    /// The file that `OUTPUT` names.
    pub(crate) output: Option<PathBuf>,
    pub(crate) versions: Vec<VersionNode<'a>>,
    pub(crate) dynamic_list: Option<Names<'a>>,
    pub(crate) export_list: Names<'a>,
    /// The names in the file of `--retain-symbols-file`.
    pub(crate) retained: Option<FxHashSet<&'a [u8]>>,
    /// The statements that `INSERT` adds to the usual layout.
    pub(crate) insertions: Vec<Insertion<'a>>,
    files_read: usize,
}

impl<'a> Script<'a> {
    pub(crate) fn sections(&self) -> impl Iterator<Item = &SectionRule<'a>> {
        self.statements.iter().filter_map(|statement| match statement {
            Statement::Section(section) => Some(&**section),
            Statement::Command(_) => None,
        })
    }

    /// Every command, inside output sections or not, with whether it is inside one.
    pub(crate) fn commands(&self) -> Vec<(&Command<'a>, bool)> {
        let mut commands = Vec::new();
        for statement in &self.statements {
            match statement {
                Statement::Command(command) => commands.push((command, false)),
                Statement::Section(section) => {
                    commands.extend(section.commands().map(|command| (command, true)))
                }
            }
        }
        commands
    }

    /// Every expression, but for those of the assignments that fail `test`.
    pub(crate) fn expressions(&self, test: impl Fn(&Assignment) -> bool) -> Vec<&Expression<'a>> {
        let commands = self.commands().into_iter().map(|(command, _)| command);
        let commands =
            commands.filter(|command| !matches!(command, Command::Assign(assignment) if !test(assignment)));
        let mut all: Vec<_> = commands.map(Command::expression).collect();
        all.extend(self.regions.iter().flat_map(|region| [&region.origin, &region.length]));
        for section in self.sections() {
            let head =
                [&section.address, &section.load_address, &section.alignment, &section.member_alignment];
            all.extend(head.into_iter().flatten());
            all.extend(section.items.iter().filter_map(|item| match item {
                SectionItem::Data { value, .. } | SectionItem::Fill(Fill::Value(value)) => Some(value),
                _ => None,
            }));
        }
        all
    }

    pub(crate) fn assignments(&self) -> impl Iterator<Item = &Assignment<'a>> {
        self.commands().into_iter().filter_map(|(command, _)| match command {
            Command::Assign(assignment) => Some(assignment),
            _ => None,
        })
    }

    /// The name of a region, which `name` may be an alias of.
    pub(crate) fn region_meant_by<'w>(&'w self, name: &'w Word<'w>) -> &'w Word<'w> {
        self.region_aliases.iter().find(|(alias, _)| *alias == name.bytes).map_or(name, |(_, region)| region)
    }

    /// Moves the statements of each `INSERT` to their place in the layout that a later script has given.
    pub(crate) fn insert_into_layout(&mut self) -> Result<(), Diagnostic> {
        if !self.has_layout {
            return Ok(());
        }
        let mut rest: Vec<Option<Statement>> = self.statements.drain(..).map(Some).collect();
        let mut take =
            |range: Range<usize>| rest[range].iter_mut().filter_map(Option::take).collect::<Vec<_>>();
        let moved: Vec<_> = self
            .insertions
            .drain(..)
            .map(|insertion| (take(insertion.statements.clone()), insertion))
            .collect();
        self.statements = rest.into_iter().flatten().collect();
        for (statements, Insertion { neighbour, is_after, .. }) in moved {
            let is_neighbour = |statement: &Statement| match statement {
                Statement::Section(section) => section.name.bytes == neighbour.bytes,
                Statement::Command(_) => false,
            };
            let Some(position) = self.statements.iter().position(is_neighbour) else {
                return Err(neighbour.place.error(format!("there is no output section `{neighbour}`")));
            };
            let is_section = |statement: &Statement| matches!(statement, Statement::Section(_));
            let moves_dot =
                |statement: &Statement| matches!(statement, Statement::Command(Command::SetDot { .. }));
            // As with an orphan, the symbols after a section stay with it, and a move of `.` stays with the next.
            let previous = if is_after {
                Some(position)
            } else {
                self.statements[..position].iter().rposition(is_section)
            };
            let position = previous.map_or(position, |previous| {
                let rest = self.statements[previous + 1..].iter();
                previous + 1 + rest.take_while(|next| !is_section(next) && !moves_dot(next)).count()
            });
            self.statements.splice(position..position, statements);
        }
        Ok(())
    }

    /// The symbols that the options and the script want a definition of, but for the entry point.
    pub(crate) fn wanted_symbols(&self, options: &'a Options) -> Vec<&'a [u8]> {
        let of_options = options.symbols.wanted.iter().chain(&options.symbols.required).map(String::as_bytes);
        let mut names: Vec<&[u8]> = of_options.chain(self.wanted.iter().copied()).collect();
        for expression in self.expressions(|assignment| !assignment.is_provided) {
            names.extend(expression.symbols());
        }
        names
    }
}

/// `NOCROSSREFS`: output sections that may not refer to each other.
pub(crate) struct NoCrossRefs<'a> {
    pub(crate) sections: Vec<Word<'a>>,
    /// `NOCROSSREFS_TO`: only references to the first are refused.
    pub(crate) is_one_way: bool,
}

pub(crate) struct Insertion<'a> {
    pub(crate) statements: Range<usize>,
    /// The output section beside which they go.
    pub(crate) neighbour: Word<'a>,
    pub(crate) is_after: bool,
}

/// An entry of `MEMORY`.
pub(crate) struct RegionRule<'a> {
    pub(crate) name: Word<'a>,
    /// The letters that say which sections go here when nothing else does, such as `rx` or `rw!x`.
    pub(crate) attributes: &'a [u8],
    pub(crate) origin: Expression<'a>,
    pub(crate) length: Expression<'a>,
}

/// An entry of `PHDRS`.
pub(crate) struct SegmentRule<'a> {
    pub(crate) name: Word<'a>,
    pub(crate) kind: u32,
    pub(crate) has_headers: bool,
    pub(crate) load_address: Option<Expression<'a>>,
    pub(crate) flags: Option<Expression<'a>>,
}

pub(crate) enum Statement<'a> {
    Command(Command<'a>),
    Section(Box<SectionRule<'a>>),
}

pub(crate) enum Command<'a> {
    SetDot { value: Expression<'a>, place: Position<'a> },
    Assign(Assignment<'a>),
    Assert { condition: Expression<'a>, failure: Diagnostic },
}

impl<'a> Command<'a> {
    fn expression(&self) -> &Expression<'a> {
        match self {
            Command::SetDot { value, .. } | Command::Assign(Assignment { value, .. }) => value,
            Command::Assert { condition, .. } => condition,
        }
    }
}

pub(crate) struct Assignment<'a> {
    pub(crate) name: Word<'a>,
    pub(crate) value: Expression<'a>,
    /// Whether it applies only to a symbol that is used and that no object defines.
    pub(crate) is_provided: bool,
    pub(crate) is_hidden: bool,
}

/// The description of one output section.
pub(crate) struct SectionRule<'a> {
    pub(crate) name: Word<'a>,
    pub(crate) address: Option<Expression<'a>>,
    pub(crate) load_address: Option<Expression<'a>>,
    pub(crate) alignment: Option<Expression<'a>>,
    pub(crate) member_alignment: Option<Expression<'a>>,
    /// `ALIGN_WITH_INPUT`: it has as much padding before it where it is stored as where it runs.
    pub(crate) is_stored_padded: bool,
    pub(crate) kind: SectionKind,
    /// What `TYPE=` makes its `sh_type`.
    pub(crate) elf_type: Option<u32>,
    pub(crate) items: Vec<SectionItem<'a>>,
    pub(crate) region: Option<Word<'a>>,
    pub(crate) load_region: Option<Word<'a>>,
    pub(crate) segments: Vec<Word<'a>>,
}

impl<'a> SectionRule<'a> {
    pub(crate) fn input_rules(&self) -> impl Iterator<Item = RuleId> {
        self.items
            .iter()
            .filter_map(|item| if let SectionItem::Inputs(rule) = item { Some(*rule) } else { None })
    }

    pub(crate) fn commands(&self) -> impl Iterator<Item = &Command<'a>> {
        self.items.iter().filter_map(|item| match item {
            SectionItem::Command(command) => Some(command),
            _ => None,
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SectionKind {
    Usual,
    /// It takes room in memory but none in the file.
    NotLoaded,
    NotAllocated,
    ReadOnly,
}

pub(crate) enum SectionItem<'a> {
    Command(Command<'a>),
    Inputs(RuleId),
    Data { size: u8, value: Expression<'a> },
    Fill(Fill<'a>),
}

#[derive(Clone)]
pub(crate) enum Fill<'a> {
    /// A plain hexadecimal number, which is a pattern as long as it is written.
    Pattern(Vec<u8>),
    /// Any other expression, whose value is a pattern of four bytes.
    Value(Expression<'a>),
}

/// A rule that takes input sections, such as `KEEP(*(.text .text.*))`.
pub(crate) struct InputRule<'a> {
    pub(crate) place: Position<'a>,
    pub(crate) file: Pattern<'a>,
    pub(crate) sorts_files: bool,
    pub(crate) sections: Vec<SectionPattern<'a>>,
    pub(crate) is_kept: bool,
    pub(crate) is_discarded: bool,
    pub(crate) flags: FlagFilter,
}

/// The flags that a section must have, and must lack, by `INPUT_SECTION_FLAGS`, `ONLY_IF_RO` or `ONLY_IF_RW`.
#[derive(Clone, Copy, Default)]
pub(crate) struct FlagFilter {
    with: u32,
    without: u32,
}

impl FlagFilter {
    pub(crate) fn admits(self, flags: u32) -> bool {
        flags & self.with == self.with && flags & self.without == 0
    }
}

pub(crate) struct SectionPattern<'a> {
    pub(crate) name: Pattern<'a>,
    pub(crate) excluded_files: Vec<Pattern<'a>>,
    /// The keys to sort by, the most significant first.
    pub(crate) order: Vec<SortKey>,
}

/// Reads what the options give in the syntax of scripts.
pub(crate) fn read_options<'a>(
    options: &Options,
    script: &mut Script<'a>,
    store: &'a Store,
    search: &mut SearchPath,
) -> Result<(), Diagnostic> {
    for assignment in &options.symbols.assignments {
        let file = store.keep_text(SourceFile::new("--defsym", assignment.as_str()));
        Reader { store, search, mode: InputMode::default(), may_lay_out: false }
            .read_assignment(file, script)?;
    }
    let open = |path: &PathBuf| store.open_text(&search.locate(path));
    for path in &options.dynamic.version_scripts {
        versions::read_version_script(open(path)?, &mut script.versions)?;
    }
    for path in &options.dynamic.export_lists {
        versions::read_dynamic_list(open(path)?, &mut script.export_list)?;
    }
    for path in &options.dynamic.dynamic_lists {
        versions::read_dynamic_list(open(path)?, script.dynamic_list.get_or_insert_default())?;
    }
    if let Some(path) = &options.retained_symbols {
        script.retained = Some(store.open_text(path)?.bytes().split(u8::is_ascii_whitespace).collect());
    }
    Ok(())
}

pub(crate) fn too_deep(name: &str) -> Diagnostic {
    Diagnostic::error(format!("`{name}` passes the limit of {} nested scripts", limits::SCRIPT_DEPTH))
        .note("a script may be naming itself")
}
