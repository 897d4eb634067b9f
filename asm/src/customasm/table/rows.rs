//! Writes one way through a rule as a row.

use num_bigint::BigInt;
use s1_targets::Endian;

use super::choices::{Choice, Operand, range_of};
use super::paths::Outcome;
use super::terms::{Condition, Formula, Run, Source, Term, cut, number_text, width_of};
use crate::customasm::value::{Evaluated, error};

/// The widest constant that is written as one number.
const MAX_CONSTANT_BITS: u64 = 32;

/// A row's pattern, and the rest from its `=` or `=>`.
#[derive(Clone, PartialEq)]
pub(super) struct RowText {
    pub(super) pattern: String,
    pub(super) body: String,
}

/// The `type` declarations that rows have asked for, as their right sides.
#[derive(Default)]
pub(super) struct Types(pub(super) Vec<String>);

impl Types {
    pub(super) fn name(index: usize) -> String {
        if index == 0 { "offset".to_owned() } else { format!("offset{}", index + 1) }
    }

    fn intern(&mut self, definition: String) -> String {
        let index = self.0.iter().position(|known| *known == definition).unwrap_or(self.0.len());
        if index == self.0.len() {
            self.0.push(definition);
        }
        Types::name(index)
    }
}

#[derive(Clone)]
struct Row<'r> {
    choice: &'r Choice<'r>,
    operands: Vec<Operand>,
    /// Those that no type or field has taken over.
    conditions: Vec<Condition>,
}

/// The ways to write it, the best first: a row that can be decoded, and then ones that only assemble.
pub(super) fn spellings(
    choice: &Choice,
    outcome: Outcome,
    endian: Endian,
    types: &mut Types,
) -> Evaluated<Vec<RowText>> {
    let mut row = Row { choice, operands: choice.operands(), conditions: Vec::new() };
    if !outcome.conditions.into_iter().all(|condition| row.require(condition)) {
        return Ok(Vec::new());
    }
    let runs = match outcome.result {
        Term::Code(lines) if lines.is_empty() => Vec::new(),
        Term::Code(lines) => {
            return Ok(vec![row.text(format!("=> {}", lines.join("; ").replace(":;", ":")), "")]);
        }
        other => in_table_order(other.runs()?, endian),
    };
    if runs.is_empty() {
        return Ok(vec![row.text("=> nothing".to_owned(), "")]);
    }
    let mut texts = Vec::new();
    let mut exact = row.clone();
    if let Some(fields) = runs.iter().map(|run| exact.field(run, &runs, types)).collect::<Option<Vec<_>>>() {
        texts.extend(["", " alias"].map(|ending| exact.text(format!("= {}", fields.join(" ")), ending)));
    }
    let fields: Vec<String> = runs.iter().map(computed_field).collect::<Evaluated<_>>()?;
    texts.push(row.text(format!("= {}", fields.join(" ")), " alias"));
    Ok(texts)
}

/// Joins the runs that continue one another. A little-endian table takes bytes one by one, or a number of several whole.
fn in_table_order(runs: Vec<Run>, endian: Endian) -> Vec<Run> {
    let total = width_of(&runs);
    let groups = match endian {
        Endian::Little if total.is_multiple_of(8) => {
            (0..total / 8).rev().map(|byte| cut(&runs, 8 * byte, 8)).collect()
        }
        _ => vec![runs],
    };
    let (mut joined, mut follows_whole_bytes) = (Vec::<Run>::new(), false);
    for group in groups {
        let is_whole_byte = endian == Endian::Little && group.len() == 1;
        for (index, run) in group.into_iter().enumerate() {
            let is_open = !matches!(run.source, Source::Constant(_));
            match joined.last_mut().filter(|last| is_open && last.source == run.source) {
                Some(last) if index > 0 && last.low == run.low + run.width => {
                    (last.low, last.width) = (run.low, last.width + run.width)
                }
                Some(last) if is_whole_byte && follows_whole_bytes && run.low == last.low + last.width => {
                    last.width += run.width
                }
                _ => joined.push(run),
            }
        }
        follows_whole_bytes = is_whole_byte;
    }
    joined
}

pub(super) fn constant_field(value: &BigInt, low: u64, width: u64) -> String {
    if width > MAX_CONSTANT_BITS && !width.is_multiple_of(4) || width > 2 * MAX_CONSTANT_BITS {
        let upper = constant_field(value, low + MAX_CONSTANT_BITS, width - MAX_CONSTANT_BITS);
        return format!("{upper} {}", constant_field(value, low, MAX_CONSTANT_BITS));
    }
    let (bits, width) = ((value >> low) & ((BigInt::from(1) << width) - 1), width as usize);
    if width.is_multiple_of(4) {
        format!("0x{bits:0digits$x}", digits = width / 4)
    } else {
        format!("0b{bits:0width$b}")
    }
}

/// A field that drops what bits it likes, as only an alias may.
fn computed_field(run: &Run) -> Evaluated<String> {
    match &run.source {
        Source::Constant(value) => Ok(constant_field(value, run.low, run.width)),
        Source::Formula(formula) => {
            Ok(format!("({}):{}", bare(&formula.slice(run.low, run.width)), run.width))
        }
        Source::Mode(name, width) if run.width == *width => Ok(format!("{name}.bits")),
        Source::Mode(..) => error("it takes a mode apart"),
    }
}

/// Outside a pattern and an expansion, an operand has no braces.
fn bare(formula: &Formula) -> String {
    formula.text.replace(['{', '}'], "")
}

