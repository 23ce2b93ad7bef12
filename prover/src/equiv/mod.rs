//! Decides whether two programs are equivalent, trying the cheap ways first.

mod refute;
mod terms;

pub use terms::Terms;

use crate::graph::{self, Exit, Graph, Node};
use crate::inputs::{Inputs, Space};
use crate::lockstep::{self};
use crate::logic::{self, Formula, Term, Var};
use crate::relate::{self, Relation};
use crate::replay::{Behaviour, Code};
use crate::solver::{Answer, Budget, Solver, TOO_LATE};
use crate::system::System;
use crate::{choices, unroll};
use std::collections::BTreeSet;
use whilst_domain::{Name, Settings};
use whilst_frontend::ast::{Body, Cond, Program};

const TESTS: usize = 200;
const QUICK_FUEL: u64 = 1500;
const LONG_FUEL: u64 = 300_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Meaning {
    /// Being stuck and running for ever are both "no result".
    #[default]
    Natural,
    /// They are told apart, and stuck states are compared.
    Structural,
}

#[derive(Clone, Debug, Default)]
pub struct Claim {
    pub meaning: Meaning,
    /// Whether only starts from which both finish count.
    pub partial: bool,
    /// The globals that are compared, if not all. Values and outputs always are.
    pub observe: Option<BTreeSet<Name>>,
    pub assume: Option<Cond>,
}

pub enum Equivalence {
    /// With how it was shown, a sentence each.
    Equivalent(Vec<String>),
    Different(Inputs, Box<[Behaviour; 2]>),
    /// With how far the search went.
    Unknown(Vec<String>),
}

pub fn equiv(codes: [Code; 2], claim: &Claim, settings: &Settings, budget: &Budget) -> Equivalence {
    logic::scope(|| {
        let decide = |mut it: Comparison| match it.decide().unwrap_or_else(|verdict| verdict) {
            Equivalence::Equivalent(_) if it.assumes_too_much() => Equivalence::Equivalent(vec![
                "No state meets the assumption, so the proof says nothing.".into(),
            ]),
            verdict => verdict,
        };
        Comparison::new(codes, claim, settings, budget).map_or_else(|verdict| verdict, decide)
    })
}

/// Whether compiled code does just what its source does, stuck and endless runs included. A faithful
/// translation needs no solver, so that proof is tried before any test.
pub fn validate(codes: [Code; 2], settings: &Settings, budget: &Budget) -> Equivalence {
    let claim = &Claim { meaning: Meaning::Structural, ..Claim::default() };
    let decide = |mut it: Comparison| it.in_lockstep(false, 0.8).and_then(|()| it.decide());
    logic::scope(|| {
        Comparison::new(codes, claim, settings, budget)
            .and_then(decide)
            .unwrap_or_else(|verdict| verdict)
    })
}

/// An early verdict is an `Err`.
type Search<T = ()> = Result<T, Equivalence>;

struct Comparison<'a> {
    codes: [Code<'a>; 2],
    claim: &'a Claim,
    settings: &'a Settings,
    /// As they were translated; or why not.
    graphs: Result<[Graph; 2], &'static str>,
    terms: Terms,
    tests: Vec<Inputs>,
    /// Tests on which one side ended and the other, whose number this is, ran out of fuel.
    suspects: Vec<(Inputs, usize)>,
    solver: Solver,
    notes: Vec<String>,
}

