//! Assembles a draft, and finds the lines that do not give back what they came from.

use s1_source::{Diagnostic, Severity, SourceFile};

use super::render::Draft;
use super::{Disassembler, Site};
use crate::assembler::Assembler;
use crate::options::Options;
use crate::read::Lexicon;
use crate::relocate::Relocation;

const NAME: &str = "<disassembly>";

impl Disassembler<'_> {
    /// The items to spell in another way.
    pub(super) fn verify(&self, draft: &Draft) -> Result<Vec<usize>, Diagnostic> {
        let (target, options) = (&self.program.target, Options { listing: true, ..Options::default() });
        let lexicon = Lexicon::new(target.table());
        let mut assembler = Assembler::new(target, &options, &lexicon);
        let contents = assembler.run([SourceFile::new(NAME, draft.text.as_str())]);
        let item_at = |line: usize| draft.items.get(line.wrapping_sub(1)).copied().flatten();
        let diagnostics =
            contents.as_ref().err().cloned().unwrap_or_else(|| assembler.inputs.take_diagnostics());
        let errors: Vec<&Diagnostic> =
            diagnostics.iter().filter(|diagnostic| diagnostic.severity() == Severity::Error).collect();
        let mut refused: Vec<usize> =
            errors.iter().filter_map(|error| item_at(error.location()?.line())).collect();
        refused.dedup();
        if !refused.is_empty() {
            return Ok(refused);
        }
        if let Some(error) = errors.first() {
            return Err(Diagnostic::error(format!(
                "this file holds something that assembly cannot express: {}",
                error.message()
            )));
        }

        let contents = contents.unwrap_or_default();
        let (mut resized, mut changed) = (Vec::new(), Vec::new());
        for (line, section, bytes) in assembler.listed_bytes() {
            let Some(index) = item_at(line) else { continue };
            let (at, made) = (
                self.site(self.items[index].section, self.items[index].bytes.clone()),
                &contents[section.0 as usize],
            );
            let first_from = |offset: usize| {
                made.relocations.partition_point(|relocation| (relocation.offset as usize) < offset)
            };
            let relocations = &made.relocations[first_from(bytes.start)..first_from(bytes.end)];
            if bytes.len() != at.bytes.len() {
                resized.push(index);
            } else if made.bytes.get(bytes.clone()) != Some(at.bytes)
                || !self.has_relocations(at, relocations, bytes.start, &assembler)
            {
                changed.push(index);
            }
        }
        // A line of the wrong size moves labels, and so changes lines that are right.
        let mut wrong = if resized.is_empty() { changed } else { resized };
        wrong.dedup();
        Ok(wrong)
    }

    /// Whether the relocations that were `made` for a line at the offset `start` are those of the original.
    fn has_relocations(&self, at: Site, made: &[Relocation], start: usize, assembler: &Assembler) -> bool {
        let recipe = |kind: u32| {
            assembler
                .tabled
                .relocation_types(assembler.target)
                .find(|known| known.0 == kind)
                .map(|known| known.1)
        };
        let originals = at.relocations(at.bytes.len());
        originals.len() == made.len()
            && originals.iter().zip(made).all(|(original, made)| {
                let is_same_kind = if self.program.is_x86() {
                    original.kind == made.kind
                } else {
                    self.program.recipe(original) == recipe(made.kind)
                };
                is_same_kind && original.offset - at.offset == made.offset as usize - start
            })
    }
}
