//! A table, once it is read.

use crate::board::{Board, Device, Events};
use crate::form::Forms;
use crate::machine::Machine;
use crate::parts::{Abi, Dialect};
use crate::semantics::{Block, Term};
use crate::syntax::Syntax;
use crate::x86;

/// Everything that a table says.
#[derive(Default)]
#[doc(hidden)]
pub struct Table {
    pub name: String,
    pub about: String,
    pub machine: Machine,
    pub syntax: Syntax,
    pub dialect: Dialect,
    pub abi: Abi,
    /// The rows, unless the table selects the x86 module.
    pub forms: Forms,
    /// The rows, if it does.
    pub x86: Option<x86::Rows>,
    pub events: Events,
    pub board: Board,
    /// The definitions that are expressions with no parameters, which a debugger can show.
    pub terms: Vec<(String, Term)>,
}

impl Table {
    /// Whether it says what surrounds its CPU.
    pub fn is_board(&self) -> bool {
        !self.board.mappings.is_empty() || !self.events.timers.is_empty()
    }

    /// Whether any row gives a count of cycles.
    pub fn has_cycles(&self) -> bool {
        self.forms.all().iter().any(|form| form.cycles.is_some())
    }

    /// All the statements that may run.
    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        let Events { start, end, step, timers, interrupts } = &self.events;
        let rows = self.forms.all().iter().filter_map(|form| form.semantics.as_ref());
        let handlers = self.board.mappings.iter().filter_map(|mapping| match &mapping.device {
            Device::Reader(block) | Device::Writer(block) => Some(block),
            Device::Ram | Device::Rom | Device::Bank(..) => None,
        });
        let watchers = timers.iter().chain(interrupts).map(|(_, block)| block);
        rows.chain(start).chain(end).chain(step).chain(watchers).chain(handlers)
    }
}
