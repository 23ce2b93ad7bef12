//! Derivation sequences of the structural semantics and of the two machines, a step at a time.

use crate::names::{Names, clipped};
use crate::phrase::{Label, Phrase, Symbol};
use crate::states::{States, Variable};
use crate::tree::{Inference, Tree, value_phrase};
use rustc_hash::FxHashSet;
use std::fmt::{self, Display, Write};
use whilst_domain::{Ending, Io, Name, Outcome, State, Value, abridged};
use whilst_frontend::ast::{Body, CondKind, Expr, ExprKind, Program, Stmt, StmtKind};
use whilst_frontend::sketch::spell_gaps;
use whilst_reference::Fingerprint;
use whilst_reference::structural::{Remainder, Stepper};
use whilst_vm::bytecode::{Instr, SlotKind};
use whilst_vm::stepper::Tracer;
use whilst_vm::{Start, Verified, am, bytecode};

/// A term that is wider than this gets a name.
const WIDEST_TERM: usize = 72;
/// How many instructions and stack entries a configuration shows.
const MOST_INSTRUCTIONS: usize = 6;
const WIDEST_INSTRUCTION: usize = 20;
/// More than is shown of the code inside a `BRANCH` or a `LOOP`.
const MOST_BYTES: usize = 1000;
/// How many statements of a sequence, or instructions, a term has when it is spelled in full.
pub const MOST_IN_FULL: usize = 1000;
/// How many of a step's rules its own tree shows.
const MOST_RULES: usize = 30;
/// How the names of the rules and instructions start whose step could have gone another way.
const CHOICES: [&str; 6] = ["or-", "par-", "read", "havoc", "READ", "choose"];
/// After this much, no more repeats are looked for.
const MOST_HASHED: usize = 64 << 20;

/// A configuration, ready to be spelled.
pub struct Line {
    pub(crate) arrow: Option<Symbol>,
    pub(crate) configuration: Phrase,
    /// From the conclusion up.
    pub rules: Vec<&'static str>,
    /// What stands after them.
    pub(crate) remark: Option<Phrase>,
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

pub(crate) enum Whole {
    Term(Remainder),
    /// With the stack, top first.
    Code(Vec<String>, Vec<Value>),
}

enum Machine<'a> {
    Structural(Box<Stepper<'a>>),
    /// With its state in order, and the variable that the latest step changed.
    Am {
        machine: Box<am::Machine<'a>>,
        state: State,
        changed: Option<&'a Name>,
        has_value: bool,
    },
    Vm {
        tracer: Box<Tracer<'a>>,
        module: &'a Verified,
        listing: Vec<(Option<String>, String)>,
        /// Whether its place, its stack and its globals are all of its configuration.
        is_on_show: bool,
    },
}

pub struct Sequence<'a> {
    machine: Machine<'a>,
    names: Names,
    states: States,
    /// Those of the latest step.
    rules: Vec<&'static str>,
    /// The term before it, if its tree is wanted.
    before: Option<Remainder>,
    /// That of the latest line.
    state: Phrase,
    /// The hashes of the configurations since the latest choice, and the bytes that went into all hashes.
    seen: FxHashSet<u64>,
    hashed: usize,
}

impl<'a> Sequence<'a> {
    /// Each of these fails with the ending of a run that passes a limit before its first step.
    pub fn structural(program: &'a Program, start: Start) -> Result<Self, Ending> {
        Ok(Self::new(Machine::Structural(
            Stepper::new(program, start.inputs, start.settings)?.into(),
        )))
    }

    /// The code of an expression or a condition `has_value`, which it leaves on the stack.
    pub fn am(code: &'a am::Code, start: Start<'a>, has_value: bool) -> Result<Self, Ending> {
        let machine = am::Machine::new(code, start)?;
        Ok(Self::new(Machine::Am {
            state: machine.state(),
            machine: machine.into(),
            changed: None,
            has_value,
        }))
    }

    pub fn vm(module: &'a Verified, start: Start<'a>) -> Result<Self, Ending> {
        let tracer = Box::new(Tracer::new(module, start)?);
        let is_global =
            |it: &bytecode::Variable| matches!(it.kind, SlotKind::Global | SlotKind::GlobalArray);
        let saves = |it: &Instr| {
            matches!(
                it,
                Instr::Enter(_) | Instr::EnterArray(_) | Instr::EnterList(..) | Instr::Fork(..)
            )
        };
        let is_on_show = module.routines.len() == 1
            && module.variables.iter().all(is_global)
            && !module.code.iter().any(saves);
        Ok(Self::new(Machine::Vm {
            tracer,
            module,
            listing: bytecode::listing(module),
            is_on_show,
        }))
    }

    fn new(machine: Machine<'a>) -> Self {
        let names = Names::new(machine.visible().names().cloned());
        let (states, rules, before, state, seen, hashed) = Default::default();
        Self { machine, names, states, rules, before, state, seen, hashed }
    }

