//! What a caller can ask of the assembler.

use std::path::PathBuf;
use std::sync::Arc;

use s1_source::{Disk, FileSystem};
use s1_targets::Dialect;

/// The two ways of writing x86 instructions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum X86Syntax {
    /// `movl $1, %eax`.
    #[default]
    Att,
    /// `mov eax, 1`.
    Intel,
}

/// Options for [`assemble`](crate::assemble). Start from `Options::default()` and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The dialect of the sources, if it is not the one that the target's table names.
    pub dialect: Option<Dialect>,
    /// Where `.include` and `.incbin` read, and debug information gets the working folder. By default the disk.
    pub files: Arc<dyn FileSystem>,
    /// Where `.include` and `.incbin` look, after the working folder and before the including file's.
    pub include_folders: Vec<PathBuf>,
    /// Symbols to define first, each with an expression.
    pub defines: Vec<(String, String)>,
    /// Whether to describe the source's own lines in DWARF, if it has no `.file` with a number.
    pub debug_lines: bool,
    /// The version of DWARF, from 2 to 5. By default 5 with `.file 0` and otherwise 3, but with
    /// `debug_lines` it is 2 on x86-64, as in GNU as, and 5 on other targets.
    pub dwarf_version: Option<u8>,
    /// Replacements for the starts of paths in DWARF. The last that matches counts.
    pub debug_prefixes: Vec<(String, String)>,
    /// Whether the `.debug_*` sections are compressed, with zlib.
    pub compress_debug_sections: bool,
    /// If set, the object says whether it needs an executable stack.
    pub executable_stack: Option<bool>,
    /// Whether labels that start with `.L` go into the symbol table.
    pub keep_local_labels: bool,
    /// Whether to make [`Assembly::listing`](crate::Assembly::listing).
    pub listing: bool,
    /// Whether that listing shows bits in place of hexadecimal digits.
    pub listing_in_binary: bool,
    /// Whether the sources are the whole program. Each section then gets its address in the table's memory map, and
    /// each instruction the shortest form that its labels fit.
    pub whole_program: bool,
    /// The flags that turn the table's extensions on and off, such as `-march=rv32imac`, `-mmcu=avr5` or
    /// `-mextension=+mul,-short`.
    pub machine_flags: Vec<String>,
    /// With 2 or more, a second thread reads ahead in a large source. The result is the same. By default 1.
    pub threads: usize,
    /// The syntax in which an x86 source starts.
    pub x86_syntax: X86Syntax,
    /// Whether x86 loads from the GOT get relocations that no linker will relax.
    pub x86_plain_got_relocations: bool,
    /// The x86 processor for which to choose the instructions that pad code, unless `.arch` names one.
    pub x86_tuning: Option<String>,
    /// Whether SSE instructions are encoded as the AVX instructions that do the same.
    pub x86_sse_as_avx: bool,
    /// The run is for an editor, which needs to know more and cannot wait as long.
    pub(crate) is_survey: bool,
}

impl Options {
    /// For a shorter source, starting a second thread would cost more than it saves.
    #[doc(hidden)]
    pub const THREADED_SOURCE_BYTES: usize = 1 << 17;
}

impl Default for Options {
    fn default() -> Options {
        Options {
            dialect: None,
            files: Arc::new(Disk),
            include_folders: Vec::new(),
            defines: Vec::new(),
            debug_lines: false,
            dwarf_version: None,
            debug_prefixes: Vec::new(),
            compress_debug_sections: false,
            executable_stack: None,
            keep_local_labels: false,
            listing: false,
            threads: 1,
            listing_in_binary: false,
            whole_program: false,
            machine_flags: Vec::new(),
            x86_syntax: X86Syntax::default(),
            x86_plain_got_relocations: false,
            x86_tuning: None,
            x86_sse_as_avx: false,
            is_survey: false,
        }
    }
}
