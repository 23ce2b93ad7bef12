//! Native stack for recursive walks, as much as the process may have.

use crate::memory::is_free;
use std::sync::LazyLock;

/// What a walk over the deepest legal syntax tree may need.
const AMPLE_BYTES: usize = 128 << 20;
const LEAST_BYTES: usize = 1 << 20;
/// The stacks of a few threads, and the heap, must fit beside one another.
const ADDRESS_SPACE_FOR_EACH_BYTE: usize = 8;

/// The stack that a walk can count on. It is less than ample only where address space is limited.
pub fn walk_stack_bytes() -> usize {
    static BYTES: LazyLock<usize> = LazyLock::new(|| {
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
pub fn with_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let (needed, size) = (walk_stack_bytes(), 2 * walk_stack_bytes());
    // On Windows `stacker` commits all of a new stack, where a thread only reserves it.
    if cfg!(windows) && stacker::remaining_stack().is_none_or(|left| left < needed) {
        return on_thread(size, work);
    }
    stacker::maybe_grow(needed, size, work)
}

fn on_thread<T: Send>(stack_bytes: usize, work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(stack_bytes).spawn_scoped(scope, work);
        let result = thread.expect("the address space was found free").join();
        result.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thread_has_the_stack_that_a_walk_needs() {
        let left = on_thread(2 * walk_stack_bytes(), stacker::remaining_stack);
        assert!(left.is_some_and(|left| left > walk_stack_bytes()));
    }
}
