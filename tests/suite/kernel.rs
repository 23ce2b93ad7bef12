//! A lying search cannot get a wrong verdict: on false claims, the kernel refuses all evidence.

use crate::proofs::{pair, structural, triple};
use crate::support::{ROOT, parse, z3};
use std::collections::BTreeSet;
use std::time::Duration;
use whilst_domain::{Dice, Relation, Scope, Settings, State};
use whilst_frontend::PartMut;
use whilst_frontend::ast::{Body, Cond, CondKind, Contract, Program, StmtKind};
use whilst_kernel::graph::{Code, Form, Graph, Node};
use whilst_kernel::logic::{self, Formula, Term, Var};
use whilst_kernel::simulation::{Simulation, Step};
use whilst_kernel::solver::Z3;
use whilst_kernel::{Agreement, ClaimId, PartialProof, Refusal, Run, Strategy, Theorem};
use whilst_prover::drafts;

const FORMS: [Form; 2] = [Form::Inlined, Form::WithCalls];

/// A program, one that is equivalent to it, and one that differs from it for just one reason.
const PAIRS: &[[&str; 3]] = &[
    ["x := x + 1", "x := 1 + x", "if x = 77 then skip else x := x + 1"],
    ["while x > 0 do x := x - 1", "while 0 < x do x := x - 1", "while x > 1 do x := x - 1"],
    ["while x > 0 do x := x - 1", "while x >= 1 do x := x - 1", "while x != 0 do x := x - 1"],
    ["skip", "skip; skip", "while true do skip"],
    ["skip", "if x > 0 then skip", "while x = 7 do skip"],
    ["skip", "x := x", "if x = 7 then abort"],
    ["print x", "print x + 0", "print x; print x"],
    ["x := 1 or x := 2", "x := 1 or x := 1 + 1", "x := 1 or x := 1"],
    ["skip", "begin proc p is skip; call p end", "begin proc p is (call p; skip); call p end"],
    ["skip", "begin proc p is skip; call p end", "begin proc p is if x = 7 then abort; call p end"],
    [
        "begin proc p is if x > 0 then (x := x - 1; call p; y := y + 1); call p end",
        "begin proc q is if x > 0 then (x := x - 1; call q; y := 1 + y); call q end",
        "begin proc p is if x > 0 then (x := x - 1; call p; y := y + 2); call p end",
    ],
    [
        "begin proc p is begin var t := x; if x > 0 then (x := x - 1; call p); y := t end; call p end",
        "begin proc p is begin var u := x; if x > 0 then (x := x - 1; call p); y := u end; call p end",
        "begin var t := 0; proc p is (t := x; if x > 0 then (x := x - 1; call p); y := t); call p end",
    ],
];

/// False triples. Those that are marked are false only as total claims.
const TRIPLES: &[(&str, bool)] = &[
    ("{x >= 0} x := x - 1 {x >= 0}", false),
    ("{x = 0} y := 1 / x {true}", false),
    ("{x = 0} while x < 9 do x := x + 1 {x = 0}", false),
    ("{x = 0} while x < 9 do ({x < 8} x := x + 1) {true}", false),
    ("{x = 0} (x := 1 or x := 0) {x = 0}", false),
    ("{x = 0} read x {x = 0}", false),
    ("{x = 0} if y > 0 then (x := 1 {x = 1}) else skip; while y > 0 do y := 0 {x = 1}", false),
    ("{x = 0} begin var x := 1; while y > 0 do y := 0 end {x = 1}", false),
    (
        "{x = 0} begin proc p is x := 1; begin var x := 0; while y > 0 do (call p; y := 0) end end {x = 0}",
        false,
    ),
    (
        "{x = 0} begin proc p is if y > 0 then (y := y - 1; call p; x := x + 1); call p end {x = 0}",
        false,
    ),
    ("{x = 0} begin proc p is x := 1; proc q is call p; call q end {x = 0}", false),
    ("{x = 0} (x := 1 par x := 0) {x = 0}", false),
    ("{true} while x != 0 do x := x - 1", true),
    ("{true} while x > 0 do read x", true),
    ("{true} while x > 0 do (x := x - 1; y := 1; while y > 0 do (y := 0; x := x + 1))", true),
    ("{true} while x > 0 or y > 0 do (x := x - 1; y := y + 1 or y := y - 1; x := x + 1)", true),
    ("{true} begin proc p is if x > 0 then (call p; x := x - 1); call p end", true),
    (
        "{true} begin proc p is if x > 0 then (x := x - 1; call q; skip); proc q is (x := x + 1; call p; skip); call p end",
        true,
    ),
];

