//! The small-step rules for expression and condition programs: ⟨e, s⟩ → ⟨e', s'⟩.
//!
//! As for statements, the term is kept as a redex in a context, and the rules with a premise
//! (`LADD`, `RADD`, `ASSGN1`…) are read off the context. Integers and truth values take no step.

use super::rule::{BinaryRules, Listener, Rule};
use crate::arithmetic::{apply, compare, within};
use crate::environment::Env;
use crate::world::{NO_RULE, World};
use std::hash::{Hash, Hasher};
use std::mem::discriminant;
use whilst_domain::{Int, Name, Operator, Outcome, Relation, Span, Value};
use whilst_frontend::ast::{Body, Cond, CondKind, Expr, ExprKind, Node};
use whilst_frontend::sketch::{Sketch, cond_gap, expr_gap};

/// A frame whose hole takes an integer.
#[derive(Clone)]
enum IntFrame<'p> {
    Neg,
    Index(Indexing<'p>),
    Left(Binary, &'p Expr),
    Right(Binary, Int),
    Assign(&'p Name, &'p Expr),
}

/// An element, or the length of a row, with the hole between the indices that are values and the others.
#[derive(Clone)]
struct Indexing<'p> {
    name: &'p Name,
    is_length: bool,
    before: Vec<Int>,
    after: &'p [Expr],
}

#[derive(Clone, Copy)]
enum Binary {
    Operator(Operator),
    Relation(Relation),
}

