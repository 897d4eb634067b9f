//! The ABI: how an object tells the linker what is left to do, and how procedures are unwound.

mod i386;
mod recipes;
mod stated;
mod x86_64;

use s1_targets::engine::{self, Unwinding, x86::RelocationTypes};
use s1_targets::{Dialect, Recipe, Target};

pub(crate) use self::stated::{CommonTypes, DataTypes, SHORT_ADVANCE_BITS};
use crate::evaluate::{Evaluated, EvaluationError};
use crate::options::Options;
use crate::unit::{IntegerField, Modifier, RecipeId, Recipes};

/// The symbol whose address is that of the GOT.
pub(crate) const GOT_SYMBOL: &[u8] = b"_GLOBAL_OFFSET_TABLE_";

pub(crate) struct Conventions {
    /// Data is plain integers in 8-bit bytes, and not units that a recipe fills.
    pub(crate) has_integer_data: bool,
    /// The numbered relocations of x86, which fill whole bytes.
    pub(crate) relocation_types: Option<&'static RelocationTypes>,
    /// Relocations are REL, and not RELA: the addend is in the field.
    pub(crate) has_implicit_addends: bool,
    /// The linker allocates common symbols. If not, `.comm` reserves room at once.
    pub(crate) has_commons: bool,
    /// The section index of a common symbol of the large code model.
    pub(crate) large_common_index: Option<u16>,
    /// Without it there is no unwinder, and so no `.eh_frame`.
    pub(crate) unwinding: Option<Unwinding>,
}

/// What the type of an integer field's relocation depends on.
pub(crate) struct IntegerReference<'r> {
    pub(crate) field: IntegerField,
    /// The name of the relocation's symbol, unless that is a section's or there is none.
    pub(crate) symbol: Option<&'r [u8]>,
    pub(crate) is_pc_relative: bool,
    /// The source adds a number to the symbol.
    pub(crate) has_addend: bool,
}

pub(crate) trait Abi {
    fn conventions(&self) -> Conventions;

    /// The modifier that is written `@name`.
    fn modifier(&self, _name: &[u8]) -> Option<Modifier> {
        None
    }

    /// The modifier that asks for this type of relocation.
    fn modifier_of_type(&self, _relocation_type: u32) -> Option<Modifier> {
        None
    }

    /// Whether a type without a modifier gives the distance from its field.
    fn counts_from_field(&self, _relocation_type: u32) -> bool {
        false
    }

    fn integer_relocation(&self, _reference: &IntegerReference) -> Evaluated<u32> {
        Err("this target's ABI has no relocation for this field".into())
    }

    /// The relocation type for one of the recipes that an object leaves to the linker.
    fn recipe_relocation(&self, _recipe: RecipeId) -> Evaluated<u32> {
        Err("this target's ABI has no relocation for this field".into())
    }

    /// The inverse of that.
    fn recipe_of_type<'r>(&self, _relocation_type: u32, _recipes: &'r Recipes) -> Option<&'r Recipe> {
        None
    }

    /// The name and contents of a note section that every object needs.
    fn note(&self, _relocation_recipes: &Recipes, _has_formulas: bool) -> Option<(&'static str, Vec<u8>)> {
        None
    }
}

/// The frame on x86, where the call has pushed the return address.
fn pushed_return(stack_pointer: u8, return_address: u8, bytes: i64) -> Unwinding {
    let return_offset = Some(-bytes);
    Unwinding {
        stack_pointer,
        return_address,
        frame_offset: bytes,
        return_offset,
        data_alignment: -bytes,
        version: 1,
    }
}

fn misfit(modifier: Modifier, field: IntegerField) -> EvaluationError {
    format!("`@{}` does not fit this field of {} bits", modifier.name(), 8 * field.bytes).into()
}

pub(crate) fn select(target: &Target, options: &Options) -> Box<dyn Abi> {
    match target.table().abi {
        engine::Abi::Recipes => Box::new(recipes::RecipeAbi::new(target)),
        engine::Abi::Stated => Box::new(stated::Stated::new(
            target,
            options.dialect.unwrap_or(target.table().dialect) == Dialect::Gnu,
        )),
        engine::Abi::X86_64 => Box::new(x86_64::X86_64 { relaxes_got: !options.x86_plain_got_relocations }),
        engine::Abi::I386 => Box::new(i386::I386 { relaxes_got: !options.x86_plain_got_relocations }),
    }
}
