//! The parser of one statement's arguments: expressions, registers and names of symbols.

mod expression;
mod mode;
mod precedence;

use std::ops::Range;

pub(crate) use expression::deeper;
pub(crate) use mode::{Mode, ReservedWord};

use self::precedence::OperatorsSeen;
use crate::build::{Builder, Sink, Surroundings};
use crate::setup::Setup;
use crate::text::{Cursor, Fault, Parsed};
use crate::unit::{Definition, Modifier, RegisterId, SymbolId, Value};

/// Lives for one statement, so nothing that it holds can leak into the next.
pub(crate) struct Parser<'p, 'a> {
    pub(crate) sink: &'p mut Sink<'a>,
    pub(crate) mode: &'p dyn Mode,
    reserves_words: bool,
    /// The `@GOTPCREL` or the like in the operand being read.
    modifier: Option<Modifier>,
    operators_seen: OperatorsSeen,
    /// Names stay names, whatever values they have now.
    is_lazy: bool,
    /// How far `.` is past the start of the statement.
    pub(crate) here_ahead: u8,
}

impl<'p, 'a> Parser<'p, 'a> {
    #[inline(always)]
    pub(crate) fn new(sink: &'p mut Sink<'a>, mode: &'p dyn Mode) -> Parser<'p, 'a> {
        let reserves_words = mode.reserves_words();
        Parser {
            sink,
            mode,
            reserves_words,
            modifier: None,
            operators_seen: OperatorsSeen::empty(),
            is_lazy: false,
            here_ahead: 0,
        }
    }

    #[inline(always)]
    pub(crate) fn builder(&mut self) -> &mut Builder<'a> {
        self.sink.builder()
    }

    #[inline(always)]
    pub(crate) fn setup(&self) -> &'a Setup<'a> {
        self.sink.setup()
    }

    /// An expression in which no symbol has a modifier.
    #[inline(always)]
    pub(crate) fn expression(&mut self, cursor: &mut Cursor) -> Parsed<Value> {
        let had_modifier = self.modifier.is_some();
        let value = self.operand_expression(cursor)?;
        match self.modifier {
            Some(modifier) if !had_modifier => {
                Err(Fault::new(format!("`@{}` cannot be used here", modifier.name())))
            }
            _ => Ok(value),
        }
    }

    /// An expression that is to be worked out afresh wherever it is used.
    pub(crate) fn lazy_expression(&mut self, cursor: &mut Cursor) -> Parsed<Value> {
        self.is_lazy = true;
        let value = self.expression(cursor);
        self.is_lazy = false;
        value
    }

    /// An expression whose modifier, if it has one, is left for [`take_modifier`](Self::take_modifier).
    #[inline(always)]
    pub(crate) fn operand_expression(&mut self, cursor: &mut Cursor) -> Parsed<Value> {
        self.expression_above(cursor, 0)
    }

    pub(crate) fn has_modifier(&self) -> bool {
        self.modifier.is_some()
    }

    /// The modifier of the operand just read, whose value this is.
    #[inline]
    pub(crate) fn take_modifier(&mut self, value: Value) -> Parsed<Option<Modifier>> {
        match self.modifier.take() {
            Some(modifier) if value.plus.is_none() => {
                Err(Fault::new(format!("`@{}` needs a symbol, not a number", modifier.name())))
            }
            modifier => Ok(modifier),
        }
    }

    /// An expression whose value has to be known now.
    #[inline(always)]
    pub(crate) fn constant(&mut self, cursor: &mut Cursor) -> Parsed<i64> {
        let start = cursor.mark();
        let value = self.expression(cursor)?;
        match value.constant() {
            Some(number) => Ok(number),
            None => self.require_known(value, start..cursor.at),
        }
    }

    #[cold]
    fn require_known(&mut self, value: Value, text: Range<usize>) -> Parsed<i64> {
        let builder = self.builder();
        if let Some(number) = builder.simplified(value).and_then(|value| builder.known_now(value)) {
            return Ok(number);
        }
        let (fault, symbols) =
            (Fault::at(text, "this has to be a number that is known here"), &builder.unit.symbols);
        Err(match value.plus {
            Some(id) if !symbols[id].is_defined() => {
                fault.help(format!("`{}` is not defined above this line", symbols.display(id)))
            }
            _ => fault,
        })
    }

    /// A constant from `min` to `max`.
    #[inline]
    pub(crate) fn constant_in(&mut self, cursor: &mut Cursor, min: i64, max: i64) -> Parsed<i64> {
        let start = cursor.mark();
        let value = self.constant(cursor)?;
        if !(min..=max).contains(&value) {
            return Err(Fault::at(start..cursor.at, format!("{value} is not in the range {min} to {max}")));
        }
        Ok(value)
    }

    #[inline]
    pub(crate) fn constant_u32(&mut self, cursor: &mut Cursor) -> Parsed<u32> {
        Ok(self.constant_in(cursor, 0, u32::MAX.into())? as u32)
    }

    /// The symbol whose name comes next.
    pub(crate) fn symbol(&mut self, cursor: &mut Cursor) -> Parsed<SymbolId> {
        let start = cursor.mark();
        let name = cursor.symbol_name()?;
        let builder = self.builder();
        let id = builder.symbol(&name, start);
        builder.unit.symbols[id].is_weakly_referenced = false;
        Ok(id)
    }

    /// The same, for a symbol that is about to be defined for good.
    pub(crate) fn undefined_symbol(&mut self, cursor: &mut Cursor) -> Parsed<SymbolId> {
        let start = cursor.mark();
        let id = self.symbol(cursor)?;
        self.builder().require_undefined(id, start)?;
        Ok(id)
    }

    /// Takes the register that comes next, by its name or by a symbol that stands for it.
    pub(crate) fn register(&mut self, cursor: &mut Cursor) -> Parsed<Option<RegisterId>> {
        match self.mode.register(cursor) {
            None => self.register_alias(cursor),
            found => Ok(found),
        }
    }

    /// Takes a symbol that stands for a register. What can only be a mistyped register is an error.
    pub(crate) fn register_alias(&mut self, cursor: &mut Cursor) -> Parsed<Option<RegisterId>> {
        if let Some(fault) = self.mode.unknown_register(cursor) {
            return Err(fault);
        }
        if !self.sink.surroundings().contains(Surroundings::REGISTER_ALIASES) {
            return Ok(None);
        }
        let mut after = *cursor;
        let symbol = self.builder().find_symbol(after.word());
        let Some(Definition::Register(register)) = symbol.map(|symbol| symbol.definition) else {
            return Ok(None);
        };
        *cursor = after;
        Ok(Some(register))
    }
}
