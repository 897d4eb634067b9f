//! Writes `.eh_frame` and `.debug_frame`: an FDE for each procedure, after a CIE for what several share.

use std::collections::BTreeSet;

use gimli::constants as dw;
use object::elf;
use rustc_hash::FxHashMap;

use super::{DwarfWriter, OFFSET_BYTES};
use crate::abi::SHORT_ADVANCE_BITS;
use crate::unit::{
    CieTraits, Definition, EncodedPointer, Field, Frame, FrameSections, Insertion, IntegerField, Position,
    Range, Usage, Value, advance_instruction,
};

const CODE_POINTER: dw::DwEhPe = dw::DwEhPe(dw::DW_EH_PE_pcrel.0 | dw::DW_EH_PE_sdata4.0);

#[derive(Clone, Copy, PartialEq)]
enum Reader {
    /// Reads `.eh_frame`, in the running program.
    Unwinder,
    Debugger,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Cie<'f> {
    traits: CieTraits,
    lsda: Option<dw::DwEhPe>,
    program: &'f [u8],
}

#[derive(Default)]
struct WrittenCies<'f> {
    starts: FxHashMap<Cie<'f>, Position>,
    program_lengths: BTreeSet<usize>,
}

impl<'f> WrittenCies<'f> {
    /// As in GNU as, the latest entry serves whose program is the start of the one wanted.
    fn serving(&self, wanted: Cie<'f>) -> Option<(Cie<'f>, Position)> {
        let lengths = self.program_lengths.range(..=wanted.program.len());
        lengths
            .map(|&length| Cie { program: &wanted.program[..length], ..wanted })
            .filter_map(|cie| Some((cie, *self.starts.get(&cie)?)))
            .max_by_key(|&(_, start)| start)
    }

    fn add(&mut self, cie: Cie<'f>, start: Position) -> (Cie<'f>, Position) {
        self.starts.insert(cie, start);
        self.program_lengths.insert(cie.program.len());
        (cie, start)
    }
}

impl DwarfWriter<'_, '_> {
    pub(super) fn write_frames(&mut self) {
        let frames = std::mem::take(&mut self.builder.unit.frames.all);
        let Some(FrameSections { eh_frame, debug_frame }) = self.builder.unit.frames.sections else { return };
        let has_unwinder = self.builder.setup.conventions.unwinding.is_some();
        if eh_frame && has_unwinder {
            self.write_section(".eh_frame", elf::SHF_ALLOC, |writer| {
                writer.write_entries(&frames, Reader::Unwinder)
            });
        }
        // A target without an unwinder has no room to spare in its memory either.
        if debug_frame || eh_frame && !has_unwinder {
            self.write_section(".debug_frame", 0, |writer| writer.write_entries(&frames, Reader::Debugger));
        }
    }

    fn write_entries(&mut self, frames: &[Frame], reader: Reader) {
        let section_alignment = self.address_bytes();
        let entry_alignment = if reader == Reader::Unwinder { 4 } else { section_alignment };
        self.raise_alignment(section_alignment);
        let mut written = WrittenCies::default();
        for (index, frame) in frames.iter().enumerate() {
            self.builder.reading.statement = frame.origin;
            let program = &frame.program[..frame.initial_length.unwrap_or(frame.program.len())];
            let mut cie = Cie { traits: frame.traits, lsda: frame.lsda.map(|table| table.encoding), program };
            if reader == Reader::Debugger {
                cie.traits.personality = None;
                cie.lsda = None;
            }
            let (cie, cie_start) = written.serving(cie).unwrap_or_else(|| {
                written.add(cie, self.write_cie(cie, frame.data_alignment, reader, entry_alignment))
            });
            let length = self.begin_length();
            self.write_extent(frame, cie_start, reader);
            self.write_program(frame, cie.program.len());
            self.pad_to(if index + 1 == frames.len() { section_alignment } else { entry_alignment });
            self.end_length(length);
        }
    }

