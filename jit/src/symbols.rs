//! Names for what a listing would show as numbers: callees, helpers, and the run's data.
#![cfg_attr(not(target_arch = "x86_64"), allow(dead_code, reason = "only x86-64 is disassembled"))]

use crate::plan::Plan;
use crate::runtime::{Addresses, Helper};
use whilst_vm::registers::Code;

/// Real addresses vary from run to run. No program is likely to have one of these as a constant.
pub const STAND_INS: Addresses = Addresses {
    runtime: 0x7ab1_0000,
    stack_limit: 0x7ab2_0000,
    calls_left: 0x7ab3_0000,
    reprofile_countdown: 0x7ab4_0000,
    buffer: 0x7ab5_0000,
    words: 0x7ab6_0000,
    slots: 0x7ab7_0000,
    views: 0x7ab8_0000,
    helpers: Some(0x7ab9_0000),
};

pub struct Symbols<'a> {
    code: &'a Code<'a>,
    plan: &'a Plan,
}

impl<'a> Symbols<'a> {
    pub fn new(code: &'a Code<'a>, plan: &'a Plan) -> Self {
        Self { code, plan }
    }

    fn at(&self, address: usize) -> Option<&'static str> {
        let Addresses { runtime, stack_limit, buffer, words, slots, views, helpers, .. } =
            STAND_INS;
        let data = [
            (runtime, "runtime"),
            (stack_limit, "stack_limit"),
            (buffer, "buffer"),
            (words, "variables"),
            (slots, "slots"),
            (views, "arrays"),
        ];
        let helpers = (helpers?..).step_by(16).zip(Helper::NAMES.iter().copied());
        data.into_iter().chain(helpers).find(|&(at, _)| at == address).map(|(_, name)| name)
    }

    fn register(&self, reg: usize) -> Option<String> {
        Some(self.code.module.variables.get(reg)?.source_name().to_string())
    }

    /// What lies so many bytes after an address. `at_entry` is for the buffer that the entry reads.
    fn within(&self, address: usize, offset: usize, at_entry: bool) -> Option<String> {
        match self.at(address)? {
            "variables" => self.register(offset / 8),
            "slots" => self.register(offset / 16),
            "arrays" if offset.is_multiple_of(16) => self.register(offset / 16),
            "arrays" => Some(format!("length({})", self.register(offset / 16)?)),
            "buffer" if at_entry && offset == 0 => Some("fuel".into()),
            "buffer" if at_entry => {
                let &(var, _) = self.plan.assumptions.get(offset / 8 - 1)?;
                self.register(self.plan.unit.vars[var].reg as usize)
            }
            _ => None,
        }
    }

    fn function(&self, function: usize) -> Option<&str> {
        let first = self.plan.unit.nodes[self.plan.unit.functions.get(function)?.start].pc;
        Some(&self.code.module.routines[self.code.routine_at(first) as usize].name)
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::Symbols;
    use cranelift_codegen::ir::ExternalName;
    use cranelift_codegen::{Context, FinalizedRelocTarget};
    use iced_x86::{Instruction, Mnemonic, OpKind, Register};
    use rustc_hash::FxHashMap;

    /// Goes through a function's instructions in order.
    pub struct Namer<'a> {
        symbols: &'a Symbols<'a>,
        context: &'a Context,
        /// The machine registers that were last given a named address.
        holding: FxHashMap<Register, usize>,
        has_called: bool,
    }

    impl<'a> Symbols<'a> {
        pub fn namer(&'a self, context: &'a Context) -> Namer<'a> {
            Namer { symbols: self, context, holding: FxHashMap::default(), has_called: false }
        }
    }

    /// The 64-bit register that a 32-bit one is half of.
    fn whole(register: Register) -> Register {
        let is_half = (Register::EAX..=Register::R15D).contains(&register);
        if is_half { register + (Register::RAX as u32 - Register::EAX as u32) } else { register }
    }

    impl Namer<'_> {
        fn callee(&self, call: &Instruction) -> Option<&str> {
            let relocations = self.context.compiled_code()?.buffer.relocs();
            let within = call.ip()..call.next_ip();
            let relocation = relocations.iter().find(|it| within.contains(&it.offset.into()))?;
            let FinalizedRelocTarget::ExternalName(ExternalName::User(name)) = relocation.target
            else {
                return None;
            };
            // Functions are declared in their order, before anything else.
            self.symbols.function(self.context.func.params.user_named_funcs()[name].index as usize)
        }

        pub fn annotate(&mut self, instruction: &Instruction, text: &mut String) {
            let first = whole(instruction.op0_register());
            let is_call = instruction.mnemonic() == Mnemonic::Call;
            let immediate = instruction.try_immediate(1).ok().map(|it| it as usize);
            let address = immediate.filter(|_| instruction.mnemonic() == Mnemonic::Mov);
            let name = address.and_then(|it| self.symbols.at(it));
            if let Some(name) = name.or_else(|| self.callee(instruction)) {
                text.truncate(text.rfind(' ').map_or(0, |space| space + 1));
                text.push_str(name);
            }
            let note =
                match self.holding.get(&if is_call { first } else { instruction.memory_base() }) {
                    Some(&address) if is_call => self.symbols.at(address).map(String::from),
                    Some(&address) => {
                        let is_read = instruction.op0_kind() != OpKind::Memory;
                        let offset = instruction.memory_displacement64() as usize;
                        self.symbols.within(address, offset, is_read && !self.has_called)
                    }
                    None => None,
                };
            text.extend(note.map(|note| format!("  ; {note}")));
            self.has_called |= is_call;
            self.holding.remove(&first);
            self.holding.extend(address.filter(|_| name.is_some()).map(|address| (first, address)));
        }
    }
}
