//! The editor's end of the protocol: responses, events, and how it counts lines.

use std::path::Path;

use s1_emu::SourceLine;
use s1_source::Diagnostic;
use serde_json::{Value, json};

use crate::framing;
use crate::report::Failure;

/// The machine is the only thread.
pub(super) const THREAD: u64 = 1;

/// The body of a response, or why there is none.
pub(super) type Reply = Result<Value, String>;

#[derive(Default)]
pub(super) struct Client {
    messages_sent: u64,
    /// An event has to follow the response to the request that caused it.
    events: Vec<Value>,
    counts_lines_from_zero: bool,
}

impl Client {
    pub(super) fn initialize(&mut self, arguments: &Value) -> Result<(), String> {
        self.counts_lines_from_zero = arguments["linesStartAt1"] == false;
        match arguments["pathFormat"].as_str() {
            None | Some("path") => Ok(()),
            Some(other) => Err(format!("files are named by their paths, and not as `{other}`")),
        }
    }

    pub(super) fn respond(&mut self, request: &Value, reply: Reply) -> Result<(), Failure> {
        let mut response = json!({
            "type": "response",
            "request_seq": request["seq"],
            "command": request["command"],
            "success": reply.is_ok(),
        });
        match reply {
            Ok(body) => response["body"] = body,
            Err(message) => (response["message"], response["body"]) = (message.into(), json!({})),
        }
        self.send(response)
    }

    pub(super) fn queue_event(&mut self, event: &str, body: Value) {
        self.events.push(json!({ "type": "event", "event": event, "body": body }));
    }

    pub(super) fn queue_output(&mut self, category: &str, text: &str) {
        self.queue_event("output", json!({ "category": category, "output": text }));
    }

    pub(super) fn send_events(&mut self) -> Result<(), Failure> {
        std::mem::take(&mut self.events).into_iter().try_for_each(|event| self.send(event))
    }

    fn send(&mut self, mut message: Value) -> Result<(), Failure> {
        self.messages_sent += 1;
        message["seq"] = self.messages_sent.into();
        framing::send(&message)
    }

    /// A line as the editor has named it, counted from 1.
    pub(super) fn own_line(&self, line: u64) -> u64 {
        line.saturating_add(self.counts_lines_from_zero.into())
    }

    /// Adds a line, and under `key` its file, to an object.
    pub(super) fn add_place(&self, object: &mut Value, key: &str, place: Option<SourceLine>) {
        let Some(SourceLine { file, line, .. }) = place else { return };
        let path = std::path::absolute(&file).unwrap_or_else(|_| file.into());
        let name = Path::new(path.file_name().unwrap_or_default());
        object[key] = json!({ "name": name.display().to_string(), "path": path.display().to_string() });
        object["line"] = (line - u64::from(self.counts_lines_from_zero)).into();
    }
}

/// A diagnostic as the message of a response.
pub(super) fn refusal(error: Diagnostic) -> String {
    error.message().to_owned()
}

/// The string that an argument has to be.
pub(super) fn text<'a>(arguments: &'a Value, name: &str) -> Result<&'a str, String> {
    arguments[name].as_str().ok_or_else(|| format!("the request needs `{name}`, as a string"))
}