pub fn solver() -> Z3 {
    Z3::new(
        Some(whilst_kernel::solver::Process::launcher(z3())),
        Duration::from_secs(600),
        whilst_prover::ADVISOR,
    )
}

/// Whether the kernel finds a fault in some evidence. To run out of time is not to find one.
fn refuses(z3: &mut Z3, check: impl FnOnce(&mut Z3) -> Result<Theorem, Refusal>) -> bool {
    z3.deadline = std::time::Instant::now() + Duration::from_secs(60);
    check(z3).is_err() && !z3.is_late() && z3.trouble.is_none()
}

fn pick<T: Clone>(dice: &mut Dice, all: &[T]) -> T {
    all[dice.below(all.len())].clone()
}

struct Liar {
    dice: Dice,
    vars: Vec<Var>,
}

impl Liar {
    fn new(seed: usize, graphs: &[Graph]) -> Self {
        let plain: BTreeSet<Var> =
            graphs.iter().flat_map(|it| &it.assigned() | &it.inputs).collect();
        let vars = plain
            .into_iter()
            .flat_map(|it| [it, it.on(0), it.on(1), it.on(0).old(), it.on(1).old()]);
        Self { dice: Dice::new(seed as u64), vars: vars.collect() }
    }

    fn var(&mut self) -> Var {
        pick(&mut self.dice, &self.vars)
    }

    fn term(&mut self) -> Term {
        let (var, number) = (self.var().term(), Term::int(self.dice.below(3)));
        pick(&mut self.dice, &[var, -var, number, var + number])
    }

    fn formula(&mut self) -> Formula {
        let relation = pick(&mut self.dice, &Relation::ALL);
        let compared = Formula::compare(self.term(), relation, self.term());
        pick(&mut self.dice, &[false.into(), false.into(), true.into(), compared, compared])
    }

    fn step(&mut self, points: usize, steps: usize) -> Step {
        let (point, next, side) =
            (self.dice.below(points + 1), self.dice.below(steps + 1), self.dice.below(3));
        let run = Step::Run(side, Default::default());
        let all = [
            Step::Impossible,
            Step::End,
            Step::Return,
            Step::Arrive(point),
            Step::Call(point, next),
            Step::Back(side, next),
            run,
        ];
        pick(&mut self.dice, &all)
    }

    /// Tells one lie, at one point or at all of them.
    fn corrupt(&mut self, it: &mut Simulation) {
        let (points, steps) = (it.points.len(), it.steps.len());
        let (point, step) = (self.dice.below(points.max(1)), self.dice.below(steps));
        let everywhere = self.dice.below(2) == 0;
        let first = if everywhere { self.dice.below(2).min(points) } else { point };
        let chosen = first..if everywhere { points } else { (point + 1).min(points) };
        let (formula, ranking) = (self.formula(), vec![self.term(), self.term()]);
        match self.dice.below(14) {
            0 | 1 => it.points[chosen].iter_mut().for_each(|it| it.relation.holds = formula),
            2 => {
                let twins =
                    self.vars.iter().filter(|it| it.side == Some(1)).map(|&it| (it, it.on(0)));
                it.points[chosen]
                    .iter_mut()
                    .for_each(|it| it.relation.equal = twins.clone().collect());
            }
            3 => it.points[chosen]
                .iter_mut()
                .for_each(|it| it.relation.equal.push((self.var(), self.var()))),
            4 => it.points[chosen]
                .iter_mut()
                .for_each(|it| it.rankings = [ranking.clone(), ranking.clone()]),
            5 => _ = it.points.drain(chosen),
            6 => it.points[chosen].iter_mut().for_each(|it| it.plan = self.dice.below(steps + 1)),
            7 => it.points[chosen]
                .iter_mut()
                .for_each(|it| it.at[self.dice.below(2)] = self.dice.below(9).checked_sub(1)),
            8 => it.points[chosen]
                .iter_mut()
                .for_each(|it| it.inside = self.dice.below(points + 1).checked_sub(1)),
            9 => it.steps[step] = self.step(points, steps),
            10 => {
                for number in chosen.filter(|&number| it.points[number].plan < steps) {
                    it.steps[it.points[number].plan] = pick(
                        &mut self.dice,
                        &[Step::Arrive(number), Step::Arrive(point), Step::End],
                    );
                }
            }
            11 => match &mut it.steps[step] {
                Step::Run(_, cases) => _ = cases.pop_first(),
                _ => it.cuts[self.dice.below(2)].retain(|_| self.dice.below(2) == 0),
            },
            12 => it.summaries.values_mut().for_each(|summary| *summary = formula.into()),
            _ => it.summaries.clear(),
        }
    }

