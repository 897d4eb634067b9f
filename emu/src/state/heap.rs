//! Which units of a space `allocate` has handed out.

use std::collections::BTreeMap;
use std::ops::Range;

/// The runs of taken units, as each one's start and end. No two touch.
#[derive(Clone, Default)]
pub(crate) struct Heap(BTreeMap<u64, u64>);

impl Heap {
    /// Takes the lowest `count` free units in a row that lie `within` the heap.
    pub(crate) fn take(&mut self, within: Range<u64>, count: u64) -> Option<u64> {
        if count == 0 {
            return Some(within.start);
        }
        let mut start = within.start;
        for (&taken, &end) in &self.0 {
            if taken >= start.checked_add(count)? {
                break;
            }
            start = start.max(end);
        }
        let end = start.checked_add(count).filter(|&end| end <= within.end)?;
        let joined_start =
            self.0.range(..start).next_back().filter(|run| *run.1 == start).map_or(start, |run| *run.0);
        let joined_end = self.0.remove(&end).unwrap_or(end);
        self.0.insert(joined_start, joined_end);
        Some(start)
    }

    /// Marks the `units` free, and gives the runs among them that were taken.
    pub(crate) fn release(&mut self, units: Range<u64>) -> Vec<Range<u64>> {
        let mut freed = Vec::new();
        while let Some((&start, &end)) =
            self.0.range(..units.end).next_back().filter(|run| *run.1 > units.start && !units.is_empty())
        {
            self.0.remove(&start);
            freed.push(start.max(units.start)..end.min(units.end));
            self.0.extend(
                [(start, units.start), (units.end, end)].into_iter().filter(|(start, end)| start < end),
            );
        }
        freed
    }

    pub(crate) fn runs(&self) -> usize {
        self.0.len()
    }
}

#[cfg(test)]
mod tests {
    use super::Heap;

    #[test]
    fn the_lowest_gap_that_fits_is_taken() {
        let mut heap = Heap::default();
        assert_eq!([4, 4, 4].map(|count| heap.take(10..24, count)), [Some(10), Some(14), Some(18)]);
        heap.release(13..16);
        assert_eq!([4, 3, 2, 1].map(|count| heap.take(10..24, count)), [None, Some(13), Some(22), None]);
    }
}
