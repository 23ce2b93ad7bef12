//! Proves a program's assertions, that it raises nothing that it does not catch and, on request, that it ends.
//!
//! `search` finds invariants of the program's graph, `outline` moves them to where Hoare's rules want
//! them, and `additions` writes them into the program and keeps those that the kernel needs.

mod additions;
mod as_written;
mod assertions;
mod contracts;
mod definitions;
mod every_point;
mod lower;
mod outline;
mod paths;
mod refute;
mod search;
mod sites;
mod unreachable;
mod wanted;
mod weakest;

pub use as_written::{Marked, Marking, Status, as_written};
pub use definitions::unfounded_definition;
pub use every_point::at_every_point;
pub use sites::misused_function;
pub use unreachable::unreachable_assertions;
pub use wanted::with_weakest_precondition;

use crate::inputs::{Inputs, Space};
use crate::plan;
use crate::replay::simplest;
use crate::solver::{Budget, Proof, QUICK_TACTICS, Solver};
use search::Found;
use sites::{Site, Sites, sites};
use std::rc::Rc;
use whilst_domain::{Diagnostic, Run, Settings, State};
use whilst_frontend::ast::{Program, StmtKind};
use whilst_kernel::graph::{Code, Form, Graph};
use whilst_kernel::logic::{self, Formula};
use whilst_kernel::meaning::Meaning;
use whilst_kernel::scope::Scope;
use whilst_kernel::{ClaimId, Triple, hoare};

const TESTS: usize = 200;
const QUICK_FUEL: u64 = 2000;
const LONG_FUEL: u64 = 3_000_000;

pub enum Verification {
    Proved {
        proof: Proof,
        /// The program with all that Hoare's rules need, where that can be written.
        outline: Option<Program>,
        /// What else there is to say, a sentence each.
        notes: Vec<String>,
    },
    Refuted {
        inputs: Inputs,
        /// What fails, and where.
        failure: Diagnostic,
        /// The run up to there, unless it is one that never ends.
        run: Option<Run>,
    },
    Unknown {
        /// What could not be shown, and where.
        doubt: Diagnostic,
        /// A state there that the invariants found allow, and that leads to the failure.
        state: Option<State>,
        notes: Vec<String>,
    },
}

pub fn verify(claim: &Triple, budget: &Budget) -> Verification {
    logic::scope(|| {
        let solver = &mut definitions::solver_for(claim.program, budget);
        let as_given =
            solver.within(0.12, |solver| is_accepted(claim, claim.program, 0.04, solver));
        let mut verdict = match as_given.then(|| prove(claim, claim.program, solver)).flatten() {
            Some(proof) => Verification::Proved {
                proof,
                outline: Some(claim.program.clone()),
                notes: Vec::new(),
            },
            None => search_for_proof(claim, solver),
        };
        if let Verification::Proved { notes, .. } = &mut verdict {
            notes.extend(vacuity(claim, solver));
        }
        verdict
    })
}

/// Whether the kernel accepts an outline, when each question may take this share of the time.
fn is_accepted(claim: &Triple, outline: &Program, patience: f64, solver: &mut Solver) -> bool {
    claim.by_outline(outline, solver.with_patience(patience)).is_ok_and(|it| it.theorem.is_some())
}

fn prove(claim: &Triple, outline: &Program, solver: &mut Solver) -> Option<Proof> {
    solver.prove(|z3| claim.by_outline(outline, z3).map_err(drop)?.theorem.ok_or(())).ok()
}

fn assumption(program: &Program) -> Formula {
    hoare::precondition(program).map_or(true.into(), |it| Meaning::new(&Scope::default()).holds(it))
}

fn vacuity(claim: &Triple, solver: &mut Solver) -> Option<String> {
    let note = "no state meets the precondition, so the proof says nothing";
    solver.rules_out(assumption(claim.program)).then(|| note.into())
}

fn search_for_proof(claim: &Triple, solver: &mut Solver) -> Verification {
    let general = contracts::with_general_calls(claim.program);
    with_verifier(claim, &general, solver, |verifier, graph| {
        verifier.decide(graph.map(contracts::assuming_requires)).unwrap_or_else(|verdict| *verdict)
    })
}

/// Sets up a search. Tests run the claim's program, and the graph is that of `searched`.
fn with_verifier<T>(
    claim: &Triple,
    searched: &Program,
    solver: &mut Solver,
    work: impl FnOnce(&mut Verifier, Result<Graph, &str>) -> T,
) -> T {
    // Every variable has some value to begin with. Were one unset, the run would only end sooner.
    let settings = &Settings { strict: false, ..*claim.settings };
    let (lowered, program) =
        (&lower::without_contracts(claim.program), &lower::without_contracts(searched));
    let graph = Triple { id: ClaimId::default(), program, settings, is_total: false }.graph();
    let (graph, tested) =
        (graph.map(|(graph, _)| graph), lower::with_assertions_tested(claim.program));
    let globals = whilst_kernel::graph::inputs(&Code::Source(&tested).globals(), false);
    let mut inputs = graph.as_ref().map_or(globals.clone(), |it| it.inputs.clone());
    // The graph takes each name in an assertion for an input, even those that contracts are lowered to.
    inputs.retain(|var| {
        globals.contains(var) || !var.name().is_some_and(|name| lower::is_made_up(&name))
    });
    let assumed = assumption(lowered) & Formula::sizes(&inputs);
    let space = Space::new(inputs, assumed, graph.as_ref().map_or(&[], std::slice::from_ref));
    let (referents, originals) = graph
        .as_ref()
        .map(|graph| (Rc::new(graph.referents.clone()), graph.originals.clone()))
        .unwrap_or_default();
    let [own_sites, lowered_sites] = [claim.program, lowered].map(|program| {
        let mut sites = sites(program, settings.scope);
        sites.values_mut().for_each(|site| site.referents = Rc::clone(&referents));
        sites
    });
    let mut hints =
        Vec::from_iter(own_sites.values().chain(lowered_sites.values()).flat_map(Site::hints));
    hints.sort();
    hints.dedup();
    let mut verifier = Verifier {
        claim,
        lowered,
        tested,
        settings,
        sites: own_sites,
        originals,
        hints,
        tests: space.tests(TESTS),
        space,
        solver,
        unfinished: Vec::new(),
        notes: Vec::new(),
    };
    work(&mut verifier, graph)
}

