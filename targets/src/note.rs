//! The `.note.s1` section, in which an object carries its table and the meaning of its relocations.
//!
//! It holds two ELF notes of the owner `s1`, both text. Recipes are spelled out rather than numbered after
//! the table's rows, so that an object means the same to every later version.

use std::fmt::Write;

use s1_source::{Diagnostic, Diagnostics, SourceFile};

use crate::machine::Endian;
use crate::recipe::{BitSlice, Recipe, Step};
use crate::target::Target;

const OWNER: &[u8; 4] = b"s1\0\0";
const OWNER_SIZE: u32 = 3;
/// A note starts with `n_namesz`, `n_descsz`, `n_type` and the owner's name.
const HEADER_BYTES: usize = 16;
/// The notes' types are far from the small numbers that `readelf` takes for its own, whoever the owner is.
const TABLE: u32 = 0x5331_0001;
const RELOCATIONS: u32 = 0x5331_0002;
const FORMAT_1: &str = "format 1";
/// Adds the section of formulas. An object without one stays in the older format, which more versions can link.
const FORMAT_2: &str = "format 2";

/// The section with what the linker has to work out beside the relocations.
pub const FORMULAS_SECTION: &str = ".s1.formulas";
/// Starts the names that formulas give to their steps and to local labels.
pub const FORMULA_PREFIX: &str = ".s1.formula.";

/// What an object, or a file linked from objects, says of its target.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct ObjectNote {
    target: Target,
    recipes: Vec<(u32, Recipe)>,
}

impl ObjectNote {
    /// The name of the section. Objects for x86-64 have none.
    pub const SECTION: &str = ".note.s1";

    /// Reads the contents of the section, in either byte order.
    pub fn parse(section: &[u8]) -> Result<ObjectNote, Diagnostics> {
        ObjectNote::parse_beside(section, None)
    }

    /// Like [`parse`](Self::parse), but does not load the table again if it is that of `known`.
    pub fn parse_beside(section: &[u8], known: Option<&Target>) -> Result<ObjectNote, Diagnostics> {
        let damaged = || Diagnostic::error(format!("the section `{}` is damaged", ObjectNote::SECTION));
        let (table, rest) = read_entry(section, TABLE).ok_or_else(damaged)?;
        let (relocations, _) = read_entry(rest, RELOCATIONS).ok_or_else(damaged)?;
        let mut lines = relocations.lines();
        match lines.next() {
            Some(FORMAT_1 | FORMAT_2) => {}
            Some(other) if other.starts_with("format ") => {
                return Err(Diagnostic::error(format!("the object is in {other}, newer than this s1")).into());
            }
            _ => return Err(damaged().into()),
        }
        let recipes = lines.map(parse_recipe).collect::<Option<_>>().ok_or_else(damaged)?;
        let target = match known {
            Some(known) if known.text() == table => known.clone(),
            _ if let Some(built_in) = Target::built_in_with_text(table) => built_in,
            _ => Target::load_trusted(SourceFile::new(ObjectNote::SECTION, table))?,
        };
        Ok(ObjectNote { target, recipes })
    }

    /// The table that the object was assembled with.
    pub fn target(&self) -> &Target {
        &self.target
    }

    /// Whether the object has types of relocation that are its own.
    pub fn has_recipes(&self) -> bool {
        !self.recipes.is_empty()
    }

    /// What this object means by the relocation type `r_type`.
    pub fn relocation(&self, r_type: u32) -> Option<&Recipe> {
        self.recipes.iter().find(|(number, _)| *number == r_type).map(|(_, recipe)| recipe)
    }
}

/// The contents of the section, for an object with these relocation types.
#[doc(hidden)]
pub fn write_note<'a>(
    target: &Target,
    recipes: impl IntoIterator<Item = (u32, &'a Recipe)>,
    has_formulas: bool,
) -> Vec<u8> {
    let mut relocations = format!("{}\n", if has_formulas { FORMAT_2 } else { FORMAT_1 });
    for (r_type, recipe) in recipes {
        write_recipe(&mut relocations, r_type, recipe).expect("a string takes any text");
    }
    let mut section = Vec::new();
    for (kind, text) in [(TABLE, target.text()), (RELOCATIONS, &relocations)] {
        for number in [OWNER_SIZE, text.len() as u32, kind] {
            let mut field = [0; 4];
            target.endian().write(&mut field, number.into());
            section.extend(field);
        }
        section.extend(OWNER);
        section.extend(text.as_bytes());
        section.resize(section.len().next_multiple_of(4), 0);
    }
    section
}

