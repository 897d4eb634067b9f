//! The relocation types: their names, and the fields that they fill.

use crate::relocate::Problem;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Field {
    /// It marks an instruction, or only the loader knows it.
    None,
    Signed(u8),
    Unsigned(u8),
    /// Either a signed or an unsigned number of this many bytes.
    Any(u8),
}

/// By the number of the type.
const KINDS: [(&str, Field); 43] = [
    ("NONE", Field::None),
    ("64", Field::Any(8)),
    ("PC32", Field::Signed(4)),
    ("GOT32", Field::Signed(4)),
    ("PLT32", Field::Signed(4)),
    ("COPY", Field::None),
    ("GLOB_DAT", Field::None),
    ("JUMP_SLOT", Field::None),
    ("RELATIVE", Field::None),
    ("GOTPCREL", Field::Signed(4)),
    ("32", Field::Unsigned(4)),
    ("32S", Field::Signed(4)),
    ("16", Field::Any(2)),
    ("PC16", Field::Any(2)),
    ("8", Field::Any(1)),
    ("PC8", Field::Signed(1)),
    ("DTPMOD64", Field::None),
    ("DTPOFF64", Field::Any(8)),
    ("TPOFF64", Field::Any(8)),
    ("TLSGD", Field::Signed(4)),
    ("TLSLD", Field::Signed(4)),
    ("DTPOFF32", Field::Signed(4)),
    ("GOTTPOFF", Field::Signed(4)),
    ("TPOFF32", Field::Signed(4)),
    ("PC64", Field::Any(8)),
    ("GOTOFF64", Field::Any(8)),
    ("GOTPC32", Field::Signed(4)),
    ("GOT64", Field::Any(8)),
    ("GOTPCREL64", Field::Any(8)),
    ("GOTPC64", Field::Any(8)),
    ("GOTPLT64", Field::Any(8)),
    ("PLTOFF64", Field::Any(8)),
    ("SIZE32", Field::Unsigned(4)),
    ("SIZE64", Field::Any(8)),
    ("GOTPC32_TLSDESC", Field::Signed(4)),
    ("TLSDESC_CALL", Field::None),
    ("TLSDESC", Field::None),
    ("IRELATIVE", Field::None),
    ("RELATIVE64", Field::None),
    ("PC32_BND", Field::None),
    ("PLT32_BND", Field::None),
    ("GOTPCRELX", Field::Signed(4)),
    ("REX_GOTPCRELX", Field::Signed(4)),
];

pub(crate) fn name(kind: u32) -> String {
    KINDS.get(kind as usize).map_or_else(|| format!("number {kind}"), |(name, _)| format!("R_X86_64_{name}"))
}

impl Field {
    pub(crate) fn of(kind: u32) -> Field {
        KINDS.get(kind as usize).map_or(Field::None, |&(_, field)| field)
    }

    pub(crate) fn size(self) -> usize {
        match self {
            Field::None => 0,
            Field::Signed(size) | Field::Unsigned(size) | Field::Any(size) => size.into(),
        }
    }

    /// Puts `value` at `offset`, if it fits.
    #[inline]
    pub(crate) fn write(self, value: u64, offset: usize, out: &mut [u8]) -> Result<(), Problem> {
        let out = out
            .get_mut(offset..)
            .and_then(|rest| rest.get_mut(..self.size()))
            .ok_or(Problem::OutsideSection)?;
        match self {
            Field::Signed(4) if i32::try_from(value as i64).is_ok() => {
                out.copy_from_slice(&(value as u32).to_le_bytes())
            }
            Field::Unsigned(4) if u32::try_from(value).is_ok() => {
                out.copy_from_slice(&(value as u32).to_le_bytes())
            }
            Field::Any(8) => out.copy_from_slice(&value.to_le_bytes()),
            _ => {
                self.check(value)?;
                out.copy_from_slice(&value.to_le_bytes()[..out.len()]);
            }
        }
        Ok(())
    }

    #[cold]
    fn check(self, value: u64) -> Result<(), Problem> {
        let (value, span) = (i128::from(value as i64), 1i128 << (8 * self.size()));
        let (min, max) = match self {
            Field::Signed(_) => (-span / 2, span / 2 - 1),
            Field::Unsigned(_) => (0, span - 1),
            Field::Any(_) | Field::None => (-span / 2, span - 1),
        };
        if (min..=max).contains(&value) { Ok(()) } else { Err(Problem::OutOfRange { value, min, max }) }
    }
}
