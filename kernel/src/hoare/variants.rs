//! What total correctness adds to the rules.
//!
//! To *measure* a loop's body or a procedure's is to go through it a second time, and compare a variant with its
//! first value. No assertion can name that value, so assertions then add to what is known and forget nothing.

use super::derivation::{Derivation, Derived, Knowledge, Round};
use super::effects::Effects;
use super::obligation::Kind;
use super::operands::has_call;
use crate::logic::Formula;
use crate::scope::Procedure;
use whilst_domain::{Diagnostic, Span};
use whilst_frontend::Part;
use whilst_frontend::ast::{Stmt, StmtKind};

impl<'a> Derivation<'a> {
    pub fn measure(&mut self, again: impl FnOnce(&mut Self) -> Derived) -> Derived {
        // Whatever raises or returns has been followed the first time.
        let open = self.open.clone();
        (self.is_measuring, self.latest) = (true, None);
        again(self)?;
        (self.is_measuring, self.caller, self.open) = (false, None, open);
        Ok(())
    }

    /// The variant falls in each round that comes back to the invariant.
    pub fn measure_loop(&mut self, stmt: &Stmt, start: Knowledge, round: Round<'_, 'a>) -> Derived {
        let (_, variant) = stmt.annotations().unwrap_or_default();
        let place = variant.first().ok_or_else(|| no_variant(stmt.span, "loop"))?.span;
        let first = self.terms(variant);
        self.known = start;
        self.measure(|again| round(again).map(drop))?;
        self.oblige(Kind::Variant, place, |after| Formula::falls(&first, &after.terms(&first)));
        Ok(())
    }

    /// A loop inside what is measured leaves alone what it does not assign. When its last round starts, either
    /// there has been no other, or its test held at first and its own variant has fallen.
    pub fn measure_inner_loop(
        &mut self,
        stmt: &Stmt,
        invariant: Formula,
        round: Round<'_, 'a>,
    ) -> Derived {
        let test = match &stmt.kind {
            StmtKind::While { test, .. } if !has_call(Part::Cond(test)) => self.holds([&**test]),
            _ => true.into(),
        };
        let variant = self.terms(stmt.annotations().unwrap_or_default().1);
        let changed = Effects::of(stmt, &self.scope).changed;
        self.change(&changed, |before, after| {
            let same = |&x| Formula::equal(before.value(x), after.value(x));
            let has_fallen = Formula::falls(&before.terms(&variant), &after.terms(&variant));
            Formula::all(changed.iter().map(same)) | (before.now().formula(test) & has_fallen)
        });
        self.assume(invariant);
        self.known = round(self)?;
        Ok(())
    }

    /// The variant has fallen at each call that may lead back to the procedure that is measured.
    pub fn measure_call(
        &mut self,
        place: Span,
        callee: &'a Procedure,
        effects: &Effects,
    ) -> Derived {
        let Some((caller, first)) = self.caller.clone().filter(|(caller, _)| effects.calls(caller))
        else {
            return Ok(());
        };
        if let Some(lacking) = [caller, callee].iter().find(|p| p.kind.contract.variant.is_empty())
        {
            return Err(no_variant(lacking.span, "recursive procedure"));
        }
        let variant = self.terms(&callee.kind.contract.variant);
        self.oblige(Kind::Variant, place, |now| Formula::falls(&first, &now.terms(&variant)));
        Ok(())
    }
}

fn no_variant(place: Span, what: &str) -> Diagnostic {
    Diagnostic::at(place, format!("with `--total`, this {what} needs a variant"))
        .help("add `{decreases a}`, where `a` falls each time and is not below 0 when it does")
}
