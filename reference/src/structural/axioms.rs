//! The structural rules for statements that have no premise.

use super::rule::Rule;
use crate::environment::Env;
use crate::evaluate::Evaluator;
use crate::interrupt::Interrupt;
use crate::world::{Activation, Location, NO_RULE, World};
use whilst_domain::{Io, Span, Stuck};
use whilst_frontend::ast::{Block, Call, Cond, Stmt, StmtKind};

/// What an axiom may apply to.
#[derive(Clone, Copy)]
pub enum Redex<'p> {
    /// A statement of the program other than a sequence, a `par`, a block, a handler or an assertion.
    Stmt(&'p Stmt),
    /// `if test then (body; whole) else skip`
    Unfolded { whole: &'p Stmt, test: &'p Cond, body: &'p Stmt },
    /// The `skip` that this loop or `if` has as its unwritten `else`.
    ImpliedSkip(&'p Stmt),
    /// The variable of this block at this index.
    Declaration(&'p Block, usize),
    /// `if test then skip else whole`, for this `repeat`.
    Until(&'p Stmt),
    /// A call that has ended without the result that it was made for.
    Unanswered(&'p Call),
}

impl Redex<'_> {
    pub fn span(self) -> Span {
        match self {
            Self::Stmt(whole)
            | Self::Unfolded { whole, .. }
            | Self::ImpliedSkip(whole)
            | Self::Until(whole) => whole.span,
            Self::Declaration(block, index) => block.vars[index].span,
            Self::Unanswered(call) => call.callee.span,
        }
    }
}

/// The right side of an axiom.
pub enum Successor<'p> {
    State,
    Stmt(&'p Stmt),
    Redex(Redex<'p>),
    /// `body; whole`
    Round {
        body: &'p Stmt,
        whole: &'p Stmt,
    },
    /// `body; if test then skip else whole`
    Repeated {
        body: &'p Stmt,
        whole: &'p Stmt,
    },
    Body(&'p Call, Activation<'p, &'p Stmt>),
    /// The rest of a block whose variable at this index now has this location.
    Declared(&'p Block, usize, Location),
}

/// An axiom that does not apply changes nothing.
pub fn axiom<'p>(
    redex: Redex<'p>,
    (world, env): (&mut World, &mut Env<'p>),
    takes_left: impl FnOnce() -> bool,
    io: &mut dyn Io,
) -> Result<(Rule, Successor<'p>), Interrupt<'p>> {
    let mut state = Evaluator { world, env };
    let implied_skip = |owner| Successor::Redex(Redex::ImpliedSkip(owner));

    Ok(match redex {
        Redex::Stmt(stmt) => match &stmt.kind {
            StmtKind::Assign(name, expr) => {
                let value = state.initial(expr)?;
                world.initialise(env, name, value)?;
                (Rule::Ass, Successor::State)
            }
            StmtKind::Skip => (Rule::Skip, Successor::State),
            StmtKind::If { test, then, .. } if state.holds(test)? => {
                (Rule::IfTt, Successor::Stmt(then))
            }
            StmtKind::If { otherwise, .. } => {
                (Rule::IfFf, otherwise.as_deref().map_or(implied_skip(stmt), Successor::Stmt))
            }
            StmtKind::While { test, body, .. } => {
                (Rule::While, Successor::Redex(Redex::Unfolded { whole: stmt, test, body }))
            }
            StmtKind::Repeat { body, .. } => {
                (Rule::Repeat, Successor::Repeated { body, whole: stmt })
            }
            StmtKind::Or(left, right) => match takes_left() {
                true => (Rule::Or1, Successor::Stmt(left)),
                false => (Rule::Or2, Successor::Stmt(right)),
            },
            StmtKind::Call(call) => {
                let arguments = state.values(&call.arguments)?;
                (Rule::Call, Successor::Body(call, world.begin_call(env, call, arguments)?))
            }
            StmtKind::Return(expr) => return Err(Interrupt::Returns(state.value(expr)?)),
            StmtKind::Raise(name) => return Err(Stuck::Thrown(name.clone()).into()),
            StmtKind::Store(name, index, expr) => {
                let cell = (state.value(index)?, state.value(expr)?);
                world.set_element(env, name, cell)?;
                (Rule::Store, Successor::State)
            }
            StmtKind::Print(expr) => {
                io.print(&state.value(expr)?);
                (Rule::Print, Successor::State)
            }
            StmtKind::Read(name) => {
                world.assign(env, name, world.read(io)?);
                (Rule::Read, Successor::State)
            }
            StmtKind::Havoc(name) => {
                let value = io.havoc().map_or_else(|| world.draw(), Ok)?;
                world.assign(env, name, value);
                (Rule::Havoc, Successor::State)
            }
            StmtKind::Assume(test) if state.holds(test)? => (Rule::Assume, Successor::State),
            StmtKind::Assert(test) if state.holds(test)? => (Rule::Assert, Successor::State),
            StmtKind::Assume(_) => return Err(Stuck::FalseAssumption.into()),
            StmtKind::Assert(_) => return Err(Stuck::FalseAssertion.into()),
            StmtKind::Abort | StmtKind::Meta(_) => return Err(NO_RULE.into()),
            StmtKind::Seq(_)
            | StmtKind::Par(..)
            | StmtKind::Block(_)
            | StmtKind::Try { .. }
            | StmtKind::Asserted { .. } => {
                unreachable!("`focus` goes inside these")
            }
        },
        Redex::Unfolded { whole, test, body } if state.holds(test)? => {
            world.pay()?;
            (Rule::IfTt, Successor::Round { body, whole })
        }
        Redex::Unfolded { whole, .. } => (Rule::IfFf, implied_skip(whole)),
        Redex::Until(whole) if state.holds(until(whole))? => (Rule::IfTt, implied_skip(whole)),
        Redex::Until(whole) => {
            world.pay()?;
            (Rule::IfFf, Successor::Stmt(whole))
        }
        Redex::ImpliedSkip(_) => (Rule::Skip, Successor::State),
        Redex::Declaration(block, index) => {
            let decl = &block.vars[index].kind;
            let initial = state.initial(&decl.value)?;
            let location = world.declare(env, &decl.name, initial)?;
            (Rule::VarDecl, Successor::Declared(block, index, location))
        }
        Redex::Unanswered(call) => return Err(Stuck::NoResult(call.callee.kind.clone()).into()),
    })
}

/// The test of a `repeat`.
pub fn until(whole: &Stmt) -> &Cond {
    let StmtKind::Repeat { test, .. } = &whole.kind else { unreachable!("it is a `repeat`") };
    test
}
