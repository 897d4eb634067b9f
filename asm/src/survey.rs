//! Assembles for an editor: keeps each statement's bytes and each symbol's place, in spite of errors.

use rustc_hash::FxHashMap;
use s1_source::{Diagnostics, SourceFile};
use s1_targets::{Dialect, Target};

use crate::assemble::{self, Outcome};
use crate::classic::Grammar;
pub use crate::emit::ListedSection;
use crate::emit::{self, Object};
use crate::evaluate::Evaluator;
pub use crate::findings::{Line, Statement, Survey, Symbol, SymbolValue};
use crate::options::Options;
use crate::origins::{Origin, Origins};
use crate::setup::Setup;
use crate::unit::{Binding, Definition, SymbolId, Symbols, Value};
pub use crate::vocabulary::Vocabulary;
use crate::{customasm, isa, read};

/// Assembles `source` as [`assemble`](crate::assemble()) does.
pub fn survey(target: &Target, source: SourceFile, options: &Options) -> Survey {
    if options.dialect.unwrap_or(target.table().dialect) == Dialect::Customasm {
        return survey_whole_program(&Setup::new(target, options), source);
    }
    let options = Options { listing: true, is_survey: true, ..options.clone() };
    assemble::run_in_dialect(&Setup::new(target, &options), [source], conclude)
        .unwrap_or_else(|diagnostics| Survey { diagnostics, ..Survey::default() })
}

fn survey_whole_program(setup: &Setup, source: SourceFile) -> Survey {
    let (mut survey, image) = customasm::survey(source, setup.options);
    match image.and_then(|image| assemble::wrap_image(setup, &survey.files[0], image)) {
        Ok(assembly) => (survey.object, survey.diagnostics) = (Some(assembly.object), assembly.warnings),
        Err(errors) => survey.diagnostics = errors,
    }
    survey
}

/// The vocabulary of sources for `target`, in the dialect that the `options` name.
pub fn vocabulary(target: &Target, options: &Options) -> Vocabulary {
    let setup = Setup::new(target, options);
    if setup.dialect_name() == Dialect::Customasm {
        return customasm::vocabulary();
    }
    if let Some(grammar) = Grammar::of(setup.dialect_name()) {
        return grammar.vocabulary();
    }
    let syntax = &setup.table.syntax;
    let mut directives = isa::select(&setup).map_or(Vec::new(), |isa| read::directive_names(&setup, &*isa));
    directives.extend(syntax.equates.iter().chain(&syntax.label_keyword).cloned());
    let local_mark = syntax.local_mark.map(char::from);
    let name_marks: String = ".$".chars().chain(local_mark).collect();
    Vocabulary {
        line_comments: syntax.comments.clone(),
        block_comment: Some(("/*", "*/")),
        separator: syntax.separator.map(char::from),
        name_starts: ".".chars().chain(local_mark).collect(),
        name_marks,
        names_are_words: syntax.names_are_words,
        local_mark,
        number_prefixes: syntax.number_prefixes.clone(),
        has_escapes: true,
        directives,
        operators: syntax.operators.iter().map(|operator| operator.spelling.clone()).collect(),
        ..Vocabulary::default()
    }
}

fn conclude(setup: &Setup, Outcome { object, report }: Outcome) -> Result<Survey, Diagnostics> {
    let mut survey = Survey { target: Some(setup.target.clone()), ..Survey::default() };
    let lines = Lines::new(&report.origins, &mut survey.files);
    if let Some(object) = &object {
        survey.sections = ListedSection::all(setup, object);
        survey.statements = statements(object, &lines);
        add_symbols(&setup.evaluator(&object.unit, &object.addresses), &lines, &mut survey);
    }
    if let Some(object) = object.filter(|_| !report.has_errors()) {
        survey.object = Some(emit::write_elf(setup, object)?);
    }
    Ok(Survey { diagnostics: report.into_diagnostics(), ..survey })
}

/// Takes origins to lines.
struct Lines<'a> {
    origins: &'a Origins,
    file_numbers: FxHashMap<&'a str, usize>,
}

impl<'a> Lines<'a> {
    fn new(origins: &'a Origins, names: &mut Vec<String>) -> Lines<'a> {
        let mut file_numbers = FxHashMap::default();
        for file in origins.files() {
            file_numbers.entry(file.name()).or_insert_with(|| {
                names.push(file.name().to_owned());
                names.len() - 1
            });
        }
        Lines { origins, file_numbers }
    }

    fn written(&self, origin: Origin) -> Line {
        let (file, number) = self.origins.written_line(origin);
        Line { file: self.file_numbers[file.name()], number }
    }

    fn outer(&self, origin: Origin) -> Line {
        self.written(self.origins.outside_expansions(origin))
    }
}

fn statements(object: &Object, lines: &Lines) -> Vec<Statement> {
    let statements = object.unit.statements.iter().filter_map(|statement| {
        let bytes = object.byte_range(statement);
        (!bytes.is_empty()).then(|| Statement {
            line: lines.outer(statement.origin),
            section: object.unit.sections.section_of(statement.start).index(),
            bytes,
            assumed_address: statement.assumed_address.map(|address| address as u64),
        })
    });
    statements.collect()
}

fn add_symbols(evaluator: &Evaluator, lines: &Lines, survey: &mut Survey) {
    let symbols = &evaluator.unit.symbols;
    let mut indexes = vec![None; symbols.ids().len()];
    for id in symbols.ids().filter(|&id| !symbols.name(id).is_empty() && stand_in_for(symbols, id).is_none())
    {
        let symbol = &symbols[id];
        indexes[id.index()] = Some(survey.symbols.len());
        survey.symbols.push(Symbol {
            name: symbols.display(id).into_owned(),
            value: value_of(evaluator, id),
            line: lines.written(symbol.origin),
            outer_line: lines.outer(symbol.origin),
            is_shared: !symbol.is_defined() || !matches!(symbol.binding, Binding::Unstated | Binding::Local),
        });
    }
    for &(origin, id) in &evaluator.unit.mentions {
        let meant = symbols.alias_chain(id).find(|&id| stand_in_for(symbols, id).is_none());
        let Some(index) = meant.and_then(|id| indexes[id.index()]) else { continue };
        let (written, outer) = (lines.written(origin), lines.outer(origin));
        // A name in an expansion may have come from the call's arguments.
        survey.mentions.extend((outer != written).then_some((outer, index)));
        survey.mentions.push((written, index));
    }
}

/// If this symbol only passes a name on to another scope, the one that it stands for.
fn stand_in_for(symbols: &Symbols, id: SymbolId) -> Option<SymbolId> {
    let last_part = |id| symbols.name(id).rsplit(|&byte| byte == b':').next();
    let original = symbols.aliased(id)?;
    (last_part(original) == last_part(id) && symbols.name(original) != symbols.name(id)).then_some(original)
}

fn value_of(evaluator: &Evaluator, id: SymbolId) -> SymbolValue {
    let symbols = &evaluator.unit.symbols;
    if let Some((position, addend)) = symbols.position(id) {
        let (section, offset) = evaluator.locate(position);
        return SymbolValue::Label { section: section.index(), offset: offset.wrapping_add(addend) as u64 };
    }
    match symbols[id].definition {
        Definition::Undefined => SymbolValue::Undefined,
        Definition::Register(_) | Definition::Common { .. } | Definition::View(_) => SymbolValue::Other,
        _ => evaluator.constant(Value::symbol(id)).map_or(SymbolValue::Other, SymbolValue::Number),
    }
}
