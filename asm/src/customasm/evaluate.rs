//! Works out expressions, from the values that the symbols have so far.

use std::rc::Rc;

use num_bigint::BigInt;
use rustc_hash::FxHashMap;
use s1_source::Diagnostic;

use super::banks::Bank;
use super::expression::{Expression, Name, Operator};
use super::files::Files;
use super::program::Definitions;
use super::statements::{Kind, Statement};
use super::value::{Evaluated, Integer, Value, error};
use super::{MAX_ARITHMETIC_BITS, MAX_PASSES, MAX_VALUE_BITS};

/// Expressions, rules and functions inside one another.
const MAX_DEPTH: u32 = 400;
/// What one statement may cost. A step is an operation on a value of one word.
const MAX_STEPS: u64 = 1 << 24;

pub(super) type Bindings = Vec<(Rc<str>, Value)>;

pub(super) struct Symbol {
    pub(super) value: Value,
    /// For a label, the index of its bank.
    pub(super) bank: Option<usize>,
}

/// The names of one call of a rule or function.
#[derive(Default)]
pub(super) struct Frame {
    pub(super) locals: Bindings,
    /// The text of each of a rule's arguments, which an `asm` block takes in place of the value.
    pub(super) texts: Vec<(Rc<str>, Rc<str>)>,
    /// What the names in those texts stand for.
    pub(super) caller: Bindings,
}

pub(super) struct Evaluator<'p> {
    pub(super) definitions: &'p Definitions<'p>,
    pub(super) files: &'p Files<'p>,
    pub(super) symbols: FxHashMap<Rc<str>, Symbol>,
    pub(super) banks: Vec<Bank<'p>>,
    /// The index of the current bank, and the offset in it in bits. There is none before the first pass.
    pub(super) place: Option<(usize, u64)>,
    pub(super) depth: u32,
    scope: &'p [Rc<str>],
    steps: u64,
}

