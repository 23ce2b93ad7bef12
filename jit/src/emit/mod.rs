//! A plan as Cranelift IR. This file has the functions' shapes and the walk over their nodes.

mod audit;
mod bits;
mod cells;
mod control;
mod division;
mod doubles;
mod exits;
mod large;
mod places;
mod products;
mod words;

use crate::plan::{Fact, Inst, Interval, Knowledge, Place, Plan, VarId};
use crate::runtime::{Addresses, Helper, Reason, Site};
use crate::{Pass, Stats};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    AbiParam, Block, Function, InstBuilder, SigRef, Signature, SourceLoc, Value,
};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};
use cranelift_jit::JITModule;
use cranelift_module::{FuncId, Module};
use exits::{Exit, Snapshot};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use whilst_domain::Operator;
use whilst_vm::store::{Reg, UNSET, Width};

/// The source location of the code that leaves. That of all other code is its operation's place.
pub const EXIT_LOCATION: u32 = u32::MAX - 1;

/// How a function is called. Fuel, where it is counted, goes last in both directions, and a first
/// result says whether the callee left for the interpreter.
struct Interface {
    id: FuncId,
    signature: Signature,
    parameters: Vec<VarId>,
}

pub struct Emitter<'a> {
    plan: &'a Plan,
    known: Knowledge<'a>,
    addresses: Addresses,
    pub module: &'a mut JITModule,
    pub stats: &'a mut Stats,
    interfaces: Vec<Interface>,
    sites: Vec<Site>,
}

/// A value in hand, and what is known of it.
#[derive(Clone, Copy)]
struct Operand {
    value: Value,
    range: Interval,
}

/// One function under way.
struct Body<'a, 'e> {
    unit: &'a mut Emitter<'e>,
    plan: &'e Plan,
    builder: FunctionBuilder<'a>,
    function: usize,
    /// The node at hand.
    at: usize,
    vars: Vec<Variable>,
    fuel: Variable,
    /// For some arrays, their address and how many words they have.
    views: BTreeMap<Reg, [Variable; 2]>,
    blocks: FxHashMap<usize, Block>,
    /// By their number of arguments.
    helper_signatures: FxHashMap<usize, SigRef>,
    exits: Vec<Exit>,
    /// The exits made for the node at hand, which its checks share.
    current_exits: Vec<(Reason, Block)>,
    /// While the arms of a select are computed, the state before them.
    speculating: Option<Snapshot>,
}

impl<'e> Emitter<'e> {
    pub fn new(
        plan: &'e Plan,
        known: Knowledge<'e>,
        addresses: Addresses,
        module: &'e mut JITModule,
        stats: &'e mut Stats,
    ) -> Result<Self, String> {
        let words = |vars: &[VarId]| {
            let widths = vars
                .iter()
                .map(|&var| if plan.unit.vars[var].width == Width::Word { 1 } else { 2 });
            widths.sum::<usize>() + usize::from(known.counts_fuel)
        };
        let mut interfaces = Vec::new();
        for (function, nodes) in plan.unit.functions.iter().enumerate() {
            let (mut signature, mut parameters) = (module.make_signature(), Vec::new());
            signature.params = vec![AbiParam::new(I64)];
            if let (1.., Some(entry)) = (function, &plan.ranges.entries[function]) {
                let live = plan.liveness.before(nodes.start) & plan.liveness.shared;
                parameters = live.iter().filter(|&var| entry[var].single().is_none()).collect();
                let results: Vec<VarId> = plan.liveness.results[function].iter().collect();
                stats.count(Pass::Arguments, parameters.len() + results.len());
                signature = Signature::new(CallConv::Tail);
                signature.params = vec![AbiParam::new(I64); words(&parameters)];
                signature.returns = vec![AbiParam::new(I64); 1 + words(&results)];
            }
            let id =
                module.declare_anonymous_function(&signature).map_err(|why| why.to_string())?;
            interfaces.push(Interface { id, signature, parameters });
        }
        Ok(Self { plan, known, addresses, module, stats, interfaces, sites: Vec::new() })
    }

    pub fn function(&mut self, function: usize, ir: &mut Function) -> FuncId {
        ir.signature = self.interfaces[function].signature.clone();
        let (plan, config) = (self.plan, self.module.target_config());
        let mut scratch = FunctionBuilderContext::new();
        let mut builder = FunctionBuilder::new(ir, &mut scratch);
        let mut body = Body {
            vars: plan
                .unit
                .vars
                .iter()
                .map(|var| builder.declare_var(places::type_of(var.width)))
                .collect(),
            fuel: builder.declare_var(I64),
            unit: self,
            plan,
            builder,
            function,
            at: plan.unit.functions[function].start,
            views: BTreeMap::new(),
            blocks: FxHashMap::default(),
            helper_signatures: FxHashMap::default(),
            exits: Vec::new(),
            current_exits: Vec::new(),
            speculating: None,
        };
        body.prologue();
        body.hold_views();
        body.nodes();
        body.write_exits();
        body.builder.seal_all_blocks();
        body.builder.finalize(config);
        self.interfaces[function].id
    }