    fn corrupted(&mut self, draft: &Simulation) -> Simulation {
        let mut lie = draft.clone();
        (0..self.dice.below(4)).for_each(|_| self.corrupt(&mut lie));
        lie
    }
}

#[test]
fn no_evidence_makes_different_programs_equivalent() {
    let (settings, z3) = (&Settings::default(), &mut solver());
    logic::scope(|| {
        for (number, texts) in PAIRS.iter().enumerate() {
            let [program, same, different] = texts.map(parse);
            for agreement in [&Agreement::default(), &structural()] {
                let [truth, falsehood] = [&same, &different].map(|it| {
                    pair([Code::Source(&program), Code::Source(it)], agreement, settings)
                });
                let all_goals: BTreeSet<usize> =
                    (0..falsehood.goals().unwrap().count().max(truth.goals().unwrap().count()))
                        .collect();
                let whole = |simulation: Simulation| PartialProof {
                    simulation,
                    goals: all_goals.clone(),
                    is_ranked: true,
                };
                let (mut liar, mut is_proved) =
                    (Liar::new(number, &falsehood.graphs().unwrap()), false);
                for form in FORMS {
                    let [honest, bent] = [&truth, &falsehood]
                        .map(|it| drafts::of_pair(it, form).unwrap_or_default());
                    for draft in &honest {
                        z3.deadline += Duration::from_secs(60);
                        let theorem =
                            truth.by_simulation([form; 2], &[], &[whole(draft.clone())], z3);
                        assert!(!theorem.as_ref().is_ok_and(|it| it.proves(&falsehood.id)));
                        is_proved |= theorem.is_ok_and(|it| it.proves(&truth.id));
                    }
                    for draft in honest.iter().chain(&bent).cycle().take(150) {
                        let mut part = whole(liar.corrupted(draft));
                        part.is_ranked = liar.dice.below(4) > 0;
                        let dropped = liar.dice.below(2 * all_goals.len());
                        part.goals.retain(|&goal| goal != dropped);
                        let parts = &[part][..liar.dice.below(20).min(1)];
                        let check =
                            |z3: &mut Z3| falsehood.by_simulation([form; 2], &[], parts, z3);
                        assert!(refuses(z3, check), "{texts:?}: {parts:#?}");
                    }
                }
                assert!(refuses(z3, |z3| falsehood.by_listing(z3)), "{texts:?}");
                assert!(is_proved, "the honest evidence must be good enough: {texts:?}");
            }
        }
    });
}

#[test]
fn only_parts_that_share_nothing_are_swapped() {
    let settings = &Settings::default();
    let can_swap = |text: &str, may_be_stuck: bool| {
        let program = parse(text);
        let code = Code::Source(&program);
        let graph = code.translate(&code.globals(), settings).unwrap();
        let nodes = || 0..graph.nodes.len();
        let acts = |from, to| {
            let part = graph.part(from, to, true).unwrap_or_default();
            part.nodes.iter().any(|&at| matches!(graph.nodes[at], Node::Assign(..)))
        };
        let mut swaps =
            nodes().flat_map(|a| nodes().flat_map(move |b| nodes().map(move |c| [a, b, c])));
        swaps.any(|it| {
            acts(it[0], it[1])
                && acts(it[1], it[2])
                && graph.clone().swapped(it, may_be_stuck).is_some()
        })
    };
    logic::scope(|| {
        assert!(can_swap("x := z; y := z", false) && can_swap("x := 1 / z; y := z", true));
        assert!(!can_swap("x := 1; y := 1 / z", false));
        for text in [
            "x := 1; y := x",
            "y := x; x := 1",
            "x := 1; x := 2",
            "print 1; print 2",
            "x := 1; if x > 0 then y := 1",
        ] {
            assert!(!can_swap(text, true), "{text}");
        }
    });
}

