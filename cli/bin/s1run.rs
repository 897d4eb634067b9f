//! The emulator.

fn main() -> std::process::ExitCode {
    s1_toolkit::run::run().unwrap_or_else(|failure| s1_toolkit::report::finish(Err(failure)))
}
