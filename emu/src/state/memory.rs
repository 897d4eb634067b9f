//! The units of one space or stack: in a few flat windows as far as the host allows, and in pages beyond those.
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
/// A space that is larger than one window gets more, where it is first touched: for its stack, say.
pub(crate) const MAX_WINDOWS: usize = 4;
const MAX_TOUCHED_UNITS: u64 = 1 << 27;
/// In a space of up to this size, [`STORED`] is set unit by unit. In a larger one it is set page by page.
const MAX_EXACT_UNITS: u64 = 1 << 16;
/// A space of up to this size needs no marks unless it holds code, as all its pages may count as touched.
const MAX_UNMARKED_UNITS: u64 = 1 << 18;

const SPARE_MARKS: usize = 8;

/// The program has stored something here, so even a zero may be meant as an instruction.
pub(crate) const STORED: u8 = 1;
/// Translated code relies on what this unit holds.
const TRANSLATED: u8 = 2;

struct Page {
    bytes: Box<[u8]>,
    marks: Box<[u8]>,
}

/// A flat part of a memory. It never moves to other addresses, and never shrinks.
pub(crate) struct Window {
    pub(crate) first: u64,
    pub(crate) units: u64,
    pub(crate) bytes: Zeroed,
    /// One for each unit, and then some that stay 0, which stop a store that reaches past the end.
    pub(crate) marks: Option<Zeroed>,
}

pub(crate) struct Memory {
    pub(crate) size: u64,
    /// A unit takes 1, 2, 4 or 8 bytes, the least significant first. This is the logarithm.
    pub(crate) unit_shift: u32,
    /// The first starts at address 0.
    pub(crate) windows: Vec<Window>,
    far_pages: FxHashMap<u64, Page>,
    /// The pages that may hold anything but zeros, if the memory has marks.
    touched: BTreeSet<u64>,
}

fn out_of_memory<T>() -> Flow<T> {
    fault("the emulator is out of memory")
}

impl Window {
    fn new(first: u64, units: u64, unit_shift: u32, has_marks: bool) -> Option<Window> {
        let marks = if has_marks { Some(zeroed(units as usize + SPARE_MARKS)?) } else { None };
        Some(Window { first, units, bytes: zeroed((units << unit_shift) as usize)?, marks })
    }

    /// The bytes, and the marks if there are any.
    pub(crate) fn parts_mut(&mut self) -> (&mut [u8], &mut [u8]) {
        let marks = self.marks.as_mut().map_or(&mut [][..], |marks| &mut marks[..self.units as usize]);
        (&mut self.bytes, marks)
    }
}

impl Memory {
    pub(crate) fn for_space(space: &Space, may_hold_code: bool) -> Flow<Memory> {
        let unit_shift = space.unit_bytes().next_power_of_two().ilog2();
        let has_marks = may_hold_code || space.size() > MAX_UNMARKED_UNITS;
        // A limit on the process's addresses may refuse the first size.
        let mut sizes = [MAX_FLAT_BYTES >> unit_shift, MAX_UNMARKED_UNITS].into_iter();
        let window = sizes.find_map(|units| Window::new(0, units.min(space.size()), unit_shift, has_marks));
        Memory::new(space.size(), unit_shift, window)
    }

    /// The window starts small, and [grows](Memory::grow) with the stack.
    pub(crate) fn for_stack(depth: u64) -> Flow<Memory> {
        Memory::new(depth, 3, Window::new(0, depth.min(PAGE_UNITS), 3, false))
    }

    fn new(size: u64, unit_shift: u32, window: Option<Window>) -> Flow<Memory> {
        let Some(window) = window else { return out_of_memory() };
        Ok(Memory {
            size,
            unit_shift,
            windows: vec![window],
            far_pages: FxHashMap::default(),
            touched: BTreeSet::new(),
        })
    }

    /// How many values a stack has room for as it is.
    pub(crate) fn capacity(&self) -> u64 {
        self.windows[0].units
    }

    pub(crate) fn grow(&mut self) -> Flow<()> {
        let Some(mut larger) = Window::new(0, self.size.min(2 * self.capacity()), self.unit_shift, false)
        else {
            return out_of_memory();
        };
        let old = &mut self.windows[0];
        larger.bytes[..old.bytes.len()].copy_from_slice(&old.bytes);
        *old = larger;
        Ok(())
    }

    fn has_marks(&self) -> bool {
        self.windows[0].marks.is_some()
    }

    /// The number of the window that holds an address.
    #[inline]
    pub(crate) fn window_at(&self, address: u64) -> Option<usize> {
        self.windows.iter().position(|window| address.wrapping_sub(window.first) < window.units)
    }

    /// The bytes and marks of the window or page that holds `address`, and its place in them.
    #[inline]
    fn part(&self, address: u64) -> Option<(&[u8], &[u8], usize)> {
        if let Some(window) = self.window_at(address).map(|number| &self.windows[number]) {
            return Some((
                &window.bytes,
                window.marks.as_deref().unwrap_or_default(),
                (address - window.first) as usize,
            ));
        }
        let page = self.far_pages.get(&(address / PAGE_UNITS))?;
        Some((&page.bytes, &page.marks, (address % PAGE_UNITS) as usize))
    }

    /// The same, and makes the page if there is none.
    fn part_mut(&mut self, address: u64) -> (&mut [u8], &mut [u8], usize) {
        if let Some(number) = self.window_at(address) {
            let index = (address - self.windows[number].first) as usize;
            let (bytes, marks) = self.windows[number].parts_mut();
            return (bytes, marks, index);
        }
        let page = self.far_pages.entry(address / PAGE_UNITS).or_insert_with(|| Page {
            bytes: vec![0; (PAGE_UNITS as usize) << self.unit_shift].into(),
            marks: vec![0; PAGE_UNITS as usize].into(),
        });
        (&mut page.bytes, &mut page.marks, (address % PAGE_UNITS) as usize)
    }

    /// The unit at an address inside the memory.
    #[inline]
    pub(crate) fn unit(&self, address: u64) -> i64 {
        let Some((bytes, _, index)) = self.part(address) else { return 0 };
        match self.unit_shift {
            0 => bytes[index].into(),
            1 => u16::from_le_bytes(bytes.as_chunks().0[index]).into(),
            2 => u32::from_le_bytes(bytes.as_chunks().0[index]).into(),
            _ => i64::from_le_bytes(bytes.as_chunks().0[index]),
        }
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
        if !self.has_marks() || self.mark(address) == STORED {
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
        let address = page * PAGE_UNITS;
        if self.window_at(address).is_none() && self.windows.len() < MAX_WINDOWS && self.far_pages.is_empty()
        {
            let first = address - address % self.capacity();
            self.windows.extend(Window::new(
                first,
                self.capacity().min(self.size - first),
                self.unit_shift,
                true,
            ));
        }
        Ok(())
    }

    #[inline]
    fn mark(&self, address: u64) -> u8 {
        self.part(address).map_or(0, |(_, marks, index)| marks[index])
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
        if self.has_marks() { self.touched.range(pages).copied().collect() } else { pages.collect() }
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
