//! BearVM's names: functions, structs and fields, and each function's registers and labels.
//!
//! Types are not inferred here, so all fields with one name are one symbol.

use std::ops::Range;

use super::walk::{Names, Walk};
use crate::answers::Kind;
use crate::index::SymbolId;

#[derive(Default)]
struct Program<'t> {
    partners: Vec<usize>,
    functions: Names<'t>,
    structs: Names<'t>,
    fields: Names<'t>,
}

pub(super) fn resolve(walk: &mut Walk) {
    let partners = walk.partners(&[("(", ")"), ("[", "]"), ("{", "}")]);
    let (mut program, mut functions, mut at) = (Program { partners, ..Program::default() }, Vec::new(), 0);
    while at + 1 < walk.count() {
        let name = at + 1;
        if !matches!(walk.word(at), "struct" | "@") || !is_word(walk, name) {
            at += 1;
            continue;
        }
        let open = (name..walk.count()).find(|&later| walk.word(later) == "{").unwrap_or(walk.count());
        let end = program.partners[open];
        if walk.word(at) == "struct" {
            let symbol = walk.declare_item(name, Kind::Type, at, end);
            program.structs.insert(walk.word(name), symbol);
            program.define_fields(walk, open..end, symbol);
        } else {
            let symbol = walk.declare_item(name, Kind::Function, at, end);
            program.functions.insert(walk.word(name), symbol);
            functions.push((symbol, name + 1..end, open));
        }
        at = end;
    }
    for (symbol, tokens, open) in functions {
        program.resolve_function(walk, symbol, tokens, open);
    }
    for at in 0..walk.count() {
        if walk.is_free(at) {
            walk.look_up(at, &program.structs);
        }
    }
}

/// No word is reserved, so a label or a field may be called `add`.
fn is_word(walk: &Walk, at: usize) -> bool {
    matches!(walk.kind(at), Some(Kind::Unknown | Kind::Keyword | Kind::Type))
}

impl<'t> Program<'t> {
    fn define_fields(&mut self, walk: &mut Walk<'_, 't>, body: Range<usize>, owner: SymbolId) {
        for at in body {
            if is_word(walk, at) && walk.word(at + 1) == ":" {
                let field =
                    *self.fields.entry(walk.word(at)).or_insert_with(|| walk.declare(at, Kind::Field));
                walk.index.define(walk.file, at, field);
                walk.index[field].parent.get_or_insert(owner);
            }
        }
    }

    /// The `tokens` follow the function's name, and its body starts at `open`.
    fn resolve_function(
        &self,
        walk: &mut Walk<'_, 't>,
        function: SymbolId,
        tokens: Range<usize>,
        open: usize,
    ) {
        let (mut registers, mut labels) = (Names::default(), Names::default());
        // The end of the outermost struct value or `phi` that is open, in which `name:` defines nothing.
        let mut list_end = 0;
        for at in tokens.clone() {
            let word = walk.word(at);
            let is_block =
                at == open || walk.before(at) == ")" && walk.before(self.partners[at - 1]) == "while";
            if word == "[" || word == "{" && !is_block {
                list_end = list_end.max(self.partners[at]);
            } else if !is_word(walk, at) {
                continue;
            } else if walk.before(at) == "%" {
                let is_new = (at < open || walk.word(at + 1) == "=") && !registers.contains_key(word);
                let kind = if at < open { Kind::Parameter } else { Kind::Variable };
                registers
                    .extend(is_new.then(|| (word, walk.declare_local(at, kind, tokens.start, tokens.end))));
            } else if walk.word(at + 1) == ":" && at > open.max(list_end) && walk.before(at) != "." {
                let label = walk.declare_local(at, Kind::Label, tokens.start, tokens.end);
                (walk.index[label].parent, walk.index[label].is_in_outline) = (Some(function), true);
                labels.insert(word, label);
            }
        }
        let mut phi_end = 0;
        for at in tokens {
            if walk.word(at) == "[" {
                phi_end = self.partners[at];
            }
            if !is_word(walk, at) {
                continue;
            }
            // The word that starts `word %register, this` or `word %register, other, this`.
            let operation = |distance: usize| walk.word(at.wrapping_sub(distance));
            let names = match walk.before(at) {
                "%" => &registers,
                "@" | "call" => &self.functions,
                "jmp" => &labels,
                "." => &self.fields,
                "," if operation(4) == "br_if" || operation(6) == "br_if" => &labels,
                "," if operation(4) == "get_field_ref" => &self.fields,
                _ if walk.word(at + 1) == ":" && at < phi_end => &labels,
                _ if walk.word(at + 1) == ":" => &self.fields,
                _ => continue,
            };
            walk.look_up(at, names);
        }
    }
}
