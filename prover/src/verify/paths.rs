//! An outline's obligations as a student would write them: one for each path between two assertions, got
//! by substituting backwards. This is only for showing. The kernel derives the obligations that count.

use super::assertions::{
    and, compare, element, hazards, implies, inside, is_same_index, logical, not, outside,
    rewritten, same_index, substituted, swapped, truth,
};
use crate::syntax::{conjunction, variable};
use std::collections::{BTreeMap, BTreeSet};
use std::mem::{replace, take};
use whilst_domain::{Int, Name, Relation, Span};
use whilst_frontend::ast::{
    Block, Body, Cond, CondKind, Expr, ExprKind, Jump, Logical, Program, Stmt, StmtKind,
};
use whilst_frontend::{Part, PartMut};
use whilst_kernel::hoare::{Kind, Obligation, precondition};
use whilst_kernel::scope::Procedure;

/// Past these, an obligation is shown in normal form.
const MOST_PATHS: usize = 32;
const MOST_STEPS: usize = 200;
const MOST_NODES: usize = 600;
/// How many other elements of an array a store is compared with, by cases.
const MOST_ALIASES: usize = 2;

/// That the goal holds wherever all the premises do.
#[derive(Clone)]
pub struct Implication {
    pub premises: Vec<Cond>,
    pub goal: Cond,
}

/// The obligations that could be written so. A call, a handler or the end of a block that the path did
/// not enter brings in knowledge that substitution cannot give.
pub struct Paths(BTreeMap<Target, Option<Vec<(Span, Implication)>>>);

/// Where an obligation ends, and its kind as far as that tells apart two that end there.
type Target = (Span, &'static str);

fn target(kind: Kind, to: Span) -> Target {
    let is_distinct = matches!(kind, Kind::Preservation | Kind::Safety | Kind::Variant);
    (to, if is_distinct { kind.name() } else { "" })
}

impl Paths {
    pub fn new(program: &Program, is_total: bool) -> Self {
        let names = program.parts().filter_map(Part::variable).map(|(name, _)| name.clone());
        let assumed = precondition(program);
        let mut walker = Walker { assumed, is_total, names: names.collect(), ..Walker::default() };
        let place = assumed.map_or(Span::default(), |assertion| assertion.span);
        walker.start(place, assumed.cloned().unwrap_or(truth(true)));
        match &program.body {
            Body::Stmt(stmt) => walker.statement(stmt),
            other => walker.evaluate(Part::of(other)),
        }
        Self(walker.found)
    }

    /// One for each path that the obligation covers.
    pub fn of(&self, obligation: &Obligation) -> Option<Vec<&Implication>> {
        let all = self.0.get(&target(obligation.kind, obligation.to))?.as_ref()?;
        let own = all.iter().filter(|(from, _)| *from == obligation.from);
        Some(Vec::from_iter(own.map(|(_, path)| path))).filter(|own| !own.is_empty())
    }
}

#[derive(Clone)]
enum Step {
    Assume(Cond),
    Assign(Name, Expr),
    Store(Name, Expr, Expr),
    Enter(Name, Expr),
    Leave(Name),
    Swap(Vec<Name>),
}

#[derive(Clone)]
struct Path {
    from: Span,
    known: Cond,
    /// Whether it starts with a procedure, where `old(x)` is `x`.
    is_from_entry: bool,
    steps: Vec<Step>,
}

/// The paths to a place, unless one of them cannot be followed.
type Arrivals = Option<Vec<Path>>;

#[derive(Default)]
struct Walker<'a> {
    paths: Arrivals,
    found: BTreeMap<Target, Option<Vec<(Span, Implication)>>>,
    assumed: Option<&'a Cond>,
    is_total: bool,
    /// Whether a loop's body is being gone through for its variant. Assertions then forget nothing.
    is_measuring: bool,
    /// The paths that have come to a `return` of the procedure at hand.
    returned: Arrivals,
    /// The locals that are declared in the procedure at hand, innermost last.
    locals: Vec<Name>,
    /// For each target of a jump around here: how many locals there are outside it, and the paths that have come to it.
    targets: Vec<(Jump, usize, Arrivals)>,
    names: BTreeSet<Name>,
}

