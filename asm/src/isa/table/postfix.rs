//! The `postfix` module: operands that a stack machine of doubles computes at run time.
//!
//! An expression of numbers and registers becomes pushes and operations in postfix order, never folded.

use std::ops::Range;

use s1_targets::engine::{Module, OperandKind, Postfix, Table, best_matches, is_word_byte};

use super::instruction::Encoder;
use crate::parse::deeper;
use crate::setup::Setup;
use crate::text::{Cursor, Fault, Parsed, lossy, parse_double};
use crate::unit::{Definition, Symbol, Value};

enum Item {
    /// A number, register or label, by its place in the text.
    Push(Range<usize>),
    Zero,
    Operator(u8),
}

/// The instructions that compute operands, if the table selects this module.
pub(super) fn mnemonics(table: &Table) -> Option<&Postfix> {
    match &table.syntax.module {
        Module::Postfix(mnemonics) => Some(mnemonics),
        _ => None,
    }
}

fn is_label(setup: &Setup, text: &[u8]) -> bool {
    text.iter().all(|&byte| is_word_byte(byte))
        && parse_double(text).is_none()
        && setup.register_number(text).is_none()
}

/// Where operands are told apart by their spelling alone, a label has to be spelled like one.
pub(super) fn check_label(setup: &Setup, name: &[u8], start: usize) -> Parsed<()> {
    if mnemonics(setup.table).is_none() {
        return Ok(());
    }
    let taken_by = if setup.register_number(name).is_some() {
        "a register"
    } else if !setup.table.forms.of(name).is_empty() {
        "a mnemonic"
    } else if parse_double(name).is_some() {
        "a number"
    } else {
        return Ok(());
    };
    Err(Fault::at(
        start..start + name.len(),
        format!("`{}` is {taken_by}, so it cannot be a label", lossy(name)),
    ))
}

/// Whether `text` can be an operand of this kind. Only its shape counts here; reading it gives the errors.
pub(super) fn admits(setup: &Setup, kind: OperandKind, text: &[u8]) -> bool {
    match kind {
        OperandKind::Value => true,
        OperandKind::Name(set) => setup.table.machine.name_set(set).takes_numbers,
        OperandKind::Label => is_label(setup, text),
        OperandKind::Double => is_label(setup, text) || parse_double(text).is_some(),
        OperandKind::Postfix => !text.starts_with(b"["),
    }
}

impl Encoder<'_, '_, '_, '_> {
    /// Emits an instruction, with each operand that comes to one item, such as `(+rax)`, cut down to it.
    pub(super) fn postfix_instruction(&mut self, mnemonic: &[u8], whole: Cursor) -> Parsed<()> {
        let (mut cursor, mut plain) = (whole, Vec::new());
        while !cursor.at_end() {
            if !plain.is_empty() {
                cursor.expect(b',')?;
                plain.extend(b", ");
            }
            let is_bracketed = cursor.eat(b'[');
            let (start, mut items) = (cursor.mark(), Vec::new());
            sum(&mut cursor, &mut items, 0)?;
            let text = if let [Item::Push(only)] = &items[..] { only.clone() } else { start..cursor.at };
            if is_bracketed {
                cursor.expect(b']')?;
            }
            let brackets: [&[u8]; 2] = if is_bracketed { [b"[", b"]"] } else { [b"", b""] };
            plain.extend([brackets[0], cursor.text[text].trim_ascii_end(), brackets[1]].concat());
        }
        let blamed =
            if plain.is_empty() { whole.at.saturating_sub(1)..whole.at } else { whole.at..whole.text.len() };
        // Most operands are plain already, and then errors and symbols can point into the source.
        if plain == whole.rest() {
            return self.instruction(mnemonic, whole, blamed);
        }
        let first_new = self.parser.builder().unit.symbols.ids().len();
        let outcome = self.instruction(mnemonic, Cursor { text: &plain, at: 0, ..whole }, 0..0);
        let builder = self.parser.builder();
        for id in builder.unit.symbols.ids().skip(first_new) {
            builder.unit.symbols[id].origin = builder.reading.statement;
        }
        outcome.map_err(|fault| fault.blaming(blamed))
    }

    /// A number as the bits of a double, or a label.
    pub(super) fn double_or_label(&mut self, text: Cursor) -> Parsed<Value> {
        if let Some(number) = parse_double(text.rest()) {
            return Ok(Value::number(number.to_bits() as i64));
        }
        let value = self.operand_value(text)?;
        Ok(value.constant().map_or(value, |number| Value::number((number as f64).to_bits() as i64)))
    }

