//! Directives with which a source speaks to its reader.

use s1_source::Diagnostic;

use crate::assembler::Assembler;
use crate::read::{Cursor, Fault, Read, lossy};
use crate::symbols::Assertion;

fn message(cursor: &mut Cursor, default: &str) -> Read<String> {
    Ok(if cursor.peek() == b'"' { lossy(&cursor.string()?).into_owned() } else { default.to_owned() })
}

impl Assembler<'_> {
    pub(super) fn user_error(&mut self, cursor: &mut Cursor) -> Read<()> {
        Err(Fault::new(message(cursor, "the source asks for an error here")?))
    }

    pub(super) fn user_warning(&mut self, cursor: &mut Cursor) -> Read<()> {
        message(cursor, "the source asks for a warning here").map(|text| self.warn(text))
    }

    pub(super) fn print(&mut self, cursor: &mut Cursor) -> Read<()> {
        self.printed += &lossy(&cursor.string()?);
        self.printed.push('\n');
        Ok(())
    }

    /// `.assert CONDITION, "MESSAGE"`, checked when the layout is known.
    pub(super) fn assert(&mut self, cursor: &mut Cursor) -> Read<()> {
        let start = cursor.mark();
        let condition = self.expression(cursor)?;
        let text = format!("`{}`", lossy(cursor.text[start..cursor.at].trim_ascii()));
        let message = if cursor.eat(b',') { lossy(&cursor.string()?).into_owned() } else { text };
        self.symbols.assertions.push(Assertion { condition, message, origin: self.inputs.statement });
        Ok(())
    }

    pub(crate) fn check_assertions(&mut self) {
        for Assertion { condition, message, origin } in std::mem::take(&mut self.symbols.assertions) {
            let error = match self.evaluate_constant(condition) {
                Ok(0) => Diagnostic::error(format!("assertion failed: {message}")),
                Ok(_) => continue,
                Err(problem) => {
                    Diagnostic::error(problem).help("a linker script's `ASSERT` can check final addresses")
                }
            };
            self.inputs.report(origin, error);
        }
    }
}