fn joined(one: Arrivals, other: Arrivals) -> Arrivals {
    Some([one?, other?].concat()).filter(|all| all.len() <= MOST_PATHS)
}

impl<'a> Walker<'a> {
    fn start(&mut self, from: Span, known: Cond) {
        self.paths = Some(vec![Path { from, known, is_from_entry: false, steps: Vec::new() }]);
    }

    fn step(&mut self, step: Step) {
        self.paths.iter_mut().flatten().for_each(|path| path.steps.push(step.clone()));
        self.paths.take_if(|paths| paths.iter().any(|path| path.steps.len() > MOST_STEPS));
    }

    /// Goes on where a test holds. Gives the paths on which it does not.
    fn split(&mut self, test: &Cond) -> Arrivals {
        self.evaluate(Part::Cond(test));
        let before = self.paths.clone();
        self.step(Step::Assume(not(test)));
        let otherwise = replace(&mut self.paths, before);
        self.step(Step::Assume(test.clone()));
        otherwise
    }

    /// For each path, the cases of what must hold at its start.
    fn implications(&self, premises: Vec<Cond>, goal: Cond) -> Option<Vec<(Span, Implication)>> {
        let (wanted, mut all) = (Implication { premises, goal }, Vec::new());
        for path in self.paths.as_ref()? {
            all.extend(wanted.before_path(path)?.into_iter().map(|case| (path.from, case)));
        }
        Some(all)
    }

    fn demand(&mut self, kind: Kind, to: Span, premises: Vec<Cond>, goal: Cond) {
        if !self.is_measuring {
            let implications = self.implications(premises, goal);
            self.record(target(kind, to), implications);
        }
    }

    fn record(&mut self, target: Target, implications: Option<Vec<(Span, Implication)>>) {
        // The parts of a derived form, such as `for`, may share a place.
        self.found.entry(target).and_modify(|known| *known = None).or_insert(implications);
    }

    fn evaluate(&mut self, part: Part) {
        if part.all().any(|inner| inner.call().is_some()) {
            self.paths = None;
        }
        for (place, reached, safe) in hazards(part) {
            self.demand(Kind::Safety, place, vec![reached.clone()], safe.clone());
            let safe = if reached == truth(true) { safe } else { implies(reached, safe) };
            self.step(Step::Assume(safe));
        }
    }

    fn assertion(&mut self, kind: Kind, place: Span, fact: Cond) {
        self.demand(kind, place, Vec::new(), fact.clone());
        if self.is_measuring { self.step(Step::Assume(fact)) } else { self.start(place, fact) }
    }

    fn assertions(&mut self, assertions: &[Cond]) {
        for assertion in assertions {
            if !self.assumed.is_some_and(|assumed| std::ptr::eq(assumed, assertion)) {
                self.assertion(Kind::Consequence, assertion.span, assertion.clone());
            }
        }
    }

