//! The standard ABI that a table states.
//!
//! In a dialect other than GNU's, what its relocations cannot express is left to a recipe, which only s1ld knows.

use s1_targets::engine::{Effect, StatedAbi, Step};
use s1_targets::{Recipe, Space, Target};

use super::recipes::RecipeAbi;
use super::{Abi, Conventions};
use crate::evaluate::Evaluated;
use crate::unit::{RecipeId, Recipes};

pub(super) struct Stated {
    target: Target,
    is_for_gnu: bool,
    recipes: RecipeAbi,
}

impl Stated {
    pub(super) fn new(target: &Target, is_for_gnu: bool) -> Stated {
        Stated { target: target.clone(), is_for_gnu, recipes: RecipeAbi::beside_standard_types(target) }
    }
}

impl Abi for Stated {
    fn conventions(&self) -> Conventions {
        Conventions {
            has_integer_data: self.is_for_gnu,
            has_commons: self.is_for_gnu,
            unwinding: self.target.table().stated_abi.as_ref().and_then(|abi| abi.unwinding),
            ..self.recipes.conventions()
        }
    }

    fn recipe_relocation(&self, recipe: RecipeId) -> Evaluated<u32> {
        if self.is_for_gnu {
            return Err(
                "only the linker knows this value, and the ABI has no relocation that puts it here".into()
            );
        }
        self.recipes.recipe_relocation(recipe)
    }

    fn recipe_of_type<'r>(&self, relocation_type: u32, recipes: &'r Recipes) -> Option<&'r Recipe> {
        self.recipes.recipe_of_type(relocation_type, recipes)
    }

    fn note(&self, relocation_recipes: &Recipes, has_formulas: bool) -> Option<(&'static str, Vec<u8>)> {
        let header_says_all = self.target.is_standard() && relocation_recipes.all().is_empty();
        if header_says_all { None } else { self.recipes.note(relocation_recipes, has_formulas) }
    }
}

/// The types of relocation that every object needs many of, looked up once.
pub(crate) struct CommonTypes<'a> {
    pub(crate) abi: &'a StatedAbi,
    /// For each width of data, from 1 to 64 bits, that the ABI knows.
    pub(crate) data: Vec<DataTypes>,
    pub(crate) allow_relaxation: Option<u32>,
    pub(crate) align: Option<u32>,
}

pub(crate) struct DataTypes {
    pub(crate) bits: u32,
    pub(crate) recipe: Recipe,
    pub(crate) address: Option<u32>,
    /// The one that puts an address there and the one that subtracts another.
    pub(crate) difference: Option<[u32; 2]>,
    pub(crate) span: Option<u32>,
}

/// The width of the smallest advance in call frame information.
pub(crate) const SHORT_ADVANCE_BITS: u32 = 6;

impl<'a> CommonTypes<'a> {
    pub(crate) fn new(target: &'a Target) -> Option<CommonTypes<'a>> {
        let abi = target.table().stated_abi.as_ref()?;
        let number = |effect: Effect| abi.with_effect(&effect).map(|relocation| relocation.number);
        let plain =
            |recipe: &Recipe| abi.fit(recipe).filter(|fit| fit.bias == 0).map(|fit| fit.relocation.number);
        let describe = |bits: u32| {
            let (recipe, set) = if bits == SHORT_ADVANCE_BITS {
                let recipe = Recipe::low_bits(bits as u8);
                (recipe.clone(), plain(&recipe))
            } else {
                let recipe = Recipe::data(&Space::BYTES, target.endian(), bits / 8);
                let set = plain(&recipe.after(&[Step::And((u64::MAX >> (64 - bits)) as i64)]));
                (recipe, set)
            };
            let difference =
                number(Effect::Add(bits)).or(set).zip(number(Effect::Subtract(bits))).map(Into::into);
            DataTypes { bits, address: plain(&recipe), recipe, difference, span: number(Effect::Span(bits)) }
        };
        Some(CommonTypes {
            abi,
            data: [32, 64, 16, 8, 24, 40, 48, 56, SHORT_ADVANCE_BITS].map(describe).into(),
            allow_relaxation: number(Effect::AllowRelaxation),
            align: number(Effect::Align),
        })
    }

    pub(crate) fn of_width(&self, bits: u32) -> &DataTypes {
        self.data
            .iter()
            .find(|types| types.bits == bits)
            .expect("data has whole bytes, or is a short advance")
    }
}

impl DataTypes {
    /// Whether a distance of this width can be left for the linker to keep right.
    pub(crate) fn can_follow_code(&self) -> bool {
        self.difference.is_some() || self.span.is_some()
    }
}
