//! The flags of `s1ld` whose values take some reading.

use std::ffi::OsStr;
use std::path::Path;

use object::elf;
use s1_link::settings::{BuildId, Compression, Policy, Reading, SortKey};
use s1_link::{Input, OutputKind};
use s1_source::Diagnostic;
use s1_targets::engine::STANDARD_TARGETS;

use super::arguments::Command;
use crate::flags::{Outcome, assign, choose, push, set, text};

const MAX_THREADS: u64 = 1024;

pub(super) fn number(value: &OsStr) -> Result<u64, String> {
    let digits = text(value)?;
    if digits.starts_with("0x") {
        return hexadecimal(value);
    }
    digits.parse().map_err(|_| format!("`{digits}` is not a number"))
}

/// Addresses are hexadecimal, with or without `0x`.
pub(super) fn hexadecimal(value: &OsStr) -> Result<u64, String> {
    let digits = text(value)?;
    u64::from_str_radix(digits.strip_prefix("0x").unwrap_or(&digits), 16)
        .map_err(|_| format!("`{digits}` is not a hexadecimal number"))
}

pub(super) fn add(command: &mut Command, input: Input) -> Outcome {
    command.add(input);
    Ok(())
}

pub(super) fn no_standard_libraries(command: &mut Command) {
    command.options.c_runtime = false;
    command.options.system_library_paths = false;
}

pub(super) fn no_pie(command: &mut Command) {
    if matches!(command.options.kind, None | Some(OutputKind::Pie)) {
        command.options.kind = Some(OutputKind::Executable);
    }
}

pub(super) fn nmagic(command: &mut Command) {
    command.options.layout.unpaged = true;
    command.mode.static_only = true;
}

pub(super) fn omagic(command: &mut Command) {
    nmagic(command);
    command.options.layout.writable_code = true;
}

pub(super) fn verbose(command: &mut Command, _level: Option<&OsStr>) -> Outcome {
    command.traces = true;
    version_and_emulations(command);
    assign(&mut command.prints.default_script, true)
}

pub(super) fn version_and_emulations(command: &mut Command) {
    command.print().version = true;
    command.prints.emulations = true;
}

pub(super) fn script(command: &mut Command, path: &OsStr) -> Outcome {
    command.may_be_renamed = true;
    add(command, Input::script(path))
}

pub(super) fn output(command: &mut Command, path: &OsStr) -> Outcome {
    command.has_output = true;
    assign(&mut command.output, path.into())
}

pub(super) fn output_format(command: &mut Command, name: &OsStr) -> Outcome {
    let name = text(name)?;
    command.options.format = Some(name.parse()?);
    command.options.elf_format =
        STANDARD_TARGETS.iter().any(|target| target.format_name == name).then(|| name.clone());
    set(&mut command.format, name)
}

pub(super) fn emulation(command: &mut Command, name: &OsStr) -> Outcome {
    set(&mut command.options.emulation, text(name)?)
}

pub(super) fn plugin(command: &mut Command, path: &OsStr) -> Outcome {
    match &mut command.plugin {
        Some(plugin) if plugin.path != path => Err("only one plugin can be given".to_owned()),
        plugin => assign(&mut plugin.get_or_insert_default().path, path.into()),
    }
}

pub(super) fn plugin_option(command: &mut Command, option: &OsStr) -> Outcome {
    let Some(plugin) = &mut command.plugin else {
        command
            .warnings
            .push(Diagnostic::warning("`-plugin-opt` has no effect, as no `-plugin` comes before it"));
        return Ok(());
    };
    push(&mut plugin.options, option.into())
}

/// HP-UX's spelling of `-Bstatic` and `-Bdynamic`.
pub(super) fn library_kind(command: &mut Command, kind: &OsStr) -> Outcome {
    assign(
        &mut command.mode.static_only,
        choose(kind, &[("archive", true), ("shared", false), ("default", false)])?,
    )
}

pub(super) fn library_paths(command: &mut Command, paths: &OsStr) -> Outcome {
    let paths = text(paths)?;
    command.options.library_paths.extend(std::env::split_paths(paths.strip_prefix("P,").unwrap_or(&paths)));
    Ok(())
}

