//! Ties the assembler's symbols to the tokens that define them.

use rustc_hash::FxHashMap;
use s1_asm::survey::{Line, Survey, Symbol, SymbolValue, Vocabulary};

use super::words::stem;
use crate::answers::Kind;
use crate::index::{Index, Source, SymbolId, indexes_in};

/// A member of an `.enum` or a `.struct` counts as defined where that starts, which is at most so many lines above.
const MAX_MEMBER_DISTANCE: usize = 1000;
const ASSIGNMENTS: [&str; 6] = ["equ", "set", "equiv", "eqv", "defl", "const"];

/// The symbols of a unit, by the ways in which a token can name them.
pub(super) struct Symbols<'a> {
    survey: &'a Survey,
    vocabulary: &'a Vocabulary,
    by_full_name: FxHashMap<String, SymbolId>,
    /// Each line's, by their indexes in the survey.
    mentions: FxHashMap<Line, Vec<usize>>,
}

impl<'a> Symbols<'a> {
    /// Adds the survey's symbols to the index, and binds their definitions.
    pub(super) fn new(
        survey: &'a Survey,
        vocabulary: &'a Vocabulary,
        sources: &[Source],
        index: &mut Index,
    ) -> Symbols<'a> {
        let mut symbols = Symbols {
            survey,
            vocabulary,
            by_full_name: FxHashMap::default(),
            mentions: FxHashMap::default(),
        };
        for (number, symbol) in survey.symbols.iter().enumerate() {
            symbols.add(number, symbol, sources, index);
        }
        for symbol in &survey.symbols {
            let parent = symbols.owner_of(&symbol.name).and_then(|owner| symbols.named(owner));
            index[symbols.by_full_name[&symbol.name]].parent = parent;
        }
        for &(line, symbol) in &survey.mentions {
            let on_line = symbols.mentions.entry(line).or_default();
            if on_line.last() != Some(&symbol) {
                on_line.push(symbol);
            }
        }
        symbols
    }

    fn add(&mut self, number: usize, symbol: &Symbol, sources: &[Source], index: &mut Index) {
        let id = self.named_or_new(&symbol.name, index);
        index[id].is_shared |= symbol.is_shared;
        index[id].surveyed = Some(number);
        if symbol.value == SymbolValue::Undefined {
            return;
        }
        let opening = &sources[symbol.line.file].text.line(symbol.line.number - 1).to_ascii_lowercase();
        let is_member = [".enum", ".struct", ".union"].iter().any(|directive| opening.contains(directive));
        let below = (1..if is_member { MAX_MEMBER_DISTANCE } else { 0 })
            .map(|distance| Line { number: symbol.line.number + distance, ..symbol.line });
        let mut candidates = [symbol.line, symbol.outer_line].into_iter().chain(below);
        let Some((line, at)) =
            candidates.find_map(|line| Some((line, self.spelling(symbol, line, sources, index)?)))
        else {
            return;
        };
        let (text, tokens) = (&sources[line.file].text, &index.tokens[line.file]);
        let on_line = &tokens[indexes_in(tokens, text.line_span(line.number - 1))];
        let assigns = |word: &str| word == "=" || ASSIGNMENTS.contains(&stem(word).as_str());
        let is_constant = line.number > symbol.line.number.max(symbol.outer_line.number)
            || on_line.iter().any(|token| assigns(text.slice(token.span)));
        let is_label = matches!(symbol.value, SymbolValue::Label { .. }) || !is_constant;
        index[id].name = text.slice(tokens[at].span).to_owned();
        index[id].kind = if is_label { Kind::Label } else { Kind::Constant };
        index.define(line.file, at, id);
    }

    /// The first token on a line that spells the symbol's name and is still free.
    fn spelling(&self, symbol: &Symbol, line: Line, sources: &[Source], index: &Index) -> Option<usize> {
        let (text, tokens) = (&sources[line.file].text, &index.tokens[line.file]);
        indexes_in(tokens, text.line_span(line.number - 1)).find(|&at| {
            tokens[at].kind == Kind::Unknown && self.spells(text.slice(tokens[at].span), &symbol.name)
        })
    }

    /// Whether `word` is the last part of a full name, such as `outer::word`, `main.word` or `main'3@word`.
    fn spells(&self, word: &str, full_name: &str) -> bool {
        full_name.strip_suffix(word).is_some_and(|scope| {
            scope.is_empty()
                || scope.ends_with("::")
                || self.is_local(word)
                || scope.contains('\'') && scope.ends_with(|last: char| last.is_ascii_digit())
        })
    }

    /// The full name of the label or scope that a full name belongs to.
    fn owner_of<'n>(&self, full_name: &'n str) -> Option<&'n str> {
        let local_mark = self.vocabulary.local_mark.and_then(|mark| full_name.rfind(mark));
        let end = full_name.rfind("::").or(full_name.find('\'')).or(local_mark)?;
        Some(&full_name[..end])
    }

    /// Whether a name is short for the last other label's name and itself.
    pub(super) fn is_local(&self, word: &str) -> bool {
        self.vocabulary.local_mark.is_some_and(|mark| word.starts_with(mark))
    }

    pub(super) fn named(&self, full_name: &str) -> Option<SymbolId> {
        self.by_full_name.get(full_name).copied()
    }

    /// The symbol of this name, which is made if the assembler has not come across it.
    pub(super) fn named_or_new(&mut self, full_name: &str, index: &mut Index) -> SymbolId {
        self.named(full_name).unwrap_or_else(|| {
            let id = index.add_symbol(full_name, Kind::Label);
            index[id].is_in_outline = !full_name.starts_with(".L");
            self.by_full_name.insert(full_name.to_owned(), id);
            id
        })
    }

    /// The symbol that the assembler took `word` for on this line, where it has come `before` times already.
    pub(super) fn mentioned(
        &self,
        line: Line,
        word: &str,
        before: impl FnOnce() -> usize,
    ) -> Option<SymbolId> {
        let names = self.mentions.get(&line)?.iter().map(|&number| &self.survey.symbols[number].name);
        let matching: Vec<&String> = names.filter(|name| self.spells(word, name)).collect();
        let name = match matching[..] {
            [] => return None,
            [only] => only,
            [.., last] => matching.get(before()).copied().unwrap_or(last),
        };
        self.named(name)
    }
}
