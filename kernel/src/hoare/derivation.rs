//! What is known at a place in an outline, and the moves that the rules make with it.

use super::obligation::{Kind, Obligation};
use crate::logic::{Formula, State, Substitution, Term, Var};
use crate::meaning::Meaning;
use crate::scope::{Procedure, Scope};
use std::collections::{BTreeMap, BTreeSet};
use whilst_domain::{Diagnostic, Name, Scope as Rule, Span};
use whilst_frontend::ast::{Cond, Expr, Jump, Program, Stmt, StmtKind};

/// An assertion from which control may have come.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Origin {
    /// They are counted as the rules come to them.
    pub number: usize,
    pub span: Span,
    /// Whether it is the invariant of a loop that has ended.
    pub is_exit: bool,
}

/// One of these cases holds.
pub type Knowledge = BTreeMap<Origin, State>;

pub type Derived = Result<(), Diagnostic>;

/// Goes from a loop's invariant to where the loop goes round again. Gives what is known where it ends instead.
pub type Round<'r, 'a> = &'r dyn Fn(&mut Derivation<'a>) -> Result<Knowledge, Diagnostic>;

/// What a `throw`, a jump or a `return` passes on its way out.
#[derive(Clone)]
pub enum Open<'a> {
    /// A variable that is to be put back, and what has saved it.
    Local(Var, Var),
    /// These three gather what is known where control escapes to them.
    Handler(Option<&'a Name>, Knowledge),
    Call(Knowledge),
    Target(Jump, Knowledge),
}

