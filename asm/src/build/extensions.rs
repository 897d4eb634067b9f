//! The table's extensions that are on, and what they mean for code that the linker may shorten.

use s1_targets::engine::riscv::{ARCHITECTURE_TAG, Architecture};
use s1_targets::engine::{AttributeValue, ExtensionSet, Form, Module, Switch};

use super::Builder;
use crate::text::{Fault, Parsed};
use crate::unit::{Field, Fill, FragmentKind, IntegerField, Range, ShrinkPoint, Usage, Value};

impl Builder<'_> {
    pub(crate) fn set_extensions(&mut self, active: ExtensionSet) {
        self.unit.extensions = active;
        self.unit.extensions_ever = self.unit.extensions_ever | active;
    }

    pub(crate) fn switch_extensions(&mut self, switch: &Switch) -> Parsed<()> {
        match switch {
            Switch::Set(changes) => {
                self.set_extensions(self.setup.table.extensions.switched_all(self.unit.extensions, changes))
            }
            Switch::Push => self.saved_extensions.push(self.unit.extensions),
            Switch::Pop => {
                let saved = self.saved_extensions.pop();
                self.set_extensions(saved.ok_or_else(|| Fault::new("there is no `push` before this `pop`"))?);
            }
        }
        Ok(())
    }

    /// Whether the linker may rewrite the instructions that come now.
    pub(crate) fn allows_relaxation(&self) -> bool {
        // An editor shows each line's bytes and address, which the linker then has to keep.
        self.setup.stated.as_ref().filter(|_| !self.setup.options.is_survey).is_some_and(|stated| {
            let relaxation = &stated.abi.relaxation;
            !relaxation.rules.is_empty() && relaxation.requirement.is_met_by(self.unit.extensions)
        })
    }

    /// Notes that the linker may take bytes out of what comes next.
    pub(crate) fn add_shrink_point(&mut self, is_alignment: bool) {
        let position = self.position();
        self.unit.shrink_points.push(ShrinkPoint { position, is_alignment });
        self.subsection().firm_from = position.offset + 1;
    }

    /// The size of the shortest instruction that pads, and so the least by which code can move.
    fn shortest_padding(&self) -> Option<usize> {
        let is_usable = |form: &&Form| form.requirement.is_met_by(self.unit.extensions_ever);
        self.setup.table.padding.iter().filter(is_usable).map(|form| form.bytes.len()).min()
    }

    /// Aligns code. Where the linker may shorten it, that gets the most padding it could need, and takes out the rest.
    pub(crate) fn align_code(&mut self, power: u8, fill: Fill, max_skip: i64) -> Parsed<()> {
        let align =
            self.setup.stated.as_ref().and_then(|stated| stated.align).filter(|_| self.allows_relaxation());
        let shortest = self.shortest_padding().filter(|&shortest| 1 << power > shortest);
        let (Some(align), Some(shortest)) = (align, shortest) else {
            self.align(power, fill, max_skip);
            return Ok(());
        };
        self.align(shortest.trailing_zeros() as u8, fill, 0);
        self.raise_alignment(1 << power);
        self.add_shrink_point(true);
        let (start, size) = (self.bytes().len(), (1 << power) - shortest);
        let field =
            IntegerField { usage: Usage::Explicit(align as u8), ..IntegerField::new(0, Range::Unsigned) };
        self.add_fixup(start, Value::number(size as i64), Field::Integer(field));
        let table = self.setup.table;
        table.pad(size, self.room_for(size as u64)?);
        Ok(())
    }

    fn raise_alignment(&mut self, alignment: u64) {
        let id = self.section_id();
        let section = &mut self.unit.sections[id];
        section.alignment = section.alignment.max(alignment);
    }

    pub(super) fn start_extensions(&mut self) {
        self.set_extensions(self.setup.extensions.clone().unwrap_or_default());
        if self.setup.dialect.pads_code_sections {
            self.raise_alignment(self.shortest_padding().unwrap_or(1) as u64);
        }
    }

    pub(super) fn finish_extensions(&mut self) {
        if self.pads_code_sections {
            self.pad_code_sections();
        }
        self.write_attributes();
    }

    fn pad_code_sections(&mut self) {
        let is_plain = self.allows_relaxation() || self.setup.table.padding.is_empty();
        let sections = &mut self.unit.sections;
        let fill = sections.intern_fill(if is_plain { Fill::ZERO } else { Fill::Nops { style: 0 } });
        for id in sections.ids() {
            let (section, origin) = (&sections[id], sections[id].origin);
            if let (true, 2.., Some(&last)) =
                (section.is_code(), section.alignment, section.subsections.last())
            {
                let kind = FragmentKind::Align { power: section.alignment.trailing_zeros() as u8, fill };
                sections[last].add_fragment(kind, Value::default(), origin);
            }
        }
    }

    fn write_attributes(&mut self) {
        let table = self.setup.table;
        let Some(format) = table.stated_abi.as_ref().and_then(|abi| abi.attributes.as_ref()) else { return };
        let mut attributes = std::mem::take(&mut self.attributes);
        if matches!(table.syntax.module, Module::RiscV) {
            let mut used =
                Architecture::of(&table.extensions, self.unit.extensions_ever, table.machine.elf.class);
            // The source's own name for it may have versions.
            if let Some(AttributeValue::Text(name)) = attributes.get(&ARCHITECTURE_TAG)
                && let Ok(named) = Architecture::parse(name)
            {
                used.join(&named);
            }
            attributes.insert(ARCHITECTURE_TAG, AttributeValue::Text(used.name()));
        }
        let id = self.named_section(&format.section, 0, 0);
        // A source that has written the section out, as a disassembly does, has said it all.
        if attributes.is_empty() || !self.unit.sections.is_empty(id) {
            return;
        }
        self.unit.sections[id].kind = format.section_type;
        let current = self.go_to_end_of(id);
        self.bytes().extend(format.write(&attributes, table.machine.endian));
        self.switch_to(current);
    }
}
