//! The text form of bytecode, and what the verifier refuses.

use crate::support::{ROOT, file, read, whilst};
use whilst_vm::bytecode;

#[test]
fn saved_bytecode_runs_like_its_source() {
    let folder = tempfile::tempdir().unwrap();
    let saved = file(&folder, "saved.wbc", "");
    for example in
        std::fs::read_dir(format!("{ROOT}/examples")).unwrap().map(|it| it.unwrap().path())
    {
        if example.extension().is_none_or(|it| it != "while") {
            continue;
        }
        for flags in [&["--scope", "static"][..], &["--scope", "dynamic", "--strict"]] {
            let source = example.to_str().unwrap();
            assert_eq!(whilst(&[&["compile", source, "-o", &saved], flags].concat()).code, 0);
            let from_source =
                whilst(&[&["run", source, "x=7", "n=4", "a=9", "b=2"], flags].concat());
            let from_bytecode =
                whilst(&["run", &saved, "x=7", "n=4", "a=9", "b=2", "--engine", "jit"]);
            assert_eq!(
                (from_source.code, from_source.stdout),
                (from_bytecode.code, from_bytecode.stdout),
                "{source}"
            );
            assert_eq!(whilst(&["check", &saved, "x=7", "n=4", "a=9", "b=2"]).code, 0, "{source}");
        }
    }
}

/// Those that each version added, without the two that end a condition.
fn mnemonics_by_version() -> [&'static [&'static str]; 3] {
    let all = bytecode::Instr::MNEMONICS;
    let conditions = all.iter().position(|&it| it == "answer-true").unwrap();
    let grids = all.iter().position(|&it| it == "load-grid").unwrap();
    [&all[..conditions], &all[conditions + 2..grids], &all[grids..]]
}

/// Files that users have stored must open in every later release. Never regenerate this one.
#[test]
fn version_1_still_opens() {
    let text = read("tests/stored/version-1.wbc");
    for mnemonic in mnemonics_by_version()[0].iter().filter(|&&it| it != "answer") {
        assert!(text.contains(&format!("    {mnemonic}")), "{mnemonic}");
    }
    let done = crate::support::finish(
        &mut crate::support::command(&["run", "tests/stored/version-1.wbc", "--state"]),
        "3",
    );
    assert_eq!((done.code, done.stdout.as_str()), (0, "-6\nn = 0\nsum = 6\nx = 1\ny = 2\n"));
}

/// Nor these.
#[test]
fn version_2_still_opens() {
    let paths = ["tests/stored/version-2.wbc", "tests/stored/version-2-dynamic.wbc"];
    let text = paths.map(read).concat();
    for mnemonic in mnemonics_by_version()[1] {
        assert!(text.contains(&format!("    {mnemonic}")), "{mnemonic}");
    }
    for path in paths {
        let done = whilst(&["run", path, "--state"]);
        assert_eq!((done.code, done.stdout.as_str()), (0, "6\nt = [6, 7]\nx = 1\ny = 6\nz = 0\n"));
    }
}

/// Nor this.
#[test]
fn version_3_still_opens() {
    let text = read("tests/stored/version-3.wbc");
    for mnemonic in mnemonics_by_version()[2] {
        assert!(text.contains(&format!("    {mnemonic} ")), "{mnemonic}");
    }
    let done = whilst(&["run", "tests/stored/version-3.wbc", "--state"]);
    let expected = "sum; 17 2\ng = [[1, 2], [3, 4]]\nh = [[0, 0, 0], [0, 0, 36]]\nt = [7]\nu = [5, 6]\nx = 13\n";
    assert_eq!((done.code, done.stdout.as_str()), (0, expected));
}

#[test]
fn a_program_that_needs_nothing_new_compiles_to_version_1() {
    let header = |program| whilst(&["compile", "-e", program]).stdout[..17].to_owned();
    assert_eq!(header("for i := 1 to 3 do repeat x++ until x > i"), "whilst-bytecode 1");
    assert_eq!(header("try x := 1 / y catch skip"), "whilst-bytecode 2");
    assert_eq!(header("x := y << 1"), "whilst-bytecode 3");
}

#[test]
fn damaged_bytecode_is_refused_with_its_line() {
    let bodies = [
        "apply +\nhalt",
        "push 1\nhalt",
        "push 1\npush 1\npush 1\njump-if < L\nL:\nhalt",
        "choose L\npush 1\nL:\nabort",
        "jump nowhere",
        "load y\nprint\nhalt",
        "load p\nprint\nhalt",
        "call-bound x\nhalt",
        "call main\nhalt",
        "push 1\nstore x",
        "L:\njump L",
        "push 1\nenter x\nhalt",
        "leave x\nhalt",
        "choose L\npush 1\nenter x\nL:\nabort",
        "join",
        "fork L M\nhalt\nL:\njoin\nM:\nhalt",
        "return",
        "halt\nend\nproc q\nhalt",
        "jump L\nL:\nend\nproc q\nreturn",
        "push one\nprint\nhalt",
        "push\nhalt",
        "halt now",
        "hlat",
        "L:\nL:\nhalt",
    ];
    let texts =
        bodies.map(|body| format!("whilst-bytecode 1\nglobal x\nbinding p\nmain\n{body}\nend\n"));
    let headers =
        ["", "x := 1", "whilst-bytecode 4\nmain\nhalt\nend", "whilst-bytecode 1\nmain\nhalt"];
    let mut transcript = String::new();
    for text in texts.iter().map(String::as_str).chain(headers) {
        let error = bytecode::read(text).expect_err(text);
        let line = whilst_domain::Lines::new(text).line(error.span.unwrap());
        let body = text.rsplit("binding p\nmain\n").next().unwrap().trim().replace('\n', " / ");
        transcript += &format!("{body}\n  line {line}: {error}\n");
    }
    insta::assert_snapshot!(transcript);
}

#[test]
fn no_prefix_of_a_file_passes_for_a_program() {
    let text = read("tests/stored/version-1.wbc");
    let whole = text.trim_end().len();
    assert!((0..whole).all(|end| bytecode::read(&text[..end]).is_err()));
}

#[test]
fn a_branch_between_a_loops_head_and_its_tick_is_not_taken_for_its_test() {
    let code = "fork R M/jump B/H:/jump D/B:/jump S/M:/tick/jump H/D:/halt/S:/join/R:/join"
        .replace('/', "\n");
    let folder = tempfile::tempdir().unwrap();
    let path = file(&folder, "odd.wbc", format!("whilst-bytecode 1\nmain\n{code}\nend\n"));
    assert_eq!(whilst(&["check", &path]).code, 0);
}
