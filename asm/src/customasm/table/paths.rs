//! Follows a rule's body with its operands open. Each condition that they decide splits the way in two.

use std::path::Path;
use std::rc::Rc;

use super::choices::{Argument, Choice};
use super::terms::{Condition, Formula, Run, Source, Term, cut, width_of};
use crate::customasm::MAX_NESTING;
use crate::customasm::evaluate::{self, Evaluator, Frame};
use crate::customasm::expression::{Expression, Line, Operator};
use crate::customasm::value::{Evaluated, Failure, Value, error};

const MAX_PATHS: usize = 64;
const MAX_BITS: u64 = 4096;

/// One way through a rule.
pub(super) struct Outcome {
    pub(super) result: Term,
    pub(super) conditions: Vec<Condition>,
}

#[derive(Default)]
struct Scope {
    values: Vec<(Rc<str>, Term)>,
    /// What an `asm` block takes for each parameter.
    texts: Vec<(Rc<str>, String)>,
}

struct Walk<'w, 'p> {
    evaluator: &'w mut Evaluator<'p>,
    /// What each open condition comes to on this way, in the order in which they come up.
    decisions: Vec<bool>,
    decided: usize,
    conditions: Vec<Condition>,
    depth: u32,
}

/// The ways that no assertion refuses outright.
pub(super) fn outcomes(evaluator: &mut Evaluator, choice: &Choice) -> Evaluated<Vec<Outcome>> {
    let (mut outcomes, mut decisions) = (Vec::new(), Vec::new());
    for _ in 0..MAX_PATHS {
        let mut walk = Walk { evaluator, decisions, decided: 0, conditions: Vec::new(), depth: 0 };
        match walk.rule(choice) {
            Ok(result) => outcomes.push(Outcome { result, conditions: walk.conditions }),
            Err(Failure::Refusal(_)) => {}
            Err(failure) => return Err(failure),
        }
        decisions = walk.decisions;
        let Some(last_true) = decisions.iter().rposition(|&holds| holds) else { return Ok(outcomes) };
        decisions.truncate(last_true);
        decisions.push(false);
    }
    error(format!("there are more than {MAX_PATHS} ways through it"))
}

impl Walk<'_, '_> {
    fn rule(&mut self, choice: &Choice) -> Evaluated<Term> {
        let mut scope = Scope::default();
        for ((name, _), argument) in choice.rule.parameters().zip(&choice.arguments) {
            let value = match argument {
                Argument::Operand(operand) if operand.is_mode => {
                    let width = operand.size.unwrap_or(0);
                    Term::Bits(vec![Run { source: Source::Mode(operand.name.clone(), width), low: 0, width }])
                }
                Argument::Operand(operand) => Term::Number(Formula::operand(&operand.name), operand.size),
                Argument::Nested(inner) => self.rule(inner)?,
            };
            scope.values.push((name.clone(), value));
            scope.texts.push((name.clone(), argument.text()));
        }
        self.term(&choice.rule.body, &mut scope)
    }

    fn term(&mut self, expression: &Expression, scope: &mut Scope) -> Evaluated<Term> {
        if self.depth == 4 * MAX_NESTING {
            return error("it is nested too deeply");
        }
        self.depth += 1;
        let term = self.unchecked_term(expression, scope);
        self.depth -= 1;
        let size = match &term {
            Ok(Term::Bits(runs)) => width_of(runs),
            Ok(Term::Number(formula, _)) => formula.text.len() as u64,
            Ok(Term::Truth(conditions)) => Condition::all(conditions).text.len() as u64,
            Ok(Term::Code(lines)) => lines.iter().map(|line| line.len() as u64).sum(),
            _ => 0,
        };
        self.evaluator.spend(1 + size)?;
        if size > MAX_BITS { error("it is too long") } else { term }
    }

