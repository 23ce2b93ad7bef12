//! Looks for inputs on which two programs differ, and replays them.

use super::{Comparer, Comparison, LONG_FUEL, Search, TESTS};
use crate::inputs::Inputs;
use crate::relate::{self};
use crate::replay::{Behaviour, behaviour, never_ends};
use crate::syntax::stem;
use crate::system::System;
use crate::unroll;
use std::collections::BTreeSet;
use whilst_domain::{Name, Outcome, Run};

impl Comparer<'_> {
    /// Whether two behaviours show that the claim is false.
    pub(super) fn differ(&self, behaviours: &[Behaviour; 2]) -> bool {
        let names: Vec<Name> = self.goals.observed.iter().map(|&var| stem(var)).collect();
        let counts = |run: &&Run| run.ending.outcome == Outcome::Final || self.goals.is_structural;
        let seen = |run: &Run| {
            let (outcome, state, value, output) = run.observed();
            (
                outcome,
                names
                    .iter()
                    .map(|name| (state.get(name).cloned(), state.arrays.get(name).cloned()))
                    .collect::<Vec<_>>(),
                value.clone(),
                output.to_vec(),
            )
        };
        let results = behaviours
            .each_ref()
            .map(|it| it.runs.iter().filter(counts).map(seen).collect::<BTreeSet<_>>());
        let exceeds = |one: usize| {
            let (has, lacks) = (&behaviours[one], &behaviours[1 - one]);
            let only_one_loops =
                self.goals.is_structural && has.endless.is_some() && lacks.endless.is_none();
            lacks.is_complete && (only_one_loops || !results[one].is_subset(&results[1 - one]))
        };
        !(self.claim.agreement.partial && results.iter().any(BTreeSet::is_empty))
            && (exceeds(0) || exceeds(1))
    }

    pub(super) fn behaviours(&self, inputs: &Inputs, fuel: u64) -> [Behaviour; 2] {
        self.claim.codes.map(|code| behaviour(code, inputs, self.claim.settings, fuel))
    }

    /// Gives how many were run.
    pub(super) fn test(&mut self, tests: Vec<Inputs>, fuel: u64, share: f64) -> Search<usize> {
        let (clock, mut count) = (self.solver.clock(share), 0);
        for inputs in
            tests.into_iter().filter(|it| self.space.admits(it)).take_while(|_| !clock.is_late())
        {
            let behaviours = self.behaviours(&inputs, fuel);
            if self.differ(&behaviours) {
                let clock = self.solver.clock(0.1);
                let inputs = self.space.shrunk(inputs, |it| {
                    !clock.is_late() && self.differ(&self.behaviours(it, fuel))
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
                never_ends(self.claim.codes[side], &inputs, self.claim.settings, solver)
            }) else {
                continue;
            };
            let mut behaviours = self.behaviours(&inputs, LONG_FUEL / 10);
            behaviours[side] =
                Behaviour { runs: Vec::new(), is_complete: true, endless: Some(proof) };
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
        self.tests.extend(leads.iter().filter(|it| self.space.admits(it)).cloned());
        self.test(leads, LONG_FUEL / 10, 0.1).map(drop)
    }
}
