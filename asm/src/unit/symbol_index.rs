//! The table that finds a symbol by its name, shaped for the names that compilers make.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::value::SymbolId;
use crate::text::packed;

/// Compilers number their labels, and use neighbours together. So a name that ends in two digits has its
/// place in a page for the rest of the name, where a hash table would scatter it and miss the cache.
#[derive(Default)]
pub(super) struct SymbolIndex {
    page_of: HashTable<(PageKey, u32)>,
    pages: Vec<[Option<SymbolId>; 100]>,
    /// Each entry keeps its hash, so that growing the table reads no names.
    others: HashTable<(u32, Option<SymbolId>)>,
}

/// The bytes of a name before its last two digits.
type PageKey = (u64, u64);

/// Neighbouring keys differ only in their last bytes, which a plain product would leave in its top bits.
#[inline(always)]
fn hash_of((first, second): PageKey) -> u64 {
    let product = u128::from(first ^ 0x243f_6a88_85a3_08d3) * u128::from(second ^ 0x9e37_79b9_7f4a_7c15);
    product as u64 ^ (product >> 64) as u64
}

/// The key of the page for a name, and its place there.
#[inline(always)]
fn numbered(name: &[u8]) -> Option<(PageKey, usize)> {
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
    pub(super) fn slot(&mut self, name: &[u8], has_name: impl Fn(SymbolId) -> bool) -> &mut Option<SymbolId> {
        if let Some((key, place)) = numbered(name) {
            let page = self.page(key).unwrap_or_else(|| self.add_page(key));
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

    #[inline(always)]
    fn page(&self, key: PageKey) -> Option<u32> {
        self.page_of.find(hash_of(key), |entry| entry.0 == key).map(|entry| entry.1)
    }

    #[cold]
    fn add_page(&mut self, key: PageKey) -> u32 {
        self.page_of.insert_unique(hash_of(key), (key, self.pages.len() as u32), |entry| hash_of(entry.0));
        self.pages.push([None; 100]);
        self.pages.len() as u32 - 1
    }

    #[inline]
    pub(super) fn find(&self, name: &[u8], has_name: impl Fn(SymbolId) -> bool) -> Option<SymbolId> {
        if let Some((key, place)) = numbered(name) {
            return self.pages[self.page(key)? as usize][place];
        }
        let hash = FxBuildHasher.hash_one(name) as u32;
        self.others.find(doubled(hash), |&(known, id)| known == hash && id.is_some_and(&has_name))?.1
    }

    pub(super) fn remove(&mut self, name: &[u8], id: SymbolId) {
        if numbered(name).is_some() {
            self.slot(name, |_| true).take_if(|known| *known == id);
        } else if let Ok(entry) =
            self.others.find_entry(doubled(FxBuildHasher.hash_one(name) as u32), |entry| entry.1 == Some(id))
        {
            entry.remove();
        }
    }
}
