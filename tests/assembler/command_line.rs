//! `s1as` and `s1dis` as users and compiler drivers run them.

use crate::objects::{assert_same, facts};
use crate::support::Scratch;

const C_PROGRAM: &str = r#"#include <stdio.h>
__thread int calls;
static double half(double x) { calls++; return x / 2; }
int main(int count, char **words) {
    switch (count) { case 1: case 3: puts("odd"); break; case 2: return 4; case 4: return 9; case 5: return 1; }
    long double total = 0;
    for (int i = 0; i < 100 * count; i++) total += half(i);
    return printf("%.0Lf %d\n", total, calls) < 0;
}"#;

const CPP_PROGRAM: &str = r#"#include <stdexcept>
#include <vector>
template <class T> T third(const std::vector<T> &all) { return all.at(2); }
int main() { try { return third(std::vector<int>{1}); } catch (const std::out_of_range &) { return 0; } }"#;

#[test]
fn under_gcc_it_makes_the_objects_that_gnu_as_makes() {
    let scratch = Scratch::new();
    scratch
        .write("a.c", C_PROGRAM)
        .write("b.cc", CPP_PROGRAM)
        .succeed("mkdir bin; ln -s $(which s1as) bin/as");
    let builds = [
        "a.c -O0 -pipe",
        "a.c -O2 -g -fPIC -fno-plt -fcf-protection -ffunction-sections",
        "a.c -O3 -gdwarf-4 -march=skylake-avx512 -masm=intel -fno-pie",
        "a.c -Os -g3 -mcmodel=large -fPIC -mtls-dialect=gnu2 -mfpmath=387",
        "a.c -O2 -flto -ffat-lto-objects -frandom-seed=1 -fno-asynchronous-unwind-tables -g -Wa,--noexecstack",
        "b.cc -O2 -g",
        "b.cc -O2 -g3 -gz -Wa,-adhln=b.lst",
        "b.cc -O1 -fno-dwarf2-cfi-asm -fpatchable-function-entry=3",
    ];
    for build in builds {
        scratch.succeed(&format!(
            "gcc -c {build} -o x.o && mv x.o gnu.o && gcc -B bin -c {build} -o x.o && ! cmp -s gnu.o x.o"
        ));
        let without_options = |file: &str| {
            facts(&scratch.read(file)).into_iter().filter(|(key, _)| !key.contains(".opts")).collect()
        };
        assert_same(&without_options("gnu.o"), &without_options("x.o"));
    }
    assert_eq!(
        scratch.succeed("gcc -B bin -O2 a.c && ./a.out && g++ -B bin b.cc && ./a.out"),
        "odd\n2475 100\n"
    );
}

#[test]
fn outputs_are_named_after_the_first_input_unless_it_stands_in_for_as() {
    let scratch = Scratch::new();
    scratch.write("in/prog.s", "nop\n").write("other.S1", "brk\n");
    scratch.succeed("s1as in/prog.s && s1as -t 6502 -f ihex in/prog.s && s1as other.S1 -f bin && ln -s $(which s1as) as && ./as in/prog.s");
    assert_eq!(
        scratch.succeed("ls; od -An -tx1 other.bin"),
        "a.out\nas\nin\nother.S1\nother.bin\nprog.hex\nprog.o\n 27 00 00\n"
    );
}

#[test]
fn several_inputs_standard_input_and_response_files_are_one_source() {
    let scratch = Scratch::new();
    scratch
        .write("one.s", "first: .byte A")
        .write("two words.s", ".byte B, . - first")
        .write("flags", "-DA --defsym B=0x10 'two words.s'");
    assert_eq!(
        scratch.succeed("echo .byte 9 | s1as -t 6502 -f bin -o - one.s - @flags | od -An -tx1"),
        " 01 09 10 03\n"
    );
}

#[test]
fn included_files_are_searched_for_and_named_to_make() {
    let scratch = Scratch::new();
    scratch.write("src/main.s", ".include \"near.s\"\n.include \"far $.s\"\n.incbin \"data.bin\", 1, 2\n");
    scratch.write("src/near.s", ".byte 1").write("lib/far $.s", ".byte 2").write("data.bin", [7, 8, 9, 10]);
    scratch.succeed("s1as -t 6502 -f bin -I lib --MD main.d src/main.s");
    assert_eq!(scratch.read("main.bin"), [1, 2, 8, 9]);
    let rule = "main.bin: src/main.s \\\n  src/near.s \\\n  lib/far\\ $$.s \\\n  data.bin\n";
    assert!(scratch.read("main.d").starts_with(rule.as_bytes()));
}

#[test]
fn a_listing_counts_units() {
    let scratch = Scratch::new();
    scratch.write("prog.s1", ".macro twice\nadd\nadd\n.endm\nlab top\nset 258\ntwice\nbrk\n");
    let listing = scratch.succeed("s1as prog.s1 -l -");
    let rows: Vec<String> =
        listing.lines().skip(4).map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    assert_eq!(
        rows,
        [
            "5 0000 lab top",
            "6 0000 010102 set 258",
            "7 0001 twice",
            "7 0001 020000 + add",
            "7 0002 020000 + add",
            "8 0003 270000 brk"
        ]
    );
}

