//! The built-in prover: runs two graphs side by side on symbolic states, and needs no solver.
//!
//! It splits cases wherever either branches. Where both reach a point at which paths meet, it keeps only
//! which of their variables are equal, and starts again from there. If those equalities hold on every
//! arrival, and every pair of exits agrees, the graphs are equivalent. Both move between any two such
//! points, so one runs for ever exactly when the other does. Two calls are compared by one such
//! relation at their callees' entries, and one at their returns.

use crate::graph::{Exit, Graph, Liveness, Node, NodeId, is_outcome_of_test};
use crate::logic::{Formula, Substitution, Term, Var};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// How many meeting points one path may pass without the two sides lining up.
const MOST_MISSES: u32 = 48;

/// How each of two runs ends, and what it shows.
type Exits<'a> = [(Exit, &'a [Term]); 2];

/// What is to be shown.
pub struct Goal<'a> {
    /// What a graph's exit shows.
    pub observed: &'a dyn Fn(&Graph, Exit) -> Vec<Term>,
    /// When two exits are at odds, given what each shows.
    pub clash: &'a dyn Fn(Exits) -> Formula,
    pub inputs: &'a std::collections::BTreeSet<Var>,
    pub assumption: Formula,
}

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
}

struct Prover<'a> {
    graphs: [&'a Graph; 2],
    liveness: [Liveness; 2],
    meeting: [Vec<bool>; 2],
    goal: &'a Goal<'a>,
    oracle: Oracle<'a>,
    relations: FxHashMap<Point, Classes>,
    /// The points that this sweep has started from, and whether a relation has changed under it.
    started: FxHashSet<Point>,
    is_stale: bool,
    paths: Vec<Path>,
}

/// How many pairs of points the proof relates, if there is a proof.
pub fn prove(graphs: [&Graph; 2], goal: &Goal, oracle: Oracle) -> Option<usize> {
    let graphs = graphs.map(|graph| graph.clone().with_choices_read());
    let [first, second] =
        graphs.each_ref().map(|graph| Liveness::new(graph, &|exit| (goal.observed)(graph, exit)));
    let mut prover = Prover {
        graphs: graphs.each_ref(),
        liveness: [first?, second?],
        meeting: graphs.each_ref().map(meeting_points),
        goal,
        oracle,
        relations: FxHashMap::default(),
        started: FxHashSet::default(),
        is_stale: true,
        paths: Vec::new(),
    };
    while std::mem::take(&mut prover.is_stale) {
        prover.started.clear();
        let first = |side: usize| {
            let value = |&var: &Var| {
                (var, if goal.inputs.contains(&var) { var.term() } else { Term::int(0) })
            };
            prover.liveness[side].at(0).iter().map(value).collect()
        };
        let (values, facts) = ([first(0), first(1)], goal.assumption.conjuncts());
        prover.paths.push(Path {
            at: [0, 0],
            values,
            routines: [0, 0],
            facts,
            moved: [false; 2],
            misses: 0,
        });
        while let Some(path) = prover.paths.pop() {
            prover.follow(path)?;
        }
    }
    Some(prover.relations.len())
}

/// Paths that join only to store the outcome of a test meet after that.
fn meeting_points(graph: &Graph) -> Vec<bool> {
    let past_outcome = |&at: &NodeId| match graph.nodes[at] {
        Node::Assign(var, value, next) if is_outcome_of_test(var, value) => Some(next),
        _ => None,
    };
    let mut ways_in = vec![0u32; graph.nodes.len()];
    for at in (0..graph.nodes.len()).filter(|at| past_outcome(at).is_none()) {
        for next in graph.nodes[at].successors() {
            ways_in[std::iter::successors(Some(next), past_outcome).last().unwrap_or(next)] += 1;
        }
    }
    ways_in
        .iter()
        .zip(&graph.nodes)
        .map(|(&ways, node)| ways > 1 && !matches!(node, Node::Exit(_) | Node::Return))
        .collect()
}

impl Path {
    /// Every variable that is read is live, and every live one has a value.
    fn now(&self, side: usize) -> Substitution<impl FnMut(Var) -> Option<Term>> {
        Substitution::new(move |var| {
            Some(self.values[side].get(&var).copied().unwrap_or_else(|| Var::fresh("#any").term()))
        })
    }

    fn pass(&mut self, side: usize, next: NodeId) {
        (self.at[side], self.moved[side]) = (next, true);
    }
}

