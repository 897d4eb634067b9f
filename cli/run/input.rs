//! Feeds a machine from standard input or a file, with or without waiting.

use std::fs::File;
use std::path::Path;

use s1_source::{Diagnostic, describe_io_error};

use crate::system::Reader;

/// A machine that has so many keys to read is given no more for now.
pub(super) const MAX_UNREAD_KEYS: usize = 1 << 12;

pub(super) struct Input {
    reader: Reader,
    has_ended: bool,
}

/// What there was to read.
pub(super) enum Reading {
    Bytes(Vec<u8>),
    End,
    Nothing,
}

impl Input {
    pub(super) fn open(path: Option<&Path>) -> Result<Input, Diagnostic> {
        let open = |path: &Path| {
            File::open(path).map_err(|error| {
                Diagnostic::error(format!("cannot read `{}`: {}", path.display(), describe_io_error(&error)))
            })
        };
        Ok(Input {
            reader: Reader::new(path.filter(|path| *path != Path::new("-")).map(open).transpose()?),
            has_ended: false,
        })
    }

    /// Even if it `waits`, a signal makes it give nothing. The error is the cause of a fault.
    pub(super) fn read(&mut self, waits: bool) -> Result<Reading, String> {
        if self.has_ended {
            return Ok(Reading::End);
        }
        match self.reader.read(waits) {
            Ok(Some(bytes)) if bytes.is_empty() => {
                self.has_ended = true;
                Ok(Reading::End)
            }
            Ok(Some(bytes)) => Ok(Reading::Bytes(bytes)),
            Ok(None) => Ok(Reading::Nothing),
            Err(error) => Err(format!("cannot read the input: {}", describe_io_error(&error))),
        }
    }
}
