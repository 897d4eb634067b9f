//! Carries out motions, a bounded number of steps at a time.
//!
//! To go back to the latest moment of some kind, the debugger replays the stretch before the present and notes each
//! such moment. If there is none, it tries the longer stretch before that.

use super::{Debugger, Event, Motion};
use crate::machine::Status;

const FIRST_STRETCH_STEPS: u64 = 1 << 10;
/// [`Debugger::advance`] returns once this much output is waiting.
const MAX_OUTPUT_BYTES: usize = 1 << 16;

pub(super) enum Goal {
    Forwards(Move),
    /// Replays up to a step, and ends with the event.
    Seek {
        step: u64,
        event: Event,
    },
    Search(Search),
}

#[derive(Clone, Copy)]
pub(super) struct Move {
    motion: Motion,
    /// The depth of calls at which it began.
    depth: u64,
    /// Whether it began in code that has lines. Then it passes through any code that has none.
    is_by_lines: bool,
}

pub(super) struct Search {
    wanted: Move,
    /// The steps that are being looked through.
    stretch: std::ops::Range<u64>,
    found: Option<(u64, Event)>,
}

impl Debugger {
    /// Begins a motion, in place of any that is under way. [`advance`](Debugger::advance) carries it out.
    pub fn start(&mut self, motion: Motion) {
        self.abandon_motion();
        self.points.watchpoint_hit(&self.machine);
        let now = self.machine.steps();
        let is_by_lines = self.machine.program().lines.row(self.machine.pc()).is_some();
        let wanted = Move { motion, depth: self.frames.depth(), is_by_lines };
        self.goal = Some(match motion {
            Motion::BackInstruction if now > self.history.start() => self.seek(now - 1, Event::Arrived),
            Motion::BackInstruction | Motion::Back | Motion::ReverseContinue => {
                self.search(wanted, now, FIRST_STRETCH_STEPS)
            }
            _ => Goal::Forwards(wanted),
        });
    }

    /// Goes on with the motion for about `max_steps` instructions at most. While it goes back, the machine passes
    /// through earlier moments.
    pub fn advance(&mut self, max_steps: u64) -> Event {
        let mut steps_left = max_steps;
        let output_limit = self.machine.engine.state.output.pending.len() + MAX_OUTPUT_BYTES;
        while steps_left > 0 && self.machine.engine.state.output.pending.len() < output_limit {
            let Some(mut goal) = self.goal.take() else { return Event::Arrived };
            let before = self.machine.steps();
            let event = match &mut goal {
                Goal::Forwards(wanted) => self.go_forwards(*wanted, steps_left),
                Goal::Seek { step, event } if before >= *step => event.clone(),
                Goal::Seek { step, .. } => self.replay(steps_left.min(*step - before)),
                Goal::Search(search) if before < search.stretch.end => self.look_through(search, steps_left),
                Goal::Search(search) => {
                    goal = self.after_search(search);
                    Event::Running
                }
            };
            steps_left -= self.machine.steps().saturating_sub(before).clamp(1, steps_left);
            self.goal = Some(goal);
            match event {
                Event::Running => {}
                Event::NeedsInput => return event,
                _ => {
                    self.abandon_motion();
                    return event;
                }
            }
        }
        Event::Running
    }

    /// After going back, what the program writes again is given out again.
    pub(super) fn abandon_motion(&mut self) {
        if let Some(Goal::Seek { .. } | Goal::Search(_)) = self.goal.take() {
            let output = &mut self.machine.engine.state.output;
            output.given = output.position;
        }
    }

    fn is_at_start_of_line(&self, wanted: Move) -> bool {
        let pc = self.machine.pc();
        !wanted.is_by_lines || self.machine.program().lines.row(pc).is_some_and(|row| row.address == pc)
    }