pub(super) fn unique(command: &mut Command, pattern: Option<&OsStr>) -> Outcome {
    match pattern {
        Some(pattern) => push(&mut command.options.layout.unique_sections, text(pattern)?),
        None => assign(&mut command.options.layout.unique_orphans, true),
    }
}

pub(super) fn no_inhibit_exec(command: &mut Command) {
    command.options.symbols.only_warn_of_undefined = true;
    command.options.symbols.only_warn_of_duplicates = true;
}

/// A library that may use only its own dependencies must find all that it needs among them.
pub(super) fn group(command: &mut Command) {
    command.options.dynamic.flags |= elf::DF_1_GROUP;
    command.options.symbols.undefined = Some(Policy::Deny);
    command.options.symbols.undefined_in_libraries = Some(Policy::Deny);
}

pub(super) fn spare_tags(command: &mut Command, count: &OsStr) -> Outcome {
    assign(
        &mut command.options.dynamic.spare_tags,
        number(count)?.try_into().map_err(|_| "the limit is 65,535")?,
    )
}

pub(super) fn threads(command: &mut Command, count: &OsStr) -> Outcome {
    match number(count) {
        Ok(count @ 1..=MAX_THREADS) => set(&mut command.threads, count as usize),
        _ => Err(format!("the number of threads must be from 1 to {MAX_THREADS}")),
    }
}

pub(super) fn start_of(command: &mut Command, section: &str, address: &OsStr) -> Outcome {
    push(&mut command.options.layout.section_starts, (section.to_owned(), hexadecimal(address)?))
}

pub(super) fn section_start(command: &mut Command, assignment: &OsStr) -> Outcome {
    let assignment = text(assignment)?;
    let (name, address) = assignment.split_once('=').ok_or("it takes SECTION=ADDRESS")?;
    start_of(command, name, address.as_ref())
}

pub(super) fn sort_section(command: &mut Command, key: &OsStr) -> Outcome {
    let key = choose(key, &[("name", SortKey::Name), ("alignment", SortKey::Alignment)])?;
    set(&mut command.options.layout.section_order, key)
}

pub(super) fn compression(command: &mut Command, method: &OsStr) -> Outcome {
    let [zlib, zstd] = [Compression::Zlib, Compression::Zstd].map(Some);
    let methods = [("none", None), ("zlib", zlib), ("zlib-gabi", zlib), ("zstd", zstd)];
    assign(&mut command.options.debug_compression, choose(method, &methods)?)
}

pub(super) fn hash_style(command: &mut Command, style: &OsStr) -> Outcome {
    let (gnu, sysv) =
        choose(style, &[("gnu", (true, false)), ("sysv", (false, true)), ("both", (true, true))])?;
    command.options.dynamic.gnu_hash = gnu;
    command.options.dynamic.sysv_hash = sysv;
    Ok(())
}

pub(super) fn orphan_handling(command: &mut Command, how: &OsStr) -> Outcome {
    let policies = [
        ("place", Policy::Allow),
        ("discard", Policy::Allow),
        ("warn", Policy::Warn),
        ("error", Policy::Deny),
    ];
    command.options.layout.discard_orphans = how == "discard";
    set(&mut command.options.layout.orphans, choose(how, &policies)?)
}

pub(super) fn unresolved_symbols(command: &mut Command, method: &OsStr) -> Outcome {
    let methods = [
        ("ignore-all", (Policy::Allow, Policy::Allow)),
        ("report-all", (Policy::Deny, Policy::Deny)),
        ("ignore-in-object-files", (Policy::Allow, Policy::Deny)),
        ("ignore-in-shared-libs", (Policy::Deny, Policy::Allow)),
    ];
    let (in_objects, in_libraries) = choose(method, &methods)?;
    command.options.symbols.undefined = Some(in_objects);
    set(&mut command.options.symbols.undefined_in_libraries, in_libraries)
}