#[derive(Default)]
pub struct Derivation<'a> {
    pub known: Knowledge,
    pub scope: Scope<'a>,
    /// Innermost last.
    pub open: Vec<Open<'a>>,
    /// The variables in which operands wait for calls, and how many there have been.
    pub waiting: Vec<Var>,
    pub operands: usize,
    pub obligations: Vec<Obligation>,
    pub is_total: bool,
    pub precondition: Option<&'a Cond>,
    /// Whether a statement is being gone through again for a variant. See `variants`.
    pub is_measuring: bool,
    /// The procedure whose variant that is, and its first value.
    pub caller: Option<(&'a Procedure, Vec<Term>)>,
    /// The assertion that stands directly before the next statement, and its first obligation.
    pub latest: Option<(&'a Cond, usize)>,
    /// The procedures whose bodies stand in for a call now, and how many have in all.
    pub copying: Vec<Vec<*const Procedure>>,
    pub copies: usize,
    /// The procedures whose contracts are yet to be proved, of those that have been met.
    pub unproved: Vec<(&'a Procedure, Scope<'a>)>,
    /// The arrays that parameters are now other names for.
    pub passed: Vec<Var>,
    /// While a contract is being proved, each parameter that is taken to name the same array as another name.
    pub aliases: Vec<[Name; 2]>,
    met: BTreeSet<Vec<*const Procedure>>,
    origins: usize,
}

impl<'a> Derivation<'a> {
    pub fn new(
        program: &Program,
        precondition: Option<&'a Cond>,
        rule: Rule,
        is_total: bool,
    ) -> Self {
        let mut start = Self {
            precondition,
            scope: Scope::new(program, rule, false),
            is_total,
            ..Self::default()
        };
        let place = precondition.map_or(Span::default(), |assumed| assumed.span);
        start.only(place, start.holds(precondition));
        start
    }

    pub fn holds<'b>(&self, assertions: impl IntoIterator<Item = &'b Cond>) -> Formula {
        Formula::all(assertions.into_iter().map(|cond| Meaning::new(&self.scope).holds(cond)))
    }

    pub fn terms(&self, variant: &[Expr]) -> Vec<Term> {
        variant.iter().map(|part| Meaning::new(&self.scope).term(part)).collect()
    }

    /// The meaning of an expression or a test that has no call, where it does not raise.
    pub fn evaluate<T>(&mut self, part: impl FnOnce(&mut Meaning) -> T) -> T {
        let mut meaning = Meaning::new(&self.scope);
        let value = part(&mut meaning);
        meaning.hazards.into_iter().for_each(|(place, when)| self.raise(None, place, when));
        value
    }

    /// Control goes to the nearest handler when this holds. With none, it must not hold.
    pub fn raise(&mut self, name: Option<&Name>, place: Span, when: Formula) {
        let catches = |open: &Open| matches!(open, Open::Handler(handled, _) if handled.is_none() || *handled == name);
        if !self.escape(when, catches) {
            self.demand(Kind::Safety, place, !when);
            self.assume(!when);
        }
    }

    /// Control goes to the nearest thing that `takes` it when this holds. Says whether anything does.
    pub fn escape(&mut self, when: Formula, takes: impl Fn(&Open) -> bool) -> bool {
        let Some(nearest) = self.open.iter().rposition(takes) else { return false };
        let mut escaping = self.split(!when);
        for open in self.open[nearest..].iter_mut().rev() {
            if let Open::Local(x, saved) = open {
                escaping.values_mut().for_each(|state| state.assign(*x, saved.term()));
            }
        }
        if let Open::Handler(_, known) | Open::Call(known) | Open::Target(_, known) =
            &mut self.open[nearest]
        {
            escaping.into_iter().for_each(|(origin, state)| state.join_into(known, origin));
        }
        true
    }

    /// Closes all but the first `depth` of what is open. Gives what has escaped to the last that is closed.
    pub fn close(&mut self, depth: usize) -> Knowledge {
        let mut escaped = Knowledge::new();
        for open in self.open.split_off(depth).into_iter().rev() {
            match open {
                Open::Local(x, saved) => self.assign(x, saved.term()),
                Open::Handler(_, known) | Open::Call(known) | Open::Target(_, known) => {
                    escaped = known
                }
            }
        }
        escaped
    }

    pub fn assign(&mut self, var: Var, value: Term) {
        self.known.values_mut().for_each(|state| state.assign(var, value));
    }

    /// Assigns them all at once.
    pub fn assign_all(&mut self, vars: &[Var], values: &[Term]) {
        for state in self.known.values_mut() {
            let values = state.terms(values);
            state.values.extend(vars.iter().copied().zip(values));
        }
    }

    pub fn assume(&mut self, fact: Formula) {
        self.known.values_mut().for_each(|state| state.assume(fact));
    }

    /// Goes on where a test holds. Gives what is known where it does not.
    pub fn split(&mut self, test: Formula) -> Knowledge {
        let otherwise =
            self.known.iter().map(|(&origin, state)| (origin, state.clone().given(!test)));
        let otherwise = otherwise.collect();
        self.assume(test);
        otherwise
    }

    /// Adds other ways to get here. They must have parted from these at a test, so that the two exclude each other.
    pub fn join(&mut self, other: Knowledge) {
        other.into_iter().for_each(|(origin, state)| state.join_into(&mut self.known, origin));
    }

    /// Some variables change, in any way of which `fact` holds. It is given the states before and after.
    pub fn change(&mut self, vars: &BTreeSet<Var>, fact: impl Fn(&State, &State) -> Formula) {
        for state in self.known.values_mut() {
            let before = state.clone();
            state.values.extend(vars.iter().map(|&var| (var, var.another().term())));
            state.known = state.known & fact(&before, state);
        }
    }

    /// From here on, only this is known.
    pub fn only(&mut self, span: Span, fact: Formula) {
        if self.is_measuring {
            return self.assume(fact);
        }
        self.origins += 1;
        self.known =
            [(Origin { number: self.origins, span, is_exit: false }, State::new(fact))].into();
    }

    /// The rule of constancy: what `before` said of variables that a statement does not change still
    /// holds after it. That is used for those that it hides, since assertions in it cannot name them.
    pub fn recall(
        &mut self,
        before: &Knowledge,
        mut hidden: Vec<Var>,
        changed: impl FnOnce() -> BTreeSet<Var>,
    ) {
        if self.known.keys().all(|origin| before.contains_key(origin)) {
            return;
        }
        let changed = changed();
        let says = |state: &State, var| {
            state.values.contains_key(&var) || state.known.vars().contains(&var)
        };
        hidden.retain(|&var| {
            !changed.contains(&var) && before.values().any(|state| says(state, var))
        });
        if hidden.is_empty() {
            return;
        }
        for (_, state) in self.known.iter_mut().filter(|(origin, _)| !before.contains_key(origin)) {
            let cases = before.values().map(|earlier| recalled(earlier, state, &hidden, &changed));
            state.known = state.known & Formula::any(cases);
        }
    }

    /// Meets each procedure that a statement declares, since a contract is claimed even if nothing calls it.
    pub fn meet_all(&mut self, stmt: &'a Stmt, scope: &Scope<'a>) {
        let StmtKind::Block(block) = &stmt.kind else {
            return stmt.children().into_iter().for_each(|child| self.meet_all(child, scope));
        };
        let with_variables = (block.vars.iter())
            .fold(scope.clone(), |scope, var| with_local(scope, &var.kind.name, var.span));
        let scope = with_variables.with_procedures(block, block.procs.len());
        for (index, procedure) in block.procs.iter().enumerate() {
            // A later namesake hides it, and it is then taken where it is declared.
            let declared = with_variables.with_procedures(block, index + 1);
            let (_, inner) = [&scope, &declared]
                .into_iter()
                .filter_map(|scope| scope.callee(&procedure.kind.name))
                .find(|(found, _)| std::ptr::eq(*found, procedure))
                .expect("it is the latest where it is declared");
            self.meet(procedure, &inner);
            self.meet_all(&procedure.kind.body, &with_parameters(inner, procedure));
        }
        self.meet_all(&block.body, &scope);
    }

    pub fn meet(&mut self, procedure: &'a Procedure, scope: &Scope<'a>) {
        if !procedure.kind.contract.is_empty() && self.met.insert(scope.identity(procedure)) {
            self.unproved.push((procedure, scope.clone()));
        }
    }

    pub fn demand(&mut self, kind: Kind, to: Span, fact: Formula) {
        if !self.is_measuring {
            self.oblige(kind, to, |state| state.now().formula(fact));
        }
    }

    pub fn oblige(&mut self, kind: Kind, to: Span, goal: impl Fn(&State) -> Formula) {
        for (origin, state) in &self.known {
            let kind = if kind == Kind::Consequence && origin.is_exit { Kind::Exit } else { kind };
            let (from, goal) = (origin.span, goal(state));
            let premise = state.known & Formula::sizes(state.known.vars().union(&goal.vars()));
            self.obligations.push(Obligation {
                kind,
                from,
                to,
                premise,
                goal,
                aliases: self.aliases.clone(),
            });
        }
    }
}

