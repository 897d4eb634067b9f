//! Messages in JSON with a `Content-Length` header, as the Language Server and Debug Adapter Protocols frame them.

use std::io::{self, BufRead, Read, Write};
use std::sync::mpsc::{self, Receiver, RecvError, TryRecvError};
use std::thread;

use s1_source::{Diagnostic, describe_io_error};
use serde_json::Value;

use crate::report::Failure;

const MAX_HEADER_BYTES: u64 = 4096;
const USUAL_MESSAGE_BYTES: usize = 1024;
const MAX_MESSAGE_BYTES: u64 = 256 << 20;

/// A message, or why its text is not JSON. The next one can still be read.
pub type Message = serde_json::Result<Value>;

/// The messages on standard input, up to its end or an error in a header. A thread reads them, so that a program
/// can see whether one is waiting.
pub(crate) struct Inbox(Receiver<Result<Vec<u8>, Diagnostic>>);

impl Inbox {
    pub(crate) fn open() -> Inbox {
        let (sender, receiver) = mpsc::channel();
        // It leaves the parsing to the receiver, as our allocator keeps small blocks with the thread that frees them.
        thread::spawn(move || {
            let mut input = io::stdin().lock();
            while let Some(outcome) = read_body(&mut input).transpose() {
                let is_last = outcome.is_err();
                if sender.send(outcome).is_err() || is_last {
                    break;
                }
            }
        });
        Inbox(receiver)
    }

    pub(crate) fn try_recv(&self) -> Result<Result<Message, Diagnostic>, TryRecvError> {
        self.0.try_recv().map(|body| body.map(parse))
    }

    pub(crate) fn recv(&self) -> Result<Result<Message, Diagnostic>, RecvError> {
        self.0.recv().map(|body| body.map(parse))
    }
}

/// The next message, unless the input has ended.
pub fn read(input: &mut impl BufRead) -> Result<Option<Message>, Diagnostic> {
    Ok(read_body(input)?.map(parse))
}

fn parse(body: Vec<u8>) -> Message {
    serde_json::from_slice(&body)
}

fn read_body(input: &mut impl BufRead) -> Result<Option<Vec<u8>>, Diagnostic> {
    let error = |why: &str| Diagnostic::error(format!("cannot read a message from standard input: {why}"));
    let (mut header, mut length) = (input.take(MAX_HEADER_BYTES), None);
    loop {
        let mut line = String::new();
        header.read_line(&mut line).map_err(|cause| error(&describe_io_error(&cause)))?;
        match line.trim_end().split_once(':') {
            _ if line.is_empty() && header.limit() == MAX_HEADER_BYTES => return Ok(None),
            _ if !line.ends_with('\n') => return Err(error("its header does not end")),
            Some((name, value)) if name.eq_ignore_ascii_case("Content-Length") => {
                length = value.trim().parse().ok()
            }
            Some(_) => {}
            None if line.trim().is_empty() => break,
            None => return Err(error("it has no header").note("this program is for an editor to start")),
        }
    }
    let length: u64 = length.ok_or_else(|| error("its header gives no `Content-Length`"))?;
    if length > MAX_MESSAGE_BYTES {
        return Err(error("it is larger than the limit of 256 MiB"));
    }
    let mut body = Vec::with_capacity(USUAL_MESSAGE_BYTES);
    input.take(length).read_to_end(&mut body).map_err(|cause| error(&describe_io_error(&cause)))?;
    if (body.len() as u64) < length {
        return Err(error("the input ends within it"));
    }
    Ok(Some(body))
}

/// Writes a message to standard output.
pub(crate) fn send(message: &Value) -> Result<(), Failure> {
    let (body, mut output) = (message.to_string(), io::stdout().lock());
    let written = output.write_all(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes());
    written.and_then(|()| output.flush()).map_err(|error| Failure::writing("standard output", &error))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_all(mut input: &[u8]) -> Vec<String> {
        let mut outcomes = Vec::new();
        loop {
            match read(&mut input) {
                Ok(None) => return outcomes,
                Ok(Some(message)) => {
                    outcomes.push(message.map_or("not JSON".to_owned(), |it| it.to_string()))
                }
                Err(error) => return [outcomes, vec![error.message().to_owned()]].concat(),
            }
        }
    }

    const STREAM: &[u8] =
        b"Content-Length: 1\r\n\r\n{content-length:4\r\nContent-Type: x\r\n\r\n\"\xd1\x9e\"";

    #[test]
    fn a_message_that_is_not_json_does_not_hide_the_next() {
        assert_eq!(read_all(STREAM), ["not JSON", "\"ў\""]);
    }

    #[test]
    fn a_stream_that_is_cut_within_a_message_is_an_error() {
        let first_end = STREAM.iter().position(|&byte| byte == b'{').unwrap() + 1;
        for cut in (1..STREAM.len()).filter(|&cut| cut != first_end) {
            assert!(read_all(&STREAM[..cut]).last().unwrap().starts_with("cannot read a message"), "{cut}");
        }
    }

    #[test]
    fn a_huge_length_is_refused_before_anything_is_allocated() {
        assert!(read_all(b"Content-Length: 99999999999\r\n\r\n")[0].ends_with("limit of 256 MiB"));
    }
}
