//! The limits past which an input is refused. Each is far above real use; `docs/linker.md` lists them.

/// Scripts that name or include other scripts.
pub(crate) const SCRIPT_DEPTH: usize = 32;
/// Scripts read in one link, counting each time that one is named.
pub(crate) const SCRIPT_COUNT: usize = 10_000;
/// Operators, brackets and operands in one expression.
pub(crate) const EXPRESSION_SIZE: usize = 500;
/// Rounds of layout in which a script's forward references must settle.
pub(crate) const LAYOUT_ROUNDS: usize = 100;
/// Versions that the output defines. Those that it needs share their numbers, which have 15 bits.
pub(crate) const VERSIONS: usize = 16_383;
/// The alignment of an input section or a common symbol.
pub(crate) const ALIGNMENT: u64 = 1 << 30;
/// The size of a section in memory, in bytes.
pub(crate) const SECTION_SIZE: u64 = 1 << 46;
/// The size of an ELF output, in bytes.
pub(crate) const FILE_SIZE: u64 = 1 << 36;
/// The size of a flat image, in bytes.
pub(crate) const IMAGE_SIZE: u64 = 1 << 28;
/// Errors shown from one pass.
pub(crate) const ERRORS_SHOWN: usize = 50;

/// The files into which a flat image is split.
pub(crate) const CHIPS: u64 = 256;
