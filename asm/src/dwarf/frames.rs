//! The `.cfi_*` directives, each of which adds to the unwinding program of the procedure that is open.

use gimli::constants as dw;

use super::{push_signed_leb, push_unsigned_leb};
use crate::assembler::Assembler;
use crate::directives::Listed;
use crate::read::{Cursor, Fault, Origin, Read};
use crate::sections::Position;
use crate::value::Value;

const X86_STACK_POINTER: u64 = 7;
const X86_RETURN_ADDRESS: u8 = 16;

pub(super) const DIRECTIVES: &Listed = &[
    (".cfi_sections", |a, c| a.frame_sections(c)),
    (".cfi_startproc", |a, c| a.start_procedure(c)),
    (".cfi_endproc", |a, _| a.end_procedure()),
    (".cfi_def_cfa", |a, c| a.register_and_offset(c, Frame::define)),
    (".cfi_def_cfa_offset", |a, c| a.offset_alone(c, Frame::set_offset)),
    (".cfi_adjust_cfa_offset", |a, c| a.offset_alone(c, |f, by| f.set_offset(f.offset.wrapping_add(by)))),
    (".cfi_def_cfa_register", |a, c| a.registers(c, |f, r| f.push(dw::DW_CFA_def_cfa_register, &[r]))),
    (".cfi_offset", |a, c| a.register_and_offset(c, Frame::save)),
    (".cfi_rel_offset", |a, c| a.register_and_offset(c, |f, r, at| f.save(r, at.wrapping_sub(f.offset)))),
    (".cfi_val_offset", |a, c| a.register_and_offset(c, Frame::equate)),
    (".cfi_register", |a, c| a.register_pair(c)),
    (".cfi_restore", |a, c| a.registers(c, Frame::restore)),
    (".cfi_undefined", |a, c| a.registers(c, |f, r| f.push(dw::DW_CFA_undefined, &[r]))),
    (".cfi_same_value", |a, c| a.registers(c, |f, r| f.push(dw::DW_CFA_same_value, &[r]))),
    (".cfi_remember_state", |a, _| a.frame_here().map(Frame::remember)),
    (".cfi_restore_state", |a, _| a.frame_here()?.recall()),
    (".cfi_escape", |a, c| a.escape(c)),
    (".cfi_return_column", |a, c| a.return_column(c)),
    (".cfi_signal_frame", |a, _| a.frame().map(|frame| frame.traits.is_signal = true)),
    (".cfi_personality", |a, c| a.pointer(c, |frame, pointer| frame.traits.personality = pointer)),
    (".cfi_lsda", |a, c| a.pointer(c, |frame, pointer| frame.exception_table = pointer)),
];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Pointer {
    pub(super) encoding: dw::DwEhPe,
    pub(super) bytes: usize,
    pub(super) value: Value,
}

/// What procedures must agree on to share a common entry.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Traits {
    pub(super) return_column: u8,
    pub(super) is_signal: bool,
    pub(super) personality: Option<Pointer>,
}

#[derive(Default)]
pub(super) struct Frame {
    pub(super) start: Position,
    pub(super) end: Position,
    pub(super) origin: Origin,
    pub(super) traits: Traits,
    pub(super) exception_table: Option<Pointer>,
    /// What the offsets of saved registers are multiples of.
    pub(super) data_step: i64,
    pub(super) program: Vec<u8>,
    /// The length of the program's start, which goes into the common entry. `None` is all of it.
    pub(super) shared: Option<usize>,
    /// Each place in the program at which it moves on to a later address.
    pub(super) advances: Vec<(usize, Position)>,
    /// Of the frame's address from its register.
    offset: i64,
    remembered: Vec<i64>,
}

#[derive(Default)]
pub(crate) struct Frames {
    pub(super) all: Vec<Frame>,
    /// At most one for each subsection.
    open: Vec<usize>,
    /// Whether `.eh_frame` and `.debug_frame` are wanted, if the source says.
    pub(super) sections: Option<(bool, bool)>,
}

impl Frame {
    fn push(&mut self, opcode: dw::DwCfa, arguments: &[u64]) {
        self.program.push(opcode.0);
        arguments.iter().for_each(|&argument| push_unsigned_leb(&mut self.program, argument));
    }

    fn steps(&self, offset: i64) -> Read<i64> {
        match offset.checked_rem(self.data_step) {
            Some(0) => Ok(offset / self.data_step),
            _ => Err(Fault::new(format!("the offset {offset} is not a multiple of {}", -self.data_step))),
        }
    }

