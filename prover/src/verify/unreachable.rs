//! Finds the assertions that control can never reach, by the form of the program alone. Any of them
//! would be proved.

use std::collections::BTreeSet;
use whilst_domain::{Diagnostic, Name};
use whilst_frontend::Part;
use whilst_frontend::ast::{Body, Cond, CondKind, Jump, Program, Stmt, StmtKind};

/// A warning for the first such assertion in each stretch of dead code.
pub fn unreachable_assertions(program: &Program) -> Vec<Diagnostic> {
    let called = program.parts().filter_map(Part::call).map(|call| &call.callee.kind).collect();
    let mut finder = Finder { called, warnings: Vec::new() };
    if let Body::Stmt(whole) = &program.body {
        finder.statement(whole, None);
    }
    let mut causes = BTreeSet::new();
    finder.warnings.retain(|(cause, _)| causes.insert(*cause));
    finder.warnings.into_iter().map(|(_, warning)| warning).collect()
}

/// Why control does not come to a place: where the cause starts, and what to say of it.
type Cause = (u32, &'static str);

struct Finder<'a> {
    called: BTreeSet<&'a Name>,
    warnings: Vec<(Cause, Diagnostic)>,
}

impl Finder<'_> {
    fn assertions(&mut self, assertions: &[Cond], dead: Option<Cause>) {
        let Some(cause) = dead else { return };
        // Whoever writes `{false}` means just that.
        for assertion in assertions.iter().filter(|cond| !matches!(cond.kind, CondKind::Bool(_))) {
            let message = "control never reaches this assertion, so it holds whatever it says";
            self.warnings.push((cause, Diagnostic::at(assertion.span, message).help(cause.1)));
        }
    }

    /// Given why control does not come to a statement, says why it does not come to its end.
    fn statement(&mut self, stmt: &Stmt, dead: Option<Cause>) -> Option<Cause> {
        let because = |why| dead.or(Some((stmt.span.start, why)));
        let if_always = |test: &Cond, truth: bool, why| {
            if test.kind == CondKind::Bool(truth) { because(why) } else { dead }
        };
        match &stmt.kind {
            StmtKind::Return(_) => because("it comes after a `return`"),
            StmtKind::Jump(Jump::Break) => because("it comes after a `break`"),
            StmtKind::Jump(Jump::Continue) => because("it comes after a `continue`"),
            StmtKind::JumpTarget(jump, body) => {
                let ended = self.statement(body, dead);
                if body.has_free(*jump) { dead } else { ended }
            }
            StmtKind::Abort => because("it comes after an `abort`"),
            StmtKind::Raise(_) => because("it comes after a raise"),
            StmtKind::Assume(test) | StmtKind::Assert(test) => {
                if_always(test, false, "it comes after a test that is always false")
            }
            StmtKind::Seq(items) => {
                items.iter().fold(dead, |dead, item| self.statement(item, dead))
            }
            StmtKind::Asserted { before, body, after } => {
                self.assertions(before, dead);
                let dead = self.statement(body, dead);
                self.assertions(after, dead);
                dead
            }
            StmtKind::If { test, then, otherwise } => {
                let [yes, no] = [false, true]
                    .map(|truth| if_always(test, truth, "the test never takes this branch"));
                let yes = self.statement(then, yes);
                yes.and(otherwise.as_ref().map_or(no, |otherwise| self.statement(otherwise, no)))
            }
            StmtKind::While { invariants, test, body, .. } => {
                self.assertions(invariants, dead);
                self.statement(body, if_always(test, false, "the loop never starts a round"));
                let endless =
                    if_always(test, true, "it comes after a loop whose test is always true");
                if body.has_free(Jump::Break) { dead } else { endless }
            }
            StmtKind::Repeat { invariants, body, test, .. } => {
                self.assertions(invariants, dead);
                let endless =
                    if_always(test, false, "it comes after a loop whose test is always false");
                let ended = self.statement(body, dead).filter(|_| !body.has_free(Jump::Continue));
                if body.has_free(Jump::Break) { dead } else { dead.or(ended).or(endless) }
            }
            StmtKind::Or(one, other) | StmtKind::Try { body: one, handler: other, .. } => {
                self.statement(one, dead).and(self.statement(other, dead))
            }
            StmtKind::Par(left, right) => {
                self.statement(left, dead).or(self.statement(right, dead))
            }
            StmtKind::Block(block) => {
                for procedure in &block.procs {
                    let is_entered = self.called.contains(&procedure.kind.name)
                        || !procedure.kind.contract.is_empty();
                    let cause = (procedure.span.start, "it is in a procedure that nothing calls");
                    self.statement(&procedure.kind.body, (!is_entered).then_some(cause));
                }
                self.statement(&block.body, dead)
            }
            _ => dead,
        }
    }
}
