//! The names of the natural rules. `var` names two: a declaration's and a variable's.

use crate::rule_set::rule_set;
use whilst_domain::{Operator, Relation};

rule_set! {
    Ass "ass" Skip "skip" Comp "comp"
    IfTt "if-tt" IfFf "if-ff" WhileTt "while-tt" WhileFf "while-ff"
    Or1 "or-1" Or2 "or-2"
    Block "block" VarDecl "var" NoDecl "none" Call "call"
    Print "print" Read "read"
    RepeatTt "repeat-tt" RepeatFf "repeat-ff" Store "store" Havoc "havoc" Assume "assume" Assert "assert"
    Throw "throw" Raise "raise" Fault "fault" Return "return" Pass "pass"
    TryOk "try-ok" TryCatch "try-catch"
    Break "break" Continue "continue" WhileBreak "while-break" WhileContinue "while-continue"
    RepeatBreak "repeat-break" OnOk "on-ok" OnBreak "on-break" OnContinue "on-continue" Swap "swap"

    Num "num" Var "var" Neg "neg" Add "add" Sub "sub" Mul "mul" Div "div" Mod "mod"
    Assgn "assgn" Index "index" Length "length" Apply "apply"
    BitAnd "band" BitOr "bor" BitXor "xor" Shl "shl" Shr "shr" Pow "pow" Min "min" Max "max" Gcd "gcd"

    True "true" False "false"
    EqTt "eq-tt" EqFf "eq-ff" NeTt "ne-tt" NeFf "ne-ff" LtTt "lt-tt" LtFf "lt-ff"
    LeTt "le-tt" LeFf "le-ff" GtTt "gt-tt" GtFf "gt-ff" GeTt "ge-tt" GeFf "ge-ff"
    NotTt "not-tt" NotFf "not-ff" AndTt "and-tt" AndFf "and-ff" OrTt "or-tt" OrFf "or-ff"
}

impl Rule {
    pub(super) fn of_operator(operator: Operator) -> Self {
        match operator {
            Operator::Add => Self::Add,
            Operator::Sub => Self::Sub,
            Operator::Mul => Self::Mul,
            Operator::Div => Self::Div,
            Operator::Mod => Self::Mod,
            Operator::BitAnd => Self::BitAnd,
            Operator::BitOr => Self::BitOr,
            Operator::BitXor => Self::BitXor,
            Operator::Shl => Self::Shl,
            Operator::Shr => Self::Shr,
            Operator::Pow => Self::Pow,
            Operator::Min => Self::Min,
            Operator::Max => Self::Max,
            Operator::Gcd => Self::Gcd,
        }
    }

    /// The rule for when the relation holds, and the one for when it does not.
    pub(super) fn of_relation(relation: Relation) -> (Self, Self) {
        match relation {
            Relation::Eq => (Self::EqTt, Self::EqFf),
            Relation::Ne => (Self::NeTt, Self::NeFf),
            Relation::Lt => (Self::LtTt, Self::LtFf),
            Relation::Le => (Self::LeTt, Self::LeFf),
            Relation::Gt => (Self::GtTt, Self::GtFf),
            Relation::Ge => (Self::GeTt, Self::GeFf),
        }
    }
}
