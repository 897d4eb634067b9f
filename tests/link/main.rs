//! The linker's tests: each `.case` file here and in `tests/rom`, and the seeded mutations.

mod case;
mod mutations;
#[path = "../support/mod.rs"]
mod support;

use libtest_mimic::{Arguments, Trial};

fn main() -> std::process::ExitCode {
    let mut trials: Vec<Trial> =
        ["tests/link/cases", "tests/rom"].into_iter().flat_map(case::trials).collect();
    trials.extend(mutations::trials());
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}
