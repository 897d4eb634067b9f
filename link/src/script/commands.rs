//! The commands at the top level of a linker script.

use std::path::Path;

use s1_source::{Diagnostic, SourceFile, nearest, path_from_bytes};

use super::cursor::{Cursor, Kind};
use super::expression::{self, Binary, Expression, OPERATORS};
use super::{
    Assignment, Command, Insertion, NoCrossRefs, RegionRule, Script, SegmentRule, Statement, Word, too_deep,
    versions,
};
use crate::files::search::SearchPath;
use crate::files::store::Store;
use crate::options::Input;
use crate::settings::{InputMode, Reading};
use crate::{elf, limits};

const COMMANDS: [&str; 26] = [
    "ASSERT",
    "ENTRY",
    "EXTERN",
    "FORCE_COMMON_ALLOCATION",
    "FORCE_GROUP_ALLOCATION",
    "GROUP",
    "HIDDEN",
    "INCLUDE",
    "INPUT",
    "INSERT",
    "LD_FEATURE",
    "MEMORY",
    "NOCROSSREFS",
    "NOCROSSREFS_TO",
    "OUTPUT",
    "OUTPUT_ARCH",
    "OUTPUT_FORMAT",
    "PHDRS",
    "PROVIDE",
    "PROVIDE_HIDDEN",
    "REGION_ALIAS",
    "SEARCH_DIR",
    "SECTIONS",
    "STARTUP",
    "TARGET",
    "VERSION",
];

/// What reading a script needs beside its text.
pub(crate) struct Reader<'r, 'a> {
    pub(crate) store: &'a Store,
    pub(crate) search: &'r mut SearchPath,
    /// The mode that the inputs it names inherit.
    pub(crate) mode: InputMode,
    pub(crate) may_lay_out: bool,
}

impl<'r, 'a> Reader<'r, 'a> {
    /// Adds what `file` says to `script`, and returns the inputs that it names.
    pub(crate) fn read(
        self,
        file: &'a SourceFile,
        script: &'r mut Script<'a>,
    ) -> Result<Vec<Input>, Diagnostic> {
        let mut parser = self.parser(file, script)?;
        while !parser.cursor.is_at_end() {
            parser.top_level()?;
        }
        let mut uses_header_size = false;
        for expression in parser.script.expressions(|_| true) {
            expression.walk(&mut |part| uses_header_size |= matches!(part, Expression::HeaderSize));
        }
        parser.script.uses_header_size = uses_header_size;
        Ok(parser.inputs)
    }

    /// Reads a `file` that holds one assignment and nothing else.
    pub(crate) fn read_assignment(
        self,
        file: &'a SourceFile,
        script: &'r mut Script<'a>,
    ) -> Result<(), Diagnostic> {
        let mut parser = self.parser(file, script)?;
        let command = parser.assignment()?.ok_or_else(|| parser.cursor.unexpected("`name=value`"))?;
        if !parser.cursor.is_at_end() {
            return Err(parser.cursor.unexpected("the end of the assignment"));
        }
        parser.script.statements.push(Statement::Command(command));
        Ok(())
    }

    fn parser(self, file: &'a SourceFile, script: &'r mut Script<'a>) -> Result<Parser<'r, 'a>, Diagnostic> {
        count_file(script, file)?;
        let (first_uninserted, follows_layout) = (script.statements.len(), script.has_layout);
        let cursor = Cursor::new(file);
        Ok(Parser {
            reader: self,
            script,
            cursor,
            inputs: Vec::new(),
            depth: 0,
            first_uninserted,
            follows_layout,
        })
    }
}

/// Depth alone does not bound the work, as each script may name the next many times.
fn count_file(script: &mut Script, file: &SourceFile) -> Result<(), Diagnostic> {
    script.files_read += 1;
    if script.files_read > limits::SCRIPT_COUNT {
        let (name, limit) = (file.name(), limits::SCRIPT_COUNT);
        return Err(Diagnostic::error(format!("`{name}` passes the limit of {limit} scripts in one link")));
    }
    Ok(())
}

pub(super) struct Parser<'r, 'a> {
    pub(super) reader: Reader<'r, 'a>,
    pub(super) script: &'r mut Script<'a>,
    pub(super) cursor: Cursor<'a>,
    inputs: Vec<Input>,
    depth: usize,
    /// The first statement of this script that no `INSERT` has taken.
    first_uninserted: usize,
    /// Whether an earlier script has taken the place of the usual layout.
    follows_layout: bool,
}

