//! A new file that takes the place of another in one step, so that a failed or killed run leaves the old one,
//! and a running program keeps its own.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::system;

const READ_AND_WRITE: u32 = 0o666;
const EXECUTE: u32 = 0o111;
/// Past this size a file may be mostly holes.
const MAX_RESERVED_BYTES: u64 = 1 << 30;

pub(crate) struct Replacement {
    file: File,
    /// Where the system allows it the file has no name, so that not even a killed run leaves it behind.
    name: Option<TempPath>,
    destination: PathBuf,
}

impl Replacement {
    pub(super) fn new(destination: PathBuf, is_executable: bool) -> io::Result<Replacement> {
        let bits = if is_executable { READ_AND_WRITE | EXECUTE } else { READ_AND_WRITE };
        let folder = folder_of(&destination);
        if let Some(file) = system::create_nameless(folder, bits) {
            return Ok(Replacement { file, name: None, destination });
        }
        let mut names = temporary_names();
        system::set_permissions(&mut names, bits);
        let created = names.tempfile_in(folder);
        let cause = |error| fs::metadata(folder).err().unwrap_or_else(|| without_name(error));
        let (file, name) = created.map_err(cause)?.into_parts();
        Ok(Replacement { file, name: Some(name), destination })
    }

    pub(super) fn holding(
        bytes: &[u8],
        destination: PathBuf,
        is_executable: bool,
    ) -> io::Result<Replacement> {
        let mut replacement = Replacement::new(destination, is_executable)?;
        replacement.reserve(bytes.len() as u64);
        replacement.file.write_all(bytes)?;
        Ok(replacement)
    }

    pub(crate) fn file(&self) -> &File {
        &self.file
    }

    /// Gives the file its blocks. Otherwise ext4 flushes a file that replaces another, which takes a fifth of
    /// a link.
    pub(crate) fn reserve(&self, size: u64) {
        if size < MAX_RESERVED_BYTES {
            system::reserve(&self.file, size);
        }
    }

    pub(crate) fn forbid_executing(&self) -> io::Result<()> {
        system::forbid_executing(&self.file)
    }

    /// Gives the complete file a temporary name, if it has none.
    pub(super) fn into_named(self) -> io::Result<NamedReplacement> {
        let name = match self.name {
            Some(name) => name,
            None => {
                let link = |path: &Path| system::name_nameless(&self.file, path);
                temporary_names()
                    .make_in(folder_of(&self.destination), link)
                    .map_err(without_name)?
                    .into_temp_path()
            }
        };
        Ok(NamedReplacement { name, destination: self.destination })
    }
}

/// A complete file under a temporary name, which is removed unless it takes its place.
pub(super) struct NamedReplacement {
    name: TempPath,
    destination: PathBuf,
}

impl NamedReplacement {
    pub(super) fn persist(self) -> io::Result<()> {
        self.name.persist(&self.destination).map_err(|failed| failed.error)
    }
}

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn temporary_names() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".s1-");
    builder
}

/// A temporary file's own name would only confuse the message.
fn without_name(error: io::Error) -> io::Error {
    error.kind().into()
}
