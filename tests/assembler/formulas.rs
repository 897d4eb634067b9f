//! The formulas that objects carry for the linker.

use fastrand::Rng;
use s1_asm::{Options, assemble};
use s1_link::{Format, Input};
use s1_source::{Diagnostics, SourceFile};
use s1_targets::Dialect;

use crate::built_in;
use crate::mutations::{expect_no_panic, mutate};
use crate::objects::section;

const IMPORTS: &str = ".import low, high\n";
const VALUES: &str = ".export low, high\nlow = 5\nhigh = $9234\n";
/// Two labels. The 6502's code starts at 0.
const PLACES: &str = "nop\nfirst: nop\nsecond:\n";

fn object(text: &str) -> Vec<u8> {
    let mut options = Options::default();
    options.dialect = Some(Dialect::Ca65);
    let assembly = assemble(&built_in("6502"), [SourceFile::new("test.s", text)], &options);
    assembly.unwrap_or_else(|errors| panic!("{errors}")).object
}

fn link(objects: impl IntoIterator<Item = Vec<u8>>) -> Result<Vec<u8>, Diagnostics> {
    let mut options = s1_link::Options::new(objects.into_iter().map(|bytes| Input::memory("test.o", bytes)));
    options.format = Some(Format::Binary);
    s1_link::link(&options).map(|linked| linked.bytes)
}

fn expression(random: &mut Rng, depth: u32) -> String {
    if depth == 0 {
        return random.choice(["low", "high", "first", "second", "3", "-700"]).unwrap().to_owned();
    }
    let left = expression(random, depth - 1);
    let right_depth = random.u32(..depth);
    let right = expression(random, right_depth);
    match random.choice("+ - * & | ^ = <> < >= .and .or / >> byte".split(' ').collect::<Vec<_>>()).unwrap() {
        // A linker divides by a power of two with a shift, which suits only addresses.
        "/" => format!("({left} / ({right} | 3))"),
        ">>" => format!("({left} >> ({right} & 7))"),
        "byte" => format!("(>{left})"),
        operator => format!("({left} {operator} {right})"),
    }
}

fn data(random: &mut Rng) -> String {
    (0..40).map(|_| format!(".word .loword({})\n", expression(random, 3))).collect()
}

#[test]
fn the_linker_computes_what_the_assembler_would() {
    let random = &mut Rng::with_seed(1);
    for _ in 0..30 {
        let data = data(random);
        let known = link([object(&format!("{VALUES}.org 0\n{PLACES}{data}"))]).unwrap();
        let left_open = link([object(&format!("{IMPORTS}{PLACES}{data}")), object(VALUES)]).unwrap();
        assert_eq!(left_open, known, "{data}");
    }
}

#[test]
fn damaged_formulas() {
    let random = &mut Rng::with_seed(2);
    let source = format!("{IMPORTS}{PLACES}.word low + high, second * low\n.assert first < high, warning\n");
    let (original, values) = (object(&source), object(VALUES));
    let text = section(&original, ".s1.formulas");
    let start = text.as_ptr().addr() - original.as_ptr().addr();
    for _ in 0..500 {
        let (mut damaged, mut file) = (mutate(text, random), original.clone());
        damaged.resize(text.len(), b' ');
        file[start..start + text.len()].copy_from_slice(&damaged);
        expect_no_panic(&damaged, || link([file, values.clone()]));
    }
}
