//! Values, expressions and conditions.

use super::Generator;
use crate::tree::{and, binary, compare, neg, not, num, or, var};
use whilst_domain::{Int, Name, Operator, Relation};
use whilst_frontend::ast::{Cond, CondKind, Expr, ExprKind};

/// Where machine types end, and where analyses like to put their bounds.
const EDGE_BITS: [usize; 20] =
    [7, 8, 15, 16, 20, 31, 31, 32, 32, 52, 53, 62, 62, 63, 63, 63, 63, 64, 64, 127];

impl Generator {
    fn magnitude(&mut self) -> Int {
        if !self.chance(self.mix.edges) {
            return self.pick(&[0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 4, 5, 7, 8, 10, 13, 100, 200]).into();
        }
        let edge = Int::ONE << self.pick(&EDGE_BITS);
        let near: Int = match self.weighted(&[12, 2, 1, 3]) {
            0 => edge,
            // One multiplication away from the edge.
            1 => edge / self.pick(&[2, 3, 5, 10]),
            2 => self.pick(&[46_341_i64, 3_037_000_500]).into(),
            _ => {
                let random = Int::from(self.dice.word()) << 72 | Int::from(self.dice.word());
                return random >> self.dice.below(130);
            }
        };
        let offset: i32 = self.pick(&[0, 0, 0, 0, -1, -1, -1, 1, 1, -2, -3, -6, -11]);
        (near + offset).max(Int::ZERO)
    }

    pub(super) fn value(&mut self) -> Int {
        let magnitude = self.magnitude();
        if self.chance(35) { -magnitude } else { magnitude }
    }

    fn literal(&mut self) -> Expr {
        num(if !self.mix.core && self.chance(30) { self.value() } else { self.magnitude() })
    }

    pub(super) fn variable(&mut self) -> Name {
        self.variables[self.dice.below(self.variables.len())].clone()
    }

    pub(super) fn atom(&mut self) -> Expr {
        match self.weighted(&[55, 35, if self.counters.is_empty() { 0 } else { 30 }]) {
            0 => var(&self.variable()),
            1 => self.literal(),
            _ => var(&self.counters[self.dice.below(self.counters.len())]),
        }
    }

    pub(super) fn expr(&mut self, depth: usize) -> Expr {
        if depth > 0 && !self.earlier.is_empty() && self.chance(self.mix.repeats) {
            let newest = self.earlier.len() - 1;
            let at = if self.chance(50) { newest } else { self.dice.below(newest + 1) };
            return self.earlier[at].clone();
        }
        if let Some(expr) = self.extended_expr(depth) {
            return expr;
        }
        if depth == 0 || self.chance(25) {
            return self.atom();
        }
        let expr = self.compound(depth - 1);
        self.earlier.push(expr.clone());
        expr
    }

    fn compound(&mut self, depth: usize) -> Expr {
        let negation = if self.mix.core { 0 } else { 7 };
        let (division, assignment) = (self.mix.division, self.mix.assignments);
        let form =
            self.weighted(&[30, 22, 24, division, division, negation, assignment, self.mix.bits]);
        let left = self.expr(depth);
        match form {
            // Squaring in every round would mostly end in the limit on bits.
            2 if self.repeated && self.chance(60) => binary(left, Operator::Mul, self.literal()),
            // Operands that invite a simplification.
            0..=2 if self.chance(8 + self.mix.faults / 3) => {
                let operand = if self.chance(self.mix.faults) {
                    binary(left, Operator::Div, self.atom())
                } else {
                    left
                };
                binary(operand, Operator::BASIC[form], num(self.dice.below(2)))
            }
            0..=2 => binary(left.clone(), Operator::BASIC[form], self.right_operand(&left, depth)),
            3 | 4 => {
                let divisor = self.divisor(&left, depth);
                let quotient = binary(left, Operator::BASIC[form], divisor.clone());
                if self.chance(6) {
                    binary(quotient, self.pick(&Operator::BASIC), divisor)
                } else {
                    quotient
                }
            }
            5 => neg(left),
            6 => ExprKind::Assign(self.variable(), left.into(), self.expr(depth).into()).into(),
            _ => {
                let other = self.right_operand(&left, depth);
                self.bit_operation(left, other)
            }
        }
    }

