//! The command line of `s1ld`, which is GNU ld's.

use std::env;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use s1_link::settings::InputMode;
use s1_link::{Input, Options};
use s1_source::Diagnostic;
use s1_targets::engine::{STANDARD_TARGETS, StandardTarget};

use super::flags::{GROUPS, UNSUPPORTED};
use super::keywords::KEYWORDS;
use super::ld65;
use super::plugin::Plugin;
use crate::flags::{Group, Outcome, Syntax};
use crate::manual::{Document, Interface};
use crate::report::Failure;

const MAX_GROUP_DEPTH: usize = 32;

const INTRODUCTION: &str = "\
Links objects, archives and shared libraries into a program, a library or a ROM image.

Usage: s1ld [OPTIONS] FILE...

Examples:
  s1ld main.o util.o -o prog              A program, for whatever target the objects are for
  s1ld -T rom.ld *.o -f ihex -o rom.hex   A ROM image, laid out by a linker script
  s1ld -shared -soname libx.so.1 x.o      A shared library
  mkdir bin; ln -s $(which s1ld) bin/ld   Then `gcc -B bin` links with s1ld

x86 objects that define `main` and no entry point get the C start files, libc and libm.
The flags are GNU ld's. A long one may have one dash or two, and @FILE reads more from a file.
";

/// libtool looks for these lines.
const SUPPORTED: &str = "
s1ld: supported targets: elf64-x86-64 elf32-i386 elf32-littleriscv elf64-littleriscv elf32-avr binary ihex srec verilog
s1ld: supported emulations: elf_x86_64 elf_i386 elf32lriscv elf64lriscv avr1 avr2 avr25 avr3 avr31 avr35 avr4 avr5 avr51
";

const SYNTAX: Syntax<Command> = Syntax {
    groups: GROUPS,
    unsupported: UNSUPPORTED,
    refusal: "s1ld does not support GNU ld's",
    has_getopt_letters: false,
    operand: |command, path| command.add(Input::file(path)),
    is_finished: |command| matches!(command.request, Request::Help | Request::Version | Request::Generate(_)),
};

pub(super) fn help() -> String {
    let groups: String = GROUPS.iter().chain([&KEYWORDS]).map(Group::help).collect();
    [INTRODUCTION, &groups, SUPPORTED].concat()
}

pub(super) fn interface() -> Interface {
    Interface::of_groups("s1ld", INTRODUCTION, GROUPS.iter().chain([&KEYWORDS]))
}

#[derive(Clone, Copy)]
pub(super) enum Request {
    Link,
    /// Print what [`Prints`] says, and link if there are inputs.
    PrintAndLink,
    Version,
    Sysroot,
    Help,
    Generate(Document),
}

#[derive(Default)]
pub(super) struct Prints {
    pub(super) version: bool,
    pub(super) emulations: bool,
    pub(super) default_script: bool,
    pub(super) output_format: bool,
}

pub(super) struct Command {
    pub(super) request: Request,
    pub(super) options: Options,
    pub(super) prints: Prints,
    pub(super) output: PathBuf,
    /// Whether no `-o` names the output and a script is given, which may.
    pub(super) may_be_renamed: bool,
    pub(super) has_output: bool,
    /// What `--oformat` was given.
    pub(super) format: Option<String>,
    pub(super) default_script: Option<PathBuf>,
    pub(super) ld65: ld65::Request,
    pub(super) plugin: Option<Plugin>,
    /// What is doubtful about the command line itself.
    pub(super) warnings: Vec<Diagnostic>,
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

    /// Asks for something to be printed before the link.
    pub(super) fn print(&mut self) -> &mut Prints {
        self.request = Request::PrintAndLink;
        &mut self.prints
    }

    /// GNU's name for the format that the flags ask for.
    pub(super) fn format_name(&self) -> &str {
        let chosen = self.standard_target();
        self.format.as_deref().unwrap_or(chosen.unwrap_or(&STANDARD_TARGETS[0]).format_name)
    }

    /// The built-in target that `-m` names.
    pub(super) fn standard_target(&self) -> Option<&'static StandardTarget> {
        let name = self.options.emulation.as_deref()?;
        STANDARD_TARGETS.iter().find(|target| target.emulations.contains(&name))
    }

    pub(super) fn push_state(&mut self) {
        self.saved_modes.push(self.mode);
    }

    pub(super) fn pop_state(&mut self) -> Outcome {
        self.mode = self.saved_modes.pop().ok_or("no state has been pushed")?;
        Ok(())
    }

    pub(super) fn start_group(&mut self) -> Outcome {
        if self.outer_inputs.len() == MAX_GROUP_DEPTH {
            return Err(format!("this passes the limit of {MAX_GROUP_DEPTH} nested groups"));
        }
        self.outer_inputs.push(std::mem::take(&mut self.options.inputs));
        Ok(())
    }

    pub(super) fn end_group(&mut self) -> Outcome {
        let outer = self.outer_inputs.pop().ok_or("no group has been started")?;
        let members = std::mem::replace(&mut self.options.inputs, outer);
        self.add(Input::group(members));
        Ok(())
    }
}

/// `stands_in` says that a compiler driver is calling, which names the C runtime itself.
pub(super) fn parse(mut arguments: Vec<OsString>, stands_in: bool) -> Result<Command, Failure> {
    let mut command = Command {
        request: Request::Link,
        options: Options::new([]),
        prints: Prints::default(),
        output: "a.out".into(),
        may_be_renamed: false,
        has_output: false,
        format: None,
        default_script: None,
        ld65: ld65::Request::default(),
        plugin: None,
        warnings: Vec::new(),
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
    ld65::respell(&mut arguments);
    SYNTAX.parse(&mut command, arguments).map_err(Failure::Usage)?;
    if command.ld65.config.is_none()
        && (command.ld65.labels.is_some() || command.ld65.start_address.is_some())
    {
        return Err(Failure::usage("`--labels` and `--start-addr` need a configuration, which `-C` names"));
    }
    // GNU ld lets a group run to the end.
    while command.end_group().is_ok() {}
    if let Some(path) = command.default_script.take() {
        command.mode.is_default_script = true;
        command.add(Input::script(path));
    }
    command.may_be_renamed &= !command.has_output;
    if let Some(mut plugin) = command.plugin.take() {
        plugin.output = command.output.clone();
        plugin.wrapped = command.options.symbols.wrapped.clone();
        command.options.optimizer = Some(Arc::new(plugin));
    }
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
    command.options.map = command.map.is_some();
    Ok(command)
}
