//! Numbers, fills and padding.

use object::elf;
use s1_targets::{Recipe, Space};

use super::{Builder, Surroundings};
use crate::setup::Setup;
use crate::text::{Fault, Parsed};
use crate::unit::{BitTraits, Field, Fill, FragmentKind, IntegerField, Modifier, Range, Usage, Value};
use crate::{integers, limits};

/// How numbers are stored in a section.
#[derive(Clone, Copy)]
pub(crate) struct DataFormat<'a> {
    setup: &'a Setup<'a>,
    surroundings: Surroundings,
}

impl<'a> DataFormat<'a> {
    pub(super) fn new(setup: &'a Setup<'a>, surroundings: Surroundings) -> DataFormat<'a> {
        DataFormat { setup, surroundings }
    }

    /// The section's address space; `None` if it takes no memory, and so counts plain bytes.
    fn space(self) -> Option<&'a Space> {
        if !self.surroundings.contains(Surroundings::ALLOCATED) {
            return None;
        }
        let target = self.setup.target;
        Some(if self.surroundings.contains(Surroundings::CODE) {
            target.code_space()
        } else {
            target.data_space()
        })
    }

    #[inline]
    pub(crate) fn unit_bits(self) -> u32 {
        if self.setup.has_integer_data() { 8 } else { self.space().map_or(8, Space::unit_bits) }
    }

    /// The recipe and the size in bytes of a number of `bits` bits, rounded up to whole units.
    fn recipe(self, bits: u32) -> (Recipe, usize) {
        let bytes = Space::BYTES;
        let space = self.space().unwrap_or(&bytes);
        let units = bits.div_ceil(space.unit_bits());
        (Recipe::data(space, self.setup.target.endian(), units), (units * space.unit_bytes()) as usize)
    }

    #[inline(always)]
    pub(crate) fn append(self, number: i64, bits: u32, out: &mut Vec<u8>) -> Parsed<()> {
        if !self.setup.has_integer_data() {
            return self.append_units(number, bits, out);
        }
        let bytes = bits.div_ceil(8) as u8;
        if !integers::fits_either_way(number, bytes) {
            return Err(Fault::new(integers::too_wide(number, bytes)));
        }
        integers::push(out, number, bytes, self.setup.table.machine.endian);
        Ok(())
    }

    #[inline(never)]
    fn append_units(self, number: i64, bits: u32, out: &mut Vec<u8>) -> Parsed<()> {
        let (recipe, size) = self.recipe(bits);
        let start = out.len();
        out.resize(start + size, 0);
        recipe.apply(&mut out[start..], number, 0).map_err(|error| Fault::new(error.to_string()))
    }
}

