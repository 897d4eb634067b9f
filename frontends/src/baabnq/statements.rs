//! Code for each Baabnq statement, and the files that `use` brings in.
//!
//! Real programs rely on three things here. `pull`, `return` and the `push` of a variable leave `reg`
//! alone. An unconditional `sub` is exactly one `jmS`. Nothing else uses the stack.

use std::path::PathBuf;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use s1_source::{SourceFile, Span};

use super::ast::{Expression, Statement};
use super::code::{Code, Operand};
use super::{lexer, parser};
use crate::Options;
use crate::syntax::{Blame, Name, Report, Result, Token, Tokens, as_utf8};
use crate::text::quoted;

/// The longest chain of files that each `use` the next.
const MAX_USE_DEPTH: usize = 256;
/// How much of a statement its comment repeats.
const COMMENT_CHARACTERS: usize = 72;

pub(super) struct Compiler<'a> {
    pub(super) code: Code,
    pub(super) report: &'a mut Report,
    pub(super) variables: FxHashMap<String, u16>,
    /// Shared by all expressions: one for each level of unfinished work.
    pub(super) temporaries: Vec<u16>,
    options: &'a Options<'a>,
    inserted: FxHashSet<PathBuf>,
    file_count: usize,
    use_depth: usize,
}

impl<'a> Compiler<'a> {
    pub(super) fn new(
        main: Rc<SourceFile>,
        options: &'a Options<'a>,
        report: &'a mut Report,
    ) -> Compiler<'a> {
        let inserted = options.files.and_then(|files| files.resolve(main.name())).into_iter().collect();
        let (variables, temporaries) = Default::default();
        Compiler {
            code: Code::new(main),
            report,
            variables,
            temporaries,
            options,
            inserted,
            file_count: 0,
            use_depth: 0,
        }
    }

    /// Fails only if compiling cannot go on.
    pub(super) fn current_file(&mut self) -> Result<()> {
        let file = self.code.file.clone();
        let mut tokens = Tokens::new(&file, lexer::lexer())?;
        self.file_count += 1;
        let number = self.file_count;
        self.code.debug_directive(format!(".file {number} {}", quoted(file.name())));
        while !tokens.at_end() {
            let start = tokens.peek().span;
            let outcome = match parser::statement(&mut tokens) {
                // Without the file, most of what follows would be an error too.
                Ok(Statement::Use(path)) => Ok(self.insert(path)?),
                Ok(statement) => {
                    self.announce(&statement, number, tokens.since(start));
                    self.statement(statement)
                }
                Err(error) => Err(error),
            };
            self.report.recover(outcome)?;
            self.code.check_room()?;
        }
        Ok(())
    }

    fn announce(&mut self, statement: &Statement, file_number: usize, span: Span) {
        self.code.statement = span;
        if matches!(statement, Statement::Label(_)) {
            return;
        }
        let file = self.code.file.clone();
        let text = String::from_utf8_lossy(&file.bytes()[span.start()..span.end()]);
        let first_line: String =
            text.chars().take_while(|c| !c.is_control()).take(COMMENT_CHARACTERS).collect();
        self.code.comment(first_line);
        self.code.debug_directive(format!(".loc {file_number} {}", file.line_of(span.start())));
    }

    fn insert(&mut self, literal: Token) -> Result<()> {
        let (path, outer) = (literal.text[1..literal.text.len() - 1].trim(), self.code.file.clone());
        let Some((files, identity)) =
            self.options.files.and_then(|files| Some((files, files.resolve(path)?)))
        else {
            let error = outer.error(literal.span, format!("cannot find the file `{path}`"));
            return Err(
                error.note("a path starts from the working directory, or from a folder given with `-I`")
            );
        };
        if !self.inserted.insert(identity) {
            return Ok(());
        }
        if self.use_depth == MAX_USE_DEPTH {
            return Err(outer.error(
                literal.span,
                format!("`use` is nested deeper than the limit of {MAX_USE_DEPTH} files"),
            ));
        }
        self.code.file =
            Rc::new(as_utf8(&files.read(path).map_err(|error| error.at(outer.locate(literal.span)))?));
        self.use_depth += 1;
        self.current_file()?;
        self.use_depth -= 1;
        self.code.file = outer;
        Ok(())
    }

    fn statement(&mut self, statement: Statement) -> Result<()> {
        match statement {
            Statement::Assign(target, value) => {
                let target = self.declare(target)?;
                self.store(&value, ["sAD", "sRD"], target, 0)?;
            }
            Statement::Load(target, address) => {
                let target = self.declare(target)?;
                let pointer = self.in_memory(&address)?;
                self.code.with("lPA", pointer);
                self.code.with("sAD", target);
            }
            Statement::Store { value, address } => {
                let pointer = self.in_memory(&address)?;
                self.store(&value, ["sAP", "sRP"], pointer, 1)?;
            }
            Statement::New(size, target) => self.new_chunk(&size, target)?,
            Statement::NewText(text, target) => self.new_text(&text, target)?,
            Statement::Static(size, target) => self.static_chunk(size.into(), &[], target)?,
            Statement::StaticText(text, target) => {
                self.static_chunk(text.len() + 1, &[&text[..], &[0]].concat(), target)?
            }
            Statement::Free(pointer) => {
                self.load(&pointer, 0)?;
                let size_word = self.step_into_temporary("sub");
                self.code.with("lPR", size_word);
                self.code.plain("fhm");
            }
            Statement::Push(value) => self.load(&value, 0).map(|()| self.code.plain("pha"))?,
            Statement::PutCharacter(value) => self.load(&value, 0).map(|()| self.code.plain("putstr"))?,
            Statement::Print(value) => {
                self.in_memory(&value).map(|address| self.code.with("out", address))?
            }
            Statement::Input(target) => self.declare(target).map(|address| self.code.with("inp", address))?,
            Statement::Pull(target) => {
                self.code.plain("pla");
                self.declare(target).map(|address| self.code.with("sAD", address))?;
            }
            Statement::Label(name) => self.code.define(name, self.report),
            Statement::Jump(name, condition) => {
                let label = self.code.label(name);
                match condition {
                    Some(condition) => self.jump_when(&condition, true, label)?,
                    None => self.code.jump("got", label),
                }
            }
            Statement::Call(name, condition) => {
                let (label, skip) = (self.code.label(name), self.code.new_label());
                condition.iter().try_for_each(|condition| self.jump_when(condition, false, skip))?;
                self.code.jump("jmS", label);
                condition.into_iter().for_each(|_| _ = self.code.place(skip));
            }
            Statement::Return => self.code.plain("ret"),
            Statement::Assembly(text) => self.inline_assembly(text)?,
            Statement::Use(_) => unreachable!("files are inserted before statements are compiled"),
        }
        Ok(())
    }

    /// Adds 1 to `acc` or subtracts it, as `mnemonic` says, and keeps a copy in the temporary that it gives.
    fn step_into_temporary(&mut self, mnemonic: &'static str) -> u16 {
        let temporary = self.temporary(0);
        self.code.set(1);
        self.code.plain(mnemonic);
        self.code.with("sAD", temporary);
        temporary
    }

    /// Leaves the pointer in `acc` and in the first temporary.
    fn new_chunk(&mut self, size: &Expression, target: Name) -> Result<()> {
        let target = self.declare(target)?;
        self.load(size, 0)?;
        let temporary = self.step_into_temporary("add");
        self.code.with("lDR", temporary);
        self.code.plain("ahm");
        self.code.with("sAD", temporary);
        self.code.with("sRP", temporary);
        self.step_into_temporary("add");
        self.code.with("sAD", target);
        Ok(())
    }

    fn new_text(&mut self, text: &[u16], target: Name) -> Result<()> {
        // A text too long for its size word is refused anyway, for the size of its code.
        self.new_chunk(&Expression::Number((text.len() + 1) as u16), target)?;
        for (position, &word) in text.iter().enumerate() {
            let pointer = if position == 0 { self.temporary(0) } else { self.step_into_temporary("add") };
            self.code.set(word);
            self.code.with("sRP", pointer);
        }
        Ok(())
    }

    fn static_chunk(&mut self, size: usize, text: &[u16], target: Name) -> Result<()> {
        let (target, start) = (self.declare(target)?, self.code.reserve(size + 1));
        let words = std::iter::once((size + 1) as u16).chain(text.iter().copied());
        for (offset, word) in words.enumerate() {
            self.code.set(word);
            self.code.with("sRD", start.wrapping_add(offset as u16));
        }
        self.code.emit("set", Operand::Address(start.wrapping_add(1)));
        self.code.with("sRD", target);
        Ok(())
    }
}
