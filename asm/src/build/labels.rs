//! Naming and defining symbols.

use std::borrow::Cow;

use object::elf;
use s1_source::Diagnostic;

use super::Builder;
use crate::text::{Fault, Parsed, is_numbered_reference, lossy};
use crate::unit::{Binding, Definition, Fill, SectionId, Symbol, SymbolId, Value};

/// The subsection of `.bss` that holds local commons, after all that the source puts there itself.
const COMMON_SUBSECTION: i64 = 1;

/// Whether a macro, a lowering or the disassembler made the label up.
pub(crate) fn is_generated_label(name: &[u8]) -> bool {
    let is_address = |rest: &[u8]| rest.iter().all(|byte| byte.is_ascii_hexdigit() || *byte == b'_');
    name.strip_prefix(b".L").is_some_and(|rest| rest.contains(&b'.') || is_address(rest))
}

fn label_number(digits: &[u8], start: usize) -> Parsed<u64> {
    let text = lossy(digits);
    text.parse().map_err(|_| {
        Fault::at(start..start + digits.len(), format!("`{text}` is neither a name nor a label's number"))
    })
}

// Each `start` here is the offset of a name in the text being read.
impl Builder<'_> {
    /// The name of the symbol that `name` means here, where a table has local labels.
    #[inline(always)]
    fn full_name<'n>(&self, name: &'n [u8]) -> Cow<'n, [u8]> {
        match self.local_level(name) {
            None | Some(0) => name.into(),
            Some(level) => {
                let owner = self.scopes.get(level - 1).or(self.scopes.last());
                [owner.map_or(&[][..], Vec::as_slice), &name[level - 1..]].concat().into()
            }
        }
    }

    /// How many labels a name lies below, if it takes part in the table's local labels.
    #[inline(always)]
    fn local_level(&self, name: &[u8]) -> Option<usize> {
        let syntax = &self.setup.table.syntax;
        let mark = syntax.local_mark.filter(|_| !is_generated_label(name))?;
        let marks = name.iter().take_while(|&&byte| byte == mark).count();
        Some(if syntax.nests_local_labels { marks } else { marks.min(1) })
    }

    /// The symbol that `name` means here, made if it is new.
    #[inline(always)]
    pub(crate) fn symbol(&mut self, name: &[u8], start: usize) -> SymbolId {
        let origin = self.reading.origin(start);
        if self.setup.table.syntax.local_mark.is_none() {
            return self.unit.symbols.intern(name, origin);
        }
        let name = self.full_name(name);
        self.unit.symbols.intern(&name, origin)
    }

    pub(crate) fn find_symbol(&self, name: &[u8]) -> Option<&Symbol> {
        self.unit.symbols.find(&self.full_name(name)).map(|id| &self.unit.symbols[id])
    }

    /// The value of a name in an expression.
    #[inline(always)]
    pub(crate) fn symbol_value(&mut self, name: &[u8], start: usize) -> Parsed<Value> {
        let id = if is_numbered_reference(name) {
            self.numbered_label(name, start)?
        } else {
            self.symbol(name, start)
        };
        let symbol = &mut self.unit.symbols[id];
        symbol.is_used = true;
        match symbol.definition {
            Definition::Constant(number) if !symbol.is_ifunc() => Ok(Value::number(number)),
            Definition::Register(_) => Err(Fault::at(
                start..start + name.len(),
                format!("`{}` is a register, not a value", lossy(name)),
            )),
            Definition::Expression(..) => self.equate_value(id),
            _ => Ok(Value::symbol(id)),
        }
    }

    /// The value of `.`.
    pub(crate) fn here(&mut self) -> Value {
        match self.absolute_counter() {
            Some(offset) => Value::number(offset),
            None => self.unit.symbols.address_of(self.position()),
        }
    }

    /// What a label here is defined as.
    #[inline]
    pub(super) fn label_definition(&self) -> Definition {
        match self.absolute_counter() {
            Some(offset) => Definition::Constant(offset),
            None => Definition::Label(self.position()),
        }
    }

    /// Defines a label whose name may be any text.
    #[inline]
    pub(crate) fn define_label(&mut self, name: &[u8], start: usize) -> Parsed<()> {
        if let Some(level) = self.local_level(name) {
            let full_name = self.full_name(name).into_owned();
            let outer = self.scopes.last().cloned().unwrap_or_default();
            self.scopes.resize(level, outer);
            self.scopes.push(full_name);
        }
        let (mut id, definition) = (self.symbol(name, start), self.label_definition());
        if self.unit.symbols[id].is_defined() {
            id = self.prepare_redefinition(id, definition, start)?;
        }
        let symbol = &mut self.unit.symbols[id];
        symbol.definition = definition;
        symbol.origin = self.reading.origin(start);
        symbol.is_variable = false;
        if self.next_row.marks_labels {
            self.add_label_row();
        }
        Ok(())
    }

    /// The symbol to define for a label whose name is taken, if that is allowed.
    #[cold]
    fn prepare_redefinition(
        &mut self,
        id: SymbolId,
        definition: Definition,
        start: usize,
    ) -> Parsed<SymbolId> {
        let old = self.unit.symbols[id];
        if old.is_variable {
            return Ok(self.supersede(id));
        }
        if self.setup.table.syntax.last_label_wins {
            let name = self.unit.symbols.display(id);
            let warning =
                Diagnostic::warning(format!("`{name}` is defined again, and this last definition counts"))
                    .related("the one before is here", self.report.origins.locate(old.origin));
            self.report.add(self.reading.origin(start), warning);
        } else if old.definition != definition || !self.setup.dialect.allows_label_repeated_in_place {
            return Err(self.already_defined(id, start));
        }
        Ok(id)
    }

    /// Fails if the symbol, which is named at `start`, has a value.
    #[inline]
    pub(crate) fn require_undefined(&self, id: SymbolId, start: usize) -> Parsed<()> {
        if self.unit.symbols[id].is_defined() { Err(self.already_defined(id, start)) } else { Ok(()) }
    }

    pub(crate) fn already_defined(&self, id: SymbolId, start: usize) -> Fault {
        let symbols = &self.unit.symbols;
        let first = self.report.origins.locate(symbols[id].origin);
        Fault::at(
            start..start + symbols.name(id).len(),
            format!("`{}` is already defined", symbols.display(id)),
        )
        .map(|error| error.related("the first definition is here", first))
    }

    /// The symbol to define for good: `id` or, if that is a variable, its successor.
    pub(crate) fn final_symbol(&mut self, id: SymbolId) -> SymbolId {
        if self.unit.symbols[id].is_variable { self.supersede(id) } else { id }
    }

    /// A new symbol that takes over a variable's name, so that earlier uses keep the earlier value.
    pub(super) fn supersede(&mut self, old: SymbolId) -> SymbolId {
        let symbols = &mut self.unit.symbols;
        let (name, before) = (symbols.name(old).to_vec(), symbols[old]);
        symbols.retire(old);
        symbols[old].binding = Binding::Local;
        let new = symbols.intern(&name, before.origin);
        symbols[new].binding = before.binding;
        symbols[new].kind = before.kind;
        symbols[new].visibility = before.visibility;
        symbols[new].has_local_storage = before.has_local_storage;
        new
    }

    pub(crate) fn define_numbered_label(&mut self, digits: &[u8], start: usize) -> Parsed<()> {
        let (number, definition) = (label_number(digits, start)?, self.label_definition());
        let symbols = &mut self.unit.symbols;
        let awaited = symbols.find(format!("{number}f").as_bytes()).filter(|&id| !symbols[id].is_defined());
        let id = awaited.unwrap_or_else(|| symbols.unnamed(definition));
        symbols.retire(id);
        symbols[id].definition = definition;
        self.numbered_labels.insert(number, id);
        Ok(())
    }

    /// The label that `1b` or `1f` means. One ahead waits under that name until it is defined.
    fn numbered_label(&mut self, reference: &[u8], start: usize) -> Parsed<SymbolId> {
        let (digits, direction) = reference.split_at(reference.len() - 1);
        let number = label_number(digits, start)?;
        match self.numbered_labels.get(&number) {
            Some(&id) if direction == b"b" => Ok(id),
            _ if self.setup.table.syntax.names_are_words => Ok(self.symbol(reference, start)),
            _ if direction == b"f" => Ok(self.symbol(format!("{number}f").as_bytes(), start)),
            _ => {
                let message = format!("there is no label `{number}` above this line");
                Err(Fault::at(start..start + reference.len(), message))
            }
        }
    }

    /// Gives a symbol `size` units of room in a section that is not stored.
    pub(crate) fn allocate_common(
        &mut self,
        id: SymbolId,
        section: SectionId,
        size: u64,
        alignment: u32,
    ) -> Parsed<()> {
        let (current, subsection) = (self.current, self.unit.sections.subsection(section, COMMON_SUBSECTION));
        self.switch_to(subsection);
        self.align(alignment.ilog2() as u8, Fill::ZERO, 0);
        let size = Value::number(size as i64);
        self.unit.symbols[id].definition = Definition::Label(self.position());
        if self.unit.symbols[id].kind == elf::STT_NOTYPE {
            self.unit.symbols[id].kind = elf::STT_OBJECT;
        }
        self.unit.symbols.sizes.insert(id, size);
        let zero_unit = Fill::Pattern { bytes: [0; 8], length: self.section().unit_bytes as u8 };
        let outcome = self.repeat_fill(size, zero_unit);
        self.switch_to(current);
        outcome
    }
}
