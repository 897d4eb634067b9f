//! Single steps, the interpreter and machine code must all do the same, on every built-in table.

use fastrand::Rng;
use s1_source::SourceFile;
use s1_targets::Target;
use s1_targets::engine::{Form, FormIndex};

use super::Machine;
use crate::engine::Pace;
use crate::program::Program;

/// Random programs live here, and their operands lean towards it.
const BASE: u64 = 0x200;

/// A table with every operator, odd units, a big-endian word, a stack, and a board around it.
const EVERYTHING: &str = include_str!("everything.s1t");

/// An instruction of this form with random operands, if those happen to decode.
fn encoding(target: &Target, index: &FormIndex, form: &Form, here: u64, random: &mut Rng) -> Option<Vec<u8>> {
    let mut bytes = form.bytes.clone();
    for field in &form.fields {
        // Nearby addresses make loops, and make loads, stores and code meet. Low registers are used again.
        let near = here as i64 + random.i64(-12..8) * i64::from(random.u8(1..3));
        let wishes = [
            near,
            near,
            random.i64(..4).rem_euclid(4),
            random.i64(0..16),
            random.i64(..) >> random.u32(..64),
        ];
        (0..8).find(|_| {
            field.recipe.apply(&mut bytes, wishes[random.usize(..wishes.len())], here as i64).is_ok()
        });
    }
    index.instruction(target.table(), &bytes, here as i64).map(|_| bytes)
}

fn random_program(target: &Target, random: &mut Rng) -> Program {
    let table = target.table();
    let index = FormIndex::new(table);
    let forms: Vec<&Form> =
        table.forms.all().iter().filter(|form| form.semantics.is_some() && !form.is_alias).collect();
    let unit_bytes = u64::from(target.code_space().unit_bytes());
    let mut image = Vec::new();
    for _ in 0..random.usize(8..60) {
        let here = BASE + image.len() as u64 / unit_bytes;
        image.extend(
            encoding(target, &index, forms[random.usize(..forms.len())], here, random).unwrap_or_default(),
        );
    }
    Program::from_image(target, &image, BASE).unwrap()
}

/// What is too slow to compare in every round.
fn picture(machine: &mut Machine) -> impl PartialEq + std::fmt::Debug + use<> {
    let spaces: Vec<_> = machine.spaces().iter().map(|space| machine.contents(space.name())).collect();
    (machine.stacks(), machine.take_output(), spaces)
}

/// Runs a program three ways, and gives how many superblocks were interpreted, and how many compiled.
fn compare(target: &Target, seed: u64) -> [usize; 2] {
    let mut random = Rng::with_seed(seed);
    let program = random_program(target, &mut random);
    let mut machines = [i32::MAX, 1, 1].map(|hot| {
        let mut machine = Machine::new(&program).unwrap();
        machine.engine.pace = Pace { hot, sample_steps: 1 + seed as i64 % 2 * 40 };
        machine.push_input(b"12\n34\n");
        machine.close_input();
        machine
    });
    machines[1].allow_jit(false);
    let registers = machines[0].registers();
    let mut starts: Vec<u64> =
        std::iter::successors(machines[0].instruction_at(BASE), |last| machines[0].instruction_at(last.next))
            .map(|instruction| instruction.address)
            .collect();
    starts.push(BASE);
    let mut blocks = [0; 2];
    // Few random programs last, so each is started many times, with some registers changed.
    for round in 0..120 {
        let (start, steps) = (starts[random.usize(..starts.len()) / (1 + round % 4)], random.u64(130..400));
        let register = &registers[random.usize(..registers.len())];
        let value = [random.u64(..), random.u64(..4), BASE + random.u64(..64), !0][random.usize(..4)]
            & !0 >> (64 - register.bits);
        let statuses = machines.each_mut().map(|machine| {
            machine.set_register(&register.name, value).unwrap();
            machine.set_pc(start);
            let status = machine.run(steps);
            let cells = machine.engine.state.slots[..machine.engine.model.cell_bits.len()].to_vec();
            (status, machine.pc(), machine.steps(), cells)
        });
        let context = format!("{}, seed {seed}, round {round}", target.name());
        assert!(statuses.iter().all(|status| *status == statuses[0]), "{context}: {statuses:?}");
        if round % 30 == 29 {
            let [stepped, interpreted, compiled] = machines.each_mut().map(picture);
            assert_eq!(stepped, interpreted, "{context}, in the interpreter");
            assert_eq!(stepped, compiled, "{context}, in machine code");
        }
        blocks[0] = blocks[0].max(machines[1].engine.cache.blocks.len());
        blocks[1] = blocks[1].max(machines[2].engine.jit.compiled_blocks());
    }
    blocks
}

fn compare_many(target: &Target, seeds: u64) {
    let seeds = std::env::var("S1_SEEDS").map_or(seeds, |seeds| seeds.parse().unwrap());
    let blocks: Vec<[usize; 2]> = (0..seeds).map(|seed| compare(target, seed)).collect();
    let ways = if cfg!(all(target_arch = "x86_64", unix)) { 2 } else { 1 };
    for way in 0..ways {
        let count: usize = blocks.iter().map(|blocks| blocks[way]).sum();
        assert!(count as u64 > seeds, "only {count} superblocks ran in way {way} on {}", target.name());
    }
}

#[test]
fn the_three_ways_agree_on_every_built_in_table() {
    let can_run = |target: &Target| target.table().forms.all().iter().any(|form| form.semantics.is_some());
    for target in Target::built_in_names().filter_map(Target::built_in).filter(can_run) {
        compare_many(&target, 12);
    }
}

#[test]
fn the_three_ways_agree_on_every_operator_and_on_a_board() {
    let cpu = EVERYTHING.lines().filter(|line| !line.ends_with("// board")).collect::<Vec<_>>().join("\n");
    for text in [EVERYTHING, &cpu, &cpu.replace("endian big", "endian little")] {
        compare_many(
            &Target::load(SourceFile::new("everything.s1t", text))
                .unwrap_or_else(|errors| panic!("{errors}")),
            30,
        );
    }
}
