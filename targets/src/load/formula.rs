//! Reads formulas, and the widths of the fields that hold them.

use crate::formula::{Formula, Source};
use crate::operator::{Binary, Infix};
use crate::recipe::{Knowledge, Step, Term, needs_address};
use crate::syntax::Operator;
use crate::tokens::{Cursor, Kind, Parsed, Token};

pub(super) const ONE_UNKNOWN: &str = "here one operand can be combined with numbers and with the instruction's address; \
    a pseudo-instruction or an `alias` can compute anything from its operands";

type Names<'a> = &'a dyn Fn(&str) -> Option<Formula>;

pub(super) fn parse(cursor: &mut Cursor, names: Names, operators: &[Operator]) -> Parsed<Formula> {
    Parser { names, operators }.conditional(cursor)
}

struct Parser<'a> {
    names: Names<'a>,
    operators: &'a [Operator],
}

impl Parser<'_> {
    fn conditional(&self, cursor: &mut Cursor) -> Parsed<Formula> {
        let condition = self.binary(cursor, 0)?;
        if !cursor.eat("?") {
            return Ok(condition);
        }
        let span = cursor.last;
        let then = cursor.nested(|cursor| self.conditional(cursor))?;
        cursor.expect(":")?;
        let otherwise = cursor.nested(|cursor| self.conditional(cursor))?;
        condition.select(then, otherwise).ok_or_else(|| cursor.error_at(span, "`?:` cannot take addresses"))
    }

    /// A formula whose operators all have the precedence `loosest` or a higher one.
    fn binary(&self, cursor: &mut Cursor, loosest: u8) -> Parsed<Formula> {
        let mut left = cursor.nested(|cursor| self.unary(cursor))?;
        while let Some((operator, precedence)) = cursor.take_infix(loosest) {
            let span = cursor.last;
            let right = self.binary(cursor, precedence + 1)?;
            left = left.combine(operator, right).ok_or_else(|| {
                let error = cursor.error_at(span, "this cannot be worked out");
                error.note(
                    "division is exact, and an address can be combined only with a number or subtracted",
                )
            })?;
        }
        Ok(left)
    }

    fn unary(&self, cursor: &mut Cursor) -> Parsed<Formula> {
        let steps = if let Some(operator) =
            self.operators.iter().find(|operator| cursor.eat_spelling(&operator.spelling))
        {
            let partner = operator.partner.map(|_| Step::Linker(Term::Partner));
            partner.into_iter().chain(operator.steps.iter().copied()).collect()
        } else if cursor.eat("!") {
            let operand = cursor.nested(|cursor| self.unary(cursor))?;
            let negation = operand.combine(Infix::Binary(Binary::Equal), Formula::Constant(0));
            return negation.ok_or_else(|| cursor.error("this cannot be worked out"));
        } else if cursor.eat("-") {
            vec![Step::Negate]
        } else if cursor.eat("~") {
            vec![Step::Negate, Step::Add(-1)]
        } else {
            let primary = self.primary(cursor)?;
            let Some((high, low)) = slice(cursor)? else { return Ok(primary) };
            let mask = (u64::MAX >> (63 - (high - low))) as i64;
            return with_steps(cursor, primary, &[Step::ShiftRight(low), Step::And(mask)]);
        };
        let operand = cursor.nested(|cursor| self.unary(cursor))?;
        with_steps(cursor, operand, &steps)
    }

    fn primary(&self, cursor: &mut Cursor) -> Parsed<Formula> {
        if cursor.peek().and_then(Token::number).is_some() {
            return cursor.number().map(Formula::Constant);
        }
        if let [name, open, ..] = cursor.rest
            && name.kind == Kind::Word
            && open.is("(")
        {
            cursor.advance(2);
            return self.call(name, cursor);
        }
        if cursor.eat("(") {
            let inner = self.conditional(cursor)?;
            cursor.expect(")")?;
            return Ok(inner);
        }
        let name = if cursor.eat("{") {
            let operand = cursor.name("an operand")?;
            cursor.expect("}")?;
            format!("{{{operand}}}")
        } else {
            cursor.name("a number or an operand")?.to_owned()
        };
        (self.names)(&name).ok_or_else(|| {
            let error = cursor.error(format!("`{name}` is not a value here"));
            if name == "pc" {
                return error.help("`here` is the instruction's address, and `next` the following one's");
            }
            error.help(
                "a pattern declares an operand in braces, as in `ld {value}`, and `define` names a number",
            )
        })
    }

    /// The arguments of a function, and its closing bracket.
    fn call(&self, function: &Token, cursor: &mut Cursor) -> Parsed<Formula> {
        let argument = self.conditional(cursor)?;
        let step = match &*function.text {
            "signed" => {
                cursor.expect(",")?;
                Step::SignExtend(cursor.number_in(1, 64)? as u32)
            }
            "within" => Step::Check(self.further_number(cursor)?, self.further_number(cursor)?),
            "known" => Step::Known(Knowledge::WhenLaidOut),
            "trailing_zeros" => Step::TrailingZeros,
            name => match Term::NAMED.iter().find(|(known, _)| *known == name) {
                Some(&(_, term)) => Step::Linker(term),
                None => {
                    return Err(cursor.error_at(function.span, format!("a formula has no function `{name}`")));
                }
            },
        };
        cursor.expect(")")?;
        with_steps(cursor, argument, &[step])
    }

    fn further_number(&self, cursor: &mut Cursor) -> Parsed<i64> {
        cursor.expect(",")?;
        match self.conditional(cursor)? {
            Formula::Constant(number) => Ok(number),
            Formula::Of(..) => Err(cursor.error("this has to be a number")),
        }
    }
}

