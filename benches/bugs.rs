//! How soon `fuzz` finds each seeded bug from ten seeds, and how far it shrinks it. It rewrites the
//! table in `docs/bugs.md`.

mod support;

use serde_json::Value;
use support::{header, measure, publish, row, whilst};
use whilst_difftest::bugs;

const SEEDS: std::ops::RangeInclusive<u64> = 1..=10;

fn median(mut values: Vec<u64>) -> f64 {
    values.sort();
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) as f64 / 2.0
}

fn main() {
    let mut table =
        header(&["bug", "mistake", "rare", "median programs", "most programs", "median nodes"]);
    for bug in bugs::all() {
        let (mut programs, mut nodes) = (Vec::new(), Vec::new());
        for seed in SEEDS {
            let flags = ["--count", "10000", "--seed", &seed.to_string(), "--format", "json"];
            let result: Value = serde_json::from_str(
                &measure(whilst(&["fuzz", "--inject", bug.name]).args(flags)).stdout,
            )
            .expect("JSON");
            programs.extend(result["programs"].as_u64());
            nodes.extend(result["counterexample"]["nodes"].as_u64());
        }
        let most = if nodes.len() < programs.len() {
            "missed".into()
        } else {
            programs.iter().max().expect("ten").to_string()
        };
        let nodes = if nodes.is_empty() { "none".into() } else { median(nodes).to_string() };
        let rare = if bug.rare { "yes" } else { "" };
        table += &row([
            &format!("`{}`", bug.name),
            bug.description,
            rare,
            &median(programs).to_string(),
            &most,
            &nodes,
        ]);
    }
    publish("docs/bugs.md", "bugs", &table);
}
