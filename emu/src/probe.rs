//! Looks at a machine without changing it: through its banks, and past its devices.

use s1_targets::engine::SpaceId;

use crate::abort::Flow;
use crate::model::{Cell, Model};
use crate::state::State;
use crate::walk::{Concrete, Domain, Walker};

#[derive(Clone, Copy)]
pub(crate) struct Probe<'a> {
    pub(crate) model: &'a Model,
    pub(crate) state: &'a State,
}

impl<'a> Probe<'a> {
    pub(crate) fn walk<T>(self, look: impl FnOnce(&mut Walker<Probe<'a>>) -> T) -> T {
        let mut locals = Vec::new();
        let mut walker = Walker::new(self.model, self, self.state.pc, &mut locals);
        walker.is_probing = true;
        look(&mut walker)
    }

    #[inline]
    pub(crate) fn unit(self, space: SpaceId, address: u64) -> Flow<i64> {
        if self.model.has_banks {
            return self.walk(|walker| walker.read_memory(space, address as i64, 1));
        }
        let address = self.state.check(self.model, space, address as i64, 1)?;
        Ok(self.state.memories[space.0].unit(address))
    }
}

impl Concrete for Probe<'_> {}

impl Domain for Probe<'_> {
    fn cell(&mut self, cell: Cell) -> i64 {
        self.state.slots[cell]
    }

    fn load(&mut self, space: SpaceId, address: i64, units: u32) -> Flow<i64> {
        self.state.read(self.model, space, address, units)
    }
}
