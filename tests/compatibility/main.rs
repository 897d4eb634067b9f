//! Files made by earlier versions, which every later one must open. Add a folder for each new format, and
//! never make the files in an old one again.

#[path = "../support/mod.rs"]
mod support;

use support::{Scratch, repository};

const OUTPUT: &str = "2\n1\n25\n25\n";

fn files_of_format(version: u32) -> Scratch {
    let scratch = Scratch::new();
    scratch.succeed(&format!(
        "cp '{}'/* .",
        repository(&format!("tests/compatibility/format-{version}")).display()
    ));
    scratch
}

#[test]
fn a_table_gives_the_same_image() {
    let scratch = files_of_format(1);
    scratch.succeed("s1as -t cpu.s1t main.s -o new-main.o && s1as -t cpu.s1t library.s -o new-library.o");
    scratch.succeed(
        "s1ld new-main.o new-library.o --defsym count=1 -f bin -o new.bin && cmp new.bin linked.bin",
    );
}

#[test]
fn objects_link_with_each_other_and_with_new_ones() {
    let scratch = files_of_format(1);
    assert_eq!(scratch.succeed("s1ld main.o library.o data.o && s1run a.out"), OUTPUT);
    assert_eq!(
        scratch.succeed("s1as -t cpu.s1t library.s -o new.o && s1ld main.o new.o data.o && s1run a.out"),
        OUTPUT
    );
}

#[test]
fn a_linked_file_runs() {
    assert_eq!(files_of_format(1).succeed("s1run linked.elf"), OUTPUT);
}

#[test]
fn objects_linked_files_and_images_disassemble() {
    let scratch = files_of_format(1);
    assert!(scratch.succeed("s1dis main.o").contains("ld r2, #<(count_down+256)"));
    assert!(scratch.succeed("s1dis linked.elf").contains("call count_down"));
    scratch.succeed("s1dis -t cpu.s1t --base 16 linked.bin | s1as -t cpu.s1t -f bin -o again.bin && cmp again.bin linked.bin");
}

#[test]
fn an_object_of_a_built_in_target_links_with_a_new_one() {
    let scratch = files_of_format(1);
    scratch.write("put.s", ".global put\nput: sta $f001\nrts\n");
    assert_eq!(scratch.succeed("s1as -t 6502 put.s && s1ld 6502.o put.o && s1run a.out"), "A");
}

#[test]
fn an_object_with_formulas_links_and_its_program_runs() {
    let scratch = files_of_format(2);
    assert_eq!(scratch.succeed("s1run linked.elf"), "AC");
    assert_eq!(scratch.succeed("s1ld main.o values.o && s1run a.out"), "AC");
    assert!(scratch.succeed("s1dis linked.elf").contains("lda #$43"));
    scratch.succeed("! s1dis main.o 2> errors && grep 'has formulas' errors");
}
