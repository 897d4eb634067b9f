//! Where the debugger's lines come from: a terminal, with editing and history, or a pipe.

use std::io::{self, BufRead, IsTerminal, Read};

use rustyline::DefaultEditor;
use rustyline::error::ReadlineError;
use s1_source::{Diagnostic, describe_io_error};

const MAX_LINE_BYTES: u64 = 1 << 20;

pub(super) enum Prompt {
    Terminal(Box<DefaultEditor>),
    /// With the number of lines read.
    Pipe(usize),
}

pub(super) enum Line {
    Text(String),
    /// The user has typed Ctrl-C.
    Interrupted,
    End,
}

fn unreadable(cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("cannot read the commands: {cause}"))
}

impl Prompt {
    pub(super) fn open() -> Result<Prompt, Diagnostic> {
        if !io::stdin().is_terminal() {
            return Ok(Prompt::Pipe(0));
        }
        Ok(Prompt::Terminal(DefaultEditor::new().map_err(unreadable)?.into()))
    }

    /// Only a terminal shows the `prompt`.
    pub(super) fn read(&mut self, prompt: &str) -> Result<Line, Diagnostic> {
        match self {
            Prompt::Terminal(editor) => match editor.readline(prompt) {
                Ok(text) => {
                    editor.add_history_entry(&text).map_err(unreadable)?;
                    Ok(Line::Text(text))
                }
                Err(ReadlineError::Interrupted) => Ok(Line::Interrupted),
                Err(ReadlineError::Eof) => Ok(Line::End),
                Err(error) => Err(unreadable(error)),
            },
            Prompt::Pipe(count) => {
                let mut bytes = Vec::new();
                let read = io::stdin().lock().take(MAX_LINE_BYTES).read_until(b'\n', &mut bytes);
                *count += 1;
                match read.map_err(|error| unreadable(describe_io_error(&error)))? as u64 {
                    0 => Ok(Line::End),
                    MAX_LINE_BYTES => {
                        Err(unreadable(format!("line {count} passes the limit of {MAX_LINE_BYTES} bytes")))
                    }
                    _ => Ok(Line::Text(
                        String::from_utf8_lossy(&bytes).trim_end_matches(['\r', '\n']).to_owned(),
                    )),
                }
            }
        }
    }
}
