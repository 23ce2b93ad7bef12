//! The built-in prover: runs two graphs side by side on symbolic states, and needs no solver.
//!
//! It splits cases wherever either branches. Where both reach a point at which paths meet, it keeps only
//! which of their variables are equal, and starts again from there. If those equalities hold on every
//! arrival, and every pair of exits agrees, the graphs are equivalent. Both move between any two such
//! points, so one runs for ever exactly when the other does. Two calls are compared by one such
//! relation at their callees' entries, and one at their returns.

use crate::liveness::Liveness;
use crate::plan::{self, Move};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use whilst_kernel::Goals;
use whilst_kernel::graph::{Exit, Graph, Mark, Node, NodeId};
use whilst_kernel::logic::{Formula, Parts, Role, Substitution, Term, Var, VarKind};
use whilst_kernel::simulation::{self, PointId, Relation, Simulation, Step, StepId};

/// How many meeting points one path may pass without the two sides lining up.
const MOST_MISSES: u32 = 48;

/// Says whether a formula can be ruled out. `None` means that time is up.
pub type Oracle<'a> = &'a mut dyn FnMut(Formula) -> Option<bool>;

/// Sets of variables, each with its side, that are equal.
type Classes = Vec<Vec<(usize, Var)>>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Point {
    At([NodeId; 2]),
    Returns([usize; 2]),
}

#[derive(Clone)]
struct Path {
    at: [NodeId; 2],
    values: [FxHashMap<Var, Term>; 2],
    routines: [usize; 2],
    facts: Vec<Formula>,
    /// Whether each side has left the point that the path began at.
    moved: [bool; 2],
    misses: u32,
    /// A side that waits at a meeting point while the other makes a test, which may be its own test too.
    lags: Option<usize>,
    /// The point at which the present call began, and how far the plan has got.
    inside: Option<PointId>,
    step: StepId,
}

struct Prover<'a> {
    graphs: [&'a Graph; 2],
    liveness: [Liveness; 2],
    meeting: [Vec<bool>; 2],
    /// Whether relations speak of the values that locals had when a call began.
    remembers: bool,
    goals: &'a Goals,
    oracle: Oracle<'a>,
    relations: FxHashMap<Point, Classes>,
    /// What this sweep has done, which is the proof if it is the last.
    evidence: Simulation,
    /// The points that it has started from, and whether a relation has changed under it.
    started: FxHashMap<Point, PointId>,
    is_stale: bool,
    paths: Vec<Path>,
}

/// Which of the nodes where paths join are meeting points.
#[derive(Clone, Copy, PartialEq)]
enum Joins {
    All,
    /// Not those that only tests lead to. Jumps for `and` and `or` make those, and AM's `AND` does not.
    AfterEffects,
    /// Only the heads of loops.
    None,
}

pub fn prove(graphs: [&Graph; 2], goals: &Goals, oracle: Oracle) -> Option<Simulation> {
    let has_calls = graphs.iter().any(|graph| graph.entries.len() > 1);
    [false, true].into_iter().take(1 + usize::from(has_calls)).find_map(|remembers| {
        let mut all = [Joins::All, Joins::AfterEffects, Joins::None].into_iter();
        all.find_map(|joins| attempt(graphs, goals, (joins, remembers), oracle))
    })
}

fn attempt(
    graphs: [&Graph; 2],
    goals: &Goals,
    (joins, remembers): (Joins, bool),
    oracle: Oracle,
) -> Option<Simulation> {
    let graphs = graphs.map(|graph| graph.clone().with_choices_read());
    let [first, second] =
        graphs.each_ref().map(|graph| Liveness::new(graph, &|exit| goals.shown(graph, exit)));
    let liveness = [first?, second?];
    let meeting = [0, 1].map(|side| meeting_points(&graphs[side], &liveness[side], joins));
    let cuts = [0, 1].map(|side| stops(&graphs[side], &meeting[side]));
    let mut prover = Prover {
        graphs: graphs.each_ref(),
        liveness,
        meeting,
        remembers,
        goals,
        oracle,
        relations: FxHashMap::default(),
        evidence: Simulation { cuts, ..Simulation::default() },
        started: FxHashMap::default(),
        is_stale: true,
        paths: Vec::new(),
    };
    while std::mem::take(&mut prover.is_stale) {
        prover.sweep()?;
    }
    Some(prover.into_evidence())
}

