//! What to link, and how.

use std::ffi::OsString;
use std::path::PathBuf;

/// One item of the input list. Order matters, as it does on GNU ld's command line.
#[derive(Clone, Debug)]
pub struct Input {
    pub(crate) source: Source,
    pub(crate) mode: InputMode,
}

#[derive(Clone, Debug)]
pub(crate) enum Source {
    Memory { name: String, bytes: Vec<u8> },
    File(PathBuf),
    Library(OsString),
    Script(PathBuf),
    Group(Vec<Input>),
}

impl Input {
    /// An object, archive or shared library held in memory. Messages call it `name`.
    pub fn memory(name: impl Into<String>, bytes: Vec<u8>) -> Input {
        Input::new(Source::Memory { name: name.into(), bytes })
    }

    /// An object, archive, shared library, or script that stands for some of those.
    pub fn file(path: impl Into<PathBuf>) -> Input {
        Input::new(Source::File(path.into()))
    }

    /// A library to search for, as `-l` names it: `m`, or `:libm.so.6`.
    pub fn library(name: impl Into<OsString>) -> Input {
        Input::new(Source::Library(name.into()))
    }

    /// A linker script that may lay out the output, as `-T` names it.
    pub fn script(path: impl Into<PathBuf>) -> Input {
        Input::new(Source::Script(path.into()))
    }

    /// Inputs whose archives are searched again and again until none has more to give.
    pub fn group(inputs: Vec<Input>) -> Input {
        Input::new(Source::Group(inputs))
    }

    /// Sets how this input is treated. The members of a group keep their own modes.
    #[must_use]
    #[doc(hidden)]
    pub fn with_mode(self, mode: InputMode) -> Input {
        Input { mode, ..self }
    }

    fn new(source: Source) -> Input {
        Input { source, mode: InputMode::default() }
    }
}

/// The switches that apply to the inputs after them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct InputMode {
    /// Depend on a shared library only if it defines a symbol that is wanted.
    pub as_needed: bool,
    /// Take every member of an archive.
    pub whole_archive: bool,
    /// Refuse shared libraries.
    pub static_only: bool,
    /// Let the libraries that a shared library depends on define symbols too.
    pub with_dependencies: bool,
    /// What to take from a file.
    pub reading: Reading,
}

/// What is taken from an input file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reading {
    /// Whatever its contents say that it is.
    #[default]
    Usual,
    /// `-b binary`: its bytes, as data.
    Bytes,
    /// `--just-symbols`: the addresses of its symbols.
    Symbols,
}

/// What kind of ELF file to make.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OutputKind {
    /// A program that runs at a fixed address.
    Executable,
    /// A position-independent program.
    Pie,
    /// A shared library.
    Shared,
    /// One object that stands for all the inputs.
    Relocatable,
}

/// The form of the output file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// ELF.
    #[default]
    Elf,
    /// The bytes of memory, from the lowest address to the highest.
    Binary,
    /// Intel HEX.
    IntelHex,
    /// Motorola S-records.
    SRecord,
    /// Text for Verilog's `$readmemh`.
    Readmemh,
    /// A Quartus memory initialisation file.
    Mif,
    /// A Logisim memory image.
    Logisim,
    /// A C array.
    CArray,
}

impl Format {
    const NAMES: [(&str, Format); 11] = [
        ("elf", Format::Elf),
        ("bin", Format::Binary),
        ("ihex", Format::IntelHex),
        ("srec", Format::SRecord),
        ("readmemh", Format::Readmemh),
        ("mif", Format::Mif),
        ("logisim", Format::Logisim),
        ("c", Format::CArray),
        ("binary", Format::Binary),
        ("verilog", Format::Readmemh),
        ("elf64-x86-64", Format::Elf),
    ];
}

/// Reads `elf`, `bin`, `ihex`, `srec`, `readmemh`, `mif`, `logisim` or `c`, or GNU's name for one.
impl std::str::FromStr for Format {
    type Err = String;

