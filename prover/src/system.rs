//! A program as transitions between a few locations: its start, its loops, its calls and its exits.
//!
//! All the paths from one location to another are one edge, whose guard says when it is taken and whose
//! values are the next state. The guards that leave a location exclude each other and cover every
//! state, so a system is deterministic once its input and its choices are fixed.

use crate::graph::{Exit, Graph, Liveness, Mark, Node, NodeId};
use crate::logic::{Formula, Substitution, Term, Var};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};
use whilst_domain::Span;

/// Past these, no solver would get anywhere in time.
const MOST_LOCATIONS: usize = 400;
const MOST_WORK: usize = 3_000_000;

/// Where a loop's location is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cut {
    /// Before its test, as in Hoare logic.
    Head,
    /// Before its body. What holds there need not allow for a loop that never runs, so it is simpler.
    Round,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Start,
    Loop(Span),
    /// A procedure's start.
    Entry,
    /// Just before a call, or just after.
    Call,
    /// A procedure's end.
    Return,
    /// Its variables are what the exit shows.
    Exit(Exit),
}

#[derive(Clone, Debug)]
pub struct Location {
    pub kind: Kind,
    pub vars: Vec<Var>,
}

/// An edge across a call holds only for what the callee can return.
#[derive(Clone, Debug)]
pub struct Summary {
    pub returns: usize,
    /// For that location's variables: the caller's values for those that remember the entry, and new
    /// variables for the rest.
    pub values: Vec<Term>,
}

#[derive(Clone, Debug)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub guard: Formula,
    /// One for each variable of `to`.
    pub values: Vec<Term>,
    pub summary: Option<Summary>,
}

/// Location 0 is the start, and no edge leads to it.
#[derive(Clone, Debug, Default)]
pub struct System {
    pub locations: Vec<Location>,
    pub edges: Vec<Edge>,
}

/// What a variable was when its procedure was entered.
pub fn on_entry(var: Var) -> Var {
    var.tagged("entry")
}

impl System {
    pub fn is_exit(&self, at: usize) -> bool {
        matches!(self.locations[at].kind, Kind::Exit(_))
    }

    pub fn exits(&self, wanted: impl Fn(Exit) -> bool) -> Vec<usize> {
        (0..self.locations.len())
            .filter(|&at| matches!(self.locations[at].kind, Kind::Exit(exit) if wanted(exit)))
            .collect()
    }

    pub fn leaving(&self, at: usize) -> impl Iterator<Item = &Edge> {
        self.edges.iter().filter(move |edge| edge.from == at)
    }

    pub fn has_calls(&self) -> bool {
        self.locations.iter().any(|location| location.kind == Kind::Entry)
    }

    /// Puts values for a location's variables.
    pub fn binding<'a>(
        &'a self,
        at: usize,
        values: &'a [Term],
    ) -> Substitution<impl FnMut(Var) -> Option<Term> + 'a> {
        Substitution::new(move |var| {
            Some(values[self.locations[at].vars.iter().position(|&it| it == var)?])
        })
    }

    /// What holds when an edge is taken, given what is known at each location.
    pub fn premise(&self, edge: &Edge, known: &[Formula]) -> Formula {
        let returned = edge
            .summary
            .iter()
            .map(|it| self.binding(it.returns, &it.values).formula(known[it.returns]));
        Formula::all([known[edge.from], edge.guard].into_iter().chain(returned))
    }

    /// Only the runs that start where `assumption` holds.
    pub fn assuming(mut self, assumption: Formula) -> Self {
        self.edges
            .iter_mut()
            .filter(|edge| edge.from == 0)
            .for_each(|edge| edge.guard = edge.guard & assumption);
        self
    }

    /// `observed` gives what an exit shows. The start has `inputs`, and variables elsewhere are renamed
    /// with `tag`, so that two systems share only their inputs. `None` if the graph is too large.
    pub fn new(
        graph: &Graph,
        cut: Cut,
        inputs: &BTreeSet<Var>,
        observed: &dyn Fn(Exit) -> Vec<Term>,
        tag: &str,
    ) -> Option<Self> {
        let graph = &graph.clone().with_choices_read();
        let liveness = Liveness::new(graph, observed)?;
        let shared = graph.entries[1..]
            .iter()
            .flat_map(|&entry| liveness.at(entry))
            .filter(|var| !graph.private.contains(var));
        let mut builder = Builder {
            system: Self {
                locations: vec![Location {
                    kind: Kind::Start,
                    vars: inputs.iter().copied().collect(),
                }],
                edges: Vec::new(),
            },
            remembered: shared.copied().collect::<BTreeSet<Var>>().into_iter().collect(),
            loops: loop_nodes(graph, cut),
            numbers: FxHashMap::default(),
            places: vec![(Place::Before(0), 0)],
            graph,
            liveness: &liveness,
            observed,
            work: 0,
        };
        let mut at = 0;
        while at < builder.places.len() {
            builder.leave(at).filter(|()| builder.places.len() <= MOST_LOCATIONS)?;
            at += 1;
        }
        Some(builder.system.tagged(tag))
    }

    fn tagged(mut self, tag: &str) -> Self {
        if tag.is_empty() {
            return self;
        }
        let mut rename = Substitution::new(|var: Var| Some(var.tagged(tag).term()));
        self.locations[1..]
            .iter_mut()
            .flat_map(|location| &mut location.vars)
            .for_each(|var| *var = var.tagged(tag));
        for edge in self.edges.iter_mut().filter(|edge| edge.from != 0) {
            edge.guard = rename.formula(edge.guard);
            let values = edge
                .values
                .iter_mut()
                .chain(edge.summary.iter_mut().flat_map(|summary| &mut summary.values));
            values.for_each(|value| *value = rename.term(*value));
        }
        self
    }
}

