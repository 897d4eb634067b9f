//! Where the debugger's lines come from: a terminal, with editing and history, or a pipe.

use std::io::{self, BufRead, IsTerminal, Read};

use rustyline::DefaultEditor;
use rustyline::error::ReadlineError;
use s1_source::{Diagnostic, SourceFile, describe_io_error};

const MAX_LINE_BYTES: u64 = 1 << 20;

pub(super) enum Prompt {
    Terminal(Box<DefaultEditor>),
    Pipe(Pipe),
}

pub(super) struct Pipe {
    lines: Box<dyn BufRead>,
    /// How many have been read.
    pub(super) count: usize,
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
            return Ok(Prompt::Pipe(Pipe { lines: Box::new(io::stdin().lock()), count: 0 }));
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
            Prompt::Pipe(pipe) => pipe.read(),
        }
    }
}

impl Pipe {
    fn read(&mut self) -> Result<Line, Diagnostic> {
        let failed = |error: io::Error| unreadable(describe_io_error(&error));
        // Only a saved file is in UTF-16, so nobody waits for an answer while all of it is read.
        if self.count == 0
            && matches!(self.lines.fill_buf().map_err(failed)?, [0xff, 0xfe, ..] | [0xfe, 0xff, ..])
        {
            let decoded = SourceFile::from_reader("<stdin>", &mut self.lines)?.bytes().to_vec();
            self.lines = Box::new(io::Cursor::new(decoded));
        }
        self.count += 1;
        let mut bytes = Vec::new();
        match (&mut self.lines).take(MAX_LINE_BYTES).read_until(b'\n', &mut bytes).map_err(failed)? as u64 {
            0 => Ok(Line::End),
            MAX_LINE_BYTES => {
                Err(unreadable(format!("line {} passes the limit of {MAX_LINE_BYTES} bytes", self.count)))
            }
            _ => Ok(Line::Text(String::from_utf8_lossy(&bytes).trim_end_matches(['\r', '\n']).to_owned())),
        }
    }
}
