//! Proves a program's assertions, that it never divides by zero and, on request, that it ends.

mod refute;

use crate::annotate::{assertions, rewritten, source_name, with_assertions_tested};
use crate::graph::{Exit, Graph, Obligation, holds};
use crate::infer::{Effort, Evidence, Invariants, Samples, infer};
use crate::inputs::{Inputs, Space};
use crate::logic::{self, Formula, Substitution, Var};
use crate::ranking::{Ranking, terminates};
use crate::solver::{Answer, Budget, Solver, TOO_LATE};
use crate::system::{Cut, Kind, System};
use whilst_domain::{Diagnostic, Name, Run, Settings, Span, State};
use whilst_frontend::ast::{Cond, CondKind, Program, StmtKind};

const TESTS: usize = 200;
const QUICK_FUEL: u64 = 2000;
const LONG_FUEL: u64 = 3_000_000;

pub enum Verification {
    Proved {
        /// The program with the invariants that were added.
        annotated: Program,
        /// What else the proof rests on, a sentence each.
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

pub fn has_assertions(program: &Program) -> bool {
    assertions(program).next().is_some()
}

pub fn verify(
    program: &Program,
    settings: &Settings,
    total: bool,
    budget: &Budget,
) -> Verification {
    logic::scope(|| {
        // Every variable has some value to begin with. Were one unset, the run would only end sooner;
        // but under `par` it would hold up one branch, and others might be waiting for that.
        let par =
            program.find(|kind| matches!(kind, StmtKind::Par(..))).filter(|_| settings.strict);
        let settings = &Settings { strict: false, ..*settings };
        let (graph, assumption) = Graph::with_obligations(program, settings);
        let space = Space::new(&[&graph], assumption, false);
        let tested = with_assertions_tested(program);
        let mut verifier = Verifier {
            program,
            tested,
            settings,
            graph,
            tests: space.tests(TESTS),
            space,
            total,
            solver: Solver::new(budget),
            unfinished: Vec::new(),
            notes: Vec::new(),
        };
        match (verifier.decide().unwrap_or_else(|verdict| *verdict), par) {
            (Verification::Proved { .. }, Some(span)) => {
                let doubt = Diagnostic::new(
                    "with `--strict`, this is proved only from states where every variable is set",
                );
                verifier.unknown(Diagnostic { span: Some(span), ..doubt }, None)
            }
            (verdict, _) => verdict,
        }
    })
}

struct Verifier<'a> {
    program: &'a Program,
    tested: Program,
    settings: &'a Settings,
    graph: Graph,
    space: Space,
    tests: Vec<Inputs>,
    total: bool,
    solver: Solver,
    /// Tests that ran out of fuel.
    unfinished: Vec<Inputs>,
    notes: Vec<String>,
}

/// An early verdict is an `Err`.
type Search<T = ()> = Result<T, Box<Verification>>;

impl Verifier<'_> {
    fn decide(&mut self) -> Search<Verification> {
        self.test(self.tests.clone(), QUICK_FUEL, 0.15)?;
        self.notes.push(format!("{} test runs found no failure", self.tests.len()));
        let systems = self.graph.simplified().and_then(|graph| {
            let [head, round] = [Cut::Head, Cut::Round]
                .map(|cut| System::new(&graph, cut, &self.space.vars, &|_| Vec::new(), ""));
            let (head, round) = head.zip(round).ok_or("the program is too large")?;
            Ok([head, round].map(|system| system.assuming(self.space.assumption)))
        });
        let systems = systems.map_err(|why| self.unknown(Diagnostic::new(why), None))?;
        let hints = self.hints(&systems[0]);
        self.search(&systems[0], true, 0.05)?;
        let samples =
            systems.each_ref().map(|system| Samples::new(system, &self.space, &self.tests));
        let mut best: Option<(usize, Invariants, Diagnostic)> = None;
        let attempts = [
            (0, Effort::Equalities, false, 0.1),
            (0, Effort::Bounds, false, 0.15),
            (1, Effort::Bounds, false, 0.15),
            (0, Effort::Bounds, true, 0.12),
            (1, Effort::Polynomials, false, 0.25),
            (0, Effort::Cases, false, 0.2),
            (0, Effort::Bounds, true, 1.0),
        ];
        for (number, (cut, effort, asks_horn, share)) in attempts.into_iter().enumerate() {
            let system = &systems[cut];
            let bad = system.exits(|exit| matches!(exit, Exit::Fails(_)));
            let earlier = best
                .as_ref()
                .filter(|(it, ..)| *it == cut)
                .map(|(_, invariants, _)| invariants.known());
            let found = self.solver.within(share, |solver| {
                let mut suggestions =
                    earlier.clone().unwrap_or(vec![true.into(); system.locations.len()]);
                if asks_horn {
                    let more = solver.within(share * 0.8, |solver| {
                        solver.suggest_invariants(system, &suggestions, &bad)
                    })?;
                    suggestions
                        .iter_mut()
                        .zip(more)
                        .for_each(|(known, more)| *known = *known & more);
                }
                infer(
                    system,
                    Evidence {
                        samples: &samples[cut],
                        hints: &hints,
                        suggestions: &suggestions,
                        effort,
                    },
                    solver,
                )
            });
            if let Some(invariants) = found {
                match self.conclude(system, &invariants, &bad, effort >= Effort::Bounds) {
                    Ok(rankings) => return Ok(self.proof(system, cut, invariants, &bad, &rankings)),
                    Err(doubt) if cut == 0 => best = Some((cut, invariants, doubt)),
                    Err(_) => {}
                }
            }
            if number == 2 {
                self.search_further(&systems)?;
            }
        }
        let Some((_, invariants, doubt)) = best else {
            let first =
                self.graph.obligations.first().map(|&it| describe(it, "could not be proved"));
            return Ok(self.unknown(
                first.unwrap_or(Diagnostic::new("termination could not be proved")),
                None,
            ));
        };
        let state = self.culprit(&systems[0], &invariants);
        Ok(self.unknown(doubt, state))
    }

