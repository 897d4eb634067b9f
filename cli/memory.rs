//! An allocator that puts large blocks in huge pages, keeps small ones in lists, and ends cleanly when memory runs out.
//!
//! With ordinary pages, a quarter of a large assembly is the kernel handling page faults. With the C library's small
//! blocks, two fifths of loading a table is `malloc` and `free`.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io::Write;
use std::ptr::null_mut;

use rustix::mm::{self, Advice, MapFlags, MremapFlags, ProtFlags};

const PAGE_BYTES: usize = 1 << 12;
const HUGE_PAGE_BYTES: usize = 1 << 21;
/// From here, clearing a whole huge page costs less than a fault for each small one.
const LARGE_BYTES: usize = 1 << 19;

/// Small blocks come in multiples of this size, and are aligned to it.
const GRAIN: usize = 16;
const SMALL_SIZES: usize = 16;
const SLAB: Layout = Layout::new::<[u128; 1 << 11]>();

/// A thread's small blocks. One that another thread frees joins that thread's lists.
struct SmallBlocks {
    /// By size, the first free block. Each starts with a pointer to the next.
    free: [Cell<*mut u8>; SMALL_SIZES],
    /// The part of the last slab that has never been given out, and its length.
    unused: Cell<(*mut u8, usize)>,
}

thread_local! {
    static SMALL_BLOCKS: SmallBlocks =
        const { SmallBlocks { free: [const { Cell::new(null_mut()) }; SMALL_SIZES], unused: Cell::new((null_mut(), 0)) } };
}

impl SmallBlocks {
    /// The index of the list for a block of this size, if it is small.
    #[inline(always)]
    fn list_for(size: usize, layout: Layout) -> Option<usize> {
        Some(size.wrapping_sub(1) / GRAIN).filter(|&list| list < SMALL_SIZES && layout.align() <= GRAIN)
    }

    #[inline(always)]
    fn take(&self, list: usize) -> *mut u8 {
        let (block, size) = (self.free[list].get(), (list + 1) * GRAIN);
        if !block.is_null() {
            // SAFETY: `give_back` has written a pointer there.
            self.free[list].set(unsafe { block.cast::<*mut u8>().read() });
            return block;
        }
        let (mut block, mut length) = self.unused.get();
        if length < size {
            // SAFETY: a slab is not empty.
            (block, length) = (or_exit(unsafe { System.alloc(SLAB) }), SLAB.size());
        }
        self.unused.set((block.wrapping_add(size), length - size));
        block
    }

    /// # Safety
    ///
    /// The block came from `take` for this list, on any thread, and nothing uses it any more.
    #[inline(always)]
    unsafe fn give_back(&self, list: usize, block: *mut u8) {
        // SAFETY: every small block has the room and the alignment for a pointer.
        unsafe { block.cast::<*mut u8>().write(self.free[list].replace(block)) }
    }
}

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

/// The length of the mapping that a block of this size gets to itself, if it gets one.
fn mapped_length(size: usize, layout: Layout) -> Option<usize> {
    (size >= LARGE_BYTES && layout.align() <= PAGE_BYTES).then(|| size.next_multiple_of(HUGE_PAGE_BYTES))
}

#[cold]
fn map(length: usize) -> *mut u8 {
    let access = ProtFlags::READ | ProtFlags::WRITE;
    // SAFETY: the mapping is new, and the advice changes none of its contents.
    unsafe {
        let Ok(block) = mm::mmap_anonymous(null_mut(), length, access, MapFlags::PRIVATE) else {
            return null_mut();
        };
        // A system without huge pages gives small ones.
        let _ = mm::madvise(block, length, Advice::LinuxHugepage);
        block.cast()
    }
}

/// Rust would abort, which a build tool reports as a crash.
fn or_exit(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        let _ = std::io::stderr().write_all(b"error: out of memory\n");
        std::process::exit(1);
    }
    block
}

// SAFETY: a block's layout alone says whether it is small or a mapping, so each goes back to where it came from. A mapping
// is aligned to a page, starts as zeros, and is at least as long as its block.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if let Some(list) = SmallBlocks::list_for(layout.size(), layout) {
            return SMALL_BLOCKS.with(|blocks| blocks.take(list));
        }
        // SAFETY: the caller's promises are those that `System` asks for.
        or_exit(mapped_length(layout.size(), layout).map_or_else(|| unsafe { System.alloc(layout) }, map))
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        if SmallBlocks::list_for(layout.size(), layout).is_some() {
            // SAFETY: as in `alloc`, whose block has this size.
            return unsafe {
                let block = self.alloc(layout);
                block.write_bytes(0, layout.size());
                block
            };
        }
        // SAFETY: as in `alloc`.
        let from_system = || unsafe { System.alloc_zeroed(layout) };
        or_exit(mapped_length(layout.size(), layout).map_or_else(from_system, map))
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller gives up the block, which was made with this layout.
        unsafe {
            match (SmallBlocks::list_for(layout.size(), layout), mapped_length(layout.size(), layout)) {
                (Some(list), _) => SMALL_BLOCKS.with(|blocks| blocks.give_back(list, block)),
                (_, Some(length)) => _ = mm::munmap(block.cast(), length),
                _ => System.dealloc(block, layout),
            }
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        let lists = [layout.size(), size].map(|size| SmallBlocks::list_for(size, layout));
        // SAFETY: the block was made with this layout, and the caller promises that `size` suits its alignment.
        or_exit(unsafe {
            match (mapped_length(layout.size(), layout), mapped_length(size, layout)) {
                _ if lists[0].is_some() && lists[0] == lists[1] => block,
                (None, None) if lists == [None; 2] => System.realloc(block, layout, size),
                (Some(old), Some(new)) => {
                    mm::mremap(block.cast(), old, new, MremapFlags::MAYMOVE).unwrap_or(null_mut()).cast()
                }
                _ => {
                    let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
                    moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                    self.dealloc(block, layout);
                    moved
                }
            }
        })
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn blocks_keep_their_bytes_as_they_grow_shrink_and_change_threads() {
        let random = &mut fastrand::Rng::with_seed(1);
        let mut blocks: Vec<Vec<u8>> = vec![Vec::new(); 200];
        for _ in 0..20 {
            for (block, mark) in blocks.iter_mut().zip(0..) {
                assert!(block.iter().all(|&byte| byte == mark));
                let most = 1 << random.u8(..20);
                block.resize(random.usize(..most) * 3, mark);
                block.shrink_to_fit();
                assert!(vec![0u8; block.len()].iter().all(|&byte| byte == 0));
            }
            let taken = std::mem::take(&mut blocks[random.usize(..200)]);
            std::thread::spawn(move || drop(taken)).join().unwrap();
        }
    }
}
