//! Looks for inputs on which two programs differ, and replays them.

use super::{Comparer, Comparison, LONG_FUEL, Search, TESTS};
use crate::endless::never_ends;
use crate::inputs::Inputs;
use crate::relate::{self};
use crate::replay::{Behaviour, behaviour};

use crate::system::System;
use crate::unroll;
use std::collections::BTreeSet;
use whilst_domain::{Name, Outcome, Stuck};
use whilst_frontend::Part;
use whilst_kernel::graph::Code;
use whilst_kernel::{Agreement, Equivalence, Semantics};
use whilst_reference::evaluate;

/// Whether two behaviours show that a claim about these variables is false.
pub fn differ(claim: &Equivalence, names: &[Name], behaviours: &[Behaviour; 2]) -> bool {
    let Agreement { semantics, partial, law, .. } = claim.agreement;
    let is_structural = *semantics == Semantics::Structural && !partial;
    // In a law about AM code, a raise is not just stuck.
    let is_case = law.is_some() && claim.codes.iter().any(|code| matches!(code, Code::Am(_)));
    let results = behaviours.each_ref().map(|behaviour| {
        let mut results = BTreeSet::new();
        for run in &behaviour.runs {
            let (outcome, state, value, output) = run.observed();
            let is_final = run.ending.outcome == Outcome::Final;
            let has_raised = matches!(
                run.ending.outcome,
                Outcome::Stuck(Stuck::Thrown(_) | Stuck::DivisionByZero | Stuck::NegativeCount)
            );
            let stack = behaviour.stack.iter().filter(|_| claim.compares_stack());
            let values = Vec::from_iter(value.iter().chain(stack).cloned());
            let state = Vec::from_iter(
                names
                    .iter()
                    .map(|name| (state.get(name).cloned(), state.arrays.get(name).cloned())),
            );
            if is_final || is_structural {
                // One `print` of two lines writes what two of one line do.
                let printed = String::from_iter(output.iter().map(|line| format!("{line}\n")));
                results.insert((outcome, is_case && has_raised, state, values, printed));
            }
        }
        results
    });
    let exceeds = |one: usize| {
        let (has, lacks) = (&behaviours[one], &behaviours[1 - one]);
        let only_one_loops = is_structural && has.endless.is_some() && lacks.endless.is_none();
        lacks.is_complete && (only_one_loops || !results[one].is_subset(&results[1 - one]))
    };
    !(*partial && results.iter().any(BTreeSet::is_empty)) && (exceeds(0) || exceeds(1))
}

