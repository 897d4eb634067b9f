//! Every flag of `s1ld`, and what it sets.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use s1_link::settings::{BuildId, Compression, Policy, Reading, SortKey, Symbolic};
use s1_link::{Input, OutputKind, Strip};

use super::arguments::{Command, Request};
use super::keywords;

pub(super) type Outcome = Result<(), String>;

pub(super) enum Handler {
    Switch(fn(&mut Command)),
    /// A switch that can be out of place.
    Step(fn(&mut Command) -> Outcome),
    /// It takes a value, attached or as the next argument.
    Value(fn(&mut Command, &OsStr) -> Outcome),
    /// It may take a value, after `=`.
    Optional(fn(&mut Command, Option<&OsStr>) -> Outcome),
}

use Handler::{Optional, Step, Switch, Value};

const DT_DEPAUDIT: u32 = 0x6fff_fefb;
const DT_AUDIT: u32 = 0x6fff_fefc;
const DT_AUXILIARY: u32 = 0x7fff_fffd;
const DT_FILTER: u32 = 0x7fff_ffff;

const SORT_KEYS: [(&str, SortKey); 2] = [("name", SortKey::Name), ("alignment", SortKey::Alignment)];

/// GNU ld's flags that s1ld lacks. With one dash, many would pass for a short flag and its value.
pub(super) const UNSUPPORTED: &str = "embedded-relocs enable-non-contiguous-regions \
    error-handling-script unique Trodata-segment Tldata-segment force-group-allocation force-exe-suffix \
    ld-generated-unwind-info mri-script map-whole-files noinhibit-exec \
    discard-none no-define-common no-check-sections stats \
    default-imported-symver ignore-unresolved-symbol \
    warn-rwx-segments warn-section-align Bgroup EB";

