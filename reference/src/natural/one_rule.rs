//! Applies a single rule, and leaves its premises to the caller. That is how a derivation is marked.

use super::expressions::BigStep;
use super::goals::{Deriver, Goal, Task, raising};
use super::{Abrupt, Observer, Rule, Term};
use crate::View;
use crate::environment::Env;
use crate::interrupt::{Interrupt, Memo, catches};
use crate::world::{Activation, Stop, World};
use std::slice::from_ref;
use whilst_domain::{Int, Io, Outcome, Settings, State, Stuck, Value};
use whilst_frontend::ast::{Block, Cond, Expr, Stmt, StmtKind};

/// What a rule is applied to.
#[derive(Clone, Copy, Debug)]
pub enum Subject<'p> {
    /// One, or several joined by `;`.
    Stmts(&'p [Stmt]),
    /// A block's declarations, from this one on.
    Decls(&'p Block, usize),
    Expr(&'p Expr),
    Cond(&'p Cond),
}

/// How a judgement ends, apart from its state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Conclusion {
    /// An expression or a condition has a value.
    Normal(Option<Value>),
    Abrupt(Abrupt),
    /// No rule applies, or a limit is passed.
    Stopped(Outcome),
}

/// What settles the rules for `or`, `read` and `havoc`.
#[derive(Clone, Debug, Default)]
pub struct Choice {
    pub takes_right: bool,
    pub value: Int,
}

pub trait Premises<'p> {
    /// Derives a statement or some declarations, and leaves the state after them in the context.
    fn derive(&mut self, subject: Subject<'p>, context: &mut Context<'_, 'p>) -> Conclusion;

    /// The same for an expression or a condition, unless that is left to the semantics.
    fn evaluate(
        &mut self,
        subject: Subject<'p>,
        context: &mut Context<'_, 'p>,
    ) -> Option<Conclusion>;
}

/// An environment and a store.
pub struct Context<'a, 'p> {
    pub(crate) world: &'a mut World,
    pub(crate) env: &'a mut Env<'p>,
}

/// Works in an empty environment, on terms that have only these variables.
pub fn in_context<'p, T>(
    variables: &State,
    settings: &Settings,
    work: impl FnOnce(&mut Context<'_, 'p>) -> T,
) -> T {
    work(&mut Context {
        world: &mut World::with_variables(variables, settings),
        env: &mut Env::empty(),
    })
}

impl<'p> Subject<'p> {
    pub fn term(self) -> Term<'p> {
        match self {
            Self::Stmts([stmt]) => Term::Stmt(stmt),
            Self::Stmts(stmts) => Term::Seq(stmts),
            Self::Decls(block, first) => Term::Decls(&block.vars[first..]),
            Self::Expr(expr) => Term::Expr(expr),
            Self::Cond(cond) => Term::Cond(cond),
        }
    }

    fn address(self) -> Option<(bool, usize)> {
        match self {
            Self::Expr(expr) => Some((false, std::ptr::from_ref(expr).addr())),
            Self::Cond(cond) => Some((true, std::ptr::from_ref(cond).addr())),
            _ => None,
        }
    }
}

impl Conclusion {
    pub(super) fn into_result<'p>(self) -> Result<Option<Value>, Interrupt<'p>> {
        match self {
            Self::Normal(value) => Ok(value),
            Self::Abrupt(Abrupt::Raised(name)) => Err(Stuck::Thrown(name).into()),
            Self::Abrupt(Abrupt::Returned(result)) => Err(Interrupt::Returns(result)),
            Self::Stopped(outcome) => Err(outcome.into()),
        }
    }
}

impl Io for Choice {
    fn read(&mut self) -> Option<Int> {
        Some(self.value.clone())
    }

    fn print(&mut self, _: &Int) {}

    fn havoc(&mut self) -> Option<Int> {
        self.read()
    }
}

/// Hears what becomes of the outermost judgement.
struct Watcher<'a, 'p> {
    premises: &'a mut dyn Premises<'p>,
    depth: usize,
    rule: Option<Rule>,
    abrupt: Option<Abrupt>,
    /// The operands that have been asked for. After a call they are evaluated again.
    asked: Vec<((bool, usize), Option<Conclusion>)>,
}

impl<'p> Observer<'p> for Watcher<'_, 'p> {
    fn supplies(&mut self, operand: Subject<'p>, context: Context<'_, 'p>) -> Option<Conclusion> {
        let address = operand.address()?;
        if let Some((_, known)) = self.asked.iter().find(|(it, _)| *it == address) {
            return known.clone();
        }
        let Context { world, env } = context;
        let conclusion =
            world.apart(|world| self.premises.evaluate(operand, &mut Context { world, env }));
        self.asked.push((address, conclusion.clone()));
        conclusion
    }

    fn enter(&mut self, _: Term<'p>, _: View<'_, 'p>) {
        self.depth += 1;
    }

    fn rule(&mut self, rule: Rule) {
        if self.depth == 1 {
            self.rule = Some(rule);
        }
    }

    fn leave(&mut self, _: Option<Value>, _: View<'_, 'p>) {
        self.depth = self.depth.saturating_sub(1);
    }

    fn leave_abruptly(&mut self, how: &Abrupt, after: View<'_, 'p>) {
        if self.depth == 1 {
            self.abrupt = Some(how.clone());
        }
        self.leave(None, after);
    }
}