    /// The entry function, and the sites that the code leaves through.
    pub fn finish(self) -> (FuncId, Vec<Site>) {
        (self.interfaces[0].id, self.sites)
    }
}

impl Body<'_, '_> {
    fn has(&self, pass: Pass) -> bool {
        self.unit.known.passes.has(pass)
    }

    fn count(&mut self, pass: Pass) {
        self.unit.stats.count(pass, 1);
    }

    fn fact(&self) -> Fact {
        self.plan.ranges.facts[self.at].expect("only reachable nodes are emitted")
    }

    fn word(&mut self, value: i64) -> Value {
        self.builder.ins().iconst(I64, value)
    }

    fn helper(&mut self, helper: Helper, arguments: &[Value]) -> Value {
        let signature = *self.helper_signatures.entry(arguments.len()).or_insert_with(|| {
            let mut signature = self.unit.module.make_signature();
            signature.params = vec![AbiParam::new(I64); 1 + arguments.len()];
            signature.returns = vec![AbiParam::new(I64)];
            self.builder.import_signature(signature)
        });
        let stand_in = self.unit.addresses.helpers.map(|first| first + 16 * helper as usize);
        let address = self.word(stand_in.unwrap_or(helper.address()) as i64);
        let runtime = self.word(self.unit.addresses.runtime as i64);
        let call =
            self.builder.ins().call_indirect(signature, address, &[&[runtime], arguments].concat());
        self.builder.inst_results(call)[0]
    }

    /// Calls a helper whose arguments are all numbers known now.
    fn helper_on(&mut self, helper: Helper, numbers: &[u32]) -> Value {
        let arguments: Vec<Value> =
            numbers.iter().map(|&number| self.word(number.into())).collect();
        self.helper(helper, &arguments)
    }

    fn nodes(&mut self) {
        let plan = self.plan;
        let nodes = plan.unit.functions[self.function].clone();
        self.create_blocks(nodes.clone());
        let (mut at, mut open) = (nodes.start, true);
        while at < nodes.end {
            if plan.ranges.facts[at].is_some() && (open || self.blocks.contains_key(&at)) {
                if let Some(&block) = self.blocks.get(&at) {
                    if open {
                        self.builder.ins().jump(block, &[]);
                    }
                    self.builder.switch_to_block(block);
                }
                self.turn_to(at);
                self.audit_operands();
                if let Some(select) = plan.selects.get(&at) {
                    self.select(select);
                    (at, open) = (select.after, true);
                    continue;
                }
                self.node();
                open = self.fact().goes_on;
            }
            at += 1;
        }
    }

    fn turn_to(&mut self, at: usize) {
        self.at = at;
        self.builder.set_srcloc(SourceLoc::new(self.plan.unit.nodes[at].pc));
        if self.speculating.is_none() {
            self.current_exits.clear();
        }
    }

