//! `s1run`: runs a linked file, a flat image, or sources after building them in memory.

mod emulate;
mod native;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use object::{Object, ObjectKind};
use s1_emu::Program;
use s1_frontends::LineTable;
use s1_source::Diagnostic;

use self::emulate::EmulatorFlags;
use crate::cc::build::Build;
use crate::cc::sources::SourceFlags;
use crate::report::{self, Failure, IdleFlags};
use crate::{image, response_file};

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
    /// A linked file or flat image, or sources and objects to build first; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    sources: SourceFlags,
    /// The address at which a flat image is loaded and started [default: 0]
    #[arg(long, value_name = "ADDRESS", value_parser = image::address)]
    base: Option<u64>,
    /// Where the program starts, if not at its entry point or its base
    #[arg(long, value_name = "ADDRESS", value_parser = image::address)]
    start: Option<u64>,
    #[command(flatten)]
    emulator: EmulatorFlags,
}

pub fn run() -> Result<ExitCode, Failure> {
    let (arguments, _) = response_file::expand(std::env::args_os())?;
    let Some(arguments) = crate::manual::parse::<Arguments>(arguments)? else { return Ok(ExitCode::SUCCESS) };
    let mut build = Build::new(&arguments.sources, false)?;
    // With several files, code that follows the first would be taken for its last statement.
    if arguments.files.len() == 1 {
        build.lines = Some(LineTable::default());
    }
    let path = &arguments.files[0];
    let file = arguments.file_to_run(&mut build)?;
    let mut idle = IdleFlags::default();
    arguments.sources.find_idle(&arguments.files, build.has_lowered, &mut idle);
    let has_sources = arguments.files.iter().any(|path| arguments.sources.kind_of(path).is_some());
    let says_its_target = format!("`{}` says what its target is", path.display());
    idle.add(
        arguments.sources.target.is_some() && !has_sources && image::is_elf(&file),
        "-t",
        &says_its_target,
    );
    report::print(&idle.warnings);
    if build.has_lowered && arguments.emulator.unit_tests.is_some() {
        return Err(Failure::usage("unit tests run only on `s1mons`, as a lowering drops their labels"));
    }
    let mut start = arguments.start;
    let program = match (&build.target, image::is_elf(&file), arguments.base) {
        (Some(target), false, base) => {
            let flat = image::flat(path, file, target, base)?;
            start = start.or(flat.start);
            Program::from_image(target, &flat.bytes, flat.base)
        }
        (None, false, _) => {
            let error = Diagnostic::error(format!("`{}` is not a linked file", path.display()));
            return Err(error
                .help("name a flat image's CPU with `-t`, or a source's language with `-x`")
                .into());
        }
        (_, true, Some(_)) => return Err(Failure::usage("`--base` is only for a flat image")),
        _ if native::is_x86_64(&file) && (arguments.emulator.any() || start.is_some()) => {
            return Err(Failure::usage(
                "an x86-64 program is not emulated, so it cannot be traced, counted, limited or unit-tested, or start elsewhere",
            ));
        }
        _ if native::is_x86_64(&file) => return Err(native::become_program(path, &file).into()),
        _ => Program::from_elf(&file),
    };
    let mut program = program.map_err(|errors| image::blame(path, errors))?;
    if let Some(address) = start {
        program.start_at(address);
    }
    let mut lines = build.lines.unwrap_or_default();
    program.retain_labels(|label, address| !lines.take_label(label, address));
    arguments.emulator.run(&program, &lines)
}

impl Arguments {
    /// The one file that was given, if it is ready to run; else what the files link to.
    fn file_to_run(&self, build: &mut Build) -> Result<Vec<u8>, Failure> {
        if let [path] = &self.files[..]
            && self.sources.kind_of(path).is_none()
            && path.extension().is_none_or(|extension| extension != "o")
            && let file = image::read(path)?
            && !object::File::parse(&file[..]).is_ok_and(|elf| elf.kind() == ObjectKind::Relocatable)
        {
            return Ok(file);
        }
        Ok(build.link(&self.files, s1_link::Options::new([]))?.bytes)
    }
}