impl<'a> Comparison<'a> {
    fn new(
        codes: [Code<'a>; 2],
        claim: &'a Claim,
        settings: &'a Settings,
        budget: &Budget,
    ) -> Search<Self> {
        let solver = Solver::new(budget);
        let is_strict = |code: &Code| {
            settings.strict || matches!(code, Code::Bytecode(module) if module.strict)
        };
        if is_strict(&codes[0]) != is_strict(&codes[1]) {
            return Err(Equivalence::Unknown(vec!["only one side is strict; add --strict".into()]));
        }
        let assumed =
            claim.assume.iter().flat_map(|it| Program::from(Body::Cond(it.clone())).globals());
        let globals: BTreeSet<Name> =
            codes.iter().flat_map(|code| code.globals()).chain(assumed).collect();
        let translate = |side: usize| Graph::translate(codes[side], &globals, settings);
        let graphs = translate(0).and_then(|first| Ok([first, translate(1)?]));
        let bare = Graph {
            globals: globals.iter().map(|name| Var::named(name)).collect(),
            ..Graph::default()
        };
        let known: Vec<&Graph> = graphs.iter().flatten().chain([&bare]).collect();
        let holds = if is_strict(&codes[0]) { graph::holds_strictly } else { graph::holds };
        let assumption = claim.assume.as_ref().map_or(true.into(), holds);
        let space = Space::new(&known, assumption, is_strict(&codes[0]));
        let observed = space
            .globals()
            .filter(|var| claim.observe.as_ref().is_none_or(|names| names.contains(&var.name())))
            .collect();
        // With choices, "where both finish" is about sets of runs, which a proof about single runs misses.
        let is_partial = claim.partial && codes.iter().all(|code| code.is_deterministic());
        let terms = Terms {
            space,
            observed,
            is_structural: claim.meaning == Meaning::Structural && !claim.partial,
            is_partial,
        };
        Ok(Self {
            codes,
            claim,
            settings,
            graphs,
            terms,
            tests: Vec::new(),
            suspects: Vec::new(),
            solver,
            notes: Vec::new(),
        })
    }

    fn decide(&mut self) -> Search<Equivalence> {
        self.tests = self.terms.space.tests(TESTS);
        let tried = self.test(self.tests.clone(), QUICK_FUEL, 0.12)?;
        self.notes.push(format!("{tried} test runs found no difference"));
        self.in_lockstep(false, 0.1)?;
        match self.simplified() {
            Ok(graphs) => {
                self.compare_choices(&graphs)?;
                if self.solver.is_usable() {
                    self.with_solver(&graphs)?;
                }
            }
            Err(why) => self.notes.push(why.into()),
        }
        let late = self.solver.is_late().then(|| TOO_LATE.into());
        Ok(Equivalence::Unknown(
            self.notes.drain(..).chain(self.solver.trouble.clone()).chain(late).collect(),
        ))
    }

    fn assumes_too_much(&mut self) -> bool {
        let assumption = self.terms.space.assumption;
        assumption.truth().map_or_else(|| self.solver.rules_out(assumption), |truth| !truth)
    }

    fn simplified(&self) -> Result<[Graph; 2], &'static str> {
        let [first, second] = self.graphs.as_ref().map_err(|why| *why)?;
        Ok([first.simplified()?, second.simplified()?])
    }

    fn with_solver(&mut self, graphs: &[Graph; 2]) -> Search {
        let Some(systems) = self.systems(graphs) else {
            self.notes.push("the programs are too large".into());
            return Ok(());
        };
        self.search(&systems, 3, 0.08)?;
        self.suspect(&systems, 2)?;
        let mut relation = Relation::new(systems.each_ref(), &self.terms, &self.tests);
        for stage in 0..relate::STAGES {
            if let Some(how) = relation.try_stage(stage, &self.terms, &mut self.solver) {
                return Err(Equivalence::Equivalent(how));
            }
            if stage == 0 {
                self.in_lockstep(true, 0.1)?;
                self.search(&systems, unroll::MOST_STEPS, 0.08)?;
                let patient = self.suspects.iter().rev().take(6).map(|(inputs, _)| inputs.clone());
                self.test(
                    self.large_tests().into_iter().chain(patient).collect(),
                    LONG_FUEL,
                    0.08,
                )?;
                self.suspect(&systems, 4)?;
            }
        }
        self.search(&systems, unroll::MOST_STEPS, 1.0)
    }

    fn systems(&self, graphs: &[Graph; 2]) -> Option<[System; 2]> {
        Some([self.terms.system(&graphs[0], 0)?, self.terms.system(&graphs[1], 1)?])
    }

