//! The right side of a real row: bit fields, the most significant first, gathered into words.

use s1_source::{Diagnostic, Span};

use super::Loader;
use super::formula::{self, ONE_UNKNOWN, Width};
use super::pattern::Operand;
use super::row::Row;
use super::semantics;
use crate::form::{Field, Form, OperandKind};
use crate::formula::{Formula, Source};
use crate::recipe::{BitSlice, Recipe, Step, Word};
use crate::tokens::{Cursor, Kind, NOT_A_COMMENT, Parsed, Token, spell};

const MAX_INSTRUCTION_BITS: u32 = 4096;

enum Content<'a> {
    Constant(i64),
    /// Bits that are written as zero, and ignored when decoding.
    Ignored,
    /// A formula, which can be worked out only once the instruction's length is known.
    Whole(&'a [Token], Width),
    /// The bits of an operand from this one up.
    Slice(usize, u32),
}

struct Item<'a> {
    content: Content<'a>,
    bits: u32,
    span: Span,
    /// Whether the item is inside `[ ]`, and not the last there.
    continues_word: bool,
    /// Whether it is the last inside `[ ]`.
    ends_word: bool,
    slices: Vec<BitSlice>,
}

impl Loader<'_> {
    /// The row's form; `None` if its condition is false whatever the operands, as it may be for one name in a mnemonic.
    pub(super) fn real_form(&self, row: &Row) -> Parsed<Option<Form>> {
        let (operands, mut form) = self.pattern(row)?;
        let mut cursor = Cursor::new(self.file, &row.body);
        cursor.last = row.span;
        let mut items = self.items(&mut cursor, &operands)?;
        let size = self.place(&mut items, &cursor, row.span)?;
        let units = i64::from(size / self.table.machine.space(self.table.machine.code).unit_bytes());
        form.bytes = vec![0; size as usize];
        form.mask = vec![0; size as usize];
        for item in &items {
            let (source, steps) = match item.content {
                Content::Constant(value) => (Formula::Constant(value), Vec::new()),
                Content::Whole(tokens, width) => {
                    self.whole_field(&mut cursor.over(tokens), width, &operands, units, row.is_alias)?
                }
                Content::Ignored | Content::Slice(..) => continue,
            };
            let recipe = Recipe { steps, slices: item.slices.clone() };
            match source {
                Formula::Of(source, _) => form.fields.push(Field::new(source, recipe)),
                Formula::Constant(value) => {
                    recipe
                        .apply(&mut form.bytes, value, 0)
                        .map_err(|error| cursor.error_at(item.span, error.to_string()))?;
                    for slice in &item.slices {
                        form.mask[usize::from(slice.byte)] |= slice.mask();
                    }
                }
            }
        }
        for (index, operand) in operands.iter().enumerate() {
            form.fields.extend(self.sliced_field(index, operand, &items, units, &cursor)?);
        }
        self.require_used(row, &operands, &form)?;
        if !self.add_condition(row, &operands, units, &mut form)? {
            return Ok(None);
        }
        if let Some(tokens) = &row.semantics {
            let operands: Vec<_> =
                operands.iter().map(|operand| (operand.name.as_str(), operand.kind)).collect();
            let scope = semantics::Scope { operands: &operands, ..self.scope() };
            form.semantics = Some(semantics::parse_block(&mut cursor.over(tokens), &scope)?);
        }
        Ok(Some(form))
    }

    /// A condition is a field that stores nothing, and that only the operands which meet it fit. Returns whether
    /// any can.
    pub(super) fn add_condition(
        &self,
        row: &Row,
        operands: &[Operand],
        units: i64,
        form: &mut Form,
    ) -> Parsed<bool> {
        let Some(tokens) = &row.condition else { return Ok(true) };
        let mut cursor = Cursor::new(self.file, tokens);
        cursor.last = tokens.first().map_or(row.span, |first| first.span);
        let condition = self.formula(&mut cursor, operands, units)?;
        if let Formula::Constant(truth) = condition {
            return Ok(truth != 0);
        }
        let Some(Formula::Of(source, steps)) = condition.required(spell(tokens).into()) else {
            return Err(cursor.error("this condition cannot be worked out"));
        };
        form.fields.push(Field::new(source, Recipe { steps, slices: Vec::new() }));
        Ok(true)
    }

    fn items<'a>(&self, cursor: &mut Cursor<'a>, operands: &[Operand]) -> Parsed<Vec<Item<'a>>> {
        let mut items: Vec<Item> = Vec::new();
        let mut bracketed = false;
        while cursor.peek().is_some() || bracketed {
            if !bracketed && cursor.eat("[") {
                bracketed = true;
            }
            let start = cursor.peek().map_or(cursor.last, |token| token.span);
            let (content, bits) = item(cursor, operands)?;
            let span = start.to(cursor.last);
            let ends_word = bracketed && cursor.eat("]");
            bracketed &= !ends_word;
            items.push(Item {
                content,
                bits,
                span,
                continues_word: bracketed,
                ends_word,
                slices: Vec::new(),
            });
        }
        Ok(items)
    }

    /// Decides where each item's bits are stored, and returns the instruction's size in bytes.
    fn place(&self, items: &mut [Item], cursor: &Cursor, row: Span) -> Parsed<u32> {
        let machine = &self.table.machine;
        let space = machine.space(machine.code);
        let total: u32 = items.iter().map(|item| item.bits).sum();
        if !(1..=MAX_INSTRUCTION_BITS).contains(&total) {
            return Err(cursor
                .error_at(row, format!("an instruction must have from 1 to {MAX_INSTRUCTION_BITS} bits")));
        }
        let mut size = 0;
        let mut first = 0;
        let mut bits = 0;
        for last in 0..items.len() {
            bits += items[last].bits;
            let is_full = !items[last].continues_word && bits > 0 && bits.is_multiple_of(machine.word_bits);
            if !(is_full || items[last].ends_word || last + 1 == items.len()) {
                continue;
            }
            if !bits.is_multiple_of(space.unit_bits) {
                let message = format!(
                    "these fields have {bits} bits, which is not a whole number of {}-bit units",
                    space.unit_bits
                );
                return Err(cursor.error_at(items[first].span.to(items[last].span), message));
            }
            let word = Word { first_byte: size, bits, space, endian: machine.endian };
            for item in &mut items[first..=last] {
                bits -= item.bits;
                let from = if let Content::Slice(_, low) = item.content { low } else { 0 };
                word.scatter(bits, item.bits, from, &mut item.slices);
            }
            size += word.bytes();
            first = last + 1;
        }
        Ok(size)
    }

    /// All that is left of the cursor, as a formula of a row's operands.
    fn formula(&self, cursor: &mut Cursor, operands: &[Operand], units: i64) -> Parsed<Formula> {
        let names = |name: &str| match operands.iter().position(|operand| operand.name == name) {
            Some(index) => Some(Formula::of(Source::Operand(index))),
            None => formula::address(name, units).or_else(|| self.constant(name)),
        };
        // An operator that is a plain mark, such as `-` or `<`, would take the place of the formula's own.
        let has_named = cursor.rest.iter().any(|token| token.is("%"));
        let operators = self.table.syntax.operators.iter();
        let named: Vec<_> = operators.filter(|operator| has_named && operator.is_named()).cloned().collect();
        let formula = formula::parse(cursor, &names, &named)?;
        cursor.finish()?;
        Ok(formula)
    }

    /// What a field such as `(t - next):s8` is made from, and by which steps.
    fn whole_field(
        &self,
        cursor: &mut Cursor,
        width: Width,
        operands: &[Operand],
        units: i64,
        is_alias: bool,
    ) -> Parsed<(Formula, Vec<Step>)> {
        let check = width.range.unwrap_or(Step::fits_either_way(width.bits.max(1)));
        let (index, arithmetic) = match self.formula(cursor, operands, units)? {
            // With no bits, such a field only marks the instruction for the linker.
            Formula::Of(source, steps) if width.bits == 0 && matches!(steps[..], [Step::Linker(_)]) => {
                return Ok((Formula::of(source), steps));
            }
            // An alias is never decoded, so its fields may compute anything.
            Formula::Of(source @ Source::Computed(_), steps) if is_alias => {
                return Ok((Formula::of(source), [steps, vec![check]].concat()));
            }
            Formula::Of(Source::Operand(index), steps) if is_alias && formula::drops_bits(&steps) => {
                let steps = [self.type_steps(&operands[index], units)?, steps, vec![check]].concat();
                return Ok((Formula::of(Source::Operand(index)), steps));
            }
            Formula::Of(Source::Operand(index), steps) => (index, steps),
            Formula::Of(Source::Here, _) => {
                return Err(cursor.error("a field needs an operand to go with this address"));
            }
            Formula::Of(..) => return Err(cursor.error("this field cannot be decoded").help(ONE_UNKNOWN)),
            constant => return Ok((constant, vec![check])),
        };
        let mut steps = self.type_steps(&operands[index], units)?;
        let encoded = formula::checked(cursor, arithmetic, width)?;
        match (steps.last(), &encoded[..]) {
            (Some(&Step::Check(min, max)), &[Step::Check(least, most)]) if min < least || max > most => {
                let message = format!(
                    "`{}` runs from {min} to {max}, which {} bits cannot hold",
                    operands[index].name, width.bits
                );
                return Err(cursor.error(message));
            }
            (Some(_), [_]) => {}
            _ => steps.extend(encoded),
        }
        Ok((Formula::of(Source::Operand(index)), steps))
    }

    /// The steps that an operand's type asks for. If there are any, the last is a check.
    fn type_steps(&self, operand: &Operand, units: i64) -> Parsed<Vec<Step>> {
        if let Some(declared) =
            operand.declared_type.as_ref().and_then(|name| self.declared_type(name, units))
        {
            return declared;
        }
        Ok(match operand.kind {
            OperandKind::Name(set) => vec![Step::Check(0, self.table.machine.name_set(set).max_value())],
            OperandKind::Double => vec![Step::fits_either_way(64)],
            _ => operand.range.into_iter().collect(),
        })
    }

    /// All the slices of one operand make one field.
    fn sliced_field(
        &self,
        index: usize,
        operand: &Operand,
        items: &[Item],
        units: i64,
        cursor: &Cursor,
    ) -> Parsed<Option<Field>> {
        let parts = items.iter().filter(|item| matches!(item.content, Content::Slice(of, _) if of == index));
        let slices: Vec<BitSlice> = parts.flat_map(|item| item.slices.iter().copied()).collect();
        let stored = slices.iter().fold(0u64, |bits, slice| bits | ((1 << slice.width) - 1) << slice.from);
        if stored == 0 {
            return Ok(None);
        }
        let lowest = stored.trailing_zeros();
        let bits = 64 - stored.leading_zeros();
        let mut steps = self.type_steps(operand, units)?;
        let is_covered = match (steps.last(), Step::fits_either_way(bits)) {
            (Some(&Step::Check(min, max)), Step::Check(least, most)) => least <= min && max <= most,
            (_, check) => {
                steps.push(check);
                true
            }
        };
        if !is_covered || stored.count_ones() != bits - lowest || lowest == 63 {
            return Err(cursor.error_at(
                operand.span,
                format!("the slices of `{}` leave out some of its bits", operand.name),
            ));
        }
        if lowest > 0 {
            steps.push(Step::Multiple(1 << lowest));
        }
        Ok(Some(Field::new(Source::Operand(index), Recipe { steps, slices })))
    }
}

