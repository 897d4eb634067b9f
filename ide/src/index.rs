//! The tokens of some files, and the symbol that each name among them stands for.

use std::ops::{self, Range};
use std::path::PathBuf;
use std::sync::Arc;

use s1_source::Span;

use crate::answers::{Kind, Location};
use crate::text::Text;

/// A file of an analysis.
#[derive(Clone)]
pub(crate) struct Source {
    /// Absolute, or else the name of a built-in table.
    pub(crate) path: PathBuf,
    pub(crate) text: Arc<Text>,
}

impl Source {
    pub(crate) fn is_built_in(&self) -> bool {
        !self.path.has_root()
    }

    pub(crate) fn locate(&self, span: Span) -> Location {
        Location { path: self.path.clone(), range: self.text.range(span) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct SymbolId(u32);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token {
    pub(crate) span: Span,
    pub(crate) kind: Kind,
    pub(crate) symbol: Option<SymbolId>,
    pub(crate) is_definition: bool,
}

impl Token {
    pub(crate) fn new(kind: Kind, span: Span) -> Token {
        Token { span, kind, symbol: None, is_definition: false }
    }
}

/// A span in the analysis's file of this index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Site {
    pub(crate) file: usize,
    pub(crate) span: Span,
}

impl Site {
    pub(crate) fn holds(self, file: usize, offset: usize) -> bool {
        self.file == file && (self.span.start()..=self.span.end()).contains(&offset)
    }
}

pub(crate) struct Symbol {
    /// As it is written where it is defined.
    pub(crate) name: String,
    pub(crate) kind: Kind,
    /// The first, if there are several.
    pub(crate) definition: Option<Site>,
    /// The only text that can name it as it is written.
    pub(crate) scope: Option<Site>,
    /// All of its definition, if that is more than a name.
    pub(crate) extent: Option<Span>,
    /// The symbol under which an outline shows it.
    pub(crate) parent: Option<SymbolId>,
    pub(crate) is_in_outline: bool,
    /// Files that are assembled apart can name it.
    pub(crate) is_shared: bool,
    /// Its place among the assembler's symbols.
    pub(crate) surveyed: Option<usize>,
}

#[derive(Default)]
pub(crate) struct Index {
    /// For each file, in order and without overlaps.
    pub(crate) tokens: Vec<Vec<Token>>,
    symbols: Vec<Symbol>,
}

impl Index {
    pub(crate) fn new(tokens: Vec<Vec<Token>>) -> Index {
        Index { tokens, symbols: Vec::new() }
    }

    pub(crate) fn add_symbol(&mut self, name: &str, kind: Kind) -> SymbolId {
        self.symbols.push(Symbol {
            name: name.to_owned(),
            kind,
            definition: None,
            scope: None,
            extent: None,
            parent: None,
            is_in_outline: !matches!(kind, Kind::Parameter | Kind::Register),
            is_shared: false,
            surveyed: None,
        });
        SymbolId(self.symbols.len() as u32 - 1)
    }

    /// Makes the token of this index a use of `symbol`.
    pub(crate) fn refer(&mut self, file: usize, at: usize, symbol: SymbolId) {
        let kind = self[symbol].kind;
        let token = &mut self.tokens[file][at];
        (token.kind, token.symbol) = (kind, Some(symbol));
    }

    /// Makes it a definition of `symbol`.
    pub(crate) fn define(&mut self, file: usize, at: usize, symbol: SymbolId) {
        self.refer(file, at, symbol);
        self.tokens[file][at].is_definition = true;
        let site = Site { file, span: self.tokens[file][at].span };
        let first = self[symbol].definition.get_or_insert(site);
        if first.file == file && first.span.start() > site.span.start() {
            *first = site;
        }
    }

    pub(crate) fn symbols(&self) -> impl Iterator<Item = (SymbolId, &Symbol)> {
        (0..).map(SymbolId).zip(&self.symbols)
    }

    pub(crate) fn occurrences(&self, symbol: SymbolId) -> impl Iterator<Item = (usize, &Token)> {
        let all =
            self.tokens.iter().enumerate().flat_map(|(file, tokens)| tokens.iter().map(move |it| (file, it)));
        all.filter(move |(_, token)| token.symbol == Some(symbol))
    }

    /// The token that a cursor at `offset` is in or touches. Of two, a word wins over a mark.
    pub(crate) fn token_at(&self, file: usize, offset: usize) -> Option<&Token> {
        let tokens = &self.tokens[file];
        let later = &tokens[tokens.partition_point(|token| token.span.end() < offset)..];
        let touching = later.iter().take_while(|token| token.span.start() <= offset);
        touching.max_by_key(|token| (token.symbol.is_some(), token.kind != Kind::Operator))
    }

    /// The tokens that start in `span`.
    pub(crate) fn tokens_in(&self, file: usize, span: Span) -> &[Token] {
        &self.tokens[file][indexes_in(&self.tokens[file], span)]
    }
}

/// The indexes of the `tokens` that start in `span`.
pub(crate) fn indexes_in(tokens: &[Token], span: Span) -> Range<usize> {
    let first_from = |offset| tokens.partition_point(|token| token.span.start() < offset);
    first_from(span.start())..first_from(span.end())
}

impl ops::Index<SymbolId> for Index {
    type Output = Symbol;

    fn index(&self, id: SymbolId) -> &Symbol {
        &self.symbols[id.0 as usize]
    }
}

impl ops::IndexMut<SymbolId> for Index {
    fn index_mut(&mut self, id: SymbolId) -> &mut Symbol {
        &mut self.symbols[id.0 as usize]
    }
}

/// Takes the comments out of `tokens`, so that a token's neighbours are the words around it.
pub(crate) fn take_comments(tokens: &mut Vec<Token>) -> Vec<Token> {
    tokens.extract_if(.., |token| token.kind == Kind::Comment).collect()
}

/// Undoes [`take_comments`].
pub(crate) fn restore_comments(tokens: &mut Vec<Token>, comments: Vec<Token>) {
    tokens.extend(comments);
    tokens.sort_by_key(|token| token.span.start());
}

/// The words of the comment on a line or, if it has none, of the comments that stand alone right above it.
pub(crate) fn comment_on(text: &Text, tokens: &[Token], line: usize) -> String {
    const MAX_LINES: usize = 12;
    let on_line = |line| &tokens[indexes_in(tokens, text.line_span(line))];
    let words = |token: &Token| text.slice(token.span).trim_matches(is_comment_mark).trim();
    if let [_, .., last] = on_line(line)
        && last.kind == Kind::Comment
    {
        return words(last).to_owned();
    }
    let alone = (0..line).rev().map_while(|line| match on_line(line) {
        [only] if only.kind == Kind::Comment => Some(words(only)),
        _ => None,
    });
    let mut above: Vec<&str> = alone.take(MAX_LINES).filter(|words| !words.starts_with("s1:")).collect();
    above.reverse();
    above.join("\n").trim().to_owned()
}

fn is_comment_mark(character: char) -> bool {
    "/;#*\"<>".contains(character)
}
