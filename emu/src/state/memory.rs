//! The units of one space or stack: flat as far as the host allows, and in pages beyond that.
//!
//! Beside each unit lies a mark. Translated code may store to a unit only if its mark is exactly [`STORED`], so one
//! comparison leaves everything unusual to a single step: the first touch of a page, and a write to code.

use std::collections::BTreeSet;
use std::ops::Range;

use rustc_hash::FxHashMap;
use s1_targets::Space;

use super::zeroed::{MAX_FLAT_BYTES, Zeroed, zeroed};
use crate::abort::{Flow, fault};

pub(crate) const PAGE_UNITS: u64 = 4096;
const MAX_TOUCHED_UNITS: u64 = 1 << 27;
/// In a space of up to this size, [`STORED`] is set unit by unit. In a larger one it is set page by page.
const MAX_EXACT_UNITS: u64 = 1 << 16;
/// A space of up to this size needs no marks unless it holds code, as all its pages may count as touched.
const MAX_UNMARKED_UNITS: u64 = 1 << 18;

/// The program has stored something here, so even a zero may be meant as an instruction.
pub(crate) const STORED: u8 = 1;
/// Translated code relies on what this unit holds.
const TRANSLATED: u8 = 2;

struct Page {
    bytes: Box<[u8]>,
    marks: Box<[u8]>,
}

pub(crate) struct Memory {
    pub(crate) size: u64,
    /// A unit takes 1, 2, 4 or 8 bytes, the least significant first. This is the logarithm.
    pub(crate) unit_shift: u32,
    /// How many units lie in `bytes`. It never falls.
    pub(crate) flat_units: u64,
    pub(crate) bytes: Zeroed,
    /// One for each flat unit.
    pub(crate) marks: Option<Zeroed>,
    far_pages: FxHashMap<u64, Page>,
    /// The pages that may hold anything but zeros, if the memory has marks.
    touched: BTreeSet<u64>,
}

fn out_of_memory<T>() -> Flow<T> {
    fault("the emulator is out of memory")
}

impl Memory {
    pub(crate) fn for_space(space: &Space, may_hold_code: bool) -> Flow<Memory> {
        let unit_shift = space.unit_bytes().next_power_of_two().ilog2();
        let size = space.size();
        if !may_hold_code && size <= MAX_UNMARKED_UNITS {
            return Memory::new(size, unit_shift, size, false).map_or_else(out_of_memory, Ok);
        }
        // A limit on the process's addresses may refuse the first size.
        let mut sizes = [MAX_FLAT_BYTES >> unit_shift, MAX_UNMARKED_UNITS].into_iter();
        sizes
            .find_map(|flat| Memory::new(size, unit_shift, flat.min(size), true))
            .map_or_else(out_of_memory, Ok)
    }

    /// The flat part starts small, and [grows](Memory::grow) with the stack.
    pub(crate) fn for_stack(depth: u64) -> Flow<Memory> {
        Memory::new(depth, 3, depth.min(PAGE_UNITS), false).map_or_else(out_of_memory, Ok)
    }

    fn new(size: u64, unit_shift: u32, flat_units: u64, has_marks: bool) -> Option<Memory> {
        Some(Memory {
            size,
            unit_shift,
            flat_units,
            bytes: zeroed((flat_units << unit_shift) as usize)?,
            marks: if has_marks { Some(zeroed(flat_units as usize)?) } else { None },
            far_pages: FxHashMap::default(),
            touched: BTreeSet::new(),
        })
    }

    pub(crate) fn grow(&mut self) -> Flow<()> {
        let flat_units = self.size.min(2 * self.flat_units);
        let Some(mut bytes) = zeroed((flat_units << self.unit_shift) as usize) else {
            return out_of_memory();
        };
        bytes[..self.bytes.len()].copy_from_slice(&self.bytes);
        self.bytes = bytes;
        self.flat_units = flat_units;
        Ok(())
    }

    /// The unit at an address inside the memory.
    #[inline]
    pub(crate) fn unit(&self, address: u64) -> i64 {
        let (bytes, index) = if address < self.flat_units {
            (&self.bytes[..], address as usize)
        } else if let Some(page) = self.far_pages.get(&(address / PAGE_UNITS)) {
            (&page.bytes[..], (address % PAGE_UNITS) as usize)
        } else {
            return 0;
        };
        match self.unit_shift {
            0 => bytes[index].into(),
            1 => u16::from_le_bytes(bytes.as_chunks().0[index]).into(),
            2 => u32::from_le_bytes(bytes.as_chunks().0[index]).into(),
            _ => i64::from_le_bytes(bytes.as_chunks().0[index]),
        }
    }

