//! A bisimulation as a student would write it: pairs of remainders, each with its cases on the tests.

use crate::syntax::{as_in_source, condition, expression};
use biodivine_lib_bdd::Bdd;
use whilst_domain::Span;
use whilst_frontend::ast::{Body, Jump, Stmt, StmtKind};
use whilst_frontend::law::Given;
use whilst_kernel::Equivalence;
use whilst_kernel::bisimulation::{Automata, Bisimulation, Letter, Move, Remainders};
use whilst_kernel::graph::{Code, Exit, Mark, Node, NodeId};
use whilst_kernel::logic::{Formula, Register, Var};
use whilst_vm::am;

/// A longer proof is only summed up.
const MOST_PAIRS: usize = 40;
const MOST_DIAGRAM_NODES: usize = 40;

/// What is left of the two sides at some moment. Those of a proof are numbered from 1.
pub struct Correspondence {
    pub sides: [String; 2],
    /// What is known of the tests.
    pub provided: Option<String>,
    /// There are none if the two sides are the same text.
    pub cases: Vec<Case>,
}

pub struct Case {
    pub when: Option<String>,
    /// Code in it stands between backticks.
    pub then: String,
}

const NO_RESULT: &str = "(no result)";

/// The steps, if they can be given, and a sentence that follows them.
pub fn explain(
    claim: &Equivalence,
    automata: &mut Automata,
    bisimulation: &Bisimulation,
) -> (Vec<Correspondence>, String) {
    let rewrites = claim
        .agreement
        .law
        .iter()
        .flatten()
        .any(|given| matches!(given, Given::Is(_, Body::Stmt(_))));
    let mut writer =
        Writer { claim, automata, pairs: vec![[[0].into(), [0].into()]], texts: Vec::new() };
    let steps = (!rewrites && bisimulation.len() <= 4 * MOST_PAIRS)
        .then(|| writer.steps(bisimulation))
        .flatten();
    let summary = match &steps {
        Some(steps) if steps.len() == 1 && steps[0].cases.iter().all(|it| !it.then.contains("(1)")) => "So the two agree in every case.".into(),
        Some(_) => "Each case ends alike, or leads to a pair on the list. So the two agree, by induction on the length of a run.".into(),
        None => format!(
            "Whatever the tests give, the two take the same actions in the same order and end alike: {} pairs of remainders correspond.",
            bisimulation.len()
        ),
    };
    (steps.unwrap_or_default(), summary)
}

struct Writer<'a> {
    claim: &'a Equivalence<'a>,
    automata: &'a mut Automata,
    /// Those that have been given a number, and how those after the first read.
    pairs: Vec<Remainders>,
    texts: Vec<([String; 2], Bdd)>,
}

