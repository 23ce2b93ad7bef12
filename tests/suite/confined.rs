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

/// Half a gigabyte, so that these tests are quick.
#[cfg(target_arch = "x86_64")]
mod short_of_memory {
    use super::*;

    fn confined(arguments: &[&str]) -> Done {
        finish(&mut after("ulimit -v 524288", arguments), "")
    }

    #[test]
    fn engines_do_not_disagree_over_it() {
        let program = |size: u32| format!("t := array({size}); t[5] := 1; print length(t)");
        // Two copies of the first fit, and only one of the second.
        for (size, verdict) in [(12_000_000, "agree"), (32_000_000, "inconclusive")] {
            let done = confined(&["check", "-e", &program(size)]);
            assert_eq!(done.stdout.lines().last(), Some(verdict), "{}", done.stdout);
        }
    }

    #[test]
    fn large_arrays_are_streamed_as_json() {
        for command in ["check", "explore"] {
            let done = confined(&[command, "--format=json", "-e", "t := array(2000000)"]);
            assert_eq!(done.code, 0, "{}", done.stderr);
            assert!(done.stdout.len() > 8_000_000 && done.stdout.ends_with("}\n"));
        }
    }

    #[test]
    fn large_values_that_fill_it_are_a_limit() {
        let large = "x := 2; for i := 1 to 20 do x := x * x; print 7";
        let elements = "t := array(1000000); for i := 0 to 999999 do t[i] := x + i";
        let locals = "begin proc f(n) is f(n + 1); f(x) end";
        for fills in [elements, locals] {
            for engine in ["auto", "vm", "structural", "natural", "denotational"] {
                let program = format!("{large}; {fills}");
                let done = confined(&["run", "--format=json", "--engine", engine, "-e", &program]);
                assert_eq!(done.code, 3, "{engine}: {}", done.stderr);
                assert_eq!(done.json()["reason"], "memory ran out", "{engine}: {fills}");
            }
        }
        let done = confined(&["run", "--format=json", "-e", &format!("{large}; {elements}")]);
        assert_eq!(done.json()["output"][0], "7");
    }

    #[test]
    fn so_is_any_other_allocation_that_fails() {
        let done = confined(&["run", "--format=json", "-e", "while true do print 1"]);
        assert_eq!((done.code, done.json()["outcome"].as_str()), (3, Some("limit")));
    }
}

mod signals {
    use super::*;
    use crate::support::file;
    use std::os::unix::fs::PermissionsExt;
    use std::os::unix::process::ExitStatusExt;
    use std::path::Path;
    use std::process::Child;

    fn send(signal: &str, child: &Child) {
        Command::new("sh")
            .args(["-c", &format!("kill -{signal} {}", child.id())])
            .status()
            .unwrap();
    }

    fn eventually(holds: impl Fn() -> bool) -> bool {
        (0..2000).any(|_| {
            std::thread::sleep(std::time::Duration::from_millis(10));
            holds()
        })
    }

    fn is_running(pid: &str) -> bool {
        let status = std::fs::read_to_string(format!("/proc/{}/status", pid.trim()));
        status.is_ok_and(|status| !status.contains("\nState:\tZ"))
    }

    #[test]
    fn a_student_s_compiler_and_the_solver_end_with_the_command() {
        let claim = "{x * x * x + y * y * y = z * z * z and x > 0 and y > 0} skip {false}";
        // As under `nohup`, where the other signals must still be handled.
        for (setup, signal, number) in [(":", "HUP", 1), ("trap '' HUP", "TERM", 15)] {
            for proves in [false, true] {
                let folder = tempfile::tempdir().unwrap();
                let pid = folder.path().join("pid");
                let script = format!("#!/bin/sh\necho $$ > {}\nexec sleep 100\n", pid.display());
                let sleeper = file(&folder, "sleeper", script);
                std::fs::set_permissions(&sleeper, PermissionsExt::from_mode(0o755)).unwrap();
                let compiler = format!("--compiler={sleeper}");
                let arguments = match proves {
                    true => ["verify", "-e", claim, "--timeout=1000"],
                    false => ["fuzz", "--threads=1", &compiler, "--timeout=100"],
                };
                let mut child =
                    after(setup, &arguments).env("WHILST_Z3", &sleeper).spawn().unwrap();
                let read = || std::fs::read_to_string(&pid).unwrap_or_default();
                assert!(eventually(|| read().ends_with('\n')), "{arguments:?}");
                send(signal, &child);
                assert_eq!(child.wait().unwrap().signal(), Some(number));
                assert!(eventually(|| !is_running(&read())), "{arguments:?}");
            }
        }
    }

    #[test]
    fn serve_and_bench_leave_no_folder() {
        let is_empty = |folder: &Path| std::fs::read_dir(folder).unwrap().next().is_none();
        let serve = ["serve", "--port=0", "--no-open"];
        let bench = ["bench", "-e=while true do skip", "--budget=100"];
        for (arguments, signal) in [(serve, "HUP"), (serve, "TERM"), (bench, "TERM")] {
            let folder = tempfile::tempdir().unwrap();
            let mut child = after(":", &arguments).env("TMPDIR", folder.path()).spawn().unwrap();
            assert!(eventually(|| !is_empty(folder.path())));
            send(signal, &child);
            child.wait().unwrap();
            assert!(is_empty(folder.path()), "{arguments:?}");
        }
    }
}