impl<'p> Evaluator<'p> {
    /// Starts with the constants that rest on no address.
    pub(super) fn with_constants(
        statements: &'p [Statement],
        definitions: &'p Definitions<'p>,
        files: &'p Files<'p>,
    ) -> Result<Evaluator<'p>, Diagnostic> {
        let (mut symbols, mut waiting) = (FxHashMap::default(), Vec::new());
        for statement in statements {
            let (Kind::Symbol(_, _, value), Some(name)) = (&statement.kind, statement.scope.last()) else {
                continue;
            };
            if symbols.insert(name.clone(), Symbol { value: Value::Unknown(None), bank: None }).is_some() {
                return Err(statement.error(format!("`{name}` is defined twice")));
            }
            waiting.extend(value.iter().map(|value| (statement, name, value)));
        }
        let mut evaluator = Evaluator {
            definitions,
            files,
            symbols,
            banks: Vec::new(),
            place: None,
            depth: 0,
            scope: &[],
            steps: 0,
        };
        for _ in 0..MAX_PASSES {
            let count = waiting.len();
            waiting.retain(|&(statement, name, value)| match evaluator.value_in(statement, value) {
                Ok(Value::Unknown(_)) | Err(_) => true,
                Ok(value) => evaluator.symbols.insert(name.clone(), Symbol { value, bank: None }).is_none(),
            });
            if waiting.len() == count {
                break;
            }
        }
        Ok(evaluator)
    }

    pub(super) fn begin(&mut self, statement: &'p Statement) {
        (self.scope, self.steps) = (&statement.scope, 0);
    }

    pub(super) fn value_in(&mut self, statement: &'p Statement, expression: &Expression) -> Evaluated<Value> {
        self.begin(statement);
        self.value(expression, &mut Frame::default())
    }

    /// Runs `work` one level deeper, within the limits.
    pub(super) fn nest(&mut self, work: impl FnOnce(&mut Self) -> Evaluated<Value>) -> Evaluated<Value> {
        if self.depth == MAX_DEPTH {
            return error(format!(
                "this passes the limit of {MAX_DEPTH} levels of expressions, rules and functions"
            ));
        }
        self.depth += 1;
        let value = work(self);
        self.depth -= 1;
        let bits = value.as_ref().map_or(0, |value| value.size().unwrap_or(0));
        self.spend(1 + bits / 64).and(value)
    }

    pub(super) fn spend(&mut self, steps: u64) -> Evaluated<()> {
        self.steps += steps;
        if self.steps > MAX_STEPS {
            return error(format!("this passes the limit of {MAX_STEPS} steps in a statement"));
        }
        Ok(())
    }

    pub(super) fn value(&mut self, expression: &Expression, frame: &mut Frame) -> Evaluated<Value> {
        self.nest(|this| match expression {
            Expression::Literal(value) => Ok(value.clone()),
            Expression::Name(name) => this.named(name, frame),
            Expression::Member(whole, name) => this.value(whole, frame)?.member(name),
            Expression::Negation(operand) => {
                combine(Operator::Subtract, &Value::number(0), &this.value(operand, frame)?)
            }
            Expression::Complement(operand) => match this.value(operand, frame)? {
                Value::Truth(truth) => Ok(Value::Truth(!truth)),
                other => combine(Operator::Xor, &other, &Value::number(-1)),
            },
            Expression::Chain(first, later) => this.chain(first, later, frame),
            Expression::Slice(parts) => slice(&this.values(&parts[..], frame)?),
            Expression::LowBits(parts) => slice(&this.values(&parts[..], frame)?),
            Expression::Conditional(parts) => match this.value(&parts[0], frame)? {
                Value::Unknown(_) => Ok(Value::Unknown(None)),
                condition => this.value(&parts[if condition.truth()? { 1 } else { 2 }], frame),
            },
            Expression::Assignment(name, value) => {
                let value = this.value(value, frame)?;
                frame.locals.push((name.clone(), value));
                Ok(Value::Void)
            }
            Expression::Block(items) => this.block(items, frame),
            Expression::Structure(members) => this.structure(members, frame),
            Expression::Call(name, arguments, folder) => this.call(name, arguments, folder, frame),
            Expression::Assembly(lines, folder) => this.assembly(lines, folder, frame),
        })
    }

    pub(super) fn values(&mut self, expressions: &[Expression], frame: &mut Frame) -> Evaluated<Vec<Value>> {
        expressions.iter().map(|expression| self.value(expression, frame)).collect()
    }

    fn chain(
        &mut self,
        first: &Expression,
        later: &[(Operator, Expression)],
        frame: &mut Frame,
    ) -> Evaluated<Value> {
        let mut value = self.value(first, frame)?;
        for (operator, operand) in later {
            let is_decided = matches!(
                (operator, &value),
                (Operator::LogicalAnd, Value::Truth(false)) | (Operator::LogicalOr, Value::Truth(true))
            );
            if !is_decided {
                value = combine(*operator, &value, &self.value(operand, frame)?)?;
            }
        }
        Ok(value)
    }

    /// While an assertion in it is undecided, only the size of its value is known.
    fn block(&mut self, items: &[Expression], frame: &mut Frame) -> Evaluated<Value> {
        let mut values = self.values(items, frame)?;
        let last = values.pop().unwrap_or(Value::Void);
        Ok(if values.iter().any(Value::is_unknown) { Value::Unknown(last.size()) } else { last })
    }

    fn structure(&mut self, members: &[(Rc<str>, Expression)], frame: &mut Frame) -> Evaluated<Value> {
        let members = members.iter().map(|(name, value)| Ok((name.clone(), self.value(value, frame)?)));
        let members: Bindings = members.collect::<Evaluated<_>>()?;
        let is_known = members.iter().all(|(_, value)| !value.is_unknown());
        Ok(if is_known { Value::Structure(members.into()) } else { Value::Unknown(None) })
    }

    fn named(&self, name: &Name, frame: &Frame) -> Evaluated<Value> {
        let first = &name.path[0];
        let local = frame.locals.iter().rfind(|(known, _)| name.level == 0 && known == first);
        let (value, members) = match (local, self.symbol(name)) {
            (Some((_, value)), _) => (value.clone(), &name.path[1..]),
            (None, Some((symbol, members))) => (symbol.value.clone(), members),
            (None, None) if name.is_here() => (self.address()?, &name.path[1..]),
            (None, None) => {
                return error(format!("`{}{}` is not defined", ".".repeat(name.level), name.path.join(".")));
            }
        };
        members.iter().try_fold(value, |whole, member| whole.member(member))
    }

    /// The symbol that the longest start of a name stands for, and the rest of the name.
    pub(super) fn symbol<'n>(&self, name: &'n Name) -> Option<(&Symbol, &'n [Rc<str>])> {
        let parent = self.scope.get(..name.level)?.last();
        (1..=name.path.len()).rev().find_map(|length| {
            let (path, members) = name.path.split_at(length);
            let parts: Vec<&str> = parent.into_iter().chain(path).map(|part| &**part).collect();
            Some((self.symbols.get(parts.join(".").as_str())?, members))
        })
    }

    pub(super) fn address(&self) -> Evaluated<Value> {
        self.place.map_or(Ok(Value::Unknown(None)), |(bank, offset)| self.banks[bank].address_at(offset))
    }
}

