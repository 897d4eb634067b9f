//! Expressions as they are written.

use std::path::Path;
use std::rc::Rc;

use super::MAX_NESTING;
use super::scanner::{Scanned, Scanner};
use super::value::{Integer, Value};

pub(super) enum Expression {
    Literal(Value),
    Name(Name),
    Member(Box<Expression>, Rc<str>),
    Negation(Box<Expression>),
    Complement(Box<Expression>),
    /// The first operand, and each later one with the operator before it.
    Chain(Box<Expression>, Vec<(Operator, Expression)>),
    /// The value, its highest bit and its lowest.
    Slice(Box<[Expression; 3]>),
    /// The value and its size.
    LowBits(Box<[Expression; 2]>),
    Conditional(Box<[Expression; 3]>),
    Assignment(Rc<str>, Box<Expression>),
    Block(Vec<Expression>),
    Structure(Vec<(Rc<str>, Expression)>),
    /// The folder is where a function that reads a file looks.
    Call(Rc<str>, Vec<Expression>, Rc<Path>),
    Assembly(Vec<Line>, Rc<Path>),
}

/// Such as `..loop.end`.
pub(super) struct Name {
    /// How many of the labels around it the name starts from.
    pub(super) level: usize,
    pub(super) path: Vec<Rc<str>>,
}

