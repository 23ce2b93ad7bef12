//! The book's transitions between configurations ⟨code, stack, state⟩.
//!
//! The book copies code when it takes a branch or unfolds a loop. Here the code of a configuration
//! is a stack of references into the program, so a step takes constant time, and a loop needs no
//! more room than one round.

use super::{Code, Instr, instructions};
use crate::Start;
use crate::store::{exactly, within};
use rustc_hash::FxHashMap;
use std::hash::{Hash, Hasher};
use whilst_domain::{Ending, Int, Io, Limit, Name, Operator, Outcome, Span, State, Stuck, Value};
use whilst_frontend::ast::Node;

/// Far more values than compiled code stacks up. It stops a loop that leaves some behind.
const MOST_STACKED: usize = 1_000_000;

/// Runs `code` to its end. Values that are left on the stack are ignored.
pub fn run(code: &Code, start: Start, io: &mut dyn Io) -> Ending {
    run_with_stack(code, start, io).0
}

/// The same, with what a run that finishes leaves on the stack, top first.
pub fn run_with_stack(code: &Code, start: Start, io: &mut dyn Io) -> (Ending, Vec<Value>) {
    match Machine::new(code, start) {
        Ok(mut machine) => {
            let ending = machine.finish(io);
            let left =
                machine.stack().filter(|_| ending.outcome == Outcome::Final).cloned().collect();
            (ending, left)
        }
        Err(ending) => (ending, Vec::new()),
    }
}

/// One instruction in the code of a configuration.
#[derive(Clone, Copy, Debug)]
pub enum Pending<'c> {
    Instr(&'c Node<Instr>),
    /// The `BRANCH(body:whole,NOOP)` that follows the test when the loop `whole` unfolds.
    Round {
        whole: &'c Node<Instr>,
        body: &'c Code,
    },
    /// The `NOOP` of that branch.
    Exit {
        whole: &'c Node<Instr>,
    },
    /// The `CATCH(handler)` that follows the first part of the `TRY` `whole`. Reached, it does nothing.
    Catch {
        whole: &'c Node<Instr>,
        handler: &'c Code,
    },
}

impl<'c> Pending<'c> {
    /// The instruction of the program that it is, or comes from.
    pub fn origin(self) -> &'c Node<Instr> {
        match self {
            Self::Instr(node) => node,
            Self::Round { whole, .. } | Self::Exit { whole } | Self::Catch { whole, .. } => whole,
        }
    }

    pub fn span(self) -> Span {
        self.origin().span
    }

    /// Whether it completes a step of the source that it was compiled from.
    pub fn ends_step(self) -> bool {
        use Instr::*;
        match self {
            Self::Instr(node) => matches!(node.kind, Store(_) | Print | Loop(..) | Noop | Throw),
            other => matches!(other, Self::Exit { .. }),
        }
    }

    pub fn mnemonic(self) -> &'static str {
        match self {
            Self::Instr(node) => node.kind.mnemonic(),
            Self::Round { .. } => "BRANCH",
            Self::Exit { .. } => "NOOP",
            Self::Catch { .. } => "CATCH",
        }
    }
}

/// An instruction, and those that follow it in the same sequence.
#[derive(Clone, Copy)]
struct Stretch<'c> {
    first: Pending<'c>,
    rest: &'c [Node<Instr>],
}

/// A configuration, which can be looked at between steps.
#[derive(Clone)]
pub struct Machine<'c> {
    /// The code that runs first comes last.
    code: Vec<Stretch<'c>>,
    stack: Vec<Value>,
    /// For each `CATCH` in the code, the stack that its `TRY` found; and how many values those hold.
    kept: Vec<Vec<Value>>,
    kept_values: usize,
    state: FxHashMap<&'c str, Int>,
    /// The inputs that are arrays, which no instruction can touch.
    arrays: State,
    rounds: u64,
    fuel: Option<u64>,
    max_bits: u64,
}

impl<'c> Machine<'c> {
    /// Fails with the ending of a run whose inputs already pass a limit.
    pub fn new(code: &'c Code, start: Start<'c>) -> Result<Self, Ending> {
        start.check_inputs()?;
        let Start { inputs, settings } = start;
        let mut state = FxHashMap::default();
        if !settings.strict {
            let names = instructions(code).filter_map(Instr::variable);
            names.for_each(|name| _ = state.insert(&**name, Int::ZERO));
        }
        state.extend(inputs.iter().map(|(name, value)| (&**name, value.clone())));
        let mut machine = Self {
            code: Vec::new(),
            stack: Vec::new(),
            kept: Vec::new(),
            kept_values: 0,
            arrays: State { arrays: inputs.arrays.clone(), ..State::new() },
            state,
            rounds: 0,
            fuel: settings.fuel,
            max_bits: settings.limits.max_bits,
        };
        machine.prepend(code);
        Ok(machine)
    }

