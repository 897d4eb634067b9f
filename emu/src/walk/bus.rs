//! Takes an access to memory to what the board has at its address.

use s1_targets::engine::semantics::{Block, Term};
use s1_targets::engine::{Device, Mapping, SpaceId};

use super::{Domain, Walker};
use crate::abort::{Flow, fault};
use crate::arithmetic::Operator;
use crate::state::shift_of;

/// How many devices and banks one access may pass through.
const MAX_NESTING: u32 = 8;

#[derive(Clone, Copy, PartialEq)]
enum Access {
    Read,
    Write,
}

/// Where an access goes. Those that pass it on have the number of their mapping.
enum Route<'a> {
    Memory,
    /// A write to ROM.
    Nowhere,
    /// Its units do not all go to one memory, so each must go alone.
    Split,
    Bank(usize, SpaceId, &'a Term),
    Handler(usize, &'a Block),
}

impl<'a, D: Domain> Walker<'a, D> {
    #[inline]
    pub(crate) fn read_memory(&mut self, space: SpaceId, address: D::Value, units: u32) -> Flow<D::Value> {
        match self.route(space, address, units, Access::Read)? {
            Route::Memory | Route::Nowhere => self.domain.load(space, address, units),
            Route::Split => {
                let mut value = self.domain.constant(0);
                for position in 0..units {
                    let address = self.with_constant(Operator::Add, address, position.into());
                    let unit = self.read_memory(space, address, 1)?;
                    let part =
                        self.with_constant(Operator::ShiftLeft, unit, self.shift(space, position, units));
                    value = self.domain.apply(Operator::Or, value, part);
                }
                Ok(value)
            }
            Route::Bank(mapping, shown, start) => self.within(mapping, |this| {
                let address = this.banked(mapping, start, address)?;
                this.read_memory(shown, address, units)
            }),
            Route::Handler(mapping, block) => {
                let zero = self.domain.constant(0);
                let value = self.handle(mapping, block, address, zero)?;
                Ok(self.low_bits(value, self.table.machine.space(space).unit_bits()))
            }
        }
    }

    #[inline]
    pub(crate) fn write_memory(
        &mut self,
        space: SpaceId,
        address: D::Value,
        units: u32,
        value: D::Value,
    ) -> Flow<()> {
        let value = self.low_bits(value, units * self.table.machine.space(space).unit_bits());
        match self.route(space, address, units, Access::Write)? {
            Route::Memory => self.domain.store(space, address, units, value),
            Route::Nowhere => Ok(()),
            Route::Split => (0..units).try_for_each(|position| {
                let address = self.with_constant(Operator::Add, address, position.into());
                let part =
                    self.with_constant(Operator::ShiftRight, value, self.shift(space, position, units));
                self.write_memory(space, address, 1, part)
            }),
            Route::Bank(mapping, shown, start) => self.within(mapping, |this| {
                let address = this.banked(mapping, start, address)?;
                this.write_memory(shown, address, units, value)
            }),
            Route::Handler(mapping, block) => self.handle(mapping, block, address, value).map(drop),
        }
    }

    /// The space and address that hold the unit at `address`, past any banks. The walker must be probing.
    pub(crate) fn locate(&mut self, space: SpaceId, address: i64) -> Flow<(SpaceId, i64)> {
        let value = self.domain.constant(address);
        let Route::Bank(mapping, shown, start) = self.route(space, value, 1, Access::Read)? else {
            return Ok((space, address));
        };
        self.within(mapping, |this| {
            let address = this.banked(mapping, start, value)?;
            let address = this.domain.fix(address);
            this.locate(shown, address)
        })
    }

    fn shift(&self, space: SpaceId, position: u32, units: u32) -> i64 {
        let machine = &self.table.machine;
        shift_of(position, units, machine.space(space).unit_bits(), machine.endian).into()
    }

    #[inline(always)]
    fn route(&mut self, space: SpaceId, address: D::Value, units: u32, access: Access) -> Flow<Route<'a>> {
        if self.mappings == 0 {
            Ok(Route::Memory)
        } else {
            self.route_on_board(space, address, units, access)
        }
    }

    fn route_on_board(
        &mut self,
        space: SpaceId,
        address: D::Value,
        units: u32,
        access: Access,
    ) -> Flow<Route<'a>> {
        let mappings = &self.table.board.mappings[..self.mappings];
        let at = self.domain.observe(address) as u64;
        // The addresses around this one that go the same way.
        let (mut first, mut last) = (0, u64::MAX);
        let mut found = None;
        for (number, mapping) in mappings.iter().enumerate().rev() {
            let (start, end) = (*mapping.addresses.start(), *mapping.addresses.end());
            if mapping.space != space || !self.serves(mapping, access) {
                continue;
            } else if end < at {
                first = first.max(end + 1);
            } else if start > at {
                last = last.min(start - 1);
            } else {
                (first, last) = (first.max(start), last.min(end));
                found = Some((number, &mapping.device));
                break;
            }
        }
        let route = match found {
            _ if last - at < u64::from(units - 1) => return Ok(Route::Split),
            Some((_, Device::Reader(_) | Device::Writer(_))) if units > 1 => return Ok(Route::Split),
            Some((number, Device::Reader(block) | Device::Writer(block))) => Route::Handler(number, block),
            Some((number, Device::Bank(shown, start))) => Route::Bank(number, *shown, start),
            Some((_, Device::Rom)) if access == Access::Write && !self.is_probing => Route::Nowhere,
            Some((_, Device::Rom | Device::Ram)) => Route::Memory,
            None => self.unmapped(space, at, access)?,
        };
        let offset = self.with_constant(Operator::Subtract, address, first as i64);
        let span = last - first - u64::from(units - 1);
        let goes_the_same_way = self.with_constant(Operator::BelowOrEqual, offset, span as i64);
        self.domain.decide(goes_the_same_way);
        Ok(route)
    }

    fn serves(&self, mapping: &Mapping, access: Access) -> bool {
        match mapping.device {
            Device::Reader(_) => access == Access::Read && !self.is_probing,
            Device::Writer(_) => access == Access::Write && !self.is_probing,
            Device::Ram | Device::Rom | Device::Bank(..) => true,
        }
    }

    /// A space is memory throughout unless the board says where its memory is. Devices may use all of it anyway.
    fn unmapped(&self, space: SpaceId, address: u64, access: Access) -> Flow<Route<'a>> {
        let is_memory =
            |mapping: &Mapping| mapping.space == space && matches!(mapping.device, Device::Ram | Device::Rom);
        let is_exempt = self.nesting > 0 || self.is_probing || !self.is_program;
        if is_exempt || !self.table.board.mappings.iter().any(is_memory) {
            return Ok(Route::Memory);
        }
        let verb = if access == Access::Read { "read" } else { "write" };
        let name = self.table.machine.space(space).name();
        fault(format!("the board has nothing to {verb} at {address:#x} in `{name}`"))
    }

    /// Does the work of a mapping, whose own accesses see only the mappings declared above it.
    fn within<T>(&mut self, mapping: usize, work: impl FnOnce(&mut Self) -> Flow<T>) -> Flow<T> {
        if self.nesting == MAX_NESTING {
            return fault(format!("an access passes the limit of {MAX_NESTING} banks and devices"));
        }
        self.count_round()?;
        let outer = std::mem::replace(&mut self.mappings, mapping);
        self.nesting += 1;
        let result = work(self);
        self.nesting -= 1;
        self.mappings = outer;
        result
    }

    fn banked(&mut self, mapping: usize, start: &Term, address: D::Value) -> Flow<D::Value> {
        let window = *self.table.board.mappings[mapping].addresses.start();
        let offset = self.with_constant(Operator::Subtract, address, window as i64);
        let start = self.term(start)?;
        Ok(self.domain.apply(Operator::Add, start, offset))
    }

    /// Runs `on read` or `on write`, and gives what `value` then holds.
    fn handle(
        &mut self,
        mapping: usize,
        block: &Block,
        address: D::Value,
        value: D::Value,
    ) -> Flow<D::Value> {
        self.within(mapping, |this| {
            this.in_frame(block.locals, |this| {
                this.locals[this.frame + Device::ADDRESS.0] = Some(address);
                this.locals[this.frame + Device::VALUE.0] = Some(value);
                this.statements(&block.statements)?;
                Ok(this.local(Device::VALUE))
            })
        })
    }
}
