//! Bytes that start as zeros. On Unix they cost nothing until they are touched, so a space of 4 GiB can be flat.

#[cfg(unix)]
mod imp {
    pub(crate) type Zeroed = memmap2::MmapMut;

    pub(crate) const MAX_FLAT_BYTES: u64 = if usize::BITS == 64 { 1 << 32 } else { 1 << 24 };

    pub(crate) fn zeroed(length: usize) -> Option<Zeroed> {
        memmap2::MmapOptions::new().len(length).no_reserve_swap().map_anon().ok()
    }
}

#[cfg(not(unix))]
mod imp {
    pub(crate) type Zeroed = Vec<u8>;

    pub(crate) const MAX_FLAT_BYTES: u64 = 1 << 21;

    pub(crate) fn zeroed(length: usize) -> Option<Zeroed> {
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(length).ok()?;
        bytes.resize(length, 0);
        Some(bytes)
    }
}

pub(crate) use imp::{MAX_FLAT_BYTES, Zeroed, zeroed};
