//! Writing outputs whole or not at all.

use std::fs::{self, OpenOptions, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use s1_source::Diagnostic;
use tempfile::NamedTempFile;

use crate::report::Failure;

const MAX_SYMBOLIC_LINKS: usize = 40;

/// Whether an output gets the execute permission.
#[derive(Clone, Copy)]
pub enum Mode {
    Data,
    Executable,
}

/// Refuses an `output` that is the same file as one of the `inputs`, under whatever name.
pub fn refuse_overwriting<P: AsRef<Path>>(
    output: &Path,
    inputs: impl IntoIterator<Item = P>,
) -> Result<(), Failure> {
    let identity = |path: &Path| fs::metadata(path).ok().filter(|m| m.is_file()).map(|m| (m.dev(), m.ino()));
    let Some(existing) = identity(output) else { return Ok(()) };
    match inputs.into_iter().find(|input| identity(input.as_ref()) == Some(existing)) {
        Some(input) => {
            let (output, input) = (output.display(), input.as_ref().display());
            Err(Diagnostic::error(format!("the output `{output}` would overwrite the input `{input}`"))
                .into())
        }
        None => Ok(()),
    }
}

/// Writes `bytes` to `path`, where `-` is standard output.
pub fn write(path: &Path, bytes: &[u8], mode: Mode) -> Result<(), Failure> {
    write_with(path, mode, |out| out.write_all(bytes))
}

/// Writes `text` to standard output.
pub fn print(text: &str) -> Result<(), Failure> {
    write(Path::new("-"), text.as_bytes(), Mode::Data)
}

/// Gives `path` what `produce` writes. A file is replaced in one step, so a failed or killed run leaves
/// the old one, and a running program keeps its own. A device or pipe is written in place.
pub fn write_with(
    path: &Path,
    mode: Mode,
    produce: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Failure> {
    let buffered = |sink: &mut dyn Write| {
        let mut out = BufWriter::with_capacity(1 << 16, sink);
        produce(&mut out)?;
        out.flush()
    };
    let result = match replaceable_file(path) {
        Some(file) => temporary_beside(&file, mode).and_then(|mut temporary| {
            buffered(temporary.as_file_mut())?;
            temporary.persist(file).map(drop).map_err(|failed| failed.error)
        }),
        None if path == Path::new("-") || path == Path::new("/dev/stdout") => {
            buffered(&mut io::stdout().lock())
        }
        None => OpenOptions::new().append(true).open(path).and_then(|mut device| buffered(&mut device)),
    };
    result.map_err(|error| Failure::writing(path.display(), &error))
}

/// The regular file, present or not, that `path` leads to; `None` for a device, pipe or open descriptor.
pub fn replaceable_file(path: &Path) -> Option<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MAX_SYMBOLIC_LINKS {
        if path == Path::new("-") || path.starts_with("/proc") || path.starts_with("/dev/fd") {
            return None;
        }
        match fs::symlink_metadata(&path) {
            Ok(metadata) if metadata.is_symlink() => path = path.parent()?.join(fs::read_link(&path).ok()?),
            Ok(metadata) if !metadata.is_file() => return None,
            _ => return Some(path),
        }
    }
    None
}

/// A new file in the folder of `path`, so that renaming it there is one step.
pub fn temporary_beside(path: &Path, mode: Mode) -> io::Result<NamedTempFile> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let permissions = Permissions::from_mode(match mode {
        Mode::Data => 0o666,
        Mode::Executable => 0o777,
    });
    // The temporary file's own name would only confuse the message.
    let created = tempfile::Builder::new().prefix(".s1-").permissions(permissions).tempfile_in(folder);
    created.map_err(|error| io::Error::from(error.kind()))
}
