//! The files that an analysis sees: the texts being edited, over those that are saved.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use s1_source::{Diagnostic, FileBytes, FileKind, FileSystem, SourceFile};

use crate::text::Text;

const MAX_FILE_BYTES: usize = 64 << 20;

#[derive(Clone, Debug)]
pub(crate) struct Files {
    pub(crate) saved: Arc<dyn FileSystem>,
    pub(crate) edited: BTreeMap<PathBuf, Arc<Text>>,
}

/// The files as one analysis sees them. It notes each path that is asked for, as the analysis depends on that file
/// or on its absence.
#[derive(Debug)]
pub(crate) struct View {
    files: Files,
    folder: PathBuf,
    asked_for: Mutex<BTreeSet<PathBuf>>,
}

impl View {
    /// Relative paths start at `folder`.
    pub(crate) fn new(files: &Files, folder: &Path) -> View {
        View { files: files.clone(), folder: folder.to_owned(), asked_for: Mutex::default() }
    }

    pub(crate) fn absolute(&self, path: impl AsRef<Path>) -> PathBuf {
        tidy(&self.folder.join(path))
    }

    pub(crate) fn text(&self, path: &Path) -> Result<Arc<Text>, Diagnostic> {
        if let Some(text) = self.files.edited.get(&self.note(path)) {
            return Ok(text.clone());
        }
        let file = SourceFile::read_from(self, path)?;
        Ok(Arc::new(Text::new(String::from_utf8_lossy(file.bytes()).into_owned())))
    }

    pub(crate) fn dependencies(&self) -> BTreeSet<PathBuf> {
        self.asked_for.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn note(&self, path: &Path) -> PathBuf {
        let path = self.absolute(path);
        self.asked_for.lock().unwrap_or_else(PoisonError::into_inner).insert(path.clone());
        path
    }
}

impl FileSystem for View {
    fn read(&self, path: &Path) -> io::Result<FileBytes> {
        let path = self.note(path);
        let too_large = || io::Error::other("it is larger than an editor's limit of 64 MiB");
        if let Some(text) = self.files.edited.get(&path) {
            let fits = text.as_str().len() <= MAX_FILE_BYTES;
            return fits.then(|| text.as_str().as_bytes().to_vec().into()).ok_or_else(too_large);
        }
        // Reading a pipe could wait for ever, or take the editor's own messages.
        if self.files.saved.kind(&path) == Some(FileKind::Stream) {
            return Err(io::Error::other("it is not an ordinary file"));
        }
        // A copy, as a mapped file may be cut short while it is in use.
        let saved = self.files.saved.read(&path)?;
        (saved.len() <= MAX_FILE_BYTES).then(|| saved.to_vec().into()).ok_or_else(too_large)
    }

    fn kind(&self, path: &Path) -> Option<FileKind> {
        let path = self.note(path);
        if self.files.edited.contains_key(&path) {
            Some(FileKind::File)
        } else {
            self.files.saved.kind(&path)
        }
    }

    /// Links are not followed, since an editor knows a file by the path that it opened.
    fn canonicalize(&self, path: &Path) -> io::Result<PathBuf> {
        self.kind(path).map(|_| self.absolute(path)).ok_or_else(|| io::ErrorKind::NotFound.into())
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<PathBuf>> {
        self.files.saved.list(&self.absolute(folder))
    }

    fn current_folder(&self) -> io::Result<PathBuf> {
        Ok(self.folder.clone())
    }
}

/// The path without `.` and `..`.
pub(crate) fn tidy(path: &Path) -> PathBuf {
    let mut tidied = PathBuf::new();
    for component in path.components() {
        match component {
            Component::ParentDir => _ = tidied.pop(),
            Component::CurDir => {}
            other => tidied.push(other),
        }
    }
    tidied
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

/// In lower case, and empty if there is none.
pub(crate) fn extension_of(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}