    /// Takes a step, and gives its rules. With `with_tree`, the next [`Self::line`] has its tree.
    pub fn step(&mut self, io: &mut dyn Io, with_tree: bool) -> Result<&[&'static str], Ending> {
        self.rules = match &mut self.machine {
            Machine::Structural(stepper) => {
                self.before = with_tree.then(|| stepper.sketch(MOST_RULES));
                stepper.step(io)?.rules.iter().map(|rule| rule.name()).collect()
            }
            Machine::Am { machine, state, changed, has_value } => {
                let ran = machine.step(io).map_err(|ending| {
                    let is_result = *has_value && ending.outcome == Outcome::Final;
                    Ending {
                        value: machine.stack().next().filter(|_| is_result).cloned(),
                        ..ending
                    }
                })?;
                let stored = machine.stored(ran).filter(|(name, n)| state.get(*name) != Some(n));
                state.extend(stored.map(|(name, n)| (name.clone(), n.clone())));
                *changed = stored.map(|(name, _)| name);
                vec![ran.mnemonic()]
            }
            Machine::Vm { tracer, module, .. } => {
                vec![module.code[tracer.instruction(io)?.at].mnemonic()]
            }
        };
        Ok(&self.rules)
    }

    /// Whether the run has been in this configuration before, with no choice and no input since. Ask after
    /// every step.
    pub fn repeats(&mut self) -> bool {
        let is_choice = |rule: &&str| CHOICES.iter().any(|it| rule.starts_with(it));
        if self.rules.iter().any(is_choice) {
            self.seen.clear();
        }
        let Fingerprint { hash, bytes } = match &self.machine {
            _ if self.hashed > MOST_HASHED => return false,
            Machine::Structural(stepper) => stepper.fingerprint(),
            Machine::Am { machine, .. } => Fingerprint::of(machine),
            // What it has saved, and where its calls return to, are not on show.
            Machine::Vm { is_on_show: false, .. } => return false,
            Machine::Vm { tracer, .. } => {
                let now = tracer.now();
                Fingerprint::of(&(now.next, &now.stack, &now.globals))
            }
        };
        self.hashed += bytes;
        !self.seen.insert(hash)
    }

    /// With nothing left out. Bytecode has no such form.
    pub(crate) fn whole(&self) -> (Whole, State) {
        let whole = match &self.machine {
            Machine::Structural(stepper) => Whole::Term(stepper.remainder()),
            Machine::Am { machine, .. } => Whole::Code(
                machine.code().map(|it| it.to_string()).collect(),
                machine.stack().cloned().collect(),
            ),
            Machine::Vm { .. } => Whole::Term(Remainder::TooDeep),
        };
        (whole, self.machine.visible())
    }

    /// Those of the latest step, from the conclusion up.
    pub fn rules(&self) -> &[&'static str] {
        &self.rules
    }

    pub fn full(&self) -> Full {
        let (term, stack) = match &self.machine {
            Machine::Structural(stepper) => match stepper.remainder_within(MOST_IN_FULL) {
                Remainder::Nothing => (None, None),
                Remainder::Term(body) => (Some(spell_gaps(body.to_string())), None),
                Remainder::TooDeep => (Some("...".into()), None),
            },
            Machine::Am { machine, .. } => {
                let mut code: Vec<String> =
                    machine.code().take(MOST_IN_FULL).map(|it| it.to_string()).collect();
                code.extend(machine.code().nth(MOST_IN_FULL).map(|_| "...".into()));
                (
                    (!code.is_empty()).then(|| code.join(":")),
                    Some(machine.stack().cloned().collect()),
                )
            }
            Machine::Vm { tracer, listing, .. } => {
                let now = tracer.now();
                let stack = now.stack.iter().rev().cloned().map(Value::Int).collect();
                (now.next.map(|next| format!("{next}: {}", listing[next].1)), Some(stack))
            }
        };
        Full { term, state: self.machine.visible(), stack }
    }

