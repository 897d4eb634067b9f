//! What the scout hands to the reader.

use std::num::NonZeroU8;

use crate::directives::Location;

/// A place in the text.
#[derive(Clone, Copy)]
pub(super) struct Name {
    start: u32,
    length: NonZeroU8,
}

impl Name {
    /// `None` if it is empty or long.
    pub(super) fn new(start: usize, end: usize) -> Option<Name> {
        Some(Name { start: start as u32, length: NonZeroU8::new((end - start).try_into().ok()?)? })
    }

    pub(super) fn start(self) -> usize {
        self.start as usize
    }

    pub(super) fn end(self) -> usize {
        self.start() + usize::from(self.length.get())
    }

    pub(super) fn of(self, text: &[u8]) -> &[u8] {
        &text[self.start()..self.end()]
    }
}

/// `plus + addend - minus`, as a number of so many bits or else an unsigned LEB128 one.
#[derive(Clone, Copy)]
pub(super) struct Data {
    pub(super) bits: Option<NonZeroU8>,
    pub(super) plus: Name,
    pub(super) addend: i16,
    pub(super) minus: Option<Name>,
}

#[derive(Clone, Copy)]
pub(super) enum Action {
    /// Appends these of the batch's bytes, which may be those of many lines. Code starts with an instruction.
    Bytes {
        start: u32,
        end: u32,
        is_code: bool,
    },
    Label(Name),
    Data(Data),
    /// The `.loc` of this index in the batch.
    Locate(u32),
    /// A directive that changes how instructions are read. The scout has run it, and the reader has to.
    Control,
}

/// Stands for the whole lines from `start` to `end`.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub(super) start: u32,
    /// Where the first word is.
    pub(super) word: u32,
    pub(super) end: u32,
    pub(super) action: Action,
}

#[derive(Default)]
pub(super) struct Batch {
    pub(super) steps: Vec<Step>,
    pub(super) locations: Vec<Location>,
    bytes: Vec<u8>,
    /// How far the reader gets with this batch. The next one starts there.
    pub(super) end: usize,
}

impl Batch {
    pub(super) fn clear(&mut self) {
        self.steps.clear();
        self.locations.clear();
        self.bytes.clear();
    }

    pub(super) fn bytes(&self, start: u32, end: u32) -> &[u8] {
        &self.bytes[start as usize..end as usize]
    }

    #[inline(always)]
    pub(super) fn add(&mut self, line: [usize; 2], word: usize, action: Action) {
        self.steps.push(Step { start: line[0] as u32, word: word as u32, end: line[1] as u32, action });
    }

    /// Adds a line whose whole effect is the bytes that `append` appends, to the step before if it can.
    #[inline(always)]
    pub(super) fn add_bytes(
        &mut self,
        line: [usize; 2],
        is_instruction: bool,
        append: impl FnOnce(&mut Vec<u8>),
    ) {
        let start = self.bytes.len() as u32;
        append(&mut self.bytes);
        let end = self.bytes.len() as u32;
        match self.steps.last_mut().filter(|last| last.end as usize == line[0]) {
            Some(Step { end: last_end, action: Action::Bytes { end: last_byte, is_code, .. }, .. })
                if *is_code || !is_instruction =>
            {
                (*last_end, *last_byte) = (line[1] as u32, end)
            }
            Some(last) if start == end && !is_instruction && !matches!(last.action, Action::Control) => {
                last.end = line[1] as u32
            }
            _ => self.add(line, line[0], Action::Bytes { start, end, is_code: is_instruction }),
        }
    }
}
