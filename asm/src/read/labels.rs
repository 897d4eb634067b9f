//! Defining labels, and checking at the end that every name is defined.

use s1_source::{Diagnostic, describe_char, nearest};

use super::cursor::{Fault, Read, lossy};
use super::literals::is_numbered_reference;
use crate::assembler::Assembler;
use crate::symbols::{Binding, Definition, SymbolId};

/// Looking for a near name reads every symbol, so only the first few errors get one.
const MAX_SUGGESTIONS: usize = 20;

impl Assembler<'_> {
    /// Defines the label whose name is at the offset `start`.
    #[inline]
    pub(crate) fn define_label(&mut self, name: &[u8], start: usize) -> Read<()> {
        let place = match self.sections.absolute_counter() {
            Some(offset) => Definition::Constant(offset),
            None => Definition::Label(self.sections.position()),
        };
        if name[0].is_ascii_digit()
            && (!self.table.syntax.names_are_words || name.iter().all(u8::is_ascii_digit))
        {
            return self.define_numbered_label(name, start, place);
        }
        if !self.is_x86() {
            self.check_label_name(name, start)?;
            self.open_scope(name);
        }
        let id = self.symbol(name, start);
        if self.symbols[id].is_defined() {
            return self.define_label_again(id, start, place);
        }
        let symbol = &mut self.symbols[id];
        (symbol.definition, symbol.origin) = (place, self.inputs.origin(start));
        Ok(())
    }

    #[cold]
    fn define_label_again(&mut self, mut id: SymbolId, start: usize, place: Definition) -> Read<()> {
        let origin = self.inputs.origin(start);
        if self.symbols[id].is_variable {
            id = self.renew(id);
        } else if self.table.syntax.last_label_wins {
            let warning = Diagnostic::warning(format!(
                "`{}` is defined again, and this last definition counts",
                self.symbols.display(id)
            ));
            let warning =
                warning.related("the one before is here", self.inputs.locate(self.symbols[id].origin));
            self.inputs.report(origin, warning);
        } else if self.symbols[id].definition != place || !self.is_x86() {
            return Err(self.already_defined(id, start));
        }
        let symbol = &mut self.symbols[id];
        (symbol.definition, symbol.origin, symbol.is_variable) = (place, origin, false);
        Ok(())
    }

    pub(crate) fn already_defined(&self, id: SymbolId, start: usize) -> Fault {
        let first = self.inputs.locate(self.symbols[id].origin);
        Fault::at(
            start..start + self.symbols.name(id).len(),
            format!("`{}` is already defined", self.symbols.display(id)),
        )
        .map(|error| error.related("the first definition is here", first))
    }

    /// A new symbol that takes over a variable's name, so that earlier uses keep the earlier value.
    pub(crate) fn renew(&mut self, old: SymbolId) -> SymbolId {
        let (name, was) = (self.symbols.name(old).to_vec(), self.symbols[old]);
        self.symbols.retire(old);
        self.symbols[old].binding = Binding::Local;
        let id = self.symbols.intern(&name, was.origin);
        let new = &mut self.symbols[id];
        (new.binding, new.kind, new.visibility) = (was.binding, was.kind, was.visibility);
        id
    }

    fn define_numbered_label(&mut self, digits: &[u8], start: usize, place: Definition) -> Read<()> {
        let number = label_number(digits, start)?;
        let awaited =
            self.symbols.find(format!("{number}f").as_bytes()).filter(|&id| !self.symbols[id].is_defined());
        let id = awaited.unwrap_or_else(|| self.symbols.unnamed(place));
        self.symbols.retire(id);
        self.symbols[id].definition = place;
        self.symbols.numbered.insert(number, id);
        Ok(())
    }

    /// The label that `1b` or `1f` means. One ahead waits under that name until it is defined.
    pub(super) fn numbered_label(&mut self, reference: &[u8], start: usize) -> Read<SymbolId> {
        let (digits, direction) = reference.split_at(reference.len() - 1);
        let number = label_number(digits, start)?;
        match self.symbols.numbered.get(&number) {
            Some(&id) if direction == b"b" => Ok(id),
            _ if self.table.syntax.names_are_words => Ok(self.symbol(reference, start)),
            _ if direction == b"f" => Ok(self.symbol(format!("{number}f").as_bytes(), start)),
            _ => Err(Fault::at(
                start..start + reference.len(),
                format!("there is no label `{number}` above this line"),
            )),
        }
    }

    pub(crate) fn check_symbols_are_defined(&mut self) {
        // Compilers never write `.extern`, and always write `.file`.
        let needs_no_declaration = self.table.syntax.undefined_is_external || !self.symbols.files.is_empty();
        let mut suggestions = 0;
        for id in self.symbols.ids() {
            let symbol = self.symbols[id];
            if symbol.is_defined() || !symbol.is_used {
                continue;
            }
            let name = self.symbols.display(id);
            let error = if is_numbered_reference(name.as_bytes()) && !self.table.syntax.names_are_words {
                Diagnostic::error(format!("there is no label `{}` below this line", &name[..name.len() - 1]))
            } else if let Some(stray) = stray_character(&name) {
                Diagnostic::error(format!("`{name}` is not defined")).note(format!("the name holds {stray}"))
            } else if needs_no_declaration || symbol.is_external || symbol.binding != Binding::Unstated {
                continue;
            } else {
                suggestions += 1;
                self.undefined(&name, suggestions <= MAX_SUGGESTIONS)
            };
            self.inputs.report(symbol.origin, error);
            // One error is enough for all its uses.
            self.symbols[id].is_external = true;
        }
    }

    fn undefined(&self, name: &str, wants_suggestion: bool) -> Diagnostic {
        let error = Diagnostic::error(format!("`{name}` is not defined"));
        if self.is_register_name(name.as_bytes()) {
            return error.note("it is a register, and this instruction has no form with a register there");
        }
        let defined =
            self.symbols.ids().filter(|&id| self.symbols[id].is_defined() && !self.symbols[id].is_private);
        match wants_suggestion.then(|| nearest(name, defined.map(|id| self.symbols.display(id)))).flatten() {
            None => error.help(format!("if another file defines it, declare it with `.extern {name}`")),
            near => error.suggest(near),
        }
    }
}

fn label_number(digits: &[u8], start: usize) -> Read<u64> {
    let text = lossy(digits);
    text.parse().map_err(|_| {
        Fault::at(start..start + digits.len(), format!("`{text}` is neither a name nor a label's number"))
    })
}

/// A character that a word processor put into a name: a special blank, quote or dash.
pub(crate) fn stray_character(name: &str) -> Option<String> {
    let is_stray = |c: &char| {
        matches!(c, '\u{a0}' | '\u{ad}' | '\u{2000}'..='\u{202f}' | '\u{2212}' | '\u{3000}' | '\u{feff}')
    };
    name.chars().find(is_stray).map(describe_char)
}
