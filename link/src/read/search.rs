//! Finding libraries, scripts and the C start files.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use s1_source::Diagnostic;

use crate::options::Options;

const SYSTEM_FOLDERS: [&str; 9] = [
    "usr/local/lib/x86_64-linux-gnu",
    "lib/x86_64-linux-gnu",
    "usr/lib/x86_64-linux-gnu",
    "usr/local/lib64",
    "lib64",
    "usr/lib64",
    "usr/local/lib",
    "lib",
    "usr/lib",
];

pub(crate) struct SearchPath {
    folders: Vec<PathBuf>,
    /// How many of `folders`, at the end, are the system's.
    system_count: usize,
    root: PathBuf,
}

impl SearchPath {
    pub(crate) fn new(options: &Options) -> SearchPath {
        let root = options.sysroot.clone().filter(|root| !root.as_os_str().is_empty()).unwrap_or("/".into());
        let system = SYSTEM_FOLDERS.iter().filter(|_| options.system_library_paths);
        let folders: Vec<PathBuf> = system.map(|folder| root.join(folder)).collect();
        let mut path = SearchPath { system_count: folders.len(), folders, root };
        options.library_paths.iter().for_each(|folder| path.add(folder));
        path
    }

    /// Adds a folder to search before the system's.
    pub(crate) fn add(&mut self, folder: &Path) {
        self.folders.insert(self.folders.len() - self.system_count, self.expand(folder));
    }

    /// Puts the system root in the place of a leading `=` or `$SYSROOT`.
    fn expand(&self, path: &Path) -> PathBuf {
        let rest = path.to_str().and_then(|path| path.strip_prefix('=').or(path.strip_prefix("$SYSROOT")));
        rest.map_or_else(|| path.to_owned(), |rest| self.under_root(Path::new(rest)))
    }

    pub(crate) fn under_root(&self, path: &Path) -> PathBuf {
        self.root.join(path.strip_prefix("/").unwrap_or(path))
    }

    pub(crate) fn find(&self, name: impl AsRef<Path>) -> Option<PathBuf> {
        self.folders.iter().map(|folder| folder.join(&name)).find(|path| path.is_file())
    }

    /// `name` if there is such a file, or else the one of that name in the folders if there is one.
    pub(crate) fn locate(&self, name: &Path) -> PathBuf {
        (!name.exists()).then(|| self.find(name)).flatten().unwrap_or_else(|| name.to_owned())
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
        self.folders.iter().flat_map(in_folder).filter(|path| path.is_file())
    }

    /// The file that `script` means by `name`.
    pub(crate) fn named_by_script(&self, name: &Path, script: &Path) -> PathBuf {
        let name = self.expand(name);
        if name.is_absolute() {
            let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
            let is_moved = self.root != Path::new("/") && real(script).starts_with(real(&self.root));
            return if is_moved && !name.starts_with(&self.root) { self.under_root(&name) } else { name };
        }
        let near = [script.with_file_name(&name), name.clone()].into_iter().find(|path| path.is_file());
        near.or_else(|| self.find(&name)).unwrap_or(name)
    }

    pub(crate) fn not_found(&self, what: impl std::fmt::Display) -> Diagnostic {
        let folders = self.folders.iter().filter(|folder| folder.is_dir());
        let folders: Vec<_> = folders.map(|folder| folder.display().to_string()).collect();
        let searched = if folders.is_empty() { "no folder".to_owned() } else { folders.join(", ") };
        Diagnostic::error(format!("cannot find {what}")).note(format!("searched {searched}"))
    }

    /// The folder of the newest gcc that is installed, which has `crtbegin.o` and libgcc.
    pub(crate) fn compiler_folder(&self) -> Option<PathBuf> {
        let entries =
            |folder: PathBuf| folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let version = |path: &PathBuf| {
            name(path).split('.').map(|part| part.parse().unwrap_or(0)).collect::<Vec<u32>>()
        };
        ["usr/lib/gcc", "usr/lib64/gcc"]
            .into_iter()
            .flat_map(|folder| entries(self.root.join(folder)))
            .filter(|machine| name(machine).starts_with("x86_64") && name(machine).contains("linux"))
            .flat_map(entries)
            .filter(|folder| folder.join("crtbeginS.o").is_file())
            .max_by_key(version)
    }
}
