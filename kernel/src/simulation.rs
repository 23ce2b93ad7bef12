//! Follows two graphs side by side, or one alone.
//!
//! The evidence names *points*, which are pairs of places, with a relation at each. From each point, a
//! plan of steps says which side moves when, until the two arrive at a point again or both have ended.
//! If each arrival meets the relation there, then wherever two runs end, they end as the goal asks.
//! If a ranking also falls whenever one side waits, then when that side ends, so does the other.

use crate::graph::{Exit, Graph, Node, NodeId};
use crate::logic::{Formula, State, Substitution, Term, Var};
use crate::solver::Z3;
use crate::{Refusal, require};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

pub type PointId = usize;
pub type StepId = usize;

#[derive(Clone, Debug, Default)]
pub struct Simulation {
    /// For each side, the nodes at which a [`Step::Run`] stops.
    pub cuts: [FxHashSet<NodeId>; 2],
    /// The first is the start.
    pub points: Vec<Point>,
    pub steps: Vec<Step>,
    /// For the point at which a call begins, what holds when it returns.
    pub summaries: BTreeMap<PointId, Relation>,
}

#[derive(Clone, Debug)]
pub struct Point {
    /// A side that takes no part in the present call has no place.
    pub at: [Option<NodeId>; 2],
    /// The point at which the present call began.
    pub inside: Option<PointId>,
    pub relation: Relation,
    /// For each side, what falls while it waits.
    pub rankings: [Vec<Term>; 2],
    pub plan: StepId,
}

/// About variables with sides, and about the values at the start.
#[derive(Clone, Debug)]
pub struct Relation {
    /// These need no solver.
    pub equal: Vec<(Var, Var)>,
    pub holds: Formula,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    /// A side runs to its next stop. For each stop, what follows; any other must be impossible.
    Run(usize, BTreeMap<NodeId, StepId>),
    /// A side goes back to where it was at the point or the last call. It has only looked ahead.
    Back(usize, StepId),
    /// The sides that have a place at this point make a call, which begins there.
    Call(PointId, StepId),
    Arrive(PointId),
    Return,
    End,
    Impossible,
}

/// What is to be shown.
pub struct Goal<'a> {
    pub graphs: &'a [Graph],
    /// The variables whose first values are arbitrary. All others start at 0.
    pub inputs: &'a BTreeSet<Var>,
    pub assumption: Formula,
    /// What must hold when the runs end in these ways.
    pub at_end: &'a dyn Fn(&[Exit]) -> Formula,
    /// For each side, whether it may not wait for ever. A side with no graph always waits.
    pub is_ranked: [bool; 2],
    /// Whether a side that is going to be stuck may wait for ever all the same.
    pub excuses_stuck: bool,
}

#[derive(Clone)]
struct Side {
    at: Option<NodeId>,
    /// Those that have changed since the point.
    values: BTreeMap<Var, Term>,
    /// Whether it was still at its start there. Nothing jumps to that node.
    was_at_start: bool,
    has_moved: bool,
}

#[derive(Clone)]
struct Path<'a> {
    inputs: &'a BTreeSet<Var>,
    known: Formula,
    sides: [Side; 2],
    /// What [`Step::Back`] goes back to.
    earlier: std::rc::Rc<[Side; 2]>,
    will_be_stuck: [bool; 2],
    /// How many steps of the plan it has taken.
    length: usize,
}

impl<'a> Path<'a> {
    fn new(at: [Option<NodeId>; 2], inputs: &'a BTreeSet<Var>, relation: &Relation) -> Self {
        let (values, has_moved, will_be_stuck) = (BTreeMap::new, false, [false; 2]);
        let sides =
            at.map(|at| Side { at, values: values(), was_at_start: at == Some(0), has_moved });
        let earlier = sides.clone().into();
        let mut path =
            Self { inputs, known: true.into(), sides, earlier, will_be_stuck, length: 0 };
        path.assume(relation, Self::value);
        path.earlier = path.sides.clone().into();
        path
    }

    fn value(&self, var: Var) -> Term {
        let side = var.side.filter(|_| !var.is_old).and_then(|it| self.sides.get(usize::from(it)));
        match side.map(|side| (side.values.get(&var.plain()), side.was_at_start)) {
            Some((Some(&value), _)) => value,
            Some((None, true)) if self.inputs.contains(&var.plain()) => var.plain().term(),
            Some((None, true)) => Term::int(0),
            _ => var.term(),
        }
    }

    /// As a procedure that is called now would see it.
    fn value_on_entry(&self, var: Var) -> Term {
        self.value(var.side.map_or(var, |side| var.plain().on(side.into())))
    }

