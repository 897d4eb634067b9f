//! Reads a large file with two threads.
//!
//! A scout runs ahead with a reader of its own, and does all that needs only the text: it assembles the lines that
//! never ask for the builder, and takes apart the commonest of those that do. The real reader then takes its steps in
//! place of those lines, and reads the rest itself. Whenever the reader is about to run out of steps, the scout leaves
//! it a whole stretch, so that both stay busy.
//!
//! The scout only ever offers. A step is left aside if the reader is not at its start, or is somewhere that the scout
//! did not assume, and the reader goes on alone after any directive that the scout has not run too. So the result never
//! depends on the scout.

mod scout;
mod steps;

use std::sync::mpsc;
use std::thread;

use self::steps::{Action, Batch, Data, Name, Step};
use super::Reader;
use super::statements::Statement;
use crate::build::Surroundings;
use crate::directives;
use crate::options::Options;
use crate::text::{Cursor, Fault, Parsed};
use crate::unit::Operator;

const BATCHES_AHEAD: usize = 8;

impl Reader<'_> {
    /// Whether a fresh reader would take each line of this file as this one will.
    pub(super) fn can_read_ahead(&self, text: &[u8]) -> bool {
        let (setup, syntax) = (self.setup, &self.setup.table.syntax);
        let has_plain_names =
            !syntax.has_own_statements && !syntax.names_are_words && syntax.label_keyword.is_none();
        let counts_bytes =
            [setup.target.code_space(), setup.target.data_space()].map(|space| space.unit_bits()) == [8; 2];
        setup.options.threads > 1
            && text.len() >= Options::THREADED_SOURCE_BYTES
            && !(self.controls_run > 0 || setup.options.listing || self.inputs.depth() > 1)
            && has_plain_names
            && counts_bytes
    }

    /// Reads as far as the scout is of use.
    pub(super) fn read_with_scout(&mut self, cursor: &mut Cursor) {
        let (target, options, text) = (self.setup.target, self.setup.options, cursor.text);
        let ((found, batches), (returned, spare)) = (mpsc::sync_channel(BATCHES_AHEAD), mpsc::channel());
        thread::scope(|scope| {
            // If no thread can be started, there are no batches.
            let _ = thread::Builder::new()
                .spawn_scoped(scope, move || scout::run(target, options, text, found, spare));
            for batch in batches {
                if self.follow(&batch, cursor).is_none() {
                    break;
                }
                let _ = returned.send(batch);
            }
        });
    }

    /// `None` if the reader has to go on alone.
    fn follow(&mut self, batch: &Batch, cursor: &mut Cursor) -> Option<()> {
        let measured = batch.steps.iter().filter_map(|step| match step.action {
            Action::Data(data) => Some(data.plus.of(cursor.text)),
            _ => None,
        });
        self.sink.builder().unit.symbols.prefetch(measured);
        for step in &batch.steps {
            let start = step.start as usize;
            while cursor.at < start {
                self.read_statement(cursor)
                    .filter(|&it| it != Statement::Control && self.inputs.unwinds_to.is_none())?;
            }
            match step.action {
                Action::Control if cursor.at == start => _ = self.read_statement(cursor)?,
                Action::Control => return None,
                _ if cursor.at == start && self.is_as_assumed(step.action) => {
                    if let Err(fault) = self.take(step, batch, cursor.text) {
                        self.recover(fault, cursor);
                        return None;
                    }
                    cursor.at = step.end as usize;
                }
                _ => {}
            }
        }
        let controls_run = self.controls_run;
        cursor.at = self.read_lines(*cursor, batch.end);
        (self.controls_run == controls_run && self.inputs.unwinds_to.is_none()).then_some(())
    }

    #[inline(always)]
    fn is_as_assumed(&mut self, action: Action) -> bool {
        let surroundings = self.sink.surroundings();
        let is_unusual =
            Surroundings::RESERVING | Surroundings::UNWIND_TABLE | Surroundings::REGISTER_ALIASES;
        match action {
            _ if surroundings.intersects(is_unusual) => false,
            Action::Bytes { is_code: true, .. } => {
                surroundings.contains(Surroundings::CODE) && !self.sink.builder().unit.lines.describes_source
            }
            _ => true,
        }
    }

    #[inline(always)]
    fn take(&mut self, step: &Step, batch: &Batch, text: &[u8]) -> Parsed<()> {
        self.sink.begin_statement(step.word as usize);
        match step.action {
            Action::Bytes { start, end, is_code: false } => {
                self.sink.bytes().extend_from_slice(batch.bytes(start, end))
            }
            Action::Bytes { start, end, is_code: true } => {
                self.sink.with_line_row(|sink| sink.bytes().extend_from_slice(batch.bytes(start, end)))
            }
            Action::Label(name) => self.define_label(name.of(text), name.start())?,
            Action::Data(data) => self.take_data(data, text)?,
            Action::Locate(index) => {
                directives::locate(self.sink.builder(), &batch.locations[index as usize], text)?
            }
            Action::Control => {}
        }
        Ok(())
    }

    #[inline(always)]
    fn take_data(&mut self, Data { bits, plus, addend, minus }: Data, text: &[u8]) -> Parsed<()> {
        let builder = self.sink.builder();
        let mut value = builder.symbol_value(plus.of(text), plus.start())?.offset(addend.into());
        if let Some(minus) = minus {
            let subtracted = builder.symbol_value(minus.of(text), minus.start())?;
            value = builder.combine(Operator::Subtract, value, subtracted).map_err(Fault::new)?;
        }
        let operand = |last: Name| plus.start()..last.end();
        match bits {
            Some(bits) => self
                .sink
                .integer(value, None, bits.get().into())
                .map_err(|fault| fault.blaming(operand(minus.unwrap_or(plus)))),
            None => {
                directives::append_leb128(&mut self.sink, value, false);
                Ok(())
            }
        }
    }
}
