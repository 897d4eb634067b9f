//! What to link, and how.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use s1_source::{Disk, FileSystem};
use s1_targets::engine::STANDARD_TARGETS;

use crate::optimizer::Optimizer;
use crate::settings::{
    BuildId, Compression, DynamicOptions, InputMode, LayoutOptions, OutputKind, ReportOptions, SymbolOptions,
};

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
    ScriptText { name: String, text: String },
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

    /// A linker script held in memory, which may lay out the output. Messages call it `name`.
    pub fn script_text(name: impl Into<String>, text: impl Into<String>) -> Input {
        Input::new(Source::ScriptText { name: name.into(), text: text.into() })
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
    /// Text for Verilog's `$readmemb`.
    Readmemb,
}

impl Format {
    const NAMES: [(&str, Format); 11] = [
        ("elf", Format::Elf),
        ("bin", Format::Binary),
        ("ihex", Format::IntelHex),
        ("srec", Format::SRecord),
        ("readmemh", Format::Readmemh),
        ("readmemb", Format::Readmemb),
        ("mif", Format::Mif),
        ("logisim", Format::Logisim),
        ("c", Format::CArray),
        ("binary", Format::Binary),
        ("verilog", Format::Readmemh),
    ];
}

/// Reads `elf`, `bin`, `ihex`, `srec`, `readmemh`, `mif`, `logisim` or `c`, or GNU's name for one.
impl std::str::FromStr for Format {
    type Err = String;

    fn from_str(name: &str) -> Result<Format, String> {
        let known = Format::NAMES.iter().find(|(known, _)| *known == name);
        let elf = STANDARD_TARGETS.iter().any(|target| target.format_name == name).then_some(Format::Elf);
        known.map(|&(_, format)| format).or(elf).ok_or_else(|| {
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

/// Everything about one link. Start from [`Options::new`] and set the fields that differ.
///
/// Each field names the `s1ld` flag that sets it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The inputs, in order.
    pub inputs: Vec<Input>,
    /// Where the files that the inputs name are read from. At first it is the disk.
    pub files: Arc<dyn FileSystem>,
    /// `-L`: where to search for libraries and scripts.
    pub library_paths: Vec<PathBuf>,
    /// Whether the system's folders are searched after those. `-nostdlib` clears it.
    #[doc(hidden)]
    pub system_library_paths: bool,
    /// Whether x86 inputs that define `main` and no entry point get the system's C start files, libc
    /// and libm. `-nostdlib` clears it.
    pub c_runtime: bool,
    /// `--sysroot`: the folder that stands for `/`.
    pub sysroot: Option<PathBuf>,
    /// `-pie`, `-no-pie`, `-shared`, `-r`. Unset, it is a PIE if the C runtime is added, else an executable.
    pub kind: Option<OutputKind>,
    /// `--oformat`. Unset, it is what a script asks for, else ELF.
    pub format: Option<Format>,
    /// `-m`: GNU ld's name for the ABI. Unset, it is that of the first input.
    #[doc(hidden)]
    pub emulation: Option<String>,
    /// The kind of ELF that `--oformat` names, if it names one.
    #[doc(hidden)]
    pub elf_format: Option<String>,
    /// `-plugin`: what compiles the inputs that hold code for link-time optimisation.
    #[doc(hidden)]
    pub optimizer: Option<Arc<dyn Optimizer>>,
    /// `-o`: the name that a C array, or the base version of a library, is given.
    pub output_name: String,
    /// `-soname`: the name by which programs depend on a shared library.
    pub soname: Option<OsString>,
    /// `--gap-fill`: the value of the units of a flat image that nothing else sets.
    pub gap_fill: Option<u64>,
    /// `--pad-to`: the address up to which a flat image is filled.
    pub pad_to: Option<u64>,
    /// How a flat image is also split, for [`Report::chip_images`](crate::Report::chip_images).
    #[doc(hidden)]
    pub chips: Chips,
    /// `-Map`: whether to make [`Report::map`](crate::Report::map).
    pub map: bool,
    /// `-e`: the symbol, or address, at which the program starts.
    pub entry: Option<String>,
    /// `--gc-sections`: drop the sections that nothing uses.
    pub gc_sections: bool,
    /// `-s`, `-S`.
    pub strip: Strip,
    /// `-x`: leave local symbols out of the symbol table.
    #[doc(hidden)]
    pub discard_locals: bool,
    /// `--discard-none`: keep even the local symbols that start with `.L`.
    #[doc(hidden)]
    pub keep_temporary_labels: bool,
    /// `--retain-symbols-file`: a list of the only symbols to have in the symbol table.
    #[doc(hidden)]
    pub retained_symbols: Option<PathBuf>,
    /// `--emit-relocs`: keep the relocations, for tools that move the code again.
    #[doc(hidden)]
    pub emit_relocs: bool,
    /// `--compress-debug-sections`.
    #[doc(hidden)]
    pub debug_compression: Option<Compression>,
    /// `--build-id`.
    #[doc(hidden)]
    pub build_id: Option<BuildId>,
    /// `--eh-frame-hdr`: index the unwind tables, as exceptions need.
    pub eh_frame_header: bool,
    /// `--relax`: whether code is shortened on a machine where that is not done unasked, such as AVR.
    pub shorten_code: bool,
    /// Whether loads from the GOT may become direct, and code shorter. `--no-relax` clears it.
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
            files: Arc::new(Disk),
            library_paths: Vec::new(),
            system_library_paths: true,
            c_runtime: true,
            sysroot: None,
            kind: None,
            format: None,
            emulation: None,
            elf_format: None,
            optimizer: None,
            output_name: "a.out".to_owned(),
            soname: None,
            gap_fill: None,
            pad_to: None,
            chips: Chips::default(),
            map: false,
            entry: None,
            gc_sections: false,
            strip: Strip::Nothing,
            discard_locals: false,
            keep_temporary_labels: false,
            retained_symbols: None,
            emit_relocs: false,
            debug_compression: None,
            build_id: None,
            eh_frame_header: false,
            shorten_code: false,
            relax: true,
            symbols: SymbolOptions { demangle: true, ..SymbolOptions::default() },
            layout: LayoutOptions { relro: true, separate_code: true, ..LayoutOptions::default() },
            dynamic: DynamicOptions { gnu_hash: true, ..DynamicOptions::default() },
            reports: ReportOptions::default(),
        }
    }
}

/// The ROM chips that hold an image, each 8 bits wide.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[doc(hidden)]
pub struct Chips {
    /// `--lanes`: how many stand side by side.
    pub lanes: Option<u64>,
    /// `--chip-size`: how many bytes each holds.
    pub size: Option<u64>,
}