    fn statement(&mut self, stmt: &'a Stmt) {
        if stmt.is_simple() {
            self.evaluate(Part::Stmt(stmt));
        }
        match &stmt.kind {
            StmtKind::Assign(name, value) => self.step(Step::Assign(name.clone(), value.clone())),
            StmtKind::Store(array, index, value) => {
                self.step(Step::Store(array.clone(), (**index).clone(), (**value).clone()))
            }
            StmtKind::Swap(_) => self.step(Step::Swap(stmt.targets().cloned().collect())),
            StmtKind::Jump(jump) => {
                let Some(target) = self.targets.iter().rposition(|(taken, ..)| taken == jump)
                else {
                    return self.paths = None;
                };
                let left = self.locals[self.targets[target].1..].to_vec();
                left.into_iter().rev().for_each(|name| self.step(Step::Leave(name)));
                let arrivals = &mut self.targets[target].2;
                *arrivals = joined(arrivals.take(), self.paths.replace(Vec::new()));
            }
            StmtKind::JumpTarget(jump, body) => self.ending_at(*jump, body),
            StmtKind::Skip | StmtKind::Print(_) => {}
            StmtKind::Abort => self.paths = Some(Vec::new()),
            StmtKind::Read(name) | StmtKind::Havoc(name) => {
                let mut primed = name.clone();
                while !self.names.insert(primed.clone()) {
                    primed = format!("{primed}'").into();
                }
                self.step(Step::Assign(name.clone(), variable(primed)));
            }
            StmtKind::Assume(test) => self.step(Step::Assume((**test).clone())),
            StmtKind::Assert(test) => {
                self.demand(Kind::Consequence, test.span, Vec::new(), (**test).clone());
                self.step(Step::Assume((**test).clone()));
            }
            StmtKind::Raise(_) => {
                self.demand(Kind::Safety, stmt.span, Vec::new(), truth(false));
                self.paths = Some(Vec::new());
            }
            StmtKind::Return(value) => {
                self.step(Step::Assign("return".into(), value.clone()));
                self.locals.clone().into_iter().rev().for_each(|name| self.step(Step::Leave(name)));
                self.returned = joined(self.returned.take(), self.paths.replace(Vec::new()));
            }
            StmtKind::Seq(items) => items.iter().for_each(|item| self.statement(item)),
            StmtKind::Asserted { before, body, after } => {
                self.assertions(before);
                self.statement(body);
                self.assertions(after);
            }
            StmtKind::If { test, then, otherwise } => {
                let other_paths = self.split(test);
                self.either(then, other_paths, otherwise.as_deref());
            }
            StmtKind::Or(left, right) => self.either(left, self.paths.clone(), Some(right)),
            StmtKind::Try { body, handler, .. } => self.either(body, None, Some(handler)),
            StmtKind::While { test, body, .. } => self.iterate(stmt, |walker| {
                let ended = walker.split(test);
                joined(ended, walker.loop_body(body))
            }),
            StmtKind::Repeat { body, test, .. } => self.iterate(stmt, |walker| {
                let broken = walker.loop_body(body);
                let again = walker.split(test);
                joined(replace(&mut walker.paths, again), broken)
            }),
            StmtKind::Block(block) => self.block(block),
            StmtKind::Call(_) | StmtKind::Par(..) | StmtKind::Meta(_) => self.paths = None,
        }
    }

    /// Gives the paths that make a jump out of some part.
    fn jumps_from(&mut self, jump: Jump, part: impl FnOnce(&mut Self)) -> Arrivals {
        self.targets.push((jump, self.locals.len(), Some(Vec::new())));
        part(self);
        self.targets.pop()?.2
    }

    /// Goes through a statement that ends normally where it makes a jump.
    fn ending_at(&mut self, jump: Jump, body: &'a Stmt) {
        let jumped = self.jumps_from(jump, |walker| walker.statement(body));
        self.paths = joined(self.paths.take(), jumped);
    }

    /// Gives the paths that `break`.
    fn loop_body(&mut self, body: &'a Stmt) -> Arrivals {
        self.jumps_from(Jump::Break, |walker| walker.ending_at(Jump::Continue, body))
    }

    fn either(&mut self, one: &'a Stmt, other_paths: Arrivals, other: Option<&'a Stmt>) {
        self.statement(one);
        let after_one = replace(&mut self.paths, other_paths);
        other.into_iter().for_each(|other| self.statement(other));
        self.paths = joined(after_one, self.paths.take());
    }

    /// `round` goes to where the loop goes round again, and gives the paths on which it ends instead.
    fn iterate(&mut self, stmt: &Stmt, round: impl Fn(&mut Self) -> Arrivals) {
        let (invariants, variant) = stmt.annotations().unwrap_or_default();
        if self.is_measuring {
            return self.paths = None;
        }
        if let Some(invariant) = conjunction(invariants.to_vec()) {
            self.assertion(Kind::Entry, invariants[0].span, invariant);
        }
        // With no invariant of its own, the loop comes directly after an assertion.
        let Some([head]) = self.paths.as_deref() else { return self.paths = None };
        let (place, invariant) = (head.from, head.known.clone());
        self.start(place, invariant.clone());
        let ended = round(self);
        self.demand(Kind::Preservation, place, Vec::new(), invariant.clone());
        if let Some(first) = variant.first().filter(|_| self.is_total) {
            self.start(place, invariant);
            let returned = self.returned.clone();
            self.is_measuring = true;
            round(self);
            (self.is_measuring, self.returned) = (false, returned);
            self.demand_fall(first.span, variant);
        }
        self.paths = ended;
    }