impl Writer<'_> {
    fn steps(&mut self, bisimulation: &Bisimulation) -> Option<Vec<Correspondence>> {
        self.texts.push((self.sides(&self.pairs[0])?, bisimulation[&self.pairs[0]].clone()));
        let mut steps = Vec::new();
        while let Some(pair) = self.pairs.get(steps.len()).cloned() {
            (steps.len() < MOST_PAIRS).then_some(())?;
            let (sides, provided) = self.texts[steps.len()].clone();
            let cases = if sides[0] == sides[1] {
                Vec::new()
            } else {
                self.cases(&pair, &provided, bisimulation)?
            };
            steps.push(Correspondence { sides, provided: self.in_words(&provided)?, cases });
        }
        Some(steps)
    }

    fn cases(
        &mut self,
        pair: &Remainders,
        provided: &Bdd,
        bisimulation: &Bisimulation,
    ) -> Option<Vec<Case>> {
        let (mut merged, mut otherwise) = (Vec::<(Bdd, String)>::new(), provided.clone());
        let mut pending = self.automata.moves(pair, provided);
        pending.reverse();
        while let Some(it) = pending.pop() {
            otherwise = otherwise.and_not(&it.when);
            let then = self.consequence(&it, bisimulation)?;
            match merged.iter_mut().find(|(_, known)| *known == then) {
                Some((when, _)) => *when = when.or(&it.when),
                None => merged.push((it.when, then)),
            }
        }
        let is_structural = self.claim.goals().ok()?.is_structural;
        let nothing = if is_structural { "both loop for ever" } else { "neither has a result" };
        merged.extend((!otherwise.is_false()).then(|| (otherwise, nothing.into())));
        merged
            .into_iter()
            .map(|(when, then)| {
                Some(Case { when: self.in_words(&when)?.filter(|_| when != *provided), then })
            })
            .collect()
    }

    fn consequence(&mut self, it: &Move, bisimulation: &Bisimulation) -> Option<String> {
        let (var, value) = match it.letter {
            Letter::Exit(Exit::Final) => return Some("both end".into()),
            Letter::Exit(_) => return Some("both are stuck".into()),
            Letter::Assign(var, value) => (var, value),
        };
        let name = |var: Var| {
            var.metavariable().map(crate::syntax::variable).or_else(|| as_in_source(var))
        };
        if var == Register::Sort.var() {
            let side = it.next.iter().position(|it| !it.is_empty())?;
            let Node::Assign(_, result, _) =
                self.automata.graphs[side].nodes[*it.next[side].first()?]
            else {
                return Some("both raise".into());
            };
            return Some(match (u8::try_from(value.constant()?), result.constant()) {
                (Ok(2), Some(truth)) => format!("both are `{}`", !truth.is_zero()),
                _ => format!("both have the value `{}`", expression(result, &name)?),
            });
        }
        let action = match var.metavariable() {
            Some(statement) if var == Var::stand_in(&statement) => statement.to_string(),
            _ => format!("{} := {}", as_in_source(var)?, expression(value, &name)?),
        };
        let text = (self.sides(&it.next)?, bisimulation.get(&it.next)?.clone());
        let who = match it.next.each_ref().map(|it| it.is_empty()) {
            [false, true] => "only the first runs",
            [true, false] => "only the second runs",
            _ => "both run",
        };
        if text.0[0] == text.0[1] {
            return Some(match text.0[0].as_str() {
                "skip" => format!("{who} `{action}` and end"),
                rest => format!("{who} `{action}`, and both are left with `{rest}`"),
            });
        } else if text.0 == ["skip", "ε"] || text.0 == ["ε", "skip"] {
            return Some(format!("{who} `{action}` and end"));
        }
        let number = self.texts.iter().position(|known| *known == text).unwrap_or_else(|| {
            self.pairs.push(it.next.clone());
            self.texts.push(text);
            self.texts.len() - 1
        });
        Some(format!("{who} `{action}`, which leads to ({})", number + 1))
    }

    /// It is `Some(None)` for a condition that always holds.
    fn in_words(&self, when: &Bdd) -> Option<Option<String>> {
        (when.size() <= MOST_DIAGRAM_NODES).then_some(())?;
        let mut alternatives = Vec::new();
        for clause in when.to_optimized_dnf() {
            let literals = clause
                .to_values()
                .into_iter()
                .map(|(at, truth)| literal(self.automata.tests[at.to_index()], truth));
            alternatives.push(literals.collect::<Option<Vec<_>>>()?.join(" and "));
        }
        Some(
            (!when.is_true())
                .then(|| if when.is_false() { "false".into() } else { alternatives.join(" or ") }),
        )
    }

    fn sides(&self, pair: &Remainders) -> Option<[String; 2]> {
        let [first, second] = [0, 1].map(|side| {
            let mut all = pair[side]
                .iter()
                .map(|&at| self.remainder(side, at))
                .collect::<Option<Vec<_>>>()?;
            all.sort();
            all.dedup();
            Some(match &all[..] {
                [] => NO_RESULT.into(),
                [only] => only.clone(),
                several => format!("({})", several.join(") or (")),
            })
        });
        Some([first?, second?])
    }

    fn remainder(&self, side: usize, at: NodeId) -> Option<String> {
        let done = match self.automata.graphs[side].nodes[at] {
            Node::Go(Mark::After(span), _) => Some(span),
            _ => (at == 0).then_some(None)?,
        };
        Some(match (self.claim.codes[side], done) {
            (Code::Source(program), None) => program.body.to_string(),
            (Code::Source(program), Some(done)) => {
                sequence(after(program.statements().next()?, done)?).to_string()
            }
            (Code::Am(code), None) => am::OneLine(code).to_string(),
            (Code::Am(code), Some(done)) => {
                am::OneLine(&after_instruction(code, done)?).to_string()
            }
            (Code::Bytecode(_), _) => return None,
        })
    }
}

