//! What is wrong with a table is reported at its line.

use s1_source::SourceFile;
use s1_targets::Target;

const START: &str =
    "format 1\ntarget t\nspace m: 256 x 8 bits\nregisters r: 8 bits = a b c d\ninstructions\n";
const X86_START: &str = "format 1\ntarget t\nmodule x86\nspace m: 256 x 8 bits\ninstructions\n";

/// Checks that the rows after `start` give exactly these errors, whose lines count from the first row.
#[track_caller]
fn expect(start: &str, rows: &str, expected: &[(usize, &str)]) {
    let errors = Target::load(SourceFile::new("t.s1t", format!("{start}{rows}"))).unwrap_err();
    assert_eq!(errors.len(), expected.len(), "{errors}");
    for (error, (line, text)) in errors.iter().zip(expected) {
        assert!(
            error.location().unwrap().line() == line + start.lines().count()
                && error.message().contains(text),
            "{errors}"
        );
    }
}

#[test]
fn a_misplaced_keyword_does_not_swallow_the_next_row() {
    expect(START, "nop = 0:8\nendian little\nbad = 0:7\n", &[(2, "instructions"), (3, "bits")]);
    expect(START, "nop = 0:8 alias alias\nbad = 0:7\n", &[(1, "expected"), (2, "bits")]);
}

#[test]
fn rows_are_checked() {
    expect(START, "inc {x:r} = 0b00001 x:2\n", &[(1, "bits")]);
    expect(START, "inc {x:r}, {y:r} = 0b000001 x:2\n", &[(1, "`y`")]);
    expect(START, "inc {x:r} = 0b0000001 x:1\n", &[(1, "")]);
    expect(START, "inc {x:q} = 0b000001 x:2\n", &[(1, "`q`")]);
    expect(START, "nop = 0:8\nnop = 1:8\n", &[(2, "never")]);
    expect(START, "nop = 0:8\nhalt = 0:8\n", &[(2, "nop")]);
    expect(START, "nop = 0:8\nidle => nap\n", &[(2, "`nap`")]);
    expect(START, "nop = 0:8 do e = 1\n", &[(1, "`e`")]);
}

#[test]
fn formulas_are_checked() {
    expect(START, "span {x}, {y} = x:4 (x + y):4\n", &[(1, "cannot be decoded")]);
    expect(START, "ld {x} = (x | 1):8\n", &[(1, "drops bits")]);
    expect(START, "ld {x} = x:8 if x > here\n", &[(1, "cannot be worked out")]);
    expect(START, "ld {x} = x:8 if 0\n", &[(1, "false for all")]);
    expect(START, "ld {x}, {y} = x:8 if x != y\n", &[(1, "`y` is never encoded")]);
    expect(START, "jz {t} = t:8 if a == 0 { pc = t }\n", &[(1, "expected `do`")]);
    expect(START, "ld {x} = x:8\nzero => ld nowhere\n", &[(2, "`nowhere` is not a value")]);
    let squares: String = (0..20).map(|n| format!("p{} {{x}} => p{n} {{x}} * {{x}}\n", n + 1)).collect();
    expect(START, &format!("p0 {{x}} = x:8\n{squares}"), &[(10, "fits no form")]);
}

#[test]
fn habits_from_other_tools_are_named() {
    expect(START, "; moves\nnop = 0:8\n", &[(1, "`//`")]);
    expect(START, "nop = 0:8\n  halt = 1:8\n", &[(2, "second `=`")]);
    expect(START, "nop = 0001:4 0010:4\n", &[(1, "`0010` would be read as a decimal")]);
    expect(START, "ld {v} = 1:8 v[0:7]\n", &[(1, "`[7:0]`")]);
    expect(START, "@{v} = v:8\n", &[(1, "starts with a mnemonic")]);
    expect(START, "\"\" = 0:8\n", &[(1, "needs a pattern")]);
}

#[test]
fn declarations_that_would_mislead_are_refused() {
    let start = START.strip_suffix("instructions\n").unwrap();
    expect(start, "endian big\nendian little\ninstructions\n", &[(2, "twice")]);
    expect(start, "names q = q0-q7\ninstructions\n", &[(1, "`r0..r7`")]);
    expect(start, "names q = x X\ninstructions\n", &[(2, "only in case")]);
    expect(start, "names q = x \"\"\ninstructions\nb {c:q} = c:8\n", &[(3, "only be part of a mnemonic")]);
    expect(start, "list q = q0..q32\ninstructions\n", &[(1, "limit of 32")]);
    expect(start, "comment \"#\"\ninstructions\nld #{v} = v:8\n", &[(3, "starts a comment")]);
}

#[test]
fn the_format_is_checked() {
    expect("", "format 2\n", &[(1, "format 1, not 2")]);
    expect("", "target t\n", &[(1, "starts with the line `format 1`")]);
}

#[test]
fn x86_rows_are_checked() {
    expect(
        X86_START,
        "add r/m, r = 00 /r\nnop = 9g\n<op> = 90\n",
        &[(1, "size"), (2, "`9g`"), (3, "names op")],
    );
    expect(
        X86_START,
        "inc r32 = ff\nnop = 90\nnop = 91\n",
        &[(1, "0 fields for 1 operands"), (3, "never chosen")],
    );
}
