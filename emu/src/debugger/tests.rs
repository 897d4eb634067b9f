//! Going back must come to exactly the moments that a plain run passed through.

use fastrand::Rng;
use s1_source::SourceFile;
use s1_targets::Target;

use super::{Debugger, Event, Motion};
use crate::{Machine, Program, Status};

const TABLE: &str = "format 1
target counter
space memory: 0x100_0000 x 8 bits
state sum: 16 bits
state count: 24 bits
stack calls: 8 x 8 bits
instructions
mix       = 0x01       do sum = sum * 3 + memory[0x100 + (sum & 15)]; memory[0x100 + (count & 15)] = sum >> 4
tally     = 0x02       do count = count + 1
listen    = 0x03       do if count & 63 == 0 { sum = sum + get_key(); put_char(sum) }
spill     = 0x04       do memory[0x1000 + (count * 4096 & 0x7f_ffff)] = count >> 11
jump {t}  = 0x05 t:u8  do pc = t
call {t}  = 0x06 t:u8  do push(calls, next); pc = t
return    = 0x07       do pc = pop(calls)
";

/// mix; call 5; jump 0; tally; listen; return
const LOOP: [u8; 8] = [1, 6, 5, 5, 0, 2, 3, 7];

fn machine(image: &[u8]) -> Machine {
    let target = Target::load(SourceFile::new("counter.s1t", TABLE)).unwrap();
    Machine::new(&Program::from_image(&target, image, 0).unwrap()).unwrap()
}

fn go(debugger: &mut Debugger, motion: Motion) -> Event {
    debugger.start(motion);
    std::iter::repeat_with(|| debugger.advance(7000)).find(|event| *event != Event::Running).unwrap()
}

fn moment(machine: &Machine) -> [i64; 4] {
    ["pc", "sum", "count", "memory[0x100, 8]"].map(|expression| machine.evaluate(expression).unwrap())
}

#[test]
fn going_back_replays_keys_at_the_steps_at_which_they_came() {
    const KEY_STEPS: u64 = 40_000;
    let (mut plain, mut debugger) = (machine(&LOOP), Debugger::new(machine(&LOOP)));
    let mut moments = vec![moment(&plain)];
    for key in *b"replay" {
        for _ in 0..KEY_STEPS {
            assert_eq!(plain.step(), Status::Running);
            moments.push(moment(&plain));
        }
        debugger.start(Motion::Continue);
        while debugger.machine().steps() < plain.steps() {
            debugger.advance(plain.steps() - debugger.machine().steps());
        }
        plain.push_input(&[key]);
        debugger.push_input(&[key]);
    }
    assert_eq!(debugger.take_output(), plain.take_output());

    let breakpoint = debugger.add_breakpoint("6", Some("count % 3001 == 0")).unwrap().number;
    let is_hit = |step: &usize| moments[*step][0] == 6 && moments[*step][2] % 3001 == 0;
    let mut random = Rng::with_seed(1);
    for _ in 0..60 {
        let now = debugger.machine().steps() as usize;
        let (motion, expected) = match random.u8(..3) {
            0 if now > 0 => (Motion::Back, (now - 1, Event::Arrived)),
            1 if let Some(next) = (now + 1..moments.len()).find(is_hit) => {
                (Motion::Continue, (next, Event::Breakpoint(breakpoint)))
            }
            _ => match (0..now).rfind(is_hit) {
                Some(last) => (Motion::ReverseContinue, (last, Event::Breakpoint(breakpoint))),
                None => (Motion::ReverseContinue, (0, Event::StartOfHistory)),
            },
        };
        let event = go(&mut debugger, motion);
        assert_eq!((debugger.machine().steps() as usize, event), expected, "{motion:?} from {now}");
        assert_eq!(moment(debugger.machine()), moments[expected.0]);
        assert_eq!(debugger.backtrace().len(), if moments[expected.0][0] >= 5 { 2 } else { 1 });
        assert!(debugger.take_output().is_empty() || motion == Motion::Continue);
    }
}

#[test]
fn going_back_past_an_edit_undoes_it() {
    let mut debugger = Debugger::new(machine(&LOOP));
    let count = |debugger: &mut Debugger, motions: &[Motion]| {
        motions.iter().for_each(|&motion| _ = go(debugger, motion));
        debugger.machine().evaluate("count").unwrap()
    };
    assert_eq!(count(&mut debugger, &[Motion::Next; 2]), 1);
    debugger.assign("count = 50").unwrap();
    assert_eq!(count(&mut debugger, &[Motion::Next; 3]), 51);
    debugger.add_watchpoint("count").unwrap();
    assert_eq!(count(&mut debugger, &[Motion::ReverseContinue]), 50);
    assert_eq!(count(&mut debugger, &[Motion::ReverseContinue]), 0);
}

#[test]
fn a_long_run_keeps_a_bounded_history_that_still_reaches_the_start() {
    // tally; jump 0
    let mut debugger = Debugger::new(machine(&[2, 5, 0]));
    debugger.start(Motion::Continue);
    assert_eq!(debugger.advance(20_000_000), Event::Running);
    assert_eq!(debugger.history.len(), super::history::MAX_CHECKPOINTS);
    assert_eq!(go(&mut debugger, Motion::ReverseContinue), Event::StartOfHistory);
    assert_eq!(debugger.machine().steps(), 0);
}

#[test]
fn history_forgets_rather_than_pass_its_limit_in_bytes() {
    // tally; spill; jump 0. Each checkpoint then has 8 MiB of its own.
    let mut debugger = Debugger::new(machine(&[2, 4, 5, 0]));
    debugger.history.max_bytes = 20 << 20;
    debugger.start(Motion::Continue);
    assert_eq!(debugger.advance(6_000_000), Event::Running);
    assert!(debugger.history.bytes() <= 20 << 20 && debugger.history.len() > 1);
}

#[test]
fn any_expression_gives_a_value_or_an_error() {
    let words: Vec<&str> = "sum count pc memory [ ] ( ) , 1 0x10 $ff 'a' 9 99999999999999999999 - ~ ! + * / % << >> < <= == && || ? : = signed \" é"
        .split(' ')
        .collect();
    let (mut machine, mut random) = (machine(&LOOP), Rng::with_seed(1));
    let mut values = 0;
    for _ in 0..30_000 {
        let text: String = (0..random.usize(..8)).map(|_| words[random.usize(..words.len())]).collect();
        values += usize::from(machine.evaluate(&text).is_ok());
        assert!(machine.assign(&text).err().is_none_or(|error| !error.message().is_empty()));
    }
    assert!(values > 500, "only {values} had a value");
    assert_eq!(machine.evaluate("signed($ff, 8) + 2 * 3 << 1 == 10 ? 'a' : 1 / 0"), Ok(97));
    for limit in ["(".repeat(65), "-".repeat(65), "1+".repeat(501)] {
        assert!(machine.evaluate(&limit).unwrap_err().message().contains("limit"));
    }
}
