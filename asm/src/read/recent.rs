//! Remembers the bytes of recent x86 lines that depend on nothing but their text.
//!
//! Most lines that a compiler writes it has written before, such as `movq -8(%rbp), %rax` or `.byte 0x50`.
//! Copying their bytes is many times quicker than reading them again.

use crate::assembler::Assembler;
use crate::read::Cursor;
use crate::sections::Position;

const KEY_WORDS: usize = 6;
const INDEX_BITS: u32 = 12;
const MAX_BYTES: usize = 14;

/// The text of a line, and zeros after its line end.
#[derive(Clone, Copy, Default, PartialEq)]
struct Key([u64; KEY_WORDS]);

/// Fills one line of the processor's cache.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Entry {
    key: Key,
    bytes: [u8; MAX_BYTES],
    length: u8,
    is_instruction: bool,
}

/// A line that was not known, and how things stood before it was read.
pub(super) struct Miss {
    key: Key,
    index: usize,
    end: usize,
    position: Position,
    fixups: usize,
}

pub(super) enum Recall {
    Done,
    Unknown(Miss),
    Unfit,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Product {
    Instruction,
    Data,
}

#[derive(Default)]
pub(crate) struct RecentLines {
    /// Empty unless it is in use.
    entries: Vec<Entry>,
    /// For each entry, some bits of the hash of the last line that led there. Only a line that comes twice
    /// gets the entry, so the many that come once never touch it.
    tags: Vec<u8>,
    /// The indexes of the entries that hold a line.
    filled: Vec<u16>,
    /// Set by a statement whose whole effect is the bytes that it appends.
    pub(crate) product: Option<Product>,
    /// Set when a statement names a symbol or an address, or gets a warning.
    pub(crate) has_context: bool,
}

impl RecentLines {
    pub(super) fn start(&mut self) {
        self.entries.resize(1 << INDEX_BITS, Entry::default());
        self.tags.resize(1 << INDEX_BITS, 0);
    }

    /// For when the same text may come to mean something else.
    pub(crate) fn forget(&mut self) {
        self.filled.drain(..).for_each(|index| self.entries[usize::from(index)] = Entry::default());
    }

    pub(crate) fn stop(&mut self) {
        *self = RecentLines::default();
    }
}

/// The key of the line at the start of `text`, its hash, and its length with its line end.
#[inline(always)]
fn key_of(text: &[u8]) -> Option<(Key, u64, usize)> {
    const ONES: u64 = u64::from_ne_bytes([1; 8]);
    let (mut key, mut hash) = (Key::default(), 0u64);
    for (at, bytes) in text.first_chunk::<{ 8 * KEY_WORDS }>()?.as_chunks().0.iter().enumerate() {
        let word = u64::from_le_bytes(*bytes);
        // The lowest bit of this is the top bit of the first line end.
        let differences = word ^ (ONES * u64::from(b'\n'));
        let ends = differences.wrapping_sub(ONES) & !differences & (ONES << 7);
        key.0[at] = word & (ends ^ ends.wrapping_sub(1));
        hash = (hash.rotate_left(23) ^ key.0[at]).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        if ends != 0 {
            return Some((key, hash, 8 * at + ends.trailing_zeros() as usize / 8 + 1));
        }
    }
    None
}

impl Assembler<'_> {
    /// Assembles the line at the cursor from memory, if it is there.
    #[inline(always)]
    pub(super) fn recall_line(&mut self, cursor: &mut Cursor) -> Recall {
        // A line that is not indented is most likely a label.
        if cursor.ahead(0) > b' '
            || self.recent.entries.is_empty()
            || self.sections.is_reserving
            || self.sections.is_unwinding
        {
            return Recall::Unfit;
        }
        let Some((key, hash, length)) = key_of(cursor.rest()) else { return Recall::Unfit };
        let (index, tag) = ((hash >> (64 - INDEX_BITS)) as usize, (hash >> (56 - INDEX_BITS)) as u8);
        if std::mem::replace(&mut self.recent.tags[index], tag) != tag {
            return Recall::Unfit;
        }
        let entry = &self.recent.entries[index];
        if entry.key.0.iter().zip(key.0).fold(0, |differences, (known, word)| differences | known ^ word) != 0
        {
            (self.recent.product, self.recent.has_context) = (None, false);
            let (position, fixups) = (self.sections.position(), self.sections.stream().fixups.len());
            return Recall::Unknown(Miss { key, index, end: cursor.at + length, position, fixups });
        }
        let Entry { bytes, length: size, is_instruction, .. } = *entry;
        if is_instruction {
            self.inputs.statement = self.inputs.origin(cursor.at);
            self.note_instruction();
        }
        // A copy of a fixed length is the quicker.
        let out = &mut self.sections.stream().bytes;
        out.extend_from_slice(&bytes);
        out.truncate(out.len() - MAX_BYTES + usize::from(size));
        cursor.at += length;
        if let Some(line) = &mut self.inputs.line {
            *line += 1;
        }
        Recall::Done
    }

    /// Keeps a line that has just been read as one statement, if its text alone decided its bytes.
    #[inline(always)]
    pub(super) fn remember_line(&mut self, miss: &Miss, cursor: &Cursor) {
        let Some(product) =
            self.recent.product.take().filter(|_| !self.recent.has_context && cursor.at == miss.end)
        else {
            return;
        };
        let position = self.sections.position();
        let stream = self.sections.stream();
        if (position.stream, position.fragments, stream.fixups.len())
            != (miss.position.stream, miss.position.fragments, miss.fixups)
        {
            return;
        }
        let added = &stream.bytes[miss.position.offset as usize..];
        if let Some(entry) = self.recent.entries.get_mut(miss.index).filter(|_| added.len() <= MAX_BYTES) {
            self.recent.filled.extend((entry.key.0[0] == 0).then_some(miss.index as u16));
            entry.bytes[..added.len()].copy_from_slice(added);
            (entry.key, entry.length, entry.is_instruction) =
                (miss.key, added.len() as u8, product == Product::Instruction);
        }
    }
}
