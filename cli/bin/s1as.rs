//! The assembler.

fn main() -> std::process::ExitCode {
    s1_toolkit::report::finish(s1_toolkit::asm::run(std::env::args_os()))
}