/// The names of each flag, without dashes.
#[rustfmt::skip]
pub(super) const FLAGS: &[(&str, Handler)] = &[
    // Inputs
    ("l library",                  Value(|c, name| { c.add(Input::library(name)); Ok(()) })),
    ("T script dT default-script", Value(|c, path| { c.add(Input::script(path)); Ok(()) })),
    ("L library-path",             Value(|c, path| push(&mut c.options.library_paths, path.into()))),
    ("sysroot",                    Value(|c, path| set(&mut c.options.sysroot, path.into()))),
    ("nostdlib",                   Switch(|c| (c.options.c_runtime, c.options.system_library_paths) = (false, false))),
    ("( start-group",              Step(Command::start_group)),
    (") end-group",                Step(Command::end_group)),
    ("push-state",                 Switch(Command::push_state)),
    ("pop-state",                  Step(Command::pop_state)),
    ("as-needed",                  Switch(|c| c.mode.as_needed = true)),
    ("no-as-needed",               Switch(|c| c.mode.as_needed = false)),
    ("copy-dt-needed-entries add-needed", Switch(|c| c.mode.with_dependencies = true)),
    ("no-copy-dt-needed-entries no-add-needed", Switch(|c| c.mode.with_dependencies = false)),
    ("whole-archive",              Switch(|c| c.mode.whole_archive = true)),
    ("no-whole-archive",           Switch(|c| c.mode.whole_archive = false)),
    ("static Bstatic dn non_shared", Switch(|c| c.mode.static_only = true)),
    ("Bdynamic dy call_shared",    Switch(|c| c.mode.static_only = false)),
    ("m",                          Value(|_, name| choose(name, &[("elf_x86_64", ())]))),
    ("b format",                   Value(input_format)),
    ("just-symbols",               Value(just_symbols)),

    // The output
    ("o output",                   Value(|c, path| { c.output = path.into(); Ok(()) })),
    ("f oformat",                  Value(|c, name| set(&mut c.options.format, text(name)?.parse()?))),
    ("pie pic-executable",         Switch(|c| c.options.kind = Some(OutputKind::Pie))),
    ("no-pie no-pic-executable",   Switch(|c| c.options.kind = c.options.kind.filter(|&kind| kind != OutputKind::Pie).or(Some(OutputKind::Executable)))),
    ("shared Bshareable",          Switch(|c| c.options.kind = Some(OutputKind::Shared))),
    ("r i Ur relocatable",         Switch(|c| c.options.kind = Some(OutputKind::Relocatable))),
    ("e entry",                    Value(|c, name| set(&mut c.options.entry, text(name)?))),
    ("gc-sections",                Switch(|c| c.options.gc_sections = true)),
    ("no-gc-sections",             Switch(|c| c.options.gc_sections = false)),
    ("gc-keep-exported",           Switch(|c| c.options.symbols.keep_exported = true)),
    ("s strip-all",                Switch(|c| c.options.strip = Strip::All)),
    ("S strip-debug",              Switch(|c| c.options.strip = c.options.strip.max(Strip::Debug))),
    ("x discard-all",              Switch(|c| c.options.discard_locals = true)),
    ("retain-symbols-file",        Value(|c, path| set(&mut c.options.retained_symbols, path.into()))),
    ("q emit-relocs",              Switch(|c| c.options.keep_relocations = true)),
    ("compress-debug-sections",    Value(compression)),
    ("build-id",                   Optional(build_id)),
    ("no-build-id",                Switch(|c| c.options.build_id = None)),
    ("package-metadata",           Optional(package_metadata)),
    ("warn-execstack",             Switch(|c| c.options.layout.warn_executable_stack = true)),
    ("no-warn-execstack",          Switch(|c| c.options.layout.warn_executable_stack = false)),
    ("eh-frame-hdr",               Switch(|c| c.options.eh_frame_header = true)),
    ("no-eh-frame-hdr",            Switch(|c| c.options.eh_frame_header = false)),
    ("relax",                      Switch(|c| c.options.relax = true)),
    ("no-relax",                   Switch(|c| c.options.relax = false)),
    ("z",                          Value(|c, word| keywords::apply(&mut c.options, &text(word)?))),

    // Symbols
    ("u undefined",                Value(|c, name| push(&mut c.options.symbols.wanted, text(name)?))),
    ("require-defined",            Value(|c, name| push(&mut c.options.symbols.required, text(name)?))),
    ("wrap",                       Value(|c, name| push(&mut c.options.symbols.wrapped, text(name)?))),
    ("defsym",                     Value(|c, both| push(&mut c.options.symbols.assignments, text(both)?))),
    ("d dc dp",                    Switch(|c| c.options.symbols.define_commons = true)),
    ("allow-multiple-definition",  Switch(|c| c.options.symbols.allow_duplicates = true)),
    ("no-undefined",               Switch(|c| c.options.symbols.undefined = Some(Policy::Deny))),
    ("unresolved-symbols",         Value(unresolved_symbols)),
    ("warn-unresolved-symbols",    Switch(|c| c.options.symbols.only_warn_of_undefined = true)),
    ("error-unresolved-symbols",   Switch(|c| c.options.symbols.only_warn_of_undefined = false)),
    ("allow-shlib-undefined",      Switch(|c| c.options.symbols.undefined_in_libraries = Some(Policy::Allow))),
    ("no-allow-shlib-undefined",   Switch(|c| c.options.symbols.undefined_in_libraries = Some(Policy::Deny))),
    ("warn-common",                Switch(|c| c.options.symbols.warn_common = true)),
    ("demangle",                   Optional(|c, _| { c.options.symbols.demangle = true; Ok(()) })),
    ("no-demangle",                Switch(|c| c.options.symbols.demangle = false)),

    // Addresses
    ("Ttext-segment image-base",   Value(|c, address| set(&mut c.options.layout.base, hexadecimal(&text(address)?)?))),
    ("Ttext",                      Value(|c, address| section_start(c, &format!(".text={}", text(address)?)))),
    ("Tdata",                      Value(|c, address| section_start(c, &format!(".data={}", text(address)?)))),
    ("Tbss",                       Value(|c, address| section_start(c, &format!(".bss={}", text(address)?)))),
    ("section-start",              Value(|c, both| section_start(c, &text(both)?))),
    ("n nmagic",                   Switch(|c| (c.options.layout.unpaged, c.mode.static_only) = (true, true))),
    ("N omagic",                   Switch(|c| (c.options.layout.unpaged, c.options.layout.writable_code, c.mode.static_only) = (true, true, true))),
    ("orphan-handling",            Value(orphan_handling)),
    ("sort-section",               Value(|c, key| set(&mut c.options.layout.section_order, choose(key, &SORT_KEYS)?))),
    ("gap-fill",                   Value(|c, value| set(&mut c.options.layout.gap_fill, number(&text(value)?)?))),
    ("pad-to",                     Value(|c, address| set(&mut c.options.layout.pad_to, number(&text(address)?)?))),

    // Dynamic linking
    ("I dynamic-linker",           Value(|c, path| set(&mut c.options.dynamic.interpreter, path.into()))),
    ("no-dynamic-linker",          Switch(|c| c.options.dynamic.no_interpreter = true)),
    ("h soname",                   Value(|c, name| set(&mut c.options.dynamic.soname, name.into()))),
    ("rpath",                      Value(|c, path| push(&mut c.options.dynamic.run_paths, path.into()))),
    ("R",                          Value(run_path_or_symbols)),
    ("rpath-link",                 Value(|c, paths| { c.options.dynamic.dependency_paths.extend(std::env::split_paths(paths)); Ok(()) })),
    ("enable-new-dtags",           Switch(|c| c.options.dynamic.old_tags = false)),
    ("disable-new-dtags",          Switch(|c| c.options.dynamic.old_tags = true)),
    ("hash-style",                 Value(hash_style)),
    ("E export-dynamic",           Switch(|c| c.options.dynamic.export_all = true)),
    ("no-export-dynamic",          Switch(|c| c.options.dynamic.export_all = false)),
    ("export-dynamic-symbol",      Value(|c, name| push(&mut c.options.dynamic.exported, text(name)?))),
    ("dynamic-list",               Value(|c, path| push(&mut c.options.dynamic.dynamic_lists, path.into()))),
    ("dynamic-list-data",          Switch(|c| c.options.dynamic.list_data = true)),
    ("dynamic-list-cpp-new",       Switch(|c| c.options.dynamic.listed.extend(["_Zn[wa]*", "_Zd[la]*"].map(String::from)))),
    ("dynamic-list-cpp-typeinfo",  Switch(|c| c.options.dynamic.listed.push("_ZT[IS]*".to_owned()))),
    ("export-dynamic-symbol-list", Value(|c, path| push(&mut c.options.dynamic.export_lists, path.into()))),
    ("default-symver",             Switch(|c| c.options.dynamic.default_version = true)),
    ("F filter",                   Value(|c, name| push(&mut c.options.dynamic.named_libraries, (DT_FILTER, name.into())))),
    ("auxiliary",                  Value(|c, name| push(&mut c.options.dynamic.named_libraries, (DT_AUXILIARY, name.into())))),
    ("audit",                      Value(|c, name| audit(c, DT_AUDIT, name))),
    ("P depaudit",                 Value(|c, name| audit(c, DT_DEPAUDIT, name))),
    ("version-script",             Value(|c, path| push(&mut c.options.dynamic.version_scripts, path.into()))),
    ("undefined-version",          Switch(|c| c.options.dynamic.check_version_names = false)),
    ("no-undefined-version",       Switch(|c| c.options.dynamic.check_version_names = true)),
    ("exclude-libs",               Value(|c, names| { c.options.dynamic.excluded_archives.extend(text(names)?.split([',', ':']).map(String::from)); Ok(()) })),
    ("Bsymbolic",                  Switch(|c| c.options.dynamic.symbolic = Symbolic::All)),
    ("Bsymbolic-functions",        Switch(|c| c.options.dynamic.symbolic = Symbolic::Functions)),
    ("Bno-symbolic",               Switch(|c| c.options.dynamic.symbolic = Symbolic::None)),
    ("init",                       Value(|c, name| set(&mut c.options.dynamic.init, text(name)?))),
    ("fini",                       Value(|c, name| set(&mut c.options.dynamic.fini, text(name)?))),
    ("warn-textrel warn-shared-textrel", Switch(|c| c.options.dynamic.text_relocations = Some(Policy::Warn))),

    // Reports
    ("Map",                        Value(|c, path| set(&mut c.map, path.into()))),
    ("M print-map",                Switch(|c| c.map = Some("-".into()))),
    ("print-memory-usage",         Switch(|c| c.options.reports.memory_usage = true)),
    ("print-gc-sections",          Switch(|c| c.options.reports.removed_sections = true)),
    ("no-print-gc-sections",       Switch(|c| c.options.reports.removed_sections = false)),
    ("cref",                       Switch(|c| c.options.reports.cross_references = true)),
    ("y trace-symbol",             Value(|c, name| push(&mut c.options.reports.traced_symbols, text(name)?))),
    ("dependency-file",            Value(|c, path| set(&mut c.dependency_file, PathBuf::from(path)))),
    ("t trace",                    Switch(|c| c.traces = true)),
    ("verbose",                    Switch(|c| (c.traces, c.request) = (true, Request::VersionAndLink))),
    ("fatal-warnings",             Switch(|c| c.fatal_warnings = true)),
    ("no-fatal-warnings",          Switch(|c| c.fatal_warnings = false)),
    ("w no-warnings",              Switch(|c| c.hides_warnings = true)),
    ("threads thread-count",       Value(threads)),
    ("no-threads",                 Switch(|c| c.threads = Some(1))),
    ("help",                       Switch(|c| c.request = Request::Help)),
    ("version",                    Switch(|c| c.request = Request::Version)),
    ("v V",                        Switch(|c| c.request = Request::VersionAndLink)),

    // gcc passes these in case an input holds code for link-time optimisation. Such an input is refused.
    ("plugin plugin-opt",          Value(|_, _| Ok(()))),
    ("flto flto-partition",        Optional(|_, _| Ok(()))),
    // These tune how another linker does its work, or how tightly it packs, and not what the output does.
    ("O",                          Value(|_, level| number(&text(level)?).map(drop))),
    ("sort-common",                Optional(|_, _| Ok(()))),
    ("hash-size max-cache-size",   Value(|_, size| number(&text(size)?).map(drop))),
    ("no-keep-memory reduce-memory-overheads g", Switch(|_| ())),
    // These ask for what s1ld does anyway.
    ("X discard-locals warn-once check-sections", Switch(|_| ())),
    ("EL Qy no-warn-rwx-segments no-warn-mismatch no-warn-search-mismatch", Switch(|_| ())),
    ("no-ld-generated-unwind-info no-print-map-discarded no-omagic", Switch(|_| ())),
];