    fn unchecked_term(&mut self, expression: &Expression, scope: &mut Scope) -> Evaluated<Term> {
        match expression {
            Expression::Name(name) => {
                let is_named =
                    |(known, _): &&(Rc<str>, Term)| name.level == 0 && name.path == [known.clone()];
                match scope.values.iter().rfind(is_named) {
                    Some((_, value)) => Ok(value.clone()),
                    None if name.is_here() => Ok(Term::Number(Formula::atom("here"), None)),
                    None => self.closed(expression),
                }
            }
            Expression::Negation(operand) => match self.term(operand, scope)? {
                known @ Term::Known(_) => combine(&Term::Known(Value::number(0)), Operator::Subtract, &known),
                open => Ok(Term::Number(open.formula()?.prefixed('-'), None)),
            },
            Expression::Complement(operand) => match self.term(operand, scope)? {
                Term::Known(value) => self.closed(&Expression::Complement(Expression::Literal(value).into())),
                Term::Truth(conditions) => Ok(Term::Truth(vec![Condition::not_all(&conditions)])),
                open => Ok(Term::Number(open.formula()?.prefixed('~'), None)),
            },
            Expression::Chain(first, later) => {
                let first = self.term(first, scope)?;
                later.iter().try_fold(first, |left, (operator, right)| {
                    combine(&left, *operator, &self.term(right, scope)?)
                })
            }
            Expression::Slice(parts) => slice(&self.terms(&parts[..], scope)?),
            Expression::LowBits(parts) => slice(&self.terms(&parts[..], scope)?),
            Expression::Conditional(parts) => {
                let condition = self.term(&parts[0], scope)?;
                let holds = self.decide(condition)?;
                self.term(&parts[if holds { 1 } else { 2 }], scope)
            }
            Expression::Assignment(name, value) => {
                let value = self.term(value, scope)?;
                scope.values.push((name.clone(), value));
                Ok(Term::Known(Value::Void))
            }
            Expression::Block(items) => {
                Ok(self.terms(items, scope)?.pop().unwrap_or(Term::Known(Value::Void)))
            }
            Expression::Call(name, arguments, folder) => {
                let arguments = self.terms(arguments, scope)?;
                self.call(name, arguments, folder)
            }
            Expression::Assembly(lines, _) => {
                lines.iter().map(|line| statement(line, scope)).collect::<Evaluated<_>>().map(Term::Code)
            }
            Expression::Literal(_) | Expression::Member(..) | Expression::Structure(_) => {
                self.closed(expression)
            }
        }
    }

    fn terms(&mut self, expressions: &[Expression], scope: &mut Scope) -> Evaluated<Vec<Term>> {
        expressions.iter().map(|expression| self.term(expression, scope)).collect()
    }

    /// An expression that has no operand in it.
    fn closed(&mut self, expression: &Expression) -> Evaluated<Term> {
        match self.evaluator.value(expression, &mut Frame::default())? {
            Value::Unknown(_) => error("it uses a label of the program"),
            value => Ok(Term::Known(value)),
        }
    }

    fn decide(&mut self, condition: Term) -> Evaluated<bool> {
        let conditions = match condition {
            Term::Known(value) => return value.truth(),
            Term::Truth(conditions) => conditions,
            _ => return error("expected `true` or `false`"),
        };
        if self.decided == self.decisions.len() {
            self.decisions.push(true);
        }
        let holds = self.decisions[self.decided];
        self.decided += 1;
        self.conditions.extend(if holds { conditions } else { vec![Condition::not_all(&conditions)] });
        Ok(holds)
    }

    fn call(&mut self, name: &Rc<str>, arguments: Vec<Term>, folder: &Rc<Path>) -> Evaluated<Term> {
        if let Some(&(parameters, body)) = self.evaluator.definitions.functions.get(&**name)
            && parameters.len() == arguments.len()
        {
            let values = parameters.iter().cloned().zip(arguments).collect();
            return self.term(body, &mut Scope { values, texts: Vec::new() });
        }
        let literal = |argument: &Term| match argument {
            Term::Known(value) => Some(Expression::Literal(value.clone())),
            _ => None,
        };
        if let Some(literals) = arguments.iter().map(literal).collect() {
            return self.closed(&Expression::Call(name.clone(), literals, folder.clone()));
        }
        match (name.strip_prefix('$').unwrap_or(name), &arguments[..]) {
            ("assert", [Term::Truth(conditions), ..]) => {
                self.conditions.extend_from_slice(conditions);
                Ok(Term::Known(Value::Void))
            }
            ("sizeof", [value]) => Ok(Term::Known(Value::number(width_of(&value.runs()?)))),
            ("le", [value]) if width_of(&value.runs()?).is_multiple_of(8) => {
                let runs = value.runs()?;
                Ok(Term::Bits((0..width_of(&runs)).step_by(8).flat_map(|low| cut(&runs, low, 8)).collect()))
            }
            _ => error(format!("it passes an operand to `{name}`")),
        }
    }
}

