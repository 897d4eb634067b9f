//! Expressions, folded as far as what has been read allows.

use std::ops::Range;

use s1_targets::engine::{needs_address, run_steps};

use super::cursor::{Cursor, Fault, Read, lossy};
use super::literals::is_numbered_reference;
use crate::assembler::Assembler;
use crate::limits;
use crate::symbols::{Definition, SymbolId};
use crate::value::{Operation, Operator, Value};

impl Assembler<'_> {
    #[inline(always)]
    pub(crate) fn expression(&mut self, cursor: &mut Cursor) -> Read<Value> {
        self.expression_above(cursor, 0, 0)
    }

    /// An expression whose value has to be known now.
    #[inline(always)]
    pub(crate) fn constant(&mut self, cursor: &mut Cursor) -> Read<i64> {
        let start = cursor.mark();
        let value = self.expression(cursor)?;
        value.constant().map_or_else(|| self.require_known(value, start..cursor.at), Ok)
    }

    #[cold]
    fn require_known(&self, value: Value, text: Range<usize>) -> Read<i64> {
        self.known_now(value).ok_or_else(|| {
            let fault = Fault::at(text, "this has to be a number that is known here");
            match value.plus.filter(|&symbol| !self.symbols[symbol].is_defined()) {
                Some(symbol) => {
                    fault.help(format!("`{}` is not defined above this line", self.symbols.display(symbol)))
                }
                None => fault,
            }
        })
    }

    /// A constant from `min` to `max`.
    #[inline]
    pub(crate) fn constant_in(&mut self, cursor: &mut Cursor, min: i64, max: i64) -> Read<i64> {
        let start = cursor.mark();
        match self.constant(cursor)? {
            value if (min..=max).contains(&value) => Ok(value),
            value => Err(Fault::at(start..cursor.at, format!("{value} is not in the range {min} to {max}"))),
        }
    }

    /// An expression whose operators all bind more tightly than `rank`.
    #[inline(always)]
    pub(crate) fn expression_above(&mut self, cursor: &mut Cursor, rank: u8, depth: u32) -> Read<Value> {
        cursor.peek();
        let first = match cursor.plain_integer() {
            Some(number) => Value::number(number as i64),
            None => self.operand(cursor, depth)?,
        };
        // Most expressions are one number or name.
        if matches!(cursor.peek(), b'\n' | b',' | b'(' | b')' | b']' | b'0'..=b'9') {
            Ok(first)
        } else {
            self.operations(first, cursor, rank, depth)
        }
    }

    fn operations(&mut self, mut left: Value, cursor: &mut Cursor, rank: u8, depth: u32) -> Read<Value> {
        let outer = (rank == 0).then(|| std::mem::take(&mut self.tabled.operators_seen));
        while let Some((operator, length)) =
            self.binary_operator(cursor).filter(|found| found.0.rank() > rank)
        {
            let place = cursor.at..cursor.at + length;
            cursor.at += length;
            if !self.is_x86() {
                self.check_precedence(operator);
            }
            let right = self.expression_above(cursor, operator.rank(), depth)?;
            left = self.combine(operator, left, right).map_err(|problem| Fault::at(place, problem))?;
        }
        outer.into_iter().for_each(|outer| self.tabled.operators_seen = outer);
        Ok(left)
    }

    #[inline]
    fn binary_operator(&self, cursor: &mut Cursor) -> Option<(Operator, usize)> {
        let found = match (cursor.peek(), cursor.ahead(1)) {
            (b'\n' | b',' | b'(' | b')', _) | (b'/', b'*') => return None,
            (b'+', _) => (Operator::Add, 1),
            (b'-', _) => (Operator::Subtract, 1),
            (b'*', _) if self.x86.is_scale_ahead(cursor) => return None,
            (b'*', _) => (Operator::Multiply, 1),
            (b'/', _) => (Operator::Divide, 1),
            (b'%', _) => (Operator::Remainder, 1),
            (b'^', _) => (Operator::Xor, 1),
            (b'<', b'<') => (Operator::ShiftLeft, 2),
            (b'>', b'>') => (Operator::ShiftRight, 2),
            (b'=', b'=') => (Operator::Equal, 2),
            (b'!', b'=') | (b'<', b'>') => (Operator::NotEqual, 2),
            (b'<', b'=') => (Operator::LessOrEqual, 2),
            (b'>', b'=') => (Operator::GreaterOrEqual, 2),
            (b'&', b'&') => (Operator::LogicalAnd, 2),
            (b'|', b'|') => (Operator::LogicalOr, 2),
            (b'<', _) => (Operator::Less, 1),
            (b'>', _) => (Operator::Greater, 1),
            (b'&', _) => (Operator::And, 1),
            (b'|', _) => (Operator::Or, 1),
            (b'!', _) => (Operator::OrNot, 1),
            _ => return self.x86.word_operator(cursor),
        };
        (!cursor.at_end()).then_some(found)
    }

    fn operand(&mut self, cursor: &mut Cursor, depth: u32) -> Read<Value> {
        let start = cursor.mark();
        if cursor.lexicon.is_plain_name_start(cursor.ahead(0)) && !self.x86.is_intel() {
            return self.named_value(cursor);
        }
        self.other_operand(cursor, start, depth)
    }

    #[inline(never)]
    fn other_operand(&mut self, cursor: &mut Cursor, start: usize, depth: u32) -> Read<Value> {
        if let Some(number) = cursor.integer()? {
            let too_large = |_| Fault::at(start..cursor.at, "this number has more than 64 bits");
            return u64::try_from(number).map(|number| Value::number(number as i64)).map_err(too_large);
        }
        if !self.table.syntax.operators.is_empty()
            && let Some(value) = self.declared_operator(cursor, depth)?
        {
            return Ok(value);
        }
        let first = cursor.ahead(0);
        if Some(first) == self.table.syntax.here {
            cursor.at += 1;
            return Ok(self.here());
        }
        let (operator, left) = match first {
            _ if cursor.lexicon.is_name_byte(first) && !self.x86.is_intel() => {
                return self.named_value(cursor);
            }
            _ if cursor.at_end() => return Err(cursor.expected("an expression")),
            b'\'' => return cursor.character().map(|byte| Value::number(byte.into())),
            b'%' if self.is_x86()
                && let Some(truth) = self.x86.compare_registers(cursor) =>
            {
                return Ok(Value::number(if truth { -1 } else { 0 }));
            }
            b'(' | b'+' => (Operator::Add, 0),
            b'-' => (Operator::Subtract, 0),
            b'~' => (Operator::Xor, -1),
            b'!' => (Operator::Equal, 0),
            _ if self.x86.is_intel() && cursor.eat_word("not") => {
                cursor.at -= 1;
                (Operator::Xor, -1)
            }
            _ if cursor.lexicon.is_name_byte(first) || first == b'"' => return self.named_value(cursor),
            _ => return Err(cursor.expected("an expression")),
        };
        cursor.at += 1;
        let depth = deeper(depth, start)?;
        let right = if first == b'(' {
            let inner = self.expression_above(cursor, 0, depth)?;
            cursor.expect(b')')?;
            self.read_relocation_suffix(cursor)?;
            inner
        } else {
            self.operand(cursor, depth)?
        };
        let mut value = self.combine(operator, Value::number(left), right);
        if first == b'!' {
            value = value.and_then(|truth| self.combine(Operator::And, truth, Value::number(1)));
        }
        value.map_err(|problem| Fault::at(start..cursor.at, problem))
    }

    fn declared_operator(&mut self, cursor: &mut Cursor, depth: u32) -> Read<Option<Value>> {
        let start = cursor.at;
        let mut operators = self.table.syntax.operators.iter().enumerate();
        let Some((index, operator)) = operators.find(|(_, operator)| {
            let spelling = operator.spelling.as_bytes();
            let is_name_byte = |at: usize| cursor.lexicon.is_name_byte(cursor.ahead(at));
            cursor.rest().get(..spelling.len()).is_some_and(|found| found.eq_ignore_ascii_case(spelling))
                && !(is_name_byte(spelling.len() - 1) && is_name_byte(spelling.len()))
        }) else {
            return Ok(None);
        };
        cursor.at += operator.spelling.len();
        let left = self.operand(cursor, deeper(depth, start)?)?;
        if let Some(number) = left.constant().filter(|_| !needs_address(&operator.steps)) {
            let result = run_steps(&operator.steps, number, 0);
            return result
                .map(|number| Some(Value::number(number)))
                .map_err(|misfit| Fault::at(start..cursor.at, misfit.to_string()));
        }
        self.tabled.note_operator(self.sections.position(), index, left, &self.table.syntax);
        let operation =
            Operation { operator: Operator::Declared(index as u16), left, right: Value::default() };
        Ok(Some(self.symbols.defer(operation)))
    }

    #[inline(always)]
    fn named_value(&mut self, cursor: &mut Cursor) -> Read<Value> {
        let start = cursor.at;
        let value = match cursor.ahead(0) {
            b'0'..=b'9' if !self.table.syntax.names_are_words => self.symbol_value(cursor.word(), start)?,
            b'"' => self.symbol_value(&cursor.symbol_name()?, start)?,
            _ => match if self.table.syntax.names_are_words { cursor.run(b",()") } else { cursor.word() } {
                b"." => self.here(),
                b"$" if self.x86.is_intel() => self.here(),
                name if let Some(value) = self.x86.reserved_value(name) => {
                    Value::number(value.map_err(|problem| Fault::at(start..cursor.at, problem))?)
                }
                name => self.symbol_value(name, start)?,
            },
        };
        self.read_relocation_suffix(cursor)?;
        Ok(value)
    }

    /// The value of the name at the offset `start`.
    #[inline(always)]
    pub(crate) fn symbol_value(&mut self, name: &[u8], start: usize) -> Read<Value> {
        let id = if is_numbered_reference(name) {
            self.numbered_label(name, start)?
        } else {
            self.symbol(name, start)
        };
        let symbol = &mut self.symbols[id];
        (symbol.is_used, self.recent.has_context) = (true, true);
        match symbol.definition {
            Definition::Constant(number) => Ok(Value::number(number)),
            Definition::Register(_) => Err(Fault::at(
                start..start + name.len(),
                format!("`{}` is a register, not a value", lossy(name)),
            )),
            _ => Ok(Value::symbol(id)),
        }
    }

    #[inline(always)]
    pub(crate) fn symbol(&mut self, name: &[u8], start: usize) -> SymbolId {
        let origin = self.inputs.origin(start);
        match self.table.syntax.local_mark {
            None => self.symbols.intern(name, origin),
            Some(_) => self.symbols.intern(&self.full_name(name), origin),
        }
    }

    pub(crate) fn here(&mut self) -> Value {
        self.recent.has_context = true;
        match self.sections.absolute_counter() {
            Some(offset) => Value::number(offset),
            None => Value::symbol(self.symbols.unnamed(Definition::Label(self.sections.position()))),
        }
    }

    #[inline]
    pub(crate) fn combine(
        &mut self,
        operator: Operator,
        left: Value,
        right: Value,
    ) -> Result<Value, &'static str> {
        if let (Some(a), Some(b)) = (left.constant(), right.constant()) {
            return operator.apply(a, b).map(Value::number);
        }
        let negated = Value { plus: right.minus, minus: right.plus, addend: right.addend.wrapping_neg() };
        let folded = match operator {
            Operator::Add => self.sum(left, right),
            Operator::Subtract => self.sum(left, negated),
            _ if operator.is_comparison() => match self.sum(left, negated).and_then(Value::constant) {
                Some(difference) => Some(Value::number(operator.apply(difference, 0)?)),
                None => None,
            },
            _ => None,
        };
        if let (None, Some(a), Some(b)) = (folded, self.known_now(left), self.known_now(right)) {
            return operator.apply(a, b).map(Value::number);
        }
        Ok(folded.unwrap_or_else(|| self.symbols.defer(Operation { operator, left, right })))
    }

    /// The sum, if it takes no more than one symbol of each sign.
    fn sum(&self, left: Value, right: Value) -> Option<Value> {
        let (mut plus, mut minus) = ([left.plus, right.plus], [left.minus, right.minus]);
        let mut addend = left.addend.wrapping_add(right.addend);
        for added in &mut plus {
            for taken in &mut minus {
                if let Some(distance) = added.zip(*taken).and_then(|(a, b)| self.known_distance(a, b)) {
                    (*added, *taken, addend) = (None, None, addend.wrapping_add(distance));
                }
            }
        }
        let only = |symbols: [Option<SymbolId>; 2]| match symbols {
            [Some(_), Some(_)] => None,
            [first, second] => Some(first.or(second)),
        };
        Some(Value { plus: only(plus)?, minus: only(minus)?, addend })
    }

    /// `to - from`, if nothing of unknown size lies between them.
    fn known_distance(&self, to: SymbolId, from: SymbolId) -> Option<i64> {
        if to == from {
            return Some(0);
        }
        let ((to, past_to), (from, past_from)) = (self.symbols.position(to)?, self.symbols.position(from)?);
        if (to.stream, to.fragments) != (from.stream, from.fragments) || self.table.syntax.last_label_wins {
            return None;
        }
        let section = &self.sections[self.sections[to.stream].section];
        Some(
            (section.units(to.offset) - section.units(from.offset))
                .wrapping_add(past_to)
                .wrapping_sub(past_from),
        )
    }

    /// The value as a number, if no layout is needed to tell.
    #[inline]
    pub(crate) fn known_now(&self, value: Value) -> Option<i64> {
        value.constant().or_else(|| {
            let (position, past) = self.symbols.position(value.plus.filter(|_| value.minus.is_none())?)?;
            let section = &self.sections[self.sections[position.stream].section];
            let start = section.address.filter(|_| position.fragments == 0 && section.streams.len() == 1)?;
            Some((start + section.units(position.offset)).wrapping_add(past).wrapping_add(value.addend))
        })
    }
}

fn deeper(depth: u32, at: usize) -> Read<u32> {
    match depth < limits::EXPRESSION_DEPTH {
        true => Ok(depth + 1),
        false => Err(Fault::at(
            at..at + 1,
            format!("this expression passes the limit of {depth} levels of nesting"),
        )),
    }
}
