//! Follows a machine's steps in search of a written configuration, or of a cycle.

use super::position::{MOST_POSITIONS, Position, Probe, Step};
use crate::sheet::Configuration;
use crate::states::are_same;
use crate::terms::Normal;
use crate::work::{TOO_MUCH_WORK, Work};
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use whilst_domain::{Int, Outcome, Settings, State, Value};
use whilst_frontend::Part;
use whilst_frontend::ast::{Body, ExprKind};

#[derive(Clone, Copy)]
pub struct Searcher<'a> {
    pub settings: &'a Settings,
    pub work: &'a Work,
}

pub struct Query<'a> {
    pub steps: RangeInclusive<usize>,
    /// How many configurations may be passed on the way.
    pub allowance: usize,
    /// What to try for a `read` or a `havoc`.
    pub values: &'a BTreeSet<Int>,
    /// Whether to go on after the nearest configurations that fit.
    pub wants_all: bool,
}

/// What a search came to.
pub struct Search<P> {
    /// Each with all the rules on the way to it.
    pub found: Vec<Step<P>>,
    /// Why it may have missed some.
    pub doubt: Option<String>,
}

/// The integers that a `read` or a `havoc` on the way to a configuration may have given.
pub fn candidates(written: &Configuration) -> BTreeSet<Int> {
    let mut values = BTreeSet::new();
    values.extend(written.state.written().into_iter().flat_map(|state| state.values().cloned()));
    for value in written.stack.written().into_iter().flatten() {
        if let Value::Int(n) = value {
            values.insert(n.clone());
        }
    }
    if let Some(term) = written.term.written()
        && let Normal::While(body @ Body::Stmt(_)) = &term.normal
    {
        for expr in Part::of(body).exprs() {
            if let ExprKind::Num(n) = &expr.kind {
                values.insert(n.clone());
            }
        }
    }
    values
}

impl Searcher<'_> {
    pub fn has_term<'p>(self, position: &impl Position<'p>, written: &Configuration) -> bool {
        written.term.is_hole() || {
            let term = position.term();
            self.work.spend_on(&term);
            term.as_ref() == written.term.written().map(|term| &term.normal)
        }
    }

    pub fn has_stack<'p>(self, position: &impl Position<'p>, written: &Configuration) -> bool {
        written.stack.written().is_none_or(|stack| *stack == position.stack())
    }

    /// A block shows its locals in the term, so the state may leave them out.
    pub fn shows<'p>(self, position: &impl Position<'p>, written: &Configuration) -> bool {
        let has_state = |state: &State| {
            are_same(&position.visible(), state, self.settings)
                || are_same(&position.globals(), state, self.settings)
        };
        written.state.written().is_none_or(has_state)
            && self.has_stack(position, written)
            && self.has_term(position, written)
    }

    /// All the steps of a position, and whether they depend on a value from outside. Some are missing
    /// if the work is spent.
    pub fn steps<'p, P: Position<'p>>(
        self,
        position: &P,
        values: &BTreeSet<Int>,
    ) -> (Result<Vec<Step<P>>, Outcome>, bool) {
        // Each branch steps in a copy of its own.
        let cost = position.fingerprint().bytes.saturating_mul(position.branches());
        let steps_with = |probe: &mut Probe| {
            self.work.spend(cost);
            if self.work.is_spent() { Ok(Vec::new()) } else { position.steps(probe) }
        };
        let mut probe = Probe::default();
        let mut steps = steps_with(&mut probe);
        if let Some(steps) = steps.as_mut().ok().filter(|_| probe.was_asked) {
            for value in values.iter().filter(|value| !value.is_zero()).cloned() {
                steps.extend(
                    steps_with(&mut Probe { value, ..Probe::default() }).unwrap_or_default(),
                );
            }
        }
        (steps, probe.was_asked)
    }

    /// Breadth first, for the positions that fit.
    pub fn search<'p, P: Position<'p>>(
        self,
        starts: &[P],
        query: &Query,
        fits: impl Fn(&P) -> bool,
    ) -> Search<P> {
        let (least, most) = (*query.steps.start(), *query.steps.end());
        // A long search leaves half of the work for the lines after it.
        let reserve = if most == 1 { 0 } else { self.work.left() / 2 };
        let mut level = Vec::from_iter(
            starts.iter().map(|start| Step { rules: Vec::new(), next: start.clone() }),
        );
        let (mut seen, mut passed) = (FxHashSet::default(), 0);
        let (mut found, mut doubt) = (Vec::new(), None);
        for count in 0.. {
            // One step is judged with its rules, so each way to make it is kept.
            level.retain(|step| {
                most == 1 || seen.insert((step.next.fingerprint().hash, count.min(least)))
            });
            for step in level.iter().filter(|_| count >= least) {
                if found.len() < MOST_POSITIONS && self.work.left() > reserve && fits(&step.next) {
                    found.push(step.clone());
                }
            }
            let has_enough = found.len() >= if query.wants_all { MOST_POSITIONS } else { 1 };
            if self.work.left() <= reserve {
                return Search { found, doubt: Some(TOO_MUCH_WORK.into()) };
            } else if has_enough || level.is_empty() || count == most {
                return Search { found, doubt };
            }
            passed += level.len();
            if passed > query.allowance {
                break;
            }
            for Step { rules, next } in std::mem::take(&mut level) {
                let (steps, is_open) = self.steps(&next, query.values);
                if is_open && most > 1 {
                    doubt = Some("not every value of a `read` or a `havoc` can be tried".into());
                }
                match steps {
                    Err(limit @ Outcome::Limit(_)) => doubt = limit.reason(),
                    steps => level.extend(steps.unwrap_or_default().into_iter().map(|step| Step {
                        rules: if most == 1 { step.rules } else { union(&rules, step.rules) },
                        next: step.next,
                    })),
                }
            }
        }
        Search { found, doubt: Some("it was not reached within --max-steps".into()) }
    }

    /// Whether some steps lead from a position back to the very same one.
    pub fn comes_back<'p, P: Position<'p>>(
        self,
        position: &P,
        values: &BTreeSet<Int>,
        allowance: usize,
    ) -> bool {
        let query = Query { steps: 1..=usize::MAX, allowance, values, wants_all: false };
        let hash = position.fingerprint().hash;
        let is_same = |later: &P| later.fingerprint().hash == hash;
        !self.search(std::slice::from_ref(position), &query, is_same).found.is_empty()
    }
}

/// Each rule once.
fn union(earlier: &[&'static str], later: Vec<&'static str>) -> Vec<&'static str> {
    let mut all = earlier.to_vec();
    for rule in later {
        if !all.contains(&rule) {
            all.push(rule);
        }
    }
    all
}
