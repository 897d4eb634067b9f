//! A program that exchanges framed JSON on its standard input and output.

use std::io::{BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use s1_toolkit::framing;
use serde_json::Value;

use crate::support::programs;

pub(crate) struct Client {
    child: Child,
    output: BufReader<ChildStdout>,
    /// The messages that have come and that nobody has waited for yet.
    unclaimed: Vec<Value>,
}

impl Client {
    pub(crate) fn start(program: &str, flag: &str) -> Client {
        let mut command = Command::new(programs().join(program));
        command.arg(flag).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        Client { output: BufReader::new(child.stdout.take().unwrap()), child, unclaimed: Vec::new() }
    }

    pub(crate) fn send(&mut self, message: impl ToString) {
        let body = message.to_string();
        write!(self.child.stdin.as_mut().unwrap(), "Content-Length: {}\r\n\r\n{body}", body.len()).unwrap();
    }

    /// The first message that is `wanted`.
    pub(crate) fn wait_for(&mut self, wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            if let Some(at) = self.unclaimed.iter().position(&wanted) {
                return self.unclaimed.remove(at);
            }
            let message = framing::read(&mut self.output).unwrap().expect("the program has ended");
            self.unclaimed.push(message.unwrap());
        }
    }

    /// Ends the program's input. Gives its exit status and its standard error.
    pub(crate) fn finish(self) -> (Option<i32>, String) {
        let output = self.child.wait_with_output().unwrap();
        (output.status.code(), String::from_utf8(output.stderr).unwrap())
    }
}