    fn assume(&mut self, relation: &Relation, value: impl Fn(&Self, Var) -> Term) {
        for &(var, other) in relation.equal.iter().filter(|(var, _)| !var.is_old) {
            let other = value(self, other);
            if let Some(side) = var.side.and_then(|it| self.sides.get_mut(usize::from(it))) {
                side.values.insert(var.plain(), other);
            }
        }
        let holds = Substitution::new(|var| Some(value(self, var))).formula(relation.holds);
        self.known = self.known & holds;
    }

    fn after(mut self, side: usize, stop: NodeId, transition: &State) -> Self {
        let mut now = Substitution::new(|var: Var| Some(self.value(var.on(side))));
        let guard = now.formula(transition.known);
        let changed =
            Vec::from_iter(transition.values.iter().map(|(&var, &it)| (var, now.term(it))));
        self.known = self.known & guard;
        self.sides[side].values.extend(changed);
        (self.sides[side].at, self.sides[side].has_moved) = (Some(stop), true);
        self
    }
}

impl Relation {
    fn formula(&self, value: impl Fn(Var) -> Term) -> Formula {
        let pairs = self.equal.iter().map(|&(a, b)| (value(a), value(b))).filter(|(a, b)| a != b);
        let holds = Substitution::new(|var| Some(value(var))).formula(self.holds);
        Formula::all(pairs.map(|(a, b)| Formula::equal(a, b)).chain([holds]))
    }
}

impl From<Formula> for Relation {
    fn from(holds: Formula) -> Self {
        Self { equal: Vec::new(), holds }
    }
}

struct Checker<'a> {
    goal: &'a Goal<'a>,
    evidence: &'a Simulation,
    z3: &'a mut Z3,
    transitions: FxHashMap<(usize, NodeId), BTreeMap<NodeId, State>>,
    /// For each side, the variables that it ever changes.
    assigned: Vec<BTreeSet<Var>>,
    /// The present point's rankings, as they were there.
    ranked: [Vec<Term>; 2],
    paths: Vec<(Path<'a>, StepId)>,
}

pub(crate) fn check(goal: &Goal, evidence: &Simulation, z3: &mut Z3) -> Result<(), Refusal> {
    let assigned = goal.graphs.iter().map(Graph::assigned).collect();
    let (transitions, ranked, paths) = Default::default();
    let mut checker = Checker { goal, evidence, z3, transitions, assigned, ranked, paths };
    let at = [0, 1].map(|side| (side < goal.graphs.len()).then_some(0));
    let (start, first) = (Path::new(at, goal.inputs, &goal.assumption.into()), checker.point(0)?);
    require(first.at == at && first.inside.is_none(), "the first point is not the start")?;
    checker.demand("the start", &start, first.relation.formula(|var| start.value(var)))?;
    for point in &evidence.points {
        let path = Path::new(point.at, goal.inputs, &point.relation);
        let mut now = Substitution::new(|var| Some(path.value(var)));
        checker.ranked =
            point.rankings.clone().map(|it| it.into_iter().map(|term| now.term(term)).collect());
        checker.paths.push((path, point.plan));
        while let Some((path, step)) = checker.paths.pop() {
            require(!checker.z3.is_late(), "time ran out")?;
            checker.follow(path, step, point.inside)?;
        }
    }
    Ok(())
}

