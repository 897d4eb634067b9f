//! Symbols: their names, interned, and what is known of each.

use std::borrow::Cow;
use std::num::NonZeroU32;
use std::ops::{Index, IndexMut};

use rustc_hash::FxHashMap;

use crate::names::SymbolIndex;
use crate::read::Origin;
use crate::sections::Position;
use crate::value::{Operation, Value};
use crate::x86::Register;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct SymbolId(NonZeroU32);

impl SymbolId {
    fn from_index(index: usize) -> SymbolId {
        SymbolId(NonZeroU32::MIN.saturating_add(index as u32))
    }

    pub(crate) fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Definition {
    #[default]
    Undefined,
    Label(Position),
    Constant(i64),
    Expression(Value),
    /// An index into the operations that had to wait.
    Operation(u32),
    Common {
        size: u64,
        alignment: u32,
        is_large: bool,
    },
    /// The view number of a line table row, which the layout decides.
    View(u32),
    Register(Register),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Binding {
    /// Local if it gets defined, else global.
    #[default]
    Unstated,
    Local,
    Global,
    Weak,
    Unique,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Symbol {
    name_start: u32,
    name_length: u32,
    pub(crate) definition: Definition,
    /// Where it is defined or, until then, first named.
    pub(crate) origin: Origin,
    pub(crate) binding: Binding,
    /// An ELF symbol type.
    pub(crate) kind: u8,
    /// An ELF visibility.
    pub(crate) visibility: u8,
    /// An expression names it.
    pub(crate) is_used: bool,
    /// An expression named it before it had a value, and so refers to the symbol itself.
    pub(crate) is_used_by_name: bool,
    /// `.extern` names it, or it signs a group.
    pub(crate) is_external: bool,
    /// `.set` defined it, so it may be defined again.
    pub(crate) is_variable: bool,
    /// It stays out of the symbol table: a numbered label, an earlier value of a variable, a `.weakref`.
    pub(crate) is_private: bool,
    /// A `.weakref` leads to it.
    pub(crate) is_weakly_referenced: bool,
}

impl Symbol {
    pub(crate) fn is_defined(&self) -> bool {
        self.definition != Definition::Undefined
    }

    /// Whether another file can see it, and so define it differently.
    pub(crate) fn is_global(&self) -> bool {
        matches!(self.binding, Binding::Global | Binding::Weak | Binding::Unique)
            || matches!(self.definition, Definition::Undefined | Definition::Common { .. })
    }
}

/// A `.symver` directive.
pub(crate) struct Version {
    pub(crate) symbol: SymbolId,
    pub(crate) name: Vec<u8>,
    pub(crate) removes_original: bool,
    pub(crate) origin: Origin,
}

/// An `.assert` that has to wait for the layout.
pub(crate) struct Assertion {
    pub(crate) condition: Value,
    pub(crate) message: String,
    pub(crate) origin: Origin,
}

#[derive(Default)]
pub(crate) struct Symbols {
    all: Vec<Symbol>,
    names: Vec<u8>,
    by_name: SymbolIndex,
    pub(crate) operations: Vec<Operation>,
    /// The latest definition of each numbered label.
    pub(crate) numbered: FxHashMap<u64, SymbolId>,
    pub(crate) sizes: FxHashMap<SymbolId, Value>,
    pub(crate) versions: Vec<Version>,
    pub(crate) assertions: Vec<Assertion>,
    /// The names that `.file` gave.
    pub(crate) files: Vec<Vec<u8>>,
}

impl Symbols {
    /// The symbol of this name, made if it is new.
    pub(crate) fn intern(&mut self, name: &[u8], origin: Origin) -> SymbolId {
        let slot = self.by_name.slot(name, |id| name_in(&self.names, &self.all[id.index()]) == name);
        *slot.get_or_insert_with(|| {
            let (name_start, name_length) = (self.names.len() as u32, name.len() as u32);
            self.names.extend_from_slice(name);
            self.all.push(Symbol { name_start, name_length, origin, ..Symbol::default() });
            SymbolId::from_index(self.all.len() - 1)
        })
    }

    pub(crate) fn find(&self, name: &[u8]) -> Option<SymbolId> {
        self.by_name.find(name, |id| self.name(id) == name)
    }

    /// Frees the symbol's name for a new symbol. Whatever refers to the old one keeps doing so.
    pub(crate) fn retire(&mut self, id: SymbolId) {
        self[id].is_private = true;
        self.by_name.remove(name_in(&self.names, &self.all[id.index()]), id);
    }

    pub(crate) fn unnamed(&mut self, definition: Definition) -> SymbolId {
        self.all.push(Symbol { definition, is_private: true, ..Symbol::default() });
        SymbolId::from_index(self.all.len() - 1)
    }

    /// A value that stands for an operation whose result is not yet known.
    pub(crate) fn defer(&mut self, operation: Operation) -> Value {
        self.operations.push(operation);
        Value::symbol(self.unnamed(Definition::Operation(self.operations.len() as u32 - 1)))
    }

    pub(crate) fn name(&self, id: SymbolId) -> &[u8] {
        name_in(&self.names, &self[id])
    }

    pub(crate) fn display(&self, id: SymbolId) -> Cow<'_, str> {
        String::from_utf8_lossy(self.name(id))
    }

    pub(crate) fn ids(&self) -> impl ExactSizeIterator<Item = SymbolId> + use<> {
        (0..self.all.len()).map(SymbolId::from_index)
    }

    /// The place that a symbol marks, if it is a label or a label plus a number.
    pub(crate) fn position(&self, id: SymbolId) -> Option<(Position, i64)> {
        match self[id].definition {
            Definition::Label(position) => Some((position, 0)),
            Definition::Expression(Value { plus: Some(label), minus: None, addend }) => {
                match self[label].definition {
                    Definition::Label(position) => Some((position, addend)),
                    _ => None,
                }
            }
            _ => None,
        }
    }
}

fn name_in<'a>(names: &'a [u8], symbol: &Symbol) -> &'a [u8] {
    &names[symbol.name_start as usize..][..symbol.name_length as usize]
}

impl Index<SymbolId> for Symbols {
    type Output = Symbol;

    fn index(&self, id: SymbolId) -> &Symbol {
        &self.all[id.index()]
    }
}

impl IndexMut<SymbolId> for Symbols {
    fn index_mut(&mut self, id: SymbolId) -> &mut Symbol {
        &mut self.all[id.index()]
    }
}
