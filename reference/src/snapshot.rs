//! States as a derivation shows them.

use crate::environment::Env;
use crate::world::World;
use whilst_domain::State;

/// The variables at one point of a run.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Snapshot {
    /// All of them, even those that a local hides.
    pub globals: State,
    /// Those in scope at that point.
    pub locals: State,
}

impl Snapshot {
    /// What each name means at that point.
    pub fn visible(&self) -> State {
        self.globals.clone().into_iter().chain(self.locals.clone()).collect()
    }
}

/// A state that costs nothing until it is looked at.
#[derive(Clone, Copy)]
pub struct View<'a, 'p> {
    pub(crate) world: &'a World,
    pub(crate) env: &'a Env<'p>,
}

impl View<'_, '_> {
    pub fn snapshot(self) -> Snapshot {
        let locals =
            self.env.locals().map(|(name, at)| (name.clone(), self.world.local(at).clone()));
        Snapshot { globals: self.world.globals(), locals: locals.collect() }
    }
}
