//! Every row of the tables that stand in for a cross GNU as, with many operands, beside that assembler.

use std::collections::BTreeSet;

use goblin::elf::Elf;
use s1_asm::Options;
use s1_source::SourceFile;
use s1_targets::Target;
use s1_targets::engine::{Form, OperandKind};

use crate::objects::{hex, section};
use crate::support::Scratch;

const INSTANCES_PER_FORM: usize = 12;
const USUAL_TRIES: usize = 500;
const MOST_TRIES: usize = 20_000;
const NUMBERS: &str = "0 0 1 2 3 4 5 7 8 12 16 24 31 32 33 48 63 64 124 128 248 252 255 256 496 504 1020 2047 2048 \
    4095 4096 0x1f000 0x20000 0xfffe0 0xfffff 0x12345678 0x7ffff800 0x7fffffff 0x80000000 0xfffff000 0xffffffff \
    0x100000000 0x123456789abcdef0 0x7fffffffffffffff 0x8000000000000000 0xffffffff7ffff800 0xabc00000000 \
    -1 -2 -16 -32 -33 -128 -512 -2048 -2049 -4096";
const VARIABLE: &str = ".section .tbss, \"awT\", @nobits\n.skip 40\nvariable: .skip 4\n.text\n";

struct Peer<'a> {
    target: &'a str,
    /// What the names of GNU's tools start with.
    tools: &'a str,
    flags: &'a [&'a str],
    emulation: &'a str,
}

impl Peer<'_> {
    /// Lines that use the form, and that s1as takes.
    fn instances(&self, target: &Target, form: &Form, random: &mut fastrand::Rng) -> BTreeSet<String> {
        let (machine, numbers) = (&target.table().machine, Vec::from_iter(NUMBERS.split_whitespace()));
        let mut options = Options::default();
        options.machine_flags = self.flags.iter().map(|flag| flag.to_string()).collect();
        let is_for_variables = ["tprel", "tls"].iter().any(|word| form.outline().contains(word));
        let (mut lines, mut tried) = (BTreeSet::new(), BTreeSet::new());
        for attempt in 0..MOST_TRIES {
            // Many rows want one register twice.
            let usual = random.i64(0..32);
            let line = form.spell(|index| match form.operands[index].1 {
                OperandKind::Name(set) => {
                    let set = machine.name_set(set);
                    let any = &set.members[random.usize(..set.members.len())].0;
                    set.spell(usual)
                        .filter(|_| set.register_bits.is_some() && random.bool())
                        .map_or(any.to_string(), Into::into)
                }
                _ if is_for_variables => "variable".to_owned(),
                _ if form.is_target(index) => ["1b", "1f"][random.usize(..2)].to_owned(),
                _ => numbers[random.usize(..numbers.len())].to_owned(),
            });
            let source = SourceFile::new("row.s", format!("{VARIABLE}1: {line}\n1:\n"));
            if tried.insert(line.clone()) && s1_asm::assemble(target, [source], &options).is_ok() {
                lines.insert(line);
            }
            if lines.len() == INSTANCES_PER_FORM || !lines.is_empty() && attempt > USUAL_TRIES {
                break;
            }
        }
        lines
    }

    fn compare_every_row(&self) {
        let (target, mut random) = (Target::built_in(self.target).unwrap(), fastrand::Rng::with_seed(1));
        let flags: Vec<String> = self.flags.iter().map(|flag| flag.to_string()).collect();
        let active = target.table().extensions_after(&flags).unwrap();
        let mut lines = Vec::new();
        for form in target.table().forms.all().iter().filter(|form| form.requirement.is_met_by(active)) {
            let instances = self.instances(&target, form, &mut random);
            assert!(!instances.is_empty(), "no operands were found for `{}`", form.outline());
            lines.extend(instances.into_iter().filter(|line| !is_beyond_gnu(line)));
        }
        let numbered = lines.iter().enumerate().map(|(index, line)| format!("line{index}: 1: {line}\n1:\n"));
        let scratch = Scratch::new();
        scratch.write("all.s", format!("{VARIABLE}{}line{}:\n", String::from_iter(numbered), lines.len()));
        let Peer { target, tools, emulation, .. } = self;
        let (flags, link) = (flags.join(" "), format!("{tools}ld -m {emulation} -e 0 --no-relax"));
        scratch.succeed(&format!("{tools}as {flags} all.s -o theirs.o && {link} theirs.o -o theirs"));
        scratch.succeed(&format!("s1as -t {target} {flags} all.s -o ours.o && {link} ours.o -o ours"));

        let [theirs, ours] = ["theirs", "ours"].map(|name| code_of_each_line(&scratch.read(name)));
        assert_eq!(theirs.len(), lines.len());
        let differences = (0..lines.len()).filter(|&index| theirs[index] != ours[index]);
        let mut differences = Vec::from_iter(differences);
        // A line of another size changes the addresses in all that follow.
        differences.sort_by_key(|&index| theirs[index].len() == ours[index].len());
        let shown = differences
            .iter()
            .take(40)
            .map(|&at| format!("{}: {}, not {}\n", lines[at], ours[at], theirs[at]));
        assert!(differences.is_empty(), "{} lines differ:\n{}", differences.len(), String::from_iter(shown));
    }
}

/// What GNU as 2.40 refuses: a rounding mode for an exact conversion, `la` of a number past 32 signed bits, and an
/// unsigned spelling of -1 in a compressed instruction.
fn is_beyond_gnu(line: &str) -> bool {
    let words: Vec<&str> = line.split_whitespace().collect();
    match words[..] {
        ["fcvt.d.w" | "fcvt.d.wu" | "fcvt.d.s", _, _, _] => true,
        ["la" | "lla", _, number] => number.len() >= "0x80000000".len(),
        [mnemonic, .., "0xffffffff"] => mnemonic.starts_with("c."),
        _ => false,
    }
}

fn code_of_each_line(file: &[u8]) -> Vec<String> {
    let elf = Elf::parse(file).unwrap();
    let is_line = |symbol: &goblin::elf::Sym| elf.strtab.get_at(symbol.st_name).unwrap().starts_with("line");
    let mut starts: Vec<usize> = elf.syms.iter().filter(is_line).map(|line| line.st_value as usize).collect();
    starts.sort_unstable();
    let code = section(file, ".text");
    starts.windows(2).map(|line| hex(&code[line[0] - starts[0]..line[1] - starts[0]])).collect()
}

fn riscv(target: &str, emulation: &str, flag_sets: &[&[&str]]) {
    for flags in flag_sets {
        Peer { target, tools: "riscv64-unknown-elf-", flags, emulation }.compare_every_row();
    }
}

#[test]
fn every_row_of_riscv32_matches_gnu_as() {
    let flags: [&[&str]; 2] = [&["-march=rv32gc_zihintpause"], &["-march=rv32g", "-fpic"]];
    riscv("riscv32", "elf32lriscv", &flags);
}

#[test]
fn every_row_of_riscv64_matches_gnu_as() {
    let flags: [&[&str]; 2] = [&["-march=rv64gc_zihintpause"], &["-march=rv64g", "-fpic"]];
    riscv("riscv64", "elf64lriscv", &flags);
}

#[test]
fn every_row_of_avr_matches_gnu_as() {
    Peer { target: "avr", tools: "avr-", flags: &["-mmcu=avr51"], emulation: "avr51" }.compare_every_row();
}
