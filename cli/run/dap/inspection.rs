//! What an editor shows of a machine that has stopped: calls, registers, stacks and expressions.

use s1_emu::{Debugger, Machine};
use serde_json::{Value, json};

use super::client::{Client, Reply, refusal, text};

/// The references of the scopes. Those of the table's stacks follow.
const REGISTERS: u64 = 1;
const MEMORY: u64 = 2;
const FIRST_STACK: u64 = 3;
/// So much of the top of a stack is shown.
const MAX_STACK_VALUES: usize = 1000;

pub(super) fn stack_trace(arguments: &Value, debugger: &Debugger, client: &Client) -> Value {
    let (program, addresses) = (debugger.machine().program(), debugger.backtrace());
    let first = arguments["startFrame"].as_u64().unwrap_or(0) as usize;
    let count =
        arguments["levels"].as_u64().filter(|&levels| levels > 0).map_or(usize::MAX, |it| it as usize);
    let frames = addresses.iter().enumerate().skip(first).take(count).map(|(depth, &address)| {
        let reference = format!("{address:#06x}");
        let name = program.label_of(address).unwrap_or_else(|| reference.clone());
        let mut frame = json!({ "id": depth, "name": name, "line": 0, "column": 0, "instructionPointerReference": reference });
        client.add_place(&mut frame, "source", program.line_of(address));
        frame
    });
    json!({ "stackFrames": frames.collect::<Value>(), "totalFrames": addresses.len() })
}

/// They are the machine's, and so the same for every frame.
pub(super) fn scopes(machine: &Machine) -> Value {
    let scope = |name: &str, reference: u64| json!({ "name": name, "variablesReference": reference, "expensive": false });
    let mut scopes = vec![scope("Registers", REGISTERS), scope("Memory", MEMORY)];
    scopes[0]["presentationHint"] = "registers".into();
    scopes.extend(
        machine.stacks().iter().zip(FIRST_STACK..).map(|(stack, reference)| scope(&stack.name, reference)),
    );
    json!({ "scopes": scopes })
}

pub(super) fn variables(arguments: &Value, machine: &Machine) -> Reply {
    let variables: Vec<Value> = match arguments["variablesReference"].as_u64().unwrap_or(0) {
        REGISTERS => {
            let registers = machine.registers().into_iter().filter(|register| register.name != "pc");
            let mut all = vec![register("pc", machine.pc(), 16)];
            all.extend(registers.map(|it| register(&it.name, it.value, it.bits)));
            all.push(variable("steps", machine.steps().to_string()));
            all.extend(machine.cycles().map(|cycles| variable("cycles", cycles.to_string())));
            all
        }
        MEMORY => {
            let spaces = machine.spaces().iter().map(|space| {
                let mut whole =
                    variable(space.name(), format!("{} × {} bits", space.size(), space.unit_bits()));
                whole["memoryReference"] = format!("{}:0", space.name()).into();
                whole
            });
            spaces.collect()
        }
        reference => {
            let stack = reference
                .checked_sub(FIRST_STACK)
                .and_then(|at| machine.stacks().into_iter().nth(at as usize));
            let values = stack.ok_or("there are no such variables")?.values.into_iter().enumerate().rev();
            values
                .take(MAX_STACK_VALUES)
                .map(|(at, value)| variable(&at.to_string(), shown(value, 8)))
                .collect()
        }
    };
    Ok(json!({ "variables": variables }))
}

fn variable(name: &str, value: String) -> Value {
    json!({ "name": name, "value": value, "variablesReference": 0 })
}

/// Any register but a flag may hold an address.
fn register(name: &str, value: u64, bits: u32) -> Value {
    let mut register = variable(name, shown(value, bits));
    register["evaluateName"] = name.into();
    if bits > 1 {
        register["memoryReference"] = format!("data:{value:#x}").into();
    }
    register
}

fn shown(value: u64, bits: u32) -> String {
    match bits {
        1 => value.to_string(),
        _ => format!("{value:#0width$x} ({value})", width = bits.div_ceil(4) as usize + "0x".len()),
    }
}

pub(super) fn set_variable(arguments: &Value, debugger: &mut Debugger) -> Reply {
    if arguments["variablesReference"] != REGISTERS {
        return Err("only a register can be set here".to_owned());
    }
    let name = text(arguments, "name")?;
    debugger.assign(&format!("{name} = {}", text(arguments, "value")?)).map_err(refusal)?;
    let machine = debugger.machine();
    let register = machine.registers().into_iter().find(|register| register.name == name);
    Ok(json!({ "value": register.map_or(shown(machine.pc(), 16), |it| shown(it.value, it.bits)) }))
}

/// In the console, it also takes an assignment.
pub(super) fn evaluate(arguments: &Value, debugger: &mut Debugger, client: &mut Client) -> Reply {
    let expression = text(arguments, "expression")?;
    match debugger.machine().evaluate(expression) {
        Ok(value) => Ok(json!({
            "result": format!("{value} ({value:#x})"),
            "variablesReference": 0,
            "memoryReference": format!("data:{value:#x}"),
        })),
        Err(_) if arguments["context"] == "repl" && expression.replace("==", "").contains('=') => {
            debugger.assign(expression).map_err(refusal)?;
            client.queue_event("invalidated", json!({}));
            Ok(json!({ "result": "", "variablesReference": 0 }))
        }
        Err(error) => Err(refusal(error)),
    }
}
