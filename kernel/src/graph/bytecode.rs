//! Bytecode to a graph. The stack is run at translation time, and put in variables where paths meet.

use super::builder::{Builder, Item, Open, Sort};
use super::calls::Argument;
use super::nodes::{Exit, Graph, Mark, Node, NodeId};
use super::ranks::{Use, ranks, use_by};
use crate::logic::{Formula, Role, Term, Var, VarKind};
use crate::{Refusal, require};
use std::collections::{BTreeMap, BTreeSet};
use whilst_frontend::law::STAND_IN;
use whilst_vm::Verified;
use whilst_vm::bytecode::{Callee, Format, Instr, Opener, ScopeId, Slot, SlotKind, Variable};

const MIXED_RANKS: Refusal = "the bytecode uses one array with different numbers of indices";

struct Translator<'a> {
    module: &'a Verified,
    out: Builder,
    /// For each slot: its variable, its rank, and the routines that it is ever bound to.
    vars: Vec<Var>,
    ranks: Vec<usize>,
    bound: Vec<BTreeSet<usize>>,
    /// The node for each instruction.
    starts: Vec<NodeId>,
    /// The scopes that an `alias` opens.
    aliases: BTreeSet<usize>,
    stack: Vec<Term>,
}

fn local(variable: &Variable, place: usize) -> Var {
    VarKind::Local { name: variable.source_name(), hides: 0, place }.into()
}

pub fn translate(module: &Verified, mut out: Builder) -> Result<Graph, Refusal> {
    let var = |(slot, variable): (usize, &Variable)| match variable.kind {
        SlotKind::Global
            if out.law.is_some()
                && let Some(name) = variable.name.strip_prefix(STAND_IN) =>
        {
            Var::stand_in(name)
        }
        SlotKind::Global | SlotKind::GlobalArray => Var::global(&variable.name),
        _ => local(variable, slot),
    };
    let vars: Vec<Var> = module.variables.iter().enumerate().map(var).collect();
    let in_claim = |slot: Slot| match module.variables[slot.index()].kind {
        SlotKind::GlobalArray => {
            (0..).take_while(|&at| out.graph.inputs.contains(&vars[slot.index()].size(at))).count()
        }
        _ => 0,
    };
    let ranks = ranks(module, in_claim);
    require(
        module.slots(SlotKind::GlobalArray).all(|(slot, _)| ranks[slot.index()] == in_claim(slot)),
        MIXED_RANKS,
    )?;
    let starts: Vec<NodeId> = module.code.iter().map(|_| out.label()).collect();
    out.has_handlers =
        module.code.iter().any(|instr| matches!(instr, Instr::Try(_) | Instr::Handle(..)));
    out.has_results = module.code.iter().any(|instr| instr.needs_result());
    out.graph.entries =
        module.routines.iter().map(|routine| starts[routine.entry.index()]).collect();
    let reached =
        || module.code.iter().copied().enumerate().filter(|&(at, _)| module.scope_at(at).is_some());
    let (mut bound, mut aliases) = (vec![BTreeSet::new(); vars.len()], BTreeSet::new());
    for (at, instr) in reached() {
        match instr {
            Instr::Bind(slot, routine) => _ = bound[slot.index()].insert(routine.index()),
            Instr::Alias(..) => aliases.extend(module.scope_at(at + 1).map(ScopeId::index)),
            _ => {}
        }
    }
    let targets = BTreeSet::from_iter(
        reached().flat_map(|(_, instr)| instr.targets()).map(|label| label.index()),
    );
    let mut translator =
        Translator { module, out, vars, ranks, bound, starts, aliases, stack: Vec::new() };
    for (at, instr) in reached() {
        translator.arrive(at, targets.contains(&at));
        translator.instruction(at, instr)?;
        translator.out.open.clear();
        if instr.falls_through() {
            if targets.contains(&(at + 1)) {
                translator.spill();
            }
            translator.out.jump(translator.starts[at + 1]);
        }
    }
    let Translator { out, vars, ranks, .. } = translator;
    let graph = out.graph.without_references()?;
    // A slot that only carries arrays to calls may carry any. Another must name arrays of its own rank.
    let own_uses =
        reached().filter(|(_, instr)| !matches!(instr, Instr::Alias(..) | Instr::Leave(_)));
    let used = own_uses.flat_map(|(_, instr)| arrays_of(instr)).map(|slot| vars[slot.index()]);
    let (used, rank_of) = (BTreeSet::from_iter(used), BTreeMap::from_iter(vars.iter().zip(ranks)));
    let is_alike = |(name, array): &(Var, Var)| {
        !used.contains(name) || rank_of.get(name) == rank_of.get(array)
    };
    require(graph.referents.iter().all(is_alike), MIXED_RANKS)?;
    Ok(graph.tidied())
}

fn arrays_of(instr: Instr) -> Vec<Slot> {
    match use_by(instr) {
        Some((slot, Use::Like(other))) => vec![slot, other],
        Some((slot, _)) => vec![slot],
        None => Vec::from_iter(instr.new_array().map(|(slot, _)| slot)),
    }
}

