//! The other sources near a file: those that may include it, or share its symbols.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use s1_source::{FileKind, FileSystem};

use crate::analysis::FileType;
use crate::files::{Files, View, extension_of, folder_of};
use crate::settings::Settings;

/// How much of a project is searched.
const MAX_FILES: usize = 2000;
/// A larger one is a compiler's output.
const MAX_FILE_BYTES: usize = 4 << 20;
const MAX_FOLDERS: usize = 500;
const MAX_DEPTH: usize = 6;
const ASSEMBLY_EXTENSIONS: [&str; 9] = ["s", "s1", "asm", "inc", "i", "a65", "s65", "z80", "mac"];

/// How far to look when there is no `s1.toml` to say where the project ends.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    Folder,
    FolderAndParent,
}

/// The other files of the same type as `path` that have a line which is `wanted`. Those being edited come first.
pub(crate) fn search(
    files: &Files,
    path: &Path,
    reach: Reach,
    wanted: impl Fn(&str) -> bool,
) -> Vec<PathBuf> {
    let view = View::new(files, folder_of(path));
    let mut saved = BTreeSet::new();
    match Settings::of(&view, path).project {
        Some(project) => add_tree(&view, project, &mut saved),
        None => {
            let folders = folder_of(path).ancestors().take(if reach == Reach::Folder { 1 } else { 2 });
            saved.extend(folders.flat_map(|folder| view.list(folder).unwrap_or_default()));
        }
    }
    let is_edited = |other: &&PathBuf| files.edited.contains_key(*other);
    let is_near = |other: &&PathBuf| {
        reach == Reach::FolderAndParent || saved.contains(*other) || other.parent() == path.parent()
    };
    let candidates =
        files.edited.keys().filter(is_near).chain(saved.iter().filter(|other| !is_edited(other)));
    let of_type = candidates.filter(|other| *other != path && is_of_type(other, FileType::of(path)));
    let holds_line = |other: &&PathBuf| view.text(other).is_ok_and(|text| text.as_str().lines().any(&wanted));
    let is_small = |other: &&PathBuf| {
        is_edited(other)
            || view.is_file(other) && files.saved.read(other).is_ok_and(|it| it.len() <= MAX_FILE_BYTES)
    };
    of_type.take(MAX_FILES).filter(is_small).filter(holds_line).cloned().collect()
}

/// The files that seem to include `path`. Only an analysis can tell whether they do.
pub(crate) fn likely_includers(files: &Files, path: &Path) -> Vec<PathBuf> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let includes = |line: &str| {
        line.find(&*name).is_some_and(|at| {
            let before = line[..at].to_ascii_lowercase();
            before.contains("include") || before.contains("use")
        })
    };
    search(files, path, Reach::FolderAndParent, includes)
}

fn is_of_type(path: &Path, wanted: FileType) -> bool {
    FileType::of(path) == wanted
        && (wanted != FileType::Assembly || ASSEMBLY_EXTENSIONS.contains(&extension_of(path).as_str()))
}

/// Adds the files in and below `root`, the nearest first, but not those in hidden folders.
fn add_tree(view: &View, root: PathBuf, found: &mut BTreeSet<PathBuf>) {
    let (mut folders, mut next) = (vec![(root, 0)], 0);
    while let Some((folder, depth)) = folders.get(next).filter(|_| next < MAX_FOLDERS).cloned() {
        for entry in view.list(&folder).unwrap_or_default() {
            let is_hidden = entry.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
            match view.kind(&entry) {
                Some(FileKind::Folder) if !is_hidden && depth < MAX_DEPTH => folders.push((entry, depth + 1)),
                Some(FileKind::File) => _ = found.insert(entry),
                _ => {}
            }
        }
        next += 1;
    }
}
