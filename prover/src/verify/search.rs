//! Looks for invariants and rankings of a program's graph.

use super::sites::Site;
use super::{LONG_FUEL, QUICK_FUEL, Search, TESTS, Verifier};
use crate::infer::{Clues, Effort, Invariants, Samples, infer};
use crate::phases::{self, Phases};
use crate::plan::Rankings;
use crate::ranking::{METHODS, Method, terminates};
use crate::solver::{Answer, QUICK_TACTICS};
use crate::syntax::source_name;
use crate::system::{Cut, Kind, System};
use whilst_domain::{Diagnostic, Name, Span, State};
use whilst_frontend::Part;
use whilst_frontend::ast::{Cond, CondKind, Program};
use whilst_kernel::graph::{Check, Exit, Graph};
use whilst_kernel::logic::{Formula, Term};
use whilst_kernel::solver::{TACTICS, Tactic};

/// Where a loop's invariant is looked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Before {
    Test,
    Body,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Way {
    Guessing,
    /// In each phase of a loop apart.
    InPhases,
    /// With Z3's Horn engine to suggest more.
    Horn,
}

#[derive(Clone, Copy)]
enum Move {
    /// Looks for invariants there, and then for rankings by so many of the methods.
    Prove(Before, Way, Effort, usize),
    /// For a run that never ends, from so many starts.
    FindEndlessRun(usize),
    FindFailure,
}

