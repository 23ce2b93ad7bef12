//! Which loops have jumps of their own. Looking for them at each round would cost the size of the body.

use crate::catalogue::address;
use rustc_hash::FxHashSet;
use std::rc::Rc;
use whilst_frontend::ast::{Jump, Stmt, StmtKind};

#[derive(Clone)]
pub struct Jumps(Rc<FxHashSet<(usize, Jump)>>);

impl Jumps {
    pub fn new(program: &Stmt) -> Self {
        let mut taken = FxHashSet::default();
        for whole in program.statements() {
            if let StmtKind::While { body, .. } | StmtKind::Repeat { body, .. } = &whole.kind {
                let free = Jump::ALL.into_iter().filter(|&jump| body.has_free(jump));
                taken.extend(free.map(|jump| (address(whole), jump)));
            }
        }
        Self(taken.into())
    }

    /// `break` and `continue`, each if this loop's body has one.
    pub fn taken_by(&self, whole: &Stmt) -> [Option<Jump>; 2] {
        Jump::ALL.map(|jump| self.0.contains(&(address(whole), jump)).then_some(jump))
    }
}
