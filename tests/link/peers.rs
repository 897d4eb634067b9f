//! The linker's cases that need clang, gdb or qemu.

mod case;
#[path = "../support/mod.rs"]
mod support;

fn main() -> std::process::ExitCode {
    libtest_mimic::run(&libtest_mimic::Arguments::from_args(), case::trials("tests/link/peers")).exit_code()
}
