//! Requests to stop: Ctrl-C, SIGTERM and SIGHUP.
//!
//! The handler has a thread of its own, so running code, native or not, needs to poll nothing. A signal that was
//! ignored at the start stays so, as `nohup` and a shell's background jobs expect, and the others are still handled.

/// What shells report for a command that Ctrl-C ended.
pub const INTERRUPTED: i32 = 130;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Signal(i32);

impl Signal {
    pub const INTERRUPT: Self = Self(2);

    /// Ends the process as the signal would have with no handler.
    pub fn obey(self) -> ! {
        #[cfg(unix)]
        let _ = signal_hook::low_level::emulate_default_handler(self.0);
        std::process::exit(128 + self.0)
    }
}

/// Call it once for a process.
#[cfg(unix)]
pub fn handle(handler: impl FnMut(Signal) + Send + 'static) {
    let wanted = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP];
    let wanted = wanted.into_iter().filter(|&signal| !is_ignored(signal));
    if let Ok(mut signals) = signal_hook::iterator::Signals::new(wanted) {
        std::thread::spawn(move || signals.forever().map(Signal).for_each(handler));
    }
}

#[cfg(not(unix))]
pub fn handle(mut handler: impl FnMut(Signal) + Send + 'static) {
    _ = ctrlc::try_set_handler(move || handler(Signal::INTERRUPT));
}

#[cfg(unix)]
#[allow(unsafe_code)]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only fills in the old one.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}
