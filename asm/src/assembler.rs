//! The assembler's state, and the list of its passes.

use std::path::PathBuf;
use std::rc::Rc;

use s1_source::{Diagnostics, SourceFile};
use s1_targets::Target;
use s1_targets::engine::Table;

use crate::directives::{Condition, Directives, Macros};
use crate::dwarf::{Advances, Frames, Lines};
use crate::listing::Listing;
use crate::options::Options;
use crate::read::{Inputs, Lexicon, RecentLines};
use crate::relocate::Contents;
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
    pub(crate) recent: RecentLines,
    pub(crate) directives: Directives<'a>,
    pub(crate) conditions: Vec<Condition>,
    pub(crate) macros: Macros,
    pub(crate) symbols: Symbols,
    pub(crate) sections: Sections,
    pub(crate) lines: Lines,
    pub(crate) frames: Frames,
    pub(crate) advances: Advances,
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
    let lexicon = Lexicon::new(target.table());
    let mut assembler = Assembler::new(target, options, &lexicon);
    let contents = assembler.run(sources)?;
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

impl<'a> Assembler<'a> {
    pub(crate) fn new(target: &'a Target, options: &'a Options, lexicon: &'a Lexicon<'a>) -> Assembler<'a> {
        let table = target.table();
        Assembler {
            target,
            table,
            options,
            lexicon,
            inputs: Inputs::default(),
            recent: RecentLines::default(),
            directives: Directives::new(table),
            conditions: Vec::new(),
            macros: Macros::default(),
            symbols: Symbols::default(),
            sections: Sections::default(),
            lines: Lines::new(options),
            frames: Frames::default(),
            advances: Advances::default(),
            listing: options.listing.then(Listing::default),
            tabled: table::State::default(),
            x86: x86::State::new(table, options),
            printed: String::new(),
        }
    }

    /// The passes, up to the finished contents of each section. They go on after an error, to find the rest.
    pub(crate) fn run(
        &mut self,
        sources: impl IntoIterator<Item = SourceFile>,
    ) -> Result<Vec<Contents>, Diagnostics> {
        self.open_standard_sections();
        for (name, value) in &self.options.defines {
            self.read_definition(name, value);
        }
        for source in sources {
            self.read_file(Rc::new(source), None);
        }
        self.check_blocks_are_closed();
        self.inputs.stop_if_abandoned()?;

        self.define_section_names();
        self.check_symbols_are_defined();
        if !self.is_x86() {
            self.check_symbols_are_readable();
        }
        self.inherit_types();
        self.lay_out();
        self.inputs.stop_if_abandoned()?;

        self.write_frames();
        self.write_lines();
        self.add_stack_note();
        Ok(self.relocate())
    }

    pub(crate) fn is_x86(&self) -> bool {
        self.table.x86.is_some()
    }
}
