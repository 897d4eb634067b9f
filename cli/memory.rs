//! An allocator that puts large blocks in huge pages, and ends cleanly when memory runs out.
//!
//! With ordinary pages, a quarter of a large assembly is the kernel handling page faults.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::ptr::null_mut;

use rustix::mm::{self, Advice, MapFlags, MremapFlags, ProtFlags};

const PAGE_BYTES: usize = 1 << 12;
const HUGE_PAGE_BYTES: usize = 1 << 21;
/// From here, clearing a whole huge page costs less than a fault for each small one.
const LARGE_BYTES: usize = 1 << 19;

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

// SAFETY: a block's layout alone says whether it is a mapping, so each goes back to where it came from. A mapping
// is aligned to a page, starts as zeros, and is at least as long as its block.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that `System` asks for.
        or_exit(mapped_length(layout.size(), layout).map_or_else(|| unsafe { System.alloc(layout) }, map))
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as in `alloc`.
        let from_system = || unsafe { System.alloc_zeroed(layout) };
        or_exit(mapped_length(layout.size(), layout).map_or_else(from_system, map))
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller gives up the block, which was made with this layout.
        unsafe {
            match mapped_length(layout.size(), layout) {
                Some(length) => _ = mm::munmap(block.cast(), length),
                None => System.dealloc(block, layout),
            }
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the block was made with this layout, and the caller promises that `size` suits its alignment.
        or_exit(unsafe {
            match (mapped_length(layout.size(), layout), mapped_length(size, layout)) {
                (None, None) => System.realloc(block, layout, size),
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
