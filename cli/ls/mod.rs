//! `s1ls`: the Language Server Protocol over `s1_ide`.

mod capabilities;
mod convert;
mod documents;
mod requests;
mod server;
mod uri;

use std::sync::mpsc::TryRecvError;

use clap::Parser;
use s1_source::Diagnostic;

use self::server::Server;
use crate::framing::Inbox;
use crate::manual;
use crate::report::Failure;

/// A language server for s1's tables, for assembly in any dialect, and for the five languages
///
/// An editor starts it, and speaks the Language Server Protocol on its standard input and output. A source names its CPU
/// in a comment near its top, as in `; s1: target mycpu.s1t`, or an `s1.toml` in a folder above it does.
#[derive(Parser)]
#[command(name = "s1ls", version)]
struct Command {
    /// Uses standard input and output, as it always does; some editors pass this
    #[arg(long)]
    stdio: bool,
}

pub fn run() -> Result<(), Failure> {
    if manual::parse::<Command>(std::env::args_os())?.is_none() {
        return Ok(());
    }
    let (messages, mut server) = (Inbox::open(), Server::new());
    while !server.has_exited() {
        // Someone who types quickly should not wait for the problems of texts that are already out of date.
        let waiting = match messages.try_recv() {
            Err(TryRecvError::Empty) => {
                server.publish_problems()?;
                messages.recv().ok()
            }
            received => received.ok(),
        };
        let Some(message) = waiting else { break };
        server.handle(message?)?;
    }
    if server.was_shut_down() {
        return Ok(());
    }
    Err(Diagnostic::error("the editor has gone without a `shutdown` request").into())
}
