//! Expressions, by precedence climbing over a grammar's operators.

use super::TokenReader;
use super::grammar::Unary;
use super::names::Path;
use super::tokens::{Token, Tokens};
use crate::limits;
use crate::text::{Fault, Parsed};
use crate::unit::{Operator, Value};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum AddressSize {
    /// One byte, as in the 6502's zero page.
    Short,
    Long,
    /// With a bank, as on the 65816.
    Far,
}

/// A value, with the size of address that its symbols have, if that of each is known.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub(super) value: Value,
    pub(super) size: Option<AddressSize>,
}

impl Term {
    pub(super) fn number(number: i64) -> Term {
        Term { value: Value::number(number), size: None }
    }

    pub(super) fn known_size(self) -> Option<AddressSize> {
        match self.value.constant() {
            Some(0..0x100) => Some(AddressSize::Short),
            Some(0x1_0000..) => Some(AddressSize::Far),
            Some(_) => Some(AddressSize::Long),
            None => self.size,
        }
    }

    pub(super) fn address_size(self) -> AddressSize {
        self.known_size().unwrap_or(AddressSize::Long)
    }
}

#[derive(Clone, Copy)]
struct Context {
    depth: u32,
    /// The value has to be a number here.
    needed_now: bool,
}

impl TokenReader<'_> {
    pub(super) fn expression(&mut self, tokens: &mut Tokens) -> Parsed<Term> {
        self.above(tokens, 0, Context { depth: 0, needed_now: false })
    }

    /// The value as a number, if it is one by now.
    pub(super) fn known_number(&mut self, tokens: &mut Tokens) -> Parsed<Option<i64>> {
        let term = self.above(tokens, 0, Context { depth: 0, needed_now: true })?;
        let builder = self.builder();
        Ok(builder.simplified(term.value).and_then(|value| builder.known_now(value)))
    }

    pub(super) fn constant(&mut self, tokens: &mut Tokens) -> Parsed<i64> {
        self.known_number(tokens)?.ok_or_else(|| Fault::new("this has to be a number that is known here"))
    }

    pub(super) fn constant_in(&mut self, tokens: &mut Tokens, min: i64, max: i64) -> Parsed<i64> {
        match self.constant(tokens)? {
            number if (min..=max).contains(&number) => Ok(number),
            number => Err(Fault::new(format!("{number} is not in the range {min} to {max}"))),
        }
    }

    /// An expression whose operators all bind more tightly than `precedence`.
    fn above(&mut self, tokens: &mut Tokens, precedence: u8, mut context: Context) -> Parsed<Term> {
        if context.depth == limits::EXPRESSION_DEPTH {
            return Err(Fault::new(format!(
                "this expression passes the limit of {} levels of nesting",
                context.depth
            )));
        }
        context.depth += 1;
        let mut left = self.operand(tokens, context)?;
        loop {
            let mut infixes = self.grammar.infixes.iter().filter(|&&(.., binds)| binds > precedence);
            let Some(&(_, operator, binds)) = infixes.find(|(spellings, ..)| eat_any(tokens, spellings))
            else {
                return Ok(left);
            };
            let right = self.above(tokens, binds, context)?;
            left = self.binary(operator, left, right)?;
        }
    }

    fn apply(&mut self, operator: Operator, left: Value, right: Value) -> Parsed<Value> {
        self.builder().combine(operator, left, right).map_err(Fault::new)
    }

    fn binary(&mut self, operator: Operator, left: Term, right: Term) -> Parsed<Term> {
        use Operator::*;
        let (mut a, mut b) = (left.value, right.value);
        let is_test = operator.is_comparison() || matches!(operator, LogicalAnd | LogicalOr);
        if let Some(bits) = self.grammar.unsigned_bits
            && (operator.is_comparison() || matches!(operator, Divide | Remainder | ShiftRight))
        {
            let mask = Value::number((1 << bits) - 1);
            a = self.apply(And, a, mask)?;
            b = self.apply(And, b, mask)?;
        }
        let mut value = match (operator, a.constant(), b.constant()) {
            // The right side need not be known, as in `.defined(N) .and N > 1`.
            (LogicalAnd, Some(0), _) => Value::number(0),
            (LogicalOr, Some(..=-1 | 1..), _) => Value::number(1),
            (ShiftRight, Some(number), Some(count @ 0..64)) => Value::number(number >> count),
            _ => self.apply(operator, a, b)?,
        };
        if is_test {
            let bit = self.apply(And, value, Value::number(1))?;
            value = self.apply(Multiply, bit, Value::number(self.grammar.truth))?;
        }
        let size =
            if is_test { Some(AddressSize::Short) } else { self.size_of_result(operator, left, right) };
        Ok(Term { value, size })
    }

    /// A number changes the size of an address only in arithmetic that is more than a sum or a multiple.
    fn size_of_result(&mut self, operator: Operator, left: Term, right: Term) -> Option<AddressSize> {
        let is_linear = matches!(operator, Operator::Add | Operator::Subtract | Operator::Multiply);
        match (left.value.constant(), right.value.constant()) {
            (None, Some(_)) if is_linear && self.builder().simplified(left.value).is_some() => left.size,
            (Some(_), None) if is_linear && self.builder().simplified(right.value).is_some() => right.size,
            _ => Some(left.known_size()?.max(right.known_size()?)),
        }
    }

    pub(super) fn unary(&mut self, operator: Unary, term: Term) -> Parsed<Term> {
        match operator {
            Unary::Plus => Ok(term),
            Unary::Negate => self.binary(Operator::Subtract, Term::number(0), term),
            Unary::Invert => self.binary(Operator::Xor, Term::number(-1), term),
            Unary::Not => self.binary(Operator::Equal, Term::number(0), term),
            Unary::Byte(index) => {
                let shifted = match index {
                    0 => term.value,
                    _ => self.apply(Operator::ShiftRight, term.value, Value::number(8 * i64::from(index)))?,
                };
                Ok(Term {
                    value: self.apply(Operator::And, shifted, Value::number(0xff))?,
                    size: Some(AddressSize::Short),
                })
            }
        }
    }

    fn operand(&mut self, tokens: &mut Tokens, context: Context) -> Parsed<Term> {
        if let Some(&(_, operator, binds)) =
            self.grammar.prefixes.iter().find(|(spellings, ..)| eat_any(tokens, spellings))
        {
            let operand = self.above(tokens, binds, context)?;
            return self.unary(operator, operand);
        }
        let mut after = *tokens;
        let term = match after.take() {
            Some(&Token::Number(number)) => Term::number(number),
            Some(&Token::Character(code)) => Term::number(self.character_codes[usize::from(code)].into()),
            Some(Token::Text(text)) if text.len() == 1 && self.spelling.has_single_quoted_strings => {
                Term::number(self.character_codes[usize::from(text[0])].into())
            }
            Some(&Token::Unnamed(steps)) => self.unnamed_term(steps)?,
            Some(Token::Mark("(")) => {
                let inside = self.above(&mut after, 0, context)?;
                after.expect(")").map(|()| inside)?
            }
            Some(token) if token.is(self.grammar.here) => {
                let here = self.here();
                Term { value: here.value.offset(self.bytes_before_operand), ..here }
            }
            Some(Token::Name(name)) if name.starts_with('.') && self.grammar.has_address_sizes => {
                self.function(&name.to_ascii_lowercase(), &mut after, context)?
            }
            Some(token) if token.is("defined") && self.grammar.unsigned_bits.is_some() => {
                Term::number(if self.is_defined(&mut after)? { self.grammar.truth } else { 0 })
            }
            Some(Token::Name(_) | Token::Mark("::")) => {
                return self.named_term(&Path::parse(tokens)?, context.needed_now);
            }
            _ => return Err(tokens.expected("an expression")),
        };
        *tokens = after;
        Ok(term)
    }

    pub(super) fn is_defined(&mut self, tokens: &mut Tokens) -> Parsed<bool> {
        let found = self.find_known(&Path::parse(tokens)?);
        Ok(found.is_some_and(|id| self.builder().unit.symbols[id].is_defined()))
    }

    pub(super) fn is_referenced(&mut self, tokens: &mut Tokens) -> Parsed<bool> {
        let (names, symbols) = (self.meanings(&Path::parse(tokens)?), &self.builder().unit.symbols);
        Ok(names.iter().filter_map(|name| symbols.find(name.as_bytes())).any(|id| symbols[id].is_used))
    }

    pub(super) fn size_of(&mut self, tokens: &mut Tokens) -> Parsed<i64> {
        let names = self.meanings(&Path::parse(tokens)?);
        let size = names.iter().find_map(|name| self.names.sizes.get(name));
        size.copied().ok_or_else(|| {
            Fault::new("only a structure, a member, a scope or a line of data above has a size")
        })
    }

    /// One of ca65's functions that give a number.
    fn function(&mut self, name: &str, tokens: &mut Tokens, context: Context) -> Parsed<Term> {
        if name == ".paramcount" {
            let count =
                self.argument_count().ok_or_else(|| Fault::new("`.paramcount` needs a macro around it"))?;
            return Ok(Term::number(count as i64));
        }
        if name == ".cpu" {
            let sets =
                self.instruction_sets.ok_or_else(|| Fault::new("`.cpu` has no value for this table"))?;
            return Ok(Term::number(sets));
        }
        let unsupported = || Fault::new(format!("`{name}` is unknown, or not supported in an expression"));
        tokens.expect("(").map_err(|_| unsupported())?;
        let term = match name {
            ".def" | ".defined" => Term::number(self.is_defined(tokens)?.into()),
            ".ref" | ".referenced" => Term::number(self.is_referenced(tokens)?.into()),
            ".sizeof" => Term::number(self.size_of(tokens)?),
            ".const" => Term::number(self.above(tokens, 0, context)?.value.constant().is_some().into()),
            ".loword" | ".hiword" => {
                let (whole, shift) =
                    (self.above(tokens, 0, context)?, if name == ".hiword" { 16 } else { 0 });
                let shifted = self.binary(Operator::ShiftRight, whole, Term::number(shift))?;
                Term {
                    size: Some(AddressSize::Long),
                    ..self.binary(Operator::And, shifted, Term::number(0xffff))?
                }
            }
            ".min" | ".max" => {
                let now = Context { needed_now: true, ..context };
                let first = self.above(tokens, 0, now)?.value.constant();
                tokens.expect(",")?;
                let both = first.zip(self.above(tokens, 0, now)?.value.constant());
                let (a, b) =
                    both.ok_or_else(|| Fault::new(format!("`{name}` needs numbers that are known here")))?;
                Term::number(if name == ".min" { a.min(b) } else { a.max(b) })
            }
            _ => return Err(unsupported()),
        };
        tokens.expect(")").map(|()| term)
    }
}

fn eat_any(tokens: &mut Tokens, spellings: &str) -> bool {
    spellings.split(' ').any(|spelling| tokens.eat(spelling))
}
