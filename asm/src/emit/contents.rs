//! Joins each section's bytes and fragments, fills in the fixups, and leaves the rest to the linker.

use object::elf;
use rustc_hash::FxHashMap;
use s1_source::Diagnostic;
use s1_targets::Recipe;
use s1_targets::engine::{Fit, needs_address};

use crate::evaluate::{BitFieldValue, Evaluated, Evaluator, SymbolAddress};
use crate::integers;
use crate::isa::{CodeWriter, InstructionSet, Relaxable};
use crate::layout::{Layout, org_size, repeat_size};
use crate::report::Report;
use crate::setup::Setup;
use crate::unit::{
    BitTraits, Field, Fill, Fixup, Fragment, FragmentKind, IntegerField, Position, Recipes, SectionId,
    SubsectionId, SymbolId, Unit, Value, advance_instruction,
};

/// The symbol of a relocation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Referent {
    None,
    Section(SectionId),
    Symbol(SymbolId),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Relocation {
    /// In bytes.
    pub(crate) offset: u32,
    /// `r_type`.
    pub(crate) kind: u32,
    pub(crate) referent: Referent,
    pub(crate) addend: i64,
}

/// A section as it goes into the object.
#[derive(Default)]
pub(crate) struct Contents {
    pub(crate) bytes: Vec<u8>,
    /// In the order of their offsets.
    pub(crate) relocations: Vec<Relocation>,
}

/// What relocations ask of the rest of the object.
#[derive(Default)]
pub(super) struct RelocationNeeds {
    pub(super) recipes: Recipes,
    /// The symbols that thread-local relocations name, which have to be of that type.
    pub(super) thread_locals: Vec<SymbolId>,
    /// Some number in the object is right only while the code keeps its size.
    pub(super) forbids_relaxation: bool,
}

pub(super) fn of_all_sections(
    setup: &Setup,
    isa: &dyn InstructionSet,
    unit: &mut Unit,
    layout: &Layout,
    report: &mut Report,
) -> (Vec<Contents>, RelocationNeeds) {
    let (mut needs, mut fits) = (RelocationNeeds::default(), FxHashMap::default());
    let mut all = Vec::with_capacity(unit.sections.ids().len());
    for section in unit.sections.ids() {
        let mut contents = Contents::default();
        for id in unit.sections[section].subsections.clone() {
            let subsection = &mut unit.sections[id];
            let (bytes, fixups) =
                (std::mem::take(&mut subsection.bytes), std::mem::take(&mut subsection.fixups));
            // Positions still count these bytes.
            subsection.reserved += bytes.len() as u64;
            let evaluator = setup.evaluator(unit, &layout.addresses);
            let mut writer = SectionWriter {
                setup,
                isa,
                layout,
                evaluator,
                section,
                out: &mut contents,
                needs: &mut needs,
                fits: &mut fits,
            };
            writer.append_subsection(id, bytes, report);
            writer.apply_fixups(id, &fixups, report);
        }
        contents.relocations.sort_by_key(|relocation| relocation.offset);
        all.push(contents);
    }
    (all, needs)
}

pub(super) struct SectionWriter<'w, 'a> {
    pub(super) setup: &'a Setup<'a>,
    isa: &'w dyn InstructionSet,
    layout: &'w Layout,
    pub(super) evaluator: Evaluator<'w>,
    pub(super) section: SectionId,
    pub(super) out: &'w mut Contents,
    pub(super) needs: &'w mut RelocationNeeds,
    /// The standard relocation for each recipe so far, if it has one.
    pub(super) fits: &'w mut FxHashMap<Recipe, Option<Fit<'a>>>,
}

impl SectionWriter<'_, '_> {
    pub(super) fn is_stored(&self) -> bool {
        self.evaluator.unit.sections[self.section].is_stored()
    }

