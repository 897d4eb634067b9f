//! `s1ld`, which under the name `ld` stands in for GNU's.

mod arguments;
mod flags;
mod keywords;
pub mod ld65;
mod plugin;
mod sink;
mod values;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::thread;

use s1_link::Report;
use s1_source::{Diagnostic, Diagnostics, Severity};

use self::arguments::{Command, Request};
use crate::output::{self, Kind, Output};
use crate::report::{self, Failure};
use crate::{make_rule, response_file};

/// Each thread takes time to start, and writes to one file go one at a time.
const MOST_THREADS_BY_DEFAULT: usize = 16;

/// Configure scripts look for "GNU" in this.
const VERSION: &str = concat!("s1ld ", env!("CARGO_PKG_VERSION"), " (compatible with GNU linkers)\n");
/// For `-v`. Without the `v`, libtool takes the number for that of a GNU ld too old for version scripts.
const SHORT_VERSION: &str = concat!("s1ld v", env!("CARGO_PKG_VERSION"), " (compatible with GNU linkers)\n");

/// Under the name `ld`. Probes take the last word for the release of GNU ld whose flags they may use.
const STAND_IN_VERSION: &str = concat!("GNU ld (compatible: s1ld v", env!("CARGO_PKG_VERSION"), ") 2.40\n");
/// Tools find the default script between two of these lines.
const SCRIPT_RULE: &str = "==================================================\n";

pub fn run(mut arguments: impl Iterator<Item = OsString>) -> Result<(), Failure> {
    let name = arguments.next().unwrap_or_default();
    let stands_in = Path::new(&name)
        .file_stem()
        .is_some_and(|stem| stem == "ld" || stem.as_encoded_bytes().ends_with(b"-ld"));
    let (arguments, response_files) = response_file::expand(arguments)?;
    let command = arguments::parse(arguments, stands_in)?;

    match command.request {
        Request::Help => return output::print(&arguments::help()),
        Request::Generate(document) => return output::print(&document(&arguments::interface())),
        Request::Version => return output::print(if stands_in { STAND_IN_VERSION } else { VERSION }),
        Request::Sysroot => {
            return output::print(
                &command
                    .options
                    .sysroot
                    .iter()
                    .map(|root| format!("{}\n", root.display()))
                    .collect::<String>(),
            );
        }
        Request::PrintAndLink => print_before_linking(&command, stands_in)?,
        Request::Link => {}
    }
    match command.request {
        _ if !command.options.inputs.is_empty() => link(&command, &response_files),
        Request::Link => Err(Failure::usage("no input files")),
        _ => Ok(()),
    }
}

fn emulations() -> impl Iterator<Item = &'static str> {
    s1_targets::engine::STANDARD_TARGETS.iter().flat_map(|target| target.emulations).copied()
}

/// `-v`, `--verbose` and `--print-output-format`.
fn print_before_linking(command: &Command, stands_in: bool) -> Result<(), Failure> {
    // With inputs, it may be one that their table has. Without, a build is asking whether it is known.
    if let (Some(name), None, []) =
        (&command.options.emulation, command.standard_target(), &command.options.inputs[..])
    {
        let known = emulations().collect::<Vec<_>>().join(", ");
        return Err(Failure::usage(format!("unknown emulation `{name}`; the built-in ones are {known}")));
    }
    let mut text = String::new();
    if command.prints.version {
        text += if stands_in { STAND_IN_VERSION } else { SHORT_VERSION };
    }
    if command.prints.emulations {
        text += "  Supported emulations:\n";
        text.extend(emulations().map(|emulation| format!("   {emulation}\n")));
    }
    if command.prints.default_script {
        text += &[
            "using internal linker script:\n",
            SCRIPT_RULE,
            &s1_link::default_script(&command.options),
            SCRIPT_RULE,
        ]
        .concat();
    }
    if command.prints.output_format {
        text += &format!("{}\n", command.format_name());
    }
    output::print(&text)
}

fn link(command: &Command, response_files: &[PathBuf]) -> Result<(), Failure> {
    let cores = || thread::available_parallelism().map_or(1, usize::from).min(MOST_THREADS_BY_DEFAULT);
    let threads = command.threads.unwrap_or_else(cores);
    // If no thread can be started, the work is done on this one.
    let _ = rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build_global();
    if let Some(config) = &command.ld65.config {
        let (report, images) = ld65::link(config, &command.ld65, &command.options, &command.output)?;
        return finish(command, response_files, &report, images);
    }
    // A script may name the output, and then it is not known until the link is done.
    if command.may_be_renamed {
        let linked = s1_link::link(&command.options)?;
        let path = linked.report.script_output.as_ref().unwrap_or(&command.output);
        let kind = if linked.report.is_executable { Kind::Executable } else { Kind::Binary };
        return finish(command, response_files, &linked.report, vec![Output::new(path, kind, linked.bytes)]);
    }
    sink::link_to(&command.options, &command.output, &|report, linked| {
        finish(command, response_files, report, vec![linked])
    })
}

/// Reports on a link that has succeeded, and writes its outputs.
fn finish(
    command: &Command,
    response_files: &[PathBuf],
    report: &Report,
    linked: Vec<Output>,
) -> Result<(), Failure> {
    let warnings = [&command.warnings[..], &plugin::take_warnings(), &report.warnings].concat();
    if command.fatal_warnings && !warnings.is_empty() {
        let as_error = |warning: Diagnostic| warning.with_severity(Severity::Error);
        return Err(warnings.into_iter().map(as_error).collect::<Diagnostics>().into());
    }
    if !command.hides_warnings {
        report::print(&warnings);
    }

    let mut outputs = Vec::new();
    if let (Some(path), Some(map)) = (&command.map, &report.map) {
        outputs.push(Output::text(path, map.as_str()));
    }
    if let Some(path) = &command.dependency_file {
        outputs.push(Output::text(path, make_rule::text(&command.output, &report.files_read)));
    }
    let traced = if command.traces { &report.files_read[..] } else { &[] };
    let text =
        traced.iter().map(|path| format!("{}\n", path.display())).collect::<String>() + &report.listing;
    if !text.is_empty() {
        outputs.push(Output::text("-", text));
    }
    outputs.extend(linked);
    outputs.extend(output::chip_images(report.script_output.as_ref().unwrap_or(&command.output), report)?);
    output::write_all(outputs, &[&report.files_read, response_files].concat())
}
