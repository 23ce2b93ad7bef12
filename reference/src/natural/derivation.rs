//! Derivation trees as data.
//!
//! A loop's tree is as deep as the loop has rounds, so the nodes lie in one list and refer to each
//! other by position.

use super::{Abrupt, Observer, Rule, Term, observe};
use crate::{Snapshot, View};
use rustc_hash::FxHashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use whilst_domain::{Ending, Int, Io, Name, Settings, State, Stored, Value, bits};
use whilst_frontend::ast::{Program, Stmt, StmtKind};

/// A tree is cut short when its states and values take this much, however few its nodes.
const MAX_BYTES: usize = 256 << 20;
/// After so many values have been compared, no more repeats are looked for.
const MOST_HASHED: usize = 20_000_000;

/// How much of a derivation to keep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Detail {
    /// Whether statements get premises for their expressions and conditions.
    pub expressions: bool,
    pub max_nodes: usize,
    /// Whether to stop at a judgement that is needed for itself.
    pub stops_at_repeat: bool,
}

#[derive(Clone, Debug)]
pub struct Derivation<'p> {
    /// Each conclusion before its premises, so the root is first. Empty when an input is over the
    /// limit on bits.
    pub nodes: Vec<Judgement<'p>>,
    /// In the order that the run passed through them. Each is made from the one before.
    pub states: Vec<Snapshot<'p>>,
    /// `None` when the tree grew too large, and the run was ended there.
    pub ending: Option<Ending>,
    /// Whether that was because its last judgement is also one of those that it is a premise for.
    pub repeats: bool,
}

/// In a partial tree, the judgements without an `after` form the path to where the run stopped.
#[derive(Clone, Debug)]
pub struct Judgement<'p> {
    pub term: Term<'p>,
    /// `None` when the run stopped before any rule was found to apply.
    pub rule: Option<Rule>,
    /// A position in [`Derivation::states`], as is `after`.
    pub before: usize,
    pub after: Option<usize>,
    /// What an expression or a condition yields.
    pub value: Option<Value>,
    pub abrupt: Option<Abrupt>,
    /// Positions in [`Derivation::nodes`], left to right.
    pub premises: Vec<usize>,
}

/// Runs `program` and keeps its derivation tree.
pub fn derive<'p>(
    program: &'p Program,
    inputs: &State,
    settings: &Settings,
    io: &mut dyn Io,
    detail: Detail,
) -> Derivation<'p> {
    let mut builder = Builder {
        detail,
        tree: Derivation { nodes: Vec::new(), states: Vec::new(), ending: None, repeats: false },
        loops: FxHashMap::default(),
        hashed: 0,
        open: Vec::new(),
        bytes: 0,
        cut_short: false,
    };
    let ending = observe(program, inputs, settings, io, &mut builder);
    Derivation { ending: ending.filter(|_| !builder.cut_short), ..builder.tree }
}

struct Builder<'p> {
    detail: Detail,
    tree: Derivation<'p>,
    /// The path from the root to the judgement that is being derived.
    open: Vec<usize>,
    /// The judgements about loops and calls since the latest choice, by a hash of where they start.
    loops: FxHashMap<u64, usize>,
    hashed: usize,
    bytes: usize,
    cut_short: bool,
}

impl<'p> Builder<'p> {
    /// Whether the judgement at this index starts just as one that is still open.
    fn is_repeated(
        &mut self,
        index: usize,
        stmt: &Stmt,
        View { world, env }: View<'_, 'p>,
    ) -> bool {
        let comes_back = matches!(
            stmt.kind,
            StmtKind::While { .. } | StmtKind::Repeat { .. } | StmtKind::Call(_)
        );
        if !comes_back || !self.detail.stops_at_repeat || self.hashed > MOST_HASHED {
            return false;
        }
        self.hashed += world.store().iter().flatten().map(|value| 1 + value.cells()).sum::<usize>();
        let start = (std::ptr::from_ref(stmt), env.identity(), world.store());
        let earlier =
            self.loops.insert(BuildHasherDefault::<DefaultHasher>::new().hash_one(start), index);
        earlier.is_some_and(|node| self.tree.nodes[node].after.is_none())
    }

    fn keep_state(&mut self, view: View<'_, 'p>) -> usize {
        match self.tree.states.last().map(|last| (last.updated(view), last)) {
            None => self.tree.states.push(view.snapshot()),
            Some((state, last)) if state.repeats(last) => {}
            Some((state, _)) => {
                let bytes = |value: &Stored| match value {
                    Stored::Int(n) => entry_bytes(n),
                    Stored::Array(array) => array.len() * size_of::<i64>(),
                };
                self.bytes += state.new_values().map(bytes).sum::<usize>();
                self.tree.states.push(state);
            }
        }
        self.tree.states.len() - 1
    }
}

fn entry_bytes(n: &Int) -> usize {
    size_of::<(Name, Int)>() + (bits(n) / 8) as usize
}

impl<'p> Observer<'p> for Builder<'p> {
    fn wants_expressions(&self) -> bool {
        self.detail.expressions
    }

    fn enter(&mut self, term: Term<'p>, view: View<'_, 'p>) {
        let index = self.tree.nodes.len();
        self.cut_short |= index >= self.detail.max_nodes || self.bytes > MAX_BYTES;
        if self.cut_short {
            // With nothing open, what is still reported has nowhere to go.
            return self.open.clear();
        }
        if let Some(&conclusion) = self.open.last() {
            self.tree.nodes[conclusion].premises.push(index);
        }
        let (before, premises) = (self.keep_state(view), Vec::new());
        self.tree.nodes.push(Judgement {
            term,
            rule: None,
            before,
            after: None,
            value: None,
            abrupt: None,
            premises,
        });
        self.open.push(index);
        if matches!(term, Term::Stmt(stmt) if self.is_repeated(index, stmt, view)) {
            (self.tree.repeats, self.cut_short) = (true, true);
            self.open.clear();
        }
    }

    fn rule(&mut self, rule: Rule) {
        if matches!(rule, Rule::Or1 | Rule::Or2 | Rule::Read | Rule::Havoc) {
            self.loops.clear();
        }
        if let Some(&index) = self.open.last() {
            self.tree.nodes[index].rule = Some(rule);
        }
    }

    fn leave(&mut self, value: Option<Value>, after: View<'_, 'p>) {
        let Some(index) = self.open.pop() else { return };
        if let Some(Value::Int(n)) = &value {
            self.bytes += entry_bytes(n);
        }
        self.tree.nodes[index].after = Some(self.keep_state(after));
        self.tree.nodes[index].value = value;
    }

    fn leave_abruptly(&mut self, how: &Abrupt, after: View<'_, 'p>) {
        self.open.last().inspect(|&&index| self.tree.nodes[index].abrupt = Some(how.clone()));
        self.leave(None, after);
    }

    fn has_seen_enough(&self) -> bool {
        self.cut_short
    }
}
