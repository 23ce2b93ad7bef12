//! Expressions and conditions, with the brackets that precedence calls for.

use crate::ast::{Call, Cond, CondKind, Definition, Expr, ExprKind, Function, Logical, Quantifier};
use crate::token::{Kind, Word, classify};
use std::fmt::{Display, Formatter, Result};
use whilst_domain::{Int, Operator};

/// How tightly a term holds together, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Loosest,
    Or,
    And,
    Not,
    BitOr,
    Xor,
    BitAnd,
    Shift,
    Sum,
    Product,
    Signed,
    Power,
    Atom,
}

/// Something that is printed in brackets if the flag is set.
pub(super) struct Bracketed<T>(pub T, pub bool);

impl<T: Display> Display for Bracketed<T> {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        if self.1 { pieces(out, &[&"(", &self.0, &")"]) } else { self.0.fmt(out) }
    }
}

/// Writes one after another. Unlike `write!`, it passes the alternate form on.
pub(super) fn pieces(out: &mut Formatter<'_>, pieces: &[&dyn Display]) -> Result {
    pieces.iter().try_for_each(|piece| piece.fmt(out))
}

/// An operator with its operands, which the alternate form always brackets.
fn operation(out: &mut Formatter<'_>, parts: &[&dyn Display]) -> Result {
    let whole = std::fmt::from_fn(|out| pieces(out, parts));
    Bracketed(whole, out.alternate()).fmt(out)
}

/// An operand that needs brackets if the flag is set. In the alternate form it has its own.
struct Operand<T>(T, bool);

impl<T: Display> Display for Operand<T> {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        Bracketed(&self.0, self.1 && !out.alternate()).fmt(out)
    }
}

fn expr_level(expr: &Expr) -> Level {
    match &expr.kind {
        ExprKind::Assign(..) => Level::Loosest,
        ExprKind::Binary(Operator::Add | Operator::Sub, ..) => Level::Sum,
        ExprKind::Binary(Operator::Mul | Operator::Div | Operator::Mod, ..) => Level::Product,
        ExprKind::Binary(Operator::BitOr, ..) => Level::BitOr,
        ExprKind::Binary(Operator::BitXor, ..) => Level::Xor,
        ExprKind::Binary(Operator::BitAnd, ..) => Level::BitAnd,
        ExprKind::Binary(Operator::Shl | Operator::Shr, ..) => Level::Shift,
        ExprKind::Binary(Operator::Pow, ..) => Level::Power,
        ExprKind::Neg(_) => Level::Signed,
        // A half-evaluated expression may hold any integer.
        ExprKind::Num(n) if *n < Int::ZERO => Level::Signed,
        ExprKind::Logical(logical) => match **logical {
            Logical::Call(Function::Power, _) => Level::Power,
            Logical::If(..) => Level::Loosest,
            _ => Level::Atom,
        },
        _ => Level::Atom,
    }
}

fn cond_level(cond: &Cond) -> Level {
    match cond.kind {
        CondKind::Implies(..) | CondKind::Quantified(..) => Level::Loosest,
        CondKind::Or(..) => Level::Or,
        CondKind::And(..) => Level::And,
        CondKind::Not(_) => Level::Not,
        CondKind::Bool(_) | CondKind::Compare(..) | CondKind::Meta(_) => Level::Atom,
    }
}

fn expr_at(expr: &Expr, least: Level) -> Operand<&Expr> {
    Operand(expr, expr_level(expr) < least)
}

fn cond_at(cond: &Cond, least: Level) -> Operand<&Cond> {
    Operand(cond, cond_level(cond) < least)
}

/// `~operand`, as a name that prints so.
pub(super) fn complement(operand: &Expr) -> ExprKind {
    ExprKind::Var(format!("~{}", expr_at(operand, Level::Signed)).into())
}

/// Whether `expr` is a variable or a call that is spelled like one of `words`.
pub(super) fn looks_like(expr: &Expr, words: &[Word]) -> bool {
    let name = match &expr.kind {
        ExprKind::Var(name) => name,
        ExprKind::Call(call) => &call.callee.kind,
        _ => return false,
    };
    matches!(classify(name), Kind::Word(word) if words.contains(&word))
}

fn listed(exprs: &[Expr]) -> String {
    Vec::from_iter(exprs.iter().map(Expr::to_string)).join(", ")
}

impl Display for Call {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        write!(out, "{}({})", self.callee.kind, listed(&self.arguments))
    }
}