    /// Emits the code that leaves the value of an expression on the stack.
    pub(super) fn postfix_expression(&mut self, mut text: Cursor) -> Parsed<()> {
        let Some(mnemonics) = mnemonics(self.table) else {
            return Err(Fault::new(
                "this operand is computed at run time, and the table has no `module postfix`",
            ));
        };
        let (whole, mut items) = (text.at..text.text.len(), Vec::new());
        sum(&mut text, &mut items, 0)?;
        for item in items {
            let (mnemonic, operand) = match item {
                Item::Push(place) => (&mnemonics.push, text.within(place)),
                Item::Zero => (&mnemonics.push, Cursor { text: b"0", at: 0, ..text }),
                Item::Operator(b'+') => (&mnemonics.add, text.within(0..0)),
                Item::Operator(b'-') => (&mnemonics.subtract, text.within(0..0)),
                Item::Operator(_) => (&mnemonics.multiply, text.within(0..0)),
            };
            self.require_plain_item(mnemonic, operand)?;
            self.instruction(mnemonic.as_bytes(), operand, whole.clone())?;
        }
        Ok(())
    }

    /// Refuses what is neither a number, a register nor a constant, and a mnemonic that would come back here.
    fn require_plain_item(&mut self, mnemonic: &str, item: Cursor) -> Parsed<()> {
        let (setup, name) = (self.parser.setup(), item.rest());
        let is_literal =
            name.is_empty() || setup.register_number(name).is_some() || parse_double(name).is_some();
        let is_constant = |symbol: &Symbol| matches!(symbol.definition, Definition::Constant(_));
        if !is_literal && !self.parser.builder().find_symbol(name).is_some_and(is_constant) {
            let message = format!("`{}` is not a number or a register", lossy(name));
            let fault = Fault::at(item.at..item.text.len(), message);
            return Err(fault.help("a label cannot be part of an expression that is computed at run time"));
        }
        let forms = &self.table.forms;
        let admits = |kind, text: &[u8]| admits(setup, kind, text);
        let matches = best_matches(self.table, forms.of(mnemonic.as_bytes()).iter().copied(), name, &admits);
        if matches.iter().all(|found| !forms.all()[found.form].splices.is_empty()) {
            return Err(Fault::new(format!(
                "the table has no plain form of `{mnemonic}` for `{}`",
                lossy(name)
            )));
        }
        Ok(())
    }
}

fn sum(cursor: &mut Cursor, items: &mut Vec<Item>, depth: u32) -> Parsed<()> {
    let mut pending = None;
    loop {
        factor(cursor, items, depth)?;
        while cursor.eat(b'*') {
            factor(cursor, items, depth)?;
            items.push(Item::Operator(b'*'));
        }
        items.extend(pending.map(Item::Operator));
        pending = [b'+', b'-'].into_iter().find(|&sign| cursor.eat(sign));
        if pending.is_none() {
            return Ok(());
        }
    }
}

fn factor(cursor: &mut Cursor, items: &mut Vec<Item>, depth: u32) -> Parsed<()> {
    let start = cursor.mark();
    let inner_depth = deeper(depth, start)?;
    let first = cursor.ahead(0);
    let end = item_end(cursor);
    let has_sign = matches!(first, b'+' | b'-');
    if end > start && (!has_sign || parse_double(&cursor.text[start..end]).is_some()) {
        cursor.at = end;
        items.push(Item::Push(start..end));
    } else if cursor.eat(b'(') {
        sum(cursor, items, inner_depth)?;
        cursor.expect(b')')?;
    } else if has_sign {
        cursor.at += 1;
        if first == b'+' {
            return factor(cursor, items, inner_depth);
        }
        items.push(Item::Zero);
        factor(cursor, items, inner_depth)?;
        items.push(Item::Operator(b'-'));
    } else {
        return Err(cursor.expected("a number, a register or a label"));
    }
    Ok(())
}

/// The end of the word that starts here, with a sign or sigil before it and a signed exponent within it.
fn item_end(cursor: &Cursor) -> usize {
    let mut after = *cursor;
    if matches!(cursor.ahead(0), b'+' | b'-' | b'%') && is_word_byte(cursor.ahead(1)) {
        after.at += 1;
    }
    let word = after.take_while(is_word_byte);
    let exponent_marks: &[u8] =
        if word.get(1).is_some_and(|x| x.eq_ignore_ascii_case(&b'x')) { b"pP" } else { b"eE" };
    if let [b'0'..=b'9' | b'.', .., last] = word
        && exponent_marks.contains(last)
        && matches!(after.ahead(0), b'+' | b'-')
    {
        after.at += 1;
        after.take_while(is_word_byte);
    }
    after.at
}