    fn unknown(&mut self, doubt: Diagnostic, state: Option<State>) -> Verification {
        let notes = self
            .notes
            .drain(..)
            .chain(self.solver.trouble.clone())
            .chain(self.solver.is_late().then(|| TOO_LATE.into()));
        Verification::Unknown { doubt, state, notes: notes.collect() }
    }

    /// Every assertion's parts, for the globals and for each local that has one of their names.
    fn hints(&self, system: &System) -> Vec<Formula> {
        let plain: Vec<Formula> =
            assertions(self.program).map(holds).flat_map(Formula::conjuncts).collect();
        let mut hints = plain.clone();
        for location in &system.locations {
            let mut innermost = Substitution::new(|var: Var| {
                location
                    .vars
                    .iter()
                    .rfind(|&&it| source_name(it) == Some(var.name()))
                    .map(|it| it.term())
            });
            hints.extend(plain.iter().map(|&hint| innermost.formula(hint)));
        }
        hints.sort();
        hints.dedup();
        hints
    }

    /// The ranking functions, if these invariants prove all that is asked.
    fn conclude(
        &mut self,
        system: &System,
        invariants: &Invariants,
        bad: &[usize],
        may_rank: bool,
    ) -> Result<Vec<Ranking>, Diagnostic> {
        for &exit in bad {
            if let (Kind::Exit(Exit::Fails(number)), false) =
                (system.locations[exit].kind, invariants.rule_out(system, exit, &mut self.solver))
            {
                return Err(describe(self.graph.obligations[number], "could not be proved"));
            }
        }
        let edges = system.edges.iter().filter(|_| self.total);
        let share = if may_rank { 0.25 } else { 0.05 };
        self.solver
            .within(share, |solver| terminates(system, edges, &invariants.known(), solver))
            .map_err(|at| {
                let span = if let Kind::Loop(span) = system.locations[at].kind {
                    Some(span).filter(|it| *it != Span::default())
                } else {
                    None
                };
                Diagnostic {
                    span,
                    ..Diagnostic::new(format!(
                        "no ranking function was found for this {}",
                        if span.is_some() { "loop" } else { "program's recursion" }
                    ))
                }
            })
    }

