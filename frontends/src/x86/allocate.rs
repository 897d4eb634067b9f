//! Register allocation by priority, over lifetimes with holes.
//!
//! Each virtual register gets one home for its whole life. One that lives across calls takes a
//! callee-saved register, or a caller-saved one that is stored around each call, or stays in memory,
//! whichever is free and cheapest.

use std::collections::BTreeMap;

use super::lifetimes::{self, Lifetime, Position, read_position};
use super::registers::{self, Physical};
use crate::ir::{Function, Operation, Register, Type, Value};

/// A home that would save a move.
#[derive(Clone, Copy)]
enum Hint {
    Fixed(Physical),
    SameAs(Register),
}

pub(super) struct Allocation {
    /// `None` for a register that lives in memory.
    homes: Vec<Option<Physical>>,
    /// For each physical register, its tenants by the start of their range, with its end.
    tenants: [BTreeMap<Position, (Position, Register)>; registers::COUNT],
}

impl Allocation {
    pub(super) fn new(function: &Function) -> Allocation {
        let mut allocation =
            Allocation { homes: vec![None; function.register_count], tenants: Default::default() };
        let hints = hints(function);
        let mut lifetimes: Vec<_> =
            lifetimes::measure(function).into_iter().map(|life| (life.priority(), life)).collect();
        lifetimes.sort_by(|(one, _), (other, _)| other.total_cmp(one));
        for (_, lifetime) in lifetimes {
            let register = lifetime.register;
            let Some(home) = allocation.choose(&lifetime, &hints[register.index()]) else { continue };
            allocation.homes[register.index()] = Some(home);
            let tenancies = lifetime.ranges.iter().map(|range| (range.start, (range.end, register)));
            allocation.tenants[home.index()].extend(tenancies);
        }
        allocation
    }

    fn choose(&self, lifetime: &Lifetime, hints: &[Hint]) -> Option<Physical> {
        let ty = lifetime.register.ty;
        let (volatile, preserved) = (registers::caller_saved(ty), registers::callee_saved(ty));
        let hinted = hints.iter().filter_map(|hint| match *hint {
            Hint::Fixed(physical) => Some(physical),
            Hint::SameAs(partner) => self.home(partner),
        });
        let mut candidates: Vec<Physical> = Vec::new();
        for physical in hinted.chain(volatile.iter().chain(preserved).copied()) {
            if !candidates.contains(&physical)
                && (volatile.contains(&physical) || preserved.contains(&physical))
            {
                candidates.push(physical);
            }
        }
        if lifetime.calls > 0.0 {
            let worth_saving = 2.0 * lifetime.calls < lifetime.traffic;
            candidates.retain(|physical| worth_saving || preserved.contains(physical));
            candidates.sort_by_key(|physical| !preserved.contains(physical));
        }
        candidates.into_iter().find(|&physical| {
            lifetime.ranges.iter().all(|range| self.tenant(physical, range.start, range.end).is_none())
        })
    }

    /// A register that holds `physical` until after `start`, from before `end`.
    fn tenant(&self, physical: Physical, start: Position, end: Position) -> Option<Register> {
        let (_, &(until, register)) = self.tenants[physical.index()].range(..end).next_back()?;
        (until > start).then_some(register)
    }

    pub(super) fn home(&self, register: Register) -> Option<Physical> {
        self.homes[register.index()]
    }

    pub(super) fn used_callee_saved(&self) -> Vec<Physical> {
        registers::CALLEE_SAVED
            .into_iter()
            .filter(|physical| !self.tenants[physical.index()].is_empty())
            .collect()
    }

    /// The caller-saved registers whose values are needed after the call at `step`.
    pub(super) fn live_across(&self, step: u32) -> Vec<(Physical, Type)> {
        let result = read_position(step) + 1;
        let volatile = [Type::I64, Type::F64].into_iter().flat_map(registers::caller_saved);
        volatile.filter_map(|&physical| Some((physical, self.tenant(physical, result, result)?.ty))).collect()
    }
}

fn hints(function: &Function) -> Vec<Vec<Hint>> {
    let mut hints = vec![Vec::new(); function.register_count];
    let parameters: Vec<Value> = function.parameters.iter().map(|&parameter| parameter.into()).collect();
    hint_arguments(&parameters, &mut hints);
    for instruction in function.instructions() {
        match (&instruction.operation, instruction.result) {
            (Operation::Call(call), _) => hint_arguments(&call.arguments, &mut hints),
            (&Operation::Copy(Value::Register(source)), Some(result))
            | (&Operation::Binary(_, Value::Register(source), _), Some(result)) => {
                hints[result.index()].push(Hint::SameAs(source));
                hints[source.index()].push(Hint::SameAs(result));
            }
            _ => {}
        }
    }
    hints
}

fn hint_arguments(arguments: &[Value], hints: &mut [Vec<Hint>]) {
    for (argument, physical) in
        arguments.iter().zip(registers::for_arguments(arguments.iter().map(|a| a.ty())))
    {
        if let (Value::Register(register), Some(physical)) = (argument, physical) {
            hints[register.index()].push(Hint::Fixed(physical));
        }
    }
}