/// A frame whose hole takes a truth value.
#[derive(Clone, Copy)]
enum BoolFrame<'p> {
    Not,
    And(&'p Cond),
    Or(&'p Cond),
}

/// What fills the innermost hole. A value forms a redex together with the frame around it.
#[derive(Clone)]
enum Focus<'p> {
    Var(&'p Name, Span),
    Length(&'p Name, Span),
    Int(Int),
    Bool(bool),
}

#[derive(Clone)]
pub struct Reduction<'p> {
    pub world: World,
    env: Env<'p>,
    /// Outermost first. No expression holds a condition, so all of these lie around `int_frames`.
    bool_frames: Vec<Node<BoolFrame<'p>>>,
    int_frames: Vec<Node<IntFrame<'p>>>,
    focus: Focus<'p>,
}

impl<'p> Reduction<'p> {
    pub fn of_expr(expr: &'p Expr, world: World) -> Result<Self, Outcome> {
        let mut start = Self::empty(world);
        start.focus_expr(expr).map(|()| start)
    }

    pub fn of_cond(cond: &'p Cond, world: World) -> Result<Self, Outcome> {
        let mut start = Self::empty(world);
        start.focus_cond(cond).map(|()| start)
    }

    fn empty(world: World) -> Self {
        let (bool_frames, int_frames) = (Vec::new(), Vec::new());
        Self { world, env: Env::empty(), bool_frames, int_frames, focus: Focus::Bool(true) }
    }

    /// The value that the whole term is, if it is one.
    pub fn value(&self) -> Option<Value> {
        match &self.focus {
            _ if !self.bool_frames.is_empty() || !self.int_frames.is_empty() => None,
            Focus::Var(..) | Focus::Length(..) => None,
            Focus::Int(n) => Some(Value::Int(n.clone())),
            Focus::Bool(truth) => Some(Value::Bool(*truth)),
        }
    }

    /// Makes one step of a term that is not a value. One that is stuck changes nothing.
    pub fn step(&mut self, listener: &mut impl Listener) -> Result<Span, Outcome> {
        match (&self.focus, self.int_frames.last(), self.bool_frames.last()) {
            (&Focus::Var(name, span), ..) => {
                let n = self.world.fetch(&self.env, name)?;
                self.report(Rule::Var, listener);
                self.focus_int(n).map(|()| span)
            }
            (&Focus::Length(name, span), ..) => {
                let n = self.world.length(&self.env, name, &[])?;
                self.report(Rule::Length, listener);
                self.focus_int(n).map(|()| span)
            }
            (Focus::Int(n), Some(&Node { kind: ref frame, span }), _) => {
                let (rule, next) = int_axiom(frame, n, &mut self.world, &self.env)?;
                self.int_frames.pop();
                self.report(rule, listener);
                self.focus_on(next).map(|()| span)
            }
            (&Focus::Bool(truth), _, Some(&Node { kind: frame, span })) => {
                let (rule, next) = bool_axiom(frame, truth);
                self.bool_frames.pop();
                self.report(rule, listener);
                self.focus_on(next).map(|()| span)
            }
            _ => Err(NO_RULE),
        }
    }

    fn report<L: Listener>(&self, axiom: Rule, listener: &mut L) {
        listener.applies(axiom);
        let ints = self.int_frames.iter().rev().map(|frame| match frame.kind {
            IntFrame::Neg => Rule::Neg1,
            IntFrame::Index(Indexing { is_length: true, .. }) => Rule::Length1,
            IntFrame::Index(_) => Rule::Index1,
            IntFrame::Left(binary, _) => binary.rules().left,
            IntFrame::Right(binary, _) => binary.rules().right,
            IntFrame::Assign(..) => Rule::Assgn1,
        });
        let bools = self.bool_frames.iter().rev().map(|frame| match frame.kind {
            BoolFrame::Not => Rule::Not1,
            BoolFrame::And(_) => Rule::LAnd,
            BoolFrame::Or(_) => Rule::LOr,
        });
        ints.chain(bools).take(L::REACH).for_each(|rule| listener.applies(rule));
    }

    fn focus_on(&mut self, next: Contractum<'p>) -> Result<(), Outcome> {
        match next {
            Contractum::Int(n) => self.focus_int(n),
            Contractum::Expr(expr) => self.focus_expr(expr),
            Contractum::Cond(cond) => self.focus_cond(cond),
            Contractum::Bool(truth) => {
                self.focus = Focus::Bool(truth);
                Ok(())
            }
        }
    }

    /// Puts `n` in the hole. If that finishes an operand, the one to its right is next.
    fn focus_int(&mut self, n: Int) -> Result<(), Outcome> {
        if let Some(frame) = self.int_frames.last_mut()
            && let IntFrame::Left(binary, right) = frame.kind
        {
            frame.kind = IntFrame::Right(binary, n);
            return self.focus_expr(right);
        }
        if let Some(Node { kind: IntFrame::Index(indexing), .. }) = self.int_frames.last_mut()
            && let Some(next) = indexing.after.split_off_first()
        {
            indexing.before.push(n);
            return self.focus_expr(next);
        }
        self.focus = Focus::Int(n);
        Ok(())
    }

    fn focus_expr(&mut self, expr: &'p Expr) -> Result<(), Outcome> {
        let (frame, first) = match &expr.kind {
            ExprKind::Num(n) => return self.focus_int(within(n.clone(), self.world.max_bits())?),
            ExprKind::Var(name) => {
                self.focus = Focus::Var(name, expr.span);
                return Ok(());
            }
            ExprKind::Neg(operand) => (IntFrame::Neg, &**operand),
            ExprKind::Binary(operator, left, right) => {
                (IntFrame::Left(Binary::Operator(*operator), right), &**left)
            }
            ExprKind::Assign(name, value, rest) => (IntFrame::Assign(name, rest), &**value),
            ExprKind::Index(name, index) | ExprKind::RowLength(name, index) => {
                let (first, after) = index.items().split_first().ok_or(NO_RULE)?;
                let is_length = matches!(expr.kind, ExprKind::RowLength(..));
                (IntFrame::Index(Indexing { name, is_length, before: Vec::new(), after }), first)
            }
            ExprKind::Length(name) => {
                self.focus = Focus::Length(name, expr.span);
                return Ok(());
            }
            _ => return Err(NO_RULE),
        };
        self.int_frames.push(Node::new(frame, expr.span));
        self.focus_expr(first)
    }

    fn focus_cond(&mut self, cond: &'p Cond) -> Result<(), Outcome> {
        let (frame, first) = match &cond.kind {
            CondKind::Bool(truth) => return self.focus_on(Contractum::Bool(*truth)),
            CondKind::Compare(relation, left, right) => {
                let frame = IntFrame::Left(Binary::Relation(*relation), right);
                self.int_frames.push(Node::new(frame, cond.span));
                return self.focus_expr(left);
            }
            CondKind::Not(operand) => (BoolFrame::Not, operand),
            CondKind::And(left, right) => (BoolFrame::And(right), left),
            CondKind::Or(left, right) => (BoolFrame::Or(right), left),
            CondKind::Implies(..) | CondKind::Quantified(..) | CondKind::Meta(_) => {
                return Err(NO_RULE);
            }
        };
        self.bool_frames.push(Node::new(frame, cond.span));
        self.focus_cond(first)
    }

    /// The term, with the focus put back into its context.
    pub fn term(&self, sketch: &mut Sketch) -> Body {
        let bools = self.bool_frames.len().min(sketch.deepest_expr);
        let ints = self.int_frames.len().min(sketch.deepest_expr - bools);
        let mut term = match &self.focus {
            _ if bools < self.bool_frames.len()
                || ints == 0 && bools > 0 && !self.int_frames.is_empty() =>
            {
                Body::Cond(cond_gap())
            }
            _ if ints < self.int_frames.len() => Body::Expr(expr_gap()),
            Focus::Var(name, span) => Body::Expr(Node::new(ExprKind::Var((*name).clone()), *span)),
            Focus::Length(name, span) => {
                Body::Expr(Node::new(ExprKind::Length((*name).clone()), *span))
            }
            Focus::Int(n) => Body::Expr(sketch.numeral(n)),
            Focus::Bool(truth) => Body::Cond(CondKind::Bool(*truth).into()),
        };
        let mut int_frames = self.int_frames[..ints].iter().rev();
        let mut bool_frames = self.bool_frames[..bools].iter().rev();
        loop {
            term = match term {
                Body::Expr(expr) if let Some(frame) = int_frames.next() => {
                    plug_expr(frame, expr, sketch)
                }
                Body::Cond(cond) if let Some(frame) = bool_frames.next() => {
                    plug_cond(frame, cond, sketch)
                }
                whole => return whole,
            };
        }
    }
}

/// The frames tell the negation of 3 from the integer −3, which are printed alike.
impl Hash for Reduction<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.world.global_values(), self.term(&mut Sketch::whole())).hash(hasher);
        for frame in &self.int_frames {
            discriminant(&frame.kind).hash(hasher);
            if let IntFrame::Index(indexing) = &frame.kind {
                indexing.before.len().hash(hasher);
            }
        }
    }
}

