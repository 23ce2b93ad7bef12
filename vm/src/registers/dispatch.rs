//! The dispatch loop: operations on small values, and nothing else.

use super::decode::Fast;
use super::interpreter::Interpreter;

impl Interpreter<'_> {
    /// Runs until the operation at `pc` needs the general rule.
    pub(super) fn dispatch(&mut self) {
        let mut pc = self.pc;
        macro_rules! small {
            ($reg:expr) => {
                match self.store.small($reg) {
                    Some(word) => word,
                    None => break,
                }
            };
        }
        macro_rules! set {
            ($to:expr, $word:expr) => {{
                let Some(word) = $word else { break };
                self.store.set_small($to, word);
                pc + 1
            }};
        }
        macro_rules! jump_if {
            ($test:expr, $target:expr) => {
                if $test { $target } else { pc + 1 }
            };
        }
        loop {
            pc = match self.fast[pc as usize] {
                Fast::Move(to, from) => set!(to, Some(small!(from))),
                Fast::Add(to, a, b) => set!(to, small!(a).checked_add(small!(b))),
                Fast::Sub(to, a, b) => set!(to, small!(a).checked_sub(small!(b))),
                Fast::Mul(to, a, b) => set!(to, small!(a).checked_mul(small!(b) >> 1)),
                Fast::Div(to, a, b) => {
                    set!(to, small!(a).checked_div(small!(b)).and_then(|q| q.checked_mul(2)))
                }
                Fast::Mod(to, a, b) => set!(to, small!(a).checked_rem(small!(b))),
                Fast::JumpIfEq(a, b, target) => jump_if!(small!(a) == small!(b), target),
                Fast::JumpIfNe(a, b, target) => jump_if!(small!(a) != small!(b), target),
                Fast::JumpIfLt(a, b, target) => jump_if!(small!(a) < small!(b), target),
                Fast::JumpIfLe(a, b, target) => jump_if!(small!(a) <= small!(b), target),
                Fast::Jump(target) => target,
                Fast::Door(door) if self.countdowns[door as usize] > 0 => {
                    self.countdowns[door as usize] -= 1;
                    pc + 1
                }
                Fast::Tick if self.fuel > 0 => {
                    self.fuel -= 1;
                    pc + 1
                }
                Fast::Save(reg) => {
                    self.save(reg);
                    pc + 1
                }
                Fast::Restore => {
                    self.restore();
                    pc + 1
                }
                Fast::Call(entry) if self.returns.len() < self.start.settings.limits.max_depth => {
                    self.returns.push(pc + 1);
                    entry
                }
                Fast::Return => self.returns.pop().expect("only a procedure returns"),
                Fast::Door(_) | Fast::Tick | Fast::Call(_) | Fast::General => break,
            };
        }
        self.pc = pc;
    }
}
