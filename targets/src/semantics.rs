//! What an instruction does, as a checked tree.
//!
//! Every value is a 64-bit two's-complement integer; a double is its bits. Reading a place gives its bits
//! with zeros above, and writing one keeps as many low bits as it has. Evaluation goes left to right.

use std::sync::Arc;

use crate::machine::{NameSetId, SpaceId, StackId, StateId};
pub use crate::operator::{Binary, Infix};

/// A `let` variable or a parameter, numbered from 0 in its block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LocalId(pub usize);

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub statements: Vec<Statement>,
    pub locals: usize,
    pub uses: Uses,
}

/// Whether some statements mention `add_cycles`, `cycles` and `get_key`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Uses {
    pub adds_cycles: bool,
    pub reads_cycles: bool,
    pub reads_keys: bool,
}

impl Uses {
    pub(crate) fn and(self, other: Uses) -> Uses {
        Uses {
            adds_cycles: self.adds_cycles || other.adds_cycles,
            reads_cycles: self.reads_cycles || other.reads_cycles,
            reads_keys: self.reads_keys || other.reads_keys,
        }
    }
}

/// An expression that stands alone, and how many variables its definitions need.
#[derive(Clone, Debug)]
pub struct Term {
    pub expression: Expr,
    pub locals: usize,
}

#[derive(Clone, Debug)]
pub enum Statement {
    /// The value is computed before the place's address.
    Assign(Place, Expr),
    If(Expr, Vec<Statement>, Vec<Statement>),
    While(Expr, Vec<Statement>),
    Push(StackId, Expr),
    /// Evaluates an expression for its effect alone.
    Evaluate(Expr),
    Write(String),
    Halt(Expr),
    Fault(String),
    /// The body of a `define`, whose variables are numbered from this one of the caller's.
    Defined(usize, Arc<[Statement]>),
}

#[derive(Clone, Debug)]
pub enum Place {
    Local(LocalId),
    State(StateId),
    Register(NameSetId, Box<Expr>),
    /// So many units from an address on, in the machine's byte order.
    Memory(SpaceId, Box<Expr>, u32),
    /// The address of the instruction to run next.
    Pc,
}

#[derive(Clone, Debug)]
pub enum Expr {
    Constant(i64),
    /// The decoded operand of this index.
    Operand(usize),
    Here,
    Next,
    Read(Place),
    Binary(Binary, Box<Expr>, Box<Expr>),
    /// Evaluates only the branch that it picks.
    Select(Box<Expr>, Box<Expr>, Box<Expr>),
    /// Sets the variable, then evaluates the last.
    With(LocalId, Box<Expr>, Box<Expr>),
    /// As [`Statement::Defined`].
    Defined(usize, Arc<Expr>),
    Pop(StackId),
    Call(Host, Vec<Expr>),
}

/// What the emulator provides. None of it reaches beyond standard input and output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Host {
    PutChar,
    PutInt,
    PutFloat,
    GetChar,
    GetInt,
    GetFloat,
    /// Like `GetChar`, but gives -2 rather than wait.
    GetKey,
    Cycles,
    AddCycles,
    IsBoard,
    LessUnsigned,
    ShiftRightUnsigned,
    DivideUnsigned,
    RemainderUnsigned,
    MultiplyHigh,
    MultiplyHighUnsigned,
    Ieee(Ieee),
    /// Gives and clears the exceptions that those have raised.
    IeeeFlags,
    /// `(first, end, count)`: takes and zeroes the lowest free run of `count` units from `first` up to `end`.
    Allocate(SpaceId),
    /// `(address, count)`: zeroes those units, and marks them free.
    Release(SpaceId),
    FloatAdd,
    FloatSubtract,
    FloatMultiply,
    FloatDivide,
    FloatLess,
    FloatEqual,
    Sine,
    Cosine,
    SquareRoot,
    Power,
    ToFloat,
    /// Converts a double to an integer, toward zero.
    Truncate,
    /// Converts a double to an integer, with halves away from zero.
    Round,
}

/// Exact IEEE 754 arithmetic. The arguments are a width and a rounding mode, and then the operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ieee {
    Add,
    Subtract,
    Multiply,
    Divide,
    SquareRoot,
    MultiplyAdd,
    /// `(to_width, from_width, mode, a)`.
    Convert,
    /// `(width, mode, integer, is_signed)`.
    FromInteger,
    /// `(width, mode, a, bits, is_signed)`.
    ToInteger,
}

impl Expr {
    pub fn binary(operator: Binary, left: Expr, right: Expr) -> Expr {
        Expr::Binary(operator, left.into(), right.into())
    }

    pub fn infix(operator: Infix, left: Expr, right: Expr) -> Expr {
        let truth = |value| Expr::binary(Binary::NotEqual, value, Expr::Constant(0)).into();
        match operator {
            Infix::LogicalOr => Expr::Select(left.into(), Expr::Constant(1).into(), truth(right)),
            Infix::LogicalAnd => Expr::Select(left.into(), truth(right), Expr::Constant(0).into()),
            Infix::Binary(operator) => Expr::binary(operator, left, right),
        }
    }

    /// The low `bits` bits, which are 1 to 64, with their sign extended.
    pub fn signed(self, bits: i64) -> Expr {
        let spare = Expr::Constant(64 - bits);
        Expr::binary(Binary::ShiftRight, Expr::binary(Binary::ShiftLeft, self, spare.clone()), spare)
    }
}

/// Each prefix, as an operator with a constant on its left.
pub const PREFIXES: [(&str, Binary, i64); 3] =
    [("-", Binary::Subtract, 0), ("~", Binary::Xor, -1), ("!", Binary::Equal, 0)];

impl Block {
    /// Whether it may set `pc` to the operand of this index.
    pub(crate) fn jumps_to(&self, operand: usize) -> bool {
        jumps_to(&self.statements, operand)
    }
}

fn jumps_to(statements: &[Statement], operand: usize) -> bool {
    fn is_operand(value: &Expr, operand: usize) -> bool {
        match value {
            Expr::Operand(index) => *index == operand,
            Expr::With(_, inner, body) if let Expr::Defined(_, body) = &**body => {
                is_operand(inner, operand)
                    && matches!(**body, Expr::Read(Place::Local(_)) | Expr::Binary(Binary::And, ..))
            }
            Expr::Binary(Binary::And, inner, _) => is_operand(inner, operand),
            _ => false,
        }
    }
    statements.iter().any(|statement| match statement {
        Statement::Assign(Place::Pc, value) => is_operand(value, operand),
        Statement::If(_, then, otherwise) => jumps_to(then, operand) || jumps_to(otherwise, operand),
        _ => false,
    })
}
