//! Names that may stand as conditions, since an earlier term has given them one.

use crate::sheet::Code;
use std::collections::BTreeMap;
use whilst_domain::Name;
use whilst_frontend::ast::{Body, Expr, ExprKind, Program, Stmt, StmtKind};

/// For each such name, a statement that gives it a condition. The parser needs to see one before it takes
/// `if done then S`, which a later term may have by itself.
#[derive(Default)]
pub struct Truths(BTreeMap<Name, String>);

fn is_truth(value: &Expr) -> bool {
    matches!(value.kind, ExprKind::Truth(_))
}

impl Truths {
    pub fn note(&mut self, code: &Code) {
        for stmt in code.program().into_iter().flat_map(Program::statements) {
            match &stmt.kind {
                StmtKind::Assign(name, value) if is_truth(value) => self.add(name, "", " := true"),
                StmtKind::Store(name, index, value) if is_truth(value) => {
                    let zeros = vec!["0"; index.items().len()].join(", ");
                    self.add(name, "", &format!("[{zeros}] := true"));
                }
                StmtKind::Block(block) => {
                    for var in block.vars.iter().filter(|var| is_truth(&var.kind.value)) {
                        self.add(&var.kind.name, "", " := true");
                    }
                    let returns_truth = |stmt: &Stmt| matches!(&stmt.kind, StmtKind::Return(value) if is_truth(value));
                    for proc in block
                        .procs
                        .iter()
                        .filter(|proc| proc.kind.body.statements().any(returns_truth))
                    {
                        self.add(&proc.kind.name, "begin proc ", " is return true; skip end");
                    }
                }
                _ => {}
            }
        }
    }

    fn add(&mut self, name: &Name, before: &str, after: &str) {
        self.0.entry(name.clone()).or_insert_with(|| format!("{before}{name}{after}; "));
    }

    /// Reads a statement after those, if it mentions any of their names. `parse` is given what goes before it.
    pub fn read(&self, text: &str, parse: impl FnOnce(&str) -> Option<Program>) -> Option<Program> {
        let needed = self.0.iter().filter(|(name, _)| text.contains(&***name));
        let prefix = Vec::from_iter(needed.map(|(_, stmt)| stmt.as_str()));
        prefix.first()?;
        let Body::Stmt(Stmt { kind: StmtKind::Seq(mut items), .. }) = parse(&prefix.concat())?.body
        else {
            return None;
        };
        let mut own = items.split_off(prefix.len().min(items.len()));
        let stmt = if own.len() > 1 { StmtKind::Seq(own).into() } else { own.pop()? };
        Some(Body::Stmt(stmt).into())
    }
}