fn set<T>(field: &mut Option<T>, value: T) -> Outcome {
    *field = Some(value);
    Ok(())
}

fn push<T>(list: &mut Vec<T>, value: T) -> Outcome {
    list.push(value);
    Ok(())
}

fn text(value: &OsStr) -> Result<String, String> {
    value.to_str().map(String::from).ok_or_else(|| "its value is not UTF-8".to_owned())
}

pub(super) fn number(text: &str) -> Result<u64, String> {
    if text.starts_with("0x") {
        hexadecimal(text)
    } else {
        text.parse().map_err(|_| format!("`{text}` is not a number"))
    }
}

/// Addresses are hexadecimal, with or without `0x`.
fn hexadecimal(text: &str) -> Result<u64, String> {
    u64::from_str_radix(text.strip_prefix("0x").unwrap_or(text), 16)
        .map_err(|_| format!("`{text}` is not a hexadecimal number"))
}

fn choose<T: Copy>(value: &OsStr, choices: &[(&str, T)]) -> Result<T, String> {
    choices.iter().find(|(name, _)| value == *name).map(|&(_, choice)| choice).ok_or_else(|| {
        let names: Vec<&str> = choices.iter().map(|&(name, _)| name).collect();
        format!("s1ld does not support `{}`, only {}", value.display(), names.join(", "))
    })
}

