//! Derivations in the form that `whilst mark` reads, whole or with gaps to fill in.

use crate::sequence::{Sequence, Whole};
use rustc_hash::{FxHashMap, FxHashSet};
use std::fmt::Write;
use whilst_domain::{Dice, Name, Outcome, State, Stored, Value};
use whilst_frontend::PartMut;
use whilst_frontend::ast::{Body, Program, Stmt, StmtKind};
use whilst_reference::natural::{Derivation, Judgement, Term};
use whilst_reference::structural::Remainder;

/// Rules line up in the column after the longest line, unless that is past this one.
const LAST_RULES_COLUMN: usize = 90;
/// Deeper premises are indented by one space for each level, and not by two.
const WIDE_LEVELS: usize = 40;
/// An instruction that is longer than this gets a name.
const LONGEST_INSTRUCTION: usize = 30;
/// A state with more variables leaves out those that are 0.
const MOST_VARIABLES: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Blank {
    States,
    Rules,
    Lines,
}

/// Which parts are left for a student to do.
#[derive(Clone, Copy, Debug)]
pub struct Gaps {
    pub blank: Blank,
    pub percent: usize,
    pub seed: u64,
}

struct Row {
    indent: usize,
    /// The text around the states, and after each piece but the last a state.
    pieces: Vec<String>,
    states: Vec<usize>,
    rules: String,
}

#[derive(Default)]
pub struct Sheet {
    /// A name must not be a variable's.
    variables: FxHashSet<Name>,
    is_strict: bool,
    definitions: Vec<(String, String)>,
    names: FxHashMap<String, String>,
    /// Each once. The first is the one that the run starts in.
    states: Vec<String>,
    numbers: FxHashMap<String, usize>,
    rows: Vec<Row>,
}

impl Row {
    fn of(text: &str) -> Self {
        Self { indent: 0, pieces: vec![text.into()], states: Vec::new(), rules: String::new() }
    }
}

impl Blank {
    pub const ALL: [Self; 3] = [Self::States, Self::Rules, Self::Lines];

    pub fn name(self) -> &'static str {
        ["states", "rules", "lines"][self as usize]
    }
}

/// A drawing stops at a raise that nothing will catch, but a sheet says what is raised. So it is made from
/// the first premise of this program's tree. An expression or a condition needs none.
pub fn inside_handler(program: &Program) -> Option<Program> {
    let (body, handler) =
        (program.statements().next()?.clone().into(), Box::new(StmtKind::Skip.into()));
    Some(Program {
        body: Body::Stmt(StmtKind::Try { body, name: None, handler }.into()),
        ..program.clone()
    })
}

fn value(value: &Value) -> String {
    match value {
        Value::Int(n) => n.to_string(),
        Value::Bool(truth) => ["ff", "tt"][usize::from(*truth)].into(),
    }
}

fn joined(items: impl Iterator<Item = String>) -> String {
    items.reduce(|all, next| all + ":" + &next).unwrap_or("ε".into())
}

impl Sheet {
    pub fn new(variables: impl IntoIterator<Item = Name>, is_strict: bool) -> Self {
        let plain = |name: Name| {
            name.chars().filter(char::is_ascii_alphanumeric).collect::<String>().into()
        };
        Self { variables: variables.into_iter().map(plain).collect(), is_strict, ..Self::default() }
    }

    fn named(&mut self, letter: &str, meaning: String) -> String {
        if let Some(known) = self.names.get(&meaning) {
            return known.clone();
        }
        let mut all = (1..).map(|it| if it == 1 { letter.into() } else { format!("{letter}{it}") });
        let name = all
            .find(|it| self.variables.insert(it.as_str().into()))
            .expect("there is no end to them");
        self.names.insert(meaning.clone(), name.clone());
        self.definitions.push((name.clone(), meaning));
        name
    }

    /// Without its assertions, and with names for its loops.
    fn term(&mut self, mut body: Body) -> String {
        whilst_marking::without_annotations(&mut body);
        PartMut::of(&mut body).each(&mut |part| {
            if let PartMut::Stmt(
                stmt @ Stmt { kind: StmtKind::While { .. } | StmtKind::Repeat { .. }, .. },
            ) = part
            {
                let letter = if matches!(stmt.kind, StmtKind::While { .. }) { "W" } else { "R" };
                stmt.kind = StmtKind::Meta(self.named(letter, stmt.to_string()).into());
            }
        });
        body.to_string()
    }

    fn state(&mut self, state: &State) -> usize {
        let mut entries = state.entries();
        if entries.len() > MOST_VARIABLES && !self.is_strict {
            entries.retain(|(_, it)| !matches!(it, Stored::Int(n) if n.is_zero()));
        }
        let text = format!(
            "[{}]",
            Vec::from_iter(entries.iter().map(|(name, it)| format!("{name} -> {it}"))).join(", ")
        );
        *self.numbers.entry(text).or_insert_with_key(|text| {
            self.states.push(text.clone());
            self.states.len() - 1
        })
    }

    /// The judgement at `root`, and all that is below it.
    pub fn add_tree(&mut self, derivation: &Derivation, root: usize) {
        let is_stuck =
            derivation.ending.as_ref().is_some_and(|it| matches!(it.outcome, Outcome::Stuck(_)));
        let mut pending = vec![(derivation.nodes.get(root), 0)];
        while let Some((node, depth)) = pending.pop() {
            let row = node.map_or(Row::of("?"), |it| {
                self.judgement(derivation, it, if is_stuck { "stuck" } else { "?" })
            });
            self.rows.push(Row { indent: depth + depth.min(WIDE_LEVELS), ..row });
            let Some(node) = node else { continue };
            // It stands for the premises that the run did not get to.
            pending.extend((node.after.is_none() && !is_stuck).then_some((None, depth + 1)));
            pending.extend(
                node.premises.iter().rev().map(|&it| (derivation.nodes.get(it), depth + 1)),
            );
        }
    }

