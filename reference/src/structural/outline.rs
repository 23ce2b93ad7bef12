//! A configuration's statement put together again, from the outside in.

use super::context::{Context, Frame};
use super::statements::{Branch, Configuration, Redex};
use super::{MAX_TERM_DEPTH, Remainder, numeral};
use crate::environment::Env;
use whilst_frontend::ast::{Block, Body, Node, Stmt, StmtKind, VarDecl};

const SKETCHED_DEPTH: usize = 64;

#[derive(Clone, Copy)]
pub enum Part<'a, 'p> {
    Frame(&'a Frame<'p>),
    Branch(&'a Branch<'p>),
}

impl<'p> Configuration<'p> {
    /// Each frame before what is inside it, and a left branch before a right one. Neither the
    /// places of the frames nor the order of the branch list shows in this.
    pub fn outline(&self) -> Vec<Part<'_, 'p>> {
        // A part, and its index if it is a frame. The frames only point outward.
        type Inside<'a, 'p> = Option<(Part<'a, 'p>, Option<usize>)>;
        let mut inside: Vec<[Inside; 2]> = vec![[None; 2]; self.frames.capacity()];
        let mut root = None;
        for branch in &self.branches {
            let (mut part, mut context): (Inside, Context) =
                (Some((Part::Branch(branch), None)), branch.context);
            loop {
                let Some(hole) = context else {
                    root = part;
                    break;
                };
                let holes = &mut inside[hole.frame];
                holes[usize::from(hole.right)] = part;
                if holes.iter().all(Option::is_some) {
                    // The other branch of this `par` has been the rest of the way.
                    break;
                }
                let (frame, around) = self.frames.get(hole.frame);
                (part, context) = (Some((Part::Frame(frame), Some(hole.frame))), *around);
            }
        }

        let mut parts = Vec::with_capacity(inside.len() + self.branches.len());
        let mut pending = Vec::from_iter(root);
        while let Some((part, frame)) = pending.pop() {
            parts.push(part);
            if let Some(frame) = frame {
                pending.extend(inside[frame].into_iter().rev().flatten());
            }
        }
        parts
    }

    /// The environment of the only branch, or else of the outermost `par`.
    pub fn shared_env(&self) -> Env<'p> {
        if let [only] = &self.branches[..] {
            return only.env.clone();
        }
        // Inside the `par`, only a block or a call changes the environment, and each keeps the old.
        let mut inside =
            self.outline().into_iter().skip_while(|part| !matches!(part, Part::Frame(Frame::Par)));
        let env = inside.find_map(|part| match part {
            Part::Frame(Frame::Block(_, env) | Frame::Call(_, env)) => Some(env),
            Part::Branch(branch) => Some(&branch.env),
            Part::Frame(_) => None,
        });
        env.cloned().unwrap_or_else(Env::empty)
    }

    /// The statement that is left. A variable that a block has declared shows its present value as
    /// its initial one, and a procedure's body stands where its call did.
    pub fn remainder(&self, most_items: usize, copy: &dyn Fn(&Stmt) -> Stmt) -> Remainder {
        let mut built: Vec<(Stmt, usize)> = Vec::new();
        let mut locals = Vec::new();
        for part in self.outline().into_iter().rev() {
            let mut depth = 0;
            let mut inner = || {
                let (stmt, inner_depth) = built.pop().expect("every hole is filled");
                depth = depth.max(inner_depth + 1);
                stmt
            };
            let stmt = match part {
                Part::Branch(branch) => redex_term(branch.redex, copy),
                Part::Frame(Frame::Then(rest)) => StmtKind::Seq(
                    std::iter::once(inner())
                        .chain(rest.iter().take(most_items).map(copy))
                        .collect(),
                )
                .into(),
                Part::Frame(Frame::Par) => StmtKind::Par(inner().into(), inner().into()).into(),
                Part::Frame(Frame::Block(block, _)) => {
                    let undeclared = block.vars[locals.len()..].iter().cloned();
                    let vars = locals.drain(..).rev().chain(undeclared).collect();
                    let block = Block { vars, procs: block.procs.clone(), body: inner() };
                    StmtKind::Block(block.into()).into()
                }
                Part::Frame(Frame::Local(name, location)) => {
                    let value = numeral(self.world.local(*location));
                    locals.push(VarDecl { name: (*name).clone(), value }.into());
                    continue;
                }
                Part::Frame(Frame::Survivor | Frame::Procedures(..) | Frame::Call(..)) => continue,
            };
            if depth > MAX_TERM_DEPTH {
                return Remainder::TooDeep;
            }
            built.push((stmt, depth));
        }
        built.pop().map_or(Remainder::Nothing, |(stmt, _)| Remainder::Term(Body::Stmt(stmt)))
    }
}

/// The top of a statement, at a cost that does not grow with the rest of it. What lies deeper is `skip`.
pub fn sketch(stmt: &Stmt, most_items: usize, depth: usize) -> Stmt {
    let part = |part: &Stmt| sketch(part, most_items, depth + 1);
    let kind = match &stmt.kind {
        _ if depth > SKETCHED_DEPTH => StmtKind::Skip,
        StmtKind::Seq(items) => StmtKind::Seq(items.iter().take(most_items).map(part).collect()),
        StmtKind::If { test, then, otherwise } => StmtKind::If {
            test: test.clone(),
            then: part(then).into(),
            otherwise: otherwise.as_deref().map(|it| part(it).into()),
        },
        StmtKind::While { invariants, test, body } => StmtKind::While {
            invariants: invariants.clone(),
            test: test.clone(),
            body: part(body).into(),
        },
        StmtKind::Or(left, right) => StmtKind::Or(part(left).into(), part(right).into()),
        StmtKind::Par(left, right) => StmtKind::Par(part(left).into(), part(right).into()),
        StmtKind::Block(block) => {
            let (vars, procs) = (block.vars.clone(), block.procs.clone());
            StmtKind::Block(Block { vars, procs, body: part(&block.body) }.into())
        }
        StmtKind::Asserted { before, body, after } => StmtKind::Asserted {
            before: before.clone(),
            body: part(body).into(),
            after: after.clone(),
        },
        simple => simple.clone(),
    };
    Node::new(kind, stmt.span)
}

fn redex_term(redex: Redex, copy: &dyn Fn(&Stmt) -> Stmt) -> Stmt {
    let kind = match redex {
        Redex::Stmt(stmt) => return copy(stmt),
        Redex::Unfolded { whole, test, body } => StmtKind::If {
            test: test.clone().into(),
            then: Box::new(StmtKind::Seq(vec![copy(body), copy(whole)]).into()),
            otherwise: Some(Box::new(StmtKind::Skip.into())),
        },
        Redex::ImpliedSkip(_) => StmtKind::Skip,
        // The block's own frame supplies the declarations.
        Redex::Declaration(block, _) => return copy(&block.body),
    };
    Node::new(kind, redex.span())
}
