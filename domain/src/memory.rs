//! Notices that memory is running out while a run can still end as a limit.
//!
//! Whatever a program can pile up asks here first. The system is asked only now and then, for what is wanted
//! and a margin, so that the small allocations in between do not fail.

use crate::{Limit, walk_stack_bytes};
use std::cell::Cell;

/// So many claims' worth of the margin may be spent before the system is asked again.
const CHECKS_FOR_EACH_MARGIN: usize = 8;

thread_local! {
    /// What may be claimed without asking the system.
    static CREDIT: Cell<usize> = const { Cell::new(0) };
    static IS_PROBING: Cell<bool> = const { Cell::new(false) };
}

/// Fails if filling so many more bytes would leave too little.
#[inline]
pub fn claim(bytes: usize) -> Result<(), Limit> {
    spend(bytes, |wanted| is_free(wanted) && physical_room().is_none_or(|room| wanted <= room))
}

/// The same for zeros, which take address space at once and real memory only where they are changed.
pub fn claim_zeros(bytes: usize) -> Result<(), Limit> {
    spend(bytes, is_free)
}

#[inline]
fn spend(bytes: usize, has_room: fn(usize) -> bool) -> Result<(), Limit> {
    if let Some(left) = CREDIT.get().checked_sub(bytes) {
        CREDIT.set(left);
        return Ok(());
    }
    // The stack's size is already in proportion to the address space.
    let margin = walk_stack_bytes();
    if !has_room(bytes.saturating_add(margin)) {
        return Err(Limit::Memory);
    }
    CREDIT.set(margin / CHECKS_FOR_EACH_MARGIN);
    Ok(())
}

/// Whether the allocator would give so many bytes.
pub(crate) fn is_free(bytes: usize) -> bool {
    let mut probe = Vec::<u8>::new();
    IS_PROBING.set(true);
    let is_free = std::hint::black_box(&mut probe).try_reserve_exact(bytes).is_ok();
    IS_PROBING.set(false);
    is_free
}

/// Whether this thread expects that its allocation may fail. An allocator that ends the process must not then.
pub fn is_probing() -> bool {
    IS_PROBING.get()
}

/// The real memory that is left, where the system tells. Linux grants more than it has, and then kills.
fn physical_room() -> Option<usize> {
    let read = |path: &str| std::fs::read_to_string(path).ok();
    let system = read("/proc/meminfo")?;
    let available = field(&system, "MemAvailable:")? + field(&system, "SwapFree:").unwrap_or(0);
    let in_container = || {
        let most: usize = read("/sys/fs/cgroup/memory.max")?.trim().parse().ok()?;
        Some(most.saturating_sub(field(&read("/proc/self/status")?, "VmRSS:")?))
    };
    Some(in_container().map_or(available, |room| room.min(available)))
}

/// The bytes in a line such as `MemAvailable: 1024 kB`.
fn field(text: &str, name: &str) -> Option<usize> {
    let line = text.lines().find_map(|line| line.strip_prefix(name))?;
    line.split_whitespace().next()?.parse::<usize>().ok()?.checked_mul(1024)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn more_than_the_machine_has_is_a_limit() {
        assert_eq!(claim(1 << 20), Ok(()));
        assert_eq!(claim(usize::MAX / 2), Err(Limit::Memory));
        if let Some(room) = physical_room() {
            assert_eq!(claim(2 * room), Err(Limit::Memory));
        }
    }
}