fn with_steps(cursor: &Cursor, formula: Formula, steps: &[Step]) -> Parsed<Formula> {
    formula.then(steps).ok_or_else(|| cursor.error("this operator cannot take this number"))
}

/// `[11:5]` or `[12]`, touching what it slices, as the highest and the lowest bit.
pub(super) fn slice(cursor: &mut Cursor) -> Parsed<Option<(u32, u32)>> {
    if cursor.take_if(|token| token.is_adjacent && token.is("[")).is_none() {
        return Ok(None);
    }
    let high = cursor.number_in(0, 63)?;
    let low = if cursor.eat(":") { cursor.number_in(0, 63)? } else { high };
    if low > high {
        return Err(cursor.error(format!("a slice starts with its highest bit: `[{low}:{high}]`")));
    }
    cursor.expect("]")?;
    Ok(Some((high as u32, low as u32)))
}

/// A number of bits, and the values that they may hold.
#[derive(Clone, Copy)]
pub(super) struct Width {
    pub(super) bits: u32,
    /// `None` if the table gives a bare number.
    pub(super) range: Option<Step>,
}

impl Width {
    /// `8`, or `u8` unsigned, `s8` signed, `i8` either.
    pub(super) fn parse(text: &str) -> Option<Width> {
        let digits = text.strip_prefix(['u', 's', 'i']).unwrap_or(text);
        let bits = digits.parse().ok().filter(|bits| (1..=64).contains(bits))?;
        let range = match text.as_bytes()[0] {
            b'u' if bits < 64 => Some(Step::Check(0, i64::MAX >> (63 - bits))),
            b's' => Some(Step::Check(i64::MIN >> (64 - bits), i64::MAX >> (64 - bits))),
            b'u' | b'i' => Some(Step::fits_either_way(bits)),
            _ => None,
        };
        Some(Width { bits, range })
    }

    pub(super) fn read(cursor: &mut Cursor) -> Parsed<Width> {
        cursor.expect(":")?;
        let width = cursor.peek().and_then(|token| Width::parse(&token.text));
        let width =
            width.ok_or_else(|| cursor.expected("a width of 1 to 64 bits, such as `8`, `u8` or `s8`"))?;
        cursor.take();
        Ok(width)
    }
}

/// Whether the steps lose bits whatever a shift to the right is taken to mean.
pub(super) fn drops_bits(steps: &[Step]) -> bool {
    steps.iter().any(|step| matches!(step, Step::And(_) | Step::SignExtend(_) | Step::TrailingZeros))
}

/// Ends `steps` with the check of `width`, if they can be run backwards.
pub(super) fn checked(cursor: &Cursor, mut steps: Vec<Step>, width: Width) -> Parsed<Vec<Step>> {
    for step in &mut steps {
        match *step {
            Step::ShiftRight(count @ 0..63) => *step = Step::Divide(1 << count),
            Step::ShiftRight(_)
            | Step::And(_)
            | Step::SignExtend(_)
            | Step::TrailingZeros
            | Step::Multiply(0) => {
                let error = cursor.error("this field drops bits of its operand, so it cannot be decoded");
                return Err(error.help("use slices, or mark the row `alias` if it is only to be assembled"));
            }
            _ => {}
        }
    }
    if width.range.is_none() && needs_address(&steps) {
        let bits = width.bits;
        return Err(cursor.error(format!("say whether this distance is signed: `s{bits}` or `u{bits}`")));
    }
    steps.push(width.range.unwrap_or(Step::fits_either_way(width.bits)));
    Ok(steps)
}

/// What `here` and `next` mean in an instruction of `units` units.
pub(super) fn address(name: &str, units: i64) -> Option<Formula> {
    match name {
        "here" => Some(Formula::here_plus(0)),
        "next" => Some(Formula::here_plus(units)),
        _ => None,
    }
}

/// `(value - here):s13`.
pub(super) fn parse_type(cursor: &mut Cursor, units: i64) -> Parsed<Vec<Step>> {
    let names = |name: &str| {
        if name == "value" { Some(Formula::of(Source::Operand(0))) } else { address(name, units) }
    };
    let Formula::Of(Source::Operand(_), steps) = parse(cursor, &names, &[])? else {
        return Err(cursor.error("a type has to use `value`, once").help(ONE_UNKNOWN));
    };
    let width = Width::read(cursor)?;
    checked(cursor, steps, width)
}