    fn right_operand(&mut self, left: &Expr, depth: usize) -> Expr {
        if self.chance(self.mix.repeats / 2) { left.clone() } else { self.expr(depth) }
    }

    fn divisor(&mut self, dividend: &Expr, depth: usize) -> Expr {
        if self.chance(self.mix.faults) {
            return if self.chance(25) { num(0) } else { self.right_operand(dividend, depth) };
        }
        match self.weighted(&[40, 25, 12, 12, 11]) {
            0 => num(self.pick(&[2, 2, 3, 4, 7, 8, 10, 1000, -1, -1, -2, -3])),
            1 => num(Some(self.value()).filter(|value| !value.is_zero()).unwrap_or(Int::NEG_ONE)),
            2 => var(&self.variable()),
            // Odd numbers and squares plus one vary, and are never zero.
            3 => binary(binary(self.atom(), Operator::Mul, num(2)), Operator::Sub, num(1)),
            _ => {
                let root = self.atom();
                binary(binary(root.clone(), Operator::Mul, root), Operator::Add, num(1))
            }
        }
    }

    pub(super) fn relation(&mut self) -> Relation {
        self.pick(if self.mix.core { &[Relation::Eq, Relation::Le][..] } else { &Relation::ALL })
    }

    pub(super) fn cond(&mut self, depth: usize) -> Cond {
        let nested = if depth == 0 { 0 } else { 16 };
        let (disjunction, parity) =
            if self.mix.core { (0, 0) } else { (nested, self.mix.division * 2 / 3) };
        let guarded = if self.mix.division > 0 { 4 + self.mix.faults / 3 } else { 0 };
        match self.weighted(&[60, 5, nested, nested, disjunction, parity, guarded]) {
            0 => {
                let depth = self.pick(&[0, 0, 1, 1, 2]);
                let left = self.expr(depth);
                let relation = self.relation();
                compare(left.clone(), relation, self.right_operand(&left, depth.min(1)))
            }
            1 => CondKind::Bool(self.chance(50)).into(),
            2 => not(self.cond(depth - 1)),
            3 => and(self.cond(depth - 1), self.cond(depth - 1)),
            4 => or(self.cond(depth - 1), self.cond(depth - 1)),
            6 => self.guarded_division(),
            _ => {
                let remainder =
                    binary(self.atom(), Operator::Mod, num(self.pick(&[2, 2, 2, 3, 20])));
                compare(
                    remainder,
                    self.pick(&[Relation::Eq, Relation::Ne]),
                    num(self.pick(&[0, 1, 1])),
                )
            }
        }
    }

    /// A division that only the other side of an `and` or an `or` keeps from being stuck, or at
    /// times nothing does.
    fn guarded_division(&mut self) -> Cond {
        let divisor =
            if self.chance(50) { self.atom() } else { binary(self.atom(), Operator::Mod, num(2)) };
        let quotient =
            binary(self.atom(), self.pick(&[Operator::Div, Operator::Mod]), divisor.clone());
        let risky = compare(quotient, self.pick(&Relation::ALL), self.atom());
        match self.weighted(&[30, 30, self.mix.faults]) {
            0 => and(compare(divisor, Relation::Ne, num(0)), risky),
            1 => or(compare(divisor, Relation::Eq, num(0)), risky),
            _ => risky,
        }
    }

    /// `left < right`, in some spelling that the constructs allow.
    pub(super) fn less(&mut self, left: Expr, right: Expr) -> Cond {
        match self.dice.below(if self.mix.core { 2 } else { 6 }) {
            0 => not(compare(right, Relation::Le, left)),
            1 => compare(binary(left, Operator::Add, num(1)), Relation::Le, right),
            2 => compare(right, Relation::Gt, left),
            _ => compare(left, Relation::Lt, right),
        }
    }
}
