//! A configuration's statement put together again.
//!
//! A variable that a block has declared shows its present value as its initial one, and a
//! procedure's body stands where its call did, in a block that declares its parameters. A statement
//! that waits for a result comes after that body. It shows what it has read, and `□` for the call.

use super::axioms::{Redex, until};
use super::context::{Frame, Suspended};
use super::statements::Configuration;
use super::traversal::{Child, Tree};
use crate::world::Location;
use whilst_domain::Name;
use whilst_frontend::PartMut;
use whilst_frontend::ast::{Block, Body, ExprKind, Jump, Node, Stmt, StmtKind, VarDecl};
use whilst_frontend::sketch::{Sketch, gap};

/// The deepest context that is put together.
const MAX_TERM_DEPTH: usize = 10_000;

/// The term of a configuration.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Remainder {
    /// A statement has stepped to a bare state. An expression ends as a numeral instead.
    Nothing,
    Term(Body),
    /// Recursion has nested the term more deeply than it is safe to walk.
    TooDeep,
}

struct Assembler<'a, 'p> {
    configuration: &'a Configuration<'p>,
    tree: Tree,
    sketch: Sketch,
    /// How many statements to keep after the first of a sequence that is under way.
    most_waiting: usize,
}

impl Configuration<'_> {
    pub fn remainder(&self, sketch: Sketch, most_waiting: usize) -> Remainder {
        let tree = self.tree();
        let Some(root) = tree.root else { return Remainder::Nothing };
        let stmt = Assembler { configuration: self, tree, sketch, most_waiting }.stmt(root, 0);
        stmt.map_or(Remainder::TooDeep, |stmt| Remainder::Term(Body::Stmt(stmt)))
    }
}

impl<'a, 'p> Assembler<'a, 'p> {
    /// What is inside a frame, from left to right.
    fn inside(&self, frame: u32) -> (Child, Option<Child>) {
        let [left, right] = self.tree.children[frame as usize];
        (left.or(right).expect("every frame has a branch inside"), left.and(right))
    }

    fn frame(&self, index: u32) -> &'a Frame<'p> {
        &self.configuration.frames.get(index as usize).0
    }

    fn stmt(&mut self, mut child: Child, depth: usize) -> Option<Stmt> {
        if depth > self.sketch.deepest_stmt || !self.sketch.admits() {
            return Some(gap());
        } else if depth > MAX_TERM_DEPTH {
            return None;
        }
        loop {
            let index = match child {
                Child::Frame(index) => index,
                Child::Branch(index) => {
                    let branch = &self.configuration.branches[index as usize];
                    return Some(match &branch.resumed {
                        Some(suspended) => self.partly_evaluated(branch.redex, suspended, depth),
                        None => self.redex(branch.redex, depth),
                    });
                }
            };
            let kind = match (self.frame(index), self.inside(index)) {
                (Frame::Then(rest), (first, _)) => {
                    let mut items = vec![self.stmt(first, depth + 1)?];
                    let kept = &rest[..rest.len().min(self.most_waiting)];
                    items.extend(self.sketch.list(
                        kept,
                        |sketch, stmt| sketch.stmt(stmt, depth + 1),
                        gap,
                    ));
                    items.extend((kept.len() < rest.len()).then(gap));
                    StmtKind::Seq(items)
                }
                (Frame::Par, (left, Some(right))) => StmtKind::Par(
                    self.stmt(left, depth + 1)?.into(),
                    self.stmt(right, depth + 1)?.into(),
                ),
                (Frame::Block(block, _), (inner, _)) => {
                    StmtKind::Block(self.block(block, inner, depth)?.into())
                }
                (Frame::Until(whole), (body, _)) => StmtKind::Seq(vec![
                    self.stmt(body, depth + 1)?,
                    self.redex(Redex::Until(whole), depth + 1),
                ]),
                (
                    Frame::Handler(Stmt { kind: StmtKind::Try { name, handler, .. }, .. }),
                    (body, _),
                ) => StmtKind::Try {
                    body: self.stmt(body, depth + 1)?.into(),
                    name: name.clone(),
                    handler: self.sketch.stmt(handler, depth + 1).into(),
                },
                (Frame::Target(jump), (body, _)) => {
                    StmtKind::JumpTarget(*jump, self.stmt(body, depth + 1)?.into())
                }
                (Frame::Await(redex, suspended), (body, _)) => {
                    let body = self.stmt(body, depth + 1)?;
                    StmtKind::Seq(vec![body, self.partly_evaluated(*redex, suspended, depth + 1)])
                }
                // Only a parameter is met outside its block.
                (Frame::Local(..), _) => {
                    let (parameters, inner) = self.locals(child);
                    let world = &self.configuration.world;
                    let vars = self.sketch.vars(parameters, |sketch, (name, at)| {
                        VarDecl { name: name.clone(), value: sketch.stored(world.local(at)) }.into()
                    });
                    StmtKind::Block(
                        Block { vars, procs: Vec::new(), body: self.stmt(inner, depth + 1)? }
                            .into(),
                    )
                }
                (_, (inner, _)) => {
                    child = inner;
                    continue;
                }
            };
            return Some(kind.into());
        }
    }

