//! What two recipes must share for one relocation to serve both.
//!
//! They may differ in their checks, in a number that is added first, which goes into the addend, and in where
//! their bits start, which goes into the relocation's offset.

use crate::recipe::{Recipe, Step, Term};

#[derive(Debug, PartialEq, Eq, Hash)]
pub(super) struct Shape {
    term: Option<Term>,
    pub(super) is_relative: bool,
    steps: Vec<Step>,
    /// For each stored bit, its place from the first byte that has any, and its place in the value.
    pub(super) bits: Vec<(u32, u8)>,
}

/// What a shape leaves out.
#[derive(Debug)]
pub(super) struct Placement {
    pub(super) first_byte: usize,
    pub(super) constant: i64,
}

impl Shape {
    /// The recipe may also start with its `term`.
    pub(super) fn of(mut term: Option<Term>, recipe: &Recipe) -> (Shape, Placement) {
        let (mut is_relative, mut constant, mut steps) = (false, 0i64, Vec::new());
        for &step in &recipe.steps {
            match step {
                Step::Check(..) | Step::Multiple(_) | Step::Known(_) | Step::Add(0) | Step::ShiftRight(0) => {
                }
                Step::Linker(asked) if steps.is_empty() && !is_relative && term.is_none() => {
                    term = Some(asked)
                }
                Step::Add(amount) if steps.is_empty() => constant = constant.wrapping_add(amount),
                Step::SubtractHere if steps.is_empty() && !is_relative => is_relative = true,
                Step::Divide(divisor) if divisor.count_ones() == 1 => {
                    steps.push(Step::ShiftRight(divisor.trailing_zeros()))
                }
                other => steps.push(other),
            }
        }
        let first_byte = recipe.slices.iter().map(|slice| slice.byte).min().unwrap_or(0);
        let mut bits = Vec::new();
        for slice in &recipe.slices {
            let lowest = 8 * u32::from(slice.byte - first_byte) + u32::from(slice.shift);
            bits.extend((0..slice.width).map(|bit| (lowest + u32::from(bit), slice.from + bit)));
        }
        bits.sort_unstable();
        (Shape { term, is_relative, steps, bits }, Placement { first_byte: first_byte.into(), constant })
    }
}
