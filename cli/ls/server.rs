//! The life of a session, and the messages that are not questions about a document.

use std::path::PathBuf;

use lsp_types::{
    DidChangeTextDocumentParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams,
    PublishDiagnosticsParams, Uri,
};
use serde_json::{Value, from_value, json};

use super::capabilities::{self, Client};
use super::convert;
use super::documents::Documents;
use super::requests::{Answer, Refusal};
use crate::framing::{self, Message};
use crate::report::Failure;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    New,
    Running,
    ShutDown,
}

pub(super) struct Server {
    stage: Stage,
    has_exited: bool,
    client: Client,
    documents: Documents,
    /// Some text has changed since problems were last published.
    is_stale: bool,
    requests_sent: u64,
}

impl Server {
    pub(super) fn new() -> Server {
        Server {
            stage: Stage::New,
            has_exited: false,
            client: Client::default(),
            documents: Documents::new(),
            is_stale: false,
            requests_sent: 0,
        }
    }

    pub(super) fn has_exited(&self) -> bool {
        self.has_exited
    }

    pub(super) fn was_shut_down(&self) -> bool {
        self.stage == Stage::ShutDown
    }

    pub(super) fn handle(&mut self, message: Message) -> Result<(), Failure> {
        let mut fields = match message {
            Ok(Value::Object(fields)) => fields,
            Ok(_) => {
                return respond(
                    Value::Null,
                    Err(Refusal::new(Refusal::INVALID_REQUEST, "expected an object")),
                );
            }
            Err(error) => return respond(Value::Null, Err(Refusal::new(Refusal::NOT_JSON, error))),
        };
        let parameters = fields.remove("params").unwrap_or_default();
        match (fields.remove("id"), fields.get("method").and_then(Value::as_str)) {
            (Some(id), Some(method)) => {
                // An editor asks for colours after each keystroke, and the problems should not wait behind those.
                self.publish_problems()?;
                respond(id, self.request(method, parameters))
            }
            (None, Some(method)) => self.notification(method, parameters),
            // The editor's response to one of our requests, none of which has a result.
            (_, None) => Ok(()),
        }
    }

    fn request(&mut self, method: &str, parameters: Value) -> Answer<Value> {
        match (self.stage, method) {
            (Stage::New, "initialize") => {
                (self.stage, self.client) = (Stage::Running, Client::new(&parameters));
                Ok(capabilities::of_server())
            }
            (Stage::New, _) => Err(Refusal::new(Refusal::NOT_INITIALIZED, "`initialize` has to come first")),
            (Stage::ShutDown, _) | (_, "initialize") => {
                Err(Refusal::new(Refusal::INVALID_REQUEST, format!("it is too late for `{method}`")))
            }
            (Stage::Running, "shutdown") => {
                self.stage = Stage::ShutDown;
                Ok(Value::Null)
            }
            (Stage::Running, _) => self.documents.answer(method, parameters),
        }
    }

    fn notification(&mut self, method: &str, parameters: Value) -> Result<(), Failure> {
        match method {
            "exit" => self.has_exited = true,
            _ if self.stage != Stage::Running => {}
            "initialized" if self.client.watches_files => {
                self.ask("client/registerCapability", Some(capabilities::file_watching()))?;
            }
            _ => match self.synchronize(method, parameters) {
                Ok(Some(closed)) => publish(PublishDiagnosticsParams::new(closed, Vec::new(), None))?,
                Ok(None) => {}
                Err(error) => {
                    const ERROR: u8 = 1;
                    notify(
                        "window/logMessage",
                        json!({ "type": ERROR, "message": format!("{method}: {error}") }),
                    )?;
                }
            },
        }
        Ok(())
    }

    /// Takes a change to the documents or the files. Gives the URI of a document that was closed.
    fn synchronize(&mut self, method: &str, parameters: Value) -> serde_json::Result<Option<Uri>> {
        let mut closed = None;
        match method {
            "textDocument/didOpen" => {
                self.documents.open(from_value::<DidOpenTextDocumentParams>(parameters)?.text_document);
            }
            "textDocument/didChange" => {
                let DidChangeTextDocumentParams { text_document, content_changes } = from_value(parameters)?;
                self.documents.change(&text_document.uri, text_document.version, content_changes);
            }
            "textDocument/didClose" => {
                let uri = from_value::<DidCloseTextDocumentParams>(parameters)?.text_document.uri;
                self.documents.close(&uri);
                closed = Some(uri);
            }
            "textDocument/didSave" | "workspace/didChangeWatchedFiles" => self.documents.workspace.reload(),
            // The protocol lets a server pass over those that it has no use for.
            _ => return Ok(None),
        }
        self.is_stale = true;
        Ok(closed)
    }

    /// Checks the open documents, first those that were edited and then those that may depend on them.
    pub(super) fn publish_problems(&mut self) -> Result<(), Failure> {
        if !std::mem::take(&mut self.is_stale) {
            return Ok(());
        }
        let mut paths: Vec<PathBuf> = self.documents.open.keys().cloned().collect();
        paths.sort_by_key(|path| self.documents.open[path].published.is_some());
        let mut has_others = false;
        for path in paths {
            let problems = self.documents.workspace.problems(&path);
            let document = &self.documents.open[&path];
            has_others |= document.published.is_some();
            if document.published.as_ref() != Some(&problems) {
                let locate = |place: &s1_ide::Location| self.documents.location(place);
                let diagnostics =
                    problems.iter().map(|problem| convert::diagnostic(problem, locate)).collect();
                publish(PublishDiagnosticsParams::new(
                    document.uri.clone(),
                    diagnostics,
                    Some(document.version),
                ))?;
                self.documents.open.entry(path).and_modify(|document| document.published = Some(problems));
            }
        }
        // An editor knows to ask again only about the document that was edited.
        if has_others {
            for method in self.client.refreshes.clone() {
                self.ask(method, None)?;
            }
        }
        Ok(())
    }

    fn ask(&mut self, method: &str, parameters: Option<Value>) -> Result<(), Failure> {
        self.requests_sent += 1;
        let mut request = json!({ "jsonrpc": "2.0", "id": self.requests_sent, "method": method });
        if let Some(parameters) = parameters {
            request["params"] = parameters;
        }
        framing::send(&request)
    }
}

fn respond(id: Value, answer: Answer<Value>) -> Result<(), Failure> {
    let mut response = json!({ "jsonrpc": "2.0", "id": id });
    match answer {
        Ok(result) => response["result"] = result,
        Err(Refusal { code, message }) => response["error"] = json!({ "code": code, "message": message }),
    }
    framing::send(&response)
}

fn notify(method: &str, parameters: Value) -> Result<(), Failure> {
    framing::send(&json!({ "jsonrpc": "2.0", "method": method, "params": parameters }))
}

fn publish(diagnostics: PublishDiagnosticsParams) -> Result<(), Failure> {
    notify("textDocument/publishDiagnostics", json!(diagnostics))
}
