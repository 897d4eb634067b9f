//! A second thread changes neither the object nor the messages.

use s1_asm::{Options, assemble};
use s1_source::SourceFile;
use s1_targets::Target;

use crate::built_in;
use crate::mutations::{mutate, sources};
use crate::support::{Scratch, repository};

/// Blanks that make any source long enough for the second thread.
const PADDING: usize = 1 << 18;

fn expect_same(target: &Target, text: &[u8]) {
    let padded = [text, b"\n", &[b' '; PADDING], b"\n"].concat();
    let [alone, helped] = [1, 2].map(|threads| {
        let mut options = Options::default();
        options.threads = threads;
        let source = SourceFile::from_bytes("test.s", padded.clone()).map_err(|error| error.to_string())?;
        let assembly = assemble(target, [source], &options).map_err(|errors| errors.to_string())?;
        Ok::<_, String>((assembly.warnings.to_string(), assembly.object))
    });
    let text = String::from_utf8_lossy(text);
    assert!(alone == helped, "{:?} with one thread, {:?} with two:\n{text}", alone.err(), helped.err());
}

#[test]
fn handwritten_sources() {
    let random = &mut fastrand::Rng::with_seed(8);
    for (target, original) in sources() {
        expect_same(&target, &original);
        for _ in 0..4 {
            expect_same(&target, &mutate(&original, random));
        }
    }
}

/// Lines that change what the lines after them mean.
const SURPRISES: [&str; 20] = [
    "/*\n\tnop\n\t.intel_syntax\n*/",
    "\t.if 0\n\t.code32\n\t.byte 1\n\t.endif",
    "\t.macro ret\n\tint3\n\t.endm",
    "\t.rept 2\n\tnop\n\t.endr",
    "\t.code32",
    "\t.intel_syntax noprefix",
    "\t.arch .nosse",
    "\t.bss",
    "\t.data",
    "\t.struct 0",
    "\t.section .eh_frame",
    "\t.loc_mark_labels 1",
    "\t.set .LVL1, %eax",
    "\t.set .LVL2, 300",
    "\t.eqv .LVL3, . + 1",
    "\tnop; .code16",
    "\t.ascii \"two\n\tnop\n\"",
    "\trep",
    "\t.long .LVL1-.LVL2, 3",
    "\t.end",
];

#[test]
fn compiled_sources_with_surprises() {
    let (target, random) = (built_in("x86-64"), &mut fastrand::Rng::with_seed(9));
    let program = repository("tests/link/seeds/varied.cc");
    for flags in ["-O0", "-O2 -g", "-O1 -g -masm=intel"] {
        let compiled = Scratch::new().succeed(&format!("g++ -S {flags} {} -o -", program.display()));
        expect_same(&target, compiled.as_bytes());
        for surprise in SURPRISES.repeat(2) {
            let mut lines: Vec<&str> = compiled.lines().collect();
            lines.insert(random.usize(..lines.len() / 8), surprise);
            expect_same(&target, lines.join("\n").as_bytes());
            expect_same(&target, &mutate(compiled.as_bytes(), random));
        }
    }
}
