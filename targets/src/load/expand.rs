//! Turns a row with modes, or with names in its mnemonic, into one plain row for each combination.
//!
//! It works on tokens, which keep their spans, so an error in a mode is reported at the mode's line.

use std::ops::Range;

use super::row::{NO_MNEMONIC, Row};
use super::{Loader, cycles};
use crate::tokens::{Cursor, Kind, MAX_ENTRY_TOKENS, Parsed, Token};

const MAX_EXPANSIONS: usize = 10_000;

/// One alternative of an addressing mode.
pub(super) struct Mode {
    name: String,
    pattern: Vec<Token>,
    /// Named pieces of encoding, which a row places where it likes.
    parts: Vec<(String, Vec<Token>)>,
    is_alias: bool,
    cycles: Option<u32>,
    /// Statements that run before the row's own.
    prelude: Vec<Token>,
    /// What the operand stands for in the row's semantics.
    meaning: Vec<Token>,
}

impl Mode {
    /// `NAME: PATTERN = PART(...) ... alias cycles N do STATEMENTS is EXPRESSION`, all optional after the pattern.
    pub(super) fn parse(cursor: &mut Cursor) -> Parsed<Mode> {
        let name = cursor.name("the mode's name")?.to_owned();
        cursor.expect(":")?;
        let pattern = cursor.until(&["="]).to_vec();
        let mut parts = Vec::new();
        cursor.eat("=");
        while cursor.peek().is_some()
            && !cycles::starts_here(cursor.rest)
            && !["alias", "do", "is"].iter().any(|word| cursor.at(word))
        {
            let part = cursor.name("a named part of an encoding, such as `code(0b01)`")?.to_owned();
            parts.push((part, cursor.parenthesized()?.to_vec()));
        }
        let is_alias = cursor.eat("alias");
        let cycles = cycles::parse(cursor)?;
        let prelude = if cursor.eat("do") { cursor.until(&["is"]).to_vec() } else { Vec::new() };
        let meaning = if cursor.eat("is") { cursor.until(&[]).to_vec() } else { Vec::new() };
        Ok(Mode { name, pattern, parts, is_alias, cycles, prelude, meaning })
    }

    /// Whether its pattern has this word.
    pub(super) fn holds(&self, word: &str) -> bool {
        self.pattern.iter().any(|token| &*token.text == word)
    }

    /// Some of the mode's tokens, with its operands and variables renamed `outer.name`.
    fn renamed(&self, tokens: &[Token], outer: &str) -> Vec<Token> {
        let declared = |tokens: &[Token], opener, name: &str| {
            tokens.windows(2).any(|w| w[0].is(opener) && w[1].is(name))
        };
        let rename = |token: &Token| {
            let stem = token.text.split('.').next().unwrap_or_default();
            let is_own = declared(&self.pattern, "{", stem) || declared(&self.prelude, "let", stem);
            if token.kind == Kind::Word && is_own {
                token.replaced_by(&format!("{outer}.{}", token.text))
            } else {
                token.clone()
            }
        };
        tokens.iter().map(rename).collect()
    }

    /// The pattern with its operands renamed, to stand where `like` stood.
    fn placed_pattern(&self, outer: &str, like: &Token) -> Vec<Token> {
        let mut pattern = self.pattern.clone();
        for at in 1..pattern.len() {
            if pattern[at - 1].is("{") {
                pattern[at] = pattern[at].replaced_by(&format!("{outer}.{}", pattern[at].text));
            }
        }
        if let Some(first) = pattern.first_mut() {
            first.is_adjacent = like.is_adjacent;
        }
        pattern
    }
}

/// `{name:kind}` among some tokens.
struct Slot {
    tokens: Range<usize>,
    name: Token,
    kind: Token,
}

fn slots(tokens: &[Token]) -> impl Iterator<Item = Slot> {
    tokens.windows(5).enumerate().filter_map(|(at, window)| match window {
        [open, name, colon, kind, close] if open.is("{") && colon.is(":") && close.is("}") => {
            Some(Slot { tokens: at..at + 5, name: name.clone(), kind: kind.clone() })
        }
        _ => None,
    })
}

impl Loader<'_> {
    pub(super) fn expand(&self, row: Row) -> Parsed<Vec<Row>> {
        let cursor = Cursor::new(self.file, &[]);
        let mut pending = vec![row];
        let mut plain = Vec::new();
        let mut count = 0;
        while let Some(mut row) = pending.pop() {
            count += 1;
            let longest =
                row.pattern.len().max(row.body.len()).max(row.semantics.as_ref().map_or(0, Vec::len));
            if count > MAX_EXPANSIONS || longest > MAX_ENTRY_TOKENS {
                let message =
                    format!("this row passes the limit of {MAX_EXPANSIONS} combinations of modes and names");
                return Err(cursor.error_at(row.span, message).help("does a mode contain itself?"));
            }
            let in_mnemonic = slots(&row.mnemonic).next();
            let with_mode =
                slots(&row.pattern).find(|slot| self.modes.iter().any(|mode| slot.kind.is(&mode.name)));
            let first_new = pending.len();
            if let Some(slot) = in_mnemonic {
                let set = self.table.machine.find_name_set(&slot.kind.text);
                let set = set.filter(|&set| !self.table.machine.name_set(set).is_list).ok_or_else(|| {
                    let error =
                        cursor.error_at(slot.kind.span, "only a set of `names` can be part of a mnemonic");
                    error.help(NO_MNEMONIC)
                })?;
                let members = &self.table.machine.name_set(set).members;
                for (at, (name, number)) in members.iter().enumerate() {
                    let is_alias = members[..at].iter().any(|(_, earlier)| earlier == number);
                    pending.push(with_name(&row, &slot, name, *number, is_alias));
                }
            } else if let Some(slot) = with_mode {
                for mode in self.modes.iter().filter(|mode| slot.kind.is(&mode.name)) {
                    pending.push(with_mode_alternative(&row, &slot, mode, &cursor)?);
                }
            } else {
                if let Some(stray) = row.mnemonic.iter().find(|token| token.kind != Kind::Word) {
                    let error =
                        cursor.error_at(stray.span, "an operand in a mnemonic is written `{name:set}`");
                    return Err(error.help(NO_MNEMONIC));
                }
                let word: String = row.mnemonic.iter().map(|token| &*token.text).collect();
                row.mnemonic = vec![row.mnemonic[0].replaced_by(&word)];
                plain.push(row);
            }
            pending[first_new..].reverse();
        }
        Ok(plain)
    }
}

