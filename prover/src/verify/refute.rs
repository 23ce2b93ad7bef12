//! Looks for a run that breaks an assertion, and replays it.

use super::{LONG_FUEL, QUICK_FUEL, Search, Verification, Verifier, contracts, with_verifier};
use crate::endless::{likely_starts, never_ends, strategies};
use crate::infer::Samples;
use crate::inputs::Inputs;
use crate::replay::{behaviour, claim, run, simplest};
use crate::system::{Cut, Kind, System};
use crate::unroll;
use whilst_domain::{Diagnostic, Outcome, Run, Stuck};

use whilst_kernel::graph::{Code, Exit, Graph};
use whilst_kernel::hoare::precondition;
use whilst_kernel::{ClaimId, Triple};
use whilst_reference::evaluate;

impl Verifier<'_> {
    /// The failure that these inputs lead to on the reference semantics, and whether a run was cut short.
    pub(super) fn failure(
        &self,
        inputs: &Inputs,
        fuel: u64,
    ) -> (Option<(Diagnostic, Option<Run>)>, bool) {
        if !self.meets_precondition(inputs) {
            return (None, false);
        }
        let code = Code::Source(&self.tested);
        let mut behaviour = behaviour(code, inputs, self.settings, fuel);
        // A search stops at states that look alike, and a large one stops early; single runs go further.
        let seeds = (0..8).filter(|_| !code.is_deterministic());
        behaviour.runs.extend(
            seeds.map(|seed| run(code, &Inputs { seed, ..inputs.clone() }, self.settings, fuel)),
        );
        let failure = behaviour.runs.into_iter().find_map(|run| {
            let (Outcome::Stuck(reason), place) = (&run.ending.outcome, run.ending.place?) else {
                return None;
            };
            let message = match (reason, self.lowered.assertions().any(|it| it.span == place)) {
                (Stuck::Abort, true) => "this assertion is false",
                (Stuck::DivisionByZero, true) => "this assertion divides by zero",
                (Stuck::DivisionByZero, false) => "this divides by zero",
                (Stuck::FalseAssertion, _) => "this assertion is false",
                (Stuck::OutOfRange(_), _) => "an index here is out of range",
                (Stuck::NegativeSize, _) => "this array's size is negative",
                (Stuck::NegativeCount, _) => "the right operand of this shift or power is negative",
                (Stuck::Thrown(_), _) => "nothing catches this",
                _ => return None,
            };
            Some((Diagnostic::at(place, message), Some(run)))
        });
        let endless = behaviour
            .endless
            .filter(|_| self.claim.is_total)
            .map(|(_, proof)| (Diagnostic::new(format!("a run never ends: {proof}")), None));
        (failure.or(endless), !behaviour.is_complete)
    }

    pub(super) fn test(&mut self, tests: Vec<Inputs>, fuel: u64, share: f64) -> Search {
        let clock = self.solver.clock(share);
        for inputs in tests.into_iter().take_while(|_| !clock.is_late()) {
            let (failure, is_unfinished) = self.failure(&inputs, fuel);
            if failure.is_some() {
                let clock = self.solver.clock(0.1);
                let inputs = self.space.shrunk(inputs, |inputs| {
                    !clock.is_late() && self.failure(inputs, fuel).0.is_some()
                });
                let (failure, run) = self.failure(&inputs, fuel).0.expect("it has just failed");
                return Err(Box::new(Verification::Refuted { inputs, failure, run }));
            }
            self.unfinished.extend(is_unfinished.then_some(inputs));
        }
        Ok(())
    }

    /// Asks the solver for inputs that reach each failure and, with `widely`, each loop, which makes
    /// them good samples.
    pub(super) fn search(
        &mut self,
        graph: &Graph,
        system: &System,
        widely: bool,
        share: f64,
    ) -> Search {
        let unrolled =
            system.has_calls().then(|| self.system(&graph.inlined(unroll::CALLS)?, Cut::Head(&[])));
        let Some(system) = unrolled.as_ref().map_or(Some(system), Option::as_ref) else {
            return Ok(());
        };
        let is_target = |&at: &usize| {
            matches!(
                (system.locations[at].kind, widely),
                (Kind::Exit(Exit::Fails(_)), _) | (Kind::Loop(_), true)
            )
        };
        let (targets, mut leads): (Vec<usize>, _) =
            ((0..system.locations.len()).filter(is_target).collect(), Vec::new());
        let most = if widely { 3 } else { unroll::MOST_STEPS };
        let steps = self.solver.within(share, |solver| {
            unroll::search(system, &self.space, &targets, most, solver, &mut leads)
        });
        self.notes.extend((!widely && steps > 0).then(|| {
            format!("no run fails among those that pass {steps} or fewer loop tests and calls")
        }));
        self.tests.extend(leads.clone());
        self.test(leads, LONG_FUEL / 100, 0.1)
    }

    /// Looks for a call that meets a procedure's `requires` and breaks its contract.
    pub(super) fn test_contracts(&mut self) -> Search {
        let program = self.claim.program;
        let claimed = Vec::from_iter(
            program.procedures().filter(|declared| declared.kind.contract.is_claim()),
        );
        let calls = Vec::from_iter(claimed.into_iter().flat_map(|procedure| {
            contracts::arguments(program, &procedure.kind)
                .into_iter()
                .map(move |passed| (procedure, passed))
        }));
        let share = 0.1 / calls.len() as f64;
        for (procedure, passed) in calls {
            if self.solver.is_late() {
                break;
            }
            let Some(program) = &contracts::calling(program, procedure, &passed) else { continue };
            let claim = Triple { id: ClaimId::default(), program, ..*self.claim };
            let mut found = with_verifier(&claim, program, self.solver, |verifier, graph| {
                verifier.test(verifier.tests.clone(), QUICK_FUEL, share)?;
                let Ok(graph) = graph else { return Ok(()) };
                let Some(system) = verifier.system(&graph, Cut::Head(&[])) else { return Ok(()) };
                verifier.search(&graph, &system, false, share)
            });
            if let Err(verdict) = &mut found
                && let Verification::Refuted { failure, .. } = &mut **verdict
            {
                let name = &procedure.kind.name;
                let arguments = if passed.is_empty() {
                    String::new()
                } else {
                    format!("({})", passed.join(", "))
                };
                failure.help = Some(format!(
                    "the run is of `call {name}{arguments}` alone: a contract must hold at every call that meets its `requires`"
                ));
            }
            found?;
        }
        Ok(())
    }

    /// Tries to prove that some run never ends, for at most so many of the likeliest starts.
    pub(super) fn search_for_endless_run(&mut self, most: usize) -> Search {
        let code = Code::Source(self.lowered);
        let Ok((graph, _)) = claim(code, &Inputs::default(), self.settings).graph() else {
            return Ok(());
        };
        let graph = simplest(&graph).1;
        for strategy in strategies(&graph) {
            let is_wanted = self.claim.is_total && self.solver.refutes() && !self.solver.is_late();
            let Some(system) = is_wanted
                .then(|| self.system(&graph.clone().following(&strategy), Cut::Round))
                .flatten()
            else {
                break;
            };
            let solved = likely_starts(&system, &self.space, self.solver);
            let spread = self.tests.iter().step_by(if strategy.is_empty() { 1 } else { 5 });
            let starts = solved
                .iter()
                .chain(&self.unfinished)
                .chain(spread)
                .filter(|inputs| self.meets_precondition(inputs));
            let suspects = Vec::from_iter(
                starts
                    .filter(|it| Samples::goes_on(&system, &self.space, it))
                    .take(4 * most)
                    .cloned(),
            );
            // The first few are often alike.
            for inputs in
                suspects.iter().take(2).chain(suspects.iter().skip(2).step_by(4)).take(most)
            {
                let found = self.solver.within(0.06, |solver| {
                    never_ends(code, (inputs, &strategy), self.settings, solver)
                });
                if let Some((_, proof)) = found {
                    let failure = Diagnostic::new(format!("a run never ends: {proof}"));
                    return Err(Box::new(Verification::Refuted {
                        inputs: inputs.clone(),
                        failure,
                        run: None,
                    }));
                }
            }
        }
        Ok(())
    }

    fn meets_precondition(&self, inputs: &Inputs) -> bool {
        precondition(self.lowered)
            .is_none_or(|it| evaluate::holds(it, &inputs.state, self.settings) == Ok(true))
    }

    pub(super) fn search_further(&mut self, graph: &Graph, system: &System) -> Search {
        let suspects: Vec<Inputs> = std::mem::take(&mut self.unfinished);
        self.search(graph, system, false, 0.1)?;
        self.test(suspects.into_iter().take(3).collect(), LONG_FUEL / 10, 0.05)
    }
}
