//! States in symbols. One with many variables is spelled once, and then as updates.

use crate::names::Names;
use crate::phrase::{Phrase, Symbol};
use whilst_domain::{Name, State, Stored};
use whilst_reference::Snapshot;

const MOST_VARIABLES: usize = 24;

pub type Variable<'a> = (&'a Name, Stored);

/// A snapshot's variable, as one that can be shown.
pub fn owned<'a>((name, value): (&'a Name, &Stored)) -> Variable<'a> {
    (name, value.clone())
}

pub fn whole_state(state: &State) -> Phrase {
    state_phrase(state.entries())
}

pub fn state_phrase<'a>(state: impl IntoIterator<Item = Variable<'a>>) -> Phrase {
    let mut state = state.into_iter();
    let pair = |(name, value): Variable| {
        Phrase::code(name) + Symbol::MapsTo + Phrase::code(format!("{value:#}"))
    };
    let mut pairs: Vec<Phrase> = state.by_ref().take(MOST_VARIABLES).map(pair).collect();
    pairs.extend(state.next().map(|_| Symbol::More.into()));
    Phrase::words("[") + Phrase::joined(pairs, Symbol::Comma) + Phrase::words("]")
}

/// Names the states of one run, which it must be given in order.
#[derive(Default)]
pub struct States {
    /// Those of the latest state, and whether that is a label for too many to list.
    globals: Option<(Phrase, bool)>,
}

impl States {
    pub fn next_snapshot(&mut self, names: &mut Names, state: &Snapshot) -> Phrase {
        self.next(
            names,
            state.globals().map(owned),
            state.changed_global().map(owned),
            state.locals().map(owned),
        )
    }

    /// Locals are shown as an update of the globals, as the books write it.
    pub fn next<'a>(
        &mut self,
        names: &mut Names,
        globals: impl Iterator<Item = Variable<'a>>,
        changed: Option<Variable>,
        locals: impl Iterator<Item = Variable<'a>>,
    ) -> Phrase {
        let (globals, is_label) = match (self.globals.take(), changed) {
            (Some(same), None) => same,
            (Some((earlier, true)), Some(changed)) => {
                (names.label('s', earlier + state_phrase([changed])), true)
            }
            (earlier, changed) => {
                let listed: Vec<Variable> = globals.take(MOST_VARIABLES + 1).collect();
                match (listed.len() > MOST_VARIABLES, earlier) {
                    (false, _) => (state_phrase(listed), false),
                    (true, None) => (names.label('s', state_phrase(listed)), true),
                    (true, Some((earlier, _))) => {
                        (names.label('s', earlier + state_phrase(changed)), true)
                    }
                }
            }
        };
        self.globals = Some((globals.clone(), is_label));
        let mut locals = locals.peekable();
        match locals.peek() {
            Some(_) => names.label('s', globals + state_phrase(locals)),
            None if is_label => globals,
            None => names.label('s', globals),
        }
    }
}
