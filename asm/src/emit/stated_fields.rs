//! Fields under the standard ABI that a table states: which of them this file decides, and the relocations for the rest.
//!
//! Where the linker may shorten code, the distance between two labels is not known here unless it is firm. One that no
//! relocation can express is fixed at what it is now, and the object then forbids the linker to shorten anything.

use s1_targets::engine::{Effect, Fit, Step};
use s1_targets::{Dialect, Recipe};

use super::contents::{Contents, Referent, Relocation, SectionWriter};
use crate::abi::{CommonTypes, DataTypes};
use crate::evaluate::{BitFieldValue, Evaluated, EvaluationError, Obstacles, Resolved, SymbolAddress};
use crate::unit::{BitTraits, Fragment, FragmentKind, SectionId, Unit, Value};

impl<'a> SectionWriter<'_, 'a> {
    pub(super) fn fix_stated_data(
        &mut self,
        types: &'a CommonTypes,
        offset: usize,
        value: Value,
        bits: u32,
    ) -> Evaluated<()> {
        let data = types.of_width(bits);
        let resolved = self.evaluator.minding(Obstacles::All).evaluate(value);
        match resolved {
            Ok(Resolved { plus, minus, addend, ref steps }) if steps.is_empty() => {
                match (plus, minus, data.address) {
                    (Some(_), None, Some(kind)) => {
                        let (referent, addend) = self.stated_referent(types, plus, addend, false);
                        self.out.relocations.push(Relocation {
                            offset: offset as u32,
                            kind,
                            referent,
                            addend,
                        });
                        return Ok(());
                    }
                    (Some(to), Some(from), _)
                        if self.add_difference(types, data, offset, (to, from), addend)? =>
                    {
                        return Ok(());
                    }
                    _ => {}
                }
            }
            _ => {}
        }
        self.fix_stated_bits(types, offset, value, &data.recipe, BitTraits::default())
    }

    /// Returns whether the ABI has relocations that keep `to - from + addend` right.
    fn add_difference(
        &mut self,
        types: &CommonTypes,
        data: &DataTypes,
        offset: usize,
        (to, from): (SymbolAddress, SymbolAddress),
        addend: i64,
    ) -> Evaluated<bool> {
        // Linkers take unwind tables apart, so there the distance from a field has to be said as such.
        let is_relative = from.home == Some((self.section, offset as i64));
        if is_relative && types.abi.fit(&data.recipe.after(&[Step::SubtractHere])).is_some() {
            return Ok(false);
        }
        let relocation =
            |kind, (referent, addend)| Relocation { offset: offset as u32, kind, referent, addend };
        match (data.difference, data.span, to.home, from.home) {
            (Some([add, subtract]), ..) => {
                let added = relocation(add, self.stated_referent(types, Some(to), addend, false));
                // GNU ld adds the addend of a subtraction, so this has to name its label and have none.
                let subtracted = relocation(subtract, self.stated_referent(types, Some(from), 0, true));
                self.out.relocations.extend([added, subtracted]);
            }
            (_, Some(span), Some((section, end)), Some((same, start))) if section == same => {
                let end = end.wrapping_add(addend);
                data.recipe.apply(&mut self.out.bytes[offset..], end.wrapping_sub(start), 0)?;
                self.out.relocations.push(relocation(span, (Referent::Section(section), end)));
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    pub(super) fn fix_stated_bits(
        &mut self,
        types: &'a CommonTypes,
        offset: usize,
        value: Value,
        field: &Recipe,
        BitTraits { may_relax, is_in_pair, .. }: BitTraits,
    ) -> Evaluated<()> {
        let resolved = self.linkable(value, offset)?;
        let place = (self.section, offset as i64);
        // A label that is only subtracted is a distance from here, unless the ABI can negate it.
        let negated = resolved.as_negation().and_then(|negated| BitFieldValue::of(negated, place).ok());
        let value = match negated.filter(|negated| types.abi.fit(&negated.recipe(field)).is_some()) {
            Some(negated) => negated,
            None => BitFieldValue::of(resolved, place)?,
        };
        let recipe = value.recipe(field);
        let known = value.known_with_address(&self.evaluator, recipe.steps());
        if value.base.is_none() && known.is_some() {
            return self.fill_or_leave_to_recipe(offset, &value, &recipe);
        }
        let fit = match self.fits.get(&*recipe) {
            Some(&fit) => fit,
            None => *self.fits.entry(recipe.clone().into_owned()).or_insert(types.abi.fit(&recipe)),
        };
        let is_firm = value.base.and_then(|base| base.home).is_some_and(|(_, target)| {
            self.evaluator.addresses.is_firm(
                self.section,
                target.wrapping_add(value.addend),
                offset as i64,
                Obstacles::All,
            )
        });
        let is_settled = |fit: &Fit| {
            // The half of an address is left to the linker, as the other half may look for it there.
            let is_half = is_in_pair || value.steps.iter().any(|step| matches!(step, Step::And(_)));
            let is_global = self.setup.dialect_name() == Dialect::Gnu
                && value.base.is_some_and(|base| self.evaluator.unit.symbols[base.symbol].is_global());
            known.is_some() && is_firm && !may_relax && !is_half && !is_global && !fit.relocation.is_relaxable
        };
        let Some(fit) = fit.filter(|fit| !is_settled(fit)) else {
            if known.is_some() && !is_firm {
                self.pin(value.base.and_then(|base| base.home), offset)?;
            }
            return self.fill_or_leave_to_recipe(offset, &value, &recipe);
        };
        if let Some((target, here)) = known {
            self.try_in_advance(
                fit,
                offset + fit.offset,
                target.wrapping_add(fit.bias),
                here + fit.offset as i64,
            )?;
        }
        if !self.add_fitting(types, fit, offset, &value, may_relax)? {
            return self.fill_or_leave_to_recipe(offset, &value, &recipe);
        }
        Ok(())
    }

    /// The value with no distance in it that the linker could change, unless that is one from this field.
    fn linkable(&mut self, value: Value, offset: usize) -> Evaluated<Resolved> {
        let exact = self.evaluator.minding(Obstacles::All).evaluate(value);
        let is_linkable = exact.as_ref().is_ok_and(|resolved| match (resolved.plus, resolved.minus) {
            (Some(to), Some(SymbolAddress { home: Some((section, from)), .. })) => {
                section == self.section
                    && self.evaluator.addresses.is_firm(section, from, offset as i64, Obstacles::All)
                    && (from == offset as i64 || to.home.is_none_or(|(home, _)| home != section))
            }
            _ => true,
        });
        if is_linkable || !self.evaluator.addresses.may_shrink() {
            return exact.map_err(EvaluationError::with_advice);
        }
        self.evaluator.evaluate(value).map_err(EvaluationError::with_advice)?;
        self.needs.forbids_relaxation = true;
        let pinned = self.evaluator.minding(Obstacles::Alignments).evaluate(value).ok();
        let is_soft = |resolved: &Resolved| {
            matches!((resolved.plus, resolved.minus), (Some(to), Some(from))
                if to.home.zip(from.home).is_some_and(|(to, from)| to.0 == from.0))
        };
        pinned.filter(|resolved| !is_soft(resolved)).ok_or_else(soft_distance)
    }

    /// Makes sure that what the layout has made of a fragment stays true.
    #[inline]
    pub(super) fn keep_true(&mut self, fragment: &Fragment, offset: usize) -> Evaluated<()> {
        let addresses = self.evaluator.addresses;
        if !addresses.may_shrink() {
            return Ok(());
        }
        // Without a relocation for alignment, the linker would move what follows padding.
        let is_unprotected = || {
            self.setup.stated.as_ref().is_some_and(|types| types.align.is_none())
                && !addresses.is_firm(self.section, 0, offset as i64, Obstacles::All)
        };
        match fragment.kind {
            FragmentKind::Leb128 { .. } => drop(self.linkable(fragment.value, offset)?),
            FragmentKind::Align { power: 2.., .. } | FragmentKind::Org(_) if is_unprotected() => {
                self.needs.forbids_relaxation = true
            }
            _ => {}
        }
        Ok(())
    }

    fn pin(&mut self, target: Option<(SectionId, i64)>, offset: usize) -> Evaluated<()> {
        let Some((section, target)) = target else { return Ok(()) };
        self.needs.forbids_relaxation = true;
        let is_firm = self.evaluator.addresses.is_firm(section, target, offset as i64, Obstacles::Alignments);
        if is_firm { Ok(()) } else { Err(soft_distance()) }
    }

    /// Does what the linker will, so that a target out of reach is reported at its line.
    fn try_in_advance(&mut self, fit: Fit, offset: usize, target: i64, here: i64) -> Evaluated<()> {
        let (unit, abi) = (self.evaluator.unit, self.setup.table.stated_abi.as_ref());
        let meaning = abi.and_then(|abi| abi.meaning(fit.relocation.number, unit.extensions));
        let Some(Effect::Store(recipes)) = meaning.map(|meaning| &meaning.effect) else { return Ok(()) };
        let field = &mut self.out.bytes[offset..];
        for recipe in recipes {
            recipe
                .apply(field, target, here)
                .map_err(|error| format!("the target is out of reach: the distance {error}"))?;
            if !fit.relocation.is_filled {
                recipe.clear(field);
            }
        }
        Ok(())
    }

    /// Returns whether it could. The second field of a relocation needs the first to have come just before.
    fn add_fitting(
        &mut self,
        types: &CommonTypes,
        fit: Fit,
        start: usize,
        value: &BitFieldValue,
        may_relax: bool,
    ) -> Evaluated<bool> {
        let term = fit.relocation.term;
        match (term, value.base) {
            (Some(term), Some(base)) if term.is_thread_local() => self.require_thread_local(base)?,
            (Some(_), None) => return Err(s1_targets::FieldError::NeedsSymbol.into()),
            _ => {}
        }
        let (referent, addend) =
            self.stated_referent(types, value.base, value.addend.wrapping_add(fit.bias), term.is_some());
        let (offset, kind) = ((start + fit.offset) as u32, fit.relocation.number);
        if let Some(first) = fit.completes {
            let mut here = self.out.relocations.iter_mut().rev().take_while(|other| other.offset == offset);
            let first =
                here.find(|other| (other.kind, other.referent, other.addend) == (first, referent, addend));
            return Ok(first.map(|first| first.kind = kind).is_some());
        }
        self.out.relocations.push(Relocation { offset, kind, referent, addend });
        if let (true, true, Some(kind)) = (may_relax, fit.relocation.is_relaxable, types.allow_relaxation) {
            self.out.relocations.push(Relocation { offset, kind, referent: Referent::None, addend: 0 });
        }
        Ok(true)
    }

    fn stated_referent(
        &self,
        types: &CommonTypes,
        base: Option<SymbolAddress>,
        addend: i64,
        needs_symbol: bool,
    ) -> (Referent, i64) {
        let (unit, addresses) = (self.evaluator.unit, self.evaluator.addresses);
        let may_move =
            base.and_then(|base| base.home).is_some_and(|(home, _)| addresses.has_shrink_points(home));
        let keeps_label =
            types.abi.relaxation.keeps_labels && (may_move || unit.sections[self.section].is_code());
        self.referent(base, addend, needs_symbol || keeps_label)
    }
}

fn soft_distance() -> EvaluationError {
    "the linker changes this distance when it aligns the code, and no relocation can follow that here".into()
}

/// Takes back the marks and the flags by which an object allows relaxation.
pub(super) fn forbid_relaxation(types: &CommonTypes, unit: &mut Unit, contents: &mut [Contents]) {
    for section in contents {
        section.relocations.retain(|relocation| Some(relocation.kind) != types.allow_relaxation);
    }
    unit.extensions_ever = unit.extensions_ever.without(types.abi.relaxation.requirement.with);
}
