//! Assembly, for any table and in any dialect.

mod code;
mod lexer;
mod macros;
mod names;
mod symbols;
mod words;

use std::cell::OnceCell;
use std::sync::Arc;

use s1_asm::survey::{self, Survey, Vocabulary};
use s1_source::{Diagnostics, SourceFile, Span};
use s1_targets::Target;

use self::code::Placement;
use crate::answers::{Encoding, Explanation, Kind, LineCode};
use crate::files::View;
use crate::index::{Index, Source, Token};
use crate::instructions;
use crate::settings::Settings;
use crate::text::Text;

pub(crate) struct Assembly {
    pub(crate) target: Target,
    vocabulary: Vocabulary,
    survey: Survey,
    /// It takes a link, which diagnostics do not wait for.
    placement: OnceCell<Placement>,
}

impl Assembly {
    /// Assembles the first of the `sources`, and adds those that it includes.
    pub(crate) fn new(
        target: &Target,
        settings: &Settings,
        view: &Arc<View>,
        sources: &mut Vec<Source>,
    ) -> (Assembly, Diagnostics) {
        let mut options = s1_asm::Options::default();
        options.dialect = settings.dialect;
        options.files = view.clone();
        options.include_folders.clone_from(&settings.include_folders);
        options.defines.clone_from(&settings.defines);
        options.machine_flags.clone_from(&settings.machine_flags);
        let root = SourceFile::new(sources[0].path.display().to_string(), sources[0].text.as_str());
        let mut survey = survey::survey(target, root, &options);
        add_included_files(&mut survey, view, sources);
        let target = survey.target.clone().unwrap_or_else(|| target.clone());
        let (vocabulary, diagnostics) =
            (survey::vocabulary(&target, &options), std::mem::take(&mut survey.diagnostics));
        (Assembly { target, vocabulary, survey, placement: OnceCell::new() }, diagnostics)
    }

    pub(crate) fn index(&self, sources: &[Source]) -> Index {
        names::index(&self.target, &self.vocabulary, &self.survey, sources)
    }

    pub(crate) fn object(&self) -> Option<&[u8]> {
        self.survey.object.as_deref()
    }

    pub(crate) fn directives(&self) -> &[String] {
        &self.vocabulary.directives
    }

    pub(crate) fn registers(&self) -> Vec<String> {
        words::registers(&self.target)
    }

    pub(crate) fn is_separator(&self, mark: &str) -> bool {
        self.vocabulary.separator.is_some_and(|separator| mark.starts_with(separator))
    }

    fn placement(&self) -> &Placement {
        self.placement.get_or_init(|| Placement::new(&self.target, &self.survey))
    }

    pub(crate) fn code(&self, file: usize) -> Vec<LineCode> {
        self.placement().lines(file)
    }

    pub(crate) fn has_same_bytes_as(&self, other: &Assembly) -> bool {
        self.placement().is_same_as(other.placement())
    }

    /// The value of the survey's symbol with this index, if that is a number.
    pub(crate) fn value_of(&self, symbol: usize) -> Option<i64> {
        self.placement().number(self.survey.symbols[symbol].value)
    }

    /// Where in the table the row is that a line with this mnemonic uses.
    pub(crate) fn row_for(&self, mnemonic: &str, file: usize, line: usize) -> Option<Span> {
        let code = self.placement().run_of(file, line).and_then(|run| self.placement().code(run));
        instructions::row_for(&self.target, mnemonic, code)
    }

    /// Explains the instructions on a line, which has these `tokens`.
    pub(crate) fn explain(
        &self,
        file: usize,
        line: usize,
        text: &Text,
        tokens: &[Token],
    ) -> Option<Explanation> {
        let first_of = |kind| tokens.iter().find(|token| token.kind == kind && !token.is_definition);
        let mnemonic = first_of(Kind::Mnemonic).map_or("", |token| text.slice(token.span));
        if mnemonic.is_empty() && first_of(Kind::Directive).is_some() {
            return None;
        }
        let mut explanation =
            Explanation { encodings: self.encodings(mnemonic, file, line), ..Explanation::default() };
        if first_of(Kind::Macro).is_none() && (!mnemonic.is_empty() || !explanation.encodings.is_empty()) {
            let row = self.row_for(mnemonic, file, line);
            explanation.comment =
                row.map(|row| instructions::comment_on(&self.target, row)).unwrap_or_default();
            explanation.forms = instructions::outlines(&self.target, mnemonic);
        }
        (explanation != Explanation::default()).then_some(explanation)
    }

    fn encodings(&self, mnemonic: &str, file: usize, line: usize) -> Vec<Encoding> {
        let placement = self.placement();
        let Some(run) = placement.run_of(file, line) else { return Vec::new() };
        let Some(code) = placement.code(run) else { return Vec::new() };
        let (mut encodings, mut start) = (Vec::new(), 0);
        for (encoding, size) in instructions::decode(&self.target, mnemonic, code) {
            encodings.push(Encoding { hex: placement.explained_hex(run, start..start + size), ..encoding });
            start += size;
        }
        if start < code.bytes.len() {
            let hex = placement.explained_hex(run, start..code.bytes.len());
            encodings.push(Encoding { hex, ..Encoding::default() });
        }
        encodings
    }

    /// Some readers blame a statement's first word for any fault in it. This finds the word that the message quotes,
    /// or else takes the operands.
    pub(crate) fn refine(&self, message: &str, text: &Text, span: Span) -> Span {
        let rest_of_line = Span::new(span.start(), text.line_span(text.line_of(span.start())).end());
        let mut tokens = lexer::tokens(&self.vocabulary, text.as_str(), rest_of_line);
        tokens.retain(|token| token.kind != Kind::Comment);
        let quoted = message.split('`').nth(1).and_then(|name| name.rsplit([':', '\'']).next());
        let quoted = quoted.map(|name| name.trim_start_matches(|first: char| first.is_ascii_digit()));
        let is_named = |token: &&Token| Some(text.slice(token.span)) == quoted;
        let starts_statement = text.slice(text.line_span(text.line_of(span.start()))).trim_start().len()
            == rest_of_line.end() - span.start();
        match (tokens.iter().find(is_named), tokens.last()) {
            (Some(named), _) if named.span.start() >= span.end() || span.start() == span.end() => named.span,
            (None, Some(last)) if starts_statement && span.end() < last.span.start() => span.to(last.span),
            _ => span,
        }
    }
}

/// Adds the files of the survey to the `sources`, and renumbers its lines to match.
fn add_included_files(survey: &mut Survey, view: &View, sources: &mut Vec<Source>) {
    let mut number_of = |name: &String| {
        let path = view.absolute(name);
        sources.iter().position(|source| source.path == path).unwrap_or_else(|| {
            // Definitions from the settings and built-in macros are in no file.
            let text = view.text(&path).unwrap_or_else(|_| Arc::new(Text::new(String::new())));
            sources.push(Source { path, text });
            sources.len() - 1
        })
    };
    let numbers: Vec<usize> = survey.files.iter().map(&mut number_of).collect();
    let of_symbols = survey.symbols.iter_mut().flat_map(|symbol| [&mut symbol.line, &mut symbol.outer_line]);
    let of_statements = survey.statements.iter_mut().map(|statement| &mut statement.line);
    for line in of_symbols.chain(of_statements).chain(survey.mentions.iter_mut().map(|(line, _)| line)) {
        line.file = numbers[line.file];
    }
}
