//! The commands in the README and the docs give the output that is shown for them.
//!
//! In a `console` block, `$ whilst ...` is run, and a line `...` stands for any lines.

use crate::support::{ROOT, command, finish, read};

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
