//! The editor's answers as JSON.

use s1_ide::{Block, Completions, Encoding, Explanation, Highlight, Hover, Kind, LineCode, Problem, Range};
use s1_source::Severity;
use serde_json::{Value, json};

pub(crate) fn range(Range { start, end }: Range) -> Value {
    json!([start.line, start.column, end.line, end.column])
}

/// The name of a class in the style sheet.
fn kind(kind: Kind) -> &'static str {
    match kind {
        Kind::Comment => "comment",
        Kind::String => "string",
        Kind::Number => "number",
        Kind::Operator => "operator",
        Kind::Keyword => "keyword",
        Kind::FlowKeyword => "flow",
        Kind::StackKeyword => "stack",
        Kind::MemoryKeyword => "memory",
        Kind::Directive => "directive",
        Kind::Mnemonic => "mnemonic",
        Kind::Register => "register",
        Kind::Label => "label",
        Kind::Constant => "constant",
        Kind::Macro | Kind::Function => "function",
        Kind::Parameter => "parameter",
        Kind::Type => "type",
        _ => "variable",
    }
}

pub(crate) fn highlights(highlights: &[Highlight]) -> Value {
    highlights.iter().map(|highlight| json!([range(highlight.range), kind(highlight.kind)])).collect()
}

pub(crate) fn problem(problem: &Problem) -> Value {
    let severity = if problem.severity == Severity::Error { "error" } else { "warning" };
    json!({ "range": range(problem.range), "severity": severity, "message": problem.message })
}

pub(crate) fn line_code(code: &LineCode) -> Value {
    json!({ "line": code.line, "address": format!("{:04x}", code.address), "hex": code.hex, "isCode": code.is_code })
}

pub(crate) fn hover(hover: Hover) -> Value {
    let block = |block: &Block| match block {
        Block::Code(text) => json!({ "isCode": true, "text": text }),
        Block::Prose(text) => json!({ "isCode": false, "text": text }),
    };
    json!({ "range": range(hover.range), "blocks": hover.blocks.iter().map(block).collect::<Value>() })
}

pub(crate) fn completions(completions: Completions) -> Value {
    let items = completions
        .items
        .iter()
        .map(|it| json!({ "text": it.text, "kind": kind(it.kind), "detail": it.detail }));
    json!({ "range": range(completions.range), "items": items.collect::<Value>() })
}

pub(crate) fn explanation(explanation: Explanation) -> Value {
    let encodings: Value = explanation.encodings.iter().map(encoding).collect();
    json!({ "comment": explanation.comment, "encodings": encodings, "forms": explanation.forms })
}

fn encoding(encoding: &Encoding) -> Value {
    let words = encoding.words.iter().map(|word| {
        word.iter()
            .map(|it| json!({ "label": it.label, "operand": it.operand, "bits": it.bits }))
            .collect::<Value>()
    });
    json!({ "text": encoding.text, "hex": encoding.hex, "cycles": encoding.cycles, "words": words.collect::<Value>() })
}
