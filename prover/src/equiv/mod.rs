//! Decides whether two programs are equivalent, trying the cheap ways first.

mod refute;
mod reorder;

pub(crate) use refute::differ;

use crate::inputs::{Inputs, Space};
use crate::relate::{self, Relation};
use crate::replay::{Behaviour, simplest};
use crate::solver::{Answer, Budget, Proof, Solver};
use crate::syntax::{as_in_source, expression};
use crate::system::{Cut, System};
use crate::{lockstep, unroll};
use whilst_kernel::graph::{Exit, Form, Graph, Node, Swap};
use whilst_kernel::logic::{self, Formula, Register};
use whilst_kernel::solver::Z3;
use whilst_kernel::{Equivalence, Goals, PartialProof, Refusal, Theorem, listing};

const TESTS: usize = 200;
const QUICK_FUEL: u64 = 1500;
const MOST_TURNED: usize = 4;
const LONG_FUEL: u64 = 300_000;
const SWAPPED: &str =
    "For that, parts of the second change places, where neither uses what the other assigns.";

pub enum Comparison {
    /// With how it was shown, a sentence each.
    Equivalent(Proof, Vec<String>),
    Different(Inputs, Box<[Behaviour; 2]>),
    /// With how far the search went.
    Unknown(Vec<String>),
}

pub fn equiv(claim: &Equivalence, budget: &Budget) -> Comparison {
    compare(claim, budget, |comparer| comparer.decide())
}

/// The same for source and its compiled code. A faithful translation needs no solver, so that proof is
/// tried before any test.
pub fn validate(claim: &Equivalence, budget: &Budget) -> Comparison {
    compare(claim, budget, |comparer| {
        comparer.in_lockstep(false, 0.5)?;
        comparer.decide()
    })
}

/// Only what needs neither a solver nor a test.
pub(crate) fn by_form(claim: &Equivalence, budget: &Budget) -> Comparison {
    compare(claim, budget, |comparer| comparer.in_lockstep(false, 0.1))
}

fn compare(
    claim: &Equivalence,
    budget: &Budget,
    strategy: fn(&mut Comparer) -> Search,
) -> Comparison {
    logic::scope(|| {
        let solver = Solver::new(budget);
        let goals = &match claim.goals() {
            Ok(goals) => goals,
            Err(why) => return Comparison::Unknown(vec![why.into()]),
        };
        let graphs = &claim.graphs();
        let known = graphs.as_ref().map_or(&[][..], |both| both);
        let space = &Space::new(goals.inputs.clone(), goals.assumption, known);
        let (tests, suspects, notes) = Default::default();
        let mut it = Comparer { claim, graphs, goals, space, tests, suspects, solver, notes };
        match strategy(&mut it) {
            Err(Comparison::Equivalent(proof, _)) if it.assumes_too_much() => {
                let how = "No state meets the assumption, so the proof says nothing.";
                Comparison::Equivalent(proof, vec![how.into()])
            }
            Err(verdict) => verdict,
            Ok(()) => {
                Comparison::Unknown(it.notes.into_iter().chain(it.solver.obstacles()).collect())
            }
        }
    })
}

/// A verdict is an `Err`, which ends the search.
type Search<T = ()> = Result<T, Comparison>;

struct Comparer<'a> {
    claim: &'a Equivalence<'a>,
    /// As they were translated; or why not.
    graphs: &'a Result<[Graph; 2], Refusal>,
    goals: &'a Goals,
    space: &'a Space,
    tests: Vec<Inputs>,
    /// Tests on which one side ended and the other, whose number this is, ran out of fuel.
    suspects: Vec<(Inputs, usize)>,
    solver: Solver,
    notes: Vec<String>,
}

