//! Small random programs over a few names, so that they often meet and hide each other.

use crate::{Case, case};
use whilst_domain::{Dice, Operator, Relation, Scope};

#[derive(Clone, Copy, Default)]
pub struct Constructs {
    pub division: bool,
    pub or: bool,
    pub par: bool,
    /// `repeat`, exceptions, claims, functions, arrays, jumps and the other operators.
    pub extended: bool,
}

pub const DETERMINISTIC: Constructs =
    Constructs { division: true, or: false, par: false, extended: false };
pub const EXTENDED: Constructs = Constructs { extended: true, ..DETERMINISTIC };

pub struct Generator {
    dice: Dice,
    constructs: Constructs,
}

impl Generator {
    pub fn new(seed: u64, constructs: Constructs) -> Self {
        Self { dice: Dice::new(seed), constructs }
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.dice.below(choices.len())]
    }

    fn variable(&mut self) -> &'static str {
        self.pick(&["x", "y", "z"])
    }

    /// `text` with random inputs and settings, and little enough fuel to end soon.
    pub fn case(&mut self, text: &str) -> Case {
        let mut case = case(text)
            .with("x", self.pick(&[-2, 0, 1, 3]))
            .reading(&[4, -1])
            .scope(self.pick(&Scope::ALL))
            .fuel(self.pick(&[2, 6]))
            .seed(self.dice.word());
        case.settings.strict = self.dice.below(5) == 0;
        case
    }

    pub fn expr(&mut self, depth: u32, assigns: bool) -> String {
        let operators = match self.constructs {
            Constructs { extended: true, .. } if self.dice.below(3) == 0 => &Operator::ALL[..],
            Constructs { division: true, .. } => &Operator::BASIC,
            _ => &Operator::BASIC[..3],
        };
        let part = |this: &mut Self| this.expr(depth - 1, assigns);
        match self.dice.below(if depth == 0 { 2 } else { 7 }) {
            0 => self.dice.below(4).to_string(),
            1 => self.variable().into(),
            2 => format!("(-{})", part(self)),
            4 if self.constructs.extended => format!("t[{}]", part(self)),
            5 if self.constructs.extended => format!("(length(t) + {})", part(self)),
            3 if assigns => format!("({} := {}; {})", self.variable(), part(self), part(self)),
            _ => match (part(self), self.pick(operators), part(self)) {
                (left, function, right) if function.is_function() => {
                    format!("{}({left}, {right})", function.symbol())
                }
                (left, operator, right) => format!("({left} {} {right})", operator.symbol()),
            },
        }
    }

    pub fn cond(&mut self, depth: u32) -> String {
        let part = |this: &mut Self| this.cond(depth - 1);
        match self.dice.below(if depth == 0 { 4 } else { 7 }) {
            0 => self.pick(&["true", "false"]).into(),
            1..4 => {
                let relation = self.pick(&Relation::ALL).symbol();
                format!("({} {relation} {})", self.expr(1, false), self.expr(1, false))
            }
            4 => format!("(not {})", part(self)),
            _ => format!("({} {} {})", part(self), self.pick(&["and", "or"]), part(self)),
        }
    }

    /// A statement in which `p` and `q` are declared.
    pub fn stmt(&mut self, depth: u32) -> String {
        format!(
            "begin proc p is {}; proc q is {}; {} end",
            self.part(1),
            self.part(1),
            self.part(depth)
        )
    }

    fn part(&mut self, depth: u32) -> String {
        if depth == 0 {
            return self.simple();
        }
        let [first, second] = [(); 2].map(|()| self.part(depth - 1));
        match self.dice.below(if self.constructs.extended { 19 } else { 10 }) {
            10 => format!("(repeat {first} until {})", self.cond(1)),
            11 => format!("(try {first} catch {second})"),
            12 => format!("begin {first} handle e: {second} end"),
            13 => format!("begin proc f(x) is ({first}; return x); y := z + f(y); {second} end"),
            14 => format!("begin var t := [1, 0]; {first}; {second} end"),
            15 => format!("(while {} do ({first}; {}; {second}))", self.cond(1), self.jump()),
            16 => format!("(repeat ({first}; {}; {second}) until {})", self.jump(), self.cond(1)),
            17 => {
                let jump = self.pick(&["break", "continue"]);
                format!("begin {first}; (if {} then {jump}); {second} on {jump} end", self.cond(0))
            }
            18 => format!("begin proc r(u[]) is (u := [x]; {first}); call r(t); {second} end"),
            0 => format!("(if {} then {first} else {second})", self.cond(1)),
            1 => format!("(if {} then {first})", self.cond(1)),
            2 => format!("(while {} do {first})", self.cond(1)),
            3 => format!(
                "begin var {} := {}; {first}; {second} end",
                self.variable(),
                self.expr(1, false)
            ),
            4 => format!("begin proc {} is {first}; {second} end", self.pick(&["p", "q"])),
            5 | 6 if self.constructs.or => format!("({first} or {second})"),
            7 if self.constructs.par => format!("({first} par {second})"),
            _ => format!("({first}; {second})"),
        }
    }

    /// It may have a `try` and a block to leave.
    fn jump(&mut self) -> String {
        let jump = format!("(if {} then {})", self.cond(0), self.pick(&["break", "continue"]));
        match self.dice.below(2) {
            0 => jump,
            _ => format!("(try begin var x := 5; {jump} end catch skip)"),
        }
    }

    fn simple(&mut self) -> String {
        match self.dice.below(if self.constructs.extended { 33 } else { 24 }) {
            24 | 25 => self.pick(&["throw", "raise e", "raise d"]).into(),
            26 => format!("({} {})", self.pick(&["assume", "assert"]), self.cond(0)),
            27 => format!("t[{}] := {}", self.expr(0, false), self.expr(1, false)),
            28 => format!("t := array({})", self.expr(0, false)),
            29 if self.constructs.or => format!("havoc {}", self.variable()),
            30 => "(u := [y, 2]; t := [1]; u, t := t, u)".into(),
            31 => format!("({} := {})", self.variable(), self.cond(0)),
            32 => format!("(print \"is\", {})", self.expr(1, false)),
            0 => "abort".into(),
            1 => "skip".into(),
            2 => format!("read {}", self.variable()),
            3..6 => format!("print {}", self.expr(1, false)),
            6..11 => format!("call {}", self.pick(&["p", "q"])),
            _ => format!("{} := {}", self.variable(), self.expr(2, false)),
        }
    }
}