    /// The bytes and marks of the flat part, or of the page beyond it that holds `address`; and its place in them.
    fn part_mut(&mut self, address: u64) -> (&mut [u8], &mut [u8], usize) {
        if address < self.flat_units {
            return (&mut self.bytes, self.marks.as_deref_mut().unwrap_or_default(), address as usize);
        }
        let page = self.far_pages.entry(address / PAGE_UNITS).or_insert_with(|| Page {
            bytes: vec![0; (PAGE_UNITS as usize) << self.unit_shift].into(),
            marks: vec![0; PAGE_UNITS as usize].into(),
        });
        (&mut page.bytes, &mut page.marks, (address % PAGE_UNITS) as usize)
    }

    /// Sets a unit as a loader does, with no mark.
    #[inline]
    pub(crate) fn set_unit(&mut self, address: u64, value: i64) {
        let unit_shift = self.unit_shift;
        let (bytes, _, index) = self.part_mut(address);
        match unit_shift {
            0 => bytes[index] = value as u8,
            1 => bytes.as_chunks_mut().0[index] = (value as u16).to_le_bytes(),
            2 => bytes.as_chunks_mut().0[index] = (value as u32).to_le_bytes(),
            _ => bytes.as_chunks_mut().0[index] = value.to_le_bytes(),
        }
    }

    /// Notes that the program stores to a unit, and gives whether translated code relied on it.
    #[inline]
    pub(crate) fn note_store(&mut self, address: u64) -> Flow<bool> {
        if self.marks.is_none() || self.mark(address) == STORED {
            return Ok(false);
        }
        self.touch(address / PAGE_UNITS)?;
        let is_exact = self.size <= MAX_EXACT_UNITS;
        let (_, marks, index) = self.part_mut(address);
        let was_translated = marks[index] & TRANSLATED != 0;
        if !is_exact && marks[index] & STORED == 0 {
            let page = marks[index - index % PAGE_UNITS as usize..].iter_mut().take(PAGE_UNITS as usize);
            page.for_each(|mark| *mark |= STORED);
        }
        marks[index] = STORED;
        Ok(was_translated)
    }

    pub(crate) fn touch(&mut self, page: u64) -> Flow<()> {
        if self.touched.len() as u64 == MAX_TOUCHED_UNITS / PAGE_UNITS && !self.touched.contains(&page) {
            return fault(format!(
                "the program has touched more than the limit of {MAX_TOUCHED_UNITS} units"
            ));
        }
        self.touched.insert(page);
        Ok(())
    }

    #[inline]
    fn mark(&self, address: u64) -> u8 {
        match &self.marks {
            Some(marks) if address < self.flat_units => marks[address as usize],
            _ => self
                .far_pages
                .get(&(address / PAGE_UNITS))
                .map_or(0, |page| page.marks[(address % PAGE_UNITS) as usize]),
        }
    }

    pub(crate) fn has_been_stored_to(&self, address: u64) -> bool {
        self.mark(address) & STORED != 0
    }

    pub(crate) fn mark_translated(&mut self, address: u64) {
        let (_, marks, index) = self.part_mut(address);
        marks[index] |= TRANSLATED;
    }

    /// The pages that have any of the `units` and may hold anything but zeros.
    pub(crate) fn pages_in(&self, units: Range<u64>) -> Vec<u64> {
        let pages = units.start / PAGE_UNITS..units.end.div_ceil(PAGE_UNITS);
        if self.marks.is_some() { self.touched.range(pages).copied().collect() } else { pages.collect() }
    }

    /// The addresses among the `units` that do not hold zero.
    pub(crate) fn occupied(&self, units: Range<u64>) -> Vec<u64> {
        let within = |page: u64| units.start.max(page * PAGE_UNITS)..units.end.min((page + 1) * PAGE_UNITS);
        let addresses = self.pages_in(units.clone()).into_iter().flat_map(within);
        addresses.filter(|&address| self.unit(address) != 0).collect()
    }

    /// The bytes of a page, of which the last may be short.
    pub(crate) fn page_mut(&mut self, page: u64) -> &mut [u8] {
        let unit_shift = self.unit_shift;
        let (bytes, _, index) = self.part_mut(page * PAGE_UNITS);
        let rest = &mut bytes[index << unit_shift..];
        let length = rest.len().min((PAGE_UNITS as usize) << unit_shift);
        &mut rest[..length]
    }
}