/// What is tried, in order, each with its share of the whole time.
const STRATEGY: [(Move, f64); 13] = {
    use {Before::*, Effort::*, Move::*, Way::*};
    [
        (Prove(Test, Guessing, Equalities, 0), 0.1),
        (Prove(Test, Guessing, Bounds, 0), 0.15),
        (FindEndlessRun(2), 0.08),
        (Prove(Test, Guessing, Polynomials, 6), 0.15),
        (Prove(Test, InPhases, Bounds, 0), 0.12),
        (Prove(Body, Guessing, Bounds, 2), 0.15),
        (FindEndlessRun(8), 0.12),
        (FindFailure, 0.3),
        (Prove(Test, Horn, Bounds, 0), 0.12),
        (Prove(Body, Guessing, Polynomials, 0), 0.2),
        (Prove(Test, Guessing, Cases, METHODS.len()), 0.2),
        (Prove(Test, InPhases, Polynomials, 0), 0.15),
        (Prove(Test, Horn, Bounds, 0), 1.0),
    ]
};
const MOST_PHASE_TESTS: usize = 3;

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
    /// Whether those prove all but termination.
    is_safe: bool,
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
        // A search that takes longer comes after the first attempts at a proof.
        self.solver.z3.tactics = &[Tactic::Glance];
        let searched = self.search(&graph, &head, true, 0.05);
        self.solver.z3.tactics = &TACTICS;
        searched?;
        // A test that the program starts with is as good as a precondition.
        for edge in head
            .leaving(0)
            .filter(|edge| !head.is_exit(edge.to) && edge.guard != head.assumption)
            .take(2)
        {
            let passing = self.space.narrowed(edge.guard).tests(TESTS / 2);
            self.test(passing.clone(), QUICK_FUEL, 0.05)?;
            self.tests.splice(..0, passing);
        }
        let samples = [&head, &round].map(|system| {
            let samples = Samples::new(system, &self.space, &self.tests);
            self.solver.within(0.03, |solver| samples.with_solved_starts(system, solver))
        });
        let mut progress =
            Progress { graph, systems: [head, round], samples, best: None, is_safe: false };
        for (next, share) in STRATEGY {
            match next {
                Move::Prove(before, way, effort, methods) => {
                    let invariants = self.invariants(&progress, (before, way, effort), share);
                    // The first invariants are seldom enough, and later ones include them.
                    self.solver.z3.tactics =
                        if effort == Effort::Equalities { QUICK_TACTICS } else { &TACTICS };
                    let found =
                        invariants.and_then(|it| self.conclude(&mut progress, before, it, methods));
                    self.solver.z3.tactics = &TACTICS;
                    if let Some(found) = found {
                        return Ok(found);
                    }
                }
                Move::FindEndlessRun(starts) => {
                    self.within(share, |this| this.search_for_endless_run(starts))?
                }
                Move::FindFailure => {
                    self.search_further(&progress.graph, &progress.systems[0])?;
                    // What the invariants leave open at a loop may well fail as a start too.
                    let doubted = progress
                        .best
                        .as_ref()
                        .and_then(|it| self.culprit(&progress.systems[0], &it.0));
                    let starts = doubted.map(|state| self.space.completed(state));
                    self.test(Vec::from_iter(starts), LONG_FUEL / 3, 0.1)?;
                }
            }
        }
        let Some((invariants, doubt)) = progress.best else {
            let first = progress
                .graph
                .checks
                .first()
                .map(|_| describe(0, self.lowered, &progress.graph, &progress.systems[0]));
            let doubt = first.unwrap_or(Diagnostic::new("termination could not be proved"));
            return Err(self.unknown(doubt, None));
        };
        self.solver.overtime();
        let state = self.culprit(&progress.systems[0], &invariants);
        Err(self.unknown(doubt, state))
    }

    fn invariants(
        &mut self,
        progress: &Progress,
        (before, way, effort): (Before, Way, Effort),
        share: f64,
    ) -> Option<Invariants> {
        let (system, samples) =
            (&progress.systems[before as usize], &progress.samples[before as usize]);
        let earlier = progress.best.as_ref().filter(|_| before == Before::Test).map(|it| &it.0);
        if progress.is_safe && (way, effort) == (Way::Guessing, Effort::Polynomials) {
            // Termination seldom turns on a polynomial, and one makes every question harder.
            return earlier.cloned();
        }
        let suggestions =
            &earlier.map_or(vec![true.into(); system.locations.len()], Invariants::known);
        let clues = Clues { samples, hints: &self.hints, suggestions, effort };
        self.solver.within(share, |solver| match way {
            Way::Guessing => infer(system, clues, solver),
            Way::InPhases => {
                let split = Phases::new(
                    system,
                    &Vec::from_iter(phases::tests(system).into_iter().take(MOST_PHASE_TESTS)),
                )?;
                let (samples, suggestions) = (
                    &Samples::new(&split.system, &self.space, &self.tests),
                    &split.spread(suggestions),
                );
                Some(split.joined_invariants(infer(
                    &split.system,
                    Clues { samples, suggestions, ..clues },
                    solver,
                )?))
            }
            Way::Horn => {
                let suggestions = &solver.within_rest(0.7, |solver| {
                    solver.strengthened(system, suggestions, &failures(system))
                })?;
                infer(system, Clues { suggestions, ..clues }, solver)
            }
        })
    }

    /// Whether these invariants prove all that is asked, with rankings by guessing or by so many of the methods.
    fn conclude(
        &mut self,
        progress: &mut Progress,
        before: Before,
        invariants: Invariants,
        methods: usize,
    ) -> Option<Found> {
        let system = &progress.systems[before as usize];
        let open = failures(system)
            .into_iter()
            .find(|&exit| !invariants.rule_out(system, exit, self.solver));
        let (methods, share) = if methods == 0 {
            (&[Method::Guessing][..], 0.05)
        } else {
            (&METHODS[..methods], 0.05 * methods as f64)
        };
        let doubt = match open.map(|exit| system.locations[exit].kind) {
            Some(Kind::Exit(Exit::Fails(number))) => {
                describe(number, self.lowered, &progress.graph, system)
            }
            _ => match self.rank(system, &invariants.known(), &[], methods, share) {
                Ok(rankings) => {
                    let (graph, system) = (progress.graph.clone(), system.clone());
                    return Some(Found { graph, before, system, invariants, rankings });
                }
                Err(at) => unranked(system.locations[at].kind),
            },
        };
        if before == Before::Test && (open.is_none() || !progress.is_safe) {
            (progress.best, progress.is_safe) = (Some((invariants, doubt)), open.is_none());
        }
        None
    }

    /// The user's own variants are tried first, and then `extras`.
    pub(super) fn rank(
        &mut self,
        system: &System,
        known: &[Formula],
        extras: &[Term],
        methods: &[Method],
        share: f64,
    ) -> Result<Rankings, usize> {
        let in_graph = |site: &Site| {
            Vec::from_iter(site.terms().into_iter().flat_map(|term| site.as_in_graph(term)))
        };
        let extras =
            Vec::from_iter(self.sites.values().flat_map(in_graph).chain(extras.iter().copied()));
        let edges = system.edges.iter().filter(|_| self.claim.is_total);
        self.solver
            .within(share, |solver| terminates(system, edges, known, &extras, methods, solver))
    }

    /// A state that the invariants allow at some loop, from which a check fails.
    fn culprit(&mut self, system: &System, invariants: &Invariants) -> Option<State> {
        let (known, bad) = (invariants.known(), failures(system));
        system.edges.iter().filter(|edge| edge.from != 0 && bad.contains(&edge.to)).find_map(
            |edge| {
                let vars = system.locations[edge.from]
                    .vars
                    .iter()
                    .filter(|var| !var.is_old && !var.is_of_array());
                let (names, terms): (Vec<Name>, Vec<Term>) =
                    vars.filter_map(|&var| Some((source_name(var)?, var.term()))).unzip();
                match self.solver.model(system.premise(edge, &known), &terms) {
                    Answer::Sometimes(values) => Some(names.into_iter().zip(values).collect()),
                    _ => None,
                }
            },
        )
    }
}

