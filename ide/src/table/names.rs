//! Says what each word of a table is, and which declaration it names.

use std::ops::Range;

use rustc_hash::FxHashMap;
use s1_source::Span;
use s1_targets::engine::declaration_keywords;

use super::{lexer, words};
use crate::answers::Kind;
use crate::index::{Index, Site, Source, SymbolId, Token, restore_comments, take_comments};
use crate::text::Text;

type Names<'t> = FxHashMap<&'t str, SymbolId>;

/// The tokens and symbols of a table and those that it includes. `registers` are the names that ranges stand for.
pub(super) fn index(sources: &[Source], registers: &[&str]) -> Index {
    let mut tokens: Vec<_> = sources.iter().map(|source| lexer::tokens(source.text.as_str())).collect();
    let comments: Vec<_> = tokens.iter_mut().map(take_comments).collect();
    let mut table = Table { index: Index::new(tokens), ..Table::default() };
    table.words.extend(registers.iter().map(|&name| (name, Kind::Register)));
    for (word, kind) in words::inner_words() {
        table.words.insert(word, kind);
    }
    // A pseudo-instruction may use a row below it, and a file the declarations of one that it includes.
    for defines in [true, false] {
        for (file, Source { text, .. }) in sources.iter().enumerate() {
            let mut is_below_heading = false;
            for range in lexer::entries(text, &table.index.tokens[file]) {
                let is_heading = text.slice(table.index.tokens[file][range.start].span) == "instructions";
                let is_row = is_below_heading && !is_heading;
                let mut entry =
                    Entry { table: &mut table, file, text, range, is_row, locals: Names::default() };
                if defines {
                    entry.define();
                } else {
                    entry.resolve();
                }
                is_below_heading |= is_heading;
            }
        }
    }
    for (tokens, comments) in table.index.tokens.iter_mut().zip(comments) {
        restore_comments(tokens, comments);
    }
    table.index
}

#[derive(Default)]
struct Table<'t> {
    index: Index,
    /// What can follow the colon of an operand.
    types: Names<'t>,
    values: Names<'t>,
    mnemonics: Names<'t>,
    /// The words that have a meaning and no declaration.
    words: FxHashMap<&'t str, Kind>,
}

struct Entry<'e, 't> {
    table: &'e mut Table<'t>,
    file: usize,
    text: &'t Text,
    /// The indexes of its tokens.
    range: Range<usize>,
    is_row: bool,
    /// Its operands, parameters, variables and labels.
    locals: Names<'t>,
}