    /// Runs at least one instruction and at most `max_steps`, and never past a breakpoint, a call or a return.
    fn run(&mut self, max_steps: u64) -> Event {
        let before = self.machine.steps();
        let limit = before.saturating_add(max_steps).min(self.history.due()).max(before + 1);
        let frames = &mut self.frames;
        let status = self.machine.attempt(|engine| {
            engine.check_end()?;
            engine.leap(limit)?;
            if engine.state.steps == before {
                let address = engine.state.pc;
                engine.step()?;
                frames.follow(
                    engine,
                    engine.remembered.at(address).expect("the instruction has just been fetched"),
                );
            }
            engine.check_end()
        });
        if self.machine.steps() >= self.history.due() {
            self.history.save(&mut self.machine, &self.frames, false);
        }
        match status {
            Status::Running => Event::Running,
            Status::NeedsInput => Event::NeedsInput,
            Status::Halted(status) => Event::Halted(status),
            Status::Fault(fault) => Event::Fault(fault),
        }
    }

    /// Like [`run`](Self::run), over steps that have run before. The last of them may be the program's last.
    fn replay(&mut self, max_steps: u64) -> Event {
        let before = self.machine.steps();
        let event = self.run(max_steps);
        if self.machine.steps() > before { Event::Running } else { event }
    }

    fn go_forwards(&mut self, wanted: Move, steps_left: u64) -> Event {
        let Move { motion, depth, .. } = wanted;
        let is_passing = |this: &Debugger| match motion {
            Motion::Next => this.frames.depth() > depth,
            Motion::Finish => this.frames.depth() >= depth,
            _ => motion == Motion::Continue,
        };
        let event = self.run(if is_passing(self) && !self.points.has_watchpoints() { steps_left } else { 1 });
        if event != Event::Running {
            return event;
        }
        let hit =
            self.points.watchpoint_hit(&self.machine).or_else(|| self.points.breakpoint_hit(&self.machine));
        let has_arrived = || match motion {
            _ if is_passing(self) => false,
            Motion::Step | Motion::Next => self.is_at_start_of_line(wanted),
            _ => true,
        };
        hit.unwrap_or_else(|| if has_arrived() { Event::Arrived } else { Event::Running })
    }

    fn seek(&mut self, step: u64, event: Event) -> Goal {
        self.frames = self.history.restore(&mut self.machine, step);
        Goal::Seek { step, event }
    }

    /// Begins to look through the `length` steps before `end`.
    fn search(&mut self, wanted: Move, end: u64, length: u64) -> Goal {
        if end <= self.history.start() {
            return self.seek(end, Event::StartOfHistory);
        }
        let start = end.saturating_sub(length).max(self.history.last_edit_before(end));
        self.frames = self.history.restore(&mut self.machine, start);
        Goal::Search(Search { wanted, stretch: start..end, found: None })
    }

    fn after_search(&mut self, search: &mut Search) -> Goal {
        let Search { wanted, stretch, found } = search;
        let longer = (stretch.end - stretch.start).saturating_mul(4).max(FIRST_STRETCH_STEPS);
        match found.take() {
            Some((step, event)) => self.seek(step, event),
            None => self.search(*wanted, stretch.start, longer),
        }
    }

    /// Notes whether the present moment is one that the search wants, and moves on.
    fn look_through(&mut self, search: &mut Search, steps_left: u64) -> Event {
        let now = self.machine.steps();
        if now < search.stretch.start {
            return self.replay(steps_left.min(search.stretch.start - now));
        }
        if search.wanted.motion == Motion::Back {
            if self.is_at_start_of_line(search.wanted) {
                search.found = Some((now, Event::Arrived));
            }
            return self.replay(1);
        }
        if now == search.stretch.start {
            self.points.watchpoint_hit(&self.machine);
        }
        let breakpoint = self.points.breakpoint_hit(&self.machine);
        let stride = if self.points.has_watchpoints() { 1 } else { search.stretch.end - now };
        let event = self.replay(stride.min(steps_left));
        if let Some(hit) = self.points.watchpoint_hit(&self.machine).or(breakpoint) {
            search.found = Some((now, hit));
        }
        event
    }
}
