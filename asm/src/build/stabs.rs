//! Builds `.stab` and `.stabstr`. The first entry is a header, which counts the others and the bytes of their text.

use object::elf;

use super::{Builder, SectionRequest};
use crate::integers;
use crate::text::Parsed;
use crate::unit::{Position, Section, SectionId, SectionKey, Value};

const ENTRY_BYTES: usize = 12;

#[derive(Default)]
pub(crate) struct Stab {
    pub(crate) kind: u8,
    pub(crate) other: u8,
    pub(crate) description: u16,
    pub(crate) value: Value,
}

#[derive(Clone, Copy)]
pub(super) struct StabSections {
    entries: SectionId,
    strings: SectionId,
}

impl Builder<'_> {
    pub(crate) fn add_stab(&mut self, text: &[u8], stab: Stab) -> Parsed<()> {
        let StabSections { entries, strings } = match self.stabs {
            Some(sections) => sections,
            None => self.open_stabs()?,
        };
        let current = self.go_to_end_of(strings);
        let name = if text.is_empty() { 0 } else { self.bytes().len() };
        if !text.is_empty() {
            self.bytes().extend(text.iter().chain(&[0]));
        }
        let strings_size = self.bytes().len();
        self.go_to_end_of(entries);
        let endian = self.setup.target.endian();
        let out = self.bytes();
        integers::push(out, name as i64, 4, endian);
        out.extend([stab.kind, stab.other]);
        integers::push(out, stab.description.into(), 2, endian);
        self.relocatable_integer(stab.value, None, 32);
        let out = self.bytes();
        let others = out.len() / ENTRY_BYTES - 1;
        integers::store(&mut out[6..8], others as i64, endian);
        integers::store(&mut out[8..ENTRY_BYTES], strings_size as i64, endian);
        self.switch_to(current);
        Ok(())
    }

    fn open_stabs(&mut self) -> Parsed<StabSections> {
        let strings = self.named_section(".stabstr", 0, 0);
        self.unit.sections[strings].kind = elf::SHT_STRTAB;
        let current = self.go_to_end_of(strings);
        let start = Position::start_of(self.position().subsection);
        let file = self.report.origins.source_line(self.reading.statement).0.to_owned();
        self.bytes().extend([b"\0", file.as_bytes(), b"\0"].concat());
        let key =
            SectionKey { linked_to: self.unit.symbols.address_of(start).plus, ..SectionKey::named(".stab") };
        let section = Section { key, entry_size: ENTRY_BYTES as u64, ..Section::default() };
        let entries = self.requested_section(SectionRequest { section, has_flags: true })?;
        self.unit.sections[entries].alignment = 4;
        self.go_to_end_of(entries);
        let endian = self.setup.target.endian();
        integers::push(self.bytes(), 1, 4, endian);
        self.bytes().resize(ENTRY_BYTES, 0);
        self.switch_to(current);
        Ok(*self.stabs.insert(StabSections { entries, strings }))
    }
}
