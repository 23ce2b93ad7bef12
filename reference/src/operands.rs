//! The integers and truth values that a rule needs before it can apply.
//!
//! Every semantics keeps them on a stack of its own and not on the native one, so a call in the middle of an
//! expression can recurse as deeply as any other. A truth value is 1 or 0 there.

use whilst_domain::{Int, Io};
use whilst_frontend::Part;
use whilst_frontend::ast::{CondKind, Expr, ExprKind, Stmt, StmtKind};

/// Visits the operands of a term from left to right.
pub fn visit_operands<'p>(part: Part<'p>, visit: &mut impl FnMut(Part<'p>)) {
    match part {
        Part::Stmt(Stmt { kind: StmtKind::Block(_) | StmtKind::Repeat { .. }, .. }) => {}
        Part::Expr(Expr { kind: ExprKind::Logical(_), .. }) => {}
        Part::Expr(Expr { kind: ExprKind::Assign(_, value, _), .. }) => visit(Part::Expr(value)),
        Part::Cond(cond) => match &cond.kind {
            CondKind::And(left, _) | CondKind::Or(left, _) => visit(Part::Cond(left)),
            CondKind::Implies(..) | CondKind::Quantified(..) => {}
            _ => part.visit_children(visit),
        },
        _ => part.visit_children(|child| visit_values(child, visit)),
    }
}

/// Visits a part if it has a value, and otherwise the sizes, elements or indices that it is made of. A condition
/// that is assigned is itself the operand.
pub fn visit_values<'p>(part: Part<'p>, visit: &mut impl FnMut(Part<'p>)) {
    match part {
        Part::Stmt(_) | Part::Expr(Expr { kind: ExprKind::Array(_) | ExprKind::Text(_), .. }) => {}
        Part::Expr(Expr {
            kind: ExprKind::Zeros(_) | ExprKind::List(_) | ExprKind::Tuple(_) | ExprKind::Truth(_),
            ..
        }) => part.visit_children(|child| visit_values(child, visit)),
        _ => visit(part),
    }
}

/// Prints one line, given the values of those items that are not text.
pub fn print(items: &Expr, values: &[Int], io: &mut dyn Io) {
    if let ([value], [_]) = (values, items.items()) {
        return io.print(value);
    }
    let mut values = values.iter();
    let words = items.items().iter().filter_map(|item| match &item.kind {
        ExprKind::Text(text) => Some(text.to_string()),
        _ => values.next().map(Int::to_string),
    });
    io.print_text(&Vec::from_iter(words).join(" "));
}

pub fn truth_value(truth: bool) -> Int {
    u8::from(truth).into()
}

pub fn is_true(value: &Int) -> bool {
    !value.is_zero()
}
