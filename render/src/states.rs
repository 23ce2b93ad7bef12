//! States in symbols. One with many variables is spelled once, and then as updates.

use crate::names::Names;
use crate::phrase::{Label, Phrase, Symbol};
use whilst_domain::{Name, State, Stored};
use whilst_reference::{Place, Snapshot};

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
    map_phrase(
        state
            .into_iter()
            .map(|(name, value)| (Phrase::code(name), Phrase::code(format!("{value:#}")))),
    )
}

fn map_phrase(mut entries: impl Iterator<Item = (Phrase, Phrase)>) -> Phrase {
    let pair = |(key, value): (Phrase, Phrase)| key + Symbol::MapsTo + value;
    let mut pairs: Vec<Phrase> = entries.by_ref().take(MOST_VARIABLES).map(pair).collect();
    pairs.extend(entries.next().map(|_| Symbol::More.into()));
    Phrase::words("[") + Phrase::joined(pairs, Symbol::Comma) + Phrase::words("]")
}

fn location(number: usize) -> Phrase {
    Label { letter: 'ℓ', index: Some(number) }.into()
}

/// Where the locals that are in scope lie.
pub fn environment(names: &mut Names, state: &Snapshot) -> Phrase {
    let entry = |(name, place)| match place {
        Place::Local(number) => (Phrase::code(name), location(number)),
        Place::Global(global) => (Phrase::code(name), Phrase::code(global)),
    };
    names.label('ρ', map_phrase(state.environment().map(entry)))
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
            state.changed_globals().map(owned).collect(),
            state.locals().map(owned),
        )
    }

    /// With the locals by their locations, whether they are in scope or not.
    pub fn next_store(&mut self, names: &mut Names, state: &Snapshot) -> Phrase {
        let globals = self.next_globals(
            names,
            state.globals().map(owned),
            state.changed_globals().map(owned).collect(),
        );
        let mut cells = Vec::from_iter(state.locations().take(MOST_VARIABLES + 1));
        if cells.len() <= MOST_VARIABLES {
            cells.reverse();
        }
        let cell =
            |(at, value): &(usize, &Stored)| (location(*at), Phrase::code(format!("{value:#}")));
        named(names, globals, (!cells.is_empty()).then(|| map_phrase(cells.iter().map(cell))))
    }

    /// Locals are shown as an update of the globals, as the books write it.
    pub fn next<'a>(
        &mut self,
        names: &mut Names,
        globals: impl Iterator<Item = Variable<'a>>,
        changed: Vec<Variable>,
        locals: impl Iterator<Item = Variable<'a>>,
    ) -> Phrase {
        let (globals, mut locals) = (self.next_globals(names, globals, changed), locals.peekable());
        named(names, globals, locals.peek().is_some().then(|| state_phrase(locals)))
    }

    fn next_globals<'a>(
        &mut self,
        names: &mut Names,
        globals: impl Iterator<Item = Variable<'a>>,
        changed: Vec<Variable>,
    ) -> (Phrase, bool) {
        let next = match (self.globals.take(), changed) {
            (Some(same), changed) if changed.is_empty() => same,
            (Some((earlier, true)), changed) => {
                (names.label('s', earlier + state_phrase(changed)), true)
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
        self.globals.insert(next).clone()
    }
}

fn named(names: &mut Names, (globals, is_label): (Phrase, bool), locals: Option<Phrase>) -> Phrase {
    match locals {
        Some(locals) => names.label('s', globals + locals),
        None if is_label => globals,
        None => names.label('s', globals),
    }
}
