//! The terminal as a board's screen.

use std::fmt::Write as _;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use s1_emu::{Machine, Screen};

use crate::system;

const FRAME_TIME: Duration = Duration::from_millis(16);
/// A look at the screen that is slower than this gets only one part in so many of the time.
const QUICK_LOOK: Duration = Duration::from_micros(200);
const TIME_PER_LOOK: u32 = 5;
/// The rows that are left below the picture for what the program prints.
const TEXT_ROWS: u32 = 2;

/// Keeps a picture of the screen at the top of the terminal, from when the program first draws. Text scrolls below.
pub(super) struct Display {
    shown: Screen,
    pub(super) has_drawn: bool,
    next_look: Instant,
}

impl Display {
    pub(super) fn new(machine: &Machine) -> Option<Display> {
        Some(Display { shown: machine.screen()?, has_drawn: false, next_look: Instant::now() })
    }

    /// Draws the screen if it has changed. Unless the machine `is_pausing`, that waits for the time of a frame.
    pub(super) fn update(
        &mut self,
        machine: &Machine,
        is_pausing: bool,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        if !is_pausing && Instant::now() < self.next_look {
            return Ok(());
        }
        let started = Instant::now();
        let changed = machine.screen().filter(|screen| *screen != self.shown);
        // A small screen that is still blank is watched closely, as its clock starts when it is drawn.
        let rest = if self.has_drawn { FRAME_TIME } else { Duration::ZERO };
        self.next_look = started + rest.max(started.elapsed().saturating_sub(QUICK_LOOK) * TIME_PER_LOOK);
        let Some(screen) = changed else { return Ok(()) };
        let picture = picture(&screen);
        if !std::mem::replace(&mut self.has_drawn, true) {
            // Clears the terminal, hides the cursor, and lets only the rows below the picture scroll.
            let below = picture.lines().count() + 1;
            write!(out, "\x1b[2J\x1b[?25l\x1b[{below}r\x1b[{below}H")?;
        }
        self.shown = screen;
        write!(out, "\x1b7\x1b[H{}\x1b8", picture.trim_end())?;
        out.flush()
    }

    /// Leaves the last picture standing, and the terminal as it was.
    pub(super) fn close(&mut self, machine: &Machine, out: &mut dyn Write) -> io::Result<()> {
        self.update(machine, true, out)?;
        if self.has_drawn { write!(out, "\x1b7\x1b[r\x1b8\x1b[?25h") } else { Ok(()) }
    }
}

/// The screen as lines of half blocks, each two pixels. One that is too large for the terminal is shrunk.
pub(super) fn picture(screen: &Screen) -> String {
    let size = system::terminal_size().filter(|&(columns, rows)| columns > 0 && rows > TEXT_ROWS);
    let scale = size.map_or(1, |(columns, rows)| {
        screen.width.div_ceil(columns).max(screen.height.div_ceil(2 * (rows - TEXT_ROWS)))
    });
    let mut text = String::new();
    for row in (0..screen.height).step_by(2 * scale as usize) {
        let mut colors = None;
        for column in (0..screen.width).step_by(scale as usize) {
            let pair = [row, row + scale].map(|row| average(screen, column, row, scale));
            if colors.replace(pair) != Some(pair) {
                let [[red, green, blue], [lower_red, lower_green, lower_blue]] = pair;
                let _ = write!(
                    text,
                    "\x1b[38;2;{red};{green};{blue};48;2;{lower_red};{lower_green};{lower_blue}m"
                );
            }
            text.push('▀');
        }
        text += "\x1b[0m\n";
    }
    text
}

/// The color of the square of pixels from this corner. Below the screen it is black.
fn average(screen: &Screen, left: u32, top: u32, side: u32) -> [u8; 3] {
    let (mut sums, mut count) = ([0u64; 3], 0);
    for row in top..screen.height.min(top + side) {
        for column in left..screen.width.min(left + side) {
            let pixel = screen.pixels[(row * screen.width + column) as usize];
            sums = std::array::from_fn(|part| sums[part] + u64::from(pixel[part]));
            count += 1;
        }
    }
    sums.map(|sum| (sum / count.max(1)) as u8)
}
