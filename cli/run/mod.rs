//! `s1run`: runs a linked file, a flat image, or sources after building them in memory.

mod emulate;
mod native;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use s1_emu::Program;
use s1_source::{Diagnostic, Diagnostics, describe_io_error};

use self::emulate::EmulatorFlags;
use crate::cc::build::Build;
use crate::cc::sources::SourceFlags;
use crate::report::Failure;
use crate::response_file;

/// An endless device such as `/dev/zero` has to end somewhere.
const MAX_FILE_BYTES: u64 = 1 << 30;

const AFTER_HELP: &str = "\
The program gets the standard input and output, and its exit status is passed on.
A run-time fault gives status 1. An x86-64 program runs on the real processor.

Examples:
  s1run a.out                         a linked file, for any target
  s1run game.baabnq                   any source that s1cc compiles
  s1run -t 6502 hello.s               assembly
  s1run -t 6502 --base 0x600 rom.bin  a flat image
  s1run --trace --max-steps 20 a.out  the first instructions, with what each changed
  s1run -u Test tests.baabnq          unit tests";

/// Runs a program by the semantics in its CPU's table.
#[derive(Parser)]
#[command(name = "s1run", version, after_help = AFTER_HELP, args_override_self = true)]
struct Arguments {
    /// A linked file or flat image, or sources and objects to build first
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    sources: SourceFlags,
    /// The address at which a flat image is loaded and started [default: 0]
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    base: Option<u64>,
    #[command(flatten)]
    emulator: EmulatorFlags,
}

fn address(text: &str) -> Result<u64, std::num::ParseIntError> {
    text.strip_prefix("0x").map_or_else(|| text.parse(), |digits| u64::from_str_radix(digits, 16))
}

pub fn run() -> Result<ExitCode, Failure> {
    let arguments = Arguments::parse_from(response_file::expand(std::env::args_os())?);
    let mut build = Build::new(&arguments.sources, false)?;
    let path = &arguments.files[0];
    let is_finished = arguments.files.len() == 1
        && arguments.sources.kind_of(path).is_none()
        && path.extension().is_none_or(|extension| extension != "o");
    let file = match is_finished {
        true => read(path)?,
        false => build.link(&arguments.files, s1_link::Options::new([]))?.bytes,
    };
    let program = match (&build.target, file.starts_with(b"\x7fELF"), arguments.base) {
        (Some(target), false, base) => Program::from_image(target, &file, base.unwrap_or(0)),
        (None, false, _) => {
            let error = Diagnostic::error(format!("`{}` is not a linked file", path.display()));
            return Err(error
                .help("name a flat image's CPU with `-t`, or a source's language with `-x`")
                .into());
        }
        (_, true, Some(_)) => return Err(Failure::usage("`--base` is only for a flat image")),
        _ if native::is_x86_64(&file) && arguments.emulator.any() => {
            return Err(Failure::usage(
                "an x86-64 program is not emulated, so it cannot be traced, counted, limited or unit-tested",
            ));
        }
        _ if native::is_x86_64(&file) => return Err(native::become_program(path, &file).into()),
        _ => Program::from_elf(&file),
    };
    let in_file = |error: Diagnostic| error.note(format!("in `{}`", path.display()));
    arguments
        .emulator
        .run(&program.map_err(|errors| Diagnostics::from_iter(errors.into_iter().map(in_file)))?)
}

fn read(path: &Path) -> Result<Vec<u8>, Diagnostic> {
    let mut bytes = Vec::new();
    let why = match File::open(path).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)) {
        Ok(length) if length as u64 <= MAX_FILE_BYTES => return Ok(bytes),
        Ok(_) => "it is larger than the limit of 1 GiB".to_owned(),
        Err(error) => describe_io_error(&error),
    };
    Err(Diagnostic::error(format!("cannot read `{}`: {why}", path.display())))
}
