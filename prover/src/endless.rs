//! Proves that a run never ends, by a *recurrent set*: an invariant that excludes every exit.
//!
//! Besides bounds, the guesses are the loops' own tests, which may be disjunctions, and cones: that what is tested
//! moves away from the exit, and does so no more slowly as it goes. Where there are choices, some may be fixed.

use crate::infer::{Clues, Effort, Invariants, Samples, infer};
use crate::inputs::{Inputs, Space};
use crate::phases::{self, Phases};
use crate::replay::{claim, simplest};
use crate::solver::{Answer, Solver};
use crate::syntax::{as_in_source, in_words};
use crate::system::{Cut, Edge, System};
use crate::{plan, prune};
use whilst_domain::Settings;
use whilst_kernel::graph::{Code, Graph, Node};
use whilst_kernel::logic::{Atom, Formula, Function, Parts, Term, Var};
use whilst_kernel::{Strategy, Theorem};

const MOST_STRATEGIES: usize = 40;
/// How many differences of a tested term, and how many rounds ahead, are guessed about.
const DEPTH: usize = 3;

/// That no run from these inputs ends that follows the strategy, with the proof in words.
pub fn never_ends(
    code: Code,
    (inputs, strategy): (&Inputs, &Strategy),
    settings: &Settings,
    solver: &mut Solver,
) -> Option<(Theorem, String)> {
    let claim = claim(code, inputs, settings);
    let (graph, start) = claim.graph().ok()?;
    let (form, graph) = simplest(&graph);
    let space = Space::new(graph.inputs.clone(), start, std::slice::from_ref(&graph));
    let system =
        &System::new(&graph.following(strategy), Cut::Round, &space.vars, &|_| Vec::new())?
            .assuming(start);
    let exits = system.exits(|_| true);
    let found = recurrent_set(system, &space, inputs, solver)?;
    let demands = prune::unreachable(system, &exits);
    let found =
        solver.within_rest(0.6, |solver| prune::pruned(system, &found, demands, &|_, _| 1, solver));
    let evidence = plan::for_one(system, &found.known(), &Vec::new());
    let theorem = solver.judge(|z3| claim.never_ends(form, strategy, &evidence, z3)).0.ok()?;
    let choices = if strategy.is_empty() { "" } else { "by some choices, " };
    let how = match in_words(found.0.iter().flatten(), &as_in_source) {
        Some(facts) => format!("`{facts}` holds whenever a loop body or a call begins, so no"),
        None => "no".into(),
    };
    Some((theorem, format!("{choices}{how} exit can be reached")))
}

fn recurrent_set(
    system: &System,
    space: &Space,
    inputs: &Inputs,
    solver: &mut Solver,
) -> Option<Invariants> {
    let hints = &Vec::from_iter(
        rounds(system).flat_map(|edge| [ahead(system, edge), cone(system, edge)].concat()),
    );
    let attempt = |system: &System, solver: &mut Solver| {
        let samples = &Samples::new(system, space, std::slice::from_ref(inputs));
        let found = infer(
            system,
            Clues { samples, hints, suggestions: &[], effort: Effort::Bounds },
            solver,
        )?;
        system
            .exits(|_| true)
            .iter()
            .all(|&exit| found.rule_out(system, exit, solver))
            .then_some(found)
    };
    attempt(system, solver).or_else(|| {
        let guards = Parts::of(rounds(system).map(|edge| edge.guard), []);
        let signs = guards.vars.into_iter().map(|var| Formula::at_most_zero(var.term()));
        phases::tests(system).into_iter().chain(signs).take(3).find_map(|test| {
            let split = Phases::new(system, &[test])?;
            Some(split.joined_invariants(attempt(&split.system, solver)?))
        })
    })
}

fn rounds(system: &System) -> impl Iterator<Item = &Edge> {
    system.edges.iter().filter(|edge| edge.from == edge.to && edge.summary.is_none())
}

/// That the loop goes round once more, twice more, and so on.
fn ahead(system: &System, edge: &Edge) -> Vec<Formula> {
    std::iter::successors(Some(edge.guard), |&it| Some(system.after(edge, it)))
        .take(DEPTH)
        .collect()
}

/// That no tested term rises toward the exit, that its fall does not lessen, and so on.
fn cone(system: &System, edge: &Edge) -> Vec<Formula> {
    let change = |term: &Term| Some(system.binding(edge.to, &edge.values).term(*term) - *term);
    let tested = edge.guard.conjuncts().into_iter().filter_map(Formula::as_bound);
    let changes =
        tested.flat_map(|(term, _)| std::iter::successors(change(&term), change).take(DEPTH));
    changes.map(Formula::at_most_zero).filter(|fact| fact.is_linear()).collect()
}

/// Inputs that lead straight into a set which may be recurrent.
pub fn likely_starts(system: &System, space: &Space, solver: &mut Solver) -> Vec<Inputs> {
    let mut starts = Vec::new();
    for round in rounds(system) {
        let stays = Formula::all(
            system.locations[round.from]
                .vars
                .iter()
                .zip(&round.values)
                .map(|(var, &it)| Formula::equal(var.term(), it)),
        );
        let goes_on = Formula::all(ahead(system, round));
        for entry in system.leaving(0).filter(|edge| edge.to == round.from) {
            for set in [stays, Formula::all(cone(system, round))] {
                if let Answer::Sometimes(values) =
                    solver.model(entry.guard & system.after(entry, goes_on & set), &space.terms())
                {
                    starts.push(space.inputs(&values));
                }
            }
        }
    }
    starts
}

/// Ways to fix the choices and `havoc`s of a graph: each always the same, or by one of the graph's own tests.
pub fn strategies(graph: &Graph) -> Vec<Strategy> {
    let tests = graph
        .nodes
        .iter()
        .filter_map(|node| if let Node::Branch(test, ..) = *node { Some(test) } else { None });
    let parts = Parts::of(tests, []);
    let vars = Vec::from_iter(
        graph.assigned().into_iter().filter(|var| var.name().is_some()).map(Var::term),
    );
    let [zero, one] = [0, 1].map(Term::int);
    let by_sign = parts
        .comparisons
        .iter()
        .map(|comparison| comparison.0)
        .chain(vars.iter().map(|&var| Formula::at_most_zero(var - one)));
    let sides = Vec::from_iter(
        [zero, one].into_iter().chain(by_sign.flat_map(|it| [it, !it]).map(Term::indicator)),
    );
    let constants = parts
        .numbers
        .iter()
        .flat_map(|number| [number.clone(), -number, number + 1, -number + 1])
        .map(Term::int);
    let values = Vec::from_iter(
        [zero, one, -one]
            .into_iter()
            .chain(vars.iter().flat_map(|&var| [var, var + one, var - one]))
            .chain(constants),
    );
    // Each strategy with how far down the lists its terms are.
    let mut all = vec![(0, Strategy::new())];
    for (at, node) in graph.nodes.iter().enumerate() {
        let options = match node {
            Node::Choose(..) => &sides,
            Node::Assign(_, value, _)
                if matches!(value.as_atom(), Some(Atom::Apply(Function::Havoc, ..))) =>
            {
                &values
            }
            _ => continue,
        };
        let extended = |(cost, strategy): (usize, Strategy)| {
            options.iter().enumerate().map(move |(more, &term)| {
                (cost + more * more, strategy.clone().into_iter().chain([(at, term)]).collect())
            })
        };
        all = all.into_iter().flat_map(extended).collect();
        all.sort_by_key(|it| it.0);
        all.truncate(MOST_STRATEGIES);
    }
    all.into_iter().map(|it| it.1).collect()
}
