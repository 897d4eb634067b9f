//! The portable way to run superblocks. It goes from one to the next for as long as they are linked.

use crate::arithmetic::Operator;
use crate::cache::{BlockId, Cache};
use crate::operation::{Access, Departure, Kind, NOWHERE, RAISED, SLOTS};
use crate::state::{Memory, STORED, State};

/// Runs until an exit leads nowhere yet, or leaves the `fuel` below zero.
pub(crate) fn execute(cache: &Cache, state: &mut State, block: BlockId, fuel: &mut i64) -> Departure {
    let slots: &mut [i64; SLOTS] = state.slots.first_chunk_mut().expect("recording has made the slots");
    let memories = &mut state.memories[..];
    let operations = &cache.operations[..];
    let mut position = cache.blocks[block].operations.start;
    let mut left = *fuel;
    let departure = loop {
        let operation = &operations[position];
        position += 1;
        let a = slots[usize::from(operation.a)];
        let b = slots[usize::from(operation.b)];
        let c = usize::from(operation.c);
        let address = || (a.wrapping_add(b) & operation.number) as u64;
        macro_rules! jump_if {
            ($condition:expr) => {{
                if $condition {
                    // This keeps it a branch, which the host can predict.
                    std::hint::cold_path();
                    position = operation.jump as usize;
                }
                continue;
            }};
        }
        slots[usize::from(operation.result)] = match operation.kind {
            Kind::Copy => a & operation.number,
            Kind::Compute(operator) => operator.apply(a, b) & operation.number,
            Kind::Select => (if a != 0 { b } else { slots[c] }) & operation.number,
            Kind::Calculate(calculation) => {
                let (result, raised) = calculation.apply(a, b, slots[c]);
                slots[usize::from(RAISED)] = raised.into();
                result
            }
            Kind::Load(access) => match load(&memories[usize::from(access.area)], access, address()) {
                Some(value) => value,
                None => jump_if!(true),
            },
            Kind::Store(access) => {
                jump_if!(!store(&mut memories[usize::from(access.area)], access, address(), slots[c]))
            }
            Kind::Check(access) => {
                jump_if!(!may_store(&memories[usize::from(access.area)], access, address()))
            }
            Kind::JumpIf(Operator::Equal) => jump_if!(a == b),
            Kind::JumpIf(Operator::NotEqual) => jump_if!(a != b),
            Kind::JumpIf(Operator::Less) => jump_if!(a < b),
            Kind::JumpIf(Operator::LessOrEqual) => jump_if!(a <= b),
            Kind::JumpIf(Operator::Below) => jump_if!((a as u64) < b as u64),
            Kind::JumpIf(_) => jump_if!(a as u64 <= b as u64),
            Kind::Jump => {
                position = operation.jump as usize;
                continue;
            }
            Kind::Spend => {
                left -= c as i64;
                jump_if!(left < 0)
            }
            Kind::Leave => {
                left -= c as i64;
                if left < 0 || operation.jump == NOWHERE {
                    break Departure::Exit(operation.number as usize);
                }
                position = operation.jump as usize;
                continue;
            }
            Kind::LeaveFor => {
                left -= c as i64;
                match cache.head(a as u64) {
                    Some(block) if left >= 0 => position = block.operations.start,
                    _ => break Departure::Address(a as u64),
                }
                continue;
            }
        };
    };
    *fuel = left;
    departure
}

#[inline(always)]
fn load(memory: &Memory, access: Access, address: u64) -> Option<i64> {
    if access.bytes == 1 {
        return memory.bytes.get(usize::try_from(address).ok()?).map(|&byte| byte.into());
    }
    if address >= memory.flat_units {
        return None;
    }
    let bytes = &memory.bytes[(address << memory.unit_shift) as usize..];
    Some(match access.bytes {
        2 => u16::from_le_bytes(*bytes.first_chunk()?).into(),
        4 => u32::from_le_bytes(*bytes.first_chunk()?).into(),
        _ => i64::from_le_bytes(*bytes.first_chunk()?),
    })
}

#[inline(always)]
fn may_store(memory: &Memory, access: Access, address: u64) -> bool {
    let units = access.bytes >> memory.unit_shift;
    if address >= memory.flat_units || u64::from(units) > memory.flat_units - address {
        return false;
    }
    let Some(marks) = memory.marks.as_deref().filter(|_| access.checks_marks) else { return true };
    let marks = &marks[address as usize..];
    match units {
        1 => marks[0] == STORED,
        2 => marks.starts_with(&[STORED; 2]),
        4 => marks.starts_with(&[STORED; 4]),
        _ => marks.starts_with(&[STORED; 8]),
    }
}

#[inline(always)]
fn store(memory: &mut Memory, access: Access, address: u64, value: i64) -> bool {
    if !may_store(memory, access, address) {
        return false;
    }
    let bytes = &mut memory.bytes[(address << memory.unit_shift) as usize..];
    match access.bytes {
        1 => bytes[0] = value as u8,
        2 => bytes[..2].copy_from_slice(&(value as u16).to_le_bytes()),
        4 => bytes[..4].copy_from_slice(&(value as u32).to_le_bytes()),
        _ => bytes[..8].copy_from_slice(&value.to_le_bytes()),
    }
    true
}