    /// The code that is left, next instruction first.
    pub fn code(&self) -> impl Iterator<Item = Pending<'c>> {
        self.code.iter().rev().flat_map(|stretch| {
            std::iter::once(stretch.first).chain(stretch.rest.iter().map(Pending::Instr))
        })
    }

    /// Top first.
    pub fn set_stack(&mut self, stack: &[Value]) {
        self.stack = stack.iter().rev().cloned().collect();
    }

    /// The stack, top first.
    pub fn stack(&self) -> impl ExactSizeIterator<Item = &Value> {
        self.stack.iter().rev()
    }

    pub fn state(&self) -> State {
        let integers = self.state.iter().map(|(&name, value)| (name.into(), value.clone()));
        State { integers: integers.collect(), ..self.arrays.clone() }
    }

    /// The variable that an instruction stores to, and its value now.
    pub fn stored(&self, ran: Pending<'c>) -> Option<(&'c Name, &Int)> {
        let Pending::Instr(Node { kind: Instr::Store(name), .. }) = ran else { return None };
        Some((name, self.state.get(&**name)?))
    }

    /// How often a loop body has been entered, which is the fuel spent.
    pub fn rounds(&self) -> u64 {
        self.rounds
    }

    /// Takes one step, and gives the instruction that it ran. Fails with the run's ending when
    /// there is no step to take; the machine is then spent.
    pub fn step(&mut self, io: &mut dyn Io) -> Result<Pending<'c>, Ending> {
        let Some(Stretch { first, rest }) = self.code.pop() else {
            return Err(Ending::finished(self.state(), None));
        };
        self.prepend(rest);
        let stepped = match first {
            Pending::Instr(node) => self.execute(node, io),
            Pending::Round { whole, body } => self.decide_round(whole, body),
            Pending::Exit { .. } => Ok(()),
            Pending::Catch { .. } => {
                self.take_kept();
                Ok(())
            }
        };
        match stepped {
            Ok(()) => Ok(first),
            Err(Outcome::Stuck(Stuck::Thrown(_) | Stuck::DivisionByZero)) if self.catch() => {
                Ok(first)
            }
            Err(outcome) => Err(Ending::stopped(outcome, Some(first.span()), || self.state())),
        }
    }

    /// Takes all the steps that are left.
    pub fn finish(&mut self, io: &mut dyn Io) -> Ending {
        loop {
            if let Err(ending) = self.step(io) {
                return ending;
            }
        }
    }

    /// Whether the run comes back to a configuration within so many steps, having read nothing since.
    pub fn repeats(mut self, io: &mut dyn Io, most_steps: usize) -> bool {
        let mut earlier = self.clone();
        for count in 1..=most_steps {
            let Ok(ran) = self.step(io) else { return false };
            if ran.origin().kind == Instr::Read {
                earlier = self.clone();
            } else if (&self.stack, &self.kept) == (&earlier.stack, &earlier.kept)
                && self.places() == earlier.places()
                && self.state == earlier.state
            {
                return true;
            } else if count.is_power_of_two() {
                earlier = self.clone();
            }
        }
        false
    }

    /// Tells the code that is left from any other of the same run.
    fn places(&self) -> Vec<(usize, &'static str, usize)> {
        let place = |it: &Stretch| {
            (std::ptr::from_ref(it.first.origin()).addr(), it.first.mnemonic(), it.rest.len())
        };
        self.code.iter().map(place).collect()
    }

    fn take_kept(&mut self) -> Vec<Value> {
        let kept = self.kept.pop().expect("each `CATCH` has one");
        self.kept_values -= kept.len();
        kept
    }

    /// Drops the code up to the nearest `CATCH` and runs its handler, if there is one.
    fn catch(&mut self) -> bool {
        while let Some(Stretch { first, .. }) = self.code.pop_if(|_| !self.kept.is_empty()) {
            if let Pending::Catch { handler, .. } = first {
                self.stack = self.take_kept();
                self.prepend(handler);
                return true;
            }
        }
        false
    }

    fn prepend(&mut self, code: &'c [Node<Instr>]) {
        if let Some((first, rest)) = code.split_first() {
            self.code.push(Stretch { first: Pending::Instr(first), rest });
        }
    }

    fn decide_round(&mut self, whole: &'c Node<Instr>, body: &'c Code) -> Result<(), Outcome> {
        if !self.pop_truth(&whole.kind)? {
            self.code.push(Stretch { first: Pending::Exit { whole }, rest: &[] });
            return Ok(());
        }
        if self.fuel == Some(self.rounds) {
            return Err(Outcome::OutOfFuel);
        }
        self.rounds += 1;
        self.prepend(std::slice::from_ref(whole));
        self.prepend(body);
        Ok(())
    }

    fn execute(&mut self, node: &'c Node<Instr>, io: &mut dyn Io) -> Result<(), Outcome> {
        let instr = &node.kind;
        let result = match instr {
            Instr::Push(n) => Some(self.bounded(n.clone())?),
            Instr::True => Some(Value::Bool(true)),
            Instr::False => Some(Value::Bool(false)),
            Instr::Fetch(name) => {
                let value = self.state.get(&**name).ok_or_else(|| Stuck::Unset(name.clone()))?;
                Some(Value::Int(value.clone()))
            }
            Instr::Store(name) => {
                let value = self.pop_int(instr)?;
                self.state.insert(name, value);
                None
            }
            Instr::Noop => None,
            Instr::Neg => Some(Value::Bool(!self.pop_truth(instr)?)),
            Instr::And => Some(Value::Bool(self.pop_truth(instr)? & self.pop_truth(instr)?)),
            Instr::Add => Some(self.apply(Operator::Add, instr)?),
            Instr::Sub => Some(self.apply(Operator::Sub, instr)?),
            Instr::Mult => Some(self.apply(Operator::Mul, instr)?),
            Instr::Div => Some(self.apply(Operator::Div, instr)?),
            Instr::Mod => Some(self.apply(Operator::Mod, instr)?),
            Instr::Eq => Some(Value::Bool(self.pop_int(instr)? == self.pop_int(instr)?)),
            Instr::Le => Some(Value::Bool(self.pop_int(instr)? <= self.pop_int(instr)?)),
            Instr::Branch(then, otherwise) => {
                let taken = if self.pop_truth(instr)? { then } else { otherwise };
                self.prepend(taken);
                None
            }
            Instr::Loop(test, body) => {
                self.code.push(Stretch { first: Pending::Round { whole: node, body }, rest: &[] });
                self.prepend(test);
                None
            }
            Instr::Try(body, handler) => {
                self.kept.push(self.stack.clone());
                self.kept_values += self.stack.len();
                self.code
                    .push(Stretch { first: Pending::Catch { whole: node, handler }, rest: &[] });
                self.prepend(body);
                None
            }
            Instr::Term(_) => unreachable!("no law is run"),
            Instr::Throw => return Err(Stuck::Thrown(None).into()),
            Instr::Abort => return Err(Stuck::Abort.into()),
            Instr::Print => {
                io.print(&self.pop_int(instr)?);
                None
            }
            Instr::Read => Some(self.bounded(io.read().ok_or(Stuck::NoInput)?)?),
        };
        self.stack.extend(result);
        if self.stack.len() + self.kept_values > MOST_STACKED {
            Err(Limit::Stack.into())
        } else {
            Ok(())
        }
    }

    fn bounded(&self, n: Int) -> Result<Value, Outcome> {
        within(&n, self.max_bits).map(|()| Value::Int(n))
    }

    fn apply(&mut self, operator: Operator, instr: &Instr) -> Result<Value, Outcome> {
        let (left, right) = (self.pop_int(instr)?, self.pop_int(instr)?);
        exactly(operator, &left, &right, self.max_bits).map(Value::Int)
    }

    fn pop_int(&mut self, user: &Instr) -> Result<Int, Stuck> {
        match self.stack.pop() {
            Some(Value::Int(n)) => Ok(n),
            other => Err(bad_operand(user, other)),
        }
    }

    fn pop_truth(&mut self, user: &Instr) -> Result<bool, Stuck> {
        match self.stack.pop() {
            Some(Value::Bool(truth)) => Ok(truth),
            other => Err(bad_operand(user, other)),
        }
    }
}

/// Of its configuration, among those of one run.
impl Hash for Machine<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.places(), &self.stack, &self.kept).hash(hasher);
        self.state.iter().for_each(|it| it.hash(hasher));
    }
}

#[cold]
fn bad_operand(user: &Instr, found: Option<Value>) -> Stuck {
    let instruction = user.mnemonic();
    match found {
        None => Stuck::TooFewOperands(instruction),
        Some(Value::Int(_)) => Stuck::NotATruthValue(instruction),
        Some(Value::Bool(_)) => Stuck::NotAnInteger(instruction),
    }
}