impl<'t> Entry<'_, 't> {
    fn token(&self, at: usize) -> Token {
        self.table.index.tokens[self.file][at]
    }

    /// Nothing, outside the entry.
    fn word(&self, at: usize) -> &'t str {
        if self.range.contains(&at) { self.text.slice(self.token(at).span) } else { "" }
    }

    fn is_free(&self, at: usize) -> bool {
        self.range.contains(&at) && self.token(at).kind == Kind::Unknown
    }

    fn span(&self) -> Span {
        self.token(self.range.start).span.to(self.token(self.range.end - 1).span)
    }

    /// The first of the `marks`, or else the end.
    fn find(&self, marks: &[&str]) -> usize {
        self.range.clone().find(|&at| marks.contains(&self.word(at))).unwrap_or(self.range.end)
    }

    fn set_kind(&mut self, at: usize, kind: Kind) {
        self.table.index.tokens[self.file][at].kind = kind;
    }

    /// Binds the names that the entry gives to the whole table.
    fn define(&mut self) {
        let (first, name) = (self.range.start, self.range.start + 1);
        if self.is_row {
            return self.define_global(first, Kind::Mnemonic);
        }
        if !declaration_keywords().any(|keyword| keyword == self.word(first)) {
            return;
        }
        self.set_kind(first, Kind::Keyword);
        match self.word(first) {
            "space" | "stack" | "timer" => self.define_global(name, Kind::Variable),
            "state" => (name..self.find(&[":"])).for_each(|at| self.define_global(at, Kind::Variable)),
            "type" | "mode" => self.define_global(name, Kind::Type),
            "extern" => (name..self.range.end).for_each(|at| self.define_global(at, Kind::Label)),
            "define" if matches!(self.word(name + 1), "(" | "do") => self.define_global(name, Kind::Function),
            "define" => self.define_global(name, Kind::Constant),
            "registers" | "names" | "list" => {
                self.define_global(name, Kind::Type);
                (self.find(&["="])..self.range.end).for_each(|at| self.define_global(at, Kind::Register));
            }
            _ => {}
        }
    }

    fn define_global(&mut self, at: usize, kind: Kind) {
        if !self.is_free(at) || self.word(at) == "_" {
            return;
        }
        let (name, span) = (self.word(at), self.span());
        let Table { index, types, values, mnemonics, .. } = &mut *self.table;
        let names = match kind {
            Kind::Type => types,
            Kind::Mnemonic => mnemonics,
            _ => values,
        };
        let symbol = *names.entry(name).or_insert_with(|| {
            let symbol = index.add_symbol(name, kind);
            index[symbol].extent = (at <= self.range.start + 1).then_some(span);
            symbol
        });
        index.define(self.file, at, symbol);
    }

    fn define_local(&mut self, at: usize, kind: Kind) {
        if !self.is_free(at) {
            return;
        }
        let (name, scope, index) = (self.word(at), self.span(), &mut self.table.index);
        let symbol = *self.locals.entry(name).or_insert_with(|| index.add_symbol(name, kind));
        index[symbol].scope = Some(Site { file: self.file, span: scope });
        index[symbol].is_in_outline = false;
        index.define(self.file, at, symbol);
    }

    /// Binds the entry's own names, and its uses of all others.
    fn resolve(&mut self) {
        let (first, equals) = (self.range.start, self.find(&["=", "=>"]));
        let body = match self.word(first) {
            _ if self.is_row => self.pattern(first..equals),
            "mode" => self.pattern(first + 2..equals),
            "define" => {
                let body = self.find(&["=", "do"]);
                (first + 2..body).for_each(|at| self.define_local(at, Kind::Parameter));
                body
            }
            "on" => self.settings(first + 1..self.find(&["do"])),
            "type" | "operator" | "wired" | "bank" | "timer" | "clock" => first + 1,
            _ => self.settings(first + 1..self.range.end),
        };
        let is_pseudo = self.word(equals) == "=>";
        let encoding_end = if is_pseudo { body } else { self.find(&["do", "is", "if"]) };
        for at in body..self.range.end {
            if self.word(at.wrapping_sub(1)) == "let" {
                self.define_local(at, Kind::Variable);
            } else if is_pseudo && self.word(at + 1) == ":" && matches!(self.word(at - 1), "=>" | ";" | ":") {
                self.define_local(at, Kind::Label);
            }
        }
        for at in body..self.range.end {
            if self.is_free(at) {
                self.name(at, is_pseudo, at < encoding_end);
            }
        }
    }

    /// Reads the words of a declaration that has no expressions. Gives their end.
    fn settings(&mut self, part: Range<usize>) -> usize {
        for at in part.clone() {
            if !self.is_free(at) {
                continue;
            }
            let is_named = matches!(self.word(self.range.start), "target" | "region" | "ram" | "rom");
            let is_name = self.word(at - 1) == "." || is_named && at == self.range.start + 1;
            let may_name_state =
                matches!(self.word(self.range.start), "region" | "ram" | "rom" | "screen" | "on");
            match self.table.values.get(self.word(at)).filter(|_| may_name_state && !is_name) {
                Some(&symbol) => self.table.index.refer(self.file, at, symbol),
                None => self.set_kind(at, if is_name { Kind::Label } else { Kind::Keyword }),
            }
        }
        part.end
    }

    /// Reads a mnemonic and its operands. Gives their end.
    fn pattern(&mut self, part: Range<usize>) -> usize {
        let mut is_in_mnemonic = self.is_row;
        for at in part.clone() {
            is_in_mnemonic &=
                at == part.start || self.token(at - 1).span.end() == self.token(at).span.start();
            match (self.word(at.wrapping_sub(1)), self.word(at + 1)) {
                _ if !self.is_free(at) => {}
                ("{", _) => self.define_local(at, Kind::Parameter),
                (":", "}") => match self.table.types.get(self.word(at)) {
                    Some(&symbol) => self.table.index.refer(self.file, at, symbol),
                    None if words::is_type(self.word(at)) => self.set_kind(at, Kind::Type),
                    None => {}
                },
                _ => self.set_kind(at, if is_in_mnemonic { Kind::Mnemonic } else { Kind::Register }),
            }
        }
        part.end
    }

    /// Reads a word of an encoding, an expansion or the semantics.
    fn name(&mut self, at: usize, is_pseudo: bool, is_in_encoding: bool) {
        let (word, before, table) = (self.word(at), self.word(at.wrapping_sub(1)), &*self.table);
        let is_part = self.word(self.range.start) == "mode" && is_in_encoding && self.word(at + 1) == "(";
        let kind = match before {
            "." if is_pseudo => Some(Kind::Mnemonic),
            "." => Some(Kind::Field),
            ":" if is_in_encoding && words::is_type(word) => Some(Kind::Type),
            _ => (is_part && word != "signed").then_some(Kind::Field),
        };
        let starts_instruction = is_pseudo && matches!(before, "=>" | ";" | ":");
        let symbol = if starts_instruction && table.mnemonics.contains_key(word) {
            table.mnemonics.get(word)
        } else {
            self.locals.get(word).or_else(|| table.values.get(word)).or_else(|| table.types.get(word))
        };
        // In an expansion, the `x` of `lda {p},x` is a word of a pattern, and not the state of that name.
        let is_literal = |symbol| is_pseudo && table.index[symbol].kind == Kind::Variable;
        match (kind, symbol) {
            (Some(kind), _) => self.set_kind(at, kind),
            (None, Some(&symbol)) if !is_literal(symbol) => self.table.index.refer(self.file, at, symbol),
            _ if starts_instruction => self.set_kind(at, Kind::Mnemonic),
            _ => {
                let otherwise = match word {
                    "value" | "address" => Kind::Parameter,
                    "of" => Kind::Keyword,
                    _ if is_pseudo => Kind::Register,
                    _ => Kind::Unknown,
                };
                self.set_kind(at, table.words.get(word).copied().unwrap_or(otherwise));
            }
        }
    }
}