pub(super) fn filter(command: &mut Command, library: &OsStr) -> Outcome {
    push(&mut command.options.dynamic.named_libraries, (elf::DT_FILTER, library.into()))
}

pub(super) fn auxiliary(command: &mut Command, library: &OsStr) -> Outcome {
    push(&mut command.options.dynamic.named_libraries, (elf::DT_AUXILIARY, library.into()))
}

/// The loader reads only one entry of each of these tags, which is a list.
pub(super) fn audit(command: &mut Command, tag: u32, name: &OsStr) -> Outcome {
    let entries = &mut command.options.dynamic.named_libraries;
    match entries.iter_mut().find(|(other, _)| *other == tag) {
        Some((_, list)) => list.extend([OsStr::new(":"), name]),
        None => entries.push((tag, name.into())),
    }
    Ok(())
}

pub(super) fn dependency_paths(command: &mut Command, paths: &OsStr) -> Outcome {
    command.options.dynamic.dependency_paths.extend(std::env::split_paths(paths));
    Ok(())
}

pub(super) fn exclude_libs(command: &mut Command, names: &OsStr) -> Outcome {
    command.options.dynamic.excluded_archives.extend(text(names)?.split([',', ':']).map(String::from));
    Ok(())
}

/// GNU ld takes `-R` with a folder as `-rpath`, and with a file as a source of symbols.
pub(super) fn run_path_or_symbols(command: &mut Command, path: &OsStr) -> Outcome {
    if Path::new(path).is_file() {
        return just_symbols(command, path);
    }
    push(&mut command.options.dynamic.run_paths, path.into())
}

/// A style says only how long the id is: it is always a hash of the output, so links can be repeated.
pub(super) fn build_id(command: &mut Command, style: Option<&OsStr>) -> Outcome {
    let style = style.unwrap_or("sha1".as_ref());
    let Some(digits) = style.to_str().and_then(|style| style.strip_prefix("0x")) else {
        let sizes =
            [("none", 0), ("fast", 8), ("md5", 16), ("uuid", 16), ("sha1", 20), ("tree", 20), ("sha256", 32)];
        let size = choose(style, &sizes)?;
        return assign(&mut command.options.build_id, (size > 0).then_some(BuildId::Hash(size)));
    };
    let digits = digits.replace(['-', ':'], "");
    let byte = |at| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
    let bytes: Option<Vec<u8>> = (0..digits.len()).step_by(2).map(byte).collect();
    set(&mut command.options.build_id, BuildId::Fixed(bytes.ok_or("it takes pairs of hexadecimal digits")?))
}

pub(super) fn just_symbols(command: &mut Command, path: &OsStr) -> Outcome {
    let mut mode = command.mode;
    mode.reading = Reading::Symbols;
    push(&mut command.options.inputs, Input::file(path).with_mode(mode))
}

pub(super) fn input_format(command: &mut Command, name: &OsStr) -> Outcome {
    let mut formats = vec![("binary", Reading::Bytes), ("default", Reading::Usual)];
    formats.extend(STANDARD_TARGETS.map(|target| (target.format_name, Reading::Usual)));
    assign(&mut command.mode.reading, choose(name, &formats)?)
}

/// As gcc splits `-Wl,` at commas, any byte may be given as `%` and two hexadecimal digits.
pub(super) fn package_metadata(command: &mut Command, json: Option<&OsStr>) -> Outcome {
    let mut rest = json.unwrap_or_default().as_encoded_bytes();
    let mut decoded = Vec::new();
    while let [first, after @ ..] = rest {
        let escaped =
            after.get(..2).and_then(|digits| u8::from_str_radix(str::from_utf8(digits).ok()?, 16).ok());
        match escaped {
            Some(byte) if *first == b'%' => {
                decoded.push(byte);
                rest = &after[2..];
            }
            _ => {
                decoded.push(*first);
                rest = after;
            }
        }
    }
    let json = String::from_utf8(decoded).map_err(|_| "its value is not UTF-8")?;
    assign(&mut command.options.layout.package_metadata, (!json.is_empty()).then_some(json))
}
