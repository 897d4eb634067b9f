//! How a value becomes bits in an instruction.
//!
//! The same recipe encodes an operand in the assembler, relocates it in the linker and, run backwards,
//! decodes it.

use std::fmt;

use crate::machine::{Endian, Space};

/// One operation on a value on its way into a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub enum Step {
    Add(i64),
    Negate,
    Multiply(i64),
    /// Subtracts the address of the instruction.
    SubtractHere,
    /// Subtracts the address so far past the instruction's, with only the bits of this mask.
    SubtractPage(i64, i64),
    /// Divides, and refuses a remainder.
    Divide(i64),
    /// Refuses a value that is not a multiple.
    Multiple(i64),
    /// Refuses a value outside these bounds, which both count.
    Check(i64, i64),
    ShiftRight(u32),
    And(i64),
    Xor(i64),
    SignExtend(u32),
    TrailingZeros,
    /// Takes, in place of a symbol's address, something that only the linker can tell of it.
    Linker(Term),
    /// Changes nothing, but the assembler chooses the form only for a value that it knows.
    Known(Knowledge),
}

/// What a standard relocation may start from, other than its symbol's address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub enum Term {
    /// A thread-local variable's distance from the thread pointer, and from the start of its block.
    TpOffset,
    DtpOffset,
    /// The distance from the global pointer.
    GpOffset,
    /// The address of the entry in the GOT that holds the address, the `TpOffset`, or a module and the `DtpOffset`.
    Got,
    GotTpOffset,
    GotTlsIndex,
    /// The symbol is the label of another relocation, and the value is the distance from there to its target.
    Partner,
}

impl Term {
    /// The functions of formulas that give them.
    pub(crate) const NAMED: [(&str, Term); 6] = [
        ("tp_offset", Term::TpOffset),
        ("dtp_offset", Term::DtpOffset),
        ("gp_offset", Term::GpOffset),
        ("got", Term::Got),
        ("got_tp_offset", Term::GotTpOffset),
        ("got_tls_index", Term::GotTlsIndex),
    ];

    pub fn is_thread_local(self) -> bool {
        matches!(self, Term::TpOffset | Term::DtpOffset | Term::GotTpOffset | Term::GotTlsIndex)
    }
}

/// By when the assembler has to know a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub enum Knowledge {
    WhenRead,
    WhenLaidOut,
}

/// The last steps of a condition on an address. They refuse a 0 and take a 1.
pub(crate) const CONDITION_END: [Step; 3] = [Step::Negate, Step::ShiftRight(63), Step::Check(-1, -1)];

impl Step {
    /// The check that a value fits `bits` bits, read as signed or as unsigned.
    pub fn fits_either_way(bits: u32) -> Step {
        match bits {
            0 => Step::Check(0, 0),
            64.. => Step::Check(i64::MIN, i64::MAX),
            _ => Step::Check(-1 << (bits - 1), i64::MAX >> (63 - bits)),
        }
    }

    /// The steps that set these bits.
    pub fn or(bits: i64) -> [Step; 2] {
        [Step::And(!bits), Step::Add(bits)]
    }

    /// The term that some steps start from, if any, and the others.
    pub fn split_term(steps: &[Step]) -> (Option<Term>, &[Step]) {
        match steps {
            [Step::Linker(term), rest @ ..] => (Some(*term), rest),
            _ => (None, steps),
        }
    }

    #[inline]
    fn run(self, value: i64, here: i64) -> Result<i64, FieldError> {
        Ok(match self {
            Step::Add(amount) => value.wrapping_add(amount),
            Step::Negate => value.wrapping_neg(),
            Step::Multiply(factor) => value.wrapping_mul(factor),
            Step::SubtractHere => value.wrapping_sub(here),
            Step::SubtractPage(ahead, mask) => value.wrapping_sub(here.wrapping_add(ahead) & mask),
            Step::Divide(multiple) | Step::Multiple(multiple) if value % multiple != 0 => {
                return Err(FieldError::Alignment { value, multiple });
            }
            Step::Divide(divisor) => value / divisor,
            Step::Check(min, max) if value < min || value > max => {
                return Err(FieldError::Range { value, min, max });
            }
            Step::Check(..) | Step::Multiple(_) | Step::Known(_) => value,
            Step::Linker(_) => return Err(FieldError::NeedsSymbol),
            Step::TrailingZeros => value.trailing_zeros().into(),
            Step::ShiftRight(count) => value >> count,
            Step::And(mask) => value & mask,
            Step::Xor(bits) => value ^ bits,
            Step::SignExtend(bits) => sign_extend(value, bits),
        })
    }
}

