//! Where bytes go, and which addresses they are assembled for.

use std::collections::{BTreeMap, BTreeSet};

use object::elf;
use rustc_hash::{FxHashMap, FxHashSet};
use s1_targets::engine::{GAPS_PREFIX, is_always_present, section_of_segment};

use super::symbols::address_size;
use crate::classic::TokenReader;
use crate::classic::expressions::{AddressSize, Term};
use crate::classic::tokens::Tokens;
use crate::limits;
use crate::text::{Fault, Parsed, lossy};
use crate::unit::{Fill, Position, SectionId, Value};

#[derive(Default)]
pub(in crate::classic) struct Segments {
    /// The size of their labels' addresses, where it is not the usual one.
    address_sizes: FxHashMap<SectionId, AddressSize>,
    /// Those that the source names and that ca65 does not always have.
    named: BTreeSet<SectionId>,
    /// Those that hold more than gaps.
    filled: FxHashSet<SectionId>,
    /// The space that was reserved without a value. A linker fills it as it sees fit.
    gaps: Vec<Gap>,
    /// By section, the address that its start is taken to have. The bytes stay where they are.
    assumed_starts: FxHashMap<SectionId, i64>,
    /// Each segment keeps its own assumed address. If not, one runs on through all of them.
    pub(super) are_apart: bool,
    /// The addresses at which `org` has placed what follows.
    origins: Vec<i64>,
    /// Where the last dummy section ended.
    dummy_end: u64,
}

struct Gap {
    position: Position,
    address: Value,
    size: i64,
}

impl Segments {
    pub(in crate::classic) fn note_contents(&mut self, section: SectionId) {
        self.filled.insert(section);
    }
}

impl TokenReader<'_> {
    fn offset(&mut self) -> i64 {
        let builder = self.builder();
        builder.section().units(builder.position().offset)
    }

    /// The address that the next byte is assembled for, if the source has given one that is not its place.
    pub(in crate::classic) fn assumed_address(&mut self) -> Option<i64> {
        let section = self.builder().section_id();
        let start = *self.segments.assumed_starts.get(&section)?;
        Some(start + self.offset())
    }

    pub(in crate::classic) fn here(&mut self) -> Term {
        if let Some(address) = self.assumed_address() {
            return Term::number(address);
        }
        let builder = self.sink.builder();
        let size = self.segments.address_sizes.get(&builder.section_id()).copied();
        Term { value: builder.here(), size: size.or(Some(AddressSize::Long)) }
    }

    /// `org` and `* =`. Except to ca65, they place what follows at an address.
    pub(in crate::classic) fn set_address(&mut self, tokens: &mut Tokens) -> Parsed<()> {
        if self.grammar.has_address_sizes {
            return assume_address(self, tokens);
        }
        let address = self.constant(tokens)?;
        let builder = self.sink.builder();
        if builder.absolute_counter().is_none() {
            self.segments.origins.push(address);
            return builder.enter_section_at(address);
        }
        builder.enter_absolute_section(u64::try_from(address).unwrap_or(0).min(limits::OBJECT_BYTES));
        Ok(())
    }

    pub(super) fn enter_segment(&mut self, name: &str, size: Option<AddressSize>) -> Parsed<()> {
        let running = self.assumed_address().filter(|_| !self.segments.are_apart);
        let builder = self.builder();
        let section = builder.named_section(section_of_segment(name), elf::SHF_ALLOC, 0);
        builder.enter_section(section, 0);
        if !is_always_present(name) {
            self.segments.named.insert(section);
        }
        if let Some(size) = size.or((name == "ZEROPAGE").then_some(AddressSize::Short)) {
            self.segments.address_sizes.insert(section, size);
        }
        if !self.segments.are_apart {
            self.segments.assumed_starts.clear();
        }
        if let Some(address) = running {
            self.assume(address);
        }
        Ok(())
    }

    fn assume(&mut self, address: i64) {
        let (section, offset) = (self.builder().section_id(), self.offset());
        self.segments.assumed_starts.insert(section, address - offset);
    }

    pub(in crate::classic) fn leave_gap(&mut self, size: i64) -> Parsed<()> {
        let builder = self.sink.builder();
        if self.grammar.has_address_sizes && !builder.is_reserving() && size > 0 {
            self.segments.gaps.push(Gap { position: builder.position(), address: builder.here(), size });
        }
        builder.repeat_fill(Value::number(size), builder.pattern(0, 8)?)
    }

    pub(super) fn pad(&mut self, power: u8) {
        self.builder().align(power, Fill::ZERO, 0);
    }

    /// Pads the image as far as the lowest origin and the highest.
    fn reach_all_origins(&mut self) -> Parsed<()> {
        let (origins, builder) = (&self.segments.origins, self.sink.builder());
        let sections = &builder.unit.sections;
        let filled = sections.ids().filter(|&id| !sections.is_empty(id) && !sections[id].is_absolute);
        let starts: BTreeMap<i64, SectionId> =
            filled.filter_map(|id| Some((sections[id].address?, id))).collect();
        let Some(((&first, _), (&last, &last_section))) =
            starts.first_key_value().zip(starts.last_key_value())
        else {
            return Ok(());
        };
        if let Some(&lowest) = origins.iter().min().filter(|&&lowest| lowest < first) {
            builder.enter_section_at(lowest)?;
            builder.repeat_fill(Value::number(1), builder.pattern(0, 8)?)?;
        }
        if let Some(&highest) = origins.iter().max().filter(|&&highest| highest > last) {
            builder.enter_section(last_section, 0);
            builder.pad_to(Value::number(highest), builder.pattern(0, 8)?);
        }
        Ok(())
    }

    /// Lists the gaps for the linker. A segment that has nothing else takes no room in an image.
    pub(in crate::classic) fn finish_segments(&mut self) -> Parsed<()> {
        if self.grammar.counts_empty_origins {
            self.reach_all_origins()?;
        }
        for section in std::mem::take(&mut self.segments.named) {
            let builder = self.sink.builder();
            if builder.unit.sections.is_empty(section) {
                builder.enter_section(section, 0);
                self.segments.gaps.push(Gap {
                    position: builder.position(),
                    address: Value::number(0),
                    size: 0,
                });
            }
        }
        for Gap { position, address, size } in std::mem::take(&mut self.segments.gaps) {
            let builder = self.sink.builder();
            let id = builder.unit.sections.section_of(position);
            if !self.segments.filled.contains(&id) {
                builder.unit.sections[id].kind = elf::SHT_NOBITS;
                let subsection = &mut builder.unit.sections[position.subsection];
                subsection.reserved += std::mem::take(&mut subsection.bytes).len() as u64;
            }
            let list =
                builder.named_section(&format!("{GAPS_PREFIX}{}", builder.unit.sections[id].name()), 0, 0);
            builder.enter_section(list, 0);
            self.sink.integer(address, None, 32)?;
            self.sink.integer(Value::number(size), None, 32)?;
        }
        Ok(())
    }
}

