//! Hovers, completions, bytes, colours and outlines.

use std::path::Path;

use s1_ide::{Block, Kind, OutlineItem};

use crate::{TINY, end_of, start_of, text_at, workspace};

/// The hover at the start of `word` in the first file, one paragraph after another.
fn hover(files: &[(&str, &str)], word: &str) -> String {
    let (path, text) = files[0];
    let hover = workspace(files).hover(Path::new(path), start_of(text, word)).unwrap();
    let paragraphs = hover.blocks.iter().map(|(Block::Code(text) | Block::Prose(text))| text.as_str());
    paragraphs.collect::<Vec<_>>().join("\n")
}

#[test]
fn a_hover_on_an_instruction_has_its_comment_bytes_fields_and_forms() {
    let files =
        [("/a.s", "; s1: target tiny.s1t\n ld c, 0x2a\nend: jmp end\n clear b\n"), ("/tiny.s1t", TINY)];
    let expected =
        "Loads a constant.\nld c, 0x2a    06 2a\n000001 10  00101010\n       x   v\nForms:\nld {x:r}, {v}";
    assert_eq!(hover(&files, "ld"), expected);
    assert!(hover(&files, "jmp").starts_with("Jumps.\njmp 2    40 02    3 cycles or more\n"));
    assert!(hover(&files, "clear").starts_with("ld b, 0    05 00\n"));
}

#[test]
fn bits_that_only_the_linker_knows_are_marked() {
    let source = "; s1: target 6502\n.extern far\n jsr far\n";
    let expected = "jsr ?    20 ?? ??    6 cycles\n00100000  ????????  ????????\n";
    assert!(hover(&[("/a.s", source)], "jsr").contains(expected));
}

#[test]
fn a_hover_on_x86_has_its_bytes_and_rows() {
    let text = hover(&[("/a.s", " addq $1, %rax\n")], "addq");
    assert!(text.contains("48 83 c0 01\nForms:\n"), "{text}");
}

#[test]
fn a_hover_on_a_symbol_has_its_definition_comment_and_value() {
    let source =
        "; s1: target 6502\n.org $8000\nSIZE = 16 * 2 ; In bytes.\n; Waits.\nwait: ldx #SIZE\n jmp wait\n";
    assert_eq!(hover(&[("/a.s", source)], "SIZE\n"), "SIZE = 16 * 2\nIn bytes.\nValue: 32 (0x20)");
    assert_eq!(hover(&[("/a.s", source)], "wait\n"), "wait: ldx #SIZE\nWaits.\nAddress: 0x8000");
}

#[test]
fn a_hover_in_a_table_explains_a_keyword_or_draws_a_row() {
    assert_eq!(
        hover(&[("/t.s1t", TINY)], "registers"),
        "registers NAME: 8 bits = r0..r7\nRegisters, numbered from 0."
    );
    assert!(hover(&[("/t.s1t", TINY)], "ld {").contains("000001 xx  vvvvvvvv\n"));
}

/// The word that is being typed at the end of `text`, and the completions that start with it.
fn completions(path: &str, text: &str) -> Vec<String> {
    let found = workspace(&[(path, text), ("/tiny.s1t", TINY)]).completions(Path::new(path), end_of(text));
    let typed = text_at(text, found.range);
    found.items.into_iter().map(|item| item.text).filter(|word| word.starts_with(&typed)).collect()
}

#[test]
fn completions_depend_on_the_place_in_the_statement() {
    let of = |last_line| {
        completions("/a.s", &format!("; s1: target tiny.s1t\n.macro clap\n.endm\ncount: {last_line}"))
    };
    assert_eq!(of("cl"), ["clap", "clear"]);
    assert_eq!(of("ld c"), ["count", "c"]);
    assert_eq!(of(".glob"), [".global", ".globl"]);
    assert!(of(".").contains(&".byte".to_owned()));
    assert_eq!(of("; c"), [""; 0]);
    assert_eq!(completions("/a.s", " nop; movq %ra"), ["%rax"]);
    assert!(completions("/a.s", "; s1: dialect ca65\n.pro").contains(&".proc".to_owned()));
}

