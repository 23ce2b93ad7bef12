//! What the benchmarks share: timing whole processes, and printing tables.
#![allow(dead_code, reason = "each benchmark uses a part")]

use std::io::Read;
use std::process::{Command, Stdio};
use std::time::Instant;

pub const WHILST: &str = env!("CARGO_BIN_EXE_whilst");
pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

pub struct Measured {
    pub seconds: f64,
    /// The most resident memory, where the system tells it.
    pub peak_bytes: Option<u64>,
    pub stdout: String,
}

pub fn whilst(arguments: &[&str]) -> Command {
    let mut command = Command::new(WHILST);
    command.args(arguments).arg("--quiet");
    command
}

/// Runs a process to its end.
pub fn measure(command: &mut Command) -> Measured {
    let began = Instant::now();
    let mut child =
        command.stdin(Stdio::null()).stdout(Stdio::piped()).spawn().expect("the command starts");
    let mut stdout = String::new();
    child.stdout.take().expect("a pipe").read_to_string(&mut stdout).expect("text");
    let peak_bytes = wait(&mut child);
    Measured { seconds: began.elapsed().as_secs_f64(), peak_bytes, stdout }
}

fn wait(child: &mut std::process::Child) -> Option<u64> {
    use wait4::Wait4;
    child.wait4().ok().map(|usage| usage.rusage.maxrss)
}

/// The fastest of several runs, which is the one least disturbed by other work.
pub fn fastest(runs: usize, command: &mut Command) -> Measured {
    (0..runs)
        .map(|_| measure(command))
        .min_by(|a, b| a.seconds.total_cmp(&b.seconds))
        .expect("at least one run")
}

pub fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

/// One line of a Markdown table.
pub fn row<Cell: std::fmt::Display>(cells: impl IntoIterator<Item = Cell>) -> String {
    cells.into_iter().map(|cell| format!("| {cell} ")).collect::<String>() + "|\n"
}

pub fn header(titles: &[&str]) -> String {
    row(titles) + &row(titles.iter().map(|_| "---"))
}

/// Prints a table, and puts it between the two `<!-- name -->` lines of a page.
pub fn publish(page: &str, name: &str, table: &str) {
    println!("{table}");
    let (path, mark) = (format!("{ROOT}/{page}"), format!("<!-- {name} -->\n"));
    let text = std::fs::read_to_string(&path).expect("the page");
    let [before, _, after] = text.splitn(3, &mark).collect::<Vec<_>>()[..] else {
        panic!("{page} has no place for {name}")
    };
    std::fs::write(path, format!("{before}{mark}{table}{mark}{after}"))
        .expect("the page is writable");
}