    /// The present configuration. Ask for that of every step, or of none.
    pub fn line(&mut self) -> Line {
        let (names, mut tree) = (&mut self.names, None);
        let (arrow, configuration) = match &self.machine {
            Machine::Structural(stepper) => {
                let after = stepper.sketch(if self.before.is_some() { MOST_RULES } else { 0 });
                let state = self.states.next_snapshot(names, stepper.state());
                let is_expression = matches!(after, Remainder::Term(Body::Expr(_) | Body::Cond(_)));
                let arrow = if is_expression { Symbol::Yields } else { Symbol::Steps };
                let states = [std::mem::replace(&mut self.state, state.clone()), state.clone()];
                if let Some(before) = self.before.take() {
                    tree =
                        Some(step_tree(names, &self.rules, [before, after.clone()], states, arrow));
                }
                (arrow, configuration(names, &after, state))
            }
            Machine::Am { machine, state, changed, .. } => {
                let instruction =
                    |it: am::Pending| names.label_if_wider(WIDEST_INSTRUCTION, 'c', start_of(it));
                let code = listed(machine.code().map(instruction));
                let stack = listed(machine.stack().map(value_phrase));
                let changed = changed.and_then(|name| Some((name, state.stored(name)?)));
                let state = self.states.next(
                    names,
                    entries(state),
                    Vec::from_iter(changed),
                    std::iter::empty(),
                );
                (Symbol::Moves, Phrase::tuple([code, stack, state]))
            }
            Machine::Vm { tracer, listing, .. } => {
                let now = tracer.now();
                let code = now.next.map_or(Symbol::Empty.into(), |next| {
                    Phrase::code(format!("{next}: {}", listing[next].1))
                });
                let stack =
                    listed(now.stack.iter().rev().map(|value| Phrase::code(abridged(value))));
                let changed =
                    now.changed.iter().filter_map(|name| Some((name, now.globals.stored(name)?)));
                let state = self.states.next(
                    names,
                    entries(&now.globals),
                    Vec::from_iter(changed),
                    entries(&now.locals),
                );
                (Symbol::Moves, Phrase::tuple([code, stack, state]))
            }
        };
        let arrow = Some(arrow).filter(|_| !self.rules.is_empty());
        Line {
            arrow,
            configuration,
            rules: self.rules.clone(),
            remark: None,
            legend: names.take_legend(),
            tree,
        }
    }
}

impl Machine<'_> {
    fn visible(&self) -> State {
        match self {
            Self::Structural(stepper) => stepper.state().visible(),
            Self::Am { state, .. } => state.clone(),
            Self::Vm { tracer, .. } => {
                let entries = [&tracer.now().globals, &tracer.now().locals].map(State::entries);
                entries.into_iter().flatten().map(|(name, value)| (name.clone(), value)).collect()
            }
        }
    }
}

/// They are listed only if they are looked at.
fn entries(state: &State) -> impl Iterator<Item = Variable<'_>> {
    std::iter::once(state).flat_map(State::entries)
}

/// The first part of some code, without printing the rest.
fn start_of(code: impl Display) -> Phrase {
    struct Start(String);
    impl Write for Start {
        fn write_str(&mut self, piece: &str) -> fmt::Result {
            self.0.push_str(piece);
            if self.0.len() > MOST_BYTES && piece == ":" { Err(fmt::Error) } else { Ok(()) }
        }
    }
    let mut start = Start(String::new());
    match write!(start, "{code:#}") {
        Ok(()) => clipped(Phrase::code(start.0)),
        Err(_) => clipped(Phrase::code(start.0 + "...")),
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
    rules: &[&'static str],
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

        nodes.push(Inference {
            conclusion: before + arrow + after,
            rule: Some(rule),
            side_condition: None,
            premises,
        });
        let part_ends =
            matches!(*rule, "comp-2" | "par-2" | "par-4" | "block-2" | "try-2" | "on-2");
        let is_right = matches!(*rule, "par-3" | "par-4") || rule.starts_with('R');
        let index = stepping_index(&terms);
        terms = [
            part(&terms[0], is_right, index),
            if part_ends { Remainder::Nothing } else { part(&terms[1], is_right, index) },
        ];
    }
    Tree { nodes, legend: Vec::new() }
}

/// Which of a grid's indices differs from one term to the next.
fn stepping_index(terms: &[Remainder; 2]) -> usize {
    let [before, after] = terms.each_ref().map(|term| match term {
        Remainder::Term(Body::Expr(Expr {
            kind: ExprKind::Index(_, index) | ExprKind::RowLength(_, index),
            ..
        })) => index.items(),
        _ => &[],
    });
    // The step from `-3` to the numeral −3 shows no difference.
    let differs = before.iter().zip(after).position(|(before, after)| before != after);
    differs.or(before.iter().position(|index| matches!(index.kind, ExprKind::Neg(_)))).unwrap_or(0)
}

fn part(whole: &Remainder, is_right: bool, index: usize) -> Remainder {
    fn side<T: Clone>(is_right: bool, left: &T, right: &T) -> T {
        if is_right { right.clone() } else { left.clone() }
    }
    fn of_stmt(stmt: &Stmt, is_right: bool) -> Option<Stmt> {
        match &stmt.kind {
            StmtKind::Asserted { body, .. } => of_stmt(body, is_right),
            StmtKind::Try { body, .. } | StmtKind::JumpTarget(_, body) => Some((**body).clone()),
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
            ExprKind::Index(_, indices) | ExprKind::RowLength(_, indices) => {
                indices.items().get(index).cloned().map(Body::Expr)
            }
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
