//! The dialect of customasm, whose sources describe their own CPU.
//!
//! Such a program is whole: its rules compute with final addresses, at any width, and nothing is left to a linker.
//! So it shares no phase with the other dialects, and gives a finished image.

mod banks;
mod evaluate;
mod expression;
mod files;
mod functions;
mod image;
mod instructions;
mod matcher;
mod passes;
mod program;
mod rules;
mod scanner;
mod statements;
mod survey;
mod table;
mod value;

use std::path::{Path, PathBuf};

use s1_source::{Diagnostics, FileSystem, SourceFile};

use self::evaluate::Evaluator;
use self::files::Files;
use self::program::{Definitions, Loader};
pub(crate) use self::survey::{survey, vocabulary};

/// Brackets, conditions, includes and nested rules inside one another.
const MAX_NESTING: u32 = 64;
const MAX_INCLUDES: usize = 1 << 14;
const MAX_DIGITS: usize = 1 << 16;
const MAX_VALUE_BITS: u64 = 1 << 27;
/// For the operators whose cost or result grows faster than their operands.
const MAX_ARITHMETIC_BITS: u64 = 1 << 16;
const MAX_IMAGE_BITS: u64 = 1 << 31;
const MAX_PASSES: u32 = 50;
const MAX_ERRORS: usize = 100;

pub(crate) struct Image {
    pub(crate) bytes: Vec<u8>,
    /// The last byte may be padded with zeros.
    pub(crate) bits: u64,
    pub(crate) included: Vec<PathBuf>,
}

/// The `defines` replace the values of constants.
pub(crate) fn assemble(
    sources: Vec<SourceFile>,
    system: &dyn FileSystem,
    folders: &[PathBuf],
    defines: &[(String, String)],
) -> Result<Image, Diagnostics> {
    let files = Files { system, folders, found: Default::default() };
    let statements = Loader::new(&files, defines)?.load(sources)?;
    let definitions = Definitions::of(&statements)?;
    let mut evaluator = Evaluator::with_constants(&statements, &definitions, &files)?;
    evaluator.define_banks(&statements)?;
    let pieces = passes::settle(&statements, &mut evaluator)?;
    let (bytes, bits) = image::build(pieces, &evaluator.banks)?;
    Ok(Image { bytes, bits, included: files.found.take() })
}

pub(crate) fn table_of(
    source: SourceFile,
    system: &dyn FileSystem,
    folders: &[PathBuf],
    defines: &[(String, String)],
) -> Result<(String, Diagnostics), Diagnostics> {
    let name = Path::new(source.name()).file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let files = Files { system, folders, found: Default::default() };
    let statements = Loader::new(&files, defines)?.load(vec![source])?;
    let definitions = Definitions::of(&statements)?;
    statements.iter().try_for_each(|statement| definitions.check_types(statement))?;
    let mut evaluator = Evaluator::with_constants(&statements, &definitions, &files)?;
    evaluator.define_banks(&statements)?;
    table::write(&name, &statements, &mut evaluator)
}