fn unranked(kind: Kind) -> Diagnostic {
    match kind {
        Kind::Loop(span) if span != Span::default() => {
            Diagnostic::at(span, "no ranking function was found for this loop").help(
                "if it does end, write what falls in each round: `while {decreases n - i} ...`",
            )
        }
        _ => Diagnostic::new("no ranking function was found for this program's recursion")
            .help("if it does end, write what falls at each call: `proc p {decreases n} is ...`"),
    }
}

/// The advice is about what lies on the way to the check.
fn describe(number: usize, program: &Program, graph: &Graph, system: &System) -> Diagnostic {
    let fails = system.exits(|exit| exit == Exit::Fails(number));
    let sources = Vec::from_iter(
        system
            .edges
            .iter()
            .filter(|edge| fails.contains(&edge.to))
            .map(|edge| system.locations[edge.from].kind),
    );
    let own = program.assertions().filter(|it| graph.checks[number] == Check::Assertion(it.span));
    let is_quantifier =
        |part: Part| matches!(part, Part::Cond(Cond { kind: CondKind::Quantified(..), .. }));
    let has_quantifier = own.flat_map(|cond| Part::Cond(cond).all()).any(is_quantifier);
    let help = if sources.iter().any(|it| matches!(it, Kind::Loop(_))) {
        "a loop may need a stronger invariant; `--as-written` shows which step of your own outline is in doubt"
    } else if sources.iter().any(|it| *it != Kind::Start) {
        "give the procedures before it contracts: `proc p {requires P} {ensures Q} is ...`"
    } else if has_quantifier {
        "it may be false: a quantifier is tested only within bounds, as in `forall k . 0 <= k < n -> ...`; `--as-written` may find a state"
    } else {
        "no loop is in the way, so it is the arithmetic that is too hard; try a smaller step as an assertion before it"
    };
    match graph.checks[number] {
        Check::Assertion(span) => Diagnostic::at(span, "this assertion could not be proved"),
        Check::Safety(span) => Diagnostic::at(span, "that this raises nothing could not be proved"),
    }
    .help(help)
}
