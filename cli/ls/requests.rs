//! The answers to an editor's questions about a document.

use std::collections::BTreeMap;
use std::path::PathBuf;

use lsp_types::{
    CompletionItem, DocumentSymbol, DocumentSymbolParams, Hover, InlayHint, InlayHintLabel, InlayHintParams,
    Location, Range, ReferenceParams, RenameParams, SemanticTokens, SemanticTokensParams,
    TextDocumentIdentifier, TextDocumentPositionParams, TextEdit,
};
use s1_ide::{LineCode, Position};
use serde_json::{Value, from_value, json};

use super::convert;
use super::documents::Documents;

/// Why a request has no result.
pub(super) struct Refusal {
    pub(super) code: i32,
    pub(super) message: String,
}

impl Refusal {
    pub(super) const NOT_JSON: i32 = -32700;
    pub(super) const INVALID_REQUEST: i32 = -32600;
    const UNKNOWN_METHOD: i32 = -32601;
    const INVALID_PARAMETERS: i32 = -32602;
    pub(super) const NOT_INITIALIZED: i32 = -32002;
    const FAILED: i32 = -32803;

    pub(super) fn new(code: i32, message: impl ToString) -> Refusal {
        Refusal { code, message: message.to_string() }
    }

    fn failed(message: String) -> Refusal {
        Refusal { code: Refusal::FAILED, message }
    }
}

impl From<serde_json::Error> for Refusal {
    fn from(error: serde_json::Error) -> Refusal {
        Refusal::new(Refusal::INVALID_PARAMETERS, error)
    }
}

pub(super) type Answer<T> = Result<T, Refusal>;

impl Documents {
    pub(super) fn answer(&mut self, method: &str, parameters: Value) -> Answer<Value> {
        Ok(match method {
            "textDocument/completion" => json!(self.completions(from_value(parameters)?)?),
            "textDocument/hover" => json!(self.hover(from_value(parameters)?)?),
            "textDocument/definition" => json!(self.definitions(from_value(parameters)?)?),
            "textDocument/references" => json!(self.references(from_value(parameters)?)?),
            "textDocument/prepareRename" => json!(self.prepare_rename(from_value(parameters)?)?),
            "textDocument/rename" => json!({ "changes": self.rename(from_value(parameters)?)? }),
            "textDocument/documentSymbol" => json!(self.outline(from_value(parameters)?)?),
            "textDocument/inlayHint" => json!(self.inlay_hints(from_value(parameters)?)?),
            "textDocument/semanticTokens/full" => json!(self.semantic_tokens(from_value(parameters)?)?),
            _ => return Err(Refusal::new(Refusal::UNKNOWN_METHOD, format!("s1ls has no method `{method}`"))),
        })
    }

    fn path(&self, document: &TextDocumentIdentifier) -> Answer<PathBuf> {
        let unknown = || Refusal::failed(format!("`{}` is neither open nor a file", document.uri.as_str()));
        self.path_of(&document.uri).ok_or_else(unknown)
    }

    fn place(&self, place: &TextDocumentPositionParams) -> Answer<(PathBuf, Position)> {
        Ok((self.path(&place.text_document)?, convert::own_position(place.position)))
    }

    fn locations(&self, found: &[s1_ide::Location]) -> Vec<Location> {
        found.iter().map(|location| self.location(location)).collect()
    }

    fn completions(&mut self, place: TextDocumentPositionParams) -> Answer<Vec<CompletionItem>> {
        let (path, position) = self.place(&place)?;
        let completions = self.workspace.completions(&path, position);
        Ok(completions
            .items
            .into_iter()
            .map(|item| convert::completion_item(item, completions.range))
            .collect())
    }

    fn hover(&mut self, place: TextDocumentPositionParams) -> Answer<Option<Hover>> {
        let (path, position) = self.place(&place)?;
        Ok(self.workspace.hover(&path, position).map(convert::hover))
    }

    fn definitions(&mut self, place: TextDocumentPositionParams) -> Answer<Vec<Location>> {
        let (path, position) = self.place(&place)?;
        let found = self.workspace.definitions(&path, position);
        Ok(self.locations(&found))
    }

    fn references(&mut self, request: ReferenceParams) -> Answer<Vec<Location>> {
        let (path, position) = self.place(&request.text_document_position)?;
        let found = self.workspace.references(&path, position, request.context.include_declaration);
        Ok(self.locations(&found))
    }

    fn prepare_rename(&mut self, place: TextDocumentPositionParams) -> Answer<Range> {
        let (path, position) = self.place(&place)?;
        self.workspace.renameable(&path, position).map(convert::range).map_err(Refusal::failed)
    }

    /// The edits for each URI.
    fn rename(&mut self, request: RenameParams) -> Answer<BTreeMap<String, Vec<TextEdit>>> {
        let (path, position) = self.place(&request.text_document_position)?;
        let places = self.workspace.rename(&path, position, &request.new_name).map_err(Refusal::failed)?;
        let mut edits: BTreeMap<String, Vec<TextEdit>> = BTreeMap::new();
        for Location { uri, range } in self.locations(&places) {
            edits
                .entry(uri.as_str().to_owned())
                .or_default()
                .push(TextEdit::new(range, request.new_name.clone()));
        }
        Ok(edits)
    }

    fn outline(&mut self, request: DocumentSymbolParams) -> Answer<Vec<DocumentSymbol>> {
        let path = self.path(&request.text_document)?;
        Ok(self.workspace.outline(&path).into_iter().map(convert::document_symbol).collect())
    }

    /// The address and the bytes of each line, at its end.
    fn inlay_hints(&mut self, request: InlayHintParams) -> Answer<Vec<InlayHint>> {
        let path = self.path(&request.text_document)?;
        let mut lines = self.workspace.code(&path);
        lines.retain(|code| (request.range.start.line..=request.range.end.line).contains(&code.line));
        let hint = |LineCode { line, address, hex, .. }| InlayHint {
            position: convert::position(self.workspace.end_of_line(&path, line)),
            label: InlayHintLabel::String(
                format!("→ {address:04x}: {hex}").trim_end_matches([':', ' ']).to_owned(),
            ),
            kind: None,
            text_edits: None,
            tooltip: None,
            padding_left: Some(true),
            padding_right: None,
            data: None,
        };
        Ok(lines.into_iter().map(hint).collect())
    }

    fn semantic_tokens(&mut self, request: SemanticTokensParams) -> Answer<SemanticTokens> {
        let path = self.path(&request.text_document)?;
        Ok(SemanticTokens {
            result_id: None,
            data: convert::semantic_tokens(&self.workspace.highlights(&path)),
        })
    }
}