    /// The variant's first value goes by a name that no substitution touches, until they are all done.
    fn demand_fall(&mut self, to: Span, variant: &[Expr]) {
        let first = |at: usize| variable(format!("#first {at}"));
        let goal = variant.iter().enumerate().rev().fold(None, |later, (at, now)| {
            let is_bounded = compare(&first(at), Relation::Ge, ExprKind::Num(Int::ZERO).into());
            let falls = and(is_bounded, compare(now, Relation::Lt, first(at)));
            let Some(later) = later else { return Some(falls) };
            let stays = and(compare(now, Relation::Le, first(at)), later);
            Some(CondKind::Or(falls.into(), stays.into()).into())
        });
        let mut implications = goal.and_then(|goal| self.implications(Vec::new(), goal));
        for (_, Implication { goal, .. }) in implications.iter_mut().flatten() {
            *goal = rewritten(goal, &|expr| {
                (0..variant.len()).find(|&at| *expr == first(at)).map(|at| variant[at].clone())
            });
        }
        self.record(target(Kind::Variant, to), implications);
    }

    fn block(&mut self, block: &'a Block) {
        let origins =
            |paths: &Arrivals| BTreeSet::from_iter(paths.iter().flatten().map(|path| path.from));
        let outer = origins(&self.paths);
        for var in block.vars.iter().map(|var| &var.kind) {
            self.evaluate(Part::Expr(&var.value));
            self.step(Step::Enter(var.name.clone(), var.value.clone()));
            self.locals.push(var.name.clone());
        }
        if !self.is_measuring {
            block.procs.iter().for_each(|procedure| self.procedure(procedure));
        }
        self.statement(&block.body);
        for var in block.vars.iter().rev() {
            self.step(Step::Leave(var.kind.name.clone()));
            self.locals.pop();
        }
        if !block.vars.is_empty() && !origins(&self.paths).is_subset(&outer) {
            self.paths = None;
        }
    }

    fn procedure(&mut self, procedure: &'a Procedure) {
        let outer = (self.paths.take(), self.returned.replace(Vec::new()), take(&mut self.locals));
        let contract = &procedure.kind.contract;
        if !contract.is_empty() {
            let known = conjunction(contract.requires.clone()).unwrap_or(truth(true));
            let (from, steps) = (procedure.span, Vec::new());
            self.paths = Some(vec![Path { from, known, is_from_entry: true, steps }]);
        }
        self.statement(&procedure.kind.body);
        self.paths = joined(self.returned.take(), self.paths.take());
        for promise in &contract.ensures {
            self.demand(Kind::Contract, promise.span, Vec::new(), promise.clone());
        }
        (self.paths, self.returned, self.locals) = outer;
    }
}

impl Implication {
    /// With each conjunct once.
    pub fn premise(&self) -> Cond {
        let (mut pending, mut conjuncts) = (Vec::from_iter(self.premises.iter().rev()), Vec::new());
        while let Some(premise) = pending.pop() {
            if let CondKind::And(left, right) = &premise.kind {
                pending.extend([&**right, left]);
            } else if !conjuncts.contains(premise) {
                conjuncts.push(premise.clone());
            }
        }
        conjuncts.into_iter().fold(truth(true), and)
    }

