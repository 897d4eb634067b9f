//! Files on Unix.

use std::fs::{self, File, Metadata, Permissions};
use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::{FileExt, MetadataExt, PermissionsExt};
use std::path::Path;

use super::StandardStream;

const EXECUTE: u32 = 0o111;

/// What is the same for all names of one file or folder.
#[derive(PartialEq)]
pub(crate) struct FileId {
    device: u64,
    inode: u64,
}

impl FileId {
    pub(crate) fn of_file(path: &Path) -> Option<FileId> {
        fs::metadata(path).ok().filter(Metadata::is_file).map(FileId::new)
    }

    pub(crate) fn of_folder(path: &Path) -> Option<FileId> {
        fs::metadata(path).ok().map(FileId::new)
    }

    /// If the stream is an ordinary file.
    pub(crate) fn of_stream(stream: StandardStream) -> Option<FileId> {
        let descriptor = match stream {
            StandardStream::Input => io::stdin().as_fd().try_clone_to_owned(),
            StandardStream::Output => io::stdout().as_fd().try_clone_to_owned(),
            StandardStream::Error => io::stderr().as_fd().try_clone_to_owned(),
        };
        File::from(descriptor.ok()?).metadata().ok().filter(Metadata::is_file).map(FileId::new)
    }

    fn new(metadata: Metadata) -> FileId {
        FileId { device: metadata.dev(), inode: metadata.ino() }
    }
}

/// Here a device is known by its metadata.
pub(crate) fn is_device_name(_: &Path) -> bool {
    false
}

pub(crate) fn set_permissions(builder: &mut tempfile::Builder, bits: u32) {
    builder.permissions(Permissions::from_mode(bits));
}

pub(crate) fn forbid_executing(file: &File) -> io::Result<()> {
    let bits = file.metadata()?.permissions().mode();
    file.set_permissions(Permissions::from_mode(bits & !EXECUTE))
}

/// Several threads may call it at once.
pub(crate) fn write_all_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    file.write_all_at(bytes, offset)
}

/// The number by which C knows the file.
pub(crate) fn descriptor(file: &File) -> io::Result<i32> {
    Ok(file.as_raw_fd())
}
