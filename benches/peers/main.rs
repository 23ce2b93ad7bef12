//! Times our engines beside other languages' on the same programs, in one run.
//!
//! With no arguments it rewrites the tables and the chart in `docs/performance.md`. Arguments narrow
//! it to those workloads and contenders, and then it only prints.

mod chart;
mod contenders;
#[path = "../support/mod.rs"]
mod support;
mod translate;

use contenders::{Contender, Workload};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use support::{ROOT, fastest, geometric_mean, header, measure, publish, row, whilst};

/// A contender runs again until it has had this long or this many runs, and its fastest counts.
const SECONDS_EACH: f64 = 0.8;
const MOST_RUNS: usize = 4;

pub struct Row {
    workload: Workload,
    seconds: BTreeMap<&'static str, f64>,
}

impl Row {
    /// The best time among some contenders, over the best among others.
    fn ratio(&self, over: &[&str], under: &[&str]) -> Option<f64> {
        let best = |names: &[&str]| {
            names.iter().filter_map(|name| self.seconds.get(name).copied()).reduce(f64::min)
        };
        Some(best(over)? / best(under)?)
    }
}

fn race(
    workload: Workload,
    contenders: &[Contender],
    folder: &Path,
    missing: &mut BTreeSet<&str>,
) -> Row {
    let mut entrants = Vec::new();
    for contender in contenders.iter().filter(|contender| contender.covers(&workload)) {
        match contender.prepare(&workload.path(), &workload.n, folder) {
            Some(command) => entrants.push((contender.name, command, Vec::<f64>::new())),
            None => _ = missing.insert(contender.name),
        }
    }
    // Taking turns spreads any drift in the machine's speed over them all.
    for _ in 0..MOST_RUNS {
        for (name, command, times) in
            entrants.iter_mut().filter(|(.., times)| times.iter().sum::<f64>() < SECONDS_EACH)
        {
            let run = measure(command);
            let answer = format!("result = {}", workload.result);
            assert!(
                run.stdout.lines().any(|line| line == answer),
                "{name} on {}: {}",
                workload.name,
                run.stdout
            );
            times.push(run.seconds);
        }
    }
    let seconds = entrants
        .into_iter()
        .map(|(name, _, times)| (name, times.into_iter().fold(f64::MAX, f64::min)));
    eprintln!("timed {}", workload.name);
    Row { seconds: seconds.collect(), workload }
}

fn times(rows: &[Row], large: bool) -> String {
    let rows = || rows.iter().filter(|row| row.workload.is_large() == large);
    let names = contenders::ALL
        .iter()
        .map(|it| it.name)
        .filter(|name| rows().any(|row| row.seconds.contains_key(name)));
    let names: Vec<&str> = names.collect();
    let lines = rows().map(|it| {
        let cells = names.iter().map(|name| {
            it.seconds.get(name).map_or(String::new(), |seconds| format!("{seconds:.3}"))
        });
        row([it.workload.name.clone(), it.workload.n.clone()].into_iter().chain(cells))
    });
    header(&[&["workload", "n"], &names[..]].concat()) + &lines.collect::<String>()
}

fn ratios(rows: &[Row]) -> String {
    let comparisons: [(&str, &str, &[&str]); 10] = [
        ("word-size", "auto", &["gcc"]),
        ("word-size", "auto", &["LuaJIT", "Node", "PyPy"]),
        ("word-size", "auto", &["vm"]),
        ("word-size", "vm", &["luajit -joff"]),
        ("word-size", "auto --fuel", &["auto"]),
        ("array", "auto", &["gcc"]),
        ("array", "auto", &["LuaJIT", "Node", "PyPy"]),
        ("array", "auto", &["vm"]),
        ("large", "auto", &["PyPy", "Node BigInt"]),
        ("large", "auto", &["GMP"]),
    ];
    let mut table =
        header(&["workloads", "time of", "over the best of", "geometric mean", "worst"]);
    for (kind, ours, peers) in comparisons {
        let chosen = rows.iter().filter(|row| row.workload.kind() == kind);
        let (names, ratios): (Vec<_>, Vec<_>) =
            chosen.filter_map(|it| Some((&it.workload.name, it.ratio(&[ours], peers)?))).unzip();
        if let Some((name, worst)) = names.iter().zip(&ratios).max_by(|a, b| a.1.total_cmp(b.1)) {
            let mean = geometric_mean(&ratios);
            table += &row([
                kind,
                ours,
                &peers.join(", "),
                &format!("{mean:.2}"),
                &format!("{worst:.2} ({name})"),
            ]);
        }
    }
    table
}

