//! What the end-to-end tests share: a scratch folder in which to run shell commands as a user would.

// Each test program uses its own part of this module.
#![allow(dead_code)]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

/// A path in the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The files in a folder of the repository that have `extension`, sorted. There must be some.
pub fn files_in(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(repository(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = entries.filter(|path| path.extension().is_some_and(|e| e == extension)).collect();
    assert!(!files.is_empty(), "no .{extension} files in {folder}");
    files.sort();
    files
}

/// The folder of our programs: those just built, or those in `S1_PROGRAMS`.
pub fn programs() -> PathBuf {
    let built = Path::new(env!("CARGO_BIN_EXE_s1as")).parent().unwrap();
    std::env::var_os("S1_PROGRAMS").map_or(built.into(), PathBuf::from)
}

/// How a command ended.
#[derive(Debug)]
pub struct Outcome {
    /// The exit status; the shell turns a signal into 128 and its number.
    pub status: i32,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

/// A temporary folder whose commands find our programs on their `PATH`.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Scratch {
        Scratch(TempDir::new().unwrap())
    }

    /// Leaves the folder in place, for someone to look at.
    pub fn keep(self) -> PathBuf {
        self.0.keep()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Scratch {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// Runs a shell command, for at most two minutes. A pipeline fails if any part of it does.
    pub fn run(&self, command: &str) -> Outcome {
        let output = Command::new("timeout")
            .args(["120", "bash", "-o", "pipefail", "-c", &format!("{command}\nexit $?")])
            .env("PATH", format!("{}:{}", programs().display(), std::env::var("PATH").unwrap()))
            .env("LC_ALL", "C")
            .current_dir(self.0.path())
            .stdin(Stdio::null())
            .output()
            .unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
        Outcome { status: output.status.code().unwrap_or(-1), stdout: output.stdout, stderr }
    }

    /// Runs a command that must succeed, and returns its standard output.
    #[track_caller]
    pub fn succeed(&self, command: &str) -> String {
        let outcome = self.run(command);
        let stdout = String::from_utf8_lossy(&outcome.stdout).into_owned();
        assert_eq!(outcome.status, 0, "`{command}` failed:\n{stdout}{}", outcome.stderr);
        stdout
    }

    /// Runs a command that must refuse its input, and returns its standard error.
    #[track_caller]
    pub fn refuse(&self, command: &str) -> String {
        let outcome = self.run(command);
        assert_eq!(outcome.status, 1, "`{command}` should refuse its input:\n{}", outcome.stderr);
        outcome.stderr
    }
}
