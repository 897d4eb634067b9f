//! The emulator.

#[cfg(target_os = "linux")]
#[global_allocator]
static ALLOCATOR: s1_toolkit::memory::Allocator = s1_toolkit::memory::Allocator;

fn main() -> std::process::ExitCode {
    s1_toolkit::run::run().unwrap_or_else(|failure| s1_toolkit::report::finish(Err(failure)))
}
