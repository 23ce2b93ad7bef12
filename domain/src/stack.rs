//! Native stack for recursive walks, as much as the process may have.

use std::sync::LazyLock;

/// What a walk over the deepest legal syntax tree may need.
const AMPLE_BYTES: usize = 128 << 20;
const LEAST_BYTES: usize = 1 << 20;
/// The stacks of a few threads, and the heap, must fit beside one another.
const ADDRESS_SPACE_FOR_EACH_BYTE: usize = 8;

/// The stack that a walk can count on. It is less than ample only where address space is limited.
pub fn walk_stack_bytes() -> usize {
    static BYTES: LazyLock<usize> = LazyLock::new(|| {
        let is_free = |bytes: usize| {
            let mut probe = Vec::<u8>::new();
            std::hint::black_box(&mut probe).try_reserve_exact(bytes).is_ok()
        };
        let mut bytes = AMPLE_BYTES;
        while bytes > LEAST_BYTES && !is_free(ADDRESS_SPACE_FOR_EACH_BYTE * bytes) {
            bytes /= 2;
        }
        bytes
    });
    *BYTES
}

/// How deep trees may be, given that `ample` levels fit an ample stack.
pub fn affordable_depth(ample: u32) -> u32 {
    ample / (AMPLE_BYTES / walk_stack_bytes()) as u32
}

/// Runs `work` with room to recurse over any legal syntax tree.
///
/// The inner crates recurse freely on trees, whose depth the parser bounds. Each way into them
/// goes through here. Pages of the stack are only touched as far as the walk goes.
pub fn with_deep_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(walk_stack_bytes(), 2 * walk_stack_bytes(), work)
}
