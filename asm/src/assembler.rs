//! The assembler's state, and the list of its passes.

use std::path::PathBuf;
use std::rc::Rc;

use s1_source::{Diagnostics, SourceFile};
use s1_targets::Target;
use s1_targets::engine::Table;

use crate::directives::{Condition, Directives, Macros};
use crate::dwarf::{Frames, Lines};
use crate::listing::Listing;
use crate::options::Options;
use crate::read::{Inputs, Lexicon};
use crate::sections::Sections;
use crate::symbols::Symbols;
use crate::{table, x86};

/// What a successful run gives.
#[derive(Debug)]
#[non_exhaustive]
pub struct Assembly {
    /// The relocatable ELF object.
    pub object: Vec<u8>,
    /// The warnings, if there were any.
    pub warnings: Diagnostics,
    /// The files that `.include` and `.incbin` read.
    pub included: Vec<PathBuf>,
    /// Each line beside its address and bytes, if [`Options::listing`] is set.
    pub listing: Option<String>,
    /// What `.print` printed.
    pub printed: String,
}

pub(crate) struct Assembler<'a> {
    pub(crate) target: &'a Target,
    pub(crate) table: &'a Table,
    pub(crate) options: &'a Options,
    pub(crate) lexicon: &'a Lexicon<'a>,
    pub(crate) inputs: Inputs,
    pub(crate) directives: Directives<'a>,
    pub(crate) conditions: Vec<Condition>,
    pub(crate) macros: Macros,
    pub(crate) symbols: Symbols,
    pub(crate) sections: Sections,
    pub(crate) lines: Lines,
    pub(crate) frames: Frames,
    pub(crate) listing: Option<Listing>,
    pub(crate) tabled: table::State,
    pub(crate) x86: x86::State<'a>,
    pub(crate) printed: String,
}

/// Assembles the `sources`, one after another, into one object. On failure it gives all the errors and
/// warnings.
pub fn assemble(
    target: &Target,
    sources: impl IntoIterator<Item = SourceFile>,
    options: &Options,
) -> Result<Assembly, Diagnostics> {
    let table = target.table();
    let lexicon = Lexicon::new(table);
    let mut assembler = Assembler {
        target,
        table,
        options,
        lexicon: &lexicon,
        inputs: Inputs::default(),
        directives: Directives::new(table),
        conditions: Vec::new(),
        macros: Macros::default(),
        symbols: Symbols::default(),
        sections: Sections::default(),
        lines: Lines::new(options),
        frames: Frames::default(),
        listing: options.listing.then(Listing::default),
        tabled: table::State::default(),
        x86: x86::State::new(table, options),
        printed: String::new(),
    };

    assembler.open_standard_sections();
    for (name, value) in &options.defines {
        assembler.read_definition(name, value);
    }
    for source in sources {
        assembler.read_file(Rc::new(source), None);
    }
    assembler.check_blocks_are_closed();
    assembler.inputs.stop_if_abandoned()?;

    assembler.define_section_names();
    assembler.check_symbols_are_defined();
    assembler.inherit_types();
    assembler.lay_out();
    assembler.inputs.stop_if_abandoned()?;
    assembler.write_frames();
    assembler.write_lines();
    assembler.add_stack_note();
    let contents = assembler.relocate();
    let symbols = assembler.symbol_table(&contents);
    assembler.inputs.stop_on_errors()?;

    Ok(Assembly {
        listing: assembler.render_listing(&contents),
        object: assembler.write_elf(contents, &symbols),
        warnings: assembler.inputs.take_diagnostics(),
        included: assembler.inputs.included,
        printed: assembler.printed,
    })
}

impl Assembler<'_> {
    pub(crate) fn is_x86(&self) -> bool {
        self.table.x86.is_some()
    }
}
