//! Completions for bash, zsh and fish.

use super::{Entry, Interface};

/// Those of a flag's names that a shell takes without quotes, unlike `-(`.
fn plain_names(flag: &Entry) -> impl Iterator<Item = &str> {
    let is_plain =
        |name: &&str| name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
    flag.names.iter().map(String::as_str).filter(is_plain)
}

pub(super) fn bash(interface: &Interface) -> String {
    let name = &interface.name;
    let mut cases = String::new();
    for flag in interface.flags().filter(|flag| flag.takes_next_argument && !flag.choices.is_empty()) {
        let (names, choices) = (plain_names(flag).collect::<Vec<_>>().join(" | "), flag.choices.join(" "));
        cases += &format!("    {names}) words='{choices}' ;;\n");
    }
    let flags = interface.flags().flat_map(plain_names).collect::<Vec<_>>().join(" ");
    format!(
        "_{name}() {{
  local words=
  [[ $2 == -* ]] && words='{flags}'
  case $3 in
{cases}  esac
  COMPREPLY=($(compgen -W \"$words\" -- \"$2\"))
}}
complete -F _{name} -o bashdefault -o default {name}
"
    )
}

pub(super) fn zsh(interface: &Interface) -> String {
    let mut text = format!("#compdef {}\n\n_arguments \\\n", interface.name);
    for flag in interface.flags() {
        let help =
            flag.help.replace('\\', "\\\\").replace('[', "\\[").replace(']', "\\]").replace('\'', "'\\''");
        let choices = flag.choices.join(" ");
        let value = match (flag.takes_next_argument, flag.takes_files(), choices.is_empty()) {
            (false, ..) => String::new(),
            (true, _, true) => ":value:_files".to_owned(),
            (true, true, false) => format!(":value:{{compadd {choices}; _files}}"),
            (true, false, false) => format!(":value:({choices})"),
        };
        for name in plain_names(flag) {
            let equals = if flag.takes_next_argument && name.starts_with("--") { "=" } else { "" };
            text += &format!("  '*{name}{equals}[{help}]{value}' \\\n");
        }
    }
    text + "  '*:file:_files'\n"
}

pub(super) fn fish(interface: &Interface) -> String {
    let mut text = String::new();
    for flag in interface.flags() {
        text += &format!("complete -c {}", interface.name);
        for name in plain_names(flag) {
            text += &match (name.strip_prefix("--"), &name[1..]) {
                (Some(long), _) => format!(" -l {long}"),
                (None, letter) if letter.len() == 1 => format!(" -s {letter}"),
                (None, old_style) => format!(" -o {old_style}"),
            };
        }
        if flag.takes_next_argument {
            text += if flag.takes_files() { " -r" } else { " -x" };
        }
        if flag.takes_next_argument && !flag.choices.is_empty() {
            text += &format!(" -a '{}'", flag.choices.join(" "));
        }
        text += &format!(" -d '{}'\n", flag.help.replace('\\', "\\\\").replace('\'', "\\'"));
    }
    text
}
