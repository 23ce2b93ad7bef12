//! Derivation sequences of the structural semantics and of the two machines, a step at a time.

use crate::names::{MOST_ITEMS, Names, clipped};
use crate::phrase::{Label, Phrase, Symbol};
use crate::tree::{Inference, Tree, value_phrase};
use whilst_domain::{Ending, Io, State, Value};
use whilst_frontend::ast::{Body, CondKind, ExprKind, Program, Stmt, StmtKind};
use whilst_reference::Snapshot;
use whilst_reference::structural::{Remainder, Stepper};
use whilst_vm::stepper::{Executed, Tracer};
use whilst_vm::{Start, Verified, am, bytecode};

/// A term that is wider than this gets a name.
const WIDEST_TERM: usize = 72;
/// How many instructions and stack entries a configuration shows.
const MOST_INSTRUCTIONS: usize = 6;
const WIDEST_INSTRUCTION: usize = 20;
/// How many statements of a sequence, or instructions, a term has when it is spelled in full.
pub const MOST_IN_FULL: usize = 1000;
/// How many of a step's rules its own tree shows.
const MOST_RULES: usize = 30;

/// A configuration, ready to be spelled.
pub struct Line {
    pub(crate) arrow: Option<Symbol>,
    pub(crate) configuration: Phrase,
    /// From the conclusion up.
    pub rules: Vec<String>,
    /// The names that first appear here.
    pub(crate) legend: Vec<(Label, Phrase)>,
    /// The step's own derivation, on request.
    pub(crate) tree: Option<Tree>,
}

/// A configuration with nothing abbreviated.
pub struct Full {
    pub term: Option<String>,
    pub state: State,
    /// Top first. The semantics has none.
    pub stack: Option<Vec<Value>>,
}