    fn in_lockstep(&mut self, asks_solver: bool, share: f64) -> Search {
        let Ok(graphs) = &self.graphs else { return Ok(()) };
        let forms: [fn(&Graph) -> Option<Graph>; 2] =
            [|graph| graph.inlined(0), |graph| graph.with_procedures().ok()];
        let has_calls = graphs.iter().any(|graph| graph.entries.len() > 1);
        for form in &forms[..1 + usize::from(has_calls)] {
            let Some((first, second)) = form(&graphs[0]).zip(form(&graphs[1])) else { continue };
            let proof = self.solver.within(share, |solver| {
                let mut oracle = |formula: Formula| {
                    (!solver.is_late()).then(|| {
                        formula.truth().map_or_else(
                            || asks_solver && solver.rules_out(formula),
                            |truth| !truth,
                        )
                    })
                };
                self.terms.with_goal(|goal| lockstep::prove([&first, &second], goal, &mut oracle))
            });
            if let Some(points) = proof {
                return Err(Equivalence::Equivalent(self.lockstep_proof(&first, points)));
            }
        }
        Ok(())
    }

    fn lockstep_proof(&self, graph: &Graph, points: usize) -> Vec<String> {
        if points > 0 {
            let places = if points == 1 {
                "the one place".into()
            } else {
                format!("each of the {points} places")
            };
            return vec![format!(
                "They run in lockstep: at {places} where paths meet, each variable that still matters has the same value in both."
            )];
        }
        if self.terms.is_partial {
            return vec![
                "Wherever both finish, what they compute has the same normal form.".into(),
            ];
        }
        let system = if graph.has(|node| matches!(node, Node::Branch(..))) {
            None
        } else {
            self.terms.system(graph, 0)
        };
        let values = system
            .as_ref()
            .and_then(|it| it.edges.first())
            .filter(|_| self.terms.goals() == 4 + self.terms.observed.len());
        let names = ["the value".into()]
            .into_iter()
            .chain(self.terms.observed.iter().map(|var| var.name()));
        let is_unchanged = |name: &Name, value: Term| {
            value == Var::named(name).term()
                || &**name == "the value"
                    && !graph
                        .has(|node| matches!(node, Node::Assign(var, ..) if *var == graph::value()))
        };
        let changed = names
            .zip(values.iter().flat_map(|edge| edge.values.iter().skip(2)))
            .filter(|(name, value)| !is_unchanged(name, **value));
        let forms: Option<Vec<String>> = changed
            .map(|(name, value)| {
                Some(format!("{name} is {}", value.to_syntax(&crate::annotate::source_name)?))
            })
            .collect();
        match forms.filter(|forms| !forms.is_empty()) {
            Some(forms) => vec![format!(
                "Both have one normal form, in terms of the values at the start: {}.",
                forms.join("; ")
            )],
            None => vec!["On every path, what the two compute has the same normal form.".into()],
        }
    }

    fn compare_choices(&mut self, graphs: &[Graph; 2]) -> Search {
        let counts = |exit| exit == Exit::Final || self.terms.is_structural;
        let wanted = self.codes.iter().any(|code| !code.is_deterministic());
        let Some(differences) = wanted
            .then(|| {
                self.terms.with_goal(|goal| choices::differences(graphs.each_ref(), goal, counts))
            })
            .flatten()
        else {
            return Ok(());
        };
        let mut are_ruled_out = true;
        for difference in differences {
            let answer = self.solver.model(difference, &self.terms.space.terms());
            are_ruled_out &= matches!(answer, Answer::Never);
            if let Answer::Sometimes(values) = answer {
                self.test(vec![self.terms.space.inputs(&values)], LONG_FUEL, 0.1)?;
            }
        }
        if are_ruled_out {
            Err(Equivalence::Equivalent(vec![
                "Whatever one can end in, along any of its choices, the other can too.".into(),
            ]))
        } else {
            Ok(())
        }
    }
}
