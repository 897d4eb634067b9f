//! Definitions, references and renaming.
//!
//! Each file in `names/` is a project without errors. A line `=== PATH` starts one of its files. `⟨x⟩` after a name
//! marks a use of the symbol `x`, and `⟨x!⟩` a definition. Every use and definition of such a symbol is marked.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use s1_ide::{Location, Position};

use crate::{TINY, end_of, files_below, start_of, text_at, workspace};

struct Mark {
    path: PathBuf,
    end: Position,
    is_definition: bool,
}

/// Takes the marks out of a file's text.
fn unmarked(path: &str, marked: &str, marks: &mut BTreeMap<String, Vec<Mark>>) -> String {
    let mut pieces = marked.split('⟨');
    let mut text = pieces.next().unwrap().to_owned();
    for piece in pieces {
        let (tag, rest) = piece.split_once('⟩').unwrap();
        let mark = Mark { path: path.into(), end: end_of(&text), is_definition: tag.ends_with('!') };
        marks.entry(tag.trim_end_matches('!').to_owned()).or_default().push(mark);
        text += rest;
    }
    text
}

fn ends(locations: Vec<Location>) -> Vec<(PathBuf, Position)> {
    locations.into_iter().map(|location| (location.path, location.range.end)).collect()
}

/// What is wrong with one project.
fn check(project: &str) -> Vec<String> {
    let mut marks = BTreeMap::new();
    let files = project.split("=== ").skip(1).map(|file| file.split_once('\n').unwrap());
    let texts: BTreeMap<&str, String> =
        files.map(|(path, text)| (path, unmarked(path, text, &mut marks))).collect();
    let mut workspace =
        workspace(&texts.iter().map(|(path, text)| (*path, text.as_str())).collect::<Vec<_>>());
    let mut faults = Vec::new();
    for path in texts.keys() {
        faults
            .extend(workspace.problems(Path::new(path)).iter().map(|problem| format!("{path}: {problem:?}")));
    }
    assert!(!marks.is_empty());
    for (tag, marks) in &mut marks {
        marks.sort_by_key(|mark| (mark.path.clone(), mark.end));
        let place = |mark: &Mark| (mark.path.clone(), mark.end);
        let all: Vec<_> = marks.iter().map(place).collect();
        let definitions: Vec<_> = marks.iter().filter(|mark| mark.is_definition).map(place).collect();
        let mut compare = |what: &str, found: Vec<_>, expected: &Vec<_>| {
            if found != *expected {
                faults.push(format!("the {what} of {tag} are\n  {found:?}, not\n  {expected:?}"));
            }
        };
        for Mark { path, end, .. } in &*marks {
            compare("references", ends(workspace.references(path, *end, true)), &all);
            compare("definitions", ends(workspace.definitions(path, *end)), &definitions);
        }
        let Mark { path, end, .. } = &marks[0];
        if let Ok(range) = workspace.renameable(path, *end) {
            let new_name = text_at(&texts[path.to_str().unwrap()], range) + "_new";
            match workspace.rename(path, *end, &new_name) {
                Ok(places) => compare("renamed places", ends(places), &all),
                Err(why) => faults.push(format!("{tag} cannot be renamed: {why}")),
            }
        }
    }
    faults.dedup();
    faults
}

#[test]
fn each_mark_leads_to_all_others_of_its_symbol() {
    let mut faults = Vec::new();
    for path in files_below("tests/editing/names") {
        let found = check(&std::fs::read_to_string(&path).unwrap());
        faults.extend(
            found.into_iter().map(|fault| format!("{}: {fault}", path.file_name().unwrap().display())),
        );
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_renaming_that_changes_the_program_is_refused() {
    let source = "; s1: target z80\nfirst: nop\nsecond: ld a, count\ncount = 5\n jp first\n";
    let mut workspace = workspace(&[("/a.s", source)]);
    let mut refusal =
        |name, new_name| workspace.rename(Path::new("/a.s"), start_of(source, name), new_name).unwrap_err();
    assert_eq!(
        refusal("first", "second"),
        "with the name `second` there would be an error: `second` is already defined"
    );
    assert_eq!(refusal("count", "b"), "`b` is no name here, or it already means something else");
    assert!(refusal("first", "two words").starts_with("with the name `two words` there would be an error"));
    assert_eq!(refusal("nop", "x"), "only a name that the source defines can be renamed");
}

#[test]
fn a_renaming_that_captures_a_variable_is_refused() {
    let source = "(fun f (a i32) -> i32 (let b 1 (+ a b)))\n%\n(f 1)\n";
    let mut workspace = workspace(&[("/a.gir", source)]);
    assert!(workspace.rename(Path::new("/a.gir"), start_of(source, "b 1"), "a").is_err());
    assert_eq!(workspace.rename(Path::new("/a.gir"), start_of(source, "b 1"), "f").unwrap().len(), 2);
}

#[test]
fn a_mnemonic_and_a_register_are_defined_in_the_table() {
    let source = "; s1: target cpu/tiny.s1t\n jmp 0\n ld c, 1\n";
    let mut workspace = workspace(&[("/a.s", source), ("/cpu/tiny.s1t", TINY)]);
    for (word, in_table) in [("jmp", "jmp {t}"), ("c, 1", "c d")] {
        let [found] = &workspace.definitions(Path::new("/a.s"), start_of(source, word))[..] else {
            panic!("{word}")
        };
        assert_eq!(
            (found.path.to_str().unwrap(), found.range.start),
            ("/cpu/tiny.s1t", start_of(TINY, in_table))
        );
    }
}
