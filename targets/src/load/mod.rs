//! Reads a table: declarations, the line `instructions`, then rows.

mod abi;
mod board;
mod check;
mod cycles;
mod declarations;
mod encoding;
mod expand;
mod extensions;
mod formula;
mod name_sets;
mod pattern;
mod pseudo;
mod relocations;
mod row;
mod semantics;
mod syntax_declarations;

use std::sync::Arc;

use s1_source::{Diagnostic, Diagnostics, SourceFile, Span};

use crate::extension::Requirement;
use crate::form::Forms;
use crate::formula::Formula;
use crate::machine::{ElfClass, Region, SpaceId};
use crate::parts::{Abi, Dialect};
use crate::recipe::Step;
use crate::syntax::Module;
use crate::table::Table;
use crate::tokens::{Cursor, Entries, Parsed, Token, is_heading};
use crate::x86;
pub(crate) use check::check;
use expand::Mode;
use row::Row;
use semantics::Definition;

const FORMAT: i64 = 1;
const EM_NONE: u16 = 0;
const EM_386: u16 = 3;
const EM_X86_64: u16 = 62;
const MAX_FORMS: usize = 20_000;
/// How far back to look for an error at the same place, which keeps a table full of errors from taking long.
const RECENT_ERRORS: usize = 100;

/// A table while it is being read.
struct Loader<'a> {
    file: &'a SourceFile,
    table: Table,
    /// The dialect, if the table names one.
    dialect: Option<Dialect>,
    /// The spaces declared `for code` and `for data`.
    code_space: Option<SpaceId>,
    data_space: Option<SpaceId>,
    /// The keywords of those declarations that may come only once.
    settings: Vec<Token>,
    types: Vec<(String, Vec<Token>)>,
    modes: Vec<Mode>,
    definitions: Vec<Definition>,
    /// The definitions that are plain numbers.
    constants: Vec<(String, i64)>,
    /// The symbols of programs that pseudo-instructions may use.
    symbols: Vec<String>,
    /// The regions that `ram` and `rom` have declared.
    board_regions: Vec<Region>,
    /// The declarations that are read once the real rows are, and whether a `relocation` is among them.
    deferred: Vec<Vec<Token>>,
    states_abi: bool,
    /// What the last line `instructions` asks of the rows below it.
    requirement: Requirement,
    errors: Diagnostics,
}

pub(crate) fn load(file: &Arc<SourceFile>) -> Result<Table, Diagnostics> {
    let mut entries = Entries::new(file, file.text()?, 0);
    read_format(file, &entries.next().transpose()?.unwrap_or_default())?;
    let mut loader = Loader {
        file,
        table: Table::default(),
        dialect: None,
        code_space: None,
        data_space: None,
        settings: Vec::new(),
        types: Vec::new(),
        modes: Vec::new(),
        definitions: Vec::new(),
        constants: Vec::new(),
        symbols: Vec::new(),
        board_regions: Vec::new(),
        deferred: Vec::new(),
        states_abi: false,
        requirement: Requirement::default(),
        errors: Diagnostics::new(),
    };
    let rows_start = loader.read_declarations(&mut entries);
    // Rows would only repeat what is wrong with the declarations.
    if !loader.errors.is_empty() {
        return Err(loader.errors);
    }
    loader.complete_machine(rows_start)?;
    loader.select_parts(rows_start)?;
    match loader.table.syntax.module {
        Module::X86 => loader.table.x86 = Some(x86::Rows::index(file, file.text()?, entries.at)),
        _ => loader.read_rows(entries),
    }
    let Table { syntax, forms, .. } = &mut loader.table;
    syntax.has_own_statements = syntax.labels_start_lines
        || syntax.label_marks.is_some()
        || !syntax.equates.is_empty()
        || syntax.directives.iter().any(|(name, _)| !name.starts_with('.'))
        || !forms.of(b"").is_empty();
    if loader.errors.is_empty() { Ok(loader.table) } else { Err(loader.errors) }
}

/// The words that start a declaration.
#[doc(hidden)]
pub fn declaration_keywords() -> impl Iterator<Item = &'static str> {
    let groups = [&declarations::KEYWORDS[..], &board::KEYWORDS, &abi::KEYWORDS, &relocations::KEYWORDS];
    groups.into_iter().flatten().copied().chain(["format", "include", "extension", "flag", "instructions"])
}

/// The names of the functions that the semantics have built in.
#[doc(hidden)]
pub fn built_in_functions() -> impl Iterator<Item = &'static str> {
    semantics::HOST_CALLS.into_iter().map(|(name, ..)| name)
}

