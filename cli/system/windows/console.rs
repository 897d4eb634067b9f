//! What stands in for `unix/console.rs`, with nothing but the standard library.

use std::fs::File;
use std::io::{self, Read};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

/// How long a wait for input goes on before the caller may look for Ctrl-C.
const PATIENCE: Duration = Duration::from_millis(50);

pub(crate) struct Reader {
    file: Option<File>,
    /// A read of standard input that is under way. There is none until one is asked for, as the debugger's prompt
    /// reads the same input.
    pending: Option<Receiver<io::Result<Vec<u8>>>>,
}

impl Reader {
    pub(crate) fn new(file: Option<File>) -> Reader {
        Reader { file, pending: None }
    }

    pub(crate) fn read(&mut self, waits: bool) -> io::Result<Option<Vec<u8>>> {
        if let Some(file) = &mut self.file {
            return read_some(file).map(Some);
        }
        let pending = self.pending.get_or_insert_with(|| {
            let (sender, receiver) = mpsc::channel();
            thread::spawn(move || sender.send(read_some(&mut io::stdin())));
            receiver
        });
        let read = pending.recv_timeout(if waits { PATIENCE } else { Duration::ZERO }).ok();
        if read.is_some() {
            self.pending = None;
        }
        read.transpose()
    }
}

fn read_some(input: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut buffer = vec![0; super::READ_BYTES];
    let count = input.read(&mut buffer)?;
    buffer.truncate(count);
    Ok(buffer)
}

/// The console is left as it is, so keys come a line at a time.
pub(crate) struct Keyboard;

impl Keyboard {
    pub(crate) fn take() -> Option<Keyboard> {
        None
    }
}

pub(crate) fn terminal_size() -> Option<(u32, u32)> {
    None
}

pub(crate) fn sleep(time: Duration) {
    thread::sleep(time);
}
