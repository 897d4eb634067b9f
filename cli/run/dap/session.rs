//! A program that is being debugged: its motions, and the events that end them.

use s1_emu::{Debugger, Event, Motion};
use serde_json::{Value, json};

use super::breakpoints::{self, Breakpoints, Set};
use super::client::{Client, Reply, THREAD, text};
use super::{inspection, memory};

/// So many instructions run between two looks for a request.
const SLICE_STEPS: u64 = 200_000;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Stopped,
    Moving,
    /// A motion is under way, and goes on once a line is typed in the console.
    WaitingForInput,
}

pub(super) struct Session {
    debugger: Debugger,
    breakpoints: Breakpoints,
    state: State,
    /// The count of steps at the fault that it stands at. Going on from there ends the program.
    last_fault: Option<u64>,
    stops_on_entry: bool,
    /// The editor has asked to run without debugging.
    never_stops: bool,
    /// The start of a character whose end the program has yet to write.
    unfinished_output: Vec<u8>,
}

impl Session {
    /// The `arguments` are those of `launch`.
    pub(super) fn new(debugger: Debugger, arguments: &Value) -> Session {
        Session {
            debugger,
            breakpoints: Breakpoints::default(),
            state: State::Stopped,
            last_fault: None,
            stops_on_entry: arguments["stopOnEntry"] == true,
            never_stops: arguments["noDebug"] == true,
            unfinished_output: Vec::new(),
        }
    }

    pub(super) fn is_moving(&self) -> bool {
        self.state == State::Moving
    }

    pub(super) fn answer(&mut self, command: &str, arguments: &Value, client: &mut Client) -> Reply {
        let Session { debugger, breakpoints, .. } = self;
        let by_instruction = arguments["granularity"] == "instruction";
        match command {
            "setBreakpoints" => {
                let path = text(&arguments["source"], "path")?.to_owned();
                breakpoints.replace(Set::File(path), arguments, debugger, client)
            }
            "setFunctionBreakpoints" => breakpoints.replace(Set::Labels, arguments, debugger, client),
            "setInstructionBreakpoints" => {
                breakpoints.replace(Set::Instructions, arguments, debugger, client)
            }
            "setDataBreakpoints" => breakpoints.replace(Set::Data, arguments, debugger, client),
            "dataBreakpointInfo" => breakpoints::describe_data(arguments, debugger),
            // There are no filters to choose from: a fault always stops the program.
            "setExceptionBreakpoints" => Ok(json!({})),
            "configurationDone" => self.begin(client),

            "continue" => self.start(Motion::Continue),
            "next" | "stepIn" if by_instruction => self.start(Motion::Instruction),
            "next" => self.start(Motion::Next),
            "stepIn" => self.start(Motion::Step),
            "stepOut" => self.start(Motion::Finish),
            "stepBack" => self.start(if by_instruction { Motion::BackInstruction } else { Motion::Back }),
            "reverseContinue" => self.start(Motion::ReverseContinue),
            "pause" => {
                self.stop(json!({ "reason": "pause" }), client);
                Ok(json!({}))
            }

            "threads" => Ok(
                json!({ "threads": [{ "id": THREAD, "name": debugger.machine().program().target().name() }] }),
            ),
            "stackTrace" => Ok(inspection::stack_trace(arguments, debugger, client)),
            "scopes" => Ok(inspection::scopes(debugger.machine())),
            "variables" => inspection::variables(arguments, debugger.machine()),
            "readMemory" => memory::read(arguments, debugger.machine()),
            "disassemble" => memory::disassemble(arguments, debugger.machine(), client),
            "evaluate"
                if arguments["context"] == "repl"
                    && matches!(self.state, State::Moving | State::WaitingForInput) =>
            {
                self.give_input(text(arguments, "expression")?)
            }
            "evaluate" => inspection::evaluate(arguments, debugger, client),
            "setVariable" | "writeMemory" if matches!(self.state, State::Moving | State::WaitingForInput) => {
                Err("pause the program first".to_owned())
            }
            "setVariable" => inspection::set_variable(arguments, debugger),
            "writeMemory" => memory::write(arguments, debugger),
            _ => Err(format!("s1run does not take `{command}` here")),
        }
    }