impl<'a> Parser<'_, 'a> {
    fn top_level(&mut self) -> Result<(), Diagnostic> {
        if self.cursor.eat(";") || self.statement_anywhere()? {
            return Ok(());
        }
        let keyword = self.cursor.expect_word(Kind::Symbol, "a command")?;
        match keyword.bytes {
            b"INCLUDE" => self.include(&mut Self::top_level)?,
            b"INPUT" => {
                let inputs = self.input_list(self.reader.mode)?;
                self.inputs.extend(inputs);
            }
            b"GROUP" => {
                let inputs = self.input_list(self.reader.mode)?;
                self.inputs.push(Input::group(inputs));
            }
            b"SEARCH_DIR" => {
                let folder = self.cursor.bracketed(|cursor| cursor.expect_word(Kind::Path, "a folder"))?;
                self.reader.search.add(&path_from_bytes(folder.bytes));
            }
            b"EXTERN" => {
                let names = self.cursor.word_list(Kind::Symbol, "a symbol")?;
                self.script.wanted.extend(names.iter().map(|name| name.bytes));
            }
            b"OUTPUT_FORMAT" => self.output_format()?,
            // The objects say what the machine is.
            b"OUTPUT_ARCH" => drop(self.cursor.word_list(Kind::Path, "a machine")?),
            b"REGION_ALIAS" => match self.cursor.word_list(Kind::Section, "a region")?[..] {
                [alias, region] => self.region_alias(alias, region)?,
                _ => return Err(keyword.place.error("`REGION_ALIAS` takes an alias and a region")),
            },
            b"VERSION" => self
                .block(&mut |parser| versions::read_node(&mut parser.cursor, &mut parser.script.versions))?,
            b"MEMORY" | b"PHDRS" | b"SECTIONS" if !self.reader.may_lay_out => {
                return Err(keyword
                    .place
                    .error(format!("a script with `{keyword}` must be given with `-T`")));
            }
            b"MEMORY" => self.block(&mut Self::region)?,
            b"PHDRS" => self.block(&mut Self::segment)?,
            b"SECTIONS" => self.block(&mut Self::sections_statement)?,
            b"INSERT" => self.insert(keyword)?,
            b"STARTUP" => {
                let name = self.cursor.bracketed(|cursor| cursor.expect_word(Kind::Path, "a file name"))?;
                self.script.first_input = Some(self.locate(name));
            }
            b"NOCROSSREFS" | b"NOCROSSREFS_TO" => {
                let sections = self.cursor.word_list(Kind::Section, "the name of an output section")?;
                self.script
                    .no_cross_refs
                    .push(NoCrossRefs { sections, is_one_way: keyword.bytes.ends_with(b"_TO") });
            }
            b"OUTPUT" => {
                let name = self.cursor.bracketed(|cursor| cursor.expect_word(Kind::Path, "a file name"))?;
                self.script.output.get_or_insert(path_from_bytes(name.bytes));
            }
            b"TARGET" => self.target()?,
            b"LD_FEATURE" => self.feature()?,
            b"FORCE_COMMON_ALLOCATION" => self.script.defines_commons = true,
            b"FORCE_GROUP_ALLOCATION" => self.script.dissolves_groups = true,
            b"INHIBIT_COMMON_ALLOCATION" => {
                return Err(keyword.place.error(format!("s1ld does not support `{keyword}`")));
            }
            // A character such as a no-break space has cut an assignment short.
            _ if self.cursor.rest().first().is_some_and(|byte| !byte.is_ascii()) => {
                return Err(self.cursor.unexpected("`=`"));
            }
            _ => {
                let error = keyword.place.error(format!("unknown command `{keyword}`"));
                return Err(error.suggest(nearest(&keyword.to_string(), COMMANDS)));
            }
        }
        self.script.has_layout |= matches!(keyword.bytes, b"MEMORY" | b"SECTIONS");
        Ok(())
    }

    /// `TARGET` is `-b` for the inputs that this script goes on to name.
    fn target(&mut self) -> Result<(), Diagnostic> {
        let name = self.cursor.bracketed(|cursor| cursor.expect_word(Kind::Section, "a format"))?;
        self.reader.mode.reading = match name.bytes {
            b"binary" => Reading::Bytes,
            format if format.starts_with(b"elf") => Reading::Usual,
            _ => return Err(name.place.error(format!("s1ld cannot read `{name}`, only ELF and `binary`"))),
        };
        Ok(())
    }

    fn feature(&mut self) -> Result<(), Diagnostic> {
        let name = self.cursor.bracketed(|cursor| cursor.expect_word(Kind::Symbol, "a feature"))?;
        if !name.bytes.eq_ignore_ascii_case(b"SANE_EXPR") {
            return Err(name
                .place
                .error(format!("unknown feature `{name}`"))
                .help("the only one is `SANE_EXPR`"));
        }
        self.script.has_sane_expressions = true;
        Ok(())
    }

    fn insert(&mut self, keyword: Word) -> Result<(), Diagnostic> {
        if self.follows_layout || !self.script.regions.is_empty() {
            return Err(keyword
                .place
                .error("`INSERT` adds to the usual layout, which a script has replaced")
                .help("to add to another script's layout, give this script first"));
        }
        let is_after = self.cursor.eat_keyword("AFTER");
        if !is_after && !self.cursor.eat_keyword("BEFORE") {
            return Err(self.cursor.unexpected("`AFTER` or `BEFORE`"));
        }
        let neighbour = self.cursor.expect_word(Kind::Section, "the name of an output section")?;
        let statements = self.first_uninserted..self.script.statements.len();
        self.first_uninserted = statements.end;
        self.script.has_layout = false;
        self.script.insertions.push(Insertion { statements, neighbour, is_after });
        Ok(())
    }

    fn region_alias(&mut self, alias: Word<'a>, region: Word<'a>) -> Result<(), Diagnostic> {
        let aliases = &mut self.script.region_aliases;
        let meaning =
            |name: Word| aliases.iter().find(|(known, _)| *known == name.bytes).map(|entry| entry.1);
        if let Some(earlier) = meaning(alias) {
            return Err(alias.place.error(format!("`{alias}` is already an alias of `{earlier}`")));
        }
        let region = meaning(region).unwrap_or(region);
        aliases.push((alias.bytes, region));
        Ok(())
    }

    /// Reads one of the statements that may stand both inside and outside `SECTIONS`, if one is next.
    pub(super) fn statement_anywhere(&mut self) -> Result<bool, Diagnostic> {
        if self.cursor.eat_keyword("ENTRY") {
            let name = self.cursor.bracketed(|cursor| cursor.expect_word(Kind::Symbol, "a symbol"))?;
            self.script.entry = Some(name.bytes);
            return Ok(true);
        }
        let Some(command) = self.command()? else { return Ok(false) };
        self.script.statements.push(Statement::Command(command));
        Ok(true)
    }

    /// Reads items in braces. `INCLUDE` may stand for any run of them.
    pub(super) fn block(
        &mut self,
        item: &mut dyn FnMut(&mut Self) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        self.cursor.expect("{")?;
        while !self.cursor.eat("}") {
            if self.cursor.is_at_end() {
                return Err(self.cursor.unexpected("`}`"));
            }
            self.block_item(item)?;
        }
        Ok(())
    }

    fn block_item(
        &mut self,
        item: &mut dyn FnMut(&mut Self) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        if self.cursor.eat(";") || self.cursor.eat(",") {
            Ok(())
        } else if self.cursor.eat_keyword("INCLUDE") {
            self.include(&mut |parser| parser.block_item(item))
        } else {
            item(self)
        }
    }

    fn include(
        &mut self,
        item: &mut dyn FnMut(&mut Self) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let name = self.cursor.expect_word(Kind::Path, "a file name")?;
        if self.depth == limits::SCRIPT_DEPTH {
            return Err(name.place.blame(too_deep(&name.to_string())));
        }
        let file =
            self.reader.store.open_text(&self.locate(name)).map_err(|error| name.place.blame(error))?;
        count_file(self.script, file)?;
        let outer = std::mem::replace(&mut self.cursor, Cursor::new(file));
        self.depth += 1;
        while !self.cursor.is_at_end() {
            item(self)?;
        }
        self.depth -= 1;
        self.cursor = outer;
        Ok(())
    }

    fn locate(&self, name: Word) -> std::path::PathBuf {
        self.reader.search.named_by_script(&path_from_bytes(name.bytes), Path::new(self.cursor.file.name()))
    }

    fn input_list(&mut self, mode: InputMode) -> Result<Vec<Input>, Diagnostic> {
        self.cursor.expect("(")?;
        let mut inputs = Vec::new();
        // `AS_NEEDED` may nest, which is the same as saying it once.
        let mut open_lists = 1;
        while open_lists > 0 {
            if self.cursor.eat(")") {
                open_lists -= 1;
            } else if self.cursor.eat_keyword("AS_NEEDED") {
                self.cursor.expect("(")?;
                open_lists += 1;
            } else if !self.cursor.eat(",") {
                let name = self.cursor.expect_word(Kind::Path, "a file name")?;
                let input = match name.bytes.strip_prefix(b"-l") {
                    Some(library) => Input::library(path_from_bytes(library)),
                    None => Input::file(self.locate(name)),
                };
                inputs
                    .push(input.with_mode(InputMode { as_needed: mode.as_needed || open_lists > 1, ..mode }));
            }
        }
        Ok(inputs)
    }

    fn output_format(&mut self) -> Result<(), Diagnostic> {
        let name = self.cursor.word_list(Kind::Section, "a format")?[0];
        // The objects say which ELF it is.
        if name.bytes.starts_with(b"elf") {
            self.script.elf_format = Some(name);
        } else {
            self.script.format =
                Some(name.to_string().parse().map_err(|error: String| name.place.error(error))?);
        }
        Ok(())
    }

    fn region(&mut self) -> Result<(), Diagnostic> {
        let name = self.cursor.expect_word(Kind::Section, "the name of a region")?;
        if self.script.regions.iter().any(|region| region.name.bytes == name.bytes) {
            return Err(name.place.error(format!("the region `{name}` is defined twice")));
        }
        let mut attributes = Vec::new();
        if self.cursor.sees("(") {
            for word in self.cursor.word_list(Kind::Pattern, "attributes such as `rx`")? {
                if !word.bytes.iter().all(|letter| b"rwxail!".contains(&letter.to_ascii_lowercase())) {
                    return Err(word
                        .place
                        .error("a region's attributes are `r`, `w`, `x`, `a`, `i`, `l` and `!`"));
                }
                attributes.push(word.bytes);
            }
        }
        self.cursor.expect(":")?;
        let origin = self.region_field(["ORIGIN", "org", "o"])?;
        self.cursor.eat(",");
        let length = self.region_field(["LENGTH", "len", "l"])?;
        self.script.regions.push(RegionRule {
            name,
            attributes: self.reader.store.join(&attributes),
            origin,
            length,
        });
        Ok(())
    }

    fn region_field(&mut self, spellings: [&str; 3]) -> Result<Expression<'a>, Diagnostic> {
        if !spellings.iter().any(|spelling| self.cursor.eat_keyword(spelling)) {
            return Err(self.cursor.unexpected(&format!("`{}`", spellings[0])));
        }
        self.cursor.expect("=")?;
        expression::parse(&mut self.cursor)
    }

    fn segment(&mut self) -> Result<(), Diagnostic> {
        let name = self.cursor.expect_word(Kind::Section, "the name of a segment")?;
        let kind = match expression::parse_operand(&mut self.cursor)? {
            Expression::Number(number) => u32::try_from(number).ok(),
            Expression::Symbol(word) => segment_kind(word.bytes),
            _ => None,
        };
        let kind =
            kind.ok_or_else(|| name.place.error(format!("the type of the segment `{name}` is unknown")))?;
        let mut rule = SegmentRule { name, kind, has_headers: false, load_address: None, flags: None };
        while !self.cursor.eat(";") {
            if self.cursor.eat_keyword("FILEHDR") || self.cursor.eat_keyword("PHDRS") {
                rule.has_headers = true;
            } else if self.cursor.eat_keyword("AT") {
                rule.load_address = Some(self.cursor.bracketed(expression::parse)?);
            } else if self.cursor.eat_keyword("FLAGS") {
                rule.flags = Some(self.cursor.bracketed(expression::parse)?);
            } else {
                return Err(self.cursor.unexpected("`FILEHDR`, `PHDRS`, `AT`, `FLAGS` or `;`"));
            }
        }
        let lacks_headers = |earlier: &SegmentRule| earlier.kind == elf::PT_LOAD && !earlier.has_headers;
        if rule.kind == elf::PT_LOAD && rule.has_headers && self.script.segments.iter().any(lacks_headers) {
            return Err(name.place.error("only the first loadable segment can have the headers"));
        }
        self.script.segments.push(rule);
        Ok(())
    }

    /// Reads an assignment or an assertion, if one is next.
    pub(super) fn command(&mut self) -> Result<Option<Command<'a>>, Diagnostic> {
        if self.cursor.eat_keyword("ASSERT") {
            return self.assertion().map(Some);
        }
        let wrappers = [("PROVIDE", true, false), ("PROVIDE_HIDDEN", true, true), ("HIDDEN", false, true)];
        let Some((_, is_provided, is_hidden)) =
            wrappers.into_iter().find(|entry| self.cursor.eat_keyword(entry.0))
        else {
            let command = self.assignment()?;
            if command.is_some() && !self.cursor.eat(",") {
                self.cursor.expect(";")?;
            }
            return Ok(command);
        };
        self.cursor.expect("(")?;
        let Some(Command::Assign(assignment)) = self.assignment()? else {
            return Err(self.cursor.unexpected("an assignment to a symbol"));
        };
        self.cursor.expect(")")?;
        Ok(Some(Command::Assign(Assignment { is_provided, is_hidden, ..assignment })))
    }

    fn assertion(&mut self) -> Result<Command<'a>, Diagnostic> {
        let (condition, message) = assertion_parts(&mut self.cursor)?;
        Ok(Command::Assert {
            condition,
            failure: message.place.error(format!("assertion failed: {message}")),
        })
    }

    fn assignment(&mut self) -> Result<Option<Command<'a>>, Diagnostic> {
        let mut ahead = self.cursor;
        let Some(name) = ahead.word(Kind::Symbol) else { return Ok(None) };
        let is_compound = |&&(spelling, operator, _): &&(&str, Binary, u8)| {
            !matches!(operator, Binary::Less | Binary::Greater) && ahead.eat(&format!("{spelling}="))
        };
        let operator = OPERATORS.iter().find(is_compound).map(|entry| entry.1);
        if operator.is_none() && !ahead.eat("=") {
            return Ok(None);
        }
        self.cursor = ahead;
        let is_dot = name.bytes == b"." && !name.is_quoted;
        // Scripts assign an assertion only so that old linkers take it.
        if self.cursor.eat_keyword("ASSERT") {
            return self.assertion().map(Some);
        }
        let mut value = expression::parse(&mut self.cursor)?;
        if let Some(operator) = operator {
            let old = if is_dot { Expression::Dot } else { Expression::Symbol(name) };
            value = Expression::binary(operator, old, value, name.place);
        }
        if is_dot {
            return Ok(Some(Command::SetDot { value, place: name.place }));
        }
        Ok(Some(Command::Assign(Assignment { name, value, is_provided: false, is_hidden: false })))
    }
}

