//! Writes what the search has found as evidence for the kernel.

use crate::system::{Kind, System};
use rustc_hash::FxHashSet;
use whilst_kernel::graph::NodeId;
use whilst_kernel::logic::{Formula, Term};
use whilst_kernel::simulation::{Point, PointId, Simulation, Step, StepId};

/// One case of a [`Step`] that leads to another.
#[derive(Clone, Copy, Debug)]
pub enum Move {
    Run(usize, NodeId),
    Back(usize),
    Call(PointId),
}

/// One way on from a location.
#[derive(Clone, Debug)]
pub struct Route {
    pub from: usize,
    pub moves: Vec<Move>,
    /// The location that it arrives at, unless the runs have ended.
    pub to: Option<usize>,
}

/// Gives a new step, which claims that it is never reached until something is put there.
pub fn blank(steps: &mut Vec<Step>) -> StepId {
    steps.push(Step::Impossible);
    steps.len() - 1
}

/// Adds a move to the plan at a step, and gives the step that follows.
pub fn extend(steps: &mut Vec<Step>, at: StepId, next_move: Move) -> StepId {
    let new = steps.len();
    if steps[at] == Step::Impossible {
        steps[at] = match next_move {
            Move::Run(side, _) => Step::Run(side, Default::default()),
            Move::Back(side) => Step::Back(side, new),
            Move::Call(entry) => Step::Call(entry, new),
        };
    }
    let next = match (&mut steps[at], next_move) {
        (Step::Run(_, cases), Move::Run(_, stop)) => *cases.entry(stop).or_insert(new),
        (Step::Back(_, next) | Step::Call(_, next), _) => *next,
        _ => new,
    };
    if next == new { blank(steps) } else { next }
}

/// For each location, a variant; empty where none is needed.
pub type Rankings = Vec<Vec<Term>>;

/// Each location becomes a point, with what is `known` there as its relation.
pub fn simulation(
    system: &System,
    routes: &[Route],
    cuts: [FxHashSet<NodeId>; 2],
    known: &[Formula],
    rankings: [&Rankings; 2],
) -> Simulation {
    let mut evidence = Simulation { cuts, ..Simulation::default() };
    for (at, location) in system.locations.iter().enumerate() {
        let holds = match location.kind {
            Kind::Start => system.assumption,
            Kind::Exit(_) | Kind::Return => false.into(),
            _ => known[at],
        };
        if let (Kind::Return, Some(entry)) = (location.kind, location.inside) {
            evidence.summaries.insert(entry, known[at].into());
        }
        evidence.points.push(Point {
            at: location.nodes,
            inside: location.inside,
            relation: holds.into(),
            rankings: rankings.map(|all| all.get(at).cloned().unwrap_or_default()),
            plan: blank(&mut evidence.steps),
        });
    }
    for Route { from, moves, to } in routes {
        let first = evidence.points[*from].plan;
        let last = moves.iter().fold(first, |at, &it| extend(&mut evidence.steps, at, it));
        evidence.steps[last] = match to.map(|to| (to, system.locations[to].kind)) {
            None | Some((_, Kind::Exit(_))) => Step::End,
            Some((_, Kind::Return)) => Step::Return,
            Some((to, _)) => Step::Arrive(to),
        };
    }
    evidence
}

/// The evidence about one program, whose system has no side.
pub fn for_one(system: &System, known: &[Formula], rankings: &Rankings) -> Simulation {
    let own = system.edges.iter().filter(|edge| !edge.moves.is_empty());
    let routes =
        own.map(|edge| Route { from: edge.from, moves: edge.moves.clone(), to: Some(edge.to) });
    let mut first = crate::system::on_side(0);
    let known = Vec::from_iter(known.iter().map(|&it| first.formula(it)));
    let rankings =
        rankings.iter().map(|ranking| ranking.iter().map(|&term| first.term(term)).collect());
    let cuts = [system.cuts.clone(), FxHashSet::default()];
    simulation(system, &Vec::from_iter(routes), cuts, &known, [&Vec::new(), &rankings.collect()])
}
