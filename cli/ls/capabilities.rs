//! What the server offers, and what it asks of an editor that can do more.

use serde_json::{Value, json};

use super::convert::{TOKEN_MODIFIERS, TOKEN_TYPES};

/// The result of `initialize`.
pub(super) fn of_server() -> Value {
    const INCREMENTAL: u8 = 2;
    json!({
        "serverInfo": { "name": "s1ls", "version": env!("CARGO_PKG_VERSION") },
        "capabilities": {
            "textDocumentSync": { "openClose": true, "change": INCREMENTAL, "save": true },
            "completionProvider": { "triggerCharacters": [".", "%", "@"] },
            "hoverProvider": true,
            "definitionProvider": true,
            "referencesProvider": true,
            "renameProvider": { "prepareProvider": true },
            "documentSymbolProvider": true,
            "inlayHintProvider": true,
            "semanticTokensProvider": {
                "legend": { "tokenTypes": TOKEN_TYPES, "tokenModifiers": TOKEN_MODIFIERS },
                "full": true,
            },
        },
    })
}

/// The little that matters of an editor's capabilities.
#[derive(Default)]
pub(super) struct Client {
    pub(super) watches_files: bool,
    /// The requests that make it ask again for what it shows beside the text.
    pub(super) refreshes: Vec<&'static str>,
}

impl Client {
    /// From the parameters of `initialize`.
    pub(super) fn new(parameters: &Value) -> Client {
        let can =
            |feature: &str, ability: &str| parameters["capabilities"]["workspace"][feature][ability] == true;
        let refreshes = [
            ("inlayHint", "workspace/inlayHint/refresh"),
            ("semanticTokens", "workspace/semanticTokens/refresh"),
        ];
        Client {
            watches_files: can("didChangeWatchedFiles", "dynamicRegistration"),
            refreshes: refreshes
                .iter()
                .filter(|(feature, _)| can(feature, "refreshSupport"))
                .map(|it| it.1)
                .collect(),
        }
    }
}

/// The parameters of the request that has an editor report changes to the saved files.
pub(super) fn file_watching() -> Value {
    let patterns = ["**/s1.toml", "**/*.{s1t,s,S,s1,asm,inc,i,a65,s65,z80,mac,bin,baabnq}"];
    json!({ "registrations": [{
        "id": "files",
        "method": "workspace/didChangeWatchedFiles",
        "registerOptions": { "watchers": patterns.map(|pattern| json!({ "globPattern": pattern })) },
    }] })
}