fn read_format(file: &SourceFile, tokens: &[Token]) -> Parsed<()> {
    let mut cursor = Cursor::new(file, tokens);
    if !cursor.eat("format") {
        return Err(cursor.error(format!("a table starts with the line `format {FORMAT}`")));
    }
    match cursor.number()? {
        FORMAT => cursor.finish(),
        other => Err(cursor.error(format!("this s1 reads tables of format {FORMAT}, not {other}"))),
    }
}

impl Loader<'_> {
    /// Keeps an error, unless an earlier expansion of the same row has blamed the same place.
    fn record<T>(&mut self, outcome: Parsed<T>) -> Option<T> {
        let error = match outcome {
            Ok(value) => return Some(value),
            Err(error) => error,
        };
        if !self.errors.iter().rev().take(RECENT_ERRORS).any(|known| known.location() == error.location()) {
            self.errors.push(error);
        }
        None
    }

    /// Reads up to the line `instructions`, and returns its place.
    fn read_declarations(&mut self, entries: &mut Entries) -> Span {
        for entry in entries.by_ref() {
            let Some(tokens) = self.record(entry) else { continue };
            let mut cursor = Cursor::new(self.file, &tokens);
            let opens_rows = cursor.eat("instructions");
            let outcome = if opens_rows { self.heading(&mut cursor) } else { self.declaration(&mut cursor) };
            self.record(outcome.and_then(|()| cursor.finish()));
            if opens_rows {
                return tokens[0].span;
            }
        }
        let end = Span::new(entries.at.saturating_sub(1), entries.at);
        self.errors.push(Diagnostic::error("the table has no line `instructions`").at(self.file.locate(end)));
        end
    }

    fn heading(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        self.requirement = extensions::requirement(&self.table.extensions, cursor)?;
        cursor.finish()
    }

    /// Fills in what the declarations left to the defaults.
    fn complete_machine(&mut self, rows_start: Span) -> Parsed<()> {
        let error = |message: &str| Diagnostic::error(message).at(self.file.locate(rows_start));
        let machine = &mut self.table.machine;
        if self.table.name.is_empty() {
            return Err(error("the table has no name").help("add a line such as `target mycpu` above"));
        }
        if machine.spaces.is_empty() {
            return Err(
                error("the table has no address space").help("add `space memory: 65536 x 8 bits` above")
            );
        }
        machine.code = self.code_space.unwrap_or_default();
        machine.data = self.data_space.unwrap_or(machine.code);
        for space in [machine.code, machine.data].map(|id| machine.spaces[id.0].clone()) {
            if !machine.regions.iter().any(|region| region.space == space) {
                let name = space.name.clone();
                let length = space.size;
                machine.regions.push(Region { name, space, origin: 0, length, sections: Vec::new() });
            }
        }
        let unit_bits = machine.space(machine.code).unit_bits;
        if machine.word_bits == 0 {
            machine.word_bits = unit_bits;
        } else if !machine.word_bits.is_multiple_of(unit_bits) {
            return Err(error(&format!("a `word` must be a whole number of {unit_bits}-bit units")));
        }
        let case_sensitive = self.table.syntax.case_sensitive;
        for set in &mut machine.name_sets {
            let key = |name: &str| if case_sensitive { name.to_owned() } else { name.to_ascii_lowercase() };
            for (name, number) in &set.members {
                if set
                    .numbers
                    .insert(key(name).into_bytes().into(), *number)
                    .is_some_and(|other| other != *number)
                {
                    let message =
                        format!("`{}` has another name that differs from `{name}` only in case", set.name);
                    return Err(error(&message).help("add `case sensitive` above"));
                }
            }
        }
        self.table.forms = Forms::new(case_sensitive);
        Ok(())
    }

    /// Chooses the dialect and the ABI, and refuses those that the instruction set cannot work with.
    fn select_parts(&mut self, rows_start: Span) -> Parsed<()> {
        let error = |message: &str| Diagnostic::error(message).at(self.file.locate(rows_start));
        let is_x86 = matches!(self.table.syntax.module, Module::X86);
        if self.states_abi || self.table.stated_abi.is_some() {
            let machine = &self.table.machine;
            let counts_bytes = machine.code == machine.data && machine.space(machine.code).unit_bits == 8;
            if is_x86 || !self.states_abi || !counts_bytes || machine.elf.machine == EM_NONE {
                let error = error("a standard ABI needs rows, `elf machine` and a `relocation`");
                return Err(error.note("its code and data also have to be in one space of bytes"));
            }
            self.table.abi = Abi::Stated;
        }
        if !is_x86 {
            self.table.dialect = self.dialect.unwrap_or(Dialect::S1);
            return Ok(());
        }
        if self.dialect.is_some_and(|dialect| dialect != Dialect::Gnu) {
            return Err(error("`module x86` works only with `dialect gnu`"));
        }
        self.table.dialect = Dialect::Gnu;
        let elf = self.table.machine.elf;
        self.table.abi = match (elf.machine, elf.class) {
            (EM_NONE | EM_X86_64, ElfClass::Elf64) => Abi::X86_64,
            (EM_386, ElfClass::Elf32) => Abi::I386,
            _ => {
                return Err(error(
                    "`module x86` has relocations only for `elf machine 62, class 64` and `machine 3, class 32`",
                ));
            }
        };
        Ok(())
    }

    /// Real rows come first, so that a declaration or a pseudo-instruction may use any of them.
    fn read_rows(&mut self, entries: Entries) {
        let mut rows = Vec::new();
        for entry in entries {
            let Some(tokens) = self.record(entry) else { continue };
            if is_heading(&tokens) {
                let outcome = self.heading(&mut Cursor::new(self.file, &tokens[1..]));
                self.record(outcome);
                continue;
            }
            let row = self.record(Row::parse(&mut Cursor::new(self.file, &tokens)));
            rows.extend(row.map(|row| Row { requirement: self.requirement, ..row }));
        }
        // Where `if` is a word of the CPU's own, it cannot start a pseudo-instruction's condition.
        let holds_if = |row: &Row| row.mnemonic.iter().chain(&row.pattern).any(|token| &*token.text == "if");
        let names = self.table.machine.name_sets.iter().flat_map(|set| &set.members);
        let is_if_free = !rows.iter().any(holds_if)
            && !self.modes.iter().any(|mode| mode.holds("if"))
            && !names.into_iter().any(|(name, _)| name == "if");
        let (mut pseudos, reals): (Vec<Row>, Vec<Row>) = rows.into_iter().partition(|row| row.is_pseudo);
        self.add_rows(reals);
        self.deferred.sort_by_key(|tokens| !tokens[0].is("relocation"));
        for tokens in std::mem::take(&mut self.deferred) {
            if self.errors.is_empty() {
                let outcome = self.deferred_declaration(&tokens);
                self.record(outcome);
            }
        }
        if is_if_free {
            pseudos.iter_mut().for_each(Row::take_condition);
        }
        self.add_rows(pseudos);
        if let Some(abi) = &self.table.stated_abi {
            for form in self.table.forms.all_mut() {
                relocations::note_linkage(abi, form);
            }
        }
    }

    fn add_rows(&mut self, rows: Vec<Row>) {
        for row in rows {
            if row.is_pseudo && !self.errors.is_empty() {
                return;
            }
            let condition = row.condition.as_ref().and_then(|tokens| tokens.last()).map(|token| token.span);
            let counts_before = (self.table.forms.all().len(), self.errors.len());
            let expanded = self.expand(row);
            for row in self.record(expanded).into_iter().flatten() {
                let forms = if row.is_pseudo {
                    self.pseudo_forms(&row)
                } else {
                    self.real_form(&row).map(Vec::from_iter)
                };
                for form in self.record(forms).into_iter().flatten() {
                    self.table.forms.add(form);
                }
                if self.table.forms.all().len() > MAX_FORMS {
                    let message = format!("the table passes the limit of {MAX_FORMS} instruction forms");
                    return self.errors.push(Diagnostic::error(message).at(self.file.locate(row.span)));
                }
            }
            if let Some(span) = condition
                && counts_before == (self.table.forms.all().len(), self.errors.len())
            {
                self.errors.push(
                    Diagnostic::error("a condition cannot be false for all operands")
                        .at(self.file.locate(span)),
                );
            }
        }
    }

    fn constant(&self, name: &str) -> Option<Formula> {
        self.constants.iter().find(|(known, _)| known == name).map(|(_, value)| Formula::Constant(*value))
    }

    /// What the declaration `type NAME = ...` says, for an instruction of `units` units.
    fn declared_type(&self, name: &str, units: i64) -> Option<Parsed<Vec<Step>>> {
        let (_, tokens) = self.types.iter().find(|(known, _)| known == name)?;
        Some(formula::parse_type(&mut Cursor::new(self.file, tokens), units))
    }
}
