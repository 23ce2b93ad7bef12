//! Ways to match syntax and to edit bytecode, which the bugs are written with.

use whilst_domain::{Int, Operator};
use whilst_frontend::ast::{Body, Expr, ExprKind};
use whilst_vm::Module;
use whilst_vm::bytecode::{ConstantId, Instr, Label, Slot, SlotKind, Variable};

/// The operands of an expression, if it has this operator.
pub fn operands(expr: &Expr, wanted: Operator) -> Option<(Expr, Expr)> {
    match &expr.kind {
        ExprKind::Binary(operator, left, right) if *operator == wanted => {
            Some(((**left).clone(), (**right).clone()))
        }
        _ => None,
    }
}

pub fn numeral(expr: &Expr) -> Option<&Int> {
    if let ExprKind::Num(value) = &expr.kind { Some(value) } else { None }
}

pub fn is(expr: &Expr, value: u8) -> bool {
    numeral(expr) == Some(&value.into())
}

/// Replaces each instruction for which `edit` gives others. Labels keep their meaning.
pub fn splice(module: &mut Module, edit: impl Fn(&[Instr], usize) -> Option<Vec<Instr>>) {
    let (mut code, mut spans, mut moved) = (Vec::new(), Vec::new(), Vec::new());
    for (at, &instr) in module.code.iter().enumerate() {
        moved.push(Label(code.len() as u32));
        code.extend(edit(&module.code, at).unwrap_or(vec![instr]));
        spans.resize(code.len(), module.spans[at]);
    }
    module.routines.iter_mut().for_each(|routine| routine.entry = moved[routine.entry.index()]);
    module.code =
        code.into_iter().map(|instr| instr.retarget(|label| moved[label.index()])).collect();
    module.spans = spans;
}

/// Code that pops `b`, if `formulas` have it, and then `a`, and pushes the value of each formula.
pub fn computing(module: &mut Module, formulas: &[&str]) -> Vec<Instr> {
    let [a, b] = ["a", "b"].map(|name| {
        module
            .variables
            .push(Variable { name: format!("{name}.scratch").into(), kind: SlotKind::Local });
        Slot(module.variables.len() as u32 - 1)
    });
    let takes_b = formulas.iter().any(|formula| formula.contains('b'));
    let mut code: Vec<Instr> =
        takes_b.then_some(b).into_iter().chain([a]).map(Instr::Store).collect();
    for formula in formulas {
        match whilst_frontend::parse(formula, Default::default()).map(|parsed| parsed.program.body)
        {
            Ok(Body::Expr(expr)) => assemble(module, &expr, [a, b], &mut code),
            _ => unreachable!("`{formula}` is an expression"),
        }
    }
    code
}

fn assemble(module: &mut Module, expr: &Expr, slots: [Slot; 2], code: &mut Vec<Instr>) {
    let last = match &expr.kind {
        ExprKind::Num(value) => {
            module.constants.push(value.clone());
            Instr::Push(ConstantId(module.constants.len() as u32 - 1))
        }
        ExprKind::Var(name) => Instr::Load(slots[usize::from(&**name == "b")]),
        ExprKind::Binary(operator, left, right) => {
            [left, right].into_iter().for_each(|operand| assemble(module, operand, slots, code));
            Instr::Apply(*operator)
        }
        _ => unreachable!("formulas have only binary operators"),
    };
    code.push(last);
}

/// Computes `formula` wherever the code has `instr`.
pub fn instead(module: &mut Module, instr: Instr, formula: &str) {
    let replacement = computing(module, &[formula]);
    splice(module, |code, at| (code[at] == instr).then(|| replacement.clone()));
}

/// Replaces the operands of the chosen instructions with `formulas` of them.
pub fn before(module: &mut Module, chosen: fn(Instr) -> bool, formulas: &[&str]) {
    let prefix = computing(module, formulas);
    splice(module, |code, at| chosen(code[at]).then(|| [&prefix[..], &[code[at]]].concat()));
}