    fn append_subsection(&mut self, id: SubsectionId, known: Vec<u8>, report: &mut Report) {
        let (fragments, shifts) =
            (&self.evaluator.unit.sections[id].fragments, self.layout.addresses.shifts(id));
        let (is_stored, section_size) =
            (self.is_stored(), self.evaluator.section_size(self.section) as usize);
        if fragments.is_empty() && !known.is_empty() && known.len() == section_size {
            self.out.bytes = known;
            return;
        }
        if is_stored {
            self.out.bytes.reserve_exact(section_size - self.out.bytes.len());
        }
        let measures = self.layout.measures.get(&id);
        let mut copied = 0;
        for (index, fragment) in fragments.iter().enumerate() {
            if is_stored {
                self.out.bytes.extend_from_slice(&known[copied..fragment.offset as usize]);
                copied = fragment.offset as usize;
            }
            let (offset, size) =
                (shifts.start + fragment.offset + shifts.before(index), shifts.size_of(index));
            if size > 0 && self.pads_code_with_zeros(fragment) {
                let warning = Diagnostic::warning("code is padded with zeros, as the table has no `nop`");
                report.add(fragment.origin, warning.help("a second argument gives the fill"));
            }
            let value = measures.map_or(fragment.value, |numbers| Value::number(numbers[index]));
            let outcome = self.append_fragment(&Fragment { value, ..*fragment }, offset, size as usize);
            if let Err(error) = outcome.and_then(|()| self.keep_true(fragment, offset as usize)) {
                report.error(fragment.origin, error);
                self.out.bytes.resize(if is_stored { (offset + size) as usize } else { 0 }, 0);
            }
        }
        self.out.bytes.extend_from_slice(&known[copied..]);
    }

    fn pads_code_with_zeros(&self, fragment: &Fragment) -> bool {
        let sections = &self.evaluator.unit.sections;
        matches!(fragment.kind, FragmentKind::Align { fill, .. } if sections.fill(fill) == Fill::ZerosInCode)
    }

    /// Appends the `size` bytes of a fragment that is `offset` bytes into the section.
    #[inline(always)]
    fn append_fragment(&mut self, fragment: &Fragment, offset: u64, size: usize) -> Evaluated<()> {
        let (evaluator, value) = (self.evaluator, fragment.value);
        let sections = &evaluator.unit.sections;
        match fragment.kind {
            FragmentKind::Instruction { index, .. } => {
                let instruction = Relaxable { index: index as usize, target: value };
                self.isa.write(instruction, &self.layout.relaxations[instruction.index], &evaluator, self)?;
            }
            FragmentKind::Leb128 { is_signed } => {
                integers::push_leb128(&mut self.out.bytes, evaluator.constant(value)?, is_signed);
            }
            FragmentKind::CfaAdvance => {
                let step =
                    u32::try_from(evaluator.constant(value)?).map_err(|_| "an advance cannot go back")?;
                if size > 0 {
                    self.out.bytes.push(advance_instruction(step.into()).0);
                    integers::push(
                        &mut self.out.bytes,
                        step.into(),
                        size as u8 - 1,
                        self.setup.target.endian(),
                    );
                }
            }
            FragmentKind::Align { fill, .. } => self.append_fill(sections.fill(fill), size),
            FragmentKind::Repeat(fill) => {
                repeat_size(&evaluator, value, sections.fill(fill))?;
                self.append_fill(sections.fill(fill), size);
            }
            FragmentKind::Org(fill) => {
                org_size(&evaluator, value, self.section, offset)?;
                self.append_fill(sections.fill(fill), size);
            }
        }
        Ok(())
    }

    fn append_fill(&mut self, fill: Fill, size: usize) {
        match fill {
            _ if !self.is_stored() => {}
            Fill::Pattern { bytes, length } => {
                Fill::repeat(&bytes[..length.into()], size, &mut self.out.bytes)
            }
            Fill::ZerosInCode => Fill::repeat(&[0], size, &mut self.out.bytes),
            Fill::Nops { style } => self.isa.write_nops(style, size, &mut self.out.bytes),
        }
    }