#[test]
fn no_invariants_prove_a_false_triple() {
    let (settings, z3) = (&Settings::default(), &mut solver());
    logic::scope(|| {
        for (number, &(text, is_total)) in TRIPLES.iter().enumerate() {
            let program = parse(text);
            let claim = triple(&program, settings, is_total);
            let (graph, assumption) = claim.graph().unwrap();
            let mut liar = Liar::new(number, std::slice::from_ref(&graph));
            for form in FORMS {
                let Some(draft) = drafts::of_one(graph.clone(), assumption, form) else { continue };
                z3.deadline += Duration::from_secs(60);
                let partial = triple(&program, settings, false).by_invariants(form, &draft, z3);
                assert_eq!(partial.is_ok(), is_total, "{text}");
                for lie in (0..120).map(|_| liar.corrupted(&draft)) {
                    assert!(
                        refuses(z3, |z3| claim.by_invariants(form, &lie, z3)),
                        "{text}: {lie:#?}"
                    );
                }
            }
        }
    });
}

#[test]
fn no_evidence_makes_a_finite_run_endless() {
    let (settings, z3, state) =
        (&Settings::default(), &mut solver(), &State::from([("x".into(), 3.into())]));
    let finite = [
        "while x > 0 do x := x - 1",
        "while true do read x",
        "while true do ((x := 1 or x := 2); if x < 3 then abort)",
        "while true do (havoc y; if y * y != 2 then abort)",
        "begin proc p is if x > 0 then (x := x - 1; call p; skip); call p end",
    ];
    logic::scope(|| {
        for (number, text) in ["while true do x := x + 1"].iter().chain(&finite).enumerate() {
            let program = parse(text);
            let claim = Run {
                id: ClaimId::default(),
                code: Code::Source(&program),
                settings,
                state,
                input: &[],
            };
            let (graph, start) = claim.graph().unwrap();
            let mut liar = Liar::new(number, std::slice::from_ref(&graph));
            let draft = drafts::of_one(graph, start, Form::WithCalls).unwrap();
            assert_eq!(
                claim.never_ends(Form::WithCalls, &Strategy::new(), &draft, z3).is_ok(),
                number == 0,
                "{text}"
            );
            for _ in (0..300).filter(|_| number > 0) {
                let lie = liar.corrupted(&draft);
                let strategy = Strategy::from_iter((0..20).map(|at| (at, liar.term())));
                assert!(
                    refuses(z3, |z3| claim.never_ends(Form::WithCalls, &strategy, &lie, z3)),
                    "{text}: {lie:#?}"
                );
            }
        }
    });
}

