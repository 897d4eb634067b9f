//! The files and expansions being read, and the loop over the lines of each.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use s1_source::{SourceFile, path_from_bytes};

use super::TokenReader;
use super::macros::{Bindings, Body};
use super::tokens::{Token, Tokens, scan};
use crate::directives::find_path;
use crate::limits;
use crate::origins::{InputId, ReadPosition};
use crate::text::{Fault, Parsed};

/// The lines of one file or expansion that have not been read yet.
pub(super) struct Lines<'t> {
    pub(super) text: &'t [u8],
    pub(super) at: usize,
}

impl<'t> Lines<'t> {
    pub(super) fn next(&mut self) -> Option<&'t [u8]> {
        let line = self.text[self.at..].split_inclusive(|&byte| byte == b'\n').next()?;
        self.at += line.len();
        Some(line)
    }
}

#[derive(Default)]
pub(super) struct Inputs {
    /// For each input being read, where its caller had got to.
    callers: Vec<ReadPosition>,
    /// For each expansion being read, the depth of its caller and what its names stand for.
    pub(super) expansions: Vec<(usize, Bindings)>,
    expanded_bytes: usize,
    /// Reading stops until the depth is this.
    pub(super) unwinds_to: Option<usize>,
}

impl Inputs {
    pub(super) fn depth(&self) -> usize {
        self.callers.len()
    }
}

impl TokenReader<'_> {
    pub(super) fn read_source(&mut self, file: Arc<SourceFile>) {
        let input = self.builder().report.origins.add_file(file.clone(), None);
        self.read_input(input, None, file.bytes());
    }

    /// The name needs no quotes. If it has a dot, the scanner has made it a string.
    pub(super) fn named_file(&mut self, tokens: &mut Tokens) -> Parsed<PathBuf> {
        let is_bare =
            tokens.0.iter().all(|token| matches!(token, Token::Name(_) | Token::Mark("." | "/" | "-")));
        let name = if is_bare && !tokens.is_empty() {
            tokens.take_all().iter().map(Token::to_string).collect::<String>().into()
        } else {
            path_from_bytes(&tokens.text()?)
        };
        find_path(self.builder(), &name)
    }

    pub(super) fn include(&mut self, tokens: &mut Tokens) -> Parsed<()> {
        let path = self.named_file(tokens)?;
        self.include_path(&path)
    }

    pub(super) fn include_path(&mut self, path: &Path) -> Parsed<()> {
        self.read_included(Arc::new(SourceFile::read_from(&*self.setup.options.files, path)?))
    }

    pub(super) fn read_included(&mut self, file: Arc<SourceFile>) -> Parsed<()> {
        self.make_room(file.bytes().len().max(limits::FILE_OPENING_COST))?;
        let builder = self.builder();
        let input = builder.report.origins.add_file(file.clone(), Some(builder.reading.statement));
        self.read_input(input, None, file.bytes());
        Ok(())
    }

    /// Reads one expansion of a macro, or one round of a repeat.
    pub(super) fn read_body(&mut self, body: &Rc<Body>, text: &[u8], bindings: Bindings) -> Parsed<()> {
        self.make_room(text.len())?;
        let builder = self.builder();
        let input = builder.report.origins.add_expansion(&body.expansion, builder.reading.statement);
        self.inputs.expansions.push((self.inputs.depth(), bindings));
        self.read_input(input, Some(0), text);
        self.inputs.expansions.pop();
        Ok(())
    }

    /// Refuses to nest more deeply, or to read `bytes` more of text, past the limits.
    pub(super) fn make_room(&mut self, bytes: usize) -> Parsed<()> {
        self.inputs.expanded_bytes = self.inputs.expanded_bytes.saturating_add(bytes);
        let (depth, bytes, report) =
            (self.inputs.depth(), self.inputs.expanded_bytes, &mut *self.sink.builder().report);
        let Some(limit) = limits::passed_by_input(depth, bytes, report.origins.input_count()) else {
            return Ok(());
        };
        report.abandon();
        Err(Fault::new(format!("this passes the limit of {limit}")))
    }

    fn next_statement<'t>(&self, lines: &mut Lines<'t>) -> Option<&'t [u8]> {
        let (start, mut last) = (lines.at, lines.next()?);
        while self.continues_lines
            && scan(last, &self.spelling).0.last() == Some(&Token::Mark("\\"))
            && let Some(next) = lines.next()
        {
            last = next;
        }
        Some(&lines.text[start..lines.at])
    }

    fn start_listing(&mut self) -> usize {
        let (depth, assumed_address) = (self.inputs.depth() - 1, self.assumed_address());
        let builder = self.builder();
        let index = builder.start_listing(builder.reading.statement, depth);
        builder.unit.statements[index].assumed_address = assumed_address;
        index
    }

    fn read_input(&mut self, input: InputId, line: Option<u32>, text: &[u8]) {
        let reading = &mut self.sink.builder().reading;
        self.inputs.callers.push(*reading);
        *reading = ReadPosition { input, line, ..*reading };
        let mut lines = Lines { text, at: 0 };
        while self.inputs.unwinds_to.is_none() {
            let start = lines.at;
            let Some(line) = self.next_statement(&mut lines) else { break };
            self.sink.begin_statement(start + line.len() - line.trim_ascii_start().len());
            let listed = self.setup.options.listing.then(|| self.start_listing());
            let outcome = self.statement(line, &mut lines);
            let builder = self.sink.builder();
            if let Some(listed) = listed {
                builder.end_listing(listed, &text[start..lines.at]);
            }
            if let Err(fault) = outcome {
                builder.report.add(builder.reading.statement, fault.into_parts().0);
            }
            if builder.is_reserving() {
                builder.count_reserved_bytes(false);
            }
            if builder.report.is_abandoned() {
                self.inputs.unwinds_to = Some(0);
            }
            self.sink.pass_text(&text[start..lines.at]);
        }
        let builder = self.sink.builder();
        builder.reading = self.inputs.callers.pop().unwrap_or_default();
        if self.inputs.unwinds_to == Some(self.inputs.callers.len()) && !builder.report.is_abandoned() {
            self.inputs.unwinds_to = None;
        }
    }
}