/// The items that a format prints, if it has a space between each value and what is beside it.
fn items<'a>(Format(texts): &'a Format, values: &[Term]) -> Option<Vec<Item<'a>>> {
    let mut items = Vec::new();
    for (at, text) in texts.iter().enumerate() {
        let mut words = text.split(' ');
        let is_apart = (at == 0 || words.next() == Some(""))
            && (at == values.len() || words.next_back() == Some(""));
        is_apart.then_some(())?;
        items.extend(words.map(Item::Text).chain(values.get(at).copied().map(Item::Value)));
    }
    Some(items)
}

/// The parts of the grid that `new-rows` makes, if its sizes are constants that fit its elements.
fn rows(operands: &[Term], rank: usize) -> Option<Vec<Term>> {
    let number = |term: &Term| usize::try_from(term.constant()?).ok();
    let (count, rest) = operands.split_last()?;
    let (elements, sizes) = rest.split_at(rest.len().checked_sub(number(count)?)?);
    let sizes: Vec<usize> = sizes.iter().map(number).collect::<Option<_>>()?;
    let cells = sizes.iter().try_fold(1, |cells: usize, &size| cells.checked_mul(size))?;
    let fits = sizes.len() == rank || sizes.len() < rank && cells == 0;
    (fits && cells == elements.len()).then(|| Term::literal(elements, &sizes, rank))
}