impl Display for Expr {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match &self.kind {
            // The book's While has no negative numerals.
            ExprKind::Num(n) if out.alternate() && *n < Int::ZERO => write!(out, "(0 - {})", -n),
            ExprKind::Num(n) => write!(out, "{n}"),
            ExprKind::Var(name) | ExprKind::Array(name) | ExprKind::Meta(name) => {
                out.write_str(name)
            }
            ExprKind::RowLength(name, index) => write!(out, "length({name}[{index}])"),
            ExprKind::Tuple(items) => out.write_str(&listed(items)),
            ExprKind::Text(text) => {
                let escaped = text.replace('\\', r"\\").replace('"', "\\\"");
                write!(out, "\"{}\"", escaped.replace('\n', r"\n").replace('\t', r"\t"))
            }
            // Bare, an `or` in it could be taken for a choice, and an `=` for an assignment.
            ExprKind::Truth(test) => {
                Operand(test, !matches!(test.kind, CondKind::Bool(_))).fmt(out)
            }
            ExprKind::Index(name, index) => write!(out, "{name}[{index}]"),
            ExprKind::Length(name) => write!(out, "length({name})"),
            ExprKind::Call(call) => call.fmt(out),
            ExprKind::Zeros(size) => write!(out, "array({size})"),
            ExprKind::List(items) => write!(out, "[{}]", listed(items)),
            ExprKind::Neg(inner) => {
                let is_second_sign = expr_level(inner) == Level::Signed && !out.alternate();
                operation(
                    out,
                    &[&if is_second_sign { "- " } else { "-" }, &expr_at(inner, Level::Signed)],
                )
            }
            ExprKind::Logical(logical) => match &**logical {
                Logical::Factorial(inner) => write!(out, "{}!", expr_at(inner, Level::Atom)),
                Logical::Abs(inner) => write!(out, "abs({inner})"),
                Logical::Old(inner) => write!(out, "old({inner})"),
                Logical::Outer(inner) => write!(out, "outer({inner})"),
                Logical::Truth(test) => write!(out, "[{test}]"),
                Logical::Call(Function::Power, operands)
                    if let [base, exponent] = &operands[..] =>
                {
                    write!(
                        out,
                        "{} ^ {}",
                        expr_at(base, Level::Atom),
                        expr_at(exponent, Level::Power)
                    )
                }
                Logical::Call(function, arguments) => {
                    let is_array =
                        |at: usize| function.signature().is_some_and(|it| it.parameters[at].1);
                    let spelled = arguments.iter().enumerate().map(|(at, it)| match &it.kind {
                        ExprKind::Length(name) if is_array(at) => name.to_string(),
                        _ => it.to_string(),
                    });
                    write!(out, "{}({})", function.name(), Vec::from_iter(spelled).join(", "))
                }
                Logical::If(test, then, otherwise) => {
                    write!(out, "if {test} then {then} else {otherwise}")
                }
                Logical::Bound(name) => out.write_str(name),
            },
            ExprKind::Binary(operator, left, right) if operator.is_function() => {
                write!(out, "{}({left}, {right})", operator.symbol())
            }
            ExprKind::Binary(Operator::Pow, base, exponent) => operation(
                out,
                &[&expr_at(base, Level::Atom), &" ** ", &expr_at(exponent, Level::Signed)],
            ),
            ExprKind::Binary(operator, left, right) => {
                let level = expr_level(self);
                // Bare, `print - 1` is a statement.
                let prints = *operator == Operator::Sub && looks_like(left, &[Word::Print]);
                let left = Operand(left, prints || expr_level(left) < level);
                let right = Operand(right, expr_level(right) <= level);
                operation(out, &[&left, &" ", &operator.symbol(), &" ", &right])
            }
            ExprKind::Assign(name, value, rest) => {
                write!(out, "{name} := {}; {rest}", expr_at(value, Level::Sum))
            }
        }
    }
}

impl Display for Cond {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match &self.kind {
            CondKind::Meta(name) => out.write_str(name),
            CondKind::Bool(truth) => write!(out, "{truth}"),
            CondKind::Compare(_, call, _)
                if let Some((Function::Defined(definition), _)) = call.as_call_of_function()
                    && definition.is_predicate =>
            {
                call.fmt(out)
            }
            CondKind::Quantified(Quantifier::Forall, name, body) => {
                write!(out, "forall {name} . {body}")
            }
            CondKind::Quantified(Quantifier::Exists, name, body) => {
                write!(out, "exists {name} . {body}")
            }
            CondKind::Compare(relation, left, right) => {
                let (left, right) = (expr_at(left, Level::Shift), expr_at(right, Level::Shift));
                operation(out, &[&left, &" ", &relation.symbol(), &" ", &right])
            }
            // `not x = 1` is the same, but few readers are sure of it.
            CondKind::Not(inner) if matches!(inner.kind, CondKind::Compare(..)) => {
                operation(out, &[&"not ", &Operand(inner, true)])
            }
            CondKind::Not(inner) => operation(out, &[&"not ", &cond_at(inner, Level::Not)]),
            CondKind::And(left, right) => {
                operation(out, &[&cond_at(left, Level::And), &" and ", &cond_at(right, Level::Not)])
            }
            CondKind::Or(left, right) => {
                operation(out, &[&cond_at(left, Level::Or), &" or ", &cond_at(right, Level::And)])
            }
            CondKind::Implies(left, right) => {
                write!(out, "{} -> {right}", cond_at(left, Level::Or))
            }
        }
    }
}

impl Display for Definition {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let signature = &self.signature.kind;
        let parameters = signature.parameters.iter();
        let parameters = parameters
            .map(|(name, is_array)| format!("{name}{}", if *is_array { "[]" } else { "" }));
        write!(out, "{{define {}({}) = ", signature.name, Vec::from_iter(parameters).join(", "))?;
        match &self.body.kind {
            ExprKind::Logical(it)
                if self.is_predicate
                    && let Logical::Truth(body) = &**it =>
            {
                body.fmt(out)?
            }
            _ => self.body.fmt(out)?,
        }
        if !self.variant.is_empty() {
            write!(out, " decreases {}", listed(&self.variant))?;
        }
        out.write_str("}")
    }
}
