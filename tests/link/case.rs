//! Runs a `.case` file: a sentence, some files, and commands with what they print.
//!
//! ```text
//! What the case shows.
//! --- main.c
//! int main(void) { return 3; }
//! --- commands
//! $ gcc main.c && ./a.out
//! [exit 3]
//! s1$ s1ld absent.o
//! error: cannot read `absent.o`: No such file or directory
//! [exit 1]
//! ```
//!
//! `ld`, by that name or under gcc, is s1ld. Then the `$` commands are run again with GNU ld, and must give
//! the same output and status, so the expectations are GNU ld's too.

use std::path::Path;

use libtest_mimic::{Failed, Trial};

use crate::support::{Scratch, files_in};

#[derive(Clone, Copy, PartialEq)]
enum Linker {
    S1,
    Gnu,
}

#[derive(Clone)]
struct Step {
    command: String,
    is_for_gnu_too: bool,
    expected: String,
}

#[derive(Clone, Default)]
pub struct Case {
    files: Vec<(String, String)>,
    steps: Vec<Step>,
}

pub fn trials(folder: &str) -> Vec<Trial> {
    let mut trials = Vec::new();
    for path in files_in(folder, "case") {
        let (case, name) = (Case::read(&path), format!("{folder}/{}", path.file_stem().unwrap().display()));
        if case.steps.iter().any(|step| step.is_for_gnu_too) {
            let case = case.clone();
            trials.push(Trial::test(format!("{name} (GNU ld)"), move || case.run(Linker::Gnu)));
        }
        trials.push(Trial::test(name, move || case.run(Linker::S1)));
    }
    trials
}

impl Case {
    fn read(path: &Path) -> Case {
        let text = std::fs::read_to_string(path).unwrap();
        let (files, commands) = text.split_once("--- commands\n").expect("a case has commands");
        let mut case = Case::default();
        for line in files.split_inclusive('\n') {
            match (line.strip_prefix("--- "), case.files.last_mut()) {
                (Some(name), _) => case.files.push((name.trim_end().to_owned(), String::new())),
                (None, Some((_, contents))) => contents.push_str(line),
                (None, None) => {}
            }
        }
        for line in commands.split_inclusive('\n') {
            match line.strip_prefix("$ ").or(line.strip_prefix("s1$ ")) {
                Some(command) => case.steps.push(Step {
                    command: command.trim_end().to_owned(),
                    is_for_gnu_too: line.starts_with('$'),
                    expected: String::new(),
                }),
                None => case.steps.last_mut().expect("output follows a command").expected.push_str(line),
            }
        }
        case
    }

    fn run(&self, linker: Linker) -> Result<(), Failed> {
        let scratch = Scratch::new();
        for (name, contents) in &self.files {
            scratch.write(name, contents);
        }
        let program = if linker == Linker::S1 { "s1ld" } else { "ld.bfd" };
        scratch.succeed(&format!("mkdir .linker && ln -s \"$(command -v {program})\" .linker/ld"));
        for step in self.steps.iter().filter(|step| linker == Linker::S1 || step.is_for_gnu_too) {
            let Step { command, expected, .. } = step;
            let outcome =
                scratch.run(&format!("export COMPILER_PATH=$PWD/.linker PATH=$PWD/.linker:$PATH\n{command}"));
            // GNU ld words its warnings in its own way.
            let messages = if linker == Linker::S1 { outcome.stderr.as_str() } else { "" };
            let printed = String::from_utf8_lossy(&outcome.stdout) + messages;
            let mut actual: String = printed.lines().flat_map(|line| [line.trim_end(), "\n"]).collect();
            if outcome.status != 0 {
                actual += &format!("[exit {}]\n", outcome.status);
            }
            if actual != *expected {
                let stderr = &outcome.stderr;
                return Err(
                    format!("$ {command}\nexpected:\n{expected}got:\n{actual}stderr:\n{stderr}").into()
                );
            }
        }
        Ok(())
    }
}
