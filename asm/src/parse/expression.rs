//! Expressions, by precedence climbing.

use s1_targets::engine::{needs_address, run_steps};

use super::precedence::OperatorsSeen;
use super::{Parser, ReservedWord};
use crate::abi::GOT_SYMBOL;
use crate::build::LAZY_HERE;
use crate::limits;
use crate::text::{Cursor, Fault, Parsed, is_numbered_reference, lossy};
use crate::unit::{ModifierKind, Operation, Operator, Value};

/// The value of a comparison that holds.
const TRUE: i64 = -1;

impl Parser<'_, '_> {
    /// An expression whose operators all bind more tightly than `precedence`.
    #[inline(always)]
    pub(crate) fn expression_above(&mut self, cursor: &mut Cursor, precedence: u8) -> Parsed<Value> {
        self.nested_expression(cursor, precedence, 0)
    }

    #[inline(always)]
    fn nested_expression(&mut self, cursor: &mut Cursor, precedence: u8, depth: u32) -> Parsed<Value> {
        cursor.peek();
        let first = match cursor.plain_integer() {
            Some(number) => Value::number(number as i64),
            None => self.operand(cursor, depth)?,
        };
        // Most expressions are one number or name.
        if matches!(cursor.peek(), b'\n' | b',' | b'(' | b')' | b']' | b'0'..=b'9') {
            return Ok(first);
        }
        self.operations(first, cursor, precedence, depth)
    }

    fn operations(
        &mut self,
        mut left: Value,
        cursor: &mut Cursor,
        precedence: u8,
        depth: u32,
    ) -> Parsed<Value> {
        let is_extended = cursor.lexicon.dialect.has_slices_and_choices && !self.reserves_words;
        while is_extended && cursor.peek() == b'[' && is_slice_ahead(*cursor) {
            left = self.slice(left, cursor)?;
        }
        let outside = self.operators_seen;
        if precedence == 0 {
            self.operators_seen = OperatorsSeen::empty();
        }
        while let Some((operator, length)) = self.binary_operator(cursor)
            && operator.precedence() > precedence
        {
            let text = cursor.at..cursor.at + length;
            cursor.at += length;
            if cursor.lexicon.dialect.warns_of_precedence && self.operators_seen.add(operator) {
                self.builder().warn("these operators group as in GNU as, which is not as in C; add brackets");
            }
            let right = self.nested_expression(cursor, operator.precedence(), depth)?;
            left = self.combine(operator, left, right).map_err(|problem| Fault::at(text, problem))?;
        }
        if precedence == 0 {
            self.operators_seen = outside;
            if is_extended && cursor.peek() == b'?' && !cursor.at_end() {
                return self.choice(left, cursor, depth);
            }
        }
        Ok(left)
    }

    /// `[HIGHEST:LOWEST]` or `[BIT]`.
    fn slice(&mut self, value: Value, cursor: &mut Cursor) -> Parsed<Value> {
        let start = cursor.at;
        cursor.at += 1;
        let bit = |cursor: &mut Cursor| {
            cursor.peek();
            cursor.integer().map(|number| number.and_then(|number| i64::try_from(number).ok()).unwrap_or(-1))
        };
        let highest = bit(cursor)?;
        let lowest = if cursor.eat(b':') { bit(cursor)? } else { highest };
        cursor.expect(b']')?;
        let blame = |problem| Fault::at(start..cursor.at, problem);
        if !(0 <= lowest && lowest <= highest && highest < 64) {
            return Err(blame("a slice names its highest bit and then its lowest, from 63 to 0"));
        }
        let mask = Value::number((u64::MAX >> (63 - (highest - lowest))) as i64);
        let shifted = self.combine(Operator::ShiftRight, value, Value::number(lowest)).map_err(blame)?;
        self.combine(Operator::And, shifted, mask).map_err(blame)
    }

