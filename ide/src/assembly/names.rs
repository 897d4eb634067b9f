//! Says what each word of a unit is, and which symbol it names.
//!
//! The assembler knows where each symbol is defined, and what a name means in the dialects that have scopes. It knows
//! nothing of text that it skipped or could not read, so all else is worked out from the tokens.

use rustc_hash::FxHashMap;
use s1_asm::survey::{Line, Survey, Vocabulary};
use s1_source::Span;
use s1_targets::Target;

use super::lexer;
use super::macros::Macros;
use super::symbols::Symbols;
use super::words::Words;
use crate::answers::Kind;
use crate::index::{Index, Source, SymbolId, Token};
use crate::text::Text;

pub(super) fn index(target: &Target, vocabulary: &Vocabulary, survey: &Survey, sources: &[Source]) -> Index {
    let lex = |source: &Source| {
        let text = source.text.as_str();
        lexer::tokens(vocabulary, text, Span::new(0, text.len()))
    };
    let mut index = Index::new(sources.iter().map(lex).collect());
    let (words, mut macros) = (Words::new(target, vocabulary), Macros::default());
    for (file, source) in sources.iter().enumerate() {
        macros.find_in(&mut index, file, &source.text, &words);
    }
    let symbols = Symbols::new(survey, vocabulary, sources, &mut index);
    let mut unit = Unit { index, words, macros, symbols, separator: vocabulary.separator };
    for pass in [Pass::Definitions, Pass::Uses] {
        for (file, source) in sources.iter().enumerate() {
            FileReader::new(&mut unit, file, &source.text).read(pass);
        }
    }
    unit.index
}

struct Unit<'a> {
    index: Index,
    words: Words,
    macros: Macros,
    symbols: Symbols<'a>,
    separator: Option<char>,
}

#[derive(Clone, Copy, PartialEq)]
enum Pass {
    Definitions,
    Uses,
}

struct FileReader<'r, 'a> {
    unit: &'r mut Unit<'a>,
    file: usize,
    text: &'r Text,
    /// Counted from 0, with the index of its first token.
    line: (usize, usize),
    /// The kind of the statement's first word, once its labels are passed.
    operation: Option<Kind>,
    /// The label to which local names belong.
    owner: &'r str,
    /// The last definition of each numbered label, and the one that is awaited.
    numbered_above: FxHashMap<&'r str, SymbolId>,
    numbered_below: FxHashMap<&'r str, SymbolId>,
}

impl<'r, 'a> FileReader<'r, 'a> {
    fn new(unit: &'r mut Unit<'a>, file: usize, text: &'r Text) -> FileReader<'r, 'a> {
        let (numbered_above, numbered_below) = Default::default();
        FileReader {
            unit,
            file,
            text,
            line: (0, 0),
            operation: None,
            owner: "",
            numbered_above,
            numbered_below,
        }
    }

    fn token(&self, at: usize) -> Token {
        self.unit.index.tokens[self.file][at]
    }

