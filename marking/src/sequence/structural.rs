//! The steps of the structural semantics.

use super::position::{MOST_POSITIONS, Position, Probe, Step};
use crate::sheet::{Configuration, Sheet};
use crate::terms::Normal;
use whilst_domain::{Limit, Outcome, Settings, State, Value};
use whilst_reference::Fingerprint;
use whilst_reference::structural::{self, Remainder, Rule};

#[derive(Clone)]
pub struct Machine<'p>(structural::Position<'p>);

impl Machine<'_> {
    fn own_steps(&self, io: &mut Probe) -> Result<Vec<Step<Self>>, Outcome> {
        let (mut steps, mut stuck) = (Vec::new(), None);
        for (branch, takes_left) in (0..self.0.branches()).flat_map(|it| [(it, true), (it, false)])
        {
            let has_choice = steps
                .last()
                .is_some_and(|it: &Step<Self>| it.rules.last() == Some(&Rule::Or1.name()));
            if takes_left || has_choice {
                let mut next = self.clone();
                match next.0.step(branch, || takes_left, io) {
                    Ok(rules) => steps
                        .push(Step { rules: rules.into_iter().map(Rule::name).collect(), next }),
                    Err(limit @ Outcome::Limit(_)) => return Err(limit),
                    Err(outcome) => stuck = Some(outcome),
                }
            }
        }
        stuck.filter(|_| steps.is_empty()).map_or(Ok(steps), Err)
    }

    /// Whether a step by this rule leaves the term looking as it does now.
    fn is_unseen(&self, step: &Step<Self>, rule: Rule) -> bool {
        step.rules.last() == Some(&rule.name()) && step.next.term() == self.term()
    }
}

impl<'p> Position<'p> for Machine<'p> {
    /// In the middle of a run, `var x := 1` may be a variable that has been declared and holds 1.
    fn showing(
        written: &'p Configuration,
        earlier: Option<&State>,
        sheet: &'p Sheet,
        settings: &'p Settings,
    ) -> Vec<Self> {
        let Some((term, state)) = written.term.written().zip(written.state.written()) else {
            return Vec::new();
        };
        let start = term
            .program()
            .filter(|_| !term.awaits())
            .and_then(|it| structural::Position::new(it, &sheet.variables, settings).ok());
        let mut all = Vec::from_iter(start.map(Self));
        all.iter_mut().for_each(|it| it.0.overwrite(earlier.unwrap_or(state)));
        let mut next = 0;
        while let Some(it) =
            all.get(next).filter(|_| earlier.is_some() && all.len() < MOST_POSITIONS).cloned()
        {
            let steps = it.own_steps(&mut Probe::default()).unwrap_or_default();
            all.extend(
                steps
                    .into_iter()
                    .filter(|step| it.is_unseen(step, Rule::VarDecl))
                    .map(|step| step.next),
            );
            next += 1;
        }
        all.into_iter().rev().filter_map(|it| it.with_state(state)).collect()
    }

    /// The step from `-3` to the numeral −3 shows nothing, and may be left out.
    fn steps(&self, io: &mut Probe) -> Result<Vec<Step<Self>>, Outcome> {
        let (mut steps, mut before) = (self.own_steps(io)?, self.clone());
        while let Some(unseen) = steps.last().filter(|step| before.is_unseen(step, Rule::Neg)) {
            before = unseen.next.clone();
            match before.own_steps(io) {
                Ok(more) if !more.is_empty() => steps.extend(more),
                _ => break,
            }
        }
        let is_too_deep = |it: &Step<Self>| it.rules.len() > whilst_frontend::max_depth() as usize;
        if steps.iter().any(is_too_deep) { Err(Limit::Calls.into()) } else { Ok(steps) }
    }

    fn has_step(&self, io: &mut Probe) -> Result<bool, Outcome> {
        // A branch that is stuck changes nothing, so one copy serves them all.
        let mut position = self.0.clone();
        for branch in 0..position.branches() {
            match position.step(branch, || true, io) {
                // The step from `-3` to the numeral −3 may be left out, so it counts only if another follows.
                Ok(rules)
                    if rules.last() == Some(&Rule::Neg)
                        && Self(position.clone()).term() == self.term() =>
                {
                    return Self(position).has_step(io);
                }
                Ok(_) => return Ok(true),
                Err(limit @ Outcome::Limit(_)) => return Err(limit),
                Err(_) => {}
            }
        }
        Ok(false)
    }

    fn branches(&self) -> usize {
        self.0.branches()
    }

    fn fingerprint(&self) -> Fingerprint {
        self.0.fingerprint()
    }

    fn term(&self) -> Option<Normal> {
        match self.0.remainder() {
            Remainder::Nothing => None,
            Remainder::Term(body) => Some(Normal::taking(body)),
            Remainder::TooDeep => Some(Normal::TooDeep),
        }
    }

    fn stack(&self) -> Vec<Value> {
        Vec::new()
    }

    fn visible(&self) -> State {
        self.0.visible()
    }

    fn globals(&self) -> State {
        self.0.globals()
    }

    fn with_state(mut self, state: &State) -> Option<Self> {
        self.0.overwrite(state);
        Some(self)
    }
}
