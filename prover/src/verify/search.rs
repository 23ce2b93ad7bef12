//! Looks for invariants and rankings of a program's graph.

use super::sites::Site;
use super::{Search, Verifier};
use crate::infer::{Clues, Effort, Invariants, Samples, infer};
use crate::plan::Rankings;
use crate::ranking::terminates;
use crate::solver::Answer;
use crate::syntax::source_name;
use crate::system::{Cut, Kind, System};
use whilst_domain::{Diagnostic, Name, Span, State};
use whilst_kernel::graph::{Check, Exit, Graph};
use whilst_kernel::logic::{Formula, Term};

/// Where a loop's invariant is looked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Before {
    Test,
    Body,
}

struct Attempt {
    before: Before,
    effort: Effort,
    asks_horn: bool,
    /// Of the whole time.
    share: f64,
}

const QUICK_ATTEMPTS: [Attempt; 3] = [
    Attempt { before: Before::Test, effort: Effort::Equalities, asks_horn: false, share: 0.1 },
    Attempt { before: Before::Test, effort: Effort::Bounds, asks_horn: false, share: 0.15 },
    Attempt { before: Before::Body, effort: Effort::Bounds, asks_horn: false, share: 0.15 },
];
/// These come after a longer search for a counterexample.
const SLOW_ATTEMPTS: [Attempt; 4] = [
    Attempt { before: Before::Test, effort: Effort::Bounds, asks_horn: true, share: 0.12 },
    Attempt { before: Before::Body, effort: Effort::Polynomials, asks_horn: false, share: 0.25 },
    Attempt { before: Before::Test, effort: Effort::Cases, asks_horn: false, share: 0.2 },
    Attempt { before: Before::Test, effort: Effort::Bounds, asks_horn: true, share: 1.0 },
];

/// Invariants that prove all that is asked.
pub struct Found {
    pub graph: Graph,
    pub before: Before,
    pub system: System,
    pub invariants: Invariants,
    /// Empty for each location unless the claim is total.
    pub rankings: Rankings,
}

/// One graph, and what has been learnt of it.
struct Progress {
    graph: Graph,
    /// For each [`Before`].
    systems: [System; 2],
    samples: [Samples; 2],
    /// The latest invariants before loops' tests, and what they leave in doubt.
    best: Option<(Invariants, Diagnostic)>,
}

pub fn failures(system: &System) -> Vec<usize> {
    system.exits(|exit| matches!(exit, Exit::Fails(_)))
}

