//! The natural rules for statements: env ⊢ ⟨S, sto⟩ → sto'.

use super::goals::{Deriver, Goal};
use super::{Observer, Rule, Subject};
use crate::arrays::Initial;
use crate::operands::{is_true, print};
use crate::world::NO_RULE;
use whilst_domain::{Int, Io, Outcome, Span, Stuck};
use whilst_frontend::ast::{Block, Jump, Node, Stmt, StmtKind};

/// What a missing `else` means.
static SKIP: Stmt = Node { kind: StmtKind::Skip, span: Span { start: 0, end: 0 } };

impl<'p> Deriver<'p> {
    /// Applies the rule that fits a statement and the values of its operands.
    pub(super) fn statement(
        &mut self,
        stmt: &'p Stmt,
        operands: &[Int],
        takes_left: impl FnOnce() -> bool,
        io: &mut dyn Io,
        observer: &mut impl Observer<'p>,
    ) -> Result<(), Outcome> {
        let rule = match (&stmt.kind, operands) {
            (StmtKind::Assign(name, value), _) => {
                self.world.initialise(&self.env, name, &Initial::of(value), operands)?;
                Rule::Ass
            }
            (StmtKind::Skip, _) => Rule::Skip,
            (StmtKind::If { then, .. }, [test]) if is_true(test) => {
                self.require(then);
                Rule::IfTt
            }
            (StmtKind::If { otherwise, .. }, _) => {
                self.require(otherwise.as_deref().unwrap_or(&SKIP));
                Rule::IfFf
            }
            (StmtKind::While { body, .. }, [test]) if is_true(test) => {
                self.pay(Rule::WhileTt, observer)?;
                self.require(stmt);
                self.goals.push(Goal::EndBody(stmt));
                self.require(body);
                Rule::WhileTt
            }
            (StmtKind::While { .. }, _) => Rule::WhileFf,
            // The body of a `repeat` has been derived before its test.
            (StmtKind::Repeat { .. }, [test]) if is_true(test) => Rule::RepeatTt,
            (StmtKind::Repeat { .. }, _) => {
                self.pay(Rule::RepeatFf, observer)?;
                self.require(stmt);
                Rule::RepeatFf
            }
            (StmtKind::Or(left, right), _) => {
                let (rule, side) =
                    if takes_left() { (Rule::Or1, left) } else { (Rule::Or2, right) };
                self.require(side);
                rule
            }
            (StmtKind::Block(block), _) => {
                let declarations = Goal::Derive(Subject::Decls(block, 0));
                let end = Goal::EndBlock(self.env.clone());
                self.goals.extend([end, Goal::Body(block), declarations]);
                Rule::Block
            }
            (StmtKind::Call(call), arguments) => {
                self.world.claim_stack(size_of_val(&self.goals[..]))?;
                let activation = self.world.begin_call(&self.env, call, arguments)?;
                self.call(call, activation);
                Rule::Call
            }
            (StmtKind::Return(_), [result]) => {
                self.give_back(Rule::Return, result.clone(), observer);
                return Ok(());
            }
            (StmtKind::Raise(name), _) => return Err(Stuck::Thrown(name.clone()).into()),
            (StmtKind::Jump(jump), _) => {
                let rule = if *jump == Jump::Break { Rule::Break } else { Rule::Continue };
                self.jump(rule, *jump, observer);
                return Ok(());
            }
            // The rules of these two show only when the body has ended.
            (StmtKind::JumpTarget(_, body), _) => {
                self.goals.push(Goal::EndBody(stmt));
                self.require(body);
                return Ok(());
            }
            (StmtKind::Try { body, .. }, _) => {
                self.goals.push(Goal::Handler(stmt));
                self.require(body);
                return Ok(());
            }
            (StmtKind::Store(name, ..), [indices @ .., value]) => {
                self.world.set_element(&self.env, name, indices, value)?;
                Rule::Store
            }
            (StmtKind::Swap(both), _) => {
                self.world.swap(&self.env, both)?;
                Rule::Swap
            }
            (StmtKind::Print(items), values) => {
                print(items, values, io);
                Rule::Print
            }
            (StmtKind::Read(name), _) => {
                self.world.assign(&self.env, name, self.world.read(io)?);
                Rule::Read
            }
            (StmtKind::Havoc(name), _) => {
                let value = io.havoc().map_or_else(|| self.world.draw(), Ok)?;
                self.world.assign(&self.env, name, value);
                Rule::Havoc
            }
            (StmtKind::Assume(_), [test]) if is_true(test) => Rule::Assume,
            (StmtKind::Assert(_), [test]) if is_true(test) => Rule::Assert,
            (StmtKind::Assume(_), _) => return Err(Stuck::FalseAssumption.into()),
            (StmtKind::Assert(_), _) => return Err(Stuck::FalseAssertion.into()),
            _ => return Err(NO_RULE),
        };
        observer.rule(rule);
        Ok(())
    }

    /// Pays for a round. A tree that runs out of fuel here still names the rule that needed it.
    fn pay(&mut self, rule: Rule, observer: &mut impl Observer<'p>) -> Result<(), Outcome> {
        self.world.pay().inspect_err(|_| observer.rule(rule))
    }

    /// ⟨D, env, sto⟩ →D ⟨env', sto'⟩. Each `var` has the declarations after it as its premise.
    pub(super) fn declaration(
        &mut self,
        block: &'p Block,
        index: usize,
        operands: &[Int],
        observer: &mut impl Observer<'p>,
    ) -> Result<(), Outcome> {
        let Some(Node { kind: decl, .. }) = block.vars.get(index) else {
            observer.rule(Rule::NoDecl);
            return Ok(());
        };
        let location =
            self.world.declare(&mut self.env, &decl.name, &Initial::of(&decl.value), operands)?;
        // The variable outlasts this judgement: it goes when the block's body has ended.
        if let Some(body) = self.goals.iter().rposition(|goal| matches!(goal, Goal::Body(_))) {
            self.goals.insert(body, Goal::Release(&decl.name, location));
        }
        self.goals.push(Goal::Derive(Subject::Decls(block, index + 1)));
        observer.rule(Rule::VarDecl);
        Ok(())
    }

    pub(super) fn begin_body(&mut self, block: &'p Block) {
        if !block.procs.is_empty() {
            let procedures = self.env.declare_statements(block);
            self.goals.push(Goal::DropProcedures(block, procedures));
        }
        self.require(&block.body);
    }
}