    fn node(&mut self) {
        let fact = self.fact();
        match self.plan.unit.nodes[self.at].inst {
            Inst::Move { to: Place::Var(to), .. }
                if !self.plan.liveness.before(self.at + 1).has(to) => {}
            Inst::Move { to, from, width: Width::Large } => self.move_large(to, from),
            Inst::Move { to, from, width } => {
                let value = self.read(from, fact.left, width);
                self.write(to, value, width);
            }
            Inst::Apply { operator, to, left, right, width: Width::Large } => {
                self.apply_large(operator, to, left, right)
            }
            Inst::Apply { operator, to, left, right, width } => {
                let (left, right) =
                    (self.read(left, fact.left, width), self.read(right, fact.right, width));
                let value = self.apply(operator, left, right, width);
                let room = Interval::of(width);
                let range = fact.result.and_then(|range| range.meet(room)).unwrap_or(room);
                self.audit_result(operator, [left, right], Operand { value, range });
                self.write(to, Operand { value, range }, width);
            }
            Inst::Branch { target, .. } => {
                let holds = self.comparison();
                self.branch(holds, target);
            }
            Inst::LoadCell { to, array, index, width: Width::Word } => {
                self.load_cell(to, array, index)
            }
            Inst::StoreCell { array, index, value, width: Width::Word } => {
                let operands = self.store_operands(index, value);
                self.store_cell(array, operands)
            }
            Inst::LoadCell { to, array, index, width: Width::Double } => {
                self.load_double_cell(to, array, index)
            }
            Inst::StoreCell { array, index, value, width: Width::Double } => {
                self.store_double_cell(array, index, value)
            }
            Inst::ReducedProduct(product) => self.reduced_product(product),
            Inst::LoadCell { to, .. } => {
                self.perform();
                self.reload(to);
            }
            Inst::StoreCell { .. } | Inst::Perform(_) => self.perform(),
            Inst::Jump(target) => drop(self.builder.ins().jump(self.blocks[&target], &[])),
            Inst::Choose(target) => {
                let left = self.helper(Helper::TakesLeft, &[]);
                let right = self.builder.ins().icmp_imm_s(IntCC::Equal, left, 0);
                self.branch(right, target);
            }
            Inst::Tick => {
                let fuel = self.builder.use_var(self.fuel);
                self.ensure(fuel, Reason::Handover);
                let rest = self.builder.ins().iadd_imm_s(fuel, -1);
                self.builder.def_var(self.fuel, rest);
            }
            Inst::ReprofileCheck => {
                let reprofile_countdown = self.load(self.unit.addresses.reprofile_countdown, 0);
                self.ensure(reprofile_countdown, Reason::Reprofile);
                let rest = self.builder.ins().iadd_imm_s(reprofile_countdown, -1);
                self.store(self.unit.addresses.reprofile_countdown, 0, &[rest]);
            }
            Inst::Require(Place::Memory(reg)) => {
                let word = self.load_word(reg);
                let set = self.builder.ins().icmp_imm_s(IntCC::NotEqual, word, UNSET);
                self.ensure(set, Reason::Handover);
            }
            Inst::Require(_) => {}
            Inst::CheckBits(place) => {
                let reg = self.spill(place, fact.left);
                self.helper_or_stop(Helper::CheckBits, &[reg]);
            }
            Inst::Print(place) => {
                let reg = self.spill(place, fact.left);
                self.helper_on(Helper::Print, &[reg]);
            }
            Inst::Read(reg) => self.helper_or_stop(Helper::Read, &[reg]),
            Inst::Save(reg) => drop(self.helper_on(Helper::Save, &[reg])),
            Inst::Restore => drop(self.helper(Helper::Restore, &[])),
            Inst::Call(callee) => self.call(callee),
            Inst::Return => self.return_normally(),
            Inst::Leave { reason, .. } => {
                let exit = self.exit(reason);
                self.builder.ins().jump(exit, &[]);
            }
        }
    }

    /// Goes the `usual` way if a test holds, and otherwise the `general` one. Neither may leave. The first
    /// may still give way to the block that it is handed, and both give the same number of words.
    fn either<const WORDS: usize>(
        &mut self,
        holds: Value,
        usual: impl FnOnce(&mut Self, Block) -> [Value; WORDS],
        general: impl FnOnce(&mut Self) -> [Value; WORDS],
    ) -> [Value; WORDS] {
        let [otherwise, done] = [(); 2].map(|()| self.builder.create_block());
        let results = [(); WORDS].map(|()| self.builder.append_block_param(done, I64));
        self.leave_unless(holds, otherwise);
        let words = usual(self, otherwise);
        self.builder.ins().jump(done, &words.map(Into::into));
        self.builder.seal_block(otherwise);
        self.builder.set_cold_block(otherwise);
        self.builder.switch_to_block(otherwise);
        let words = general(self);
        self.builder.ins().jump(done, &words.map(Into::into));
        self.builder.seal_block(done);
        self.builder.switch_to_block(done);
        results
    }

    fn helper_or_stop(&mut self, helper: Helper, numbers: &[u32]) {
        let succeeded = self.helper_on(helper, numbers);
        self.ensure(succeeded, Reason::Handover);
    }

    /// A result that fits `width`. Where there is none, the code leaves.
    fn apply(&mut self, operator: Operator, left: Operand, right: Operand, width: Width) -> Value {
        if operator.has_count() {
            self.require_count(right);
        }
        if operator.divides() && right.range.contains(0) {
            let nonzero = self.compare_with(IntCC::NotEqual, right.value, 0);
            self.ensure(nonzero, Reason::Handover);
        }
        let exact = self.fact().result.filter(|&range| Interval::of(width).includes(range));
        if let Some(value) = exact.and_then(Interval::single) {
            return self.constant(value, width);
        }
        let divides = operator.divides();
        match width {
            _ if !operator.is_basic() => {
                self.apply_extended(operator, [left, right], exact.is_some())
            }
            _ if exact.is_some() && !divides => {
                self.unit.stats.count(Pass::Ranges, usize::from(self.has(Pass::Ranges)));
                self.wrapping(operator, left, right)
            }
            Width::Word if divides => self.divide(operator, left, right),
            Width::Word => self.checked(operator, left, right),
            _ => self.on_doubles(operator, left, right),
        }
    }
}
