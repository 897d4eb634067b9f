//! `-C`: links by a configuration of ld65, the linker of cc65.

mod config;
mod images;
mod routines;
mod script;
mod syntax;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use s1_link::{Input, Linked, Options, Report};
use s1_source::{Diagnostic, Diagnostics, SourceFile};

use self::config::Config;
use self::images::Program;
use self::routines::Entries;
use crate::output::{Kind, Output};

/// Each kind of table may bring in routines for another.
const MAX_LINKS: usize = 16;
/// ld65's flags that mean something else to GNU ld, and so are ld65's only beside `-C`.
const SPELLINGS: [(&str, &str); 4] =
    [("-Ln", "--labels"), ("-m", "-Map"), ("-S", "--start-addr"), ("-D", "--defsym")];

#[derive(Default)]
pub(super) struct Request {
    pub(super) config: Option<PathBuf>,
    pub(super) labels: Option<PathBuf>,
    pub(super) start_address: Option<u64>,
}

pub(super) fn respell(arguments: &mut [OsString]) {
    if arguments.iter().any(|argument| argument == "-C" || argument == "--config") {
        for argument in arguments {
            if let Some((_, ours)) = SPELLINGS.iter().find(|(theirs, _)| argument == theirs) {
                *argument = ours.into();
            }
        }
    }
}

/// The linker script that a configuration stands for.
pub fn translate(config: &SourceFile) -> Result<String, Diagnostic> {
    let config = Config::parse(config)?;
    Ok(script::write(&config, None, &vec![Entries { names: Vec::new(), is_used: true }; config.tables.len()]))
}

/// Links, and gives the images and the label file. `%O` in a file's name stands for `output`.
pub(super) fn link(
    path: &Path,
    request: &Request,
    options: &Options,
    output: &Path,
) -> Result<(Report, Vec<Output>), Diagnostics> {
    if options.format.is_some() {
        return Err(Diagnostic::error("with `-C`, the configuration decides the format").into());
    }
    let config = Config::parse(&SourceFile::read(path)?)?;
    // Only a link can tell which routines the libraries give, and a table of them may bring in more. So this links
    // again until the tables stay the same.
    let mut tables = vec![Entries::default(); config.tables.len()];
    for _ in 0..MAX_LINKS {
        let mut linked =
            link_by_script(path, script::write(&config, request.start_address, &tables), options)?;
        let program = Program::read(&linked.bytes)?;
        let needed = routines::entries(&config.tables, &program);
        if needed == tables {
            linked.report.files_read.push(path.to_owned());
            return Ok((linked.report, outputs(&program, &config, request, output)?));
        }
        tables = needed;
    }
    let message = format!("the tables of routines have not settled after the limit of {MAX_LINKS} links");
    Err(Diagnostic::error(message).into())
}

/// Links by the `script` that the configuration at `path` stands for.
fn link_by_script(path: &Path, script: String, options: &Options) -> Result<Linked, Diagnostics> {
    let mut options = options.clone();
    options.inputs.insert(0, Input::script_text(format!("{} (as a linker script)", path.display()), script));
    options.c_runtime = false;
    // Banks share their addresses.
    options.layout.allow_overlaps = true;
    s1_link::link(&options)
}

fn outputs(
    program: &Program,
    config: &Config,
    request: &Request,
    output: &Path,
) -> Result<Vec<Output>, Diagnostic> {
    let image = |(name, bytes): (&str, Vec<u8>)| {
        let parts: Vec<OsString> = name.split("%O").map(OsString::from).collect();
        Output::new(parts.join(output.as_os_str()), Kind::Binary, bytes)
    };
    let mut outputs: Vec<Output> = program.images(config)?.into_iter().map(image).collect();
    outputs.extend(request.labels.iter().map(|path| Output::text(path, program.labels())));
    Ok(outputs)
}
