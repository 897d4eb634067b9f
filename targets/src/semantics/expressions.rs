//! The expressions of the semantics.

use s1_source::nearest;

use super::Parser;
use super::tree::{Binary, Expr, Host, Place};
use crate::form::OperandKind;
use crate::load::tokens::{Cursor, Kind, Parsed, Token, spell};
use crate::machine::{NameSetId, SpaceId, StackId};

/// The operator and its level. From the loosest to the tightest they are as in Rust, below `?:`, `||` and `&&`.
fn binary_operator(text: &str) -> Option<(Binary, usize)> {
    Some(match text {
        "==" => (Binary::Equal, 0),
        "!=" => (Binary::NotEqual, 0),
        "<" => (Binary::Less, 0),
        "<=" => (Binary::LessOrEqual, 0),
        ">" => (Binary::Greater, 0),
        ">=" => (Binary::GreaterOrEqual, 0),
        "|" => (Binary::Or, 1),
        "^" => (Binary::Xor, 2),
        "&" => (Binary::And, 3),
        "<<" => (Binary::ShiftLeft, 4),
        ">>" => (Binary::ShiftRight, 4),
        "+" => (Binary::Add, 5),
        "-" => (Binary::Subtract, 5),
        "*" => (Binary::Multiply, 6),
        "/" => (Binary::Divide, 6),
        "%" => (Binary::Remainder, 6),
        _ => return None,
    })
}

/// Each host call with its number of arguments.
const HOST_CALLS: [(&str, Host, usize); 19] = [
    ("put_char", Host::PutChar, 1),
    ("put_int", Host::PutInt, 1),
    ("put_float", Host::PutFloat, 1),
    ("get_char", Host::GetChar, 0),
    ("get_int", Host::GetInt, 0),
    ("get_float", Host::GetFloat, 0),
    ("fadd", Host::FloatAdd, 2),
    ("fsub", Host::FloatSubtract, 2),
    ("fmul", Host::FloatMultiply, 2),
    ("fdiv", Host::FloatDivide, 2),
    ("fless", Host::FloatLess, 2),
    ("fequal", Host::FloatEqual, 2),
    ("fsin", Host::Sine, 1),
    ("fcos", Host::Cosine, 1),
    ("fsqrt", Host::SquareRoot, 1),
    ("fpow", Host::Power, 2),
    ("float", Host::ToFloat, 1),
    ("truncate", Host::Truncate, 1),
    ("round", Host::Round, 1),
];

fn binary(operator: Binary, left: Expr, right: Expr) -> Expr {
    Expr::Binary(operator, left.into(), right.into())
}

fn truth(value: Expr) -> Expr {
    binary(Binary::NotEqual, value, Expr::Constant(0))
}

