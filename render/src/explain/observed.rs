//! What the lockstep compares: the globals of the source, and the output. A comparison costs only
//! as much as has changed since the last.

use crate::states::Variable;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;
use whilst_domain::{Name, Printed, Stored};

pub struct Observed {
    /// Sorted.
    names: Rc<[Name]>,
    values: Vec<Option<Stored>>,
    /// How much has been printed, and the last of it.
    output: (usize, Option<Printed>),
    /// The values at the last comparison, of those that have been set since.
    earlier: FxHashMap<usize, Option<Stored>>,
    has_printed: bool,
}

/// The variables in which two runs differ.
#[derive(Default)]
pub struct Differences(FxHashSet<usize>);

impl Observed {
    pub fn new<'a>(names: Rc<[Name]>, state: impl Iterator<Item = Variable<'a>>) -> Self {
        let mut values = vec![None; names.len()];
        for (name, value) in state {
            _ = names.binary_search(name).map(|at| values[at] = Some(value));
        }
        // So that the first comparison looks at all of them.
        let earlier = values.iter().cloned().enumerate().collect();
        Self { names, values, output: (0, None), earlier, has_printed: false }
    }

    fn put(&mut self, at: usize, value: Option<Stored>) {
        let old = std::mem::replace(&mut self.values[at], value);
        self.earlier.entry(at).or_insert(old);
    }

    pub fn set(&mut self, name: &Name, value: &Stored) {
        _ = self.names.binary_search(name).map(|at| self.put(at, Some(value.clone())));
    }

    /// A run that has passed a limit shows none.
    pub fn forget_state(&mut self) {
        (0..self.values.len()).for_each(|at| self.put(at, None));
    }

    pub fn note_output(&mut self, printed: &[Printed]) {
        if printed.len() != self.output.0 {
            (self.output, self.has_printed) = ((printed.len(), printed.last().cloned()), true);
        }
    }

    pub fn has_changed(&self) -> bool {
        self.has_printed || self.earlier.iter().any(|(&at, old)| self.values[at] != *old)
    }

    /// The first variables, and the last line printed. What is not there yet is blank.
    pub fn shown(&self, most: usize) -> impl Iterator<Item = String> {
        let values =
            self.values.iter().take(most).map(|value| Some(format!("{:#}", value.as_ref()?)));
        let line = self.output.1.as_ref().map(|line| format!("{line:#}"));
        values.chain([line]).map(Option::unwrap_or_default)
    }
}

impl Differences {
    /// Says whether the two are equal now, and starts their changes afresh.
    pub fn settle(&mut self, one: &mut Observed, other: &mut Observed) -> bool {
        let touched = [&mut one.earlier, &mut other.earlier].map(std::mem::take);
        for at in touched.into_iter().flat_map(FxHashMap::into_keys) {
            _ = if one.values[at] == other.values[at] {
                self.0.remove(&at)
            } else {
                self.0.insert(at)
            };
        }
        (one.has_printed, other.has_printed) = (false, false);
        self.0.is_empty() && one.output == other.output
    }
}
