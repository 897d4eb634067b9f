//! The rules that describe a CPU's instructions, as they are written.

use std::ops::Range;
use std::rc::Rc;

use super::MAX_VALUE_BITS;
use super::expression::Expression;
use super::scanner::{Scanned, Scanner};
use super::statements::Statement;
use super::value::{Evaluated, Failure, Integer, Value};

const MAX_PARTS: usize = 256;

pub(super) struct Rule {
    pub(super) pattern: Vec<Part>,
    pub(super) body: Expression,
    /// Where it is in its file.
    pub(super) span: Range<usize>,
}

pub(super) enum Part {
    Blank,
    /// In lower case.
    Exact(char),
    Parameter(Rc<str>, Type),
}

pub(super) enum Type {
    Any,
    Unsigned(u64),
    Signed(u64),
    /// Signed or not.
    Either(u64),
    /// The name of a set of rules.
    Rules(Rc<str>),
}

impl Type {
    fn named(name: &str) -> Type {
        match (name.as_bytes()[0], name[1..].parse()) {
            (b'u', Ok(size @ ..=MAX_VALUE_BITS)) => Type::Unsigned(size),
            (b's', Ok(size @ ..=MAX_VALUE_BITS)) => Type::Signed(size),
            (b'i', Ok(size @ ..=MAX_VALUE_BITS)) => Type::Either(size),
            _ => Type::Rules(name.into()),
        }
    }

    /// Gives an argument the type's size, if it fits.
    pub(super) fn admit(&self, argument: Value) -> Evaluated<Value> {
        let &(Type::Unsigned(size) | Type::Signed(size) | Type::Either(size)) = self else {
            return Ok(argument);
        };
        if argument.is_unknown() {
            return Ok(Value::Unknown(Some(size)));
        }
        let integer = argument.integer()?;
        let (letter, fits) = match self {
            Type::Unsigned(_) => ('u', !integer.is_negative() && integer.least_size() <= size),
            Type::Signed(_) if !integer.is_negative() => ('s', integer.value.bits() < size),
            Type::Signed(_) => ('s', integer.least_size() <= size),
            _ => ('i', integer.least_size() <= size),
        };
        if !fits {
            let shown = i128::try_from(&integer.value).map_or("this".to_owned(), |number| number.to_string());
            return Err(Failure::Refusal(format!("{shown} is out of range for `{letter}{size}`")));
        }
        Ok(Value::Integer(Integer { value: integer.value.clone(), size: Some(size) }))
    }
}

impl Rule {
    /// As it is written in the set that this statement defines.
    pub(super) fn text<'s>(&self, statement: &'s Statement) -> &'s str {
        &statement.source.file.text().unwrap_or_default()[self.span.clone()]
    }

    pub(super) fn parameters(&self) -> impl Iterator<Item = (&Rc<str>, &Type)> {
        self.pattern.iter().filter_map(|part| match part {
            Part::Parameter(name, kind) => Some((name, kind)),
            _ => None,
        })
    }
}

impl Scanner<'_> {
    pub(super) fn rule(&mut self) -> Scanned<Rule> {
        let (mut pattern, start, mut end) = (Vec::new(), self.at, self.at);
        while !{ *self }.skip_lines().next_is("=>") {
            let next = self.peek();
            if self.at > end {
                pattern.push(Part::Blank);
            }
            match next {
                _ if pattern.len() >= MAX_PARTS => {
                    return self.error(format!("this passes the limit of {MAX_PARTS} parts in a pattern"));
                }
                None | Some('\n' | '}') => return self.error("expected `=>`"),
                Some('{') => pattern.extend(self.parameter()?),
                Some(exact) => {
                    self.at += exact.len_utf8();
                    pattern.push(Part::Exact(exact.to_ascii_lowercase()));
                }
            }
            end = self.at;
        }
        self.expect("=>")?;
        Ok(Rule { pattern, body: self.skip_lines().expression()?, span: start..self.at })
    }

    /// `{}` stands for nothing.
    fn parameter(&mut self) -> Scanned<Option<Part>> {
        self.expect("{")?;
        if self.eat("}") {
            return Ok(None);
        }
        let name = self.name()?.into();
        let kind = if self.eat(":") { Type::named(self.name()?) } else { Type::Any };
        self.expect("}").map(|()| Some(Part::Parameter(name, kind)))
    }
}