impl<'a> Checker<'a> {
    fn point(&self, number: PointId) -> Result<&'a Point, Refusal> {
        self.evidence.points.get(number).ok_or("a point is missing")
    }

    fn node(&self, path: &Path, side: usize) -> Option<Node> {
        self.goal.graphs.get(side)?.nodes.get(path.sides[side].at?).copied()
    }

    fn demand(&mut self, what: &'static str, path: &Path, goal: Formula) -> Result<(), Refusal> {
        require(self.z3.proves(what, path.known, goal), "an obligation could not be shown")
    }

    fn follow(
        &mut self,
        mut path: Path<'a>,
        step: StepId,
        inside: Option<PointId>,
    ) -> Result<(), Refusal> {
        let sides = 0..self.goal.graphs.len();
        require(path.length <= self.evidence.steps.len(), "a plan goes round in a circle")?;
        path.length += 1;
        match self.evidence.steps.get(step).unwrap_or(&Step::Impossible) {
            _ if path.known.truth() == Some(false) => Ok(()),
            Step::Impossible => self.demand("a case is impossible", &path, false.into()),
            Step::Run(side, cases) => self.run(path, *side, cases),
            &Step::Back(side, next) => {
                require(sides.contains(&side), "there is no such side")?;
                path.sides[side] = path.earlier[side].clone();
                self.paths.push((path, next));
                Ok(())
            }
            &Step::Call(entry, next) => self.call(path, entry, next),
            &Step::Arrive(number) => {
                let (point, at) = (self.point(number)?, path.sides.each_ref().map(|side| side.at));
                require(
                    point.at == at && point.inside == inside,
                    "the sides are not at that point",
                )?;
                self.arrive(&path, point, Path::value)
            }
            Step::Return => {
                let is_done =
                    |side: usize| self.node(&path, side).is_none_or(|it| it == Node::Return);
                require(sides.clone().all(is_done), "a side has not returned")?;
                let summary = inside.and_then(|entry| self.evidence.summaries.get(&entry));
                let returned =
                    summary.ok_or("a summary is missing")?.formula(|var| path.value(var));
                self.demand("a call returns as its summary says", &path, returned)
            }
            Step::End => {
                let exit = |side: usize| match self.node(&path, side) {
                    Some(Node::Exit(exit)) => Ok(exit),
                    _ => Err("a side has not ended"),
                };
                let wanted = (self.goal.at_end)(&sides.map(exit).collect::<Result<Vec<_>, _>>()?);
                let wanted = Relation::from(wanted).formula(|var| path.value(var));
                self.demand("the runs end as is claimed", &path, wanted)
            }
        }
    }

    fn run(
        &mut self,
        path: Path<'a>,
        side: usize,
        cases: &BTreeMap<NodeId, StepId>,
    ) -> Result<(), Refusal> {
        let graph = self.goal.graphs.get(side).ok_or("there is no such side")?;
        let from = path.sides[side].at.ok_or("that side is not in this call")?;
        if !self.transitions.contains_key(&(side, from)) {
            let found = graph.transitions(from, &self.evidence.cuts[side]);
            self.transitions.insert((side, from), found.ok_or("a side cannot run to a stop")?);
        }
        let transitions = &self.transitions[&(side, from)];
        for ((&stop, transition), path) in transitions.iter().zip(vec![path; transitions.len()]) {
            let mut path = path.after(side, stop, transition);
            path.will_be_stuck[side] |= graph.nodes[stop] == Node::Exit(Exit::Stuck);
            self.paths.push((path, cases.get(&stop).copied().unwrap_or(StepId::MAX)));
        }
        Ok(())
    }

    fn arrive(
        &mut self,
        path: &Path<'a>,
        point: &Point,
        value: fn(&Path<'a>, Var) -> Term,
    ) -> Result<(), Refusal> {
        require(path.sides.iter().any(|side| side.has_moved), "neither side moves")?;
        self.demand("a relation is kept", path, point.relation.formula(|var| value(path, var)))?;
        for side in 0..2 {
            let is_excused = self.goal.excuses_stuck && path.will_be_stuck[side];
            if self.goal.is_ranked[side] && !path.sides[side].has_moved && !is_excused {
                let mut now = Substitution::new(|var| Some(value(path, var)));
                let after = Vec::from_iter(point.rankings[side].iter().map(|&term| now.term(term)));
                self.demand("a ranking falls", path, Formula::falls(&self.ranked[side], &after))?;
            }
        }
        Ok(())
    }

    fn call(&mut self, mut path: Path<'a>, entry: PointId, next: StepId) -> Result<(), Refusal> {
        let (point, mut resumptions) = (self.point(entry)?, Vec::new());
        for side in (0..2).filter(|&side| point.at[side].is_some()) {
            let Some(Node::Call(routine, resumption)) = self.node(&path, side) else {
                return Err("a side is not at a call");
            };
            let callee = self.goal.graphs[side].entries[routine];
            require(point.at[side] == Some(callee), "the call does not begin at that point")?;
            path.sides[side].has_moved = true;
            resumptions.push((side, resumption));
        }
        require(point.inside == Some(entry) && !resumptions.is_empty(), "no call begins there")?;
        self.arrive(&path, point, Path::value_on_entry)?;
        // The callees may change anything, and only their summary says how.
        let mut after = path.clone();
        for &(side, resumption) in &resumptions {
            let any = |&var: &Var| (var, Var::fresh("returned").term());
            after.sides[side].values.extend(self.assigned[side].iter().map(any));
            after.sides[side].at = Some(resumption);
        }
        let never = Relation::from(Formula::from(false));
        after.assume(self.evidence.summaries.get(&entry).unwrap_or(&never), |after, var| {
            if var.is_old { path.value_on_entry(var) } else { after.value(var) }
        });
        for (side, _) in resumptions {
            let private = self.goal.graphs[side].private.iter();
            after.sides[side].values.extend(private.map(|&var| (var, path.value(var.on(side)))));
        }
        after.earlier = after.sides.clone().into();
        self.paths.push((after, next));
        Ok(())
    }
}
