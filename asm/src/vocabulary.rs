//! How a dialect is spelled, for an editor.

/// The words and marks of a dialect on a target: enough to tell the tokens of any line apart.
#[derive(Clone, Debug, Default)]
pub struct Vocabulary {
    pub line_comments: Vec<String>,
    pub block_comment: Option<(&'static str, &'static str)>,
    pub separator: Option<char>,
    /// The marks that a name can start with, and those that it can hold, besides letters, digits and `_`.
    pub name_starts: String,
    pub name_marks: String,
    /// A name is any run of non-blank characters.
    pub names_are_words: bool,
    /// A name that starts with it is short for the last other label's name and itself.
    pub local_mark: Option<char>,
    pub number_prefixes: Vec<(String, u32)>,
    /// A backslash in a string hides the next character.
    pub has_escapes: bool,
    pub directives: Vec<String>,
    /// A directive may have a dot or lack one.
    pub has_optional_dots: bool,
    /// Operators that are spelled as words.
    pub operators: Vec<String>,
}
