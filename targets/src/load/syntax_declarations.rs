//! The declarations that describe how sources are written.

use super::Loader;
use super::declarations::bits;
use super::formula::{self, ONE_UNKNOWN};
use crate::formula::{Formula, Source};
use crate::syntax::{Module, Operator, Postfix};
use crate::tokens::{Cursor, Parsed};

impl Loader<'_> {
    pub(super) fn syntax_declaration(&mut self, keyword: &str, cursor: &mut Cursor) -> Parsed<()> {
        let syntax = &mut self.table.syntax;
        match keyword {
            "comment" => syntax.comments.push(cursor.quoted()?.to_owned()),
            "separator" => syntax.separator = Some(mark(cursor)?),
            "here" if cursor.eat("next") => syntax.here_is_next = true,
            "here" => syntax.here = Some(mark(cursor)?),
            "case" => syntax.case_sensitive = cursor.one_of(&["insensitive", "sensitive"])? == "sensitive",
            "symbols" => syntax.names_are_words = cursor.one_of(&["identifiers", "words"])? == "words",
            "undefined" => {
                syntax.undefined_is_external = cursor.one_of(&["error", "external"])? == "external"
            }
            "label" => match cursor.one_of(&["keyword", "repeats", "column", "local", "marks"])? {
                "keyword" => syntax.label_keyword = Some(cursor.quoted()?.to_owned()),
                "repeats" => syntax.last_label_wins = true,
                "column" => syntax.labels_start_lines = true,
                "local" => {
                    (syntax.local_mark, syntax.nests_local_labels) =
                        (Some(mark(cursor)?), cursor.eat("nested"))
                }
                _ => syntax.label_marks = Some(label_marks(cursor)?),
            },
            "equate" => syntax.equates.push(letters(cursor)?),
            "number" if cursor.eat("wraps") => {
                cursor.expect("at")?;
                syntax.wrap_bits = Some(bits(cursor, 63)?);
            }
            "number" => {
                let (spelling, known) = if cursor.eat("suffix") {
                    (letters(cursor)?, &mut syntax.number_suffixes)
                } else {
                    (cursor.quoted()?.to_owned(), &mut syntax.number_prefixes)
                };
                cursor.expect("base")?;
                known.push((spelling, cursor.number_in(2, 36)? as u32));
            }
            "directive" => {
                let name = cursor.name("a directive")?.to_ascii_lowercase();
                let meaning = match cursor.one_of(&["ignored", "="])? {
                    "ignored" => None,
                    _ => Some(directive_name(cursor)?),
                };
                syntax.directives.push((name, meaning));
            }
            "operator" => {
                let operator = operator(cursor, &syntax.operators)?;
                syntax.operators.push(operator);
            }
            _ => syntax.module = module(cursor)?,
        }
        Ok(())
    }
}

fn mark(cursor: &mut Cursor) -> Parsed<u8> {
    match cursor.quoted()?.as_bytes() {
        &[mark] if mark.is_ascii_punctuation() => Ok(mark),
        _ => Err(cursor.error("this must be one punctuation mark")),
    }
}

fn letters(cursor: &mut Cursor) -> Parsed<String> {
    match cursor.quoted()? {
        word if word.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b'.') => Ok(word.to_owned()),
        _ => Err(cursor.error("this must be made of letters")),
    }
}

/// `","`, or `"(" ")"`.
fn label_marks(cursor: &mut Cursor) -> Parsed<(String, String)> {
    let first = char::from(mark(cursor)?).to_string();
    match cursor.peek() {
        Some(_) => Ok((first, char::from(mark(cursor)?).to_string())),
        None => Ok((String::new(), first)),
    }
}

fn directive_name(cursor: &mut Cursor) -> Parsed<String> {
    match cursor.name("a directive")? {
        name if name.starts_with('.') => Ok(name.to_ascii_lowercase()),
        _ => Err(cursor.error("the name of a standard directive starts with a dot")),
    }
}

/// `"%hi" = (value + 0x800)[31:12]`, and perhaps `of "%other"`.
fn operator(cursor: &mut Cursor, earlier: &[Operator]) -> Parsed<Operator> {
    let spelling = cursor.quoted()?.to_owned();
    cursor.expect("=")?;
    let names = |name: &str| match name {
        "value" => Some(Formula::of(Source::Operand(0))),
        "here" => Some(Formula::here_plus(0)),
        _ => None,
    };
    let Formula::Of(Source::Operand(_), steps) = formula::parse(cursor, &names, earlier)? else {
        return Err(cursor.error("an operator has to use `value`, once").help(ONE_UNKNOWN));
    };
    let mut partner = None;
    if cursor.eat("of") {
        let name = cursor.quoted()?;
        let found = earlier.iter().position(|operator| operator.spelling == name);
        partner = Some(found.ok_or_else(|| cursor.error(format!("no operator `{name}` is declared above")))?);
    }
    Ok(Operator { spelling, steps, partner })
}

fn module(cursor: &mut Cursor) -> Parsed<Module> {
    match cursor.one_of(&["x86", "riscv", "postfix"])? {
        "x86" => return Ok(Module::X86),
        "riscv" => return Ok(Module::RiscV),
        _ => {}
    }
    let mut mnemonic = |job: &str| cursor.name(&format!("the mnemonic that {job}")).map(str::to_owned);
    Ok(Module::Postfix(Postfix {
        push: mnemonic("pushes a number or register")?,
        add: mnemonic("adds")?,
        subtract: mnemonic("subtracts")?,
        multiply: mnemonic("multiplies")?,
    }))
}