/// What the tiers cost where they cannot help.
fn overheads(folder: &Path) -> String {
    let mut table = header(&["program", "time", "against", "ratio"]);
    let mut add = |program: &str, ours: f64, peer: &str, theirs: f64| {
        table += &row([
            program,
            &format!("{:.1} ms", 1e3 * ours),
            &format!("{peer}: {:.1} ms", 1e3 * theirs),
            &format!("{:.2}", ours / theirs),
        ]);
    };
    let small = folder.join("factorial.while");
    std::fs::write(&small, "result := 1; while n > 1 do (result := result * n; n := n - 1)")
        .expect("a writable folder");
    let time = |name: &str, runs: usize, source: &Path, n: &str| {
        let contender = contenders::ALL.iter().find(|it| it.name == name)?;
        Some(fastest(runs, &mut contender.prepare(source, n, folder)?))
    };
    if let Some((ours, lua)) =
        time("auto", 200, &small, "10").zip(time("lua5.4", 200, &small, "10"))
    {
        let memory = ours.peak_bytes.map_or(String::new(), |bytes| {
            format!(", in {:.1} MiB", bytes as f64 / f64::from(1 << 20))
        });
        add(&format!("factorial of 10{memory}"), ours.seconds, "lua5.4", lua.seconds);
    }
    let [mixed, plain] = ["big-then-small", "primes"].map(|name| {
        let source = format!("{ROOT}/benches/workloads/{name}.while");
        fastest(3, &mut whilst(&["run", &source, "n=2000000"])).seconds
    });
    add("big-then-small", mixed, "primes at the same n", plain);
    let long = folder.join("long.while");
    let statements = (0..1_000_000).map(|at| format!("x{} := x{} + {at};\n", at % 100, at % 97));
    std::fs::write(&long, statements.collect::<String>()).expect("a writable folder");
    if let Some((auto, vm)) = time("auto", 3, &long, "0").zip(time("vm", 3, &long, "0")) {
        add("1,000,000 statements, each run once", auto.seconds, "vm", vm.seconds);
    }
    table
}

fn main() {
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    let (mut workloads, mut contenders) = (Workload::all(), contenders::ALL.to_vec());
    let is_wanted = |name: &str| wanted.iter().any(|word| word == name);
    if workloads.iter().any(|it| is_wanted(&it.name)) {
        workloads.retain(|it| is_wanted(&it.name));
    }
    if contenders.iter().any(|it| is_wanted(it.name)) {
        contenders.retain(|it| is_wanted(it.name));
    }
    let (folder, mut missing) = (tempfile::tempdir().expect("a folder"), BTreeSet::new());
    // First, since a child's peak memory is never less than that of this process when it starts the child.
    let overheads = wanted.is_empty().then(|| overheads(folder.path()));
    let rows: Vec<Row> = workloads
        .into_iter()
        .map(|it| race(it, &contenders, folder.path(), &mut missing))
        .collect();
    let skipped: String = missing
        .iter()
        .map(|name| format!("\n{name} was not installed, and was skipped.\n"))
        .collect();
    let (ratios, times) =
        (ratios(&rows) + &skipped, times(&rows, false) + "\n" + &times(&rows, true));
    let Some(overheads) = overheads else {
        return println!("{times}\n{ratios}");
    };
    for (name, table) in [("times", times), ("ratios", ratios), ("overheads", overheads)] {
        publish("docs/performance.md", name, &table);
    }
    std::fs::write(format!("{ROOT}/docs/peers.svg"), chart::draw(&rows))
        .expect("the docs are writable");
}
