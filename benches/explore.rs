//! How fast and how compactly `explore` visits configurations: three branches that each add to a
//! shared counter through a local, in a loop.

mod support;

use support::{fastest, header, publish, row, whilst};

fn program(rounds: u32) -> String {
    let branch = format!(
        "begin var i := 0; while i < {rounds} do (begin var t := x; x := t + 1 end; i := i + 1) end"
    );
    [branch.as_str(); 3].join(" par ")
}

fn main() {
    let titles = [
        "semantics",
        "rounds",
        "configurations",
        "seconds",
        "a second",
        "peak bytes each",
        "time for 10 times as many",
    ];
    let mut table = header(&titles);
    for (semantics, sizes) in [("vm", [4, 6]), ("structural", [3, 4])] {
        let mut smaller: Option<(f64, f64)> = None;
        for rounds in sizes {
            let text = program(rounds);
            let flags = ["--semantics", semantics, "--max-states", "100000000", "--format", "json"];
            let run = fastest(3, whilst(&["explore", "-e", &text]).args(flags));
            let result: serde_json::Value = serde_json::from_str(&run.stdout).expect("JSON");
            assert_eq!(result["complete"], true);
            let count = result["configurations"].as_f64().expect("a count");
            let growth = smaller.replace((count, run.seconds)).map(|(fewer, sooner)| {
                format!("{:.1}", 10f64.powf((run.seconds / sooner).ln() / (count / fewer).ln()))
            });
            let cells = [
                semantics.to_owned(),
                rounds.to_string(),
                count.to_string(),
                format!("{:.2}", run.seconds),
                format!("{:.0}", count / run.seconds),
                run.peak_bytes.map_or("?".into(), |bytes| format!("{:.0}", bytes as f64 / count)),
                growth.unwrap_or_default(),
            ];
            table += &row(cells);
        }
    }
    publish("docs/performance.md", "explore", &table);
}
