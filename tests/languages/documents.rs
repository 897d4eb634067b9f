//! Runs what the manual shows.
//!
//! A fenced block marked `file=NAME` is added to the end of that file. In a block marked `console`, each line
//! that starts with `$ ` is run, and must write the lines below it. `examples` is the repository's folder.

use std::fs;
use std::path::{Path, PathBuf};

use libtest_mimic::Trial;

use crate::support::{Scratch, files_in, repository};
use crate::trial;

pub fn trials() -> Vec<Trial> {
    let tutorial = trial("docs/tutorial.md", || {
        let scratch = follow(&repository("docs/tutorial.md"));
        for name in ["wren.s1t", "wren.s1l"] {
            let kept = fs::read_to_string(repository("examples/wren").join(name)).unwrap();
            assert_eq!(String::from_utf8(scratch.read(name)).unwrap(), kept);
        }
    });
    let others = [
        "README.md",
        "docs/assembler.md",
        "docs/boards.md",
        "docs/debugger.md",
        "docs/dialects.md",
        "docs/disassembler.md",
        "docs/emulator.md",
        "docs/formats.md",
        "docs/installing.md",
        "docs/linker.md",
        "docs/rom.md",
        "docs/tables.md",
        "docs/x86-64.md",
    ];
    let pages = files_in("docs/languages", "md").into_iter().chain(others.map(repository));
    pages.map(page).chain([tutorial]).collect()
}

pub fn page(path: PathBuf) -> Trial {
    trial(format!("docs/{}", path.file_name().unwrap().display()), move || _ = follow(&path))
}

fn follow(page: &Path) -> Scratch {
    let scratch = Scratch::new();
    let text = fs::read_to_string(page).unwrap();
    if text.contains(" examples/") {
        scratch.succeed(&format!("cp -R '{}' .", repository("examples").display()));
    }
    let mut commands = 0;
    for block in text.split("\n```").skip(1).step_by(2) {
        let (marks, body) = block.split_once('\n').unwrap();
        if let Some((_, name)) = marks.split_once("file=") {
            let before = fs::read_to_string(scratch.path(name)).map_or(String::new(), |text| text + "\n");
            scratch.write(name, format!("{before}{body}\n"));
        } else if marks == "console" {
            for step in format!("\n{body}").split("\n$ ").skip(1) {
                let (command, shown) = step.split_once('\n').unwrap_or((step, ""));
                let outcome = scratch.run(&format!("exec 2>&1\n{command}"));
                let written = String::from_utf8_lossy(&outcome.stdout);
                let lines = |text: &str| {
                    Vec::from_iter(text.trim_end().lines().map(|line| line.trim_end().to_owned()))
                };
                assert!(lines(&written) == lines(shown), "`{command}` wrote:\n{written}");
                assert_eq!(outcome.status != 0, shown.contains("error"), "the status of `{command}`");
                commands += 1;
            }
        }
    }
    assert!(commands > 0, "the page shows no command");
    scratch
}
