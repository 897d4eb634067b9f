//! The first phase: reads source text into a unit, in one pass and with no tokens kept.

mod ahead;
mod bodies;
mod conditions;
mod directive_table;
mod inputs;
mod line_cache;
mod macro_calls;
mod repeats;
mod statements;
mod table_statements;

use s1_source::SourceFile;

use self::conditions::Condition;
use self::directive_table::DirectiveTable;
use self::inputs::InputStack;
use self::line_cache::LineCache;
use crate::build::{Builder, Sink};
use crate::isa::InstructionSet;
use crate::macros::{ArgumentParser, Macros};
use crate::parse::Parser;
use crate::report::Report;
use crate::setup::Setup;
use crate::unit::Unit;

/// Reads the `sources` one after another. The unit holds whatever was right, even if there were errors.
pub(crate) fn read<'a>(
    setup: &'a Setup<'a>,
    isa: &'a mut dyn InstructionSet,
    sources: impl IntoIterator<Item = SourceFile>,
    report: &'a mut Report,
) -> Unit {
    let mut reader = Reader::new(setup, isa, report);
    let definition =
        |(name, value): &(String, String)| SourceFile::new("<command line>", format!(".set {name}, {value}"));
    for source in setup.options.defines.iter().map(definition).chain(sources) {
        reader.read_file(source, None);
    }
    let mut builder = reader.sink.into_builder();
    if builder.report.is_abandoned() {
        return builder.unit;
    }
    for condition in reader.conditions {
        builder.report.error(condition.origin, "this `.if` has no `.endif`");
    }
    builder.finish();
    reader.isa.check_symbols(&builder.unit, builder.report);
    builder.unit
}

/// The names of the directives that sources for this target have.
pub(crate) fn directive_names(setup: &Setup, isa: &dyn InstructionSet) -> Vec<String> {
    DirectiveTable::new(setup, isa).names().map(str::to_owned).collect()
}

/// Decides what each statement is, and which text is read next. What a statement does is not its business.
struct Reader<'a> {
    setup: &'a Setup<'a>,
    isa: &'a mut dyn InstructionSet,
    sink: Sink<'a>,
    directives: DirectiveTable<'a>,
    inputs: InputStack,
    /// Each `.if` whose `.endif` has not come yet.
    conditions: Vec<Condition>,
    macros: Macros,
    cache: LineCache,
    /// How many directives have been handed the reader or the instruction set.
    controls_run: u64,
}

impl<'a> Reader<'a> {
    fn new(setup: &'a Setup<'a>, isa: &'a mut dyn InstructionSet, report: &'a mut Report) -> Reader<'a> {
        Reader {
            setup,
            directives: DirectiveTable::new(setup, isa),
            isa,
            sink: Sink::new(Builder::new(setup, report)),
            inputs: InputStack::default(),
            conditions: Vec::new(),
            macros: Macros::default(),
            cache: LineCache::default(),
            controls_run: 0,
        }
    }

    #[inline(always)]
    fn parser(&mut self) -> Parser<'_, 'a> {
        Parser::new(&mut self.sink, self.isa.mode())
    }

    fn argument_parser(&mut self) -> ArgumentParser<'_, 'a> {
        ArgumentParser { is_alternate: self.macros.is_alternate, parser: self.parser() }
    }
}
