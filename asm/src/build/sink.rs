//! A statement's only way to the unit, which notices whether the statement needed it.
//!
//! Without asking for the [`Builder`], a statement can learn its [`Surroundings`] and append bytes, and
//! nothing else. It cannot look up a symbol, take an address, leave a fixup or warn. So its text and its
//! surroundings decided its bytes, and they were its whole effect. The line cache rests on this.

use s1_targets::engine::ExtensionSet;

use super::data::DataFormat;
use super::{Builder, Surroundings};
use crate::setup::Setup;
use crate::text::Parsed;
use crate::unit::{Modifier, Position, Value};

pub(crate) struct Sink<'a> {
    builder: Builder<'a>,
    accesses: u64,
}

impl<'a> Sink<'a> {
    pub(crate) fn new(builder: Builder<'a>) -> Sink<'a> {
        Sink { builder, accesses: 0 }
    }

    pub(crate) fn into_builder(self) -> Builder<'a> {
        self.builder
    }

    #[inline(always)]
    pub(crate) fn builder(&mut self) -> &mut Builder<'a> {
        self.accesses += 1;
        &mut self.builder
    }

    /// How often the builder has been asked for.
    pub(crate) fn accesses(&self) -> u64 {
        self.accesses
    }

    #[inline(always)]
    pub(crate) fn setup(&self) -> &'a Setup<'a> {
        self.builder.setup
    }

    #[inline(always)]
    pub(crate) fn surroundings(&self) -> Surroundings {
        self.builder.surroundings
    }

    /// Only a directive that empties the line cache changes them.
    #[inline(always)]
    pub(crate) fn extensions(&self) -> ExtensionSet {
        self.builder.unit.extensions
    }

    /// The bytes to append to.
    #[inline(always)]
    pub(crate) fn bytes(&mut self) -> &mut Vec<u8> {
        self.builder.bytes()
    }

    pub(crate) fn data_format(&self) -> DataFormat<'a> {
        DataFormat::new(self.setup(), self.surroundings())
    }

    /// Appends a number of `bits` bits, rounded up to whole units.
    #[inline(always)]
    pub(crate) fn integer(&mut self, value: Value, modifier: Option<Modifier>, bits: u32) -> Parsed<()> {
        match value.constant() {
            Some(number) => self.data_format().append(number, bits, self.bytes()),
            None => {
                self.builder().relocatable_integer(value, modifier, bits);
                Ok(())
            }
        }
    }

    // The loop over statements does what follows for every line, cached or not.

    #[inline(always)]
    pub(crate) fn begin_statement(&mut self, offset: usize) {
        self.builder.reading.statement = self.builder.reading.origin(offset);
    }

    /// Keeps count of the lines of an expansion.
    #[inline(always)]
    pub(crate) fn pass_text(&mut self, text: &[u8]) {
        if let Some(line) = &mut self.builder.reading.line {
            *line += text.iter().filter(|&&byte| byte == b'\n').count() as u32;
        }
    }

    /// Runs `assemble`, which appends one instruction, and gives that its row of the line table if one is due.
    #[inline(always)]
    pub(crate) fn with_line_row<T>(&mut self, assemble: impl FnOnce(&mut Self) -> T) -> T {
        let start: Option<Position> = self.builder.wants_row().then(|| self.builder.position());
        let result = assemble(self);
        if let Some(start) = start {
            self.builder.note_instruction(start);
        }
        result
    }
}