impl<'p> Context<'_, 'p> {
    /// What each name means here.
    pub fn visible(&self) -> State {
        self.world.visible(self.env)
    }

    /// Makes each name mean what it does in a state.
    pub fn overwrite(&mut self, state: &State) {
        self.world.overwrite(self.env, state);
    }

    /// The rule that applies, where the premises so far decide that, and what it concludes.
    pub fn apply(
        &mut self,
        subject: Subject<'p>,
        choice: Choice,
        premises: &mut dyn Premises<'p>,
    ) -> (Option<Rule>, Conclusion) {
        let asked = Vec::from_iter(subject.address().map(|it| (it, None)));
        let mut watcher = Watcher { premises, depth: 0, rule: None, abrupt: None, asked };
        let first = match subject {
            Subject::Stmts([Stmt { kind: StmtKind::Seq(stmts), .. }]) => Goal::Derive(stmts),
            Subject::Stmts(stmts) => Goal::Derive(stmts),
            Subject::Decls(block, first) if first == block.vars.len() => {
                return (Some(Rule::NoDecl), Conclusion::Normal(None));
            }
            Subject::Decls(block, first) => Goal::Perform(Task::Declare(block, first)),
            Subject::Expr(_) | Subject::Cond(_) => {
                let conclusion = self.evaluate(subject, &mut watcher);
                return (watcher.rule, conclusion);
            }
        };
        let world = self.world.take();
        let mut deriver = Deriver { world, env: self.env.clone(), goals: Vec::new(), open: 0 };
        let is_declaration = matches!(subject, Subject::Decls(..));
        let mut stop = deriver.pursue_one(first, is_declaration, choice, &mut watcher).err();
        if let Some(Stop { outcome, .. }) = stop.take_if(|it| catches(None, &it.outcome)) {
            deriver.unwind(raising(&outcome), |_| false, &mut watcher);
        }
        *self.world = deriver.world;
        if is_declaration {
            *self.env = deriver.env;
        }
        let passes_on =
            watcher.asked.iter().any(|(_, it)| matches!(it, Some(Conclusion::Abrupt(_))));
        match (stop, watcher.abrupt) {
            (Some(stop), _) => (watcher.rule, Conclusion::Stopped(stop.outcome)),
            (None, Some(how)) => {
                (if passes_on { Some(Rule::Pass) } else { watcher.rule }, Conclusion::Abrupt(how))
            }
            (None, None) => (watcher.rule, Conclusion::Normal(None)),
        }
    }

    /// The body of each procedure that is called on the way is a premise.
    fn evaluate(&mut self, subject: Subject<'p>, watcher: &mut Watcher<'_, 'p>) -> Conclusion {
        let mut memo = Memo::default();
        let outcome = loop {
            self.world.swap_memo(memo);
            let mut step = BigStep {
                world: self.world,
                env: self.env,
                observer: Some(&mut *watcher),
                open: &mut 0,
            };
            let result = match subject {
                Subject::Cond(cond) => step.cond(cond).map(Value::Bool),
                Subject::Expr(expr) => step.expr(expr).map(Value::Int),
                _ => unreachable!("only these have values"),
            };
            memo = self.world.swap_memo(Memo::default());
            let (call, arguments) = match result {
                Ok(value) => return Conclusion::Normal(Some(value)),
                Err(Interrupt::Calls(call, arguments)) => (call, arguments),
                Err(other) => break other.outcome(),
            };
            let Activation { body, mut env, .. } =
                match self.world.begin_call(self.env, call, arguments) {
                    Ok(activation) => activation,
                    Err(outcome) => break outcome,
                };
            let ended = watcher.premises.derive(
                Subject::Stmts(from_ref(body)),
                &mut Context { world: self.world, env: &mut env },
            );
            self.world.end_call();
            match ended.into_result() {
                Err(Interrupt::Returns(result)) => memo = memo.with_result(call, result),
                Err(other) => break other.outcome(),
                Ok(_) => break Stuck::NoResult(call.callee.kind.clone()).into(),
            }
        };
        if !catches(None, &outcome) {
            return Conclusion::Stopped(outcome);
        }
        let is_own = watcher.depth == 1 && !matches!(outcome, Outcome::Stuck(Stuck::Thrown(_)));
        watcher.rule = Some(if is_own { Rule::Fault } else { Rule::Pass });
        Conclusion::Abrupt(raising(&outcome).1)
    }
}

impl<'p> Deriver<'p> {
    /// Pursues a goal and all that it leads to, apart from the derivations of its premises.
    fn pursue_one(
        &mut self,
        first: Goal<'p>,
        is_declaration: bool,
        mut choice: Choice,
        watcher: &mut Watcher<'_, 'p>,
    ) -> Result<(), Stop> {
        let takes_left = !choice.takes_right;
        self.pursue(first, || takes_left, &mut choice, watcher)?;
        while let Some(goal) = self.goals.pop() {
            let (subject, task) = match goal {
                Goal::Derive(stmts) => (Subject::Stmts(stmts), Task::Stmt(&stmts[0])),
                Goal::Perform(task @ Task::Declare(block, first)) => {
                    (Subject::Decls(block, first), task)
                }
                other => {
                    self.pursue(other, || takes_left, &mut choice, watcher)?;
                    continue;
                }
            };
            let ended = watcher
                .premises
                .derive(subject, &mut Context { world: &mut self.world, env: &mut self.env });
            match (ended.into_result(), subject) {
                (Ok(_), Subject::Decls(..)) if is_declaration => break,
                (Ok(_), Subject::Decls(block, _)) => self.begin_body(block),
                (Ok(_), _) => {}
                (Err(interrupt), _) => {
                    let is_inside = is_declaration && matches!(subject, Subject::Decls(..));
                    if is_inside {
                        // The variable lasts until its block ends, also when a later declaration raises.
                        self.goals.retain(|goal| !matches!(goal, Goal::Release(..)));
                    }
                    self.open = usize::from(is_inside);
                    watcher.enter(subject.term(), self.view());
                    self.open += 1;
                    self.carry_out(task, Some(interrupt), || takes_left, &mut choice, watcher)?;
                }
            }
        }
        Ok(())
    }
}