/// Writes anything at all into a program: annotations, and now and then other code or another claim.
fn forged(program: &Program, dice: &mut Dice) -> Program {
    let facts = [
        "false",
        "false",
        "true",
        "true",
        "x = 0",
        "x = 1",
        "x >= 0",
        "x > 0",
        "y <= 0",
        "x = old(x)",
        "x < old(x)",
        "outer(x) = 0",
        "1 / 0 = 0",
    ];
    let fact = |dice: &mut Dice| {
        whilst_frontend::parse_assertion(pick(dice, &facts), Default::default()).unwrap()
    };
    let variant = |dice: &mut Dice| {
        let part =
            |dice: &mut Dice| match parse(pick(dice, &["x", "x", "y", "-x", "0", "x + y"])).body {
                Body::Expr(expr) => expr,
                _ => unreachable!(),
            };
        (0..dice.below(3)).map(|_| part(dice)).collect()
    };
    let change =
        |assertions: &mut Vec<Cond>, dice: &mut Dice| match (dice.below(14), assertions.pop()) {
            (0, _) => {}
            (1, _) => assertions.push(fact(dice)),
            (2, Some(last)) => assertions.push(CondKind::Or(last.into(), fact(dice).into()).into()),
            (3 | 4, Some(last)) => {
                assertions.push(CondKind::And(last.into(), fact(dice).into()).into())
            }
            (5, last) => assertions.extend([fact(dice)].into_iter().chain(last)),
            (_, last) => assertions.extend(last),
        };
    let mut forged = program.clone();
    PartMut::of(&mut forged.body).each(&mut |part| {
        let PartMut::Stmt(stmt) = part else { return };
        match &mut stmt.kind {
            StmtKind::Asserted { before, after, .. } => {
                [before, after].into_iter().for_each(|it| change(it, dice))
            }
            StmtKind::While { invariants, variant: given, .. } => {
                (*invariants, *given) =
                    (Vec::from_iter((dice.below(8) > 0).then(|| fact(dice))), variant(dice));
            }
            StmtKind::Block(block) => {
                for procedure in &mut block.procs {
                    let contract = Contract {
                        requires: vec![fact(dice)],
                        ensures: vec![fact(dice)],
                        variant: variant(dice),
                    };
                    procedure.kind.contract =
                        if dice.below(4) > 0 { contract } else { Contract::default() };
                }
            }
            simple if dice.below(12) == 0 => {
                *simple = pick(dice, &[StmtKind::Skip, StmtKind::Abort])
            }
            _ => {}
        }
    });
    forged
}

#[test]
fn no_outline_proves_a_false_triple() {
    let (z3, dice, mut judged) = (&mut solver(), &mut Dice::new(1), 0);
    logic::scope(|| {
        for &(text, is_total) in TRIPLES {
            // Only the procedure that assigns a hidden variable tells the scopes apart.
            let scopes = if text.contains("proc p is x := 1; begin") {
                &Scope::ALL[..1]
            } else {
                &Scope::ALL
            };
            let program = parse(text);
            for &scope in scopes.iter().cycle().take(400) {
                let (outline, settings) =
                    (forged(&program, dice), Settings { scope, ..Settings::default() });
                let Ok(judgement) = triple(&program, &settings, is_total).by_outline(&outline, z3)
                else {
                    continue;
                };
                assert!(judgement.theorem.is_none(), "{scope:?}: {}", outline.body);
                judged += 1;
            }
        }
    });
    assert!(!z3.is_late() && z3.trouble.is_none());
    assert!(judged > 1000, "{judged}");
}

fn kernel_sources() -> Vec<String> {
    let (mut pending, mut sources) =
        (vec![std::path::Path::new(ROOT).join("kernel/src")], Vec::new());
    while let Some(path) = pending.pop() {
        match std::fs::read_dir(&path) {
            Ok(entries) => pending.extend(entries.map(|it| it.unwrap().path())),
            Err(_) => sources.push(std::fs::read_to_string(path).unwrap()),
        }
    }
    sources
}

#[test]
fn the_kernel_imports_neither_the_search_nor_a_compiler() {
    let sources = kernel_sources();
    let mut code = sources
        .iter()
        .flat_map(|source| source.lines())
        .filter(|line| !line.trim_start().starts_with("//"));
    assert_eq!(code.find(|line| line.contains("compile") || line.contains("unsafe {")), None);
    let manifest = crate::support::read("kernel/Cargo.toml");
    let ours = manifest.lines().filter_map(|line| line.strip_prefix("whilst-")?.split('.').next());
    assert_eq!(Vec::from_iter(ours), ["domain", "frontend", "reference", "vm"]);
}

#[test]
fn an_outline_may_not_strengthen_a_requires() {
    let (z3, settings) = (&mut solver(), Settings::default());
    let with =
        |contract: &str| parse(&format!("proc sq(n) {contract} is return n + n; x := sq(2)"));
    let outline = with("{requires n >= 0 and n = 2} {ensures return = n * n}");
    logic::scope(|| {
        for (contract, is_proved) in [
            ("", true),
            ("{requires n >= 0 and n = 2}", true),
            ("{requires n >= 0} {ensures return = n * n}", false),
            ("{ensures return = n * n}", false),
        ] {
            let judgement = triple(&with(contract), &settings, false).by_outline(&outline, z3);
            assert_eq!(
                judgement.is_ok_and(|judged| judged.theorem.is_some()),
                is_proved,
                "{contract}"
            );
        }
    });
}
