//! Lays out debug sections in one pass, once the code that they measure has settled.

use object::elf;

use super::sizes::leb_size;
use crate::assembler::Assembler;
use crate::sections::{FragmentKind, SectionId};
use crate::symbols::{Definition, SymbolId};
use crate::value::Value;

impl Assembler<'_> {
    /// Returns whether the section's fragments were all such numbers, so that its layout is done.
    pub(super) fn size_measures_of_code(&mut self, section: SectionId) -> bool {
        let [stream] = self.sections[section].streams[..] else { return false };
        let mut shift = 0;
        for index in 0..self.sections[stream].fragments.len() {
            let fragment = &self.sections[stream].fragments[index];
            let (FragmentKind::Leb { is_signed }, Some(number)) =
                (fragment.kind, self.measure(fragment.value))
            else {
                self.sections[stream].fragments[..index].iter_mut().for_each(|fragment| fragment.shift = 0);
                return false;
            };
            shift += leb_size(number, is_signed);
            let fragment = &mut self.sections[stream].fragments[index];
            (fragment.value, fragment.shift) = (Value::number(number), shift);
        }
        true
    }

    /// The value, if it is a view number or a distance in code.
    fn measure(&self, value: Value) -> Option<i64> {
        let definition = |symbol: Option<SymbolId>| symbol.map(|id| &self.symbols[id].definition);
        let number = match (definition(value.plus), definition(value.minus)) {
            (Some(&Definition::View(view)), None) => view.into(),
            (Some(&Definition::Label(to)), Some(&Definition::Label(from))) => {
                let ((home, to), (other, from)) = (self.sections.locate(to), self.sections.locate(from));
                (home == other && self.sections[home].has(elf::SHF_EXECINSTR))
                    .then(|| to.wrapping_sub(from))?
            }
            _ => return None,
        };
        Some(value.addend.wrapping_add(number))
    }
}
