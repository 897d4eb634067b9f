//! The infix operators of the table language, which formulas and semantics share.

/// An operator that evaluates both sides. Division, comparison and the right shift are signed. A comparison gives 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Infix {
    LogicalOr,
    LogicalAnd,
    Binary(Binary),
}

/// Each operator's spelling and precedence; a higher one binds tighter. The order is Rust's.
const OPERATORS: [(&str, Infix, u8); 18] = [
    ("||", Infix::LogicalOr, 0),
    ("&&", Infix::LogicalAnd, 1),
    ("==", Infix::Binary(Binary::Equal), 2),
    ("!=", Infix::Binary(Binary::NotEqual), 2),
    ("<", Infix::Binary(Binary::Less), 2),
    ("<=", Infix::Binary(Binary::LessOrEqual), 2),
    (">", Infix::Binary(Binary::Greater), 2),
    (">=", Infix::Binary(Binary::GreaterOrEqual), 2),
    ("|", Infix::Binary(Binary::Or), 3),
    ("^", Infix::Binary(Binary::Xor), 4),
    ("&", Infix::Binary(Binary::And), 5),
    ("<<", Infix::Binary(Binary::ShiftLeft), 6),
    (">>", Infix::Binary(Binary::ShiftRight), 6),
    ("+", Infix::Binary(Binary::Add), 7),
    ("-", Infix::Binary(Binary::Subtract), 7),
    ("*", Infix::Binary(Binary::Multiply), 8),
    ("/", Infix::Binary(Binary::Divide), 8),
    ("%", Infix::Binary(Binary::Remainder), 8),
];

impl Infix {
    /// The operator that is spelled `text`, and its precedence.
    pub fn parse(text: &str) -> Option<(Infix, u8)> {
        let &(_, operator, precedence) = OPERATORS.iter().find(|(spelling, ..)| *spelling == text)?;
        Some((operator, precedence))
    }

    pub(crate) fn spelling(self) -> &'static str {
        OPERATORS.iter().find(|(_, operator, _)| *operator == self).expect("every operator has a row").0
    }
}
