//! A man page, in roff with the `man` macros.

use super::Interface;

const PROGRAMS: [&str; 6] = ["s1as", "s1cc", "s1dis", "s1ld", "s1ls", "s1run"];

pub(super) fn page(interface: &Interface) -> String {
    let Interface { name, summary, usage, description, groups } = interface;
    let mut lines = vec![
        format!(".TH {} 1 \"\" \"s1 {}\"", name.to_uppercase(), env!("CARGO_PKG_VERSION")),
        format!(".SH NAME\n{name} \\- {}", escaped(summary.trim_end_matches('.'))),
        format!(".SH SYNOPSIS\n.nf\n{}\n.fi", escaped(usage)),
        ".SH DESCRIPTION".to_owned(),
        escaped(&format!("{}.", summary.trim_end_matches('.'))),
    ];
    for paragraph in description.split("\n\n").map(|it| it.trim_matches('\n')).filter(|it| !it.is_empty()) {
        let has_columns = paragraph.lines().any(|line| line.starts_with(' '));
        let text = escaped(paragraph);
        lines.push(if has_columns { format!(".PP\n.nf\n{text}\n.fi") } else { format!(".PP\n{text}") });
    }
    lines.push(".SH OPTIONS".to_owned());
    for (heading, entries) in groups {
        if groups.len() > 1 {
            lines.push(format!(".SS {}", escaped(heading)));
        }
        let (described, others): (Vec<_>, Vec<_>) = entries.iter().partition(|entry| !entry.help.is_empty());
        for entry in &described {
            lines.push(format!(".TP\n\\fB{}\\fR\n{}", escaped(&entry.spellings), escaped(&entry.help)));
        }
        if !others.is_empty() {
            let spellings: Vec<String> = others.iter().map(|entry| escaped(&entry.spellings)).collect();
            let start = if described.is_empty() { "" } else { ".PP\nAlso\n" };
            lines.push(format!("{start}\\fB{}\\fR", spellings.join(",\n")));
        }
    }
    let others = PROGRAMS.iter().filter(|other| *other != name).map(|other| format!(".BR {other} (1)"));
    lines.push(format!(".SH SEE ALSO\n{}\n", others.collect::<Vec<_>>().join(",\n")));
    lines.join("\n")
}

fn escaped(text: &str) -> String {
    let text = text.replace('\\', "\\e").replace('-', "\\-").replace('\'', "\\(aq").replace('`', "\\(ga");
    // A line that starts with a dot would be a request.
    let lines =
        text.lines().map(|line| if line.starts_with('.') { format!("\\&{line}") } else { line.to_owned() });
    lines.collect::<Vec<_>>().join("\n")
}
