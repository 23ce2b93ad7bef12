//! A configuration's frames and branches, as a tree.

use super::context::{Context, Frame};
use super::statements::{Branch, Configuration};
use crate::environment::Env;

#[derive(Clone, Copy)]
pub enum Node<'a, 'p> {
    Frame(&'a Frame<'p>),
    Branch(&'a Branch<'p>),
}

/// What fills a hole: the frame or the branch at an index.
#[derive(Clone, Copy)]
pub enum Child {
    Frame(u32),
    Branch(u32),
}

/// A frame only points to its parent. This adds the links to the children.
pub struct Tree {
    pub root: Option<Child>,
    /// For each frame, its left or only hole, and its right one.
    pub children: Vec<[Option<Child>; 2]>,
}

impl<'p> Configuration<'p> {
    pub fn tree(&self) -> Tree {
        let mut tree = Tree { root: None, children: vec![[None; 2]; self.frames.capacity()] };
        for (index, branch) in self.branches.iter().enumerate() {
            let (mut child, mut context): (Child, Context) =
                (Child::Branch(index as u32), branch.context);
            loop {
                let Some(hole) = context else {
                    tree.root = Some(child);
                    break;
                };
                let holes = &mut tree.children[hole.frame];
                holes[usize::from(hole.right)] = Some(child);
                if holes.iter().all(Option::is_some) {
                    // The other branch of this `par` has been the rest of the way.
                    break;
                }
                (child, context) = (Child::Frame(hole.frame as u32), self.frames.get(hole.frame).1);
            }
        }
        tree
    }

    /// Each frame before what is inside it, and a left branch before a right one. Neither the
    /// places of the frames nor the order of the branch list shows in this.
    pub fn preorder(&self) -> impl Iterator<Item = Node<'_, 'p>> {
        let Tree { root, children } = self.tree();
        let mut pending = Vec::from_iter(root);
        std::iter::from_fn(move || {
            Some(match pending.pop()? {
                Child::Branch(index) => Node::Branch(&self.branches[index as usize]),
                Child::Frame(index) => {
                    pending.extend(children[index as usize].into_iter().rev().flatten());
                    Node::Frame(&self.frames.get(index as usize).0)
                }
            })
        })
    }

    /// The environment of the only branch, or else of the outermost `par`.
    pub fn shared_env(&self) -> Env<'p> {
        if let [only] = &self.branches[..] {
            return only.env.clone();
        }
        // Inside the `par`, only a block or a call changes the environment, and each keeps the old.
        let mut inside =
            self.preorder().skip_while(|node| !matches!(node, Node::Frame(Frame::Par)));
        let env = inside.find_map(|node| match node {
            Node::Frame(Frame::Block(_, env) | Frame::Call(_, env)) => Some(env),
            Node::Branch(branch) => Some(&branch.env),
            Node::Frame(_) => None,
        });
        env.cloned().unwrap_or_else(Env::empty)
    }
}