    fn judgement(&mut self, derivation: &Derivation, node: &Judgement, unfinished: &str) -> Row {
        let term = match node.term {
            Term::Stmt(stmt) => self.term(Body::Stmt(stmt.clone())),
            Term::Seq(stmts) => self.term(Body::Stmt(StmtKind::Seq(stmts.to_vec()).into())),
            other => other.to_string(),
        };
        let before = self.state(&derivation.states[node.before].visible());
        let after = node.after.map(|it| self.state(&derivation.states[it].visible()));
        let result =
            node.abrupt.as_ref().map(ToString::to_string).or(node.value.as_ref().map(value));
        let (rest, after) = match (result, after) {
            (_, None) => (vec![format!("> -> {unfinished}")], None),
            (None, Some(_)) => (vec!["> -> ".into(), String::new()], after),
            (Some(value), _) if node.abrupt.is_none() && after == Some(before) => {
                (vec![format!("> -> {value}")], None)
            }
            (Some(result), _) => (vec![format!("> -> <{result}, "), ">".into()], after),
        };
        let rules =
            node.rule.filter(|_| node.after.is_some()).map_or(String::new(), |it| it.name().into());
        Row {
            indent: 0,
            pieces: [vec![format!("<{term}, ")], rest].concat(),
            states: [before].into_iter().chain(after).collect(),
            rules,
        }
    }

    /// A sequence's present configuration. Says whether it could be written.
    pub fn add_configuration(&mut self, sequence: &Sequence) -> bool {
        let (whole, state) = sequence.whole();
        let (arrow, opening) = match whole {
            Whole::Term(Remainder::TooDeep) => return false,
            Whole::Term(Remainder::Nothing) => ("=> ", String::new()),
            Whole::Term(Remainder::Term(body)) => (
                if matches!(body, Body::Stmt(_)) { "=> " } else { "-> " },
                format!("<{}, ", self.term(body)),
            ),
            Whole::Code(code, stack) => {
                let short = |it: String| {
                    if it.len() > LONGEST_INSTRUCTION && it.starts_with("LOOP") {
                        self.named("L", it)
                    } else {
                        it
                    }
                };
                (
                    "|> ",
                    format!(
                        "<{}, {}, ",
                        joined(code.into_iter().map(short)),
                        joined(stack.iter().map(value))
                    ),
                )
            }
        };
        let closing = if opening.is_empty() { "" } else { ">" };
        let pieces = vec![
            if self.rows.is_empty() { opening } else { format!("{arrow}{opening}") },
            closing.into(),
        ];
        let states = vec![self.state(&state)];
        self.rows.push(Row { indent: 0, pieces, states, rules: sequence.rules().join(", ") });
        true
    }

    /// Says that the sequence repeats for ever.
    pub fn add_repeat(&mut self) {
        self.rows.push(Row::of("..."));
    }

    /// For each state, or else for each row, whether it is left out. The start never is, and something is
    /// if anything can be.
    fn chosen(&self, Gaps { blank, percent, seed }: Gaps) -> Vec<bool> {
        let can_go = |(at, row): (usize, &Row)| {
            if blank == Blank::Rules {
                !row.rules.is_empty()
            } else {
                at > 0 && !row.states.is_empty()
            }
        };
        let allowed = match blank {
            Blank::States => Vec::from_iter((0..self.states.len()).map(|at| at > 0)),
            _ => self.rows.iter().enumerate().map(can_go).collect(),
        };
        let mut left = Vec::from_iter((0..allowed.len()).filter(|&at| allowed[at]));
        let (mut chosen, mut dice) = (vec![false; allowed.len()], Dice::new(seed));
        for _ in 0..(left.len() * percent).div_ceil(100) {
            chosen[left.swap_remove(dice.below(left.len()))] = true;
        }
        chosen
    }

    pub fn text(&self, gaps: Option<Gaps>) -> String {
        let chosen = gaps.map(|it| self.chosen(it)).unwrap_or_default();
        let is_out =
            |blank: Blank, at: usize| gaps.is_some_and(|it| it.blank == blank) && chosen[at];
        let line = |(at, row): (usize, &Row)| -> (String, String) {
            let mut line = " ".repeat(row.indent);
            if is_out(Blank::Lines, at) {
                let arrow =
                    row.pieces[0].get(..3).filter(|it| it.ends_with("> ") && !it.starts_with('<'));
                return (line + arrow.unwrap_or_default() + "?", String::new());
            }
            for (number, piece) in row.pieces.iter().enumerate() {
                line += piece;
                line += row.states.get(number).map_or("", |&it| {
                    if is_out(Blank::States, it) { "?" } else { &self.states[it] }
                });
            }
            (line, if is_out(Blank::Rules, at) { "?".into() } else { row.rules.clone() })
        };
        let lines = Vec::from_iter(self.rows.iter().enumerate().map(line));
        let widths = lines.iter().map(|(line, _)| {
            if line.len() > 4 * LAST_RULES_COLUMN { usize::MAX } else { line.chars().count() }
        });
        let column = widths.clone().filter(|&it| it <= LAST_RULES_COLUMN).max().unwrap_or(0);
        let mut text = String::new();
        self.definitions
            .iter()
            .for_each(|(name, meaning)| _ = writeln!(text, "let {name} = {meaning}"));
        text += if self.definitions.is_empty() { "" } else { "\n" };
        for ((line, rules), width) in lines.iter().zip(widths) {
            text += line;
            if !rules.is_empty() {
                _ = write!(text, "{}   by {rules}", " ".repeat(column.saturating_sub(width)));
            }
            text.push('\n');
        }
        text
    }
}
