//! Picks the support routines that a module uses, so that its assembly is self-contained and no longer.
//!
//! Routines are paragraphs of assembly text, each under a label that starts with `s1.`.

use crate::ir::{Call, Callee, Module, Operation, Symbol};

const COMMON: &str = include_str!("runtime.s");
/// What a frame calls, which no instruction of the module shows.
pub(super) const START: &str = "s1.start";
pub(super) const PROBE_STACK: &str = "s1.probe_stack";
/// How far apart [`PROBE_STACK`] reads, so a smaller frame has no need of it.
pub(super) const PROBE_BYTES: u64 = 1 << 16;

pub(super) fn needed_by(module: &Module) -> Vec<&'static str> {
    let routines: Vec<&str> = [COMMON, module.runtime].iter().flat_map(|text| text.split("\n\n")).collect();
    let mut pending = vec![START, PROBE_STACK];
    for instruction in module.functions.iter().flat_map(|function| function.instructions()) {
        if let Operation::Call(Call { callee: Callee::Direct(Symbol::Runtime(name)), .. }) =
            instruction.operation
        {
            pending.push(name);
        }
    }
    pending.sort_unstable();
    pending.dedup();
    let mut needed = vec![false; routines.len()];
    while let Some(name) = pending.pop() {
        let defines = |routine: &&str| routine.lines().any(|line| line.strip_suffix(':') == Some(name));
        let position =
            routines.iter().position(defines).expect("the front ends call only their own routines");
        if !std::mem::replace(&mut needed[position], true) {
            pending.extend(words(routines[position]).filter(|word| word.starts_with("s1.")));
        }
    }
    routines.into_iter().zip(needed).filter_map(|(routine, needed)| needed.then_some(routine)).collect()
}

/// The C functions that `routine` calls.
pub(super) fn imports(routine: &str) -> impl Iterator<Item = &str> {
    words(routine).filter_map(|word| word.strip_suffix("@PLT"))
}

fn words(routine: &str) -> impl Iterator<Item = &str> {
    routine.split(|c: char| c.is_whitespace() || "(),:".contains(c))
}
