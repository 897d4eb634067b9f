//! Holds a machine to a clock rate.

use std::time::{Duration, Instant};

/// The machine runs ahead by this part of a second, and then waits.
const STRETCHES_A_SECOND: u64 = 500;
/// A machine that has fallen further behind, as by waiting for input, does not hurry to catch up.
const MAX_LAG: Duration = Duration::from_millis(200);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Clock {
    Max,
    Hertz(u64),
}

pub(super) fn parse_clock(text: &str) -> Result<Clock, &'static str> {
    let text = text.trim().to_ascii_lowercase();
    if text == "max" {
        return Ok(Clock::Max);
    }
    let number = text.strip_suffix("hz").unwrap_or(&text);
    let scaled = [('k', 1e3), ('m', 1e6), ('g', 1e9)]
        .into_iter()
        .find_map(|(prefix, scale)| Some((number.strip_suffix(prefix)?, scale)));
    let (number, scale) = scaled.unwrap_or((number, 1.0));
    match number.trim_end().replace('_', "").parse::<f64>().map(|number| number * scale) {
        Ok(hertz @ 1.0..=1e12) => Ok(Clock::Hertz(hertz.round() as u64)),
        _ => Err("expected `max`, or a rate from 1Hz to 1000GHz such as `1.79MHz`"),
    }
}

pub(super) struct Pacer {
    hertz: u64,
    /// A moment, and the count of cycles that was due then.
    origin: (Instant, u64),
}

impl Pacer {
    pub(super) fn new(hertz: u64, cycles: u64) -> Pacer {
        Pacer { hertz, origin: (Instant::now(), cycles) }
    }

    /// How many instructions to run before the next wait.
    pub(super) fn stretch(&self) -> u64 {
        (self.hertz / STRETCHES_A_SECOND).max(1)
    }

    /// Waits until so many cycles are due.
    pub(super) fn wait(&mut self, cycles: u64) {
        let (start, first) = self.origin;
        let due = Duration::from_secs_f64((cycles.saturating_sub(first) as f64 / self.hertz as f64).min(1e9));
        let elapsed = start.elapsed();
        match due.checked_sub(elapsed) {
            Some(ahead) => crate::system::sleep(ahead),
            None if elapsed - due > MAX_LAG => self.origin = (Instant::now(), cycles),
            None => {}
        }
    }
}
