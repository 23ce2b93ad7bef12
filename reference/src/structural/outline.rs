//! A configuration's frames and branches, from the outside in.

use super::context::{Context, Frame};
use super::statements::{Branch, Configuration};
use crate::environment::Env;

#[derive(Clone, Copy)]
pub enum Part<'a, 'p> {
    Frame(&'a Frame<'p>),
    Branch(&'a Branch<'p>),
}

/// What fills a hole: the frame or the branch at an index.
#[derive(Clone, Copy)]
pub enum Filling {
    Frame(u32),
    Branch(u32),
}

/// The frames only point outward, and this is the way back in.
pub struct Inward {
    pub root: Option<Filling>,
    /// For each frame, its left or only hole, and its right one.
    pub inside: Vec<[Option<Filling>; 2]>,
}

impl<'p> Configuration<'p> {
    pub fn inward(&self) -> Inward {
        let mut inward = Inward { root: None, inside: vec![[None; 2]; self.frames.capacity()] };
        for (index, branch) in self.branches.iter().enumerate() {
            let (mut filling, mut context): (Filling, Context) =
                (Filling::Branch(index as u32), branch.context);
            loop {
                let Some(hole) = context else {
                    inward.root = Some(filling);
                    break;
                };
                let holes = &mut inward.inside[hole.frame];
                holes[usize::from(hole.right)] = Some(filling);
                if holes.iter().all(Option::is_some) {
                    // The other branch of this `par` has been the rest of the way.
                    break;
                }
                (filling, context) =
                    (Filling::Frame(hole.frame as u32), self.frames.get(hole.frame).1);
            }
        }
        inward
    }

    /// Each frame before what is inside it, and a left branch before a right one. Neither the
    /// places of the frames nor the order of the branch list shows in this.
    pub fn outline(&self) -> impl Iterator<Item = Part<'_, 'p>> {
        let Inward { root, inside } = self.inward();
        let mut pending = Vec::from_iter(root);
        std::iter::from_fn(move || {
            Some(match pending.pop()? {
                Filling::Branch(index) => Part::Branch(&self.branches[index as usize]),
                Filling::Frame(index) => {
                    pending.extend(inside[index as usize].into_iter().rev().flatten());
                    Part::Frame(&self.frames.get(index as usize).0)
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
        let mut inside = self.outline().skip_while(|part| !matches!(part, Part::Frame(Frame::Par)));
        let env = inside.find_map(|part| match part {
            Part::Frame(Frame::Block(_, env) | Frame::Call(_, env)) => Some(env),
            Part::Branch(branch) => Some(&branch.env),
            Part::Frame(_) => None,
        });
        env.cloned().unwrap_or_else(Env::empty)
    }
}
