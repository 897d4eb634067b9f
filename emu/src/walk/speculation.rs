//! Which conditionals are translated with both their arms, and no branch.
//!
//! That suits arms that are small and change only registers. It is how a conditional jump becomes a choice between
//! two addresses. Any other conditional is translated with the arm that was taken, behind a guard.

use s1_targets::engine::semantics::{Binary, Expr, Host, Place, Statement};

/// The most nodes in the two arms together.
const MAX_COST: usize = 40;

pub(super) fn suits_statements(then: &[Statement], otherwise: &[Statement]) -> bool {
    of_statements(then.iter().chain(otherwise)).is_some_and(|cost| cost <= MAX_COST)
}

pub(super) fn suits_expressions(then: &Expr, otherwise: &Expr) -> bool {
    of_expressions([then, otherwise]).is_some_and(|cost| cost <= MAX_COST)
}

fn of_statements<'a>(statements: impl Iterator<Item = &'a Statement>) -> Option<usize> {
    statements.map(of_statement).sum()
}

fn of_statement(statement: &Statement) -> Option<usize> {
    match statement {
        Statement::Assign(place, value) => Some(of_place(place)? + of_expression(value)?),
        Statement::If(condition, then, otherwise) => {
            Some(of_expression(condition)? + of_statements(then.iter().chain(otherwise))?)
        }
        Statement::Defined(_, body) => of_statements(body.iter()),
        Statement::Evaluate(Expr::Call(Host::AddCycles, count)) => of_expressions(count),
        _ => None,
    }
}

fn of_place(place: &Place) -> Option<usize> {
    match place {
        Place::Local(_) | Place::State(_) | Place::Pc => Some(1),
        Place::Register(_, number) => of_expression(number),
        Place::Memory(..) => None,
    }
}

fn of_expressions<'a>(expressions: impl IntoIterator<Item = &'a Expr>) -> Option<usize> {
    expressions.into_iter().map(of_expression).sum()
}

fn of_expression(expression: &Expr) -> Option<usize> {
    let inner = match expression {
        Expr::Constant(_) | Expr::Operand(_) | Expr::Here | Expr::Next => 0,
        Expr::Defined(_, body) => return of_expression(body),
        Expr::Read(place) => return of_place(place),
        Expr::Binary(Binary::Divide | Binary::Remainder, ..) => return None,
        Expr::Binary(_, a, b) | Expr::With(_, a, b) => of_expressions([&**a, b])?,
        Expr::Select(a, b, c) => of_expressions([&**a, b, c])?,
        Expr::Call(
            Host::Cycles | Host::IsBoard | Host::LessUnsigned | Host::ShiftRightUnsigned | Host::FloatLess,
            arguments,
        ) => of_expressions(arguments)?,
        Expr::Pop(_) | Expr::Call(..) => return None,
    };
    Some(inner + 1)
}
