//! Writes `.eh_frame` and `.debug_frame`: an entry for each procedure, after one for what several share.

use std::collections::BTreeSet;

use gimli::constants as dw;
use object::elf;
use rustc_hash::FxHashMap;

use super::advance;
use super::frames::{Frame, Pointer, Traits};
use crate::assembler::Assembler;
use crate::sections::Position;
use crate::value::Value;

const CODE_POINTER: dw::DwEhPe = dw::DwEhPe(dw::DW_EH_PE_pcrel.0 | dw::DW_EH_PE_sdata4.0);

#[derive(Clone, Copy, PartialEq)]
enum Reader {
    /// Reads `.eh_frame`, in the running program.
    Unwinder,
    Debugger,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Common<'f> {
    traits: Traits,
    exception_table: Option<dw::DwEhPe>,
    program: &'f [u8],
}

/// The common entries written so far.
#[derive(Default)]
struct Written<'f> {
    starts: FxHashMap<Common<'f>, Position>,
    program_lengths: BTreeSet<usize>,
}

impl<'f> Written<'f> {
    /// As in GNU as, the latest entry serves whose program is the start of the one wanted.
    fn serving(&self, wanted: Common<'f>) -> Option<(Common<'f>, Position)> {
        let lengths = self.program_lengths.range(..=wanted.program.len());
        lengths
            .map(|&length| Common { program: &wanted.program[..length], ..wanted })
            .filter_map(|common| Some((common, *self.starts.get(&common)?)))
            .max_by_key(|&(_, start)| start)
    }

    fn add(&mut self, common: Common<'f>, start: Position) -> (Common<'f>, Position) {
        self.starts.insert(common, start);
        self.program_lengths.insert(common.program.len());
        (common, start)
    }
}

impl Assembler<'_> {
    pub(crate) fn write_frames(&mut self) {
        let frames = std::mem::take(&mut self.frames.all);
        let (for_unwinder, for_debugger) = self.frames.sections.unwrap_or((true, false));
        if frames.is_empty() {
            return;
        }
        if for_unwinder && self.is_x86() {
            self.write_section(".eh_frame", elf::SHF_ALLOC, |assembler| {
                assembler.write_entries(&frames, Reader::Unwinder)
            });
        }
        // Other targets have no unwinder, and no room to spare in their memory.
        if for_debugger || for_unwinder && !self.is_x86() {
            self.write_section(".debug_frame", 0, |assembler| {
                assembler.write_entries(&frames, Reader::Debugger)
            });
        }
    }

    fn write_entries(&mut self, frames: &[Frame], reader: Reader) {
        let whole = self.address_bytes() as u64;
        let between = if reader == Reader::Unwinder { 4 } else { whole };
        let section = self.sections.section_mut();
        section.alignment = section.alignment.max(whole);
        let mut written = Written::default();
        for (index, frame) in frames.iter().enumerate() {
            self.inputs.statement = frame.origin;
            let program = &frame.program[..frame.shared.unwrap_or(frame.program.len())];
            let mut common = Common {
                traits: frame.traits,
                exception_table: frame.exception_table.map(|table| table.encoding),
                program,
            };
            if reader == Reader::Debugger {
                (common.traits.personality, common.exception_table) = (None, None);
            }
            let (common, shared) = written.serving(common).unwrap_or_else(|| {
                written.add(common, self.write_common(common, frame.data_step, reader, between))
            });
            let length = self.begin_length();
            self.write_extent(frame, shared, reader);
            self.write_program(frame, common.program.len());
            self.pad_to(if index + 1 == frames.len() { whole } else { between });
            self.end_length(length);
        }
    }

    fn write_common(&mut self, common: Common, data_step: i64, reader: Reader, alignment: u64) -> Position {
        let (start, Traits { return_column, is_signal, personality }) =
            (self.sections.position(), common.traits);
        let is_unwinder = reader == Reader::Unwinder;
        let length = self.begin_length();
        self.put_number(if is_unwinder { 0 } else { u32::MAX.into() }, 4);
        let letters = [
            (b'z', is_unwinder),
            (b'P', personality.is_some()),
            (b'L', common.exception_table.is_some()),
            (b'R', is_unwinder),
            (b'S', is_signal),
        ];
        let (version, code_step) = (1, 1);
        self.out().push(version);
        self.out().extend(letters.iter().filter(|(_, is_present)| *is_present).map(|(letter, _)| letter));
        self.out().extend([0, code_step, data_step as u8 & 0x7f, return_column]);
        if is_unwinder {
            let size = 1
                + personality.map_or(0, |pointer| 1 + pointer.bytes as u8)
                + u8::from(common.exception_table.is_some());
            self.out().push(size);
            if let Some(pointer) = personality {
                self.out().push(pointer.encoding.0);
                self.put_pointer(pointer);
            }
            self.out()
                .extend(common.exception_table.into_iter().chain([CODE_POINTER]).map(|encoding| encoding.0));
        }
        self.out().extend_from_slice(common.program);
        self.pad_to(alignment);
        self.end_length(length);
        start
    }

    fn write_extent(&mut self, frame: &Frame, shared: Position, reader: Reader) {
        let size = self.distance(frame.start, frame.end);
        if reader == Reader::Debugger {
            self.put_address(shared, 4);
            self.put_address(frame.start, self.address_bytes());
            return self.put_number(size, self.address_bytes());
        }
        self.put_number(self.distance(shared, self.sections.position()), 4);
        let value = self.value_at(frame.start);
        self.put_pointer(Pointer { encoding: CODE_POINTER, bytes: 4, value });
        self.put_number(size, 4);
        self.out().push(frame.exception_table.map_or(0, |table| table.bytes as u8));
        frame.exception_table.into_iter().for_each(|table| self.put_pointer(table));
    }

    fn write_program(&mut self, frame: &Frame, mut written: usize) {
        let mut reached = frame.start;
        for &(at, position) in &frame.advances {
            self.out().extend_from_slice(&frame.program[written..at]);
            let step = self.distance(reached, position);
            (written, reached) = (at, position);
            if step != 0 {
                let (opcode, bytes) = advance(step);
                self.out().push(opcode);
                self.put_number(step, bytes);
            }
        }
        self.out().extend_from_slice(&frame.program[written..]);
    }

    fn distance(&self, from: Position, to: Position) -> u64 {
        self.sections.locate(to).1.wrapping_sub(self.sections.locate(from).1) as u64
    }

    fn put_pointer(&mut self, Pointer { encoding, bytes, value }: Pointer) {
        let is_relative = encoding.application() == dw::DW_EH_PE_pcrel;
        let minus = if is_relative { self.value_at(self.sections.position()).plus } else { None };
        self.put_value(Value { minus, ..value }, bytes);
    }
}