enum Machine<'a> {
    Structural(Box<Stepper<'a>>),
    Am(am::Machine<'a>),
    Vm { tracer: Box<Tracer<'a>>, now: Executed, listing: Vec<(Option<String>, String)> },
}

pub struct Sequence<'a> {
    machine: Machine<'a>,
    names: Names,
    /// Those of the latest step.
    rules: Vec<String>,
    /// The configuration before it, if its tree is wanted.
    before: Option<(Remainder, Snapshot)>,
}

impl<'a> Sequence<'a> {
    /// Each of these fails with the ending of a run that passes a limit before its first step.
    pub fn structural(program: &'a Program, start: Start) -> Result<Self, Ending> {
        Ok(Self::new(Machine::Structural(
            Stepper::new(program, start.inputs, start.settings)?.into(),
        )))
    }

    pub fn am(code: &'a am::Code, start: Start<'a>) -> Result<Self, Ending> {
        Ok(Self::new(Machine::Am(am::Machine::new(code, start)?)))
    }

    pub fn vm(module: &'a Verified, start: Start<'a>) -> Result<Self, Ending> {
        let tracer = Box::new(Tracer::new(module, start)?);
        Ok(Self::new(Machine::Vm {
            now: tracer.first(),
            tracer,
            listing: bytecode::listing(module),
        }))
    }

    fn new(machine: Machine<'a>) -> Self {
        let mut sequence = Self { machine, names: Names::new([]), rules: Vec::new(), before: None };
        sequence.names = Names::new(sequence.snapshot().globals.into_keys());
        sequence
    }

    /// Takes a step, and gives its rules. With `with_tree`, the next [`Self::line`] has its tree.
    pub fn step(&mut self, io: &mut dyn Io, with_tree: bool) -> Result<&[String], Ending> {
        self.rules = match &mut self.machine {
            Machine::Structural(stepper) => {
                self.before = with_tree.then(|| (stepper.sketch(MOST_ITEMS + 1), stepper.state()));
                stepper.step(io)?.rules.iter().map(ToString::to_string).collect()
            }
            Machine::Am(machine) => vec![machine.step(io)?.mnemonic().into()],
            Machine::Vm { tracer, now, listing } => {
                *now = tracer.instruction(io)?;
                listing[now.at].1.split(' ').take(1).map(String::from).collect()
            }
        };
        Ok(&self.rules)
    }

    fn snapshot(&self) -> Snapshot {
        match &self.machine {
            Machine::Structural(stepper) => stepper.state(),
            Machine::Am(machine) => Snapshot { globals: machine.state(), locals: State::new() },
            Machine::Vm { now, .. } => {
                Snapshot { globals: now.globals.clone(), locals: now.locals.clone() }
            }
        }
    }

    pub fn full(&self) -> Full {
        let (term, stack) = match &self.machine {
            Machine::Structural(stepper) => match stepper.remainder_within(MOST_IN_FULL) {
                Remainder::Nothing => (None, None),
                Remainder::Term(body) => (Some(body.to_string()), None),
                Remainder::TooDeep => (Some("...".into()), None),
            },
            Machine::Am(machine) => {
                let mut code: Vec<String> =
                    machine.code().take(MOST_IN_FULL).map(|it| it.to_string()).collect();
                code.extend((code.len() == MOST_IN_FULL).then(|| "...".into()));
                (
                    (!code.is_empty()).then(|| code.join(":")),
                    Some(machine.stack().cloned().collect()),
                )
            }
            Machine::Vm { now, listing, .. } => {
                let stack = now.stack.iter().rev().cloned().map(Value::Int).collect();
                (now.next.map(|next| format!("{next}: {}", listing[next].1)), Some(stack))
            }
        };
        Full { term, state: self.snapshot().visible(), stack }
    }

    /// The present configuration.
    pub fn line(&mut self) -> Line {
        let snapshot = self.snapshot();
        let (names, mut tree) = (&mut self.names, None);
        let (arrow, configuration) = match &self.machine {
            Machine::Structural(stepper) => {
                let (after, state) = (stepper.sketch(MOST_ITEMS + 1), names.state(&snapshot));
                let is_expression = matches!(after, Remainder::Term(Body::Expr(_) | Body::Cond(_)));
                let arrow = if is_expression { Symbol::Yields } else { Symbol::Steps };
                if let Some((before, earlier)) = self.before.take() {
                    let states = [names.state(&earlier), state.clone()];
                    tree =
                        Some(step_tree(names, &self.rules, [before, after.clone()], states, arrow));
                }
                (arrow, configuration(names, &after, state))
            }
            Machine::Am(machine) => {
                let instruction = |it: am::Pending| {
                    names.label_if_wider(
                        WIDEST_INSTRUCTION,
                        'c',
                        clipped(Phrase::code(it.to_string())),
                    )
                };
                let code = listed(machine.code().map(instruction));
                let stack = listed(machine.stack().map(value_phrase));
                (Symbol::Moves, Phrase::tuple([code, stack, names.state(&snapshot)]))
            }
            Machine::Vm { now, listing, .. } => {
                let code = now.next.map_or(Symbol::Empty.into(), |next| {
                    Phrase::code(format!("{next}: {}", listing[next].1))
                });
                let stack =
                    listed(now.stack.iter().rev().map(|value| Phrase::code(value.to_string())));
                (Symbol::Moves, Phrase::tuple([code, stack, names.state(&snapshot)]))
            }
        };
        let arrow = Some(arrow).filter(|_| !self.rules.is_empty());
        Line { arrow, configuration, rules: self.rules.clone(), legend: names.take_legend(), tree }
    }
}

/// The first few, joined as the book joins code and stacks.
fn listed(items: impl Iterator<Item = Phrase>) -> Phrase {
    let mut items: Vec<Phrase> = items.take(MOST_INSTRUCTIONS + 1).collect();
    match items.len() {
        0 => return Symbol::Empty.into(),
        1..=MOST_INSTRUCTIONS => {}
        _ => items[MOST_INSTRUCTIONS] = Symbol::More.into(),
    }
    Phrase::joined(items, Phrase::code(":"))
}

pub(crate) fn term(names: &mut Names, remainder: &Remainder) -> Option<Phrase> {
    match remainder {
        Remainder::Nothing => None,
        Remainder::Term(body) => Some(names.body(body, WIDEST_TERM)),
        Remainder::TooDeep => Some(Symbol::More.into()),
    }
}

fn configuration(names: &mut Names, remainder: &Remainder, state: Phrase) -> Phrase {
    term(names, remainder).map_or(state.clone(), |term| Phrase::tuple([term, state]))
}

/// Each rule but the last has one premise: the step of a part of the term.
fn step_tree(
    names: &mut Names,
    rules: &[String],
    mut terms: [Remainder; 2],
    states: [Phrase; 2],
    arrow: Symbol,
) -> Tree {
    let mut nodes = Vec::new();
    for (level, rule) in rules.iter().enumerate().take(MOST_RULES) {
        let [before, after] =
            [0, 1].map(|side| configuration(names, &terms[side], states[side].clone()));
        let premises =
            Vec::from_iter((level + 1 < rules.len().min(MOST_RULES)).then_some(level + 1));
        let known = whilst_reference::structural::Rule::ALL
            .iter()
            .map(|it| it.name())
            .find(|name| name == rule);
        nodes.push(Inference {
            conclusion: before + arrow + after,
            rule: known,
            side_condition: None,
            premises,
        });
        let part_ends = matches!(rule.as_str(), "comp-2" | "par-2" | "par-4" | "block-2");
        let is_right = matches!(rule.as_str(), "par-3" | "par-4") || rule.starts_with('R');
        terms = [
            part(&terms[0], is_right),
            if part_ends { Remainder::Nothing } else { part(&terms[1], is_right) },
        ];
    }
    Tree { nodes, legend: Vec::new() }
}

fn part(whole: &Remainder, is_right: bool) -> Remainder {
    fn side<T: Clone>(is_right: bool, left: &T, right: &T) -> T {
        if is_right { right.clone() } else { left.clone() }
    }
    fn of_stmt(stmt: &Stmt, is_right: bool) -> Option<Stmt> {
        match &stmt.kind {
            StmtKind::Asserted { body, .. } => of_stmt(body, is_right),
            StmtKind::Seq(items) => items.first().cloned(),
            StmtKind::Par(left, right) => Some(*side(is_right, left, right)),
            StmtKind::Block(block) => Some(block.body.clone()),
            _ => None,
        }
    }
    let inner = match whole {
        Remainder::Term(Body::Stmt(stmt)) => of_stmt(stmt, is_right).map(Body::Stmt),
        Remainder::Term(Body::Expr(expr)) => match &expr.kind {
            ExprKind::Binary(_, left, right) => Some(Body::Expr(*side(is_right, left, right))),
            ExprKind::Neg(inner) | ExprKind::Assign(_, inner, _) => {
                Some(Body::Expr((**inner).clone()))
            }
            _ => None,
        },
        Remainder::Term(Body::Cond(cond)) => match &cond.kind {
            CondKind::Compare(_, left, right) => Some(Body::Expr(*side(is_right, left, right))),
            CondKind::Not(inner) | CondKind::And(inner, _) | CondKind::Or(inner, _) => {
                Some(Body::Cond((**inner).clone()))
            }
            _ => None,
        },
        Remainder::Nothing | Remainder::TooDeep => None,
    };
    inner.map_or_else(|| whole.clone(), Remainder::Term)
}