impl Parser<'_> {
    pub(super) fn expression(&mut self, cursor: &mut Cursor) -> Parsed<Expr> {
        cursor.nested(|cursor| {
            let mut condition = self.conjunction(cursor)?;
            while cursor.eat("||") {
                condition = Expr::Select(
                    condition.into(),
                    Expr::Constant(1).into(),
                    truth(self.conjunction(cursor)?).into(),
                );
            }
            if !cursor.eat("?") {
                return Ok(condition);
            }
            let then = self.expression(cursor)?;
            cursor.expect(":")?;
            Ok(Expr::Select(condition.into(), then.into(), self.expression(cursor)?.into()))
        })
    }

    fn conjunction(&mut self, cursor: &mut Cursor) -> Parsed<Expr> {
        let mut left = self.level(cursor, 0)?;
        while cursor.eat("&&") {
            left = Expr::Select(left.into(), truth(self.level(cursor, 0)?).into(), Expr::Constant(0).into());
        }
        Ok(left)
    }

    /// An expression whose operators are all of this level or tighter.
    fn level(&mut self, cursor: &mut Cursor, loosest: usize) -> Parsed<Expr> {
        let mut left = self.unary(cursor)?;
        loop {
            let found = cursor
                .peek()
                .filter(|token| token.kind != Kind::Quoted)
                .and_then(|token| binary_operator(&token.text));
            let Some((operator, level)) = found.filter(|&(_, level)| level >= loosest) else {
                return Ok(left);
            };
            cursor.take();
            left = binary(operator, left, self.level(cursor, level + 1)?);
        }
    }

    fn unary(&mut self, cursor: &mut Cursor) -> Parsed<Expr> {
        self.count_node(cursor)?;
        let prefixes = [("-", Binary::Subtract, 0), ("~", Binary::Xor, -1), ("!", Binary::Equal, 0)];
        match prefixes.into_iter().find(|(text, ..)| cursor.eat(text)) {
            Some((_, operator, left)) => {
                Ok(binary(operator, Expr::Constant(left), cursor.nested(|cursor| self.unary(cursor))?))
            }
            None => self.primary(cursor),
        }
    }

    fn primary(&mut self, cursor: &mut Cursor) -> Parsed<Expr> {
        if cursor.eat("(") {
            let inner = self.expression(cursor)?;
            return cursor.expect(")").map(|()| inner);
        }
        if cursor.peek().and_then(Token::number).is_some() {
            return cursor.number().map(Expr::Constant);
        }
        if cursor.peek().is_some_and(|token| token.text.starts_with(|c: char| c.is_ascii_digit())) {
            let double: f64 =
                double_text(cursor).parse().map_err(|_| cursor.error("this is not a number"))?;
            return Ok(Expr::Constant(double.to_bits() as i64));
        }
        if cursor.at("=") {
            return Err(cursor.expected("a value").help("there is no `+=` or the like; write `a = a + b`"));
        }
        if let Some((file, number)) = self.marked_register(cursor) {
            return Ok(Expr::Read(Place::Register(file, Expr::Constant(number.into()).into())));
        }
        let name = cursor.name("a value")?;
        match self.variable(name, cursor)? {
            Some(value) => Ok(value),
            None => self.call(name, cursor),
        }
    }

    /// Takes a register whose name is two tokens, such as `$t0` or `af'`.
    fn marked_register(&self, cursor: &mut Cursor) -> Option<(NameSetId, u32)> {
        let pair = cursor.rest.get(..2).filter(|pair| pair[0].kind == Kind::Mark || pair[1].is("'"))?;
        let name = spell(pair);
        self.scope.machine.find_register(&name).filter(|_| cursor.eat_spelling(&name))
    }

    fn variable(&mut self, name: &str, cursor: &mut Cursor) -> Parsed<Option<Expr>> {
        let machine = self.scope.machine;
        let register_file = |set| Some(set).filter(|&set| machine.name_set(set).register_bits.is_some());
        let place = if let Some((_, local)) = self.visible.iter().rfind(|(known, _)| known == name) {
            Place::Local(*local)
        } else if let Some(index) = self.scope.operands.iter().position(|(known, _)| *known == name) {
            match self.scope.operands[index].1 {
                OperandKind::Name(set) if register_file(set).is_some() => {
                    Place::Register(set, Expr::Operand(index).into())
                }
                _ => return Ok(Some(Expr::Operand(index))),
            }
        } else if let Some(state) = self.scope.state(name) {
            Place::State(state)
        } else if let Some(space) = machine.find_space(name) {
            cursor.expect("[")?;
            let address = self.expression(cursor)?;
            let most = 64 / machine.space(space).unit_bits();
            let units = if cursor.eat(",") { cursor.number_in(1, most.into())? as u32 } else { 1 };
            cursor.expect("]")?;
            Place::Memory(space, address.into(), units)
        } else if let Some(file) =
            machine.find_name_set(name).and_then(register_file).filter(|_| cursor.eat("["))
        {
            let number = self.expression(cursor)?;
            cursor.expect("]")?;
            Place::Register(file, number.into())
        } else if let Some((file, number)) = machine.find_register(name) {
            Place::Register(file, Expr::Constant(number.into()).into())
        } else {
            return Ok([("pc", Expr::Read(Place::Pc)), ("here", Expr::Here), ("next", Expr::Next)]
                .into_iter()
                .find_map(|(known, value)| (known == name).then_some(value)));
        };
        Ok(Some(Expr::Read(place)))
    }

    fn call(&mut self, name: &str, cursor: &mut Cursor) -> Parsed<Expr> {
        if let Some(found) = self.scope.definition(name) {
            if !found.0.is_expression {
                return Err(cursor.error(format!("`{name}` is defined with `do`, so it has no value")));
            }
            let arguments = self.arguments(cursor, found.0.parameters.len())?;
            let (parameters, body) =
                self.inline(found, cursor, |parser, cursor| parser.expression(cursor))?;
            let bind = |body: Expr, (local, value): (_, Expr)| Expr::With(local, value.into(), body.into());
            return Ok(parameters.into_iter().zip(arguments).rev().fold(body, bind));
        }
        if let Some(&(_, host, count)) = HOST_CALLS.iter().find(|(known, ..)| *known == name) {
            return Ok(Expr::Call(host, self.arguments(cursor, count)?));
        }
        if !matches!(name, "signed" | "pop" | "allocate" | "release") {
            return Err(cursor
                .error(format!("`{name}` is not declared"))
                .suggest(nearest(name, self.known_names())));
        }
        cursor.expect("(")?;
        let value = match name {
            "pop" => Expr::Pop(self.stack(cursor)?),
            "allocate" => Expr::Call(Host::Allocate(self.space(cursor)?), self.more_arguments(cursor, 3)?),
            "release" => Expr::Call(Host::Release(self.space(cursor)?), self.more_arguments(cursor, 2)?),
            _ => {
                let value = self.expression(cursor)?;
                cursor.expect(",")?;
                let spare = Expr::Constant(64 - cursor.number_in(1, 64)?);
                binary(Binary::ShiftRight, binary(Binary::ShiftLeft, value, spare.clone()), spare)
            }
        };
        cursor.expect(")").map(|()| value)
    }

    /// Exactly `count` arguments in brackets, which may be left out if there are none.
    pub(super) fn arguments(&mut self, cursor: &mut Cursor, count: usize) -> Parsed<Vec<Expr>> {
        if count == 0 && !cursor.at("(") {
            return Ok(Vec::new());
        }
        cursor.expect("(")?;
        let mut arguments = Vec::new();
        if count > 0 {
            arguments.push(self.expression(cursor)?);
            arguments.extend(self.more_arguments(cursor, count - 1)?);
        }
        cursor.expect(")").map(|()| arguments)
    }

    fn more_arguments(&mut self, cursor: &mut Cursor, count: usize) -> Parsed<Vec<Expr>> {
        (0..count).map(|_| cursor.expect(",").and_then(|()| self.expression(cursor))).collect()
    }

    pub(super) fn stack(&self, cursor: &mut Cursor) -> Parsed<StackId> {
        let name = cursor.name("a stack")?;
        self.scope.stack(name).ok_or_else(|| cursor.error(format!("`{name}` is not a stack")))
    }

    fn space(&self, cursor: &mut Cursor) -> Parsed<SpaceId> {
        let name = cursor.name("a space")?;
        self.scope.machine.find_space(name).ok_or_else(|| cursor.error(format!("`{name}` is not a space")))
    }

    fn known_names(&self) -> impl Iterator<Item = &str> {
        let machine = self.scope.machine;
        (self.visible.iter().map(|(name, _)| name.as_str()))
            .chain(self.scope.operands.iter().map(|(name, _)| *name))
            .chain(self.scope.definitions.iter().map(|definition| definition.name.as_str()))
            .chain(machine.states.iter().map(|state| state.name.as_str()))
            .chain(machine.spaces.iter().map(|space| space.name()))
            .chain(HOST_CALLS.iter().map(|(name, ..)| *name))
    }
}

/// The text of a double; a signed exponent, as in `1e-50`, makes it three tokens.
fn double_text(cursor: &mut Cursor) -> String {
    let mut text = cursor.take().map(|token| token.text.to_string()).unwrap_or_default();
    if text.ends_with(['e', 'E']) {
        text.extend((0..2).filter_map(|_| cursor.take_if(|token| token.glued)).map(|token| &*token.text));
    }
    text
}