/// Why a value does not fit its field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[doc(hidden)]
pub enum FieldError {
    /// The value, or for a relative field the distance, is out of range.
    Range {
        /// What was to be stored.
        value: i64,
        /// The least that fits.
        min: i64,
        /// The most that fits.
        max: i64,
    },
    /// The field stores only multiples of some number.
    Alignment {
        /// What was to be stored.
        value: i64,
        /// What it has to be a multiple of.
        multiple: i64,
    },
    /// The field reaches past the end of the bytes.
    Outside,
    /// The row has a condition on an address, which does not hold.
    Condition,
    /// The field asks the linker about a symbol, and has a number.
    NeedsSymbol,
}

impl fmt::Display for FieldError {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            FieldError::Range { value, min, max } if min == max => write!(out, "{value} is not {min}"),
            FieldError::Range { value, min, max } => {
                write!(out, "{value} is not in the range {min} to {max}")
            }
            FieldError::Alignment { value, multiple } => {
                write!(out, "{value} is not a multiple of {multiple}")
            }
            FieldError::Condition => write!(out, "this address does not meet the table's condition"),
            FieldError::NeedsSymbol => write!(out, "this needs a symbol, not a number"),
            FieldError::Outside => write!(out, "the field lies outside its section"),
        }
    }
}

impl std::error::Error for FieldError {}

/// Takes `value` through `steps`, for an instruction at the address `here`.
#[doc(hidden)]
pub fn run_steps(steps: &[Step], value: i64, here: i64) -> Result<i64, FieldError> {
    steps.iter().enumerate().try_fold(value, |result, (at, step)| {
        step.run(result, here).map_err(|error| as_written(error, value, &steps[..at]).unwrap_or(error))
    })
}

/// The error in terms of the `value` that the user wrote, if the steps `before` it only move its range.
fn as_written(error: FieldError, value: i64, before: &[Step]) -> Option<FieldError> {
    let FieldError::Range { min, max, .. } = error else { return None };
    if before.ends_with(&CONDITION_END[..2]) {
        return Some(FieldError::Condition);
    }
    let undo = |bound: i64| {
        before.iter().try_rfold(bound, |bound, step| match *step {
            Step::Add(amount) => bound.checked_sub(amount),
            Step::Negate => bound.checked_neg(),
            Step::Divide(divisor) => bound.checked_mul(divisor),
            Step::Check(..) | Step::Multiple(_) => Some(bound),
            _ => None,
        })
    };
    let a = undo(min)?;
    let b = undo(max)?;
    Some(FieldError::Range { value, min: a.min(b), max: a.max(b) })
}

/// Whether the steps need only the distance from the instruction to the value.
#[doc(hidden)]
pub fn is_relative(steps: &[Step]) -> bool {
    let mut rest = steps.iter().skip_while(|step| matches!(step, Step::Add(_) | Step::Known(_)));
    rest.next() == Some(&Step::SubtractHere) && !rest.any(|step| needs_address(&[*step]))
}

/// Whether the steps depend on where the instruction is.
#[doc(hidden)]
pub fn needs_address(steps: &[Step]) -> bool {
    steps.iter().any(|step| matches!(step, Step::SubtractHere | Step::SubtractPage(..)))
}

pub(crate) fn sign_extend(value: i64, bits: u32) -> i64 {
    value << (64 - bits) >> (64 - bits)
}

/// A run of a value's bits that lands within one byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub struct BitSlice {
    pub byte: u16,
    /// The lowest bit in the byte.
    pub shift: u8,
    pub width: u8,
    /// The lowest bit in the value.
    pub from: u8,
}

impl BitSlice {
    pub(crate) fn mask(self) -> u8 {
        (0xff >> (8 - self.width)) << self.shift
    }
}

/// A word of whole units at some offset in an instruction; it knows where each of its bits is stored.
#[derive(Clone, Copy)]
pub(crate) struct Word<'a> {
    pub(crate) first_byte: u32,
    pub(crate) bits: u32,
    pub(crate) space: &'a Space,
    pub(crate) endian: Endian,
}

impl Word<'_> {
    /// Stores `width` bits of a value, from its bit `from` up, at the word's bit `lowest` and up.
    pub(crate) fn scatter(self, lowest: u32, width: u32, from: u32, slices: &mut Vec<BitSlice>) {
        let unit_bits = self.space.unit_bits();
        let unit_bytes = self.space.unit_bytes();
        let mut done = 0;
        while done < width {
            let unit = (lowest + done) / unit_bits;
            let in_unit = (lowest + done) % unit_bits;
            let from_low_end = unit * unit_bytes + in_unit / 8;
            let byte = match self.endian {
                Endian::Little => from_low_end,
                Endian::Big => self.bytes() - 1 - from_low_end,
            };
            let run = (width - done).min(8 - in_unit % 8).min(unit_bits - in_unit);
            let shift = (in_unit % 8) as u8;
            let from = (from + done) as u8;
            slices.push(BitSlice { byte: (self.first_byte + byte) as u16, shift, width: run as u8, from });
            done += run;
        }
    }

    pub(crate) fn bytes(self) -> u32 {
        self.bits / self.space.unit_bits() * self.space.unit_bytes()
    }
}

