//! From the arguments of `launch` to a machine, by way of the flags that they stand for.

use std::ffi::OsString;
use std::path::Path;

use clap::Parser;
use s1_emu::{Debugger, Machine};
use s1_frontends::Language;
use s1_ide::Settings;
use s1_source::{Disk, describe_io_error};
use s1_targets::Dialect;
use serde_json::Value;

use super::super::load::{Loaded, ProgramFlags};
use super::client::{refusal, text};
use crate::report::Failure;

#[derive(Parser)]
#[command(no_binary_name = true, args_override_self = true, disable_help_flag = true)]
struct Arguments {
    #[command(flatten)]
    program: ProgramFlags,
}

pub(super) fn load(arguments: &Value) -> Result<Debugger, String> {
    if let Some(folder) = arguments["cwd"].as_str() {
        let refused = |error| format!("cannot work in `{folder}`: {}", describe_io_error(&error));
        std::env::set_current_dir(folder).map_err(refused)?;
    }
    let first_line = |error: clap::Error| error.to_string().lines().next().unwrap_or_default().to_owned();
    let Arguments { program } = Arguments::try_parse_from(command_line(arguments)?).map_err(first_line)?;
    // Standard input, under any name, carries the protocol.
    if let Some(path) = program.files.iter().find(|path| !path.is_file()) {
        return Err(format!("there is no file `{}`", path.display()));
    }
    let mut debugger = match program.load() {
        Ok(Loaded::Emulated { program, .. }) => Debugger::new(Machine::new(&program).map_err(refusal)?),
        Ok(Loaded::Native(_)) => {
            return Err("an x86-64 program is not emulated; debug it with gdb".to_owned());
        }
        Err(Failure::Input(errors)) => return Err(errors.to_string()),
        Err(Failure::Usage(error)) => return Err(error.to_string()),
        Err(Failure::ClosedPipe) => return Err("the output is closed".to_owned()),
    };
    if !arguments["input"].is_null() {
        debugger.push_input(text(arguments, "input")?.as_bytes());
        debugger.close_input();
    }
    Ok(debugger)
}

/// The source's own settings come first, so that the launch's arguments override them.
fn command_line(arguments: &Value) -> Result<Vec<OsString>, String> {
    let program =
        std::path::absolute(text(arguments, "program")?).map_err(|error| format!("`program`: {error}"))?;
    let mut words = if program.is_file() { flags_from_settings(&program)? } else { Vec::new() };
    words.push(program.into());
    if !arguments["target"].is_null() {
        words.extend(["--target".into(), text(arguments, "target")?.into()]);
    }
    let more: Option<Vec<String>> = serde_json::from_value(arguments["args"].clone())
        .map_err(|_| "`args` has to be a list of strings")?;
    words.extend(more.into_iter().flatten().map(OsString::from));
    Ok(words)
}

/// The flags that make a build see a source as the language server does.
fn flags_from_settings(path: &Path) -> Result<Vec<OsString>, String> {
    let settings = Settings::of(&Disk, path);
    if settings.errors.has_errors() {
        return Err(settings.errors.to_string());
    }
    let mut flags: Vec<(&str, OsString)> = Vec::new();
    let folders =
        settings.project.iter().chain(&settings.include_folders).map(|folder| ("-I", folder.into()));
    match Language::of_path(path) {
        Some(Language::Baabnq) => {
            flags.extend(folders.chain(path.parent().map(|folder| ("-I", folder.into()))))
        }
        Some(_) => {}
        None => {
            let dialect = Dialect::NAMED.iter().find(|(_, dialect)| settings.dialect == Some(*dialect));
            flags.extend(folders);
            for flag in &settings.machine_flags {
                let setting =
                    flag.strip_prefix("-m").ok_or_else(|| format!("s1run does not take `{flag}`"))?;
                flags.push(("-m", setting.into()));
            }
            flags.extend(settings.target.map(|target| ("--target", target.into())));
            flags.extend(dialect.map(|(name, _)| ("--dialect", name.into())));
            flags.extend(
                settings.defines.iter().map(|(name, value)| ("-D", format!("{name}={value}").into())),
            );
        }
    }
    Ok(flags.into_iter().flat_map(|(flag, value)| [flag.into(), value]).collect())
}
