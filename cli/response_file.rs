//! `@file` arguments, as GNU's tools read them.

use std::ffi::OsString;
use std::path::PathBuf;

use s1_source::{Diagnostic, SourceFile, Span, path_from_bytes};

const MAX_DEPTH: usize = 32;
/// Files that each name the next one twice would otherwise multiply. A file counts each time that it is named.
const MAX_FILES: usize = 2000;
const MAX_BYTES: usize = 256 << 20;

#[derive(Default)]
struct Expansion {
    arguments: Vec<OsString>,
    files: Vec<PathBuf>,
    bytes: usize,
}

/// Replaces each `@file` by the arguments in that file. Gives the arguments, and the files that were read.
pub(crate) fn expand(
    arguments: impl IntoIterator<Item = OsString>,
) -> Result<(Vec<OsString>, Vec<PathBuf>), Diagnostic> {
    let mut expansion = Expansion::default();
    for argument in arguments {
        expansion.add(argument, 0)?;
    }
    Ok((expansion.arguments, expansion.files))
}

impl Expansion {
    fn add(&mut self, argument: OsString, depth: usize) -> Result<(), Diagnostic> {
        let Some(path) = argument.as_encoded_bytes().strip_prefix(b"@").map(path_from_bytes) else {
            self.arguments.push(argument);
            return Ok(());
        };
        let passes = |limit: String| {
            Err(Diagnostic::error(format!("`{}` passes the limit of {limit}", path.display())))
        };
        if depth == MAX_DEPTH {
            return passes(format!("{MAX_DEPTH} nested response files"));
        }
        if self.files.len() == MAX_FILES {
            return passes(format!("{MAX_FILES} response files"));
        }
        let file = SourceFile::read(&path)?;
        self.files.push(path.clone());
        self.bytes += file.bytes().len();
        if self.bytes > MAX_BYTES {
            return passes(format!("{} MiB of response files", MAX_BYTES >> 20));
        }
        for inner in split(&file)? {
            self.add(inner, depth + 1)?;
        }
        Ok(())
    }
}

/// Splits at white space. Quotes group, and a backslash takes the next character as it is.
fn split(file: &SourceFile) -> Result<Vec<OsString>, Diagnostic> {
    let mut words = Vec::new();
    let mut word: Option<Vec<u8>> = None;
    let mut open_quote = None;
    let mut bytes = file.bytes().iter().copied().enumerate();
    while let Some((at, byte)) = bytes.next() {
        match (byte, open_quote) {
            (b'\\', _) => word.get_or_insert_default().extend(bytes.next().map(|(_, escaped)| escaped)),
            (_, Some((_, quote))) if byte == quote => open_quote = None,
            (b'"' | b'\'', None) => {
                word.get_or_insert_default();
                open_quote = Some((at, byte));
            }
            (_, None) if byte.is_ascii_whitespace() => words.extend(word.take()),
            _ => word.get_or_insert_default().push(byte),
        }
    }
    if let Some((at, _)) = open_quote {
        return Err(Diagnostic::error("this quote is never closed").at(file.locate(Span::new(at, at + 1))));
    }
    Ok(words.into_iter().chain(word).map(|word| path_from_bytes(&word).into()).collect())
}