/// The condition and the message that follow the word `ASSERT`.
pub(super) fn assertion_parts<'a>(cursor: &mut Cursor<'a>) -> Result<(Expression<'a>, Word<'a>), Diagnostic> {
    cursor.bracketed(|cursor| {
        let condition = expression::parse(cursor)?;
        cursor.expect(",")?;
        Ok((condition, cursor.expect_word(Kind::Symbol, "a message")?))
    })
}

fn segment_kind(name: &[u8]) -> Option<u32> {
    Some(match name {
        b"PT_NULL" => elf::PT_NULL,
        b"PT_LOAD" => elf::PT_LOAD,
        b"PT_DYNAMIC" => elf::PT_DYNAMIC,
        b"PT_INTERP" => elf::PT_INTERP,
        b"PT_NOTE" => elf::PT_NOTE,
        b"PT_PHDR" => elf::PT_PHDR,
        b"PT_TLS" => elf::PT_TLS,
        b"PT_GNU_EH_FRAME" => elf::PT_GNU_EH_FRAME,
        b"PT_GNU_STACK" => elf::PT_GNU_STACK,
        b"PT_GNU_RELRO" => elf::PT_GNU_RELRO,
        b"PT_GNU_PROPERTY" => elf::PT_GNU_PROPERTY,
        b"PT_SHLIB" => elf::PT_SHLIB,
        _ => return None,
    })
}
