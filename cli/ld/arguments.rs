//! GNU ld's command line: order matters, and a long flag may have one dash or two. With two
//! it may be cut short.

use std::env;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use s1_link::settings::InputMode;
use s1_link::{Input, Options};
use s1_source::{Diagnostic, nearest};

use super::flags::{FLAGS, Handler, UNSUPPORTED};
use crate::report::Failure;

const MAX_GROUP_DEPTH: usize = 32;

#[derive(Clone, Copy)]
pub(super) enum Request {
    Link,
    VersionAndLink,
    Version,
    Help,
}

pub(super) struct Command {
    pub(super) request: Request,
    pub(super) options: Options,
    pub(super) output: PathBuf,
    pub(super) map: Option<PathBuf>,
    pub(super) dependency_file: Option<PathBuf>,
    pub(super) threads: Option<usize>,
    pub(super) fatal_warnings: bool,
    pub(super) hides_warnings: bool,
    pub(super) traces: bool,
    /// The mode of the inputs to come, and those that `--push-state` saved.
    pub(super) mode: InputMode,
    saved_modes: Vec<InputMode>,
    /// The inputs before each group that is still open.
    outer_inputs: Vec<Vec<Input>>,
}

impl Command {
    pub(super) fn add(&mut self, input: Input) {
        self.options.inputs.push(input.with_mode(self.mode));
    }

    pub(super) fn push_state(&mut self) {
        self.saved_modes.push(self.mode);
    }

    pub(super) fn pop_state(&mut self) -> Result<(), String> {
        self.mode = self.saved_modes.pop().ok_or("no state has been pushed")?;
        Ok(())
    }

    pub(super) fn start_group(&mut self) -> Result<(), String> {
        if self.outer_inputs.len() == MAX_GROUP_DEPTH {
            return Err(format!("this passes the limit of {MAX_GROUP_DEPTH} nested groups"));
        }
        self.outer_inputs.push(std::mem::take(&mut self.options.inputs));
        Ok(())
    }

    pub(super) fn end_group(&mut self) -> Result<(), String> {
        let outer = self.outer_inputs.pop().ok_or("no group has been started")?;
        let members = std::mem::replace(&mut self.options.inputs, outer);
        self.add(Input::group(members));
        Ok(())
    }
}

/// `stands_in` says that a compiler driver is calling, which names the C runtime itself.
pub(super) fn parse(arguments: Vec<OsString>, stands_in: bool) -> Result<Command, Failure> {
    let mut command = Command {
        request: Request::Link,
        options: Options::new([]),
        output: "a.out".into(),
        map: None,
        dependency_file: None,
        threads: None,
        fatal_warnings: false,
        hides_warnings: false,
        traces: false,
        mode: InputMode::default(),
        saved_modes: Vec::new(),
        outer_inputs: Vec::new(),
    };
    command.options.c_runtime = !stands_in;
    let mut arguments = arguments.into_iter();
    while let Some(argument) = arguments.next() {
        match argument.as_bytes() {
            [b'-', _, ..] => apply_flag(&mut command, &argument, &mut arguments).map_err(Failure::Usage)?,
            _ => command.add(Input::file(argument)),
        }
        if matches!(command.request, Request::Help | Request::Version) {
            break;
        }
    }
    // GNU ld lets a group run to the end.
    while command.end_group().is_ok() {}
    command.options.output_name =
        command.output.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let dynamic = &mut command.options.dynamic;
    dynamic.dependency_paths.extend(env::var_os("LD_LIBRARY_PATH").iter().flat_map(env::split_paths));
    if dynamic.run_paths.is_empty() {
        dynamic.run_paths.extend(env::var_os("LD_RUN_PATH").filter(|paths| !paths.is_empty()));
    }
    if let Some(folder) = command.map.as_mut().filter(|path| path.is_dir()) {
        folder.push(format!("{}.map", command.options.output_name));
    }
    command.options.reports.map = command.map.is_some();
    Ok(command)
}

fn handler_of(name: &[u8]) -> Option<&'static Handler> {
    FLAGS
        .iter()
        .find(|(names, _)| names.split(' ').any(|known| known.as_bytes() == name))
        .map(|(_, handler)| handler)
}

/// The handler of the only flag whose name starts with `start`.
fn handler_of_abbreviation(start: &[u8]) -> Option<&'static Handler> {
    let has_it = |names: &str| names.split_whitespace().any(|known| known.as_bytes().starts_with(start));
    let mut flags = FLAGS.iter().filter(|(names, _)| has_it(names));
    flags.next().filter(|_| flags.next().is_none() && !has_it(UNSUPPORTED)).map(|(_, handler)| handler)
}

/// The handler of a flag, and the value that is attached to it.
fn recognise(argument: &[u8]) -> Option<(&'static Handler, Option<&[u8]>)> {
    let has_two_dashes = argument.starts_with(b"--");
    let body = &argument[1 + usize::from(has_two_dashes)..];
    let (name, value) = match body.iter().position(|&byte| byte == b'=') {
        Some(equals) => (&body[..equals], Some(&body[equals + 1..])),
        None => (body, None),
    };
    // With one dash, what starts with `o` names the output.
    let long = handler_of(name).filter(|_| name.len() > 1 && (has_two_dashes || name[0] != b'o'));
    let long = long.or_else(|| handler_of_abbreviation(name).filter(|_| has_two_dashes && name.len() > 1));
    long.map(|handler| (handler, value)).or_else(|| {
        let (letter, rest) = body.split_at_checked(1).filter(|_| !has_two_dashes)?;
        let handler =
            handler_of(letter).filter(|handler| rest.is_empty() || matches!(handler, Handler::Value(_)))?;
        Some((handler, Some(rest).filter(|rest| !rest.is_empty())))
    })
}

fn apply_flag(
    command: &mut Command,
    argument: &OsStr,
    rest: &mut impl Iterator<Item = OsString>,
) -> Result<(), Diagnostic> {
    let shown = argument.to_string_lossy();
    let name = shown.trim_start_matches('-').split('=').next().unwrap_or_default();
    if UNSUPPORTED.split(' ').any(|known| known == name) {
        return Err(Diagnostic::error(format!("s1ld does not support GNU ld's `{shown}`")));
    }
    let Some((handler, attached)) = recognise(argument.as_bytes()) else {
        let near = nearest(
            name,
            FLAGS.iter().flat_map(|(names, _)| names.split(' ')).filter(|known| known.len() > 1),
        );
        return Err(Diagnostic::error(format!("unknown option `{shown}`"))
            .suggest(near.map(|near| format!("--{near}"))));
    };
    let attached = attached.map(OsStr::from_bytes);
    let result = match (handler, attached) {
        (Handler::Switch(_) | Handler::Step(_), Some(_)) => Err("it takes no value".to_owned()),
        (Handler::Switch(set), None) => {
            set(command);
            Ok(())
        }
        (Handler::Step(step), None) => step(command),
        (Handler::Optional(take), value) => take(command, value),
        (Handler::Value(take), Some(value)) => take(command, value),
        (Handler::Value(take), None) => {
            rest.next().map_or(Err("it needs a value".to_owned()), |value| take(command, &value))
        }
    };
    result.map_err(|problem| Diagnostic::error(format!("`{shown}`: {problem}")))
}
