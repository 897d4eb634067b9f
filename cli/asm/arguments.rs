//! The command line of `s1as`, which includes the flags that compiler drivers pass to GNU as.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use s1_asm::{Options, X86Syntax};
use s1_link::{Chips, Format};
use s1_targets::{Dialect, Target};

use crate::flags::Handler::{Optional, Switch, Value};
use crate::flags::{Flag, Group, Outcome, Syntax, assign, choose, push, set, text};
use crate::image;
use crate::manual::{self, Document, Interface};
use crate::report::Failure;

#[derive(Default)]
pub(super) enum Request {
    #[default]
    Assemble,
    Help,
    Version,
    Generate(Document),
    ListTargets,
    PrintTarget(PathBuf),
    CheckTarget(PathBuf),
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Warnings {
    #[default]
    Shown,
    Hidden,
    Fatal,
}

#[derive(Default)]
pub(super) struct Command {
    pub(super) request: Request,
    pub(super) inputs: Vec<PathBuf>,
    pub(super) target: Option<PathBuf>,
    pub(super) output: Option<PathBuf>,
    pub(super) format: Format,
    pub(super) script: Option<PathBuf>,
    pub(super) gap_fill: Option<u64>,
    pub(super) pad_to: Option<u64>,
    pub(super) chips: Chips,
    pub(super) listing: Option<PathBuf>,
    pub(super) dependency_file: Option<PathBuf>,
    pub(super) warnings: Warnings,
    pub(super) announces_version: bool,
    pub(super) threads: usize,
    /// `--32`, or `--64` if false.
    pub(super) is_32_bit: Option<bool>,
    /// The directives that flags stand for, which are read before the sources.
    pub(super) directives: Vec<String>,
    has_bare_registers: bool,
    pub(super) options: Options,
}

const INTRODUCTION: &str = "\
Assembles sources into an ELF object, or into an image for a ROM.

Usage: s1as [OPTIONS] [FILE...]

Several files are read as one. With none, or with `-`, standard input is read.
`@FILE` stands for the arguments in that file.
";

const EXAMPLES: &str = r#"
Examples:
  s1as prog.s                              prog.o, for x86-64
  s1as -t 6502 -f bin -o rom.bin game.s    A ROM image
  s1as -t mycpu.s1t -l - prog.s            prog.o for your own CPU, and a listing
  mkdir bin; ln -s "$(which s1as)" bin/as  Then `gcc -B bin` uses it in place of GNU as
"#;

const SYNTAX: Syntax<Command> = Syntax {
    groups: &[
        Group("Options", GENERAL),
        Group("Debug information", DEBUG),
        Group("The machine", MACHINE),
        Group("Options for x86", X86),
        Group("Accepted for GNU as's sake, as they ask for what is done anyway", NO_EFFECT),
    ],
    unsupported: "x32 O1 O2 Os gsframe gcodeview sectname-subst statistics divide",
    refusal: "s1as does not support GNU as's",
    has_getopt_letters: true,
    operand: |c, path| c.inputs.push(path.into()),
    is_finished: |_| false,
};

#[rustfmt::skip]
const GENERAL: &[Flag<Command>] = &[
    Flag("-t, --target TARGET", "A built-in target's name, or the path of a table [default: s1mons for a .s1 file, else x86-64]",
        Value(|c, target| set(&mut c.target, target.into()))),
    Flag("--dialect NAME", "s1, gnu, ca65, oldstyle, zilog or customasm; the last four need no -t [default: the table's]",
        Value(|c, name| set(&mut c.options.dialect, choose(name, &Dialect::NAMED)?))),
    Flag("-o, --output FILE", "[default: the first source's name, with the format's extension]",
        Value(|c, path| set(&mut c.output, path.into()))),
    Flag("-f, --format FORMAT", "elf, or to link in the same step: bin, ihex, srec, readmemh, readmemb, mif, logisim or c [default: elf]",
        Value(format)),
    Flag("-T, --script FILE", "The linker script for that link",
        Value(|c, path| set(&mut c.script, path.into()))),
    Flag("--gap-fill VALUE", "What fills the gaps of an image, such as 0xff",
        Value(|c, value| set(&mut c.gap_fill, image::address(&text(value)?)?))),
    Flag("--pad-to ADDRESS", "Fills an image up to this address",
        Value(|c, address| set(&mut c.pad_to, image::address(&text(address)?)?))),
    Flag("--lanes COUNT", "Also writes an image for each byte of a bus so many bytes wide",
        Value(|c, count| set(&mut c.chips.lanes, image::count(&text(count)?)?))),
    Flag("--chip-size BYTES", "Also writes an image for each chip of this size",
        Value(|c, size| set(&mut c.chips.size, image::count(&text(size)?)?))),
    Flag("--whole-program", "Places the sections in the table's memory map, so that labels get short forms",
        Switch(|c| c.options.whole_program = true)),
    Flag("-I FOLDER", "Where .include and .incbin look",
        Value(|c, path| push(&mut c.options.include_folders, path.into()))),
    Flag("-D, --defsym NAME[=VALUE]", "Defines a symbol, as 1 if no value is given",
        Value(|c, both| push(&mut c.options.defines, definition(&text(both)?)?))),
    Flag("-l, --listing FILE", "Writes each line beside its address and encoding; - for the screen",
        Value(listing)),
    Flag("-a[LETTERS][=FILE]", "The same, as GNU as spells it",
        Optional(gnu_listing)),
    Flag("--listing-in-binary", "Shows each encoding there as bits",
        Switch(|c| c.options.listing_in_binary = true)),
    Flag("--MD FILE", "Writes a rule for make that names every file read",
        Value(|c, path| set(&mut c.dependency_file, path.into()))),
    Flag("--alternate", "Starts with .altmacro",
        Switch(|c| c.directives.push(".altmacro".to_owned()))),
    Flag("-L, --keep-locals", "Keeps labels that start with .L in the symbol table",
        Switch(|c| c.options.keep_local_labels = true)),
    Flag("-W, --no-warn", "Hides warnings",
        Switch(|c| c.warnings = Warnings::Hidden)),
    Flag("--warn", "Shows them again",
        Switch(|c| c.warnings = Warnings::Shown)),
    Flag("--fatal-warnings", "Makes warnings errors",
        Switch(|c| c.warnings = Warnings::Fatal)),
    Flag("--threads N", "With 1, a large source is read with no second thread. The link of -f takes this many [default: 1]",
        Value(|c, count| assign(&mut c.threads, text(count)?.parse().map_err(|_| "it takes a number")?))),
    Flag("--list-targets", "Lists the built-in targets",
        Switch(|c| c.request = Request::ListTargets)),
    Flag("--print-target NAME", "Prints a built-in table, to start your own from; with --dialect customasm, the rules of a file as a table",
        Value(|c, name| assign(&mut c.request, Request::PrintTarget(name.into())))),
    Flag("--check-target FILE", "Checks a table",
        Value(|c, path| assign(&mut c.request, Request::CheckTarget(path.into())))),
    Flag("--generate WHAT", manual::HELP,
        Value(|c, what| assign(&mut c.request, Request::Generate(choose(what, &manual::DOCUMENTS)?)))),
    Flag("-h, --help", "Prints this",
        Switch(|c| c.request = Request::Help)),
    Flag("--version", "Prints the version",
        Switch(|c| c.request = Request::Version)),
    Flag("-v, -V", "Prints the version, and goes on",
        Switch(|c| c.announces_version = true)),
];

#[rustfmt::skip]
const DEBUG: &[Flag<Command>] = &[
    Flag("-g, --gen-debug", "Describes the source's lines for a debugger",
        Switch(|c| c.options.debug_lines = true)),
    Flag("--gdwarf-2, --gdwarf2", "The same, in version 2 of DWARF", Switch(|c| dwarf(c, 2))),
    Flag("--gdwarf-3, --gdwarf3", "In version 3", Switch(|c| dwarf(c, 3))),
    Flag("--gdwarf-4, --gdwarf4", "In version 4", Switch(|c| dwarf(c, 4))),
    Flag("--gdwarf-5, --gdwarf5", "In version 5", Switch(|c| dwarf(c, 5))),
    Flag("--gstabs, --gstabs+", "The same, in DWARF too and not in stabs", Switch(|c| c.options.debug_lines = true)),
    Flag("--debug-prefix-map OLD=NEW", "Replaces the start of paths in debug information",
        Value(debug_prefix)),
    Flag("--compress-debug-sections[=zlib|none]", "Compresses debug information",
        Optional(compression)),
    Flag("--nocompress-debug-sections", "Leaves it as it is",
        Switch(|c| c.options.compress_debug_sections = false)),
];

#[rustfmt::skip]
const X86: &[Flag<Command>] = &[
    Flag("--64", "Makes an object for x86-64, as is done by default",
        Switch(|c| c.is_32_bit = Some(false))),
    Flag("--32", "Makes one for i386",
        Switch(|c| c.is_32_bit = Some(true))),
    Flag("--execstack", "Says that the code needs an executable stack",
        Switch(|c| c.options.executable_stack = Some(true))),
    Flag("--noexecstack", "Says that it does not",
        Switch(|c| c.options.executable_stack = Some(false))),
];

#[rustfmt::skip]
const MACHINE: &[Flag<Command>] = &[
    Flag("-m SETTING", MACHINE_SETTINGS,
        Value(|c, setting| push(&mut c.options.machine_flags, format!("-m{}", text(setting)?)))),
    Flag("--mlink-relax", "The same as -mlink-relax, as avr-gcc spells it",
        Switch(|c| c.options.machine_flags.push("-mlink-relax".to_owned()))),
];

const MACHINE_SETTINGS: &str = "\
For any table: -mextension=+NAME,-NAME, and the flags that it declares. \
For RISC-V, which they choose: -march=rv32imac, -mabi=ilp32, -mno-relax, -fpic. \
For AVR, which it chooses: -mmcu=CORE or CHIP. \
For x86: -march=CPU+EXTENSION+noEXTENSION: the instructions that are allowed. -mtune=CPU: how code is padded. \
-msyntax=att|intel, -mmnemonic=att|intel, -mnaked-reg, -mindex-reg: how the source is written. \
-moperand-check= and -msse-check=none|warning|error. -msse2avx: encodes SSE as AVX. \
-mrelax-relocations=no: makes relocations of the GOT that no linker will relax";

#[rustfmt::skip]
const NO_EFFECT: &[Flag<Command>] = &[
    Flag("--traditional-format, --reduce-memory-overheads, -k, -s, -w, -X", "", Switch(|_| ())),
    Flag("--elf-stt-common=no, --generate-missing-build-notes=no", "", Value(|_, answer| choose(answer, &[("no", ())]))),
    Flag("-O0", "", Switch(|_| ())),
    Flag("-Q y|n", "", Value(|_, _| Ok(()))),
];

pub(super) fn help() -> String {
    let groups: String = SYNTAX.groups.iter().map(Group::help).collect();
    [INTRODUCTION, &groups, EXAMPLES].concat()
}

pub(super) fn interface() -> Interface {
    Interface::of_groups("s1as", &[INTRODUCTION, EXAMPLES].concat(), SYNTAX.groups)
}

pub(super) fn parse(arguments: Vec<OsString>) -> Result<Command, Failure> {
    let mut command = Command::default();
    SYNTAX.parse(&mut command, arguments).map_err(Failure::Usage)?;
    if command.script.is_some() && command.format == Format::Elf {
        return Err(Failure::usage("`-T` goes with a format that is linked, such as `-f bin`"));
    }
    if command.script.is_some() && command.options.whole_program {
        return Err(Failure::usage("`--whole-program` follows the table's memory map, so it takes no `-T`"));
    }
    Ok(command)
}

impl Command {
    /// Reads the `-m` flags, whose meaning depends on the target.
    pub(super) fn read_machine_flags(&mut self, target: &Target) -> Result<(), Failure> {
        if target.table().x86.is_none() {
            self.take_x86_flags(target);
            return target
                .table()
                .extensions_after(&self.options.machine_flags)
                .map(drop)
                .map_err(Failure::usage);
        }
        for flag in std::mem::take(&mut self.options.machine_flags) {
            machine_option(self, flag.strip_prefix("-m").unwrap_or(&flag))
                .map_err(|why| Failure::usage(format!("`{flag}`: {why}")))?;
        }
        if self.has_bare_registers && self.options.x86_syntax == X86Syntax::Att {
            self.directives.push(".att_syntax noprefix".to_owned());
        }
        Ok(())
    }

