//! The compilers, the lowerings and the emulator, run as a user runs them.

mod case;
mod documents;
mod folders;
mod limits;
mod mutation;
mod random;
mod rulings;
mod saving;
#[path = "../support/mod.rs"]
mod support;
mod two_files;

use libtest_mimic::{Arguments, Trial};

/// A test that fails by panicking.
fn trial(name: impl Into<String>, test: impl FnOnce() + Send + 'static) -> Trial {
    Trial::test(name, || {
        test();
        Ok(())
    })
}

/// The seeds of a property test: `count` of them, times the variable `S1_TEST_EFFORT` for a longer hunt.
fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("S1_TEST_EFFORT").map_or(1, |effort| effort.parse().unwrap())
}

fn main() {
    let groups = [
        documents::trials(),
        folders::trials(),
        limits::trials(),
        mutation::trials(),
        random::trials(),
        rulings::trials(),
        saving::trials(),
        two_files::trials(),
    ];
    libtest_mimic::run(&Arguments::from_args(), groups.into_iter().flatten().collect()).exit()
}
