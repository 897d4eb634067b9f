//! On other hosts, every superblock is left to the interpreter.

use crate::cache::{BlockId, Cache};
use crate::model::Model;
use crate::operation::{Departure, SLOTS};
use crate::state::State;

#[derive(Default)]
pub(crate) struct Jit {
    pub(crate) is_forbidden: bool,
}

impl Jit {
    pub(crate) const SLOTS: usize = SLOTS;

    pub(crate) fn sample(&mut self, _: BlockId, _: &Cache, _: &Model, _: &mut State) {}

    pub(crate) fn execute(
        &mut self,
        _: &Cache,
        _: &mut State,
        _: Option<usize>,
        _: BlockId,
        _: &mut i64,
    ) -> Option<Departure> {
        None
    }

    #[cfg(test)]
    pub(crate) fn compiled_blocks(&self) -> usize {
        0
    }

    pub(crate) fn clear(&mut self, _: &mut State) {}

    pub(crate) fn forget(&mut self, _: &Cache, _: &mut State, _: &[BlockId], _: &[usize]) {}
}
