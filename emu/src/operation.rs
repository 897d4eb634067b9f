//! The operations that superblocks are made of.
//!
//! They work on slots: one array that holds the machine's cells, and then the temporaries and constants of
//! translated code. So no operation has to ask what sort of operand it has.

use crate::arithmetic::Operator;
use crate::ieee::Calculation;
use crate::state::MAX_WINDOWS;

pub(crate) type Slot = u16;

/// Every [`Slot`] is in the array, which spares a check.
pub(crate) const SLOTS: usize = 1 << Slot::BITS;
/// A machine with more cells than this runs by single steps.
pub(crate) const MAX_CELLS: usize = 1 << 13;
/// The exceptions of the latest [`Kind::Calculate`].
pub(crate) const RAISED: Slot = MAX_CELLS as Slot;
pub(crate) const FIRST_TEMPORARY: Slot = RAISED + 1;
pub(crate) const FIRST_CONSTANT: Slot = 3 << 13;

/// The `jump` of an operation that leads nowhere.
pub(crate) const NOWHERE: u32 = u32::MAX;

/// An access to a window of a memory, `(a + b) & number` units from its start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Access {
    pub(crate) area: u8,
    pub(crate) window: u8,
    /// 1, 2, 4 or 8.
    pub(crate) bytes: u8,
    /// Whether the address has yet to be shown to be inside, and whether the marks have to allow a store.
    pub(crate) checks_bounds: bool,
    pub(crate) checks_marks: bool,
    /// Whether the address is sure to fit 32 bits.
    pub(crate) is_narrow: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    /// These three keep only the bits of `number` in their result.
    Copy,
    Compute(Operator),
    /// `a ? b : c`.
    Select,
    Calculate(Calculation),

    /// These three jump if a check fails.
    Load(Access),
    /// Stores `c`.
    Store(Access),
    /// Only makes the checks of a store.
    Check(Access),

    /// Jumps if `a` and `b` compare so.
    JumpIf(Operator),
    /// Takes `c` steps from the fuel, and jumps if there was not enough.
    Spend,
    Jump,
    /// Takes `c` steps from the fuel, and leaves by the exit of this `number`. It jumps once that is linked.
    Leave,
    /// Takes `c` steps from the fuel, and leaves for the address `a`.
    LeaveFor,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Operation {
    pub(crate) kind: Kind,
    pub(crate) result: Slot,
    pub(crate) a: Slot,
    pub(crate) b: Slot,
    pub(crate) c: Slot,
    /// The position of another operation.
    pub(crate) jump: u32,
    pub(crate) number: i64,
}

impl Access {
    /// A number for each window that a machine could have.
    pub(crate) fn view(self) -> usize {
        usize::from(self.area) * MAX_WINDOWS + usize::from(self.window)
    }
}

impl Kind {
    pub(crate) fn access(self) -> Option<Access> {
        if let Kind::Load(access) | Kind::Store(access) | Kind::Check(access) = self {
            Some(access)
        } else {
            None
        }
    }

    pub(crate) fn has_result(self) -> bool {
        matches!(self, Kind::Copy | Kind::Compute(_) | Kind::Select | Kind::Calculate(_) | Kind::Load(_))
    }
}

/// How translated code has stopped.
#[derive(Clone, Copy)]
pub(crate) enum Departure {
    Exit(usize),
    Address(u64),
}