/// How to put a value into an instruction or a data word: the meaning of one relocation type.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub struct Recipe {
    pub(crate) steps: Vec<Step>,
    pub(crate) slices: Vec<BitSlice>,
}

impl Recipe {
    /// Stores `value` in `bytes`, which start at the relocation's offset, whose address is `place`.
    pub fn apply(&self, bytes: &mut [u8], value: i64, place: i64) -> Result<(), FieldError> {
        self.store(bytes, run_steps(&self.steps, value, place)?)
    }

    /// Stores a value that has been through the steps.
    pub(crate) fn store(&self, bytes: &mut [u8], value: i64) -> Result<(), FieldError> {
        for slice in &self.slices {
            let byte = bytes.get_mut(usize::from(slice.byte)).ok_or(FieldError::Outside)?;
            *byte = *byte & !slice.mask() | ((value >> slice.from) as u8) << slice.shift & slice.mask();
        }
        Ok(())
    }

    /// Zeroes the field.
    pub fn clear(&self, bytes: &mut [u8]) {
        for slice in &self.slices {
            if let Some(byte) = bytes.get_mut(usize::from(slice.byte)) {
                *byte &= !slice.mask();
            }
        }
    }

    /// The value that `bytes` hold, if the recipe can be run backwards and accepts it.
    pub fn recover(&self, bytes: &[u8], place: i64) -> Option<i64> {
        let mut value = 0;
        for slice in &self.slices {
            value |=
                i64::from((bytes.get(usize::from(slice.byte))? & slice.mask()) >> slice.shift) << slice.from;
        }
        let width = self.slices.iter().map(|slice| u32::from(slice.from + slice.width)).max();
        let last_check = self.steps.iter().rfind(|step| matches!(step, Step::Check(..)));
        match (width, last_check) {
            (Some(width), Some(&Step::Check(_, max))) if value > max => value = sign_extend(value, width),
            (None, Some(&Step::Check(only, _))) => value = only,
            _ => {}
        }
        for step in self.steps.iter().rev() {
            value = match *step {
                Step::Add(amount) => value.wrapping_sub(amount),
                Step::Negate => value.wrapping_neg(),
                Step::Multiply(factor) => value.checked_div(factor).filter(|part| part * factor == value)?,
                Step::Xor(bits) => value ^ bits,
                Step::SubtractHere => value.wrapping_add(place),
                Step::SubtractPage(ahead, mask) => value.wrapping_add(place.wrapping_add(ahead) & mask),
                Step::Divide(divisor) => value.wrapping_mul(divisor),
                Step::Check(..) | Step::Multiple(_) | Step::Known(_) => value,
                Step::ShiftRight(_)
                | Step::And(_)
                | Step::SignExtend(_)
                | Step::TrailingZeros
                | Step::Linker(_) => return None,
            };
        }
        run_steps(&self.steps, value, place).is_ok().then_some(value)
    }

    /// The recipe for a data word of `units` units, at most 64 bits of which hold the value.
    pub fn data(space: &Space, endian: Endian, units: u32) -> Recipe {
        Recipe::part_of_data(space, endian, units, 0..units * space.unit_bits())
    }

    /// The recipe for some bits of such a word.
    pub fn part_of_data(space: &Space, endian: Endian, units: u32, bits: std::ops::Range<u32>) -> Recipe {
        let word = Word { first_byte: 0, bits: units * space.unit_bits(), space, endian };
        let (mut slices, width) = (Vec::new(), bits.end - bits.start);
        word.scatter(bits.start, width.min(64), 0, &mut slices);
        Recipe { steps: vec![Step::fits_either_way(width)], slices }
    }

    /// How many bits it stores.
    pub fn width(&self) -> u32 {
        self.slices.iter().map(|slice| u32::from(slice.width)).sum()
    }

    /// This recipe, with `steps` to be taken first.
    pub fn after(&self, steps: &[Step]) -> Recipe {
        Recipe { steps: [steps, &self.steps].concat(), slices: self.slices.clone() }
    }

    /// The steps that make `field` into this recipe when they are taken first, if any do.
    pub fn steps_before(&self, field: &Recipe) -> Option<&[Step]> {
        if self.slices == field.slices { self.steps.strip_suffix(&field.steps[..]) } else { None }
    }

