//! Remembers the bytes of recent lines that depend on nothing but their text and their surroundings.
//!
//! Most lines that a compiler writes it has written before, such as `movq -8(%rbp), %rax` or `.byte 0x50`.
//! Copying their bytes is many times quicker than reading them again.
//!
//! No directive has to know of this. A line is kept only if it never asked the [`Sink`](crate::build::Sink)
//! for the builder, and the cache is emptied whenever a directive is handed the reader or the instruction
//! set, which are the only other things that can change what a line means.

use s1_targets::engine::Syntax;

use crate::build::Surroundings;

const KEY_WORDS: usize = 6;
const KEY_BYTES: usize = 8 * KEY_WORDS;
/// Ones and then zeros, so that a part of it keeps as many bytes of a key as are wanted.
const MASKS: &[u8] = [[u8::MAX; KEY_BYTES], [0; KEY_BYTES]].as_flattened();
const SLOTS: usize = 1 << 14;
/// Few enough for the processor's second cache.
const ENTRIES: usize = 8000;
const MAX_BYTES: usize = 13;

/// The text of a line up to its line end or comment mark, and then zeros.
#[derive(Clone, Copy)]
struct Key([u64; KEY_WORDS]);

impl Key {
    #[inline(always)]
    fn is(&self, other: Key) -> bool {
        // Without branches, so that it becomes a few vector operations.
        self.0.iter().zip(other.0).fold(0, |differences, (own, word)| differences | own ^ word) == 0
    }

    /// A comment mark within quotes or a block comment starts no comment, so the rest of that line counts too.
    fn decides_line(self) -> bool {
        let bytes = self.0.map(u64::to_le_bytes);
        let bytes = bytes.as_flattened();
        bytes.contains(&b'\n') || memchr::memchr3(b'"', b'\'', b'/', bytes).is_none()
    }
}

/// Fills one line of the processor's cache.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Entry {
    key: Key,
    surroundings: Surroundings,
    bytes: [u8; MAX_BYTES],
    length: u8,
    pub(super) is_instruction: bool,
}

impl Entry {
    #[inline(always)]
    pub(super) fn append_to(&self, out: &mut Vec<u8>) {
        // A copy of a fixed length is the quicker.
        let end = out.len() + usize::from(self.length);
        out.extend_from_slice(&self.bytes);
        out.truncate(end);
    }
}

/// Where to keep a line that was not known.
pub(super) struct Vacancy {
    key: Key,
    surroundings: Surroundings,
    index: usize,
    tag: u8,
    /// With its line end.
    pub(super) line_length: usize,
}

pub(super) enum Lookup<'c> {
    Hit { entry: &'c Entry, line_length: usize },
    Miss(Vacancy),
    NotWorthKeeping,
}

/// Where a hash leads. A tag is some more bits of a hash, so that most lines that are not known touch no entry.
#[derive(Clone, Copy, Default)]
struct Slot {
    /// The index of an entry, which another line may have taken since.
    entry: u16,
    tag: u8,
    /// That of the last line that came here and was not known.
    candidate: u8,
}

#[derive(Default)]
pub(super) struct LineCache {
    /// Empty unless the cache is in use.
    slots: Vec<Slot>,
    /// Once there are as many as there may be, only a line that comes twice takes the place of the oldest.
    entries: Vec<Entry>,
    oldest: usize,
    /// The byte that starts a comment, or else a line end.
    comment_mark: u8,
}

impl LineCache {
    pub(super) fn turn_on(&mut self, syntax: &Syntax) {
        let mark = syntax.comments.iter().find(|mark| mark.len() == 1 && !syntax.names_are_words);
        self.comment_mark = mark.map_or(b'\n', |mark| mark.as_bytes()[0]);
        self.slots.resize(SLOTS, Slot::default());
        self.entries.reserve_exact(ENTRIES - self.entries.len());
    }

    pub(super) fn clear(&mut self) {
        self.entries.clear();
    }

    /// Looks for the line at the start of `text`.
    #[inline(always)]
    pub(super) fn look_up(&mut self, text: &[u8], surroundings: Surroundings) -> Lookup<'_> {
        // A line that is not indented is most likely a label.
        if self.slots.is_empty() || text[0] > b' ' || surroundings.contains(Surroundings::RESERVING) {
            return Lookup::NotWorthKeeping;
        }
        let Some((key, hash, key_length)) = key_of(text, self.comment_mark) else {
            return Lookup::NotWorthKeeping;
        };
        let (index, tag) = (hash as usize % SLOTS, (hash as usize / SLOTS) as u8);
        let slot = &mut self.slots[index];
        if slot.tag != tag
            && self.entries.len() == ENTRIES
            && std::mem::replace(&mut slot.candidate, tag) != tag
        {
            return Lookup::NotWorthKeeping;
        }
        let line_length = match text[key_length - 1] {
            b'\n' => key_length,
            _ => match memchr::memchr(b'\n', &text[key_length..]) {
                Some(comment_length) => key_length + comment_length + 1,
                None => return Lookup::NotWorthKeeping,
            },
        };
        match self.entries.get(usize::from(slot.entry)) {
            Some(entry) if slot.tag == tag && entry.key.is(key) && entry.surroundings == surroundings => {
                Lookup::Hit { entry, line_length }
            }
            _ => Lookup::Miss(Vacancy { key, surroundings, index, tag, line_length }),
        }
    }

    pub(super) fn insert(&mut self, vacancy: &Vacancy, bytes: &[u8], is_instruction: bool) {
        if bytes.len() > MAX_BYTES || !vacancy.key.decides_line() {
            return;
        }
        let (key, surroundings, length) = (vacancy.key, vacancy.surroundings, bytes.len() as u8);
        let mut entry = Entry { key, surroundings, bytes: [0; MAX_BYTES], length, is_instruction };
        entry.bytes[..bytes.len()].copy_from_slice(bytes);
        let slot = &mut self.slots[vacancy.index];
        slot.tag = vacancy.tag;
        if self.entries.len() < ENTRIES {
            slot.entry = self.entries.len() as u16;
            self.entries.push(entry);
        } else {
            slot.entry = self.oldest as u16;
            self.entries[self.oldest] = entry;
            self.oldest = (self.oldest + 1) % ENTRIES;
        }
    }
}

/// The key of the line at the start of `text`, its hash, and its length.
#[inline(always)]
fn key_of(text: &[u8], comment_mark: u8) -> Option<(Key, u64, usize)> {
    let text = text.first_chunk::<KEY_BYTES>()?;
    // A loop over the words would end at a place that the processor cannot foresee.
    let length = memchr::memchr2(b'\n', comment_mark, text)? + 1;
    let (words, masks) = (text.as_chunks().0, MASKS[KEY_BYTES - length..][..KEY_BYTES].as_chunks().0);
    let key: [u64; KEY_WORDS] =
        std::array::from_fn(|at| u64::from_le_bytes(words[at]) & u64::from_le_bytes(masks[at]));
    let mixed = key.iter().zip(0..).fold(0, |mixed, (word, at)| mixed ^ word.rotate_left(11 * at));
    let product = u128::from(mixed) * 0x9e37_79b9_7f4a_7c15;
    Some((Key(key), (product as u64 ^ (product >> 64) as u64) >> 16, length))
}
