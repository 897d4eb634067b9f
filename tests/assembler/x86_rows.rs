//! Every row of the x86 table, against GNU as and through the disassembler.

use std::collections::BTreeSet;

use s1_asm::disassemble;
use s1_targets::engine::x86::{Flag, Form};

use crate::objects::{assert_same, facts, hex, section};
use crate::support::Scratch;
use crate::x86_instances::{Syntax, lines};
use crate::{built_in, object, try_assemble};

/// Each line gets so many bytes, so that a difference stays in its line and shows which it is.
const STRIDE: usize = 16;
/// Fewer than the errors at which the assembler gives up.
const LINES_AT_ONCE: usize = 900;

fn source(syntax: Syntax, lines: &[&String]) -> String {
    let start = if syntax == Syntax::Intel { ".intel_syntax noprefix\n" } else { ".att_syntax\n" };
    [start.to_owned()]
        .into_iter()
        .chain(lines.iter().map(|line| format!("{line}; .balign {STRIDE}, 0xcc\n")))
        .collect()
}

fn forms(syntax: Syntax) -> Vec<Form> {
    let other = if syntax == Syntax::Att { Flag::Intel } else { Flag::Att };
    let lacks_spelling =
        |form: &Form| syntax == Syntax::Intel && form.has(Flag::Suffixed) && form.operand_size == 4;
    built_in("x86-64")
        .table()
        .x86
        .as_ref()
        .unwrap()
        .all()
        .filter(|form| !form.has(other) && !lacks_spelling(form))
        .collect()
}

fn refused_by_gnu(syntax: Syntax, lines: &[&String]) -> BTreeSet<usize> {
    let errors = Scratch::new().write("all.s", source(syntax, lines)).run("as all.s").stderr;
    let line_of =
        |message: &str| message.strip_prefix("all.s:")?.split_once(": Error")?.0.parse::<usize>().ok();
    errors.lines().filter_map(line_of).map(|line| line - 2).collect()
}

fn refused_by_us(syntax: Syntax, lines: &[&String]) -> BTreeSet<usize> {
    let refused = |(number, chunk): (usize, &[&String])| {
        let errors = try_assemble(&built_in("x86-64"), &source(syntax, chunk)).err().unwrap_or_default();
        let errors = errors.into_iter().filter(|error| error.severity() == s1_source::Severity::Error);
        errors.map(move |error| number * LINES_AT_ONCE + error.location().unwrap().line() - 2)
    };
    lines.chunks(LINES_AT_ONCE).enumerate().flat_map(refused).collect()
}

#[track_caller]
fn assert_none(what: &str, faults: impl Iterator<Item = String>) {
    let faults: Vec<String> = faults.collect();
    assert!(
        faults.is_empty(),
        "{} lines {what}:\n{}",
        faults.len(),
        faults[..faults.len().min(100)].join("\n")
    );
}

fn compare_with_gnu(syntax: Syntax) {
    let made = forms(syntax).into_iter().enumerate().map(|(seed, form)| lines(&form, syntax, seed));
    let (plain, decorated): (Vec<_>, Vec<_>) = made.unzip();
    let (plain, decorated) = (plain.concat(), decorated.concat());
    // GNU as wants the register of these to be as wide as the address, which the table cannot say.
    let is_lenient =
        |line: &String| (line.starts_with("enqcmd") || line.starts_with("movdir64b")) && line.contains("ecx");
    let plain: Vec<String> = plain.into_iter().filter(|line| !is_lenient(line)).collect();
    let all: Vec<&String> = plain.iter().chain(&decorated).collect();
    let (theirs, ours) = (refused_by_gnu(syntax, &all), refused_by_us(syntax, &all));
    let disputed = theirs.symmetric_difference(&ours).chain(ours.range(..plain.len()));
    assert_none(
        "are refused",
        disputed.map(|at| format!("{}: GNU {}, we {}", all[*at], theirs.contains(at), ours.contains(at))),
    );

    let accepted: Vec<&String> = (0..all.len()).filter(|at| !ours.contains(at)).map(|at| all[at]).collect();
    let (text, scratch) = (source(syntax, &accepted), Scratch::new());
    scratch.write("all.s", &text).succeed("as all.s -o all.o");
    let (expected, actual) = (scratch.read("all.o"), object(&built_in("x86-64"), &text));
    let pairs = section(&expected, ".text").chunks(STRIDE).zip(section(&actual, ".text").chunks(STRIDE));
    let different = accepted.iter().zip(pairs).filter(|(_, (theirs, ours))| theirs != ours);
    assert_none(
        "differ",
        different.map(|(line, (theirs, ours))| format!("{line}: GNU {}, we {}", hex(theirs), hex(ours))),
    );
    assert_same(&facts(&expected), &facts(&actual));
}

#[test]
fn every_row_gives_what_gnu_as_gives_in_att_syntax() {
    compare_with_gnu(Syntax::Att);
}

#[test]
fn every_row_gives_what_gnu_as_gives_in_intel_syntax() {
    compare_with_gnu(Syntax::Intel);
}

#[test]
fn every_row_disassembles_to_an_instruction_with_the_same_bytes() {
    let made = forms(Syntax::Att).into_iter().enumerate().map(|(seed, form)| lines(&form, Syntax::Att, seed));
    let all: Vec<String> = made.flat_map(|(plain, decorated)| plain.into_iter().chain(decorated)).collect();
    let refused = refused_by_us(Syntax::Att, &all.iter().collect::<Vec<_>>());
    // A label for each line keeps a prefix that stands alone from joining the next.
    let accepted = all.iter().enumerate().filter(|(at, _)| !refused.contains(at));
    let original = object(
        &built_in("x86-64"),
        &accepted.map(|(at, line)| format!("l{at}: {line}\n")).collect::<String>(),
    );
    let text = disassemble(&original).unwrap();
    assert_none("are data", text.lines().filter(|line| line.contains(".byte")).map(str::to_owned));
    assert_same(&facts(&original), &facts(&object(&built_in("x86-64"), &text)));
}