impl Prover<'_> {
    fn node(&self, path: &Path, side: usize) -> Node {
        self.graphs[side].nodes[path.at[side]]
    }

    fn is_ruled_out(&mut self, path: &Path, formula: Formula) -> Option<bool> {
        match formula.decided_by(&path.facts) {
            Some(truth) => Some(!truth),
            None => (self.oracle)(Formula::all(path.facts.iter().copied().chain([formula]))),
        }
    }

    /// A temporary may hold the outcome of a test, and forgetting that would lose the proof.
    fn holds_a_test(&self, path: &Path, side: usize) -> bool {
        self.liveness[side].at(path.at[side]).iter().any(|var| {
            path.values[side].get(var).is_some_and(|&value| is_outcome_of_test(*var, value))
        })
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
                    Some(truth) => {
                        if truth {
                            yes
                        } else {
                            no
                        }
                    }
                    None => return false,
                }
            }
            _ => return false,
        };
        path.pass(side, next);
        true
    }

    /// Follows a path to its end. `None` means that there is no proof this way.
    fn follow(&mut self, mut path: Path) -> Option<()> {
        loop {
            (self.oracle)(true.into())?;
            let is_meeting = |prover: &Self, path: &Path, side: usize| {
                path.moved[side]
                    && prover.meeting[side][path.at[side]]
                    && !prover.holds_a_test(path, side)
            };
            for side in 0..2 {
                while !is_meeting(self, &path, side) && self.step(&mut path, side) {}
            }
            let meets = [0, 1].map(|side| is_meeting(self, &path, side));
            let point = Point::At(path.at);
            if meets == [true, true] && self.line_up(&mut path, point)? {
                return Some(());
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
            let mut testing =
                [0, 1].into_iter().filter(|&side| matches!(nodes[side], Node::Branch(..)));
            match (testing.clone().find(|&side| !meets[side]).or(testing.next()), nodes) {
                (Some(side), _) => return self.split(path, side),
                (_, [Node::Exit(one), Node::Exit(other)]) => {
                    let shown = [(0, one), (1, other)].map(|(side, exit)| {
                        (self.goal.observed)(self.graphs[side], exit)
                            .into_iter()
                            .map(|term| path.now(side).term(term))
                            .collect::<Vec<_>>()
                    });
                    let clash = (self.goal.clash)([(one, &shown[0]), (other, &shown[1])]);
                    return self.is_ruled_out(&path, clash)?.then_some(());
                }
                (_, [Node::Return, Node::Return]) => {
                    return self
                        .line_up(&mut path.clone(), Point::Returns(path.routines))?
                        .then_some(());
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
        let Node::Branch(test, ..) = self.node(&path, side) else { return None };
        let test = path.now(side).formula(test);
        for case in [!test, test] {
            if !self.is_ruled_out(&path, case)? {
                let mut path = path.clone();
                path.facts.extend(case.conjuncts());
                self.paths.push(path);
            }
        }
        Some(())
    }

    /// Says whether the path can go on, which it cannot until the callees have been seen to return.
    fn call(&mut self, path: &mut Path, routines: [usize; 2], next: [NodeId; 2]) -> Option<bool> {
        let at = [0, 1].map(|side| self.graphs[side].entries[routines[side]]);
        self.line_up(&mut Path { at, routines, ..path.clone() }, Point::At(at))?.then_some(())?;
        self.started.insert(Point::Returns(routines));
        let Some(returned) = self.relations.get(&Point::Returns(routines)) else {
            return Some(false);
        };
        for (side, next) in next.into_iter().enumerate() {
            path.values[side].retain(|var, _| self.graphs[side].private.contains(var));
            path.pass(side, next);
        }
        for class in returned {
            let value = Var::fresh("#returned").term();
            class.iter().for_each(|&(side, var)| _ = path.values[side].insert(var, value));
        }
        Some(true)
    }

    /// Ends a path at a point, unless the two states are not alike there.
    fn line_up(&mut self, path: &mut Path, point: Point) -> Option<bool> {
        let live = [0, 1].map(|side| self.liveness[side].at(path.at[side]).clone());
        for &var in live[0].intersection(&live[1]) {
            let [one, other] = [0, 1].map(|side| path.now(side).term(var.term()));
            if !self.is_ruled_out(path, !Formula::equal(one, other))? {
                return Some(false);
            }
            path.values.iter_mut().for_each(|values| _ = values.insert(var, one));
        }
        let members: Vec<(usize, Var)> =
            (0..2).flat_map(|side| live[side].iter().map(move |&var| (side, var))).collect();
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
        self.is_stale |=
            known.is_none_or(|known| known.len() < classes.len()) && self.started.contains(&point);
        if matches!(point, Point::At(_)) && self.started.insert(point) {
            let mut values: [FxHashMap<Var, Term>; 2] = Default::default();
            for (number, class) in classes.iter().enumerate() {
                class.iter().for_each(|&(side, var)| {
                    _ = values[side].insert(var, Var::named(&format!("#class {number}")).term())
                });
            }
            self.paths.push(Path {
                values,
                facts: Vec::new(),
                moved: [false; 2],
                misses: 0,
                ..*path
            });
        }
        self.relations.insert(point, classes);
        Some(true)
    }
}