impl Builder<'_> {
    pub(crate) fn append_units(&mut self, bytes: &[u8]) -> Parsed<()> {
        let (count, unit_bytes) = (bytes.len() as u64, self.section().unit_bytes);
        if !count.is_multiple_of(unit_bytes) {
            return Err(Fault::new(format!(
                "{count} bytes are not a whole number of {unit_bytes}-byte units"
            )));
        }
        self.room_for(count)?.extend_from_slice(bytes);
        Ok(())
    }

    fn data_format(&self) -> DataFormat<'_> {
        DataFormat::new(self.setup, self.surroundings)
    }

    /// Appends a number of `bits` bits that the layout or the linker will fill in.
    #[inline]
    pub(crate) fn relocatable_integer(&mut self, value: Value, modifier: Option<Modifier>, bits: u32) {
        let start = self.bytes().len();
        if self.setup.has_integer_data() {
            let bytes = bits.div_ceil(8) as u8;
            let field = IntegerField { bytes, range: Range::Unsigned, usage: Usage::Data, modifier };
            self.add_fixup(start, value, Field::Integer(field));
            integers::push(self.bytes(), 0, bytes, s1_targets::Endian::Little);
        } else {
            let (recipe, size) = self.data_format().recipe(bits);
            let recipe = self.unit.recipes.intern(&recipe);
            self.add_fixup(start, value, Field::Bits { recipe, traits: BitTraits::default() });
            self.bytes().resize(start + size, 0);
        }
    }

    /// Appends one number that is made of values of these widths, the most significant first.
    pub(crate) fn append_fields(&mut self, fields: &[(Value, u32)]) -> Parsed<()> {
        self.require_stored_section()?;
        let (bytes, endian) = (Space::BYTES, self.setup.target.endian());
        let space = &self.data_format().space().unwrap_or(&bytes).clone();
        let mut end: u32 = fields.iter().map(|(_, width)| width).sum();
        let (units, start) = (end.div_ceil(space.unit_bits()), self.bytes().len());
        let mut word = vec![0; (units * space.unit_bytes()) as usize];
        for &(value, width) in fields {
            let recipe = Recipe::part_of_data(space, endian, units, end - width..end);
            end -= width;
            match value.constant() {
                Some(number) => {
                    recipe.apply(&mut word, number, 0).map_err(|error| Fault::new(error.to_string()))?
                }
                None => {
                    let recipe = self.unit.recipes.intern(&recipe);
                    self.add_fixup(start, value, Field::Bits { recipe, traits: BitTraits::default() });
                }
            }
        }
        self.bytes().extend(word);
        Ok(())
    }

    /// The fill that repeats a number of `bits` bits.
    pub(crate) fn pattern(&self, number: i64, bits: u32) -> Parsed<Fill> {
        let (recipe, size) = self.data_format().recipe(bits);
        let mut bytes = [0; 8];
        recipe
            .apply(&mut bytes, number, 0)
            .map_err(|error| Fault::new(format!("the fill does not fit: {error}")))?;
        if number != 0 {
            self.require_stored_section()?;
        }
        Ok(Fill::Pattern { bytes, length: size as u8 })
    }

    pub(crate) fn require_stored_section(&self) -> Parsed<()> {
        if self.is_reserving() {
            return Err(Fault::new(format!("`{}` can hold only zeros", self.section().name())));
        }
        Ok(())
    }

    pub(crate) fn repeat_fill(&mut self, count: Value, fill: Fill) -> Parsed<()> {
        let (Some(count), Fill::Pattern { bytes, length }) = (self.known_now(count), fill) else {
            let kind = FragmentKind::Repeat(self.unit.sections.intern_fill(fill));
            self.add_fragment(kind, count);
            return Ok(());
        };
        if count < 0 {
            return Err(Fault::new(format!("the count is {count}, which is negative")));
        }
        let size = (count as u64).saturating_mul(length.into());
        if self.is_reserving() {
            return self.reserve_bytes(size);
        }
        Fill::repeat(&bytes[..length.into()], size as usize, self.room_for(size)?);
        Ok(())
    }

    fn reserve_bytes(&mut self, size: u64) -> Parsed<()> {
        let total = self.subsection().reserved.saturating_add(size);
        if total >= limits::RESERVED_BYTES {
            let limit = limits::RESERVED_BYTES >> 40;
            return Err(Fault::new(format!("this passes the limit of {limit} TiB for a section")));
        }
        self.subsection().reserved = total;
        Ok(())
    }

    /// The current bytes, with room for `size` more, if the limit and the memory allow it.
    pub(crate) fn room_for(&mut self, size: u64) -> Parsed<&mut Vec<u8>> {
        self.bulk_bytes = self.bulk_bytes.saturating_add(size);
        if self.bulk_bytes > self.setup.max_object_bytes() {
            self.report.abandon();
            let limit = self.setup.max_object_bytes() >> 20;
            return Err(Fault::new(format!("this passes the limit of {limit} MiB for an object")));
        }
        let bytes = self.bytes();
        match bytes.try_reserve(size as usize) {
            Ok(()) => Ok(bytes),
            Err(_) => Err(Fault::new(format!("there is no memory for {size} more bytes"))),
        }
    }

    /// Pads to a multiple of 2 to the `power`, unless that takes more than `max_skip` units and that is not 0.
    pub(crate) fn align(&mut self, power: u8, fill: Fill, max_skip: i64) {
        let id = self.section_id();
        let section = &mut self.unit.sections[id];
        if section.address.is_none() {
            section.alignment = section.alignment.max(1 << power);
        }
        if section.is_absolute {
            let step = section.unit_bytes << power;
            let subsection = self.subsection();
            subsection.reserved = subsection.reserved.next_multiple_of(step);
        } else if power > 0 {
            let kind = FragmentKind::Align { power, fill: self.unit.sections.intern_fill(fill) };
            self.add_fragment(kind, Value::number(max_skip));
        }
    }

    /// Pads the current section up to an offset or a label.
    pub(crate) fn pad_to(&mut self, target: Value, fill: Fill) {
        let kind = FragmentKind::Org(self.unit.sections.intern_fill(fill));
        self.add_fragment(kind, target);
    }

    /// Keeps only the count of what a statement put into a section that is not stored, which must be zeros.
    /// After `.struct` it may be an instruction, which is how sources measure one.
    pub(crate) fn count_reserved_bytes(&mut self, is_instruction: bool) {
        debug_assert_eq!(self.section().kind, elf::SHT_NOBITS);
        let subsection = self.subsection();
        let is_blank = subsection.fixups.is_empty() && subsection.bytes.iter().all(|&byte| byte == 0);
        subsection.reserved += subsection.bytes.len() as u64;
        subsection.bytes.clear();
        subsection.fixups.clear();
        let is_measured = is_instruction && self.section().is_absolute;
        if !is_blank && !is_measured {
            let name = self.section().name();
            let message = format!("`{name}` takes no room in the file, so it can hold only zeros");
            self.report.error(self.reading.statement, message);
        }
    }
}
