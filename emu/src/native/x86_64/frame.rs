//! What all compiled code agrees on: the registers, the tables after the slots, and the way in and out.

use super::assembler::{
    Assembler, Operand, R8, R9, R10, R11, R12, R13, R14, R15, RAX, RBP, RBX, RCX, RDI, RDX, RSI, Register,
};
use crate::cache::MAX_EXITS;
use crate::operation::{SLOTS, Slot};
use crate::state::MAX_WINDOWS;

/// Points into the slots. `rax` and `rcx` are scratch.
pub(super) const FRAME: Register = RBX;
pub(super) const FUEL: Register = R14;
/// Points to the first window of the data space.
pub(super) const MAIN: Register = R15;
pub(super) const PINNABLE: [Register; 10] = [RBP, RSI, RDI, RDX, R8, R9, R10, R11, R12, R13];
/// Those that a function may change. With the registers below and two return addresses, they align the stack.
pub(super) const CALLER_SAVED: [Register; 7] = [RSI, RDI, RDX, R8, R9, R10, R11];
const CALLEE_SAVED: [Register; 6] = [RBX, RBP, R12, R13, R14, R15];
/// With this, the first 32 slots need only a short displacement.
const BIAS: i32 = 128;

/// The address for which the code has left.
pub(super) const TARGET: usize = SLOTS;
/// For each window, the addresses of its bytes and its marks.
pub(super) const BASES: usize = TARGET + 1;
/// For the low bits of an address, the checked entry of a superblock that may start there.
pub(super) const DISPATCH: usize = BASES + ((2 * MAX_WINDOWS) << u8::BITS);
pub(super) const DISPATCH_ENTRIES: usize = 1 << u16::BITS;
/// For each exit, where it jumps.
pub(super) const LINKS: usize = DISPATCH + DISPATCH_ENTRIES;
pub(super) const END: usize = LINKS + MAX_EXITS;

/// The slots that live in the [`PINNABLE`] registers, in that order.
pub(super) type Pins = Vec<Slot>;

pub(super) fn displacement(slot: usize) -> i32 {
    8 * slot as i32 - BIAS
}

pub(super) fn slot(slot: usize) -> Operand {
    Operand::Memory { base: FRAME, index: None, displacement: displacement(slot) }
}

/// A function of the slots, the code to run, the fuel and the data space.
pub(super) fn enter(pins: &Pins) -> Vec<u8> {
    let mut code = Assembler::default();
    CALLEE_SAVED.into_iter().for_each(|register| code.push(register));
    code.address(FRAME, Operand::Memory { base: RDI, index: None, displacement: BIAS });
    for (to, from) in [(RAX, RSI), (FUEL, RDX), (MAIN, RCX)] {
        code.load(to, Operand::Register(from));
    }
    for (&pinned, register) in pins.iter().zip(PINNABLE) {
        code.load(register, slot(pinned.into()));
    }
    code.jump_to(Operand::Register(RAX));
    code.bytes
}

/// Where in [`leave`] code jumps with the number of an exit in `rax`.
pub(super) const LEAVE_BY_EXIT: usize = 11;

/// Returns from [`enter`]. Code jumps to its start with an address in `rax`.
pub(super) fn leave(pins: &Pins) -> Vec<u8> {
    let mut code = Assembler::default();
    code.store(slot(TARGET), RAX);
    code.set_all_bits(RAX);
    assert_eq!(code.bytes.len(), LEAVE_BY_EXIT);
    for (&pinned, register) in pins.iter().zip(PINNABLE) {
        code.store(slot(pinned.into()), register);
    }
    code.load(RDX, Operand::Register(FUEL));
    CALLEE_SAVED.into_iter().rev().for_each(|register| code.pop(register));
    code.return_();
    code.bytes
}
