//! The directives that change how a source is read, and those with which it speaks to its reader.

use std::sync::Arc;

use s1_source::SourceFile;

use crate::classic::TokenReader;
use crate::classic::grammar::Labels;
use crate::classic::tokens::{Token, Tokens};
use crate::directives::find_path;
use crate::text::{Fault, Parsed, lossy};
use crate::unit::Assertion;

const MACRO_PACKAGES: [(&str, &str); 3] = [
    ("cpu", include_str!("../packages/cpu.inc")),
    ("longbranch", include_str!("../packages/longbranch.inc")),
    ("generic", include_str!("../packages/generic.inc")),
];

/// `on`, `off`, `+` or `-`, or nothing for the first.
pub(super) fn switch(tokens: &mut Tokens) -> Parsed<bool> {
    if tokens.eat("off") || tokens.eat("-") {
        return Ok(false);
    }
    if tokens.is_empty() || tokens.next_is(",") || tokens.eat("on") || tokens.eat("+") {
        return Ok(true);
    }
    Err(tokens.expected("`on` or `off`"))
}

pub(super) fn case(_: &mut TokenReader, tokens: &mut Tokens) -> Parsed<()> {
    if switch(tokens)? { Ok(()) } else { Err(Fault::new("names that ignore case are not supported")) }
}

pub(super) fn local_mark(reader: &mut TokenReader, tokens: &mut Tokens) -> Parsed<()> {
    match tokens.take() {
        Some(&Token::Character(mark @ (b'@' | b'?'))) => reader.spelling.local_mark = Some(mark),
        _ => return Err(Fault::new("the mark of local labels is `'@'` or `'?'`")),
    }
    Ok(())
}

pub(super) fn features(reader: &mut TokenReader, tokens: &mut Tokens) -> Parsed<()> {
    tokens.list(|tokens| {
        let (name, is_on) = (tokens.name()?, switch(tokens)?);
        match name.to_ascii_lowercase().as_str() {
            "org_per_seg" => reader.segments.are_apart = is_on,
            "line_continuations" => reader.continues_lines = is_on,
            "force_range" => reader.wraps_values = is_on,
            "string_escapes" => reader.spelling.has_escapes = is_on,
            "labels_without_colons" => reader.names.labels = is_on.then_some(Labels::UnknownInFirstColumn),
            "loose_char_term" | "loose_string_term" => reader.spelling.has_single_quoted_strings = is_on,
            "at_in_identifiers" => reader.spelling.name_marks = if is_on { b"@" } else { b"" },
            // These are always on.
            "pc_assignment" | "underline_in_numbers" => {}
            _ => return Err(Fault::new(format!("the feature `{name}` is not supported"))),
        }
        Ok(())
    })
}

/// What `.cpu` gives for the CPU of this name. The package `cpu` has names for the bits.
pub(in crate::classic) fn instruction_sets(cpu: &str) -> Option<i64> {
    let known = [("6502", 0x02), ("65sc02", 0x0a), ("65c02", 0x1a), ("65816", 0x2a)];
    known.into_iter().find(|&(name, _)| name == cpu).map(|(_, sets)| sets)
}

pub(super) fn choose_cpu(reader: &mut TokenReader, name: &[u8]) -> Parsed<()> {
    let (wanted, target) = (lossy(name).to_ascii_lowercase(), reader.setup.target.name());
    reader.instruction_sets = instruction_sets(&wanted);
    match (wanted.as_str(), target) {
        ("65c02" | "65sc02", "6502") | ("65816", "6502" | "65c02") => {
            let report = &mut reader.builder().report;
            report.wanted_target = Some(if wanted == "65816" { "65816" } else { "65c02" });
            report.abandon();
            Ok(())
        }
        // A table of the user's own is taken to be the CPU that the source means.
        ("6502" | "65c02" | "65sc02" | "65816", _) => Ok(()),
        _ if wanted == target => Ok(()),
        _ => {
            Err(Fault::new(format!("the CPU `{wanted}` is not built in"))
                .help("`-t` takes a table of that name"))
        }
    }
}

pub(super) fn macro_package(reader: &mut TokenReader, tokens: &mut Tokens) -> Parsed<()> {
    let name = tokens.name()?;
    if let Some((_, text)) = MACRO_PACKAGES.iter().find(|(known, _)| name.eq_ignore_ascii_case(known)) {
        return reader.read_included(Arc::new(SourceFile::new(format!("<{name}>"), *text)));
    }
    let path = find_path(reader.builder(), format!("{name}.mac").as_ref())?;
    reader.include_path(&path)
}

/// `CONDITION, ACTION, "MESSAGE"`, which is checked when the layout is known.
pub(super) fn assert(reader: &mut TokenReader, tokens: &mut Tokens) -> Parsed<()> {
    let condition = reader.expression(tokens)?.value;
    let is_warning = tokens.eat(",") && tokens.name().is_ok_and(|action| action.ends_with("warning"));
    tokens.eat(",");
    let message = if tokens.is_empty() { "the source's own".to_owned() } else { message(tokens) };
    let builder = reader.builder();
    builder.unit.assertions.push(Assertion {
        condition,
        message,
        is_warning,
        may_go_unchecked: true,
        origin: builder.reading.statement,
    });
    Ok(())
}

fn message(tokens: &mut Tokens) -> String {
    let words = tokens.take_all().iter().map(|token| match token {
        Token::Text(text) => lossy(text).into_owned(),
        other => other.to_string(),
    });
    words.collect::<Vec<_>>().join(" ")
}

pub(super) fn error(_: &mut TokenReader, tokens: &mut Tokens) -> Parsed<()> {
    Err(Fault::new(message(tokens)))
}

pub(super) fn warning(reader: &mut TokenReader, tokens: &mut Tokens) -> Parsed<()> {
    let text = message(tokens);
    reader.builder().warn(text);
    Ok(())
}

pub(super) fn print(reader: &mut TokenReader, tokens: &mut Tokens) -> Parsed<()> {
    let text = message(tokens);
    reader.builder().unit.printed.extend([&text, "\n"]);
    Ok(())
}
