//! The domain of meanings: partial functions from states to states, and the ways to combine them.
//! Nothing here knows any syntax.
//!
//! Applying `g ∘ f` does not nest native calls. It puts `g` on an agenda and applies `f`, and one
//! loop works through the agenda. So an endless loop runs in constant space, and recursion uses the
//! heap. The agenda is the continuation: an abrupt end skips a part of it.
//! The meaning of an expression passes its value to the continuation on a stack.

use crate::environment;
use crate::fixpoint;
use crate::world::{Stop, World, catches};
use std::rc::Rc;
use whilst_domain::{Int, Io, Limit, Name};
use whilst_frontend::ast::Jump;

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
    Jumped(Jump),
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
    /// The values of operands, the latest last.
    pub values: Vec<Int>,
    agenda: Vec<Entry<'p>>,
}

pub enum Entry<'p> {
    Apply(Transformer<'p>, Env<'p>),
    /// Done even when what is around it is skipped.
    Finally(Box<dyn FnOnce(&mut World) + 'p>),
    /// Applied only to what is raised under this name, or with none to anything raised.
    /// So many values were on the stack before.
    Handler(Option<&'p Name>, Transformer<'p>, Env<'p>, usize),
    /// Where this jump goes.
    Target(Jump),
    /// The end of a call. One whose result is needed has what is applied if there is none.
    Caller(Option<Transformer<'p>>),
}

impl<'p> Machine<'p, '_> {
    /// Has `next` applied when the transformer at work has ended, and before those deferred earlier.
    pub fn defer(&mut self, next: Transformer<'p>, env: Env<'p>) {
        self.agenda.push(Entry::Apply(next, env));
    }

    pub fn push(&mut self, entry: Entry<'p>) {
        self.agenda.push(entry);
    }

    /// Fails if there is no memory for the agenda to grow.
    pub fn claim_stack(&mut self) -> Result<(), Limit> {
        self.world.claim_stack(size_of_val(&self.agenda[..]) + size_of_val(&self.values[..]))
    }

    /// Skips the agenda as far as the entry that takes an abrupt end, and goes on there.
    /// It fails if there is none.
    fn escape(&mut self, cause: NoState) -> Result<(), NoState> {
        let takes = |entry: &Entry| match (entry, &cause) {
            (Entry::Handler(name, ..), NoState::Stopped(stop)) => catches(*name, &stop.outcome),
            (Entry::Caller(_), NoState::Returned(_)) => true,
            (Entry::Target(taken), NoState::Jumped(jump)) => taken == jump,
            _ => false,
        };
        let Some(at) = self.agenda.iter().rposition(takes) else { return Err(cause) };
        for skipped in self.agenda.drain(at + 1..).rev() {
            if let Entry::Finally(clean_up) = skipped {
                clean_up(self.world);
            }
        }
        match (self.agenda.pop(), cause) {
            (Some(Entry::Caller(needs_result)), NoState::Returned(result)) => {
                self.values.extend(needs_result.map(|_| result));
            }
            (Some(Entry::Handler(_, handler, env, values)), _) => {
                self.values.truncate(values);
                self.defer(handler, env);
            }
            _ => {}
        }
        Ok(())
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

    /// The same, except that it ends normally where it would make this jump.
    pub fn taking(self, jump: Jump) -> Self {
        Self::new(move |env, machine| {
            machine.push(Entry::Target(jump));
            self.0(env, machine)
        })
    }

    /// Each in turn. Composition is associative, and halving keeps a long one shallow.
    pub fn all(parts: &[Self]) -> Self {
        match parts {
            [] => Self::identity(),
            [only] => only.clone(),
            _ => {
                let (first, second) = parts.split_at(parts.len() / 2);
                Self::all(first).then(Self::all(second))
            }
        }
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

    /// Applies this to the state in `world`, outside all blocks, and gives its value if it has one.
    pub fn apply(&self, world: &mut World, io: &mut dyn Io) -> Result<Option<Int>, NoState> {
        let agenda = vec![Entry::Apply(self.clone(), Env::empty())];
        let mut machine = Machine { world, io, values: Vec::new(), agenda };
        while let Some(entry) = machine.agenda.pop() {
            match entry {
                Entry::Apply(next, env) => {
                    next.0(&env, &mut machine).or_else(|cause| machine.escape(cause))?
                }
                Entry::Caller(Some(no_result)) => machine.defer(no_result, Env::empty()),
                Entry::Finally(clean_up) => clean_up(machine.world),
                Entry::Caller(None) | Entry::Handler(..) | Entry::Target(_) => {}
            }
        }
        Ok(machine.values.pop())
    }
}