#[test]
fn completions_in_a_language_are_those_in_scope() {
    let text = "int first(int far) { return far; }\nint main() { int fine = 1; { int fog; } return f";
    assert_eq!(completions("/a.balbismo", text), ["first", "fine", "float"]);
    assert_eq!(completions("/t.s1t", "format 1\nreg"), ["region", "registers"]);
}

#[test]
fn lines_have_the_addresses_of_a_link() {
    let code = |source: &str| -> Vec<String> {
        let lines = workspace(&[("/a.s", source)]).code(Path::new("/a.s"));
        lines.iter().map(|code| format!("{} {:x} {}", code.line, code.address, code.hex)).collect()
    };
    let source =
        "; s1: target 6502\n.data\ntext: .ascii \"0123456789\"\n.text\n lda text\n.rept 2\nnop\n.endr\n";
    assert_eq!(code(source), ["2 5 30 31 32 33 34 35 36 37 …", "4 0 ad 05 00", "5 3 ea ea"]);
    assert_eq!(code("; s1: target 6502\n nop\n.bss\n.skip 2\n"), ["1 0 ea", "3 1 "]);
    assert_eq!(code("; s1: dialect ca65\n.org $c000\nx1: jmp x1\n"), ["2 c000 4c 00 c0"]);
    assert_eq!(code("\" s1: target s1mons\nset 258\nadd\n"), ["1 0 010102", "2 1 020000"]);
    assert_eq!(
        code("; s1: dialect customasm\n#bankdef b { #addr 0x80, #outp 0 }\n#d16 1\n#d8 2\n"),
        ["2 80 00 01", "3 82 02"]
    );
    assert_eq!(code("; s1: target avr flag -mmcu=avr5\nf: call f\n"), ["1 0 0e 94 00 00"]);
    let unrelaxed = code("# s1: target riscv64\n.globl _start\n_start: call _start\n.balign 16\n ret\n");
    assert!(
        unrelaxed[0].ends_with("0 97 00 00 00 e7 80 00 00") && unrelaxed[2].ends_with("0 67 80 00 00"),
        "{unrelaxed:?}"
    );
    assert_eq!(code("; s1: target 6502\n ldz\n nop\n"), ["2 0 ea"]);
}

fn colours(path: &str, text: &str) -> String {
    let highlights = workspace(&[(path, text)]).highlights(Path::new(path));
    let words =
        highlights.iter().filter(|highlight| !matches!(highlight.kind, Kind::Operator | Kind::Comment));
    words
        .map(|highlight| format!("{}:{:?}", text_at(text, highlight.range), highlight.kind))
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn words_are_coloured_by_what_they_are() {
    assert_eq!(
        colours("/a.s", "; s1: target 6502\nN = $1f\nx: lda x, x\n .byte 'a', N\n"),
        "N:Constant $1f:Number x:Label lda:Mnemonic x:Label x:Register .byte:Directive 'a':String N:Constant"
    );
    assert_eq!(
        colours("/a.s", "f: rep movsb; movl $1, %eax # done\n"),
        "f:Label rep:Mnemonic movsb:Mnemonic movl:Mnemonic 1:Number eax:Register"
    );
    assert_eq!(
        colours("/a.baabnq", "lab L; new 2 _v; push _v; print 1; asm 'lDA (_v)'; \"no\n"),
        "lab:FlowKeyword L:Label new:MemoryKeyword 2:Number _v:Variable push:StackKeyword _v:Variable print:Keyword \
         1:Number asm:Keyword lDA:Mnemonic _v:Variable"
    );
}

#[test]
fn an_outline_follows_scopes() {
    fn drawn(items: &[OutlineItem]) -> String {
        let item = |it: &OutlineItem| format!("{}({})", it.name, drawn(&it.children)).replace("()", "");
        items.iter().map(item).collect::<Vec<_>>().join(" ")
    }
    let outline = |path: &str, text: &str| drawn(&workspace(&[(path, text)]).outline(Path::new(path)));
    let ca65 =
        "; s1: dialect ca65\nN = 1\n.macro m\n.endmacro\n.proc p\ninner: rts\n.endproc\nq: nop\n@l: rts\n";
    assert_eq!(outline("/a.s", ca65), "N m p(inner) q(@l)");
    assert_eq!(outline("/a.bear", "struct S { f: int }\n@main() { top: ret }\n"), "S(f) main(top)");
    assert_eq!(outline("/t.s1t", TINY), "memory r ld jmp clear");
}
