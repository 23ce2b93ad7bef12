//! Judging a student's command. The students here are shell scripts.
#![cfg(unix)]

use crate::support::file;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};
use whilst_difftest::Case;
use whilst_difftest::grade::{Fault, FaultKind, Judgement, Role, Student};
use whilst_domain::Settings;
use whilst_frontend::Reading;
use whilst_frontend::ast::Program;

const PATIENT: Duration = Duration::from_secs(60);

fn parse(source: &str) -> Program {
    whilst_frontend::parse(source, Reading::default()).unwrap().program
}

/// Its inputs are `n = -5`, and `t = 9`, which no program here mentions.
fn case() -> Case {
    let inputs = [("n".into(), (-5).into()), ("t".into(), 9.into())].into();
    Case::new(inputs, vec![7.into()], Settings { fuel: Some(100), ..Settings::default() })
}

fn judge_command(role: Role, command: &str, source: &str) -> Judgement {
    Student::new(role, command, PATIENT).unwrap().judge(&parse(source), &case()).unwrap()
}

fn judge(role: Role, script: &str, source: &str) -> Judgement {
    let folder = tempfile::tempdir().unwrap();
    judge_command(role, &format!("sh '{}'", file(&folder, "a student.sh", script)), source)
}

fn fault(judgement: Judgement) -> Fault {
    let Judgement::Wrong(fault) = judgement else { panic!("{judgement:?}") };
    fault
}

#[track_caller]
fn assert_right(judgement: Judgement) {
    assert!(matches!(judgement, Judgement::Right), "{judgement:?}");
}

#[track_caller]
fn eventually(holds: impl Fn() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < PATIENT);
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[test]
fn each_kind_of_fault_is_named() {
    use FaultKind::{Crashed, EndlessCode, Flooded, Nonsense, WrongResult};
    for (script, kind, detail) in [
        ("echo PUSH-2:STORE-x", WrongResult, "x is 2 instead of 1"),
        ("echo STORE-x", WrongResult, "stuck: `STORE` finds too few operands"),
        ("echo 'LOOP(TRUE,NOOP)'", EndlessCode, "still running after 10000 loop rounds"),
        ("echo 'PUSH-2 STORE-x LOOP(TRUE,FETCH-x FETCH-x MULT STORE-x)'", EndlessCode, "grow"),
        ("echo PUSH-1:STORE-x; exit 3", Crashed, "3"),
        ("kill -9 $$", Crashed, "signal"),
        ("yes NOOP", Flooded, "16 MiB"),
        ("yes >&2", Flooded, "16 MiB"),
        ("echo; echo Hello", Nonsense, "on line 2, `Hello` is not an AM instruction"),
    ] {
        let fault = fault(judge(Role::Compiler, script, "x := 1"));
        assert!(fault.kind == kind && fault.detail.contains(detail), "{script}: {fault:?}");
        assert!(fault.said.len() < 3000);
    }
}

#[test]
fn what_the_command_said_is_safe_and_keeps_the_cause_of_a_crash() {
    let script = r"printf '\033[2J'; yes | head -n 9000 >&2; echo cause >&2; exit 1";
    let said = fault(judge(Role::Compiler, script, "skip")).said;
    assert!(!said.contains('\u{1b}') && said.ends_with("cause"), "{said}");
}

#[test]
fn a_correct_optimising_compiler_is_not_accused() {
    for (source, code) in [
        ("x := 0; while x <= 9 do x := x + 1", "PUSH-10:STORE-x"),
        ("x := 0 * y; n := n", ""),
        ("x := n + 1", "FETCH-t:FETCH-n:ADD:STORE-t:PUSH-1:FETCH-t:ADD:STORE-x"),
        ("x := 500", "LOOP(PUSH-499:FETCH-x:LE,PUSH-1:FETCH-x:ADD:STORE-x)"),
        ("read x; print x", "READ:STORE-x:FETCH-x:PRINT"),
    ] {
        assert_right(judge(Role::Compiler, &format!("echo '{code}'"), source));
    }
}

#[test]
fn an_interpreter_answers_with_pairs() {
    let answer = |text: &str| judge(Role::Interpreter, &format!("echo '{text}'"), "t := 0; x := 1");
    for text in ["n = -5\nx = 1", "{n → -5, t → 0, x → 1}", "[x↦1; n->−5]"] {
        assert_right(answer(text));
    }
    for text in ["", "{}", "x = 1"] {
        assert_eq!(fault(answer(text)).kind, FaultKind::WrongResult, "{text}");
    }
    for text in ["n = -5\nx = 1\ndone", "x = 1.0", "x = 1, x = 2", "{x = 1", "1"] {
        assert_eq!(fault(answer(text)).kind, FaultKind::Nonsense, "{text}");
    }
    assert_right(judge(Role::Interpreter, "", "n := 0; t := 0"));
}

