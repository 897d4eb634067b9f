//! Machine-independent improvement of the intermediate form. Every pass is near-linear.

mod dead_code;
mod flow;
mod fold;
mod inline;
mod jam;
mod loops;
mod propagate;
mod webs;

use crate::ir::{Function, Module};

/// Inlining happens this many times, so a small function may be made of smaller ones.
const INLINING_ROUNDS: usize = 2;

/// With `for_debugger`, no function is inlined and no loop unrolled, so that stepping follows the source.
pub(crate) fn optimize(module: &mut Module, for_debugger: bool) {
    module.functions.iter_mut().for_each(improve);
    for _ in 0..if for_debugger { 0 } else { INLINING_ROUNDS } {
        let small = inline::small_functions(module);
        for function in &mut module.functions {
            if inline::expand_calls(function, &small) {
                improve(function);
            }
        }
    }
    for function in &mut module.functions {
        if !for_debugger && jam::unroll(function) {
            improve(function);
        }
        loops::improve(function);
        propagate::run(function);
        dead_code::remove(function);
        flow::tidy(function);
    }
}

fn improve(function: &mut Function) {
    flow::tidy(function);
    // The second round sees the variables that the first has shown to be assigned only once.
    for _ in 0..2 {
        webs::split(function);
        dead_code::remove(function);
        propagate::run(function);
        flow::tidy(function);
        dead_code::remove(function);
        flow::tidy(function);
    }
}
