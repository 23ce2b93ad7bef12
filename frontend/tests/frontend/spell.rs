//! A printer that writes as courses do: one style for the file, and any spelling for each sign.

use whilst_domain::{Dice, Operator, Relation};
use whilst_frontend::ast::*;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    Brackets,
    Braces,
    ClosingWords,
}

pub struct Speller {
    pub dice: Dice,
    pub style: Style,
    pub capitals: bool,
    /// Whether to keep to signs that Windows-1252 has.
    pub latin: bool,
}

impl Speller {
    pub fn program(&mut self, program: &Program) -> String {
        match &program.body {
            Body::Expr(expr) => self.expr(expr),
            Body::Cond(cond) => self.cond(cond),
            Body::Stmt(stmt) => {
                let declare = |name| format!("{} {name};\n", self.word("var int"));
                let declarations: String = program.declared.iter().map(declare).collect();
                format!("{declarations}{};", self.sequence(stmt))
            }
        }
    }

    fn pick<'a>(&mut self, spellings: impl IntoIterator<Item = &'a str>) -> String {
        let fits = |text: &&str| !self.latin || !encoding_rs::WINDOWS_1252.encode(text).2;
        let spellings: Vec<_> = spellings.into_iter().filter(fits).collect();
        spellings[self.dice.below(spellings.len())].into()
    }

    /// One of some spellings, which are given with spaces between them.
    fn word(&mut self, spellings: &str) -> String {
        let word = self.pick(spellings.split(' '));
        if self.capitals { word.to_uppercase() } else { word }
    }

    fn gap(&mut self) -> String {
        self.pick([" ", " ", "\n", "\u{a0}", " /* c */ ", " (* (* c *) *) ", " // c\n", " # c\n"])
    }

    fn infix(&mut self, left: String, signs: &str, right: String) -> String {
        format!("({left}{}{} {right})", self.gap(), self.word(signs))
    }

    fn expr(&mut self, expr: &Expr) -> String {
        match &expr.kind {
            ExprKind::Num(n) => format!("{}{n}", self.pick(["", "0"])),
            ExprKind::Var(name) => name.to_string(),
            ExprKind::Neg(inner) => format!("({}{})", self.word("- − –"), self.expr(inner)),
            ExprKind::Logical(logical) => match &**logical {
                Logical::Factorial(inner) => format!("({}!)", self.expr(inner)),
                Logical::Abs(inner) => format!("abs({})", self.expr(inner)),
                Logical::Old(inner) => format!("old ({})", self.expr(inner)),
                Logical::Outer(inner) => format!("outer({})", self.expr(inner)),
                Logical::Truth(test) => format!("[{}]", self.cond(test)),
                _ => expr.to_string(),
            },
            ExprKind::Binary(operator, left, right) => {
                let signs = match operator {
                    Operator::Sub => "- − –",
                    Operator::Mul => "* × · ∗",
                    _ => operator.symbol(),
                };
                let (left, right) = (self.expr(left), self.expr(right));
                self.infix(left, signs, right)
            }
            ExprKind::Assign(name, value, rest) => {
                format!("({name} {} {}; {})", self.word(":= ←"), self.expr(value), self.expr(rest))
            }
            _ => expr.to_string(),
        }
    }

    fn cond(&mut self, cond: &Cond) -> String {
        let (left, signs, right) = match &cond.kind {
            CondKind::Meta(_) | CondKind::Quantified(..) => return format!("({cond})"),
            CondKind::Bool(truth) => return format!("({})", self.word(&truth.to_string())),
            CondKind::Not(inner) => {
                return format!("({} {})", self.word("not ! ~ ¬"), self.cond(inner));
            }
            CondKind::Compare(relation, left, right) => {
                let signs = match relation {
                    Relation::Eq => "= ==",
                    Relation::Ne => "!= <> ≠",
                    Relation::Le => "<= ≤",
                    Relation::Ge => ">= ≥",
                    _ => relation.symbol(),
                };
                (self.expr(left), signs, self.expr(right))
            }
            CondKind::And(a, b) => (self.cond(a), r"and & && ∧ /\", self.cond(b)),
            CondKind::Or(a, b) => (self.cond(a), r"or | || ∨ \/", self.cond(b)),
            CondKind::Implies(a, b) => (self.cond(a), "-> ⇒", self.cond(b)),
        };
        self.infix(left, signs, right)
    }

    fn assertions(&mut self, assertions: &[Cond]) -> String {
        assertions.iter().map(|assertion| format!(" {{{}}} ", self.cond(assertion))).collect()
    }

    fn variant(&mut self, variant: &[Expr]) -> String {
        let parts: Vec<String> = variant.iter().map(|part| self.expr(part)).collect();
        if parts.is_empty() {
            String::new()
        } else {
            format!(" {{decreases {}}} ", parts.join(","))
        }
    }

    fn sequence(&mut self, stmt: &Stmt) -> String {
        let StmtKind::Seq(items) = &stmt.kind else { return self.stmt(stmt) };
        let mut text = self.stmt(&items[0]);
        for item in &items[1..] {
            let asserted = matches!(item.kind, StmtKind::Asserted { .. });
            text += &if asserted { ";".into() } else { self.pick(["; ", ";;\n", "\n"]) };
            text += &self.stmt(item);
        }
        text
    }

    fn group(&mut self, stmt: &Stmt) -> String {
        match (self.style, &stmt.kind) {
            (Style::Braces, StmtKind::Skip) => "{}".into(),
            (Style::Braces, _) => format!("{{ {}; }}", self.sequence(stmt)),
            _ => format!("({}{})", self.sequence(stmt), self.pick(["", ";"])),
        }
    }

    /// A test, its `then` or `do`, and its body.
    fn guarded(&mut self, test: &Cond, joiner: &str, body: &Stmt) -> String {
        let joiner = if self.dice.takes_left() { self.word(joiner) } else { String::new() };
        format!("{} {joiner} {}", self.cond(test), self.body(body))
    }

    fn body(&mut self, stmt: &Stmt) -> String {
        match self.style {
            Style::ClosingWords => self.sequence(stmt) + &self.pick([" ", "; ", "\n"]),
            _ => self.group(stmt),
        }
    }

    fn closer(&mut self, words: &str) -> String {
        if self.style == Style::ClosingWords { self.word(words) } else { String::new() }
    }

    fn stmt(&mut self, stmt: &Stmt) -> String {
        match &stmt.kind {
            StmtKind::Meta(_) => unreachable!("no law is generated"),
            StmtKind::Assign(name, value) => match &value.kind {
                ExprKind::Binary(operator, old, change)
                    if old.kind == ExprKind::Var(name.clone())
                        && !matches!(operator, Operator::Div | Operator::Mod) =>
                {
                    format!("{name} {}= {}", operator.symbol(), self.expr(change))
                }
                _ => format!("{name} {} {}", self.word(":= = ←"), self.expr(value)),
            },
            StmtKind::Skip => self.word("skip"),
            StmtKind::Abort => self.word("abort"),
            StmtKind::Print(a) => format!("{} {}", self.word("print write output"), self.expr(a)),
            StmtKind::Read(name) => match self.dice.below(3) {
                0 => format!("{} {name}", self.word("read")),
                1 => format!("{}({name})", self.word("read")),
                _ => format!("{name} := {}", self.word("input read read()")),
            },
            StmtKind::Call(call) => format!("{} {call}", self.word("call")),
            StmtKind::Store(..) => stmt.to_string(),
            StmtKind::Havoc(name) => format!("{} {name}", self.word("havoc")),
            StmtKind::Assume(test) => format!("{} {}", self.word("assume"), self.cond(test)),
            StmtKind::Assert(test) => format!("{} {}", self.word("assert"), self.cond(test)),
            StmtKind::Return(a) => format!("{} {}", self.word("return"), self.expr(a)),
            StmtKind::Raise(None) => self.word("throw"),
            StmtKind::Raise(Some(name)) => format!("{} {name}", self.word("raise")),
            StmtKind::Repeat { invariants, variant, body, test } => {
                let head =
                    self.word("repeat") + &self.variant(variant) + &self.assertions(invariants);
                head + &self.group(body) + &self.word("until") + &self.cond(test)
            }
            StmtKind::Try { body, name: None, handler } => {
                let tried =
                    self.word("try") + " " + &self.sequence(body) + " " + &self.word("catch");
                tried + " " + &self.body(handler) + &self.closer("endc end")
            }
            StmtKind::Try { body, name: Some(name), handler } => {
                let tried =
                    self.word("begin") + " " + &self.sequence(body) + " " + &self.word("handle");
                format!("{tried} {name}: {} {}", self.sequence(handler), self.word("end"))
            }
            StmtKind::Seq(_) => self.group(stmt),
            StmtKind::Or(a, b) => {
                format!("{} {} {}", self.group(a), self.word("or"), self.group(b))
            }
            StmtKind::Par(a, b) => {
                format!("{} {} {}", self.group(a), self.word("par || ∥"), self.group(b))
            }
            StmtKind::If { test, then, otherwise } => {
                let mut text = format!("{} {}", self.word("if"), self.guarded(test, "then", then));
                if let Some(otherwise) = otherwise {
                    text += &format!("{} {}", self.word("else"), self.body(otherwise));
                }
                text + &self.closer("fi endif end")
            }
            StmtKind::While { invariants, variant, test, body } => {
                let head =
                    self.word("while") + &self.variant(variant) + &self.assertions(invariants);
                head + &self.guarded(test, "do", body) + &self.closer("od done endwhile end")
            }
            StmtKind::Block(block) => self.block(block),
            StmtKind::Asserted { before, body, after } => {
                self.assertions(before) + &self.group(body) + &self.assertions(after)
            }
            // These have one spelling.
            StmtKind::Jump(_) | StmtKind::JumpTarget(..) | StmtKind::Swap(..) => stmt.to_string(),
        }
    }

    fn block(&mut self, block: &Block) -> String {
        let mut text = self.word("begin");
        for Node { kind: VarDecl { name, value }, .. } in &block.vars {
            text += &format!(" {} {name} := {};", self.word("var"), self.expr(value));
        }
        for Node { kind: ProcDecl { name, parameters, contract, body, .. }, .. } in &block.procs {
            let (proc, is) = (self.word("proc"), self.word("is"));
            text += &format!(
                " {proc} {name}({}){}",
                parameters.join(", "),
                self.variant(&contract.variant)
            );
            for (word, list) in [("ensures", &contract.ensures), ("requires", &contract.requires)] {
                for cond in list {
                    text += &format!("{{ {word} {} }}", self.cond(cond));
                }
            }
            text += &format!(" {is} {};", self.stmt(body));
        }
        format!("{text} {} {}", self.sequence(&block.body), self.word("end"))
    }
}
