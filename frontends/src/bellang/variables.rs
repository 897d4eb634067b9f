//! Variables and their cells, as the checker finds them for the back ends.

use rustc_hash::FxHashMap;

use crate::syntax::Name;

pub(super) struct Variable<'a> {
    pub(super) name: Name<'a>,
    /// The cells of the variables before it, and its own.
    pub(super) offset: u32,
    pub(super) cells: u32,
    pub(super) constant: bool,
    /// Whether anything but its plain name reaches it.
    pub(super) indexed: bool,
    /// Whether it is a single cell that is always written before it is read.
    pub(super) always_set: bool,
}

/// The globals, or one function's parameters and locals, in order of declaration.
#[derive(Default)]
pub(super) struct Variables<'a> {
    pub(super) list: Vec<Variable<'a>>,
    positions: FxHashMap<&'a str, usize>,
}

impl<'a> Variables<'a> {
    pub(super) fn add(&mut self, variable: Variable<'a>) {
        self.positions.insert(variable.name.text, self.list.len());
        self.list.push(variable);
    }

    pub(super) fn position(&self, name: &str) -> Option<usize> {
        self.positions.get(name).copied()
    }

    pub(super) fn get(&self, name: &str) -> Option<&Variable<'a>> {
        self.position(name).map(|position| &self.list[position])
    }

    pub(super) fn cells(&self) -> u32 {
        self.list.last().map_or(0, |last| last.offset + last.cells)
    }
}
