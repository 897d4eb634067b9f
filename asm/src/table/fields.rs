//! Puts values into fields once there are addresses: choosing forms, patching, and making relocations.

use std::borrow::Cow;
use std::rc::Rc;

use s1_targets::Recipe;
use s1_targets::engine::{Step, is_relative, needs_address, run_steps};

use super::candidate::{Candidate, is_double};
use super::{RecipeId, relocation_types};
use crate::assembler::Assembler;
use crate::evaluate::{Base, Evaluated, UNLINKABLE};
use crate::layout::Site;
use crate::relocate::{Contents, Relocation};
use crate::sections::SectionId;
use crate::symbols::{Binding, Definition};
use crate::value::Value;

/// A field's value: `base + addend`, to be taken through `steps` and then the field's own.
struct Need {
    base: Option<Base>,
    addend: i64,
    steps: Vec<Step>,
}

enum Fit {
    Yes,
    No,
    OnlyTheLinkerKnows,
}

impl Assembler<'_> {
    /// Evaluates for an instruction `here` units into `section`.
    fn need(&self, value: Value, as_double: bool, section: SectionId, here: i64) -> Evaluated<Need> {
        let resolved = self.evaluate(value).map_err(|problem| match &*problem {
            UNLINKABLE => format!("{problem}; after `.org`, labels are plain numbers"),
            _ => problem,
        })?;
        let mut need = Need { base: resolved.plus, addend: resolved.addend, steps: resolved.steps };
        let is_label =
            value.plus.is_some_and(|id| matches!(self.symbols[id].definition, Definition::Label(_)));
        match resolved.minus.map(|base| base.home) {
            None if as_double && need.base.is_none() && !is_label => {
                need.addend = (need.addend as f64).to_bits() as i64
            }
            None => {}
            // The distance from a place in this section is the distance from here, and a bit more.
            Some(Some((home, offset))) if home == section => {
                need.addend = need.addend.wrapping_add(here.wrapping_sub(offset));
                need.steps.insert(0, Step::SubtractHere);
            }
            Some(_) if need.base.is_none() => {
                (need.base, need.addend) = (resolved.minus, need.addend.wrapping_neg());
                need.steps.insert(0, Step::Negate);
            }
            Some(_) => {
                return Err(
                    "only the linker knows these two addresses, and it cannot subtract them".to_owned()
                );
            }
        }
        Ok(need)
    }

    /// The value and the instruction's address on one scale, if `steps` need no more than this file knows.
    fn known_pair(&self, need: &Need, steps: &[Step], section: SectionId, here: i64) -> Option<(i64, i64)> {
        match (need.base, self.sections[section].address) {
            (None, Some(start)) => Some((need.addend, start.wrapping_add(here))),
            (None, None) => (!needs_address(steps)).then_some((need.addend, 0)),
            (Some(Base { symbol, home }), _) => {
                let (_, offset) = home.filter(|home| home.0 == section && is_relative(steps))?;
                (self.symbols[symbol].binding != Binding::Weak)
                    .then_some((offset.wrapping_add(need.addend), here))
            }
        }
    }

    /// The size in bytes of the first form, from the current one on, that fits at `site`.
    pub(crate) fn choice_size(&mut self, index: u32, site: Site, may_grow: bool) -> u64 {
        let choice = &self.tabled.choices[index as usize];
        let size = |at: usize| self.form(choice.candidates[at].form).bytes.len();
        let last = choice.candidates.len() - 1;
        let has_sure_rival = |at: usize| {
            choice.candidates[at + 1..]
                .iter()
                .any(|rival| matches!(rival.fits_so_far(self.form(rival.form)), Ok(true)))
        };
        let mut current = choice.current;
        while may_grow && current < last {
            match self.fit(&choice.candidates[current], site) {
                Fit::Yes => break,
                Fit::OnlyTheLinkerKnows if size(current) == size(last) && !has_sure_rival(current) => break,
                Fit::No | Fit::OnlyTheLinkerKnows => current += 1,
            }
        }
        let size = size(current) as u64;
        self.tabled.choices[index as usize].current = current;
        size
    }

    fn fit(&self, candidate: &Candidate, site: Site) -> Fit {
        let (form, section) = (self.form(candidate.form), &self.sections[site.section]);
        let mut fit = Fit::Yes;
        for field in &form.fields {
            let Ok(value) = candidate.value_of(field, |operand| self.evaluate_constant(operand)) else {
                return Fit::No;
            };
            let is_ahead =
                value.plus.and_then(|target| self.symbols.position(target)).is_some_and(|(position, _)| {
                    self.sections[position.stream].section == site.section && self.is_ahead(position, site)
                });
            // What lies ahead has not moved yet, so it is measured from where this instruction was.
            let here =
                section.units(site.offset.wrapping_sub(if is_ahead { site.stretch as u64 } else { 0 }));
            let Ok(need) = self.need(value, is_double(form, field), site.section, here) else { continue };
            let steps = [&need.steps, field.recipe.steps()].concat();
            match self.known_pair(&need, &steps, site.section, here) {
                Some((value, here)) if run_steps(&steps, value, here).is_err() => return Fit::No,
                None if !self.is_sure_to_fit(&need, field.recipe.steps()) => fit = Fit::OnlyTheLinkerKnows,
                _ => {}
            }
        }
        fit
    }

    /// Whether every value that the linker could give fits: part of an address, or one in a short section.
    fn is_sure_to_fit(&self, need: &Need, steps: &[Step]) -> bool {
        let short_sections = &self.table.machine.short_sections;
        let bits_of = |home: (SectionId, i64)| {
            short_sections.iter().find(|(name, _)| *name == self.sections[home.0].name())
        };
        let bounds = match (need.steps.last(), need.base.and_then(|base| bits_of(base.home?))) {
            (Some(&Step::And(mask @ 0..)), _) => [0, 1 & mask, mask],
            (Some(&Step::SignExtend(bits @ ..64)), _) => [-1 << (bits - 1), -1, (1 << (bits - 1)) - 1],
            (None, Some((_, bits))) => [0, 1, (1 << bits) - 1],
            _ => return false,
        };
        !needs_address(steps) && bounds.iter().all(|&value| run_steps(steps, value, 0).is_ok())
    }

    pub(crate) fn write_choice(&mut self, index: u32, out: &mut Contents) -> Evaluated<()> {
        let choice = &self.tabled.choices[index as usize];
        let candidate = &choice.candidates[choice.current];
        let form = self.form(candidate.form);
        let offset = out.bytes.len();
        out.bytes.extend_from_slice(&form.bytes);
        let value = |field| candidate.value_of(field, |operand| self.evaluate_constant(operand));
        let values: Vec<Value> = form.fields.iter().map(value).collect::<Evaluated<_>>()?;
        form.fields.iter().zip(values).try_for_each(|(field, value)| {
            // Operands that were numbers all along have been converted already.
            let as_double = is_double(form, field) && value.constant().is_none();
            self.fix_field(value, &field.recipe, as_double, offset, out)
        })
    }

    pub(crate) fn fix_by_recipe(
        &mut self,
        value: Value,
        id: RecipeId,
        offset: usize,
        out: &mut Contents,
    ) -> Evaluated<()> {
        let recipe = Rc::clone(&self.tabled.for_fixups.list[id.index as usize]);
        self.fix_field(value, &recipe, id.as_double, offset, out)
    }

    fn fix_field(
        &mut self,
        value: Value,
        recipe: &Recipe,
        as_double: bool,
        offset: usize,
        out: &mut Contents,
    ) -> Evaluated<()> {
        let here = self.sections[out.section].units(offset as u64);
        let need = self.need(value, as_double, out.section, here)?;
        let recipe =
            if need.steps.is_empty() { Cow::Borrowed(recipe) } else { Cow::Owned(recipe.after(&need.steps)) };
        if let Some((value, here)) = self.known_pair(&need, recipe.steps(), out.section, here) {
            recipe.apply(&mut out.bytes[offset..], value, here).map_err(|misfit| {
                match needs_address(recipe.steps()) {
                    true => format!("the target is out of reach: the distance {misfit}"),
                    false => misfit.to_string(),
                }
            })?;
            // As other assemblers do, leave a global symbol to the linker even then, with the field zero.
            if !need.base.is_some_and(|base| self.symbols[base.symbol].is_global()) {
                return Ok(());
            }
            recipe.clear(&mut out.bytes[offset..]);
        }
        let mut types = relocation_types(self.target);
        let limit = types.len();
        let kind = types.nth(self.tabled.for_relocations.intern(&recipe) as usize);
        let kind = kind.ok_or_else(|| {
            format!("this passes the limit of {limit} kinds of relocation in one 32-bit object")
        })?;
        let (anchor, addend) = self.anchor(need.base, need.addend, false);
        out.relocations.push(Relocation { offset: offset as u32, kind, anchor, addend });
        Ok(())
    }
}