/// The marked nodes of the wanted sort, and as many heads as it takes besides to cut every cycle.
fn loop_nodes(graph: &Graph, cut: Cut) -> FxHashSet<NodeId> {
    let marked = |is_round: bool| {
        let is_wanted = move |&at: &NodeId| {
            matches!(
                (graph.nodes[at], is_round),
                (Node::Go(Mark::Round(_), _), true) | (Node::Go(Mark::Head(_), _), false)
            )
        };
        (0..graph.nodes.len()).filter(is_wanted)
    };
    let mut chosen: FxHashSet<NodeId> = marked(cut == Cut::Round).collect();
    for head in marked(false).filter(|_| cut == Cut::Round) {
        let (mut pending, mut seen) = (graph.nodes[head].successors(), FxHashSet::default());
        while let Some(at) = pending.pop() {
            if !chosen.contains(&at) && seen.insert(at) {
                pending.extend(graph.nodes[at].successors());
            }
        }
        chosen.extend(seen.contains(&head).then_some(head));
    }
    chosen
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Before(NodeId),
    AfterCall(NodeId),
    Return,
    Exit(Exit),
}

/// When a node is reached, and the variables that have changed.
type Reached = (Formula, BTreeMap<Var, Term>);

struct Builder<'a> {
    graph: &'a Graph,
    liveness: &'a Liveness,
    observed: &'a dyn Fn(Exit) -> Vec<Term>,
    loops: FxHashSet<NodeId>,
    /// The variables whose values on entry each procedure remembers.
    remembered: Vec<Var>,
    system: System,
    /// For each location, its place and its routine.
    places: Vec<(Place, usize)>,
    numbers: FxHashMap<(Place, usize), usize>,
    work: usize,
}

fn merge(one: Reached, other: Reached) -> Reached {
    let [_, test, _] = one.0.factor(other.0);
    let value = |values: &BTreeMap<Var, Term>, var: Var| {
        values.get(&var).copied().unwrap_or_else(|| var.term())
    };
    let changed = one.1.keys().chain(other.1.keys());
    (
        one.0 | other.0,
        changed
            .map(|&var| (var, Term::choose(test, value(&one.1, var), value(&other.1, var))))
            .collect(),
    )
}

