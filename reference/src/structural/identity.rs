//! When two configurations of a run are the same.
//!
//! Their printed terms cannot decide that. A term shows neither whether a `var` has been declared, nor
//! which declaration a name means, and a state does not show a global that a local hides.

use super::codec::Shape;
use super::context::Frame;
use super::statements::{Branch, Configuration};
use super::stepper::Machine;
use super::traversal::Node;
use crate::Fingerprint;
use crate::catalogue::address;
use std::hash::{Hash, Hasher};

/// What it costs to walk over a frame, in bytes hashed.
const FRAME_BYTES: usize = 32;

impl Machine<'_> {
    /// Equal for configurations that can take the same steps, given fuel and room for their calls.
    pub fn fingerprint(&self) -> Fingerprint {
        match self {
            Self::Statement(configuration, _) => {
                let Fingerprint { hash, bytes } = Fingerprint::of(configuration);
                Fingerprint { hash, bytes: bytes + FRAME_BYTES * configuration.frames.capacity() }
            }
            Self::Expression(reduction, _) => Fingerprint::of(reduction),
        }
    }
}

impl Hash for Configuration<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.world.global_values().hash(hasher);
        // The bodies of calls that have nothing between them. When one comes again, so does its
        // environment, and the calls since then have nothing left to do. So `proc p is call p` repeats.
        let mut tail_calls: Vec<usize> = Vec::new();
        let mut is_awaited = false;
        for node in self.preorder() {
            // A call whose result is awaited does have something left to do, and one that passes arrays
            // gives its body another environment.
            if let Node::Frame(Frame::Call(call, caller)) = node
                && !is_awaited
                && call.arguments.is_empty()
            {
                let callee = caller.callee(&call.callee.kind, self.world.settings.scope);
                let body = address(callee.expect("the call began in this environment").1);
                match tail_calls.iter().position(|&earlier| earlier == body) {
                    Some(earlier) => tail_calls.truncate(earlier + 1),
                    None => tail_calls.push(body),
                }
                continue;
            }
            is_awaited = matches!(node, Node::Frame(Frame::Await(..)));
            (std::mem::take(&mut tail_calls), Shape::of(node).key()).hash(hasher);
            match node {
                Node::Frame(Frame::Local(_, location)) => self.world.local(*location).hash(hasher),
                Node::Frame(Frame::Await(_, suspended))
                | Node::Branch(Branch { resumed: Some(suspended), .. }) => {
                    suspended.evaluation.substitution.hash(hasher)
                }
                _ => {}
            }
        }
    }
}
