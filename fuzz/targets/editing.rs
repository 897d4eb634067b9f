//! Every question of an editor, about any kind of file. The first byte chooses the kind, and the second the cursor.

#![no_main]

use std::path::Path;
use std::sync::Arc;

use s1_ide::{Position, Workspace};
use s1_source::MemoryFiles;

const NAMES: [&str; 8] = ["/a.s", "/a.s1t", "/s1.toml", "/a.baabnq", "/a.blr", "/a.balbismo", "/a.bear", "/a.gir"];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [choice, cursor, text @ ..] = bytes else { return };
    let path = Path::new(NAMES[usize::from(*choice) % NAMES.len()]);
    let position = Position::new(u32::from(cursor >> 4), u32::from(cursor & 15));
    let mut workspace = Workspace::new(Arc::new(MemoryFiles::new()));
    workspace.set_text(path, String::from_utf8_lossy(text));
    let highlights = workspace.highlights(path);
    assert!(highlights.windows(2).all(|pair| pair[0].range.end <= pair[1].range.start));
    assert!(workspace.problems(path).iter().all(|problem| problem.range.start <= problem.range.end));
    drop((workspace.outline(path), workspace.code(path), workspace.explain(path, position.line)));
    drop((workspace.hover(path, position), workspace.completions(path, position)));
    drop((workspace.definitions(path, position), workspace.rename(path, position, "renamed")));
});