    fn parts(&self) -> impl Iterator<Item = Part<'_>> {
        self.premises.iter().chain([&self.goal]).flat_map(|cond| Part::Cond(cond).all())
    }

    fn changed(&self, change: impl Fn(&Cond) -> Option<Cond>) -> Option<Self> {
        let premises = self.premises.iter().map(&change).collect::<Option<_>>()?;
        Some(Self { premises, goal: change(&self.goal)? })
            .filter(|changed| changed.parts().count() <= MOST_NODES)
    }

    fn assuming(mut self, fact: Cond) -> Self {
        self.premises.insert(0, fact);
        self
    }

    fn before_path(&self, path: &Path) -> Option<Vec<Self>> {
        let mut cases = vec![self.clone()];
        for step in path.steps.iter().rev() {
            let earlier = cases.into_iter().map(|case| case.before(step));
            cases = earlier.collect::<Option<Vec<_>>>()?.concat();
            (cases.len() <= MOST_PATHS).then_some(())?;
        }
        let at_start = |case: Self| {
            let case = case.assuming(path.known.clone());
            if path.is_from_entry {
                case.changed(|cond| Some(without_old(cond)))
            } else {
                Some(case)
            }
        };
        cases.into_iter().map(at_start).collect()
    }

    fn before(self, step: &Step) -> Option<Vec<Self>> {
        let is_array = |name: &Name| self.parts().any(|part| part.variable() == Some((name, true)));
        Some(vec![match step {
            Step::Assume(fact) => self.assuming(fact.clone()),
            Step::Swap(both) => self.changed(|cond| Some(swapped(cond, both)))?,
            Step::Assign(name, copied @ Expr { kind: ExprKind::Array(_), .. }) => {
                self.changed(|cond| substituted(cond, name, copied))?
            }
            Step::Assign(name, _) | Step::Enter(name, _) | Step::Leave(name) if is_array(name) => {
                return None;
            }
            Step::Assign(name, value) => self.changed(|cond| substituted(cond, name, value))?,
            Step::Enter(name, value) => self.changed(|cond| Some(outside(cond, name, value)))?,
            Step::Leave(name) => self.changed(|cond| Some(inside(cond, name)))?,
            Step::Store(array, at, value) => return self.before_store(array, at, value),
        }])
    }

    /// By cases on which of the elements that it mentions is the one that is stored.
    fn before_store(&self, array: &Name, at: &Expr, value: &Expr) -> Option<Vec<Self>> {
        let is_bound = |expr: &Expr| matches!(&expr.kind, ExprKind::Logical(logical) if matches!(**logical, Logical::Bound(_)));

        let mut aliases = Vec::new();
        for part in self.parts() {
            let Part::Expr(expr) = part else { continue };
            // A function that takes the whole array would see the store too.
            let arguments = expr.as_call_of_function().filter(|call| call.0.signature().is_some());
            if arguments
                .is_some_and(|call| call.1.contains(&ExprKind::Length(array.clone()).into()))
            {
                return None;
            }
            let ExprKind::Index(name, index) = &expr.kind else { continue };
            let is_plain = !Part::Expr(index).exprs().any(|inner| {
                is_bound(inner)
                    || matches!(&inner.kind, ExprKind::Index(other, _) if other == array)
            });
            let is_decided = is_same_index(index, at).is_some();
            if name == array && is_plain && !is_decided && !aliases.contains(&&**index) {
                aliases.push(&**index);
            }
        }
        aliases.truncate(MOST_ALIASES);
        let case = |choice: usize| {
            let is_stored = |alias: usize| choice >> alias & 1 == 0;
            let stored = |expr: &Expr| match &expr.kind {
                ExprKind::Index(name, index) if name == array => {
                    match aliases.iter().position(|&alias| *alias == **index) {
                        Some(alias) => is_stored(alias).then(|| logical(value)),
                        None => Some(element(index, at.clone(), value, expr.clone())),
                    }
                }
                _ => None,
            };
            let changed = self.changed(|cond| Some(rewritten(cond, &stored)))?;
            Some(aliases.iter().enumerate().fold(changed, |case, (alias, &index)| {
                case.assuming(same_index(index, at, is_stored(alias)))
            }))
        };
        (0..1 << aliases.len()).map(case).collect()
    }
}

fn without_old(assertion: &Cond) -> Cond {
    let mut plain = assertion.clone();
    PartMut::Cond(&mut plain).each(&mut |part| {
        if let PartMut::Expr(expr) = part
            && let ExprKind::Logical(logical) = &expr.kind
            && let Logical::Old(operand) = &**logical
        {
            *expr = operand.clone();
        }
    });
    plain
}
