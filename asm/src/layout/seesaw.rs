//! Ends the contest between a LEB128 number and the padding that it measures.
//!
//! When the number grows a byte the padding loses one, so the number shrinks again, and so on. C++
//! exception tables run into this. Like GNU as, after two such passes we give the padding a whole further
//! block, which puts the number safely past the edge.

use crate::sections::FragmentKind;

const PASSES_BEFORE_PADDING: u32 = 2;

#[derive(Default)]
pub(super) struct Seesaw {
    /// In a row, in which padding took up every change of a number.
    passes: u32,
    has_swung: bool,
    /// A number has changed, and no padding has taken that up yet.
    is_tilted: bool,
}

impl Seesaw {
    pub(super) fn needs_more_padding(&self) -> bool {
        self.is_tilted && self.passes >= PASSES_BEFORE_PADDING
    }

    /// `is_level` is whether what follows the changed fragment is still where it was.
    pub(super) fn note_change(&mut self, kind: FragmentKind, is_level: bool) {
        match kind {
            FragmentKind::Leb { .. } => (self.has_swung, self.is_tilted) = (true, !self.is_tilted),
            FragmentKind::Align { .. } if self.is_tilted && is_level => self.is_tilted = false,
            _ => *self = Seesaw::default(),
        }
    }

    pub(super) fn end_pass(&mut self) {
        if self.has_swung && !self.is_tilted { self.passes += 1 } else { *self = Seesaw::default() }
    }
}
