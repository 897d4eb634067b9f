//! The words that could stand at a cursor.

use rustc_hash::FxHashSet;
use s1_source::Span;
use s1_targets::engine::declaration_keywords;

use crate::analysis::{Analysis, Subject};
use crate::answers::{Completion, Completions, Kind};
use crate::assembly::Assembly;
use crate::index::Token;
use crate::text::Text;
use crate::{instructions, languages, table};

pub(crate) fn complete(analysis: &Analysis, file: usize, offset: usize) -> Completions {
    let (text, index) = (&analysis.sources[file].text, analysis.index());
    let before_cursor = Span::new(text.line_span(text.line_of(offset)).start(), offset);
    let is_in_text =
        |token: &Token| matches!(token.kind, Kind::Comment | Kind::String) && token.span.start() < offset;
    if index.token_at(file, offset).is_some_and(is_in_text) {
        return Completions::default();
    }
    let start = start_of_word(analysis, text, index.tokens_in(file, before_cursor), offset);
    let earlier = index.tokens_in(file, Span::new(before_cursor.start(), start));
    let mut list = List { analysis, file, offset, items: Vec::new(), seen: FxHashSet::default() };
    match &analysis.subject {
        Subject::Assembly(assembly) => list.add_for_assembly(assembly, earlier),
        Subject::Table(_) if start == before_cursor.start() => list.add_entry_starts(),
        Subject::Table(_) => {
            list.add_symbols(|kind| kind != Kind::Mnemonic);
            for (word, kind) in table::words::inner_words() {
                list.add_table_word(word, kind);
            }
        }
        Subject::Program(language) => {
            list.add_symbols(|_| true);
            for (keyword, kind) in languages::keywords(*language) {
                list.add(keyword, kind, String::new());
            }
        }
        Subject::Other => {}
    }
    Completions { range: text.range(Span::new(start, offset)), items: list.items }
}

/// Where the word that is being typed starts. The `tokens` are those before the cursor on its line.
fn start_of_word(analysis: &Analysis, text: &Text, tokens: &[Token], offset: usize) -> usize {
    let (start, earlier) = match tokens {
        [earlier @ .., last] if last.span.end() >= offset && last.kind != Kind::Operator => {
            (last.span.start(), earlier)
        }
        _ => (offset, tokens),
    };
    let Some(assembly) = analysis.assembly() else { return start };
    let Some(mark) = earlier.last().filter(|it| it.kind == Kind::Operator && it.span.end() == start) else {
        return start;
    };
    // A mark is part of the word if some directive or register starts with it.
    let starts_with_mark = |word: &String| word.starts_with(text.slice(mark.span));
    let is_sigil = assembly.directives().iter().any(starts_with_mark)
        || assembly.registers().iter().any(starts_with_mark);
    if is_sigil { mark.span.start() } else { start }
}

struct List<'a> {
    analysis: &'a Analysis,
    file: usize,
    offset: usize,
    items: Vec<Completion>,
    seen: FxHashSet<String>,
}

impl List<'_> {
    fn add(&mut self, word: &str, kind: Kind, detail: String) {
        if self.seen.insert(word.to_owned()) {
            self.items.push(Completion { text: word.to_owned(), kind, detail });
        }
    }

    /// Adds the symbols of the `wanted` kinds that the cursor can name.
    fn add_symbols(&mut self, wanted: impl Fn(Kind) -> bool) {
        for (_, symbol) in self.analysis.index().symbols() {
            let is_visible = symbol.scope.is_none_or(|scope| scope.holds(self.file, self.offset));
            // A word that is being typed is no symbol yet.
            let exists = match symbol.definition {
                Some(definition) => !definition.holds(self.file, self.offset),
                None => symbol.is_shared && self.is_used_elsewhere(&symbol.name),
            };
            let is_numbered = symbol.name.starts_with(|first: char| first.is_ascii_digit());
            if wanted(symbol.kind) && is_visible && exists && !is_numbered {
                self.add(&symbol.name, symbol.kind, String::new());
            }
        }
    }

    fn is_used_elsewhere(&self, name: &str) -> bool {
        let typed = self.analysis.index().token_at(self.file, self.offset);
        typed.is_none_or(|token| self.analysis.sources[self.file].text.slice(token.span) != name)
    }

    /// The `earlier` tokens are those on the line before the word.
    fn add_for_assembly(&mut self, assembly: &Assembly, earlier: &[Token]) {
        let text = &self.analysis.sources[self.file].text;
        let statement =
            earlier.iter().rev().take_while(|token| !assembly.is_separator(text.slice(token.span)));
        let is_of_label = |token: &Token| token.is_definition || text.slice(token.span) == ":";
        let starts_statement = statement.clone().all(is_of_label);
        let has_bare_rows = !assembly.target.table().forms.of(b"").is_empty();
        if starts_statement {
            self.add_operations(assembly);
        }
        if !starts_statement || has_bare_rows {
            self.add_symbols(|kind| kind != Kind::Macro);
            for register in assembly.registers() {
                self.add(&register, Kind::Register, String::new());
            }
        }
    }

    fn add_operations(&mut self, assembly: &Assembly) {
        let (target, forms) = (&assembly.target, &assembly.target.table().forms);
        self.add_symbols(|kind| kind == Kind::Macro);
        for mnemonic in instructions::mnemonics(target) {
            let first = forms.of(mnemonic.as_bytes()).first().map(|&form| forms.all()[form].outline());
            self.add(mnemonic, Kind::Mnemonic, first.unwrap_or_default());
        }
        let offset = self.offset;
        // In customasm the instructions are the source's own rules.
        if forms.all().is_empty() && target.table().x86.is_none() {
            for (tokens, source) in self.analysis.index().tokens.iter().zip(&self.analysis.sources) {
                let is_known = |token: &&Token| token.kind == Kind::Mnemonic && token.span.end() != offset;
                for token in tokens.iter().filter(is_known) {
                    self.add(source.text.slice(token.span), Kind::Mnemonic, String::new());
                }
            }
        }
        for directive in assembly.directives() {
            self.add(directive, Kind::Directive, String::new());
        }
    }

    fn add_entry_starts(&mut self) {
        let text = self.analysis.sources[self.file].text.as_str();
        if text[..self.offset].lines().any(|line| line.trim_start().starts_with("instructions")) {
            return self.add_symbols(|kind| kind == Kind::Mnemonic);
        }
        for keyword in declaration_keywords() {
            self.add_table_word(keyword, Kind::Keyword);
        }
    }

    fn add_table_word(&mut self, word: &str, kind: Kind) {
        self.add(word, kind, table::words::help(word).map_or("", |(usage, _)| usage).to_owned());
    }
}
