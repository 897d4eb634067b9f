//! The assembler beside ca65, pasmo, llvm-mc, clang and gdb.

#[path = "../support/objects.rs"]
mod objects;
#[path = "peers/rows.rs"]
mod rows;
#[path = "../support/mod.rs"]
mod support;

use std::collections::BTreeSet;

use objects::{assert_same, facts, hex, section};
use s1_targets::Target;
use support::{Scratch, repository};

fn with_program() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("program.c", std::fs::read(repository("tests/assembler/peers/program.c")).unwrap());
    scratch
}

#[test]
fn every_6502_opcode_matches_ca65() {
    let target = Target::built_in("6502").unwrap();
    let forms: Vec<_> = target.table().forms.all().iter().filter(|form| !form.is_pseudo()).collect();
    assert_eq!(forms.iter().map(|form| form.bytes[0]).collect::<BTreeSet<_>>().len(), 151);
    let operand = |form: &s1_targets::engine::Form| match form.bytes[..] {
        [opcode, _] if opcode & 0x1f == 0x10 => "*-5",
        [_, _] => "$12",
        _ => "$1234",
    };
    let source: String =
        forms.iter().map(|form| format!("    {}\n", form.spell(|_| operand(form).to_owned()))).collect();
    let scratch = Scratch::new();
    scratch
        .write("all.s", source)
        .succeed("ca65 all.s -o all.o && ld65 -t none all.o -o theirs && s1as -t 6502 -f bin all.s -o ours");
    assert_eq!(hex(&scratch.read("ours")), hex(&scratch.read("theirs")));
}

#[test]
fn every_65816_row_matches_ca65() {
    let target = Target::built_in("65816").unwrap();
    let (table, mut source) = (target.table(), String::new());
    let forms = table.forms.all();
    assert_eq!(forms.iter().map(|form| form.bytes[0]).collect::<BTreeSet<_>>().len(), 256);
    for form in forms {
        let operand = |index: usize| match form.bytes.len() {
            _ if form.is_target(index) => "*-5",
            _ if form.mnemonic.starts_with("mv") => ["$12", "$34"][index],
            2 => "$12",
            3 => "$1234",
            _ => "$123456",
        };
        source.extend(table.extensions.names(form.requirement.with).map(|width| format!("    .{width}\n")));
        source += &format!("    {}\n", form.spell(|index| operand(index).to_owned()));
    }
    let scratch = Scratch::new();
    scratch
        .write("all.s", source)
        .succeed("ca65 --cpu 65816 all.s -o all.o && ld65 -t none -S 0 all.o -o theirs");
    for dialect in ["s1", "ca65"] {
        scratch.succeed(&format!("s1as -t 65816 --dialect {dialect} -f bin all.s -o ours"));
        assert_eq!(hex(&scratch.read("ours")), hex(&scratch.read("theirs")), "{dialect}");
    }
}

#[test]
fn the_sources_in_other_dialects_give_what_their_own_assemblers_give() {
    let ca65 = "ca65 test.s && ld65 -t none -S 0 test.o -o theirs";
    let cases = [
        ("ca65_names", "ca65", ca65),
        ("ca65_macros", "ca65", ca65),
        ("ca65_sizes", "ca65", ca65),
        ("ca65_65c02", "ca65", ca65),
        ("ca65_65816", "ca65", ca65),
        ("zilog", "zilog", "pasmo test.s theirs"),
    ];
    for (name, dialect, peer) in cases {
        let scratch = Scratch::new();
        scratch
            .write("test.s", std::fs::read(repository(&format!("tests/assembly/golden/{name}.s"))).unwrap());
        scratch.succeed(&format!("{peer} && s1as --dialect {dialect} -f bin test.s -o ours"));
        assert_eq!(hex(&scratch.read("ours")), hex(&scratch.read("theirs")), "{name}");
    }
}

#[test]
fn ca65_and_ld65_pass_the_same_link_cases() {
    for name in ["configuration", "formulas", "routines"] {
        let case = repository(&format!("tests/programs/ld65-{name}.sh"));
        Scratch::new().succeed(&format!("ASSEMBLE=ca65 LINK=ld65 bash -e '{}'", case.display()));
    }
}

