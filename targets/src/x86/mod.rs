//! The rows of a table that selects the x86 module.
use crate::machine::Machine;
use s1_source::{Diagnostics, SourceFile};
use std::sync::Arc;
#[doc(hidden)]
pub struct Rows;
impl Rows {
    pub(crate) fn index(_: &Arc<SourceFile>, _: usize, _: &Machine) -> Rows {
        Rows
    }
    pub(crate) fn check(&self) -> Diagnostics {
        Diagnostics::new()
    }
}
