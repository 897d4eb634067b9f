//! Builds a unit: defines symbols, opens sections and appends to them. It parses nothing, so every dialect
//! can use it, and so can the writer of debug information.

mod advances;
mod data;
mod equates;
mod extensions;
mod finish;
mod fold;
mod labels;
mod lines;
mod listing;
mod section_names;
mod sections;
mod sink;
mod stabs;

use bitflags::bitflags;
use rustc_hash::FxHashMap;
use s1_source::Diagnostic;
use s1_targets::engine::{Attributes, ExtensionSet};

pub(crate) use equates::{Assignment, LAZY_HERE};
pub(crate) use labels::is_generated_label;
pub(crate) use section_names::{SECTION_FLAG_LETTERS, SECTION_TYPE_NAMES};
pub(crate) use sections::SectionRequest;
pub(crate) use sink::Sink;
pub(crate) use stabs::Stab;

use crate::origins::ReadPosition;
use crate::report::Report;
use crate::setup::Setup;
use crate::unit::{
    Definition, Field, Fixup, FragmentKind, Position, Section, SectionId, Subsection, SubsectionId, SymbolId,
    Unit, Value,
};

bitflags! {
    /// The few facts about its place in the unit that the meaning of most statements depends on.
    #[derive(Clone, Copy, Default, PartialEq, Eq)]
    pub(crate) struct Surroundings: u8 {
        const CODE = 1;
        /// The section takes memory.
        const ALLOCATED = 2;
        /// The section's bytes are counted and not stored, as in `.bss`.
        const RESERVING = 4;
        /// The section holds call frame information.
        const UNWIND_TABLE = 8;
        /// Some symbol stands for a register.
        const REGISTER_ALIASES = 16;
    }
}

pub(crate) struct Builder<'a> {
    pub(crate) setup: &'a Setup<'a>,
    pub(crate) report: &'a mut Report,
    pub(crate) unit: Unit,
    pub(crate) reading: ReadPosition,
    surroundings: Surroundings,
    current: SubsectionId,
    previous: Option<SubsectionId>,
    /// What `.pushsection` saved: the current subsection and the previous one.
    section_stack: Vec<(SubsectionId, Option<SubsectionId>)>,
    /// The bytes that directives have added in bulk, which count against the limit on an object's size.
    bulk_bytes: u64,
    /// The full names of the last label without a local mark, the last below it with one, and so on.
    scopes: Vec<Vec<u8>>,
    /// The latest definition of each numbered label.
    numbered_labels: FxHashMap<u64, SymbolId>,
    pub(crate) next_row: lines::NextRow,
    advances: advances::Tracker,
    saved_extensions: Vec<ExtensionSet>,
    /// Whether each section of code ends at a multiple of its alignment.
    pub(crate) pads_code_sections: bool,
    pub(crate) attributes: Attributes,
    stabs: Option<stabs::StabSections>,
    /// The relocations that `.reloc` asks for, each with its place, which may be a label below.
    pub(crate) placed_fixups: Vec<(Value, Fixup)>,
}

impl<'a> Builder<'a> {
    /// Starts a new unit, in the dialect's first section.
    pub(crate) fn new(setup: &'a Setup<'a>, report: &'a mut Report) -> Builder<'a> {
        let mut builder = Builder::resume(setup, report, Unit::default());
        builder.unit.lines.describes_source = setup.options.debug_lines;
        let names = setup.dialect.initial_sections;
        let sections: Vec<SectionId> = names.iter().map(|name| builder.named_section(name, 0, 0)).collect();
        builder.enter_section(sections[0], 0);
        builder.previous = None;
        builder.start_extensions();
        for &(name, number) in setup.dialect.predefined_symbols {
            let id = builder.symbol(name.as_bytes(), 0);
            builder.unit.symbols[id].definition = Definition::Constant(number);
            builder.unit.symbols[id].is_private = true;
        }
        builder
    }

    /// Goes on with a unit that has been read.
    pub(crate) fn resume(setup: &'a Setup<'a>, report: &'a mut Report, unit: Unit) -> Builder<'a> {
        Builder {
            setup,
            report,
            unit,
            reading: ReadPosition::default(),
            surroundings: Surroundings::default(),
            current: SubsectionId::default(),
            previous: None,
            section_stack: Vec::new(),
            bulk_bytes: 0,
            scopes: Vec::new(),
            numbered_labels: FxHashMap::default(),
            next_row: lines::NextRow::default(),
            advances: advances::Tracker::default(),
            saved_extensions: Vec::new(),
            pads_code_sections: setup.dialect.pads_code_sections && setup.stated.is_some(),
            attributes: Attributes::new(),
            stabs: None,
            placed_fixups: Vec::new(),
        }
    }

    pub(crate) fn warn(&mut self, message: impl Into<String>) {
        self.report.add(self.reading.statement, Diagnostic::warning(message));
    }

    /// Empties the current subsection, in a unit that is only for trying lines.
    pub(crate) fn forget_contents(&mut self) {
        let subsection = self.subsection();
        subsection.fragments.clear();
        subsection.fixups.clear();
        self.unit.shrink_points.clear();
    }

    pub(crate) fn is_reserving(&self) -> bool {
        self.surroundings.contains(Surroundings::RESERVING)
    }

    pub(crate) fn section_id(&self) -> SectionId {
        self.unit.sections[self.current].section
    }

    pub(crate) fn section(&self) -> &Section {
        &self.unit.sections[self.section_id()]
    }

    #[inline(always)]
    fn subsection(&mut self) -> &mut Subsection {
        &mut self.unit.sections[self.current]
    }

    /// The known bytes of the current subsection.
    #[inline(always)]
    pub(crate) fn bytes(&mut self) -> &mut Vec<u8> {
        &mut self.subsection().bytes
    }

    #[inline]
    pub(crate) fn position(&self) -> Position {
        self.unit.sections.end_of(self.current)
    }

    /// Asks for `value` to be put into a field that starts at this index of [`bytes`](Self::bytes).
    #[inline]
    pub(crate) fn add_fixup(&mut self, offset: usize, value: Value, field: Field) {
        let origin = self.reading.statement;
        let subsection = self.subsection();
        let fragments = subsection.fragments.len() as u32;
        subsection.fixups.push(Fixup { fragments, offset: offset as u32, value, field, origin });
    }

    #[inline]
    pub(crate) fn add_fragment(&mut self, kind: FragmentKind, value: Value) {
        let origin = self.reading.statement;
        self.subsection().add_fragment(kind, value, origin);
    }
}
