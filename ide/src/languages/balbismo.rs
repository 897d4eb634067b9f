//! Balbismo's names: functions in any order, and variables from their declaration to the end of its block.

use super::walk::{Names, Scopes, Walk};
use crate::answers::Kind;

pub(super) fn resolve(walk: &mut Walk) {
    let partners = walk.partners(&[("(", ")"), ("[", "]"), ("{", "}")]);
    let end_of_function = |name: usize| partners[walk.count().min(partners[name + 1] + 1)];
    let is_type = |word| matches!(word, "int" | "float");
    let is_function = |&at: &usize| walk.is_free(at) && is_type(walk.before(at)) && walk.word(at + 1) == "(";
    let heads: Vec<(usize, usize)> =
        (0..walk.count()).filter(is_function).map(|at| (at, end_of_function(at))).collect();
    let mut functions = Names::default();
    for &(at, end) in &heads {
        functions.insert(walk.word(at), walk.declare_item(at, Kind::Function, at - 1, end));
    }

    let (mut variables, mut block_ends) = (Scopes::default(), Vec::new());
    for at in 0..walk.count() {
        while block_ends.pop_if(|end| *end < at).is_some() {}
        if walk.word(at) == "{" {
            block_ends.push(partners[at]);
        }
        if !walk.is_free(at) {
            continue;
        }
        let type_name = if walk.before(at) == "]" { walk.before(partners[at - 1]) } else { walk.before(at) };
        if walk.word(at + 1) == "(" {
            walk.look_up(at, &functions);
        } else if !is_type(type_name) {
            variables.look_up(walk, at);
        } else if let Some(&end) = block_ends.last() {
            let first = (at..end).find(|&later| walk.word(later) == ";").unwrap_or(at);
            variables.declare(walk, at, Kind::Variable, first, end);
        } else if let Some(&(_, end)) = heads[..heads.partition_point(|head| head.0 < at)].last() {
            variables.declare(walk, at, Kind::Parameter, at, end);
        }
    }
}