/// A line of an `asm` block.
pub(super) enum Line {
    Label(Rc<str>),
    Instruction(Rc<str>),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Operator {
    Concatenate,
    LogicalOr,
    LogicalAnd,
    Equal,
    NotEqual,
    LessOrEqual,
    GreaterOrEqual,
    Less,
    Greater,
    Or,
    Xor,
    And,
    ShiftLeft,
    ShiftRight,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

/// Each with how tightly it binds. A spelling comes before those that are its start.
const OPERATORS: [(&str, Operator, u8); 19] = [
    ("@", Operator::Concatenate, 0),
    ("||", Operator::LogicalOr, 1),
    ("&&", Operator::LogicalAnd, 2),
    ("<<", Operator::ShiftLeft, 7),
    (">>", Operator::ShiftRight, 7),
    ("==", Operator::Equal, 3),
    ("!=", Operator::NotEqual, 3),
    ("<=", Operator::LessOrEqual, 3),
    (">=", Operator::GreaterOrEqual, 3),
    ("<", Operator::Less, 3),
    (">", Operator::Greater, 3),
    ("|", Operator::Or, 4),
    ("^", Operator::Xor, 5),
    ("&", Operator::And, 6),
    ("+", Operator::Add, 8),
    ("-", Operator::Subtract, 8),
    ("*", Operator::Multiply, 9),
    ("/", Operator::Divide, 9),
    ("%", Operator::Remainder, 9),
];

impl Operator {
    /// With how tightly it binds.
    pub(super) fn spelling(self) -> (&'static str, u8) {
        let &(spelling, _, binding) =
            OPERATORS.iter().find(|(_, it, _)| *it == self).expect("each has a row");
        (spelling, binding)
    }
}

impl Scanner<'_> {
    pub(super) fn expression(&mut self) -> Scanned<Expression> {
        self.nested(0)
    }

    fn deeper(&self, depth: u32) -> Scanned<u32> {
        if depth == MAX_NESTING {
            return self.error(format!("this passes the limit of {MAX_NESTING} levels of nesting"));
        }
        Ok(depth + 1)
    }

    fn nested(&mut self, depth: u32) -> Scanned<Expression> {
        let depth = self.deeper(depth)?;
        let first = self.chain(0, depth)?;
        if let Expression::Name(Name { level: 0, path }) = &first
            && let [name] = &path[..]
            && self.eat_assignment()
        {
            return Ok(Expression::Assignment(name.clone(), self.skip_lines().nested(depth)?.into()));
        }
        if !self.eat("?") {
            return Ok(first);
        }
        let then = self.skip_lines().nested(depth)?;
        let mut after = *self;
        if !after.skip_lines().eat(":") {
            return Ok(Expression::Conditional([first, then, Expression::Literal(Value::Void)].into()));
        }
        *self = after;
        Ok(Expression::Conditional([first, then, self.skip_lines().nested(depth)?].into()))
    }

    /// Takes the operators that bind at least as tightly as `least`.
    fn chain(&mut self, least: u8, depth: u32) -> Scanned<Expression> {
        let (first, mut later) = (self.sliced(depth)?, Vec::new());
        while let Some(&(spelling, operator, binding)) =
            OPERATORS.iter().find(|(mark, ..)| self.next_is(mark))
            && binding >= least
        {
            self.at += spelling.len();
            let depth = self.deeper(depth)?;
            later.push((operator, self.skip_lines().chain(binding + 1, depth)?));
        }
        Ok(if later.is_empty() { first } else { Expression::Chain(first.into(), later) })
    }

    fn sliced(&mut self, depth: u32) -> Scanned<Expression> {
        let mut value = self.unary(depth)?;
        if self.eat("`") {
            value = Expression::LowBits([value, self.leaf(depth)?].into());
        }
        if self.eat("[") {
            let highest = self.nested(depth)?;
            self.expect(":")?;
            value = Expression::Slice([value, highest, self.nested(depth)?].into());
            self.expect("]")?;
        }
        Ok(value)
    }

    fn unary(&mut self, mut depth: u32) -> Scanned<Expression> {
        if self.eat("-") {
            return Ok(Expression::Negation(self.unary(self.deeper(depth)?)?.into()));
        }
        if self.eat("!") {
            return Ok(Expression::Complement(self.unary(self.deeper(depth)?)?.into()));
        }
        let mut value = self.leaf(depth)?;
        if let Expression::Name(Name { level: 0, path }) = &value
            && let [name] = &path[..]
            && self.eat("(")
        {
            let arguments = self.parenthesized_list(|scanner| scanner.nested(depth))?;
            value = Expression::Call(name.clone(), arguments, self.folder.clone());
        }
        while self.rest().starts_with('.') {
            (depth, self.at) = (self.deeper(depth)?, self.at + 1);
            value = Expression::Member(value.into(), self.name()?.into());
        }
        Ok(value)
    }

    /// Reads on from after the `(`.
    pub(super) fn parenthesized_list<T>(
        &mut self,
        item: impl Fn(&mut Self) -> Scanned<T>,
    ) -> Scanned<Vec<T>> {
        let mut items = Vec::new();
        while !self.skip_lines().next_is(")") {
            items.push(item(self)?);
            if !self.skip_lines().eat(",") {
                break;
            }
        }
        self.expect(")").map(|()| items)
    }

    fn leaf(&mut self, depth: u32) -> Scanned<Expression> {
        let literal = |integer| Expression::Literal(Value::Integer(integer));
        match self.peek() {
            Some('{') => return self.items(|scanner| scanner.nested(depth)).map(Expression::Block),
            Some('"') => return Ok(literal(Integer::from_bytes(self.string()?.as_bytes()))),
            Some('(') => {
                self.at += 1;
                let inner = self.skip_lines().nested(depth)?;
                return self.expect(")").map(|()| inner);
            }
            _ => {}
        }
        if let Some(number) = self.number()? {
            return Ok(literal(number));
        }
        let level = self.dots();
        let first = self.name().or_else(|_| self.error("expected an expression"))?;
        let opens_block = { *self }.skip_lines().next_is("{");
        match (level, first) {
            (0, "true" | "false") => Ok(Expression::Literal(Value::Truth(first == "true"))),
            (0, "asm") if opens_block => Ok(Expression::Assembly(self.assembly()?, self.folder.clone())),
            (0, "struct") if opens_block => {
                self.items(|scanner| scanner.member(depth)).map(Expression::Structure)
            }
            _ => {
                let mut path = vec![first.into()];
                while self.rest().starts_with('.') && self.eat(".") {
                    path.push(self.name()?.into());
                }
                Ok(Expression::Name(Name { level, path }))
            }
        }
    }

    fn member(&mut self, depth: u32) -> Scanned<(Rc<str>, Expression)> {
        let name = self.name()?;
        self.expect("=")?;
        Ok((name.into(), self.nested(depth)?))
    }

    fn assembly(&mut self) -> Scanned<Vec<Line>> {
        self.expect("{")?;
        let mut lines = Vec::new();
        while !self.skip_lines().eat("}") {
            let mut after = *self;
            match after.name() {
                Ok(name) if after.eat(":") => {
                    *self = after;
                    lines.push(Line::Label(name.into()));
                }
                _ if self.next_is("#") || self.next_is(".") => {
                    return self.error("an `asm` block takes only instructions and plain labels");
                }
                _ => lines.push(Line::Instruction(self.instruction()?.into())),
            }
        }
        Ok(lines)
    }
}
