//! Assembles a draft, and finds the lines that do not give back what they came from.

use s1_source::{Diagnostic, Diagnostics, Severity, SourceFile};

use super::render::Draft;
use super::stated::{settled_bytes, unrelocated_bits};
use super::{Disassembler, Window};
use crate::assemble::run_phases;
use crate::emit::{Object, Relocation};
use crate::options::Options;
use crate::setup::Setup;

const NAME: &str = "<disassembly>";

impl Draft {
    fn item_at(&self, line: usize) -> Option<usize> {
        *self.items.get(line.checked_sub(1)?)?
    }

    /// The items that the assembler refused. It is an error if it refused only other lines.
    fn refused_items(&self, diagnostics: &Diagnostics) -> Result<Vec<usize>, Diagnostic> {
        let errors = || diagnostics.iter().filter(|diagnostic| diagnostic.severity() == Severity::Error);
        let mut refused: Vec<usize> =
            errors().filter_map(|error| self.item_at(error.location()?.line())).collect();
        refused.dedup();
        if refused.is_empty() {
            let problem = errors().next().map_or("", Diagnostic::message);
            return Err(Diagnostic::error(format!(
                "this file holds something that assembly cannot express: {problem}"
            )));
        }
        Ok(refused)
    }
}

impl Disassembler<'_> {
    /// The items to spell in another way.
    pub(super) fn verify(&self, draft: &Draft) -> Result<Vec<usize>, Diagnostic> {
        let options = Options { listing: true, ..Options::default() };
        let setup = Setup::new(&self.binary.target, &options);
        let object = match run_phases(&setup, [SourceFile::new(NAME, draft.text.as_str())]) {
            Ok((object, _warnings)) => object,
            Err(diagnostics) => return draft.refused_items(&diagnostics),
        };
        let (mut resized, mut changed) = (Vec::new(), Vec::new());
        for statement in &object.unit.statements {
            let Some(index) = draft.item_at(statement.line) else { continue };
            let original = self.window(self.items[index].section, self.items[index].bytes.clone());
            let made = &object.contents[object.unit.sections.section_of(statement.start).index()];
            let range = object.byte_range(statement);
            let first_from =
                |offset: usize| made.relocations.partition_point(|it| (it.offset as usize) < offset);
            let relocations = &made.relocations[first_from(range.start)..first_from(range.end)];
            let bytes = made.bytes.get(range.clone());
            let links_alike = |bytes: &[u8]| {
                unrelocated_bits(original, bytes) == unrelocated_bits(original, original.bytes)
            };
            let is_same = bytes.is_some_and(|bytes| bytes == original.bytes || links_alike(bytes))
                && self.has_relocations(original, relocations, range.start, &setup, &object);
            let is_settled = || relocations.is_empty() && bytes == settled_bytes(original).as_deref();
            if range.len() != original.bytes.len() {
                resized.push(index);
            } else if !is_same && !is_settled() {
                changed.push(index);
            }
        }
        // A line of the wrong size moves labels, and so changes lines that are right.
        let mut wrong = if resized.is_empty() { changed } else { resized };
        wrong.dedup();
        Ok(wrong)
    }

    /// Whether the relocations that were `made` for a line at the offset `start` are those of the original.
    fn has_relocations(
        &self,
        at: Window,
        made: &[Relocation],
        start: usize,
        setup: &Setup,
        object: &Object,
    ) -> bool {
        let originals = at.relocations(at.bytes.len());
        originals.len() == made.len()
            && originals.iter().zip(made).all(|(original, made)| {
                // Each object numbers its recipes in its own way.
                let wanted_kind = match self.binary.recipe(original) {
                    Some(recipe) => object
                        .relocation_recipes
                        .find(recipe)
                        .and_then(|id| setup.abi.recipe_relocation(id).ok()),
                    None => Some(original.kind),
                };
                wanted_kind.is_some_and(|kind| self.binary.are_synonyms(kind, made.kind))
                    && original.offset - at.offset == made.offset as usize - start
            })
    }
}