/// One note's text, and the bytes after the note.
fn read_entry(bytes: &[u8], kind: u32) -> Option<(&str, &[u8])> {
    let (header, body) = bytes.split_at_checked(HEADER_BYTES)?;
    let ([owner_size, size, found, owner], _) = header.as_chunks::<4>() else { return None };
    let endian = if owner_size[0] == 0 { Endian::Big } else { Endian::Little };
    let size = endian.read(size) as usize;
    let text = str::from_utf8(body.get(..size)?).ok()?;
    (owner == OWNER && endian.read(found) == u64::from(kind))
        .then_some((text, body.get(size.next_multiple_of(4)..)?))
}

fn write_recipe(out: &mut String, r_type: u32, recipe: &Recipe) -> std::fmt::Result {
    write!(out, "{r_type}")?;
    for step in &recipe.steps {
        match step {
            Step::Add(amount) => write!(out, ";add {amount}"),
            Step::Negate => write!(out, ";negate"),
            Step::Multiply(factor) => write!(out, ";multiply {factor}"),
            Step::SubtractHere => write!(out, ";relative"),
            Step::SubtractPage(ahead, mask) => write!(out, ";page {ahead} {mask}"),
            Step::Divide(divisor) => write!(out, ";divide {divisor}"),
            Step::Multiple(multiple) => write!(out, ";multiple {multiple}"),
            Step::Check(min, max) => write!(out, ";check {min} {max}"),
            Step::ShiftRight(count) => write!(out, ";shift {count}"),
            Step::And(mask) => write!(out, ";and {mask}"),
            Step::Xor(bits) => write!(out, ";xor {bits}"),
            Step::SignExtend(bits) => write!(out, ";signed {bits}"),
            Step::Known(_) => Ok(()),
            Step::Linker(_) | Step::TrailingZeros => {
                unreachable!("the assembler asks `can_be_written` first")
            }
        }?;
    }
    for BitSlice { byte, shift, width, from } in &recipe.slices {
        write!(out, ";store {byte} {shift} {width} {from}")?;
    }
    writeln!(out)
}

fn parse_recipe(line: &str) -> Option<(u32, Recipe)> {
    let mut parts = line.split(';');
    let r_type = parts.next()?.parse().ok()?;
    let mut recipe = Recipe::default();
    for part in parts {
        let mut words = part.split(' ');
        let name = words.next()?;
        let numbers: Vec<i64> = words.map(|word| word.parse().ok()).collect::<Option<_>>()?;
        let step = match (name, numbers.as_slice()) {
            ("add", &[amount]) => Step::Add(amount),
            ("negate", []) => Step::Negate,
            ("multiply", &[factor]) => Step::Multiply(factor),
            ("relative", []) => Step::SubtractHere,
            ("page", &[ahead, mask]) => Step::SubtractPage(ahead, mask),
            ("divide", &[divisor @ 1..=i64::MAX]) => Step::Divide(divisor),
            ("multiple", &[multiple @ 1..=i64::MAX]) => Step::Multiple(multiple),
            ("check", &[min, max]) => Step::Check(min, max),
            ("shift", &[count @ 0..64]) => Step::ShiftRight(count as u32),
            ("and", &[mask]) => Step::And(mask),
            ("xor", &[bits]) => Step::Xor(bits),
            ("signed", &[bits @ 1..=64]) => Step::SignExtend(bits as u32),
            ("store", &[byte @ 0..=0xffff, shift @ 0..8, width @ 1..=8, from @ 0..64])
                if shift + width <= 8 && from + width <= 64 =>
            {
                let byte = byte as u16;
                let shift = shift as u8;
                let width = width as u8;
                let from = from as u8;
                recipe.slices.push(BitSlice { byte, shift, width, from });
                continue;
            }
            _ => return None,
        };
        recipe.steps.push(step);
    }
    Some((r_type, recipe))
}
