//! Writes every output of the programs: all of a run's files, whole, or none of them.
//!
//! Each file is first written in full under no name. Then come devices and pipes, which cannot be taken back.
//! Only then do the files take their places.

mod destination;
mod replacement;

use std::io;
use std::path::{Path, PathBuf};

use s1_source::Diagnostic;

use self::destination::{Destination, Identity};
pub(crate) use self::replacement::Replacement;
use crate::report::Failure;

/// What an output holds.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    /// A listing, a map, a rule for make, or source text.
    Text,
    /// An object or an image.
    Binary,
    /// A binary that gets the permission to be executed.
    Executable,
}

enum Contents {
    Bytes(Vec<u8>),
    /// The linker has filled the file itself.
    Filled(Replacement),
}

/// Something to write once nothing else can fail.
pub(crate) struct Output {
    /// The name that the user gave, where `-` is standard output.
    path: PathBuf,
    kind: Kind,
    destination: Destination,
    contents: Contents,
}

impl Output {
    pub(crate) fn new(path: impl Into<PathBuf>, kind: Kind, bytes: impl Into<Vec<u8>>) -> Output {
        let path = path.into();
        let destination =
            if kind == Kind::Text { Destination::of(&path) } else { Destination::of_binary(&path) };
        Output { path, kind, destination, contents: Contents::Bytes(bytes.into()) }
    }

    pub(crate) fn text(path: impl Into<PathBuf>, text: impl Into<Vec<u8>>) -> Output {
        Output::new(path, Kind::Text, text)
    }

    /// Whether it is an ordinary file, and not a device or a pipe.
    pub(crate) fn is_file(&self) -> bool {
        matches!(self.destination, Destination::File(_))
    }

    /// An empty file for the caller to fill and hand to [`Output::filled`]; `None` unless this is an ordinary file.
    pub(crate) fn open(&self) -> Result<Option<Replacement>, Failure> {
        let Destination::File(file) = &self.destination else { return Ok(None) };
        let replacement = Replacement::new(file.clone(), self.kind == Kind::Executable);
        replacement.map(Some).map_err(|error| unwritable(&self.path, &error))
    }

    pub(crate) fn filled(self, replacement: Replacement) -> Output {
        Output { contents: Contents::Filled(replacement), ..self }
    }
}

/// Writes `text` to standard output.
pub(crate) fn print(text: &str) -> Result<(), Failure> {
    write_all(vec![Output::text("-", text)], &[])
}

/// Writes the `outputs`. None may be one of the `inputs`, where `-` is standard input, or another of them.
pub(crate) fn write_all(outputs: Vec<Output>, inputs: &[PathBuf]) -> Result<(), Failure> {
    refuse_collisions(&outputs, inputs)?;
    let mut files = Vec::new();
    let mut streams = Vec::new();
    for Output { path, kind, destination, contents } in outputs {
        match (contents, destination) {
            (Contents::Filled(replacement), _) => files.push((path, replacement)),
            (Contents::Bytes(bytes), Destination::File(file)) => {
                let replacement = Replacement::holding(&bytes, file, kind == Kind::Executable);
                let replacement = replacement.map_err(|error| unwritable(&path, &error))?;
                files.push((path, replacement));
            }
            (Contents::Bytes(bytes), Destination::Stream(stream)) => streams.push((path, stream, bytes)),
        }
    }
    for (path, stream, bytes) in streams {
        match stream.write(&bytes) {
            // The reader has all that it wants, as `head` has. The other outputs are still needed.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {}
            result => result.map_err(|error| unwritable(&path, &error))?,
        }
    }
    // Naming a file can fail on a full disk, so all are named before any replaces another.
    let mut named = Vec::new();
    for (path, replacement) in files {
        named.push((replacement.into_named().map_err(|error| unwritable(&path, &error))?, path));
    }
    for (file, path) in named {
        file.persist().map_err(|error| unwritable(&path, &error))?;
    }
    Ok(())
}

fn refuse_collisions(outputs: &[Output], inputs: &[PathBuf]) -> Result<(), Failure> {
    let identified: Vec<(Identity, &Output)> =
        outputs.iter().filter_map(|output| Some((output.destination.identity()?, output))).collect();
    // A link may have thousands of inputs, and a first build has nothing that it could overwrite.
    if identified.iter().any(|(identity, _)| matches!(identity, Identity::Present(_))) {
        for (read, input) in inputs.iter().filter_map(|input| Some((Identity::of_input(input)?, input))) {
            if let Some((_, output)) = identified.iter().find(|(written, _)| *written == read) {
                let output = output.path.display();
                let input = match input.to_str() {
                    Some("-") => "the file that standard input comes from".to_owned(),
                    _ => format!("the input `{}`", input.display()),
                };
                return Err(
                    Diagnostic::error(format!("the output `{output}` would overwrite {input}")).into()
                );
            }
        }
    }
    for (position, (identity, output)) in identified.iter().enumerate() {
        let collides = |(other_identity, other): &&(Identity, &Output)| {
            other_identity == identity && !(other.destination.appends() && output.destination.appends())
        };
        if let Some((_, earlier)) = identified[..position].iter().find(collides) {
            let error = Diagnostic::error(format!(
                "two outputs would both be written to `{}`",
                output.path.display()
            ));
            return Err(Failure::Usage(if earlier.path == output.path {
                error
            } else {
                error.note(format!("`{}` is the same file", earlier.path.display()))
            }));
        }
    }
    Ok(())
}

fn unwritable(path: &Path, error: &io::Error) -> Failure {
    Failure::writing(path.display(), error)
}

/// The images for single chips that a link has made, as files beside the whole one.
pub(crate) fn chip_images(whole: &Path, report: &s1_link::Report) -> Result<Vec<Output>, Failure> {
    if !report.chip_images.is_empty() && (whole == Path::new("-") || whole.starts_with("/dev")) {
        return Err(Failure::usage(
            "the images for chips are named after the output, so that has to be a file",
        ));
    }
    let output =
        |chip: &s1_link::ChipImage| Output::new(chip.path_beside(whole), Kind::Binary, chip.bytes.clone());
    Ok(report.chip_images.iter().map(output).collect())
}
