//! Applies a single rule, and leaves its premises to the caller. That is how a derivation is marked.

use super::abrupt::raising;
use super::goals::{Deriver, Goal};
use super::{Abrupt, Observer, Rule, Subject, Term};
use crate::View;
use crate::environment::Env;
use crate::operands::truth_value;
use crate::world::{World, catches};
use whilst_domain::{Int, Io, Outcome, Settings, State, Stuck, Value};
use whilst_frontend::ast::{Stmt, StmtKind};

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

impl Io for Choice {
    fn read(&mut self) -> Option<Int> {
        Some(self.value.clone())
    }

    fn print(&mut self, _: &Int) {}

    fn print_text(&mut self, _: &str) {}

    fn havoc(&mut self) -> Option<Int> {
        self.read()
    }
}

/// Hears what becomes of the outermost judgement.
#[derive(Default)]
struct Watcher {
    depth: usize,
    rule: Option<Rule>,
    abrupt: Option<Abrupt>,
}

impl<'p> Observer<'p> for Watcher {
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
        let subject = match subject {
            Subject::Stmts([Stmt { kind: StmtKind::Seq(stmts), .. }]) => Subject::Stmts(stmts),
            _ => subject,
        };
        let mut deriver = Deriver::new(subject, self.world.take(), self.env.clone());
        let mut watcher = Watcher::default();
        let stopped = deriver.apply_one_rule(choice, premises, &mut watcher);
        *self.world = deriver.world;
        if matches!(subject, Subject::Decls(..)) {
            *self.env = deriver.env;
        }
        let conclusion = match (stopped, watcher.abrupt) {
            (Err(outcome), _) => Conclusion::Stopped(outcome),
            (Ok(()), Some(how)) => Conclusion::Abrupt(how),
            (Ok(()), None) => {
                Conclusion::Normal(deriver.values.last().map(|value| subject.value(value)))
            }
        };
        (watcher.rule, conclusion)
    }
}

impl<'p> Deriver<'p> {
    /// Pursues the only goal and all that it leads to, apart from the premises that are supplied.
    fn apply_one_rule(
        &mut self,
        mut choice: Choice,
        premises: &mut dyn Premises<'p>,
        watcher: &mut Watcher,
    ) -> Result<(), Outcome> {
        let (takes_left, mut is_premise) = (!choice.takes_right, false);
        while let Some(goal) = self.goals.pop() {
            let context = &mut Context { world: &mut self.world, env: &mut self.env };
            let supplied = match goal {
                _ if !std::mem::replace(&mut is_premise, true) => None,
                Goal::Derive(subject) if subject.has_value() => premises
                    .evaluate(subject, context)
                    .filter(|conclusion| *conclusion != Conclusion::Normal(None)),
                Goal::Derive(subject) => match premises.derive(subject, context) {
                    Conclusion::Normal(_) => continue,
                    other => Some(other),
                },
                _ => None,
            };
            match supplied {
                Some(conclusion) => self.accept(conclusion, watcher)?,
                None => {
                    if let Err(outcome) = self.pursue(goal, || takes_left, &mut choice, watcher) {
                        self.catch_or_pass(raising(&outcome), outcome, watcher)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Goes on from a premise that ends so.
    fn accept(&mut self, conclusion: Conclusion, watcher: &mut Watcher) -> Result<(), Outcome> {
        match conclusion {
            Conclusion::Normal(value) => self.values.extend(value.map(|value| match value {
                Value::Int(n) => n,
                Value::Bool(truth) => truth_value(truth),
            })),
            Conclusion::Abrupt(Abrupt::Raised(name)) => {
                let how = (Rule::Pass, Abrupt::Raised(name.clone()));
                self.catch_or_pass(how, Stuck::Thrown(name).into(), watcher)?;
            }
            Conclusion::Abrupt(Abrupt::Returned(result)) => {
                self.give_back(Rule::Pass, result, watcher)
            }
            Conclusion::Abrupt(Abrupt::Jumped(jump)) => self.jump(Rule::Pass, jump, watcher),
            Conclusion::Stopped(outcome) => return Err(outcome),
        }
        Ok(())
    }

    /// What this rule does not catch, a rule further down may. So it ends the judgement and not the run.
    fn catch_or_pass(
        &mut self,
        how: (Rule, Abrupt),
        outcome: Outcome,
        watcher: &mut Watcher,
    ) -> Result<(), Outcome> {
        match self.catch(how.clone(), outcome, watcher) {
            Err(outcome) if catches(None, &outcome) => self.unwind(how, |_| false, watcher),
            other => return other,
        }
        Ok(())
    }
}