    fn from_str(name: &str) -> Result<Format, String> {
        let known = Format::NAMES.iter().find(|(known, _)| *known == name);
        known.map(|&(_, format)| format).ok_or_else(|| {
            format!(
                "unknown format `{name}`; the formats are elf, bin, ihex, srec, readmemh, mif, logisim and c"
            )
        })
    }
}

/// What to leave out of the output.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Strip {
    /// Nothing.
    #[default]
    Nothing,
    /// Debug information.
    Debug,
    /// Debug information and the symbol table.
    All,
}

/// The identifier in the `.note.gnu.build-id` section.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BuildId {
    /// A hash of the output that is this many bytes long, up to 32.
    Hash(u8),
    /// These bytes.
    Fixed(Vec<u8>),
}

/// How debug sections are compressed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// With zlib.
    Zlib,
    /// With Zstandard.
    Zstd,
}

/// Which of a shared library's references to itself cannot be taken over by another module.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Symbolic {
    /// None of them.
    #[default]
    None,
    /// Those to functions.
    Functions,
    /// All of them.
    All,
}

/// What input sections are sorted by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SortKey {
    /// Their names.
    Name,
    /// Their alignments, from the largest.
    Alignment,
    /// The priorities of the constructors in them.
    Priority,
}

/// What to do about something doubtful.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Policy {
    /// Go on.
    Allow,
    /// Go on, with a warning.
    Warn,
    /// Stop with an error.
    Deny,
}

/// Everything about one link. Start from [`Options::new`] and set the fields that differ.
///
/// Each field names the `s1ld` flag that sets it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The inputs, in order.
    pub inputs: Vec<Input>,
    /// `-L`: where to search for libraries and scripts.
    pub library_paths: Vec<PathBuf>,
    /// Whether the system's folders are searched after those. `-nostdlib` clears it.
    #[doc(hidden)]
    pub system_library_paths: bool,
    /// Whether x86-64 inputs that define `main` and no entry point get the system's C start files, libc
    /// and libm. `-nostdlib` clears it.
    pub c_runtime: bool,
    /// `--sysroot`: the folder that stands for `/`.
    pub sysroot: Option<PathBuf>,
    /// `-pie`, `-no-pie`, `-shared`, `-r`. Unset, it is a PIE if the C runtime is added, else an executable.
    pub kind: Option<OutputKind>,
    /// `--oformat`. Unset, it is what a script asks for, else ELF.
    pub format: Option<Format>,
    /// `-o`: the name that a C array, or the base version of a library, is given.
    pub output_name: String,
    /// `-e`: the symbol, or address, at which the program starts.
    pub entry: Option<String>,
    /// `--gc-sections`: drop the sections that nothing uses.
    pub gc_sections: bool,
    /// `-s`, `-S`.
    pub strip: Strip,
    /// `-x`: leave local symbols out of the symbol table.
    #[doc(hidden)]
    pub discard_locals: bool,
    /// `--compress-debug-sections`.
    #[doc(hidden)]
    pub debug_compression: Option<Compression>,
    /// `--build-id`.
    #[doc(hidden)]
    pub build_id: Option<BuildId>,
    /// `--eh-frame-hdr`: index the unwind tables, as exceptions need.
    pub eh_frame_header: bool,
    /// Whether loads from the GOT may become direct. `--no-relax` clears it.
    #[doc(hidden)]
    pub relax: bool,
    /// Symbols.
    #[doc(hidden)]
    pub symbols: SymbolOptions,
    /// Addresses and protection.
    #[doc(hidden)]
    pub layout: LayoutOptions,
    /// Dynamic linking.
    #[doc(hidden)]
    pub dynamic: DynamicOptions,
    /// The reports to make.
    #[doc(hidden)]
    pub reports: ReportOptions,
}

