//! Copies of the top of a term, at a cost that does not grow with the rest of it.
//!
//! What is left out becomes a gap: a variable, a call, a declaration or a comparison that is spelled
//! with [`GAP`]. A sketch is only for showing, through [`spell_gaps`].

use crate::ast::{
    Block, Call, Cond, CondKind, Expr, ExprKind, Logical, Node, ProcDecl, Stmt, StmtKind, VarDecl,
};
use whilst_domain::{Array, Int, Relation, Span, Stored, abridged, is_long};

const GAP: &str = "...";

/// How much of one term may still be copied.
pub struct Sketch {
    nodes: usize,
    /// Of one sequence, or one list of declarations.
    most_items: usize,
    pub deepest_stmt: usize,
    pub deepest_expr: usize,
    abridges: bool,
}

pub fn gap() -> Stmt {
    StmtKind::call(GAP.into()).into()
}

pub fn expr_gap() -> Expr {
    ExprKind::Var(GAP.into()).into()
}

pub fn cond_gap() -> Cond {
    CondKind::Compare(Relation::Eq, expr_gap().into(), expr_gap().into()).into()
}

/// A printed sketch, with each kind of gap as plain dots.
pub fn spell_gaps(text: String) -> String {
    let forms = ["call ...", "var ... := ...", "proc ... is ...", "... = ..."];
    if !text.contains(GAP) {
        return text;
    }
    forms.iter().fold(text, |text, form| text.replace(form, GAP))
}

impl Sketch {
    /// Leaves nothing out.
    pub fn whole() -> Self {
        let all = usize::MAX;
        Self { nodes: all, most_items: all, deepest_stmt: all, deepest_expr: all, abridges: false }
    }

    /// Keeps a little more than a person could read.
    pub fn brief() -> Self {
        Self { nodes: 3000, most_items: 40, deepest_stmt: 26, deepest_expr: 100, abridges: true }
    }

    /// Takes one node from the allowance, if there is one.
    pub fn admits(&mut self) -> bool {
        self.nodes.checked_sub(1).map(|left| self.nodes = left).is_some()
    }

    /// The first few, and a gap for the others.
    pub fn list<Item, Copy>(
        &mut self,
        items: impl IntoIterator<Item = Item>,
        mut copy: impl FnMut(&mut Self, Item) -> Copy,
        gap: impl FnOnce() -> Copy,
    ) -> Vec<Copy> {
        let mut copies = Vec::new();
        for item in items {
            if copies.len() == self.most_items || self.nodes == 0 {
                copies.push(gap());
                break;
            }
            copies.push(copy(self, item));
        }
        copies
    }

    pub fn vars<Item>(
        &mut self,
        items: impl IntoIterator<Item = Item>,
        copy: impl FnMut(&mut Self, Item) -> Node<VarDecl>,
    ) -> Vec<Node<VarDecl>> {
        self.list(items, copy, || VarDecl { name: GAP.into(), value: expr_gap() }.into())
    }

    pub fn var(
        &mut self,
        Node { kind: VarDecl { name, value }, span }: &Node<VarDecl>,
    ) -> Node<VarDecl> {
        Node::new(VarDecl { name: name.clone(), value: self.expr(value, 0) }, *span)
    }

    pub fn procs(
        &mut self,
        procs: &[Node<ProcDecl>],
        mut body: impl FnMut(&mut Self, &Stmt) -> Stmt,
    ) -> Vec<Node<ProcDecl>> {
        let copy = |sketch: &mut Self, Node { kind: proc, span }: &Node<ProcDecl>| {
            let plain =
                ProcDecl::new(proc.name.clone(), proc.parameters.clone(), body(sketch, &proc.body));
            Node::new(ProcDecl { ranks: proc.ranks.clone(), ..plain }, *span)
        };
        self.list(procs, copy, || ProcDecl::new(GAP.into(), Vec::new(), gap()).into())
    }

