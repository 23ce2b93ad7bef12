//! Fills in a proof outline as a student would: backwards from each assertion, by substitution.

use super::assertions::{
    and, element, implies, inside, is_safe, not, outside, rewritten, substituted, swapped, truth,
};
use super::is_accepted;
use crate::solver::Budget;
use crate::syntax::conjunction;
use whilst_domain::Name;
use whilst_frontend::Part;
use whilst_frontend::ast::{Block, Body, Cond, ExprKind, Jump, Program, Stmt, StmtKind};
use whilst_kernel::hoare::precondition;
use whilst_kernel::{ClaimId, Triple, logic};

/// A longer assertion is left out.
const MOST_NODES: usize = 600;

/// The outline with an assertion at each point, and whether none had to be left out. The kernel has accepted it.
pub fn at_every_point(
    claim: &Triple,
    outline: &Program,
    budget: &Budget,
) -> Option<(Program, bool)> {
    let Body::Stmt(whole) = &outline.body else { return None };
    logic::scope(|| {
        let solver = &mut super::definitions::solver_for(claim.program, budget);
        [true, false].into_iter().find_map(|enters_blocks| {
            let mut filler = Filler {
                enters_blocks,
                handlers: Vec::new(),
                targets: Vec::new(),
                ensures: None,
                is_whole: true,
            };
            let given = precondition(outline).is_none().then(|| truth(true));
            let last = match items(whole.clone()).pop() {
                Some(Item::Assertion(last)) => last,
                _ => truth(true),
            };
            let (filled, _) = filler.part(given, whole.clone(), Some(last));
            let program =
                &Program { body: Body::Stmt(filled), comments: Vec::new(), ..outline.clone() };
            let itself = Triple { id: ClaimId::default(), program, ..*claim };
            is_accepted(&itself, program, 0.3, solver).then(|| (program.clone(), filler.is_whole))
        })
    })
}

enum Item {
    Assertion(Cond),
    Stmt(Stmt),
}

fn items(stmt: Stmt) -> Vec<Item> {
    match stmt.kind {
        StmtKind::Seq(stmts) => stmts.into_iter().flat_map(items).collect(),
        StmtKind::Asserted { before, body, after } => before
            .into_iter()
            .map(Item::Assertion)
            .chain(items(*body))
            .chain(after.into_iter().map(Item::Assertion))
            .collect(),
        _ => vec![Item::Stmt(stmt)],
    }
}

/// Each assertion goes to the statement after it, or else to the last.
fn statement(items: Vec<Item>) -> Stmt {
    let (mut stmts, mut before) = (Vec::<Stmt>::new(), Vec::new());
    for item in items {
        match item {
            Item::Assertion(it) if before.last() == Some(&it) => {}
            Item::Assertion(it) => before.push(it),
            Item::Stmt(body) => stmts.push(
                StmtKind::Asserted {
                    before: std::mem::take(&mut before),
                    body: body.into(),
                    after: Vec::new(),
                }
                .into(),
            ),
        }
    }
    if let Some(Stmt { kind: StmtKind::Asserted { after, .. }, .. }) = stmts.last_mut() {
        *after = before;
    }
    if stmts.len() == 1 { stmts.remove(0) } else { StmtKind::Seq(stmts).into() }
}

fn open_with(assertion: Cond, stmt: &mut Stmt) {
    let rest = items(std::mem::replace(stmt, StmtKind::Skip.into()));
    *stmt = statement([Item::Assertion(assertion)].into_iter().chain(rest).collect());
}

struct Filler {
    /// A loop inside a block may rely on the rule that recalls what the block hides.
    enters_blocks: bool,
    /// What each handler around starts from, innermost last.
    handlers: Vec<(Option<Name>, Option<Cond>)>,
    /// What each jump must give, innermost last.
    targets: Vec<(Jump, Option<Cond>)>,
    /// What a `return` must give.
    ensures: Option<Cond>,
    is_whole: bool,
}

