//! The protocol of `s1ls`. What it answers is tested with `s1-ide`.

use serde_json::{Value, json};

use crate::client::Client;
use crate::support::Scratch;

const TABLE: &str = "format 1\ntarget tiny\nspace memory: 256 x 8 bits\ncomment \";\"\ninstructions\n\
                     jmp {t} = 0x40 t:u8  // Goes to <t>.\n";
const SOURCE: &str = "; s1: target tiny.s1t\r\n/*😀*/ top: jmp top\r\n";

struct Editor {
    client: Client,
    folder: Scratch,
}

impl Editor {
    fn start(capabilities: Value) -> Editor {
        let mut editor = Editor { client: Client::start("s1ls", "--stdio"), folder: Scratch::new() };
        editor.folder.write("tiny.s1t", TABLE);
        assert_eq!(editor.request("textDocument/hover", json!({}))["error"]["code"], -32002);
        let result = editor.request("initialize", json!({ "capabilities": capabilities }));
        assert_eq!(result["result"]["serverInfo"]["name"], "s1ls");
        editor.notify("initialized", json!({}));
        editor
    }

    fn uri(&self, name: &str) -> String {
        format!("file://{}", self.folder.path(name).display())
    }

    fn notify(&mut self, method: &str, parameters: Value) {
        self.client.send(json!({ "jsonrpc": "2.0", "method": method, "params": parameters }));
    }

    fn request(&mut self, method: &str, parameters: Value) -> Value {
        self.client.send(json!({ "jsonrpc": "2.0", "id": method, "method": method, "params": parameters }));
        self.client.wait_for(|message| message["id"] == method)
    }

    fn open(&mut self, uri: &str, language: &str, text: &str) -> Value {
        let document = json!({ "uri": uri, "languageId": language, "version": 1, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
        self.diagnostics(uri)
    }

    fn diagnostics(&mut self, uri: &str) -> Value {
        let is_wanted = |message: &Value| {
            message["method"] == "textDocument/publishDiagnostics" && message["params"]["uri"] == uri
        };
        self.client.wait_for(is_wanted)["params"]["diagnostics"].take()
    }

    /// The result of a request about a place in the second line of `a.s`.
    fn ask(&mut self, method: &str, character: u32, mut parameters: Value) -> Value {
        parameters["textDocument"] = json!({ "uri": self.uri("a.s") });
        parameters["position"] = json!({ "line": 1, "character": character });
        self.request(&format!("textDocument/{method}"), parameters)["result"].take()
    }
}

fn range(line: u32, start: u32, end: u32) -> Value {
    json!({ "start": { "line": line, "character": start }, "end": { "line": line, "character": end } })
}

#[test]
fn every_request_has_its_answer() {
    let mut editor = Editor::start(json!({}));
    let uri = editor.uri("a.s");
    assert_eq!(editor.open(&uri, "asm", SOURCE), json!([]));
    let (definition, reference) = (range(1, 7, 10), range(1, 16, 19));

    assert_eq!(editor.ask("definition", 17, json!({})), json!([{ "uri": uri, "range": definition }]));
    assert_eq!(editor.ask("definition", 13, json!({}))[0]["uri"], editor.uri("tiny.s1t"));
    let uses = editor.ask("references", 8, json!({ "context": { "includeDeclaration": false } }));
    assert_eq!(uses, json!([{ "uri": uri, "range": reference }]));
    assert_eq!(editor.ask("prepareRename", 8, json!({})), definition);
    let edits = json!([{ "range": definition, "newText": "end" }, { "range": reference, "newText": "end" }]);
    assert_eq!(editor.ask("rename", 8, json!({ "newName": "end" }))["changes"][&uri], edits);
    assert_eq!(editor.ask("documentSymbol", 0, json!({}))[0]["selectionRange"], definition);
    assert_eq!(
        editor.ask("completion", 18, json!({}))[0]["textEdit"],
        json!({ "range": range(1, 16, 18), "newText": "top" })
    );

    let hover = editor.ask("hover", 13, json!({}))["contents"]["value"].take();
    assert!(hover.as_str().unwrap().starts_with("Goes to \\<t\\>.\n\n```text\njmp 0    40 00"), "{hover}");
    let hint =
        json!({ "position": { "line": 1, "character": 19 }, "label": "→ 0000: 40 00", "paddingLeft": true });
    assert_eq!(editor.ask("inlayHint", 0, json!({ "range": range(1, 0, 0) })), json!([hint]));
    let tokens = editor.ask("semanticTokens/full", 0, json!({}))["data"].take();
    assert_eq!(
        tokens.as_array().unwrap()[..15],
        [0, 0, 21, 0, 0, 1, 0, 6, 0, 0, 0, 7, 3, 6, 5].map(Value::from)
    );

    assert_eq!(editor.request("shutdown", Value::Null)["result"], Value::Null);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.client.finish(), (Some(0), String::new()));
    assert_eq!(
        std::fs::read_dir(editor.folder.path("")).unwrap().count(),
        1,
        "the server has written a file"
    );
}

#[test]
fn a_change_to_a_table_reaches_its_sources() {
    let abilities = json!({ "inlayHint": { "refreshSupport": true }, "didChangeWatchedFiles": { "dynamicRegistration": true } });
    let mut editor = Editor::start(json!({ "workspace": abilities }));
    editor.client.wait_for(|message| message["method"] == "client/registerCapability");
    let (source, table) = (editor.uri("a.s"), editor.uri("tiny.s1t"));
    editor.open(&source, "asm", SOURCE);

    editor.folder.write("tiny.s1t", TABLE.replace("jmp", "jump"));
    editor.notify("workspace/didChangeWatchedFiles", json!({ "changes": [{ "uri": table, "type": 2 }] }));
    assert_eq!(editor.diagnostics(&source)[0]["range"], range(1, 12, 15));
    editor.client.wait_for(|message| message["method"] == "workspace/inlayHint/refresh");

    editor.open(&table, "s1-table", &TABLE.replace("jmp", "jump"));
    let change = json!({ "range": range(5, 1, 2), "text": "" });
    editor.notify(
        "textDocument/didChange",
        json!({ "textDocument": { "uri": table, "version": 2 }, "contentChanges": [change] }),
    );
    assert_eq!(editor.diagnostics(&source), json!([]));

    editor.notify("textDocument/didClose", json!({ "textDocument": { "uri": table } }));
    assert_eq!(editor.diagnostics(&source)[0]["severity"], 1);
}

#[test]
fn a_document_that_was_never_saved_has_the_language_that_the_editor_says() {
    let found = Editor::start(json!({})).open("untitled:Untitled-1", "baabnq", "print _x;");
    assert_eq!(found[0]["range"], range(0, 6, 8));
}

#[test]
fn wrong_messages_are_refused_and_the_session_goes_on() {
    let mut editor = Editor::start(json!({}));
    editor.client.send("{ not JSON");
    assert_eq!(editor.client.wait_for(|message| message["id"].is_null())["error"]["code"], -32700);
    assert_eq!(editor.request("textDocument/hover", json!({ "position": 1 }))["error"]["code"], -32602);
    assert_eq!(editor.request("textDocument/formatting", json!({}))["error"]["code"], -32601);
    editor.notify("textDocument/didOpen", json!(7));
    editor.client.wait_for(|message| message["method"] == "window/logMessage");
    assert_eq!(editor.ask("hover", u32::MAX, json!({})), Value::Null);
    let (status, error) = editor.client.finish();
    assert_eq!(
        (status, error.as_str()),
        (Some(1), "error: the editor has gone without a `shutdown` request\n")
    );
}