/// Paths that join with the outcome of a test on the stack meet only once that has been used.
fn meeting_points(graph: &Graph, liveness: &Liveness, joins: Joins) -> Vec<bool> {
    let mut ways_in = vec![0u32; graph.nodes.len()];
    let mut counts = vec![joins == Joins::All; graph.nodes.len()];
    for node in &graph.nodes {
        for next in node.successors() {
            ways_in[next] += 1;
            counts[next] |= joins == Joins::AfterEffects && !matches!(node, Node::Branch(..));
        }
    }
    let stack: Vec<Var> = graph
        .assigned()
        .into_iter()
        .filter(|var| matches!(var.kind(), VarKind::Stack(_)))
        .collect();
    let meets = |at: NodeId| match graph.nodes[at] {
        Node::Exit(_) | Node::Return => false,
        Node::Go(Mark::Head(_), _) => ways_in[at] > 1,
        _ => {
            ways_in[at] > 1 && counts[at] && !stack.iter().any(|var| liveness.at(at).contains(var))
        }
    };
    (0..graph.nodes.len()).map(meets).collect()
}

/// The nodes at which a side may wait, or has just been through a test.
fn stops(graph: &Graph, meeting: &[bool]) -> FxHashSet<NodeId> {
    let mut stops = FxHashSet::default();
    for (at, node) in graph.nodes.iter().enumerate() {
        match *node {
            Node::Branch(_, yes, no) => stops.extend([at, yes, no]),
            Node::Go(..) | Node::Assign(..) if !meeting[at] => {}
            _ => _ = stops.insert(at),
        }
    }
    stops
}

/// Whether a variable means the same in both programs, as a global does. The others go by places in one.
fn is_shared(var: Var) -> bool {
    let is_placed = |role: &Role| matches!(role, Role::Copy(_) | Role::Activation(_));
    !matches!(
        var.owner().kind(),
        VarKind::Local { .. } | VarKind::Temporary(..) | VarKind::Stack(_)
    ) && !var.roles().iter().any(is_placed)
}

impl Path {
    /// Every variable that is read is live, and every live one has a value.
    fn now(&self, side: usize) -> Substitution<impl FnMut(Var) -> Option<Term>> {
        Substitution::new(move |var| {
            Some(self.values[side].get(&var).copied().unwrap_or_else(|| Var::fresh("any").term()))
        })
    }
}

