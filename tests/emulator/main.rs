//! `s1run` on a terminal. The cases in this folder, which need none, run with those of the languages.
#![cfg(unix)]

#[path = "../support/mod.rs"]
mod support;

use std::ffi::{c_char, c_int, c_void};
use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::FromRawFd;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};
use std::ptr::{null, null_mut};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use rustix::termios::{self, LocalModes, Winsize};
use support::{Scratch, programs, repository};

/// Only a test that is failing waits so long.
const PATIENCE: Duration = Duration::from_secs(120);

#[link(name = "util")]
unsafe extern "C" {
    fn openpty(
        ours: *mut c_int,
        its: *mut c_int,
        name: *mut c_char,
        modes: *const c_void,
        size: &Winsize,
    ) -> c_int;
    fn login_tty(terminal: c_int) -> c_int;
}

/// `s1run`, and somebody typing at it.
struct Terminal {
    child: Child,
    keys: File,
    shown: Receiver<Vec<u8>>,
    unread: Vec<u8>,
}

impl Terminal {
    fn start(scratch: &Scratch, arguments: &[&str]) -> Terminal {
        let (mut ours, mut its) = (0, 0);
        let size = Winsize { ws_row: 24, ws_col: 80, ws_xpixel: 0, ws_ypixel: 0 };
        // SAFETY: the pointers are valid or null, as `openpty` allows, and the descriptors that it gives are new.
        let (keys, _its) = unsafe {
            assert_eq!(openpty(&mut ours, &mut its, null_mut(), null(), &size), 0);
            (File::from_raw_fd(ours), File::from_raw_fd(its))
        };
        let mut command = Command::new(programs().join("s1run"));
        command.args(arguments).current_dir(scratch.path("")).env("TERM", "xterm").env("NO_COLOR", "1");
        // SAFETY: `login_tty` makes only system calls, which a child may do before `exec`.
        unsafe {
            command.pre_exec(
                move || if login_tty(its) == 0 { Ok(()) } else { Err(std::io::Error::last_os_error()) },
            )
        };
        let child = command.spawn().unwrap();
        let (sender, shown) = mpsc::channel();
        let mut screen = keys.try_clone().unwrap();
        std::thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(count @ 1..) = screen.read(&mut buffer)
                && sender.send(buffer[..count].to_vec()).is_ok()
            {}
        });
        Terminal { child, keys, shown, unread: Vec::new() }
    }

    fn press(&mut self, keys: &str) -> &mut Terminal {
        self.keys.write_all(keys.as_bytes()).unwrap();
        self
    }

    /// Reads on past the next place where the text is shown.
    fn expect(&mut self, text: &str) -> &mut Terminal {
        loop {
            if let Some(at) = self.unread.windows(text.len()).position(|window| window == text.as_bytes()) {
                self.unread.drain(..at + text.len());
                return self;
            }
            match self.shown.recv_timeout(PATIENCE) {
                Ok(more) => self.unread.extend(more),
                Err(_) => panic!("{text:?} is not in {:?}", String::from_utf8_lossy(&self.unread)),
            }
        }
    }

    fn command(&mut self, keys: &str, answer: &str) -> &mut Terminal {
        self.expect("(s1) ").press(keys).expect(answer)
    }

    /// The terminal must be left as it was found.
    fn ends_with(&mut self, status: i32) {
        assert_eq!(self.child.wait().unwrap().code(), Some(status));
        assert!(
            termios::tcgetattr(&self.keys)
                .unwrap()
                .local_modes
                .contains(LocalModes::ICANON | LocalModes::ECHO)
        );
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.child.kill();
    }
}

#[test]
fn the_debugger_has_a_prompt_with_history_and_can_be_interrupted() {
    const UP: &str = "\x1b[A";
    let scratch = Scratch::new();
    scratch.write("main.s", "ldx #40\ninx\ninx\nlda $f004\nsta $f001\nlda #10\nsta $f001\nspin: jmp spin\n");
    Terminal::start(&scratch, &["--debug", "-t", "6502", "main.s"])
        .command("step\r", "main.s:2")
        .command("\r", "main.s:3")
        .command("print x * 100\r", "4100")
        .command(&format!("{UP}{UP}\r"), "main.s:4")
        .command("prnt x\r", "did you mean `print`?")
        .command("print x + 1\rprint x + 2\r", "44")
        .command("continue\r", "input> ")
        .press("~\r")
        .expect("\n~\r\n")
        .press("\x03")
        .expect("interrupted")
        .expect("(spin) at main.s:8")
        .expect("(s1) ")
        .press("\x04")
        .ends_with(0);
}

#[test]
fn a_board_takes_each_key_as_it_is_typed() {
    let (table, program) =
        (repository("examples/breadboard/breadboard.s1t"), repository("examples/breadboard/countdown.s"));
    let arguments = ["--clock", "1MHz", "-t", table.to_str().unwrap(), program.to_str().unwrap()];
    Terminal::start(&Scratch::new(), &arguments)
        .expect("5\r\n")
        .press("x")
        .expect("5\r\n")
        .press("q")
        .ends_with(0);
}

#[test]
fn a_screen_is_drawn_and_ctrl_c_puts_the_terminal_right() {
    let game = repository("examples/chip8/catch.s");
    Terminal::start(&Scratch::new(), &["-t", "chip8", game.to_str().unwrap()])
        .expect("\x1b[?25l")
        .expect("\x1b[38;2;255;255;255;48;2;255;255;255m▀")
        .press("\x03")
        .expect("\x1b[?25h")
        .ends_with(130);
}
