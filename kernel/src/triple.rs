//! The claim that a program's assertions hold, that it raises nothing that it does not catch and, if asked, that it ends.

use crate::graph::{Exit, Form, Graph};
use crate::hoare::{self, Obligation, precondition};
use crate::logic::Formula;
use crate::meaning::Meaning;
use crate::scope::Scope;
use crate::simulation::{self, Goal, Simulation};
use crate::solver::Z3;
use crate::{ClaimId, Refusal, Theorem, require};
use whilst_domain::{Diagnostic, Settings};
use whilst_frontend::ast::{Body, Cond, CondKind, Program, Stmt, StmtKind};

pub struct Triple<'a> {
    pub id: ClaimId,
    pub program: &'a Program,
    pub settings: &'a Settings,
    pub is_total: bool,
}

pub struct Judgement {
    /// Each with whether it was shown.
    pub obligations: Vec<(Obligation, bool)>,
    pub theorem: Option<Theorem>,
}

impl Triple<'_> {
    /// Judges an outline by Hoare's rules. It must be the claim's program, with the same precondition, the
    /// same `requires` in each contract that it has, and at least the same assertions.
    pub fn by_outline(&self, outline: &Program, z3: &mut Z3) -> Result<Judgement, Diagnostic> {
        let mut weakened = outline.clone();
        if let (Body::Stmt(stmt), Body::Stmt(given)) = (&mut weakened.body, &self.program.body) {
            weaken(stmt, given);
        }
        if weakened != *self.program || precondition(outline) != precondition(self.program) {
            return Err(Diagnostic::new("the outline is not of this program"));
        }
        let mut obligations = Vec::new();
        for obligation in hoare::obligations(outline, self.settings.scope, self.is_total)? {
            let holds = z3.proves(obligation.kind.name(), obligation.premise, obligation.goal);
            obligations.push((obligation, holds));
        }
        let theorem = obligations.iter().all(|(_, holds)| *holds).then_some(Theorem(self.id.0));
        Ok(Judgement { obligations, theorem })
    }

    /// The graph, with the assertions and what it may raise as its checks; and the precondition.
    pub fn graph(&self) -> Result<(Graph, Formula), Refusal> {
        let holds = |assertion| Meaning::new(&Scope::default()).holds(assertion);
        let assumption = precondition(self.program).map_or(true.into(), holds);
        let graph = Graph::with_checks(self.program, self.settings)?;
        let sizes = Formula::sizes(&graph.inputs);
        Ok((graph, assumption & sizes))
    }

    /// Floyd's method, with invariants at places in the graph. It covers `par`, which has no outline.
    pub fn by_invariants(
        &self,
        form: Form,
        evidence: &Simulation,
        z3: &mut Z3,
    ) -> Result<Theorem, Refusal> {
        // An unset variable only ends a run sooner; but under `par`, others may be waiting for its branch.
        let has_par = self.program.find(|kind| matches!(kind, StmtKind::Par(..))).is_some();
        let why = "with `--strict`, this is proved only from states where every variable is set";
        require(!(has_par && self.settings.strict), why)?;
        let has_contracts =
            self.program.procedures().any(|procedure| !procedure.kind.contract.is_empty());
        require(!has_contracts, "contracts are proved only by an outline")?;
        let (graph, assumption) = self.graph()?;
        let (graphs, inputs) = (&[graph.clone().in_form(form)?.with_choices_read()], &graph.inputs);
        let at_end = &|exits: &[Exit]| (!matches!(exits, [Exit::Fails(_)])).into();
        let is_ranked = [false, self.is_total];
        let goal = Goal { graphs, inputs, assumption, at_end, is_ranked, excuses_stuck: false };
        simulation::check(&goal, evidence, z3).map(|()| Theorem(self.id.0))
    }
}

/// Puts the given annotations in place of those that say at least as much. Variants claim nothing.
fn weaken(stmt: &mut Stmt, given: &Stmt) {
    let replace = |strong: &mut Vec<Cond>, weak: &[Cond]| {
        if weak.iter().all(|part| strong.iter().any(|whole| has_conjunct(whole, part))) {
            *strong = weak.to_vec();
        }
    };
    match (&mut stmt.kind, &given.kind) {
        (
            StmtKind::Asserted { before, after, .. },
            StmtKind::Asserted { before: b, after: a, .. },
        ) => {
            replace(before, b);
            replace(after, a);
        }
        (
            StmtKind::While { invariants, variant, .. }
            | StmtKind::Repeat { invariants, variant, .. },
            _,
        ) => {
            let (i, v) = given.annotations().unwrap_or_default();
            replace(invariants, i);
            *variant = v.into();
        }
        (StmtKind::Block(block), StmtKind::Block(given)) => {
            for (procedure, given) in block.procs.iter_mut().zip(&given.procs) {
                let (contract, given) = (&mut procedure.kind.contract, &given.kind.contract);
                // A stronger `requires` would claim less.
                if !given.is_claim() {
                    contract.requires.clear();
                }
                replace(&mut contract.ensures, &given.ensures);
                contract.variant.clone_from(&given.variant);
            }
        }
        _ => {}
    }
    for (child, given) in stmt.children_mut().into_iter().zip(given.children()) {
        weaken(child, given);
    }
}

fn has_conjunct(whole: &Cond, part: &Cond) -> bool {
    whole == part
        || part.kind == CondKind::Bool(true)
        || matches!(&whole.kind, CondKind::And(a, b) if has_conjunct(a, part) || has_conjunct(b, part))
}
