//! States as a derivation shows them.
//!
//! A derivation has thousands of states that differ in one variable each, so they share the rest.

use crate::environment::{Env, Variables};
use crate::world::{Location, World};
use rpds::Vector;
use std::rc::Rc;
use whilst_domain::{Name, State, Stored};

/// The variables at one point of a run.
#[derive(Clone, Debug)]
pub struct Snapshot<'p> {
    /// Sorted, which is also the order of their locations.
    globals: Rc<[Name]>,
    store: Vector<Option<Stored>>,
    in_scope: Variables<'p>,
    /// Those whose values differ in the snapshot that this was made from.
    changed: Vec<Location>,
    /// The locations that are free. They may still hold their last values here.
    free: Rc<[Location]>,
}

/// Where a local name keeps its value.
pub enum Place<'a> {
    /// The number of its location, from 1.
    Local(usize),
    /// An array parameter is another name for this global.
    Global(&'a Name),
}

/// A state that costs nothing until it is looked at.
#[derive(Clone, Copy)]
pub struct View<'a, 'p> {
    pub(crate) world: &'a World,
    pub(crate) env: &'a Env<'p>,
}

impl<'p> View<'_, 'p> {
    /// Takes time for each variable, unlike [`Snapshot::updated`].
    pub fn snapshot(self) -> Snapshot<'p> {
        Snapshot {
            globals: self.world.global_names(),
            store: self.world.store().iter().cloned().collect(),
            in_scope: self.env.variables(),
            changed: Vec::new(),
            free: self.world.free().into(),
        }
    }
}

impl<'p> Snapshot<'p> {
    /// The snapshot of a later state, with at most one assignment, declaration, call or swap since this one.
    pub(crate) fn updated(&self, View { world, env }: View<'_, 'p>) -> Self {
        let mut next = Self { in_scope: env.variables(), changed: Vec::new(), ..self.clone() };
        if *self.free != *world.free() {
            next.free = world.free().into();
        }
        for &Location(at) in world.last_written_together.iter().chain(&world.last_written) {
            if let Some(value @ Some(_)) = world.store().get(at)
                && next.store.get(at) != Some(value)
            {
                while !next.store.set_mut(at, value.clone()) {
                    next.store.push_back_mut(None);
                }
                next.changed.push(Location(at));
            }
        }
        next
    }

    /// Whether this, which was made from `earlier`, shows the same state.
    pub(crate) fn repeats(&self, earlier: &Self) -> bool {
        self.changed.is_empty()
            && Rc::ptr_eq(&self.free, &earlier.free)
            && (self.in_scope.ptr_eq(&earlier.in_scope)
                || self.in_scope.size() == earlier.in_scope.size()
                    && self.in_scope.iter().eq(earlier.in_scope.iter()))
    }

    /// The values that it does not share with the snapshot that it was made from.
    pub(crate) fn new_values(&self) -> impl Iterator<Item = &Stored> {
        self.changed.iter().filter_map(|at| self.store[at.0].as_ref())
    }

    /// Those of them that globals have.
    pub fn changed_globals(&self) -> impl Iterator<Item = (&Name, &Stored)> {
        self.changed.iter().filter_map(|at| self.globals.get(at.0).zip(self.store[at.0].as_ref()))
    }

    /// All that are set, even those that a local hides, by name.
    pub fn globals(&self) -> impl Iterator<Item = (&Name, &Stored)> {
        self.globals
            .iter()
            .zip(&self.store)
            .filter_map(|(name, value)| Some((name, value.as_ref()?)))
    }

    /// Those in scope at that point, by name.
    pub fn locals(&self) -> impl Iterator<Item = (&Name, &Stored)> {
        self.in_scope.iter().filter_map(|(name, at)| Some((*name, self.store[at.0].as_ref()?)))
    }

    /// The locals in scope.
    pub fn environment(&self) -> impl Iterator<Item = (&Name, Place<'_>)> {
        self.in_scope.iter().map(|(name, at)| match self.globals.get(at.0) {
            Some(global) => (*name, Place::Global(global)),
            None => (*name, Place::Local(at.0 + 1 - self.globals.len())),
        })
    }

    /// What all the locals hold, in scope or not, by those numbers, the latest first.
    pub fn locations(&self) -> impl Iterator<Item = (usize, &Stored)> {
        let taken = (self.globals.len()..self.store.len())
            .rev()
            .filter(|&at| !self.free.contains(&Location(at)));
        taken.filter_map(|at| Some((at + 1 - self.globals.len(), self.store[at].as_ref()?)))
    }

    /// What each name means at that point.
    pub fn visible(&self) -> State {
        self.globals().chain(self.locals()).map(|(name, n)| (name.clone(), n.clone())).collect()
    }
}
