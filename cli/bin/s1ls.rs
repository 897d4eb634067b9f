//! The language server.

fn main() -> std::process::ExitCode {
    s1_toolkit::report::finish(s1_toolkit::ls::run())
}