    fn begin(&mut self, client: &mut Client) -> Reply {
        match self.breakpoints.here(&self.debugger) {
            _ if self.never_stops => return self.start(Motion::Continue),
            Some(number) => {
                self.stop(json!({ "reason": "breakpoint", "hitBreakpointIds": [number] }), client)
            }
            None if self.stops_on_entry => self.stop(json!({ "reason": "entry" }), client),
            None => return self.start(Motion::Continue),
        }
        Ok(json!({}))
    }

    fn start(&mut self, motion: Motion) -> Reply {
        self.debugger.start(motion);
        self.state = State::Moving;
        Ok(json!({ "allThreadsContinued": true }))
    }

    fn give_input(&mut self, line: &str) -> Reply {
        self.debugger.push_input(format!("{line}\n").as_bytes());
        self.state = State::Moving;
        Ok(json!({ "result": "", "variablesReference": 0 }))
    }

    /// Goes on with the motion for a moment.
    pub(super) fn advance(&mut self, client: &mut Client) {
        let event = self.debugger.advance(SLICE_STEPS);
        self.pass_on_output(client);
        match event {
            Event::Running => {}
            Event::NeedsInput => {
                self.state = State::WaitingForInput;
                client.queue_output("console", "The program waits for input. Type a line here.\n");
            }
            Event::Halted(status) => self.end(status, client),
            Event::Fault(fault) => {
                let steps = self.debugger.machine().steps();
                if self.last_fault.replace(steps) == Some(steps) || self.never_stops {
                    client.queue_output("stderr", &format!("{fault}\n"));
                    return self.end(1, client);
                }
                self.stop(
                    json!({ "reason": "exception", "description": "Fault", "text": fault.message() }),
                    client,
                );
            }
            _ if self.never_stops => self.debugger.start(Motion::Continue),
            Event::Breakpoint(number) => {
                self.stop(json!({ "reason": "breakpoint", "hitBreakpointIds": [number] }), client)
            }
            Event::Watchpoint { number, old, new } => {
                let text = format!("It was {old}, and is {new}");
                self.stop(
                    json!({ "reason": "data breakpoint", "hitBreakpointIds": [number], "text": text }),
                    client,
                );
            }
            Event::StartOfHistory => {
                self.stop(json!({ "reason": "entry", "description": "As far back as it goes" }), client)
            }
            _ => self.stop(json!({ "reason": "step" }), client),
        }
        if self.state == State::Stopped && self.last_fault != Some(self.debugger.machine().steps()) {
            self.last_fault = None;
        }
    }

    fn pass_on_output(&mut self, client: &mut Client) {
        let bytes = &mut self.unfinished_output;
        bytes.extend(self.debugger.take_output());
        let last = bytes.utf8_chunks().last().map_or(&[][..], |chunk| chunk.invalid());
        let is_unfinished = str::from_utf8(last).is_err_and(|error| error.error_len().is_none());
        let length = bytes.len() - if is_unfinished { last.len() } else { 0 };
        let whole: Vec<u8> = bytes.drain(..length).collect();
        if !whole.is_empty() {
            client.queue_output("stdout", &String::from_utf8_lossy(&whole));
        }
    }

    fn stop(&mut self, mut cause: Value, client: &mut Client) {
        self.state = State::Stopped;
        (cause["threadId"], cause["allThreadsStopped"]) = (THREAD.into(), true.into());
        client.queue_event("stopped", cause);
    }

    fn end(&mut self, status: u8, client: &mut Client) {
        self.state = State::Stopped;
        client.queue_event("exited", json!({ "exitCode": status }));
        client.queue_event("terminated", json!({}));
    }
}
