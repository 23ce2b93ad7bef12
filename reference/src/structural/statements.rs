//! The structural rules for statements: ⟨S, s⟩ ⇒ ⟨S', s'⟩ or ⟨S, s⟩ ⇒ s'.
//!
//! The statement is kept taken apart, as a redex in a context for each branch. A step applies an
//! axiom to one redex, and then looks for the next from where it is, not from the root.

use super::axioms::{Redex, Successor, axiom};
use super::context::{Context, Frame, Frames};
use super::rule::{Listener, Rule};
use crate::environment::Env;
use crate::interrupt::{Interrupt, Memo};
use crate::world::{Activation, Stop, World};
use std::slice::from_ref;
use whilst_domain::{Io, Limit, Span};
use whilst_frontend::ast::{Block, Stmt, StmtKind};

#[derive(Clone)]
pub struct Branch<'p> {
    pub redex: Redex<'p>,
    pub env: Env<'p>,
    pub context: Context,
    /// Empty unless the redex has had the result of a call.
    pub memo: Memo,
}

impl<'p> Branch<'p> {
    pub fn new(redex: Redex<'p>, env: Env<'p>, context: Context) -> Self {
        Self { redex, env, context, memo: Memo::default() }
    }
}

#[derive(Clone)]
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
        let Branch { redex, env, context, memo } = &mut self.branches[index];
        let (redex, mut context, span) = (*redex, *context, redex.span());
        self.world.swap_memo(memo.clone());
        let result = axiom(redex, (&mut self.world, env), takes_left, io);
        let (mut memo, mut env, mut awaiting) = (Memo::default(), env.clone(), None);
        let (rule, successor) = match result {
            Ok(applied) => applied,
            Err(Interrupt::Calls(call, arguments)) => {
                let activation =
                    self.world.begin_call(&env, call, arguments).map_err(Stop::at(span))?;
                awaiting = Some(Frame::Await(redex, call, self.world.swap_memo(Memo::default())));
                (Rule::Call, Successor::Body(call, activation))
            }
            Err(Interrupt::Ends(outcome)) => {
                let handler = self.frames.handler(context, &outcome);
                let (last, handler) = handler.ok_or(Stop { outcome, place: span })?;
                context = self.unwind(&mut env, context, |index, _| index == last);
                (Rule::Catch, Successor::Stmt(handler))
            }
            Err(Interrupt::Returns(result)) => {
                context =
                    self.unwind(&mut env, context, |_, frame| matches!(frame, Frame::Call(..)));
                let awaits =
                    context.filter(|it| matches!(self.frames.get(it.frame).0, Frame::Await(..)));
                match awaits.map(|hole| self.frames.pop(hole)) {
                    Some((Frame::Await(waiting, call, known), around)) => {
                        (memo, context) = (known.with_result(call, result), around);
                        (Rule::Return, Successor::Redex(waiting))
                    }
                    _ => (Rule::Return, Successor::State),
                }
            }
        };
        listener.applies(rule);
        self.frames.report(context, matches!(successor, Successor::State), listener);

        self.branches.swap_remove(index);
        match successor {
            Successor::State => self.resume(env, context)?,
            Successor::Stmt(stmt) => self.focus(from_ref(stmt), env, context)?,
            Successor::Redex(redex) => self.branches.push(Branch { redex, env, context, memo }),
            Successor::Round { body, whole } => {
                let context = self.frames.push(Frame::Then(from_ref(whole)), context);
                self.focus(from_ref(body), env, context)?;
            }
            Successor::Repeated { body, whole } => {
                let context = self.frames.push(Frame::Until(whole), context);
                self.focus(from_ref(body), env, context)?;
            }
            Successor::Body(call, Activation { body, env: callee, parameters }) => {
                let locals = parameters.into_iter().map(|(name, at)| Frame::Local(name, at));
                for frame in
                    awaiting.into_iter().chain([Frame::Call(&call.callee.kind, env)]).chain(locals)
                {
                    context = self.frames.push(frame, context);
                }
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
            StmtKind::Try { body, .. } => {
                let context = self.frames.push(Frame::Handler(stmt), context);
                self.focus(from_ref(body), env, context)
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
                self.branches.push(Branch::new(Redex::Stmt(stmt), env, context));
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
            self.branches.push(Branch::new(Redex::Declaration(block, declared), env, context));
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
            let next = match frame {
                Frame::Then(rest) => return self.focus(rest, env, context),
                Frame::Par => break,
                Frame::Until(whole) => Redex::Until(whole),
                Frame::Await(_, call, _) => Redex::Unanswered(call),
                _ => {
                    self.leave(frame, &mut env);
                    continue;
                }
            };
            self.branches.push(Branch::new(next, env, context));
            break;
        }
        Ok(())
    }

    /// Leaves every frame as far as the first that `is_last`, and gives the context around that.
    fn unwind(
        &mut self,
        env: &mut Env<'p>,
        mut context: Context,
        is_last: impl Fn(usize, &Frame) -> bool,
    ) -> Context {
        while let Some(hole) = context {
            let frame;
            (frame, context) = self.frames.pop(hole);
            let is_last = is_last(hole.frame, &frame);
            self.leave(frame, env);
            if is_last {
                break;
            }
        }
        context
    }

    /// What happens at the end of a block or a call, however it is left.
    fn leave(&mut self, frame: Frame<'p>, env: &mut Env<'p>) {
        match frame {
            Frame::Block(_, outer) => *env = outer,
            Frame::Local(_, location) => self.world.release(location),
            Frame::Procedures(_, procedures) => drop(procedures),
            Frame::Call(_, caller) => {
                self.world.end_call();
                *env = caller;
            }
            _ => {}
        }
    }
}
