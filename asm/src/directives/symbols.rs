//! Assignments, and what can be said of a symbol.

use object::elf;

use crate::assembler::Assembler;
use crate::limits;
use crate::read::{Cursor, Fault, Read, lossy};
use crate::sections::{Fill, SectionId};
use crate::symbols::{Binding, Definition, Symbol, SymbolId, Version};
use crate::value::Value;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Assignment {
    /// May be assigned again.
    Variable,
    Once,
    /// GNU as would read the expression afresh at each use.
    Lazy,
}

const TYPES: [(&[&str], u8); 6] = [
    (&["function", "STT_FUNC", "2"], elf::STT_FUNC),
    (&["object", "STT_OBJECT", "1", "gnu_unique_object"], elf::STT_OBJECT),
    (&["notype", "STT_NOTYPE", "0"], elf::STT_NOTYPE),
    (&["tls_object", "STT_TLS", "6"], elf::STT_TLS),
    (&["gnu_indirect_function", "STT_GNU_IFUNC", "10"], elf::STT_GNU_IFUNC),
    (&["common", "STT_COMMON", "5"], elf::STT_OBJECT),
];

impl Assembler<'_> {
    fn named_symbol(&mut self, cursor: &mut Cursor) -> Read<SymbolId> {
        let start = cursor.mark();
        Ok(self.symbol(&cursor.symbol_name()?, start))
    }

    /// A symbol that is about to be defined for good.
    pub(crate) fn fresh_symbol(&mut self, cursor: &mut Cursor) -> Read<SymbolId> {
        let start = cursor.mark();
        let id = self.named_symbol(cursor)?;
        if self.symbols[id].is_defined() { Err(self.already_defined(id, start)) } else { Ok(id) }
    }

    pub(super) fn for_each_symbol(&mut self, cursor: &mut Cursor, change: impl Fn(&mut Symbol)) -> Read<()> {
        loop {
            let id = self.named_symbol(cursor)?;
            change(&mut self.symbols[id]);
            if !cursor.eat(b',') || cursor.at_end() {
                return Ok(());
            }
        }
    }

    pub(super) fn bind(&mut self, cursor: &mut Cursor, binding: Binding) -> Read<()> {
        self.for_each_symbol(cursor, |symbol| {
            // `.globl` does not undo `.weak`, in either order.
            if !matches!(
                (symbol.binding, binding),
                (Binding::Weak | Binding::Unique, Binding::Global) | (Binding::Unique, Binding::Weak)
            ) {
                symbol.binding = binding;
            }
        })
    }

    pub(super) fn set(&mut self, cursor: &mut Cursor, kind: Assignment) -> Read<()> {
        let start = cursor.mark();
        let name = cursor.symbol_name()?;
        if !cursor.eat(b'=') {
            cursor.expect(b',')?;
        }
        self.assign(&name, start, kind, cursor)
    }

    /// Gives the name at the offset `start` the value of the expression that follows.
    pub(crate) fn assign(
        &mut self,
        name: &[u8],
        start: usize,
        kind: Assignment,
        cursor: &mut Cursor,
    ) -> Read<()> {
        if name == b"." {
            return self.org(cursor);
        }
        if kind == Assignment::Lazy {
            self.require_steady(*cursor)?;
        }
        let definition = match self.register_alias(cursor)? {
            Some(register) => Definition::Register(register),
            None => {
                let value = self.expression(cursor)?;
                value
                    .constant()
                    .map_or_else(|| Definition::Expression(self.flattened(value)), Definition::Constant)
            }
        };
        let mut id = self.symbol(name, start);
        let old = self.symbols[id];
        if old.is_defined() && !(old.is_variable && kind == Assignment::Variable) {
            return Err(self.already_defined(id, start));
        }
        // Uses of a number took its value at once, unless they came before its first definition.
        if old.is_defined() && (old.is_used_by_name || !matches!(old.definition, Definition::Constant(_))) {
            id = self.renew(id);
        }
        let symbol = &mut self.symbols[id];
        symbol.is_used_by_name = symbol.is_used && !symbol.is_defined();
        (symbol.definition, symbol.origin) = (definition, self.inputs.origin(start));
        symbol.is_variable = kind == Assignment::Variable;
        Ok(())
    }

    /// Looks through a variable, so that `x = x + 1` builds no chain.
    fn flattened(&self, value: Value) -> Value {
        match value
            .plus
            .map(|id| &self.symbols[id])
            .filter(|symbol| symbol.is_variable && value.minus.is_none() && value.addend != 0)
        {
            Some(&Symbol { definition: Definition::Expression(inner), .. }) => inner.offset(value.addend),
            _ => value,
        }
    }

    /// Refuses an expression that reading afresh at each use could give another value.
    fn require_steady(&self, mut cursor: Cursor) -> Read<()> {
        while !cursor.at_end() {
            let start = cursor.at;
            let word = cursor.word();
            if word == b"." || self.symbols.find(word).is_some_and(|id| self.symbols[id].is_variable) {
                let fault = Fault::at(
                    start..cursor.at,
                    format!("`.eqv` of `{}`, which can change, is not supported", lossy(word)),
                );
                return Err(fault.help("use a macro, or `.set` if the value here is the one you want"));
            }
            cursor.at += usize::from(word.is_empty());
        }
        Ok(())
    }

    pub(super) fn symbol_type(&mut self, cursor: &mut Cursor) -> Read<()> {
        let id = self.named_symbol(cursor)?;
        cursor.eat(b',');
        let start = cursor.mark();
        cursor.at += usize::from(matches!(cursor.ahead(0), b'@' | b'%'));
        let name = if cursor.peek() == b'"' {
            lossy(&cursor.string()?).into_owned().into()
        } else {
            lossy(cursor.word())
        };
        let known = TYPES.iter().find(|(names, _)| names.contains(&&*name));
        let &(_, kind) =
            known.ok_or_else(|| Fault::at(start..cursor.at, format!("unknown symbol type `{name}`")))?;
        let symbol = &mut self.symbols[id];
        if !matches!(
            (symbol.kind, kind),
            (elf::STT_GNU_IFUNC, elf::STT_FUNC) | (elf::STT_TLS, elf::STT_OBJECT)
        ) {
            symbol.kind = kind;
        }
        if name == "gnu_unique_object" {
            symbol.binding = Binding::Unique;
        }
        Ok(())
    }

    pub(super) fn symbol_size(&mut self, cursor: &mut Cursor) -> Read<()> {
        let id = self.named_symbol(cursor)?;
        cursor.expect(b',')?;
        let size = self.expression(cursor)?;
        self.symbols.sizes.insert(id, size);
        Ok(())
    }

    /// `NAME, SIZE` and perhaps an alignment.
    fn common_arguments(&mut self, cursor: &mut Cursor) -> Read<(u64, Option<u32>)> {
        cursor.expect(b',')?;
        let size = self.constant_in(cursor, 0, limits::RESERVED_BYTES as i64)? as u64;
        let alignment = cursor
            .eat(b',')
            .then(|| self.constant_in(cursor, 0, 1 << limits::ALIGNMENT_POWER))
            .transpose()?;
        match alignment {
            Some(alignment) if alignment.count_ones() > 1 => {
                Err(Fault::new(format!("the alignment {alignment} is not a power of two")))
            }
            _ => Ok((size, alignment.filter(|&alignment| alignment > 0).map(|alignment| alignment as u32))),
        }
    }

    pub(crate) fn common(&mut self, cursor: &mut Cursor, is_large: bool) -> Read<()> {
        let start = cursor.mark();
        let id = self.named_symbol(cursor)?;
        let (size, alignment) = self.common_arguments(cursor)?;
        let symbol = &mut self.symbols[id];
        match symbol.definition {
            Definition::Common { size: known, .. } if known == size => {}
            Definition::Undefined => {}
            _ => return Err(self.already_defined(id, start)),
        }
        if symbol.binding == Binding::Local || self.table.x86.is_none() {
            if symbol.binding == Binding::Unstated {
                symbol.binding = Binding::Global;
            }
            let section = self.named_section(if is_large { ".lbss" } else { ".bss" }, 0, 0);
            return self.reserve(id, section, size, alignment.unwrap_or(1));
        }
        let alignment = alignment.unwrap_or(size.next_power_of_two().min(16) as u32);
        symbol.definition = Definition::Common { size, alignment, is_large };
        symbol.kind = elf::STT_OBJECT;
        Ok(())
    }

    pub(super) fn local_common(&mut self, cursor: &mut Cursor) -> Read<()> {
        let id = self.fresh_symbol(cursor)?;
        let (size, alignment) = self.common_arguments(cursor)?;
        let natural = if self.is_x86() { 1 << size.clamp(1, 8).ilog2() } else { 1 };
        let section = self.named_section(".bss", 0, 0);
        self.reserve(id, section, size, alignment.unwrap_or(natural))
    }

    /// Gives a symbol room in subsection 1, after all that the source puts in the section itself.
    fn reserve(&mut self, id: SymbolId, section: SectionId, size: u64, alignment: u32) -> Read<()> {
        let (current, stream) = (self.sections.current(), self.sections.subsection(section, 1));
        self.sections.switch_to(stream);
        self.align_to(alignment.ilog2() as u8, Fill::ZERO, 0);
        self.symbols[id].definition = Definition::Label(self.sections.position());
        self.symbols[id].kind = elf::STT_OBJECT;
        self.symbols.sizes.insert(id, Value::number(size as i64));
        let unit = Fill::Pattern([0; 8], self.sections[section].unit_bytes as u8);
        let outcome = self.repeat_fill(Value::number(size as i64), unit);
        self.sections.switch_to(current);
        outcome
    }

    pub(super) fn weak_reference(&mut self, cursor: &mut Cursor) -> Read<()> {
        let alias = self.fresh_symbol(cursor)?;
        cursor.expect(b',')?;
        let target = self.named_symbol(cursor)?;
        self.symbols[target].is_weakly_referenced = true;
        self.symbols[alias].definition = Definition::Expression(Value::symbol(target));
        self.symbols[alias].is_private = true;
        Ok(())
    }

    pub(super) fn symbol_version(&mut self, cursor: &mut Cursor) -> Read<()> {
        let symbol = self.named_symbol(cursor)?;
        cursor.expect(b',')?;
        let start = cursor.mark();
        let name = if cursor.ahead(0) == b'"' { cursor.string()? } else { cursor.run(b",;#").to_vec() };
        if !name.contains(&b'@') || name.contains(&0) {
            return Err(Fault::at(
                start..cursor.at,
                "expected a name with a version, such as `name@VERSION`",
            ));
        }
        let removes_original = cursor.eat(b',');
        if removes_original && !cursor.eat_word("remove") {
            return Err(cursor
                .expected("`remove`")
                .help("for `local` or `hidden`, use the directive of that name"));
        }
        self.symbols.versions.push(Version { symbol, name, removes_original, origin: self.inputs.statement });
        Ok(())
    }
}
