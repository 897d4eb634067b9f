//! Damaged sources, tables and objects give a result or a clean error, and never a panic.

use std::fs;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

use s1_asm::{Options, assemble, disassemble};
use s1_source::{Diagnostics, SourceFile};
use s1_targets::{Dialect, Target};
use s1_toolkit::image::read_records;
use s1_toolkit::ld::ld65;

use crate::support::{files_in, repository};
use crate::{built_in, object};

const PIECES: [&str; 24] = [
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    ",",
    "\"",
    "'",
    "\\",
    "-",
    "*",
    ":",
    "=",
    "\n",
    ".",
    "%",
    "@",
    "0",
    "64",
    "é",
    "/*",
    "0x7fffffffffffffff",
    "0x8000000000000000",
];

pub(crate) fn mutate(original: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..random.usize(1..4) {
        let [at, from] = [(); 2].map(|()| random.usize(..bytes.len()));
        let end = |start: usize, random: &mut fastrand::Rng| bytes.len().min(start + random.usize(1..24));
        let (replaced, new) = match random.u8(..4) {
            0 => (at..at + 1, vec![random.u8(..)]),
            1 => (at..end(at, random), Vec::new()),
            2 => (at..at, bytes[from..end(from, random)].to_vec()),
            _ => (at..at + random.usize(..2), random.choice(PIECES).unwrap().into()),
        };
        bytes.splice(replaced, new);
        bytes.extend(bytes.is_empty().then_some(b'\n'));
    }
    bytes
}

pub(crate) fn expect_no_panic<T>(input: &[u8], work: impl FnOnce() -> Result<T, Diagnostics>) {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(Ok(_)) => {}
        Ok(Err(errors)) => assert!(errors.has_errors() && !errors.to_string().is_empty()),
        Err(_) => panic!("a panic on this input:\n{}", String::from_utf8_lossy(input)),
    }
}

/// Each test source that is quick to assemble, with its target.
pub(crate) fn sources() -> Vec<(Target, Vec<u8>)> {
    let with_target = |path: PathBuf| {
        let text = fs::read_to_string(&path).unwrap();
        let name =
            text.split_once("/* target: ").map_or("x86-64", |(_, rest)| rest.split(' ').next().unwrap());
        let target = Target::built_in(name)
            .unwrap_or_else(|| Target::load(SourceFile::read(path.with_file_name(name)).unwrap()).unwrap());
        (target, text.into_bytes())
    };
    let files =
        ["gnu", "golden"].into_iter().flat_map(|folder| files_in(&format!("tests/assembly/{folder}"), "s"));
    files.map(with_target).collect()
}

#[test]
fn damaged_sources() {
    let random = &mut fastrand::Rng::with_seed(3);
    let mut options = Options::default();
    for (target, original) in sources() {
        let names_dialect = |name| String::from_utf8_lossy(&original).contains(&format!("--dialect {name}"));
        options.dialect = Dialect::NAMED.into_iter().find(|&(name, _)| names_dialect(name)).map(|(_, it)| it);
        for round in 0..if options.dialect.is_some() { 400 } else { 50 } {
            let text = mutate(&original, random);
            (options.listing, options.debug_lines) = (round % 8 == 0, round % 4 == 1);
            options.whole_program = round % 5 == 4;
            expect_no_panic(&text, || {
                assemble(&target, [SourceFile::from_bytes("test.s", text.clone())?], &options)
            });
        }
    }
}

#[test]
fn damaged_ld65_configurations() {
    let random = &mut fastrand::Rng::with_seed(6);
    let case = fs::read_to_string(repository("tests/programs/ld65-configuration.sh")).unwrap();
    let original = case.split("END").nth(1).unwrap().trim_start_matches('\'');
    let translate = |text: &[u8]| Ok(ld65::translate(&SourceFile::from_bytes("rom.cfg", text.to_vec())?)?);
    assert!(translate(original.as_bytes()).is_ok());
    for _ in 0..2000 {
        let text = mutate(original.as_bytes(), random);
        expect_no_panic(&text, || translate(&text));
    }
}

