//! Expressions, conditions and the values of arrays.

use super::{Compiled, Compiler};
use crate::bytecode::{ConstantId, Format, FormatId, Instr, Label, Slot};
use whilst_domain::{Diagnostic, Int, Relation};
use whilst_frontend::ast::{Cond, CondKind, Expr, ExprKind};

type CountedInstr = fn(Slot, u32) -> Instr;
type AssignOrDeclare = Box<dyn Fn(Slot) -> [Instr; 2]>;

impl<'a> Compiler<'a> {
    pub(super) fn push(&mut self, value: &Int) {
        let id = *self.constants.entry(value.clone()).or_insert_with(|| {
            self.module.constants.push(value.clone());
            ConstantId(self.module.constants.len() as u32 - 1)
        });
        self.emit(Instr::Push(id));
    }

    pub(super) fn expr(&mut self, expr: &'a Expr) -> Compiled {
        match &expr.kind {
            ExprKind::Meta(name) => {
                let slot = self.stand_in(name);
                self.emit(Instr::Load(slot));
            }
            ExprKind::Num(value) => self.push(value),
            ExprKind::Var(name) => self.emit(Instr::Load(self.slot(name))),
            ExprKind::Neg(inner) => {
                self.expr(inner)?;
                self.emit(Instr::Negate);
            }
            ExprKind::Binary(operator, left, right) => {
                self.expr(left)?;
                self.expr(right)?;
                self.emit(Instr::Apply(*operator));
            }
            ExprKind::Assign(name, value, rest) => {
                self.expr(value)?;
                self.emit(Instr::Store(self.slot(name)));
                self.expr(rest)?;
            }
            ExprKind::Index(name, index) => {
                let (count, slot) = (self.items(index)?, self.slot(name));
                self.emit(if count == 1 {
                    Instr::LoadCell(slot)
                } else {
                    Instr::LoadGrid(slot, count)
                });
            }
            ExprKind::Length(name) if self.ranks[name] == 1 => {
                self.emit(Instr::Length(self.slot(name)))
            }
            ExprKind::Length(name) => self.emit(Instr::RowLength(self.slot(name), 0)),
            ExprKind::RowLength(name, index) => {
                let count = self.items(index)?;
                self.emit(Instr::RowLength(self.slot(name), count));
            }
            ExprKind::Truth(test) => {
                let (fails, done) = (self.new_label(), self.new_label());
                self.jump_when(test, false, fails)?;
                self.push(&Int::ONE);
                self.emit(Instr::Jump(done));
                self.place(fails);
                self.push(&Int::ZERO);
                self.place(done);
            }
            ExprKind::Call(call) => {
                self.call(call, true)?;
                self.begin_step(self.span);
            }
            ExprKind::Zeros(_)
            | ExprKind::List(_)
            | ExprKind::Logical(_)
            | ExprKind::Array(_)
            | ExprKind::Tuple(_)
            | ExprKind::Text(_) => {
                return Err(Diagnostic::at(expr.span, "this cannot be an operand"));
            }
        }
        Ok(())
    }

    /// Pushes each item of a tuple, or the one value, and says how many.
    pub(super) fn items(&mut self, tuple: &'a Expr) -> Result<u32, Diagnostic> {
        tuple.items().iter().try_for_each(|item| self.expr(item))?;
        Ok(tuple.items().len() as u32)
    }

    /// Pushes what a variable is to hold. Gives the instructions that assign that, and that declare it.
    pub(super) fn initial_value(&mut self, value: &'a Expr) -> Result<AssignOrDeclare, Diagnostic> {
        let (instructions, count): ([CountedInstr; 2], u32) = match &value.kind {
            ExprKind::Zeros(sizes) => match self.items(sizes)? {
                1 => return Ok(Box::new(|slot| [Instr::NewArray(slot), Instr::EnterArray(slot)])),
                count => ([Instr::NewGrid, Instr::EnterGrid], count),
            },
            ExprKind::List(_) => {
                let (sizes, elements) = value.flattened();
                elements.iter().try_for_each(|element| self.expr(element))?;
                if sizes.len() == 1 {
                    ([Instr::NewList, Instr::EnterList], elements.len() as u32)
                } else {
                    sizes.iter().chain([&sizes.len()]).for_each(|&size| self.push(&size.into()));
                    ([Instr::NewRows, Instr::EnterRows], (elements.len() + sizes.len() + 1) as u32)
                }
            }
            ExprKind::Array(name) => {
                let from = self.slot(name);
                return Ok(Box::new(move |slot| {
                    [Instr::Copy(slot, from), Instr::EnterCopy(slot, from)]
                }));
            }
            _ => {
                self.expr(value)?;
                return Ok(Box::new(|slot| [Instr::Store(slot), Instr::Enter(slot)]));
            }
        };
        Ok(Box::new(move |slot| instructions.map(|instruction| instruction(slot, count))))
    }

    pub(super) fn print_line(&mut self, items: &'a [Expr]) -> Compiled {
        let mut texts = vec![String::new()];
        for (number, item) in items.iter().enumerate() {
            let last = texts.last_mut().expect("it starts with one");
            last.push_str(if number == 0 { "" } else { " " });
            if let ExprKind::Text(text) = &item.kind {
                last.push_str(text);
            } else {
                self.expr(item)?;
                texts.push(String::new());
            }
        }
        let (id, values) = (FormatId(self.module.formats.len() as u32), texts.len() as u32 - 1);
        self.module.formats.push(Format(texts));
        self.emit(Instr::PrintLine(id, values));
        Ok(())
    }

    /// Jumps to `target` if `cond` has the value `wanted`, and otherwise goes on.
    pub(super) fn jump_when(&mut self, cond: &'a Cond, wanted: bool, target: Label) -> Compiled {
        match &cond.kind {
            CondKind::Bool(truth) if *truth == wanted => self.emit(Instr::Jump(target)),
            CondKind::Bool(_) => {}
            CondKind::Meta(name) => {
                let slot = self.stand_in(name);
                self.emit(Instr::Load(slot));
                self.push(&Int::ZERO);
                self.emit(Instr::JumpIf(if wanted { Relation::Ne } else { Relation::Eq }, target));
            }
            CondKind::Compare(relation, left, right) => {
                self.expr(left)?;
                self.expr(right)?;
                self.emit(Instr::JumpIf(
                    if wanted { *relation } else { relation.negated() },
                    target,
                ));
            }
            CondKind::Not(inner) => self.jump_when(inner, !wanted, target)?,
            CondKind::And(left, right) | CondKind::Or(left, right) => {
                let deciding = matches!(cond.kind, CondKind::Or(..));
                let decided = if deciding == wanted { target } else { self.new_label() };
                self.jump_when(left, deciding, decided)?;
                self.jump_when(right, wanted, target)?;
                if decided != target {
                    self.place(decided);
                }
            }
            CondKind::Implies(..) | CondKind::Quantified(..) => {
                unreachable!("only assertions have implications")
            }
        }
        Ok(())
    }
}
