//! Fields of whole bytes, and the ways in which a relocation can fail.

use byteorder::{ByteOrder, LittleEndian};
use s1_targets::engine::x86::{Overflow, RelocationType};

/// Why a relocation cannot be done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RelocationError {
    Undefined,
    Discarded,
    NoSuchSymbol,
    OutsideSection,
    UnknownType,
    /// The code has the symbol's address or distance built in, and the loader may change that.
    NotPositionIndependent,
    /// The symbol has a fixed address, and the code reaches it from its own.
    FixedTarget,
    TlsMismatch,
    UnknownTlsSequence,
    CannotCopy,
    /// A canonical PLT entry would give a protected function two addresses.
    ProtectedFunction,
    CrossReference,
    /// The table has a condition on the address, which does not hold.
    Condition,
    /// The second relocation of a pair names a place where the first is not.
    NoPartner,
    /// There is too little padding, or the section is less aligned than its code.
    CannotAlign,
    OutOfRange {
        value: i64,
        min: i64,
        max: i64,
    },
    /// The value has low bits that its field cannot hold.
    Misaligned {
        value: i64,
        multiple: i64,
    },
}

/// A little-endian number of up to eight bytes.
#[derive(Clone, Copy)]
pub(crate) struct Field {
    pub(crate) size: u8,
    overflow: Overflow,
}

impl From<RelocationType> for Field {
    fn from(RelocationType { size, overflow, .. }: RelocationType) -> Field {
        Field { size, overflow }
    }
}

impl Field {
    pub(crate) const SIGNED_32: Field = Field { size: 4, overflow: Overflow::Signed };
    pub(crate) const UNSIGNED_32: Field = Field { size: 4, overflow: Overflow::Unsigned };

    /// The signed number at the start of `bytes`, or zero if they are too few.
    pub(crate) fn read(self, bytes: &[u8]) -> i64 {
        match bytes.get(..self.size.into()) {
            None | Some([]) => 0,
            Some(field) => LittleEndian::read_int(field, field.len()),
        }
    }

    /// Puts `value` at the start of `out`, if it fits.
    #[inline]
    pub(crate) fn write(self, value: u64, out: &mut [u8]) -> Result<(), RelocationError> {
        let out = out.get_mut(..self.size.into()).ok_or(RelocationError::OutsideSection)?;
        match (self.size, self.overflow) {
            (4, Overflow::Signed | Overflow::Either) if i32::try_from(value as i64).is_ok() => {
                LittleEndian::write_u32(out, value as u32)
            }
            (4, Overflow::Unsigned) if u32::try_from(value).is_ok() => {
                LittleEndian::write_u32(out, value as u32)
            }
            (8, _) => LittleEndian::write_u64(out, value),
            _ => self.write_checked(value as i64, out)?,
        }
        Ok(())
    }

    /// The same for the rarer fields, all of which are shorter than eight bytes.
    #[cold]
    fn write_checked(self, value: i64, out: &mut [u8]) -> Result<(), RelocationError> {
        if out.is_empty() {
            return Ok(());
        }
        let span = 1 << (8 * self.size);
        let (min, max) = match self.overflow {
            Overflow::Signed => (-span / 2, span / 2 - 1),
            Overflow::Unsigned => (0, span - 1),
            Overflow::Either => (-span / 2, span - 1),
        };
        if !(min..=max).contains(&value) {
            return Err(RelocationError::OutOfRange { value, min, max });
        }
        LittleEndian::write_int(out, value, out.len());
        Ok(())
    }
}