/// `.segment "NAME": SIZE`.
pub(super) fn named(reader: &mut TokenReader, tokens: &mut Tokens) -> Parsed<()> {
    let name = tokens.text()?;
    if name.is_empty() || !name.iter().all(|byte| byte.is_ascii_alphanumeric() || *byte == b'_') {
        return Err(Fault::new("a segment's name is made of letters, digits and `_`"));
    }
    reader.enter_segment(&lossy(&name), address_size(tokens)?)
}

pub(super) fn push(reader: &mut TokenReader, _: &mut Tokens) -> Parsed<()> {
    reader.builder().push_section();
    Ok(())
}

pub(super) fn assume_address(reader: &mut TokenReader, tokens: &mut Tokens) -> Parsed<()> {
    let address = reader.constant_in(tokens, 0, u32::MAX.into())?;
    reader.assume(address);
    Ok(())
}

pub(super) fn assume_no_address(reader: &mut TokenReader, _: &mut Tokens) -> Parsed<()> {
    let section = reader.builder().section_id();
    reader.segments.assumed_starts.remove(&section);
    Ok(())
}

/// `.align BYTES, FILL`. The padding is known at once, as the segment itself gets that alignment.
pub(super) fn align(reader: &mut TokenReader, tokens: &mut Tokens) -> Parsed<()> {
    let alignment = reader.constant_in(tokens, 1, 1 << 16)?;
    if alignment.count_ones() != 1 {
        return Err(Fault::new(format!("the alignment {alignment} is not a power of two")));
    }
    let (padding, builder) = (-reader.offset() & (alignment - 1), reader.builder());
    let section = builder.section_id();
    builder.change_section(section, |section| section.alignment = section.alignment.max(alignment as u64));
    if !tokens.eat(",") {
        return reader.leave_gap(padding);
    }
    let fill = reader.constant(tokens)?;
    reader.segments.note_contents(section);
    let builder = reader.builder();
    builder.repeat_fill(Value::number(padding), builder.pattern(fill, 8)?)
}

/// `dsect` opens a section that only gives addresses to its labels, and goes on where the last one ended.
pub(super) fn enter_dummy(reader: &mut TokenReader, _: &mut Tokens) -> Parsed<()> {
    let builder = reader.sink.builder();
    builder.push_section();
    builder.enter_absolute_section(reader.segments.dummy_end);
    Ok(())
}

pub(super) fn leave_dummy(reader: &mut TokenReader, _: &mut Tokens) -> Parsed<()> {
    let end = reader.builder().absolute_counter().ok_or_else(|| Fault::new("there is no `dsect` to end"))?;
    reader.segments.dummy_end = end as u64;
    reader.builder().pop_section()
}
