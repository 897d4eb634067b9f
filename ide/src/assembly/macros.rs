//! Finds macros and their parameters in the text, since the assembler reads a body only when it is called.

use rustc_hash::FxHashMap;
use s1_source::Span;

use super::words::{Words, stem};
use crate::answers::Kind;
use crate::index::{Index, Site, SymbolId, indexes_in};
use crate::text::Text;

/// By name in lower case.
#[derive(Default)]
pub(super) struct Macros(FxHashMap<String, SymbolId>);

/// A macro or a repeat whose end has not come yet.
#[derive(Default)]
struct Body<'t> {
    start: usize,
    symbol: Option<SymbolId>,
    parameters: FxHashMap<&'t str, SymbolId>,
}

impl Macros {
    pub(super) fn get(&self, word: &str) -> Option<SymbolId> {
        if self.0.is_empty() { None } else { self.0.get(&word.to_ascii_lowercase()).copied() }
    }

    /// Binds the macros that a file defines, and the uses of their parameters.
    pub(super) fn find_in(&mut self, index: &mut Index, file: usize, text: &Text, words: &Words) {
        let mut open: Vec<Body> = Vec::new();
        for at in 0..index.tokens[file].len() {
            let token = index.tokens[file][at];
            if token.kind != Kind::Unknown {
                continue;
            }
            let word = text.slice(token.span);
            if let Some(&parameter) = open.last().and_then(|body| body.parameters.get(word)) {
                index.refer(file, at, parameter);
            } else if words.is_directive(word) {
                match stem(word).as_str() {
                    "macro" | "mac" => open.push(self.define(index, file, at, text)),
                    "define" | "fn" => _ = self.define_name(index, file, at + 1, text),
                    "rept" | "rep" | "repeat" | "irp" | "irpc" => {
                        let parameters = open.last().map(|body| body.parameters.clone()).unwrap_or_default();
                        open.push(Body { parameters, ..Body::default() });
                    }
                    "endm" | "endmac" | "endmacro" | "endr" | "endrep" | "endrepeat" => {
                        close(index, file, open.pop(), token.span.end());
                    }
                    _ => {}
                }
            }
        }
        while !open.is_empty() {
            close(index, file, open.pop(), text.as_str().len());
        }
    }

    /// Reads `macro NAME PARAMETERS` or `NAME macro PARAMETERS`, whose directive is the token at `directive`.
    fn define<'t>(&mut self, index: &mut Index, file: usize, directive: usize, text: &'t Text) -> Body<'t> {
        let line = text.line_span(text.line_of(index.tokens[file][directive].span.start()));
        let on_line = indexes_in(&index.tokens[file], line);
        let name = if directive > on_line.start { on_line.start } else { directive + 1 };
        let mut body = Body { start: line.start(), ..Body::default() };
        if name >= on_line.end {
            return body;
        }
        body.symbol = self.define_name(index, file, name, text);
        for at in name.max(directive) + 1..on_line.end {
            let (before, token) = (index.tokens[file][at - 1], index.tokens[file][at]);
            // After these come a default value, or a word such as `req`.
            if token.kind == Kind::Unknown && !matches!(text.slice(before.span), "=" | ":") {
                let parameter = index.add_symbol(text.slice(token.span), Kind::Parameter);
                index.define(file, at, parameter);
                body.parameters.insert(text.slice(token.span), parameter);
            }
        }
        body
    }

    fn define_name(&mut self, index: &mut Index, file: usize, at: usize, text: &Text) -> Option<SymbolId> {
        let name = text.slice(index.tokens[file].get(at).filter(|token| token.kind == Kind::Unknown)?.span);
        let symbol =
            *self.0.entry(name.to_ascii_lowercase()).or_insert_with(|| index.add_symbol(name, Kind::Macro));
        index.define(file, at, symbol);
        Some(symbol)
    }
}

fn close(index: &mut Index, file: usize, body: Option<Body>, end: usize) {
    let Some(Body { start, symbol: Some(symbol), parameters }) = body else { return };
    let span = Span::new(start, end);
    if index[symbol].definition.is_some_and(|site| Site { file, span }.holds(site.file, site.span.start())) {
        index[symbol].extent = Some(span);
    }
    for parameter in parameters.into_values() {
        index[parameter].scope = Some(Site { file, span });
    }
}