impl Prover<'_> {
    fn sweep(&mut self) -> Option<()> {
        self.started.clear();
        self.evidence.points.clear();
        self.evidence.steps.clear();
        let first = |&var: &Var| {
            (var, if self.goals.inputs.contains(&var) { var.term() } else { Term::int(0) })
        };
        let values = [0, 1].map(|side| self.liveness[side].at(0).iter().map(first).collect());
        let (facts, (at, routines, moved, misses, lags, inside, step)) =
            (self.goals.assumption.conjuncts(), Default::default());
        self.start(
            Point::At(at),
            Path { at, values, routines, facts, moved, misses, lags, inside, step },
        );
        while let Some(path) = self.paths.pop() {
            self.follow(path)?;
        }
        Some(())
    }

    fn start(&mut self, point: Point, path: Path) {
        let (at, step) = (path.at.map(Some), plan::blank(&mut self.evidence.steps));
        let (relation, rankings) = (Formula::all(path.facts.clone()).into(), Default::default());
        self.started.insert(point, self.evidence.points.len());
        self.evidence.points.push(simulation::Point {
            at,
            inside: path.inside,
            relation,
            rankings,
            plan: step,
        });
        self.paths.push(Path { step, ..path });
    }

    fn into_evidence(mut self) -> Simulation {
        for (point, classes) in self.relations {
            let Some(&number) = self.started.get(&point) else { continue };
            let mut relation = Relation::from(Formula::from(true));
            for class in classes {
                // The kernel gives each variable the value of the first, and one on entry cannot be given any.
                let mut members = Vec::from_iter(class.into_iter().map(|(side, var)| var.on(side)));
                members.sort_by_key(|var| !var.is_old);
                for &member in &members[1..] {
                    if member.is_old {
                        relation.holds =
                            relation.holds & Formula::equal(member.term(), members[0].term());
                    } else {
                        relation.equal.push((member, members[0]));
                    }
                }
            }
            match point {
                Point::At(_) => self.evidence.points[number].relation = relation,
                Point::Returns(_) => _ = self.evidence.summaries.insert(number, relation),
            }
        }
        self.evidence
    }

    fn pass(&mut self, path: &mut Path, side: usize, next: NodeId) {
        (path.at[side], path.moved[side]) = (next, true);
        if self.evidence.cuts[side].contains(&next) {
            path.step = plan::extend(&mut self.evidence.steps, path.step, Move::Run(side, next));
        }
    }

    fn close(&mut self, path: &Path, last: Step, holds: bool) -> Option<()> {
        self.evidence.steps[path.step] = last;
        holds.then_some(())
    }

    fn node(&self, path: &Path, side: usize) -> Node {
        self.graphs[side].nodes[path.at[side]]
    }

    fn is_ruled_out(&mut self, path: &Path, formula: Formula) -> Option<bool> {
        match formula.decided_by(&path.facts) {
            Some(truth) => Some(!truth),
            None => (self.oracle)(Formula::all(path.facts.iter().copied().chain([formula]))),
        }
    }

    /// Takes one side through a node that involves only itself. Says whether it was such a node.
    fn step(&mut self, path: &mut Path, side: usize) -> bool {
        let next = match self.node(path, side) {
            Node::Go(_, next) => next,
            Node::Assign(var, value, next) => {
                let value =
                    self.liveness[side].at(next).contains(&var).then(|| path.now(side).term(value));
                path.values[side].remove(&var);
                path.values[side].extend(value.map(|value| (var, value)));
                next
            }
            Node::Branch(test, yes, no) => {
                match path.now(side).formula(test).decided_by(&path.facts) {
                    Some(true) => yes,
                    Some(false) => no,
                    None => return false,
                }
            }
            _ => return false,
        };
        self.pass(path, side, next);
        true
    }

    /// Follows a path to its end. `None` means that there is no proof this way.
    fn follow(&mut self, mut path: Path) -> Option<()> {
        if let Some(side) = path.lags.take() {
            self.step(&mut path, side);
        }
        loop {
            (self.oracle)(true.into())?;
            let is_meeting = |prover: &Self, path: &Path, side: usize| {
                path.moved[side] && prover.meeting[side][path.at[side]]
            };
            for side in 0..2 {
                while !is_meeting(self, &path, side) && self.step(&mut path, side) {
                    (self.oracle)(true.into())?;
                }
            }
            let meets = [0, 1].map(|side| is_meeting(self, &path, side));
            let point = Point::At(path.at);
            if meets == [true, true] && self.line_up(&mut path, point)? {
                return self.close(&path, Step::Arrive(self.started[&point]), true);
            }
            path.misses += u32::from(meets.contains(&true));
            (path.misses <= MOST_MISSES).then_some(())?;
            // One that waits at a test of its own lets the other catch up first. Once that test is
            // decided it is the one that lags, so it goes on alone.
            let is_testing = [0, 1]
                .map(|side| meets[side] && matches!(self.node(&path, side), Node::Branch(..)));
            if (0..2).any(|side| is_testing[side] && self.step(&mut path, side)) {
                continue;
            }
            if [0, 1].map(|side| meets[side] && self.step(&mut path, side)).contains(&true) {
                continue;
            }
            let nodes = [0, 1].map(|side| self.node(&path, side));
            if nodes.contains(&Node::Exit(Exit::Impossible)) {
                return Some(());
            }
            // A test of several comparisons is decided by the other side's, which takes them one by one.
            let urgency = |side: usize| match nodes[side] {
                Node::Branch(test, ..) => {
                    let test = path.now(side).formula(test);
                    Some((Parts::of([test], []).comparisons.len() > 1, meets[side], side))
                }
                _ => None,
            };
            match ((0..2).filter_map(urgency).min(), nodes) {
                (Some((.., side)), _) => {
                    path.lags = is_testing[1 - side].then_some(1 - side);
                    return self.split(path, side);
                }
                (_, [Node::Exit(one), Node::Exit(other)]) => {
                    let shown = [(0, one), (1, other)].map(|(side, exit)| {
                        let (terms, mut now) =
                            (self.goals.shown(self.graphs[side], exit), path.now(side));
                        Vec::from_iter(terms.into_iter().map(|term| now.term(term)))
                    });
                    let clashes = self.goals.clashes([(one, &shown[0]), (other, &shown[1])]);
                    let agree = self.is_ruled_out(&path, Formula::any(clashes))?;
                    return self.close(&path, Step::End, agree);
                }
                (_, [Node::Return, Node::Return]) => {
                    let agree = self.line_up(&mut path.clone(), Point::Returns(path.routines))?;
                    return self.close(&path, Step::Return, agree);
                }
                (_, [Node::Call(one, first), Node::Call(other, second)]) => {
                    if !self.call(&mut path, [one, other], [first, second])? {
                        return Some(());
                    }
                }
                _ => return None,
            }
        }
    }

    fn split(&mut self, path: Path, side: usize) -> Option<()> {
        let Node::Branch(test, yes, no) = self.node(&path, side) else { return None };
        let test = path.now(side).formula(test);
        for (case, next) in [(!test, no), (test, yes)] {
            if !self.is_ruled_out(&path, case)? {
                let mut path = path.clone();
                path.facts.extend(case.conjuncts());
                path.facts.sort();
                self.pass(&mut path, side, next);
                self.paths.push(path);
            }
        }
        Some(())
    }

    /// Says whether the path can go on, which it cannot until the callees have been seen to return.
    fn call(&mut self, path: &mut Path, routines: [usize; 2], next: [NodeId; 2]) -> Option<bool> {
        let at = [0, 1].map(|side| self.graphs[side].entries[routines[side]]);
        let entry = self.started.get(&Point::At(at)).copied().unwrap_or(self.evidence.points.len());
        let mut callee = Path { at, routines, inside: Some(entry), ..path.clone() };
        // A callee puts back the locals that it uses, and the relation at its return can say so.
        for (side, values) in callee.values.iter_mut().enumerate() {
            values.retain(|var, _| !var.is_old);
            let locals = self.liveness[side]
                .at(at[side])
                .iter()
                .filter(|&&it| self.remembers && !is_shared(it));
            let before = Vec::from_iter(locals.filter_map(|it| Some((it.old(), *values.get(it)?))));
            values.extend(before);
        }
        let before = callee.values.clone();
        self.line_up(&mut callee, Point::At(at))?.then_some(())?;
        self.started.insert(Point::Returns(routines), entry);
        path.step = plan::extend(&mut self.evidence.steps, path.step, Move::Call(entry));
        let Some(returned) = self.relations.get(&Point::Returns(routines)) else {
            return Some(false);
        };
        for (side, next) in next.into_iter().enumerate() {
            path.values[side]
                .retain(|var, _| var.is_old || self.graphs[side].private.contains(var));
            (path.at[side], path.moved[side]) = (next, true);
        }
        for class in returned {
            let kept =
                class.iter().find_map(|(side, var)| before[*side].get(var).filter(|_| var.is_old));
            let value = kept.copied().unwrap_or_else(|| Var::fresh("returned").term());
            class
                .iter()
                .filter(|it| !it.1.is_old)
                .for_each(|&(side, var)| _ = path.values[side].insert(var, value));
        }
        Some(true)
    }

    /// Ends a path at a point, unless the two states are not alike there.
    fn line_up(&mut self, path: &mut Path, point: Point) -> Option<bool> {
        let live = [0, 1].map(|side| self.liveness[side].at(path.at[side]).clone());
        for &var in live[0].intersection(&live[1]).filter(|&&var| is_shared(var)) {
            let [one, other] = [0, 1].map(|side| path.now(side).term(var.term()));
            if !self.is_ruled_out(path, !Formula::equal(one, other))? {
                return Some(false);
            }
            path.values.iter_mut().for_each(|values| _ = values.insert(var, one));
        }
        let mut members = Vec::new();
        for (side, mut vars) in live.into_iter().enumerate() {
            vars.extend(path.values[side].keys().filter(|var| var.is_old));
            members.extend(vars.into_iter().map(|var| (side, var)));
        }
        let grouped = |members: &[(usize, Var)]| -> Classes {
            let mut groups: BTreeMap<Term, Vec<(usize, Var)>> = BTreeMap::new();
            members.iter().for_each(|&(side, var)| {
                groups.entry(path.now(side).term(var.term())).or_default().push((side, var))
            });
            groups.into_values().collect()
        };
        let known = self.relations.get(&point);
        let classes: Classes = known.map_or_else(
            || grouped(&members),
            |known| known.iter().flat_map(|class| grouped(class)).collect(),
        );
        self.is_stale |= known.is_none_or(|known| known.len() < classes.len())
            && self.started.contains_key(&point);
        if matches!(point, Point::At(_)) && !self.started.contains_key(&point) {
            let mut values: [FxHashMap<Var, Term>; 2] = Default::default();
            for (number, class) in classes.iter().enumerate() {
                class.iter().for_each(|&(side, var)| {
                    _ = values[side].insert(var, Var::temporary("class", number).term())
                });
            }
            let (facts, moved, misses, lags) = Default::default();
            self.start(point, Path { values, facts, moved, misses, lags, ..*path });
        }
        self.relations.insert(point, classes);
        Some(true)
    }
}
