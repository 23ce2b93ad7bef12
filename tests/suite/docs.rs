//! The commands in the README and the docs give the output that is shown for them.
//!
//! In a `console` block, `$ whilst ...` is run, and a line `...` stands for any lines.

use crate::support::{ROOT, command, finish, read, whilst};

fn matches(expected: &[&str], found: &[&str]) -> bool {
    match expected.split_first() {
        None => found.is_empty(),
        Some((&"...", rest)) => (0..=found.len()).any(|skipped| matches(rest, &found[skipped..])),
        Some((line, rest)) => found.first() == Some(line) && matches(rest, &found[1..]),
    }
}

#[test]
fn shown_commands_give_the_shown_output() {
    let pages =
        std::fs::read_dir(format!("{ROOT}/docs")).unwrap().map(|page| page.unwrap().file_name());
    let pages =
        pages.map(|name| format!("docs/{}", name.display())).filter(|name| name.ends_with(".md"));
    let (mut count, mut failures) = (0, Vec::new());
    for page in pages.chain(["README.md".into()]) {
        for block in read(&page).split("```console").skip(1) {
            for example in block.split("```").next().unwrap().split("\n$ whilst ").skip(1) {
                if cfg!(windows) && example.contains("python3") {
                    continue;
                }
                let mut lines = example.lines();
                let words = shlex::split(lines.next().unwrap()).unwrap();
                let done =
                    finish(&mut command(&words.iter().map(String::as_str).collect::<Vec<_>>()), "");
                let found: Vec<&str> =
                    done.stdout.lines().chain(done.stderr.lines()).map(str::trim_end).collect();
                if !matches(&lines.collect::<Vec<_>>(), &found) {
                    failures.push(format!("{page}: {words:?} gave\n{}", found.join("\n")));
                }
                count += 1;
            }
        }
    }
    assert!(failures.is_empty() && count > 0, "{}", failures.join("\n\n"));
}

/// Runs a command line where `examples` is a copy, so that it may write files.
fn check_example(line: &str, folder: &tempfile::TempDir) {
    let words = shlex::split(line).unwrap();
    let words: Vec<&str> =
        words.iter().skip(1).map(String::as_str).take_while(|&it| it != ">").collect();
    let finds_fault = ["equiv", "fuzz", "mark"].contains(&words[0])
        && ["wrong", "--inject", "student"].iter().any(|it| line.contains(it));
    let done = finish(command(&words).current_dir(folder), "");
    assert_eq!(done.code, i32::from(finds_fault), "{line}\n{}{}", done.stdout, done.stderr);
}

#[test]
fn the_examples_in_the_readme_and_the_help_work() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("examples")).unwrap();
    for example in std::fs::read_dir(format!("{ROOT}/examples")).unwrap().map(Result::unwrap) {
        std::fs::copy(example.path(), folder.path().join("examples").join(example.file_name()))
            .unwrap();
    }
    let (overview, readme) = (whilst(&["--help"]).stdout, read("README.md"));
    let commands = overview.split("Commands:\n").nth(1).unwrap().split("\n\n").next().unwrap();
    let names = commands.lines().filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let mut help: Vec<String> = names
        .filter(|name| !["", "help"].contains(name))
        .map(|name| finish(command(&[name, "--help"]).env("COLUMNS", "200"), "").stdout)
        .collect();
    assert!(help.len() > 10 && help.iter().all(|text| text.contains("Examples:")));
    help.push(overview);
    let in_help = help.iter().flat_map(|text| text.lines()).map(str::trim);
    let in_table = readme.lines().filter_map(|line| line.strip_prefix('|')?.split('`').nth(1));
    let lines = in_help.chain(in_table).filter(|line| line.starts_with("whilst "));
    // That one does not end.
    lines
        .filter(|line| !line.starts_with("whilst serve"))
        .filter(|line| cfg!(unix) || !line.contains("python3"))
        .for_each(|line| check_example(line, &folder));
}

#[test]
fn every_instruction_and_pass_is_documented() {
    let (bytecode, architecture) = (read("docs/bytecode.md"), read("docs/architecture.md"));
    for mnemonic in whilst_vm::bytecode::Instr::MNEMONICS {
        assert!(bytecode.contains(&format!("`{mnemonic}")), "{mnemonic}");
    }
    for pass in whilst_jit::Pass::ALL {
        assert!(architecture.contains(&format!("| `{}` |", pass.name())), "{pass:?}");
    }
}
