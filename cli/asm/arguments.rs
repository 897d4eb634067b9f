//! The command line of `s1as`, which includes the flags that compiler drivers pass to GNU as.

use std::ffi::OsString;
use std::path::PathBuf;

use lexopt::{Arg, Parser, ValueExt};
use s1_asm::{Options, X86Syntax};
use s1_link::Format;

use crate::report::Failure;

#[derive(Default)]
pub(super) enum Request {
    #[default]
    Assemble,
    Help,
    Version,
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
    pub(super) listing: Option<PathBuf>,
    pub(super) dependency_file: Option<PathBuf>,
    pub(super) warnings: Warnings,
    pub(super) announces_version: bool,
    pub(super) threads: usize,
    pub(super) options: Options,
}

/// GNU as takes these long options with one dash too.
const ONE_DASH: [&str; 9] = [
    "gdwarf",
    "gen-debug",
    "version",
    "help",
    "MD",
    "defsym",
    "noexecstack",
    "nocompress-debug-sections",
    "fatal-warnings",
];

pub(super) fn parse(arguments: Vec<OsString>) -> Result<Command, Failure> {
    let with_two_dashes = |argument: OsString| match argument.to_str().and_then(|text| text.strip_prefix('-'))
    {
        Some(name) if ONE_DASH.iter().any(|long| name.starts_with(long)) => format!("--{name}").into(),
        _ => argument,
    };
    let mut parser = Parser::from_args(arguments.into_iter().map(with_two_dashes));
    let mut command = Command::default();
    command.read(&mut parser).map_err(|error| Failure::usage(error.to_string()))?;
    if command.script.is_some() && command.format == Format::Elf {
        return Err(Failure::usage("`-T` goes with a format that is linked, such as `-f bin`"));
    }
    Ok(command)
}

impl Command {
    fn read(&mut self, parser: &mut Parser) -> Result<(), lexopt::Error> {
        use Arg::{Long, Short, Value};
        while let Some(argument) = parser.next()? {
            let options = &mut self.options;
            match argument {
                Value(path) => self.inputs.push(path.into()),
                Short('t') | Long("target") => self.target = Some(parser.value()?.into()),
                Short('o') | Long("output") => self.output = Some(parser.value()?.into()),
                Short('f') | Long("format") => self.format = parser.value()?.string()?.parse::<Format>()?,
                Short('T') | Long("script") => self.script = Some(parser.value()?.into()),
                Short('I') => options.include_folders.push(parser.value()?.into()),
                Short('D') | Long("defsym") => options.defines.push(definition(&parser.value()?.string()?)?),
                Short('l') | Long("listing") => {
                    (self.listing, options.listing) = (Some(parser.value()?.into()), true)
                }
                Short('a') => (self.listing, options.listing) = (Some(gnu_listing(parser)?), true),
                Long("MD") => self.dependency_file = Some(parser.value()?.into()),
                Short('g') | Long("gen-debug") => options.debug_lines = true,
                Long(name) if let Some(version) = dwarf_version(name) => {
                    (options.debug_lines, options.dwarf_version) = (true, Some(version));
                }
                Long("debug-prefix-map") => {
                    let text = parser.value()?.string()?;
                    let (old, new) = text.split_once('=').ok_or("`--debug-prefix-map` takes OLD=NEW")?;
                    options.debug_prefixes.push((old.to_owned(), new.to_owned()));
                }
                Short('L') | Long("keep-locals") => options.keep_local_labels = true,
                Short('W') | Long("no-warn") => self.warnings = Warnings::Hidden,
                Long("warn") => self.warnings = Warnings::Shown,
                Long("fatal-warnings") => self.warnings = Warnings::Fatal,
                Long("threads") => self.threads = parser.value()?.parse()?,
                Long("execstack") => options.executable_stack = Some(true),
                Long("noexecstack") => options.executable_stack = Some(false),
                Short('m') => machine_option(&parser.value()?.string()?, options)?,
                Long("32" | "x32") => return Err("only 64-bit x86 code is supported".into()),
                Long("compress-debug-sections") => {
                    options.compress_debug_sections = compresses(&attached_value(parser)?)?
                }
                Long("nocompress-debug-sections") => options.compress_debug_sections = false,
                // These ask for what is done anyway.
                Long("64" | "traditional-format" | "reduce-memory-overheads") => {}
                Long(name @ ("elf-stt-common" | "generate-missing-build-notes")) => {
                    let refusal = format!("`--{name}` can only be `no`");
                    if parser.value()? != "no" {
                        return Err(refusal.into());
                    }
                }
                Short('Q') => _ = parser.value()?,
                Short('v' | 'V') => self.announces_version = true,
                Long("list-targets") => self.request = Request::ListTargets,
                Long("print-target") => self.request = Request::PrintTarget(parser.value()?.into()),
                Long("check-target") => self.request = Request::CheckTarget(parser.value()?.into()),
                Short('h') | Long("help") => self.request = Request::Help,
                Long("version") => self.request = Request::Version,
                _ => return Err(argument.unexpected()),
            }
        }
        Ok(())
    }
}

fn attached_value(parser: &mut Parser) -> Result<String, lexopt::Error> {
    parser.optional_value().unwrap_or_default().string()
}

fn compresses(method: &str) -> Result<bool, String> {
    match method {
        "" | "zlib" | "zlib-gabi" => Ok(true),
        "none" => Ok(false),
        _ => Err(format!("debug sections can be compressed with `zlib`, and not with `{method}`")),
    }
}

/// The file of GNU's `-a[LETTERS][=FILE]`, whose letters choose the parts of its own listing.
fn gnu_listing(parser: &mut Parser) -> Result<PathBuf, lexopt::Error> {
    parser.set_short_equals(false);
    let text = attached_value(parser)?;
    parser.set_short_equals(true);
    match text.split_once('=').unwrap_or((&text, "-")) {
        (letters, path) if letters.chars().all(|letter| "cdghlmns".contains(letter)) => Ok(path.into()),
        _ => Err(lexopt::Error::UnexpectedOption(format!("-a{text}"))),
    }
}

fn definition(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').unwrap_or((text, "1"));
    if name.is_empty() || value.is_empty() || text.contains(['\n', '\r']) {
        return Err(format!("`{}` is not NAME or NAME=VALUE", text.escape_debug()));
    }
    Ok((name.to_owned(), value.to_owned()))
}

fn dwarf_version(flag: &str) -> Option<u8> {
    flag.strip_prefix("gdwarf")?
        .trim_start_matches('-')
        .parse()
        .ok()
        .filter(|version| (2..=5).contains(version))
}

fn machine_option(text: &str, options: &mut Options) -> Result<(), String> {
    match text {
        "syntax=att" => options.x86_syntax = X86Syntax::Att,
        "syntax=intel" => options.x86_syntax = X86Syntax::Intel,
        "relax-relocations=yes" | "relax-relocations=no" => {
            options.x86_plain_got_relocations = text.ends_with("no")
        }
        "naked-reg" if options.x86_syntax == X86Syntax::Intel => {}
        "x86-used-note=no" | "amd64" => {}
        _ => return Err(format!("`-m{text}` is not supported")),
    }
    Ok(())
}
