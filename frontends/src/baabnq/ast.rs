//! A Baabnq statement as it was written.

use crate::syntax::{Name, Token};

pub(super) enum Statement<'a> {
    Assign(Name<'a>, Expression<'a>),
    Load(Name<'a>, Expression<'a>),
    Store { value: Expression<'a>, address: Expression<'a> },
    New(Expression<'a>, Name<'a>),
    NewText(Vec<u16>, Name<'a>),
    Static(u16, Name<'a>),
    StaticText(Vec<u16>, Name<'a>),
    Free(Expression<'a>),
    Push(Expression<'a>),
    Pull(Name<'a>),
    Label(Name<'a>),
    Jump(Name<'a>, Option<Condition<'a>>),
    Call(Name<'a>, Option<Condition<'a>>),
    Return,
    Input(Name<'a>),
    Print(Expression<'a>),
    PutCharacter(Expression<'a>),
    Assembly(Token<'a>),
    Use(Token<'a>),
}

pub(super) enum Expression<'a> {
    Number(u16),
    Variable(Name<'a>),
    /// There is no precedence: operators apply from left to right.
    Chain(Box<Expression<'a>>, Vec<(Operator, Expression<'a>)>),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Operator {
    Add,
    Subtract,
    Or,
    And,
    Xor,
    ShiftLeft,
    ShiftRight,
}

impl Operator {
    pub(super) fn apply(self, left: u16, right: u16) -> u16 {
        match self {
            Operator::Add => left.wrapping_add(right),
            Operator::Subtract => left.wrapping_sub(right),
            Operator::Or => left | right,
            Operator::And => left & right,
            Operator::Xor => left ^ right,
            Operator::ShiftLeft => left.unbounded_shl(right.into()),
            Operator::ShiftRight => left.unbounded_shr(right.into()),
        }
    }

    pub(super) fn commutes(self) -> bool {
        matches!(self, Operator::Add | Operator::Or | Operator::And | Operator::Xor)
    }
}

pub(super) struct Condition<'a> {
    pub(super) left: Expression<'a>,
    /// Whether the condition holds when the left side is less, equal and greater.
    pub(super) holds: [bool; 3],
    pub(super) right: Expression<'a>,
}
