//! Space, alignment and `.org`.

use object::elf;

use crate::assembler::Assembler;
use crate::limits;
use crate::read::{Cursor, Fault, Read};
use crate::sections::{Fill, FragmentKind, Section, SectionKey};
use crate::value::Value;
use crate::x86;

impl Assembler<'_> {
    /// The fill that repeats a number of `bits` bits.
    fn pattern(&self, number: i64, bits: u32) -> Read<Fill> {
        let (recipe, size) = self.data_recipe(bits);
        let mut bytes = [0; 8];
        recipe
            .apply(&mut bytes, number, 0)
            .map_err(|misfit| Fault::new(format!("the fill does not fit: {misfit}")))?;
        if number != 0 && self.sections.is_reserving {
            return Err(Fault::new(format!("`{}` can hold only zeros", self.sections.section().name())));
        }
        Ok(Fill::Pattern(bytes, size as u8))
    }

    /// The next argument, if a comma comes and the argument is not left out.
    fn optional_constant(&mut self, cursor: &mut Cursor) -> Read<Option<i64>> {
        let is_given = cursor.eat(b',') && cursor.peek() != b',' && !cursor.at_end();
        is_given.then(|| self.constant(cursor)).transpose()
    }

    pub(super) fn skip(&mut self, cursor: &mut Cursor) -> Read<()> {
        let count = self.expression(cursor)?;
        let number = self.optional_constant(cursor)?.unwrap_or(0);
        // One unit each, even where a unit is narrower than a byte.
        let bits = if self.is_x86() { 8 } else { 1 };
        self.repeat_fill(count, self.pattern(number, bits)?)
    }

    pub(super) fn fill(&mut self, cursor: &mut Cursor) -> Read<()> {
        let count = self.expression(cursor)?;
        let size = self.optional_constant(cursor)?.unwrap_or(1);
        let mut number = self.optional_constant(cursor)?.unwrap_or(0);
        if self.is_x86() && size > 4 {
            // GNU as stores only the low four bytes.
            number &= i64::from(u32::MAX);
        }
        match size {
            0 => Ok(()),
            1..=8 => self.repeat_fill(count, self.pattern(number, 8 * size as u32)?),
            _ => Err(Fault::new(format!("the size is {size}, and has to be from 0 to 8"))),
        }
    }

    pub(crate) fn repeat_fill(&mut self, count: Value, fill: Fill) -> Read<()> {
        let (Some(known), Fill::Pattern(_, each)) = (self.known_now(count), fill) else {
            let kind = FragmentKind::Repeat(self.sections.intern_fill(fill));
            self.sections.stream().add_fragment(kind, count, self.inputs.statement);
            return Ok(());
        };
        let count = u64::try_from(known)
            .map_err(|_| Fault::new(format!("the count is {known}, which is negative")))?;
        let size = count.saturating_mul(each.into());
        if self.sections.is_reserving {
            let stream = self.sections.stream();
            let reserved = stream.reserved.checked_add(size).filter(|&total| total < limits::RESERVED_BYTES);
            let limit = limits::RESERVED_BYTES >> 40;
            stream.reserved = reserved
                .ok_or_else(|| Fault::new(format!("this passes the limit of {limit} TiB for a section")))?;
            return Ok(());
        }
        fill.append_to(self.room_for(size)?, size as usize);
        Ok(())
    }

    /// The current bytes, with room for `size` more, if the limit and the memory allow it.
    pub(super) fn room_for(&mut self, size: u64) -> Read<&mut Vec<u8>> {
        self.sections.bulk_bytes = self.sections.bulk_bytes.saturating_add(size);
        if self.sections.bulk_bytes > limits::OBJECT_BYTES {
            self.inputs.abandon();
            return Err(Fault::new(format!(
                "this passes the limit of {} MiB for an object",
                limits::OBJECT_BYTES >> 20
            )));
        }
        let bytes = &mut self.sections.stream().bytes;
        bytes
            .try_reserve(size as usize)
            .map_err(|_| Fault::new(format!("there is no memory for {size} more bytes")))?;
        Ok(bytes)
    }

    pub(super) fn align(&mut self, cursor: &mut Cursor, is_power: bool, fill_bits: u32) -> Read<()> {
        let start = cursor.mark();
        let amount = self.constant(cursor)?;
        let power = if is_power { amount } else { amount.max(1).trailing_zeros().into() };
        if amount < 0 || !is_power && amount.count_ones() > 1 {
            return Err(Fault::at(start..cursor.at, format!("the alignment {amount} is not a power of two")));
        }
        if power > limits::ALIGNMENT_POWER.into() {
            return Err(Fault::at(
                start..cursor.at,
                format!("this passes the limit of 2^{} for an alignment", limits::ALIGNMENT_POWER),
            ));
        }
        let is_x86_code = self.is_x86() && self.sections.section().has(elf::SHF_EXECINSTR);
        let fill = match self.optional_constant(cursor)? {
            None if is_x86_code => x86::NO_OPERATIONS,
            Some(x86::ONE_BYTE_NO_OPERATION) if is_x86_code && fill_bits == 8 => x86::NO_OPERATIONS,
            None => self.default_fill(),
            Some(number) => self.pattern(number, fill_bits)?,
        };
        let most = self.optional_constant(cursor)?.unwrap_or(0);
        self.align_to(power as u8, fill, most);
        Ok(())
    }

    /// In code, the table's `nop` if it has one, so that control can run through the padding.
    fn default_fill(&self) -> Fill {
        let forms = self.table.forms.of(b"nop").iter().map(|&index| &self.table.forms.all()[index]);
        let mut plain = forms.filter(|form| form.operands.is_empty() && form.bytes.len() <= 8);
        let nop = plain.next().filter(|_| self.sections.section().has(elf::SHF_EXECINSTR));
        nop.map_or(Fill::ZERO, |nop| {
            Fill::Pattern(
                std::array::from_fn(|at| nop.bytes.get(at).copied().unwrap_or(0)),
                nop.bytes.len() as u8,
            )
        })
    }

    pub(crate) fn align_to(&mut self, power: u8, fill: Fill, most: i64) {
        let section = self.sections.section_mut();
        if section.address.is_none() {
            section.alignment = section.alignment.max(1 << power);
        }
        if section.is_record {
            let unit = section.unit_bytes << power;
            let stream = self.sections.stream();
            stream.reserved = stream.reserved.next_multiple_of(unit);
        } else if power > 0 {
            let kind = FragmentKind::Align { power, extra_blocks: 0, fill: self.sections.intern_fill(fill) };
            self.sections.stream().add_fragment(kind, Value::number(most), self.inputs.statement);
        }
    }

    /// A section of mergeable entries has to hold a whole number of them.
    pub(crate) fn pad_merged_sections(&mut self) {
        for id in self.sections.ids() {
            let section = &self.sections[id];
            if let (Some(&last), true) =
                (section.streams.last(), section.has(elf::SHF_MERGE) && section.entry_size > 1)
            {
                let (power, origin) =
                    (section.entry_size.trailing_zeros().min(limits::ALIGNMENT_POWER) as u8, section.origin);
                let kind = FragmentKind::Align {
                    power,
                    extra_blocks: 0,
                    fill: self.sections.intern_fill(Fill::ZERO),
                };
                self.sections[last].add_fragment(kind, Value::default(), origin);
            }
        }
    }

    /// With a table, a number is an address, and starts a section there. Otherwise it pads, as in GNU as.
    pub(crate) fn org(&mut self, cursor: &mut Cursor) -> Read<()> {
        let start = cursor.mark();
        let target = self.expression(cursor)?;
        let blamed = start..cursor.at;
        let fill = self.optional_constant(cursor)?;
        match (target.constant(), self.sections.absolute_counter()) {
            (Some(offset), Some(now)) => {
                self.repeat_fill(Value::number(offset.wrapping_sub(now)), self.pattern(0, 8)?)
            }
            (Some(address), None) if fill.is_none() && !self.is_x86() => {
                self.open_at(address).map_err(|fault| fault.blaming(blamed))
            }
            _ => {
                let fill = self.pattern(fill.unwrap_or(0), 8)?;
                let kind = FragmentKind::Org(self.sections.intern_fill(fill));
                self.sections.stream().add_fragment(kind, target, self.inputs.statement);
                Ok(())
            }
        }
    }

    fn open_at(&mut self, address: i64) -> Read<()> {
        let current = self.sections.section();
        let space =
            if current.has(elf::SHF_EXECINSTR) { self.target.code_space() } else { self.target.data_space() };
        if address as u64 >= space.size() {
            return Err(Fault::new(format!(
                "{address:#x} is past the limit of `{}`, which ends at {:#x}",
                space.name(),
                space.size() - 1
            )));
        }
        let unique = Some(self.sections.ids().len() as u32);
        let key =
            SectionKey { name: format!(".org.{address:x}").into_bytes(), unique, ..SectionKey::default() };
        let (kind, flags) = (
            current.kind,
            current.flags & u64::from(elf::SHF_WRITE | elf::SHF_EXECINSTR) | u64::from(elf::SHF_ALLOC),
        );
        let section =
            self.add_section(Section { key, kind, flags, address: Some(address), ..Section::default() });
        self.enter_section(section, 0);
        Ok(())
    }
}
