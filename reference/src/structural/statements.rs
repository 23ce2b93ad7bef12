//! The structural rules for statements: ⟨S, s⟩ ⇒ ⟨S', s'⟩ or ⟨S, s⟩ ⇒ s'.
//!
//! The statement is kept taken apart, as a redex in a context for each branch. A step applies an
//! axiom to one redex, and then looks for the next from where it is, not from the root.

use super::axioms::{Redex, Successor, axiom};
use super::context::{Context, Frame, Frames, Suspended};
use super::jumps::Jumps;
use super::rule::{Listener, Rule};
use crate::environment::Env;
use crate::evaluate::Evaluation;
use crate::world::{Activation, NO_RULE, Stop, World};
use std::slice::from_ref;
use whilst_domain::{Int, Io, Limit, Outcome, Span, memory};
use whilst_frontend::Part;
use whilst_frontend::ast::{Block, Call, ExprKind, Jump, Stmt, StmtKind};

#[derive(Clone)]
pub struct Branch<'p> {
    pub redex: Redex<'p>,
    pub env: Env<'p>,
    pub context: Context,
    /// Its operands, if it has had the result of a call.
    pub resumed: Option<Box<Suspended<'p>>>,
}

impl<'p> Branch<'p> {
    pub fn new(redex: Redex<'p>, env: Env<'p>, context: Context) -> Self {
        Self { redex, env, context, resumed: None }
    }
}

#[derive(Clone)]
pub struct Configuration<'p> {
    pub world: World,
    pub frames: Frames<'p>,
    /// Empty when the configuration is a bare state.
    pub branches: Vec<Branch<'p>>,
    /// That of the step at hand. It is kept only to save allocating it.
    evaluation: Evaluation<'p>,
    /// Without a call in an expression, no statement is ever seen partly evaluated.
    has_functions: bool,
    pub jumps: Jumps,
}

impl<'p> Configuration<'p> {
    pub fn new(stmt: &'p Stmt, world: World) -> Result<Self, Stop> {
        let mut start = Self {
            world,
            frames: Frames::default(),
            branches: Vec::new(),
            evaluation: Evaluation::default(),
            jumps: Jumps::new(stmt),
            has_functions: Part::Stmt(stmt)
                .exprs()
                .any(|expr| matches!(expr.kind, ExprKind::Call(_))),
        };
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
        let Branch { redex, mut context, .. } = self.branches[index];
        let span = redex.span();
        let (rule, successor) = match self.contract(index, takes_left, io) {
            Ok(applied) => applied,
            Err(outcome) => {
                let handler = self.frames.handler(context, &outcome);
                let (frame, handler) = handler.ok_or(Stop { outcome, place: span })?;
                (Rule::Catch, Successor::Caught(frame, handler))
            }
        };
        let mut env = self.branches.swap_remove(index).env;

        // These axioms rewrite a part of the context together with the redex.
        let successor = match successor {
            Successor::Caught(last, _) => {
                context = self.unwind(&mut env, context, |index, _| index == last);
                successor
            }
            Successor::Returned(_) => {
                context =
                    self.unwind(&mut env, context, |_, frame| matches!(frame, Frame::Call(..)));
                match self.frames.innermost(context) {
                    Some(Frame::Await(..)) => successor,
                    _ => Successor::State,
                }
            }
            Successor::Jumped(jump) => {
                let takes =
                    |_, frame: &Frame| matches!(frame, Frame::Target(taken) if *taken == jump);
                context = self.unwind(&mut env, context, takes);
                Successor::State
            }
            Successor::Unwrapped(_) => {
                context = self.unwind(&mut env, context, |_, _| true);
                successor
            }
            _ => successor,
        };
        // The `await` that is given its result is no premise of this step.
        let around = match (&successor, context) {
            (Successor::Returned(_), Some(hole)) => self.frames.get(hole.frame).1,
            _ => context,
        };
        listener.applies(rule);
        self.frames.report(around, matches!(successor, Successor::State), listener);

        match successor {
            Successor::State | Successor::Jumped(_) => self.resume(env, context)?,
            Successor::Stmt(stmt) | Successor::Caught(_, stmt) | Successor::Unwrapped(stmt) => {
                self.focus(from_ref(stmt), env, context)?
            }
            Successor::Redex(redex) => self.branches.push(Branch::new(redex, env, context)),
            Successor::Round { body, whole } => {
                let context = self.round(whole, Frame::Then(from_ref(whole)), context);
                self.focus(from_ref(body), env, context)?;
            }
            Successor::Repeated { body, whole } => {
                let context = self.round(whole, Frame::Until(whole), context);
                self.focus(from_ref(body), env, context)?;
            }
            Successor::Body(call, activation) => self.enter(call, activation, env, context)?,
            Successor::Awaited(call, activation) => {
                let suspended = Suspended { call, evaluation: self.evaluation.clone() };
                let context = self.frames.push(Frame::Await(redex, suspended.into()), context);
                self.enter(call, activation, env, context)?;
            }
            Successor::Returned(result) => self.fill_hole(result, env, context),
            Successor::Declared(block, index, location) => {
                let local = Frame::Local(&block.vars[index].kind.name, location);
                let context = self.frames.push(local, context);
                self.focus_in_block(block, index + 1, env, context)?;
            }
        }
        Ok(span)
    }

