//! The passes that decide what becomes of each input section.

pub(crate) mod attributes;
pub(crate) mod destination;
pub(crate) mod edits;
pub(crate) mod eh_frame;
pub(crate) mod gc;
pub(crate) mod merge;
pub(crate) mod prepare;
pub(crate) mod sorting;
