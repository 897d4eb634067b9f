//! The terms in which an ABI decides a relocation. The scan records the decision, and the writer carries it out.

use super::RelocationError;
use crate::config::OutputConfig;

bitflags::bitflags! {
    /// What deciding a relocation needs to know of its symbol, packed small enough to stay in cache.
    #[derive(Clone, Copy)]
    pub(crate) struct SymbolTraits: u16 {
        /// The loader decides which definition references get.
        const PREEMPTIBLE = 1;
        /// A shared library among the inputs defines it.
        const IMPORTED = 1 << 1;
        /// Nothing defines it, so unless the loader finds it, it is zero.
        const UNDEFINED = 1 << 2;
        /// Nothing defines it, and the reference is not weak.
        const MISSING = 1 << 3;
        const DISCARDED = 1 << 4;
        /// Its value is the same wherever the output is loaded.
        const ABSOLUTE = 1 << 5;
        /// It may be more than 2 GiB away.
        const FAR = 1 << 6;
        const FUNCTION = 1 << 7;
        /// It is a function that the output defines by a resolver, so its address is its PLT entry.
        const IFUNC = 1 << 8;
        const TLS = 1 << 9;
        /// It is a library's variable that cannot be moved into the program.
        const UNCOPYABLE = 1 << 10;
        /// A library defines it as protected, and so uses its own address for it.
        const PROTECTED = 1 << 11;
    }
}

bitflags::bitflags! {
    /// What the linker must make for a symbol.
    #[derive(Clone, Copy, Default)]
    pub(crate) struct Needs: u16 {
        const GOT = 1;
        const PLT = 1 << 1;
        /// Its PLT entry is its address.
        const CANONICAL_PLT = 1 << 2;
        const COPY = 1 << 3;
        const TLS_IE = 1 << 4;
        const TLS_GD = 1 << 5;
        const TLS_LD = 1 << 6;
        const TLS_DESC = 1 << 7;
        const DYNAMIC_SYMBOL = 1 << 8;
        /// `_GLOBAL_OFFSET_TABLE_` must have an address.
        const GOT_BASE = 1 << 9;
    }
}

/// An entry that a symbol may have in the GOT or the PLT.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Slot {
    /// The symbol's address.
    Got,
    /// Its offset from the thread pointer, for the initial-exec model.
    TlsIe,
    /// Two words, a module and an offset in its TLS block, for the general-dynamic model.
    TlsGd,
    /// A TLS descriptor: a function and its argument.
    TlsDesc,
    Plt,
}

/// The address or number that a relocation's addend is added to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Term {
    /// The psABI's S.
    Symbol,
    /// The address of one of the symbol's entries: L, or GOT + G.
    Slot(Slot),
    /// The address of the two words that name the output's own TLS block, for the local-dynamic model.
    TlsLd,
    /// GOT.
    GotBase,
    /// Z.
    Size,
    /// The symbol is the place of another relocation, and this is the distance from there to what that is for.
    Partner,
    /// The distance that is in the field, and that ends at the symbol, as relaxation has left it.
    Span,
}

/// What a relocation's value counts from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Base {
    Zero,
    /// The psABI's P, which is the address of the field.
    Place,
    /// GOT.
    Got,
    ThreadPointer,
    GlobalPointer,
    /// The start of the module's TLS block.
    TlsBlock,
}

/// The value `term + A - base`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Formula {
    pub(crate) term: Term,
    pub(crate) base: Base,
}

impl Formula {
    pub(crate) const ABSOLUTE: Formula = Formula::symbol(Base::Zero);
    pub(crate) const PC_RELATIVE: Formula = Formula::symbol(Base::Place);
    pub(crate) const GOT_OFFSET: Formula = Formula::symbol(Base::Got);
    pub(crate) const TP_OFFSET: Formula = Formula::symbol(Base::ThreadPointer);
    pub(crate) const DTP_OFFSET: Formula = Formula::symbol(Base::TlsBlock);
    pub(crate) const GOT_PC: Formula = Formula { term: Term::GotBase, base: Base::Place };
    pub(crate) const SIZE: Formula = Formula { term: Term::Size, base: Base::Zero };

    const fn symbol(base: Base) -> Formula {
        Formula { term: Term::Symbol, base }
    }

    pub(crate) const fn slot(slot: Slot, base: Base) -> Formula {
        Formula { term: Term::Slot(slot), base }
    }
}

/// A replacement of code by a more direct form of the same length.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Relaxation {
    /// A load from the GOT, or a call through it, to the symbol itself.
    GotToDirect,
    TlsGdToIe,
    TlsGdToLe,
    TlsLdToLe,
    TlsIeToLe,
    TlsDescToIe,
    TlsDescToLe,
    /// The call of a TLS descriptor's function, to nothing.
    TlsDescCallToNop,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Action {
    None,
    /// The linker knows the value.
    Static(Formula),
    /// The field holds S + A, to which the loader adds the load address.
    DynRelative,
    /// The field holds S + A, which is a resolver for the loader to call.
    DynIrelative,
    /// The loader looks the symbol up.
    DynSymbolic,
    Relax(Relaxation),
}

impl Action {
    /// Whether it removes a call to `__tls_get_addr`, whose relocation comes next.
    pub(crate) fn removes_call(self) -> bool {
        matches!(self, Action::Relax(Relaxation::TlsGdToIe | Relaxation::TlsGdToLe | Relaxation::TlsLdToLe))
    }
}

pub(crate) type Decision = Result<(Action, Needs), RelocationError>;

/// What is the same for a run of relocations.
pub(crate) struct Context<'c> {
    pub(crate) code: &'c [u8],
    pub(crate) config: OutputConfig,
    pub(crate) is_writable: bool,
    pub(crate) may_relax: bool,
}

/// The longest sequence that any relaxation writes.
const LONGEST_REWRITE: usize = 24;

/// The code that a relaxation puts in the place of other code.
pub(crate) struct Rewrite {
    /// The offset of the first byte that changes.
    start: usize,
    bytes: [u8; LONGEST_REWRITE],
    length: usize,
    /// The relocation that the new code would have had in an object, if it has a field.
    pub(crate) field: Option<NewField>,
}

#[derive(Clone, Copy)]
pub(crate) struct NewField {
    pub(crate) offset: usize,
    pub(crate) kind: u32,
    pub(crate) addend: i64,
    pub(crate) formula: Formula,
}

impl Rewrite {
    /// Puts `parts`, end to end, at `start`.
    #[inline]
    pub(super) fn new(start: usize, parts: &[&[u8]], field: Option<NewField>) -> Rewrite {
        let mut rewrite = Rewrite { start, bytes: [0; LONGEST_REWRITE], length: 0, field };
        for part in parts {
            rewrite.bytes[rewrite.length..][..part.len()].copy_from_slice(part);
            rewrite.length += part.len();
        }
        rewrite
    }

    /// Changes the code in which the ABI recognised the old sequence.
    pub(crate) fn apply(&self, code: &mut [u8]) {
        code[self.start..][..self.length].copy_from_slice(&self.bytes[..self.length]);
    }
}
