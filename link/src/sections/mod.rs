//! The passes that decide what becomes of each input section.

pub(crate) mod attributes;
pub(crate) mod destination;
pub(crate) mod frames;
pub(crate) mod garbage;
pub(crate) mod merge;
pub(crate) mod prepare;
pub(crate) mod sorting;