#[test]
fn gnu_flags_ask_for_the_same_listing() {
    let scratch = Scratch::new();
    let listing = scratch.write("a.s", "ret\n").succeed("s1as a.s -l -");
    assert!(listing.contains("c3"));
    for command in ["s1as -al a.s", "s1as -a a.s", "s1as -a=x a.s && cat x", "s1as -adhln=y a.s && cat y"] {
        assert_eq!(scratch.succeed(command), listing);
    }
}

#[test]
fn compressed_sections_disassemble_as_plain_ones_do() {
    let scratch = Scratch::new();
    scratch.write("a.c", C_PROGRAM).succeed("gcc -g3 -S a.c");
    scratch.succeed("s1as --compress-debug-sections a.s && readelf -t a.o | grep ZLIB");
    scratch
        .succeed("s1as a.s -o plain.o && cmp <(s1dis a.o) <(s1dis plain.o) && s1dis a.o | grep debug_macro");
}

#[test]
fn a_source_without_a_compilation_unit_gets_that_of_gnu_as() {
    let function =
        |name: &str| format!(".type {name}, @function\n{name}: .fill 200\nret\n.size {name}, . - {name}\n");
    let (local, global) = (function("near"), format!(".globl far\n{}", function("far")));
    let sources = [
        "nop\n".to_owned(),
        local.clone(),
        global.clone(),
        format!(
            "{local}.section .text.other, \"ax\"\n{global}.weak alias\nalias = far\n.type bare, @function\nbare:"
        ),
        (0..1200).map(|number| function(&format!("f{number}"))).collect(),
        format!(".file 1 \"lib/main.c\"\n.loc 1 7\n{global}"),
        format!("# 3 \"/start.S\"\n{global}"),
        ".file 0 \"/home\" \"/home/b.c\"\n.file 1 \"b.c\"\n.loc 1 3\nnop\n".to_owned(),
    ];
    let scratch = Scratch::new();
    for source in sources {
        for flag in ["", "-g", "--gdwarf-2", "--gdwarf-3", "--gdwarf-4", "--gdwarf-5"] {
            scratch.write("a.s", &source).succeed(&format!("as {flag} $PWD/a.s && s1as {flag} $PWD/a.s"));
            assert_same(&facts(&scratch.read("a.out")), &facts(&scratch.read("a.o")));
        }
    }
}

#[test]
fn a_run_writes_all_its_outputs_or_none() {
    let scratch = Scratch::new();
    scratch.write("a.s", "ret\n").refuse("s1as a.s -l a.lst --MD a.d -o missing/a.o");
    assert!(scratch.run("s1as a.s -l same -o same").stderr.contains("would both be written to `same`"));
    assert_eq!(scratch.succeed("s1as a.s -l /dev/null -o /dev/null && ls"), "a.s\n");
}

#[test]
fn no_program_overwrites_its_response_file() {
    let scratch = Scratch::new();
    scratch.write("a.s1", "brk\n").succeed("s1as a.s1");
    for (program, input) in [("s1as", "a.s1"), ("s1cc", "a.s1"), ("s1ld", "a.o"), ("s1dis", "a.o")] {
        let errors = scratch.write("flags", format!("{input} -o flags")).refuse(&format!("{program} @flags"));
        assert!(errors.contains("would overwrite the input `flags`"), "{errors}");
    }
}

#[test]
fn a_branch_that_only_the_link_finds_too_long_is_an_error() {
    let errors = Scratch::new().write("a.s", "bne 300\n").refuse("s1as -t 6502 -f bin a.s");
    assert!(errors.starts_with("error: the reference to a fixed address is out of range"), "{errors}");
}

#[test]
fn warnings_can_be_hidden_or_fatal() {
    let scratch = Scratch::new();
    scratch.write("a.s", "inc (%rax)\n");
    assert!(scratch.refuse("s1as --fatal-warnings a.s").starts_with("error: nothing says the size"));
    assert!(!scratch.path("a.o").exists());
    assert!(scratch.run("s1as a.s").stderr.starts_with("warning: "));
    assert_eq!(scratch.run("s1as -W a.s").stderr, "");
    scratch.succeed("echo notrack | s1as --fatal-warnings");
}

#[test]
fn wrong_usage_has_status_2() {
    for command in [
        "s1as --nonsense",
        "s1as -t z8000 a.s",
        "s1as --x32 a.s",
        "s1as -f png a.s",
        "s1as -o",
        "s1as -mintel64",
        "s1as -ax a.s",
        "s1as --compress-debug-sections=zstd a.s",
        "s1as --elf-stt-common=yes a.s",
        "s1dis",
        "s1dis --base 1 a",
    ] {
        assert_eq!(Scratch::new().run(command).status, 2, "{command}");
    }
}

