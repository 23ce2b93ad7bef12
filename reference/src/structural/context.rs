//! Evaluation contexts: what surrounds the statement that steps.
//!
//! A context is a stack of frames, each pointing to the one around it. The two branches of a `par`
//! share the frames around it, so all the stacks together form a tree. The rules that have a
//! premise (such as `comp`, `par` and `block`) only carry a step outward through a frame, so they are read
//! off the stack when somebody asks, and otherwise cost nothing.

use super::axioms::Redex;
use super::rule::{Listener, Rule};
use crate::environment::{Env, Procedures};
use crate::evaluate::Evaluation;
use crate::world::{Location, catches};
use whilst_domain::{Name, Outcome};
use whilst_frontend::ast::{Block, Call, Jump, Stmt, StmtKind};

#[derive(Clone)]
pub enum Frame<'p> {
    /// `□; S`, where `S` is one statement or several.
    Then(&'p [Stmt]),
    /// `□ par □`
    Par,
    /// What is left of a `par` when one branch has ended: just `□`, but nothing is raised out of it.
    Survivor,
    /// `begin □ end`, and the environment around it. Directly inside it come a frame for each
    /// variable that is declared so far, and then one for its procedures.
    Block(&'p Block, Env<'p>),
    Local(&'p Name, Location),
    Procedures(&'p Block, Procedures<'p>),
    /// The body of this call, and the caller's environment. Directly inside it comes a frame for each
    /// integer parameter. The call itself says which arrays the other parameters name.
    Call(&'p Call, Env<'p>),
    /// Directly around a `Call`: what waits for its result.
    Await(Redex<'p>, Box<Suspended<'p>>),
    /// `□; if b then skip else repeat S until b`, for this `repeat`.
    Until(&'p Stmt),
    /// `try □ catch S`, for this statement.
    Handler(&'p Stmt),
    /// `begin □ on break end`, or the same for `continue`.
    Target(Jump),
}

/// The operands of a redex, evaluated as far as this call.
#[derive(Clone)]
pub struct Suspended<'p> {
    pub call: &'p Call,
    pub evaluation: Evaluation<'p>,
}

/// The `□` of a frame. Only a `par` has a right one.
#[derive(Clone, Copy)]
pub struct Hole {
    pub frame: usize,
    pub right: bool,
}

/// A context, by its innermost hole. `None` is the empty context.
pub type Context = Option<Hole>;

#[derive(Clone, Default)]
pub struct Frames<'p> {
    /// Each frame with the context around it. A popped frame's place holds a `Survivor`.
    slots: Vec<(Frame<'p>, Context)>,
    free: Vec<usize>,
}

impl<'p> Frames<'p> {
    pub fn push(&mut self, frame: Frame<'p>, around: Context) -> Context {
        let index = self.free.pop().unwrap_or(self.slots.len());
        match self.slots.get_mut(index) {
            Some(slot) => *slot = (frame, around),
            None => self.slots.push((frame, around)),
        }
        Some(Hole { frame: index, right: false })
    }

    /// The contexts of the left and the right branch of a new `par`.
    pub fn fork(&mut self, around: Context) -> [Context; 2] {
        let left = self.push(Frame::Par, around);
        [left, left.map(|hole| Hole { right: true, ..hole })]
    }

    /// Takes away the frame of `hole`, whose statement has ended. A `par` stays for its other branch.
    pub fn pop(&mut self, hole: Hole) -> (Frame<'p>, Context) {
        let (slot, around) = &mut self.slots[hole.frame];
        let frame = std::mem::replace(slot, Frame::Survivor);
        if !matches!(frame, Frame::Par) {
            self.free.push(hole.frame);
        }
        (frame, *around)
    }

    pub fn clear(&mut self) {
        self.slots.clear();
        self.free.clear();
    }

    pub fn get(&self, index: usize) -> &(Frame<'p>, Context) {
        &self.slots[index]
    }

    /// One more than the greatest index of a frame.
    pub fn capacity(&self) -> usize {
        self.slots.len()
    }

    pub fn innermost(&self, context: Context) -> Option<&Frame<'p>> {
        context.map(|hole| &self.get(hole.frame).0)
    }

    /// Whether this branch has a target for a jump, inside its innermost call.
    pub fn has_target(&self, mut context: Context, jump: Jump) -> bool {
        while let Some(hole) = context {
            match self.get(hole.frame) {
                (Frame::Target(taken), _) if *taken == jump => return true,
                (Frame::Par | Frame::Survivor | Frame::Call(..), _) => break,
                (_, around) => context = *around,
            }
        }
        false
    }

    /// The nearest frame of this branch that catches an outcome, and its handler.
    pub fn handler(&self, mut context: Context, outcome: &Outcome) -> Option<(usize, &'p Stmt)> {
        // What `try` does not catch, nothing does.
        while let Some(Hole { frame: index, .. }) = context.filter(|_| catches(None, outcome)) {
            let (frame, around) = self.get(index);
            match frame {
                Frame::Par | Frame::Survivor => break,
                Frame::Handler(Stmt { kind: StmtKind::Try { name, handler, .. }, .. })
                    if catches(name.as_ref(), outcome) =>
                {
                    return Some((index, handler));
                }
                _ => context = *around,
            }
        }
        None
    }

    /// Reports the rules that carry a step out of `context`. The step gave a bare state if `ended`,
    /// and else a statement and a state.
    pub fn report<L: Listener>(&self, mut context: Context, mut ended: bool, listener: &mut L) {
        for _ in 0..L::REACH {
            let Some(hole) = context else { return };
            let (frame, around) = self.get(hole.frame);
            context = *around;
            let rule = match (frame, hole.right, ended) {
                (Frame::Then(_) | Frame::Until(_), _, false) => Rule::Comp1,
                (Frame::Then(_) | Frame::Until(_), _, true) => Rule::Comp2,
                (Frame::Par, false, false) => Rule::Par1,
                (Frame::Par, false, true) => Rule::Par2,
                (Frame::Par, true, false) => Rule::Par3,
                (Frame::Par, true, true) => Rule::Par4,
                (Frame::Block(..), _, false) => Rule::Block1,
                (Frame::Block(..), _, true) => Rule::Block2,
                (Frame::Handler(_), _, false) => Rule::Try1,
                (Frame::Handler(_), _, true) => Rule::Try2,
                (Frame::Target(_), _, false) => Rule::On1,
                (Frame::Target(_), _, true) => Rule::On2,
                (Frame::Await(..), ..) => Rule::Await,
                _ => continue,
            };
            listener.applies(rule);
            // The other rules leave a statement: the rest of the sequence, or the other branch.
            ended = matches!(rule, Rule::Block2 | Rule::Try2 | Rule::On2);
        }
    }
}