impl Options {
    /// The options with which `s1ld` links `inputs` when it is given no flag.
    pub fn new(inputs: impl IntoIterator<Item = Input>) -> Options {
        Options {
            inputs: inputs.into_iter().collect(),
            library_paths: Vec::new(),
            system_library_paths: true,
            c_runtime: true,
            sysroot: None,
            kind: None,
            format: None,
            output_name: "a.out".to_owned(),
            entry: None,
            gc_sections: false,
            strip: Strip::Nothing,
            discard_locals: false,
            debug_compression: None,
            build_id: None,
            eh_frame_header: false,
            relax: true,
            symbols: SymbolOptions { demangle: true, ..SymbolOptions::default() },
            layout: LayoutOptions { relro: true, separate_code: true, ..LayoutOptions::default() },
            dynamic: DynamicOptions { gnu_hash: true, ..DynamicOptions::default() },
            reports: ReportOptions::default(),
        }
    }
}

/// The options about symbols.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SymbolOptions {
    /// `-u`: symbols to take from archives although nothing refers to them.
    pub wanted: Vec<String>,
    /// `--require-defined`: the same, and it is an error if one is not found.
    pub required: Vec<String>,
    /// `--wrap`.
    pub wrapped: Vec<String>,
    /// `--defsym`: assignments such as `name=expression`.
    pub assignments: Vec<String>,
    /// `-z muldefs`: of two definitions, keep the first.
    pub allow_duplicates: bool,
    /// `--no-undefined`, `--unresolved-symbols`. Unset, only a shared library may leave symbols undefined.
    pub undefined: Option<Policy>,
    /// `--warn-unresolved-symbols`: what that would refuse is only a warning.
    pub only_warn_of_undefined: bool,
    /// `--allow-shlib-undefined`: `undefined` for what the shared libraries among the inputs refer to.
    pub undefined_in_libraries: Option<Policy>,
    /// `-d`: give common symbols their room even in a relocatable output.
    pub define_commons: bool,
    /// `--gc-keep-exported`: count every visible global symbol as used.
    pub keep_exported: bool,
    /// `-z start-stop-gc`: a use of `__start_NAME` does not keep the sections called `NAME`.
    pub collect_bounded_sections: bool,
    /// `-z start-stop-visibility`: an `STV_` number. Unset, it is protected.
    pub bound_visibility: Option<u8>,
    /// `--warn-common`.
    pub warn_common: bool,
    /// Whether messages show C++ and Rust names as they are in the source. `--no-demangle` clears it.
    pub demangle: bool,
}

impl SymbolOptions {
    /// `policy`, as `only_warn_of_undefined` softens it.
    pub(crate) fn softened(&self, policy: Policy) -> Policy {
        if policy == Policy::Deny && self.only_warn_of_undefined { Policy::Warn } else { policy }
    }
}

/// The options about addresses and protection.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LayoutOptions {
    /// `-Ttext-segment`: the address of the output's first byte.
    pub base: Option<u64>,
    /// `--section-start`, `-Ttext`: addresses of output sections, by name.
    pub section_starts: Vec<(String, u64)>,
    /// `-z max-page-size`: a power of two.
    pub page_size: Option<u64>,
    /// `-n`, `-N`: do not start a new page where permissions change.
    pub unpaged: bool,
    /// `-N`: make code writable.
    pub writable_code: bool,
    /// `-z separate-code`: keep data out of executable pages.
    pub separate_code: bool,
    /// `-z relro`: make what only start-up writes read-only after it.
    pub relro: bool,
    /// `-z execstack`. Unset, the stack is executable only if an input asks for that.
    pub executable_stack: Option<bool>,
    /// `-z stack-size`.
    pub stack_size: Option<u64>,
    /// `-z ibt`, `-z shstk`: bits of `GNU_PROPERTY_X86_FEATURE_1_AND` to set whatever the inputs say.
    pub x86_features: u32,
    /// `-z ibtplt`: make the PLT fit for indirect branch tracking whatever the inputs say.
    pub tracked_plt: bool,
    /// `-z cet-report`: what to do about an object that lacks IBT or shadow stacks.
    pub missing_protection: Option<Policy>,
    /// `-z x86-64-v2` and the like: bits of `GNU_PROPERTY_X86_ISA_1_NEEDED` to set.
    pub x86_levels: u32,
    /// `--warn-execstack`.
    pub warn_executable_stack: bool,
    /// `--package-metadata`: JSON for `.note.package`.
    pub package_metadata: Option<String>,
    /// `--sort-section`: the order of input sections, where nothing else gives one.
    pub section_order: Option<SortKey>,
    /// `--orphan-handling`: what to do about a section that no rule of the script takes.
    pub orphans: Option<Policy>,
    /// `--gap-fill`: the value of the units of a flat image that nothing else sets.
    pub gap_fill: Option<u64>,
    /// `--pad-to`: the address up to which a flat image is filled.
    pub pad_to: Option<u64>,
}

