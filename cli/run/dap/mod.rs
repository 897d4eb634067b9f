//! `s1run --dap`: the debugger over the Debug Adapter Protocol, on standard input and output.

mod breakpoints;
mod client;
mod inspection;
mod launch;
mod memory;
mod session;

use std::process::ExitCode;
use std::sync::mpsc::TryRecvError;

use s1_source::Diagnostic;
use serde_json::{Value, json};

use self::client::{Client, Reply};
use self::session::Session;
use crate::framing::Inbox;
use crate::report::Failure;

pub(super) fn serve() -> Result<ExitCode, Failure> {
    let (messages, mut client, mut session) = (Inbox::open(), Client::default(), None::<Session>);
    loop {
        let moving = session.as_mut().filter(|session| session.is_moving());
        let waiting = match (messages.try_recv(), moving) {
            (Err(TryRecvError::Empty), Some(session)) => {
                session.advance(&mut client);
                client.send_events()?;
                continue;
            }
            (Err(TryRecvError::Empty), None) => messages.recv().ok(),
            (received, _) => received.ok(),
        };
        let Some(message) = waiting else { return Ok(ExitCode::SUCCESS) };
        // There is no way to answer a request whose number cannot be read.
        let request =
            message?.map_err(|error| Diagnostic::error(format!("a request is not JSON: {error}")))?;
        let (command, arguments) = (request["command"].as_str().unwrap_or_default(), &request["arguments"]);
        let reply = match (command, &mut session) {
            ("initialize", _) => client.initialize(arguments).map(|()| capabilities()),
            ("disconnect", _) => return client.respond(&request, Ok(json!({}))).map(|()| ExitCode::SUCCESS),
            ("launch", None) => start(arguments, &mut session, &mut client),
            ("attach", _) => Err("there is nothing to attach to; use `launch`".to_owned()),
            (_, Some(session)) => session.answer(command, arguments, &mut client),
            (_, None) => Err(format!("`{command}` needs a program, which `launch` names")),
        };
        client.respond(&request, reply)?;
        client.send_events()?;
    }
}

fn start(arguments: &Value, session: &mut Option<Session>, client: &mut Client) -> Reply {
    *session = Some(Session::new(launch::load(arguments)?, arguments));
    // Only now can breakpoints be placed.
    client.queue_event("initialized", json!({}));
    Ok(json!({}))
}

fn capabilities() -> Value {
    json!({
        "supportsConfigurationDoneRequest": true,
        "supportsConditionalBreakpoints": true,
        "supportsFunctionBreakpoints": true,
        "supportsInstructionBreakpoints": true,
        "supportsDataBreakpoints": true,
        "supportsStepBack": true,
        "supportsSteppingGranularity": true,
        "supportsEvaluateForHovers": true,
        "supportsSetVariable": true,
        "supportsReadMemoryRequest": true,
        "supportsWriteMemoryRequest": true,
        "supportsDisassembleRequest": true,
    })
}
