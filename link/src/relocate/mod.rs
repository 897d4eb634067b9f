//! Relocations. Each is decided once, before anything has an address; the writer only carries that out.

pub(crate) mod apply;
pub(crate) mod scan;
pub(crate) mod traits;

use std::ops::Range;

use crate::ids::{ObjectId, SectionIndex, SymbolId};
use crate::read::object::Object;

/// What a relocation refers to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Target {
    Global(SymbolId),
    /// An entry of one object's symbol table.
    Local(ObjectId, u32),
}

impl Target {
    pub(crate) fn new(id: ObjectId, object: &Object, index: usize) -> Target {
        object.global(index).map_or(Target::Local(id, index as u32), Target::Global)
    }
}

/// One relocation of an object.
#[derive(Clone, Copy)]
pub(crate) struct Site {
    pub(crate) section: SectionIndex,
    pub(crate) relocation: u32,
}

/// A part of a section that is copied as one, and the relocations in it.
pub(crate) struct Stretch {
    pub(crate) bytes: Range<usize>,
    pub(crate) relocations: Range<usize>,
}

impl Stretch {
    pub(crate) fn whole(object: &Object, index: SectionIndex) -> Stretch {
        Stretch { bytes: 0..object.contents(index).len(), relocations: 0..object.relocations(index).len() }
    }
}

/// Why a relocation cannot be done.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Problem {
    Undefined,
    Discarded,
    NoSuchSymbol,
    OutsideSection,
    UnknownKind,
    /// The code has the target's address or distance built in, and the loader may change that.
    NotPositionIndependent,
    /// The target has a fixed address, and the code reaches it from its own.
    FixedTarget,
    TlsMismatch,
    UnknownTlsSequence,
    CannotCopy,
    CrossReference,
    OutOfRange {
        value: i128,
        min: i128,
        max: i128,
    },
    /// The value has low bits that its field cannot hold.
    Misaligned {
        value: i128,
        multiple: u64,
    },
}

/// A relocation that cannot be done.
#[derive(Clone, Copy)]
pub(crate) struct Fault {
    pub(crate) object: ObjectId,
    pub(crate) site: Site,
    pub(crate) problem: Problem,
}