impl Name {
    pub(super) fn is_here(&self) -> bool {
        self.level == 0 && matches!(&*self.path[0], "$" | "$pc" | "pc")
    }
}

/// Takes a value and its size, or a value and its highest and lowest bit.
pub(super) fn slice(parts: &[Value]) -> Evaluated<Value> {
    if parts[1..].iter().any(Value::is_unknown) {
        return Ok(Value::Unknown(None));
    }
    let (end, start) = match &parts[1..] {
        [highest, lowest] => (highest.count(MAX_VALUE_BITS)? + 1, lowest.count(MAX_VALUE_BITS)?),
        _ => (parts[1].count(MAX_VALUE_BITS)?, 0),
    };
    let Some(size) = end.checked_sub(start) else { return error("a slice names its highest bit first") };
    if parts[0].is_unknown() {
        return Ok(Value::Unknown(Some(size)));
    }
    Ok(Value::Integer(Integer { value: &parts[0].integer()?.value >> start, size: None }.low_bits(size)))
}

pub(super) fn combine(operator: Operator, left: &Value, right: &Value) -> Evaluated<Value> {
    use Operator::*;
    if left.is_unknown() || right.is_unknown() {
        let sizes = left.size().zip(right.size()).filter(|_| operator == Concatenate);
        return Ok(Value::Unknown(sizes.map(|(left, right)| (left + right).min(MAX_VALUE_BITS))));
    }
    Ok(Value::Truth(match (operator, left, right) {
        (LogicalAnd, ..) | (And, Value::Truth(_), _) => left.truth()? & right.truth()?,
        (LogicalOr, ..) | (Or, Value::Truth(_), _) => left.truth()? | right.truth()?,
        (Xor | NotEqual, Value::Truth(_), _) => left.truth()? != right.truth()?,
        (Equal, Value::Truth(_), _) => left.truth()? == right.truth()?,
        (Equal | NotEqual, Value::Structure(_), Value::Structure(_)) => {
            (left == right) == (operator == Equal)
        }
        (Concatenate, ..) => return left.integer()?.followed_by(right.integer()?).map(Value::Integer),
        _ => return arithmetic(operator, &left.integer()?.value, right),
    }))
}

fn arithmetic(operator: Operator, left: &BigInt, right_value: &Value) -> Evaluated<Value> {
    use Operator::*;
    let right = &right_value.integer()?.value;
    let grows = matches!(operator, Multiply | Divide | Remainder | ShiftLeft);
    if grows && left.bits() + right.bits() > MAX_ARITHMETIC_BITS {
        return error(format!("this passes the limit of {MAX_ARITHMETIC_BITS} bits in arithmetic"));
    }
    Ok(match operator {
        Less => Value::Truth(left < right),
        LessOrEqual => Value::Truth(left <= right),
        Greater => Value::Truth(left > right),
        GreaterOrEqual => Value::Truth(left >= right),
        Equal => Value::Truth(left == right),
        NotEqual => Value::Truth(left != right),
        Or => Value::number(left | right),
        Xor => Value::number(left ^ right),
        And => Value::number(left & right),
        ShiftLeft => Value::number(left << right_value.count(MAX_ARITHMETIC_BITS)?),
        ShiftRight => Value::number(left >> right_value.count(MAX_VALUE_BITS)?),
        Add => Value::number(left + right),
        Subtract => Value::number(left - right),
        Multiply => Value::number(left * right),
        Divide | Remainder if *right == BigInt::ZERO => return error("division by zero"),
        Divide => Value::number(left / right),
        Remainder => Value::number(left % right),
        Concatenate | LogicalAnd | LogicalOr => return error("this is no operator on numbers"),
    })
}
