//! No text, however unfinished, makes a question fail or gives an answer that lies outside the text.

use std::path::Path;
use std::sync::Arc;

use s1_ide::{Position, Range, Workspace};
use s1_source::MemoryFiles;

use crate::{end_of, files_below};

/// The examples, and the projects of the tests for names, which have every dialect.
fn samples() -> Vec<(String, String)> {
    let mut samples = Vec::new();
    for path in files_below("../examples") {
        let is_source = |extension: &str| !["stdout", "c", "md", "png"].contains(&extension);
        if path.extension().and_then(|extension| extension.to_str()).is_some_and(is_source) {
            let name = path.to_str().unwrap().rsplit("examples").next().unwrap().replace('\\', "/");
            samples.push((name, std::fs::read_to_string(&path).unwrap()));
        }
    }
    for (number, path) in files_below("tests/editing/names").iter().enumerate() {
        let project = std::fs::read_to_string(path).unwrap();
        for (name, marked) in project.split("=== ").skip(1).map(|file| file.split_once('\n').unwrap()) {
            samples.push((format!("/{number}{name}"), marked.split(['⟨', '⟩']).step_by(2).collect()));
        }
    }
    samples
}

fn workspace_of(samples: &[(String, String)]) -> Workspace {
    let mut files = MemoryFiles::new();
    for (path, text) in samples {
        files.insert(path, text);
    }
    Workspace::new(Arc::new(files))
}

fn ask_everything(workspace: &mut Workspace, path: &Path, text: &str, cursor: Position) {
    workspace.set_text(path, text);
    let mut ranges: Vec<Range> = workspace.highlights(path).iter().map(|highlight| highlight.range).collect();
    assert!(ranges.windows(2).all(|pair| pair[0].end <= pair[1].start), "highlights overlap in:\n{text}");
    ranges.extend(workspace.problems(path).iter().map(|problem| problem.range));
    ranges.extend(workspace.outline(path).iter().map(|item| item.range));
    ranges.extend(workspace.hover(path, cursor).map(|hover| hover.range));
    ranges.extend(workspace.definitions(path, cursor).iter().filter(|it| it.path == path).map(|it| it.range));
    ranges.push(workspace.completions(path, cursor).range);
    let end = end_of(text);
    assert!(
        ranges.iter().all(|range| range.start <= range.end && range.end <= end),
        "{ranges:?} in:\n{text}"
    );
    assert!(workspace.code(path).iter().all(|code| code.line <= end.line));
}

#[test]
fn the_examples_start_with_no_problems() {
    let samples = samples();
    let mut workspace = workspace_of(&samples);
    for (path, text) in &samples {
        workspace.set_text(Path::new(path), text);
        assert_eq!(workspace.problems(Path::new(path)), [], "in {path}");
    }
}

fn cut_at_every_position(is_chosen: fn(&str) -> bool) {
    let samples = samples();
    let mut workspace = workspace_of(&samples);
    for (path, text) in samples.iter().filter(|(path, _)| is_chosen(path)) {
        for (cut, _) in text.char_indices() {
            ask_everything(&mut workspace, Path::new(path), &text[..cut], end_of(&text[..cut]));
        }
        workspace.close(Path::new(path));
    }
}

#[test]
fn tables_can_be_cut_at_every_position() {
    cut_at_every_position(|path| path.ends_with(".s1t"));
}

#[test]
fn sources_can_be_cut_at_every_position() {
    cut_at_every_position(|path| !path.ends_with(".s1t"));
}

#[test]
fn the_examples_can_be_edited_at_random() {
    const INSERTIONS: [&str; 20] = [
        "\"", "'", "\\", "(", ")", "{", "}", ":", "=", "\n", " ", "/*", "😀", "ў", "\u{a0}", "\u{feff}", ".",
        "%", "@", "1f",
    ];
    let (samples, mut random) = (samples(), fastrand::Rng::with_seed(18));
    let mut workspace = workspace_of(&samples);
    for (path, text) in &samples {
        let (path, mut characters) = (Path::new(path), text.chars().collect::<Vec<char>>());
        for _ in 0..60 {
            let start = random.usize(..=characters.len());
            let end = characters.len().min(start + random.usize(..4));
            characters.splice(start..end, random.choice(INSERTIONS).unwrap().chars());
            let cursor = end_of(&characters[..start].iter().collect::<String>());
            ask_everything(&mut workspace, path, &characters.iter().collect::<String>(), cursor);
            // It may be refused, but it has to end.
            let _ = workspace.rename(path, cursor, "renamed");
        }
        workspace.close(path);
    }
}