    fn push_signed(&mut self, opcode: dw::DwCfa, registers: &[u64], offset: i64) -> Read<()> {
        self.push(opcode, registers);
        self.steps(offset).map(|steps| push_signed_leb(&mut self.program, steps))
    }

    fn define(&mut self, register: u64, offset: i64) -> Read<()> {
        self.offset = offset;
        if offset < 0 {
            return self.push_signed(dw::DW_CFA_def_cfa_sf, &[register], offset);
        }
        self.push(dw::DW_CFA_def_cfa, &[register, offset as u64]);
        Ok(())
    }

    fn set_offset(&mut self, offset: i64) -> Read<()> {
        self.offset = offset;
        if offset < 0 {
            return self.push_signed(dw::DW_CFA_def_cfa_offset_sf, &[], offset);
        }
        self.push(dw::DW_CFA_def_cfa_offset, &[offset as u64]);
        Ok(())
    }

    fn save(&mut self, register: u64, offset: i64) -> Read<()> {
        match self.steps(offset)? {
            ..0 => self.push_signed(dw::DW_CFA_offset_extended_sf, &[register], offset)?,
            steps if register < 0x40 => {
                self.push(dw::DwCfa(dw::DW_CFA_offset.0 | register as u8), &[steps as u64])
            }
            steps => self.push(dw::DW_CFA_offset_extended, &[register, steps as u64]),
        }
        Ok(())
    }

    fn equate(&mut self, register: u64, offset: i64) -> Read<()> {
        match self.steps(offset)? {
            ..0 => self.push_signed(dw::DW_CFA_val_offset_sf, &[register], offset)?,
            steps => self.push(dw::DW_CFA_val_offset, &[register, steps as u64]),
        }
        Ok(())
    }

    fn restore(&mut self, register: u64) {
        match register {
            ..0x40 => self.push(dw::DwCfa(dw::DW_CFA_restore.0 | register as u8), &[]),
            _ => self.push(dw::DW_CFA_restore_extended, &[register]),
        }
    }

    fn stop_sharing(&mut self) {
        self.shared.get_or_insert(self.program.len());
    }

    fn remember(&mut self) {
        self.stop_sharing();
        self.remembered.push(self.offset);
        self.push(dw::DW_CFA_remember_state, &[]);
    }

    fn recall(&mut self) -> Read<()> {
        self.offset = self
            .remembered
            .pop()
            .ok_or_else(|| Fault::new("there is no `.cfi_remember_state` to go back to"))?;
        self.push(dw::DW_CFA_restore_state, &[]);
        Ok(())
    }
}

