//! Machine code, and the debugger's expressions. The first byte picks a table, the first line is an expression, and the
//! rest is a program, which must do the same by single steps as in superblocks.

#![no_main]

use s1_emu::{Debugger, Machine, Motion, Program, Status};
use s1_targets::Target;

const TARGETS: [&str; 8] = ["6502", "z80", "sm83", "rv32i", "s1mons", "65c02", "riscv64", "avr"];
/// Enough for the hottest paths to become machine code.
const STEPS: u64 = 200_000;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, rest @ ..] = data else { return };
    let (line, image) = rest.split_at(rest.iter().position(|&byte| byte == b'\n').map_or(0, |end| end + 1));
    let target = Target::built_in(TARGETS[usize::from(*choice) % TARGETS.len()]).unwrap();
    let Ok(program) = Program::from_image(&target, image, 0) else { return };
    let [mut stepped, mut leaping] = [(); 2].map(|()| Machine::new(&program).unwrap());
    leaping.run(STEPS);
    while stepped.steps() < leaping.steps() {
        assert!(stepped.step() == Status::Running || stepped.steps() == leaping.steps());
    }
    let seen =
        |machine: &Machine| (machine.pc(), machine.registers(), machine.contents(target.data_space().name()));
    assert_eq!(seen(&stepped), seen(&leaping));

    let text = String::from_utf8_lossy(line);
    let mut debugger = Debugger::new(leaping);
    drop((
        debugger.assign(&text),
        debugger.add_watchpoint(&text),
        debugger.add_breakpoint(&text, Some(&text)),
    ));
    for motion in [Motion::Continue, Motion::Next, Motion::ReverseContinue, Motion::Back] {
        debugger.start(motion);
        debugger.advance(1000);
    }
});
