//! What a [survey](crate::survey) gives. None of it is a stable interface.

use std::ops::Range;

use s1_source::Diagnostics;
use s1_targets::Target;

use crate::emit::ListedSection;

/// All that an editor can show of a source, whether or not it has errors.
#[derive(Default)]
pub struct Survey {
    pub diagnostics: Diagnostics,
    /// The target in the end, as a source may choose another.
    pub target: Option<Target>,
    /// The relocatable object, unless there were errors.
    pub object: Option<Vec<u8>>,
    /// The names of the files that were read as text.
    pub files: Vec<String>,
    pub sections: Vec<ListedSection>,
    /// Those that take room, in the order in which they were read.
    pub statements: Vec<Statement>,
    /// A variable comes once for each of its values that something refers to.
    pub symbols: Vec<Symbol>,
    /// The index of each symbol that a line names. Only dialects with scopes need these.
    pub mentions: Vec<(Line, usize)>,
}

/// A line of one of [`Survey::files`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Line {
    pub file: usize,
    /// Counted from 1.
    pub number: usize,
}

pub struct Statement {
    /// In an expansion, that of the call or the repeat.
    pub line: Line,
    /// An index into [`Survey::sections`].
    pub section: usize,
    /// Which bytes of that section it takes.
    pub bytes: Range<usize>,
    /// The address that the source says it runs at, wherever its bytes are placed.
    pub assumed_address: Option<u64>,
}

pub struct Symbol {
    /// With its scopes, as in `outer::name` or `main.loop`.
    pub name: String,
    pub value: SymbolValue,
    /// Where it is defined or, if it is not, first named.
    pub line: Line,
    /// The same or, if that is in a macro, the line of the call.
    pub outer_line: Line,
    /// Other files can name it.
    pub is_shared: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SymbolValue {
    Undefined,
    /// So many units into one of [`Survey::sections`].
    Label {
        section: usize,
        offset: u64,
    },
    Number(i64),
    /// Something that only the linker can work out, or a register.
    Other,
}
