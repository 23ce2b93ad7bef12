//! Shares and hoists pure instructions in Cranelift IR, and drops checks that have been made.
//!
//! Cranelift's own optimiser is off. It does none of this for checked arithmetic, and it places each
//! value at its first use, which sinks work into loops and costs a copy at every back edge. Here an
//! instruction stays where the program put it, unless it can go to a shallower loop.

use crate::{Pass, Passes, Stats};
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::dominator_tree::DominatorTree;
use cranelift_codegen::flowgraph::ControlFlowGraph;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{
    Block, Function, Inst, InstBuilder, InstructionData, Opcode, Type, Value,
};
use cranelift_codegen::loop_analysis::LoopAnalysis;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Argument {
    Constant(Type, i64),
    Value(Value),
}

/// Instructions with equal keys have equal results.
type Key = (Opcode, Option<IntCC>, Type, [Option<Argument>; 3]);

struct Motion<'a> {
    function: &'a mut Function,
    graph: ControlFlowGraph,
    dominators: DominatorTree,
    loops: LoopAnalysis,
    computed: FxHashMap<Key, Vec<Inst>>,
    /// For each condition, the blocks that are only entered when it has a known truth.
    decided: FxHashMap<Value, Vec<(Block, bool)>>,
}

pub fn improve(function: &mut Function, passes: Passes, stats: &mut Stats) {
    function.dfg.resolve_all_aliases();
    let graph = ControlFlowGraph::with_function(function);
    let dominators = DominatorTree::with_function(function, &graph);
    let mut loops = LoopAnalysis::new();
    loops.compute(function, &graph, &dominators);
    let order: Vec<Block> = dominators.cfg_rpo().copied().collect();
    let (computed, decided) = Default::default();
    let mut motion = Motion { function, graph, dominators, loops, computed, decided };
    for block in order {
        // What only cold code leads to is cold.
        if motion.dominators.idom(block).is_some_and(|above| motion.function.layout.is_cold(above))
        {
            motion.function.layout.set_cold(block);
        }
        for inst in motion.function.layout.block_insts(block).collect::<Vec<_>>() {
            let key = motion.key(inst);
            if passes.has(Pass::Sharing) && motion.share(inst, block, key) {
                stats.count(Pass::Sharing, 1);
            } else if let Some(key) = key {
                stats.count(
                    Pass::Hoisting,
                    (passes.has(Pass::Hoisting) && motion.hoist(inst, block)).into(),
                );
                motion.computed.entry(key).or_default().push(inst);
            }
        }
    }
}

impl Motion<'_> {
    fn argument(&self, value: Value) -> Argument {
        let dfg = &self.function.dfg;
        let value = dfg.resolve_aliases(value);
        match dfg.value_def(value).inst().map(|inst| dfg.insts[inst]) {
            Some(InstructionData::UnaryImm { imm, .. }) => {
                Argument::Constant(dfg.value_type(value), imm.bits())
            }
            _ => Argument::Value(value),
        }
    }

    /// Constants have none: each stays beside its use, where it can become an immediate.
    fn key(&self, inst: Inst) -> Option<Key> {
        let dfg = &self.function.dfg;
        let data = dfg.insts[inst];
        let opcode = data.opcode();
        let has_effects = opcode.is_call()
            || opcode.is_terminator()
            || opcode.can_store()
            || opcode.other_side_effects();
        // The only load that never changes is of the stack limit, so no key needs an offset.
        let reads_memory =
            opcode.can_load() && data.memflags_data(dfg).is_some_and(|flags| !flags.readonly());
        if has_effects || reads_memory || opcode == Opcode::Iconst {
            return None;
        }
        let mut arguments = dfg.inst_args(inst).iter().map(|&value| self.argument(value));
        Some((
            opcode,
            data.cond_code(),
            dfg.ctrl_typevar(inst),
            std::array::from_fn(|_| arguments.next()),
        ))
    }

    fn block_of(&self, inst: Inst) -> Block {
        self.function.layout.inst_block(inst).expect("the instruction is in the function")
    }

    /// Removes an instruction, or a branch's test, if every path here has already done it.
    fn share(&mut self, inst: Inst, block: Block, key: Option<Key>) -> bool {
        if let InstructionData::Brif { arg, blocks, .. } = self.function.dfg.insts[inst] {
            let known = self.decided.entry(self.function.dfg.resolve_aliases(arg)).or_default();
            if let Some(&(_, truth)) =
                known.iter().find(|(after, _)| self.dominators.block_dominates(*after, block))
            {
                let destination = blocks[usize::from(!truth)];
                self.function.dfg.insts[inst] =
                    InstructionData::Jump { opcode: Opcode::Jump, destination };
                return true;
            }
            let [yes, no] = blocks.map(|call| call.block(&self.function.dfg.value_lists));
            let sides = [(yes, true), (no, false)].into_iter();
            known.extend(
                sides.filter(|&(side, _)| yes != no && self.graph.pred_iter(side).count() == 1),
            );
        }
        let candidates = key.and_then(|key| self.computed.get(&key)).into_iter().flatten();
        let Some(earlier) = candidates
            .copied()
            .find(|&it| self.dominators.block_dominates(self.block_of(it), block))
        else {
            return false;
        };
        self.function.dfg.replace_with_aliases(inst, earlier);
        self.function.layout.remove_inst(inst);
        true
    }

    /// Moves an instruction out of every loop in which its arguments do not change.
    fn hoist(&mut self, inst: Inst, block: Block) -> bool {
        let dfg = &self.function.dfg;
        if dfg.insts[inst].opcode().can_trap() || self.function.layout.is_cold(block) {
            return false;
        }
        let arguments: Vec<Argument> =
            dfg.inst_args(inst).iter().map(|&value| self.argument(value)).collect();
        let is_ready_at = |place: Block| {
            arguments.iter().all(|argument| match *argument {
                Argument::Constant(..) => true,
                Argument::Value(value) => {
                    let definition = dfg.value_def(value);
                    let location = definition
                        .inst()
                        .map_or_else(|| definition.unwrap_block(), |it| self.block_of(it));
                    self.dominators.block_dominates(location, place)
                }
            })
        };
        let before_loop = |&block: &Block| {
            self.dominators.idom(self.loops.loop_header(self.loops.innermost_loop(block)?))
        };
        let places = std::iter::successors(before_loop(&block), before_loop);
        let Some(place) = places.take_while(|&place| is_ready_at(place)).last() else {
            return false;
        };
        self.function.layout.remove_inst(inst);
        let mut cursor = FuncCursor::new(self.function).at_last_inst(place);
        for (index, argument) in arguments.into_iter().enumerate() {
            if let Argument::Constant(kind, bits) = argument {
                cursor.func.dfg.inst_args_mut(inst)[index] = cursor.ins().iconst(kind, bits);
            }
        }
        cursor.insert_inst(inst);
        true
    }
}
