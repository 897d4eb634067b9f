//! Reading a binary file to run or disassemble, and the address at which it is loaded.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use s1_source::{Diagnostic, describe_io_error};

/// An endless device such as `/dev/zero` has to end somewhere.
const MAX_FILE_BYTES: u64 = 1 << 30;
/// The extensions of files whose text would otherwise be taken for machine code.
const TEXT_IMAGES: [&str; 5] = ["hex", "ihex", "srec", "s19", "mif"];

pub fn read(path: &Path) -> Result<Vec<u8>, Diagnostic> {
    if path.extension().is_some_and(|extension| TEXT_IMAGES.iter().any(|known| extension == *known)) {
        let error =
            Diagnostic::error(format!("`{}` is an image in text, which s1 does not read", path.display()));
        return Err(error.help("link the program as `elf` or `bin`"));
    }
    let mut bytes = Vec::new();
    let why = match File::open(path).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)) {
        Ok(length) if length as u64 <= MAX_FILE_BYTES => return Ok(bytes),
        Ok(_) => "it is larger than the limit of 1 GiB".to_owned(),
        Err(error) => describe_io_error(&error),
    };
    Err(Diagnostic::error(format!("cannot read `{}`: {why}", path.display())))
}

pub fn is_elf(file: &[u8]) -> bool {
    file.starts_with(b"\x7fELF")
}

/// The value of `--base`.
pub fn address(text: &str) -> Result<u64, std::num::ParseIntError> {
    text.strip_prefix("0x").map_or_else(|| text.parse(), |digits| u64::from_str_radix(digits, 16))
}