impl Filler {
    /// With assertions from what is `known` to what is `wanted`. Also gives the first of those.
    fn part(
        &mut self,
        known: Option<Cond>,
        stmt: Stmt,
        mut wanted: Option<Cond>,
    ) -> (Stmt, Option<Cond>) {
        let mut before = Vec::from_iter(known.map(Item::Assertion).into_iter().chain(items(stmt)));
        let mut after = Vec::from_iter(wanted.clone().map(Item::Assertion));
        while let Some(item) = before.pop() {
            match item {
                Item::Assertion(it) => wanted = Some(it),
                Item::Stmt(mut stmt) => {
                    let known =
                        if let Some(Item::Assertion(it)) = before.last() { Some(it) } else { None };
                    let (needed, given) = self.statement(&mut stmt, known, wanted);
                    after.extend(given.map(Item::Assertion));
                    after.push(Item::Stmt(stmt));
                    wanted = needed.filter(|it| Part::Cond(it).all().count() <= MOST_NODES);
                    self.is_whole &= wanted.is_some() || known.is_some();
                }
            }
            after.extend(wanted.clone().map(Item::Assertion));
        }
        after.reverse();
        (statement(after), wanted)
    }

    fn fill(&mut self, known: Option<Cond>, stmt: &mut Stmt, wanted: Option<Cond>) -> Option<Cond> {
        let needed;
        (*stmt, needed) = self.part(known, std::mem::replace(stmt, StmtKind::Skip.into()), wanted);
        needed
    }

    /// The same for a loop's body, in which a `break` must give what is wanted after the loop.
    fn fill_round(
        &mut self,
        known: Option<Cond>,
        body: &mut Stmt,
        wanted: Option<Cond>,
        after_loop: Option<Cond>,
    ) {
        self.targets.extend([(Jump::Break, after_loop), (Jump::Continue, wanted.clone())]);
        self.fill(known, body, wanted);
        self.targets.truncate(self.targets.len() - 2);
    }

    fn raised(&self, name: Option<&Name>) -> Option<Cond> {
        let handler = self.handlers.iter().rfind(|(it, _)| it.is_none() || it.as_ref() == name);
        handler.map_or(Some(truth(false)), |(_, start)| start.clone())
    }

    /// What must hold for something to be evaluated, if `then` must hold after it.
    fn guarded(&self, part: Part, then: Option<Cond>) -> Option<Cond> {
        part.all().all(|it| it.call().is_none()).then_some(())?;
        let safe = is_safe(part);
        Some(match self.raised(None) {
            _ if safe == truth(true) => then?,
            Some(raised) if raised == truth(false) => and(safe, then?),
            raised => and(implies(safe.clone(), then?), implies(not(&safe), raised?)),
        })
    }

    /// What a statement needs, and what it gives if that is more than is wanted.
    fn statement(
        &mut self,
        stmt: &mut Stmt,
        known: Option<&Cond>,
        wanted: Option<Cond>,
    ) -> (Option<Cond>, Option<Cond>) {
        let needed = match &mut stmt.kind {
            StmtKind::While { invariants, test, body, .. } => {
                let invariant =
                    conjunction(invariants.clone()).or(known.cloned()).unwrap_or(truth(true));
                *invariants = vec![invariant.clone()];
                let is_plain = self.guarded(Part::Cond(test), Some(truth(true))).is_some();
                let with = |test: Cond| is_plain.then(|| and(invariant.clone(), test));
                let ends_by_test = with(not(test)).filter(|_| !body.has_free(Jump::Break));
                self.fill_round(with((**test).clone()), body, Some(invariant.clone()), wanted);
                return (Some(invariant.clone()), ends_by_test);
            }
            StmtKind::Repeat { invariants, body, test, .. } => {
                let invariant =
                    conjunction(invariants.clone()).or(known.cloned()).unwrap_or(truth(true));
                *invariants = vec![invariant.clone()];
                let tested = wanted.clone().map(|it| {
                    and(implies((**test).clone(), it), implies(not(test), invariant.clone()))
                });
                self.fill_round(
                    Some(invariant.clone()),
                    body,
                    self.guarded(Part::Cond(test), tested),
                    wanted,
                );
                Some(invariant)
            }
            StmtKind::If { test, then, otherwise } => {
                let arms = [then, otherwise.get_or_insert_with(|| Box::new(StmtKind::Skip.into()))];
                let tests = [(**test).clone(), not(test)];
                let [yes, no] = [0, 1].map(|at| {
                    Some(implies(tests[at].clone(), self.fill(None, arms[at], wanted.clone())?))
                });
                let weakest =
                    self.guarded(Part::Cond(test), yes.zip(no).map(|(yes, no)| and(yes, no)));
                let start = weakest.map(|it| {
                    known
                        .filter(|_| is_safe(Part::Cond(test)) == truth(true))
                        .cloned()
                        .unwrap_or(it)
                });
                for (arm, test) in arms.into_iter().zip(tests) {
                    start.iter().for_each(|it| open_with(and(it.clone(), test.clone()), arm));
                }
                start
            }
            StmtKind::Or(left, right) => {
                let (one, other) =
                    (self.fill(None, left, wanted.clone()), self.fill(None, right, wanted));
                let start = one
                    .zip(other)
                    .map(|(one, other)| if one == other { one } else { and(one, other) });
                start.inspect(|start| {
                    [left, right].into_iter().for_each(|it| open_with(start.clone(), it))
                })
            }
            StmtKind::Try { body, name, handler } => {
                let start = self.fill(None, handler, wanted.clone());
                self.handlers.push((name.clone(), start));
                let needed = self.fill(None, body, wanted);
                self.handlers.pop();
                needed
            }
            StmtKind::JumpTarget(jump, body) => {
                self.targets.push((*jump, wanted.clone()));
                let needed = self.fill(None, body, wanted);
                self.targets.pop();
                needed
            }
            StmtKind::Block(block) => self.block(block, wanted),
            _ => self.simple(stmt, wanted),
        };
        (needed, None)
    }

