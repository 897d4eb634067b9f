//! `s1as`, which under the name `as` stands in for GNU's.

mod arguments;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::thread;

use s1_asm::{X86Syntax, assemble};
use s1_link::{Format, Input};
use s1_source::{Diagnostic, Diagnostics, Severity, SourceFile, printable};
use s1_targets::engine::{Abi, STANDARD_TARGETS, StandardTarget};
use s1_targets::{Dialect, Target};

use self::arguments::{Command, Request, Warnings};
use crate::output::{Kind, Output};
use crate::report::{self, Failure, IdleFlags};
use crate::{make_rule, output, response_file, target};

/// Configure scripts look for "GNU assembler" in this.
const VERSION: &str = concat!("s1as ", env!("CARGO_PKG_VERSION"), " (compatible with the GNU assembler)\n");
/// Under GNU's name. Linux looks at the first two words and the last, and OpenSSL for "version" after those two.
const STAND_IN_VERSION: &str =
    concat!("GNU assembler version 2.40 compatible (s1as ", env!("CARGO_PKG_VERSION"), ") 2.40\n");
const STANDARD_INPUT: &str = "-";

pub fn run(mut arguments: impl Iterator<Item = OsString>) -> Result<(), Failure> {
    let name = PathBuf::from(arguments.next().unwrap_or_default());
    let stands_in =
        name.file_name().is_some_and(|name| name == "as" || name.as_encoded_bytes().ends_with(b"-as"));
    let version = if stands_in { STAND_IN_VERSION } else { VERSION };
    let (arguments, response_files) = response_file::expand(arguments)?;
    let mut command = arguments::parse(arguments)?;
    if command.announces_version {
        // The announcement is no output, so it is no failure if nobody can see it.
        let _ = io::stderr().write_all(version.as_bytes());
    }
    if matches!(command.request, Request::ListTargets | Request::PrintTarget(_) | Request::CheckTarget(_)) {
        let has_work = !command.inputs.is_empty() || command.output.is_some();
        if has_work {
            report::print(&[Diagnostic::warning(
                "nothing is assembled or written when a table is listed, printed or checked",
            )]);
        }
    }
    match &command.request {
        Request::Help => output::print(&arguments::help()),
        Request::Generate(document) => output::print(&document(&arguments::interface())),
        Request::Version => output::print(version),
        Request::ListTargets => {
            let targets = Target::built_in_names().filter_map(Target::built_in);
            output::print(
                &targets
                    .map(|target| format!("{:10} {}\n", target.name(), target.about()))
                    .collect::<String>(),
            )
        }
        Request::PrintTarget(path) if command.options.dialect == Some(Dialect::Customasm) => {
            let (table, warnings) = s1_asm::table_of_rules(read(path)?, &command.options)?;
            report::print(&warnings);
            output::print(&table)
        }
        Request::PrintTarget(name) => output::print(target::load(name)?.text()),
        Request::CheckTarget(path) => output::print(&format!(
            "the table of `{}` has no faults\n",
            printable(target::load(path)?.name())
        )),
        Request::Assemble => {
            if command.inputs.is_empty() {
                command.inputs.push(STANDARD_INPUT.into());
            }
            let destination = command.output.clone().unwrap_or_else(|| default_output(&command, stands_in));
            let target = chosen_target(&mut command, &name)?;
            command.read_machine_flags(&target)?;
            build(&command, &target, &destination, response_files)
        }
    }
}

fn default_output(command: &Command, stands_in: bool) -> PathBuf {
    let extension = match command.format {
        Format::Elf => "o",
        Format::IntelHex => "hex",
        Format::SRecord => "srec",
        Format::Readmemh | Format::Readmemb => "mem",
        Format::Mif => "mif",
        Format::Logisim => "img",
        Format::CArray => "c",
        _ => "bin",
    };
    match command.inputs[0].file_name().filter(|name| !stands_in && *name != STANDARD_INPUT) {
        Some(name) => Path::new(name).with_extension(extension),
        None => "a.out".into(),
    }
}

fn read(path: &Path) -> Result<SourceFile, Diagnostic> {
    if path == Path::new(STANDARD_INPUT) {
        SourceFile::from_reader("<standard input>", io::stdin().lock())
    } else {
        SourceFile::read(path)
    }
}

/// The target that `-t` names, or else the one that the dialect, gcc's flags or the program's own name imply.
fn chosen_target(command: &mut Command, program: &Path) -> Result<Target, Failure> {
    if let Some(name) = &command.target {
        return target::load(name);
    }
    if let Some(usual) = command.options.dialect.and_then(Dialect::usual_target) {
        return Ok(usual);
    }
    let flags = &mut command.options.machine_flags;
    let is_for =
        |known: &StandardTarget, flag: &str| known.flag_prefixes.iter().any(|start| flag.starts_with(start));
    let by_flag =
        flags.iter().rev().find_map(|flag| STANDARD_TARGETS.iter().find(|known| is_for(known, flag)));
    let program = program.file_name().unwrap_or_default().to_string_lossy();
    let by_name = STANDARD_TARGETS.iter().find(|known| program.starts_with(known.tool_prefix));
    let is_s1mons =
        command.inputs[0].extension().is_some_and(|extension| extension.eq_ignore_ascii_case("s1"));
    let name = match (command.is_32_bit, by_flag.or(by_name)) {
        (Some(true), _) => "i386",
        (None, Some(known)) => known.name,
        _ if is_s1mons => "s1mons",
        _ => "x86-64",
    };
    // This is what GNU as for RISC-V assumes.
    if let Some(bits) = name.strip_prefix("riscv") {
        flags.insert(0, format!("-march=rv{bits}g"));
    }
    target::load(Path::new(name))
}