#[test]
fn the_text_is_bracketed_and_only_an_interpreter_gets_the_inputs() {
    let source = "while not n = 0 and true do n := n + 1 * 1; if n <= 0 then x := 1";
    let program = "(while ((not (n = 0)) and true) do (n := (n + (1 * 1)))); \
                   (if (n <= 0) then (x := 1) else (skip))";
    let sent = |role| fault(judge(role, "exit 1", source)).sent;
    assert_eq!(sent(Role::Compiler), format!("{program}\n"));
    assert_eq!(sent(Role::Interpreter), format!("n := (0 - 5); t := 9; ({program})\n"));
}

#[test]
fn whilst_itself_passes_beyond_the_core() {
    let whilst = env!("CARGO_BIN_EXE_whilst");
    let flat = "int z; x := - -n % 3; { x < 9 } if x > 0 or n != 1 then y := n / -2; input := 1";
    let nested =
        "begin var n := n - 1; proc p is if n < 0 then (n := n + 1; call p); call p; x := n end";
    for flags in ["", "--greedy"] {
        assert_right(judge_command(
            Role::Compiler,
            &format!("'{whilst}' compile - --emit am {flags}"),
            flat,
        ));
        for source in [flat, nested] {
            let command = format!("cat | '{whilst}' run - {flags}");
            assert_right(judge_command(Role::Interpreter, &command, source));
        }
    }
}

#[test]
fn only_programs_that_finish_and_suit_the_role_are_judged() {
    for source in ["while true do skip", "abort", "x := 1 or x := 2", "skip par skip", "1 + 2"] {
        for role in [Role::Compiler, Role::Interpreter] {
            assert!(matches!(judge(role, "exit 1", source), Judgement::NotJudged), "{source}");
        }
    }
    assert!(matches!(judge(Role::Interpreter, "exit 1", "read x"), Judgement::NotJudged));
}

#[test]
fn a_command_that_cannot_start_is_an_error_and_no_fault() {
    for command in ["", "sh 'open"] {
        assert!(Student::new(Role::Compiler, command, PATIENT).is_err(), "{command}");
    }
    for command in ["./no-such-student", "cat | ./no-such-student"] {
        let student = Student::new(Role::Compiler, command, PATIENT).unwrap();
        assert!(student.judge(&parse("skip"), &case()).is_err(), "{command}");
    }
}

#[test]
fn a_command_need_not_read_a_long_program() {
    assert_right(judge(Role::Compiler, "yes NOOP | head -n 50000", &"skip; ".repeat(50_000)));
}

/// A student whose child holds the pipes, and writes its own id to a file.
struct Parent {
    student: Student,
    id_file: String,
    _folder: tempfile::TempDir,
}

impl Parent {
    fn new(then: &str, timeout: Duration) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let id_file = file(&folder, "id", "");
        let script = file(&folder, "parent.sh", format!("sleep 300 &\necho $! >\"$1\"\n{then}"));
        let command = format!("sh '{script}' '{id_file}'");
        let student = Student::new(Role::Compiler, &command, timeout).unwrap();
        Self { student, id_file, _folder: folder }
    }

    fn judge(&self) -> Judgement {
        self.student.judge(&parse("skip"), &case()).unwrap()
    }

    fn child(&self) -> Option<u32> {
        std::fs::read_to_string(&self.id_file).ok()?.trim().parse().ok()
    }

    /// A zombie counts as dead, since in a container nothing may collect it.
    fn child_is_dead(&self) -> bool {
        let id = self.child().unwrap();
        if Path::new("/proc/self").exists() {
            let status = std::fs::read_to_string(format!("/proc/{id}/stat"));
            return status.map_or(true, |status| status.contains(") Z "));
        }
        !Command::new("ps").args(["-p", &id.to_string()]).output().unwrap().status.success()
    }
}

#[test]
fn a_command_that_hangs_is_killed_with_its_children() {
    let parent = Parent::new("wait", Duration::from_secs(2));
    assert_eq!(fault(parent.judge()).kind, FaultKind::Hung);
    eventually(|| parent.child_is_dead());
}

#[test]
fn children_that_outlive_the_command_are_killed_and_not_waited_for() {
    let parent = Parent::new("echo NOOP", PATIENT);
    assert_right(parent.judge());
    eventually(|| parent.child_is_dead());
}

#[test]
fn an_interrupted_command_is_killed_and_not_accused() {
    let parent = Parent::new("wait", PATIENT);
    std::thread::scope(|scope| {
        let judging = scope.spawn(|| parent.judge());
        eventually(|| parent.child().is_some());
        parent.student.kill_all();
        assert!(matches!(judging.join().unwrap(), Judgement::NotJudged));
    });
    eventually(|| parent.child_is_dead());
    assert!(matches!(parent.judge(), Judgement::NotJudged));
}

#[test]
fn a_command_may_lie_in_a_folder_of_any_name() {
    use std::os::unix::fs::PermissionsExt;
    let folder = tempfile::tempdir().unwrap();
    for student in ["Ann Lee", "O'Neil", "bob(1)"] {
        std::fs::create_dir(folder.path().join(student)).unwrap();
        let path = file(&folder, &format!("{student}/compile"), "#!/bin/sh\necho PUSH-1:STORE-x\n");
        std::fs::set_permissions(&path, std::fs::Permissions::from_mode(0o755)).unwrap();
        assert_right(judge_command(Role::Compiler, &path, "x := 1"));
    }
}