#[test]
fn damaged_customasm_programs() {
    let random = &mut fastrand::Rng::with_seed(7);
    let case = fs::read_to_string(repository("tests/programs/customasm-programs.sh")).unwrap();
    let documents = case.split("<<'END'\n").skip(1).map(|rest| rest.split("END\n").next().unwrap());
    let lines = documents.take(2).flat_map(str::lines).filter(|line| !line.contains("inc"));
    let original: String = lines.flat_map(|line| [line, "\n"]).collect();
    let (target, mut options) = (Dialect::Customasm.usual_target().unwrap(), Options::default());
    options.dialect = Some(Dialect::Customasm);
    let attempt =
        |text: &[u8]| assemble(&target, [SourceFile::from_bytes("a.asm", text.to_vec())?], &options);
    attempt(original.as_bytes()).unwrap();
    for _ in 0..1000 {
        let text = mutate(original.as_bytes(), random);
        expect_no_panic(&text, || attempt(&text));
    }
}

#[test]
fn damaged_customasm_rules_give_a_table_that_loads_or_an_error() {
    let random = &mut fastrand::Rng::with_seed(9);
    let case = fs::read_to_string(repository("tests/programs/customasm-rules-to-table.sh")).unwrap();
    let original = case.split("END").nth(1).unwrap().trim_start_matches('\'');
    let attempt = |text: &[u8]| {
        let (table, _) =
            s1_asm::table_of_rules(SourceFile::from_bytes("a.asm", text.to_vec())?, &Options::default())?;
        Ok(Target::load(SourceFile::new("a.s1t", table.as_str())).unwrap())
    };
    attempt(original.as_bytes()).unwrap();
    for _ in 0..500 {
        let text = mutate(original.as_bytes(), random);
        expect_no_panic(&text, || attempt(&text));
    }
}

#[test]
fn damaged_records() {
    let random = &mut fastrand::Rng::with_seed(8);
    for original in [":020000040001F9\n:02001000A9093C\n:00000001FF\n", "S105E000A90968\nS903E0001C\n"] {
        let attempt = |text: &[u8]| Ok(read_records(&SourceFile::from_bytes("a.hex", text.to_vec())?, 1)?);
        assert_eq!(attempt(original.as_bytes()).unwrap().bytes, [0xa9, 9]);
        for _ in 0..1000 {
            let text = mutate(original.as_bytes(), random);
            expect_no_panic(&text, || attempt(&text));
        }
    }
}

#[test]
fn damaged_tables() {
    let random = &mut fastrand::Rng::with_seed(4);
    let x86 = ["machine", "general"]
        .map(|name| fs::read_to_string(repository(&format!("targets/tables/x86-64/{name}.s1t"))).unwrap());
    for (target, program) in sources().into_iter().step_by(2) {
        let original = if target.name() == "x86-64" { x86.concat() } else { target.text().to_owned() };
        for _ in 0..40 {
            let text = mutate(original.as_bytes(), random);
            expect_no_panic(&text, || {
                let target = Target::load(SourceFile::from_bytes("test.s1t", text.clone())?)?;
                assemble(&target, [SourceFile::from_bytes("test.s", program.clone())?], &Options::default())
            });
        }
    }
}

#[test]
fn damaged_objects_in_the_disassembler() {
    let random = &mut fastrand::Rng::with_seed(5);
    let programs = [
        ("x86-64", "gnu/sections"),
        ("x86-64", "gnu/symbols"),
        ("rv32i", "golden/rv32i_pseudo_instructions"),
        ("riscv32", "../link/seeds/relaxable"),
    ];
    for (target, name) in programs {
        let original = object(
            &built_in(target),
            &fs::read_to_string(repository(&format!("tests/assembly/{name}.s"))).unwrap(),
        );
        for _ in 0..150 {
            let mut file = original.clone();
            (0..random.usize(1..4)).for_each(|_| file[random.usize(..original.len())] = random.u8(..));
            expect_no_panic(&file, || disassemble(&file));
        }
    }
}