    /// Evaluates the operands of a branch's redex, and applies its axiom, or `call` if they come to a call.
    fn contract(
        &mut self,
        index: usize,
        takes_left: impl FnOnce() -> bool,
        io: &mut dyn Io,
    ) -> Result<(Rule, Successor<'p>), Outcome> {
        let Self { world, evaluation, .. } = self;
        let Branch { redex, env, resumed, context } = &mut self.branches[index];
        match (*redex, self.frames.innermost(*context)) {
            // A loop takes its own breaks. Without this rule, the targets of all its rounds would pile up.
            (
                Redex::Stmt(
                    whole @ Stmt { kind: StmtKind::While { .. } | StmtKind::Repeat { .. }, .. },
                ),
                Some(Frame::Target(Jump::Break)),
            ) => return Ok((Rule::OnLoop, Successor::Unwrapped(whole))),
            (Redex::Stmt(Stmt { kind: StmtKind::Jump(jump), .. }), _)
                if !self.frames.has_target(*context, *jump) =>
            {
                return Err(NO_RULE);
            }
            _ => {}
        }
        evaluation.clear();
        match (resumed, redex.evaluates()) {
            // It is copied, since a branch that is stuck may be tried again.
            (Some(suspended), _) => evaluation.clone_from(&suspended.evaluation),
            (None, Some(part)) => evaluation.start(part),
            (None, None) => {}
        }
        match evaluation.run(world, env, self.has_functions)? {
            None => axiom((*redex, &evaluation.values), (world, env), takes_left, io),
            Some((call, arguments)) => {
                memory::claim(evaluation.bytes())?;
                Ok((Rule::Call, Successor::Awaited(call, world.begin_call(env, call, &arguments)?)))
            }
        }
    }

    /// The context of a loop's body: `begin begin □ on continue end; rest on break end`, with only the targets
    /// that the body needs.
    fn round(&mut self, whole: &Stmt, rest: Frame<'p>, context: Context) -> Context {
        let [on_break, on_continue] =
            self.jumps.taken_by(whole).map(|jump| jump.map(Frame::Target));
        let frames = [on_break, Some(rest), on_continue].into_iter().flatten();
        frames.fold(context, |around, frame| self.frames.push(frame, around))
    }

    /// Goes into the body of a call that has begun.
    fn enter(
        &mut self,
        call: &'p Call,
        Activation { body, env, parameters }: Activation<'p, &'p Stmt>,
        caller: Env<'p>,
        context: Context,
    ) -> Result<(), Stop> {
        let mut context = self.frames.push(Frame::Call(call, caller), context);
        for (name, location) in parameters {
            context = self.frames.push(Frame::Local(name, location), context);
        }
        self.focus(from_ref(body), env, context)
    }

    /// Gives a result to the innermost frame, which waits for it.
    fn fill_hole(&mut self, result: Int, env: Env<'p>, context: Context) {
        if let Some((Frame::Await(redex, mut suspended), context)) =
            context.map(|hole| self.frames.pop(hole))
        {
            suspended.evaluation.resume(suspended.call, result);
            self.branches.push(Branch { redex, env, context, resumed: Some(suspended) });
        }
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
            StmtKind::JumpTarget(jump, body) => {
                let context = self.frames.push(Frame::Target(*jump), context);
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
                Frame::Await(_, suspended) => Redex::Unanswered(suspended.call),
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
