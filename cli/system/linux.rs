//! What only Linux has.

use std::convert::Infallible;
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use rustix::fs::{AtFlags, CWD, FallocateFlags, MemfdFlags, Mode, OFlags};

const DESCRIPTORS: &str = "/proc/self/fd";

fn path_of(file: &File) -> String {
    format!("{DESCRIPTORS}/{}", file.as_raw_fd())
}

/// A file in `folder` that has no name, so that not even a killed run leaves it behind.
pub(crate) fn create_nameless(folder: &Path, permissions: u32) -> Option<File> {
    let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
    let file = rustix::fs::open(folder, flags, Mode::from_raw_mode(permissions)).ok()?;
    Path::new(DESCRIPTORS).exists().then(|| file.into())
}

pub(crate) fn name_nameless(file: &File, path: &Path) -> io::Result<()> {
    Ok(rustix::fs::linkat(CWD, path_of(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
}

/// Gives a file its blocks. Whatever makes this fail, writing will report.
pub(crate) fn reserve(file: &File, size: u64) {
    let _ = rustix::fs::fallocate(file, FallocateFlags::empty(), 0, size);
}

/// Replaces this process by the `executable`, which needs no file on disk.
pub(crate) fn execute(name: &Path, executable: &[u8]) -> io::Result<Infallible> {
    let mut file = File::from(rustix::fs::memfd_create("s1run", MemfdFlags::CLOEXEC)?);
    file.write_all(executable)?;
    Err(Command::new(path_of(&file)).arg0(name).exec())
}
