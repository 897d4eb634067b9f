//! Turns Ctrl-C into a flag, so that a run can stop at an instruction and put the terminal right.

use std::ffi::c_int;
use std::sync::atomic::{AtomicI32, Ordering};

pub(super) const INTERRUPT: c_int = 2;
pub(super) const TERMINATE: c_int = 15;

static CAUGHT: AtomicI32 = AtomicI32::new(0);

unsafe extern "C" {
    fn signal(number: c_int, handler: extern "C" fn(c_int)) -> usize;
}

extern "C" fn note(number: c_int) {
    CAUGHT.store(number, Ordering::Relaxed);
    // Windows forgets a handler once it has called it.
    if cfg!(windows) {
        catch(number);
    }
}

pub(super) fn catch(number: c_int) {
    // SAFETY: this is C's `signal`, and the handler only stores to an atomic and calls this.
    unsafe { signal(number, note) };
}

/// The signal that has come since this was last asked.
pub(super) fn take() -> Option<u8> {
    Some(CAUGHT.swap(0, Ordering::Relaxed) as u8).filter(|&number| number != 0)
}
