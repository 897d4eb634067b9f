//! What a [`Workspace`](crate::Workspace) answers with.

use std::path::PathBuf;

use s1_source::Severity;

use crate::text::Range;

/// A range in a file.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Location {
    /// An absolute path.
    pub path: PathBuf,
    /// The text in it.
    pub range: Range,
}

/// An error or a warning.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// The text to underline.
    pub range: Range,
    /// Whether it stops a build.
    pub severity: Severity,
    /// The cause, then a line for each note and remedy.
    pub message: String,
    /// Other places that bear on it, and how.
    pub related: Vec<(String, Location)>,
}

/// What a word or a mark is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// A comment.
    Comment,
    /// A string or a character.
    String,
    /// A number.
    Number,
    /// An operator or other punctuation.
    Operator,
    /// A keyword of a table or a language.
    Keyword,
    /// One of Baabnq's keywords for flow control.
    FlowKeyword,
    /// One of Baabnq's keywords for the stack.
    StackKeyword,
    /// One of Baabnq's keywords for memory.
    MemoryKeyword,
    /// A directive of the assembler.
    Directive,
    /// The name of an instruction.
    Mnemonic,
    /// A register, or another word of a table's patterns.
    Register,
    /// A name for an address.
    Label,
    /// A name for a value that is known when assembling.
    Constant,
    /// A macro.
    Macro,
    /// A parameter of a macro or a function, or an operand of a row.
    Parameter,
    /// A variable, or a table's state.
    Variable,
    /// A function.
    Function,
    /// A type, or a table's mode or set of names.
    Type,
    /// A field of a struct, or a part of a mode.
    Field,
    /// A word that nothing defines.
    Unknown,
}

/// Text to colour, within one line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Highlight {
    /// The text.
    pub range: Range,
    /// What it is.
    pub kind: Kind,
    /// Whether a name is defined here.
    pub is_definition: bool,
}

/// A definition in a file's outline.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OutlineItem {
    /// As it is written.
    pub name: String,
    /// What it names.
    pub kind: Kind,
    /// All of the definition, with its children.
    pub range: Range,
    /// The name alone.
    pub name_range: Range,
    /// The definitions that belong to it.
    pub children: Vec<OutlineItem>,
}

/// The words that could stand at some place.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Completions {
    /// The part of a word that has been typed, which a completion replaces.
    pub range: Range,
    /// All the words, whether or not they start with that.
    pub items: Vec<Completion>,
}

/// One of the [`Completions`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Completion {
    /// The word.
    pub text: String,
    /// What it names.
    pub kind: Kind,
    /// A short description, which may be empty.
    pub detail: String,
}

/// What there is to say about a word.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hover {
    /// The word.
    pub range: Range,
    /// The paragraphs.
    pub blocks: Vec<Block>,
}

/// A paragraph of a [`Hover`]. Its text has no markup.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Block {
    /// Lines whose columns matter.
    Code(String),
    /// Prose.
    Prose(String),
}

/// What one line of assembly has put in memory.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LineCode {
    /// Counted from 0.
    pub line: u32,
    /// That of a link with the table's own memory map or, where there can be none, the offset in the section.
    pub address: u64,
    /// How many units it takes.
    pub units: u64,
    /// Whether its section holds instructions. If not, its address may be in another space.
    pub is_code: bool,
    /// The first few units, with `?` for each digit that only the linker knows. Empty if nothing is stored.
    pub hex: String,
}

/// What a line of assembly or a row of a table means in bits.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Explanation {
    /// The comment on the row.
    pub comment: String,
    /// The machine instructions, of which a pseudo-instruction or a macro may have several.
    pub encodings: Vec<Encoding>,
    /// The patterns that the mnemonic takes.
    pub forms: Vec<String>,
}

/// One machine instruction.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Encoding {
    /// With its operands as numbers, where they are known.
    pub text: String,
    /// Its units. Empty for a row, which has no operands yet.
    pub hex: String,
    /// How long it takes, as a phrase, if its table says.
    pub cycles: Option<String>,
    /// The fields of each word, the most significant first. Empty where the table has no bit fields, as for x86.
    pub words: Vec<Vec<BitField>>,
}

/// Adjacent bits that have one meaning.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BitField {
    /// The operand that they hold, or a slice of it, such as `t[10:5]`. Empty for fixed bits, and `_` for ignored ones.
    pub label: String,
    /// The index of that operand.
    pub operand: Option<usize>,
    /// A character for each bit, which is not a digit if the bit is not known.
    pub bits: String,
}
