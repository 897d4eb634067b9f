//! What the name of an output leads to, and whether two names lead to one file.

use std::ffi::OsString;
use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::replacement::folder_of;
use crate::system::{self, FileId, StandardStream};

const MAX_SYMBOLIC_LINKS: usize = 40;

pub(super) enum Destination {
    /// An ordinary file, present or not, which is replaced.
    File(PathBuf),
    Stream(Stream),
}

/// Something that is written in place.
pub(super) enum Stream {
    StandardOutput,
    StandardError,
    /// A device, a pipe, or a descriptor that the caller opened.
    Named(PathBuf),
}

/// What is the same for all names of one ordinary file.
#[derive(PartialEq)]
pub(super) enum Identity {
    Present(FileId),
    /// A name in a folder.
    Absent(FileId, OsString),
}

impl Destination {
    /// Where `path` leads when symbolic links are followed; `-` is standard output.
    pub(super) fn of(path: &Path) -> Destination {
        if path == Path::new("-") {
            return Destination::Stream(Stream::StandardOutput);
        }
        if system::is_device_name(path) {
            return Destination::Stream(Stream::Named(path.to_owned()));
        }
        let mut path = path.to_owned();
        for _ in 0..MAX_SYMBOLIC_LINKS {
            if is_descriptor(&path) {
                return Destination::Stream(match path.file_name().and_then(|name| name.to_str()) {
                    Some("1") => Stream::StandardOutput,
                    Some("2") => Stream::StandardError,
                    _ => Stream::Named(path),
                });
            }
            match fs::symlink_metadata(&path) {
                Ok(metadata) if metadata.is_symlink() => match fs::read_link(&path) {
                    Ok(target) => path = folder_of(&path).join(target),
                    Err(_) => break,
                },
                Ok(metadata) if !metadata.is_file() => break,
                _ => return Destination::File(path),
            }
        }
        // If the links form a loop, opening the path will say so.
        Destination::Stream(Stream::Named(path))
    }

    /// Where an object or a program goes. Like GNU's tools, we replace a symbolic link to a file that holds
    /// something, so that linking `libx.so` spares the `libx.so.1` that it led to.
    pub(super) fn of_binary(path: &Path) -> Destination {
        match Destination::of(path) {
            Destination::File(target) if fs::metadata(&target).is_ok_and(|metadata| metadata.len() > 0) => {
                Destination::File(path.to_owned())
            }
            other => other,
        }
    }

    /// `None` for a device or a pipe, which may take any number of outputs.
    pub(super) fn identity(&self) -> Option<Identity> {
        match self {
            Destination::Stream(Stream::StandardOutput) => Identity::of_stream(StandardStream::Output),
            Destination::Stream(Stream::StandardError) => Identity::of_stream(StandardStream::Error),
            Destination::Stream(Stream::Named(path)) => Identity::of_input(path),
            Destination::File(path) => Identity::of_input(path).or_else(|| {
                Some(Identity::Absent(FileId::of_folder(folder_of(path))?, path.file_name()?.into()))
            }),
        }
    }

    /// Whether each write goes after the one before.
    pub(super) fn appends(&self) -> bool {
        matches!(self, Destination::Stream(Stream::StandardOutput | Stream::StandardError))
    }
}

/// Whether `path` is in `/dev/fd`, or in what that leads to.
fn is_descriptor(path: &Path) -> bool {
    let folder = folder_of(path);
    folder.ends_with("fd")
        && fs::canonicalize(folder)
            .is_ok_and(|real| real.starts_with("/proc") || real == Path::new("/dev/fd"))
}

impl Stream {
    pub(super) fn write(&self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Stream::StandardOutput => {
                let mut out = io::stdout().lock();
                out.write_all(bytes)?;
                out.flush()
            }
            Stream::StandardError => io::stderr().write_all(bytes),
            Stream::Named(path) => OpenOptions::new().write(true).truncate(true).open(path)?.write_all(bytes),
        }
    }
}

impl Identity {
    /// The ordinary file that was read as `path`, where `-` is standard input.
    pub(super) fn of_input(path: &Path) -> Option<Identity> {
        if path == Path::new("-") {
            return Identity::of_stream(StandardStream::Input);
        }
        FileId::of_file(path).map(Identity::Present)
    }

    fn of_stream(stream: StandardStream) -> Option<Identity> {
        FileId::of_stream(stream).map(Identity::Present)
    }
}
