//! Finding libraries, scripts and the C start files.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use s1_source::{Diagnostic, FileKind, FileSystem};

use crate::abi::System;
use crate::options::Options;

#[derive(Clone)]
pub(crate) struct SearchPath {
    files: Arc<dyn FileSystem>,
    /// The folders of `-L` and `SEARCH_DIR`, which come first.
    given: Vec<PathBuf>,
    system: Vec<PathBuf>,
    root: PathBuf,
}

impl SearchPath {
    pub(crate) fn new(options: &Options, system: &System) -> SearchPath {
        let root = options.sysroot.clone().filter(|root| !root.as_os_str().is_empty()).unwrap_or("/".into());
        let mut path =
            SearchPath { files: options.files.clone(), given: Vec::new(), system: Vec::new(), root };
        path.use_system(options, system);
        for folder in &options.library_paths {
            path.add(folder);
        }
        path
    }

    /// Makes the folders that are searched last those of `system`.
    pub(crate) fn use_system(&mut self, options: &Options, system: &System) {
        if options.system_library_paths {
            self.system = system.library_folders.iter().map(|folder| self.root.join(folder)).collect();
        }
    }

    /// Searches only the folders that are given, as a cross linker does.
    pub(crate) fn leave_out_system(&mut self) {
        self.system.clear();
    }

    /// Adds a folder to search before the system's.
    pub(crate) fn add(&mut self, folder: &Path) {
        self.given.push(self.expand(folder));
    }

    pub(crate) fn folders(&self) -> impl Iterator<Item = &PathBuf> {
        self.given.iter().chain(&self.system)
    }

    /// Puts the system root in the place of a leading `=` or `$SYSROOT`.
    fn expand(&self, path: &Path) -> PathBuf {
        match path.to_str().and_then(|path| path.strip_prefix('=').or(path.strip_prefix("$SYSROOT"))) {
            Some(rest) => self.under_root(Path::new(rest)),
            None => path.to_owned(),
        }
    }

    pub(crate) fn under_root(&self, path: &Path) -> PathBuf {
        self.root.join(path.strip_prefix("/").unwrap_or(path))
    }

    pub(crate) fn is_file(&self, path: &Path) -> bool {
        self.files.is_file(path)
    }

    pub(crate) fn find(&self, name: impl AsRef<Path>) -> Option<PathBuf> {
        self.folders().map(|folder| folder.join(&name)).find(|path| self.is_file(path))
    }

    /// `name` if there is such a file, or else the one of that name in the folders if there is one.
    pub(crate) fn locate(&self, name: &Path) -> PathBuf {
        if self.files.kind(name).is_none()
            && let Some(found) = self.find(name)
        {
            return found;
        }
        name.to_owned()
    }

    /// The files that `-lNAME` may mean, best first.
    pub(crate) fn libraries(
        &self,
        name: &OsStr,
        static_only: bool,
    ) -> impl Iterator<Item = PathBuf> + use<'_> {
        let with_ending = |ending| OsString::from_iter([OsStr::new("lib"), name, OsStr::new(ending)]);
        let names = match name.to_str().and_then(|name| name.strip_prefix(':')) {
            Some(exact) => vec![exact.into()],
            None if static_only => vec![with_ending(".a")],
            None => vec![with_ending(".so"), with_ending(".a")],
        };
        let in_folder =
            move |folder: &PathBuf| names.iter().map(|name| folder.join(name)).collect::<Vec<_>>();
        self.folders().flat_map(in_folder).filter(|path| self.is_file(path))
    }

    /// The file that `script` means by `name`.
    pub(crate) fn named_by_script(&self, name: &Path, script: &Path) -> PathBuf {
        let name = self.expand(name);
        if name.is_absolute() {
            // A script inside the system root takes that for `/`.
            let real = |path: &Path| self.files.canonicalize(path).unwrap_or_else(|_| path.to_owned());
            let is_in_root = self.root != Path::new("/") && real(script).starts_with(real(&self.root));
            return if is_in_root && !name.starts_with(&self.root) { self.under_root(&name) } else { name };
        }
        let near = [script.with_file_name(&name), name.clone()].into_iter().find(|path| self.is_file(path));
        near.or_else(|| self.find(&name)).unwrap_or(name)
    }

    pub(crate) fn not_found(&self, what: impl std::fmt::Display) -> Diagnostic {
        let folders = self.folders().filter(|folder| self.files.kind(folder) == Some(FileKind::Folder));
        let folders: Vec<_> = folders.map(|folder| folder.display().to_string()).collect();
        let searched = if folders.is_empty() { "no folder".to_owned() } else { folders.join(", ") };
        Diagnostic::error(format!("cannot find {what}")).note(format!("searched {searched}"))
    }

    /// The folder of the newest gcc that is installed for a system, which has `crtbegin.o` and libgcc.
    pub(crate) fn compiler_folder(&self, system: &System) -> Option<PathBuf> {
        let entries = |folder: &Path| self.files.list(folder).unwrap_or_default();
        let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let mut found = Vec::new();
        for machine in
            ["usr/lib/gcc", "usr/lib64/gcc"].iter().flat_map(|folder| entries(&self.root.join(folder)))
        {
            let triple = name(&machine);
            let known = system
                .compiler_folders
                .iter()
                .find(|(start, _)| triple.starts_with(start) && triple.contains("linux"));
            let Some((_, subfolder)) = known else { continue };
            for release in entries(&machine) {
                let version: Vec<u32> =
                    name(&release).split('.').map(|part| part.parse().unwrap_or(0)).collect();
                found.push((version, release.join(subfolder)));
            }
        }
        let complete = found.into_iter().filter(|(_, folder)| self.is_file(&folder.join("crtbeginS.o")));
        complete.max().map(|(_, folder)| folder)
    }
}
