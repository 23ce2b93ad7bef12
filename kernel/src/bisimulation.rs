//! Compares two schemes as automata, as in Kleene algebra with tests.
//!
//! Each assignment is a *letter* of which nothing is known, and each comparison a *test* that may have
//! either value after any letter. If two schemes reach each exit through the same letters under the same
//! tests, they agree whatever those mean. Conditions on the tests are binary decision diagrams.

use crate::graph::{Exit, Graph, Law, Node, NodeId};
use crate::logic::{Formula, Parts, Shape, Term, Var};
use crate::{Refusal, require};
use biodivine_lib_bdd::{Bdd, BddVariable, BddVariableSet};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet, VecDeque};

/// For each side, the nodes at which it may be. With none, it has no run that goes this way.
pub type Remainders = [BTreeSet<NodeId>; 2];

/// The evidence: remainders that correspond, each provided that the tests meet a condition.
pub type Bisimulation = BTreeMap<Remainders, Bdd>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Letter {
    Assign(Var, Term),
    Exit(Exit),
}

#[derive(Clone, Debug)]
pub struct Move {
    pub when: Bdd,
    pub letter: Letter,
    pub next: Remainders,
}

pub struct Automata {
    pub graphs: [Graph; 2],
    /// By the numbers of their variables in the diagrams.
    pub tests: Vec<Formula>,
    pub assumption: Bdd,
    law: Law,
    diagrams: BddVariableSet,
    guards: FxHashMap<Formula, Bdd>,
    reached: FxHashMap<(usize, NodeId), Vec<(NodeId, Bdd)>>,
    is_structural: bool,
    /// With choices, the runs that end do not show whether another goes on for ever.
    compares_endless_runs: bool,
}

impl Automata {
    pub(crate) fn new(
        graphs: [Graph; 2],
        law: Law,
        assumed: Formula,
        is_structural: bool,
    ) -> Result<Self, Refusal> {
        let nodes = || graphs.iter().flat_map(|graph| &graph.nodes);
        let compares_endless_runs =
            is_structural && nodes().any(|node| matches!(node, Node::Choose(..)));
        require(
            !compares_endless_runs || !graphs.iter().any(may_idle),
            "a loop may go round without acting",
        )?;
        let conditions = nodes()
            .filter_map(|node| if let Node::Branch(test, ..) = node { Some(*test) } else { None });
        let tests = Vec::from_iter(
            Parts::of(conditions.chain([assumed]), [])
                .comparisons
                .iter()
                .map(|comparison| comparison.0),
        );
        let count = u16::try_from(tests.len() + 2).map_err(|_| "there are too many tests")?;
        let diagrams = BddVariableSet::new_anonymous(count - 2);
        let guards = tests
            .iter()
            .zip(diagrams.variables())
            .map(|(&test, it)| (test, diagrams.mk_var(it)))
            .collect();
        let (assumption, reached) = (diagrams.mk_true(), FxHashMap::default());
        let mut it = Self {
            graphs,
            tests,
            assumption,
            law,
            diagrams,
            guards,
            reached,
            is_structural,
            compares_endless_runs,
        };
        it.assumption = it.guard(assumed);
        Ok(it)
    }

    fn guard(&mut self, formula: Formula) -> Bdd {
        match &*formula.shape() {
            Shape::Not(inner) => self.guard(*inner).not(),
            Shape::All(parts) => {
                parts.iter().fold(self.diagrams.mk_true(), |all, &it| all.and(&self.guard(it)))
            }
            Shape::IsZero(_) | Shape::AtMostZero(_) => self.guards[&formula].clone(),
        }
    }

    /// The nodes that control can reach before any letter, and when.
    fn reach(&mut self, side: usize, from: NodeId) -> Vec<(NodeId, Bdd)> {
        let mut reached = BTreeMap::from([(from, self.diagrams.mk_true())]);
        let mut pending = VecDeque::from([from]);
        while let Some(at) = pending.pop_front() {
            let (node, here) = (self.graphs[side].nodes[at], reached[&at].clone());
            let onward = match node {
                Node::Branch(test, yes, no) => {
                    let test = self.guard(test);
                    vec![(yes, here.and(&test)), (no, here.and_not(&test))]
                }
                Node::Assign(..) => Vec::new(),
                _ => node.successors().into_iter().map(|next| (next, here.clone())).collect(),
            };
            for (next, when) in onward.into_iter().filter(|(_, when)| !when.is_false()) {
                let all = reached.get(&next).map_or(when.clone(), |known| known.or(&when));
                if reached.insert(next, all.clone()) != Some(all) && !pending.contains(&next) {
                    pending.push_back(next);
                }
            }
        }
        let is_letter =
            |at: NodeId| matches!(self.graphs[side].nodes[at], Node::Assign(..) | Node::Exit(_));
        reached.into_iter().filter(|&(at, _)| is_letter(at)).collect()
    }

