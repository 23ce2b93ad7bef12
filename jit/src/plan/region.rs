//! Chooses the operations that are compiled together, and inlines small procedures.
//!
//! A region is the code from an entry to the end of its loop or routine, with a function for each
//! procedure that it calls. It leaves out long stretches that have not been seen to run, and its size is
//! bounded. Whatever lies beyond is reached by leaving for the interpreter.

use super::knowledge::Knowledge;
use super::products::{ReducedProduct, reduced_product_at};
use crate::runtime::Reason;
use crate::{Pass, SizeLimits};
use rustc_hash::FxHashMap;
use std::ops::Range;
use whilst_vm::registers::{Code, Op, Pc};
use whilst_vm::store::Reg;

/// Inlining stops when a function has this many steps.
const INLINING_BUDGET: usize = 160;
/// And for the base case of a larger procedure, when it has this many.
const BASE_CASE_BUDGET: usize = 300;
/// How many times a recursive procedure is copied into itself.
const RECURSIVE_COPIES: usize = 2;
const LONGEST_BASE_CASE: usize = 8;
/// A recursive procedure with more operations is not copied into itself.
const LARGEST_RECURSIVE_COPY: usize = 40;

/// Something that the interpreter would have on one of its stacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Frame {
    Saved(Reg),
    /// An inlined call, which goes on here.
    Return(Pc),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Its target, if it has one, is a step. It is never a call, and an OSR entry only in code that will be profiled again.
    Op(Op),
    ReducedProduct(ReducedProduct<Reg>),
    /// Calls one of the region's functions.
    Call(usize),
    Leave(Reason),
}

#[derive(Clone, Debug)]
pub struct Step {
    pub action: Action,
    pub pc: Pc,
    /// What this function has set aside on the way here, innermost last.
    pub context: Vec<Frame>,
    /// If this is the test that ends a procedure's inlined prefix, the steps of that prefix.
    pub inlined_prefix: Range<usize>,
}

pub struct Region {
    pub steps: Vec<Step>,
    /// The steps of each function. The first is the entry, and nothing calls it.
    pub functions: Vec<Range<usize>>,
    pub inlined_calls: usize,
    /// The most calls in progress that one native frame stands for. An empty procedure counts,
    /// though it leaves no step behind.
    pub calls_per_frame: usize,
}

impl Region {
    pub fn new(known: Knowledge, extent: Range<Pc>, is_leased: bool) -> Self {
        let Knowledge { code, passes, sizes, .. } = known;
        let region =
            Self { steps: Vec::new(), functions: Vec::new(), inlined_calls: 0, calls_per_frame: 1 };
        let mut builder = Builder {
            code,
            region,
            sizes,
            known,
            is_leased,
            inline: passes.has(Pass::Inlining),
            callees: Vec::new(),
            callee_ops: 0,
            active: Vec::new(),
            first: 0,
            leaving: Vec::new(),
        };
        builder.function(extent);
        while let Some(&routine) = builder.callees.get(builder.region.functions.len() - 1) {
            builder.active = vec![routine];
            builder.function(code.extent(routine));
        }
        builder.region
    }
}

/// Where the copy of a procedure's opening test gives up, and calls the procedure's function.
#[derive(Clone, Copy)]
struct PartialInline {
    from: Pc,
    function: usize,
    call: Pc,
}

struct Builder<'a> {
    code: &'a Code<'a>,
    region: Region,
    sizes: SizeLimits,
    known: Knowledge<'a>,
    is_leased: bool,
    inline: bool,
    /// The routine of each function after the first.
    callees: Vec<u32>,
    callee_ops: usize,
    /// The routines being copied, outermost first.
    active: Vec<u32>,
    /// The first step of the function at hand.
    first: usize,
    /// Jumps whose target was not copied, and where they lead.
    leaving: Vec<(usize, Pc)>,
}

