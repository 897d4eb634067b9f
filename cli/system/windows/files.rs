//! Files on Windows. `unix/files.rs` says what each item is for.

use std::fs::{self, File};
use std::io;
use std::os::windows::fs::FileExt;
use std::path::{Path, PathBuf};

use super::StandardStream;

/// The file's own spelling of its path. Two hard links to it pass for two files.
#[derive(PartialEq)]
pub(crate) struct FileId(PathBuf);

impl FileId {
    pub(crate) fn of_file(path: &Path) -> Option<FileId> {
        FileId::of_folder(path).filter(|_| path.is_file())
    }

    pub(crate) fn of_folder(path: &Path) -> Option<FileId> {
        fs::canonicalize(path).ok().map(FileId)
    }

    pub(crate) fn of_stream(_: StandardStream) -> Option<FileId> {
        None
    }
}

pub(crate) fn is_device_name(path: &Path) -> bool {
    ["NUL", "CON"].iter().any(|name| path.as_os_str().eq_ignore_ascii_case(name))
}

/// A file's name says whether it can be executed.
pub(crate) fn set_permissions(_: &mut tempfile::Builder, _bits: u32) {}

pub(crate) fn forbid_executing(_: &File) -> io::Result<()> {
    Ok(())
}

pub(crate) fn write_all_at(file: &File, mut bytes: &[u8], mut offset: u64) -> io::Result<()> {
    while !bytes.is_empty() {
        let written = file.seek_write(bytes, offset)?;
        if written == 0 {
            return Err(io::ErrorKind::WriteZero.into());
        }
        (bytes, offset) = (&bytes[written..], offset + written as u64);
    }
    Ok(())
}

pub(crate) fn descriptor(_: &File) -> io::Result<i32> {
    Err(io::Error::other("a plugin can be handed a file only on Unix"))
}
