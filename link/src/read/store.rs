//! The owner of everything that is read. All later passes borrow from it.

use std::cell::RefCell;
use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use memmap2::Mmap;
use s1_source::{Diagnostic, SourceFile, describe_io_error};
use typed_arena::Arena;

use crate::explain::text;
use crate::limits;

/// Up to this size, reading a file costs less than mapping it.
const SMALL_FILE: u64 = 32 * 1024;

pub(crate) enum Contents {
    Mapped(Mmap),
    Read(Vec<u8>),
}

impl Contents {
    pub(crate) fn open(path: &Path) -> Result<Contents, Diagnostic> {
        Contents::try_open(path).map_err(|error| {
            Diagnostic::error(format!("cannot read `{}`: {}", path.display(), describe_io_error(&error)))
        })
    }

    fn try_open(path: &Path) -> io::Result<Contents> {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        if metadata.is_file() && metadata.len() > SMALL_FILE {
            // SAFETY: the map is only read. If another process changes the file during the link the output
            // is wrong, as it is with any linker; copying every input to rule that out would double the time.
            return unsafe { Mmap::map(&file) }.map(Contents::Mapped);
        }
        // A pipe has no size, and a device may have no end.
        let mut bytes = Vec::with_capacity(metadata.len().min(SMALL_FILE) as usize + 1);
        if file.take(limits::IMAGE_SIZE).read_to_end(&mut bytes)? as u64 == limits::IMAGE_SIZE {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        Ok(Contents::Read(bytes))
    }
}

#[derive(Default)]
pub(crate) struct Store {
    contents: Arena<Contents>,
    sources: Arena<SourceFile>,
    names: Arena<u8>,
    paths: RefCell<Vec<PathBuf>>,
}

impl Store {
    /// Keeps the contents of the file at `path`.
    pub(crate) fn keep_file(&self, path: &Path, contents: Contents) -> &[u8] {
        self.paths.borrow_mut().push(path.to_owned());
        self.keep(contents)
    }

    pub(crate) fn keep(&self, contents: Contents) -> &[u8] {
        match self.contents.alloc(contents) {
            Contents::Mapped(map) => map,
            Contents::Read(bytes) => bytes,
        }
    }

    pub(crate) fn open(&self, path: &Path) -> Result<&[u8], Diagnostic> {
        Ok(self.keep_file(path, Contents::open(path)?))
    }

    pub(crate) fn open_text(&self, path: &Path) -> Result<&SourceFile, Diagnostic> {
        self.paths.borrow_mut().push(path.to_owned());
        Ok(self.keep_text(SourceFile::read(path)?))
    }

    pub(crate) fn keep_text(&self, file: SourceFile) -> &SourceFile {
        self.sources.alloc(file)
    }

    /// Keeps the concatenation of `parts`.
    pub(crate) fn join(&self, parts: &[&[u8]]) -> &[u8] {
        self.names.alloc_extend(parts.concat())
    }

    pub(crate) fn file_name(&self, path: &Path) -> FileName<'_> {
        FileName { path: self.join(&[path.as_os_str().as_encoded_bytes()]), member: None }
    }

    /// The paths of all the files that were read.
    pub(crate) fn take_paths(&self) -> Vec<PathBuf> {
        self.paths.take()
    }
}

/// The name of an input, which may be a member of an archive.
#[derive(Clone, Copy)]
pub(crate) struct FileName<'a> {
    pub(crate) path: &'a [u8],
    pub(crate) member: Option<&'a [u8]>,
}

impl<'a> FileName<'a> {
    /// The last part of the path.
    pub(crate) fn base(&self) -> &'a [u8] {
        self.path.rsplit(|&byte| byte == b'/').next().unwrap_or(self.path)
    }

    /// An error about this file as a whole.
    pub(crate) fn error(&self, problem: impl fmt::Display) -> Diagnostic {
        Diagnostic::error(format!("`{self}` {problem}"))
    }

    pub(crate) fn damaged(&self, how: impl fmt::Display) -> Diagnostic {
        self.error(format_args!("is damaged: {how}"))
    }
}

impl fmt::Display for FileName<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&text(self.path))?;
        self.member.map_or(Ok(()), |member| write!(formatter, "({})", text(member)))
    }
}
