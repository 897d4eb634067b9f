//! Runaway inputs get a quick refusal that names the limit, and large honest ones are assembled.

use goblin::elf::Elf;
use s1_source::SourceFile;
use s1_targets::Target;

use crate::objects::section;
use crate::support::{Scratch, repository};
use crate::{built_in, image, object};

#[test]
fn each_limit_is_named_within_bounded_time_and_memory() {
    let nested = |open: &str, middle: &str, close: &str| {
        format!("{}{middle}{}", open.repeat(100_000), close.repeat(100_000))
    };
    let chain: String = (0..1000).map(|n| format!("a{n} = a{} + 1\n", n + 1)).collect();
    let doubling: String = (1..100).map(|n| format!("a{n} = a{0} * a{0}\n", n - 1)).collect();
    let parameters: String = (0..2000).map(|n| format!("p{n} ")).collect();
    let cases = [
        ("x86-64", ".include \"test.s\"".to_owned(), "limit of 200 includes"),
        ("6502", ".macro m\nm\n.endm\nm".to_owned(), "limit of 200 includes, macro calls"),
        ("x86-64", ".macro m a\nm \\a\\a\n.endm\nm x".to_owned(), "limit of 256 MiB of text"),
        ("x86-64", ".rept 2000000000\nnop\n.endr".to_owned(), "limit of 16777216 repeats"),
        (
            "x86-64",
            ".rept 1\n".repeat(300) + &".endr\n".repeat(300),
            "limit of 200 includes, macro calls and repeats",
        ),
        ("6502", ".rept 100000\n".repeat(2) + &".endr\n".repeat(2), "limit of 4294967296 rounds"),
        ("6502", format!(".macro m {parameters}\n.endm"), "limit of 1000 parameters"),
        ("x86-64", ".org 1 << 60".to_owned(), "limit of 1024 MiB for an object"),
        ("6502", ".org 1 << 60".to_owned(), "past the limit of `memory`"),
        ("x86-64", ".skip 1 << 40".to_owned(), "limit of 1024 MiB for an object"),
        ("x86-64", ".skip later\nlater = 1 << 40".to_owned(), "limit of 1024 MiB for an object"),
        ("x86-64", ".bss\n.skip 1 << 60".to_owned(), "limit of 128 TiB"),
        ("x86-64", ".p2align 40".to_owned(), "limit of 2^30"),
        ("x86-64", format!(".long {}", nested("(", "1", ")")), "limit of 256 levels"),
        ("x86-64", format!(".long {}", nested("-", "1", "")), "limit of 256 levels"),
        ("6502", format!("lda {}", nested("(", "1", ")")), "limit of 256 levels"),
        ("processor", format!("push {}", nested("(", "1", ")")), "limit of 256 levels"),
        (
            "x86-64",
            format!(".intel_syntax noprefix\nmov eax, {}", nested("[", "rax", "]")),
            "limit of 16 nested brackets",
        ),
        ("x86-64", format!("{chain}a1000 = 0\n.long a0"), "limit of 256 levels"),
        ("x86-64", format!("{doubling}a0 = 1\n.long a99"), "limit of 256 levels"),
        ("x86-64", "a = b\nb = a\n.long a".to_owned(), "defined by itself"),
        ("x86-64", "1: .skip 2f - 1b + 1\n2:".to_owned(), "never settles"),
        ("x86-64", "nonsense\n".repeat(5000), "limit of 1000 errors"),
    ];
    for (target, text, limit) in cases {
        let scratch = Scratch::new();
        let errors = scratch
            .write("test.s", &text)
            .refuse(&format!("ulimit -v 2000000; timeout 60 s1as -t {target} test.s"));
        assert!(errors.contains(limit) && errors.contains("test.s:"), "{:.60}\n{errors:.1000}", text);
        assert!(!scratch.path("test.o").exists());
    }
}

#[test]
fn running_out_of_memory_is_an_error() {
    let scratch = Scratch::new();
    let errors = scratch.write("test.s", ".skip 900 << 20").refuse("ulimit -v 200000; s1as test.s");
    assert_eq!(errors, "error: out of memory\n");
    assert!(!scratch.path("test.o").exists());
}

#[test]
fn conditions_nest_to_any_depth() {
    let text = format!("{}.byte 7\n{}", ".if 1\n".repeat(100_000), ".endif\n".repeat(100_000));
    assert_eq!(image(&built_in("6502"), &text), [7]);
}

#[test]
fn an_object_can_have_more_sections_than_its_header_can_count() {
    let text: String = (0..70_000)
        .map(|n| format!(".section .text.f{n}, \"ax\"\n.globl f{n}\nf{n}: mov ${n}, %eax\nret\n"))
        .collect();
    let scratch = Scratch::new();
    scratch.write("many.o", object(&built_in("x86-64"), &format!("{text}.section .note.GNU-stack")));
    scratch
        .write("main.c", "int f69999(void), f7(void); int main(void) { return f69999() + f7() != 70006; }");
    assert_eq!(scratch.run("readelf -sW many.o > /dev/null").stderr, "");
    scratch.succeed("gcc main.c many.o -Wl,--gc-sections && ./a.out");
}

#[test]
fn a_chain_of_branches_each_pushed_out_of_range_by_the_next_has_no_pass_limit() {
    let target =
        Target::load(SourceFile::read(repository("tests/assembly/golden/words.s1t")).unwrap()).unwrap();
    for links in [200, 2000] {
        // Each jump passes over the next, and reaches its target exactly while that one is short.
        let chain: String = (0..links)
            .map(|n| format!("jmp l{n}\n.skip 30\nl{}:\n.skip 66\n", n - 1).replace("l-1:", ""))
            .collect();
        let file = object(&target, &format!("{chain}.skip 100\nl{}:", links - 1));
        assert_eq!(section(&file, ".text").len(), 2 * (links as usize * (2 + 96) + 100));
        assert_eq!(Elf::parse(&file).unwrap().shdr_relocs[0].1.len(), links as usize);
    }
}
