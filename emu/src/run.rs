//! Runs a program to its end, with streams for its input and output.

use std::io::{ErrorKind, Read, Write};

use s1_source::describe_io_error;

use crate::machine::{Machine, Status};
use crate::options::{Options, Outcome, Stop};
use crate::program::Program;

/// Output reaches its stream at least once in so many steps.
const STRETCH_STEPS: u64 = 1 << 22;

impl Program {
    /// Runs from the entry point, and gives the exit status. `get_key` waits for the input, as it cannot be polled.
    pub fn run(&self, input: &mut dyn Read, output: &mut dyn Write, options: Options) -> Outcome<u8> {
        run(Machine::new(self).map_err(Stop::Fault), input, output, options, |_, status| status)
    }

    /// Calls the routine at `address` on a fresh machine, as a unit test: the machine's first stack holds only
    /// a return address past the end of the code. Gives whether the bottom of that stack is then not zero.
    pub fn test(
        &self,
        address: u64,
        input: &mut dyn Read,
        output: &mut dyn Write,
        options: Options,
    ) -> Outcome<bool> {
        let machine = Machine::for_test(self, address).map_err(Stop::Fault);
        run(machine, input, output, options, |machine, _| machine.has_passed_test())
    }
}

fn run<T>(
    machine: Result<Machine, Stop>,
    input: &mut dyn Read,
    output: &mut dyn Write,
    options: Options,
    verdict: fn(&Machine, u8) -> T,
) -> Outcome<T> {
    let mut machine = match machine {
        Ok(machine) => machine,
        Err(stop) => return Outcome { end: Err(stop), steps: 0, fault_address: None },
    };
    machine.engine.state.input.waits_for_keys = true;
    let end = run_to_end(&mut machine, input, output, options);
    let end = match output.flush() {
        Err(error) if end.is_ok() => Err(Stop::Output(error)),
        _ => end,
    };
    Outcome {
        fault_address: matches!(end, Err(Stop::Fault(_))).then(|| machine.pc()),
        end: end.map(|status| verdict(&machine, status)),
        steps: machine.steps(),
    }
}

fn run_to_end(
    machine: &mut Machine,
    input: &mut dyn Read,
    output: &mut dyn Write,
    mut options: Options,
) -> Result<u8, Stop> {
    let max_steps = options.max_steps.unwrap_or(u64::MAX);
    loop {
        let steps_left = max_steps - machine.steps();
        let is_traced = options.trace.is_some() && steps_left > 0;
        let status = if is_traced { machine.step() } else { machine.run(steps_left.min(STRETCH_STEPS)) };
        let written = machine.take_output();
        output.write_all(&written).map_err(Stop::Output)?;
        if let Some(trace) = options.trace.as_mut().filter(|_| is_traced) {
            if !written.is_empty() {
                // Both may go to one file, where they should stand in the order of events.
                trace.flush().and_then(|()| output.flush()).map_err(Stop::Output)?;
            }
            machine.last_step().map_or(Ok(()), |step| writeln!(trace, "{step}")).map_err(Stop::Output)?;
        }
        match status {
            Status::Halted(status) => return Ok(status),
            Status::Fault(fault) => return Err(Stop::Fault(fault)),
            Status::Running if steps_left == 0 => return Err(Stop::Fault(machine.step_limit_fault())),
            Status::Running => {}
            Status::NeedsInput => {
                // Whoever types the input may be waiting for a prompt.
                output.flush().map_err(Stop::Output)?;
                read_more(machine, input)?;
            }
        }
    }
}

fn read_more(machine: &mut Machine, input: &mut dyn Read) -> Result<(), Stop> {
    let mut buffer = [0; 1 << 13];
    match input.read(&mut buffer) {
        Ok(0) => machine.close_input(),
        Ok(count) => machine.push_input(&buffer[..count]),
        Err(error) if error.kind() == ErrorKind::Interrupted => {}
        Err(error) => {
            let cause = format!("cannot read the input: {}", describe_io_error(&error));
            return Err(Stop::Fault(machine.fault(&cause)));
        }
    }
    Ok(())
}
