//! Tells statements apart: labels, assignments, directives, macro calls and instructions.

use std::ops::Range;

use s1_source::nearest;

use super::Reader;
use super::directive_table::Directive;
use crate::build::Assignment;
use crate::classic;
use crate::directives;
use crate::isa::Outcome;
use crate::text::{Cursor, Fault, Parsed, lossy, stray_character};

/// What a statement was, as far as the line cache cares.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Statement {
    Instruction,
    /// Anything else that could reach only the sink.
    Plain,
    /// One that was handed the reader or the instruction set.
    Control,
}

impl Reader<'_> {
    #[inline(always)]
    pub(super) fn statement(&mut self, cursor: &mut Cursor) -> Parsed<Statement> {
        let syntax = cursor.lexicon.syntax;
        if syntax.has_own_statements
            && let Some(statement) = self.table_statement(cursor)?
        {
            return Ok(statement);
        }
        loop {
            let start = cursor.mark();
            self.sink.begin_statement(start);
            let word = cursor.word();
            if word.is_empty() {
                return self.statement_without_word(cursor);
            }
            match cursor.peek() {
                // Where a name is any run of non-blanks, an operand may start with either.
                b':' | b'='
                    if syntax.names_are_words
                        && self.is_known_word(word)
                        && cursor.at > start + word.len() =>
                {
                    return self.operation(word, start, cursor);
                }
                b':' => {
                    cursor.at += 1;
                    self.define_label(word, start)?;
                    if cursor.ahead(0) == b'\n' {
                        return Ok(Statement::Plain);
                    }
                }
                b'=' => {
                    cursor.at += 1;
                    let kind = if cursor.eat(b'=') { Assignment::Lazy } else { Assignment::Variable };
                    return self.assign(word, start, kind, cursor);
                }
                _ => return self.operation(word, start, cursor),
            }
        }
    }

    #[inline]
    pub(super) fn define_label(&mut self, name: &[u8], start: usize) -> Parsed<()> {
        let may_start_with_digit = self.setup.table.syntax.names_are_words;
        if name[0].is_ascii_digit() && (!may_start_with_digit || name.iter().all(u8::is_ascii_digit)) {
            return self.sink.builder().define_numbered_label(name, start);
        }
        self.isa.check_label(name, start)?;
        self.sink.builder().define_label(name, start)
    }

    pub(super) fn assign(
        &mut self,
        name: &[u8],
        start: usize,
        kind: Assignment,
        cursor: &mut Cursor,
    ) -> Parsed<Statement> {
        directives::assign(&mut self.parser(), name, start, kind, cursor)?;
        Ok(Statement::Plain)
    }

    #[inline(always)]
    fn operation<'t>(&mut self, word: &'t [u8], start: usize, cursor: &mut Cursor<'t>) -> Parsed<Statement> {
        if word[0] == b'.'
            && let Some(directive) = self.directives.find(word)
        {
            return self.run_directive(directive, cursor);
        }
        if let Some(called) = self.macros.find(word) {
            self.call_macro(&called, cursor)?;
            return Ok(Statement::Control);
        }
        if self.setup.lexicon.is_label_keyword(word) {
            let start = cursor.mark();
            if cursor.at_end() {
                return Err(cursor.expected("a label"));
            }
            self.define_label(cursor.non_blanks(b""), start)?;
            return Ok(Statement::Plain);
        }
        self.instruction(word, start, cursor)
    }

    #[inline(always)]
    pub(super) fn run_directive(&mut self, directive: Directive, cursor: &mut Cursor) -> Parsed<Statement> {
        let outcome = match directive {
            Directive::Plain(handler) => {
                return handler(&mut self.parser(), cursor).map(|()| Statement::Plain);
            }
            Directive::Control(handler) => handler(self, cursor),
            Directive::Switch(index) => directives::switch(index, self.sink.builder(), cursor),
            Directive::InstructionSet(index) => {
                let name = self.isa.directive_names()[index];
                self.isa.directive(name, &mut self.sink, cursor)
            }
        };
        self.cache.clear();
        self.controls_run += 1;
        outcome.map(|()| Statement::Control)
    }

    #[inline(always)]
    pub(super) fn instruction<'t>(
        &mut self,
        word: &'t [u8],
        start: usize,
        cursor: &mut Cursor<'t>,
    ) -> Parsed<Statement> {
        match self.sink.with_line_row(|sink| self.isa.assemble(sink, word, start, cursor))? {
            Outcome::Assembled => Ok(Statement::Instruction),
            Outcome::UnknownMnemonic(text) => {
                Err(self.unknown_word(&cursor.text[text.clone()], text, *cursor))
            }
        }
    }

    #[inline(never)]
    fn statement_without_word(&mut self, cursor: &mut Cursor) -> Parsed<Statement> {
        let start = cursor.at;
        match cursor.ahead(0) {
            b'\n' => {}
            b'#' if self.line_marker(cursor) => {}
            _ if cursor.at_end() => {}
            b'/' if self.setup.dialect.slash_starts_comment && cursor.ahead(1) != b'*' => cursor.skip_line(),
            b'#' if self.setup.dialect.hash_starts_comment => cursor.skip_line(),
            b'"' => return self.statement_with_quoted_name(cursor),
            first if self.isa.starts_instruction(first) => return self.instruction(&[], start, cursor),
            first if Some(first) == cursor.lexicon.syntax.here => {
                cursor.at += 1;
                cursor.expect(b'=')?;
                directives::org(&mut self.parser(), cursor)?;
            }
            _ => return Err(cursor.expected("a label, a directive or an instruction")),
        }
        Ok(Statement::Plain)
    }

    fn statement_with_quoted_name(&mut self, cursor: &mut Cursor) -> Parsed<Statement> {
        let (start, name) = (cursor.at, cursor.symbol_name()?);
        if cursor.eat(b'=') {
            return self.assign(&name, start, Assignment::Variable, cursor);
        }
        cursor.expect(b':')?;
        self.sink.builder().define_label(&name, start)?;
        // This also bounds the recursion.
        if cursor.peek() == b'"' {
            return Err(cursor.expected("an instruction"));
        }
        self.statement(cursor)
    }

    /// The error for a word that means nothing, with the nearest mnemonic, macro or directive.
    #[cold]
    fn unknown_word(&self, word: &[u8], text: Range<usize>, cursor: Cursor) -> Fault {
        let name = lossy(word);
        // The unknown word may be a label without a colon, before the telling one.
        let next = lossy(Cursor { at: text.end, ..cursor }.word());
        let dialect = classic::dialect_that_knows(&name, self.setup)
            .or_else(|| classic::dialect_that_knows(&next, self.setup));
        let (kind, near) = if word.starts_with(b".") {
            (
                "directive",
                nearest(&name, self.directives.names().chain(self.macros.names())).map(str::to_owned),
            )
        } else {
            let macros = self.macros.names().map(str::to_owned);
            ("mnemonic", nearest(&name, self.isa.spellings(word).into_iter().chain(macros)))
        };
        let fault =
            Fault::at(text, format!("unknown {kind} `{name}`")).map(|error| match stray_character(&name) {
                Some(stray) => error.note(format!("it holds {stray}")),
                None if near.is_none() && self.directives.find(&[b".", word].concat()).is_some() => {
                    error.help(format!("the directive is spelled `.{name}`"))
                }
                None => error.suggest(near),
            });
        match dialect {
            Some(dialect) => {
                fault.help(format!("if this source is for another assembler, try `--dialect {dialect}`"))
            }
            None => fault,
        }
    }
}
