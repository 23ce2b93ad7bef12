//! Random laws, for a test and a benchmark.

use whilst_domain::Dice;

pub struct Schemes {
    pub dice: Dice,
    pub tests: usize,
    pub statements: usize,
}

impl Schemes {
    /// Two conditions that are equivalent.
    fn conditions(&mut self, size: usize) -> [String; 2] {
        if size <= 1 {
            return [0; 2].map({
                let test = self.dice.below(self.tests);
                move |_| format!("b{test}")
            });
        }
        let ([a, x], [b, y]) = (self.conditions(size / 2), self.conditions(size / 2));
        match self.dice.below(3) {
            0 => [format!("({a} and {b})"), format!("({y} and {x})")],
            1 => [format!("({a} or {b})"), format!("not (not {x} and not {y})")],
            _ => [format!("(not {a} and {b})"), format!("not ({x} or not {y})")],
        }
    }

    /// Two statements that are equivalent by the textbook's laws. The first has about so many nodes.
    pub fn equivalent(&mut self, size: usize) -> [String; 2] {
        if size <= 2 {
            let leaf = match self.dice.below(24) {
                0 => "abort".into(),
                1..4 => "skip".into(),
                _ => format!("S{}", self.dice.below(self.statements)),
            };
            return [leaf.clone(), leaf];
        }
        let (kind, test_size) = (self.dice.below(8), 1 + self.dice.below(3));
        let [b, d] = self.conditions(test_size);
        if kind < 3 {
            let [s, t] = self.equivalent(size - 1 - test_size.min(size - 2));
            return match (kind, size < 12) {
                (0, true) => [
                    format!("(while {b} do {s})"),
                    format!("(if {d} then ({t}; while {d} do {t}))"),
                ],
                (1, true) => {
                    [format!("(repeat {s} until {b})"), format!("({t}; while not {d} do {t})")]
                }
                (1, false) => {
                    [format!("(repeat {s} until {b})"), format!("(repeat {t} until {d})")]
                }
                _ => [format!("(while {b} do {s})"), format!("(while {d} do while {d} do {t})")],
            };
        }
        let left = 1 + self.dice.below(size - 2);
        let ([s1, t1], [s2, t2]) = (self.equivalent(left), self.equivalent(size - 1 - left));
        match kind {
            3 | 4 => [
                format!("(if {b} then {s1} else {s2})"),
                format!("(if not {d} then {t2} else {t1})"),
            ],
            _ => [format!("({s1}; {s2})"), format!("({t1}; skip; {t2})")],
        }
    }

    /// With one metavariable changed, which may or may not matter.
    pub fn damaged(&mut self, text: &str) -> String {
        let is_name =
            |&(at, _): &(usize, &str)| text[at + 1..].starts_with(|c: char| c.is_ascii_digit());
        let places = Vec::from_iter(text.match_indices(['S', 'b']).filter(is_name));
        let Some(&(at, letter)) = places.get(self.dice.below(places.len().max(1))) else {
            return "S0".into();
        };
        let number = self.dice.below(if letter == "S" { self.statements } else { self.tests });
        format!(
            "{}{letter}{number}{}",
            &text[..at],
            text[at + 1..].trim_start_matches(|c: char| c.is_ascii_digit())
        )
    }
}
