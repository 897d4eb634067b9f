//! Feeds a machine from standard input or a file, with or without waiting.

use std::fs::File;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use s1_source::{Diagnostic, describe_io_error};

/// A machine that has so many keys to read is given no more for now.
pub(super) const MAX_UNREAD_KEYS: usize = 1 << 12;

pub(super) struct Input {
    /// Standard input if there is none.
    file: Option<File>,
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
            file: path.filter(|path| *path != Path::new("-")).map(open).transpose()?,
            has_ended: false,
        })
    }

    fn descriptor(&self) -> BorrowedFd<'_> {
        self.file.as_ref().map_or(rustix::stdio::stdin(), File::as_fd)
    }

    /// Even if it `waits`, a signal makes it give nothing. The error is the cause of a fault.
    pub(super) fn read(&mut self, waits: bool) -> Result<Reading, String> {
        if self.has_ended {
            return Ok(Reading::End);
        }
        let descriptor = self.descriptor();
        let mut buffer = vec![0; 1 << 13];
        let read = match poll(
            &mut [PollFd::new(&descriptor, PollFlags::IN)],
            (!waits).then_some(&Timespec::default()),
        ) {
            Ok(0) => Err(Errno::AGAIN),
            Ok(_) => rustix::io::read(descriptor, &mut buffer),
            Err(error) => Err(error),
        };
        match read {
            Ok(0) | Err(Errno::BADF) => {
                self.has_ended = true;
                Ok(Reading::End)
            }
            Ok(count) => {
                buffer.truncate(count);
                Ok(Reading::Bytes(buffer))
            }
            Err(Errno::AGAIN | Errno::INTR) => Ok(Reading::Nothing),
            Err(error) => Err(format!("cannot read the input: {}", describe_io_error(&error.into()))),
        }
    }
}
