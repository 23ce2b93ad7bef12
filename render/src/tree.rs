//! A derivation tree in words and symbols, and where to cut it so that each part fits.

use crate::names::Names;
use crate::phrase::{Label, Phrase, Symbol};
use crate::states::{States, environment};
use whilst_domain::{Outcome, Scope, Value, abridged};
use whilst_frontend::Part;
use whilst_frontend::ast::{Body, Cond, Program, Stmt, StmtKind};
use whilst_reference::Snapshot;
use whilst_reference::natural::{Derivation, Judgement, Rule, Term};

/// A term that is wider than this gets a name.
const WIDEST_TERM: usize = 44;
/// A taller tree is cut, so that a part fits a page or a screen.
const MOST_LEVELS: usize = 10;

pub struct Inference {
    pub conclusion: Phrase,
    /// `None` where no rule applies, or the run was not followed further.
    pub rule: Option<&'static str>,
    pub side_condition: Option<Phrase>,
    pub premises: Vec<usize>,
}

pub struct Tree {
    /// Each before its premises, so the root is first.
    pub(crate) nodes: Vec<Inference>,
    pub(crate) legend: Vec<(Label, Phrase)>,
}

/// How wide things are on some medium.
pub struct Measure<'a> {
    pub available: usize,
    /// Between two premises.
    pub gap: usize,
    pub phrase: &'a dyn Fn(&Phrase) -> usize,
    /// The size of a label's type, as a percentage.
    pub label_size: usize,
}

/// What a drawn subtree takes.
#[derive(Clone, Copy, Default)]
struct Extent {
    width: usize,
    /// Of its lowest line, which its label and its premises may overhang.
    bar: usize,
    levels: usize,
}

impl Inference {
    /// What stands beside the line.
    pub fn label(&self) -> Option<Phrase> {
        let Some(rule) = self.rule else { return self.side_condition.clone() };
        let rule = Phrase::words(format!("[{rule}]"));
        Some(
            self.side_condition
                .iter()
                .fold(rule, |rule, condition| rule + Phrase::words(" ") + condition.clone()),
        )
    }
}

impl Tree {
    pub fn new(program: &Program, scope: Scope, derivation: &Derivation) -> Self {
        let first = derivation.states.first().into_iter().flat_map(Snapshot::globals);
        let variables = first.map(|(name, _)| name.clone());
        let (mut names, mut named) = (Names::new(variables), States::default());
        // A call under static scope changes which variable a name means, so that needs the book's locations.
        let has_locals = || derivation.states.iter().any(|it| it.locals().next().is_some());
        let has_locations =
            scope == Scope::Static && program.procedures().next().is_some() && has_locals();
        let state = |state| match has_locations {
            true => named.next_store(&mut names, state),
            false => named.next_snapshot(&mut names, state),
        };
        let states: Vec<Phrase> = derivation.states.iter().map(state).collect();
        // Where an expression program assigns, every judgement shows its state.
        let assigns = matches!(program.body, Body::Expr(_))
            && derivation.nodes.iter().any(|it| it.rule == Some(Rule::Assgn));
        let mut inference = |node: &Judgement| {
            let result = match (&node.value, node.after.map(|after| states[after].clone())) {
                (_, Some(state)) if let Some(how) = &node.abrupt => {
                    Phrase::tuple([Phrase::code(how.to_string()), state])
                }
                (Some(value), Some(state)) if assigns || state != states[node.before] => {
                    Phrase::tuple([value_phrase(value), state])
                }
                (Some(value), _) => value_phrase(value),
                (None, state) => state.unwrap_or(Phrase::words("?")),
            };
            let environment = has_locations.then(|| {
                environment(&mut names, &derivation.states[node.before]) + Symbol::Turnstile
            });
            let conclusion = environment.unwrap_or_default()
                + Phrase::tuple([names.term(node.term, WIDEST_TERM), states[node.before].clone()])
                + Symbol::Yields
                + result;
            let premises = || node.premises.iter().map(|&it| &derivation.nodes[it]);
            let is_tested = premises().any(|it| matches!(it.term, Term::Cond(_)));
            let test = match node.term {
                Term::Stmt(Stmt {
                    kind: StmtKind::If { test, .. } | StmtKind::While { test, .. },
                    ..
                }) => Some((test, node.before)),
                Term::Stmt(Stmt { kind: StmtKind::Repeat { test, .. }, .. }) => {
                    premises().next().and_then(|body| Some((test, body.after?)))
                }
                _ => None,
            };
            // A test that calls is no function of the state, and one that raises has no value.
            let has_meaning = |test: &Cond| {
                !matches!(node.rule, Some(Rule::Fault | Rule::Pass | Rule::RepeatBreak))
                    && Part::Cond(test).all().all(|it| it.call().is_none())
            };
            let side_condition = test
                .filter(|it| node.rule.is_some() && !is_tested && has_meaning(it.0))
                .map(|(test, state)| {
                    let truth = matches!(
                        node.rule,
                        Some(
                            Rule::IfTt
                                | Rule::WhileTt
                                | Rule::WhileBreak
                                | Rule::WhileContinue
                                | Rule::RepeatTt
                        )
                    );
                    let meaning =
                        Phrase::from(Symbol::OpenMeaning) + names.cond(test) + Symbol::CloseMeaning;
                    meaning
                        + states[state].clone()
                        + Symbol::Equals
                        + value_phrase(&Value::Bool(truth))
                });
            Inference {
                conclusion,
                rule: node.rule.map(Rule::name),
                side_condition,
                premises: node.premises.clone(),
            }
        };
        let mut nodes: Vec<Inference> = derivation.nodes.iter().map(&mut inference).collect();
        if let Some(last) = derivation.nodes.iter().rposition(|node| node.after.is_none()) {
            let why = match derivation.ending.as_ref().map(|ending| &ending.outcome) {
                Some(Outcome::Stuck(_)) => "no rule applies",
                Some(Outcome::OutOfFuel) => "out of fuel",
                _ if derivation.repeats => "repeats",
                _ => "not followed further",
            };
            let next = nodes.len();
            nodes[last].premises.push(next);
            nodes.push(Inference {
                conclusion: Phrase::words(why),
                rule: None,
                side_condition: None,
                premises: Vec::new(),
            });
        }
        let mut legend = names.take_legend();
        legend.sort_by_key(|(label, _)| (label.letter == 's', *label));
        Self { nodes, legend }
    }