#[test]
fn a_printed_table_takes_the_same_path_as_a_built_in_one() {
    let scratch = Scratch::new();
    let names =
        scratch.write("a.s", "ret\n").write("b.s", "rts\n").succeed("s1as --list-targets | cut -d' ' -f1");
    assert_eq!(
        names,
        "6502\n65816\n65c02\navr\nchip8\ni386\nprocessor\nriscv32\nriscv64\nrv32i\ns1mons\nsm83\nx86-64\nz80\n"
    );
    for name in names.lines() {
        let source = if name.starts_with("65") { "b.s" } else { "a.s" };
        scratch.succeed(&format!("s1as --print-target {name} > copy.s1t && s1as --check-target copy.s1t"));
        scratch.succeed(&format!(
            "s1as -t {name} {source} -o one.o && s1as -t copy.s1t {source} -o two.o && cmp one.o two.o"
        ));
    }
}

#[test]
fn outputs_are_whole_or_untouched() {
    let scratch = Scratch::new();
    scratch.write("good.s", "nop\n").write("bad.s", "nonsense\n").write("old.o", "old");
    scratch.refuse("s1as bad.s -o old.o");
    assert!(scratch.refuse("s1as good.s -o ./good.s").contains("would overwrite the input"));
    assert!(scratch.refuse("s1as good.s -o /dev/full").contains("No space left"));
    assert!(scratch.refuse("s1as missing.s -o old.o").contains("cannot read `missing.s`"));
    assert_eq!(scratch.succeed("ls -A; cat old.o good.s"), "bad.s\ngood.s\nold.o\noldnop\n");
    scratch.succeed("s1as good.s -o /dev/null && test -c /dev/null && s1as good.s && s1as good.s -o /dev/stdout | cmp - good.o");
    assert_eq!(scratch.run("set -o pipefail; s1dis $(which true) | head -1").stderr, "");
}

#[test]
fn a_linked_program_disassembles_to_its_own_code() {
    let scratch = Scratch::new();
    let text =
        scratch.write("a.c", C_PROGRAM).succeed("gcc -O2 a.c && s1dis a.out | tee again.s && s1as again.s");
    assert!(text.contains("\nmain:\n") && text.contains("fadd"));
    for name in [".text", ".rodata", ".plt"] {
        assert_eq!(
            crate::objects::section(&scratch.read("a.out"), name),
            crate::objects::section(&scratch.read("again.o"), name)
        );
    }
}

#[test]
fn every_target_gets_line_information() {
    for (target, instruction, second_address) in
        [("x86-64", "ret", "0x1"), ("6502", "rts", "0x1"), ("rv32i", "ret", "0x4"), ("s1mons", "ret", "0x1")]
    {
        let scratch = Scratch::new();
        scratch.write("a.s", format!("{instruction}\n\n{instruction}\n"));
        scratch.succeed(&format!("s1as -g -t {target} --debug-prefix-map $PWD=/mapped a.s && grep -q /mapped a.o && ! grep -q $PWD a.o"));
        // readelf applies only the relocations that it knows, so it is given the linked file.
        let rows = scratch.succeed("s1ld -e 0 -Ttext=0 a.o; readelf --debug-dump=decodedline a.out | awk '$1 == \"a.s\" && $2 != \"-\" { print $2, $3 }'");
        assert_eq!(rows, format!("1 0\n3 {second_address}\n"), "{target}");
    }
}

#[test]
fn sources_and_tables_are_read_as_people_save_them() {
    let table = "format 1\ntarget t\nspace m: 256 x 8 bits\ncomment \";\"\ninstructions\nput {v} = 0x01 v:u8\n    do halt(v)\n";
    let source = "start: put 2 ; é\n    .ascii \"a b\"\n    put start\n";
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    type Saving<'s> = &'s dyn Fn(&str) -> Vec<u8>;
    let savings: [Saving; 7] = [
        &|text| format!("\u{feff}{text}").into(),
        &|text| text.replace('\n', "\r\n").into(),
        &|text| text.replace('\n', "\r").into(),
        &|text| text.replace("    ", "\t").into(),
        &|text| text.trim_end().into(),
        &|text| utf16(text, u16::to_le_bytes),
        &|text| utf16(&text.replace('\n', "\r\n"), u16::to_be_bytes),
    ];
    for save in savings {
        let scratch = Scratch::new();
        scratch
            .write("мій cpu.s1t", save(table))
            .write("程序 1.s", save(source))
            .succeed("s1as -t 'мій cpu.s1t' -f bin '程序 1.s'");
        assert_eq!(scratch.read("程序 1.bin"), b"\x01\x02a b\x01\x00");
    }
    let scratch = Scratch::new();
    scratch.write("a.s", b".ascii \"\xff\xa0\" # \xe9\n").succeed("s1as -f bin a.s");
    assert_eq!(scratch.read("a.bin"), [0xff, 0xa0]);
    let errors = scratch.write("b.s", ".ascii \"é\", “a”\n").refuse("s1as b.s");
    assert!(errors.contains("b.s:1:13") && errors.contains("U+201C"), "{errors}");
}
