//! Ends the command as a limit when an allocation fails, where Rust would abort.
//!
//! The engines see most shortages coming, and end their runs themselves. This is for all the rest.
#![allow(unsafe_code)]

use super::output;
use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use whilst_commands::Status;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

/// The JSON result for that case, made while there was memory.
static LAST_RESULT: OnceLock<String> = OnceLock::new();
static HAS_FAILED: AtomicBool = AtomicBool::new(false);

struct Allocator;

/// Has a failure written as JSON too, with the command's own word for having no answer.
pub fn fail_with_json(verdict: &str) {
    let fields = r#""outcome":"limit","state":{},"reason":"memory ran out""#;
    _ = LAST_RESULT.set(format!("{{\"verdict\":\"{verdict}\",{fields}}}\n"));
}

#[inline]
fn checked(memory: *mut u8) -> *mut u8 {
    if memory.is_null() && !whilst_domain::memory::is_probing() {
        give_up();
    }
    memory
}

/// It allocates nothing. Should it fail all the same, the second call goes straight to the exit.
#[cold]
fn give_up() -> ! {
    if !HAS_FAILED.swap(true, Ordering::Relaxed) {
        output::flush_at_last(LAST_RESULT.get().map_or("", String::as_str));
        _ = std::io::stderr().write_all(b"limit: memory ran out\n");
    }
    std::process::exit(Status::NoAnswer as i32)
}

// SAFETY: each method is the system allocator's, with the same arguments and result, and none unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise is passed on.
        checked(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise is passed on.
        checked(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's promise is passed on.
        checked(unsafe { System.realloc(memory, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise is passed on.
        unsafe { System.dealloc(memory, layout) }
    }
}