fn build(
    command: &Command,
    target: &Target,
    destination: &Path,
    response_files: Vec<PathBuf>,
) -> Result<(), Failure> {
    if command.warnings != Warnings::Hidden {
        report::print(&idle_flags(command, target));
    }
    let directives =
        command.directives.iter().map(|text| Ok(SourceFile::new("<command line>", text.as_str())));
    let sources =
        directives.chain(command.inputs.iter().map(|path| read(path))).collect::<Result<Vec<_>, _>>()?;
    let mut options = command.options.clone();
    // Asking the system for its cores takes as long as a short file does.
    let is_large =
        sources.iter().any(|source| source.bytes().len() >= s1_asm::Options::THREADED_SOURCE_BYTES);
    options.threads = match command.threads {
        0 if is_large => thread::available_parallelism().map_or(1, usize::from),
        given => given,
    };
    let mut assembly = assemble(target, sources, &options)?;

    let mut files_read: Vec<PathBuf> =
        command.inputs.iter().filter(|path| *path != Path::new(STANDARD_INPUT)).cloned().collect();
    files_read.extend(command.target.as_deref().and_then(target::table_file));
    files_read.extend_from_slice(target.included());
    files_read.extend(assembly.included);
    let mut bytes = assembly.object;
    let (mut warnings, mut chips) = (assembly.warnings, Vec::new());
    if command.format != Format::Elf {
        let linked = link(command, bytes, destination)?;
        bytes = linked.bytes;
        chips = output::chip_images(destination, &linked.report)?;
        if let Some(listing) = &mut assembly.relocatable_listing {
            for section in linked.report.placed_sections {
                listing.place_section(section.index, section.address, section.bytes);
            }
            assembly.listing = Some(listing.render());
        }
        warnings.extend(linked.report.warnings);
        files_read.extend(linked.report.files_read);
    }
    match command.warnings {
        Warnings::Fatal if !warnings.is_empty() => {
            return Err(warnings
                .into_iter()
                .map(|warning| warning.with_severity(Severity::Error))
                .collect::<Diagnostics>()
                .into());
        }
        Warnings::Hidden => {}
        _ => report::print(&warnings),
    }

    let mut outputs = Vec::new();
    if !assembly.printed.is_empty() {
        outputs.push(Output::text("-", assembly.printed));
    }
    if let (Some(path), Some(listing)) = (&command.listing, assembly.listing) {
        outputs.push(Output::text(path, listing));
    }
    if let Some(path) = &command.dependency_file {
        outputs.push(Output::text(path, make_rule::text(destination, &files_read)));
    }
    outputs.push(Output::new(destination, Kind::Binary, bytes));
    outputs.extend(chips);
    output::write_all(outputs, &[&files_read[..], &command.inputs, &response_files].concat())
}

/// A warning for each flag that changes nothing with this target and format. Those that a compiler driver passes
/// whether or not the source needs them are left alone.
fn idle_flags(command: &Command, target: &Target) -> Vec<Diagnostic> {
    let options = &command.options;
    let is_image = command.format != Format::Elf;
    let mut idle = IdleFlags::default();
    let other_size = format!("`-t` has chosen `{}`", target.name());
    idle.add(command.is_32_bit == Some(true) && target.table().abi != Abi::I386, "--32", &other_size);
    idle.add(command.is_32_bit == Some(false) && target.table().abi == Abi::I386, "--64", &other_size);
    if target.table().x86.is_none() {
        let reason = format!("`{}` is not x86", target.name());
        idle.add(options.x86_tuning.is_some(), "-mtune", &reason);
        idle.add(options.x86_sse_as_avx, "-msse2avx", &reason);
        idle.add(options.x86_syntax == X86Syntax::Intel, "-msyntax", &reason);
        idle.add(options.x86_plain_got_relocations, "-mrelax-relocations", &reason);
    }
    idle.add(options.listing_in_binary && !options.listing, "--listing-in-binary", "there is no `-l`");
    if is_image {
        let reason = "an image holds only the bytes of memory";
        idle.add(options.debug_lines, "-g", reason);
        idle.add(options.compress_debug_sections, "--compress-debug-sections", reason);
        idle.add(!options.debug_prefixes.is_empty(), "--debug-prefix-map", reason);
        idle.add(options.keep_local_labels, "-L", reason);
        idle.add(options.executable_stack == Some(true), "--execstack", reason);
        idle.add(options.executable_stack == Some(false), "--noexecstack", reason);
    } else {
        idle.add(command.gap_fill.is_some(), "--gap-fill", "nothing is linked");
        idle.add(command.pad_to.is_some(), "--pad-to", "nothing is linked");
        idle.add(command.chips.lanes.is_some(), "--lanes", "nothing is linked");
        idle.add(command.chips.size.is_some(), "--chip-size", "nothing is linked");
    }
    idle.warnings
}

fn link(command: &Command, object: Vec<u8>, destination: &Path) -> Result<s1_link::Linked, Diagnostics> {
    // For one object, a second thread costs more than it saves.
    let _ = rayon::ThreadPoolBuilder::new()
        .num_threads(command.threads.max(1))
        .use_current_thread()
        .build_global();
    let object = Input::memory(command.inputs[0].display().to_string(), object);
    let mut options = s1_link::Options::new(command.script.iter().map(Input::script).chain([object]));
    options.format = Some(command.format);
    options.c_runtime = false;
    (options.gap_fill, options.pad_to, options.chips) = (command.gap_fill, command.pad_to, command.chips);
    options.reports.placed_sections = command.options.listing;
    options.output_name = destination.display().to_string();
    s1_link::link(&options)
}
