//! Writes the rules of a program as a table.
//!
//! Only the table's loader knows what it takes. So each row has several spellings, and one that the loader refuses
//! gives way to the next, and in the end to a comment.

mod choices;
mod paths;
mod rows;
mod terms;
mod text;

use rustc_hash::{FxHashMap, FxHashSet};
use s1_source::{Diagnostic, Diagnostics};
use s1_targets::Endian;

use self::choices::{Choice, Chooser, DeclaredSet};
use self::rows::{RowText, Types};
use self::terms::number_text;
use self::text::{Document, Entry};
use super::evaluate::{Evaluator, Frame};
use super::rules::{Part, Rule};
use super::statements::{Kind, Statement};
use super::value::{Evaluated, Failure, Integer, Value};

const USUAL_SPACE: u64 = 1 << 16;
const LARGEST_SPACE: u64 = 1 << 32;

/// The table, and a warning for each rule that it lacks.
pub(super) fn write<'p>(
    name: &str,
    statements: &'p [Statement],
    evaluator: &mut Evaluator<'p>,
) -> Result<(String, Diagnostics), Diagnostics> {
    let sets = statements.iter().filter_map(|statement| match &statement.kind {
        Kind::Rules { name, rules, is_nested } => Some((statement, name.as_deref(), &rules[..], *is_nested)),
        _ => None,
    });
    let bank = evaluator.banks.iter().find(|bank| bank.definition.is_some() && bank.output.is_some());
    let unit = bank.unwrap_or(&evaluator.banks[0]).unit;
    let reverses = |(statement, _, rules, _): (&Statement, _, &[Rule], _)| {
        rules
            .iter()
            .any(|rule| rule.text(statement).split(|c: char| !c.is_alphanumeric()).any(|word| word == "le"))
    };
    let endian = if unit == 8 && sets.clone().any(reverses) { Endian::Little } else { Endian::Big };
    let mut writer = Writer {
        evaluator,
        endian,
        declared: FxHashMap::default(),
        written_out: FxHashSet::default(),
        types: Types::default(),
    };

    let mut document = Document::new(name, endian, writer.space_size(), unit);
    for (statement, name, rules, _) in sets.clone() {
        document.declarations.extend(name.and_then(|name| writer.declare(statement, name, rules)));
    }
    // A rule that uses one that is written out has to be written out too, wherever the two stand.
    let mut count = None;
    while count.replace(writer.written_out.len()) != Some(writer.written_out.len()) {
        document.entries.clear();
        for (statement, _, rules, _) in sets.clone().filter(|(.., is_nested)| !is_nested) {
            rules.iter().for_each(|rule| document.entries.extend(writer.entries(statement, rule)));
        }
    }
    if document.entries.is_empty() {
        return Err(Diagnostic::error("this program has no `#ruledef` with a rule in it").into());
    }
    let types = writer.types.0.iter().enumerate();
    document
        .declarations
        .extend(types.map(|(index, definition)| format!("type {} = {definition}", Types::name(index))));
    document.declarations.extend(writer.symbols_of_expansions(&document.entries));
    document.finish()
}

struct Writer<'w, 'p> {
    evaluator: &'w mut Evaluator<'p>,
    endian: Endian,
    declared: FxHashMap<&'p str, DeclaredSet>,
    /// The signatures of the rules that have a row for each member of a set.
    written_out: FxHashSet<(String, usize)>,
    types: Types,
}

