//! Decides what each parameter of a rule becomes: an operand, or each rule of its set in turn.

use rustc_hash::FxHashMap;

use crate::customasm::program::Definitions;
use crate::customasm::rules::{Part, Rule, Type};
use crate::customasm::value::{Evaluated, error};

const MAX_CHOICES: usize = 4096;
const MAX_DEPTH: u32 = 8;

/// A set of rules that the table declares, as `names` or as a `mode`. Each of them gives a constant.
#[derive(Clone, Copy)]
pub(super) struct DeclaredSet {
    pub(super) size: Option<u64>,
    pub(super) is_mode: bool,
}

#[derive(Clone)]
pub(super) struct Operand {
    pub(super) name: String,
    /// The name of its type or set.
    pub(super) kind: Option<String>,
    pub(super) range: Option<(i64, i64)>,
    pub(super) size: Option<u64>,
    pub(super) is_set: bool,
    pub(super) is_mode: bool,
}

#[derive(Clone)]
pub(super) enum Argument<'p> {
    Operand(Operand),
    Nested(Choice<'p>),
}

/// A rule, with one rule chosen for each of its sets that is written out.
#[derive(Clone)]
pub(super) struct Choice<'p> {
    pub(super) rule: &'p Rule,
    pub(super) arguments: Vec<Argument<'p>>,
}

pub(super) struct Chooser<'c, 'p> {
    pub(super) definitions: &'c Definitions<'p>,
    /// The sets that are not to be written out.
    pub(super) declared: &'c FxHashMap<&'p str, DeclaredSet>,
}

impl<'p> Chooser<'_, 'p> {
    pub(super) fn choices(&self, rule: &'p Rule) -> Evaluated<Vec<Choice<'p>>> {
        self.nested_choices(rule, None, 0)
    }

    /// `outer` is the name of the parameter that the rule stands for.
    fn nested_choices(&self, rule: &'p Rule, outer: Option<&str>, depth: u32) -> Evaluated<Vec<Choice<'p>>> {
        if depth == MAX_DEPTH {
            return error(format!("its sets of rules are more than {MAX_DEPTH} deep, or contain themselves"));
        }
        let mut choices = vec![Choice { rule, arguments: Vec::new() }];
        for (name, kind) in rule.parameters() {
            let name = match outer {
                None if matches!(&**name, "here" | "next" | "pc") => format!("{name}_"),
                None => name.to_string(),
                Some(outer) if rule.parameters().count() == 1 => outer.to_owned(),
                Some(outer) => format!("{outer}_{name}"),
            };
            let arguments = self.arguments(name, kind, depth)?;
            if choices.len() * arguments.len() > MAX_CHOICES {
                return error(format!("it stands for more than {MAX_CHOICES} rows"));
            }
            let longer = |choice: &Choice<'p>, argument: &Argument<'p>| Choice {
                rule,
                arguments: [&choice.arguments[..], std::slice::from_ref(argument)].concat(),
            };
            choices =
                choices.iter().flat_map(|choice| arguments.iter().map(|it| longer(choice, it))).collect();
        }
        Ok(choices)
    }

    fn arguments(&self, name: String, kind: &Type, depth: u32) -> Evaluated<Vec<Argument<'p>>> {
        let plain = Operand { name, kind: None, range: None, size: None, is_set: false, is_mode: false };
        let typed = |letter: char, size: u64| Operand {
            kind: Some(format!("{letter}{size}")),
            range: range_of(letter, size),
            size: Some(size),
            ..plain.clone()
        };
        let operand = match kind {
            Type::Any => plain,
            Type::Unsigned(size) => typed('u', *size),
            Type::Signed(size) => typed('s', *size),
            Type::Either(size) => typed('i', *size),
            Type::Rules(set) => match self.declared.get(&**set) {
                Some(&DeclaredSet { size, is_mode }) => {
                    Operand { kind: Some(set.to_string()), size, is_set: true, is_mode, ..plain }
                }
                None => {
                    let mut arguments = Vec::new();
                    for rule in self.definitions.rules_named(set) {
                        let nested = self.nested_choices(rule, Some(&plain.name), depth + 1)?;
                        arguments.extend(nested.into_iter().map(Argument::Nested));
                        if arguments.len() > MAX_CHOICES {
                            break;
                        }
                    }
                    return Ok(arguments);
                }
            },
        };
        Ok(vec![Argument::Operand(operand)])
    }
}

/// The values of a type such as `u8`, `s8` or `i8`.
pub(super) fn range_of(letter: char, size: u64) -> Option<(i64, i64)> {
    let half = (1..63).contains(&size).then(|| 1i64 << (size - 1))?;
    Some((if letter == 'u' { 0 } else { -half }, if letter == 's' { half - 1 } else { 2 * half - 1 }))
}

impl Argument<'_> {
    /// As it stands in the expansion of a pseudo-instruction.
    pub(super) fn text(&self) -> String {
        match self {
            Argument::Operand(operand) => format!("{{{}}}", operand.name),
            Argument::Nested(inner) => inner.pattern(&|operand| format!("{{{}}}", operand.name)),
        }
    }
}

impl Choice<'_> {
    pub(super) fn operands(&self) -> Vec<Operand> {
        let operands_of = |argument: &Argument| match argument {
            Argument::Operand(operand) => vec![operand.clone()],
            Argument::Nested(inner) => inner.operands(),
        };
        self.arguments.iter().flat_map(operands_of).collect()
    }

    /// The pattern in the table language, with `spell` writing each operand.
    pub(super) fn pattern(&self, spell: &dyn Fn(&Operand) -> String) -> String {
        let (mut text, mut arguments) = (String::new(), self.arguments.iter());
        for part in &self.rule.pattern {
            match part {
                Part::Blank => text.push(' '),
                Part::Exact(mark @ ('=' | '"')) => text += &format!("{:?}", mark.to_string()),
                Part::Exact(other) => text.push(*other),
                Part::Parameter(..) => match arguments.next().expect("each parameter has an argument") {
                    Argument::Operand(operand) => text += &spell(operand),
                    Argument::Nested(inner) => text += &inner.pattern(spell),
                },
            }
        }
        text.trim().to_owned()
    }
}
