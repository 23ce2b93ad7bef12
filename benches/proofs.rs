//! How many of the problems in `benches/problems` are decided in time, that none is decided wrongly,
//! and that each printed outline passes `--as-written`.
//!
//! With no arguments it rewrites the table in `docs/proofs.md`. Arguments narrow it to the problems whose
//! titles have one of them.

mod support;

use support::{ROOT, header, measure, publish, row, whilst};

fn main() {
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    let mut groups: std::collections::BTreeMap<String, Vec<(bool, f64)>> = Default::default();
    for entry in
        std::fs::read_dir(format!("{ROOT}/benches/problems")).expect("the problems").flatten()
    {
        let (path, text) = (entry.path(), std::fs::read_to_string(entry.path()).expect("text"));
        let file = path.file_stem().unwrap_or_default().display();
        for problem in format!("\n{text}").split("\n## ").skip(1) {
            let (title, rest) = problem.split_once('\n').expect("a title");
            let (programs, line) = rest.split_once("\n$ ").expect("a command");
            let (call, expected) = line.trim().split_once(" => ").expect("a verdict");
            if !wanted.is_empty() && !wanted.iter().any(|word| title.contains(word)) {
                continue;
            }
            let words = shlex::split(call).expect("words");
            let texts = programs.split("\n~~\n").flat_map(|program| ["-e", program]);
            let run = measure(
                whilst(&words.iter().map(String::as_str).chain(texts).collect::<Vec<_>>())
                    .arg("--format=json"),
            );
            let result: serde_json::Value = serde_json::from_str(&run.stdout).expect("JSON");
            assert!(
                result["verdict"] == expected || result["verdict"] == "unknown",
                "{title}: {result}"
            );
            if let Some(outline) = result["annotated"].as_str() {
                let again = words.iter().map(String::as_str).chain(["--as-written", "-e", outline]);
                let marked = measure(&mut whilst(&Vec::from_iter(again))).stdout;
                assert!(marked.ends_with("\nproved\n"), "{title}: {outline}{marked}");
            }
            eprintln!(
                "{:>5.1} s  {:<10}  {title}",
                run.seconds,
                result["verdict"].as_str().unwrap_or_default()
            );
            groups
                .entry(format!("{file}, {expected}"))
                .or_default()
                .push((result["verdict"] == expected, run.seconds));
        }
    }
    let mut table =
        header(&["problems", "how many", "decided", "median seconds", "seconds in all"]);
    for (group, mut results) in groups {
        results.sort_by(|a, b| a.1.total_cmp(&b.1));
        let decided = results.iter().filter(|(decided, _)| *decided).count();
        table += &row([
            group,
            results.len().to_string(),
            decided.to_string(),
            format!("{:.2}", results[results.len() / 2].1),
            format!("{:.0}", results.iter().map(|(_, seconds)| seconds).sum::<f64>()),
        ]);
    }
    if wanted.is_empty() {
        publish("docs/proofs.md", "proofs", &table)
    } else {
        println!("{table}")
    }
}