impl Translator<'_> {
    fn var(&self, slot: Slot) -> Var {
        self.vars[slot.index()]
    }

    fn scope(&self, at: usize) -> ScopeId {
        self.module.scope_at(at).expect("control reaches it")
    }

    fn keeper(&self, slot: Slot, scope: ScopeId) -> Var {
        local(&self.module.variables[slot.index()], scope.index()).with_role(Role::Keeper)
    }

    fn opened(&self, scope: ScopeId) -> Vec<Open> {
        match self.module.opener(scope) {
            Opener::Slot(slot) if self.aliases.contains(&scope.index()) => {
                vec![Open::Alias(self.var(slot), self.keeper(slot, scope))]
            }
            Opener::Slot(slot) => {
                let [parts, keepers] = [self.var(slot), self.keeper(slot, scope)]
                    .map(|var| var.parts(self.ranks[slot.index()]));
                parts
                    .into_iter()
                    .zip(keepers)
                    .map(|(part, keeper)| Open::Local(part, keeper))
                    .collect()
            }
            Opener::Handler(at) => {
                let instr = self.module.code[at as usize];
                let name =
                    if let Instr::Handle(name, _) = instr { Some(name.index()) } else { None };
                instr.targets().map(|to| Open::Handler(name, self.starts[to.index()])).collect()
            }
            Opener::Routine | Opener::Branch => Vec::new(),
        }
    }

    /// Puts each operand in the variable for its depth. None depends on the variables below it.
    fn spill(&mut self) {
        for (depth, operand) in self.stack.iter_mut().enumerate() {
            let slot = Var::from(VarKind::Stack(depth));
            if *operand != slot.term() {
                self.out.assign(slot, std::mem::replace(operand, slot.term()));
            }
        }
    }

    /// Sets up the stack and what is open for an instruction.
    fn arrive(&mut self, at: usize, is_target: bool) {
        let (module, instr) = (self.module, self.module.code[at]);
        let depths = 0..module.height_at(at) as usize;
        self.out.at = self.starts[at];
        if let Ok(routine) =
            module.routines.binary_search_by_key(&at, |routine| routine.entry.index())
        {
            self.stack = depths.map(|position| Var::argument(position).term()).collect();
            self.out.is_called = routine > 0;
        } else if is_target {
            self.stack = depths.map(|depth| Var::from(VarKind::Stack(depth)).term()).collect();
        }
        if instr == Instr::ReturnValue
            || self.out.has_handlers && (instr.may_raise() || instr.callee().is_some())
        {
            let scopes = std::iter::successors(Some(self.scope(at)), |&scope| module.parent(scope));
            let scopes = Vec::from_iter(scopes).into_iter().rev();
            self.out.open = scopes.flat_map(|scope| self.opened(scope)).collect();
        }
        // Every cycle needs a mark, even one with no `tick`.
        if instr.targets().any(|target| target.index() <= at) {
            self.out.mark(Mark::Head(module.spans[at]));
        }
    }

    fn check_rank(&self, instr: Instr) -> Result<(), Refusal> {
        let Some((slot, how)) = use_by(instr) else { return Ok(()) };
        let rank = self.ranks[slot.index()];
        let fits = match how {
            Use::Exactly(used) => rank == used,
            Use::AtLeast(used) => rank >= used,
            Use::Like(other) => rank == self.ranks[other.index()],
        };
        require(fits, MIXED_RANKS)
    }

    fn instruction(&mut self, at: usize, instr: Instr) -> Result<(), Refusal> {
        use Instr::*;
        self.check_rank(instr)?;
        let popped = self.stack.split_off(self.stack.len() - instr.stack_effect().0 as usize);
        // These may change what an operand that waits has read.
        if matches!(instr, Store(_) | Enter(_) | Alias(..) | Leave(_)) || instr.callee().is_some() {
            self.stack.iter_mut().for_each(|waiting| *waiting = self.out.keep(*waiting));
        } else if instr.targets().next().is_some() {
            self.spill();
        }
        let keeper = instr.opened().map(|slot| self.keeper(slot, self.scope(at + 1)));
        let kept = || keeper.expect("it opens a slot");
        let closed = if let Leave(_) = instr { self.opened(self.scope(at)) } else { Vec::new() };
        let Self { module, out, vars, ranks, bound, starts, stack, .. } = self;
        let (var, rank) = (|slot: Slot| vars[slot.index()], |slot: Slot| ranks[slot.index()]);
        match instr {
            Push(constant) => stack.push(Term::int(module.constants[constant.index()].clone())),
            Load(slot) => stack.push(out.load(var(slot))),
            Store(slot) => out.store(var(slot), popped[0]),
            Negate => stack.push(-popped[0]),
            Apply(operator) => stack.push(out.operate(operator, popped[0], popped[1], Exit::Stuck)),
            Jump(target) => out.jump(starts[target.index()]),
            JumpIf(relation, target) => {
                out.branch(Formula::compare(popped[0], relation, popped[1]), starts[target.index()])
            }
            Tick => out.mark(Mark::Round(module.spans[at])),
            Print => out.print(popped[0]),
            PrintLine(format, _) => {
                let why = "proofs do not cover a format that has no space beside a value";
                out.print_line(&items(&module.formats[format.index()], &popped).ok_or(why)?)
            }
            Read => stack.push(out.read()),
            Havoc => stack.push(out.havoc()),
            LoadCell(slot) | LoadGrid(slot, _) => {
                stack.push(out.element(var(slot), &popped, Exit::Stuck))
            }
            StoreCell(slot) | StoreGrid(slot, _) => {
                let (value, indices) = popped.split_last().expect("it pops a value");
                out.set_element(var(slot), indices, *value, Exit::Stuck)
            }
            Length(slot) | RowLength(slot, 0) => stack.push(var(slot).size(0).term()),
            RowLength(slot, _) => stack.push(out.row_length(var(slot), &popped, Exit::Stuck)),
            NewArray(slot) | EnterArray(slot) | NewGrid(slot, _) | EnterGrid(slot, _) => {
                let parts = out.zeros(&popped, Exit::Stuck);
                out.set_array(var(slot), keeper, parts)
            }
            NewList(slot, _) | EnterList(slot, _) => out.set_array(
                var(slot),
                keeper,
                Term::literal(&popped, &[popped.len()], rank(slot)),
            ),
            NewRows(slot, _) | EnterRows(slot, _) => {
                out.set_array(var(slot), keeper, rows(&popped, rank(slot)).ok_or(MIXED_RANKS)?)
            }
            Copy(slot, from) | EnterCopy(slot, from) => {
                let parts = var(from).parts(rank(from)).into_iter().map(Var::term);
                out.set_array(var(slot), keeper, parts.collect())
            }
            Swap(one, other) => out.swap(var(one), var(other), rank(one)),
            Alias(slot, from) => {
                out.refer(kept(), var(slot));
                out.refer(var(slot), var(from));
            }
            Throw | Raise(_) => out.raise(instr.exception().map(|name| name.index()), Exit::Stuck),
            Abort | FailAssume | FailAssert => out.end(Node::Exit(Exit::Stuck)),
            Enter(slot) => out.enter(var(slot), kept(), popped[0]),
            Bind(slot, routine) => out.enter(var(slot), kept(), Term::int(routine.0)),
            Leave(_) => {
                out.open = closed;
                out.close(0);
            }
            Call(_) | CallWith(..) | Evaluate(..) | CallBound(_) | CallBoundWith(..)
            | EvaluateBound(..) => {
                let mut routines = match instr.callee().expect("it is a call") {
                    Callee::Routine(routine) => vec![(true.into(), routine.index())],
                    Callee::Bound(slot) => {
                        let is_bound = |&routine: &usize| {
                            (Formula::equal(var(slot).term(), Term::int(routine)), routine)
                        };
                        bound[slot.index()].iter().map(is_bound).collect()
                    }
                };
                routines.retain(|&(_, routine)| {
                    module.routines[routine].parameters as usize == popped.len()
                });
                let arguments = Vec::from_iter(popped.into_iter().map(Argument::Value));
                let result = out.call(routines, &arguments, (instr.needs_result(), Exit::Stuck));
                stack.extend(instr.needs_result().then_some(result));
            }
            Return | ReturnValue => out.give_back(popped.first().copied()),
            Choose(right) => out.then(|next| Node::Choose(next, starts[right.index()])),
            Fork(..) | Join => return Err("proofs do not cover bytecode with `fork`"),
            Yield | Try(_) | Handle(..) | EndTry => {}
            Halt => out.end(Node::Exit(Exit::Final)),
            Answer => out.answer(Sort::Integer, popped[0]),
            AnswerTrue => out.answer(Sort::Truth, Term::int(1)),
            AnswerFalse => out.answer(Sort::Truth, Term::int(0)),
        }
        Ok(())
    }
}
