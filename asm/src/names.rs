//! Tables keyed by names, shaped for the names that sources use most.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::symbols::SymbolId;

/// A word of at most 8 bytes as a number. No name holds a zero byte, so no two give the same.
#[inline(always)]
pub(crate) fn packed(word: &[u8]) -> Option<u64> {
    let byte = |at: usize| u64::from(word[at]) << (8 * at);
    match (word.first_chunk(), word.last_chunk(), word.len()) {
        (Some(&first), Some(&last), length @ ..=8) => Some(
            u64::from(u32::from_le_bytes(first)) | u64::from(u32::from_le_bytes(last)) << (8 * (length - 4)),
        ),
        (.., length @ 1..4) => Some(byte(0) | byte(length / 2) | byte(length - 1)),
        _ => None,
    }
}

/// For mnemonics and directives, which are looked up on every line. Most are short, and compare as numbers.
pub(crate) struct WordMap<T> {
    short: FxHashMap<u64, T>,
    long: FxHashMap<Box<[u8]>, T>,
}

impl<T: Copy> WordMap<T> {
    pub(crate) fn new() -> WordMap<T> {
        WordMap { short: FxHashMap::with_capacity_and_hasher(400, FxBuildHasher), long: FxHashMap::default() }
    }

    #[inline(always)]
    pub(crate) fn get(&self, word: &[u8]) -> Option<T> {
        match packed(word) {
            Some(key) => self.short.get(&key).copied(),
            None => self.long.get(word).copied(),
        }
    }

    pub(crate) fn insert(&mut self, word: &[u8], value: T) {
        match packed(word) {
            Some(key) => self.short.insert(key, value),
            None => self.long.insert(word.into(), value),
        };
    }
}

/// Finds symbols by name.
///
/// Compilers number their labels, and use neighbours together. So a name that ends in two digits has its
/// place in a page for the rest of the name, where a hash table would scatter it and miss the cache.
#[derive(Default)]
pub(crate) struct SymbolIndex {
    page_of: FxHashMap<(u64, u64), u32>,
    pages: Vec<[Option<SymbolId>; 100]>,
    /// Each entry keeps its hash, so that growing the table reads no names.
    others: HashTable<(u32, Option<SymbolId>)>,
}

/// The key of the page for a name, and its place there.
#[inline(always)]
fn numbered(name: &[u8]) -> Option<((u64, u64), usize)> {
    let [stem @ .., tens @ b'0'..=b'9', ones @ b'0'..=b'9'] = name else { return None };
    let key = match stem.split_at_checked(8) {
        Some((start, rest @ [_, ..])) => (packed(start)?, packed(rest)?),
        _ => (packed(stem)?, 0),
    };
    Some((key, usize::from(tens - b'0') * 10 + usize::from(ones - b'0')))
}

/// The table takes its tags from the high bits of a hash and its places from the low ones.
fn doubled(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl SymbolIndex {
    /// The place for the symbol of this name. `has_name` says whether a symbol has it.
    #[inline(always)]
    pub(crate) fn slot(&mut self, name: &[u8], has_name: impl Fn(SymbolId) -> bool) -> &mut Option<SymbolId> {
        if let Some((key, place)) = numbered(name) {
            let page = self.page_of.get(&key).copied().unwrap_or_else(|| self.add_page(key));
            return &mut self.pages[page as usize][place];
        }
        let hash = FxBuildHasher.hash_one(name) as u32;
        let is_it = |&(known, id): &(u32, Option<SymbolId>)| known == hash && id.is_some_and(&has_name);
        &mut self
            .others
            .entry(doubled(hash), is_it, |entry| doubled(entry.0))
            .or_insert((hash, None))
            .into_mut()
            .1
    }

    #[cold]
    fn add_page(&mut self, key: (u64, u64)) -> u32 {
        self.page_of.insert(key, self.pages.len() as u32);
        self.pages.push([None; 100]);
        self.pages.len() as u32 - 1
    }

    pub(crate) fn find(&self, name: &[u8], has_name: impl Fn(SymbolId) -> bool) -> Option<SymbolId> {
        if let Some((key, place)) = numbered(name) {
            return self.pages[*self.page_of.get(&key)? as usize][place];
        }
        let hash = FxBuildHasher.hash_one(name) as u32;
        self.others.find(doubled(hash), |&(known, id)| known == hash && id.is_some_and(&has_name))?.1
    }

    pub(crate) fn remove(&mut self, name: &[u8], id: SymbolId) {
        if numbered(name).is_some() {
            self.slot(name, |_| true).take_if(|known| *known == id);
        } else if let Ok(entry) =
            self.others.find_entry(doubled(FxBuildHasher.hash_one(name) as u32), |entry| entry.1 == Some(id))
        {
            entry.remove();
        }
    }
}