    /// The text of a token on the current line, or else nothing.
    fn word(&self, at: usize) -> &'r str {
        let token = self.unit.index.tokens[self.file].get(at).filter(|_| at >= self.line.1);
        let token = token.filter(|token| token.span.start() < self.text.line_span(self.line.0).end());
        token.map_or("", |token| self.text.slice(token.span))
    }

    fn read(&mut self, pass: Pass) {
        for at in 0..self.unit.index.tokens[self.file].len() {
            let start = self.token(at).span.start();
            if start >= self.text.line_span(self.line.0).end() {
                (self.line, self.operation) = ((self.text.line_of(start), at), None);
            }
            match (self.token(at).kind, pass) {
                (Kind::Unknown, Pass::Definitions) if self.operation.is_none() => self.definition(at),
                (Kind::Unknown, Pass::Uses) => self.name(at),
                (Kind::Number, Pass::Uses) => self.numbered_label(at),
                _ => {}
            }
            self.pass_over(at);
        }
    }

    /// Keeps track of how far into its statement the reading is.
    fn pass_over(&mut self, at: usize) {
        let (token, word) = (self.token(at), self.word(at));
        match token.kind {
            Kind::Operator if word.chars().next() == self.unit.separator => self.operation = None,
            Kind::Comment => {}
            Kind::Label if token.is_definition => {
                if !self.unit.symbols.is_local(word)
                    && !word.starts_with(|first: char| first.is_ascii_digit())
                {
                    self.owner = word;
                }
            }
            Kind::Constant if token.is_definition => {}
            // In the first pass, a numbered label is still a number.
            Kind::Number if self.word(at + 1) == ":" => {}
            Kind::Operator if word == ":" => {}
            kind => _ = self.operation.get_or_insert(kind),
        }
    }

    fn full_name(&self, word: &str) -> String {
        if self.unit.symbols.is_local(word) { [self.owner, word].concat() } else { word.to_owned() }
    }

    /// Binds `name:` or `name =`, which the assembler may have skipped, or have overridden with a later value.
    fn definition(&mut self, at: usize) {
        let (word, mark) = (self.word(at), self.word(at + 1));
        let is_label = mark == ":" && self.word(at + 2) != ":";
        let is_assignment = mark == "=" && !self.unit.words.is_register(word);
        if !is_label && !is_assignment || self.word(at.wrapping_sub(1)) == "\\" {
            return;
        }
        let (known, name) = (self.mentioned(at), self.full_name(word));
        let Unit { index, symbols, .. } = &mut *self.unit;
        let symbol = known.unwrap_or_else(|| symbols.named_or_new(&name, index));
        if index[symbol].definition.is_none() {
            index[symbol].name = word.to_owned();
            index[symbol].kind = if is_label { Kind::Label } else { Kind::Constant };
        }
        index.define(self.file, at, symbol);
    }

    fn mentioned(&self, at: usize) -> Option<SymbolId> {
        let (line, word) = (Line { file: self.file, number: self.line.0 + 1 }, self.word(at));
        let before = || (self.line.1..at).filter(|&earlier| self.word(earlier) == word).count();
        self.unit.symbols.mentioned(line, word, before)
    }

    fn name(&mut self, at: usize) {
        let (word, Unit { words, macros, symbols, .. }) = (self.word(at), &*self.unit);
        let called = macros.get(word);
        let is_first = self.operation.is_none();
        let before = self.word(at.wrapping_sub(1));
        // A label may have the name of a register, which only its place tells apart.
        let is_register_here = words.is_register(word)
            && (before == "%" || before == "," && self.operation == Some(Kind::Mnemonic));
        let symbol = match called {
            Some(_) if is_first => called,
            _ if is_first => None,
            _ if is_register_here => self.mentioned(at),
            _ if symbols.is_local(word) => symbols.named(&self.full_name(word)),
            _ => self.mentioned(at).or_else(|| symbols.named(word)).or(called),
        };
        if let Some(symbol) = symbol {
            return self.unit.index.refer(self.file, at, symbol);
        }
        self.unit.index.tokens[self.file][at].kind = match word {
            _ if is_first && words.is_mnemonic(word) => Kind::Mnemonic,
            _ if !is_first && words.is_register(word) => Kind::Register,
            _ if !is_first && words.is_operator(word) => Kind::Operator,
            _ if words.is_directive(word) => Kind::Directive,
            _ if words.is_register(word) => Kind::Register,
            _ if is_first && word.starts_with(['.', '#']) => Kind::Unknown,
            // One of ca65's functions, such as `.strlen`.
            _ if word.starts_with('.') && self.word(at + 1) == "(" => Kind::Operator,
            _ if is_first || words.is_mnemonic(word) => Kind::Mnemonic,
            _ => Kind::Unknown,
        };
    }

    /// Binds `1:`, `1b` and `1f`.
    fn numbered_label(&mut self, at: usize) {
        let word = self.word(at);
        let (digits, direction) = word.split_at(word.bytes().take_while(u8::is_ascii_digit).count());
        let is_definition = direction.is_empty() && self.operation.is_none() && self.word(at + 1) == ":";
        let index = &mut self.unit.index;
        let mut new_label = || {
            let symbol = index.add_symbol(digits, Kind::Label);
            index[symbol].is_in_outline = false;
            symbol
        };
        let symbol = match direction {
            _ if digits.is_empty() => None,
            _ if is_definition => Some(self.numbered_below.remove(digits).unwrap_or_else(new_label)),
            "f" => Some(*self.numbered_below.entry(digits).or_insert_with(&mut new_label)),
            "b" => self.numbered_above.get(digits).copied(),
            _ => None,
        };
        match symbol {
            Some(symbol) if is_definition => {
                self.numbered_above.insert(digits, symbol);
                index.define(self.file, at, symbol);
            }
            Some(symbol) => index.refer(self.file, at, symbol),
            None => {}
        }
    }
}
