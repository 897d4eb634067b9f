//! Reading and writing variables, registers, state and timers.

use s1_targets::engine::semantics::{Expr, LocalId, Place};
use s1_targets::engine::{NameSetId, StateId};

use super::{Domain, Walker};
use crate::abort::{Flow, fault};
use crate::arithmetic::{Operator, mask};
use crate::model::{CYCLES, Cell};

/// What the number of a register stands for.
enum Register {
    Cell(Cell),
    Wired(i64),
    ProgramCounter { bits: u32 },
}

impl<D: Domain> Walker<'_, D> {
    #[inline(always)]
    pub(super) fn local(&mut self, local: LocalId) -> D::Value {
        self.locals[self.frame + local.0].unwrap_or_else(|| self.domain.constant(0))
    }

    #[inline(always)]
    pub(crate) fn read(&mut self, place: &Place) -> Flow<D::Value> {
        Ok(match place {
            Place::Local(local) => self.local(*local),
            Place::Pc => self.pc,
            Place::State(state) if self.is_timer(*state) => self.cycles_left(self.model.state_cell(*state)),
            Place::State(state) => self.domain.cell(self.model.state_cell(*state)),
            Place::Register(set, number) => match self.register(*set, number)? {
                Register::Cell(cell) => self.domain.cell(cell),
                Register::Wired(value) => self.domain.constant(value),
                Register::ProgramCounter { bits } => self.low_bits(self.pc, bits),
            },
            Place::Memory(space, address, units) => {
                let address = self.expression(address)?;
                self.read_memory(*space, address, *units)?
            }
        })
    }

    #[inline(always)]
    pub(crate) fn write(&mut self, place: &Place, value: D::Value) -> Flow<()> {
        match place {
            Place::Local(local) => {
                let slot = self.frame + local.0;
                self.locals[slot] = Some(self.locals[slot].map_or(value, |old| self.if_taken(value, old)));
            }
            Place::Pc => self.pc = self.if_taken(value, self.pc),
            Place::State(state) if self.is_timer(*state) => {
                self.start_timer(self.model.state_cell(*state), value)?
            }
            Place::State(state) => self.write_cell(self.model.state_cell(*state), value)?,
            Place::Register(set, number) => match self.register(*set, number)? {
                Register::Cell(cell) => self.write_cell(cell, value)?,
                Register::Wired(_) => {}
                Register::ProgramCounter { bits } => {
                    let address = self.low_bits(value, bits);
                    self.pc = self.if_taken(address, self.pc);
                }
            },
            Place::Memory(space, address, units) => {
                let address = self.expression(address)?;
                self.write_memory(*space, address, *units, value)?;
            }
        }
        Ok(())
    }

    /// What a place holds after `new` is written to it.
    fn if_taken(&mut self, new: D::Value, old: D::Value) -> D::Value {
        self.predicate.map_or(new, |is_taken| self.domain.select(is_taken, new, old))
    }

    pub(super) fn write_cell(&mut self, cell: Cell, value: D::Value) -> Flow<()> {
        let mut value = self.low_bits(value, self.model.cell_bits[cell]);
        if self.predicate.is_some() {
            let old = self.domain.cell(cell);
            value = self.if_taken(value, old);
        }
        self.domain.set_cell(cell, value)
    }

    fn register(&mut self, id: NameSetId, number: &Expr) -> Flow<Register> {
        let number = self.expression(number)?;
        let number = self.domain.fix(number);
        let Some(cell) = self.model.register_cell(id, number) else {
            return fault(format!("there is no register number {number}"));
        };
        let bits = self.model.cell_bits[cell];
        let wired = self.table.machine.name_set(id).wired.iter().find(|wired| i64::from(wired.0) == number);
        Ok(match wired {
            _ if self.model.counters[id.0] == Some(number as u32) => Register::ProgramCounter { bits },
            Some(&(_, value)) => Register::Wired(value & mask(bits)),
            None => Register::Cell(cell),
        })
    }

    pub(super) fn add_cycles(&mut self, count: D::Value) -> Flow<()> {
        let now = self.domain.cell(CYCLES);
        let later = self.domain.apply(Operator::Add, now, count);
        self.write_cell(CYCLES, later)
    }

    fn is_timer(&self, state: StateId) -> bool {
        self.table.machine.states[state.0].is_timer
    }

    fn cycles_left(&mut self, timer: Cell) -> D::Value {
        let (due, now) = (self.domain.cell(timer), self.domain.cell(CYCLES));
        let left = self.domain.apply(Operator::Subtract, due, now);
        self.if_positive(left, left)
    }

    /// A timer that restarts itself counts from when it ran out, so that it does not drift.
    fn start_timer(&mut self, timer: Cell, count: D::Value) -> Flow<()> {
        let from = match self.expiry {
            Some((expired, at)) if expired == timer => at,
            _ => self.domain.cell(CYCLES),
        };
        let due = self.domain.apply(Operator::Add, from, count);
        let due = self.if_positive(count, due);
        self.write_cell(timer, due)
    }

    /// `value` if `count` is above zero, and else zero.
    fn if_positive(&mut self, count: D::Value, value: D::Value) -> D::Value {
        let zero = self.domain.constant(0);
        let is_positive = self.domain.apply(Operator::Less, zero, count);
        self.domain.select(is_positive, value, zero)
    }
}