    /// The least and the greatest distance from the instruction that it takes, if it takes a plain distance.
    pub fn reach(&self) -> Option<(i64, i64)> {
        let check = self.steps.iter().position(|step| matches!(step, Step::Check(..)))?;
        let (Step::Check(min, max), true) = (self.steps[check], is_relative(&self.steps)) else {
            return None;
        };
        let undo = |bound: i64| {
            self.steps[..check].iter().try_rfold(bound, |bound, step| match *step {
                Step::Add(amount) => bound.checked_sub(amount),
                Step::Divide(divisor) => bound.checked_mul(divisor),
                Step::SubtractHere | Step::Known(_) => Some(bound),
                _ => None,
            })
        };
        let only_aligns = self.steps[check + 1..].iter().all(|step| matches!(step, Step::Multiple(_)));
        undo(min).zip(undo(max)).filter(|_| only_aligns)
    }

    /// The same bits, `bytes` further on.
    pub fn moved(&self, bytes: usize) -> Recipe {
        let slices = self.slices.iter().map(|slice| BitSlice { byte: slice.byte + bytes as u16, ..*slice });
        Recipe { steps: self.steps.clone(), slices: slices.collect() }
    }

    /// The recipe for the low `bits` bits of a byte.
    pub fn low_bits(bits: u8) -> Recipe {
        let slices = vec![BitSlice { byte: 0, shift: 0, width: bits, from: 0 }];
        Recipe { steps: vec![Step::And((1 << bits) - 1)], slices }
    }

    /// Whether an object's note can spell it out.
    pub fn can_be_written(&self) -> bool {
        !self.steps.iter().any(|step| matches!(step, Step::Linker(_) | Step::TrailingZeros))
    }

    pub(crate) fn is_condition(&self) -> bool {
        self.steps.ends_with(&CONDITION_END)
    }

    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    pub fn slices(&self) -> &[BitSlice] {
        &self.slices
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn space(unit_bits: u32) -> Space {
        Space { name: String::new(), size: 1 << 16, unit_bits }
    }

    fn stored(recipe: &Recipe, size: usize, value: i64, place: i64) -> Result<Vec<u8>, FieldError> {
        let mut bytes = vec![0; size];
        recipe.apply(&mut bytes, value, place)?;
        Ok(bytes)
    }

    /// A signed count of two-byte words from the next instruction, in bits 3 to 9 of a little-endian word.
    fn branch() -> Recipe {
        let mut slices = Vec::new();
        Word { first_byte: 0, bits: 16, space: &space(8), endian: Endian::Little }.scatter(
            3,
            7,
            0,
            &mut slices,
        );
        Recipe {
            steps: vec![Step::SubtractHere, Step::Add(-2), Step::Divide(2), Step::Check(-64, 63)],
            slices,
        }
    }

    #[test]
    fn data_follows_the_byte_order_and_the_unit() {
        let word =
            |unit_bits, endian, size| stored(&Recipe::data(&space(unit_bits), endian, 2), size, 0x1234, 0);
        assert_eq!(word(8, Endian::Little, 2), Ok(vec![0x34, 0x12]));
        assert_eq!(word(8, Endian::Big, 2), Ok(vec![0x12, 0x34]));
        assert_eq!(word(12, Endian::Big, 4), Ok(vec![0x00, 0x01, 0x02, 0x34]));
    }

    #[test]
    fn a_field_leaves_the_bits_around_it_alone() {
        let mut bytes = [0xff; 2];
        branch().apply(&mut bytes, 0x104, 0x100).unwrap();
        assert_eq!(u16::from_le_bytes(bytes), 0xfc0f);
        branch().clear(&mut bytes);
        assert_eq!(u16::from_le_bytes(bytes), 0xfc07);
    }

    #[test]
    fn exactly_the_values_that_fit_are_stored_and_each_is_recovered() {
        let mut fitting = Vec::new();
        for target in 0..0x200 {
            if let Ok(bytes) = stored(&branch(), 2, target, 0x100) {
                assert_eq!(branch().recover(&bytes, 0x100), Some(target));
                fitting.push(target);
            }
        }
        assert_eq!(fitting, Vec::from_iter((0x82..=0x180).step_by(2)));
    }

    #[test]
    fn an_error_gives_the_range_of_what_the_user_wrote() {
        let steps = [Step::Add(-1), Step::Divide(4), Step::Check(0, 7)];
        assert_eq!(run_steps(&steps, 33, 0), Err(FieldError::Range { value: 33, min: 1, max: 29 }));
        assert_eq!(stored(&branch(), 2, 0x105, 0x100), Err(FieldError::Alignment { value: 3, multiple: 2 }));
        assert_eq!(stored(&branch(), 1, 0x104, 0x100), Err(FieldError::Outside));
    }

    #[test]
    fn a_recipe_that_drops_bits_cannot_be_run_backwards() {
        let high_byte = Recipe::data(&space(8), Endian::Little, 1).after(&[Step::ShiftRight(8)]);
        assert_eq!(stored(&high_byte, 1, 0x1234, 0), Ok(vec![0x12]));
        assert_eq!(high_byte.recover(&[0x12], 0), None);
    }
}
