//! The compilers and the emulator beside clang, gdb, qemu, Graphviz and other assemblers.

// The other test program uses the rest of the modules that allow dead code.
#[allow(dead_code)]
mod case;
#[allow(dead_code)]
mod documents;
mod eight_bit;
#[allow(dead_code)]
mod folders;
mod llvm;
#[allow(dead_code)]
mod random;
mod rulings;
#[path = "../support/mod.rs"]
mod support;
mod trials;

use std::fs;

use fastrand::Rng;
use libtest_mimic::Arguments;
use support::{Scratch, files_in, repository};
use trials::{seeds, trial};

const BOTH: [&str; 2] = ["s1run out", "qemu-riscv32 out"];

fn main() {
    let mut trials = rulings::trials("tests/languages/peers");
    trials.push(trial("qemu: random instructions", || {
        for seed in seeds(10) {
            random_instructions(seed);
        }
    }));
    for program in files_in("tests/conformance/baabnq", "baabnq") {
        trials.push(trial(format!("qemu: {}", program.file_name().unwrap().display()), move || {
            let scratch = Scratch::new();
            scratch.write("input", fs::read(program.with_extension("stdin")).unwrap_or_default());
            let folder = program.parent().unwrap().display();
            let file = program.display();
            let outcome =
                scratch.run(&format!("s1cc -I '{folder}' '{file}' -t rv32i && qemu-riscv32 a.out < input"));
            assert_eq!(
                (outcome.status, outcome.stdout),
                (0, fs::read(program.with_extension("stdout")).unwrap())
            );
        }));
    }
    trials.push(documents::page(repository("docs/cross.md")));
    trials.extend(eight_bit::trials());
    trials.extend(llvm::trials());
    libtest_mimic::run(&Arguments::from_args(), trials).exit()
}

/// Runs a loop of random instructions, then writes out every register that they used, and their memory.
fn random_instructions(seed: u64) {
    let mut random = Rng::with_seed(seed);
    let mut text = String::from(".global _start\n_start: la s0, memory; li s1, 3\n");
    text.extend((10..18).map(|register| format!("li x{register}, {}\n", random.i32(..) >> random.u32(..32))));
    text += "again:\n";
    for _ in 0..400 {
        let [d, a, b] = [(); 3].map(|()| Some(random.usize(9..18)).filter(|&n| n != 9).unwrap_or(0));
        let kind = random.u8(..7);
        let number = random.i32(-2048..2048);
        let offset = random.u8(..28);
        let mut any = |names: &'static str| random.choice(names.split(' ').collect::<Vec<_>>()).unwrap();
        text += &match kind {
            0 | 1 => format!("{} x{d}, x{a}, x{b}\n", any("add sub sll slt sltu xor srl sra or and")),
            2 => format!("{} x{d}, x{a}, {number}\n", any("addi slti sltiu xori ori andi")),
            3 => format!("{} x{d}, x{a}, {}\n", any("slli srli srai"), number & 31),
            4 => format!("{} x{d}, {}\n", any("lui auipc"), number & 0xfffff),
            5 => format!("{} x{d}, {offset}(s0)\n", any("lb lh lw lbu lhu sb sh sw")),
            _ => format!("{} x{a}, x{b}, 1f; addi x{d}, x{d}, 1; 1:\n", any("beq bne blt bge bltu bgeu")),
        };
    }
    text += "addi s1, s1, -1; bnez s1, again\n";
    text.extend((10..18).map(|register| format!("sw x{register}, {}(s0)\n", 4 * register - 8)));
    text += "li a0, 1; mv a1, s0; li a2, 64; li a7, 64; ecall; li a0, 0; li a7, 93; ecall\n.bss\nmemory: .zero 64\n";
    let scratch = Scratch::new();
    scratch.write("main.s", text).succeed("s1cc -t rv32i main.s -o out");
    let [ours, theirs] = BOTH.map(|command| scratch.run(command).stdout);
    assert_eq!((ours.len(), ours), (64, theirs), "seed {seed}");
}
