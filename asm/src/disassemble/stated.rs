//! Spells the relocations of the standard ABI that a table states.

use std::cell::RefCell;

use object::elf;
use rustc_hash::FxHashMap;
use s1_targets::Recipe;
use s1_targets::engine::{Effect, Fit, Operator, StatedAbi, Step, Term, is_relative};

use super::binary::Placement;
use super::{Binary, Labels, Relocation, Spelling, Window};

/// What goes round an operand so that its field gets a certain relocation, as in `lo8(gs(-(x)))`.
#[derive(Clone)]
struct Wrapping<'p> {
    is_negated: bool,
    /// The innermost first.
    operators: Vec<&'p Operator>,
    fit: Fit<'p>,
}

pub(super) struct StatedSpeller<'p> {
    binary: &'p Binary,
    abi: &'p StatedAbi,
    /// For each field and type of relocation that has come up.
    wrappings: RefCell<FxHashMap<(Recipe, u32), Option<Wrapping<'p>>>>,
}

impl<'p> StatedSpeller<'p> {
    pub(super) fn new(binary: &'p Binary) -> Option<StatedSpeller<'p>> {
        let abi = binary.target.table().stated_abi.as_ref()?;
        Some(StatedSpeller { binary, abi, wrappings: RefCell::default() })
    }

    /// The expression that makes this relocation in a field of what starts `at`.
    pub(super) fn expression(
        &self,
        relocation: &Relocation,
        field: &Recipe,
        at: Window,
        labels: &mut Labels,
    ) -> Option<String> {
        let mut wrappings = self.wrappings.borrow_mut();
        let wrapping = wrappings.entry((field.clone(), relocation.kind));
        let wrapping = wrapping.or_insert_with(|| self.find_wrapping(field, relocation.kind)).as_ref()?;
        if at.offset + wrapping.fit.offset != relocation.offset {
            return None;
        }
        let name = labels.referent(relocation, wrapping.fit.bias.wrapping_neg(), "");
        let inner = if wrapping.is_negated { format!("-({name})") } else { name };
        Some(wrapping.operators.iter().fold(inner, |text, operator| format!("{}({text})", operator.spelling)))
    }

    fn find_wrapping(&self, field: &Recipe, kind: u32) -> Option<Wrapping<'p>> {
        let declared = &self.binary.target.table().syntax.operators;
        let singles = declared.iter().map(|operator| vec![operator]);
        let pairs = declared.iter().flat_map(|outer| declared.iter().map(move |inner| vec![inner, outer]));
        let nestings = [Vec::new()].into_iter().chain(singles).chain(pairs);
        nestings.flat_map(|operators| [(false, operators.clone()), (true, operators)]).find_map(
            |(is_negated, operators)| {
                let mut steps = Vec::from_iter(is_negated.then_some(Step::Negate));
                for operator in &operators {
                    steps.extend(operator.partner.map(|_| Step::Linker(Term::Partner)));
                    steps.extend(&operator.steps);
                }
                let fit = self.abi.fit(&field.after(&steps))?;
                let is_wanted = self.binary.are_synonyms(fit.relocation.number, kind);
                is_wanted.then_some(Wrapping { is_negated, operators, fit })
            },
        )
    }

    /// `to - from`, if the relocations at the start of a word of `bits` keep that distance right.
    pub(super) fn difference(&self, at: Window, bits: u32, labels: &mut Labels) -> Option<String> {
        let [to, from] = at.relocations(1) else { return None };
        let effect = |relocation| self.binary.stated(relocation).map(|stated| &stated.effect);
        let is_difference = *effect(to)? == Effect::Add(bits) && *effect(from)? == Effect::Subtract(bits);
        (is_difference && from.addend == 0)
            .then(|| format!("{} - {}", labels.referent(to, 0, ""), labels.referent(from, 0, "")))
    }

    /// The directive for padding that the linker trims.
    pub(super) fn alignment(&self, at: Window) -> Option<Spelling> {
        let [relocation] = at.relocations(1) else { return None };
        let length =
            usize::try_from(relocation.addend).ok().filter(|size| (1..=at.bytes.len()).contains(size))?;
        (self.binary.stated(relocation)?.effect == Effect::Align)
            .then(|| Spelling { length, text: format!(".balign {}", (length + 1).next_power_of_two()) })
    }

    pub(super) fn directive(
        &self,
        relocation: &Relocation,
        at: Window,
        labels: &mut Labels,
    ) -> Option<String> {
        let name = &self.binary.stated(relocation)?.name;
        let place = labels.with_offset(".", (relocation.offset - at.offset) as i64);
        Some(format!(".reloc {place}, {name}, {}", labels.referent(relocation, 0, "")))
    }
}

/// `bytes`, which stand for those of the window, without the bits that its standard relocations replace.
pub(super) fn unrelocated_bits(at: Window, bytes: &[u8]) -> Vec<u8> {
    let mut bits = bytes.to_vec();
    for relocation in at.relocations(bytes.len()) {
        if let Some(effect @ Effect::Store(_)) = at.binary.stated(relocation).map(|stated| &stated.effect) {
            effect.clear(&mut bits[relocation.offset - at.offset..]);
        }
    }
    bits
}

/// The bytes as any link would leave them, if all their relocations count to a local label of their own section.
///
/// Other assemblers leave such a distance to the linker even where nothing can change it.
pub(super) fn settled_bytes(at: Window) -> Option<Vec<u8>> {
    let mut bytes = at.bytes.to_vec();
    for relocation in at.relocations(bytes.len()) {
        let (stated, symbol) = (at.binary.stated(relocation)?, &at.binary.symbols[relocation.symbol]);
        let (Effect::Store(recipes), Placement::At(place)) = (&stated.effect, symbol.placement) else {
            return None;
        };
        let is_local = place.section == at.section && symbol.binding == elf::STB_LOCAL;
        if !is_local || stated.term.is_some() || !recipes.iter().all(|recipe| is_relative(recipe.steps())) {
            return None;
        }
        let target = place.offset.wrapping_add(relocation.addend);
        for recipe in recipes {
            recipe
                .apply(&mut bytes[relocation.offset - at.offset..], target, relocation.offset as i64)
                .ok()?;
        }
    }
    Some(bytes)
}
