//! GrumpyIR's names. Functions and variables are apart, and a `let` may shadow.

use super::walk::{Names, Scopes, Walk};
use crate::answers::Kind;

pub(super) fn resolve(walk: &mut Walk) {
    let partners = walk.partners(&[("(", ")")]);
    let follows =
        |walk: &Walk, at: usize, keyword| at >= 2 && walk.word(at - 2) == "(" && walk.before(at) == keyword;
    let mut functions = Names::default();
    for at in 0..walk.count() {
        // A program may have its own `print`.
        if follows(walk, at, "fun") && (walk.is_free(at) || walk.word(at) == "print") {
            functions.insert(walk.word(at), walk.declare_item(at, Kind::Function, at - 2, partners[at - 2]));
        }
    }

    // While a function's parameters are being read, the end of that function.
    let (mut variables, mut function_end) = (Scopes::default(), None);
    for at in 0..walk.count() {
        match walk.word(at) {
            "fun" if walk.before(at) == "(" => function_end = Some(partners[at - 1]),
            "->" => function_end = None,
            "print" if walk.before(at) == "(" => walk.look_up(at, &functions),
            _ if !walk.is_free(at) => {}
            _ if follows(walk, at, "let") => {
                variables.declare(walk, at, Kind::Variable, partners[at + 1] + 1, partners[at - 2]);
            }
            _ => match (walk.before(at), function_end) {
                ("(", Some(end)) => variables.declare(walk, at, Kind::Parameter, at, end),
                ("(" | "funptr", _) => walk.look_up(at, &functions),
                _ => variables.look_up(walk, at),
            },
        }
    }
}
