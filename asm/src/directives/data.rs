//! Integers and strings.

use object::elf;
use s1_targets::{ElfClass, Endian, Recipe, Space};

use crate::assembler::Assembler;
use crate::dwarf::{push_signed_leb, push_unsigned_leb};
use crate::read::{Cursor, Fault, Product, Read};
use crate::sections::{FragmentKind, Patch};
use crate::value::Value;

impl<'a> Assembler<'a> {
    /// The space of the current section; `None` if it takes no memory, and so counts plain bytes.
    fn space(&self) -> Option<&'a Space> {
        let section = self.sections.section();
        let space =
            if section.has(elf::SHF_EXECINSTR) { self.target.code_space() } else { self.target.data_space() };
        section.has(elf::SHF_ALLOC).then_some(space)
    }

    /// The recipe and size in bytes of a number of `bits` bits here, rounded up to whole units.
    pub(super) fn data_recipe(&self, bits: u32) -> (Recipe, usize) {
        let bytes = Space::BYTES;
        let space = self.space().unwrap_or(&bytes);
        let units = bits.div_ceil(space.unit_bits());
        (Recipe::data(space, self.target.endian(), units), (units * space.unit_bytes()) as usize)
    }

    /// Sixteen, unless a unit is a word of fewer.
    pub(super) fn word_bits(&self) -> u32 {
        self.space().map(Space::unit_bits).filter(|bits| (9..16).contains(bits)).unwrap_or(16)
    }

    pub(crate) fn address_bits(&self) -> u32 {
        if self.target.elf().class == ElfClass::Elf32 { 32 } else { 64 }
    }

    #[inline]
    pub(super) fn integers(&mut self, cursor: &mut Cursor, bits: u32) -> Read<()> {
        if !self.is_x86() && cursor.peek() == b'"' && cursor.at_end() && bits == 8 {
            return self.strings(cursor, bits, false);
        }
        self.recent.product = Some(Product::Data);
        self.list(cursor, |assembler, cursor| {
            let start = cursor.mark();
            if !assembler.is_x86() && cursor.ahead(0) == b'"' {
                return assembler.string(cursor, bits);
            }
            let value = assembler.expression(cursor)?;
            if assembler.sections.is_unwinding
                && assembler.is_x86()
                && assembler.shortens_advance(value, Some(bits as u8 / 8))
            {
                return Ok(());
            }
            assembler.emit_integer(value, bits).map_err(|fault| fault.blaming(start..cursor.at))
        })
    }

    #[inline(always)]
    pub(crate) fn emit_integer(&mut self, value: Value, bits: u32) -> Read<()> {
        if self.is_x86() { self.emit_x86_data(value, bits as u8 / 8) } else { self.emit_units(value, bits) }
    }

    #[inline(never)]
    fn emit_units(&mut self, value: Value, bits: u32) -> Read<()> {
        let (recipe, size) = self.data_recipe(bits);
        let mut bytes = vec![0; size];
        match value.constant() {
            Some(number) => {
                recipe.apply(&mut bytes, number, 0).map_err(|misfit| Fault::new(misfit.to_string()))?
            }
            None => {
                let patch = Patch::Table(self.tabled.recipe_id(&recipe));
                self.sections.stream().fix_next(value, patch, self.inputs.statement);
            }
        }
        self.sections.stream().bytes.extend(bytes);
        Ok(())
    }

    /// Emits the low `bits` bits of a number that may be wider than a value.
    pub(super) fn emit_wide(&mut self, number: u128, bits: u32) -> Read<()> {
        let piece = if bits <= 64 { bits } else { 16 };
        let mut shifts: Vec<u32> = (0..bits).step_by(piece as usize).collect();
        if self.target.endian() == Endian::Big {
            shifts.reverse();
        }
        let part = |shift: u32| Value::number(((number >> shift) as u64 & (u64::MAX >> (64 - piece))) as i64);
        shifts.into_iter().try_for_each(|shift| self.emit_integer(part(shift), piece))
    }

    pub(super) fn octas(&mut self, cursor: &mut Cursor) -> Read<()> {
        self.list(cursor, |assembler, cursor| {
            let mut literal = *cursor;
            let is_negative = literal.eat(b'-');
            literal.peek();
            let number = match literal.integer()?.filter(|_| literal.at_end() || literal.peek() == b',') {
                Some(number) => {
                    *cursor = literal;
                    if is_negative { number.wrapping_neg() } else { number }
                }
                None => assembler.constant(cursor)? as u128,
            };
            assembler.emit_wide(number, 128)
        })
    }

    #[inline]
    pub(super) fn lebs(&mut self, cursor: &mut Cursor, is_signed: bool) -> Read<()> {
        if !self.is_x86() && self.space().is_some_and(|space| space.unit_bits() != 8) {
            return Err(Fault::new("a LEB128 number needs a section of 8-bit units"));
        }
        self.recent.product = Some(Product::Data);
        self.list(cursor, |assembler, cursor| {
            let start = cursor.mark();
            let value = assembler.expression(cursor)?;
            if assembler.sections.is_unwinding {
                assembler.shortens_advance(value, None);
            }
            let stream = assembler.sections.stream();
            match value.constant() {
                // A literal of 64 bits is a large number, not a negative one.
                Some(number @ ..0)
                    if is_signed
                        && cursor.text[start..cursor.at]
                            .trim_ascii()
                            .iter()
                            .all(u8::is_ascii_alphanumeric)
                        && cursor.text[start].is_ascii_digit() =>
                {
                    push_unsigned_leb(&mut stream.bytes, number as u64);
                }
                Some(number) if is_signed => push_signed_leb(&mut stream.bytes, number),
                Some(number) => push_unsigned_leb(&mut stream.bytes, number as u64),
                None => {
                    stream.add_fragment(FragmentKind::Leb { is_signed }, value, assembler.inputs.statement)
                }
            }
            Ok(())
        })
    }

    pub(super) fn strings(&mut self, cursor: &mut Cursor, bits: u32, is_terminated: bool) -> Read<()> {
        // Where `"` also starts comments, only the first one after a comma starts a string.
        while cursor.peek() == b'"' || !cursor.at_end() {
            self.string(cursor, bits)?;
            while cursor.peek() == b'"' && !cursor.at_end() {
                self.string(cursor, bits)?;
            }
            if is_terminated {
                self.emit_integer(Value::number(0), bits)?;
            }
            if !cursor.eat(b',') {
                break;
            }
        }
        Ok(())
    }

    /// Each byte of the string takes `bits` bits, and so at least one unit.
    fn string(&mut self, cursor: &mut Cursor, bits: u32) -> Read<()> {
        if bits == 8 && self.is_x86() {
            return cursor.append_string(&mut self.sections.stream().bytes);
        }
        let bytes = cursor.string()?;
        // A unit that is wide enough takes a whole character.
        let is_wide = self.space().is_some_and(|space| space.unit_bits() >= 16);
        let codes: Vec<u32> = match str::from_utf8(&bytes) {
            Ok(text) if is_wide => text.chars().map(u32::from).collect(),
            _ => bytes.iter().copied().map(u32::from).collect(),
        };
        codes.into_iter().try_for_each(|code| self.emit_integer(Value::number(code.into()), bits))
    }
}
