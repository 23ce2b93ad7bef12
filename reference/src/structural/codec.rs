//! Configurations as bytes, for exploration.
//!
//! Only the outline is written, with the value of each local variable. Environments and locations
//! follow from that: decoding enters the blocks and makes the calls again. So two configurations
//! that differ only in how their locations are numbered are the same bytes.

use super::axioms::Redex;
use super::context::Frame;
use super::outline::Part;
use super::statements::{Branch, Configuration};
use crate::catalogue::{Catalogue, address};
use crate::environment::Env;
use crate::interrupt::Memo;
use whilst_domain::Name;
use whilst_domain::search::{Reader, put_stored, put_usize};
use whilst_frontend::ast::{Block, Call, Stmt, StmtKind};

/// The syntax of a frame or a branch.
#[derive(Clone, Copy)]
pub enum Shape<'p> {
    Then(&'p [Stmt]),
    Par,
    Block(&'p Block),
    Local(&'p Name),
    Procedures(&'p Block),
    Call(&'p Name),
    Redex(Redex<'p>),
    /// One that has a memo.
    Resumed(Redex<'p>),
    Await(Redex<'p>, &'p Call),
    Until(&'p Stmt),
    Handler(&'p Stmt),
    Survivor,
}

/// Which kind of shape, where its syntax is, and a length or an index.
type Key = (u8, usize, usize);

impl<'p> Shape<'p> {
    pub fn of(part: Part<'_, 'p>) -> Self {
        match part {
            Part::Frame(Frame::Then(rest)) => Self::Then(rest),
            Part::Frame(Frame::Par) => Self::Par,
            Part::Frame(Frame::Survivor) => Self::Survivor,
            Part::Frame(Frame::Await(redex, call, _)) => Self::Await(*redex, call),
            Part::Frame(Frame::Until(whole)) => Self::Until(whole),
            Part::Frame(Frame::Handler(whole)) => Self::Handler(whole),
            Part::Branch(branch) if !branch.memo.0.is_empty() => Self::Resumed(branch.redex),
            Part::Frame(Frame::Block(block, _)) => Self::Block(block),
            Part::Frame(Frame::Local(name, _)) => Self::Local(name),
            Part::Frame(Frame::Procedures(block, _)) => Self::Procedures(block),
            Part::Frame(Frame::Call(name, _)) => Self::Call(name),
            Part::Branch(branch) => Self::Redex(branch.redex),
        }
    }

    pub fn key(self) -> Key {
        match self {
            Self::Then(rest) => (0, address(rest), rest.len()),
            Self::Par => (1, 0, 0),
            Self::Block(block) => (2, address(block), 0),
            Self::Local(name) => (3, address(name), 0),
            Self::Procedures(block) => (4, address(block), 0),
            Self::Call(name) => (5, address(name), 0),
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
            Self::Resumed(redex) => {
                let (kind, address, index) = Self::Redex(redex).key();
                (kind + 16, address, index)
            }
        }
    }
}

pub struct Codec<'p> {
    shapes: Catalogue<Key, Shape<'p>>,
    outermost: Env<'p>,
    /// With none, what is left of a `par` is no different from its surviving branch.
    has_handlers: bool,
}

impl<'p> Codec<'p> {
    pub fn new(whole: &Stmt) -> Self {
        let has_handlers = whole.statements().any(|it| matches!(it.kind, StmtKind::Try { .. }));
        Self { shapes: Catalogue::new(), outermost: Env::empty(), has_handlers }
    }

    /// Writes a configuration that is not a bare state.
    pub fn encode(&mut self, configuration: &Configuration<'p>, out: &mut Vec<u8>) {
        configuration.world.encode(out);
        let mut follows_survivor = false;
        for part in configuration.outline() {
            let is_survivor = matches!(part, Part::Frame(Frame::Survivor));
            let is_second = std::mem::replace(&mut follows_survivor, is_survivor);
            if is_survivor && (is_second || !self.has_handlers) {
                continue;
            }
            let shape = Shape::of(part);
            put_usize(out, self.shapes.number(shape.key(), shape));
            match part {
                Part::Frame(Frame::Local(_, at)) => put_stored(out, configuration.world.local(*at)),
                Part::Frame(Frame::Await(.., memo)) => memo.encode(out),
                Part::Branch(Branch { memo, .. }) if !memo.0.is_empty() => memo.encode(out),
                _ => {}
            }
        }
    }

    /// Overwrites `configuration`, and leaves its branches in order from left to right.
    pub fn decode(&self, reader: &mut Reader, configuration: &mut Configuration<'p>) {
        let Configuration { world, frames, branches } = configuration;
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
                Shape::Call(name) => {
                    let callee = world.resume_call(&env, name);
                    Frame::Call(name, std::mem::replace(&mut env, callee))
                }
                Shape::Await(redex, call) => Frame::Await(redex, call, Memo::decode(reader)),
                Shape::Until(whole) => Frame::Until(whole),
                Shape::Handler(whole) => Frame::Handler(whole),
                Shape::Survivor => Frame::Survivor,
                Shape::Par => {
                    let [left, right] = frames.fork(context);
                    right_branches.push((env.clone(), right));
                    context = left;
                    continue;
                }
                shape @ (Shape::Redex(redex) | Shape::Resumed(redex)) => {
                    let memo = matches!(shape, Shape::Resumed(_)).then(|| Memo::decode(reader));
                    branches.push(Branch { redex, env, context, memo: memo.unwrap_or_default() });
                    let Some(next) = right_branches.pop() else { return };
                    (env, context) = next;
                    continue;
                }
            };
            context = frames.push(frame, context);
        }
    }
}
