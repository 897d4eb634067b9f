//! Reading a binary file to run or disassemble, and the address at which it is loaded.

mod records;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use s1_source::{Diagnostic, Diagnostics, SourceFile, describe_io_error};
use s1_targets::Target;

pub use self::records::read_records;
use crate::report::Failure;

/// An endless device such as `/dev/zero` has to end somewhere.
const MAX_FILE_BYTES: u64 = 1 << 30;

/// Reads an ELF file or a flat image, where `-` is standard input. Any bytes make an image, so what is
/// plainly something else is refused here.
pub(crate) fn read(path: &Path) -> Result<Vec<u8>, Diagnostic> {
    let name = path.display();
    let bytes = contents(path)
        .map_err(|error| Diagnostic::error(format!("cannot read `{name}`: {}", describe_io_error(&error))))?;
    if bytes.starts_with(&object::archive::MAGIC) {
        return Err(Diagnostic::error(format!("`{name}` is an archive")).help("`ar x` takes its objects out"));
    }
    if is_text(&bytes) && !records::is_in_records(&bytes) && !is_named_binary(path) {
        return Err(Diagnostic::error(format!("`{name}` is text, not machine code"))
            .note("the only images in text that s1 reads are Intel HEX and S-records")
            .help("`s1run -x LANGUAGE` runs a source with any name, and a `.bin` file is always an image"));
    }
    Ok(bytes)
}

/// A run of memory.
pub struct Flat {
    pub bytes: Vec<u8>,
    pub base: u64,
    /// Where the program starts, if the file says.
    pub start: Option<u64>,
}

/// The memory that a `file` from [`read`] stands for. Records give their own addresses, and other files take `base`.
pub(crate) fn flat(path: &Path, file: Vec<u8>, target: &Target, base: Option<u64>) -> Result<Flat, Failure> {
    if !records::is_in_records(&file) || is_named_binary(path) {
        return Ok(Flat { bytes: file, base: base.unwrap_or(0), start: None });
    }
    if base.is_some() {
        return Err(Failure::usage("`--base` is not for a file that gives its own addresses"));
    }
    let file = SourceFile::from_bytes(path.display().to_string(), file)?;
    Ok(read_records(&file, target.code_space().unit_bytes().into())?)
}

fn is_named_binary(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "bin")
}

pub(crate) fn contents(path: &Path) -> io::Result<Vec<u8>> {
    let file: Box<dyn Read> =
        if path == Path::new("-") { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
    let mut bytes = Vec::new();
    match file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)? as u64 {
        ..=MAX_FILE_BYTES => Ok(bytes),
        _ => Err(io::Error::other("it is larger than the limit of 1 GiB")),
    }
}

fn is_text(file: &[u8]) -> bool {
    let is_legible = |c: char| !c.is_control() || c.is_ascii_whitespace();
    str::from_utf8(file).is_ok_and(|text| text.contains('\n') && text.chars().all(is_legible))
}

/// Whether `path` is an ELF file or an archive, whatever its name. A pipe is left unread.
pub(crate) fn is_for_the_linker(path: &Path) -> bool {
    let mut magic = [0; object::archive::MAGIC.len()];
    path != Path::new("-")
        && path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut magic)).is_ok()
        && (is_elf(&magic) || [object::archive::MAGIC, object::archive::THIN_MAGIC].contains(&magic))
}

pub(crate) fn is_elf(file: &[u8]) -> bool {
    file.starts_with(&object::elf::ELFMAG)
}

/// The libraries see only bytes, so their `errors` lack the file's name.
pub(crate) fn blame(path: &Path, errors: Diagnostics) -> Diagnostics {
    errors.into_iter().map(|error| error.note(format!("in `{}`", path.display()))).collect()
}

/// The value of `--base`.
pub(crate) fn address(text: &str) -> Result<u64, &'static str> {
    let hexadecimal = ["0x", "0X", "$"].into_iter().find_map(|prefix| text.strip_prefix(prefix));
    let parsed = hexadecimal.map_or_else(|| text.parse(), |digits| u64::from_str_radix(digits, 16));
    parsed.map_err(|_| "write an address as 1536, 0x600 or $600")
}

/// A number from 1 up, written as an address is, or with `K` or `M` after it.
pub(crate) fn count(text: &str) -> Result<u64, &'static str> {
    let (digits, shift) = [(['K', 'k'], 10), (['M', 'm'], 20)]
        .into_iter()
        .find_map(|(letters, shift)| Some((text.strip_suffix(letters)?, shift)))
        .unwrap_or((text, 0));
    let count = address(digits).ok().and_then(|count| count.checked_mul(1 << shift));
    count.filter(|&count| count > 0).ok_or("write a number from 1 up, such as 2, 0x2000 or 8K")
}