/// The right side of an axiom.
enum Contractum<'p> {
    Int(Int),
    Bool(bool),
    Expr(&'p Expr),
    Cond(&'p Cond),
}

fn int_axiom<'p>(
    frame: &IntFrame<'p>,
    n: &Int,
    world: &mut World,
    env: &Env,
) -> Result<(Rule, Contractum<'p>), Outcome> {
    Ok(match *frame {
        IntFrame::Neg => (Rule::Neg, Contractum::Int(-n)),
        IntFrame::Index(Indexing { name, is_length, ref before, .. }) => {
            let indices = [before, std::slice::from_ref(n)].concat();
            match is_length {
                true => (Rule::Length, Contractum::Int(world.length(env, name, &indices)?)),
                false => (Rule::Index, Contractum::Int(world.element(env, name, &indices)?)),
            }
        }
        IntFrame::Right(binary @ Binary::Operator(operator), ref left) => {
            (binary.rules().axiom, Contractum::Int(apply(operator, left, n, world.max_bits())?))
        }
        IntFrame::Right(binary @ Binary::Relation(relation), ref left) => {
            (binary.rules().axiom, Contractum::Bool(compare(relation, left, n)))
        }
        IntFrame::Assign(name, rest) => {
            world.assign(env, name, n.clone());
            (Rule::Assgn, Contractum::Expr(rest))
        }
        IntFrame::Left(..) => unreachable!("`focus_int` moves on from a finished left operand"),
    })
}

fn bool_axiom(frame: BoolFrame<'_>, truth: bool) -> (Rule, Contractum<'_>) {
    match (frame, truth) {
        (BoolFrame::Not, _) => (Rule::Not, Contractum::Bool(!truth)),
        (BoolFrame::And(right), true) => (Rule::AndTt, Contractum::Cond(right)),
        (BoolFrame::And(_), false) => (Rule::AndFf, Contractum::Bool(false)),
        (BoolFrame::Or(_), true) => (Rule::OrTt, Contractum::Bool(true)),
        (BoolFrame::Or(right), false) => (Rule::OrFf, Contractum::Cond(right)),
    }
}

impl Binary {
    fn rules(self) -> BinaryRules {
        match self {
            Self::Operator(operator) => BinaryRules::of_operator(operator),
            Self::Relation(relation) => BinaryRules::of_relation(relation),
        }
    }

    fn term(self, left: Expr, right: Expr, span: Span) -> Body {
        let (left, right) = (Box::new(left), Box::new(right));
        match self {
            Self::Operator(operator) => {
                Body::Expr(Node::new(ExprKind::Binary(operator, left, right), span))
            }
            Self::Relation(relation) => {
                Body::Cond(Node::new(CondKind::Compare(relation, left, right), span))
            }
        }
    }
}

fn plug_expr(frame: &Node<IntFrame>, inner: Expr, sketch: &mut Sketch) -> Body {
    let kind = match frame.kind {
        IntFrame::Neg => ExprKind::Neg(inner.into()),
        IntFrame::Index(Indexing { name, is_length, ref before, after }) => {
            let mut items = Vec::from_iter(before.iter().map(|n| sketch.numeral(n)));
            items.push(inner);
            items.extend(after.iter().map(|index| sketch.expr(index, 0)));
            let index =
                if items.len() == 1 { items.remove(0) } else { ExprKind::Tuple(items).into() };
            let indexed = if is_length { ExprKind::RowLength } else { ExprKind::Index };
            indexed(name.clone(), index.into())
        }
        IntFrame::Left(binary, right) => {
            return binary.term(inner, sketch.expr(right, 0), frame.span);
        }
        IntFrame::Right(binary, ref left) => {
            return binary.term(sketch.numeral(left), inner, frame.span);
        }
        IntFrame::Assign(name, rest) => {
            ExprKind::Assign(name.clone(), inner.into(), sketch.expr(rest, 0).into())
        }
    };
    Body::Expr(Node::new(kind, frame.span))
}

fn plug_cond(frame: &Node<BoolFrame>, inner: Cond, sketch: &mut Sketch) -> Body {
    let kind = match frame.kind {
        BoolFrame::Not => CondKind::Not(inner.into()),
        BoolFrame::And(right) => CondKind::And(inner.into(), sketch.cond(right, 0).into()),
        BoolFrame::Or(right) => CondKind::Or(inner.into(), sketch.cond(right, 0).into()),
    };
    Body::Cond(Node::new(kind, frame.span))
}
