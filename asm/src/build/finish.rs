//! What can be settled or checked only once all of the source has been read.

use object::elf;
use s1_source::{Diagnostic, is_no_break_space, nearest};

use super::Builder;
use crate::limits;
use crate::text::{is_numbered_reference, stray_character};
use crate::unit::{Binding, Definition, Equate, Fill, Fixup, FragmentKind, Position, SymbolId, Unit, Value};

/// Looking for a near name reads every symbol, so only the first few errors get one.
const MAX_SUGGESTIONS: usize = 20;

impl Builder<'_> {
    pub(crate) fn finish(&mut self) {
        self.check_frames_are_closed();
        self.define_section_names();
        self.define_lazy_here();
        self.check_symbols_are_defined();
        self.complete_aliases();
        self.check_symbols_fit_elf();
        self.check_linked_sections();
        self.place_fixups();
        self.pad_merged_sections();
        self.finish_extensions();
        self.sort_rows();
    }

    fn check_frames_are_closed(&mut self) {
        for &index in &self.unit.frames.open {
            self.report
                .error(self.unit.frames.all[index].origin, "this `.cfi_startproc` has no `.cfi_endproc`");
        }
    }

    /// Lets the name of a section stand for its start, unless a symbol has that name.
    fn define_section_names(&mut self) {
        let Unit { sections, symbols, .. } = &mut self.unit;
        for id in sections.ids() {
            let Some(name) = symbols.find(&sections[id].key.name) else { continue };
            let symbol = &mut symbols[name];
            let is_taken = symbol.is_defined() && !symbol.is_variable && !symbol.is_private;
            if is_taken && self.setup.dialect.reserves_section_names {
                self.report
                    .error(symbol.origin, format!("`{}` is also the name of a section", sections[id].name()));
            }
            if !symbol.is_defined() && (symbol.is_used || symbol.binding != Binding::Unstated) {
                let first = match sections[id].subsections.first() {
                    Some(&first) => first,
                    None => sections.subsection(id, 0),
                };
                symbol.definition = Definition::Label(Position::start_of(first));
                symbol.is_private = true;
                symbol.binding = Binding::Local;
                let end =
                    symbols.address_of(sections.end_of(*sections[id].subsections.last().unwrap_or(&first)));
                symbols.sizes.insert(name, Value { minus: Some(name), ..end });
            }
        }
    }

    fn check_symbols_are_defined(&mut self) {
        let syntax = &self.setup.table.syntax;
        // Compilers never write `.extern`, and always write `.file`.
        let needs_no_declaration = self.setup.dialect.undefined_is_external
            || syntax.undefined_is_external
            || !self.unit.symbols.files.is_empty();
        let mut suggestions = 0;
        for id in self.unit.symbols.ids() {
            let symbol = &self.unit.symbols[id];
            if symbol.is_defined() || !symbol.is_used {
                continue;
            }
            let name = self.unit.symbols.display(id);
            let error = if is_numbered_reference(name.as_bytes()) && !syntax.names_are_words {
                Diagnostic::error(format!("there is no label `{}` below this line", &name[..name.len() - 1]))
            } else if let Some(stray) = stray_character(&name) {
                Diagnostic::error(format!("`{name}` is not defined")).note(format!("the name holds {stray}"))
            } else if needs_no_declaration || symbol.is_external || symbol.binding != Binding::Unstated {
                continue;
            } else {
                suggestions += 1;
                self.undefined(&name, suggestions <= MAX_SUGGESTIONS)
            };
            self.report.add(symbol.origin, error);
            // One error is enough for all its uses.
            self.unit.symbols[id].is_external = true;
        }
    }

    fn undefined(&self, name: &str, wants_suggestion: bool) -> Diagnostic {
        let error = Diagnostic::error(format!("`{name}` is not defined"));
        if self.setup.register_number(name.as_bytes()).is_some() {
            return error.note("it is a register, and this instruction has no form with a register there");
        }
        let symbols = &self.unit.symbols;
        let defined = symbols.ids().filter(|&id| symbols[id].is_defined() && !symbols[id].is_private);
        let near = if wants_suggestion { nearest(name, defined.map(|id| symbols.display(id))) } else { None };
        match near {
            Some(_) => error.suggest(near),
            None => error.help(format!("if another file defines it, declare it with `.extern {name}`")),
        }
    }

    /// Gives each alias that came before its original the type and size that this has in the end.
    fn complete_aliases(&mut self) {
        let symbols = &mut self.unit.symbols;
        for id in symbols.ids() {
            let is_plain_alias = |id: &SymbolId| {
                matches!(
                    symbols[*id].definition,
                    Definition::Expression(
                        Value { minus: None, addend: 0, .. },
                        Equate::Forward | Equate::Formula
                    )
                )
            };
            if !is_plain_alias(&id) {
                continue;
            }
            let aliases: Vec<SymbolId> = symbols.alias_chain(id).take_while(is_plain_alias).collect();
            for alias in aliases.into_iter().rev() {
                if let Some(original) = symbols.aliased(alias) {
                    symbols.copy_attributes(alias, original);
                }
            }
        }
    }

    fn check_symbols_fit_elf(&mut self) {
        let symbols = &self.unit.symbols;
        let is_common = |id: SymbolId| matches!(symbols[id].definition, Definition::Common { .. });
        let may_hold_spaces = !symbols.has_only_ascii_names();
        for id in symbols.ids() {
            let symbol = &symbols[id];
            if may_hold_spaces && symbol.is_defined() && symbols.display(id).contains(is_no_break_space) {
                let warning = format!("a no-break space is part of the name `{}`", symbols.display(id));
                self.report.add(symbol.origin, Diagnostic::warning(warning));
            }
            let problem = match (symbol.definition, symbol.binding) {
                (Definition::Common { .. }, Binding::Weak) => "cannot be both weak and common",
                (Definition::Register(_), Binding::Global) => {
                    "stands for a register, and so cannot be global"
                }
                (Definition::Expression(..), _)
                    if !symbol.is_private && symbols.alias_chain(id).any(is_common) =>
                {
                    "cannot be an alias of a common symbol"
                }
                _ => continue,
            };
            self.report.error(symbol.origin, format!("`{}` {problem}", symbols.display(id)));
        }
    }

    fn check_linked_sections(&mut self) {
        let Unit { sections, symbols, .. } = &self.unit;
        for section in sections.ids().map(|id| &sections[id]) {
            if let Some(id) = section.key.linked_to
                && symbols.position(id).is_none()
            {
                let name = symbols.display(id);
                self.report.error(
                    section.origin,
                    format!("this section follows `{name}`, which is no label in this file"),
                );
            }
        }
    }

    fn place_fixups(&mut self) {
        for (place, fixup) in std::mem::take(&mut self.placed_fixups) {
            let found = self.simplified(place).filter(|place| place.minus.is_none()).and_then(|place| {
                let (position, _) = self.unit.symbols.position(place.plus?)?;
                Some((position, u32::try_from((position.offset as i64).wrapping_add(place.addend)).ok()?))
            });
            match found {
                Some((Position { subsection, fragments, .. }, offset)) => {
                    self.unit.sections[subsection].fixups.push(Fixup { fragments, offset, ..fixup });
                }
                None => self
                    .report
                    .error(fixup.origin, "a relocation's place has to be a label, perhaps with an offset"),
            }
        }
    }

    /// A section of mergeable entries has to hold a whole number of them.
    fn pad_merged_sections(&mut self) {
        let sections = &mut self.unit.sections;
        for id in sections.ids() {
            let section = &sections[id];
            if section.has(elf::SHF_MERGE)
                && section.entry_size > 1
                && let Some(&last) = section.subsections.last()
            {
                let power = section.entry_size.trailing_zeros().min(limits::ALIGNMENT_POWER) as u8;
                let origin = section.origin;
                let kind = FragmentKind::Align { power, fill: sections.intern_fill(Fill::ZERO) };
                sections[last].add_fragment(kind, Value::default(), origin);
            }
        }
    }

    /// Puts each section's rows of the line table in the order of their addresses.
    fn sort_rows(&mut self) {
        let Unit { sections, lines, .. } = &mut self.unit;
        for sequence in &mut lines.sequences {
            if sections[sequence.section].subsections.len() > 1 {
                sequence.rows.sort_by_key(|row| sections[row.position.subsection].number);
            }
        }
    }
}