    /// Reads those flags of x86 that get a warning on another target, and no error.
    fn take_x86_flags(&mut self, target: &Target) {
        let flags = std::mem::take(&mut self.options.machine_flags);
        for flag in flags {
            let is_own = target.table().extensions_after(std::slice::from_ref(&flag)).is_ok();
            let is_idle = ["-mtune=", "-msse2avx", "-msyntax=", "-mrelax-relocations="]
                .iter()
                .any(|it| flag.starts_with(it));
            if is_own || !is_idle || machine_option(self, &flag[2..]).is_err() {
                self.options.machine_flags.push(flag);
            }
        }
    }
}

/// gcc passes `-fpic` on to the assembler for RISC-V.
fn format(command: &mut Command, name: &OsStr) -> Outcome {
    match &*text(name)? {
        name @ ("pic" | "PIC" | "no-pic") => push(&mut command.options.machine_flags, format!("-f{name}")),
        name => assign(&mut command.format, name.parse()?),
    }
}

fn listing(command: &mut Command, path: &OsStr) -> Outcome {
    command.options.listing = true;
    set(&mut command.listing, path.into())
}

/// GNU's letters choose the parts of its own listing.
fn gnu_listing(command: &mut Command, rest: Option<&OsStr>) -> Outcome {
    let rest = text(rest.unwrap_or_default())?;
    let (letters, path) = rest.split_once('=').unwrap_or((&rest, "-"));
    if !letters.chars().all(|letter| "cdghlmns".contains(letter)) {
        return Err("the letters of a listing are c, d, g, h, l, m, n and s".to_owned());
    }
    listing(command, path.as_ref())
}

fn definition(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').unwrap_or((text, "1"));
    if name.is_empty() || value.is_empty() || text.contains(['\n', '\r']) {
        return Err(format!("`{}` is not NAME or NAME=VALUE", text.escape_debug()));
    }
    // GNU's `-D` takes no value, so the source would be taken for one, and standard input for the source.
    if name == text && name.contains('.') && Path::new(name).is_file() {
        return Err(format!("`{name}` is a file; this flag takes the name of a symbol to define"));
    }
    Ok((name.to_owned(), value.to_owned()))
}

fn dwarf(command: &mut Command, version: u8) {
    command.options.debug_lines = true;
    command.options.dwarf_version = Some(version);
}

fn debug_prefix(command: &mut Command, both: &OsStr) -> Outcome {
    let both = text(both)?;
    let (old, new) = both.split_once('=').ok_or("it takes OLD=NEW")?;
    push(&mut command.options.debug_prefixes, (old.to_owned(), new.to_owned()))
}

fn compression(command: &mut Command, method: Option<&OsStr>) -> Outcome {
    let methods = [("zlib", true), ("zlib-gabi", true), ("none", false)];
    let method = method.filter(|method| !method.is_empty()).unwrap_or("zlib".as_ref());
    assign(&mut command.options.compress_debug_sections, choose(method, &methods)?)
}

fn machine_option(command: &mut Command, setting: &str) -> Outcome {
    let (options, directives) = (&mut command.options, &mut command.directives);
    match setting.split_once('=').unwrap_or((setting, "")) {
        ("arch", names) => directives.extend(architecture(names)?),
        ("tune", processor) => options.x86_tuning = Some(processor.to_owned()),
        ("syntax", "att") => options.x86_syntax = X86Syntax::Att,
        ("syntax", "intel") => options.x86_syntax = X86Syntax::Intel,
        ("mnemonic", names @ ("att" | "intel")) => directives.push(format!(".{names}_mnemonic")),
        ("naked-reg", "") => command.has_bare_registers = true,
        ("index-reg", "") => directives.push(".allow_index_reg".to_owned()),
        (check @ ("operand-check" | "sse-check"), level @ ("none" | "warning" | "error")) => {
            directives.push(format!(".{} {level}", check.replace('-', "_")));
        }
        ("sse2avx", "") => options.x86_sse_as_avx = true,
        ("relax-relocations", answer @ ("yes" | "no")) => options.x86_plain_got_relocations = answer == "no",
        // These ask for what is done anyway.
        ("x86-used-note" | "omit-lock-prefix" | "fence-as-lock-add" | "lfence-after-load", "no")
        | ("amd64", "") => {}
        _ => return Err("it is not supported".to_owned()),
    }
    Ok(())
}

/// The `.arch` directives for `CPU+EXTENSION+noEXTENSION`, in which the CPU may be left out.
fn architecture(names: &str) -> Result<Vec<String>, String> {
    if names.is_empty() || !names.chars().all(|c| c.is_ascii_alphanumeric() || "+._".contains(c)) {
        return Err("it takes CPU+EXTENSION".to_owned());
    }
    let mut names = names.split('+');
    let processor = names.next().filter(|name| !name.is_empty()).map(|name| format!(".arch {name}"));
    Ok(processor.into_iter().chain(names.map(|name| format!(".arch .{name}"))).collect())
}
