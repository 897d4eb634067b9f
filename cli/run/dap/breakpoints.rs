//! Breakpoints. Each request replaces all those of its kind, or of its file.

use std::collections::BTreeMap;

use s1_emu::Debugger;
use serde_json::{Value, json};

use super::client::{Client, Reply, refusal, text};
use super::memory::Reference;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Set {
    File(String),
    Labels,
    Instructions,
    Data,
}

struct Point {
    number: usize,
    addresses: Vec<u64>,
    condition: Option<String>,
}

#[derive(Default)]
pub(super) struct Breakpoints(BTreeMap<Set, Vec<Point>>);

impl Breakpoints {
    pub(super) fn replace(
        &mut self,
        set: Set,
        arguments: &Value,
        debugger: &mut Debugger,
        client: &Client,
    ) -> Reply {
        for old in self.0.remove(&set).unwrap_or_default() {
            debugger.remove(old.number);
        }
        let (mut points, mut outcomes) = (Vec::new(), Vec::new());
        for wanted in arguments["breakpoints"].as_array().into_iter().flatten() {
            outcomes.push(match add(&set, wanted, debugger, client) {
                Ok(point) => {
                    let mut outcome = json!({ "id": point.number, "verified": true });
                    let place =
                        point.addresses.first().and_then(|&at| debugger.machine().program().line_of(at));
                    client.add_place(&mut outcome, "source", place);
                    points.push(point);
                    outcome
                }
                Err(message) => json!({ "verified": false, "message": message }),
            });
        }
        self.0.insert(set, points);
        Ok(json!({ "breakpoints": outcomes }))
    }

    /// The breakpoint on the instruction that runs next, which a motion from here would pass.
    pub(super) fn here(&self, debugger: &Debugger) -> Option<usize> {
        let machine = debugger.machine();
        let holds = |point: &&Point| point.condition.as_ref().is_none_or(|it| machine.evaluate(it) != Ok(0));
        let mut here = self.0.values().flatten().filter(|point| point.addresses.contains(&machine.pc()));
        here.find(holds).map(|point| point.number)
    }
}

fn add(set: &Set, wanted: &Value, debugger: &mut Debugger, client: &Client) -> Result<Point, String> {
    let condition = wanted["condition"].as_str().filter(|condition| !condition.trim().is_empty());
    let location = match set {
        Set::File(path) => {
            format!("{path}:{}", client.own_line(wanted["line"].as_u64().ok_or("it has no line")?))
        }
        Set::Labels => text(wanted, "name")?.to_owned(),
        Set::Instructions => {
            let reference = Reference::parse(text(wanted, "instructionReference")?, debugger.machine())?;
            reference.address.wrapping_add_signed(wanted["offset"].as_i64().unwrap_or(0)).to_string()
        }
        Set::Data if condition.is_some() => return Err("a watched value takes no condition".to_owned()),
        Set::Data => {
            let number = debugger.add_watchpoint(text(wanted, "dataId")?).map_err(refusal)?;
            return Ok(Point { number, addresses: Vec::new(), condition: None });
        }
    };
    let breakpoint = debugger.add_breakpoint(&location, condition).map_err(refusal)?;
    Ok(Point {
        number: breakpoint.number,
        addresses: breakpoint.addresses,
        condition: condition.map(str::to_owned),
    })
}

/// Any expression can be watched, and is its own identifier.
pub(super) fn describe_data(arguments: &Value, debugger: &Debugger) -> Reply {
    let name = text(arguments, "name")?;
    Ok(match debugger.machine().evaluate(name) {
        Ok(_) => json!({ "dataId": name, "description": name, "accessTypes": ["write"] }),
        Err(error) => json!({ "dataId": null, "description": error.message() }),
    })
}