/// The options about dynamic linking.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DynamicOptions {
    /// `-dynamic-linker`. Unset, it is the system's.
    pub interpreter: Option<PathBuf>,
    /// `--no-dynamic-linker`: the program relocates itself.
    pub no_interpreter: bool,
    /// `-soname`.
    pub soname: Option<OsString>,
    /// `-rpath`.
    pub run_paths: Vec<OsString>,
    /// `-rpath-link`: where to search for the libraries that the input libraries depend on.
    pub dependency_paths: Vec<PathBuf>,
    /// `--disable-new-dtags`: write `DT_RPATH` rather than `DT_RUNPATH`.
    pub old_tags: bool,
    /// `--hash-style=gnu` or `both`.
    pub gnu_hash: bool,
    /// `--hash-style=sysv` or `both`.
    pub sysv_hash: bool,
    /// `--export-dynamic`.
    pub export_all: bool,
    /// `--export-dynamic-symbol`: patterns.
    pub exported: Vec<String>,
    /// `--dynamic-list`.
    pub dynamic_lists: Vec<PathBuf>,
    /// `--export-dynamic-symbol-list`.
    pub export_lists: Vec<PathBuf>,
    /// `--dynamic-list-data`: as if a dynamic list named every variable.
    pub list_data: bool,
    /// `--dynamic-list-cpp-new` and the like: patterns, as if a dynamic list had them.
    pub listed: Vec<String>,
    /// `--default-symver`: symbols without a version get the library's name as one.
    pub default_version: bool,
    /// `-z nodynamic-undefined-weak`: an undefined weak symbol is zero, whatever is loaded later.
    pub settle_weak_references: bool,
    /// `--filter`, `--auxiliary`, `--audit`, `--depaudit`: more libraries to name, each after its `DT_` tag.
    pub named_libraries: Vec<(u32, OsString)>,
    /// `--version-script`.
    pub version_scripts: Vec<PathBuf>,
    /// `--no-undefined-version`: a version script may name only symbols that are defined.
    pub check_version_names: bool,
    /// `--exclude-libs`: archives whose symbols are not exported, or `ALL`.
    pub excluded_archives: Vec<String>,
    /// `-Bsymbolic`, `-Bsymbolic-functions`.
    pub symbolic: Symbolic,
    /// `-init`. Unset, it is `_init`.
    pub init: Option<String>,
    /// `-fini`. Unset, it is `_fini`.
    pub fini: Option<String>,
    /// `-z now`, `-z nodelete` and the like, as bits of `DT_FLAGS_1`.
    pub flags: u32,
    /// `-z text`, `-z notext`: what to do about a run-time relocation of code. Unset, it is a warning.
    pub text_relocations: Option<Policy>,
    /// `-z nocopyreloc`.
    pub no_copy_relocations: bool,
    /// `-z pack-relative-relocs`.
    pub pack_relocations: bool,
}

/// The reports that a link can make beside its output.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReportOptions {
    /// `-Map`.
    pub map: bool,
    /// `--print-memory-usage`.
    pub memory_usage: bool,
    /// `--print-gc-sections`.
    pub removed_sections: bool,
    /// `--cref`.
    pub cross_references: bool,
    /// `--trace-symbol`.
    pub traced_symbols: Vec<String>,
}
