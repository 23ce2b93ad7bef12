//! Native code on values at the edges of one and two words: in arrays, in reduced products, and under each operator.

use crate::support::whilst;
use whilst_domain::Dice;

const EDGES: [&str; 16] = [
    "0",
    "1",
    "3",
    "63",
    "64",
    "-1",
    "1000003",
    "2 ** 62",
    "2 ** 63 - 1",
    "2 ** 63",
    "-(2 ** 63)",
    "2 ** 64 - 59",
    "2 ** 64",
    "2 ** 127 - 1",
    "-(2 ** 127)",
    "2 ** 130",
];
const MODULI: [&str; 6] =
    ["m", "m", "18446744073709551616", "18446744073709551557", "1000000007", "9223372036854775808"];
const OPERATORS: [&str; 8] = ["+", "-", "&", "|", "xor", "/", "%", "*"];

fn pick(dice: &mut Dice, choices: &[&'static str]) -> &'static str {
    choices[dice.below(choices.len())]
}

fn statement(dice: &mut Dice) -> String {
    let [x, y, z] = [(); 3].map(|()| pick(dice, &["x", "y", "z", "t[i % 3]", "u[(i + 1) % 3]"]));
    let (edge, modulus) = (pick(dice, &EDGES), pick(dice, &MODULI));
    match dice.below(10) {
        0 => format!("{x} := {y} * {z} % {modulus}"),
        1 => format!("{x} := (x * y + z) % {modulus}"),
        2 => format!("{x} := (i + {y} * {z}) & 0xFFFFFFFFFFFFFFFF"),
        3 => format!("if i % 7 = {} then {x} := {edge}", dice.below(7)),
        4 => format!("if i = {} then {x} := {edge}", dice.below(40)),
        5 => format!("{x} := ({y} {} {z}) % 2 ** 140", pick(dice, &OPERATORS)),
        6 => format!("{x} := {y} % 2 ** 66 {} i * 3 % 67", pick(dice, &["<<", ">>"])),
        7 => format!("{x} := {}({y}, {z})", pick(dice, &["min", "max", "gcd"])),
        8 => format!("{x} := abs({y}) + ({z} % 5) ** (i % 30)"),
        _ => format!("{x} := {y}"),
    }
}

#[test]
fn every_engine_agrees_on_values_at_the_edges_of_words() {
    let mut dice = Dice::new(1);
    for _ in 0..60 {
        let [x, y, z, cell] = [(); 4].map(|()| pick(&mut dice, &EDGES));
        let m = pick(&mut dice, &EDGES[6..13]);
        let body = Vec::from_iter((0..1 + dice.below(4)).map(|_| statement(&mut dice))).join("; ");
        let program = format!(
            "proc f(t[], u[]) is for var i := 0 to 40 do (try ({body}) catch skip; \
             s := (s + x + y + z + t[0] + u[1]) % 1000003);
             x := {x}; y := {y}; z := {z}; m := {m}; a := [1, {cell}, 2]; b := [4, 5, 6];
             f(a, b); f(b, b); f(b, a)"
        );
        // A handler puts a test before each division, which keeps it apart from its product.
        let program = if dice.below(4) > 0 {
            program.replace("try", "").replace("catch skip", "")
        } else {
            program
        };
        let hot = pick(&mut dice, &["2", "9"]);
        let done = whilst(&["check", "-e", &program, "--hot", hot]);
        assert_eq!(done.code, 0, "{program}\n--hot {hot}\n{}{}", done.stdout, done.stderr);
    }
}
