//! Notes which bytes each statement gave, for the listing and for a survey.

use super::Builder;
use crate::limits;
use crate::origins::Origin;
use crate::text::lossy;
use crate::unit::{ListedStatement, SymbolId};

impl Builder<'_> {
    /// Call it before a statement is read, and give its result to [`Builder::end_listing`] afterwards.
    pub(crate) fn start_listing(&mut self, origin: Origin, depth: usize) -> usize {
        let ((_, line), start) = (self.report.origins.source_line(origin), self.position());
        if self.setup.options.is_survey && self.unit.statements.len() == limits::SURVEYED_STATEMENTS {
            let limit = limits::SURVEYED_STATEMENTS;
            self.report.error(origin, format!("an editor checks no more than {limit} statements"));
            self.report.abandon();
        }
        let text = String::new();
        let statement = ListedStatement {
            origin,
            line,
            depth,
            text,
            start,
            end: start,
            assumed_address: None,
            is_instruction: false,
        };
        self.unit.statements.push(statement);
        self.unit.statements.len() - 1
    }

    /// Notes that the current statement names this symbol.
    pub(crate) fn note_mention(&mut self, symbol: SymbolId) {
        if self.setup.options.is_survey {
            self.unit.mentions.push((self.reading.statement, symbol));
        }
    }

    pub(crate) fn end_listing(&mut self, index: usize, text: &[u8]) {
        let (end, is_last) = (self.position(), index + 1 == self.unit.statements.len());
        let statement = &mut self.unit.statements[index];
        statement.text = lossy(text.trim_ascii_end()).into_owned();
        // The bytes of a macro call or an include belong to the statements inside it.
        if is_last {
            statement.start =
                if end.subsection == statement.start.subsection { statement.start } else { end };
            statement.end = end;
        }
    }
}
