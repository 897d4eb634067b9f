//! What the five languages share in finding their names.
//!
//! They work on tokens and not on trees, as half-typed text has no tree.

use rustc_hash::FxHashMap;
use s1_source::Span;

use crate::answers::Kind;
use crate::index::{Index, Site, SymbolId};
use crate::text::Text;

pub(super) type Names<'t> = FxHashMap<&'t str, SymbolId>;

/// The tokens of one file without its comments, by their indexes.
pub(super) struct Walk<'w, 't> {
    pub(super) index: &'w mut Index,
    pub(super) file: usize,
    pub(super) text: &'t Text,
}

impl<'t> Walk<'_, 't> {
    pub(super) fn count(&self) -> usize {
        self.index.tokens[self.file].len()
    }

    /// Nothing, past either end.
    pub(super) fn word(&self, at: usize) -> &'t str {
        self.index.tokens[self.file].get(at).map_or("", |token| self.text.slice(token.span))
    }

    pub(super) fn before(&self, at: usize) -> &'t str {
        self.word(at.wrapping_sub(1))
    }

    pub(super) fn kind(&self, at: usize) -> Option<Kind> {
        self.index.tokens[self.file].get(at).map(|token| token.kind)
    }

    /// Whether it is a name that has no meaning yet.
    pub(super) fn is_free(&self, at: usize) -> bool {
        self.kind(at) == Some(Kind::Unknown)
    }

    /// From one token to another, or to the end of the text.
    fn span(&self, first: usize, last: usize) -> Span {
        let tokens = &self.index.tokens[self.file];
        let end = self.text.as_str().len();
        Span::new(
            tokens.get(first).map_or(end, |it| it.span.start()),
            tokens.get(last).map_or(end, |it| it.span.end()),
        )
    }

    /// For each bracket of the `pairs`, the index of its partner. One that is never closed has the count of tokens,
    /// and any other token has its own index.
    pub(super) fn partners(&self, pairs: &[(&str, &str)]) -> Vec<usize> {
        let mut partners: Vec<usize> = (0..=self.count()).collect();
        for &(opener, closer) in pairs {
            let mut open = Vec::new();
            for at in 0..self.count() {
                if self.word(at) == opener {
                    open.push(at);
                    partners[at] = self.count();
                } else if self.word(at) == closer
                    && let Some(start) = open.pop()
                {
                    (partners[start], partners[at]) = (at, start);
                }
            }
        }
        partners
    }

    /// Makes the token the definition of a new symbol.
    pub(super) fn declare(&mut self, at: usize, kind: Kind) -> SymbolId {
        let symbol = self.index.add_symbol(self.word(at), kind);
        self.index.define(self.file, at, symbol);
        symbol
    }

    /// The same for a symbol whose definition runs from the token `first` to `last`.
    pub(super) fn declare_item(&mut self, at: usize, kind: Kind, first: usize, last: usize) -> SymbolId {
        let symbol = self.declare(at, kind);
        self.index[symbol].extent = Some(self.span(first, last.max(at)));
        symbol
    }

    /// The same for one that only the tokens from `first` to `last` can name.
    pub(super) fn declare_local(&mut self, at: usize, kind: Kind, first: usize, last: usize) -> SymbolId {
        let symbol = self.declare(at, kind);
        self.index[symbol].scope = Some(Site { file: self.file, span: self.span(first, last) });
        self.index[symbol].is_in_outline = false;
        symbol
    }

    /// Makes the token a use of the symbol, if there is one.
    pub(super) fn refer(&mut self, at: usize, symbol: Option<SymbolId>) {
        if let Some(symbol) = symbol {
            self.index.refer(self.file, at, symbol);
        }
    }

    /// Makes the token a use of its namesake among the `names`, if it has one.
    pub(super) fn look_up(&mut self, at: usize, names: &Names) {
        self.refer(at, names.get(self.word(at)).copied());
    }
}

/// Names that may hide each other. Tokens have to be looked up in their order.
#[derive(Default)]
pub(super) struct Scopes<'t>(FxHashMap<&'t str, Vec<Binding>>);

struct Binding {
    symbol: SymbolId,
    first: usize,
    last: usize,
}

impl<'t> Scopes<'t> {
    /// Declares the token at `at` as a name for the tokens from `first` to `last`.
    pub(super) fn declare(
        &mut self,
        walk: &mut Walk<'_, 't>,
        at: usize,
        kind: Kind,
        first: usize,
        last: usize,
    ) {
        let symbol = walk.declare_local(at, kind, first, last);
        self.0.entry(walk.word(at)).or_default().push(Binding { symbol, first, last });
    }

    pub(super) fn look_up(&mut self, walk: &mut Walk, at: usize) {
        let Some(bindings) = self.0.get_mut(walk.word(at)) else { return };
        while bindings.pop_if(|binding| binding.last < at).is_some() {}
        let visible = bindings.iter().rfind(|binding| (binding.first..=binding.last).contains(&at));
        walk.refer(at, visible.map(|binding| binding.symbol));
    }
}
