//! What an editor gets from a workspace, through the public interface alone.

mod answers;
mod half_typed;
mod names;
mod problems;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use s1_ide::{Position, Range, Workspace};
use s1_source::MemoryFiles;

const TINY: &str = "format 1
target tiny
space memory: 256 x 8 bits
registers r: 8 bits = a b c d
comment \";\"
instructions
// Loads a constant.
ld {x:r}, {v} = 0b000001 x:2 v:i8 do x = v
jmp {t} = 0x40 t:u8 cycles 3 do pc = t; add_cycles(t > here)  // Jumps.
clear {x:r} => ld {x}, 0
";

/// A workspace in which these files are saved.
fn workspace(files: &[(&str, &str)]) -> Workspace {
    let mut saved = MemoryFiles::new();
    for (path, text) in files {
        saved.insert(path, text);
    }
    Workspace::new(Arc::new(saved))
}

/// The place after all of `text`.
fn end_of(text: &str) -> Position {
    let last_line = text.rsplit('\n').next().unwrap();
    Position::new(text.matches('\n').count() as u32, last_line.encode_utf16().count() as u32)
}

/// The place at which `part` first starts.
fn start_of(text: &str, part: &str) -> Position {
    end_of(&text[..text.find(part).unwrap()])
}

/// The text of a range within one line.
fn text_at(text: &str, range: Range) -> String {
    assert_eq!(range.start.line, range.end.line);
    let line: Vec<u16> = text.split('\n').nth(range.start.line as usize).unwrap().encode_utf16().collect();
    String::from_utf16(&line[range.start.column as usize..range.end.column as usize]).unwrap()
}

/// The files in and below a folder of the crate, in order.
fn files_below(folder: &str) -> Vec<PathBuf> {
    let (mut files, mut pending) = (Vec::new(), vec![Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)]);
    while let Some(path) = pending.pop() {
        match path.read_dir() {
            Ok(entries) => pending.extend(entries.map(|entry| entry.unwrap().path())),
            Err(_) => files.push(path),
        }
    }
    assert!(files.len() > 1, "{folder} is empty");
    files.sort();
    files
}