/// Replaces each `{name}` in a pseudo-instruction's body.
fn fill_placeholders(body: &[Token], name: &str, filling: impl Fn(&Token) -> Vec<Token>) -> Vec<Token> {
    let mut filled = Vec::new();
    let mut rest = body;
    loop {
        match rest {
            [open, inner, close, after @ ..] if open.is("{") && inner.is(name) && close.is("}") => {
                filled.extend(filling(open));
                rest = after;
            }
            [token, after @ ..] => {
                filled.push(token.clone());
                rest = after;
            }
            [] => return filled,
        }
    }
}

fn with_name(row: &Row, slot: &Slot, name: &str, number: u32, is_alias: bool) -> Row {
    let mut row = row.clone();
    row.is_alias |= is_alias;
    row.mnemonic.splice(slot.tokens.clone(), [Token { kind: Kind::Word, ..slot.name.replaced_by(name) }]);
    if row.is_pseudo {
        row.body = fill_placeholders(&row.body, &slot.name.text, |open| vec![open.replaced_by(name)]);
    }
    let encoding = if row.is_pseudo { &mut [][..] } else { &mut row.body };
    for token in encoding.iter_mut().chain(row.condition.iter_mut().chain(&mut row.semantics).flatten()) {
        if token.is(&slot.name.text) {
            *token = token.replaced_by(&number.to_string());
        }
    }
    row
}

fn with_mode_alternative(row: &Row, slot: &Slot, mode: &Mode, cursor: &Cursor) -> Parsed<Row> {
    let outer = &*slot.name.text;
    let mut row = row.clone();
    row.is_alias |= mode.is_alias;
    row.cycles = cycles::add(row.cycles, mode.cycles);
    let pattern = mode.placed_pattern(outer, &row.pattern[slot.tokens.start]);
    row.pattern.splice(slot.tokens.clone(), pattern);
    row.body = if row.is_pseudo {
        fill_placeholders(&row.body, outer, |open| without_types(mode.placed_pattern(outer, open)))
    } else {
        with_parts(&row.body, outer, mode, cursor)?
    };
    if let Some(statements) = row.semantics.take() {
        let mut semantics = mode.renamed(&mode.prelude, outer);
        semantics.extend(mode.prelude.last().map(|last| last.replaced_by(";")));
        for token in statements {
            if !token.is(outer) {
                semantics.push(token);
            } else if mode.meaning.is_empty() {
                let message = format!(
                    "the mode `{}` has an alternative with no `is`, so this has no meaning",
                    mode.name
                );
                return Err(cursor.error_at(token.span, message));
            } else {
                semantics.push(Token { is_adjacent: false, ..token.replaced_by("(") });
                semantics.extend(mode.renamed(&mode.meaning, outer));
                semantics.push(token.replaced_by(")"));
            }
        }
        row.semantics = Some(semantics);
    }
    Ok(row)
}

fn with_parts(encoding: &[Token], outer: &str, mode: &Mode, cursor: &Cursor) -> Parsed<Vec<Token>> {
    let mut filled = Vec::new();
    for token in encoding {
        let Some(wanted) = token.text.strip_prefix(outer).and_then(|rest| rest.strip_prefix('.')) else {
            filled.push(token.clone());
            continue;
        };
        let part = mode.parts.iter().find(|(name, _)| name == wanted).ok_or_else(|| {
            let error = cursor
                .error_at(token.span, format!("an alternative of `{}` has no part `{wanted}`", mode.name));
            error.help(format!("give it one, which may be empty: `{wanted}()`"))
        })?;
        let start = filled.len();
        filled.extend(mode.renamed(&part.1, outer));
        if let Some(first) = filled.get_mut(start) {
            first.is_adjacent = false;
        }
    }
    Ok(filled)
}

/// Turns each `{name:type}` into `{name}`.
fn without_types(mut pattern: Vec<Token>) -> Vec<Token> {
    let mut in_braces = false;
    let mut in_type = false;
    pattern.retain(|token| {
        in_braces = (in_braces || token.is("{")) && !token.is("}");
        in_type = in_braces && (in_type || token.is(":"));
        !in_type
    });
    pattern
}
