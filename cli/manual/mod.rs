//! `--generate`: a program's man page and shell completions, from the same definitions as its `--help`.
//!
//! clap's own generators cannot describe GNU's long flags with one dash, so both kinds of command line become an
//! [`Interface`] first.

mod completions;
mod man;

use std::ffi::OsString;

use clap::builder::PossibleValuesParser;
use clap::{Arg, Parser};
use s1_targets::{Dialect, Target};

use crate::flags::{Flag, Group, Handler};
use crate::output;
use crate::report::Failure;

pub(crate) const HELP: &str = "Prints the man page, or the completions for a shell: man, bash, zsh or fish";
pub(crate) const DOCUMENTS: [(&str, Document); 4] =
    [("man", man::page), ("bash", completions::bash), ("zsh", completions::zsh), ("fish", completions::fish)];
const FORMATS: &str = "elf bin ihex srec readmemh readmemb mif logisim c";

pub(crate) type Document = fn(&Interface) -> String;

/// All that a program's `--help` says.
pub(crate) struct Interface {
    name: String,
    /// One sentence.
    summary: String,
    usage: String,
    /// Paragraphs, in which lines that are indented keep their columns.
    description: String,
    /// Each with its heading.
    groups: Vec<(String, Vec<Entry>)>,
}

struct Entry {
    /// With their dashes. A word that is an operand of some flag has none.
    names: Vec<String>,
    /// As `--help` shows them, with what stands for the value.
    spellings: String,
    takes_next_argument: bool,
    help: String,
    /// The values, if there is a list of them.
    choices: Vec<String>,
}

impl Interface {
    /// The `introduction` starts with a summary and a usage line, each a paragraph.
    pub(crate) fn of_groups<'g, C: 'static>(
        name: &str,
        introduction: &str,
        groups: impl IntoIterator<Item = &'g Group<C>>,
    ) -> Interface {
        let mut paragraphs = introduction.splitn(3, "\n\n");
        let mut next = || paragraphs.next().unwrap_or_default().trim_start_matches("Usage: ").to_owned();
        let groups = groups
            .into_iter()
            .map(|Group(heading, flags)| (heading.to_string(), flags.iter().map(Entry::of_flag).collect()));
        Interface {
            name: name.to_owned(),
            summary: next(),
            usage: next(),
            description: next(),
            groups: groups.collect(),
        }
    }

    fn of_command(command: &mut clap::Command) -> Interface {
        command.build();
        let text =
            |styled: Option<&clap::builder::StyledStr>| styled.map(ToString::to_string).unwrap_or_default();
        let (summary, details) = (text(command.get_about()), text(command.get_long_about()));
        let details = details.split_once("\n\n").map_or("", |(_, after_summary)| after_summary);
        let entries =
            command.get_arguments().filter(|argument| !argument.is_hide_set()).map(Entry::of_argument);
        Interface {
            name: command.get_name().to_owned(),
            description: format!("{details}\n\n{}", text(command.get_after_help())),
            groups: vec![("Options".to_owned(), entries.collect())],
            usage: command.render_usage().to_string().trim_start_matches("Usage: ").to_owned(),
            summary,
        }
    }

    fn flags(&self) -> impl Iterator<Item = &Entry> {
        let entries = self.groups.iter().flat_map(|(_, entries)| entries);
        entries.filter(|entry| entry.names.first().is_some_and(|name| name.starts_with('-')))
    }
}

impl Entry {
    fn of_flag<C>(Flag(spellings, help, handler): &Flag<C>) -> Entry {
        let name = |spelling: &str| spelling.split([' ', '=', '[']).next().unwrap_or_default().to_owned();
        let names: Vec<String> = spellings.split(", ").map(name).collect();
        Entry {
            choices: known_choices(&names),
            names,
            spellings: spellings.to_string(),
            takes_next_argument: matches!(handler, Handler::Value(_)),
            help: help.to_string(),
        }
    }

    fn of_argument(argument: &Arg) -> Entry {
        let short = argument.get_short().map(|letter| format!("-{letter}"));
        let names: Vec<String> =
            short.into_iter().chain(argument.get_long().map(|long| format!("--{long}"))).collect();
        let takes_value = argument.get_action().takes_values();
        let value = argument.get_value_names().filter(|_| takes_value).unwrap_or_default().join(" ");
        let stated: Vec<String> =
            argument.get_possible_values().iter().map(|it| it.get_name().to_owned()).collect();
        let mut help = argument.get_help().map(ToString::to_string).unwrap_or_default();
        if takes_value && !stated.is_empty() && !argument.is_hide_possible_values_set() {
            help += &format!(": {}", stated.join(", "));
        }
        Entry {
            spellings: format!("{} {value}", names.join(", ")).trim().to_owned(),
            takes_next_argument: takes_value && !argument.is_require_equals_set(),
            choices: if stated.is_empty() { known_choices(&names) } else { stated },
            names,
            help,
        }
    }

    /// Whether the value can be a file's name, as that of `--target` can beside its choices.
    fn takes_files(&self) -> bool {
        self.choices.is_empty() || self.names.iter().any(|name| name.ends_with("target"))
    }
}

/// The values of the flags that several programs have.
fn known_choices(names: &[String]) -> Vec<String> {
    let words: Vec<&str> = match names.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [.., "--target" | "--print-target"] => Target::built_in_names().collect(),
        [.., "--dialect"] => Dialect::NAMED.map(|(name, _)| name).into(),
        ["-f", ..] => FORMATS.split(' ').collect(),
        ["--generate"] => DOCUMENTS.map(|(name, _)| name).into(),
        _ => Vec::new(),
    };
    words.into_iter().map(str::to_owned).collect()
}

/// Reads a command line with clap. If it asks for a document, this prints that and gives `None`.
pub(crate) fn parse<A: Parser>(arguments: impl IntoIterator<Item = OsString>) -> Result<Option<A>, Failure> {
    let generate = Arg::new("generate").long("generate").value_name("WHAT").help(HELP).exclusive(true);
    let choices = PossibleValuesParser::new(DOCUMENTS.map(|(name, _)| name));
    let mut command = A::command().arg(generate.value_parser(choices).hide_possible_values(true));
    let matches = command.try_get_matches_from_mut(arguments).unwrap_or_else(|error| error.exit());
    let wanted = matches.get_one::<String>("generate");
    match DOCUMENTS.iter().find(|(name, _)| wanted.is_some_and(|wanted| wanted == name)) {
        Some((_, document)) => output::print(&document(&Interface::of_command(&mut command))).map(|()| None),
        None => Ok(Some(A::from_arg_matches(&matches).unwrap_or_else(|error| error.exit()))),
    }
}
