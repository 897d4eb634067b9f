//! Bellang's names. Nothing shadows and blocks make no scope, so a variable is global or belongs to one function.

use super::walk::{Names, Walk};
use crate::answers::Kind;

const OPEN: &str = r"\\\\";
const CLOSE: &str = "////";

/// A function or an external one, by the indexes of its name, the end of its parameters, and its last token.
struct Function {
    name: usize,
    head_end: usize,
    end: usize,
}

pub(super) fn resolve(walk: &mut Walk) {
    let partners = walk.partners(&[("(", ")"), (OPEN, CLOSE)]);
    let (mut functions, mut globals, mut bodies) = (Names::default(), Names::default(), Vec::new());
    let mut at = 0;
    while at < walk.count() {
        if let Some(function) = function_at(walk, &partners, at) {
            functions.insert(walk.word(at), walk.declare_item(at, Kind::Function, at, function.end));
            at = function.end;
            bodies.push(function);
        } else if walk.is_free(at) && walk.word(at + 1) != "(" && !globals.contains_key(walk.word(at)) {
            globals.insert(walk.word(at), walk.declare(at, Kind::Variable));
        }
        at += 1;
    }
    for Function { name, head_end, end } in bodies {
        let mut locals = Names::default();
        for at in name + 1..end {
            let word = walk.word(at);
            if !walk.is_free(at) || walk.word(at + 1) == "(" || globals.contains_key(word) && at > head_end {
                walk.refer(at, locals.get(word).copied().filter(|_| walk.word(at + 1) != "("));
            } else if locals.contains_key(word) {
                walk.look_up(at, &locals);
            } else if at < head_end {
                locals.insert(word, walk.declare_local(at, Kind::Parameter, name, end));
            } else if matches!(walk.word(at + 1), "апыняецца" | "[") {
                locals.insert(word, walk.declare_local(at, Kind::Variable, at, end));
            }
        }
    }
    for at in 0..walk.count() {
        if walk.is_free(at) {
            walk.look_up(at, if walk.word(at + 1) == "(" { &functions } else { &globals });
        }
    }
}

fn function_at(walk: &Walk, partners: &[usize], name: usize) -> Option<Function> {
    if !walk.is_free(name) || walk.word(name + 1) != "(" {
        return None;
    }
    let head_end = partners[name + 1];
    match walk.word(head_end + 1) {
        OPEN => Some(Function { name, head_end, end: partners[head_end + 1] }),
        "@" if walk.before(name) == "@" => Some(Function { name, head_end, end: head_end + 1 }),
        _ => None,
    }
}
