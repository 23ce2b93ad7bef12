//! Finds the array parameters that only ever name one array, so that code can use that array's own slot.
//!
//! A first compilation notes what is passed to what, and a second uses that. Both number the slots alike.

use crate::bytecode::{RoutineId, Slot};
use rustc_hash::{FxHashMap, FxHashSet};

/// A procedure, and the position of one of its parameters.
type Parameter = (RoutineId, usize);

#[derive(Default)]
pub struct References {
    /// What the first compilation found.
    fixed: FxHashMap<Parameter, Slot>,
    parameters: FxHashMap<Slot, Parameter>,
    arguments: FxHashMap<Parameter, Vec<Slot>>,
    /// For each local, the routine that declares it.
    owners: FxHashMap<Slot, usize>,
    callees: FxHashMap<usize, Vec<usize>>,
}

impl References {
    pub fn declare(&mut self, local: Slot, routine: usize) {
        self.owners.insert(local, routine);
    }

    pub fn call(&mut self, caller: usize, callee: Option<RoutineId>) {
        self.callees.entry(caller).or_default().extend(callee.map(RoutineId::index));
    }

    /// Gives the array that the parameter always names, if there is one.
    pub fn parameter(&mut self, parameter: Parameter, slot: Slot) -> Option<Slot> {
        self.parameters.insert(slot, parameter);
        self.fixed.get(&parameter).copied()
    }

    /// Says whether the array has to be passed.
    pub fn argument(&mut self, parameter: Parameter, array: Slot) -> bool {
        self.arguments.entry(parameter).or_default().push(array);
        !self.fixed.contains_key(&parameter)
    }

    /// What a second compilation starts with, if that would differ.
    pub fn resolved(&self) -> Option<Self> {
        let only = |&parameter: &Parameter| Some((parameter, self.only_array(parameter)?));
        let fixed = FxHashMap::from_iter(self.arguments.keys().filter_map(only));
        (!fixed.is_empty()).then(|| Self { fixed, ..Self::default() })
    }

    /// A local of a recursive procedure is many arrays, one for each activation.
    fn only_array(&self, parameter: Parameter) -> Option<Slot> {
        let (mut pending, mut seen, mut found) = (vec![parameter], FxHashSet::default(), None);
        while let Some(parameter) = pending.pop() {
            for &array in self
                .arguments
                .get(&parameter)
                .into_iter()
                .flatten()
                .filter(|&&array| seen.insert(array))
            {
                match self.parameters.get(&array) {
                    Some(&passed_on) => pending.push(passed_on),
                    None if found.replace(array).is_some() => return None,
                    None => {}
                }
            }
        }
        found.filter(|array| self.owners.get(array).is_none_or(|&owner| !self.is_recursive(owner)))
    }

    fn is_recursive(&self, routine: usize) -> bool {
        let (mut pending, mut reached) = (vec![routine], FxHashSet::default());
        while let Some(caller) = pending.pop() {
            pending.extend(
                self.callees
                    .get(&caller)
                    .into_iter()
                    .flatten()
                    .filter(|&&callee| reached.insert(callee)),
            );
        }
        reached.contains(&routine)
    }
}
