//! What an editor asks about tables, assembly and the five languages: problems, definitions, hovers and the rest.
//!
//! A [`Workspace`] holds the texts that are being edited, and reads all others from the
//! [`FileSystem`](s1_source::FileSystem) that it is given. It speaks no protocol, runs no program and writes no file.
//!
//! ```
//! use std::path::Path;
//! use std::sync::Arc;
//!
//! use s1_ide::{Position, Workspace};
//! use s1_source::MemoryFiles;
//!
//! let mut workspace = Workspace::new(Arc::new(MemoryFiles::new()));
//! let path = Path::new("/main.s");
//! workspace.set_text(path, "; s1: target 6502\nagain: dex\n  bne again\n  lda #300\n");
//!
//! assert_eq!(workspace.problems(path)[0].message, "300 is not in the range -128 to 255");
//! assert_eq!(workspace.definitions(path, Position::new(2, 7))[0].range.start, Position::new(1, 0));
//! assert_eq!(workspace.code(path)[1].hex, "d0 fd");
//! ```

// Modules form layers, and each uses only those listed before it.

// Texts, and the files that hold them.
mod text;

mod answers;
mod files;

// What an analysis is made of.
mod findings;
mod index;
mod instructions;
mod settings;

// The analysis of each kind of file.
mod assembly;
mod languages;
mod table;

mod analysis;

// The answers to questions about one analysis.
mod completion;
mod highlighting;
mod hover;
mod outline;

// The analyses of a whole project.
mod project;
mod workspace;

mod navigation;

pub use answers::{
    BitField, Block, Completion, Completions, Encoding, Explanation, Highlight, Hover, Kind, LineCode,
    Location, OutlineItem, Problem,
};
pub use settings::Settings;
pub use text::{Position, Range};
pub use workspace::Workspace;