impl Assembler<'_> {
    fn open_frame(&self) -> Option<usize> {
        self.frames
            .open
            .iter()
            .copied()
            .find(|&index| self.frames.all[index].start.stream == self.sections.current())
    }

    fn frame(&mut self) -> Read<&mut Frame> {
        let index = self
            .open_frame()
            .ok_or_else(|| Fault::new("there is no `.cfi_startproc` before this in its section"))?;
        Ok(&mut self.frames.all[index])
    }

    /// The open frame, with its program brought up to the current address.
    fn frame_here(&mut self) -> Read<&mut Frame> {
        let position = self.sections.position();
        let frame = self.frame()?;
        if std::mem::replace(&mut frame.end, position) != position {
            frame.stop_sharing();
            frame.advances.push((frame.program.len(), position));
        }
        Ok(frame)
    }

    fn frame_sections(&mut self, cursor: &mut Cursor) -> Read<()> {
        let mut wanted = self.frames.sections.filter(|_| !self.frames.all.is_empty()).unwrap_or_default();
        while !cursor.at_end() {
            match () {
                _ if cursor.eat_word(".eh_frame") => wanted.0 = true,
                _ if cursor.eat_word(".debug_frame") => wanted.1 = true,
                _ => return Err(cursor.expected("`.eh_frame` or `.debug_frame`")),
            }
            cursor.eat(b',');
        }
        if !self.frames.all.is_empty() && wanted != self.frames.sections.unwrap_or((true, false)) {
            return Err(Fault::new("the choice of sections has to come before the first `.cfi_startproc`"));
        }
        self.frames.sections = Some(wanted);
        Ok(())
    }

    fn start_procedure(&mut self, cursor: &mut Cursor) -> Read<()> {
        if self.open_frame().is_some() {
            return Err(Fault::new("the procedure before this one has no `.cfi_endproc`"));
        }
        let (start, origin) = (self.sections.position(), self.inputs.statement);
        let mut frame = Frame { start, end: start, origin, data_step: -1, ..Frame::default() };
        let is_simple = cursor.eat_word("simple");
        if self.is_x86() {
            (frame.data_step, frame.traits.return_column) = (-8, X86_RETURN_ADDRESS);
            if !is_simple {
                frame.define(X86_STACK_POINTER, 8)?;
                frame.save(X86_RETURN_ADDRESS.into(), -8)?;
            }
        }
        self.frames.open.push(self.frames.all.len());
        self.frames.all.push(frame);
        Ok(())
    }

    fn end_procedure(&mut self) -> Read<()> {
        let (position, index) = (self.sections.position(), self.open_frame());
        self.frame()?.end = position;
        self.frames.open.retain(|&open| Some(open) != index);
        Ok(())
    }

    pub(crate) fn check_frames_are_closed(&mut self) {
        for index in std::mem::take(&mut self.frames.open) {
            self.report_in_dwarf(
                self.frames.all[index].origin,
                "this `.cfi_startproc` has no `.cfi_endproc`",
            );
        }
    }

    /// A register by its name or by its number in DWARF.
    fn frame_register(&mut self, cursor: &mut Cursor) -> Read<u64> {
        let named = if self.is_x86() {
            self.x86_dwarf_register(cursor)?
        } else {
            let mut after = *cursor;
            let name = after.run(b",");
            let mut files = self.table.machine.name_sets.iter().filter(|set| set.register_bits.is_some());
            files
                .find_map(|file| file.number_of(name, self.table.syntax.case_sensitive))
                .inspect(|_| *cursor = after)
        };
        named.map_or_else(
            || Ok(self.constant_in(cursor, 0, u32::MAX.into())? as u64),
            |number| Ok(number.into()),
        )
    }

    fn registers(&mut self, cursor: &mut Cursor, add: fn(&mut Frame, u64)) -> Read<()> {
        loop {
            let register = self.frame_register(cursor)?;
            add(self.frame_here()?, register);
            if !cursor.eat(b',') {
                return Ok(());
            }
        }
    }

    fn register_pair(&mut self, cursor: &mut Cursor) -> Read<()> {
        let saved = self.frame_register(cursor)?;
        cursor.expect(b',')?;
        let holder = self.frame_register(cursor)?;
        self.frame_here().map(|frame| frame.push(dw::DW_CFA_register, &[saved, holder]))
    }

    fn register_and_offset(
        &mut self,
        cursor: &mut Cursor,
        add: fn(&mut Frame, u64, i64) -> Read<()>,
    ) -> Read<()> {
        let register = self.frame_register(cursor)?;
        cursor.expect(b',')?;
        let offset = self.constant(cursor)?;
        add(self.frame_here()?, register, offset)
    }

    fn offset_alone(&mut self, cursor: &mut Cursor, add: fn(&mut Frame, i64) -> Read<()>) -> Read<()> {
        let offset = self.constant(cursor)?;
        add(self.frame_here()?, offset)
    }

    fn return_column(&mut self, cursor: &mut Cursor) -> Read<()> {
        let column = u8::try_from(self.frame_register(cursor)?)
            .map_err(|_| Fault::new("the column has to be below 256"))?;
        self.frame().map(|frame| frame.traits.return_column = column)
    }

    fn escape(&mut self, cursor: &mut Cursor) -> Read<()> {
        self.frame_here()?.stop_sharing();
        self.list(cursor, |assembler, cursor| {
            let byte = assembler.constant_in(cursor, -255, 255)? as u8;
            assembler.frame().map(|frame| frame.program.push(byte))
        })
    }

    fn pointer(&mut self, cursor: &mut Cursor, set: fn(&mut Frame, Option<Pointer>)) -> Read<()> {
        let encoding = dw::DwEhPe(self.constant_in(cursor, 0, 255)? as u8);
        if encoding == dw::DW_EH_PE_omit {
            return self.frame().map(|frame| set(frame, None));
        }
        let bytes = match (encoding.application(), encoding.0 & 7) {
            (dw::DW_EH_PE_absptr | dw::DW_EH_PE_pcrel, 0) => self.address_bytes(),
            (dw::DW_EH_PE_absptr | dw::DW_EH_PE_pcrel, size @ 2..=4) => 1 << (size - 1),
            _ => return Err(Fault::new(format!("the pointer encoding {:#x} is not supported", encoding.0))),
        };
        cursor.expect(b',')?;
        let value = self.expression(cursor)?;
        if value.minus.is_some() {
            return Err(Fault::new("this has to be an address"));
        }
        self.frame().map(|frame| set(frame, Some(Pointer { encoding, bytes, value })))
    }
}