impl<'p> Writer<'_, 'p> {
    fn space_size(&self) -> u64 {
        let ends = self.evaluator.banks.iter().filter_map(|bank| {
            u64::try_from(&bank.address).ok()?.checked_add(bank.size.map_or(1, |size| size / bank.unit))
        });
        ends.max().unwrap_or(0).clamp(USUAL_SPACE, LARGEST_SPACE).next_power_of_two()
    }

    /// The declaration of a set whose rules each give a constant, and all of one size.
    fn declare(&mut self, statement: &'p Statement, name: &'p str, rules: &'p [Rule]) -> Option<String> {
        let mut members: Vec<(String, Integer)> = Vec::new();
        for rule in rules {
            if rule.pattern.iter().any(|part| matches!(part, Part::Parameter(..))) {
                return None;
            }
            self.evaluator.begin(statement);
            let pattern = Choice { rule, arguments: Vec::new() }.pattern(&|_| String::new());
            match self.evaluator.value(&rule.body, &mut Frame::default()) {
                Ok(Value::Integer(integer)) => members.push((pattern, integer)),
                Err(Failure::Refusal(_)) => {}
                _ => return None,
            }
        }
        let size = members.first()?.1.size;
        let is_name = |(pattern, integer): &(String, Integer)| {
            pattern.starts_with(|c: char| c.is_ascii_alphabetic())
                && pattern.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
                && u16::try_from(&integer.value).is_ok()
        };
        let is_mode = !members.iter().all(is_name);
        if members.iter().any(|(_, integer)| integer.size != size)
            || is_mode && size.is_none_or(|size| size == 0)
        {
            return None;
        }
        self.declared.insert(name, DeclaredSet { size, is_mode });
        Some(if is_mode { text::mode(name, &members) } else { text::names(name, &members) })
    }

    fn entries(&mut self, statement: &'p Statement, rule: &'p Rule) -> Vec<Entry> {
        let (declared, none) = (self.declared.clone(), FxHashMap::default());
        let brief = self.rows(statement, rule, &declared);
        // Where a set decides what a rule does, each of its members gets a row.
        let choices = Chooser { definitions: self.evaluator.definitions, declared: &declared }.choices(rule);
        let uses_written_out = |spellings: &Vec<RowText>| {
            let mut statements =
                spellings[0].body.strip_prefix("=>").into_iter().flat_map(|text| text.split(';'));
            spellings[0].pattern.contains('{')
                && statements.any(|text| self.written_out.contains(&signature(text)))
        };
        let is_plain = |rows: &Vec<_>| {
            choices.as_ref().is_ok_and(|choices| rows.len() <= choices.len())
                && !rows.iter().any(uses_written_out)
        };
        let rows = match brief {
            Ok(rows) if is_plain(&rows) => Ok(rows),
            brief => {
                let rows = self.rows(statement, rule, &none).or(brief);
                if choices.iter().flatten().flat_map(Choice::operands).any(|operand| operand.is_set) {
                    self.written_out.extend(rows.iter().flatten().map(|row| signature(&row[0].pattern)));
                }
                rows
            }
        };
        Entry::all(statement, rule, rows.map_err(Failure::into_message))
    }

    /// Each row of a rule, in all its spellings.
    fn rows(
        &mut self,
        statement: &'p Statement,
        rule: &'p Rule,
        declared: &FxHashMap<&'p str, DeclaredSet>,
    ) -> Evaluated<Vec<Vec<RowText>>> {
        self.evaluator.begin(statement);
        let mut rows = Vec::new();
        for choice in (Chooser { definitions: self.evaluator.definitions, declared }).choices(rule)? {
            for outcome in paths::outcomes(self.evaluator, &choice)? {
                rows.push(rows::spellings(&choice, outcome, self.endian, &mut self.types)?);
            }
        }
        rows.retain(|spellings| !spellings.is_empty());
        Ok(rows)
    }

    /// `define` or `extern` for each of the program's symbols that a pseudo-instruction uses.
    fn symbols_of_expansions(&self, entries: &[Entry]) -> Vec<String> {
        let expansions = entries.iter().filter_map(Entry::expansion);
        let words =
            expansions.flat_map(|text| text.split(|c: char| !c.is_alphanumeric() && !"_{}".contains(c)));
        let declare = |word: &str| {
            let number =
                self.evaluator.symbols.get(word)?.value.integer().ok().map(|it| i64::try_from(&it.value));
            Some(match number {
                Some(number) => format!("define {word} = {}", number_text(number.ok()?)),
                None => format!("extern {word}"),
            })
        };
        let mut declarations: Vec<String> = words.filter_map(declare).collect();
        declarations.sort();
        declarations.dedup();
        declarations
    }
}

/// The mnemonic of a pattern or a statement, and how many commas it has.
fn signature(text: &str) -> (String, usize) {
    (text.split_whitespace().next().unwrap_or_default().to_ascii_lowercase(), text.matches(',').count())
}
