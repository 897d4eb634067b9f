//! The machine's registers, and their parts in the System V calling convention.

use crate::ir::Type;

/// A general register by its hardware number, or `%xmmN` as 16 + N.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Physical(u8);

pub(super) const COUNT: usize = 32;

// These three are never allocated: any instruction's code may use them for its own ends.
pub(super) const RAX: Physical = Physical(0);
pub(super) const RDX: Physical = Physical(2);
pub(super) const XMM0: Physical = Physical(16);
/// Holds the target of an indirect call, as it carries no argument.
pub(super) const R11: Physical = Physical(11);

/// `%rbx` and `%r12` to `%r15`.
pub(super) const CALLEE_SAVED: [Physical; 5] = numbered([3, 12, 13, 14, 15]);
/// Those that carry no argument come first, leaving the others to the values that do.
const CALLER_SAVED: [Physical; 7] = numbered([10, 11, 9, 8, 1, 6, 7]);
const FLOATS: [Physical; 15] = numbered([31, 30, 29, 28, 27, 26, 25, 24, 23, 22, 21, 20, 19, 18, 17]);
const INTEGER_ARGUMENTS: [Physical; 6] = numbered([7, 6, 2, 1, 8, 9]);
const FLOAT_ARGUMENTS: [Physical; 8] = numbered([16, 17, 18, 19, 20, 21, 22, 23]);

const fn numbered<const N: usize>(numbers: [u8; N]) -> [Physical; N] {
    let (mut registers, mut index) = ([RAX; N], 0);
    while index < N {
        registers[index] = Physical(numbers[index]);
        index += 1;
    }
    registers
}

const WIDE_NAMES: &str = "%rax %rcx %rdx %rbx %rsp %rbp %rsi %rdi %r8 %r9 %r10 %r11 %r12 %r13 %r14 %r15";
const NARROW_NAMES: &str =
    "%eax %ecx %edx %ebx %esp %ebp %esi %edi %r8d %r9d %r10d %r11d %r12d %r13d %r14d %r15d";

impl Physical {
    pub(super) fn index(self) -> usize {
        self.0.into()
    }

    pub(super) fn is_float(self) -> bool {
        self.0 >= XMM0.0
    }

    /// The register's name when it holds a value as wide as `ty`.
    pub(super) fn name(self, ty: Type) -> String {
        let names = if ty.bytes() == 4 { NARROW_NAMES } else { WIDE_NAMES };
        names.split(' ').nth(self.index()).map_or_else(|| format!("%xmm{}", self.0 - XMM0.0), str::to_owned)
    }
}

/// The allocatable registers for `ty` that a call may change.
pub(super) fn caller_saved(ty: Type) -> &'static [Physical] {
    if ty.is_float() { &FLOATS } else { &CALLER_SAVED }
}

pub(super) fn callee_saved(ty: Type) -> &'static [Physical] {
    if ty.is_float() { &[] } else { &CALLEE_SAVED }
}

/// The scratch register for `ty`, which also holds a function's result.
pub(super) fn accumulator(ty: Type) -> Physical {
    if ty.is_float() { XMM0 } else { RAX }
}

/// The register of each argument; `None` for those on the stack.
pub(super) fn for_arguments(types: impl IntoIterator<Item = Type>) -> impl Iterator<Item = Option<Physical>> {
    let (mut integers, mut floats) = (INTEGER_ARGUMENTS.into_iter(), FLOAT_ARGUMENTS.into_iter());
    types.into_iter().map(move |ty| if ty.is_float() { floats.next() } else { integers.next() })
}