    /// A statement that the allowance cut short loses its span, unless it is a loop, so that equal
    /// spans mean equal statements.
    pub fn stmt(&mut self, stmt: &Stmt, depth: usize) -> Stmt {
        if depth > self.deepest_stmt || !self.admits() {
            return gap();
        }
        let part = |sketch: &mut Self, part: &Stmt| sketch.stmt(part, depth + 1);
        let conds = |sketch: &mut Self, conds: &[Cond]| {
            sketch.list(conds, |sketch, cond| sketch.cond(cond, 0), cond_gap)
        };
        let kind = match &stmt.kind {
            StmtKind::Assign(name, value) => StmtKind::Assign(name.clone(), self.expr(value, 0)),
            StmtKind::Print(value) => StmtKind::Print(self.expr(value, 0)),
            StmtKind::Skip
            | StmtKind::Abort
            | StmtKind::Read(_)
            | StmtKind::Havoc(_)
            | StmtKind::Meta(_)
            | StmtKind::Jump(_)
            | StmtKind::Swap(_)
            | StmtKind::Raise(_) => stmt.kind.clone(),
            StmtKind::JumpTarget(jump, body) => {
                StmtKind::JumpTarget(*jump, part(self, body).into())
            }
            StmtKind::Call(call) => StmtKind::Call(self.call(call, 0)),
            StmtKind::Return(value) => StmtKind::Return(self.expr(value, 0)),
            StmtKind::Store(name, index, value) => StmtKind::Store(
                name.clone(),
                self.expr(index, 0).into(),
                self.expr(value, 0).into(),
            ),
            StmtKind::Assume(test) => StmtKind::Assume(self.cond(test, 0).into()),
            StmtKind::Assert(test) => StmtKind::Assert(self.cond(test, 0).into()),
            StmtKind::Try { body, name, handler } => StmtKind::Try {
                body: part(self, body).into(),
                name: name.clone(),
                handler: part(self, handler).into(),
            },
            StmtKind::Repeat { invariants, variant, body, test } => StmtKind::Repeat {
                body: part(self, body).into(),
                test: self.cond(test, 0).into(),
                invariants: conds(self, invariants),
                variant: self.exprs(variant, 0).into(),
            },
            StmtKind::Seq(items) => StmtKind::Seq(self.list(items, part, gap)),
            StmtKind::Or(left, right) => {
                StmtKind::Or(part(self, left).into(), part(self, right).into())
            }
            StmtKind::Par(left, right) => {
                StmtKind::Par(part(self, left).into(), part(self, right).into())
            }
            StmtKind::If { test, then, otherwise } => StmtKind::If {
                test: self.cond(test, 0).into(),
                then: part(self, then).into(),
                otherwise: otherwise.as_deref().map(|it| part(self, it).into()),
            },
            StmtKind::While { invariants, variant, test, body } => StmtKind::While {
                test: self.cond(test, 0).into(),
                body: part(self, body).into(),
                invariants: conds(self, invariants),
                variant: self.exprs(variant, 0).into(),
            },
            StmtKind::Block(block) => {
                let (vars, procs) =
                    (self.vars(&block.vars, Self::var), self.procs(&block.procs, part));
                StmtKind::Block(Block { vars, procs, body: part(self, &block.body) }.into())
            }
            StmtKind::Asserted { before, body, after } => StmtKind::Asserted {
                body: self.stmt(body, depth).into(),
                before: conds(self, before),
                after: conds(self, after),
            },
        };
        let is_known = self.nodes > 0 || stmt.annotations().is_some();
        Node::new(kind, if is_known { stmt.span } else { Span::default() })
    }

    /// An integer as syntax, which has no negative numerals.
    pub fn numeral(&self, n: &Int) -> Expr {
        match n {
            _ if *n < Int::ZERO => ExprKind::Neg(self.numeral(&-n).into()),
            _ if self.abridges && is_long(n) => ExprKind::Var(abridged(n).into()),
            _ => ExprKind::Num(n.clone()),
        }
        .into()
    }

    /// What a variable holds, as syntax.
    pub fn stored(&mut self, value: &Stored) -> Expr {
        match value {
            Stored::Int(n) => self.numeral(n),
            Stored::Array(array) => self.rows(array, 0, &array.shape()),
        }
    }