    fn simple(&self, stmt: &Stmt, wanted: Option<Cond>) -> Option<Cond> {
        let then = match &stmt.kind {
            StmtKind::Assign(name, value) => substituted(&wanted?, name, value),
            StmtKind::Store(array, at, value) => {
                let stored = rewritten(&wanted?, &|expr| match &expr.kind {
                    ExprKind::Index(it, index) if it == array => {
                        Some(element(index, (**at).clone(), value, expr.clone()))
                    }
                    _ => None,
                });
                Some(stored)
            }
            StmtKind::Skip | StmtKind::Print(_) => wanted,
            StmtKind::Swap(_) => Some(swapped(&wanted?, &Vec::from_iter(stmt.targets().cloned()))),
            StmtKind::Jump(jump) => {
                self.targets.iter().rfind(|(taken, _)| taken == jump)?.1.clone()
            }
            StmtKind::Abort => Some(truth(true)),
            StmtKind::Read(name) | StmtKind::Havoc(name) => {
                wanted.filter(|it| it.variables().all(|it| it != name))
            }
            StmtKind::Assume(test) => Some(implies((**test).clone(), wanted?)),
            StmtKind::Assert(test) => Some(and((**test).clone(), wanted?)),
            StmtKind::Raise(name) => self.raised(name.as_ref()),
            StmtKind::Return(value) => substituted(self.ensures.as_ref()?, &"return".into(), value),
            _ => return None,
        };
        self.guarded(Part::Stmt(stmt), then)
    }

    fn block(&mut self, block: &mut Block, wanted: Option<Cond>) -> Option<Cond> {
        for procedure in block
            .procs
            .iter_mut()
            .map(|it| &mut it.kind)
            .filter(|it| !it.contract.is_empty() && self.enters_blocks)
        {
            let ensures = conjunction(procedure.contract.ensures.clone()).unwrap_or(truth(true));
            let mut inner = Filler {
                handlers: Vec::new(),
                targets: Vec::new(),
                ensures: Some(ensures.clone()),
                ..*self
            };
            let at_end = Some(ensures).filter(|it| it.variables().all(|it| &**it != "return"));
            inner.fill(None, &mut procedure.body, at_end.or(Some(truth(false))));
            self.is_whole = inner.is_whole;
        }
        if !self.enters_blocks || block.vars.iter().any(|it| it.kind.value.kind.makes_array()) {
            return None;
        }
        let within = |it: &Option<Cond>| {
            Some(block.vars.iter().fold(it.clone()?, |it, var| inside(&it, &var.kind.name)))
        };
        let handlers =
            self.handlers.iter().map(|(name, start)| (name.clone(), within(start))).collect();
        let targets = self.targets.iter().map(|(jump, wanted)| (*jump, within(wanted))).collect();
        let mut inner = Filler { handlers, targets, ensures: within(&self.ensures), ..*self };
        let wanted = within(&wanted);
        let mut needed = inner.fill(None, &mut block.body, wanted);
        self.is_whole = inner.is_whole;
        for var in block.vars.iter().rev().map(|it| &it.kind) {
            needed = self.guarded(
                Part::Expr(&var.value),
                needed.map(|it| outside(&it, &var.name, &var.value)),
            );
        }
        needed
    }
}
