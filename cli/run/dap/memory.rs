//! Memory and disassembly. The protocol counts bytes, so a wider unit is its bytes in the machine's order.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use s1_emu::{Debugger, Machine};
use s1_targets::Space;
use serde_json::{Value, json};

use super::client::{Client, Reply, refusal, text};
use crate::image;

const MAX_BYTES: u64 = 1 << 20;
const MAX_INSTRUCTIONS: u64 = 10_000;
/// How far back the search for earlier instructions goes for each, at most.
const MAX_INSTRUCTION_UNITS: u64 = 16;

/// `SPACE:ADDRESS`, where `data` is the table's space for data. An address alone is in the space for code.
pub(super) struct Reference {
    space: Space,
    /// In units.
    pub(super) address: u64,
}

impl Reference {
    pub(super) fn parse(text: &str, machine: &Machine) -> Result<Reference, String> {
        let target = machine.program().target();
        let (name, address) = text.split_once(':').unwrap_or((target.code_space().name(), text));
        let named = machine.spaces().iter().find(|space| space.name() == name);
        let space = named.or((name == "data").then(|| target.data_space()));
        let space = space.ok_or_else(|| format!("there is no space `{name}`"))?.clone();
        Ok(Reference { space, address: image::address(address)? })
    }

    /// The address of the unit that holds the byte at this offset, and which of its bytes that is.
    fn byte(&self, offset: i128) -> Option<(u64, usize)> {
        let size = i128::from(self.space.unit_bytes());
        let address = u64::try_from(i128::from(self.address) + offset.div_euclid(size)).ok()?;
        (address < self.space.size()).then_some((address, offset.rem_euclid(size) as usize))
    }

    fn unit(&self, address: u64, machine: &Machine) -> Result<Vec<u8>, String> {
        let mut bytes = vec![0; self.space.unit_bytes() as usize];
        let value = machine.read(self.space.name(), address).map_err(refusal)?;
        machine.program().target().endian().write(&mut bytes, value);
        Ok(bytes)
    }
}

fn offset(arguments: &Value) -> i128 {
    arguments["offset"].as_i64().unwrap_or(0).into()
}

pub(super) fn read(arguments: &Value, machine: &Machine) -> Reply {
    let (reference, start) =
        (Reference::parse(text(arguments, "memoryReference")?, machine)?, offset(arguments));
    let count = arguments["count"].as_u64().ok_or("the request needs a `count`")?.min(MAX_BYTES);
    let places = (start..start + i128::from(count)).map_while(|offset| reference.byte(offset));
    let bytes: Vec<u8> =
        places.map_while(|(address, at)| Some(reference.unit(address, machine).ok()?[at])).collect();
    let address = reference.byte(start).map_or(reference.address, |(address, _)| address);
    let unreadable = count - bytes.len() as u64;
    Ok(
        json!({ "address": format!("{address:#x}"), "data": BASE64_STANDARD.encode(bytes), "unreadableBytes": unreadable }),
    )
}

pub(super) fn write(arguments: &Value, debugger: &mut Debugger) -> Reply {
    let reference = Reference::parse(text(arguments, "memoryReference")?, debugger.machine())?;
    let bytes =
        BASE64_STANDARD.decode(text(arguments, "data")?).map_err(|error| format!("`data`: {error}"))?;
    let places: Option<Vec<_>> =
        (offset(arguments)..).take(bytes.len()).map(|at| reference.byte(at)).collect();
    for ((address, at), &byte) in places.ok_or("that is outside the memory")?.into_iter().zip(&bytes) {
        let mut unit = reference.unit(address, debugger.machine())?;
        unit[at] = byte;
        let value = debugger.machine().program().target().endian().read(&unit);
        debugger.assign(&format!("{}[{address}] = {value:#x}", reference.space.name())).map_err(refusal)?;
    }
    Ok(json!({ "bytesWritten": bytes.len() }))
}

/// Gives exactly as many instructions as are asked for. Those outside the memory are marked as invalid.
pub(super) fn disassemble(arguments: &Value, machine: &Machine, client: &Client) -> Reply {
    let reference = Reference::parse(text(arguments, "memoryReference")?, machine)?;
    let count = arguments["instructionCount"].as_u64().ok_or("the request needs an `instructionCount`")?;
    let skipped = arguments["instructionOffset"].as_i64().unwrap_or(0);
    if count.max(skipped.unsigned_abs()) > MAX_INSTRUCTIONS {
        return Err(format!("this passes the limit of {MAX_INSTRUCTIONS} instructions"));
    }
    let anchor = reference.byte(offset(arguments)).ok_or("that is outside the memory")?.0;
    let listing = Listing { machine, anchor };
    let before = if skipped < 0 { skipped.unsigned_abs() } else { 0 };
    let earlier =
        listing.from(anchor.saturating_sub(before * MAX_INSTRUCTION_UNITS)).take_while(|&at| at < anchor);
    let earlier: Vec<u64> = earlier.collect();
    let missing = (before as usize).saturating_sub(earlier.len());
    let kept = &earlier[earlier.len() + missing - before as usize..];
    let present = kept.iter().copied().chain(listing.from(anchor).skip(skipped.max(0) as usize));
    let invalid = || json!({ "address": "-1", "instruction": "", "presentationHint": "invalid" });
    let all =
        std::iter::repeat_with(invalid).take(missing).chain(present.map(|at| listing.describe(at, client)));
    Ok(
        json!({ "instructions": all.chain(std::iter::repeat_with(invalid)).take(count as usize).collect::<Value>() }),
    )
}

/// Reads code forwards from anywhere, and gets into step with it at the `anchor` and at the start of each line.
struct Listing<'a> {
    machine: &'a Machine,
    anchor: u64,
}

impl Listing<'_> {
    fn instruction(&self, address: u64) -> Option<s1_emu::Instruction> {
        let (instruction, program) = (self.machine.instruction_at(address)?, self.machine.program());
        let spans_anchor = (address + 1..instruction.next).contains(&self.anchor);
        let spans_lines =
            instruction.next > address && program.line_of(address) != program.line_of(instruction.next - 1);
        (!spans_anchor && !spans_lines).then_some(instruction)
    }

    /// The addresses of the instructions, and of each unit that is none.
    fn from(&self, start: u64) -> impl Iterator<Item = u64> {
        let next = |&address: &u64| Some(self.instruction(address).map_or(0, |it| it.next).max(address + 1));
        let size = self.machine.program().target().code_space().size();
        std::iter::successors(Some(start), next).take_while(move |&address| address < size)
    }

    /// The text and the bytes of a unit that is no instruction.
    fn datum(&self, address: u64) -> (String, Vec<u8>) {
        let target = self.machine.program().target();
        match (Reference { space: target.code_space().clone(), address }).unit(address, self.machine) {
            Ok(bytes) => (format!(".unit {:#x}", target.endian().read(&bytes)), bytes),
            Err(_) => ("?".to_owned(), Vec::new()),
        }
    }

    fn describe(&self, address: u64, client: &Client) -> Value {
        let program = self.machine.program();
        let (text, bytes) =
            self.instruction(address).map_or_else(|| self.datum(address), |it| (it.text, it.bytes));
        let bytes: Vec<String> = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
        let mut described = json!({ "address": format!("{address:#06x}"), "instruction": text, "instructionBytes": bytes.join(" ") });
        if let Some((label, _)) = program.labels().find(|&(_, at)| at == address) {
            described["symbol"] = label.into();
        }
        client.add_place(&mut described, "location", program.line_of(address));
        described
    }
}
