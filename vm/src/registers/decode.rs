//! Picks, for each operation, the form of it that the dispatch loop runs.

use super::code::{Code, Op, Pc};
use crate::store::Reg;
use whilst_domain::{Operator, Relation};

/// The word-size case of the operation at the same place.
#[derive(Clone, Copy, Debug)]
pub enum Fast {
    Move(Reg, Reg),
    Add(Reg, Reg, Reg),
    Sub(Reg, Reg, Reg),
    Mul(Reg, Reg, Reg),
    Div(Reg, Reg, Reg),
    Mod(Reg, Reg, Reg),
    JumpIfEq(Reg, Reg, Pc),
    JumpIfNe(Reg, Reg, Pc),
    JumpIfLt(Reg, Reg, Pc),
    JumpIfLe(Reg, Reg, Pc),
    Jump(Pc),
    Door(u32),
    Tick,
    Save(Reg),
    Restore,
    Call(Pc),
    Return,
    /// Only the general rule applies.
    General,
}

/// Also checks what the dispatch loop relies on: every register is below `registers`, and control
/// never leaves the code.
pub fn decode(code: &Code, registers: usize) -> Vec<Fast> {
    let in_code = |pc: Pc| (pc as usize) < code.ops.len();
    assert!(code.ops.last().is_some_and(|op| !op.falls_through()));
    assert!(code.entries.iter().copied().all(in_code));
    let checked = code.ops.iter().inspect(|op| {
        assert!(op.reads().chain(op.writes()).all(|reg| (reg as usize) < registers));
        assert!(op.target().is_none_or(in_code));
    });
    checked.map(|&op| single(code, op)).collect()
}

fn single(code: &Code, op: Op) -> Fast {
    match op {
        Op::Move { to, from } => Fast::Move(to, from),
        Op::Apply { operator, to, left, right } => match operator {
            Operator::Add => Fast::Add(to, left, right),
            Operator::Sub => Fast::Sub(to, left, right),
            Operator::Mul => Fast::Mul(to, left, right),
            Operator::Div => Fast::Div(to, left, right),
            Operator::Mod => Fast::Mod(to, left, right),
        },
        Op::Branch { relation, left, right, target } => match relation {
            Relation::Eq => Fast::JumpIfEq(left, right, target),
            Relation::Ne => Fast::JumpIfNe(left, right, target),
            Relation::Lt => Fast::JumpIfLt(left, right, target),
            Relation::Le => Fast::JumpIfLe(left, right, target),
            Relation::Gt => Fast::JumpIfLt(right, left, target),
            Relation::Ge => Fast::JumpIfLe(right, left, target),
        },
        Op::Jump(target) => Fast::Jump(target),
        Op::Door(door) => Fast::Door(door),
        Op::Tick => Fast::Tick,
        Op::Save(reg) => Fast::Save(reg),
        Op::Restore(_) => Fast::Restore,
        Op::Call(routine) => Fast::Call(code.entries[routine as usize]),
        Op::Return => Fast::Return,
        _ => Fast::General,
    }
}
