//! The domain of meanings: partial functions from states to states, and the ways to combine them.
//! Nothing here knows any syntax.
//!
//! Applying `g ∘ f` does not nest native calls. It puts `g` on an agenda and applies `f`, and one
//! loop works through the agenda. So an endless loop runs in constant space, and recursion uses the
//! heap. The agenda is the continuation: what is raised or returned skips a part of it.

use crate::environment;
use crate::fixpoint;
use crate::interrupt::catches;
use crate::world::{Stop, World};
use std::rc::Rc;
use whilst_domain::{Int, Io, Name};

/// Procedure names map to meanings, not to statements.
pub type Env<'p> = environment::Env<'p, Transformer<'p>>;

/// Given an environment, a partial function on states.
#[derive(Clone)]
pub struct Transformer<'p>(Rc<Function<'p>>);

type Function<'p> = dyn Fn(&Env<'p>, &mut Machine<'p, '_>) -> Result<(), NoState> + 'p;

/// Why a transformer gives no state.
pub enum NoState {
    Stopped(Stop),
    Returned(Int),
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
    agenda: Vec<Entry<'p>>,
}

/// What a caller goes on with, given the result if there is one.
pub type Continuation<'p> =
    Box<dyn FnOnce(Option<Int>, &mut Machine<'p, '_>) -> Result<(), NoState> + 'p>;

pub enum Entry<'p> {
    Apply(Transformer<'p>, Env<'p>),
    /// Done even when what is around it is skipped.
    Finally(Box<dyn FnOnce(&mut World) + 'p>),
    /// Applied only to what is raised under this name, or with none to anything raised.
    Handler(Option<&'p Name>, Transformer<'p>, Env<'p>),
    Caller(Continuation<'p>),
}

impl<'p> Machine<'p, '_> {
    /// Has `next` applied when the transformer at work has ended, and before those deferred earlier.
    pub fn defer(&mut self, next: Transformer<'p>, env: Env<'p>) {
        self.agenda.push(Entry::Apply(next, env));
    }

    pub fn push(&mut self, entry: Entry<'p>) {
        self.agenda.push(entry);
    }

    /// Skips the agenda as far as the entry that takes what was raised or returned, and goes on there.
    /// The outer error says that there is none.
    fn escape(&mut self, cause: NoState) -> Result<Result<(), NoState>, NoState> {
        let takes = |entry: &Entry| match (entry, &cause) {
            (Entry::Handler(name, ..), NoState::Stopped(stop)) => catches(*name, &stop.outcome),
            (Entry::Caller(_), NoState::Returned(_)) => true,
            _ => false,
        };
        let Some(at) = self.agenda.iter().rposition(takes) else { return Err(cause) };
        for skipped in self.agenda.drain(at + 1..).rev() {
            if let Entry::Finally(clean_up) = skipped {
                clean_up(self.world);
            }
        }
        Ok(match (self.agenda.pop(), cause) {
            (Some(Entry::Caller(go_on)), NoState::Returned(result)) => go_on(Some(result), self),
            (Some(Entry::Handler(_, handler, env)), _) => handler.0(&env, self),
            _ => unreachable!("only these take anything"),
        })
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
        let mut machine =
            Machine { world, io, agenda: vec![Entry::Apply(self.clone(), Env::empty())] };
        while let Some(entry) = machine.agenda.pop() {
            let mut result = match entry {
                Entry::Apply(next, env) => next.0(&env, &mut machine),
                Entry::Caller(go_on) => go_on(None, &mut machine),
                Entry::Finally(clean_up) => {
                    clean_up(machine.world);
                    continue;
                }
                Entry::Handler(..) => continue,
            };
            while let Err(cause) = result {
                result = machine.escape(cause)?;
            }
        }
        Ok(())
    }
}
