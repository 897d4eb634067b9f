//! Input that need not be waited for, and the terminal, on Unix.

use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::stdio::{stdin, stdout};
use rustix::termios::{self, LocalModes, OptionalActions, SpecialCodeIndex, Termios};

/// A file, or standard input if there is none.
pub(crate) struct Reader(Option<File>);

impl Reader {
    pub(crate) fn new(file: Option<File>) -> Reader {
        Reader(file)
    }

    /// Gives no bytes at the end, and `None` if there are none yet. Even if it `waits`, it may give `None`, so that
    /// the caller can look for a signal.
    pub(crate) fn read(&mut self, waits: bool) -> io::Result<Option<Vec<u8>>> {
        let descriptor = self.0.as_ref().map_or(stdin(), File::as_fd);
        let mut buffer = vec![0; super::READ_BYTES];
        let timeout = (!waits).then_some(Timespec::default());
        let read = match poll(&mut [PollFd::new(&descriptor, PollFlags::IN)], timeout.as_ref()) {
            Ok(0) => Err(Errno::AGAIN),
            Ok(_) => rustix::io::read(descriptor, &mut buffer),
            Err(error) => Err(error),
        };
        match read {
            Ok(count) => {
                buffer.truncate(count);
                Ok(Some(buffer))
            }
            Err(Errno::BADF) => Ok(Some(Vec::new())),
            Err(Errno::AGAIN | Errno::INTR) => Ok(None),
            Err(error) => Err(error.into()),
        }
    }
}

/// While this lives, the terminal passes on each key at once and does not echo it.
pub(crate) struct Keyboard(Termios);

impl Keyboard {
    /// Gives nothing if standard input is not a terminal.
    pub(crate) fn take() -> Option<Keyboard> {
        let usual = termios::tcgetattr(stdin()).ok()?;
        let mut modes = usual.clone();
        modes.local_modes -= LocalModes::ICANON | LocalModes::ECHO;
        modes.special_codes[SpecialCodeIndex::VMIN] = 1;
        termios::tcsetattr(stdin(), OptionalActions::Now, &modes).ok()?;
        Some(Keyboard(usual))
    }
}

impl Drop for Keyboard {
    fn drop(&mut self) {
        let _ = termios::tcsetattr(stdin(), OptionalActions::Now, &self.0);
    }
}

/// The columns and rows of standard output, if that is a terminal.
pub(crate) fn terminal_size() -> Option<(u32, u32)> {
    termios::tcgetwinsize(stdout()).ok().map(|size| (size.ws_col.into(), size.ws_row.into()))
}

/// Unlike that of the standard library, this sleep ends at a signal.
pub(crate) fn sleep(time: Duration) {
    let _ = poll(&mut [], Timespec::try_from(time).ok().as_ref());
}