impl Builder<'_> {
    fn location(&mut self, place: Place, routine: usize) -> usize {
        let routine = if matches!(place, Place::Exit(_)) { 0 } else { routine };
        if let Some(&known) = self.numbers.get(&(place, routine)) {
            return known;
        }
        let graph = self.graph;
        let live = |node: NodeId| self.liveness.at(node).iter().copied().collect::<Vec<Var>>();
        let (kind, mut vars) = match place {
            Place::Exit(exit) => (
                Kind::Exit(exit),
                (0..(self.observed)(exit).len())
                    .map(|at| Var::named(&format!("#shown {at}")))
                    .collect(),
            ),
            Place::Return => (
                Kind::Return,
                graph
                    .nodes
                    .iter()
                    .position(|&node| node == Node::Return)
                    .map(live)
                    .unwrap_or_default(),
            ),
            Place::AfterCall(node) => (Kind::Call, live(graph.nodes[node].successors()[0])),
            Place::Before(node) => match graph.nodes[node] {
                Node::Go(Mark::Head(span) | Mark::Round(span), _) => (Kind::Loop(span), live(node)),
                Node::Call(..) => (Kind::Call, live(node)),
                _ => (Kind::Entry, live(node)),
            },
        };
        vars.extend(self.remembered.iter().filter(|_| routine > 0).map(|&var| on_entry(var)));
        self.system.locations.push(Location { kind, vars });
        self.places.push((place, routine));
        self.numbers.insert((place, routine), self.places.len() - 1);
        self.places.len() - 1
    }

    /// A variable that `from` does not have is either dead or still 0.
    fn connect(
        &mut self,
        from: usize,
        to: usize,
        (guard, changed): Reached,
        summary: Option<Summary>,
    ) {
        let (here, there) = (&self.system.locations[from].vars, &self.system.locations[to]);
        let mut value = Substitution::new(|var| {
            changed.get(&var).copied().or((!here.contains(&var)).then(|| Term::int(0)))
        });
        let terms = if let Kind::Exit(exit) = there.kind {
            (self.observed)(exit)
        } else {
            there.vars.iter().map(|var| var.term()).collect()
        };
        let values = terms.into_iter().map(|term| value.term(term)).collect();
        self.system.edges.push(Edge { from, to, guard, values, summary });
    }

    fn call(&mut self, from: usize, node: NodeId, callee: usize, routine: usize) {
        let here = self.system.locations[from].vars.clone();
        let now = |var: Var| if here.contains(&var) { var.term() } else { Term::int(0) };
        let entered: BTreeMap<Var, Term> =
            self.remembered.iter().map(|&var| (on_entry(var), now(var))).collect();
        let [entry, returns] = [Place::Before(self.graph.entries[callee]), Place::Return]
            .map(|place| self.location(place, callee));
        let results =
            self.system.locations[returns].vars.iter().filter(|var| !entered.contains_key(var));
        let results: BTreeMap<Var, Term> =
            results.map(|&var| (var, var.tagged("returned").term())).collect();
        let values = self.system.locations[returns]
            .vars
            .iter()
            .map(|var| *entered.get(var).unwrap_or_else(|| &results[var]))
            .collect();
        self.connect(from, entry, (true.into(), entered), None);
        let after = self.location(Place::AfterCall(node), routine);
        self.connect(from, after, (true.into(), results), Some(Summary { returns, values }));
    }

    fn stop_at(&self, node: NodeId) -> Option<Place> {
        match self.graph.nodes[node] {
            Node::Exit(exit) => Some(Place::Exit(exit)),
            Node::Return => Some(Place::Return),
            Node::Call(..) => Some(Place::Before(node)),
            _ => self.loops.contains(&node).then_some(Place::Before(node)),
        }
    }

    /// Makes the edges from a location, by running all the paths from it at once.
    fn leave(&mut self, from: usize) -> Option<()> {
        let (graph, (place, routine)) = (self.graph, self.places[from]);
        let first = match place {
            Place::Before(node) if let Node::Call(callee, _) = graph.nodes[node] => {
                self.call(from, node, callee, routine);
                return Some(());
            }
            Place::Before(node) | Place::AfterCall(node) => graph.nodes[node].successors()[0],
            Place::Return | Place::Exit(_) => return Some(()),
        };
        // A node is run once all the paths to it have arrived.
        let (mut ways_in, mut pending) = (FxHashMap::from_iter([(first, 1)]), vec![first]);
        while let Some(node) = pending.pop() {
            for next in
                graph.nodes[node].successors().into_iter().filter(|_| self.stop_at(node).is_none())
            {
                let count = ways_in.entry(next).or_insert(0);
                *count += 1;
                pending.extend((*count == 1).then_some(next));
            }
        }
        let here: FxHashSet<Var> = self.system.locations[from].vars.iter().copied().collect();
        let zeros = self
            .liveness
            .at(first)
            .iter()
            .filter(|var| !here.contains(var))
            .map(|&var| (var, Term::int(0)));
        let mut arrivals: Vec<(NodeId, Reached)> = vec![(first, (true.into(), zeros.collect()))];
        let (mut waiting, mut stopped): (FxHashMap<NodeId, Reached>, BTreeMap<usize, Reached>) =
            Default::default();
        let joined = |known: Option<Reached>, new: Reached| match known {
            Some(known) if new.0.truth() == Some(false) => known,
            Some(known) if known.0.truth() != Some(false) => merge(known, new),
            _ => new,
        };
        while let Some((node, mut reached)) = arrivals.pop() {
            self.work += 1 + reached.1.len();
            (self.work <= MOST_WORK).then_some(())?;
            if let Some(place) = self.stop_at(node) {
                if reached.0.truth() != Some(false) {
                    let to = self.location(place, routine);
                    let known = stopped.remove(&to);
                    stopped.insert(to, joined(known, reached));
                }
                continue;
            }
            reached.1.retain(|var, _| self.liveness.at(node).contains(var));
            let (guard, mut changed) = joined(waiting.remove(&node), reached);
            let count = ways_in.get_mut(&node)?;
            *count -= 1;
            if *count > 0 {
                waiting.insert(node, (guard, changed));
                continue;
            }
            let mut now = Substitution::new(|var| changed.get(&var).copied());
            match graph.nodes[node] {
                Node::Branch(test, yes, no) => {
                    let test = now.formula(test);
                    arrivals.extend([
                        (no, (guard & !test, changed.clone())),
                        (yes, (guard & test, changed)),
                    ]);
                }
                Node::Assign(var, value, next) => {
                    let value = self.liveness.at(next).contains(&var).then(|| now.term(value));
                    changed.extend(value.map(|value| (var, value)));
                    arrivals.push((next, (guard, changed)));
                }
                plain => arrivals.push((plain.successors()[0], (guard, changed))),
            }
        }
        stopped.into_iter().for_each(|(to, reached)| self.connect(from, to, reached, None));
        // A cycle that no location cuts would leave its nodes waiting.
        waiting.is_empty().then_some(())
    }
}
