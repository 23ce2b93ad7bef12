//! The names of the structural rules, and how they are reported.

use crate::rule_set::rule_set;
use whilst_domain::{Operator, Relation};

rule_set! {
    Ass "ass" Skip "skip" Comp1 "comp-1" Comp2 "comp-2"
    IfTt "if-tt" IfFf "if-ff" While "while"
    Or1 "or-1" Or2 "or-2" Par1 "par-1" Par2 "par-2" Par3 "par-3" Par4 "par-4"
    Block1 "block-1" Block2 "block-2" VarDecl "var" Call "call"
    Print "print" Read "read"
    Repeat "repeat" Store "store" Havoc "havoc" Assume "assume" Assert "assert"
    Try1 "try-1" Try2 "try-2" Catch "catch" Return "return" Await "await"
    Break "break" Continue "continue" On1 "on-1" On2 "on-2" OnLoop "on-loop" Swap "swap"

    Var "VAR" Neg1 "NEG1" Neg "NEG"
    LAdd "LADD" RAdd "RADD" Add "ADD" LSub "LSUB" RSub "RSUB" Sub "SUB"
    LMul "LMUL" RMul "RMUL" Mul "MUL" LDiv "LDIV" RDiv "RDIV" Div "DIV"
    LMod "LMOD" RMod "RMOD" Mod "MOD"
    LBitAnd "LBAND" RBitAnd "RBAND" BitAnd "BAND" LBitOr "LBOR" RBitOr "RBOR" BitOr "BOR"
    LBitXor "LXOR" RBitXor "RXOR" BitXor "XOR" LShl "LSHL" RShl "RSHL" Shl "SHL"
    LShr "LSHR" RShr "RSHR" Shr "SHR" LPow "LPOW" RPow "RPOW" Pow "POW"
    LMin "LMIN" RMin "RMIN" Min "MIN" LMax "LMAX" RMax "RMAX" Max "MAX"
    LGcd "LGCD" RGcd "RGCD" Gcd "GCD"
    Assgn1 "ASSGN1" Assgn "ASSGN" Index1 "INDEX1" Index "INDEX" Length1 "LENGTH1" Length "LENGTH"

    LEq "LEQ" REq "REQ" Eq "EQ" LNe "LNE" RNe "RNE" Ne "NE"
    LLt "LLT" RLt "RLT" Lt "LT" LLe "LLE" RLe "RLE" Le "LE"
    LGt "LGT" RGt "RGT" Gt "GT" LGe "LGE" RGe "RGE" Ge "GE"
    Not1 "NOT1" Not "NOT"
    LAnd "LAND" AndTt "AND-TT" AndFf "AND-FF" LOr "LOR" OrTt "OR-TT" OrFf "OR-FF"
}

/// The three rules of an operator with two integer operands.
pub struct BinaryRules {
    pub left: Rule,
    pub right: Rule,
    pub axiom: Rule,
}

impl BinaryRules {
    pub fn of_operator(operator: Operator) -> Self {
        let (left, right, axiom) = match operator {
            Operator::Add => (Rule::LAdd, Rule::RAdd, Rule::Add),
            Operator::Sub => (Rule::LSub, Rule::RSub, Rule::Sub),
            Operator::Mul => (Rule::LMul, Rule::RMul, Rule::Mul),
            Operator::Div => (Rule::LDiv, Rule::RDiv, Rule::Div),
            Operator::Mod => (Rule::LMod, Rule::RMod, Rule::Mod),
            Operator::BitAnd => (Rule::LBitAnd, Rule::RBitAnd, Rule::BitAnd),
            Operator::BitOr => (Rule::LBitOr, Rule::RBitOr, Rule::BitOr),
            Operator::BitXor => (Rule::LBitXor, Rule::RBitXor, Rule::BitXor),
            Operator::Shl => (Rule::LShl, Rule::RShl, Rule::Shl),
            Operator::Shr => (Rule::LShr, Rule::RShr, Rule::Shr),
            Operator::Pow => (Rule::LPow, Rule::RPow, Rule::Pow),
            Operator::Min => (Rule::LMin, Rule::RMin, Rule::Min),
            Operator::Max => (Rule::LMax, Rule::RMax, Rule::Max),
            Operator::Gcd => (Rule::LGcd, Rule::RGcd, Rule::Gcd),
        };
        Self { left, right, axiom }
    }

    pub fn of_relation(relation: Relation) -> Self {
        let (left, right, axiom) = match relation {
            Relation::Eq => (Rule::LEq, Rule::REq, Rule::Eq),
            Relation::Ne => (Rule::LNe, Rule::RNe, Rule::Ne),
            Relation::Lt => (Rule::LLt, Rule::RLt, Rule::Lt),
            Relation::Le => (Rule::LLe, Rule::RLe, Rule::Le),
            Relation::Gt => (Rule::LGt, Rule::RGt, Rule::Gt),
            Relation::Ge => (Rule::LGe, Rule::RGe, Rule::Ge),
        };
        Self { left, right, axiom }
    }
}

/// Hears the rules of each step, from the axiom down to the conclusion.
pub trait Listener {
    /// How many frames of the context to read rules off. Reading is the only part of a step whose
    /// cost grows with the depth.
    const REACH: usize;

    fn applies(&mut self, rule: Rule);
}

impl Listener for () {
    const REACH: usize = 0;

    fn applies(&mut self, _: Rule) {}
}

impl Listener for Vec<Rule> {
    const REACH: usize = usize::MAX;

    fn applies(&mut self, rule: Rule) {
        self.push(rule);
    }
}

impl Listener for Coverage {
    /// Enough to see nearly every rule, without making deep recursion quadratic.
    const REACH: usize = 16;

    fn applies(&mut self, rule: Rule) {
        self.insert(rule);
    }
}
