//! The structural rules for statements: ⟨S, s⟩ ⇒ ⟨S', s'⟩ or ⟨S, s⟩ ⇒ s'.
//!
//! The statement is kept taken apart, as a redex in a context for each branch. A step applies an
//! axiom to one redex, and then looks for the next from where it is, not from the root.

use super::context::{Context, Frame, Frames};
use super::rule::{Listener, Rule};
use crate::environment::Env;
use crate::evaluate::{holds, value};
use crate::world::{Location, NO_RULE, Stop, World};
use std::slice::from_ref;
use whilst_domain::{Io, Limit, Name, Outcome, Span};
use whilst_frontend::ast::{Block, Cond, Expr, Node, Stmt, StmtKind};

/// What an axiom may apply to.
#[derive(Clone, Copy)]
pub enum Redex<'p> {
    /// A statement of the program other than a sequence, a `par`, a block or an assertion.
    Stmt(&'p Stmt),
    /// `if test then (body; whole) else skip`
    Unfolded { whole: &'p Stmt, test: &'p Cond, body: &'p Stmt },
    /// The `skip` that this loop or `if` has as its unwritten `else`.
    ImpliedSkip(&'p Stmt),
    /// The variable of this block at this index.
    Declaration(&'p Block, usize),
}

impl Redex<'_> {
    pub fn span(self) -> Span {
        match self {
            Self::Stmt(whole) | Self::Unfolded { whole, .. } | Self::ImpliedSkip(whole) => {
                whole.span
            }
            Self::Declaration(block, index) => block.vars[index].span,
        }
    }
}

/// The right side of an axiom.
enum Successor<'p> {
    State,
    Stmt(&'p Stmt),
    Redex(Redex<'p>),
    /// `body; whole`
    Round {
        body: &'p Stmt,
        whole: &'p Stmt,
    },
    /// A procedure's body, to be run in this environment.
    Body(&'p Name, &'p Stmt, Env<'p>),
    /// The rest of a block whose variable at this index now has this location.
    Declared(&'p Block, usize, Location),
}

pub struct Branch<'p> {
    pub redex: Redex<'p>,
    pub env: Env<'p>,
    pub context: Context,
}

pub struct Configuration<'p> {
    pub world: World,
    pub frames: Frames<'p>,
    /// Empty when the configuration is a bare state.
    pub branches: Vec<Branch<'p>>,
}

impl<'p> Configuration<'p> {
    pub fn new(stmt: &'p Stmt, world: World) -> Result<Self, Stop> {
        let mut start = Self { world, frames: Frames::default(), branches: Vec::new() };
        start.focus(from_ref(stmt), Env::empty(), None)?;
        Ok(start)
    }

    /// Moves the branch at `index`, and leaves those before it in their places. A branch that is
    /// stuck changes nothing.
    pub fn step(
        &mut self,
        index: usize,
        takes_left: impl FnOnce() -> bool,
        io: &mut dyn Io,
        listener: &mut impl Listener,
    ) -> Result<Span, Stop> {
        let branch = &mut self.branches[index];
        let span = branch.redex.span();
        let (rule, successor) =
            axiom(branch, &mut self.world, takes_left, io).map_err(Stop::at(span))?;
        listener.applies(rule);
        self.frames.report(branch.context, matches!(successor, Successor::State), listener);

        let Branch { env, context, .. } = self.branches.swap_remove(index);
        match successor {
            Successor::State => self.resume(env, context)?,
            Successor::Stmt(stmt) => self.focus(from_ref(stmt), env, context)?,
            Successor::Redex(redex) => self.branches.push(Branch { redex, env, context }),
            Successor::Round { body, whole } => {
                let context = self.frames.push(Frame::Then(from_ref(whole)), context);
                self.focus(from_ref(body), env, context)?;
            }
            Successor::Body(name, body, callee) => {
                let context = self.frames.push(Frame::Call(name, env), context);
                self.focus(from_ref(body), callee, context)?;
            }
            Successor::Declared(block, index, location) => {
                let local = Frame::Local(&block.vars[index].kind.name, location);
                let context = self.frames.push(local, context);
                self.focus_in_block(block, index + 1, env, context)?;
            }
        }
        Ok(span)
    }

    /// Goes into `stmts`, which are joined by `;`, as far as the first redex of each branch.
    fn focus(&mut self, stmts: &'p [Stmt], env: Env<'p>, mut context: Context) -> Result<(), Stop> {
        let (stmt, rest) = (&stmts[0], &stmts[1..]);
        if !rest.is_empty() {
            context = self.frames.push(Frame::Then(rest), context);
        }
        match &stmt.kind {
            StmtKind::Seq(stmts) => self.focus(stmts, env, context),
            StmtKind::Asserted { body, .. } => self.focus(from_ref(body), env, context),
            StmtKind::Block(block) => {
                let context = self.frames.push(Frame::Block(block, env.clone()), context);
                self.focus_in_block(block, 0, env, context)
            }
            StmtKind::Par(left, right) => {
                let [on_left, on_right] = self.frames.fork(context);
                self.focus(from_ref(left), env.clone(), on_left)?;
                self.focus(from_ref(right), env, on_right)?;
                if self.branches.len() > self.world.settings.limits.max_depth {
                    return Err(Stop { outcome: Limit::Branches.into(), place: stmt.span });
                }
                Ok(())
            }
            _ => {
                self.branches.push(Branch { redex: Redex::Stmt(stmt), env, context });
                Ok(())
            }
        }
    }

    /// Goes on in a block that has declared so many of its variables. Procedures take no step.
    fn focus_in_block(
        &mut self,
        block: &'p Block,
        declared: usize,
        mut env: Env<'p>,
        mut context: Context,
    ) -> Result<(), Stop> {
        if declared < block.vars.len() {
            self.branches.push(Branch { redex: Redex::Declaration(block, declared), env, context });
            return Ok(());
        }
        if !block.procs.is_empty() {
            let procedures = env.declare_statements(block);
            context = self.frames.push(Frame::Procedures(block, procedures), context);
        }
        self.focus(from_ref(&block.body), env, context)
    }

    /// Goes outward from a statement that has ended, to what follows it.
    fn resume(&mut self, mut env: Env<'p>, mut context: Context) -> Result<(), Stop> {
        while let Some(hole) = context {
            let frame;
            (frame, context) = self.frames.pop(hole);
            match frame {
                Frame::Then(rest) => return self.focus(rest, env, context),
                Frame::Par => break,
                Frame::Survivor => {}
                Frame::Block(_, outer) => env = outer,
                Frame::Local(_, location) => self.world.release(location),
                Frame::Procedures(_, procedures) => drop(procedures),
                Frame::Call(_, caller) => {
                    self.world.end_call();
                    env = caller;
                }
            }
        }
        Ok(())
    }
}

/// The rules without a premise.
fn axiom<'p>(
    Branch { redex, env, .. }: &mut Branch<'p>,
    world: &mut World,
    takes_left: impl FnOnce() -> bool,
    io: &mut dyn Io,
) -> Result<(Rule, Successor<'p>), Outcome> {
    let lookup = |name: &Name| world.lookup(env, name);
    let value = |expr: &Expr| value(expr, &lookup, world.max_bits());
    let holds = |cond: &Cond| holds(cond, &lookup, world.max_bits());
    let implied_skip = |owner| Successor::Redex(Redex::ImpliedSkip(owner));

    Ok(match *redex {
        Redex::Stmt(stmt) => match &stmt.kind {
            StmtKind::Assign(name, expr) => {
                world.assign(env, name, value(expr)?);
                (Rule::Ass, Successor::State)
            }
            StmtKind::Skip => (Rule::Skip, Successor::State),
            StmtKind::If { test, then, .. } if holds(test)? => (Rule::IfTt, Successor::Stmt(then)),
            StmtKind::If { otherwise, .. } => {
                (Rule::IfFf, otherwise.as_deref().map_or(implied_skip(stmt), Successor::Stmt))
            }
            StmtKind::While { test, body, .. } => {
                (Rule::While, Successor::Redex(Redex::Unfolded { whole: stmt, test, body }))
            }
            StmtKind::Or(left, right) => match takes_left() {
                true => (Rule::Or1, Successor::Stmt(left)),
                false => (Rule::Or2, Successor::Stmt(right)),
            },
            StmtKind::Call(Node { kind: name, .. }) => {
                let (body, callee) = world.begin_call(env, name)?;
                (Rule::Call, Successor::Body(name, body, callee))
            }
            StmtKind::Print(expr) => {
                io.print(&value(expr)?);
                (Rule::Print, Successor::State)
            }
            StmtKind::Read(name) => {
                world.assign(env, name, world.read(io)?);
                (Rule::Read, Successor::State)
            }
            StmtKind::Abort => return Err(NO_RULE),
            StmtKind::Seq(_)
            | StmtKind::Par(..)
            | StmtKind::Block(_)
            | StmtKind::Asserted { .. } => {
                unreachable!("`focus` goes inside these")
            }
        },
        Redex::Unfolded { whole, test, body } if holds(test)? => {
            world.pay()?;
            (Rule::IfTt, Successor::Round { body, whole })
        }
        Redex::Unfolded { whole, .. } => (Rule::IfFf, implied_skip(whole)),
        Redex::ImpliedSkip(_) => (Rule::Skip, Successor::State),
        Redex::Declaration(block, index) => {
            let decl = &block.vars[index].kind;
            let initial = value(&decl.value)?;
            let location = world.allocate(env, &decl.name, initial);
            (Rule::VarDecl, Successor::Declared(block, index, location))
        }
    })
}