/// One field and its width.
fn item<'a>(cursor: &mut Cursor<'a>, operands: &[Operand]) -> Parsed<(Content<'a>, u32)> {
    if cursor.eat("_") {
        return Ok((Content::Ignored, Width::read(cursor)?.bits));
    }
    let tokens = if cursor.at("(") {
        cursor.parenthesized()?
    } else {
        std::slice::from_ref(
            cursor.take_if(|token| token.kind == Kind::Word).ok_or_else(|| no_field(cursor))?,
        )
    };
    if let [token] = tokens
        && let [b'0', b'0'..=b'9', ..] = token.text.as_bytes()
        && token.number().is_some_and(|number| number > 1)
    {
        let error = cursor.error(format!("`{}` would be read as a decimal number", token.text));
        return Err(error
            .help("binary starts with `0b` and octal with `0o`, and a decimal number has no zero in front"));
    }
    if let [colon, zero, ..] = cursor.rest
        && colon.is(":")
        && zero.is("0")
        && tokens.len() > 1
    {
        cursor.advance(2);
        return Ok((Content::Whole(tokens, Width { bits: 0, range: Some(Step::Check(0, 0)) }), 0));
    }
    if cursor.at(":") {
        let width = Width::read(cursor)?;
        return Ok((Content::Whole(tokens, width), width.bits));
    }
    if let [token] = tokens {
        if let (Some(value), Some(bits @ 1..=64)) = (token.number(), digit_bits(&token.text)) {
            return Ok((Content::Constant(value), bits));
        }
        if let Some((high, low)) = formula::slice(cursor)? {
            let index = operands.iter().position(|operand| token.is(&operand.name));
            let index = index
                .ok_or_else(|| cursor.error_at(token.span, format!("`{}` is not an operand", token.text)))?;
            return Ok((Content::Slice(index, low), high - low + 1));
        }
    }
    Err(cursor
        .error("this field has no width")
        .help("write it like `0b0101`, `0x2f`, `13:7`, `name:8` or `name[11:5]`"))
}

fn no_field(cursor: &Cursor) -> Diagnostic {
    let error = cursor.expected("a field");
    match cursor.peek().map_or("", |token| &token.text) {
        ";" | "#" => error.help(NOT_A_COMMENT),
        "@" | "," | "|" | "+" => {
            error.help("blanks separate the fields, and a formula goes in round brackets")
        }
        "{" => error.help("in an encoding an operand has no braces, and has a width: `name:8`"),
        _ => error,
    }
}

/// The width that the digits of a number show, unless it is decimal.
fn digit_bits(text: &str) -> Option<u32> {
    let count = |digits: &str| digits.chars().filter(|&c| c != '_').count() as u32;
    let mut prefixes = [("0b", 1), ("0o", 3), ("0x", 4)].into_iter();
    prefixes.find_map(|(prefix, bits)| Some(bits * count(text.strip_prefix(prefix)?)))
}