fn threads(command: &mut Command, count: &OsStr) -> Outcome {
    let count = number(&text(count)?).ok().filter(|count| (1..=1024).contains(count));
    set(&mut command.threads, count.ok_or("the number of threads must be from 1 to 1024")? as usize)
}

fn section_start(command: &mut Command, assignment: &str) -> Outcome {
    let (name, address) = assignment.split_once('=').ok_or("it takes SECTION=ADDRESS")?;
    push(&mut command.options.layout.section_starts, (name.to_owned(), hexadecimal(address)?))
}

fn compression(command: &mut Command, method: &OsStr) -> Outcome {
    let [zlib, zstd] = [Compression::Zlib, Compression::Zstd].map(Some);
    command.options.debug_compression =
        choose(method, &[("none", None), ("zlib", zlib), ("zlib-gabi", zlib), ("zstd", zstd)])?;
    Ok(())
}

fn hash_style(command: &mut Command, style: &OsStr) -> Outcome {
    let dynamic = &mut command.options.dynamic;
    (dynamic.gnu_hash, dynamic.sysv_hash) =
        choose(style, &[("gnu", (true, false)), ("sysv", (false, true)), ("both", (true, true))])?;
    Ok(())
}

fn orphan_handling(command: &mut Command, policy: &OsStr) -> Outcome {
    let policy =
        choose(policy, &[("place", Policy::Allow), ("warn", Policy::Warn), ("error", Policy::Deny)])?;
    set(&mut command.options.layout.orphans, policy)
}