struct Verifier<'a> {
    claim: &'a Triple<'a>,
    /// The program with assertions for its contracts, and with tests for its assertions.
    lowered: &'a Program,
    tested: Program,
    settings: &'a Settings,
    sites: Sites<'a>,
    /// If arrays are passed, the routine that each of the graph's is a copy of.
    originals: Vec<usize>,
    /// The parts of the user's assertions.
    hints: Vec<Formula>,
    space: Space,
    tests: Vec<Inputs>,
    solver: &'a mut Solver,
    /// Tests that ran out of fuel.
    unfinished: Vec<Inputs>,
    notes: Vec<String>,
}

/// An early verdict is an `Err`.
type Search<T = ()> = Result<T, Box<Verification>>;

impl Verifier<'_> {
    fn decide(&mut self, graph: Result<Graph, &str>) -> Search<Verification> {
        self.test(self.tests.clone(), QUICK_FUEL, 0.15)?;
        self.notes.push(format!("{} test runs found no failure", self.tests.len()));
        let graph = match graph {
            Ok(graph) => graph,
            Err(why) => {
                self.within(0.2, Self::test_contracts)?;
                return Err(self.unknown(Diagnostic::new(why), None));
            }
        };
        let program = self.claim.program;
        let par = program.find(|kind| matches!(kind, StmtKind::Par(..)));
        // The user's own outline may be all that is needed.
        if par.is_none()
            && let Some(verdict) = self.solver.within(0.2, |it| {
                it.using(QUICK_TACTICS, |it| {
                    additions::Additions::default().into_verdict(self.claim, &self.sites, it)
                })
            })
        {
            return Ok(verdict);
        }
        self.within(0.2, Self::test_contracts)?;
        let has_contracts =
            program.procedures().any(|procedure| !procedure.kind.contract.is_empty());
        let (form, simple) =
            if has_contracts { (Form::WithCalls, graph.clone()) } else { simplest(&graph) };
        let found = self.find(simple)?;
        if par.is_none()
            && let Some(verdict) = self.within_rest(0.8, |this| this.outline(&found))
        {
            return Ok(verdict);
        }
        let proof = self.by_invariants(form, &found);
        // A procedure that has several copies, or has become a loop, needs a contract in an outline.
        if form == Form::Inlined && graph.entries.len() > 1 {
            self.hints.extend(found.invariants.0.iter().flatten());
            let found = self.within_rest(0.6, |this| this.find(graph));
            if let Some(verdict) = found.ok().and_then(|found| self.outline(&found)) {
                return Ok(verdict);
            }
        }
        let proof = proof
            .map_err(|why| self.unknown(Diagnostic { span: par, ..Diagnostic::new(why) }, None))?;
        let ends = if self.claim.is_total { ", every run ends," } else { "" };
        let what = format!(
            "each assertion holds whenever it is reached{ends} and no run is stuck at what it raises"
        );
        let notes = match par {
            Some(_) => {
                [format!("in every interleaving, {what}"), "`par` has no proof outline".into()]
            }
            None => [what, "the invariants that show it could not be written as an outline".into()],
        };
        Ok(Verification::Proved { proof, outline: None, notes: notes.into() })
    }

    fn by_invariants(&mut self, form: Form, found: &Found) -> Result<Proof, &'static str> {
        let evidence = plan::for_one(&found.system, &found.invariants.known(), &found.rankings);
        self.solver.prove(|z3| self.claim.by_invariants(form, &evidence, z3))
    }

    /// Takes at most this share of the whole time.
    fn within<T>(&mut self, share: f64, attempt: impl FnOnce(&mut Self) -> T) -> T {
        let end = self.solver.within(share, |solver| solver.z3.deadline);
        self.until(end, attempt)
    }

    /// Takes at most this share of the time that is left.
    fn within_rest<T>(&mut self, share: f64, attempt: impl FnOnce(&mut Self) -> T) -> T {
        let end = self.solver.within_rest(share, |solver| solver.z3.deadline);
        self.until(end, attempt)
    }

    fn until<T>(&mut self, end: whilst_domain::Instant, attempt: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.solver.z3.deadline, end);
        let result = attempt(self);
        self.solver.z3.deadline = outer;
        result
    }

    fn unknown(&mut self, doubt: Diagnostic, state: Option<State>) -> Box<Verification> {
        let notes = self.notes.drain(..).chain(self.solver.obstacles()).collect();
        Box::new(Verification::Unknown { doubt, state, notes })
    }
}
