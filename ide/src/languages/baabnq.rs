//! Baabnq's names: labels and variables, which all files of a program share.

use super::walk::{Names, Walk};
use crate::answers::Kind;

/// The categories are those of the language's guide.
pub(super) fn kind_of_keyword(keyword: &str) -> Kind {
    match keyword {
        "lab" | "jump" | "sub" | "return" => Kind::FlowKeyword,
        "push" | "pull" => Kind::StackKeyword,
        "new" | "free" | "static" => Kind::MemoryKeyword,
        _ => Kind::Keyword,
    }
}

#[derive(Default)]
pub(super) struct Program<'t> {
    labels: Names<'t>,
    variables: Names<'t>,
}

impl<'t> Program<'t> {
    pub(super) fn resolve(&mut self, walk: &mut Walk<'_, 't>) {
        let mut keyword = "";
        for at in 0..walk.count() {
            if at == 0 || walk.before(at) == ";" {
                keyword = walk.word(at);
            }
            if !walk.is_free(at) {
                continue;
            }
            let (before, after) = (walk.before(at), walk.word(at + 1));
            let is_label = matches!(before, "lab" | "jump" | "sub")
                || walk.kind(at.wrapping_sub(1)) == Some(Kind::Mnemonic);
            let (names, kind) = if is_label {
                (&mut self.labels, Kind::Label)
            } else {
                (&mut self.variables, Kind::Variable)
            };
            let symbol =
                *names.entry(walk.word(at)).or_insert_with(|| walk.index.add_symbol(walk.word(at), kind));
            let is_written = match keyword {
                "put" => before == "put" && matches!(after, "=" | "<-"),
                "new" | "static" | "pull" | "input" => after == ";",
                _ => false,
            };
            if before == "lab" || is_written && walk.index[symbol].definition.is_none() {
                walk.index.define(walk.file, at, symbol);
            } else {
                walk.refer(at, Some(symbol));
            }
        }
    }
}
