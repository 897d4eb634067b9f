//! A step and a whole machine as JSON. The keys keep a fixed order, so that two traces can be compared as text.

use s1_emu::{Change, Instruction, Machine, Step};

fn string(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

fn array(items: impl IntoIterator<Item = impl ToString>) -> String {
    format!("[{}]", items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(","))
}

fn object<'a>(members: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let members: Vec<String> =
        members.into_iter().map(|(key, value)| format!("{}:{value}", string(key))).collect();
    format!("{{{}}}", members.join(","))
}

fn or_null(number: Option<u64>) -> String {
    number.map_or("null".to_owned(), |number| number.to_string())
}

/// The step that the machine has just taken.
pub(super) fn step(machine: &Machine, step: &Step) -> String {
    let (mut registers, mut writes, mut stacks) = (Vec::new(), Vec::new(), Vec::new());
    for change in &step.changes {
        match change {
            Change::Register { name, value, .. } => registers.push((name.as_str(), value.to_string())),
            Change::Memory { space, address, units, value, .. } => writes.push(object([
                ("space", string(space)),
                ("address", address.to_string()),
                ("units", units.to_string()),
                ("value", value.to_string()),
            ])),
            Change::Stack { name, depth, top, .. } => {
                stacks.push((name.as_str(), object([("depth", depth.to_string()), ("top", or_null(*top))])))
            }
            _ => {}
        }
    }
    let Instruction { address, bytes, text, .. } = &step.instruction;
    let bytes: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    object([
        ("step", machine.steps().to_string()),
        ("pc", address.to_string()),
        ("bytes", string(&bytes)),
        ("text", string(text)),
        ("next_pc", machine.pc().to_string()),
        ("cycles", or_null(step.cycles)),
        ("registers", object(registers)),
        ("writes", array(writes)),
        ("stacks", object(stacks)),
    ])
}

pub(super) fn dump(machine: &Machine) -> String {
    let (registers, stacks) = (machine.registers(), machine.stacks());
    let contents =
        |space: &str| {
            let runs = machine.contents(space).unwrap_or_default().into_iter();
            array(runs.map(|(address, values)| {
                object([("address", address.to_string()), ("values", array(values))])
            }))
        };
    object([
        ("steps", machine.steps().to_string()),
        ("cycles", or_null(machine.cycles())),
        ("pc", machine.pc().to_string()),
        (
            "registers",
            object(registers.iter().map(|register| (register.name.as_str(), register.value.to_string()))),
        ),
        ("stacks", object(stacks.iter().map(|stack| (stack.name.as_str(), array(&stack.values))))),
        ("spaces", object(machine.spaces().iter().map(|space| (space.name(), contents(space.name()))))),
    ]) + "\n"
}