    /// The variables that are declared from a node on, and what is inside them.
    fn locals(&self, mut inner: Child) -> (Vec<(&'p Name, Location)>, Child) {
        let mut declared = Vec::new();
        while let Child::Frame(index) = inner
            && let Frame::Local(name, location) = self.frame(index)
        {
            declared.push((*name, *location));
            inner = self.inside(index).0;
        }
        (declared, inner)
    }

    fn block(&mut self, block: &Block, inner: Child, depth: usize) -> Option<Block> {
        let ((declared, inner), world) = (self.locals(inner), &self.configuration.world);
        let vars = self.sketch.vars(block.vars.iter().enumerate(), |sketch, (at, var)| {
            match declared.get(at) {
                Some(&(name, location)) => {
                    VarDecl { name: name.clone(), value: sketch.stored(world.local(location)) }
                        .into()
                }
                None => sketch.var(var),
            }
        });
        let body = self.stmt(inner, depth + 1)?;
        Some(Block {
            vars,
            procs: self.sketch.procs(&block.procs, |sketch, stmt| sketch.stmt(stmt, depth + 1)),
            body,
        })
    }

    /// A redex with what it has read in place of what read it, and a hole for the call that it awaits.
    fn partly_evaluated(
        &mut self,
        redex: Redex,
        Suspended { call, evaluation }: &Suspended,
        depth: usize,
    ) -> Stmt {
        let mut stmt = match redex {
            Redex::Declaration(block, index) => {
                let vars = self.sketch.vars(&block.vars[index..], Sketch::var);
                let body = self.sketch.stmt(&block.body, depth + 1);
                StmtKind::Block(Block { vars, procs: Vec::new(), body }.into()).into()
            }
            _ => self.redex(redex, depth),
        };
        // It is no longer the statement of the program that its span names.
        stmt.span = Default::default();
        PartMut::Stmt(&mut stmt).visit_children(|operand| {
            if matches!(operand, PartMut::Stmt(_)) {
                return;
            }
            operand.each(&mut |part| {
                let PartMut::Expr(expr) = part else { return };
                let place = match &expr.kind {
                    ExprKind::Call(call) => call.callee.span,
                    ExprKind::Var(_)
                    | ExprKind::Index(..)
                    | ExprKind::Length(_)
                    | ExprKind::RowLength(..) => expr.span,
                    _ => return,
                };
                match evaluation.substitution.iter().find(|(read, _)| *read == place) {
                    Some((_, value)) => *expr = self.sketch.numeral(value),
                    None if call.callee.span == place => expr.kind = ExprKind::Var("□".into()),
                    None => {}
                }
            })
        });
        stmt
    }

    fn redex(&mut self, redex: Redex, depth: usize) -> Stmt {
        let sketch = &mut self.sketch;
        let kind = match redex {
            Redex::Stmt(stmt) => return sketch.stmt(stmt, depth),
            Redex::Unfolded { whole, test, body } => {
                let test = sketch.cond(test, 0).into();
                let [on_break, on_continue] = self.configuration.jumps.taken_by(whole);
                let [body, whole] = [body, whole].map(|stmt| sketch.stmt(stmt, depth + 2));
                let round = StmtKind::Seq(vec![targeted(on_continue, body), whole]).into();
                let then = Box::new(targeted(on_break, round));
                StmtKind::If { test, then, otherwise: Some(Box::new(StmtKind::Skip.into())) }
            }
            Redex::Until(whole) => StmtKind::If {
                test: sketch.cond(until(whole), 0).into(),
                then: Box::new(StmtKind::Skip.into()),
                otherwise: Some(sketch.stmt(whole, depth + 1).into()),
            },
            Redex::Unanswered(_) => StmtKind::Abort,
            Redex::ImpliedSkip(_) => StmtKind::Skip,
            // The block's own frame supplies the declarations.
            Redex::Declaration(block, _) => return sketch.stmt(&block.body, depth),
        };
        Node::from(kind)
    }
}

fn targeted(jump: Option<Jump>, body: Stmt) -> Stmt {
    match jump {
        Some(jump) => StmtKind::JumpTarget(jump, body.into()).into(),
        None => body,
    }
}
