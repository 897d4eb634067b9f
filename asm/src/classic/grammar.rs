//! What differs between the classic dialects.

use s1_targets::Dialect;
use smallvec::SmallVec;

use super::directives::{self, Directive};
use super::tokens::Spelling;
use crate::text::WordMap;
use crate::unit::Operator::{self, *};

/// Space-separated spellings, what they do, and how tightly they bind.
pub(super) type Infix = (&'static str, Operator, u8);
/// The same for a prefix, whose operand holds only operators that bind more tightly than that.
pub(super) type Prefix = (&'static str, Unary, u8);

/// No operator binds more tightly than this.
const TIGHTEST: u8 = u8::MAX;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unary {
    Plus,
    Negate,
    Invert,
    Not,
    /// The byte with this index, from the lowest.
    Byte(u8),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Labels {
    /// A label ends in a colon.
    Marked,
    /// Or it starts its line, and means nothing else.
    UnknownInFirstColumn,
    /// Or it starts its line, unless it is a directive with its dot.
    InFirstColumn,
    /// Or it is any first word that means nothing else.
    Anywhere,
}

pub(crate) struct Grammar {
    pub(super) name: &'static str,
    pub(super) spelling: Spelling,
    pub(super) labels: Labels,
    /// The usual way to give a name a value.
    pub(super) equate: &'static str,
    /// The spelling of the current address.
    pub(super) here: &'static str,
    /// In a list of data, that is the address of the list, and not of the item.
    pub(super) here_is_statement: bool,
    pub(super) infixes: &'static [Infix],
    pub(super) prefixes: &'static [Prefix],
    /// The value of a comparison that holds.
    pub(super) truth: i64,
    /// Division, shifts and comparisons see only this many bits, without a sign.
    pub(super) unsigned_bits: Option<u32>,
    pub(super) directives: &'static [Directive],
    /// A directive may have a dot or lack one.
    pub(super) has_optional_dots: bool,
    /// A macro's arguments are `\1` to `\9` in its text, and `\@` is a number of its own for each call.
    pub(super) has_numbered_arguments: bool,
    /// Space-separated marks that give the address after them its long form, and are then no operators.
    pub(super) long_address_marks: &'static str,
    /// A source without an `org` is at the address 0, and not wherever the linker puts it.
    pub(super) starts_at_zero: bool,
    /// An image reaches to each origin, even one at which nothing is placed.
    pub(super) counts_empty_origins: bool,
    /// Square brackets stand for round ones, unless the table has a meaning for them.
    pub(super) has_either_bracket: bool,
    /// An address has the size that is known when it is read, and not the shortest that the layout allows.
    pub(super) has_address_sizes: bool,
}

impl Grammar {
    pub(crate) fn of(dialect: Dialect) -> Option<&'static Grammar> {
        match dialect {
            Dialect::Ca65 => Some(&CA65),
            Dialect::Oldstyle => Some(&OLDSTYLE),
            Dialect::Zilog => Some(&ZILOG),
            _ => None,
        }
    }

    pub(super) fn directive_table(&self) -> DirectiveTable {
        let mut by_name = WordMap::new();
        // Of two with one name, the first counts.
        for directive in self.directives.iter().rev() {
            for name in directive.0.split(' ') {
                by_name.insert(name.as_bytes(), directive);
            }
        }
        DirectiveTable { by_name, has_optional_dots: self.has_optional_dots }
    }
}

/// A grammar's directives, by their names in lower case.
pub(super) struct DirectiveTable {
    by_name: WordMap<&'static Directive>,
    has_optional_dots: bool,
}

impl DirectiveTable {
    pub(super) fn find(&self, word: &str) -> Option<&'static Directive> {
        let word = if self.has_optional_dots { word.trim_start_matches('.') } else { word };
        let lower: SmallVec<[u8; 32]> = word.bytes().map(|byte| byte.to_ascii_lowercase()).collect();
        self.by_name.get(&lower)
    }
}

pub(crate) const CA65: Grammar = Grammar {
    name: "ca65",
    spelling: Spelling {
        name_starts: b".",
        name_marks: b"",
        local_mark: Some(b'@'),
        number_prefixes: &[("$", 16), ("%", 2)],
        number_suffixes: &[(b'h', 16)],
        has_octal_zero: false,
        has_escapes: false,
        has_single_quoted_strings: false,
        has_unnamed_labels: true,
    },
    labels: Labels::Marked,
    equate: "=",
    here: "*",
    here_is_statement: false,
    infixes: &[
        ("*", Multiply, 5),
        ("/", Divide, 5),
        (".mod", Remainder, 5),
        ("& .bitand", And, 5),
        ("^ .bitxor", Xor, 5),
        ("<< .shl", ShiftLeft, 5),
        (">> .shr", ShiftRight, 5),
        ("+", Add, 4),
        ("-", Subtract, 4),
        ("| .bitor", Or, 4),
        ("=", Equal, 3),
        ("<>", NotEqual, 3),
        ("<", Less, 3),
        (">", Greater, 3),
        ("<=", LessOrEqual, 3),
        (">=", GreaterOrEqual, 3),
        ("&& .and", LogicalAnd, 2),
        ("|| .or", LogicalOr, 1),
    ],
    prefixes: &[
        ("+", Unary::Plus, TIGHTEST),
        ("-", Unary::Negate, TIGHTEST),
        ("~ .bitnot", Unary::Invert, TIGHTEST),
        ("< .lobyte", Unary::Byte(0), TIGHTEST),
        ("> .hibyte", Unary::Byte(1), TIGHTEST),
        ("^ .bankbyte", Unary::Byte(2), TIGHTEST),
        ("! .not", Unary::Not, 0),
    ],
    truth: 1,
    unsigned_bits: None,
    directives: directives::CA65,
    has_optional_dots: false,
    has_numbered_arguments: false,
    long_address_marks: "",
    starts_at_zero: false,
    counts_empty_origins: false,
    has_either_bracket: false,
    has_address_sizes: true,
};

pub(crate) const OLDSTYLE: Grammar = Grammar {
    name: "oldstyle",
    spelling: Spelling {
        name_starts: b"",
        name_marks: b"$",
        local_mark: Some(b'.'),
        number_prefixes: &[("$", 16), ("%", 2), ("@", 8), ("0x", 16)],
        number_suffixes: &[(b'h', 16), (b'b', 2), (b'o', 8), (b'q', 8), (b'd', 10)],
        has_octal_zero: true,
        has_escapes: false,
        has_single_quoted_strings: true,
        has_unnamed_labels: true,
    },
    labels: Labels::InFirstColumn,
    equate: "=",
    here: "*",
    here_is_statement: false,
    infixes: &[
        ("<<", ShiftLeft, 10),
        (">>", ShiftRight, 10),
        ("&", And, 9),
        ("^ ~", Xor, 8),
        ("| !", Or, 7),
        ("*", Multiply, 6),
        ("/", Divide, 6),
        ("%", Remainder, 6),
        ("+", Add, 5),
        ("-", Subtract, 5),
        ("<", Less, 4),
        (">", Greater, 4),
        ("<=", LessOrEqual, 4),
        (">=", GreaterOrEqual, 4),
        ("= ==", Equal, 3),
        ("<> !=", NotEqual, 3),
        ("&&", LogicalAnd, 2),
        ("||", LogicalOr, 1),
    ],
    prefixes: &[
        ("+", Unary::Plus, TIGHTEST),
        ("-", Unary::Negate, TIGHTEST),
        ("~", Unary::Invert, TIGHTEST),
        ("!", Unary::Not, TIGHTEST),
        ("<", Unary::Byte(0), 0),
        (">", Unary::Byte(1), 0),
    ],
    truth: -1,
    unsigned_bits: None,
    directives: directives::OLDSTYLE,
    has_optional_dots: true,
    has_numbered_arguments: true,
    long_address_marks: "> ! |",
    starts_at_zero: true,
    counts_empty_origins: true,
    has_either_bracket: false,
    has_address_sizes: false,
};

pub(crate) const ZILOG: Grammar = Grammar {
    name: "zilog",
    spelling: Spelling {
        name_starts: b".?@",
        name_marks: b".?@$",
        local_mark: None,
        number_prefixes: &[("$", 16), ("#", 16), ("0x", 16), ("&h", 16), ("&o", 8), ("&x", 2), ("%", 2)],
        number_suffixes: &[(b'h', 16), (b'b', 2), (b'o', 8), (b'q', 8), (b'd', 10)],
        has_octal_zero: false,
        has_escapes: true,
        has_single_quoted_strings: true,
        has_unnamed_labels: false,
    },
    labels: Labels::Anywhere,
    equate: "equ",
    here: "$",
    here_is_statement: true,
    infixes: &[
        ("*", Multiply, 8),
        ("/", Divide, 8),
        ("% mod", Remainder, 8),
        ("<< shl", ShiftLeft, 8),
        (">> shr", ShiftRight, 8),
        ("+", Add, 7),
        ("-", Subtract, 7),
        ("= eq", Equal, 6),
        ("!= ne", NotEqual, 6),
        ("< lt", Less, 6),
        ("> gt", Greater, 6),
        ("<= le", LessOrEqual, 6),
        (">= ge", GreaterOrEqual, 6),
        ("& and", And, 4),
        ("| or", Or, 3),
        ("xor", Xor, 3),
        ("&&", LogicalAnd, 2),
        ("||", LogicalOr, 1),
    ],
    prefixes: &[
        ("+", Unary::Plus, 5),
        ("-", Unary::Negate, 5),
        ("~ not", Unary::Invert, 5),
        ("!", Unary::Not, 5),
        ("low", Unary::Byte(0), 0),
        ("high", Unary::Byte(1), 0),
    ],
    truth: -1,
    unsigned_bits: Some(16),
    directives: directives::ZILOG,
    has_optional_dots: false,
    has_numbered_arguments: false,
    long_address_marks: "",
    starts_at_zero: false,
    counts_empty_origins: false,
    has_either_bracket: true,
    has_address_sizes: false,
};