fn combine(left: &Term, operator: Operator, right: &Term) -> Evaluated<Term> {
    use Operator::*;
    Ok(match (left, operator, right) {
        (Term::Code(first), Concatenate, Term::Code(second)) => Term::Code([&first[..], second].concat()),
        (_, Concatenate, _) => Term::Bits([left.runs()?, right.runs()?].concat()),
        (Term::Known(left), _, Term::Known(right)) => Term::Known(evaluate::combine(operator, left, right)?),
        (Term::Truth(first), LogicalAnd | And, Term::Truth(second)) => {
            Term::Truth([&first[..], second].concat())
        }
        (Term::Known(Value::Truth(truth)), LogicalAnd | LogicalOr, open)
        | (open, LogicalAnd | LogicalOr, Term::Known(Value::Truth(truth))) => {
            if *truth == (operator == LogicalAnd) { open.clone() } else { Term::Known(Value::Truth(*truth)) }
        }
        (Term::Truth(_), ..) | (_, Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual, _) => {
            let range = match (left.constant(), right.constant()) {
                (_, Some(bound)) => Condition::comparison(left.formula()?, operator, bound),
                (Some(bound), _) => Condition::comparison(right.formula()?, mirrored(operator), bound),
                _ => None,
            };
            Term::Truth(vec![
                range.unwrap_or(Condition::Other(left.formula()?.combine(operator, &right.formula()?))),
            ])
        }
        _ => Term::Number(left.formula()?.combine(operator, &right.formula()?), None),
    })
}

/// The comparison with its sides swapped.
fn mirrored(operator: Operator) -> Operator {
    match operator {
        Operator::Less => Operator::Greater,
        Operator::LessOrEqual => Operator::GreaterOrEqual,
        Operator::Greater => Operator::Less,
        Operator::GreaterOrEqual => Operator::LessOrEqual,
        other => other,
    }
}

/// Takes a value and its size, or a value and its highest and lowest bit.
fn slice(parts: &[Term]) -> Evaluated<Term> {
    let known = |part: &Term| if let Term::Known(value) = part { Some(value.clone()) } else { None };
    if let Some(values) = parts.iter().map(known).collect::<Option<Vec<_>>>() {
        return evaluate::slice(&values).map(Term::Known);
    }
    let bit =
        |part: &Term| part.constant().and_then(|bit| u64::try_from(bit).ok()).filter(|&bit| bit <= MAX_BITS);
    match parts[1..].iter().map(bit).collect::<Option<Vec<_>>>().as_deref() {
        Some(&[0]) => Ok(Term::Bits(Vec::new())),
        Some(&[size]) => parts[0].slice(0, size),
        Some(&[highest, lowest]) if highest >= lowest => parts[0].slice(lowest, highest - lowest + 1),
        _ => error("an operand decides which bits it takes"),
    }
}

/// A line of an `asm` block, as a statement of a pseudo-instruction.
fn statement(line: &Line, scope: &Scope) -> Evaluated<String> {
    let text = match line {
        Line::Label(name) => return Ok(format!("{name}:")),
        Line::Instruction(text) => text.split(';').next().unwrap_or_default().trim(),
    };
    let mut pieces = text.split('{');
    let mut statement = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let Some((name, rest)) = piece.split_once('}') else { return error("expected `}` after a name") };
        let text = scope.texts.iter().find(|(known, _)| **known == *name.trim());
        let value = scope.values.iter().rfind(|(known, _)| **known == *name.trim());
        statement += &match (text, value) {
            (Some((_, text)), _) => text.clone(),
            (_, Some((_, value))) => value.formula()?.as_atom(),
            _ => return error(format!("`{name}` is neither a parameter nor a local")),
        };
        statement += rest;
    }
    Ok(statement)
}