/// What an earlier state says of some hidden variables, as a fact about a later one. It says nothing of
/// any other variable, except how that stands to a hidden one, as in `x = n`.
fn recalled(earlier: &State, now: &State, hidden: &[Var], changed: &BTreeSet<Var>) -> Formula {
    let carried = |fact: Formula, kept: &[Var]| {
        let mut then = Substitution::new(|var: Var| Some(var.another().term()));
        let same = |&var| Formula::equal(now.value(var), then.term(earlier.value(var)));
        Formula::all(kept.iter().map(same)) & then.formula(fact)
    };
    let sources: BTreeSet<Var> = hidden.iter().flat_map(|&var| earlier.value(var).vars()).collect();
    let conjuncts = earlier.known.conjuncts().into_iter();
    let about_hidden = Formula::all(conjuncts.filter(|fact| !fact.vars().is_disjoint(&sources)));
    let linked = &sources | &about_hidden.vars();
    let mut kept = hidden.to_vec();
    for &var in linked.iter().chain(earlier.values.keys()).filter(|var| !changed.contains(var)) {
        let parts = earlier.value(var).vars();
        if !parts.is_disjoint(&linked) {
            // After `z := x + n`, that is said with `n` too.
            let is_as_at_first =
                |part: &Var| !changed.contains(part) && !earlier.values.contains_key(part);
            kept.extend(parts.into_iter().filter(is_as_at_first).chain([var]));
        }
    }
    let relations = carried(about_hidden, &kept);
    // The other facts may bound a hidden variable too, as `n = 5` does with `x = n`.
    if about_hidden == earlier.known {
        relations
    } else {
        relations & carried(earlier.known, hidden)
    }
}

pub fn with_local<'a>(scope: Scope<'a>, name: &Name, place: Span) -> Scope<'a> {
    scope.with_variable(name, place, Var::fresh(&format!("outer({name})")))
}

fn with_parameters<'a>(scope: Scope<'a>, procedure: &Procedure) -> Scope<'a> {
    let parameters = procedure.kind.parameters.iter();
    parameters.fold(scope, |scope, name| with_local(scope, name, procedure.span))
}
