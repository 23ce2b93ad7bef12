//! How long `whilst equiv --law` takes, as a whole process and with no Z3.

#[path = "../tests/suite/schemes.rs"]
mod schemes;

mod support;

use std::time::Instant;
use whilst_domain::Dice;

const LARGE_LAWS: usize = 20;
const TEXTBOOK: [[&str; 2]; 8] = [
    ["while b do S", "if b then (S; while b do S) else skip"],
    ["repeat S until b", "S; while not b do S"],
    ["(if b then S1 else S2); S", "if b then (S1; S) else (S2; S)"],
    ["while b do while b do S", "while b do S"],
    ["a1 * (a2 + 1)", "a1 + a2 * a1"],
    ["S1; S2", "S2; S1"],
    ["while b1 and b2 do S", "while b1 do while b2 do S"],
    ["x := a; x := a", "x := a"],
];

/// The exit code, and the milliseconds.
fn decide([first, second]: [&str; 2]) -> (i32, f64) {
    let mut command = support::whilst(&["equiv", "--law", "-e", first, "-e", second]);
    command.env("WHILST_Z3", "/none");
    let began = Instant::now();
    let code = command.output().expect("it starts").status.code().expect("it ends by itself");
    assert!(code < 2, "undecided: {first} ~ {second}");
    (code, began.elapsed().as_secs_f64() * 1000.0)
}

fn main() {
    let mut schemes = schemes::Schemes { dice: Dice::new(0), tests: 20, statements: 10 };
    let (mut textbook, mut large) = (TEXTBOOK.map(decide).to_vec(), Vec::new());
    for _ in 0..LARGE_LAWS {
        let [first, second] = schemes.equivalent(1000);
        large.extend([decide([&first, &second]), decide([&first, &schemes.damaged(&second)])]);
    }
    let mut table = support::header(&["laws", "how many", "different", "median ms", "most ms"]);
    for (name, times) in [("textbook", &mut textbook), ("1,000 nodes a side, 20 tests", &mut large)]
    {
        times.sort_by(|a, b| a.1.total_cmp(&b.1));
        let different = times.iter().filter(|(code, _)| *code == 1).count();
        let (count, median, most) =
            (times.len(), times[times.len() / 2].1, times[times.len() - 1].1);
        table += &format!("| {name} | {count} | {different} | {median:.0} | {most:.0} |\n");
    }
    support::publish("docs/laws.md", "laws", &table);
}
