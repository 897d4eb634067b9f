//! Instructions of targets whose table describes them in full.

mod ambiguities;
mod candidate;
mod explain;
mod fields;
mod instruction;
mod postfix;

use std::rc::Rc;

use rustc_hash::FxHashMap;
use s1_targets::engine::Syntax;
use s1_targets::{ElfClass, Recipe, Target};

use crate::sections::Position;
use crate::value::Value;
use candidate::Candidate;

/// In 32-bit ELF a type has 8 bits. These are the ones that RISC-V leaves to others.
const ELF32_TYPES: std::ops::Range<u32> = 192..256;

/// A recipe for fixups, and how numbers are to be given to it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RecipeId {
    index: u32,
    as_double: bool,
}

/// An instruction whose form the layout decides.
struct Choice {
    /// The shortest first.
    candidates: Vec<Candidate>,
    current: usize,
}

#[derive(Default)]
struct Recipes {
    list: Vec<Rc<Recipe>>,
    indexes: FxHashMap<Recipe, u32>,
}

impl Recipes {
    fn intern(&mut self, recipe: &Recipe) -> u32 {
        self.indexes.get(recipe).copied().unwrap_or_else(|| {
            self.indexes.insert(recipe.clone(), self.list.len() as u32);
            self.list.push(Rc::new(recipe.clone()));
            self.list.len() as u32 - 1
        })
    }
}

#[derive(Default)]
pub(crate) struct State {
    /// The label to which local names belong.
    pub(crate) scope: Vec<u8>,
    /// The kinds of operator so far within the innermost brackets, as bits.
    pub(crate) operators_seen: u8,
    choices: Vec<Choice>,
    for_fixups: Recipes,
    for_relocations: Recipes,
    /// The argument of each use of an operator that is another's partner.
    paired: FxHashMap<(Position, usize), Value>,
}

fn relocation_types(target: &Target) -> std::ops::Range<u32> {
    if target.elf().class == ElfClass::Elf32 { ELF32_TYPES } else { 1..u32::MAX }
}

impl State {
    pub(crate) fn recipe_id(&mut self, recipe: &Recipe) -> RecipeId {
        RecipeId { index: self.for_fixups.intern(recipe), as_double: false }
    }

    pub(crate) fn relocation_types(&self, target: &Target) -> impl Iterator<Item = (u32, &Recipe)> {
        relocation_types(target).zip(self.for_relocations.list.iter().map(Rc::as_ref))
    }

    pub(crate) fn note_operator(
        &mut self,
        position: Position,
        operator: usize,
        argument: Value,
        syntax: &Syntax,
    ) {
        if syntax.operators.iter().any(|other| other.partner == Some(operator)) {
            self.paired.insert((position, operator), argument);
        }
    }

    pub(crate) fn argument_at(&self, position: Position, operator: usize) -> Option<Value> {
        self.paired.get(&(position, operator)).copied()
    }
}