#[test]
fn cc65_s_output_gives_what_ca65_gives() {
    let scratch = Scratch::new();
    let program = "static char text[] = \"ab\"; int total;
        int add(int n) { switch (n) { case 1: return text[n]; case 7: total++; } while (n--) total += n; return total; }";
    scratch.write("a.c", program).succeed("cc65 -t none -Oirs -g a.c");
    // The run-time routines are given addresses, as only ld65 reads their library.
    let symbols =
        "grep -ow 'j[sm][rp]\\s*[a-z][a-z0-9]*' a.s | awk '{ print \"-D\", $2 \"=4660\" }' | sort -u";
    let zero_page = "sp sreg regsave regbank tmp1 tmp2 tmp3 tmp4 ptr1 ptr2 ptr3 ptr4".split(' ');
    let zero_page: String = zero_page.map(|name| format!(".exportzp {name}\n{name}: .res 2\n")).collect();
    let link = format!("-C /usr/share/cc65/cfg/none.cfg $({symbols}) a.o z.o -o");
    scratch.write("z.s", format!(".zeropage\n{zero_page}"));
    scratch.succeed(&format!("ca65 a.s && ca65 z.s && ld65 {link} theirs"));
    scratch.succeed(&format!("s1as --dialect ca65 a.s && s1as --dialect ca65 z.s && s1ld {link} ours"));
    assert_eq!(hex(&scratch.read("ours")), hex(&scratch.read("theirs")));
}

#[test]
fn clang_s_rv32i_gives_the_code_that_llvm_mc_gives() {
    let scratch = with_program();
    for flags in ["-O0", "-O2", "-Os -mcmodel=medany", "-O2 -g -fasynchronous-unwind-tables"] {
        scratch.succeed(&format!("clang --target=riscv32 -march=rv32i -mno-relax {flags} -S program.c"));
        scratch.succeed("llvm-mc -triple=riscv32 -filetype=obj program.s -o theirs.o && s1as -t rv32i program.s -o ours.o");
        for name in [".text", ".data"] {
            assert_eq!(
                hex(section(&scratch.read("ours.o"), name)),
                hex(section(&scratch.read("theirs.o"), name)),
                "{flags}"
            );
        }
    }
}

#[test]
fn clang_s_x86_64_gives_the_object_that_gnu_as_gives() {
    let scratch = with_program();
    for flags in ["-O0 -g", "-O2 -g -fPIC -ffunction-sections", "-O3 -march=skylake-avx512 -fno-pic"] {
        scratch.succeed(&format!("clang -fno-integrated-as {flags} -S program.c && as program.s -o theirs.o && s1as program.s -o ours.o"));
        assert_same(&facts(&scratch.read("theirs.o")), &facts(&scratch.read("ours.o")));
    }
}

#[test]
fn gdb_breaks_by_line_and_unwinds_through_compiled_and_hand_written_code() {
    let scratch = Scratch::new();
    scratch.write(
        "main.c",
        "void outer(void);\nint seen;\nvoid inner(void) {\n  seen++;\n}\nint main(void) {\n  outer();\n}\n",
    );
    let outer = ".globl outer\nouter:\n.cfi_startproc\npush %rbx\n.cfi_def_cfa_offset 16\ncall inner\npop %rbx\nret\n.cfi_endproc\n";
    scratch
        .write("outer.s", outer)
        .succeed("mkdir bin && ln -s $(which s1as) bin/as && gcc -B bin -g -Wa,--noexecstack main.c outer.s");
    let session = scratch.succeed(
        "gdb -batch -ex 'break outer.s:6' -ex 'break main.c:4' -ex run -ex continue -ex backtrace ./a.out",
    );
    let frames: Vec<&str> = session
        .lines()
        .filter(|line| line.starts_with('#'))
        .map(|line| line.rsplit(' ').next().unwrap())
        .collect();
    assert!(session.contains("Breakpoint 1, outer () at outer.s:6"), "{session}");
    assert_eq!(frames, ["main.c:4", "outer.s:6", "main.c:7"]);
}

#[test]
fn our_boot_sector_boots_through_all_three_sizes_of_code() {
    let scratch = Scratch::new();
    scratch.write("boot.s", std::fs::read(repository("examples/boot/boot.s")).unwrap());
    let said = scratch.succeed(
        "s1as boot.s && s1ld -Ttext=0x7c00 --oformat binary boot.o -o boot.bin
         qemu-system-x86_64 -nodefaults -no-reboot -display none -serial stdio -drive format=raw,file=boot.bin",
    );
    assert_eq!(said, "real mode\nprotected mode\nlong mode\n");
    scratch.succeed(
        "s1dis -t i386 --code 16 boot.bin | s1as --32 -f bin -o again.bin && cmp boot.bin again.bin",
    );
}
