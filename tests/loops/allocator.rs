//! Counts each thread's allocations.
#![allow(unsafe_code, reason = "an allocator cannot be written without it")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: it only counts, and leaves the work to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[track_caller]
pub fn without_allocation<T>(work: impl FnOnce() -> T) -> T {
    let start = ALLOCATIONS.get();
    drop(std::hint::black_box(Box::new(0)));
    let before = ALLOCATIONS.get();
    assert!(before > start, "nothing is being counted");
    let result = work();
    assert_eq!(ALLOCATIONS.get() - before, 0, "allocations");
    result
}
