//! The standard ELF ABI that a table may state: what lets its objects mix with those of other tools.

pub(crate) mod attributes;
pub(crate) mod relaxation;
pub(crate) mod riscv;
mod shape;

use rustc_hash::FxHashMap;

use self::attributes::AttributeFormat;
use self::relaxation::Relaxation;
use self::shape::{Placement, Shape};
use crate::extension::{ExtensionSet, Requirement};
use crate::recipe::{Recipe, Term, needs_address};

/// What the linker does at a relocation.
#[derive(Clone, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Effect {
    None,
    /// Fills each of these fields from the one value.
    Store(Vec<Recipe>),
    /// Adds the value to the number of so many bits that is there. With `Subtract`, it makes a difference.
    Add(u32),
    Subtract(u32),
    /// The number of so many bits is a distance that ends at the value, and shrinks with the code.
    Span(u32),
    /// The two halves of a difference in a LEB128 number, which keeps its size.
    SetLeb128,
    SubtractLeb128,
    /// Lets the linker relax the instruction of the relocation before it.
    AllowRelaxation,
    /// Stands at as many bytes of padding as its addend says, of which the linker keeps those that are needed.
    Align,
}

impl Effect {
    /// Zeroes the bits that it changes.
    pub fn clear(&self, field: &mut [u8]) {
        match *self {
            Effect::Store(ref recipes) => recipes.iter().for_each(|recipe| recipe.clear(field)),
            Effect::Add(bits) | Effect::Subtract(bits) | Effect::Span(bits) => {
                field.iter_mut().take(bits.div_ceil(8) as usize).for_each(|byte| *byte = 0)
            }
            _ => {}
        }
    }
}

#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct RelocationType {
    /// `r_type`.
    pub number: u32,
    pub name: String,
    /// What it takes in place of the symbol's address. The recipes of `effect` start from that.
    pub term: Option<Term>,
    pub effect: Effect,
    /// The assembler stores its own value in the field too, for those who read the object.
    pub is_filled: bool,
    /// Some rule of the table may rewrite its instruction.
    pub is_relaxable: bool,
    pub(crate) requirement: Requirement,
}

impl RelocationType {
    /// Whether it can be the first of a pair: it stores a distance from its own place.
    pub fn can_be_partner(&self) -> bool {
        let is_relative = |recipes: &[Recipe]| recipes.iter().any(|recipe| needs_address(&recipe.steps));
        self.term != Some(Term::Partner)
            && matches!(&self.effect, Effect::Store(recipes) if is_relative(recipes))
    }
}

/// A relocation that does what a field asks for.
#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub struct Fit<'t> {
    pub relocation: &'t RelocationType,
    /// How many bytes into the instruction it stands.
    pub offset: usize,
    /// What has to be added to its addend.
    pub bias: i64,
    /// If the field is the second of its two, the type that the first has by itself.
    pub completes: Option<u32>,
}

/// The frame on entry to a procedure, as call frame information describes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub struct Unwinding {
    /// DWARF's numbers for these two registers.
    pub stack_pointer: u8,
    pub return_address: u8,
    /// How far the frame's address is above the stack pointer.
    pub frame_offset: i64,
    /// Where the call has put the return address, counted from the frame's, unless it is in its register.
    pub return_offset: Option<i64>,
    pub data_alignment: i64,
    /// The version of the CIE.
    pub version: u8,
}

/// The only field of the relocation of this index, or its second.
#[derive(Debug)]
struct RelocationField {
    relocation: usize,
    placement: Placement,
    completes: Option<u32>,
}

#[derive(Debug, Default)]
#[doc(hidden)]
pub struct StatedAbi {
    /// The first of a number says what that means, and any others are further ways to ask for it.
    pub(crate) relocations: Vec<RelocationType>,
    /// The fields of relocations that have each shape, in the table's order.
    by_shape: FxHashMap<Shape, Vec<RelocationField>>,
    pub relaxation: Relaxation,
    pub unwinding: Option<Unwinding>,
    pub attributes: Option<AttributeFormat>,
    /// GNU ld's names for the machine, as in `-m`, and for its files, as in `OUTPUT_FORMAT`.
    pub emulations: Vec<String>,
    pub format_name: Option<String>,
    /// The linker script that serves if none is given.
    pub layout: Option<String>,
}

impl StatedAbi {
    /// Refuses a relocation of several fields that no instruction could be seen to need.
    pub(crate) fn add(&mut self, relocation: RelocationType) -> Result<(), &'static str> {
        let fields = if let Effect::Store(fields) = &relocation.effect { &fields[..] } else { &[] };
        let shape = |field: &Recipe| Shape::of(relocation.term, field);
        let (completes, field) = match fields {
            [] => (None, None),
            [only] => (None, Some(only)),
            [first, second] => {
                let alone = self.by_shape.get(&shape(first).0);
                let alone =
                    alone.ok_or("the first of two fields needs a relocation of its own, above this one")?;
                (Some(self.relocations[alone[0].relocation].number), Some(second))
            }
            _ => return Err("a relocation can fill no more than two fields"),
        };
        if let Some((shape, placement)) = field.map(shape) {
            let field = RelocationField { relocation: self.relocations.len(), placement, completes };
            self.by_shape.entry(shape).or_default().push(field);
        }
        self.relocations.push(relocation);
        Ok(())
    }

    /// The relocation for a field of an instruction, or of data, whose value goes through this recipe.
    pub fn fit(&self, recipe: &Recipe) -> Option<Fit<'_>> {
        let (shape, place) = Shape::of(None, recipe);
        let fields = self.by_shape.get(&shape)?;
        let is_at_start = |field: &&RelocationField| field.placement.first_byte == place.first_byte;
        let RelocationField { relocation, placement, completes } =
            fields.iter().find(is_at_start).or(fields.first())?;
        let offset = place.first_byte.checked_sub(placement.first_byte)?;
        let moved = if shape.is_relative { offset as i64 } else { 0 };
        let bias = place.constant.wrapping_sub(placement.constant).wrapping_add(moved);
        Some(Fit { relocation: &self.relocations[*relocation], offset, bias, completes: *completes })
    }

    /// The relocations that fill the same bits as this recipe does, whatever they compute.
    pub(crate) fn filling(&self, recipe: &Recipe) -> impl Iterator<Item = &RelocationType> {
        let bits = Shape::of(None, recipe).0.bits;
        let same_bits = self.by_shape.iter().filter(move |(shape, _)| shape.bits == bits);
        same_bits.flat_map(|(_, fields)| fields).map(|field| &self.relocations[field.relocation])
    }

    /// What a type means in a program with these extensions.
    pub fn meaning(&self, number: u32, active: ExtensionSet) -> Option<&RelocationType> {
        self.relocations.iter().find(|known| known.number == number && known.requirement.is_met_by(active))
    }

    /// Every way to write the relocations of a type.
    pub fn spellings(&self, number: u32) -> impl Iterator<Item = &RelocationType> {
        self.relocations.iter().filter(move |known| known.number == number)
    }

    pub fn named(&self, name: &str) -> Option<&RelocationType> {
        self.relocations.iter().find(|known| known.name == name)
    }

    pub fn with_effect(&self, effect: &Effect) -> Option<&RelocationType> {
        self.relocations.iter().find(|known| known.effect == *effect)
    }
}
