//! The `postfix` module: operands that a stack machine of doubles computes at run time.
//!
//! An expression of numbers and registers becomes pushes and operations in postfix order, never folded.

use std::ops::Range;

use s1_targets::engine::{Module, OperandKind, Table, is_word_byte};

use crate::assembler::Assembler;
use crate::directives::parse_double;
use crate::limits;
use crate::read::{Cursor, Fault, Read, lossy};
use crate::symbols::Definition;
use crate::value::Value;

enum Item {
    /// A number, register or label, by its place in the text.
    Push(Range<usize>),
    Zero,
    Operator(u8),
}

pub(super) fn is_register(table: &Table, name: &[u8]) -> bool {
    let files = table.machine.name_sets.iter().filter(|set| set.register_bits.is_some());
    files.into_iter().any(|file| file.number_of(name, table.syntax.case_sensitive).is_some())
}

fn is_label(table: &Table, text: &[u8]) -> bool {
    text.iter().all(|&byte| is_word_byte(byte)) && parse_double(text).is_none() && !is_register(table, text)
}

/// Whether `text` can be an operand of this kind. Only its shape counts here; reading it gives the errors.
pub(super) fn admits(table: &Table, kind: OperandKind, text: &[u8]) -> bool {
    match kind {
        OperandKind::Value => true,
        OperandKind::Name(_) => false,
        OperandKind::Label => is_label(table, text),
        OperandKind::Double => is_label(table, text) || parse_double(text).is_some(),
        OperandKind::Postfix => !text.starts_with(b"["),
    }
}

impl Assembler<'_> {
    /// Emits an instruction, with each operand that comes to one item, such as `(+rax)`, cut down to it.
    pub(super) fn postfix_instruction(&mut self, mnemonic: &[u8], whole: Cursor) -> Read<()> {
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
            return self.emit_instruction(mnemonic, whole, blamed);
        }
        let at = self.inputs.statement;
        let first_new = self.symbols.ids().len();
        let outcome = self.emit_instruction(mnemonic, Cursor { text: &plain, at: 0, ..whole }, 0..0);
        self.symbols.ids().skip(first_new).for_each(|id| self.symbols[id].origin = at);
        outcome.map_err(|fault| fault.blaming(blamed))
    }

    /// A number as the bits of a double, or a label.
    pub(super) fn double_or_label(&mut self, text: Cursor) -> Read<Value> {
        if let Some(number) = parse_double(text.rest()) {
            return Ok(Value::number(number.to_bits() as i64));
        }
        let value = self.operand_value(text)?;
        Ok(value.constant().map_or(value, |number| Value::number((number as f64).to_bits() as i64)))
    }

    /// Emits the code that leaves the value of an expression on the stack.
    pub(super) fn emit_postfix(&mut self, mut text: Cursor) -> Read<()> {
        let Module::Postfix(mnemonics) = &self.table.syntax.module else {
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
            self.emit_instruction(mnemonic.as_bytes(), operand, whole.clone())?;
        }
        Ok(())
    }

    /// Refuses what is neither a number, a register nor a constant, and a mnemonic that would come back here.
    fn require_plain_item(&self, mnemonic: &str, item: Cursor) -> Read<()> {
        let (name, place) = (item.rest(), item.at..item.text.len());
        let is_constant = self
            .symbols
            .find(name)
            .is_some_and(|id| matches!(self.symbols[id].definition, Definition::Constant(_)));
        if !(name.is_empty() || is_constant || is_register(self.table, name) || parse_double(name).is_some())
        {
            let fault = Fault::at(place, format!("`{}` is not a number or a register", lossy(name)));
            return Err(fault.help("a label cannot be part of an expression that is computed at run time"));
        }
        let admits = |kind, text: &[u8]| admits(self.table, kind, text);
        let matches = s1_targets::engine::best_matches(
            self.table,
            self.table.forms.of(mnemonic.as_bytes()),
            name,
            &admits,
        );
        match matches.iter().all(|found| !self.form(found.form).splices.is_empty()) {
            true => {
                Err(Fault::new(format!("the table has no plain form of `{mnemonic}` for `{}`", lossy(name))))
            }
            false => Ok(()),
        }
    }

    /// Where operands are told apart by their spelling alone, a label has to be spelled like one.
    pub(crate) fn check_label_name(&self, name: &[u8], start: usize) -> Read<()> {
        let Module::Postfix(_) = self.table.syntax.module else { return Ok(()) };
        let taken_by = match () {
            _ if is_register(self.table, name) => "a register",
            _ if !self.table.forms.of(name).is_empty() => "a mnemonic",
            _ if parse_double(name).is_some() => "a number",
            _ => return Ok(()),
        };
        Err(Fault::at(
            start..start + name.len(),
            format!("`{}` is {taken_by}, so it cannot be a label", lossy(name)),
        ))
    }
}

fn sum(cursor: &mut Cursor, items: &mut Vec<Item>, depth: u32) -> Read<()> {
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

fn factor(cursor: &mut Cursor, items: &mut Vec<Item>, depth: u32) -> Read<()> {
    let start = cursor.mark();
    if depth == limits::EXPRESSION_DEPTH {
        return Err(Fault::at(
            start..start + 1,
            format!("this expression passes the limit of {depth} levels of nesting"),
        ));
    }
    let first = cursor.ahead(0);
    let end = item_end(cursor);
    let has_sign = matches!(first, b'+' | b'-');
    if end > start && (!has_sign || parse_double(&cursor.text[start..end]).is_some()) {
        cursor.at = end;
        items.push(Item::Push(start..end));
    } else if cursor.eat(b'(') {
        sum(cursor, items, depth + 1)?;
        cursor.expect(b')')?;
    } else if has_sign {
        cursor.at += 1;
        items.extend((first == b'-').then_some(Item::Zero));
        factor(cursor, items, depth + 1)?;
        items.extend((first == b'-').then_some(Item::Operator(b'-')));
    } else {
        return Err(cursor.expected("a number, a register or a label"));
    }
    Ok(())
}

/// The end of the word that starts here, with a sign or sigil before it and a signed exponent within it.
fn item_end(cursor: &Cursor) -> usize {
    let mut after = *cursor;
    after.at += usize::from(matches!(cursor.ahead(0), b'+' | b'-' | b'%') && is_word_byte(cursor.ahead(1)));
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
