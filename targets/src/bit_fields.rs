//! An instruction's bits, in the runs that a manual draws as boxes.

use crate::form::Form;
use crate::formula::Source;
use crate::machine::Machine;
use crate::recipe::{BitSlice, Word};

/// What some bits of an instruction are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum BitRole {
    /// They identify the form.
    Fixed,
    /// Decoding takes no notice of them.
    Ignored,
    /// They hold the operand of this index, from the bit `lowest` of its encoded value upwards.
    Operand { index: usize, lowest: u32 },
}

/// Adjacent bits of one word that have one role.
#[derive(Clone, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub struct BitField {
    pub role: BitRole,
    /// Zeros and ones, the most significant first.
    pub bits: String,
}

impl Form {
    /// The fields of each word of `bytes`, which encode this form. Words are in the order of their addresses, and
    /// the fields of one start with the most significant.
    pub fn bit_fields(&self, machine: &Machine, bytes: &[u8]) -> Vec<Vec<BitField>> {
        let space = machine.space(machine.code);
        let (size, unit_bytes) = (self.bytes.len().min(bytes.len()) as u32, space.unit_bytes());
        let (mut words, mut first_byte) = (Vec::new(), 0);
        while size - first_byte >= unit_bytes {
            let bits = machine.word_bits.min((size - first_byte) / unit_bytes * space.unit_bits());
            let word = Word { first_byte, bits, space, endian: machine.endian };
            words.push(self.fields_of_word(word, bytes));
            first_byte += word.bytes();
        }
        words
    }

    fn fields_of_word(&self, word: Word, bytes: &[u8]) -> Vec<BitField> {
        let mut places = Vec::new();
        for bit in (0..word.bits).rev() {
            word.scatter(bit, 1, 0, &mut places);
        }
        let mut fields: Vec<BitField> = Vec::new();
        for place in places {
            let role = self.role_of(place);
            let digit = if bytes[usize::from(place.byte)] & place.mask() == 0 { '0' } else { '1' };
            match fields.last_mut() {
                Some(field) if continues(field.role, role) => {
                    field.role = role;
                    field.bits.push(digit);
                }
                _ => fields.push(BitField { role, bits: digit.into() }),
            }
        }
        fields
    }

    fn role_of(&self, bit: BitSlice) -> BitRole {
        for field in &self.fields {
            let Source::Operand(index) = field.source else { continue };
            let holds = |slice: &&BitSlice| slice.byte == bit.byte && slice.mask() & bit.mask() != 0;
            if let Some(slice) = field.recipe.slices.iter().find(holds) {
                return BitRole::Operand { index, lowest: u32::from(slice.from + bit.shift - slice.shift) };
            }
        }
        match self.mask.get(usize::from(bit.byte)) {
            Some(mask) if mask & bit.mask() == 0 => BitRole::Ignored,
            _ => BitRole::Fixed,
        }
    }
}

/// Whether a bit with the role `next` belongs to the field above it.
fn continues(field: BitRole, next: BitRole) -> bool {
    match next {
        BitRole::Operand { index, lowest } => field == BitRole::Operand { index, lowest: lowest + 1 },
        _ => field == next,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Target;
    use crate::decode::Decoder;

    fn drawn(target: &str, bytes: &[u8]) -> String {
        let target = Target::built_in(target).unwrap();
        let form = Decoder::new(target.table()).decode(bytes, 0).unwrap().form;
        let field = |field: &BitField| match field.role {
            BitRole::Fixed => field.bits.clone(),
            BitRole::Ignored => format!("_={}", field.bits),
            BitRole::Operand { index, lowest } => format!("{index}@{lowest}={}", field.bits),
        };
        let words = form.bit_fields(&target.table().machine, bytes);
        let words = words.iter().map(|word| word.iter().map(field).collect::<Vec<_>>().join(" "));
        words.collect::<Vec<_>>().join(" | ")
    }

    #[test]
    fn an_address_of_two_units_is_in_two_words() {
        assert_eq!(drawn("6502", &[0x4c, 0x34, 0x12]), "01001100 | 0@0=00110100 | 0@8=00010010");
    }

    #[test]
    fn a_scattered_operand_keeps_the_numbers_of_its_bits() {
        // sw a1, 36(a0)
        let expected = "1@5=0000001 0@0=01011 2@0=01010 010 1@0=00100 0100011";
        assert_eq!(drawn("rv32i", &0x02b5_2223_u32.to_le_bytes()), expected);
    }

    #[test]
    fn bits_that_decoding_skips_are_marked() {
        assert_eq!(drawn("s1mons", &[2, 0, 1]), "00000010 _=0000000000000001");
    }
}