    fn write_cie(&mut self, cie: Cie, data_alignment: i64, reader: Reader, alignment: u8) -> Position {
        let (start, CieTraits { return_column, is_signal_frame, personality }) =
            (self.builder.position(), cie.traits);
        let is_unwinder = reader == Reader::Unwinder;
        let length = self.begin_length();
        self.put_number(if is_unwinder { 0 } else { u32::MAX.into() }, 4);
        let augmentation = [
            (b'z', is_unwinder),
            (b'P', personality.is_some()),
            (b'L', cie.lsda.is_some()),
            (b'R', is_unwinder),
            (b'S', is_signal_frame),
        ];
        let (version, code_alignment) =
            (self.builder.setup.conventions.unwinding.map_or(1, |it| it.version), 1);
        self.out().push(version);
        self.out()
            .extend(augmentation.iter().filter(|(_, is_present)| *is_present).map(|(letter, _)| letter));
        self.out().extend([0, code_alignment, data_alignment as u8 & 0x7f, return_column]);
        if is_unwinder {
            let size = 1 + personality.map_or(0, |pointer| 1 + pointer.bytes) + u8::from(cie.lsda.is_some());
            self.out().push(size);
            if let Some(pointer) = personality {
                self.out().push(pointer.encoding.0);
                self.put_pointer(pointer);
            }
            self.out().extend(cie.lsda.into_iter().chain([CODE_POINTER]).map(|encoding| encoding.0));
        }
        self.out().extend_from_slice(cie.program);
        self.pad_to(alignment);
        self.end_length(length);
        start
    }

    fn write_extent(&mut self, frame: &Frame, cie_start: Position, reader: Reader) {
        if reader == Reader::Debugger {
            self.put_address(cie_start, OFFSET_BYTES);
            self.put_address(frame.start, self.address_bytes());
            return self.put_distance(frame.start, frame.end, self.address_bytes());
        }
        self.put_number(self.distance(cie_start, self.builder.position()), 4);
        let value = self.address_of(frame.start);
        self.put_pointer(EncodedPointer { encoding: CODE_POINTER, bytes: 4, value });
        self.put_distance(frame.start, frame.end, 4);
        self.out().push(frame.lsda.map_or(0, |table| table.bytes));
        if let Some(lsda) = frame.lsda {
            self.put_pointer(lsda);
        }
    }

    fn write_program(&mut self, frame: &Frame, mut written: usize) {
        let mut reached = frame.start;
        for &(at, insertion) in &frame.insertions {
            self.out().extend_from_slice(&frame.program[written..at]);
            written = at;
            match insertion {
                Insertion::Advance(position) => {
                    self.put_advance(reached, position);
                    reached = position;
                }
                // With both sections, a label is in the first.
                Insertion::Label(id) if self.builder.unit.symbols[id].is_defined() => {}
                Insertion::Label(id) => {
                    self.builder.unit.symbols[id].definition = Definition::Label(self.builder.position());
                }
                Insertion::Pointer(pointer) => self.put_pointer(pointer),
            }
        }
        self.out().extend_from_slice(&frame.program[written..]);
    }

    fn put_advance(&mut self, from: Position, to: Position) {
        let (step, is_firm) = (self.distance(from, to), self.is_firm(from, to));
        let stated = self.builder.setup.stated.as_ref();
        let (opcode, bytes) = match advance_instruction(step) {
            _ if step == 0 => return,
            (opcode, 0) if is_firm => return self.out().push(opcode),
            (_, 0) if stated.is_some_and(|types| types.of_width(SHORT_ADVANCE_BITS).can_follow_code()) => {
                let field =
                    IntegerField { usage: Usage::ShortAdvance, ..IntegerField::new(1, Range::Unsigned) };
                let (start, value) = (self.out().len(), self.difference(from, to));
                self.builder.add_fixup(start, value, Field::Integer(field));
                return self.out().push(dw::DW_CFA_advance_loc.0);
            }
            (_, 0) => (dw::DW_CFA_advance_loc1.0, 1),
            longer => longer,
        };
        self.out().push(opcode);
        self.put_distance(from, to, bytes);
    }

    fn put_pointer(&mut self, EncodedPointer { encoding, bytes, value }: EncodedPointer) {
        let is_relative = encoding.application() == dw::DW_EH_PE_pcrel;
        let minus = if is_relative { self.address_of(self.builder.position()).plus } else { None };
        self.put_value(Value { minus, ..value }, bytes);
    }
}
