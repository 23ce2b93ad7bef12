//! A program as a student's parser gets it: in the plain spelling, without assertions, and with
//! brackets around everything that precedence, grouping or the reach of a body could put in doubt.

use std::fmt::{Display, Formatter, Result, Write};
use whilst_domain::{Int, State};
use whilst_frontend::ast::{Block, Cond, CondKind, Expr, ExprKind, ProcDecl, Stmt, StmtKind};

/// An assignment for each input, and then the program.
pub fn spell(inputs: &State, body: &Stmt) -> String {
    let mut text = String::new();
    for (name, value) in inputs {
        _ = write!(text, "{name} := {}; ", Plain(value));
    }
    _ = if inputs.is_empty() {
        writeln!(text, "{}", Plain(body))
    } else {
        writeln!(text, "{}", Item(body))
    };
    text
}

struct Plain<'a, T>(&'a T);

/// A statement that stands beside others. A greedy parser would let an `if` or a `while` take in
/// what follows, even after a bracketed body, so those are bracketed whole.
struct Item<'a>(&'a Stmt);

impl Display for Item<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        if self.0.is_simple() { Plain(self.0).fmt(out) } else { write!(out, "({})", Plain(self.0)) }
    }
}

impl Display for Plain<'_, Stmt> {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match &self.0.kind {
            // The ordinary printer knows which lone names, such as `input`, need brackets.
            StmtKind::Assign(_, Expr { kind: ExprKind::Var(_), .. }) => self.0.fmt(out),
            StmtKind::Assign(name, value) => write!(out, "{name} := {}", Plain(value)),
            StmtKind::Print(value) => write!(out, "print {}", Plain(value)),
            StmtKind::Seq(items) => items.iter().enumerate().try_for_each(|(at, item)| {
                write!(out, "{}{}", if at == 0 { "" } else { "; " }, Item(item))
            }),
            StmtKind::Or(left, right) => {
                write!(out, "({}) or ({})", Plain(&**left), Plain(&**right))
            }
            StmtKind::Par(left, right) => {
                write!(out, "({}) par ({})", Plain(&**left), Plain(&**right))
            }
            StmtKind::If { test, then, otherwise } => {
                write!(out, "if {} then ({}) else ", Plain(&**test), Plain(&**then))?;
                match otherwise {
                    Some(otherwise) => write!(out, "({})", Plain(&**otherwise)),
                    None => out.write_str("(skip)"),
                }
            }
            StmtKind::While { test, body, .. } => {
                write!(out, "while {} do ({})", Plain(&**test), Plain(&**body))
            }
            StmtKind::Block(block) => Plain(&**block).fmt(out),
            StmtKind::Asserted { body, .. } => Plain(&**body).fmt(out),
            StmtKind::Repeat { body, test, .. } => {
                write!(out, "repeat ({}) until {}", Plain(&**body), Plain(&**test))
            }
            StmtKind::Try { body, name: None, handler } => {
                write!(out, "try ({}) catch ({})", Plain(&**body), Plain(&**handler))
            }
            _ => self.0.fmt(out),
        }
    }
}

impl Display for Plain<'_, Block> {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        out.write_str("begin ")?;
        for var in &self.0.vars {
            write!(out, "var {} := {}; ", var.kind.name, Plain(&var.kind.value))?;
        }
        for proc in &self.0.procs {
            let ProcDecl { name, parameters, body, .. } = &proc.kind;
            let list = if parameters.is_empty() {
                String::new()
            } else {
                format!("({})", parameters.join(", "))
            };
            write!(out, "proc {name}{list} is ({}); ", Plain(body))?;
        }
        write!(out, "{} end", Plain(&self.0.body))
    }
}

/// The core language has no negative numerals, and no unary minus.
impl Display for Plain<'_, Int> {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        if *self.0 < Int::ZERO { write!(out, "(0 - {})", -self.0) } else { self.0.fmt(out) }
    }
}

impl Display for Plain<'_, Expr> {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match &self.0.kind {
            ExprKind::Num(n) => Plain(n).fmt(out),
            ExprKind::Var(name) => out.write_str(name),
            ExprKind::Neg(operand) => write!(out, "(-{})", Plain(&**operand)),
            ExprKind::Binary(operator, left, right) => {
                write!(out, "({} {} {})", Plain(&**left), operator.symbol(), Plain(&**right))
            }
            _ => self.0.fmt(out),
        }
    }
}

impl Display for Plain<'_, Cond> {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match &self.0.kind {
            CondKind::Bool(truth) => truth.fmt(out),
            CondKind::Compare(relation, left, right) => {
                write!(out, "({} {} {})", Plain(&**left), relation.symbol(), Plain(&**right))
            }
            CondKind::Not(operand) => write!(out, "(not {})", Plain(&**operand)),
            CondKind::And(left, right) => {
                write!(out, "({} and {})", Plain(&**left), Plain(&**right))
            }
            CondKind::Or(left, right) => write!(out, "({} or {})", Plain(&**left), Plain(&**right)),
            CondKind::Implies(..) | CondKind::Quantified(..) | CondKind::Meta(_) => {
                unreachable!("no program holds these")
            }
        }
    }
}
