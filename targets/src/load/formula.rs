//! The arithmetic of encodings, types, operators and pseudo-instructions: one unknown, taken through steps.

use super::tokens::{Cursor, Parsed, Token, spell};
use crate::form::Source;
use crate::recipe::{Step, is_relative, needs_address, run_steps};
use crate::syntax::Operator;

/// From the loosest to the tightest.
const LEVELS: [&[&str]; 5] = [&["|"], &["&"], &["<<", ">>"], &["+", "-"], &["*", "/"]];

#[derive(Clone, Debug)]
pub(super) enum Formula {
    Constant(i64),
    Of(Source, Vec<Step>),
}

type Names<'a> = &'a dyn Fn(&str) -> Option<Formula>;

impl Formula {
    pub(super) fn of(source: Source) -> Formula {
        Formula::Of(source, Vec::new())
    }

    pub(super) fn here_plus(units: i64) -> Formula {
        Formula::Of(Source::Here, vec![Step::Add(units)])
    }

    /// The formula with more steps; `None` if they refuse a value that is already known.
    pub(super) fn then(self, more: &[Step]) -> Option<Formula> {
        let (source, mut steps) = match self {
            Formula::Constant(_) if needs_address(more) => return None,
            Formula::Constant(value) => return run_steps(more, value, 0).ok().map(Formula::Constant),
            Formula::Of(source, steps) => (source, steps),
        };
        steps.extend(more.iter().filter(|step| **step != Step::Add(0)));
        if source == Source::Here && is_relative(&steps) {
            return run_steps(&steps, 0, 0).ok().map(Formula::Constant);
        }
        Some(Formula::Of(source, steps))
    }

    /// How far the value is past the instruction's address, if it is that and no more.
    fn past_here(&self) -> Option<i64> {
        match self {
            Formula::Of(Source::Here, steps) if steps.iter().all(|step| matches!(step, Step::Add(_))) => {
                run_steps(steps, 0, 0).ok()
            }
            _ => None,
        }
    }

    /// The steps that subtract it, if it is like `(here + 4) & ~3`.
    fn as_page(&self) -> Option<[Step; 2]> {
        let Formula::Of(Source::Here, steps) = self else { return None };
        let (before, after) = steps.split_at(steps.iter().position(|step| matches!(step, Step::And(_)))?);
        let sum = |steps: &[Step]| Formula::Of(Source::Here, steps.to_vec()).past_here();
        let [Step::And(mask), after @ ..] = after else { return None };
        Some([Step::SubtractPage(sum(before)?, *mask), Step::Add(sum(after)?.wrapping_neg())])
    }

    fn combine(self, operator: &str, right: Formula) -> Option<Formula> {
        use Formula::Constant;
        match (self, operator, right) {
            (Constant(a), "*", Constant(b)) => a.checked_mul(b).map(Constant),
            (Constant(a), "|", Constant(b)) => Some(Constant(a | b)),
            (Constant(a), "<<", Constant(b @ 0..64)) => Some(Constant(a << b)),
            (other, "+", Constant(amount)) | (Constant(amount), "+", other) => {
                other.then(&[Step::Add(amount)])
            }
            (other, "&", Constant(mask)) | (Constant(mask), "&", other) => other.then(&[Step::And(mask)]),
            (left, "-", Constant(amount)) => left.then(&[Step::Add(amount.wrapping_neg())]),
            (Constant(amount), "-", right) => right.then(&[Step::Negate, Step::Add(amount)]),
            (left, "/", Constant(divisor @ 1..)) => left.then(&[Step::Divide(divisor)]),
            (left, ">>", Constant(count @ 0..64)) => left.then(&[Step::ShiftRight(count as u32)]),
            (left, "-", right) if let Some(steps) = right.as_page() => left.then(&steps),
            (left, "-", right) => match right.past_here() {
                Some(units) => left.then(&[Step::SubtractHere, Step::Add(units.wrapping_neg())]),
                None => right.then(&[Step::SubtractHere, Step::Negate, Step::Add(left.past_here()?)]),
            },
            _ => None,
        }
    }
}

pub(super) fn parse(cursor: &mut Cursor, names: Names, operators: &[Operator]) -> Parsed<Formula> {
    Parser { names, operators }.binary(cursor, 0)
}

