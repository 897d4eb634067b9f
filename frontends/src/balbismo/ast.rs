//! A Balbismo program as it was written.

use s1_source::Span;

use crate::ir::{self, BinaryOp, Condition};
use crate::syntax::Name;

/// `int` is `I64` and `float` is `F64`.
pub(super) type Primitive = ir::Type;

pub(super) fn type_name(ty: Primitive) -> &'static str {
    if ty.is_float() { "float" } else { "int" }
}

pub(super) struct Function<'a> {
    pub(super) result: Primitive,
    pub(super) name: Name<'a>,
    pub(super) parameters: Vec<Parameter<'a>>,
    pub(super) body: Vec<Statement<'a>>,
    pub(super) end: Span,
}

pub(super) struct Parameter<'a> {
    pub(super) ty: Primitive,
    pub(super) is_array: bool,
    pub(super) name: Name<'a>,
}

pub(super) struct Statement<'a> {
    pub(super) kind: StatementKind<'a>,
    pub(super) span: Span,
}

pub(super) enum StatementKind<'a> {
    Scalar(Primitive, Name<'a>, Option<Expression<'a>>),
    Array(Primitive, Name<'a>, Expression<'a>),
    Assign(Place<'a>, Expression<'a>),
    Call(Expression<'a>),
    Return(Option<Expression<'a>>),
    Printf(Format, Vec<Expression<'a>>),
    Scanf(Format, Vec<Place<'a>>),
    /// The arms of `if` and each `else if`, and the block of the last `else`.
    If(Vec<(Expression<'a>, Vec<Statement<'a>>)>, Vec<Statement<'a>>),
    While(Expression<'a>, Vec<Statement<'a>>),
    Block(Vec<Statement<'a>>),
}

pub(super) struct Format {
    pub(super) text: String,
    pub(super) span: Span,
}

pub(super) struct Place<'a> {
    pub(super) name: Name<'a>,
    pub(super) index: Option<Box<Expression<'a>>>,
}

pub(super) struct Expression<'a> {
    pub(super) kind: ExpressionKind<'a>,
    pub(super) span: Span,
}

pub(super) enum ExpressionKind<'a> {
    Literal(ir::Value),
    Place(Place<'a>),
    Call(Name<'a>, Vec<Expression<'a>>),
    Cast(Primitive, Box<Expression<'a>>),
    Plus(Box<Expression<'a>>),
    Minus(Box<Expression<'a>>),
    Not(Box<Expression<'a>>),
    /// Applied strictly from left to right; precedence has already shaped the right operands.
    Chain(Box<Expression<'a>>, Vec<(Operator, Expression<'a>)>),
}

#[derive(Clone, Copy)]
pub(super) enum Operator {
    Arithmetic(BinaryOp),
    Comparison(Condition),
    Logic(BinaryOp),
}
