//! Writing assembly text.

use std::fmt::{self, Display, Write};

/// Writes one instruction or directive to a [`Listing`], with the arguments of `format!`.
macro_rules! put {
    ($listing:expr, $($format:tt)*) => {
        $listing.instruction(format_args!($($format)*))
    };
}

/// Assembly text, line by line. Writing to a string cannot fail, so no method here does.
#[derive(Default)]
pub(crate) struct Listing(String);

impl Listing {
    pub(crate) fn instruction(&mut self, text: fmt::Arguments) {
        let _ = writeln!(self.0, "\t{text}");
    }

    pub(crate) fn label(&mut self, name: impl Display) {
        let _ = writeln!(self.0, "{name}:");
    }

    pub(crate) fn blank(&mut self) {
        self.0.push('\n');
    }

    pub(crate) fn verbatim(&mut self, lines: &str) {
        self.0.push_str(lines.trim_end());
        self.0.push('\n');
    }

    pub(crate) fn finish(self) -> String {
        self.0
    }
}

/// `text` as a string of the assembler, with nothing in it that could end the string or the line.
pub(crate) fn quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => quoted.extend(['\\', c]),
            '\n' => quoted.push_str("\\n"),
            '\t' => quoted.push_str("\\t"),
            _ if c.is_ascii_control() => quoted.push_str(&format!("\\{:03o}", c as u32)),
            _ => quoted.push(c),
        }
    }
    quoted + "\""
}
