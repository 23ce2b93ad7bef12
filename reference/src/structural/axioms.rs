//! The structural rules for statements that have no premise.

use super::rule::Rule;
use crate::arrays::Initial;
use crate::environment::Env;
use crate::operands::{is_true, print};
use crate::world::{Activation, Location, NO_RULE, World};
use whilst_domain::{Int, Io, Outcome, Span, Stuck};
use whilst_frontend::Part;
use whilst_frontend::ast::{Block, Call, Cond, Jump, Stmt, StmtKind};

/// What an axiom may apply to.
#[derive(Clone, Copy)]
pub enum Redex<'p> {
    /// A statement of the program other than a sequence, a `par`, a block, a handler, a target or an assertion.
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

impl<'p> Redex<'p> {
    /// The statement whose operands it evaluates, or else its only operand.
    pub fn evaluates(self) -> Option<Part<'p>> {
        match self {
            // A loop is unfolded before its test is evaluated.
            Self::Stmt(Stmt { kind: StmtKind::While { .. }, .. }) => None,
            Self::Stmt(stmt) => Some(Part::Stmt(stmt)),
            Self::Unfolded { test, .. } => Some(Part::Cond(test)),
            Self::Until(whole) => Some(Part::Cond(until(whole))),
            Self::Declaration(block, index) => Some(Part::Expr(&block.vars[index].kind.value)),
            Self::ImpliedSkip(_) | Self::Unanswered(_) => None,
        }
    }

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
    /// The body of a call whose result the redex waits for.
    Awaited(&'p Call, Activation<'p, &'p Stmt>),
    /// What is left when the innermost call has ended with this result.
    Returned(Int),
    /// What is left when the innermost target for this jump has ended.
    Jumped(Jump),
    /// This loop, without the target around it.
    Unwrapped(&'p Stmt),
    /// The handler of the frame at this index.
    Caught(usize, &'p Stmt),
    /// The rest of a block whose variable at this index now has this location.
    Declared(&'p Block, usize, Location),
}

/// Applies the axiom that fits a redex and the values of its operands. If none does, nothing changes.
pub fn axiom<'p>(
    (redex, operands): (Redex<'p>, &[Int]),
    (world, env): (&mut World, &mut Env<'p>),
    takes_left: impl FnOnce() -> bool,
    io: &mut dyn Io,
) -> Result<(Rule, Successor<'p>), Outcome> {
    let implied_skip = |owner| Successor::Redex(Redex::ImpliedSkip(owner));

    Ok(match (redex, operands) {
        (Redex::Stmt(stmt), _) => match (&stmt.kind, operands) {
            (StmtKind::Assign(name, value), _) => {
                world.initialise(env, name, &Initial::of(value), operands)?;
                (Rule::Ass, Successor::State)
            }
            (StmtKind::Skip, _) => (Rule::Skip, Successor::State),
            (StmtKind::If { then, .. }, [test]) if is_true(test) => {
                (Rule::IfTt, Successor::Stmt(then))
            }
            (StmtKind::If { otherwise, .. }, _) => {
                (Rule::IfFf, otherwise.as_deref().map_or(implied_skip(stmt), Successor::Stmt))
            }
            (StmtKind::While { test, body, .. }, _) => {
                (Rule::While, Successor::Redex(Redex::Unfolded { whole: stmt, test, body }))
            }
            (StmtKind::Repeat { body, .. }, _) => {
                (Rule::Repeat, Successor::Repeated { body, whole: stmt })
            }
            (StmtKind::Or(left, right), _) => match takes_left() {
                true => (Rule::Or1, Successor::Stmt(left)),
                false => (Rule::Or2, Successor::Stmt(right)),
            },
            (StmtKind::Call(call), arguments) => {
                (Rule::Call, Successor::Body(call, world.begin_call(env, call, arguments)?))
            }
            (StmtKind::Return(_), [result]) => (Rule::Return, Successor::Returned(result.clone())),
            (StmtKind::Jump(Jump::Break), _) => (Rule::Break, Successor::Jumped(Jump::Break)),
            (StmtKind::Jump(Jump::Continue), _) => {
                (Rule::Continue, Successor::Jumped(Jump::Continue))
            }
            (StmtKind::Raise(name), _) => return Err(Stuck::Thrown(name.clone()).into()),
            (StmtKind::Store(name, ..), [indices @ .., value]) => {
                world.set_element(env, name, indices, value)?;
                (Rule::Store, Successor::State)
            }
            (StmtKind::Swap(both), _) => {
                world.swap(env, both)?;
                (Rule::Swap, Successor::State)
            }
            (StmtKind::Print(items), values) => {
                print(items, values, io);
                (Rule::Print, Successor::State)
            }
            (StmtKind::Read(name), _) => {
                world.assign(env, name, world.read(io)?);
                (Rule::Read, Successor::State)
            }
            (StmtKind::Havoc(name), _) => {
                let value = io.havoc().map_or_else(|| world.draw(), Ok)?;
                world.assign(env, name, value);
                (Rule::Havoc, Successor::State)
            }
            (StmtKind::Assume(_), [test]) if is_true(test) => (Rule::Assume, Successor::State),
            (StmtKind::Assert(_), [test]) if is_true(test) => (Rule::Assert, Successor::State),
            (StmtKind::Assume(_), _) => return Err(Stuck::FalseAssumption.into()),
            (StmtKind::Assert(_), _) => return Err(Stuck::FalseAssertion.into()),
            _ => return Err(NO_RULE),
        },
        (Redex::Unfolded { whole, body, .. }, [test]) if is_true(test) => {
            world.pay()?;
            (Rule::IfTt, Successor::Round { body, whole })
        }
        (Redex::Unfolded { whole, .. }, _) => (Rule::IfFf, implied_skip(whole)),
        (Redex::Until(whole), [test]) if is_true(test) => (Rule::IfTt, implied_skip(whole)),
        (Redex::Until(whole), _) => {
            world.pay()?;
            (Rule::IfFf, Successor::Stmt(whole))
        }
        (Redex::ImpliedSkip(_), _) => (Rule::Skip, Successor::State),
        (Redex::Declaration(block, index), _) => {
            let decl = &block.vars[index].kind;
            let location = world.declare(env, &decl.name, &Initial::of(&decl.value), operands)?;
            (Rule::VarDecl, Successor::Declared(block, index, location))
        }
        (Redex::Unanswered(call), _) => {
            return Err(Stuck::NoResult(call.callee.kind.clone()).into());
        }
    })
}

/// The test of a `repeat`.
pub fn until(whole: &Stmt) -> &Cond {
    let StmtKind::Repeat { test, .. } = &whole.kind else { unreachable!("it is a `repeat`") };
    test
}
