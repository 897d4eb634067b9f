//! What a table says of the way its sources are written.

use crate::recipe::Step;

/// A piece of Rust for what a table cannot describe.
#[derive(Debug, Default)]
#[doc(hidden)]
pub enum Module {
    #[default]
    None,
    X86,
    /// Reads the names of RISC-V's instruction sets.
    RiscV,
    Postfix(Postfix),
}

/// The mnemonics with which a stack machine computes an operand at run time.
#[derive(Debug)]
#[doc(hidden)]
pub struct Postfix {
    pub push: String,
    pub add: String,
    pub subtract: String,
    pub multiply: String,
}

/// A prefix that takes part of a value, such as `%hi` or `<`.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Operator {
    pub spelling: String,
    pub steps: Vec<Step>,
    /// If set, the argument is the label of an instruction that uses this other operator, and the steps
    /// apply to that one's argument, counted from that label.
    pub partner: Option<usize>,
}

impl Operator {
    /// Whether it is like `%hi`, and so can be neither an operand nor a mark of a formula.
    pub(crate) fn is_named(&self) -> bool {
        matches!(self.spelling.as_bytes(), [b'%', second, ..] if second.is_ascii_alphabetic())
    }
}

#[derive(Debug, Default)]
#[doc(hidden)]
pub struct Syntax {
    pub comments: Vec<String>,
    pub separator: Option<u8>,
    /// Whether case matters in mnemonics, registers and the words of patterns. Labels always keep their case.
    pub case_sensitive: bool,
    /// A keyword that defines the label after it.
    pub label_keyword: Option<String>,
    /// The marks before and after a label, of which the first may be empty.
    pub label_marks: Option<(String, String)>,
    /// An unknown word at the very start of a line is a label.
    pub labels_start_lines: bool,
    /// A name that starts with it belongs to the last other label.
    pub local_mark: Option<u8>,
    /// A name that starts with two belongs to the last label that starts with one, and so on.
    pub nests_local_labels: bool,
    /// A word that gives the name before it a value.
    pub equates: Vec<String>,
    /// Whether some statements are not in the shapes that all targets share.
    pub has_own_statements: bool,
    /// A name is any run of non-blank characters.
    pub names_are_words: bool,
    pub number_prefixes: Vec<(String, u32)>,
    pub number_suffixes: Vec<(String, u32)>,
    /// A second spelling of `.`, the current address.
    pub here: Option<u8>,
    /// In an instruction's operands, `.` is the address of the next one.
    pub here_is_next: bool,
    /// An operand that fills so many bits is the negative number with those bits.
    pub wrap_bits: Option<u32>,
    /// An undefined name needs no `.extern`.
    pub undefined_is_external: bool,
    /// A repeated label is a warning, and its last definition counts.
    pub last_label_wins: bool,
    pub operators: Vec<Operator>,
    /// Further directive names, each with the standard one it means, or `None` if it has no effect.
    pub directives: Vec<(String, Option<String>)>,
    pub module: Module,
}
