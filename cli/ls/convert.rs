//! The workspace's answers in the protocol's types.

use lsp_types::{
    CompletionItem, CompletionItemKind, CompletionTextEdit, Diagnostic, DiagnosticRelatedInformation,
    DiagnosticSeverity, DocumentSymbol, Hover, HoverContents, Location, MarkupContent, MarkupKind, Position,
    Range, SemanticToken, SymbolKind, TextEdit,
};
use s1_ide::{Block, Completion, Highlight, Kind, OutlineItem, Problem};
use s1_source::Severity;

/// Only the protocol's own types, since every theme has colours for those.
pub(super) const TOKEN_TYPES: [&str; 12] = [
    "comment",
    "string",
    "number",
    "operator",
    "keyword",
    "macro",
    "function",
    "variable",
    "parameter",
    "enumMember",
    "type",
    "property",
];
pub(super) const TOKEN_MODIFIERS: [&str; 7] =
    ["declaration", "defaultLibrary", "label", "directive", "flow", "stack", "memory"];

pub(super) fn own_position(position: Position) -> s1_ide::Position {
    s1_ide::Position::new(position.line, position.character)
}

pub(super) fn own_range(range: Range) -> s1_ide::Range {
    s1_ide::Range { start: own_position(range.start), end: own_position(range.end) }
}

pub(super) fn position(position: s1_ide::Position) -> Position {
    Position::new(position.line, position.column)
}

pub(super) fn range(range: s1_ide::Range) -> Range {
    Range::new(position(range.start), position(range.end))
}

pub(super) fn diagnostic(problem: &Problem, locate: impl Fn(&s1_ide::Location) -> Location) -> Diagnostic {
    let related = problem.related.iter();
    let related = related
        .map(|(how, place)| DiagnosticRelatedInformation { location: locate(place), message: how.clone() });
    let is_error = problem.severity == Severity::Error;
    Diagnostic {
        range: range(problem.range),
        severity: Some(if is_error { DiagnosticSeverity::ERROR } else { DiagnosticSeverity::WARNING }),
        source: Some("s1".to_owned()),
        message: problem.message.clone(),
        related_information: Some(related.collect()),
        ..Diagnostic::default()
    }
}

/// The type of a semantic token, and a modifier where several kinds share that.
fn token_type(kind: Kind) -> (&'static str, &'static str) {
    match kind {
        Kind::Comment => ("comment", ""),
        Kind::String => ("string", ""),
        Kind::Number => ("number", ""),
        Kind::Operator => ("operator", ""),
        Kind::Keyword | Kind::Mnemonic => ("keyword", ""),
        Kind::FlowKeyword => ("keyword", "flow"),
        Kind::StackKeyword => ("keyword", "stack"),
        Kind::MemoryKeyword => ("keyword", "memory"),
        Kind::Directive => ("macro", "directive"),
        Kind::Macro => ("macro", ""),
        Kind::Label => ("function", "label"),
        Kind::Function => ("function", ""),
        Kind::Register => ("variable", "defaultLibrary"),
        Kind::Parameter => ("parameter", ""),
        Kind::Constant => ("enumMember", ""),
        Kind::Type => ("type", ""),
        Kind::Field => ("property", ""),
        _ => ("variable", ""),
    }
}

/// Each token's place counts from the one before.
pub(super) fn semantic_tokens(highlights: &[Highlight]) -> Vec<SemanticToken> {
    let bit = |modifier| TOKEN_MODIFIERS.iter().position(|known| *known == modifier).map_or(0, |at| 1 << at);
    let mut previous = s1_ide::Position::default();
    let tokens = highlights.iter().map(|highlight| {
        let (s1_ide::Range { start, end }, (name, modifier)) = (highlight.range, token_type(highlight.kind));
        let before = std::mem::replace(&mut previous, start);
        SemanticToken {
            delta_line: start.line - before.line,
            delta_start: start.column - if start.line == before.line { before.column } else { 0 },
            length: end.column - start.column,
            token_type: TOKEN_TYPES.iter().position(|known| *known == name).unwrap_or_default() as u32,
            token_modifiers_bitset: bit(modifier)
                | if highlight.is_definition { bit("declaration") } else { 0 },
        }
    });
    tokens.collect()
}

pub(super) fn document_symbol(item: OutlineItem) -> DocumentSymbol {
    let kind = match item.kind {
        Kind::Label | Kind::Function => SymbolKind::FUNCTION,
        Kind::Macro | Kind::Mnemonic => SymbolKind::METHOD,
        Kind::Constant => SymbolKind::CONSTANT,
        Kind::Type => SymbolKind::STRUCT,
        Kind::Field => SymbolKind::FIELD,
        _ => SymbolKind::VARIABLE,
    };
    #[expect(deprecated, reason = "the type has no default, so even its deprecated field has to be named")]
    DocumentSymbol {
        name: item.name,
        detail: None,
        kind,
        tags: None,
        deprecated: None,
        range: range(item.range),
        selection_range: range(item.name_range),
        children: Some(item.children.into_iter().map(document_symbol).collect()),
    }
}

pub(super) fn completion_item(completion: Completion, typed: s1_ide::Range) -> CompletionItem {
    let kind = match completion.kind {
        Kind::Label | Kind::Function => CompletionItemKind::FUNCTION,
        Kind::Macro => CompletionItemKind::METHOD,
        Kind::Constant => CompletionItemKind::CONSTANT,
        Kind::Type => CompletionItemKind::STRUCT,
        Kind::Field => CompletionItemKind::FIELD,
        Kind::Register | Kind::Variable | Kind::Parameter => CompletionItemKind::VARIABLE,
        _ => CompletionItemKind::KEYWORD,
    };
    CompletionItem {
        text_edit: Some(CompletionTextEdit::Edit(TextEdit::new(range(typed), completion.text.clone()))),
        label: completion.text,
        kind: Some(kind),
        detail: Some(completion.detail).filter(|detail| !detail.is_empty()),
        ..CompletionItem::default()
    }
}

pub(super) fn hover(hover: s1_ide::Hover) -> Hover {
    let paragraphs: Vec<String> = hover.blocks.iter().map(markdown).collect();
    let contents =
        HoverContents::Markup(MarkupContent { kind: MarkupKind::Markdown, value: paragraphs.join("\n\n") });
    Hover { contents, range: Some(range(hover.range)) }
}

/// A comment in a source is text, and must not become a link or an image.
fn markdown(block: &Block) -> String {
    match block {
        Block::Code(code) => {
            let longest_run = code.split(|mark| mark != '`').map(str::len).max().unwrap_or(0);
            let fence = "`".repeat(longest_run.max(2) + 1);
            format!("{fence}text\n{code}\n{fence}")
        }
        Block::Prose(prose) => {
            let mut escaped = String::new();
            for character in prose.chars() {
                escaped.extend("\\`*_[]<>#|~&".contains(character).then_some('\\'));
                escaped.push(character);
            }
            escaped
        }
    }
}
