//! `s1dis`: turns an object, a linked file or a flat image back into assembly.

use std::path::PathBuf;

use clap::Parser;
use s1_asm::{DisassemblyOptions, X86Code};

use crate::output::{self, Output};
use crate::report::{self, Failure, IdleFlags};
use crate::{image, manual, response_file, target};

const AFTER_HELP: &str = "\
s1as turns the text back into the same bytes. What does not decode comes out as data.

Examples:
  s1dis prog.o                         an object or a linked file, for any target
  s1dis -t 6502 --base 0xc000 rom.bin  a flat image
  s1dis -t i386 --code 16 boot.bin     a boot sector
  s1dis -t mycpu.s1t rom.bin -o rom.s  the same for your own CPU";

/// Disassembles by the CPU's table.
#[derive(Parser)]
#[command(name = "s1dis", version, after_help = AFTER_HELP, args_override_self = true)]
struct Arguments {
    /// An ELF file, or with `-t` a flat image; `-` is standard input
    file: PathBuf,
    /// The flat image's CPU: a built-in target's name, or the path of a table
    #[arg(short, long)]
    target: Option<PathBuf>,
    /// The address of the flat image's first unit [default: 0]
    #[arg(long, value_name = "ADDRESS", value_parser = image::address, requires = "target")]
    base: Option<u64>,
    /// Reads x86 code as code of this many bits: 16, 32 or 64 [default: the size of the target's addresses]
    #[arg(long, value_name = "BITS", value_parser = x86_code)]
    code: Option<X86Code>,
    /// Turns extensions of the table on and off, as `+a16,+i16` does for the 65816's wide registers
    #[arg(long, value_name = "+NAME,-NAME", allow_hyphen_values = true)]
    extension: Option<String>,
    /// Where the text goes
    #[arg(short, long, value_name = "FILE", default_value = "-")]
    output: PathBuf,
}

fn x86_code(bits: &str) -> Result<X86Code, &'static str> {
    match bits {
        "16" => Ok(X86Code::Code16),
        "32" => Ok(X86Code::Code32),
        "64" => Ok(X86Code::Code64),
        _ => Err("it takes 16, 32 or 64"),
    }
}

pub fn run() -> Result<(), Failure> {
    let (arguments, mut inputs) = response_file::expand(std::env::args_os())?;
    let Some(arguments) = manual::parse::<Arguments>(arguments)? else { return Ok(()) };

    let target = arguments.target.as_deref().map(target::load).transpose()?;
    let file = image::read(&arguments.file)?;
    let mut options = DisassemblyOptions::default();
    (options.x86_code, options.extensions) = (arguments.code, arguments.extension);
    let text = match target {
        Some(_) if image::is_elf(&file) && arguments.base.is_none() => {
            // Whoever has just changed a table would otherwise believe that the new one was used.
            let mut idle = IdleFlags::default();
            idle.add(true, "-t", &format!("`{}` says what its target is", arguments.file.display()));
            report::print(&idle.warnings);
            options.disassemble(&file)
        }
        Some(target) => {
            let flat = image::flat(&arguments.file, file, &target, arguments.base)?;
            options.disassemble_image(&target, &flat.bytes, flat.base)
        }
        None => options.disassemble(&file),
    };
    let text = text.map_err(|errors| image::blame(&arguments.file, errors))?;
    inputs.push(arguments.file);
    inputs.extend(arguments.target.as_deref().and_then(target::table_file));
    output::write_all(vec![Output::text(arguments.output, text)], &inputs)
}
