//! What surrounds a CPU: its memory map, devices, timers, screen and clock; and the events that run statements.

use std::ops::RangeInclusive;

use crate::machine::{SpaceId, StateId};
use crate::semantics::{Block, LocalId, Term};

/// The statements that run at other times than as an instruction. Those of one event run in the table's order.
#[derive(Debug, Default)]
#[doc(hidden)]
pub struct Events {
    /// Before the first instruction, with `pc` at the entry point.
    pub start: Vec<Block>,
    /// When `pc` passes the end of the loaded code. Without any, that is a fault.
    pub end: Vec<Block>,
    /// After each instruction.
    pub step: Vec<Block>,
    /// After those, if the timer has run out.
    pub timers: Vec<(StateId, Block)>,
    /// After those, if the state is not zero.
    pub interrupts: Vec<(StateId, Block)>,
}

#[derive(Debug, Default)]
#[doc(hidden)]
pub struct Board {
    /// A later one covers the earlier ones, and only those serve its own accesses.
    pub mappings: Vec<Mapping>,
    pub screen: Option<ScreenLayout>,
    /// Cycles a second.
    pub clock_rate: Option<u64>,
}

/// What answers at some addresses of a space.
#[derive(Debug)]
#[doc(hidden)]
pub struct Mapping {
    pub space: SpaceId,
    pub addresses: RangeInclusive<u64>,
    pub device: Device,
}

#[derive(Debug)]
#[doc(hidden)]
pub enum Device {
    Ram,
    /// It ignores writes.
    Rom,
    /// A window onto a space, from the address that the term gives.
    Bank(SpaceId, Term),
    /// Statements that set [`Device::VALUE`].
    Reader(Block),
    /// Statements that take [`Device::VALUE`].
    Writer(Block),
}

impl Device {
    /// The variables of a handler.
    pub const ADDRESS: LocalId = LocalId(0);
    pub const VALUE: LocalId = LocalId(1);
}

/// Where the pixels of the screen are. They follow each other with no gaps, row by row from the top.
#[derive(Debug)]
#[doc(hidden)]
pub struct ScreenLayout {
    pub space: SpaceId,
    pub address: u64,
    pub width: u32,
    pub height: u32,
    pub pixel_bits: u32,
    /// Whether the leftmost pixel of a unit is in its lowest bits, and not its highest.
    pub is_lowest_first: bool,
    /// The colour of each value, as `0xrrggbb`. It is empty, or has them all.
    pub palette: Vec<u32>,
}
