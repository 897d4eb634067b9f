//! The directives that only x86 has.

use super::padding::{LONGEST_NO_OPERATION, ONE_BYTE_NO_OPERATION};
use super::relocations::{Field, Reach, Use, type_named};
use crate::assembler::Assembler;
use crate::directives::Listed;
use crate::options::X86Syntax;
use crate::read::{Cursor, Fault, Read};
use crate::sections::{Fill, Fixup, Patch};
use crate::value::Value;

pub(crate) const DIRECTIVES: &Listed = &[
    (".att_syntax", |a, c| a.use_syntax(c, X86Syntax::Att)),
    (".intel_syntax", |a, c| a.use_syntax(c, X86Syntax::Intel)),
    (".code64", |_, _| Ok(())),
    (".code16 .code16gcc .code32", |_, _| Err(Fault::new("only 64-bit code is supported"))),
    (".largecomm", |a, c| a.common(c, true)),
    (".nop", |a, c| a.single_no_operations(c)),
    (".nops", |a, c| a.no_operations(c)),
    (".reloc", |a, c| a.explicit_relocation(c)),
];

impl Assembler<'_> {
    fn use_syntax(&mut self, cursor: &mut Cursor, syntax: X86Syntax) -> Read<()> {
        self.recent.forget();
        self.x86.syntax = syntax;
        self.x86.has_bare_registers = !cursor.eat_word("prefix") && cursor.eat_word("noprefix");
        Ok(())
    }

    fn single_no_operations(&mut self, cursor: &mut Cursor) -> Read<()> {
        let count = if cursor.at_end() { 1 } else { self.constant(cursor)?.max(1) };
        self.note_instruction();
        self.repeat_fill(Value::number(count), Fill::Pattern([ONE_BYTE_NO_OPERATION as u8; 8], 1))
    }

    /// `.nops SIZE, LONGEST`.
    fn no_operations(&mut self, cursor: &mut Cursor) -> Read<()> {
        let size = self.expression(cursor)?;
        let longest = if cursor.eat(b',') {
            self.constant_in(cursor, 0, LONGEST_NO_OPERATION.into())? as u8
        } else {
            0
        };
        self.repeat_fill(size, Fill::NoOperations(if longest == 0 { LONGEST_NO_OPERATION } else { longest }))
    }

    /// `.reloc PLACE, TYPE, VALUE`.
    fn explicit_relocation(&mut self, cursor: &mut Cursor) -> Read<()> {
        let start = cursor.mark();
        let place = self.expression(cursor)?;
        let position =
            place.plus.filter(|_| place.minus.is_none()).and_then(|label| self.symbols.position(label));
        let unplaced =
            || Fault::at(start..cursor.at, "this has to be `.` or a label above, perhaps with an offset");
        let (position, past) = position.ok_or_else(unplaced)?;
        let offset = u32::try_from((position.offset as i64).wrapping_add(past).wrapping_add(place.addend))
            .map_err(|_| unplaced())?;
        cursor.expect(b',')?;
        let start = cursor.mark();
        let kind = type_named(cursor.word())
            .ok_or_else(|| Fault::at(start..cursor.at, "unknown relocation type"))?;
        let value = if cursor.eat(b',') { self.expression(cursor)? } else { Value::default() };
        let patch = Patch::X86(Field { usage: Use::Stated(kind), ..Field::new(0, Reach::Unsigned) });
        let fixup =
            Fixup { fragments: position.fragments, offset, value, patch, origin: self.inputs.statement };
        self.sections[position.stream].fixups.push(fixup);
        Ok(())
    }
}