fn literal(test: Formula, truth: bool) -> Option<String> {
    let names = Vec::from_iter(test.vars().into_iter().filter_map(Var::metavariable));
    Some(match &names[..] {
        [name] if test == !Var::stand_in(name).raises() => {
            format!("{name} {}", if truth { "does not raise" } else { "raises" })
        }
        [name] if name.starts_with('b') => format!("{}{name}", if truth { "not " } else { "" }),
        _ => {
            let name = |var: Var| {
                var.metavariable().map(crate::syntax::variable).or_else(|| as_in_source(var))
            };
            condition(if truth { test } else { !test }, &name)?.to_string()
        }
    })
}

fn sequence(mut items: Vec<Stmt>) -> Stmt {
    if items.len() > 1 {
        StmtKind::Seq(items).into()
    } else {
        items.pop().unwrap_or(StmtKind::Skip.into())
    }
}

/// What is left of a statement once the simple one at `done` has run.
fn after(stmt: &Stmt, done: Span) -> Option<Vec<Stmt>> {
    if stmt.is_simple() {
        return (stmt.span == done).then(Vec::new);
    }
    let children = stmt.children();
    let (at, mut rest) =
        children.iter().enumerate().find_map(|(at, it)| Some((at, after(it, done)?)))?;
    match &stmt.kind {
        StmtKind::Seq(items) => rest.extend_from_slice(&items[at + 1..]),
        // No statement says where a jump in the rest of a round would go.
        StmtKind::While { .. } | StmtKind::Repeat { .. } | StmtKind::JumpTarget(..)
            if rest.iter().any(|left| Jump::ALL.iter().any(|&jump| left.has_free(jump))) =>
        {
            return None;
        }
        StmtKind::While { .. } => rest.push(stmt.clone()),
        StmtKind::Repeat { test, .. } => {
            let (test, then, otherwise) =
                (test.clone(), Box::new(StmtKind::Skip.into()), Some(stmt.clone().into()));
            rest.push(StmtKind::If { test, then, otherwise }.into());
        }
        StmtKind::Try { name, handler, .. } if at == 0 && !rest.is_empty() => {
            rest = vec![
                StmtKind::Try {
                    body: sequence(rest).into(),
                    name: name.clone(),
                    handler: handler.clone(),
                }
                .into(),
            ];
        }
        StmtKind::Block(_) | StmtKind::Par(..) => return None,
        _ => {}
    }
    Some(rest)
}

/// The same for AM code. What is left of the first part of a `TRY` is shown inside it.
fn after_instruction(code: &am::Code, done: Span) -> Option<am::Code> {
    code.iter().enumerate().find_map(|(at, node)| {
        let mut rest = Vec::new();
        if node.span != done {
            let parts = node.kind.parts()?;
            let (part, inside) =
                (0..2).find_map(|part| Some((part, after_instruction(parts[part], done)?)))?;
            rest = inside;
            match (&node.kind, part) {
                (am::Instr::Loop(_, body), 0) => {
                    let again = [&body[..], std::slice::from_ref(node)].concat();
                    rest.push(am::Instr::Branch(again, vec![am::Instr::Noop.into()]).into());
                }
                (am::Instr::Loop(..), _) => rest.push(node.clone()),
                (am::Instr::Try(_, handler), 0) if !rest.is_empty() => {
                    rest = vec![am::Instr::Try(rest, handler.clone()).into()]
                }
                _ => {}
            }
        }
        Some([&rest[..], &code[at + 1..]].concat())
    })
}
