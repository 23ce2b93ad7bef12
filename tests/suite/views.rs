//! What a person reads agrees with the run.

use crate::support::{Done, ROOT, command, finish, whilst};

#[test]
fn every_view_of_a_generated_program_agrees_with_its_run() {
    for (constructs, count) in [("exceptions", "40"), ("extended", "200")] {
        let done = whilst(&["fuzz", "--views", "--constructs", constructs, "--count", count]);
        assert!(done.stdout.ends_with("\nagree\n"), "{}{}", done.stdout, done.stderr);
        assert!(done.stdout.contains(&format!("{count} judged")), "{}", done.stdout);
    }
}

fn examples(extension: &str) -> Vec<String> {
    let entries = std::fs::read_dir(format!("{ROOT}/examples")).unwrap();
    let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let paths = names.filter(|name| name.ends_with(extension));
    let paths = Vec::from_iter(paths.map(|name| format!("examples/{name}")));
    assert!(!paths.is_empty());
    paths
}

/// Runs a command on an example, with inputs for which each is short.
fn with_inputs(call: &str, path: &str) -> Done {
    let words = call.split(' ').chain([path, "--quiet", "x=3", "y=2", "a=6", "b=4", "n=2"]);
    whilst(&Vec::from_iter(words))
}

fn last_line(done: &Done) -> &str {
    done.stdout.lines().last().unwrap_or_default()
}

#[test]
fn every_example_ends_in_each_view_as_it_does_when_run() {
    for path in &examples(".while") {
        let run = with_inputs("run --engine structural", path);
        let has_par = crate::support::read(path).split_whitespace().any(|word| word == "par");
        assert!(run.code <= 1, "{path}: {}", run.stderr);
        for call in ["trace", "tree"].into_iter().filter(|&call| call == "trace" || !has_par) {
            let [text, latex, sheet] = ["text", "latex", "sheet"].map(|format| {
                let done = with_inputs(&format!("{call} --format {format}"), path);
                assert_eq!((done.code, &done.stderr), (run.code, &run.stderr), "{call} {path}");
                done
            });
            assert!(text.stdout.contains("s₀ = ["), "{call} {path}: {}", text.stdout);
            assert_eq!(last_line(&latex), "\\end{document}", "{call} {path}");
            let marked = finish(&mut command(&["mark", "-"]), &sheet.stdout);
            assert_eq!(last_line(&marked), "right", "{call} {path}: {}", marked.stdout);
        }
    }
}

#[test]
fn every_example_gets_a_sound_answer_from_the_other_commands() {
    let folder = tempfile::tempdir().unwrap();
    let page = crate::support::file(&folder, "page.html", "");
    for path in &examples(".while") {
        assert_eq!(last_line(&with_inputs("check", path)), "agree", "{path}");
        let explored = with_inputs("explore", path);
        let outcome = ["final", "stuck"][with_inputs("run", path).code as usize];
        assert!(explored.stdout.contains(outcome), "{path}: {}", explored.stdout);
        let explained = whilst(&["explain", path, "--max-steps", "200", "-o", &page]);
        assert!(explained.stdout.contains("matches the semantics"), "{path}: {}", explained.stdout);
        let formatted = whilst(&["fmt", path]).stdout;
        assert_eq!(finish(&mut command(&["fmt", "-"]), &formatted).stdout, formatted, "{path}");
        assert!(whilst(&["compile", path]).stdout.starts_with("whilst-bytecode"), "{path}");
        assert_eq!(whilst(&["lint", path]).code, 0, "{path}");
        // Whatever the time allows, a program is not different from itself, nor an example's claim false.
        let compared = whilst(&["equiv", path, path, "--timeout", "1"]);
        assert!(matches!(compared.code, 0 | 3), "{path}: {}{}", compared.stdout, compared.stderr);
        let verified = whilst(&["verify", path, "--timeout", "1"]);
        let has_claim = crate::support::read(path).contains('{');
        assert!(!has_claim || !verified.stdout.contains("refuted"), "{path}: {}", verified.stdout);
    }
    for path in &examples(".sheet") {
        let verdict = match path.rsplit_once('-') {
            Some((_, "wrong.sheet")) => "wrong",
            Some((_, "unfinished.sheet")) => "incomplete",
            _ => "right",
        };
        assert_eq!(last_line(&whilst(&["mark", path])), verdict, "{path}");
    }
}
