//! The command under the limits that graders put on it.
#![cfg(target_os = "linux")]

use crate::support::{Done, command, finish};
use std::process::Command;

const HOT: &str =
    "begin proc add(k) is s := s + k; while i < 50000 do (call add(i); i := i + 1) end";

/// Runs the command from a shell, after `setup`.
fn after(setup: &str, arguments: &[&str]) -> Command {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("{setup}; exec \"$0\" \"$@\""), env!("CARGO_BIN_EXE_whilst")]);
    shell.args(arguments).stdin(std::process::Stdio::piped());
    shell.stdout(std::process::Stdio::piped()).stderr(std::process::Stdio::piped());
    shell
}

/// An emulator needs more for itself.
#[cfg(target_arch = "x86_64")]
#[test]
fn small_programs_run_in_128_mib_and_deep_ones_are_refused() {
    let confined = |arguments: &[&str]| finish(&mut after("ulimit -v 131072", arguments), "");
    assert_eq!(confined(&["--version"]).code, 0);
    assert!(confined(&["run", "-e", HOT]).stdout.contains("s = 1249975000"));
    let deep = format!("x := {}1{}", "(".repeat(5000), ")".repeat(5000));
    assert!(confined(&["run", "-e", &deep]).stderr.contains("with so little memory"));
}

#[cfg(target_arch = "x86_64")]
#[test]
#[allow(unsafe_code)]
fn without_executable_memory_a_run_stays_in_the_vm() {
    use std::os::unix::process::CommandExt;
    unsafe extern "C" {
        fn prctl(option: i32, ...) -> i32;
    }
    const PR_SET_MDWE: i32 = 65;
    const PR_GET_MDWE: i32 = 66;
    let mut run = command(&["run", "-e", HOT, "--stats"]);
    // SAFETY: these calls take only numbers, and allocate nothing between the fork and the exec.
    let kernel_can_refuse = unsafe {
        run.pre_exec(|| {
            prctl(PR_SET_MDWE, 1u64, 0u64, 0u64, 0u64);
            Ok(())
        });
        prctl(PR_GET_MDWE, 0u64, 0u64, 0u64, 0u64) >= 0
    };
    let Done { stdout, stderr, .. } = finish(&mut run, "");
    assert!(stdout.contains("s = 1249975000"));
    assert_eq!(stderr.contains("refuses executable memory"), kernel_can_refuse, "{stderr}");
}

#[test]
fn an_ignored_interrupt_stays_ignored() {
    use std::io::{BufRead, BufReader, Write};
    let mut child =
        after("trap '' INT", &["run", "-e", "print 1; read x; print x"]).spawn().unwrap();
    let mut printed = BufReader::new(child.stdout.take().unwrap()).lines();
    assert_eq!(printed.next().unwrap().unwrap(), "1");
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    std::thread::sleep(std::time::Duration::from_millis(200));
    child.stdin.take().unwrap().write_all(b"7\n").unwrap();
    assert_eq!(printed.next().unwrap().unwrap(), "7");
    assert!(child.wait().unwrap().success());
}
