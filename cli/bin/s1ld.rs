//! The linker.

fn main() -> std::process::ExitCode {
    s1_toolkit::report::finish(s1_toolkit::ld::run(std::env::args_os()))
}
