//! Looks for inputs that lead somewhere within a few steps. What it finds is only a lead, to be replayed.

use crate::inputs::{Inputs, Space};
use crate::solver::{Answer, Solver};
use crate::system::System;
use std::collections::BTreeMap;
use whilst_kernel::logic::{Formula, Term};

pub const MOST_STEPS: usize = 64;
/// How deep recursion is followed in the search for a counterexample.
pub const CALLS: usize = 3;

/// Adds to `leads` some inputs that reach each of `targets`. Gives how many steps deep the search got. The system must have no calls.
pub fn search(
    system: &System,
    space: &Space,
    targets: &[usize],
    most_steps: usize,
    solver: &mut Solver,
    leads: &mut Vec<Inputs>,
) -> usize {
    let first = (true.into(), system.locations[0].vars.iter().map(|var| var.term()).collect());
    let mut frontier: BTreeMap<usize, (Formula, Vec<Term>)> = BTreeMap::from([(0, first)]);
    let mut unasked: BTreeMap<usize, Vec<Formula>> =
        targets.iter().map(|&target| (target, Vec::new())).collect();
    let mut searched = 0;
    for steps in 1..=most_steps {
        let mut next: BTreeMap<usize, (Formula, Vec<Term>)> = BTreeMap::new();
        for (&at, (reached, values)) in &frontier {
            let mut now = system.binding(at, values);
            for edge in system.leaving(at).take_while(|_| !solver.is_late()) {
                let taken = *reached & now.formula(edge.guard);
                unasked.get_mut(&edge.to).into_iter().for_each(|ways| ways.push(taken));
                if taken.truth() == Some(false) || system.is_exit(edge.to) {
                    continue;
                }
                let after = edge.values.iter().map(|&value| now.term(value));
                let merged = match next.remove(&edge.to) {
                    Some((other, others)) => (
                        other | taken,
                        after.zip(others).map(|(a, b)| Term::choose(taken, a, b)).collect(),
                    ),
                    None => (taken, after.collect()),
                };
                next.insert(edge.to, merged);
            }
        }
        frontier = next;
        if steps <= 4 || steps.is_power_of_two() || frontier.is_empty() {
            for (target, ways) in unasked.clone() {
                match solver.model_within(Formula::any(ways), &space.terms(), 0.25) {
                    Answer::Never => unasked.entry(target).or_default().clear(),
                    Answer::Sometimes(values) => {
                        leads.push(space.inputs(&values));
                        unasked.remove(&target);
                    }
                    Answer::Unknown => return searched,
                }
            }
            searched = steps;
        }
        if frontier.is_empty()
            || unasked.len() < targets.len() && most_steps == MOST_STEPS
            || solver.is_late()
        {
            break;
        }
    }
    searched
}