impl Verifier<'_> {
    pub(super) fn system(&self, graph: &Graph, cut: Cut) -> Option<System> {
        let system = System::new(graph, cut, &self.space.vars, &|_| Vec::new())?;
        Some(system.assuming(self.space.assumption))
    }

    pub(super) fn find(&mut self, graph: Graph) -> Search<Found> {
        let [Some(head), Some(round)] =
            [Cut::Head(&[]), Cut::Round].map(|cut| self.system(&graph, cut))
        else {
            return Err(self.unknown(Diagnostic::new("the program is too large"), None));
        };
        self.search(&graph, &head, true, 0.05)?;
        let samples = [&head, &round].map(|system| Samples::new(system, &self.space, &self.tests));
        let mut progress = Progress { graph, systems: [head, round], samples, best: None };
        if let Some(found) = QUICK_ATTEMPTS.iter().find_map(|it| self.attempt(it, &mut progress)) {
            return Ok(found);
        }
        self.search_further(&progress.graph, &progress.systems[0])?;
        if let Some(found) = SLOW_ATTEMPTS.iter().find_map(|it| self.attempt(it, &mut progress)) {
            return Ok(found);
        }
        let Some((invariants, doubt)) = progress.best else {
            let first = progress.graph.checks.first().map(|&it| describe(it, &progress.systems[0]));
            let doubt = first.unwrap_or(Diagnostic::new("termination could not be proved"));
            return Err(self.unknown(doubt, None));
        };
        let state = self.culprit(&progress.systems[0], &invariants);
        Err(self.unknown(doubt, state))
    }

    fn attempt(&mut self, attempt: &Attempt, progress: &mut Progress) -> Option<Found> {
        let &Attempt { before, effort, asks_horn, share } = attempt;
        let (system, samples) =
            (&progress.systems[before as usize], &progress.samples[before as usize]);
        let earlier = progress.best.as_ref().filter(|_| before == Before::Test);
        let mut suggestions =
            earlier.map_or(vec![true.into(); system.locations.len()], |it| it.0.known());
        let invariants = self.solver.within(share, |solver| {
            if asks_horn {
                let bad = failures(system);
                suggestions =
                    solver.within_rest(0.7, |it| it.strengthened(system, &suggestions, &bad))?;
            }
            infer(
                system,
                Clues { samples, hints: &self.hints, suggestions: &suggestions, effort },
                solver,
            )
        })?;
        let patience = if effort >= Effort::Bounds { 0.25 } else { 0.05 };
        match self.conclude(&progress.graph, system, &invariants, patience) {
            Ok(rankings) => {
                let (graph, system) = (progress.graph.clone(), system.clone());
                return Some(Found { graph, before, system, invariants, rankings });
            }
            Err(doubt) if before == Before::Test => progress.best = Some((invariants, doubt)),
            Err(_) => {}
        }
        None
    }

    /// The rankings, if these invariants prove all that is asked.
    fn conclude(
        &mut self,
        graph: &Graph,
        system: &System,
        invariants: &Invariants,
        share: f64,
    ) -> Result<Rankings, Diagnostic> {
        for exit in failures(system) {
            if let Kind::Exit(Exit::Fails(number)) = system.locations[exit].kind
                && !invariants.rule_out(system, exit, self.solver)
            {
                return Err(describe(graph.checks[number], system));
            }
        }
        self.rank(system, &invariants.known(), &[], share).map_err(|at| {
            match system.locations[at].kind {
                Kind::Loop(span) if span != Span::default() => {
                    Diagnostic::at(span, "no ranking function was found for this loop")
                }
                _ => Diagnostic::new("no ranking function was found for this program's recursion"),
            }
        })
    }

    /// The user's own variants are tried first, and then `extras`.
    pub(super) fn rank(
        &mut self,
        system: &System,
        known: &[Formula],
        extras: &[Term],
        share: f64,
    ) -> Result<Rankings, usize> {
        let extras =
            Vec::from_iter(self.sites.values().flat_map(Site::terms).chain(extras.iter().copied()));
        let edges = system.edges.iter().filter(|_| self.claim.is_total);
        self.solver.within(share, |solver| terminates(system, edges, known, &extras, solver))
    }

    /// A state that the invariants allow at some loop, from which a check fails.
    fn culprit(&mut self, system: &System, invariants: &Invariants) -> Option<State> {
        let (known, bad) = (invariants.known(), failures(system));
        self.solver.overtime();
        system.edges.iter().filter(|edge| bad.contains(&edge.to)).find_map(|edge| {
            let vars = system.locations[edge.from]
                .vars
                .iter()
                .filter(|it| !it.is_old && !it.is_cells() && !it.is_size());
            let (names, terms): (Vec<Name>, Vec<Term>) =
                vars.filter_map(|&var| Some((source_name(var)?, var.term()))).unzip();
            match self.solver.model(system.premise(edge, &known), &terms) {
                Answer::Sometimes(values) => Some(names.into_iter().zip(values).collect()),
                _ => None,
            }
        })
    }
}

fn describe(check: Check, system: &System) -> Diagnostic {
    let has_loops = system.locations.iter().any(|it| matches!(it.kind, Kind::Loop(_)));
    match check {
        Check::Assertion(span) => Diagnostic {
            help: has_loops.then(|| "give the loops before it stronger invariants".into()),
            ..Diagnostic::at(span, "this assertion could not be proved")
        },
        Check::Safety(span) => Diagnostic::at(span, "that this raises nothing could not be proved"),
    }
}
