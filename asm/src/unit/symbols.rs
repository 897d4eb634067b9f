//! Symbols: their names, interned, and what is known of each.

use std::borrow::Cow;
use std::num::NonZeroU32;
use std::ops::{Index, IndexMut};

use object::elf;
use rustc_hash::FxHashMap;

use super::sections::Position;
use super::symbol_index::SymbolIndex;
use super::value::{Operation, Operator, SymbolId, Value};
use crate::limits;
use crate::origins::Origin;

/// The types that an alias takes from its original, the most specific last.
const COPIED_TYPES: [u8; 3] = [elf::STT_OBJECT, elf::STT_FUNC, elf::STT_GNU_IFUNC];

/// A register, in whatever way the instruction set numbers them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct RegisterId(pub(crate) u32);

/// The view number of a row of the line table, which the layout decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ViewId(NonZeroU32);

impl ViewId {
    pub(super) fn from_index(index: usize) -> ViewId {
        ViewId(NonZeroU32::MIN.saturating_add(index as u32))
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
    Expression(Value, Equate),
    /// An index into the operations that had to wait.
    Operation(u32),
    Common {
        size: u64,
        alignment: u32,
        is_large: bool,
    },
    View(ViewId),
    Register(RegisterId),
}

/// What was known of an expression when a name was given to it. As in GNU as, that decides how the name is
/// treated from then on, whatever becomes known later.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Equate {
    /// A label above, plus a number. The name is as good as a label.
    Place,
    /// A symbol that was not defined yet, plus a number.
    Forward,
    /// Anything else.
    Formula,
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
    /// An `STT_*` type.
    pub(crate) kind: u8,
    /// An `STV_*` visibility.
    pub(crate) visibility: u8,
    /// An expression names it.
    pub(crate) is_used: bool,
    /// An expression named it before it had a value, and so refers to the symbol itself.
    pub(crate) is_used_before_definition: bool,
    /// `.extern` names it, or it signs a group.
    pub(crate) is_external: bool,
    /// `.set` defined it, so it may be defined again.
    pub(crate) is_variable: bool,
    /// `.eqv` defined it, so its expression is worked out afresh at each use.
    pub(crate) is_lazy: bool,
    /// `.local` has named it, so `.comm` allocates it in this file.
    pub(crate) has_local_storage: bool,
    /// It stays out of the symbol table: a numbered label, an earlier value of a variable, a `.weakref`.
    pub(crate) is_private: bool,
    /// A `.weakref` leads to it, and no other directive names it.
    pub(crate) is_weakly_referenced: bool,
    /// The linker works out its value, from a formula in the object.
    pub(crate) has_formula: bool,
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

    /// Whether it is an indirect function, whose address a resolver gives at run time.
    pub(crate) fn is_ifunc(&self) -> bool {
        self.kind == elf::STT_GNU_IFUNC
    }
}

/// A `.symver` directive.
pub(crate) struct Version {
    pub(crate) symbol: SymbolId,
    pub(crate) name: Vec<u8>,
    pub(crate) original: Original,
    pub(crate) origin: Origin,
}

/// What becomes of a symbol once it has a second name with a version.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Original {
    Kept,
    Local,
    Hidden,
    Removed,
}

/// A `.file` directive, which starts the local symbols of one source file.
pub(crate) struct FileSymbol {
    pub(crate) name: Vec<u8>,
    /// The number of symbols that were named before it.
    pub(crate) place: usize,
}

#[derive(Default)]
pub(crate) struct Symbols {
    all: Vec<Symbol>,
    names: Vec<u8>,
    by_name: SymbolIndex,
    pub(crate) operations: Vec<Operation>,
    /// What `.size` says.
    pub(crate) sizes: FxHashMap<SymbolId, Value>,
    pub(crate) versions: Vec<Version>,
    pub(crate) files: Vec<FileSymbol>,
    /// The expression of each lazy symbol, as it was written.
    pub(crate) lazy_expressions: FxHashMap<SymbolId, Value>,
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

    /// Brings these symbols into the processor's cache. Waiting for many at once is quicker than for each in turn.
    pub(crate) fn prefetch<'n>(&self, names: impl Iterator<Item = &'n [u8]>) {
        let ids: Vec<SymbolId> = names.filter_map(|name| self.find(name)).collect();
        std::hint::black_box(ids.iter().filter(|&&id| self[id].is_used & self[id].is_defined()).count());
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

    pub(crate) fn add_operation(&mut self, operation: Operation) -> Definition {
        self.operations.push(operation);
        Definition::Operation(self.operations.len() as u32 - 1)
    }

    /// A value that stands for an operation whose result is not yet known.
    pub(crate) fn defer(&mut self, operation: Operation) -> Value {
        let definition = self.add_operation(operation);
        Value::symbol(self.unnamed(definition))
    }

    pub(crate) fn name(&self, id: SymbolId) -> &[u8] {
        name_in(&self.names, &self[id])
    }

    pub(crate) fn has_only_ascii_names(&self) -> bool {
        self.names.is_ascii()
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
            Definition::Expression(Value { plus: Some(label), minus: None, addend }, _) => {
                match self[label].definition {
                    Definition::Label(position) => Some((position, addend)),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// The symbol that `id` is defined as, perhaps with an offset.
    pub(crate) fn aliased(&self, id: SymbolId) -> Option<SymbolId> {
        match self[id].definition {
            Definition::Expression(Value { plus, minus: None, .. }, _) => plus,
            _ => None,
        }
    }

    /// The symbol, the one that it is an alias of, and so on.
    pub(crate) fn alias_chain(&self, id: SymbolId) -> impl Iterator<Item = SymbolId> {
        std::iter::successors(Some(id), |&id| self.aliased(id)).take(limits::EXPRESSION_DEPTH as usize)
    }

    /// The symbol of a value that is a symbol plus something.
    pub(crate) fn leading_symbol(&self, value: Value) -> Option<SymbolId> {
        let id = value.plus.filter(|_| value.minus.is_none())?;
        let Definition::Operation(index) = self[id].definition else { return Some(id) };
        let Operation { operator, left, .. } = self.operations[index as usize];
        left.plus.filter(|_| operator == Operator::Add && left.minus.is_none())
    }

    /// Whether, by what is known so far, a value depends on no symbol that another file can define.
    pub(crate) fn is_local(&self, value: Value) -> bool {
        value.plus.is_none_or(|id| self.alias_chain(id).all(|id| !self[id].is_global()))
    }

    pub(crate) fn stated_size(&self, id: SymbolId) -> Option<Value> {
        self.sizes.get(&id).copied()
    }

    /// Gives an alias the type of its original if that is the more specific, and its size if it has none.
    pub(crate) fn copy_attributes(&mut self, alias: SymbolId, original: SymbolId) {
        let rank = |kind| COPIED_TYPES.iter().position(|&known| known == kind);
        if self[alias].kind != elf::STT_TLS && rank(self[original].kind) > rank(self[alias].kind) {
            self[alias].kind = self[original].kind;
        }
        if let Some(size) = self.stated_size(original) {
            self.sizes.entry(alias).or_insert(size);
        }
    }

    /// A value for the address of a position.
    pub(crate) fn address_of(&mut self, position: Position) -> Value {
        Value::symbol(self.unnamed(Definition::Label(position)))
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
