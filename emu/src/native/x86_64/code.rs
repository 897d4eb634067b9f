//! Memory for machine code. It is writable while code is added and executable otherwise, and never both.

use memmap2::{Mmap, MmapMut};

/// Changing the protection of a chunk costs more the larger it is.
const CHUNK_BYTES: usize = 1 << 17;
const ALIGNMENT: usize = 64;

#[derive(Default)]
pub(super) struct Code {
    chunks: Vec<Mmap>,
    /// How much of the last is taken.
    used: usize,
}

impl Code {
    /// Adds the code that `make` gives for an offset in a chunk, so that its byte `entry` is aligned, and gives its
    /// address. Each chunk starts with the
    /// `prelude`, so that a near jump reaches that. After a failure, none of the code may run.
    pub(super) fn add(
        &mut self,
        entry: usize,
        make: impl Fn(usize) -> Vec<u8>,
        prelude: impl FnOnce() -> Vec<u8>,
    ) -> Option<usize> {
        let aligned = |used: usize| (used + entry).next_multiple_of(ALIGNMENT) - entry;
        self.used = aligned(self.used);
        let mut bytes = make(self.used);
        let mut chunk = match self.chunks.pop_if(|chunk| self.used + bytes.len() <= chunk.len()) {
            Some(chunk) => chunk.make_mut().ok()?,
            None => {
                let prelude = prelude();
                self.used = aligned(prelude.len());
                bytes = make(self.used);
                let mut chunk = MmapMut::map_anon(CHUNK_BYTES.max(self.used + bytes.len())).ok()?;
                chunk[..prelude.len()].copy_from_slice(&prelude);
                chunk
            }
        };
        chunk[self.used..][..bytes.len()].copy_from_slice(&bytes);
        self.chunks.push(chunk.make_exec().ok()?);
        let address = self.chunk_start() + self.used;
        self.used += bytes.len();
        Some(address)
    }

    /// The address of the latest prelude.
    pub(super) fn chunk_start(&self) -> usize {
        self.chunks.last().map_or(0, |chunk| chunk.as_ptr().expose_provenance())
    }
}