    /// Every letter that either side can take next, by cases on where that leaves the two.
    pub fn moves(&mut self, from: &Remainders, provided: &Bdd) -> Vec<Move> {
        let mut cases: BTreeMap<Letter, Vec<Move>> = BTreeMap::new();
        for (side, at) in (0..2).flat_map(|side| from[side].iter().map(move |&at| (side, at))) {
            if !self.reached.contains_key(&(side, at)) {
                let found = self.reach(side, at);
                self.reached.insert((side, at), found);
            }
            for (node, guard) in &self.reached[&(side, at)] {
                let (letter, next) = match self.graphs[side].nodes[*node] {
                    Node::Assign(var, value, next) => (Letter::Assign(var, value), next),
                    Node::Exit(exit) if exit == Exit::Final || self.is_structural => {
                        (Letter::Exit(exit), *node)
                    }
                    _ => continue,
                };
                let undivided =
                    || vec![Move { when: provided.clone(), letter, next: Remainders::default() }];
                let all = cases.entry(letter).or_insert_with(undivided);
                for at in 0..all.len() {
                    let inside = all[at].when.and(guard);
                    if !inside.is_false() {
                        let outside = Move { when: all[at].when.and_not(guard), ..all[at].clone() };
                        all[at].when = inside;
                        all[at].next[side].insert(next);
                        all.extend((!outside.when.is_false()).then_some(outside));
                    }
                }
            }
        }
        cases.into_values().flatten().filter(|it| it.next != Remainders::default()).collect()
    }

    /// Whether only one side makes a move that both must make. Any other move may lead nowhere.
    pub fn parts_them(&self, it: &Move) -> bool {
        it.next.iter().any(BTreeSet::is_empty)
            && (matches!(it.letter, Letter::Exit(_)) || self.compares_endless_runs)
    }

    /// The tests that a letter may change.
    pub fn unsettled_by(&self, letter: Letter) -> Vec<BddVariable> {
        let kept =
            if let Letter::Assign(var, _) = letter { self.law.kept_by(var) } else { Vec::new() };
        let may_change = |test: Formula| {
            kept.is_empty()
                || ![test, !test].iter().any(|&it| kept.contains(&Term::indicator(it)))
                    && !test.vars().iter().all(|var| kept.contains(&var.term()))
        };
        self.diagrams
            .variables()
            .into_iter()
            .filter(|it| may_change(self.tests[it.to_index()]))
            .collect()
    }

    /// What is still known of the tests after a move.
    pub fn known_after(&self, it: &Move) -> Bdd {
        let unsettled = self.unsettled_by(it.letter);
        if unsettled.len() == self.tests.len() {
            self.diagrams.mk_true()
        } else {
            it.when.exists(&unsettled)
        }
    }

    pub(crate) fn check(&mut self, evidence: &Bisimulation) -> Result<(), Refusal> {
        let fits = |(at, provided): (&Remainders, &Bdd)| {
            let has_nodes =
                |side: usize| at[side].iter().all(|&it| it < self.graphs[side].nodes.len());
            provided.num_vars() == self.diagrams.num_vars()
                && provided.validate().is_ok()
                && (0..2).all(has_nodes)
        };
        require(evidence.iter().all(fits), "the evidence is about other programs")?;
        let covers = |at: &Remainders, known: &Bdd| {
            evidence.get(at).is_some_and(|it| known.and_not(it).is_false())
        };
        require(covers(&[[0].into(), [0].into()], &self.assumption), "the start is left out")?;
        for (from, provided) in evidence {
            for it in self.moves(from, provided) {
                require(!self.parts_them(&it), "only one side can make a move")?;
                let is_last = matches!(it.letter, Letter::Exit(_));
                require(is_last || covers(&it.next, &self.known_after(&it)), "a pair is left out")?;
            }
        }
        Ok(())
    }
}

/// Whether some cycle has no letter on it.
fn may_idle(graph: &Graph) -> bool {
    let mut idle = BTreeSet::from_iter(
        (0..graph.nodes.len()).filter(|&at| !matches!(graph.nodes[at], Node::Assign(..))),
    );
    let mut before = usize::MAX;
    while std::mem::replace(&mut before, idle.len()) != idle.len() {
        for at in (0..graph.nodes.len()).rev() {
            if !graph.nodes[at].successors().iter().any(|next| idle.contains(next)) {
                idle.remove(&at);
            }
        }
    }
    !idle.is_empty()
}
