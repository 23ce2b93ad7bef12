//! Whether a translation scheme builds a construct's code from the code of its parts alone.

use super::Instance;
use crate::Part;
use crate::ast::Body;

/// A term whose code a scheme uses, although it is no part of the construct.
pub enum Dependence<'a> {
    /// It has the same construct in it, so translating it needs the scheme itself.
    Circular(&'a Body),
    Other(&'a Body),
}

/// `None` if the scheme is compositional. `used` are the terms in its `CA[…]`, `CB[…]` and `CS[…]`.
pub fn dependence<'a>(construct: &Body, used: &[&'a Body]) -> Option<Dependence<'a>> {
    let whole = Part::of(construct);
    let is_part = |part: Part| whole.all().skip(1).any(|inner| same(inner, part));
    // A lone metavariable is no construct.
    let is_construct = whole.metavariable().is_none();
    let others = used.iter().copied().filter(|term| is_construct && !is_part(Part::of(term)));
    let is_circular = |term: &&Body| {
        Part::of(term).all().any(|part| !is_part(part) && is_instance(part, construct))
    };
    let circular = others.clone().find(is_circular).map(Dependence::Circular);
    circular.or_else(|| others.map(Dependence::Other).next())
}

fn same(one: Part, other: Part) -> bool {
    match (one, other) {
        (Part::Stmt(one), Part::Stmt(other)) => one == other,
        (Part::Cond(one), Part::Cond(other)) => one == other,
        (Part::Expr(one), Part::Expr(other)) => one == other,
        _ => false,
    }
}

fn is_instance(part: Part, pattern: &Body) -> bool {
    let mut instance = Instance::new();
    bind(Part::of(pattern), part, &mut instance);
    same(Part::of(&pattern.instantiated(&instance)), part)
}

/// Has each metavariable of a pattern stand for whatever is in its place in a part.
fn bind(pattern: Part, part: Part, instance: &mut Instance) {
    if let Some(name) = pattern.metavariable() {
        let term = match part {
            Part::Stmt(stmt) => Body::Stmt(stmt.clone()),
            Part::Cond(cond) => Body::Cond(cond.clone()),
            Part::Expr(expr) => Body::Expr(expr.clone()),
        };
        instance.insert(name.clone(), term);
        return;
    }
    let mut children = Vec::new();
    part.visit_children(|child| children.push(child));
    let mut children = children.into_iter();
    pattern.visit_children(|inner| {
        if let Some(child) = children.next() {
            bind(inner, child, instance);
        }
    });
}