    /// The part of an array from `first` on that has this shape.
    fn rows(&mut self, array: &Array, first: usize, shape: &[usize]) -> Expr {
        let Some((&count, inner)) = shape.split_first() else {
            return self.numeral(&array.get(first));
        };
        let stride: usize = inner.iter().product();
        let row = |sketch: &mut Self, row: usize| sketch.rows(array, first + row * stride, inner);
        ExprKind::List(self.list(0..count, row, expr_gap)).into()
    }

    fn exprs(&mut self, exprs: &[Expr], depth: usize) -> Vec<Expr> {
        self.list(exprs, |it, expr| it.expr(expr, depth), expr_gap)
    }

    fn call(&mut self, call: &Call, depth: usize) -> Call {
        Call { callee: call.callee.clone(), arguments: self.exprs(&call.arguments, depth) }
    }

    pub fn expr(&mut self, expr: &Expr, depth: usize) -> Expr {
        if depth > self.deepest_expr || !self.admits() {
            return expr_gap();
        }
        let mut part = |part: &Expr| Box::new(self.expr(part, depth + 1));
        let kind = match &expr.kind {
            ExprKind::Num(n) => self.numeral(n).kind,
            ExprKind::Var(_) | ExprKind::Length(_) | ExprKind::Meta(_) => expr.kind.clone(),
            ExprKind::Array(_) | ExprKind::Text(_) => expr.kind.clone(),
            ExprKind::RowLength(name, index) => ExprKind::RowLength(name.clone(), part(index)),
            ExprKind::Tuple(items) => ExprKind::Tuple(self.exprs(items, depth + 1)),
            ExprKind::Truth(test) => ExprKind::Truth(self.cond(test, depth + 1).into()),
            ExprKind::Index(name, index) => ExprKind::Index(name.clone(), part(index)),
            ExprKind::Zeros(size) => ExprKind::Zeros(part(size)),
            ExprKind::List(items) => ExprKind::List(self.exprs(items, depth + 1)),
            ExprKind::Call(call) => ExprKind::Call(self.call(call, depth + 1).into()),
            ExprKind::Neg(inner) => ExprKind::Neg(part(inner)),
            ExprKind::Logical(logical) => ExprKind::Logical(Box::new(match &**logical {
                Logical::Factorial(inner) => Logical::Factorial(*part(inner)),
                Logical::Abs(inner) => Logical::Abs(*part(inner)),
                Logical::Old(inner) => Logical::Old(*part(inner)),
                Logical::Outer(inner) => Logical::Outer(*part(inner)),
                Logical::Call(function, arguments) => {
                    Logical::Call(function.clone(), arguments.iter().map(|it| *part(it)).collect())
                }
                Logical::If(..) | Logical::Bound(_) => (**logical).clone(),
                Logical::Truth(test) => Logical::Truth(self.cond(test, depth + 1)),
            })),
            ExprKind::Binary(operator, left, right) => {
                ExprKind::Binary(*operator, part(left), part(right))
            }
            ExprKind::Assign(name, value, rest) => {
                ExprKind::Assign(name.clone(), part(value), part(rest))
            }
        };
        Node::new(kind, expr.span)
    }

    pub fn cond(&mut self, cond: &Cond, depth: usize) -> Cond {
        if depth > self.deepest_expr || !self.admits() {
            return cond_gap();
        }
        let mut part = |part: &Cond| Box::new(self.cond(part, depth + 1));
        let kind = match &cond.kind {
            CondKind::Bool(_) | CondKind::Meta(_) => cond.kind.clone(),
            CondKind::Compare(relation, left, right) => {
                let [left, right] = [left, right].map(|side| self.expr(side, depth + 1).into());
                CondKind::Compare(*relation, left, right)
            }
            CondKind::Not(inner) => CondKind::Not(part(inner)),
            CondKind::And(left, right) => CondKind::And(part(left), part(right)),
            CondKind::Or(left, right) => CondKind::Or(part(left), part(right)),
            CondKind::Quantified(which, name, body) => {
                CondKind::Quantified(*which, name.clone(), part(body))
            }
            CondKind::Implies(left, right) => CondKind::Implies(part(left), part(right)),
        };
        Node::new(kind, cond.span)
    }
}
