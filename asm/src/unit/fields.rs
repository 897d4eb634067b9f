//! How a value goes into bytes. An instruction set describes its fields in these terms, and the ABI chooses
//! a relocation from the description.

use rustc_hash::FxHashMap;
use s1_targets::Recipe;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Field {
    Integer(IntegerField),
    /// Bits that a table's recipe computes and places.
    Bits {
        recipe: RecipeId,
        traits: BitTraits,
    },
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BitTraits {
    /// A number is converted to a double first.
    pub(crate) is_double: bool,
    /// The linker may rewrite the instruction, and the code around it.
    pub(crate) may_relax: bool,
    /// Another field of the pseudo-instruction has the linker look for the relocation of this one.
    pub(crate) is_in_pair: bool,
}

/// A number in whole bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct IntegerField {
    pub(crate) bytes: u8,
    pub(crate) range: Range,
    pub(crate) usage: Usage,
    pub(crate) modifier: Option<Modifier>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Range {
    Unsigned,
    Signed,
    /// Counted from the end of the instruction, which is `to_end` bytes from the start of the field.
    PcRelative {
        to_end: u8,
        /// The field is as wide as an address, so every target is in reach.
        wraps: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Usage {
    Data,
    Operand,
    /// An operand that is the displacement of an address.
    Displacement,
    /// The target of a branch that may lie in another module, and so be reached through the PLT.
    Branch,
    /// The same, in an instruction that the linker may rewrite so that it needs no GOT entry.
    Relaxable,
    /// The same, where the instruction has a prefix that the linker has to rewrite too.
    RelaxableWithPrefix,
    /// The low bits of `DW_CFA_advance_loc`.
    ShortAdvance,
    /// `.reloc` gave this relocation type.
    Explicit(u8),
}

impl Usage {
    pub(crate) fn is_displacement(self) -> bool {
        self == Usage::Displacement || self.is_relaxable()
    }

    pub(crate) fn is_relaxable(self) -> bool {
        matches!(self, Usage::Relaxable | Usage::RelaxableWithPrefix)
    }
}

impl IntegerField {
    pub(crate) fn new(bytes: u8, range: Range) -> IntegerField {
        IntegerField { bytes, range, usage: Usage::Operand, modifier: None }
    }

    /// The last field of a branch.
    pub(crate) fn branch(bytes: u8, may_use_plt: bool, wraps: bool) -> IntegerField {
        let usage = if may_use_plt { Usage::Branch } else { Usage::Operand };
        IntegerField { usage, ..IntegerField::new(bytes, Range::PcRelative { to_end: bytes, wraps }) }
    }
}

/// The `@NAME` after a symbol, which asks for something other than its address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Modifier {
    pub(crate) kind: ModifierKind,
    /// The sizes of field for which the ABI has a relocation, in bytes and or-ed together.
    pub(crate) sizes: u8,
    /// Whether those relocations count from the field.
    pub(crate) is_pc_relative: bool,
}

impl Modifier {
    pub(crate) fn fits(self, bytes: u8) -> bool {
        self.sizes & bytes != 0
    }

    pub(crate) fn name(self) -> &'static str {
        self.kind.name()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ModifierKind {
    Plt,
    Size,
    GotPcRel,
    Got,
    GotOff,
    GotPlt,
    PltOff,
    TlsGd,
    TlsLd,
    GotTpOff,
    TlsDesc,
    /// Marks a whole instruction for the linker, and fills no field.
    TlsCall,
    TpOff,
    DtpOff,
    TlsLdm,
    NtpOff,
    GotNtpOff,
    IndNtpOff,
}

impl ModifierKind {
    pub(crate) fn name(self) -> &'static str {
        match self {
            ModifierKind::Plt => "PLT",
            ModifierKind::Size => "SIZE",
            ModifierKind::GotPcRel => "GOTPCREL",
            ModifierKind::Got => "GOT",
            ModifierKind::GotOff => "GOTOFF",
            ModifierKind::GotPlt => "GOTPLT",
            ModifierKind::PltOff => "PLTOFF",
            ModifierKind::TlsGd => "TLSGD",
            ModifierKind::TlsLd => "TLSLD",
            ModifierKind::GotTpOff => "GOTTPOFF",
            ModifierKind::TlsDesc => "TLSDESC",
            ModifierKind::TlsCall => "TLSCALL",
            ModifierKind::TpOff => "TPOFF",
            ModifierKind::DtpOff => "DTPOFF",
            ModifierKind::TlsLdm => "TLSLDM",
            ModifierKind::NtpOff => "NTPOFF",
            ModifierKind::GotNtpOff => "GOTNTPOFF",
            ModifierKind::IndNtpOff => "INDNTPOFF",
        }
    }

    /// Whether a linker may replace the instruction, which it takes to be one of a few plain ones.
    pub(crate) fn lets_linker_rewrite(self) -> bool {
        matches!(self, ModifierKind::GotTpOff | ModifierKind::GotNtpOff | ModifierKind::TlsLd)
    }

    pub(crate) fn is_thread_local(self) -> bool {
        use ModifierKind::*;
        !matches!(self, Plt | Size | GotPcRel | Got | GotOff | GotPlt | PltOff)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct RecipeId(u32);

impl RecipeId {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// Recipes, each stored once and numbered in the order of first use.
#[derive(Default)]
pub(crate) struct Recipes {
    all: Vec<Recipe>,
    ids: FxHashMap<Recipe, RecipeId>,
}

impl Recipes {
    pub(crate) fn intern(&mut self, recipe: &Recipe) -> RecipeId {
        if let Some(id) = self.find(recipe) {
            return id;
        }
        let id = RecipeId(self.all.len() as u32);
        self.ids.insert(recipe.clone(), id);
        self.all.push(recipe.clone());
        id
    }

    pub(crate) fn find(&self, recipe: &Recipe) -> Option<RecipeId> {
        self.ids.get(recipe).copied()
    }

    pub(crate) fn get(&self, id: RecipeId) -> &Recipe {
        &self.all[id.index()]
    }

    pub(crate) fn all(&self) -> &[Recipe] {
        &self.all
    }
}