impl Comparer<'_> {
    fn differ(&self, behaviours: &[Behaviour; 2]) -> bool {
        let names: Vec<Name> = self.goals.observed.iter().filter_map(|var| var.name()).collect();
        differ(self.claim, &names, behaviours)
    }

    /// By the semantics, since the search's own evaluation only samples quantifiers and arrays.
    fn admits(&self, inputs: &Inputs) -> bool {
        let Agreement { assume, law, .. } = self.claim.agreement;
        let holds = |it| evaluate::holds(it, &inputs.state, self.claim.settings) == Ok(true);
        let is_abstract = |cond| law.is_some() && !Part::Cond(cond).metavariables().is_empty();
        self.space.admits(inputs) && assume.as_ref().is_none_or(|it| is_abstract(it) || holds(it))
    }

    pub(super) fn behaviours(&self, inputs: &Inputs, fuel: u64) -> [Behaviour; 2] {
        self.claim.codes.map(|code| behaviour(code, inputs, self.claim.settings, fuel))
    }

    /// Gives how many were run.
    pub(super) fn test(&mut self, tests: Vec<Inputs>, fuel: u64, share: f64) -> Search<usize> {
        let (clock, mut count) = (self.solver.clock(share), 0);
        for inputs in tests.into_iter().take_while(|_| !clock.is_late()) {
            if !self.admits(&inputs) {
                continue;
            }
            let behaviours = self.behaviours(&inputs, fuel);
            if self.differ(&behaviours) {
                let clock = self.solver.clock(0.1);
                let inputs = self.space.shrunk(inputs, |inputs| {
                    !clock.is_late()
                        && self.admits(inputs)
                        && self.differ(&self.behaviours(inputs, fuel))
                });
                return Err(Comparison::Different(
                    inputs.clone(),
                    self.behaviours(&inputs, fuel).into(),
                ));
            }
            let open = (0..2).find(|&side| {
                !behaviours[side].is_complete
                    && behaviours[side].runs.is_empty()
                    && !behaviours[1 - side].runs.is_empty()
            });
            self.suspects
                .extend(open.filter(|_| !self.claim.agreement.partial).map(|side| (inputs, side)));
            count += 1;
        }
        Ok(count)
    }

    /// One variable at a time goes past the largest numbers that the programs mention.
    pub(super) fn large_tests(&self) -> Vec<Inputs> {
        let numbers = self.space.numbers.iter().map(|number| number * number.signum());
        let large: BTreeSet<_> = numbers
            .filter(|number| (20.into()..LONG_FUEL.into()).contains(number))
            .chain([300.into()])
            .collect();
        let bases = self.tests.iter().skip(self.tests.len() / 4).step_by(TESTS / 4);
        let varied = bases.flat_map(|base| {
            base.state.keys().flat_map(|name| {
                large.iter().rev().take(3).map(|number| {
                    let mut inputs = base.clone();
                    inputs.state.insert(name.clone(), number + 3);
                    inputs
                })
            })
        });
        varied.collect()
    }

    /// Tries to prove that one side never ends on some of the tests where only the other did.
    pub(super) fn suspect(&mut self, most: usize) -> Search {
        let suspects: Vec<_> = self.suspects.drain(..most.min(self.suspects.len())).collect();
        for (inputs, side) in suspects {
            let Some(proof) = self.solver.within(0.05, |solver| {
                never_ends(
                    self.claim.codes[side],
                    (&inputs, &Default::default()),
                    self.claim.settings,
                    solver,
                )
            }) else {
                continue;
            };
            let mut behaviours = self.behaviours(&inputs, LONG_FUEL / 10);
            behaviours[side] =
                Behaviour { is_complete: true, endless: Some(proof), ..Behaviour::default() };
            if self.differ(&behaviours) {
                return Err(Comparison::Different(inputs, behaviours.into()));
            }
        }
        Ok(())
    }

    /// Asks the solver for inputs on which the two part within some steps.
    pub(super) fn search(
        &mut self,
        systems: &[System; 2],
        most_steps: usize,
        share: f64,
    ) -> Search {
        if !self.solver.refutes() {
            return Ok(());
        }
        let unrolled = systems.iter().any(System::has_calls).then(|| {
            let [first, second] = self.graphs.as_ref().ok()?;
            self.systems(&[first.inlined(unroll::CALLS)?, second.inlined(unroll::CALLS)?])
        });
        let systems = unrolled.as_ref().map_or(Some(systems), Option::as_ref);
        let Some(product) =
            systems.and_then(|it| relate::product(it, self.goals, Default::default()))
        else {
            return Ok(());
        };
        // A shallow search also finds a way into each pair of loops, which makes good samples.
        let targets: Vec<usize> = (1..product.system.locations.len())
            .filter(|&at| most_steps < unroll::MOST_STEPS || product.system.is_exit(at))
            .collect();
        let mut leads = Vec::new();
        let share = if product.system.locations.len() == 1 + self.goals.count() {
            share.max(0.4)
        } else {
            share
        };
        let steps = self.solver.within(share, |solver| {
            unroll::search(&product.system, self.space, &targets, most_steps, solver, &mut leads)
        });
        self.notes.retain(|note| !note.contains("loop rounds"));
        self.notes.extend(
            (steps > 1 && leads.is_empty())
                .then(|| format!("no two runs part within {} loop rounds", steps - 1)),
        );
        self.tests.extend(leads.iter().filter(|inputs| self.space.admits(inputs)).cloned());
        self.test(leads, LONG_FUEL / 10, 0.1).map(drop)
    }
}