/// Such as `u8`, if the range is that of a type of so many bits.
fn type_of_range(range: (i64, i64), bits: u64) -> Option<String> {
    let letter = ['u', 's', 'i'].into_iter().find(|&letter| range_of(letter, bits) == Some(range))?;
    Some(format!("{letter}{bits}"))
}

impl Row<'_> {
    /// Adds a condition, as a narrower type if it can. Returns whether any operands can still meet them all.
    fn require(&mut self, condition: Condition) -> bool {
        let Condition::Within(formula, mut least, mut most) = condition else {
            self.conditions.push(condition);
            return true;
        };
        let operand =
            self.operands.iter().position(|it| formula.as_operand() == Some(&it.name) && !it.is_set);
        if let Some((low, high)) =
            self.take_range(&formula).or(operand.and_then(|at| self.operands[at].range))
        {
            (least, most) = (least.max(low), most.min(high));
        }
        match operand.filter(|_| least > i64::MIN && most < i64::MAX) {
            Some(at) => self.operands[at].set_range((least, most)),
            None => self.conditions.push(Condition::Within(formula, least, most)),
        }
        least <= most
    }

    fn take_range(&mut self, formula: &Formula) -> Option<(i64, i64)> {
        let is_its =
            |condition: &Condition| matches!(condition, Condition::Within(known, ..) if known == formula);
        match self.conditions.remove(self.conditions.iter().position(is_its)?) {
            Condition::Within(_, least, most) => Some((least, most)),
            Condition::Other(_) => None,
        }
    }

    /// The field for a run, if the operand can be had back from the runs of its formula.
    fn field(&mut self, run: &Run, all: &[Run], types: &mut Types) -> Option<String> {
        let Source::Formula(formula) = &run.source else { return computed_field(run).ok() };
        let siblings = || all.iter().filter(|other| other.source == run.source);
        let (low, bits) = (siblings().map(|it| it.low).min()?, siblings().map(|it| it.low + it.width).max()?);
        let is_whole =
            siblings().map(|it| it.width).sum::<u64>() == bits - low && (low == 0 || formula.is_relative());
        let [name] = formula.operands().collect::<Vec<_>>()[..] else { return None };
        let at = self.operands.iter().position(|operand| operand.name == name).filter(|_| is_whole)?;
        let slice = bare(&Formula::operand(name).slice(run.low, run.width));
        match (formula.as_operand().is_some(), run.width == bits) {
            (true, true) => Some(self.operands[at].whole_field(bits)),
            (true, false) => {
                self.operands[at].kind.get_or_insert(format!("i{bits}"));
                Some(slice)
            }
            (false, true) => self.checked(formula, bits).map(|field| field.replace(['{', '}'], "")),
            (false, false) => {
                // The first of its slices gives the operand its type.
                if std::ptr::eq(siblings().next()?, run) {
                    let definition = self.checked(formula, bits)?.replace(&format!("{{{name}}}"), "value");
                    self.operands[at].kind = Some(types.intern(definition));
                }
                Some(slice)
            }
        }
    }

    /// `(FORMULA):s8` or the like, with the range that the assertions give it.
    fn checked(&mut self, formula: &Formula, bits: u64) -> Option<String> {
        let (text, loses_bits) = (&formula.text, formula.text.contains(['&', '|', '%', '[']));
        match self.take_range(formula) {
            _ if loses_bits => None,
            None if formula.is_relative() => Some(format!("({text}):s{bits}")),
            None if text.contains(['>', '/']) => None,
            None => Some(format!("({text}):i{bits}")),
            Some((least, most)) => {
                let letter = if least < 0 { 's' } else { 'u' };
                let (low, high) = range_of(letter, bits)?;
                let range = (least.max(low), most.min(high));
                Some(match type_of_range((least, most), bits).or(type_of_range(range, bits)) {
                    Some(kind) => format!("({text}):{kind}"),
                    None => format!("(within({text}, {}, {})):{letter}{bits}", range.0, range.1),
                })
            }
        }
    }

    fn text(&self, mut body: String, ending: &str) -> RowText {
        let spell = |wanted: &Operand| {
            let operand = self.operands.iter().find(|operand| operand.name == wanted.name).unwrap_or(wanted);
            operand
                .kind
                .as_ref()
                .map_or(format!("{{{}}}", operand.name), |kind| format!("{{{}:{kind}}}", operand.name))
        };
        let pattern = self.choice.pattern(&spell);
        let first_word = pattern.split(' ').next().unwrap_or_default();
        let has_mnemonic = first_word.starts_with(|c: char| c.is_alphabetic() || "_.".contains(c))
            || self
                .operands
                .first()
                .is_some_and(|first| first.is_set && !first.is_mode && spell(first) == first_word);
        if !self.conditions.is_empty() {
            body += &format!(" if {}", bare(&Condition::all(&self.conditions)));
        }
        RowText {
            pattern: if has_mnemonic { pattern } else { format!("\"\" {pattern}") },
            body: body + ending,
        }
    }
}

impl Operand {
    fn set_range(&mut self, range: (i64, i64)) {
        let kind = (1..63).find_map(|bits| type_of_range(range, bits));
        self.kind =
            Some(kind.unwrap_or_else(|| format!("{}..{}", number_text(range.0), number_text(range.1))));
        self.range = Some(range);
    }

    /// Where the type fixes the upper bits, as for an address in one page, the field has the rest.
    fn whole_field(&self, bits: u64) -> String {
        match self.range.filter(|_| bits < 63).map(|(least, most)| (least >> bits, most >> bits)) {
            Some((page @ 1.., last)) if page == last => {
                format!("({} - {}):u{bits}", self.name, number_text(page << bits))
            }
            _ => format!("{}:{bits}", self.name),
        }
    }
}
