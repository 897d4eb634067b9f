//! The loop over statements: labels, assignments, directives, macro calls and instructions.

use std::rc::Rc;

use s1_source::{Diagnostic, SourceFile, nearest};

use super::cursor::{Cursor, Fault, Read, lossy};
use super::inputs::{Expansion, Origin};
use super::labels::stray_character;
use super::recent::Recall;
use crate::assembler::Assembler;
use crate::directives::Assignment;
use crate::symbols::Definition;

/// In a shorter file, remembering lines would cost more than it saves.
const LONG_FILE_BYTES: usize = 1 << 16;

impl Assembler<'_> {
    pub(crate) fn read_file(&mut self, file: Rc<SourceFile>, caller: Option<Origin>) {
        if self.is_x86()
            && self.listing.is_none()
            && !self.x86.has_aliases
            && file.bytes().len() >= LONG_FILE_BYTES
        {
            self.recent.start();
        }
        self.inputs.enter(file.clone(), None, caller);
        self.read_text(file.bytes());
        self.inputs.leave();
    }

    /// Reads a definition from the command line.
    pub(crate) fn read_definition(&mut self, name: &str, value: &str) {
        self.read_file(Rc::new(SourceFile::new("<command line>", format!(".set {name}, {value}"))), None);
    }

    /// Reads what the current statement expands to, in as many rounds as `next_text` fills its buffer for.
    pub(crate) fn read_expansion(
        &mut self,
        expansion: &Expansion,
        mut next_text: impl FnMut(&mut Self, &mut Vec<u8>) -> Read<bool>,
    ) -> Read<()> {
        let caller = self.inputs.statement;
        self.inputs.enter(expansion.file.clone(), Some(expansion.clone()), Some(caller));
        let mut text = Vec::new();
        let mut read_rounds = || {
            while self.inputs.unwinds_to.is_none() && next_text(self, &mut text)? {
                self.inputs.make_room(text.len())?;
                self.inputs.line = Some(0);
                self.read_text(&text);
                text.clear();
            }
            Ok(())
        };
        let outcome = read_rounds();
        self.inputs.leave();
        self.inputs.statement = caller;
        outcome
    }

    fn read_text(&mut self, text: &[u8]) {
        let mut cursor = Cursor { text, at: 0, lexicon: self.lexicon };
        while cursor.at < text.len() && self.inputs.unwinds_to.is_none() {
            let (start, recall) = (cursor.at, self.recall_line(&mut cursor));
            if let Recall::Done = recall {
                continue;
            }
            let listed = self.listing.is_some().then(|| self.start_listing(&cursor));
            if let Err(fault) = self.statement(&mut cursor).and_then(|()| cursor.end_statement()) {
                self.recover(fault, &mut cursor);
            } else if let Recall::Unknown(miss) = &recall {
                self.remember_line(miss, &cursor);
            }
            // What a macro or an included file did last says nothing of the line that called it.
            self.recent.product = None;
            if self.sections.is_reserving {
                self.count_reserved_bytes();
            }
            if let Some(entry) = listed {
                self.finish_listing(entry, &cursor, start);
            }
            if let Some(line) = &mut self.inputs.line {
                *line += text[start..cursor.at].iter().filter(|&&byte| byte == b'\n').count() as u32;
            }
        }
    }

    #[cold]
    fn recover(&mut self, fault: Fault, cursor: &mut Cursor) {
        let (diagnostic, text) = *fault.0;
        self.inputs.report_text(self.inputs.statement, text, diagnostic);
        self.x86.forget_statement();
        // An open comment would be searched to the end of the file again from every later line.
        if cursor.rest().starts_with(b"/*") && cursor.peek() == b'/' {
            cursor.at = cursor.text.len();
        }
        cursor.skip_line();
        cursor.at = cursor.text.len().min(cursor.at + 1);
    }

    pub(crate) fn warn(&mut self, message: impl Into<String>) {
        self.recent.has_context = true;
        self.inputs.report(self.inputs.statement, Diagnostic::warning(message));
    }

    #[inline(always)]
    fn statement(&mut self, cursor: &mut Cursor) -> Read<()> {
        if self.table.syntax.has_own_statements && self.own_statement(cursor)? {
            return Ok(());
        }
        loop {
            let start = cursor.mark();
            self.inputs.statement = self.inputs.origin(start);
            let word = cursor.word();
            if word.is_empty() {
                return self.statement_without_word(cursor);
            }
            match cursor.peek() {
                b':' | b'='
                    if self.table.syntax.names_are_words
                        && self.is_known_word(word)
                        && cursor.at > start + word.len() =>
                {
                    return self.operation(word, start, cursor);
                }
                b':' => {
                    cursor.at += 1;
                    self.recent.has_context = true;
                    self.define_label(word, start)?;
                    if cursor.ahead(0) == b'\n' {
                        return Ok(());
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

    #[inline(always)]
    fn operation<'t>(&mut self, word: &'t [u8], start: usize, cursor: &mut Cursor<'t>) -> Read<()> {
        if word[0] == b'.'
            && let Some(directive) = self.directives.find(word)
        {
            return directive(self, cursor).and_then(|()| self.x86.refuse_unused_suffix());
        }
        if let Some(found) = self.macros.find(word) {
            return self.call_macro(&found, cursor);
        }
        if self.is_x86() && word[0] != b'.' {
            return self.x86_instruction(word, start, cursor);
        }
        if self.table.syntax.label_keyword.as_ref().is_some_and(|keyword| self.is_keyword(word, keyword)) {
            let start = cursor.mark();
            return if cursor.at_end() {
                Err(cursor.expected("a label"))
            } else {
                self.define_label(cursor.run(b""), start)
            };
        }
        self.table_instruction(word, start, cursor)
    }

    pub(crate) fn is_keyword(&self, word: &[u8], keyword: &str) -> bool {
        word == keyword.as_bytes()
            || !self.table.syntax.case_sensitive && word.eq_ignore_ascii_case(keyword.as_bytes())
    }

    #[inline(never)]
    fn statement_without_word(&mut self, cursor: &mut Cursor) -> Read<()> {
        let start = cursor.at;
        match cursor.ahead(0) {
            b'\n' => Ok(()),
            b'#' if self.line_marker(cursor) => Ok(()),
            _ if cursor.at_end() => Ok(()),
            b'/' if self.is_x86() && cursor.ahead(1) != b'*' => {
                cursor.skip_line();
                Ok(())
            }
            b'{' if self.is_x86() => self.x86_instruction(&[], start, cursor),
            b'"' => {
                let name = cursor.symbol_name()?;
                self.recent.has_context = true;
                if cursor.eat(b'=') {
                    return self.assign(&name, start, Assignment::Variable, cursor);
                }
                cursor.expect(b':')?;
                let id = self.symbol(&name, start);
                if self.symbols[id].is_defined() {
                    return Err(self.already_defined(id, start));
                }
                self.symbols[id].definition = Definition::Label(self.sections.position());
                if cursor.peek() == b'"' {
                    Err(cursor.expected("an instruction"))
                } else {
                    self.statement(cursor)
                }
            }
            first if Some(first) == self.table.syntax.here => {
                cursor.at += 1;
                cursor.expect(b'=')?;
                self.org(cursor)
            }
            _ => Err(cursor.expected("a label, a directive or an instruction")),
        }
    }

    /// Takes `# 12 "file"`, which a C preprocessor leaves, if that is what the line holds.
    pub(crate) fn line_marker(&mut self, cursor: &mut Cursor) -> bool {
        // Those of a macro's body were taken when it was defined.
        if self.inputs.is_expanding() {
            return false;
        }
        let mut marker = Cursor { at: cursor.at + 1, ..*cursor };
        let (Ok(line), Ok(name)) = (lossy(marker.word()).parse::<u32>(), marker.string()) else {
            return false;
        };
        self.inputs.add_marker(cursor.at, (!name.is_empty()).then(|| (lossy(&name).into(), line as usize)));
        cursor.skip_line();
        true
    }

    /// The error for a first word that means nothing, with the nearest of `mnemonics`, macros or directives.
    #[cold]
    pub(crate) fn unknown_word<'m>(
        &'m self,
        word: &[u8],
        start: usize,
        mnemonics: impl Iterator<Item = &'m str>,
    ) -> Fault {
        let name = lossy(word);
        let (kind, near) = match word[0] {
            b'.' => ("directive", nearest(&name, self.directives.names().chain(self.macros.names()))),
            _ => ("mnemonic", nearest(&name, mnemonics.chain(self.macros.names()))),
        };
        Fault::at(start..start + word.len(), format!("unknown {kind} `{name}`")).map(|error| {
            match stray_character(&name) {
                Some(stray) => error.note(format!("it holds {stray}")),
                None if near.is_none() && self.directives.find(&[b".", word].concat()).is_some() => {
                    error.help(format!("the directive is spelled `.{name}`"))
                }
                None => error.suggest(near),
            }
        })
    }

    /// Keeps only the count of what a statement put into a section that is not stored, which must be zeros.
    fn count_reserved_bytes(&mut self) {
        let stream = self.sections.stream();
        let is_blank = stream.fixups.is_empty() && stream.bytes.iter().all(|&byte| byte == 0);
        stream.reserved += stream.bytes.len() as u64;
        stream.bytes.clear();
        stream.fixups.clear();
        if !is_blank {
            let message = format!(
                "`{}` takes no room in the file, so it can hold only zeros",
                self.sections.section().name()
            );
            self.inputs.report(self.inputs.statement, Diagnostic::error(message));
        }
    }
}