    /// `? THEN : OTHERWISE`.
    fn choice(&mut self, condition: Value, cursor: &mut Cursor, depth: u32) -> Parsed<Value> {
        let (start, depth) = (cursor.at, deeper(depth, cursor.at)?);
        cursor.at += 1;
        let then = self.nested_expression(cursor, 0, depth)?;
        cursor.expect(b':')?;
        let otherwise = self.nested_expression(cursor, 0, depth)?;
        if let Some(number) = condition.constant() {
            return Ok(if number != 0 { then } else { otherwise });
        }
        // The layout has to decide, so this becomes arithmetic.
        let mut select = || {
            let holds = self.combine(Operator::LogicalOr, condition, Value::number(0))?;
            let difference = self.combine(Operator::Subtract, then, otherwise)?;
            let step = self.combine(Operator::Multiply, difference, holds)?;
            self.combine(Operator::Add, otherwise, step)
        };
        select().map_err(|problem| Fault::at(start..start + 1, problem))
    }

    #[inline]
    pub(crate) fn combine(
        &mut self,
        operator: Operator,
        left: Value,
        right: Value,
    ) -> Result<Value, &'static str> {
        match (left.constant(), right.constant()) {
            (Some(a), Some(b)) => operator.apply(a, b).map(Value::number),
            _ => self.builder().combine(operator, left, right),
        }
    }

    /// The operator that comes next, and its length.
    #[inline]
    fn binary_operator(&self, cursor: &mut Cursor) -> Option<(Operator, usize)> {
        let found = match (cursor.peek(), cursor.ahead(1)) {
            (b'\n' | b',' | b'(' | b')', _) | (b'/', b'*') => return None,
            (b'+', _) => (Operator::Add, 1),
            (b'-', _) => (Operator::Subtract, 1),
            (b'*', _) if self.reserves_words && self.is_scale_ahead(cursor) => return None,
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
            _ if self.reserves_words => {
                let word = cursor.peek_word();
                let ReservedWord::Operator(operator) = self.mode.reserved_word(word)? else { return None };
                (operator, word.len())
            }
            _ => return None,
        };
        (!cursor.at_end()).then_some(found)
    }

    /// Whether the `*` that comes next is followed by a register, as in `[4*rax]`.
    fn is_scale_ahead(&self, cursor: &Cursor) -> bool {
        self.mode.register(&mut Cursor { at: cursor.at + 1, ..*cursor }).is_some()
    }

    fn operand(&mut self, cursor: &mut Cursor, depth: u32) -> Parsed<Value> {
        let first = cursor.peek();
        if !cursor.lexicon.is_plain_name_start(first) {
            self.other_operand(cursor, depth)
        } else if self.reserves_words {
            self.word_value(cursor, depth)
        } else {
            self.named_value(cursor)
        }
    }

    #[inline(never)]
    fn other_operand(&mut self, cursor: &mut Cursor, depth: u32) -> Parsed<Value> {
        let (start, first, syntax) = (cursor.at, cursor.ahead(0), cursor.lexicon.syntax);
        if let Some(number) = cursor.integer()? {
            return match u64::try_from(number) {
                Ok(number) => Ok(Value::number(number as i64)),
                Err(_) => Err(Fault::at(start..cursor.at, "this number has more than 64 bits")),
            };
        }
        if !syntax.operators.is_empty()
            && let Some(value) = self.declared_operator(cursor, depth)?
        {
            return Ok(value);
        }
        if Some(first) == syntax.here {
            cursor.at += 1;
            return Ok(self.here(start));
        }
        if cursor.lexicon.is_name_byte(first) {
            return self.word_value(cursor, depth);
        }
        match first {
            _ if cursor.at_end() => Err(cursor.expected("an expression")),
            b'\'' => self.character(cursor),
            b'"' => self.named_value(cursor),
            b'(' | b'['
                if first == b'('
                    || cursor.lexicon.dialect.groups_with_square_brackets && !self.reserves_words =>
            {
                cursor.at += 1;
                let value = self.nested_expression(cursor, 0, deeper(depth, start)?)?;
                cursor.expect(if first == b'(' { b')' } else { b']' })?;
                self.read_modifier(cursor)?;
                // Labels that have been defined since the parts were read may cancel now.
                self.combine(Operator::Add, Value::default(), value).map_err(Fault::new)
            }
            b'+' | b'-' | b'~' | b'!' => {
                cursor.at += 1;
                self.unary(first, start, cursor, depth)
            }
            _ => match self.register_comparison(cursor) {
                Some(holds) => Ok(Value::number(if holds { TRUE } else { 0 })),
                None => Err(cursor.expected("an expression")),
            },
        }
    }

    /// The operand after the prefix operator `mark`, with that applied to it.
    fn unary(&mut self, mark: u8, start: usize, cursor: &mut Cursor, depth: u32) -> Parsed<Value> {
        let operand = self.operand(cursor, deeper(depth, start)?)?;
        let [zero, one] = [0, 1].map(Value::number);
        let value = match mark {
            b'-' => self.combine(Operator::Subtract, zero, operand),
            b'~' => self.combine(Operator::Xor, Value::number(-1), operand),
            // Not `== 0`, which GNU as decides at once for a name that is not defined yet.
            b'!' => self
                .combine(Operator::LogicalOr, operand, zero)
                .and_then(|is_set| self.combine(Operator::Xor, is_set, one)),
            _ => self.combine(Operator::Add, zero, operand),
        };
        value.map_err(|problem| Fault::at(start..cursor.at, problem))
    }

    /// Takes `%rsp == %rsp` or its like with `!=`, which is how macros look at their arguments.
    fn register_comparison(&self, cursor: &mut Cursor) -> Option<bool> {
        let mut after = *cursor;
        let left = self.mode.register(&mut after)?;
        let wants_equal = match (after.peek(), after.ahead(1)) {
            (b'=', b'=') => true,
            (b'!', b'=') | (b'<', b'>') => false,
            _ => return None,
        };
        after.at += 2;
        let right = self.mode.register(&mut after)?;
        if !after.at_end() && !matches!(after.rest(), [b')', ..] | [b'&', b'&', ..] | [b'|', b'|', ..]) {
            return None;
        }
        *cursor = after;
        Some((left == right) == wants_equal)
    }

    /// One of the table's prefix operators, such as `%hi`, and its operand.
    fn declared_operator(&mut self, cursor: &mut Cursor, depth: u32) -> Parsed<Option<Value>> {
        let (start, operators) = (cursor.at, &cursor.lexicon.syntax.operators);
        let comes_next = |spelling: &[u8]| {
            let is_name_byte = |at: usize| cursor.lexicon.is_name_byte(cursor.ahead(at));
            let needs_bracket = cursor.lexicon.dialect.operators_need_brackets && is_name_byte(0);
            cursor.rest().get(..spelling.len()).is_some_and(|found| found.eq_ignore_ascii_case(spelling))
                && !(is_name_byte(spelling.len() - 1) && is_name_byte(spelling.len()))
                && (!needs_bracket || cursor.rest()[spelling.len()..].trim_ascii_start().starts_with(b"("))
        };
        let Some(index) = operators.iter().position(|operator| comes_next(operator.spelling.as_bytes()))
        else {
            return Ok(None);
        };
        let operator = &operators[index];
        cursor.at += operator.spelling.len();
        let argument = self.operand(cursor, deeper(depth, start)?)?;
        if let Some(number) = argument.constant()
            && !needs_address(&operator.steps)
            && operator.partner.is_none()
        {
            return match run_steps(&operator.steps, number, 0) {
                Ok(number) => Ok(Some(Value::number(number))),
                Err(error) => Err(Fault::at(start..cursor.at, error.to_string())),
            };
        }
        let builder = self.builder();
        if operators.iter().any(|other| other.partner == Some(index)) {
            builder.unit.paired_arguments.insert((builder.position(), index), argument);
        }
        let operator = Operator::Declared(index as u16);
        Ok(Some(builder.unit.symbols.defer(Operation { operator, left: argument, right: Value::default() })))
    }

    /// A word that the instruction set may have reserved.
    fn word_value(&mut self, cursor: &mut Cursor, depth: u32) -> Parsed<Value> {
        let (start, word) = (cursor.at, cursor.peek_word());
        let reserved = if self.reserves_words { self.mode.reserved_word(word) } else { None };
        let Some(reserved) = reserved else { return self.named_value(cursor) };
        cursor.at += word.len();
        let value = match reserved {
            ReservedWord::Number(number) => Value::number(number),
            ReservedWord::Here => self.here(start),
            ReservedWord::Not => return self.unary(b'~', start, cursor, depth),
            ReservedWord::Operator(_) | ReservedWord::Keyword => {
                let message = format!("`{}` cannot be part of an expression in Intel syntax", lossy(word));
                return Err(Fault::at(start..cursor.at, message));
            }
        };
        self.read_modifier(cursor)?;
        Ok(value)
    }

    #[inline(always)]
    fn named_value(&mut self, cursor: &mut Cursor) -> Parsed<Value> {
        let start = cursor.at;
        let value = if cursor.ahead(0) == b'"' {
            self.symbol_value(&cursor.symbol_name()?, start)?
        } else {
            let name =
                if cursor.lexicon.syntax.names_are_words { cursor.non_blanks(b",()") } else { cursor.word() };
            if name == b"." { self.here(start) } else { self.symbol_value(name, start)? }
        };
        self.read_modifier(cursor)?;
        Ok(value)
    }

    #[inline(always)]
    fn symbol_value(&mut self, name: &[u8], start: usize) -> Parsed<Value> {
        if self.is_lazy && !is_numbered_reference(name) {
            return Ok(Value::symbol(self.builder().symbol(name, start)));
        }
        self.builder().symbol_value(name, start)
    }

    fn here(&mut self, start: usize) -> Value {
        if !self.is_lazy {
            return self.builder().here().offset(self.here_ahead.into());
        }
        let builder = self.builder();
        let id = builder.symbol(LAZY_HERE, start);
        builder.unit.symbols[id].is_private = true;
        Value::symbol(id)
    }

    fn character(&mut self, cursor: &mut Cursor) -> Parsed<Value> {
        let is_escaped = cursor.ahead(1) == b'\\';
        let byte = cursor.character()?;
        if is_escaped
            && byte.is_ascii_alphanumeric()
            && !cursor.lexicon.dialect.characters_have_string_escapes
        {
            let letter = char::from(byte);
            self.builder().warn(format!("as in GNU as, `'\\{letter}'` is no escape, and means `'{letter}'`"));
        }
        Ok(Value::number(byte.into()))
    }

    #[inline]
    fn read_modifier(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        if cursor.peek() == b'@' && self.setup().has_integer_data() {
            self.read_modifier_name(cursor)
        } else {
            Ok(())
        }
    }

    fn read_modifier_name(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        let start = cursor.at;
        cursor.at += 1;
        let name = cursor.word();
        let Some(modifier) = self.setup().abi.modifier(name) else {
            return Err(Fault::at(start..cursor.at, format!("unknown relocation `@{}`", lossy(name))));
        };
        if self.modifier.replace(modifier).is_some() {
            return Err(Fault::at(start..cursor.at, "an expression can have only one relocation"));
        }
        // GNU as names the GOT in every object that may need one.
        if !matches!(modifier.kind, ModifierKind::Plt | ModifierKind::Size) {
            let builder = self.builder();
            let got = builder.symbol(GOT_SYMBOL, start);
            builder.unit.symbols[got].is_used = true;
        }
        Ok(())
    }
}

/// Whether the `[` that comes next is followed by a digit. Any other may be part of an instruction's pattern.
fn is_slice_ahead(mut cursor: Cursor) -> bool {
    cursor.at += 1;
    cursor.peek().is_ascii_digit()
}

/// The depth inside the bracket or operator at the offset `start`.
pub(crate) fn deeper(depth: u32, start: usize) -> Parsed<u32> {
    if depth >= limits::EXPRESSION_DEPTH {
        let message = format!("this expression passes the limit of {depth} levels of nesting");
        return Err(Fault::at(start..start + 1, message));
    }
    Ok(depth + 1)
}
