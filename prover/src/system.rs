//! A program as transitions between a few locations: its start, its loops, its calls and its exits.
//!
//! All the paths from one location to another are one edge, whose guard says when it is taken and whose
//! values are the next state. The guards that leave a location exclude each other and cover every
//! state, so a system is deterministic once its input and its choices are fixed.

use crate::liveness::Liveness;
use crate::plan::Move;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};
use whilst_domain::Span;
use whilst_kernel::graph::{Exit, Graph, Mark, Node, NodeId};
use whilst_kernel::logic::{Formula, Role, State, Substitution, Term, Var};

/// Past this, no solver would get anywhere in time.
const MOST_LOCATIONS: usize = 400;

/// Where the locations are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cut<'a> {
    /// Before each loop's test, as in Hoare logic, and before these assertions.
    Head(&'a [Span]),
    /// Before each loop's body. What holds there need not allow for a loop that never runs, so it is
    /// simpler.
    Round,
    /// At all of those.
    All(&'a [Span]),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Start,
    Loop(Span),
    Assertion(Span),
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
    /// Where it is in each side's graph.
    pub nodes: [Option<NodeId>; 2],
    /// The location at which its procedure starts.
    pub inside: Option<usize>,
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
    /// How the kernel takes it. The edge into a procedure has none, as that is part of the edge across.
    pub moves: Vec<Move>,
}

/// Location 0 is the start, and no edge leads to it.
#[derive(Clone, Debug)]
pub struct System {
    pub locations: Vec<Location>,
    pub edges: Vec<Edge>,
    pub cuts: FxHashSet<NodeId>,
    /// What holds at the start. The guards there include it.
    pub assumption: Formula,
}

/// Makes each variable that of one side.
pub fn on_side(side: usize) -> Substitution<impl FnMut(Var) -> Option<Term>> {
    Substitution::new(move |var: Var| Some(var.on(side).term()))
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
            Some(values[self.locations[at].vars.iter().position(|&other| other == var)?])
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

    /// That `fact` holds once an edge has been taken.
    pub fn after(&self, edge: &Edge, fact: Formula) -> Formula {
        self.binding(edge.to, &edge.values).formula(fact)
    }

    /// The location of this system that is at the same place as one of another, made from the same graph.
    pub fn counterpart(&self, other: &Self, at: usize) -> Option<usize> {
        let place = |system: &Self, at: usize| {
            let Location { nodes, inside, .. } = system.locations[at];
            (nodes, inside.map(|entry| system.locations[entry].nodes))
        };
        (0..self.locations.len()).find(|&own| place(self, own) == place(other, at))
    }

    /// Only the runs that start where `assumption` holds.
    pub fn assuming(mut self, assumption: Formula) -> Self {
        for edge in self.edges.iter_mut().filter(|edge| edge.from == 0) {
            edge.guard = edge.guard & assumption;
        }
        Self { assumption, ..self }
    }

    /// `observed` gives what an exit shows, and the start has `inputs`. `None` if the graph is too large.
    pub fn new(
        graph: &Graph,
        cut: Cut,
        inputs: &BTreeSet<Var>,
        observed: &dyn Fn(Exit) -> Vec<Term>,
    ) -> Option<Self> {
        let mut graph = graph.clone().with_choices_read();
        // A procedure that never returns still has a place for its summary.
        graph.nodes.push(Node::Return);
        let graph = &graph;
        let vars = inputs.iter().copied().collect();
        let start = Location { kind: Kind::Start, vars, nodes: [Some(0), None], inside: None };
        let (locations, cuts) = (vec![start], cuts(graph, cut));
        let mut builder = Builder {
            system: Self { locations, edges: Vec::new(), cuts, assumption: true.into() },
            numbers: FxHashMap::default(),
            places: vec![(0, 0)],
            graph,
            liveness: Liveness::new(graph, observed)?,
            observed,
        };
        let mut at = 0;
        while at < builder.places.len() {
            builder.leave(at).filter(|()| builder.places.len() <= MOST_LOCATIONS)?;
            at += 1;
        }
        Some(builder.system)
    }

    /// As one side of a pair, so that the two share only their inputs.
    pub fn on(mut self, side: usize) -> Self {
        let mut rename = on_side(side);
        for var in self.locations[1..].iter_mut().flat_map(|location| &mut location.vars) {
            *var = var.on(side);
        }
        for edge in self.edges.iter_mut().filter(|edge| edge.from != 0) {
            edge.guard = rename.formula(edge.guard);
            let returned = edge.summary.iter_mut().flat_map(|summary| &mut summary.values);
            for value in edge.values.iter_mut().chain(returned) {
                *value = rename.term(*value);
            }
        }
        self
    }
}

/// The marked nodes of the wanted sort, and as many heads as it takes besides to cut every cycle.
fn cuts(graph: &Graph, cut: Cut) -> FxHashSet<NodeId> {
    let mark = |at: NodeId| if let Node::Go(mark, _) = graph.nodes[at] { mark } else { Mark::None };
    let is_wanted = |&at: &NodeId| match (mark(at), cut) {
        (Mark::Head(_), Cut::Head(_) | Cut::All(_)) => true,
        (Mark::Round(_), Cut::Round | Cut::All(_)) => true,
        (Mark::Assertion(span), Cut::Head(wanted) | Cut::All(wanted)) => wanted.contains(&span),
        _ => false,
    };
    let mut chosen: FxHashSet<NodeId> = (0..graph.nodes.len()).filter(is_wanted).collect();
    let is_head = |&at: &NodeId| cut == Cut::Round && matches!(mark(at), Mark::Head(_));
    for head in (0..graph.nodes.len()).filter(is_head) {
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

struct Builder<'a> {
    graph: &'a Graph,
    liveness: Liveness,
    observed: &'a dyn Fn(Exit) -> Vec<Term>,
    system: System,
    /// For each location, its node and its routine.
    places: Vec<(NodeId, usize)>,
    numbers: FxHashMap<(NodeId, usize), usize>,
}

impl Builder<'_> {
    /// The variables whose values on entry a routine remembers.
    fn remembered(&self, routine: usize) -> impl Iterator<Item = Var> {
        let live = self.liveness.at(self.graph.entries[routine]).iter().copied();
        live.filter(move |var| routine > 0 && !self.graph.private.contains(var))
    }

    fn location(&mut self, node: NodeId, routine: usize) -> usize {
        let routine = if matches!(self.graph.nodes[node], Node::Exit(_)) { 0 } else { routine };
        if let Some(&known) = self.numbers.get(&(node, routine)) {
            return known;
        }
        let (number, entry) = (self.places.len(), self.graph.entries[routine]);
        let kind = match self.graph.nodes[node] {
            Node::Exit(exit) => Kind::Exit(exit),
            Node::Return => Kind::Return,
            Node::Go(Mark::Head(span) | Mark::Round(span), _) => Kind::Loop(span),
            Node::Go(Mark::Assertion(span), _) => Kind::Assertion(span),
            _ if node == entry => Kind::Entry,
            _ => Kind::Call,
        };
        let shown = |at: usize| Var::temporary("shown", at);
        let vars = match kind {
            Kind::Exit(exit) => (0..(self.observed)(exit).len()).map(shown).collect(),
            _ => {
                let live = self.liveness.at(node).iter().copied();
                live.chain(self.remembered(routine).map(Var::old)).collect()
            }
        };
        self.numbers.insert((node, routine), number);
        self.places.push((node, routine));
        let inside = (routine > 0).then(|| self.numbers[&(entry, routine)]);
        self.system.locations.push(Location { kind, vars, nodes: [Some(node), None], inside });
        number
    }

    /// A variable that `from` does not have is either dead or still 0.
    fn edge(&self, from: usize, to: usize, state: &State) -> Edge {
        let (here, there) = (&self.system.locations[from].vars, &self.system.locations[to]);
        let mut zeroed = Substitution::new(|var| (!here.contains(&var)).then(|| Term::int(0)));
        let terms = match there.kind {
            Kind::Exit(exit) => (self.observed)(exit),
            _ => there.vars.iter().map(|var| var.term()).collect(),
        };
        let values = state.terms(&terms).into_iter().map(|term| zeroed.term(term)).collect();
        Edge {
            from,
            to,
            guard: zeroed.formula(state.known),
            values,
            summary: None,
            moves: Vec::new(),
        }
    }

    /// Makes the edge into a procedure, and the one across it.
    fn call(&mut self, from: usize, callee: usize, resumption: NodeId) {
        let entry = self.location(self.graph.entries[callee], callee);
        let mut entered = State::new(true.into());
        entered.values.extend(self.remembered(callee).map(|var| (var.old(), var.term())));
        self.system.edges.push(self.edge(from, entry, &entered));
        let end =
            self.graph.nodes.iter().position(|&node| node == Node::Return).expect("one was added");
        let (returns, after) =
            (self.location(end, callee), self.location(resumption, self.places[from].1));
        let result =
            |var: Var| if var.is_old { var.plain() } else { var.with_role(Role::Returned) }.term();
        let returned = &self.system.locations[returns].vars;
        let kept = |&var: &Var| {
            if returned.contains(&var) && !var.is_old { result(var) } else { var.term() }
        };
        let values = self.system.locations[after].vars.iter().map(kept).collect();
        let summary =
            Some(Summary { returns, values: returned.iter().copied().map(result).collect() });
        let moves = vec![Move::Call(entry)];
        self.system.edges.push(Edge {
            from,
            to: after,
            guard: true.into(),
            values,
            summary,
            moves,
        });
    }

    fn leave(&mut self, from: usize) -> Option<()> {
        let (node, routine) = self.places[from];
        match self.graph.nodes[node] {
            Node::Call(callee, resumption) => self.call(from, callee, resumption),
            Node::Return | Node::Exit(_) => {}
            _ => {
                let mut edges = BTreeMap::new();
                for (stop, state) in self.graph.transitions(node, &self.system.cuts)? {
                    // Locations are numbered as they are reached, so a place that never is gets none.
                    if self.edge(from, from, &State::new(state.known)).guard.truth() != Some(false)
                    {
                        let to = self.location(stop, routine);
                        edges.insert(
                            to,
                            Edge { moves: vec![Move::Run(0, stop)], ..self.edge(from, to, &state) },
                        );
                    }
                }
                self.system.edges.extend(edges.into_values());
            }
        }
        Some(())
    }
}
