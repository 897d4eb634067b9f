//! The translation unit: what reading gives, and the later phases take.
//!
//! It says nothing of the dialect that it was written in, and holds an instruction only as bytes and fixups,
//! or as a number by which the instruction set knows it.

mod fields;
mod frames;
mod lines;
mod sections;
mod symbol_index;
mod symbols;
mod value;

use std::path::PathBuf;

use rustc_hash::FxHashMap;
use s1_targets::engine::ExtensionSet;

pub(crate) use fields::{
    BitTraits, Field, IntegerField, Modifier, ModifierKind, Range, RecipeId, Recipes, Usage,
};
pub(crate) use frames::{
    CieTraits, EncodedPointer, Frame, FrameSections, Frames, Insertion, advance_instruction,
};
pub(crate) use lines::{LineFile, LineTable, Row, RowFlags, Sequence};
pub(crate) use sections::{
    Fill, Fixup, Fragment, FragmentKind, Position, Section, SectionId, SectionKey, Sections, Subsection,
    SubsectionId,
};
pub(crate) use symbols::{
    Binding, Definition, Equate, FileSymbol, Original, RegisterId, Symbol, Symbols, Version, ViewId,
};
pub(crate) use value::{Operation, Operator, SymbolId, Value, cancel};

use crate::origins::Origin;

#[derive(Default)]
pub(crate) struct Unit {
    pub(crate) symbols: Symbols,
    pub(crate) sections: Sections,
    /// The recipes that fixups refer to.
    pub(crate) recipes: Recipes,
    /// By its position and its index in the table, the argument of each use of an operator that has a
    /// partner. RISC-V's `%pcrel_lo` finds that of its `%pcrel_hi` here.
    pub(crate) paired_arguments: FxHashMap<(Position, usize), Value>,
    /// The table's extensions that are on, and all that have been.
    pub(crate) extensions: ExtensionSet,
    pub(crate) extensions_ever: ExtensionSet,
    pub(crate) shrink_points: Vec<ShrinkPoint>,
    pub(crate) assertions: Vec<Assertion>,
    /// Whether values that no relocation can give are left to the linker as formulas.
    pub(crate) takes_formulas: bool,
    pub(crate) lines: LineTable,
    pub(crate) frames: Frames,
    /// Every statement, if a listing is wanted.
    pub(crate) statements: Vec<ListedStatement>,
    /// For a survey, the symbol that each statement meant, in the dialects where a name's meaning has a scope.
    pub(crate) mentions: Vec<(Origin, SymbolId)>,
    /// The files that `.include` and `.incbin` read.
    pub(crate) included: Vec<PathBuf>,
    /// What `.print` printed.
    pub(crate) printed: String,
}

/// The start of an instruction, or of padding, from which the linker may take bytes.
#[derive(Clone, Copy)]
pub(crate) struct ShrinkPoint {
    pub(crate) position: Position,
    pub(crate) is_alignment: bool,
}

/// An `.assert`, which has to wait for the layout.
#[derive(Clone)]
pub(crate) struct Assertion {
    pub(crate) condition: Value,
    pub(crate) message: String,
    pub(crate) is_warning: bool,
    /// If only the linker could check it, and it takes no formulas, that is worth no more than a warning.
    pub(crate) may_go_unchecked: bool,
    pub(crate) origin: Origin,
}

pub(crate) struct ListedStatement {
    pub(crate) origin: Origin,
    pub(crate) line: usize,
    /// The number of includes and expansions around it.
    pub(crate) depth: usize,
    pub(crate) text: String,
    pub(crate) start: Position,
    pub(crate) end: Position,
    /// The address that the source says it runs at, wherever its bytes are placed.
    pub(crate) assumed_address: Option<i64>,
    pub(crate) is_instruction: bool,
}
