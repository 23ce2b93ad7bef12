//! The domain of meanings: partial functions from states to states, and the ways to combine them.
//! Nothing here knows any syntax.
//!
//! Applying `g ∘ f` does not nest native calls. It puts `g` on an agenda and applies `f`, and one
//! loop works through the agenda. So an endless loop runs in constant space, and recursion uses the
//! heap.

use crate::environment;
use crate::fixpoint;
use crate::world::{Stop, World};
use std::rc::Rc;
use whilst_domain::Io;

/// Procedure names map to meanings, not to statements.
pub type Env<'p> = environment::Env<'p, Transformer<'p>>;

/// Given an environment, a partial function on states.
#[derive(Clone)]
pub struct Transformer<'p>(Rc<Function<'p>>);

type Function<'p> = dyn Fn(&Env<'p>, &mut Machine<'p, '_>) -> Result<(), NoState> + 'p;

/// Why a transformer gives no state.
pub enum NoState {
    Stopped(Stop),
    /// ⊥ was applied. A fixed point is never found to be undefined: it just does not return.
    Undefined,
}

impl From<Stop> for NoState {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

/// The state, and the functions that are still to be applied to it, the next one last.
pub struct Machine<'p, 'a> {
    pub world: &'a mut World,
    pub io: &'a mut dyn Io,
    agenda: Vec<(Transformer<'p>, Env<'p>)>,
}

impl<'p> Machine<'p, '_> {
    /// Has `next` applied when the transformer at work has ended, and before those deferred earlier.
    pub fn defer(&mut self, next: Transformer<'p>, env: Env<'p>) {
        self.agenda.push((next, env));
    }
}

impl<'p> Transformer<'p> {
    pub fn new(
        function: impl Fn(&Env<'p>, &mut Machine<'p, '_>) -> Result<(), NoState> + 'p,
    ) -> Self {
        Self(Rc::new(function))
    }

    pub fn identity() -> Self {
        Self::new(|_, _| Ok(()))
    }

    /// ⊥, which is defined nowhere.
    pub fn bottom() -> Self {
        Self::new(|_, _| Err(NoState::Undefined))
    }

    /// `second ∘ self`
    pub fn then(self, second: Self) -> Self {
        Self::new(move |env, machine| {
            machine.defer(second.clone(), env.clone());
            self.0(env, machine)
        })
    }

    /// The book's cond(p, g1, g2).
    pub fn cond(
        predicate: impl Fn(&Env<'p>, &mut World) -> Result<bool, Stop> + 'p,
        if_true: Self,
        if_false: Self,
    ) -> Self {
        Self::new(move |env, machine| {
            let chosen = if predicate(env, machine.world)? { &if_true } else { &if_false };
            chosen.0(env, machine)
        })
    }

    /// FIX F: the least `g` for which `g = F g`.
    pub fn fix(functional: impl FnOnce(Self) -> Self) -> Self {
        let fixed_point = fixpoint::fix(|itself| {
            functional(Self::new(move |env, machine| {
                machine.defer(Self::clone(&itself.unfold()), env.clone());
                Ok(())
            }))
        });
        Self::new(move |env, machine| fixed_point.0(env, machine))
    }

    /// Applies this to the state in `world`, outside all blocks.
    pub fn apply(&self, world: &mut World, io: &mut dyn Io) -> Result<(), NoState> {
        let mut machine = Machine { world, io, agenda: vec![(self.clone(), Env::empty())] };
        while let Some((next, env)) = machine.agenda.pop() {
            next.0(&env, &mut machine)?;
        }
        Ok(())
    }
}
