//! The terms of a sheet, and when two are the same.

use std::fmt;
use whilst_domain::{Int, Value};
use whilst_frontend::PartMut;
use whilst_frontend::ast::{Body, CondKind, ExprKind, Program, Stmt, StmtKind};
use whilst_reference::natural::{self, Subject};
use whilst_vm::am;

/// Stands for the result that a statement waits for; and a name to read it as.
pub(crate) const HOLE: &str = "□";
pub(crate) const HOLE_NAME: &str = "_awaited_";

pub struct Term {
    pub code: Code,
    pub(crate) normal: Normal,
}

pub enum Code {
    While(Program),
    /// Those of this block.
    Declarations(Program),
    /// With each `CATCH` as a `TRY` that has begun, and how many there are.
    Am(am::Code, usize),
}

/// Equal for terms that differ only in their assertions, in how `;` groups, in a missing `else skip`, or in
/// whether `-3` is a numeral.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Normal {
    While(Body),
    Declarations(String),
    Am(String),
    /// A run has nested it too deeply to put together, so it is no term that a sheet has.
    TooDeep,
}

/// Takes out what only proofs read.
pub fn without_annotations(body: &mut Body) {
    PartMut::of(body).each(&mut |part| {
        let PartMut::Stmt(stmt) = part else { return };
        match &mut stmt.kind {
            StmtKind::Asserted { body, .. } => {
                *stmt = std::mem::replace(&mut **body, StmtKind::Skip.into())
            }
            StmtKind::While { invariants, variant, .. }
            | StmtKind::Repeat { invariants, variant, .. } => {
                (*invariants, *variant) = Default::default();
            }
            StmtKind::Block(block) => {
                block.procs.iter_mut().for_each(|it| it.kind.contract = Default::default())
            }
            _ => {}
        }
    });
}

fn normalise(part: PartMut) {
    match part {
        PartMut::Stmt(Stmt { kind: StmtKind::Seq(items), .. }) => {
            let flat =
                |item: Stmt| if let StmtKind::Seq(inner) = item.kind { inner } else { vec![item] };
            *items = std::mem::take(items).into_iter().flat_map(flat).collect();
        }
        PartMut::Stmt(Stmt { kind: StmtKind::If { otherwise, .. }, .. }) => {
            otherwise.get_or_insert_with(|| Box::new(StmtKind::Skip.into()));
        }
        PartMut::Expr(expr) => match &expr.kind {
            ExprKind::Neg(inner)
                if let ExprKind::Num(n) = &inner.kind
                    && *n > Int::ZERO =>
            {
                expr.kind = ExprKind::Num(-n)
            }
            ExprKind::Var(name) if &**name == HOLE_NAME => expr.kind = ExprKind::Var(HOLE.into()),
            _ => {}
        },
        _ => {}
    }
}

impl Normal {
    pub fn of(body: &Body) -> Self {
        Self::taking(body.clone())
    }

    pub fn taking(mut body: Body) -> Self {
        without_annotations(&mut body);
        PartMut::of(&mut body).each(&mut normalise);
        Self::While(body)
    }

    pub fn of_subject(subject: Subject) -> Self {
        Self::taking(match subject.term() {
            natural::Term::Stmt(stmt) => Body::Stmt(stmt.clone()),
            natural::Term::Seq(stmts) => Body::Stmt(StmtKind::Seq(stmts.to_vec()).into()),
            natural::Term::Expr(expr) => Body::Expr(expr.clone()),
            natural::Term::Cond(cond) => Body::Cond(cond.clone()),
            declarations @ natural::Term::Decls(_) => {
                return Self::Declarations(declarations.to_string());
            }
        })
    }

    pub fn value(&self) -> Option<Value> {
        match self {
            Self::While(Body::Expr(expr)) if let ExprKind::Num(n) = &expr.kind => {
                Some(Value::Int(n.clone()))
            }
            Self::While(Body::Cond(cond)) if let CondKind::Bool(truth) = cond.kind => {
                Some(Value::Bool(truth))
            }
            _ => None,
        }
    }

    /// How many statements `;` joins in it.
    pub fn length(&self) -> usize {
        if let Self::While(Body::Stmt(Stmt { kind: StmtKind::Seq(items), .. })) = self {
            items.len()
        } else {
            1
        }
    }
}

impl fmt::Display for Normal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::While(body) => body.fmt(out),
            Self::Declarations(text) | Self::Am(text) => out.write_str(text),
            Self::TooDeep => out.write_str("..."),
        }
    }
}

impl Code {
    pub(crate) fn program(&self) -> Option<&Program> {
        match self {
            Self::While(program) | Self::Declarations(program) => Some(program),
            Self::Am(..) => None,
        }
    }
}

impl Term {
    pub(crate) fn new(code: Code) -> Self {
        let mut term = Self { code, normal: Normal::Am(String::new()) };
        term.normal = match (&term.code, term.subject()) {
            (_, Some(subject)) => Normal::of_subject(subject),
            (Code::Am(code, catches), None) => Normal::Am(am_text(code, *catches)),
            _ => unreachable!("declarations are read as a block"),
        };
        term
    }

    pub(crate) fn program(&self) -> Option<&Program> {
        if let Code::While(program) = &self.code { Some(program) } else { None }
    }

    /// Whether a statement in it waits for a result. The term does not show which call that is of.
    pub(crate) fn awaits(&self) -> bool {
        self.program().is_some_and(|it| it.body.variables().any(|(name, _)| &**name == HOLE_NAME))
    }

    /// Whether it has a block, whose variables and procedures may hide others.
    pub(crate) fn has_block(&self) -> bool {
        let is_block = |kind: &StmtKind| matches!(kind, StmtKind::Block(_));
        self.program().is_some_and(|program| program.find(is_block).is_some())
    }

    pub(crate) fn subject(&self) -> Option<Subject<'_>> {
        Some(match &self.code {
            Code::While(program) => match &program.body {
                Body::Stmt(stmt) => Subject::Stmts(std::slice::from_ref(stmt)),
                Body::Expr(expr) => Subject::Expr(expr),
                Body::Cond(cond) => Subject::Cond(cond),
            },
            Code::Declarations(program) => match &program.statements().next()?.kind {
                StmtKind::Block(block) => Subject::Decls(block, 0),
                _ => return None,
            },
            Code::Am(..) => return None,
        })
    }

    pub(crate) fn has_value(&self) -> bool {
        matches!(self.subject(), Some(Subject::Expr(_) | Subject::Cond(_)))
    }
}

/// As the machine shows it, once so many `TRY`s at its front have begun.
fn am_text(code: &[whilst_frontend::ast::Node<am::Instr>], catches: usize) -> String {
    let Some((first, rest)) = code.split_first().filter(|_| catches > 0) else {
        return am::OneLine(code).to_string();
    };
    let [body, handler] = first.kind.parts().expect("it is a `TRY`");
    let parts = [
        am_text(body, catches - 1),
        format!("CATCH({})", am::OneLine(handler)),
        am::OneLine(rest).to_string(),
    ];
    Vec::from_iter(parts.into_iter().filter(|it| it != "ε")).join(":")
}
