//! The requests of the page.

use s1_emu::Motion;
use s1_ide::Position;
use s1_link::Format;
use s1_targets::Target;
use serde_json::{Value, json};

use crate::answers;
use crate::project::Project;
use crate::run::Run;

pub(crate) struct Session {
    project: Project,
    run: Option<Run>,
}

impl Session {
    pub(crate) fn new() -> Session {
        Session { project: Project::new(), run: None }
    }

    pub(crate) fn respond(&mut self, request: &Value) -> Result<Value, String> {
        let text = |name: &str| request[name].as_str().unwrap_or_default();
        let number = |name: &str| request[name].as_u64().unwrap_or_default();
        let (path, position) =
            (self.project.path(text("pane")), Position::new(number("line") as u32, number("column") as u32));
        let workspace = &mut self.project.workspace;
        Ok(match text("method") {
            "cpus" => Target::built_in_names().collect(),
            "table" => Target::built_in(text("name")).ok_or("there is no such built-in CPU")?.text().into(),
            "update" => {
                self.project.update(text("table"), text("program"), text("language"));
                self.summary()
            }
            "decorations" => {
                let highlights = answers::highlights(&workspace.highlights(&path));
                let code: Value = workspace.code(&path).iter().map(answers::line_code).collect();
                let problems: Value = self.project.problems(&path).iter().map(answers::problem).collect();
                json!({ "problems": problems, "highlights": highlights, "code": code })
            }
            "hover" => workspace.hover(&path, position).map(answers::hover).into(),
            "completions" => answers::completions(workspace.completions(&path, position)),
            "explain" => workspace.explain(&path, position.line).map(answers::explanation).into(),
            "definition" => {
                let found = workspace.definitions(&path, position).into_iter().next();
                let pane = |other| if other == path { text("pane") } else { "table" };
                found
                    .map(|found| json!({ "range": answers::range(found.range), "pane": pane(found.path) }))
                    .into()
            }
            "image" if text("format") == "object" => self.project.object()?.into(),
            "image" => self.project.link(text("format").parse()?)?.into(),
            "load" => {
                // The old machine's memory is given back first.
                self.run = None;
                self.run.insert(Run::new(&mut self.project)?).describe()
            }
            _ => drive(self.run.as_mut().ok_or("no program is loaded")?, request)?,
        })
    }

    /// What the page says of the whole project.
    fn summary(&mut self) -> Value {
        let (table, target) =
            (self.project.workspace.target(&self.project.path("table")), self.project.target());
        let code = self.project.assembly().map(|path| self.project.workspace.code(&path)).unwrap_or_default();
        let stored = code.iter().filter(|code| !code.hex.is_empty());
        let why_not_run = target.as_ref().and_then(why_not_run);
        // Compiled x86 would need the C library.
        let must_link = why_not_run.is_none() && self.project.object().is_ok();
        json!({
            "about": table.as_ref().map(Target::about),
            "cpu": target.as_ref().map(Target::name),
            "unitBits": target.as_ref().map(|target| target.code_space().unit_bits()),
            "units": stored.map(|code| code.units).sum::<u64>(),
            "assembly": self.project.compiled.as_ref().map(|compiled| &compiled.text),
            "whyNotRun": why_not_run,
            "linkError": must_link.then(|| self.project.link(Format::Elf).err()).flatten(),
        })
    }
}

fn why_not_run(target: &Target) -> Option<&'static str> {
    if target.table().x86.is_some() {
        return Some("x86 code is assembled here, but runs only on your own machine.");
    }
    let has_semantics = target.table().forms.all().iter().any(|form| form.semantics.is_some());
    (!has_semantics).then_some("The program is assembled here, but cannot run: no row of the table has `do`.")
}

/// Answers a request about the machine.
fn drive(run: &mut Run, request: &Value) -> Result<Value, String> {
    let text = |name: &str| request[name].as_str().unwrap_or_default();
    let number = |name: &str| request[name].as_u64().unwrap_or_default();
    match text("method") {
        "advance" => return Ok(run.advance(number("steps"), request["untilCycle"].as_u64())),
        "inspect" => return Ok(run.inspect(text("space"), text("address"), number("width"))),
        "breakpoints" => {
            run.set_breakpoints(request["lines"].as_array().into_iter().flatten().filter_map(Value::as_u64))
        }
        "move" => run.start(match text("motion") {
            "step" => Motion::Step,
            "back" => Motion::Back,
            _ => Motion::Continue,
        }),
        "input" => run.give_input(Some(text("text")), request["isEchoed"] == true),
        "endInput" => run.give_input(None, false),
        unknown => return Err(format!("there is no method `{unknown}`")),
    }
    Ok(Value::Null)
}