    fn apply_fixups(&mut self, subsection: SubsectionId, fixups: &[Fixup], report: &mut Report) {
        for fixup in fixups {
            let position = Position { subsection, fragments: fixup.fragments, offset: fixup.offset.into() };
            let offset = self.evaluator.addresses.byte_offset(position) as usize;
            let outcome = match fixup.field {
                Field::Integer(field) => self.fix_integer_field(offset, fixup.value, field),
                Field::Bits { recipe, traits } => {
                    self.fix_bits(offset, fixup.value, self.evaluator.unit.recipes.get(recipe), traits)
                }
            };
            if let Err(error) = outcome {
                report.error(fixup.origin, error);
            }
        }
    }

    /// `recipe` has the value's own steps in it.
    pub(super) fn fill_or_leave_to_recipe(
        &mut self,
        offset: usize,
        value: &BitFieldValue,
        recipe: &Recipe,
    ) -> Evaluated<()> {
        if let Some((number, address)) = value.known_with_address(&self.evaluator, recipe.steps()) {
            let field = &mut self.out.bytes[offset..];
            match recipe.apply(field, number, address) {
                Err(error) if needs_address(recipe.steps()) => {
                    return Err(format!("the target is out of reach: the distance {error}").into());
                }
                outcome => outcome?,
            }
            // As other assemblers do, leave a global symbol to the linker even then, with the field zero.
            let is_global =
                value.base.is_some_and(|base| self.evaluator.unit.symbols[base.symbol].is_global());
            if !is_global || self.setup.has_integer_data() {
                return Ok(());
            }
            recipe.clear(field);
        }
        if !recipe.can_be_written() {
            return Err("the table's ABI has no relocation that puts this value here".into());
        }
        let kind = self.setup.abi.recipe_relocation(self.needs.recipes.intern(recipe))?;
        let (referent, addend) = self.referent(value.base, value.addend, false);
        self.out.relocations.push(Relocation { offset: offset as u32, kind, referent, addend });
        Ok(())
    }

    /// The symbol and addend of a relocation to `base + addend`. A local symbol gives way to its section,
    /// unless the linker needs to know the symbol itself.
    pub(super) fn referent(
        &self,
        base: Option<SymbolAddress>,
        addend: i64,
        needs_symbol: bool,
    ) -> (Referent, i64) {
        let Some(SymbolAddress { symbol: id, home }) = base else { return (Referent::None, addend) };
        let Some((section_id, offset)) = home else { return (Referent::Symbol(id), addend) };
        let (section, symbol) = (&self.evaluator.unit.sections[section_id], &self.evaluator.unit.symbols[id]);
        // Merging moves each string apart from the others, so an offset from one must stay an offset from it.
        let may_leave_its_piece = section.has(elf::SHF_MERGE) && addend != 0;
        if needs_symbol
            || symbol.is_global()
            || symbol.is_ifunc()
            || may_leave_its_piece
            || section.has(elf::SHF_TLS)
        {
            return (Referent::Symbol(id), addend);
        }
        (Referent::Section(section_id), offset.wrapping_add(addend))
    }
}

impl CodeWriter for SectionWriter<'_, '_> {
    fn section(&self) -> SectionId {
        self.section
    }

    fn bytes(&mut self) -> &mut Vec<u8> {
        &mut self.out.bytes
    }

    fn fix_integer(&mut self, offset: usize, value: Value, field: IntegerField) -> Evaluated<()> {
        self.fix_integer_field(offset, value, field)
    }

    fn fix_bits(&mut self, offset: usize, value: Value, recipe: &Recipe, traits: BitTraits) -> Evaluated<()> {
        if let (Some(types), false) = (&self.setup.stated, traits.is_double) {
            return self.fix_stated_bits(types, offset, value, recipe, traits);
        }
        let here = (self.section, self.evaluator.unit.sections[self.section].units(offset as u64));
        let value = BitFieldValue::new(&self.evaluator, value, traits.is_double, here)?;
        self.fill_or_leave_to_recipe(offset, &value, &value.recipe(recipe))
    }
}