struct Parser<'a> {
    names: Names<'a>,
    operators: &'a [Operator],
}

impl Parser<'_> {
    fn binary(&self, cursor: &mut Cursor, level: usize) -> Parsed<Formula> {
        let Some(operators) = LEVELS.get(level) else { return cursor.nested(|cursor| self.unary(cursor)) };
        let mut left = self.binary(cursor, level + 1)?;
        while let Some(operator) = cursor.take_if(|token| operators.iter().any(|text| token.is(text))) {
            let right = self.binary(cursor, level + 1)?;
            left = left.combine(&operator.text, right).ok_or_else(|| {
                cursor.error_at(operator.span, "the linker could not work this out").help(
                    "an operand can be negated, offset by a number or by the instruction's address, \
                     divided exactly, shifted right and masked",
                )
            })?;
        }
        Ok(left)
    }

    fn unary(&self, cursor: &mut Cursor) -> Parsed<Formula> {
        let steps = if let Some(operator) =
            self.operators.iter().find(|operator| eat_spelling(cursor, &operator.spelling))
        {
            operator.steps.clone()
        } else if cursor.eat("-") {
            vec![Step::Negate]
        } else if cursor.eat("~") {
            vec![Step::Negate, Step::Add(-1)]
        } else {
            let primary = self.primary(cursor)?;
            let Some((high, low)) = slice(cursor)? else { return Ok(primary) };
            let mask = (u64::MAX >> (63 - (high - low))) as i64;
            return taken(cursor, primary, &[Step::ShiftRight(low), Step::And(mask)]);
        };
        let operand = cursor.nested(|cursor| self.unary(cursor))?;
        taken(cursor, operand, &steps)
    }

    fn primary(&self, cursor: &mut Cursor) -> Parsed<Formula> {
        if cursor.peek().and_then(Token::number).is_some() {
            return cursor.number().map(Formula::Constant);
        }
        let is_signed = cursor.eat("signed");
        if cursor.eat("(") {
            let mut inner = self.binary(cursor, 0)?;
            if is_signed {
                cursor.expect(",")?;
                let bits = cursor.number_in(1, 64)? as u32;
                inner = taken(cursor, inner, &[Step::SignExtend(bits)])?;
            }
            return cursor.expect(")").map(|()| inner);
        }
        let name = match cursor.eat("{") {
            true => format!(
                "{{{}}}",
                cursor.name("an operand").and_then(|name| cursor.expect("}").map(|()| name))?
            ),
            false => cursor.name("a number or an operand")?.to_owned(),
        };
        (self.names)(&name).ok_or_else(|| {
            let error = cursor.error(format!("`{name}` is not a value here"));
            error.help("a pattern declares an operand in braces, as in `ld {value}`")
        })
    }
}

fn taken(cursor: &Cursor, formula: Formula, steps: &[Step]) -> Parsed<Formula> {
    formula.then(steps).ok_or_else(|| cursor.error("this operator cannot take this number"))
}

/// Takes the tokens that spell `text`, as `%` and `hi` spell `%hi`.
fn eat_spelling(cursor: &mut Cursor, text: &str) -> bool {
    let count = (1..=cursor.rest.len().min(3)).find(|&count| spell(&cursor.rest[..count]) == text);
    count.inspect(|&count| (0..count).for_each(|_| _ = cursor.take())).is_some()
}

/// `[11:5]` or `[12]`, touching what it slices, as the highest and the lowest bit.
pub(super) fn slice(cursor: &mut Cursor) -> Parsed<Option<(u32, u32)>> {
    if cursor.take_if(|token| token.glued && token.is("[")).is_none() {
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

/// Ends `steps` with the check of `width`, if they can be run backwards.
pub(super) fn checked(cursor: &Cursor, mut steps: Vec<Step>, width: Width) -> Parsed<Vec<Step>> {
    for step in &mut steps {
        match *step {
            Step::ShiftRight(count @ 0..63) => *step = Step::Divide(1 << count),
            Step::ShiftRight(_) | Step::And(_) | Step::SignExtend(_) => {
                return Err(cursor.error("this field drops bits of its operand, so it cannot be decoded"));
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
        return Err(cursor.error("a type has to use `value`"));
    };
    let width = Width::read(cursor)?;
    checked(cursor, steps, width)
}
