//! Reads the dialects of classic assemblers: ca65, vasm's old style, and Zilog's as pasmo has it.
//!
//! These work on lines of tokens, where GNU's works on bytes. What differs between them is a [`Grammar`]. They
//! build the same unit as the other reader, and take their instructions from whichever table is in use.

mod directives;
mod expressions;
mod functions;
mod grammar;
mod inputs;
mod instructions;
mod macros;
mod names;
mod statements;
mod tokens;
mod vocabulary;

use std::sync::Arc;

use s1_source::SourceFile;

use self::directives::{Condition, Segments};
pub(crate) use self::grammar::Grammar;
use self::grammar::{CA65, DirectiveTable, OLDSTYLE, ZILOG};
use self::inputs::Inputs;
use self::instructions::TableWords;
use self::macros::Macros;
use self::names::Names;
use self::tokens::Spelling;
use crate::build::{Builder, Sink};
use crate::formulas;
use crate::isa::InstructionSet;
use crate::report::Report;
use crate::setup::Setup;
use crate::unit::Unit;

/// Reads the `sources` one after another. The unit holds whatever was right, even if there were errors.
pub(crate) fn read<'a>(
    setup: &'a Setup<'a>,
    grammar: &'static Grammar,
    isa: &'a mut dyn InstructionSet,
    sources: &[Arc<SourceFile>],
    report: &'a mut Report,
) -> Unit {
    let mut reader = TokenReader {
        setup,
        grammar,
        directives: grammar.directive_table(),
        isa,
        sink: Sink::new(Builder::new(setup, report)),
        spelling: grammar.spelling,
        table_words: TableWords::of(setup.table),
        inputs: Inputs::default(),
        conditions: Vec::new(),
        macros: Macros::default(),
        names: Names::new(),
        segments: Segments::default(),
        character_codes: std::array::from_fn(|code| code as u8),
        wraps_values: false,
        continues_lines: false,
        follows_flags: false,
        bytes_before_operand: 0,
        instruction_sets: directives::instruction_sets(setup.target.name()),
    };
    if grammar.starts_at_zero {
        // No space is so small that this fails.
        let _ = reader.builder().enter_section_at(0);
    }
    let definition = |(name, value): &(String, String)| {
        Arc::new(SourceFile::new("<command line>", format!("{name} {} {value}", grammar.equate)))
    };
    for source in setup.options.defines.iter().map(definition).chain(sources.iter().cloned()) {
        reader.read_source(source);
    }
    if !reader.builder().report.is_abandoned() {
        reader.finish();
    }
    reader.sink.into_builder().unit
}

/// The classic dialect that has this directive, and that is likeliest for the target.
pub(crate) fn dialect_that_knows(word: &str, setup: &Setup) -> Option<&'static str> {
    let has_zilog_rows = !setup.table.forms.of(b"ld").is_empty();
    let grammars = if has_zilog_rows { [&ZILOG, &OLDSTYLE, &CA65] } else { [&CA65, &OLDSTYLE, &ZILOG] };
    let found = grammars.into_iter().find(|grammar| grammar.directive_table().find(word).is_some());
    found.filter(|_| setup.table.x86.is_none() || word.starts_with('.')).map(|grammar| grammar.name)
}

struct TokenReader<'a> {
    setup: &'a Setup<'a>,
    grammar: &'static Grammar,
    directives: DirectiveTable,
    isa: &'a mut dyn InstructionSet,
    sink: Sink<'a>,
    /// The grammar's, unless the source has changed it.
    spelling: Spelling,
    table_words: TableWords,
    inputs: Inputs,
    /// Each `if` whose `endif` has not come yet.
    conditions: Vec<Condition>,
    macros: Macros,
    names: Names,
    segments: Segments,
    /// What each character of a string is stored as.
    character_codes: [u8; 256],
    /// `.cpu`, if it is one of the family of the 6502.
    instruction_sets: Option<i64>,
    /// How far `*` has moved on within the instruction that is being read.
    bytes_before_operand: i64,
    /// `.smart`.
    follows_flags: bool,
    /// A number that is too large for its byte or word loses its upper bits, and is no error.
    wraps_values: bool,
    /// A line that ends in a backslash goes on in the next.
    continues_lines: bool,
}

impl<'a> TokenReader<'a> {
    fn builder(&mut self) -> &mut Builder<'a> {
        self.sink.builder()
    }

    fn finish(&mut self) {
        for condition in std::mem::take(&mut self.conditions) {
            self.builder().report.error(condition.origin, "this condition is never ended");
        }
        self.finish_names();
        if let Err(fault) = self.finish_segments() {
            let builder = self.builder();
            builder.report.add(builder.reading.statement, fault.into_parts().0);
        }
        self.builder().finish();
        // A standard ABI's objects may go to another linker.
        if self.setup.stated.is_none() {
            formulas::leave_to_linker(self.setup, &mut self.sink.builder().unit);
        }
    }
}
