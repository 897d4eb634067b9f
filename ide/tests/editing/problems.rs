//! Errors and warnings, and the settings that decide them.

use std::path::Path;

use s1_ide::{Position, Range};

use crate::{TINY, start_of, text_at, workspace};

/// For each problem of the first file, the text that it underlines and the first line of its message.
fn problems(files: &[(&str, &str)]) -> Vec<String> {
    let (path, text) = files[0];
    let found = workspace(files).problems(Path::new(path));
    found
        .iter()
        .map(|it| format!("{} <- {}", text_at(text, it.range), it.message.lines().next().unwrap()))
        .collect()
}

#[test]
fn ranges_are_exact_in_every_dialect() {
    for dialect in ["s1", "gnu", "ca65", "oldstyle"] {
        let source = format!("; s1: target 6502 dialect {dialect}\nhere: ldz #1 ; ў😀\n");
        assert_eq!(problems(&[("/a.s", &source)]), ["ldz <- unknown mnemonic `ldz`"], "{dialect}");
    }
    for dialect in ["s1", "ca65", "oldstyle"] {
        let source = format!("; s1: target 6502, dialect {dialect}\n  lda 2 + nowhere\n");
        assert_eq!(problems(&[("/a.s", &source)]), ["nowhere <- `nowhere` is not defined"], "{dialect}");
    }
    let zilog = "; s1: dialect zilog\n ld a, 300 ; too large\n";
    assert_eq!(problems(&[("/a.asm", zilog)]), ["ld a, 300 <- 300 is not in the range -128 to 255"]);
    let customasm = "; s1: dialect customasm\n#ruledef {\n halt => 0xff\n}\nhalt\nstop 1\n";
    assert!(problems(&[("/a.asm", customasm)])[0].starts_with("stop 1 <- "));
}

#[test]
fn columns_count_utf16_units() {
    let source = "int main() { /* 😀 */ return nothing; }\n";
    assert_eq!(problems(&[("/a.balbismo", source)]), ["nothing <- unknown variable `nothing`"]);
}

#[test]
fn an_error_in_a_macro_or_an_include_also_shows_at_the_call() {
    let source = "; s1: target 6502\n.macro load v\n lda #\\v\n.endm\n load 300\n .include \"b.inc\"\n";
    let included = "\n ldz\n";
    let expected = [
        "lda #\\v <- 300 is not in the range -128 to 255",
        "load <- a.s:3: 300 is not in the range -128 to 255",
        ".include <- b.inc:2: unknown mnemonic `ldz`",
    ];
    assert_eq!(problems(&[("/a.s", source), ("/b.inc", included)]), expected);
    assert_eq!(problems(&[("/b.inc", included), ("/a.s", source)]), ["ldz <- unknown mnemonic `ldz`"]);
}

#[test]
fn editing_a_table_rechecks_its_sources() {
    let (table, source) = (Path::new("/tiny.s1t"), Path::new("/src/a.s"));
    let files = [("/tiny.s1t", TINY), ("/s1.toml", "target = \"tiny.s1t\"\n"), ("/src/a.s", " jmp 7\n")];
    let mut workspace = workspace(&files);
    assert_eq!(workspace.code(source)[0].hex, "40 07");

    workspace.set_text(table, TINY.replace("0x40", "0x41"));
    assert_eq!(workspace.code(source)[0].hex, "41 07");

    let start = start_of(TINY, "jmp");
    workspace.replace(table, Range { start, end: Position::new(start.line, 3) }, "goto");
    assert!(workspace.problems(source)[0].message.starts_with("unknown mnemonic `jmp`"));

    workspace.set_text(table, TINY.replace("0x40", "0x4"));
    assert!(workspace.problems(source)[0].message.starts_with("s1.toml:1: the table has an error: "));
    assert_eq!(workspace.object(source), None);

    workspace.close(table);
    assert_eq!((workspace.problems(source), workspace.code(source)[0].hex.as_str()), (Vec::new(), "40 07"));
}

#[test]
fn a_comment_overrides_the_project_whatever_its_marks() {
    let project = "target = \"z80\"\ninclude = [\"lib\"]\ndefine = [\"N=3\", \"FLAG\"]\n";
    for comment in ["; s1: target 6502", "\u{feff};;s1:target 6502\r", "/* s1: target \"6502\" */"] {
        let source = format!("{comment}\n .include \"x.inc\"\n lda #N + FLAG + X\n");
        let mut workspace = workspace(&[("/s1.toml", project), ("/lib/x.inc", "X = 1\n"), ("/a.s", &source)]);
        assert_eq!(workspace.code(Path::new("/a.s"))[0].hex, "a9 05", "{comment}");
    }
    assert_eq!(problems(&[("/a.s", "s1: nop\n")]), [""; 0]);
}

#[test]
fn wrong_settings_are_problems() {
    let of = |line: &str| problems(&[("/a.s", &format!("; s1: {line}\n lda #1\n"))]);
    assert_eq!(of("target 6520"), ["6520 <- unknown target `6520`"]);
    assert_eq!(of("target"), ["target <- `target` needs a value"]);
    assert_eq!(of("target 6502 dialect nasm"), ["nasm <- unknown dialect `nasm`"]);
    assert!(of("target 6502 flag -mfast")[0].contains("-mfast"));
    assert_eq!(of("cpu 6502"), ["cpu <- unknown setting `cpu`"]);
    assert_eq!(of("target no.s1t"), ["no.s1t <- cannot read `/no.s1t`: No such file or directory"]);
    assert_eq!(problems(&[("/s1.toml", "target = 6502\n")]), ["6502 <- expected a string in quotes"]);
    assert!(problems(&[("/s1.toml", &format!("a = {}", "[".repeat(100_000)))])[0].contains("limit of 100"));
    assert_eq!(problems(&[("/s1.toml", &format!("{} = 1", ["a"; 100_000].join(".")))]).len(), 1);
}

#[test]
fn a_source_that_names_no_target_is_told_how_to() {
    let found = workspace(&[("/a.s", &" lda #1\n".repeat(100))]).problems(Path::new("/a.s"));
    assert_eq!(found.len(), 5);
    assert!(found[0].message.ends_with("as in `; s1: target 6502`"));
}

#[test]
fn a_source_that_would_take_long_is_cut_short() {
    assert_eq!(
        problems(&[("/a.s", ".skip 1000000000, 1\n")]),
        [".skip 1000000000, 1 <- this passes the limit of 64 MiB for an object"]
    );
    let found = problems(&[("/a.s", "; s1: target 6502\n.rept 16000000\nnop\n.endr\n")]);
    assert!(found[0].ends_with("an editor checks no more than 1000000 statements"), "{found:?}");
}
