//! The text of the source lines that a program names.

use std::collections::HashMap;
use std::path::Path;

use s1_emu::{Machine, SourceLine};
use s1_source::{Diagnostic, SourceFile, printable};

/// The lines of each file, which has none if it cannot be read.
#[derive(Default)]
pub(super) struct Sources(HashMap<String, Vec<String>>);

/// `FILE:LINE`, from the working folder if the file lies within that.
pub(super) fn place(line: &SourceLine) -> String {
    let path = Path::new(&line.file);
    let short = std::env::current_dir().ok().and_then(|folder| path.strip_prefix(folder).ok());
    printable(&format!("{}:{}", short.unwrap_or(path).display(), line.line))
}

fn read(path: &str) -> Option<Vec<String>> {
    // A pipe has been read to its end, and a device might never end.
    let file = Path::new(path).is_file().then(|| SourceFile::read(path))?.ok()?.with_lone_carriage_returns();
    Some(String::from_utf8_lossy(file.bytes()).lines().map(|line| printable(line.trim_end())).collect())
}

impl Sources {
    pub(super) fn lines(&mut self, file: &str) -> &[String] {
        self.0.entry(file.to_owned()).or_insert_with(|| read(file).unwrap_or_default())
    }

    pub(super) fn text(&mut self, line: &SourceLine) -> Option<&str> {
        self.lines(&line.file).get(line.line.checked_sub(1)? as usize).map(String::as_str)
    }

    /// Adds the source line to a fault of the machine.
    pub(super) fn explain(&mut self, machine: &Machine, fault: Diagnostic) -> Diagnostic {
        let Some(line) = machine.program().line_of(machine.pc()) else { return fault };
        let text = self.text(&line).map(|text| format!("\n{}", text.trim_start())).unwrap_or_default();
        fault.note(format!("the statement is at {}{text}", place(&line)))
    }
}
