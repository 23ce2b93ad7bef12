//! States: `[x -> 1, t -> [3, 1]]`, `s0[x -> 2]` and `s0[2/x]`.

use super::Reader;
use super::cursor::{Cursor, Read, plain_name};
use crate::sheet::Slot;
use whilst_domain::{Array, Diagnostic, Name, Span, State, Stored, excerpt};

const MAPS_TO: [&str; 9] = ["->", "↦", "|->", "→", "⟼", "=>", ":=", "=", ":"];
/// Each is a level of recursion.
const MOST_DIMENSIONS: usize = 64;
const OPENERS: [&str; 2] = ["[", "{"];

/// Whether a bracket of updates stands here, and not a rule's name in brackets.
fn is_at_updates(mut cursor: Cursor) -> bool {
    cursor.eat(&OPENERS) && (cursor.name().is_none() || cursor.eat(&MAPS_TO))
}

/// `None` for a `?`.
fn value(cursor: &mut Cursor) -> Read<Option<Stored>> {
    if cursor.eat(&["?"]) {
        return Ok(None);
    } else if !cursor.eat(&["["]) {
        return cursor
            .integer()
            .map(|it| Some(it.into()))
            .ok_or_else(|| cursor.expected("an integer"));
    }
    Ok(Some(array(cursor, MOST_DIMENSIONS)?.into()))
}

/// What follows the `[` of an array, or of a grid with at most so many dimensions.
fn array(cursor: &mut Cursor, dimensions: usize) -> Read<Array> {
    let (start, mut elements, mut rows) = (cursor.at - 1, Vec::new(), Vec::new());
    while !cursor.eat(&["]"]) {
        if !elements.is_empty() || !rows.is_empty() {
            cursor.expect(&[","], "or `]`")?;
        }
        if !rows.is_empty() {
            cursor.expect(&["["], "and a row")?;
        } else if !elements.is_empty() || dimensions == 1 || !cursor.eat(&["["]) {
            elements.push(cursor.integer().ok_or_else(|| cursor.expected("an integer"))?);
            continue;
        }
        rows.push(array(cursor, dimensions - 1)?);
    }
    let ragged = || Diagnostic::at(cursor.since(start), "the rows of this grid differ in length");
    match rows.is_empty() {
        true => Ok(Array::from_iter(elements)),
        false => Array::from_rows(&rows).ok_or_else(ragged),
    }
}

impl Reader<'_> {
    pub(super) fn is_at_state(&self, mut cursor: Cursor) -> bool {
        let mut ahead = cursor;
        ahead.name().map_or_else(
            || cursor.eat(&OPENERS),
            |name| self.states.contains_key(&plain_name(name)),
        )
    }

    pub(super) fn state(&mut self, cursor: &mut Cursor) -> Read<Slot<State>> {
        if cursor.eat(&["?"]) {
            return Ok(Slot::Hole);
        }
        let start = cursor.at;
        let mut state = match cursor.name() {
            Some(name) => self.states.get(&plain_name(name)).cloned().ok_or_else(|| {
                let error = Diagnostic::at(
                    cursor.since(start),
                    format!("no state is called `{}`", excerpt(name)),
                );
                error.help(format!(
                    "define it on a line of its own: `let {} = [x -> 1]`",
                    excerpt(name)
                ))
            })?,
            None if cursor.rest().starts_with(['[', '{']) => {
                let mut state = Some(State::new());
                self.updates(cursor, &mut state)?;
                state
            }
            None => return Err(cursor.expected("a state, such as `[x -> 1]`")),
        };
        while is_at_updates(*cursor) {
            self.updates(cursor, &mut state)?;
        }
        self.spend(
            state.as_ref().map_or(0, |it| it.len() * size_of::<(Name, Stored)>()),
            cursor.since(start),
        )?;
        Ok(state.map_or(Slot::Hole, |state| Slot::Written(state, cursor.since(start))))
    }

    /// One bracket. A state with a `?` in it becomes `None`.
    fn updates(&mut self, cursor: &mut Cursor, state: &mut Option<State>) -> Read<()> {
        let closer = if cursor.rest().starts_with('[') { "]" } else { "}" };
        cursor.eat(&OPENERS);
        let mut named: Vec<Name> = Vec::new();
        while !cursor.eat(&[closer]) {
            if !named.is_empty() {
                cursor.expect(&[",", ";"], &format!("or `{closer}`"))?;
            }
            cursor.rest();
            let start = cursor.at;
            let (name, value) = match cursor.name() {
                Some(name) => {
                    (name, cursor.expect(&MAPS_TO, "and a value").and_then(|()| value(cursor))?)
                }
                None => {
                    let value = value(cursor).map_err(|_| cursor.expected("a variable"))?;
                    cursor.expect(&["/"], "and a variable")?;
                    (cursor.name().ok_or_else(|| cursor.expected("a variable"))?, value)
                }
            };
            let (name, place) = (Name::from(name), cursor.since(start));
            if named.contains(&name) {
                return Err(Diagnostic::at(place, format!("`{}` is given twice", excerpt(&name))));
            }
            if let Some(value) = &value {
                self.note_variable(&name, matches!(value, Stored::Array(_)), place)?;
            }
            *state = state.take().zip(value).map(|(mut state, value)| {
                state.put(name.clone(), value);
                state
            });
            named.push(name);
        }
        Ok(())
    }

    pub(super) fn note_variable(&mut self, name: &Name, is_array: bool, place: Span) -> Read<()> {
        match self.variables.stored(name) {
            None if is_array => self.variables.put(name.clone(), Array::default().into()),
            None => self.variables.put(name.clone(), Stored::Int(0.into())),
            Some(known) if matches!(known, Stored::Array(_)) == is_array => {}
            Some(_) => {
                return Err(Diagnostic::at(
                    place,
                    format!("`{}` is both an array and an integer", excerpt(name)),
                ));
            }
        }
        Ok(())
    }
}
