//! s1's own ABI, for any table: an object numbers the recipes that it needs, and spells them out in a note.

use std::ops::Range;

use s1_targets::engine::write_note;
use s1_targets::{ElfClass, ObjectNote, Recipe, Target};

use super::{Abi, Conventions};
use crate::evaluate::Evaluated;
use crate::unit::{RecipeId, Recipes};

/// In 32-bit ELF a type has 8 bits. These are the ones that RISC-V leaves to others.
const ELF32_TYPES: Range<u32> = 192..256;
const ELF64_TYPES: Range<u32> = 1..u32::MAX;

pub(super) struct RecipeAbi {
    target: Target,
    types: Range<u32>,
}

impl RecipeAbi {
    pub(super) fn new(target: &Target) -> RecipeAbi {
        let types = if target.elf().class == ElfClass::Elf32 { ELF32_TYPES } else { ELF64_TYPES };
        RecipeAbi { target: target.clone(), types }
    }

    pub(super) fn beside_standard_types(target: &Target) -> RecipeAbi {
        RecipeAbi { target: target.clone(), types: ELF32_TYPES }
    }
}

impl Abi for RecipeAbi {
    fn conventions(&self) -> Conventions {
        Conventions {
            has_integer_data: false,
            relocation_types: None,
            has_implicit_addends: false,
            has_commons: false,
            large_common_index: None,
            unwinding: None,
        }
    }

    fn recipe_relocation(&self, recipe: RecipeId) -> Evaluated<u32> {
        self.types.clone().nth(recipe.index()).ok_or_else(|| {
            let limit = self.types.len();
            format!("this passes the limit of {limit} kinds of relocation in one 32-bit object").into()
        })
    }

    fn recipe_of_type<'r>(&self, relocation_type: u32, recipes: &'r Recipes) -> Option<&'r Recipe> {
        recipes.all().get(relocation_type.checked_sub(self.types.start)? as usize)
    }

    fn note(&self, relocation_recipes: &Recipes, has_formulas: bool) -> Option<(&'static str, Vec<u8>)> {
        let numbered = self.types.clone().zip(relocation_recipes.all());
        Some((ObjectNote::SECTION, write_note(&self.target, numbered, has_formulas)))
    }
}