fn unresolved_symbols(command: &mut Command, method: &OsStr) -> Outcome {
    let (allow, deny) = (Some(Policy::Allow), Some(Policy::Deny));
    let methods = [
        ("ignore-all", (allow, allow)),
        ("report-all", (deny, deny)),
        ("ignore-in-object-files", (allow, deny)),
        ("ignore-in-shared-libs", (deny, allow)),
    ];
    let symbols = &mut command.options.symbols;
    (symbols.undefined, symbols.undefined_in_libraries) = choose(method, &methods)?;
    Ok(())
}

/// The loader reads only one entry of each of these tags, which is a list.
fn audit(command: &mut Command, tag: u32, name: &OsStr) -> Outcome {
    let entries = &mut command.options.dynamic.named_libraries;
    match entries.iter_mut().find(|(other, _)| *other == tag) {
        Some((_, list)) => list.extend([OsStr::new(":"), name]),
        None => entries.push((tag, name.into())),
    }
    Ok(())
}

/// GNU ld takes `-R` with a folder as `-rpath`, and with a file as a source of symbols.
fn run_path_or_symbols(command: &mut Command, path: &OsStr) -> Outcome {
    if Path::new(path).is_file() {
        return just_symbols(command, path);
    }
    push(&mut command.options.dynamic.run_paths, path.into())
}

/// A style says only how long the id is: it is always a hash of the output, so links can be repeated.
fn build_id(command: &mut Command, style: Option<&OsStr>) -> Outcome {
    let style = style.unwrap_or("sha1".as_ref());
    let Some(digits) = style.to_str().and_then(|style| style.strip_prefix("0x")) else {
        let sizes =
            [("none", 0), ("fast", 8), ("md5", 16), ("uuid", 16), ("sha1", 20), ("tree", 20), ("sha256", 32)];
        command.options.build_id = Some(choose(style, &sizes)?).filter(|&size| size > 0).map(BuildId::Hash);
        return Ok(());
    };
    let digits = digits.replace(['-', ':'], "");
    let byte = |at| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
    let bytes: Option<Vec<u8>> = (0..digits.len()).step_by(2).map(byte).collect();
    set(&mut command.options.build_id, BuildId::Fixed(bytes.ok_or("it takes pairs of hexadecimal digits")?))
}

fn just_symbols(command: &mut Command, path: &OsStr) -> Outcome {
    let mut mode = command.mode;
    mode.reading = Reading::Symbols;
    push(&mut command.options.inputs, Input::file(path).with_mode(mode))
}

fn input_format(command: &mut Command, name: &OsStr) -> Outcome {
    let formats = [("binary", Reading::Bytes), ("default", Reading::Usual), ("elf64-x86-64", Reading::Usual)];
    command.mode.reading = choose(name, &formats)?;
    Ok(())
}

/// As gcc splits `-Wl,` at commas, any byte may be given as `%` and two hexadecimal digits.
fn package_metadata(command: &mut Command, json: Option<&OsStr>) -> Outcome {
    let (mut rest, mut decoded) = (json.unwrap_or_default().as_encoded_bytes(), Vec::new());
    while let [first, after @ ..] = rest {
        let digits = after.get(..2).filter(|_| *first == b'%').and_then(|digits| str::from_utf8(digits).ok());
        let escaped = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
        decoded.push(escaped.unwrap_or(*first));
        rest = if escaped.is_some() { &after[2..] } else { after };
    }
    let json = String::from_utf8(decoded).map_err(|_| "its value is not UTF-8")?;
    command.options.layout.package_metadata = Some(json).filter(|json| !json.is_empty());
    Ok(())
}
