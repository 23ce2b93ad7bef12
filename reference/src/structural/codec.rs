//! Configurations as bytes, for exploration.
//!
//! Only the tree of frames is written, with the value of each local variable. Environments and locations
//! follow from that: decoding enters the blocks and makes the calls again. So two configurations
//! that differ only in how their locations are numbered are the same bytes.

use super::axioms::Redex;
use super::context::{Frame, Suspended};
use super::statements::{Branch, Configuration};
use super::traversal::Node;
use crate::catalogue::{Catalogue, address};
use crate::environment::Env;
use crate::evaluate::{Evaluation, Task};
use rustc_hash::FxHashMap;
use whilst_domain::search::{Reader, put_int, put_stored, put_u64, put_usize};
use whilst_domain::{Name, Span};
use whilst_frontend::ast::{Block, Call, Jump, Stmt, StmtKind};

/// The syntax of a frame or a branch.
#[derive(Clone, Copy)]
pub enum Shape<'p> {
    Then(&'p [Stmt]),
    Par,
    Block(&'p Block),
    Local(&'p Name),
    Procedures(&'p Block),
    Call(&'p Call),
    Target(Jump),
    Redex(Redex<'p>),
    /// One that has had the result of this call.
    Resumed(Redex<'p>, &'p Call),
    Await(Redex<'p>, &'p Call),
    Until(&'p Stmt),
    Handler(&'p Stmt),
    Survivor,
}

/// Which kind of shape, where its syntax is, and a length or an index.
type Key = (u8, usize, usize);

impl<'p> Shape<'p> {
    pub fn of(node: Node<'_, 'p>) -> Self {
        match node {
            Node::Frame(Frame::Then(rest)) => Self::Then(rest),
            Node::Frame(Frame::Par) => Self::Par,
            Node::Frame(Frame::Survivor) => Self::Survivor,
            Node::Frame(Frame::Await(redex, suspended)) => Self::Await(*redex, suspended.call),
            Node::Frame(Frame::Until(whole)) => Self::Until(whole),
            Node::Frame(Frame::Handler(whole)) => Self::Handler(whole),
            Node::Branch(Branch { redex, resumed: Some(suspended), .. }) => {
                Self::Resumed(*redex, suspended.call)
            }
            Node::Frame(Frame::Block(block, _)) => Self::Block(block),
            Node::Frame(Frame::Local(name, _)) => Self::Local(name),
            Node::Frame(Frame::Procedures(block, _)) => Self::Procedures(block),
            Node::Frame(Frame::Call(call, _)) => Self::Call(call),
            Node::Frame(Frame::Target(jump)) => Self::Target(*jump),
            Node::Branch(branch) => Self::Redex(branch.redex),
        }
    }

    pub fn key(self) -> Key {
        match self {
            Self::Then(rest) => (0, address(rest), rest.len()),
            Self::Par => (1, 0, 0),
            Self::Block(block) => (2, address(block), 0),
            Self::Local(name) => (3, address(name), 0),
            Self::Procedures(block) => (4, address(block), 0),
            Self::Call(call) => (5, address(call), 0),
            Self::Redex(Redex::Stmt(stmt)) => (6, address(stmt), 0),
            Self::Redex(Redex::Unfolded { whole, .. }) => (7, address(whole), 0),
            Self::Redex(Redex::ImpliedSkip(owner)) => (8, address(owner), 0),
            Self::Redex(Redex::Declaration(block, index)) => (9, address(block), index),
            Self::Redex(Redex::Until(whole)) => (10, address(whole), 0),
            Self::Redex(Redex::Unanswered(call)) => (11, address(call), 0),
            // A call stands in one redex only.
            Self::Await(_, call) => (12, address(call), 0),
            Self::Until(whole) => (13, address(whole), 0),
            Self::Handler(whole) => (14, address(whole), 0),
            Self::Survivor => (15, 0, 0),
            Self::Resumed(_, call) => (16, address(call), 0),
            Self::Target(jump) => (17, 0, jump as usize),
        }
    }
}

pub struct Codec<'p> {
    shapes: Catalogue<Key, Shape<'p>>,
    /// What is left to evaluate after each call in an expression, by the address of the call.
    after_calls: FxHashMap<usize, Vec<Task<'p>>>,
    outermost: Env<'p>,
    /// With none, what is left of a `par` is no different from its surviving branch.
    has_handlers: bool,
}

impl<'p> Codec<'p> {
    pub fn new(whole: &Stmt) -> Self {
        let has_handlers = whole.statements().any(|stmt| matches!(stmt.kind, StmtKind::Try { .. }));
        Self {
            shapes: Catalogue::new(),
            after_calls: FxHashMap::default(),
            outermost: Env::empty(),
            has_handlers,
        }
    }

    /// Writes a configuration that is not a bare state.
    pub fn encode(&mut self, configuration: &Configuration<'p>, out: &mut Vec<u8>) {
        configuration.world.encode(out);
        let mut follows_survivor = false;
        for node in configuration.preorder() {
            let is_survivor = matches!(node, Node::Frame(Frame::Survivor));
            let is_second = std::mem::replace(&mut follows_survivor, is_survivor);
            if is_survivor && (is_second || !self.has_handlers) {
                continue;
            }
            let shape = Shape::of(node);
            put_usize(out, self.shapes.number(shape.key(), shape));
            match node {
                Node::Frame(Frame::Local(_, at)) => put_stored(out, configuration.world.local(*at)),
                Node::Frame(Frame::Await(_, suspended))
                | Node::Branch(Branch { resumed: Some(suspended), .. }) => {
                    self.put_suspended(suspended, out)
                }
                _ => {}
            }
        }
    }

    fn put_suspended(&mut self, Suspended { call, evaluation }: &Suspended<'p>, out: &mut Vec<u8>) {
        self.after_calls.entry(address(*call)).or_insert_with(|| evaluation.tasks.clone());
        put_usize(out, evaluation.values.len());
        evaluation.values.iter().for_each(|value| put_int(out, value));
        put_usize(out, evaluation.substitution.len());
        for (place, value) in &evaluation.substitution {
            put_u64(out, place.start.into());
            put_u64(out, place.end.into());
            put_int(out, value);
        }
    }

    fn suspended(&self, call: &'p Call, reader: &mut Reader) -> Box<Suspended<'p>> {
        let tasks = self.after_calls[&address(call)].clone();
        let values = (0..reader.usize()).map(|_| reader.int()).collect();
        let substitution = (0..reader.usize())
            .map(|_| (Span::new(reader.usize()..reader.usize()), reader.int()))
            .collect();
        Box::new(Suspended { call, evaluation: Evaluation { tasks, values, substitution } })
    }

    /// Overwrites `configuration`, and leaves its branches in order from left to right.
    pub fn decode(&self, reader: &mut Reader, configuration: &mut Configuration<'p>) {
        let Configuration { world, frames, branches, .. } = configuration;
        world.decode(reader);
        frames.clear();
        branches.clear();
        let (mut env, mut context) = (self.outermost.clone(), None);
        let mut right_branches = Vec::new();
        loop {
            let frame = match self.shapes.item(reader.usize()) {
                Shape::Then(rest) => Frame::Then(rest),
                Shape::Block(block) => Frame::Block(block, env.clone()),
                Shape::Local(name) => {
                    Frame::Local(name, world.resume_local(&mut env, name, reader))
                }
                Shape::Procedures(block) => Frame::Procedures(block, env.declare_statements(block)),
                Shape::Target(jump) => Frame::Target(jump),
                Shape::Call(call) => {
                    let callee = world.resume_call(&env, call);
                    Frame::Call(call, std::mem::replace(&mut env, callee))
                }
                Shape::Await(redex, call) => Frame::Await(redex, self.suspended(call, reader)),
                Shape::Until(whole) => Frame::Until(whole),
                Shape::Handler(whole) => Frame::Handler(whole),
                Shape::Survivor => Frame::Survivor,
                Shape::Par => {
                    let [left, right] = frames.fork(context);
                    right_branches.push((env.clone(), right));
                    context = left;
                    continue;
                }
                shape @ (Shape::Redex(redex) | Shape::Resumed(redex, _)) => {
                    let resumed = match shape {
                        Shape::Resumed(_, call) => Some(self.suspended(call, reader)),
                        _ => None,
                    };
                    branches.push(Branch { redex, env, context, resumed });
                    let Some(next) = right_branches.pop() else { return };
                    (env, context) = next;
                    continue;
                }
            };
            context = frames.push(frame, context);
        }
    }
}