    /// For each node, its name if it is drawn by itself. Working down from the leaves, the tallest
    /// premise is cut off for as long as a node does not fit.
    pub(crate) fn cuts(&self, measure: &Measure) -> Vec<Option<Label>> {
        let stub = (measure.phrase)(&Label { letter: 'T', index: Some(self.nodes.len()) }.into());
        let mut is_cut = vec![false; self.nodes.len()];
        let mut extents = vec![Extent::default(); self.nodes.len()];
        for (at, node) in self.nodes.iter().enumerate().rev() {
            let conclusion = (measure.phrase)(&node.conclusion);
            let label =
                node.label().map_or(0, |it| 1 + (measure.phrase)(&it) * measure.label_size / 100);
            extents[at] = loop {
                let extent = |&it: &usize| {
                    if is_cut[it] {
                        Extent { width: stub, bar: stub, levels: 1 }
                    } else {
                        extents[it]
                    }
                };
                let above: Vec<Extent> = node.premises.iter().map(extent).collect();
                let row = above
                    .iter()
                    .map(|it| it.width + measure.gap)
                    .sum::<usize>()
                    .saturating_sub(measure.gap);
                let reach = row - above.last().map_or(0, |last| last.width - last.bar);
                let bar = conclusion.max(reach);
                let width = (bar + label).max(row + (bar - reach) / 2);
                let levels = 1 + above.iter().map(|it| it.levels).max().unwrap_or(0);
                let whole = node.premises.iter().copied().filter(|&it| !is_cut[it]);
                let worst =
                    match (levels > MOST_LEVELS, width > measure.available.max(conclusion + label))
                    {
                        (true, _) => whole.max_by_key(|&it| extents[it].levels),
                        (_, true) => {
                            whole.max_by_key(|&it| (extents[it].levels, extents[it].width))
                        }
                        _ => None,
                    };
                let Some(worst) = worst else { break Extent { width, bar, levels } };
                is_cut[worst] = true;
            };
        }
        let mut numbers = 1..;
        is_cut
            .into_iter()
            .map(|is_cut| is_cut.then(|| Label { letter: 'T', index: numbers.next() }))
            .collect()
    }

    /// The root, and then each node that is drawn by itself.
    pub(crate) fn parts(cuts: &[Option<Label>]) -> impl Iterator<Item = (usize, Option<Label>)> {
        cuts.iter().copied().enumerate().filter(|(at, label)| *at == 0 || label.is_some())
    }
}

pub fn value_phrase(value: &Value) -> Phrase {
    match value {
        Value::Int(value) => Phrase::code(abridged(value)),
        Value::Bool(truth) => Phrase::words(if *truth { "tt" } else { "ff" }),
    }
}
