//! Configurations as bytes, for exploration.
//!
//! Only the outline is written, with the value of each local variable. Environments and locations
//! follow from that: decoding enters the blocks and makes the calls again. So two configurations
//! that differ only in how their locations are numbered are the same bytes.

use super::context::Frame;
use super::outline::Part;
use super::statements::{Branch, Configuration, Redex};
use crate::catalogue::{Catalogue, address};
use crate::environment::Env;
use whilst_domain::Name;
use whilst_domain::search::{Reader, put_int, put_usize};
use whilst_frontend::ast::{Block, Stmt};

/// The syntax of a frame or a branch.
#[derive(Clone, Copy)]
enum Shape<'p> {
    Then(&'p [Stmt]),
    Par,
    Block(&'p Block),
    Local(&'p Name),
    Procedures(&'p Block),
    Call(&'p Name),
    Redex(Redex<'p>),
}

/// Which kind of shape, where its syntax is, and a length or an index.
type Key = (u8, usize, usize);

impl Shape<'_> {
    fn key(self) -> Key {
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
        }
    }
}

pub struct Codec<'p> {
    shapes: Catalogue<Key, Shape<'p>>,
    outermost: Env<'p>,
}

impl<'p> Codec<'p> {
    pub fn new() -> Self {
        Self { shapes: Catalogue::new(), outermost: Env::empty() }
    }

    /// Writes a configuration that is not a bare state.
    pub fn encode(&mut self, configuration: &Configuration<'p>, out: &mut Vec<u8>) {
        configuration.world.encode(out);
        for part in configuration.outline() {
            let shape = match part {
                Part::Frame(Frame::Then(rest)) => Shape::Then(rest),
                Part::Frame(Frame::Par) => Shape::Par,
                Part::Frame(Frame::Survivor) => continue,
                Part::Frame(Frame::Block(block, _)) => Shape::Block(block),
                Part::Frame(Frame::Local(name, _)) => Shape::Local(name),
                Part::Frame(Frame::Procedures(block, _)) => Shape::Procedures(block),
                Part::Frame(Frame::Call(name, _)) => Shape::Call(name),
                Part::Branch(branch) => Shape::Redex(branch.redex),
            };
            put_usize(out, self.shapes.number(shape.key(), shape));
            if let Part::Frame(Frame::Local(_, location)) = part {
                put_int(out, configuration.world.local(*location));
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
                    Frame::Local(name, world.allocate(&mut env, name, reader.int()))
                }
                Shape::Procedures(block) => Frame::Procedures(block, env.declare_statements(block)),
                Shape::Call(name) => {
                    let callee = world.resume_call(&env, name);
                    Frame::Call(name, std::mem::replace(&mut env, callee))
                }
                Shape::Par => {
                    let [left, right] = frames.fork(context);
                    right_branches.push((env.clone(), right));
                    context = left;
                    continue;
                }
                Shape::Redex(redex) => {
                    branches.push(Branch { redex, env, context });
                    let Some(next) = right_branches.pop() else { return };
                    (env, context) = next;
                    continue;
                }
            };
            context = frames.push(frame, context);
        }
    }
}
