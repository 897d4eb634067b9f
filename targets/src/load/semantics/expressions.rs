//! The expressions of the semantics.

use s1_source::nearest;

use super::{Body, Parser};
use crate::form::OperandKind;
use crate::machine::{NameSetId, SpaceId, StackId};
use crate::semantics::{Expr, Host, Ieee, LocalId, PREFIXES, Place};
use crate::tokens::{Cursor, Kind, Parsed, Token, spell};

/// Each host call with its number of arguments.
pub(in crate::load) const HOST_CALLS: [(&str, Host, usize); 39] = [
    ("put_char", Host::PutChar, 1),
    ("put_int", Host::PutInt, 1),
    ("put_float", Host::PutFloat, 1),
    ("get_char", Host::GetChar, 0),
    ("get_int", Host::GetInt, 0),
    ("get_float", Host::GetFloat, 0),
    ("get_key", Host::GetKey, 0),
    ("cycles", Host::Cycles, 0),
    ("add_cycles", Host::AddCycles, 1),
    ("is_board", Host::IsBoard, 0),
    ("less_unsigned", Host::LessUnsigned, 2),
    ("shift_right_unsigned", Host::ShiftRightUnsigned, 2),
    ("divide_unsigned", Host::DivideUnsigned, 2),
    ("remainder_unsigned", Host::RemainderUnsigned, 2),
    ("multiply_high", Host::MultiplyHigh, 2),
    ("multiply_high_unsigned", Host::MultiplyHighUnsigned, 2),
    ("ieee_add", Host::Ieee(Ieee::Add), 4),
    ("ieee_subtract", Host::Ieee(Ieee::Subtract), 4),
    ("ieee_multiply", Host::Ieee(Ieee::Multiply), 4),
    ("ieee_divide", Host::Ieee(Ieee::Divide), 4),
    ("ieee_sqrt", Host::Ieee(Ieee::SquareRoot), 3),
    ("ieee_fma", Host::Ieee(Ieee::MultiplyAdd), 5),
    ("ieee_convert", Host::Ieee(Ieee::Convert), 4),
    ("ieee_from_int", Host::Ieee(Ieee::FromInteger), 4),
    ("ieee_to_int", Host::Ieee(Ieee::ToInteger), 5),
    ("ieee_flags", Host::IeeeFlags, 0),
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

impl Parser<'_> {
    pub(super) fn expression(&mut self, cursor: &mut Cursor) -> Parsed<Expr> {
        cursor.nested(|cursor| {
            let condition = self.infix(cursor, 0)?;
            if !cursor.eat("?") {
                return Ok(condition);
            }
            let then = self.expression(cursor)?;
            cursor.expect(":")?;
            Ok(Expr::Select(condition.into(), then.into(), self.expression(cursor)?.into()))
        })
    }

    /// An expression whose operators all have the precedence `loosest` or a higher one.
    fn infix(&mut self, cursor: &mut Cursor, loosest: u8) -> Parsed<Expr> {
        let mut left = self.unary(cursor)?;
        while let Some((operator, precedence)) = cursor.take_infix(loosest) {
            let right = self.infix(cursor, precedence + 1)?;
            left = Expr::infix(operator, left, right);
        }
        Ok(left)
    }

    fn unary(&mut self, cursor: &mut Cursor) -> Parsed<Expr> {
        self.count_nodes(1, cursor)?;
        match PREFIXES.into_iter().find(|(text, ..)| cursor.eat(text)) {
            Some((_, operator, left)) => {
                Ok(Expr::binary(operator, Expr::Constant(left), cursor.nested(|cursor| self.unary(cursor))?))
            }
            None => self.primary(cursor),
        }
    }

    fn primary(&mut self, cursor: &mut Cursor) -> Parsed<Expr> {
        if cursor.eat("(") {
            let inner = self.expression(cursor)?;
            cursor.expect(")")?;
            return Ok(inner);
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
        let register = self.scope.machine.find_register(&name)?;
        cursor.advance(pair.len());
        Some(register)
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
        } else if let Some(file) = machine.find_name_set(name).and_then(register_file)
            && cursor.eat("[")
        {
            let number = self.expression(cursor)?;
            cursor.expect("]")?;
            Place::Register(file, number.into())
        } else if let Some((file, number)) = machine.find_register(name) {
            Place::Register(file, Expr::Constant(number.into()).into())
        } else {
            return Ok(match name {
                "pc" => Some(Expr::Read(Place::Pc)),
                "here" => Some(Expr::Here),
                "next" => Some(Expr::Next),
                _ => None,
            });
        };
        Ok(Some(Expr::Read(place)))
    }

    fn call(&mut self, name: &str, cursor: &mut Cursor) -> Parsed<Expr> {
        if let Some(definition) = self.scope.definition(name) {
            let Body::Expression(body) = &definition.body else {
                return Err(cursor.error(format!("`{name}` is defined with `do`, so it has no value")));
            };
            let (first, arguments) = self.use_definition(definition, cursor)?;
            let body = if let Expr::Constant(value) = **body {
                Expr::Constant(value)
            } else {
                Expr::Defined(first, body.clone())
            };
            let bind = |body: Expr, (index, value): (usize, Expr)| {
                Expr::With(LocalId(first + index), value.into(), body.into())
            };
            return Ok(arguments.into_iter().enumerate().rev().fold(body, bind));
        }
        if let Some(&(_, host, count)) = HOST_CALLS.iter().find(|(known, ..)| *known == name) {
            self.needs.uses.adds_cycles |= host == Host::AddCycles;
            self.needs.uses.reads_cycles |= host == Host::Cycles;
            self.needs.uses.reads_keys |= host == Host::GetKey;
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
                value.signed(cursor.number_in(1, 64)?)
            }
        };
        cursor.expect(")")?;
        Ok(value)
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
        cursor.expect(")")?;
        Ok(arguments)
    }

    fn more_arguments(&mut self, cursor: &mut Cursor, count: usize) -> Parsed<Vec<Expr>> {
        let mut arguments = Vec::new();
        for _ in 0..count {
            cursor.expect(",")?;
            arguments.push(self.expression(cursor)?);
        }
        Ok(arguments)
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
        text.extend(
            (0..2).filter_map(|_| cursor.take_if(|token| token.is_adjacent)).map(|token| &*token.text),
        );
    }
    text
}
