//! Finds text that matches a form, but most likely does not mean what that form does.

use std::cell::LazyCell;

use rustc_hash::FxHashSet;
use s1_source::Diagnostic;
use s1_targets::engine::{Capture, Form, Match, OperandKind, Piece, Table, is_word_byte};

use crate::parse::Parser;
use crate::report::Report;
use crate::setup::Setup;
use crate::text::{Cursor, Fault, Parsed, lossy};
use crate::unit::Unit;

pub(super) fn check_spelling(parser: &mut Parser, found: &Match, operands: Cursor) -> Parsed<()> {
    let forms = &parser.setup().table.forms;
    let (form, whole) = (&forms.all()[found.form], operands.rest());
    let mut follows_minus = false;
    for piece in form.pieces() {
        if let Piece::Operand(index) = *piece
            && let (Capture::Text(range), OperandKind::Value) =
                (&found.captures[index], form.operands[index].1)
        {
            let text = &whole[range.clone()];
            if follows_minus && is_sum(text) {
                let message = format!("the `-` of this form would take away all of `{}`", lossy(text));
                let fault = Fault::at(operands.at + range.start..operands.at + range.end, message);
                return Err(fault.help("put in brackets what is to be taken away"));
            }
            if forms.has_bracket_mode
                && parser.setup().dialect.warns_of_brackets
                && is_bracketed(text)
                && matches!(whole[..range.start].trim_ascii_end(), [] | [.., b','])
                && matches!(whole[range.end..].trim_ascii_start(), [] | [b',', ..])
            {
                let (text, outline) = (lossy(text), form.outline());
                parser
                    .builder()
                    .warn(format!("`{text}` is no addressing mode here, so this is read as `{outline}`"));
            }
        }
        follows_minus = matches!(piece, Piece::Literal(mark) if mark == "-");
    }
    Ok(())
}

/// Reports the symbols whose names would be read as something else.
pub(super) fn check_symbols(setup: &Setup, unit: &Unit, report: &mut Report) {
    let (table, lexicon) = (setup.table, &setup.lexicon);
    let has_wordy_prefix =
        table.syntax.number_prefixes.iter().any(|(prefix, _)| {
            prefix.bytes().all(|byte| lexicon.is_name_byte(byte) && !byte.is_ascii_digit())
        });
    let key =
        |name: &[u8]| if table.syntax.case_sensitive { name.to_vec() } else { name.to_ascii_lowercase() };
    let members = table.machine.name_sets.iter().flat_map(|set| &set.members).map(|(name, _)| name);
    let literals = table.forms.all().iter().flat_map(|form| &form.pattern).filter_map(|piece| match piece {
        Piece::Literal(word) => Some(word),
        _ => None,
    });
    let words: FxHashSet<Vec<u8>> = members.chain(literals).map(|word| key(word.as_bytes())).collect();
    let longest = words.iter().map(Vec::len).max().unwrap_or(0);
    let rivals = LazyCell::new(|| rivals_of_values(table));
    for id in unit.symbols.ids() {
        let (symbol, name) = (unit.symbols[id], unit.symbols.name(id));
        if !(symbol.is_defined() || symbol.is_external) || name.first().is_none_or(u8::is_ascii_digit) {
            continue;
        }
        let mut reader = Cursor::new(name, lexicon);
        let remark = if has_wordy_prefix && matches!(reader.integer(), Ok(Some(_))) {
            Diagnostic::error(format!("`{}` is a number, so it cannot be a name", lossy(name)))
        } else if name.len() <= longest
            && setup.dialect.warns_of_register_names
            && words.contains(&key(name))
            && let Some((word, form)) = rivals.iter().find(|(word, _)| lexicon.is_keyword(name, word))
        {
            let outline = form.outline();
            Diagnostic::warning(format!("in `{outline}`, `{word}` does not mean this symbol"))
                .help("give the symbol another name")
        } else {
            continue;
        };
        report.add(symbol.origin, remark);
    }
}

/// Each register or word that stands where another form of its mnemonic takes an expression.
fn rivals_of_values(table: &Table) -> Vec<(&str, &Form)> {
    let (forms, mut rivals) = (&table.forms, Vec::new());
    let kind = |form: &Form, piece: &Piece| match piece {
        Piece::Operand(index) => Some(form.operands[*index].1),
        _ => None,
    };
    let has_value = |form: &&Form| form.operands.iter().any(|(_, kind)| *kind == OperandKind::Value);
    for open in forms.all().iter().filter(has_value) {
        for form in forms.of(open.mnemonic.as_bytes()).iter().map(|&index| &forms.all()[index]) {
            let pairs = form.pieces().zip(open.pieces());
            let mut differences =
                pairs.filter(|(a, b)| a != b && kind(form, a).is_none() || kind(form, a) != kind(open, b));
            let (Some((piece, value)), None) = (differences.next(), differences.next()) else { continue };
            // A number in a pattern is an operand too, and is named by its digits.
            let is_open = matches!(value, Piece::Operand(index) if !open.operands[*index].0.starts_with(|c: char| c.is_ascii_digit()));
            if !is_open
                || kind(open, value) != Some(OperandKind::Value)
                || form.pieces().count() != open.pieces().count()
            {
                continue;
            }
            match (piece, kind(form, piece)) {
                (Piece::Literal(word), _) => rivals.push((word.as_str(), form)),
                (_, Some(OperandKind::Name(set))) => rivals.extend(
                    table.machine.name_set(set).members.iter().map(|(name, _)| (name.as_str(), form)),
                ),
                _ => {}
            }
        }
    }
    rivals
}

/// The text outside brackets and character constants, with each bracketed part as one `)`.
fn outermost(text: &[u8]) -> Vec<u8> {
    let (mut kept, mut depth, mut rest) = (Vec::new(), 0, text);
    while let [byte, after @ ..] = rest {
        rest = after;
        match (byte, after) {
            (b'\'', [_, b'\'', after @ ..] | [b'\\', _, b'\'', after @ ..]) => rest = after,
            (b'(', _) => depth += 1,
            (b')', _) => depth -= 1,
            _ => {}
        }
        if depth == 0 && !byte.is_ascii_whitespace() {
            kept.push(*byte);
        }
    }
    kept
}

fn is_bracketed(text: &[u8]) -> bool {
    text.starts_with(b"(") && outermost(text) == b")"
}

fn is_sum(text: &[u8]) -> bool {
    let ends_value = |byte: u8| is_word_byte(byte) || b")'$".contains(&byte);
    outermost(text).windows(2).any(|pair| ends_value(pair[0]) && b"+-".contains(&pair[1]))
}
