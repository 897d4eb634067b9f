//! The compiler driver.

#[cfg(target_os = "linux")]
#[global_allocator]
static ALLOCATOR: s1_toolkit::memory::Allocator = s1_toolkit::memory::Allocator;

fn main() -> std::process::ExitCode {
    s1_toolkit::report::finish(s1_toolkit::cc::run())
}