    /// A state that the invariants allow at some loop, from which an obligation fails.
    fn culprit(&mut self, system: &System, invariants: &Invariants) -> Option<State> {
        let (known, bad) =
            (invariants.known(), system.exits(|exit| matches!(exit, Exit::Fails(_))));
        self.solver.overtime();
        system.edges.iter().filter(|edge| bad.contains(&edge.to)).find_map(|edge| {
            let (names, terms): (Vec<Name>, Vec<_>) = system.locations[edge.from]
                .vars
                .iter()
                .filter_map(|&var| Some((source_name(var)?, var.term())))
                .unzip();
            let Answer::Sometimes(values) = self.solver.model(system.premise(edge, &known), &terms)
            else {
                return None;
            };
            Some(names.into_iter().zip(values).collect())
        })
    }

    fn proof(
        &mut self,
        system: &System,
        cut: usize,
        mut invariants: Invariants,
        bad: &[usize],
        rankings: &[Ranking],
    ) -> Verification {
        if !self.total {
            invariants = self.solver.within(0.1, |solver| invariants.pruned(system, bad, solver));
        }
        let shown = |facts: &[Formula], naming: &dyn Fn(Var) -> Option<Name>| -> Option<Cond> {
            facts
                .iter()
                .filter_map(|fact| fact.to_syntax(naming))
                .reduce(|all, next| CondKind::And(all.into(), next.into()).into())
        };
        let annotated = rewritten(self.program, &mut |stmt| {
            let StmtKind::While { invariants: given, test, .. } = &mut stmt.kind else { return };
            let stated: Vec<Formula> = given.iter().flat_map(|it| holds(it).conjuncts()).collect();
            // Inlining and `par` make several copies of a loop, and it is in one of them.
            let copies = system
                .locations
                .iter()
                .zip(&invariants.0)
                .filter(|(location, _)| location.kind == Kind::Loop(stmt.span));
            let copies = copies.map(|(_, facts)| {
                shown(
                    &facts.iter().copied().filter(|it| !stated.contains(it)).collect::<Vec<_>>(),
                    &source_name,
                )
            });
            let found = copies.collect::<Option<Vec<Cond>>>().and_then(|all| {
                all.into_iter().reduce(|all, next| CondKind::Or(all.into(), next.into()).into())
            });
            given.extend(found.map(|found| {
                if cut == 0 { found } else { CondKind::Implies(test.clone(), found.into()).into() }
            }));
        });
        let with_entry = |var: Var| {
            source_name(var).or_else(|| {
                Some(
                    format!("old_{}", source_name(Var::named(var.name().strip_suffix("#entry")?))?)
                        .into(),
                )
            })
        };
        let summaries = system
            .locations
            .iter()
            .zip(&invariants.0)
            .filter(|(location, _)| location.kind == Kind::Return);
        let mut notes: Vec<String> = summaries
            .filter_map(|(_, facts)| shown(facts, &with_entry))
            .map(|it| format!("a procedure ensures `{it}`, where `old_` marks a value on entry"))
            .collect();
        for (term, _) in rankings {
            notes.push(
                term.to_syntax(&with_entry)
                    .map_or("a magnitude falls towards a bound".into(), |it| {
                        format!("`{it}` falls towards a bound")
                    }),
            );
        }
        if self.solver.rules_out(self.space.assumption) {
            notes.push("no state meets the precondition, so the proof says nothing".into());
        }
        Verification::Proved { annotated, notes }
    }
}

fn describe(obligation: Obligation, problem: &str) -> Diagnostic {
    match obligation {
        Obligation::Assertion(span) => Diagnostic::at(span, format!("this assertion {problem}"))
            .help("give the loops before it stronger invariants"),
        Obligation::Division(span) => {
            Diagnostic::at(span, format!("that this divisor is never zero {problem}"))
        }
    }
}