impl Builder<'_> {
    fn len(&self) -> usize {
        self.region.steps.len()
    }

    fn push(&mut self, action: Action, pc: Pc, context: &[Frame]) {
        self.region.steps.push(Step {
            action,
            pc,
            context: context.to_vec(),
            inlined_prefix: 0..0,
        });
    }

    fn aim(&mut self, jump: usize, step: usize) {
        if let Action::Op(op) = &mut self.region.steps[jump].action {
            *op.target_mut().expect("only jumps are aimed") = step as Pc;
        }
    }

    fn function(&mut self, extent: Range<Pc>) {
        self.first = self.len();
        self.copy(extent, Vec::new(), None);
        for (jump, pc) in std::mem::take(&mut self.leaving) {
            self.aim(jump, self.len());
            let context = self.region.steps[jump].context.clone();
            self.push(Action::Leave(Reason::Handover), pc, &context);
        }
        self.region.functions.push(self.first..self.len());
    }

    /// Copies what control can reach going forward through `extent`. Gives the steps that stand for
    /// the returns of an inlined procedure. At `partial_inline`, that procedure is called after all.
    fn copy(
        &mut self,
        extent: Range<Pc>,
        context: Vec<Frame>,
        partial_inline: Option<PartialInline>,
    ) -> Vec<usize> {
        let mut steps: FxHashMap<Pc, usize> = FxHashMap::default();
        let mut ahead = std::collections::BTreeMap::from([(extent.start, context)]);
        let (mut jumps, mut returns, mut statement_end) = (Vec::new(), Vec::new(), 0);
        let first = self.len();
        while let Some((pc, mut context)) = ahead.pop_first() {
            steps.insert(pc, self.len());
            if let Some(PartialInline { function, call, .. }) =
                partial_inline.filter(|partial_inline| partial_inline.from == pc)
            {
                context.pop();
                self.push(Action::Call(function), call, &context);
                returns.push(self.len());
                self.push(Action::Op(Op::Jump(0)), call + 1, &context);
                continue;
            }
            if pc >= statement_end {
                let end = self.statement_end(pc).filter(|&end| end <= extent.end);
                let full = self.len() - self.first >= self.sizes.steps
                    || context.len() >= self.sizes.context;
                // However short it is, a statement on large values would keep its variables in the store.
                let is_large = end.is_some_and(|end| (pc..end).any(|it| self.known.is_large(it)));
                let least = if is_large { 1 } else { self.sizes.cold_steps };
                let is_cold =
                    pc > extent.start && self.known.feedback.profile.is_cold(self.code, pc, least);
                let reason = match end {
                    None => Some(Reason::Handover),
                    Some(_) if is_cold => Some(Reason::Cold),
                    Some(_) => full.then_some(Reason::Split),
                };
                if let Some(reason) = reason {
                    self.push(Action::Leave(reason), pc, &context);
                    continue;
                }
                statement_end = end.unwrap_or_default();
            }
            if self.known.passes.has(Pass::Doubles)
                && let Some(product) = reduced_product_at(self.known, pc)
            {
                self.push(Action::ReducedProduct(product), pc, &context);
                ahead.insert(pc + product.operations(), context);
                continue;
            }
            let op = self.code.ops[pc as usize];
            match op {
                Op::OsrEntry(_) if !self.is_leased => {}
                Op::Call(routine) if self.should_inline(routine) => {
                    self.inline(routine, pc, &context, None)
                }
                Op::Call(routine)
                    if let Some(partial_inline) = self.partial_inline(routine, pc) =>
                {
                    self.inline(routine, pc, &context, Some(partial_inline))
                }
                Op::Return if !context.is_empty() => {
                    returns.push(self.len());
                    self.push(Action::Op(Op::Jump(0)), pc, &context);
                }
                _ => {
                    let action = self.action(op, &context);
                    self.push(action, pc, &context);
                    if matches!(action, Action::Leave(_)) {
                        continue;
                    }
                }
            }
            match op {
                Op::Save(reg) => context.push(Frame::Saved(reg)),
                Op::Restore(_) => drop(context.pop()),
                Op::Branch { .. } if partial_inline.is_some() => {
                    let test = self.len() - 1;
                    self.region.steps[test].inlined_prefix = first..test;
                }
                _ => {}
            }
            if let Some(target) = op.target() {
                jumps.push((self.len() - 1, target));
                if target > pc {
                    ahead.insert(target, context.clone());
                }
            }
            if op.falls_through() {
                ahead.insert(pc + 1, context);
            }
        }
        for (jump, target) in jumps {
            match steps.get(&target) {
                Some(&step) => self.aim(jump, step),
                None => self.leaving.push((jump, target)),
            }
        }
        returns
    }

    fn action(&mut self, op: Op, context: &[Frame]) -> Action {
        let leave = Action::Leave(Reason::Handover);
        match op {
            Op::Call(routine) => self.function_of(routine).map_or(leave, Action::Call),
            // What the region did not set aside is on the interpreter's stacks.
            Op::Restore(_) if context.is_empty() => leave,
            Op::Return if self.region.functions.is_empty() => leave,
            Op::CallBound(_) | Op::Fork | Op::Stuck(_) | Op::Uncaught(_) => leave,
            Op::OutOfRange { .. } | Op::Halt | Op::Answer(_) | Op::AnswerTruth(_) => leave,
            _ => Action::Op(op),
        }
    }

    /// The first place after `start` where no temporary is in use, unless that is too far.
    fn statement_end(&self, start: Pc) -> Option<Pc> {
        let mut in_use = 0;
        for (op, pc) in
            self.code.ops.get(start as usize..)?.iter().zip(start..).take(self.sizes.steps)
        {
            let is_temporary = |reg: &Reg| self.code.is_temporary(*reg);
            if !matches!(op, Op::CheckBits(_)) {
                in_use += op.writes().iter().copied().filter(is_temporary).count();
                in_use -= op.reads().filter(is_temporary).count();
            }
            if in_use == 0 || !op.falls_through() {
                return Some(pc + 1);
            }
        }
        None
    }

    fn function_of(&mut self, routine: u32) -> Option<usize> {
        if let Some(known) = self.callees.iter().position(|&callee| callee == routine) {
            return Some(known + 1);
        }
        if self.callee_ops >= self.sizes.callee_steps {
            return None;
        }
        let extent = self.code.extent(routine);
        let calls = extent.clone().any(|pc| matches!(self.code.ops[pc as usize], Op::Call(_)));
        let inlined = if self.inline && calls { INLINING_BUDGET / 2 } else { 0 };
        self.callee_ops += extent.len().min(self.sizes.steps) + inlined;
        self.callees.push(routine);
        Some(self.callees.len())
    }

    fn should_inline(&self, routine: u32) -> bool {
        let extent = self.code.extent(routine);
        if !self.inline || self.len() - self.first + extent.len() > INLINING_BUDGET {
            return false;
        }
        let calls_itself =
            || extent.clone().any(|pc| self.code.ops[pc as usize] == Op::Call(routine));
        match self.active.iter().filter(|&&active| active == routine).count() {
            0 => !calls_itself(),
            copies => copies <= RECURSIVE_COPIES && extent.len() <= LARGEST_RECURSIVE_COPY,
        }
    }

    /// If a procedure opens with a test and one side of that returns at once, as the base case of a
    /// recursion does, that much is copied. The other side makes the call, and tests again.
    fn partial_inline(&mut self, routine: u32, call: Pc) -> Option<PartialInline> {
        let (code, extent) = (self.code, self.code.extent(routine));
        let op = |pc: Pc| code.ops[pc as usize];
        let has_no_effect = |&pc: &Pc| match op(pc) {
            Op::OsrEntry(_) | Op::Require(_) => true,
            Op::Apply { to, .. } => code.is_temporary(to),
            // As when a parameter is set.
            Op::Move { to, .. } => code.is_caller_saved(to),
            _ => false,
        };
        let test = extent.clone().take(LONGEST_BASE_CASE).find(|pc| !has_no_effect(pc))?;
        let Op::Branch { target, .. } = op(test) else { return None };
        let returns_soon = |start: Pc| {
            let path = std::iter::successors(Some(start), |&pc| match op(pc) {
                Op::Jump(next) if next > pc => Some(next),
                Op::Move { .. } | Op::Apply { .. } | Op::Require(_) => Some(pc + 1),
                _ => None,
            });
            path.take(LONGEST_BASE_CASE).any(|pc| op(pc) == Op::Return)
        };
        let from = match (returns_soon(test + 1), returns_soon(target)) {
            _ if !self.inline
                || target <= test
                || self.len() - self.first > BASE_CASE_BUDGET.min(self.sizes.steps / 2) =>
            {
                return None;
            }
            (true, false) => target,
            (false, true) => test + 1,
            _ => return None,
        };
        Some(PartialInline { from, function: self.function_of(routine)?, call })
    }

    fn inline(
        &mut self,
        routine: u32,
        call: Pc,
        context: &[Frame],
        partial_inline: Option<PartialInline>,
    ) {
        self.region.inlined_calls += 1;
        self.active.push(routine);
        let context = [context, &[Frame::Return(call + 1)]].concat();
        let inlined = context.iter().filter(|it| matches!(it, Frame::Return(_))).count();
        self.region.calls_per_frame = self.region.calls_per_frame.max(1 + inlined);
        let mut returns = self.copy(self.code.extent(routine), context, partial_inline);
        self.active.pop();
        // A jump to the very next step would only hide a select.
        if returns.pop_if(|jump| *jump + 1 == self.len()).is_some() {
            self.region.steps.pop();
        }
        for jump in returns {
            self.aim(jump, self.len());
        }
    }
}