impl Comparer<'_> {
    fn decide(&mut self) -> Search {
        self.tests = self.space.tests(TESTS);
        let tried = self.test(self.tests.clone(), QUICK_FUEL, 0.12)?;
        self.notes.extend((tried > 0).then(|| format!("{tried} test runs found no difference")));
        self.in_lockstep(false, 0.1)?;
        let [(one, first), (other, second)] = match self.graphs {
            Ok(graphs) => graphs.each_ref().map(simplest),
            Err(why) => {
                self.notes.push((*why).into());
                return Ok(());
            }
        };
        let graphs = [first, second];
        self.by_listing(&graphs)?;
        self.with_choices_turned()?;
        let (swaps, graphs) = self
            .solver
            .within(0.1, |solver| reorder::reordered(graphs, !self.goals.is_structural, solver));
        if !swaps.is_empty() {
            self.in_lockstep_on(&graphs, [one, other], &swaps, true, 0.1)?;
        }
        if self.solver.z3.is_usable() {
            self.by_relation([one, other], &swaps, &graphs)?;
        }
        Ok(())
    }

    /// Hands evidence to the kernel. If that refuses it, the search goes on.
    fn submit(
        &mut self,
        how: Vec<String>,
        check: impl FnOnce(&Equivalence, &mut Z3) -> Result<Theorem, Refusal>,
    ) -> Search {
        match self.solver.prove(|z3| check(self.claim, z3)) {
            Ok(proof) => return Err(Comparison::Equivalent(proof, how)),
            Err(why) => self.notes.push(format!("the kernel refused a proof: {why}")),
        }
        Ok(())
    }

    fn assumes_too_much(&mut self) -> bool {
        let assumption = self.goals.assumption;
        assumption.truth().map_or_else(|| self.solver.rules_out(assumption), |truth| !truth)
    }

    fn by_relation(&mut self, forms: [Form; 2], swaps: &[Swap], graphs: &[Graph; 2]) -> Search {
        let Some(systems) = self.systems(graphs) else {
            self.notes.push("the programs are too large".into());
            return Ok(());
        };
        self.search(&systems, 3, 0.08)?;
        self.suspect(2)?;
        let mut relation = Relation::new(&systems, self.goals, self.space, &self.tests);
        for stage in 0..relate::STAGES {
            if relation.try_stage(stage, &mut self.solver) {
                let (parts, mut how) = relation.into_proof(&mut self.solver);
                how.extend(swaps.first().map(|_| SWAPPED.into()));
                self.submit(how, |claim, z3| claim.by_simulation(forms, swaps, &parts, z3))?;
                break;
            }
            if stage == 0 {
                self.in_lockstep(true, 0.1)?;
                self.search(&systems, unroll::MOST_STEPS, 0.08)?;
                let patient = self.suspects.iter().rev().take(6).map(|(inputs, _)| inputs.clone());
                let tests = self.large_tests().into_iter().chain(patient).collect();
                self.test(tests, LONG_FUEL, 0.08)?;
                self.suspect(4)?;
            }
        }
        self.search(&systems, unroll::MOST_STEPS, 1.0)
    }

    fn system(&self, graph: &Graph) -> Option<System> {
        System::new(graph, Cut::Round, &self.space.vars, &|exit| self.goals.shown(graph, exit))
    }

    fn systems(&self, graphs: &[Graph; 2]) -> Option<[System; 2]> {
        Some([self.system(&graphs[0])?.on(0), self.system(&graphs[1])?.on(1)])
    }

    fn in_lockstep(&mut self, asks_solver: bool, share: f64) -> Search {
        let Ok(graphs) = self.graphs else { return Ok(()) };
        let has_calls = graphs.iter().any(|graph| graph.entries.len() > 1);
        for &form in &[Form::Inlined, Form::WithCalls][..1 + usize::from(has_calls)] {
            self.in_lockstep_as([form; 2], asks_solver, share)?;
        }
        Ok(())
    }

    /// Which side of an `or` is written first does not matter.
    fn with_choices_turned(&mut self) -> Search {
        let Ok([_, second]) = self.graphs else { return Ok(()) };
        let choices = second.nodes.iter().filter(|node| matches!(node, Node::Choose(..))).count();
        for turned in (1..1 << choices.min(MOST_TURNED)).filter(|_| choices <= MOST_TURNED) {
            self.in_lockstep_as([Form::Inlined, Form::Turned(turned)], true, 0.02)?;
        }
        Ok(())
    }

    fn in_lockstep_as(&mut self, forms: [Form; 2], asks_solver: bool, share: f64) -> Search {
        let Ok([first, second]) = self.graphs.clone() else { return Ok(()) };
        let (Ok(first), Ok(second)) = (first.in_form(forms[0]), second.in_form(forms[1])) else {
            return Ok(());
        };
        self.in_lockstep_on(&[first, second], forms, &[], asks_solver, share)
    }

    fn in_lockstep_on(
        &mut self,
        graphs: &[Graph; 2],
        forms: [Form; 2],
        swaps: &[Swap],
        asks_solver: bool,
        share: f64,
    ) -> Search {
        let found = self.solver.within(share, |solver| {
            let mut oracle = |formula: Formula| match formula.truth() {
                _ if solver.is_late() => None,
                Some(truth) => Some(!truth),
                None => Some(asks_solver && solver.rules_out(formula)),
            };
            lockstep::prove(graphs.each_ref(), self.goals, &mut oracle)
        });
        let Some(simulation) = found else { return Ok(()) };
        let mut how = vec![self.lockstep_in_words(&graphs[0], simulation.points.len() - 1)];
        how.extend(
            matches!(forms[1], Form::Turned(_))
                .then(|| "For that, the sides of an `or` in the second are swapped.".into()),
        );
        how.extend(swaps.first().map(|_| SWAPPED.into()));
        let goals = (0..self.goals.count()).collect();
        let parts = [PartialProof { simulation, goals, is_ranked: true }];
        self.submit(how, |claim, z3| claim.by_simulation(forms, swaps, &parts, z3))
    }

    fn lockstep_in_words(&self, graph: &Graph, points: usize) -> String {
        let places = match points {
            0 if self.goals.is_partial => {
                return "Wherever both finish, what they compute has the same normal form.".into();
            }
            0 => {
                return match self.normal_forms(graph).filter(|forms| !forms.is_empty()) {
                    Some(forms) => format!(
                        "Both have one normal form, in terms of the values at the start: {}.",
                        forms.join("; ")
                    ),
                    None => "On every path, what the two compute has the same normal form.".into(),
                };
            }
            1 => "the one place".into(),
            _ => format!("each of the {points} places"),
        };
        format!(
            "They run in lockstep: at {places} where paths meet, each variable that still matters has the same value in both."
        )
    }

    /// What a program with one path computes.
    fn normal_forms(&self, graph: &Graph) -> Option<Vec<String>> {
        let is_straight = !graph.nodes.iter().any(|node| matches!(node, Node::Branch(..)));
        let (stop, last) =
            graph.transitions(0, &Default::default()).filter(|_| is_straight)?.pop_first()?;
        (graph.nodes[stop] == Node::Exit(Exit::Final)).then_some(())?;
        let globals = self.goals.observed.iter().filter_map(|&var| Some((var.name()?, var)));
        let shown = [("the value".into(), Register::Value.var())].into_iter().chain(globals);
        let changed = shown.filter(|&(_, var)| last.value(var) != var.term());
        let form = |(name, var): (_, logic::Var)| {
            // A changed array has no expression.
            (!var.is_of_array()).then_some(())?;
            Some(format!("{name} is {}", expression(last.value(var), &as_in_source)?))
        };
        changed.map(form).collect()
    }

    fn by_listing(&mut self, graphs: &[Graph; 2]) -> Search {
        let has_choices = self.claim.codes.iter().any(|code| !code.is_deterministic());
        let Some(differences) =
            has_choices.then(|| listing::differences(graphs, self.goals)).flatten()
        else {
            return Ok(());
        };
        let mut are_ruled_out = true;
        for difference in differences {
            let answer = self.solver.model(difference, &self.space.terms());
            are_ruled_out &= matches!(answer, Answer::Never);
            if let Answer::Sometimes(values) = answer {
                self.test(vec![self.space.inputs(&values)], LONG_FUEL, 0.1)?;
            }
        }
        let how = "Whatever one can end in, along any of its choices, the other can too.";
        if are_ruled_out {
            self.submit(vec![how.into()], |claim, z3| claim.by_listing(z3))
        } else {
            Ok(())
        }
    }
}
