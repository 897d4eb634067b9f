//! How other systems do without what is in `linux.rs`.

use std::convert::Infallible;
use std::fs::File;
use std::io;
use std::path::Path;

pub(crate) fn create_nameless(_: &Path, _permissions: u32) -> Option<File> {
    None
}

pub(crate) fn name_nameless(_: &File, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub(crate) fn reserve(_: &File, _size: u64) {}

pub(crate) fn execute(_name: &Path, _executable: &[u8]) -> io::Result<Infallible> {
    Err(io::Error::other("an x86-64 program runs only on Linux"))
}
